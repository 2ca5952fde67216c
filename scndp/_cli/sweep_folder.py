"""Which folder a sweep goes into, and which results are there already."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import DictConfig, read_write

from scndp._cli import Exit, terminal
from scndp._cli.ledger import Ledger
from scndp._folder import is_intact
from scndp._tracking import names
from scndp._tracking.rebuilt import lacks_record
from scndp._tracking.record import RESULT_FILE, Record
from scndp.framework import InputError


class Kept(NamedTuple):
    """A job's result. `folder` is relative to the sweep's, and `keys` identify the job."""

    folder: str
    keys: frozenset[str]
    finished: bool
    cost: float | None = None


@dataclass(frozen=True)
class Earlier:
    """The results that a resumed sweep finds in its folder."""

    results: list[Kept] = field(default_factory=list)

    @classmethod
    def of(cls, ledger: Ledger, sweep_id: str, deleted: Collection[str]) -> "Earlier":
        """A job has not finished if the user has `deleted` its record's run."""
        results, began_without_records = [], ledger.began_without_records
        entries = {entry.folder: entry for entry in ledger.entries()}
        for name in ledger.result_folders():
            folder, entry = ledger.folder / name, entries.get(name)
            kept = Kept(name, frozenset([entry.key] if entry and entry.key else []), finished=False)
            if entry and lacks_record(folder):
                kept = kept._replace(finished=began_without_records and entry.status == Exit.OK)
            with suppress(InputError):
                record = Record.read(folder / RESULT_FILE)
                is_current = record.sweep == sweep_id and record.id not in deleted
                finished = is_current and record.state == "FINISHED" and is_intact(folder)
                cost = record.metrics.get(names.COST)
                kept = Kept(name, frozenset(record.job_keys), finished, cost)
            results.append(kept)
        return cls(results)

    def finished(self, keys: Collection[str]) -> Kept | None:
        return next((each for each in self.results if each.finished and each.keys & {*keys}), None)

    def holds_another_job(self, folder: str, keys: Collection[str]) -> bool:
        return any(each.folder == folder and not each.keys & {*keys} for each in self.results)


def choose_ledger(config: DictConfig, command: str) -> Ledger:
    """A resumed sweep that was given no folder goes on in the one that it used before."""
    folder = Path(config.hydra.sweep.dir).absolute()
    if config.resume and config.out is None and not folder.exists():
        if earlier := Ledger.latest(folder.parent.parent, command):
            quoted = QuotedString(str(earlier.folder), Quote.single).with_quotes()
            with read_write(config.hydra):
                config.hydra.sweep.dir = str(earlier.folder)
                config.hydra.overrides.hydra.append(f"hydra.sweep.dir={quoted}")
            return earlier
        terminal.warn("no earlier sweep of this command was found, so every job runs")
    ledger = Ledger(folder)
    if not config.resume and ledger.result_folders():
        if not ledger.has_only_run(command):
            raise InputError(
                f"{folder} holds the results of another sweep, which this one would overwrite. "
                "Choose another out=, or add resume=true to keep them and add to that sweep"
            )
        terminal.warn(f"this sweep's results in {folder} will be replaced; resume=true keeps them")
    return ledger
