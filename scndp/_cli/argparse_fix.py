"""Lets Hydra 1.3 run on Python 3.14 and later. Delete this with the move to Hydra 1.4.

Hydra gives one flag a help text that is built lazily, and is not a string. Since 3.14, argparse
checks each help text as it is added, and refuses that one (Hydra's issue 3121).
"""

import argparse
from functools import cache


@cache
def allow_lazy_help_texts() -> None:
    """Help texts that are strings are still checked, in any parser of this process."""
    check = getattr(argparse.ArgumentParser, "_check_help", None)
    if check is None:
        return

    def check_strings_only(parser: argparse.ArgumentParser, action: argparse.Action) -> None:
        if isinstance(action.help, str):
            check(parser, action)

    setattr(argparse.ArgumentParser, "_check_help", check_strings_only)  # noqa: B010
