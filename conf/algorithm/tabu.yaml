# Granular tabu search. One iteration is one move.
# In a copy, put your value in place of ${default:}, which `algorithm=tabu --help` shows.
defaults:
  - base_tabu  # the keys' types and checks

tenure: ${default:}  # the mean number of moves for which a dropped leg is tabu
structure_tenure: ${default:}  # the same for an opened or closed bank, in bank moves
diversification: ${default:}  # the charge on what was often added before; 0 is off
phase_moves: ${default:}  # moves without a gain that end a routing phase
neighbourhoods: ${default:}  # scanned for one move
structure_rate: ${default:}  # the share of routing phases that a bank move follows
candidates: ${default:}  # bank moves sampled to choose one
return_after: ${default:}  # phases without a new best before a return to the best
