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
  _name_: planning
  facility_cost: 300.0
  variable_cost: 0.4
  holding_cost: 3.0
  facility_capacity: null
  max_reach_minutes: null
  min_banks: null
  max_banks: null
  service_level: 0.97
  thesis_z: false
  cover_days: 8.0
  cycle_stock: true
  distance: haversine
  detour: 1.3
  speed_kmh: 30.0
  truck:
    cost_per_km: 5.0
    fixed_cost: 325.0
    trips_per_week: 1.0
    capacity: 10000.0
    max_minutes: null
    stop_minutes: 0.0
    max_routes: null
  van:
    cost_per_km: 3.0
    fixed_cost: 150.0
    trips_per_week: 7.0
    capacity: 600.0
    max_minutes: 180.0
    stop_minutes: 10.0
    max_routes: null
instance:
  _name_: file
  path: hospitals.csv
  sheet: null
  columns:
    id: null
    name: null
    latitude: null
    longitude: null
    weekly_demand: null
    weekly_sd: null
    role: null
    facility_cost: null
    variable_cost: null
    capacity: null
  main_bank: null
  demand_factor: 1.0
  sd_ratio: 0.3
  skip_no_demand: false
  exclude: []
  radius_km: null
  distances: null
  distances_sheet: null
  minutes: null
  minutes_sheet: null
  encoding: null
  decimal: null
tracking:
  _name_: mlflow
  experiment: null
  name: null
scenario: 1
seed: 1
time_limit: null
max_iterations: 3
workers: 1
start: null
bound: false
bound_time_limit: null
out: solved
reports: true
resume: false
