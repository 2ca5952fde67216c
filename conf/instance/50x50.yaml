# The main bank and the first 50 of the thesis's hospitals in Istanbul.
defaults:
  - base_50x50  # the keys' types and checks
  - override /model@_global_.model: thesis  # unless model= is given
