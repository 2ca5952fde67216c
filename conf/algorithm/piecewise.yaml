# The thesis's linear model: chords stand in for the square root of a bank's variance.
# In a copy, put your value in place of ${default:}, which `algorithm=piecewise --help` shows.
defaults:
  - base_piecewise  # the keys' types and checks

heuristic_iterations: ${default:}  # of lns, for the first plan; null scales them
segments: ${default:}  # the number of chords
