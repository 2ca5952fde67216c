"""How the network is searched: the framework's `Problem`, its operators and their kernels."""
