# The main bank and the first 10 of the thesis's hospitals in Istanbul.
defaults:
  - base_10x10  # the keys' types and checks
  - override /model@_global_.model: thesis  # unless model= is given
