"""How kernels are compiled, given their data, and timed. Nothing here knows the network."""
