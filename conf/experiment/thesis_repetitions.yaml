# @package _global_
# The thesis's Table 5.9: L/10, L/5 and L/2 moves at each temperature.
defaults:
  - override /algorithm: sa

reports: false

hydra:
  mode: MULTIRUN
  sweeper:
    max_batch_size: 100
    params:
      instance: 10x10,20x20,50x50,75x75,100x100
      algorithm.repetitions: 0.1,0.2,0.5
      seed: range(1,31)
