# Written by scndp 0.2.0. To repeat this result: scndp settings=THIS_FILE
# Keys on the command line win. Keys not listed are at their defaults. Paths start from this file.
task: solve
problem: ???  # it was tour.Tour
problem.cities: 8
problem.seed: 1
algorithm: sa
seed: 1
max_iterations: 200
tracking: mlflow
