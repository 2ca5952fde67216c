# Proves the optimum of a small network, by mixed-integer programming.
# In a copy, put your value in place of ${default:}, which `algorithm=exact --help` shows.
defaults:
  - base_exact  # the keys' types and checks

heuristic_iterations: ${default:}  # of lns, for the first plan; null scales them
