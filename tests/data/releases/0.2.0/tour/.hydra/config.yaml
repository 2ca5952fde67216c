task:
  _name_: solve
problem:
  _name_: tour.Tour
  cities: 8
  seed: 1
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
  direct_supply: false
  terms: {}
  stock: normal
  products:
    red_cells:
      share: 1.0
      shelf_days: 28
      unit_value: 211.0
      groups:
        ab_neg: 0.007
        ab_pos: 0.064
        b_neg: 0.021
        b_pos: 0.132
        a_neg: 0.055
        a_pos: 0.383
        o_pos: 0.294
        o_neg: 0.044
    platelets:
      share: 0.0
      shelf_days: 5
      unit_value: 534.0
    plasma:
      share: 0.0
      shelf_days: 300
      unit_value: 61.0
      groups:
        o: 0.338
        b: 0.153
        a: 0.438
        ab: 0.071
  shortage_cost: 100.0
  lead_days: 1
  least_turnover: 4.0
instance:
  _name_: 50x50
tracking:
  _name_: mlflow
  experiment: null
  name: null
operators: {}
scenario: 1
seed: 1
time_limit: null
max_iterations: 200
workers: 1
start: null
bound: false
bound_time_limit: null
out: tour
reports: true
resume: false
