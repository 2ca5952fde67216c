# The main bank and the first 100 of the thesis's hospitals in Istanbul.
defaults:
  - base_100x100  # the keys' types and checks
  - override /model@_global_.model: thesis  # unless model= is given
