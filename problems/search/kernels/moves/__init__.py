"""The moves, and the loops over them.

places, trucks, insertion         the cheapest place for a stop: on one route, a truck, or anywhere
transfers, refitting              giving a whole route another origin, or another kind
genes                             encoding, decoding, crossover and the first plan
segments, elementary, descent     small moves with constant-time deltas, and scans over them
ruin, banks, annealing            ruin and recreate, bank moves, and the Metropolis loop
savings, rebuild                  SA-SCNDP's location moves
edits, queries                    single edits and prices, for a user's own operators
listed                            prices for routes that Python has listed
"""
