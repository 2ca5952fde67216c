"""The moves, and the loops over them.

places, trucks, insertion        the cheapest place for a stop: on one route, a truck, or anywhere
transfers, refitting             giving a whole route another origin, or another kind
genes                            encoding, decoding, crossover and the first plan
segments, swap_star, elementary  small moves with quick deltas
descent, attributes              scans over those, and what tabu search remembers of a move
strings, trades, refit_ruin      ruins
ruin                             ruin and recreate
banks, annealing                 bank moves, and the Metropolis loop
savings, rebuild                 SA-SCNDP's location moves
edits, queries                   single edits and prices, for a user's own operators
listed                           prices for routes that Python has listed
"""
