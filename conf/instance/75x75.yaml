# The main bank and the first 75 of the thesis's hospitals in Istanbul.
defaults:
  - base_75x75  # the keys' types and checks
  - override /model@_global_.model: thesis  # unless model= is given
