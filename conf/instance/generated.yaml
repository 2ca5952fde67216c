# A synthetic country of towns and rural hospitals, for measuring scale.
# In a copy, put your value in place of ${default:}, which `instance=generated --help` shows.
defaults:
  - base_generated  # the keys' types and checks
  - override /model@_global_.model: planning  # unless model= is given

hospitals: ${default:}
seed: ${default:}  # of the country, not of the search
