# Skewed variable neighbourhood search. One iteration is one shake and its descent.
# In a copy, put your value in place of ${default:}, which `algorithm=vns --help` shows.
defaults:
  - base_vns  # the keys' types and checks

strengths: ${default:}  # rungs of shaking at each level: routes, assignments, banks
skew: ${default:}  # how much dearer a very different plan may be; 0 is basic VNS
return_after: ${default:}  # shakes without a new best before a return to the best
patience: ${default:}  # rounds without a gain that end a descent
