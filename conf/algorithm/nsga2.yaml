# NSGA-II: the trade-off between cost and the longest emergency drive.
# In a copy, put your value in place of ${default:}, which `algorithm=nsga2 --help` shows.
defaults:
  - base_nsga2  # the keys' types and checks

population: ${default:}  # survivors, and so the most points on the front
offspring: ${default:}  # children in a generation
crossover_rate: ${default:}  # the share of children with two parents
cheapest_share: ${default:}  # the share that only try to beat the cheapest plan
reference: ${default:}  # the hypervolume's reference point, as [cost, minutes]
