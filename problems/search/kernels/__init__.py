"""The compiled search. Every function takes a `Work`, and allocates nothing.

jit, structs   how kernels are compiled, cached and given their data
work           that data: the instance, the plan as linked lists, and scratch space
chance         random numbers
prices         what a route or a bank costs, with penalties
journal        running totals, checkpoints and undo
routes         the few functions that change a plan
near_banks     the open banks nearest to a site
placing, insertion, rehanging     the cheapest place for a bank, a hospital or a whole route
genes          encoding, decoding, crossover and the first plan
segments, elementary, descent     small moves with constant-time deltas, and scans over them
ruin, banks, annealing            ruin and recreate, bank moves, and the Metropolis loop
savings, rebuild                  SA-SCNDP's location moves
"""
