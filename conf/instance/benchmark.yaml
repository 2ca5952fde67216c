# A public routing or location-routing instance.
# In a copy, put your value in place of ${default:}, which `instance=benchmark --help` shows.
defaults:
  - base_benchmark  # the keys' types and checks
  - override /model@_global_.model: from_file  # unless model= is given

path: ???  # under -m, a pattern such as prodhon/*.dat runs each file
