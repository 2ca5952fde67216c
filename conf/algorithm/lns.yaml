# Large neighbourhood search: ruin and recreate under annealing. One iteration is one move.
# In a copy, put your value in place of ${default:}, which `algorithm=lns --help` shows.
defaults:
  - base_lns  # the keys' types and checks

initial_temperature: ${default:}  # in units of the problem's typical cost step
final_temperature: ${default:}  # where each cooling ends
feasible_share: ${default:}  # of the steps, in which each rule should hold
explore_share: ${default:}  # of the budget, for finding sets of banks
race_share: ${default:}  # for racing those sets
parts_share: ${default:}  # for cooling parts of the plan
recombine_share: ${default:}  # for recombining routes
entrants: ${default:}  # sets of banks in the race
acceptance:
  _name_: ${default:}  # annealing, record_to_record or FILE.Class; its keys go beside this
selection:
  _name_: ${default:}  # of operators: adaptive, fixed or FILE.Class
