"""The data that kernels work on, and the functions that keep it true.

network      the instance
work         the plan as linked lists, and scratch space
rng          random numbers
paths        sums and summaries along a route, kept until it changes
journal      running totals, checkpoints and undo
vehicles     which kinds of vehicle an origin has to spare
routes       the few functions that change a plan
near_banks   the open banks and main banks nearest to a site
"""
