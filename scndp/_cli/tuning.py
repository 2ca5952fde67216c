"""What the command adds to Hydra's Optuna sweeper."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from itertools import product
from pathlib import Path
from typing import Any, Self

import yaml
from hydra.core.plugins import Plugins
from omegaconf import DictConfig, OmegaConf, read_write

from scndp._cli.arguments import Arguments, as_user_types, key_of
from scndp._cli.sweep_values import read_overrides
from scndp._compare.scoring import Scoring
from scndp.conf.schema import as_typed
from scndp.framework import InputError


@dataclass
class Trials:
    """Stands between the sweeper and its launcher, and makes each trial a job for each case."""

    #: The overrides that choose each instance, and each seed.
    instances: Sequence[Sequence[str]]
    seeds: Sequence[Sequence[str]]
    scoring: Scoring = field(default_factory=Scoring)
    launcher: Any = None

    @classmethod
    def taken_from(cls, config: DictConfig) -> Self | None:
        """Takes the instances and seeds out of a tuning's parameters. None if there are none."""
        sweeper, cases = config.hydra.sweeper, {}
        if "optuna" not in sweeper._target_:
            return None
        for key, each in read_overrides(config).items():
            group = key.partition(".")[0]
            if group in ("instance", "scenario", "seed", "problem") and each.is_sweep_override():
                if not each.is_interval_sweep():
                    left = each.get_key_element()
                    cases[key] = [f"{left}={value}" for value in each.sweep_string_iterator()]
                elif group != "problem":
                    raise InputError(f"{key} is never tuned: list its values, as in {key}=1,2,3")
        lines: Any = OmegaConf.to_container(config.hydra.overrides.task)
        with read_write(config.hydra):
            config.hydra.overrides.task = [line for line in lines if key_of(line) not in cases]
            if ready := sweeper.params:
                sweeper.params = {key: ready[key] for key in ready if key_of(key) not in cases}
        seeds = [[each] for each in cases.get("seed", ())] or [[]]
        instances = list(product(*(values for key, values in cases.items() if key != "seed")))
        return cls(instances, seeds) if cases else None

    def standing_in(self) -> AbstractContextManager[object]:
        """The sweeper has no hook for this, and Hydra takes launchers only from its plugins."""
        from unittest.mock import patch

        plugins = Plugins.instance()

        def launcher(**arguments: Any) -> object:
            self.launcher = Plugins.instantiate_launcher(plugins, **arguments)
            return self

        return patch.object(plugins, "instantiate_launcher", launcher)

    def launch(self, trials: Sequence[Sequence[str]], initial_job_idx: int) -> list[Any]:
        """Returns a job for each trial, whose value is the trial's mean gap."""
        jobs = [[*a, *b, *c] for a, b, c in product(trials, self.instances, self.seeds)]
        size = len(jobs) // len(trials)
        done = self.launcher.launch(jobs, initial_job_idx=initial_job_idx * size)
        for at in range(0, len(done), size):
            costs = [job.return_value for job in done[at : at + size]]
            done[at].return_value = self.scoring.mean_gap(costs, len(self.seeds))
        return list(done[::size])


def check_storage(arguments: Arguments) -> None:
    """Optuna 2 would fail with a bare `AssertionError`."""
    if arguments.value("hydra.sweeper.storage") not in (None, "null"):
        with suppress(PackageNotFoundError):
            if version("optuna").startswith("2.") and not version("sqlalchemy").startswith("1."):
                raise InputError(
                    "leave out hydra.sweeper.storage: the databases of Optuna 2 "
                    "do not work with SQLAlchemy 2"
                )


def best_trial(sweep_folder: Path, since: float, trials: Trials | None) -> list[str]:
    """The lines to show, if the sweep was a tuning. The sweeper tells only Hydra's log."""
    file = sweep_folder / "optimization_results.yaml"
    if not file.exists() or file.stat().st_mtime < since:
        return []
    results = yaml.safe_load(file.read_text(encoding="utf-8"))
    if not math.isfinite(cost := results.get("best_value", math.inf)):
        return []
    keys = " ".join(f"{key}={as_typed(value)}" for key, value in results["best_params"].items())
    if trials is None:
        return [f"Best trial, at {cost:,.2f}: {as_user_types(keys)}", "Check it on other seeds."]
    basis = ", or else ".join(sorted(trials.scoring.bases))
    return [
        f"Best trial, at a mean gap of {cost:z.3f}% to {basis}: {as_user_types(keys)}",
        f"That is over {len(trials.instances)} instance(s) and {len(trials.seeds)} seed(s). "
        "Check it on others.",
    ]
