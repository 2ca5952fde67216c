task:
  _name_: solve
algorithm:
  _name_: sa
  initial_temperature: 250.0
  final_temperature: 0.01
  cooling_rate: 0.95
  repetitions: 0.5
  phase_iterations: null
  accepted_reward: 0.01
  best_reward: 0.05
  rejected_penalty: 0.05
  or_opt: true
  stall_iterations: null
model:
  _name_: from_file
  facility_cost: ???
  variable_cost: ???
  holding_cost: ???
  facility_capacity: ???
  max_reach_minutes: ???
  min_banks: ???
  max_banks: ???
  service_level: ???
  thesis_z: ???
  cover_days: ???
  cycle_stock: ???
  distance: ???
  detour: ???
  speed_kmh: ???
  truck:
    cost_per_km: ???
    fixed_cost: ???
    trips_per_week: ???
    capacity: ???
    max_minutes: ???
    stop_minutes: ???
    max_routes: ???
  van:
    cost_per_km: ???
    fixed_cost: ???
    trips_per_week: ???
    capacity: ???
    max_minutes: ???
    stop_minutes: ???
    max_routes: ???
instance:
  _name_: benchmark
  path: tiny-benchmark.dat
tracking:
  _name_: mlflow
  experiment: null
  name: null
scenario: 1
seed: 1
time_limit: null
max_iterations: 50
workers: 1
start: null
bound: false
bound_time_limit: null
out: benchmark
reports: false
resume: false
