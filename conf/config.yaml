# Each option of algorithm, instance, model and experiment is a file in the folder of that name,
# and a copy of one is a new option. The other keys, with their defaults, are in keys.py.
defaults:
  - keys
  - task: solve
  - problem: network
  - algorithm: lns
  - model: planning  # each instance chooses its own default
  - instance: 50x50
  - tracking: mlflow
  - _self_
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

hydra:
  job:
    name: scndp
  # The config is saved with the result instead, so a refused run leaves an earlier one intact.
  output_subdir: null
  # The microseconds keep apart runs that start in the same second.
  run:
    dir: ${out_or:outputs/${now:%Y-%m-%d/%H-%M-%S-%f}}
  sweep:
    dir: ${out_or:multirun/${now:%Y-%m-%d/%H-%M-%S-%f}}
  callbacks:
    sweep:
      _target_: scndp._cli.sweep.SweepCallback
