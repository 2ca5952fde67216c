# @package _global_
# The thesis's Table 5.10, by moves without a new best. One list spans the values it tries at each size.
defaults:
  - override /algorithm: sa

reports: false

hydra:
  mode: MULTIRUN
  sweeper:
    max_batch_size: 100
    params:
      instance: 10x10,20x20,50x50,75x75,100x100
      algorithm.stall_iterations: 250,500,750,1000,1500,2000
      seed: range(1,31)
