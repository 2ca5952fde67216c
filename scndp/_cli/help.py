"""The text of --help."""

import sys
import textwrap
from importlib.resources import files

from scndp._cli.arguments import DEFAULT_ALGORITHM, Arguments
from scndp.algorithms import BUILT_IN
from scndp.conf.groups import INSTANCES, TASKS, TRACKERS
from scndp.conf.schema import as_typed, build, flattened
from scndp.framework.plugins import find_algorithms, load_algorithm
from scndp.problems.model.parameters import PRESETS
from scndp.problems.model.scenarios import SCENARIOS

_TEMPLATE = """\
Design a blood bank network: local banks, assignments, stock and routes.

Usage: {command} [-m] [key=value ...]

Examples:
  {command} algorithm=sa instance=50x50
  {command} instance=100x100 model=planning time_limit=30 model.van.max_minutes=120
  {command} instance=file instance.path=hospitals.xlsx
  {command} task=evaluate instance=50x50 start=plan.json
  {command} -m algorithm=sa,lns seed=1,2,3 time_limit=5 hydra/launcher=joblib
  {command} task=compare

Choices:
  task            {tasks}
  algorithm       {algorithms} (default {default_algorithm})
  instance        {instances}
  model           {models}; change one value with model.KEY=VALUE
  scenario        1 to {scenarios}
  tracking        {trackers}
  experiment      {experiments} (ready sweeps)

Keys:
  instance.path   the file of instance=file or instance=benchmark
  time_limit      seconds of search
  max_iterations  with the same seed, gives the same plan
  seed            default 1
  workers         cores for one solve; default 1
  start           a plan.json or plan.xlsx to start from, or to evaluate
  bound           true also proves how far from optimal the plan can be
  out             the result folder
  reports         false writes only plan.json
  resume          true skips the jobs that a stopped sweep had finished

Keys of algorithm={algorithm}:
{algorithm_keys}

Flags:
  -m              sweep over comma-separated values
  --cfg job       show every key with its value, and do not run
  --hydra-help    Hydra's other flags
  --version

Exit status: 0 with a feasible plan, 2 for bad input, 3 with no feasible plan."""


def help_text(arguments: Arguments) -> str:
    algorithm = (arguments.algorithms or [DEFAULT_ALGORITHM])[0]
    defaults = flattened(build(load_algorithm(algorithm, BUILT_IN), {}), "algorithm.")
    keys = "\n".join(f"{key}={as_typed(value)}" for key, value in defaults.items())
    experiments = (files("scndp.conf") / "experiment").iterdir()
    return _TEMPLATE.format(
        command="python run.py" if sys.argv[0].endswith("run.py") else "scndp",
        tasks=", ".join(TASKS),
        algorithms=", ".join(find_algorithms(BUILT_IN)),
        default_algorithm=DEFAULT_ALGORITHM,
        instances=", ".join(INSTANCES),
        models=", ".join(PRESETS),
        scenarios=len(SCENARIOS),
        trackers=", ".join(TRACKERS),
        experiments=", ".join(sorted(each.name.removesuffix(".yaml") for each in experiments)),
        algorithm=algorithm,
        algorithm_keys=textwrap.indent(keys or "none", "  "),
    )
