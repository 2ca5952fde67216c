task:
  _name_: solve
problem:
  _name_: network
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
  _name_: blood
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
    max_minutes: 540.0
    stop_minutes: 10.0
    max_routes: null
  van:
    cost_per_km: 3.0
    fixed_cost: 150.0
    trips_per_week: 7.0
    capacity: 600.0
    max_minutes: 180.0
    stop_minutes: 10.0
    max_routes: null
  direct_supply: true
  terms: {}
  stock: perishable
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
  roads: null
  ferries: true
  minutes_factor: 1.0
  max_off_road_km: 2.0
  roads_timeout: 30.0
  distance_unit: null
  minutes_unit: null
  skip_no_coordinates: false
  keep: null
tracking:
  _name_: none
operators: {}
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
