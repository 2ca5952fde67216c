# A memetic algorithm: a local search educates every child. One iteration is one individual.
# In a copy, put your value in place of ${default:}, which `algorithm=ga --help` shows.
defaults:
  - base_ga  # the keys' types and checks

population: ${default:}  # the most survivors at the start
offspring: ${default:}  # children in a generation
tournament: ${default:}  # individuals in a tournament
crossover_rate: ${default:}  # the share of children with two parents
mutation_rate: ${default:}  # the share of those that are also mutated
diversity: ${default:}  # the weight of being unlike the others, against cost
patience: ${default:}  # rounds without a gain that end a descent
niche: ${default:}  # individuals with the same banks that keep their rank
