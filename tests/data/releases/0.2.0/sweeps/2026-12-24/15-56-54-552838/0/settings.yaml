# Written by scndp 0.2.0. To repeat this result: scndp settings=THIS_FILE
# Keys on the command line win. Keys not listed are at their defaults. Paths start from this file.
task: solve
instance: file
instance.path: ../../../../hospitals.csv
model: blood
algorithm: sa
seed: 1
max_iterations: 3
start: ../../../../solved/plan.json
reports: false
tracking: mlflow
saved_in: /studies/blood/multirun/2026-12-24/15-56-54-552838/0  # where paths start if this file is moved alone
