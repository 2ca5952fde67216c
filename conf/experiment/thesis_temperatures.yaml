# @package _global_
# The thesis's parameter study (section 5.2.2), Table 5.8.
defaults:
  - override /algorithm: sa

algorithm:
  repetitions: 0.2  # the study's starting value, from Table 5.6
reports: false

hydra:
  mode: MULTIRUN
  sweeper:
    max_batch_size: 100  # Hydra checks a whole batch before it starts any job
    params:
      instance: 10x10,20x20,50x50,75x75,100x100
      algorithm.initial_temperature: 100,250,500,1000
      algorithm.cooling_rate: 0.85,0.9,0.95,0.99
      seed: range(1,31)
