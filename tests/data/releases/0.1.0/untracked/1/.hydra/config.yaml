task:
  _name_: solve
algorithm:
  _name_: lns
  initial_temperature: 1.5
  final_temperature: 0.05
  feasible_share: 0.2
  explore_share: 0.15
  race_share: 0.25
  parts_share: 0.25
  recombine_share: 0.1
  entrants: 16
model:
  _name_: thesis
  facility_cost: 300.0
  variable_cost: 0.4
  holding_cost: 3.0
  facility_capacity: null
  max_reach_minutes: null
  min_banks: null
  max_banks: null
  service_level: 0.97
  thesis_z: true
  cover_days: 7.0
  cycle_stock: false
  distance: degrees
  detour: 1.0
  speed_kmh: 30.0
  truck:
    cost_per_km: 5.0
    fixed_cost: 325.0
    trips_per_week: 1.0
    capacity: null
    max_minutes: null
    stop_minutes: 0.0
    max_routes: null
  van:
    cost_per_km: 3.0
    fixed_cost: 0.0
    trips_per_week: 7.0
    capacity: null
    max_minutes: null
    stop_minutes: 0.0
    max_routes: 1
instance:
  _name_: 10x10
tracking:
  _name_: none
scenario: 1
seed: 1
time_limit: null
max_iterations: 3
workers: 1
start: null
bound: false
bound_time_limit: null
out: untracked
reports: false
resume: false
