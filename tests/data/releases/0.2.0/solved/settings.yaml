# Written by scndp 0.2.0. To repeat this result: scndp settings=THIS_FILE
# Keys on the command line win. Keys not listed are at their defaults. Paths start from this file.
task: solve
instance: file
instance.path: ../hospitals.csv
model: blood
model.truck.trips_per_week: 2
model.van.max_minutes: 120
algorithm: lns
seed: 1
max_iterations: 3000
tracking: mlflow
saved_in: /studies/blood/solved  # where paths start if this file is moved alone
