# Written by scndp 0.2.0. To repeat this result: scndp settings=THIS_FILE
# Keys on the command line win. Keys not listed are at their defaults. Paths start from this file.
task: solve
instance: file
instance.path: ../../hospitals.csv
model: blood
algorithm: sa
seed: 1
max_iterations: 3
reports: false
tracking: none
saved_in: /studies/blood/untracked/0  # where paths start if this file is moved alone
