# Written by scndp 0.2.0. To repeat this result: scndp settings=THIS_FILE
# Keys on the command line win. Keys not listed are at their defaults. Paths start from this file.
task: solve
instance: file
instance.path: ../hospitals.csv
model: planning
model.terms.carbon: ???  # it was mine.Carbon
model.terms.carbon.price: 0.2
algorithm: sa
seed: 1
max_iterations: 3
reports: false
tracking: mlflow
saved_in: /studies/blood/carbon  # where paths start if this file is moved alone
