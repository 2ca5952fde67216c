# Written by scndp 0.2.0. To repeat this result: scndp settings=THIS_FILE
# Keys on the command line win. Keys not listed are at their defaults. Paths start from this file.
task: simulate
task.weeks: 100
instance: file
instance.path: ../hospitals.csv
model: blood
model.truck.trips_per_week: 2
model.van.max_minutes: 120
algorithm: lns
seed: 4
max_iterations: 3000
start: ../solved/plan.json
reports: false
tracking: mlflow
saved_in: /studies/blood/simulated  # where paths start if this file is moved alone
