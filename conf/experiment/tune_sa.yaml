# @package _global_
# Optuna looks for the settings that give sa its lowest cost in one second. It needs the extra
# `tuning`. For another algorithm, copy this file and change `params`.
defaults:
  - override /algorithm: sa
  - override /instance: 100x100
  - override /hydra/sweeper: optuna

time_limit: 1
reports: false

hydra:
  mode: MULTIRUN
  sweeper:
    direction: minimize
    n_trials: 40
    n_jobs: 1  # trials in a batch; raise it to use a launcher's cores
    sampler:
      seed: 1
    params:
      algorithm.initial_temperature: tag(log, interval(10, 10000))
      algorithm.final_temperature: tag(log, interval(0.01, 10))
      algorithm.cooling_rate: interval(0.8, 0.995)
      algorithm.repetitions: tag(log, interval(0.05, 2))
      algorithm.phase_iterations: tag(log, int(interval(500, 20000)))
