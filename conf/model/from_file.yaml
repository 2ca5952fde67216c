# The model that a benchmark file sets. A copy may change any key of planning.yaml.
defaults:
  - base_from_file  # the keys' types and checks
