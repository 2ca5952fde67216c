"""The compiled search. Every function takes a `Work`, and allocates nothing.

jit, structs, clock               how kernels are compiled, given their data, and timed
work                              that data: the instance, the plan as linked lists, scratch space
rng                               random numbers
costs                             what a route or a stock costs, with penalties for broken rules
journal                           running totals, checkpoints and undo
routes                            the few functions that change a plan
near_banks                        the open banks and main banks nearest to a site
places, trucks, insertion         the cheapest place for a stop: on one route, a truck, or anywhere
transfers                         moving a whole route to another origin
genes                             encoding, decoding, crossover and the first plan
segments, elementary, descent     small moves with constant-time deltas, and scans over them
ruin, banks, annealing            ruin and recreate, bank moves, and the Metropolis loop
savings, rebuild                  SA-SCNDP's location moves
edits                             single edits, for a user's own operators
"""
