# The main bank and the first 20 of the thesis's hospitals in Istanbul.
defaults:
  - base_20x20  # the keys' types and checks
  - override /model@_global_.model: thesis  # unless model= is given
