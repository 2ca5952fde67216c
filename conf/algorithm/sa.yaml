# Simulated annealing; on the network, the thesis's own method. One iteration is one move.
# In a copy, put your value in place of ${default:}, which `algorithm=sa --help` shows.
defaults:
  - base_sa  # the keys' types and checks

initial_temperature: ${default:}  # in units of cost
final_temperature: ${default:}  # where each cooling ends
cooling_rate: ${default:}  # each temperature, as a share of the one before
repetitions: ${default:}  # moves at each temperature, per hospital
phase_iterations: ${default:}  # the most moves of a phase; null follows the thesis's Table 5.11
accepted_reward: ${default:}  # how a location move's probability rises when it is accepted
best_reward: ${default:}  # and when it finds a new best
rejected_penalty: ${default:}  # how it falls when it is rejected
or_opt: ${default:}  # follow the last 2-opt with Or-opt
stall_iterations: ${default:}  # moves without a new best that end a phase; null is no limit
