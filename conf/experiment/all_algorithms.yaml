# @package _global_
# Every heuristic, for the same time on the same instances. Then run task=compare.
time_limit: 5
reports: false

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      instance: 50x50,75x75,100x100
      model: thesis,planning
      algorithm: sa,tabu,ga,vns,lns
      seed: range(1,11)
