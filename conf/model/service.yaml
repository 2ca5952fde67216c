# `blood` as a service runs it: a frequency for each truck route, reserves, and platelets on call.
# In a copy, put your value in place of ${default:}, which `model=service --help` shows.
defaults:
  - base_service  # the keys' types and checks

facility_cost: ${default:}  # a week, for each open bank
variable_cost: ${default:}  # for each unit that passes through a stock
holding_cost: ${default:}  # a week, for each unit held
facility_capacity: ${default:}  # units a week for one bank; null is no limit, as below
max_reach_minutes: ${default:}  # the longest direct drive from a bank to its hospitals
backup_minutes: ${default:}  # the longest drive to a van's hospital from a second source
min_banks: ${default:}
max_banks: ${default:}
service_level: ${default:}  # the chance that a stock covers its demand
thesis_z: ${default:}  # use the thesis's rounded z values
cover_days: ${default:}  # the days of demand that a stock must cover
cycle_stock: ${default:}  # also charge for the stock between deliveries
distance: ${default:}  # haversine, or degrees on a flat map
detour: ${default:}  # road km for each straight km
speed_kmh: ${default:}
truck:  # from a main bank to the stocks
  cost_per_km: ${default:}
  fixed_cost: ${default:}  # a week, for each route
  trips_per_week: ${default:}
  capacity: ${default:}  # units on one trip
  max_minutes: ${default:}  # of one trip, with its stops
  stop_minutes: ${default:}
  max_routes: ${default:}  # from one origin
  starts: ${default:}  # the earliest departure, such as '07:00'
  ends: ${default:}  # the latest return
  max_carry_minutes: ${default:}  # from leaving to the start of the last delivery
  cost_per_hour: ${default:}
  frequencies: ${default:}  # trips a week for each route to choose from, such as [1, 2, 3, 7]
van:  # from a bank to its hospitals; the keys are as for trucks
  cost_per_km: ${default:}
  fixed_cost: ${default:}
  trips_per_week: ${default:}
  capacity: ${default:}
  max_minutes: ${default:}
  stop_minutes: ${default:}
  max_routes: ${default:}
  starts: ${default:}
  ends: ${default:}
  max_carry_minutes: ${default:}
  cost_per_hour: ${default:}
  frequencies: ${default:}  # for trucks only
vehicles: {}  # more kinds, such as {small: {fleet: van, capacity: 60}}
main_vans: ${default:}  # vans may start at a main bank
direct_supply: ${default:}  # a hospital may hold its own stock and be a truck's stop
stock: ${default:}  # perishable uses the keys below; normal keeps for ever
products:  # their shares of demand sum to 1
  red_cells:
    share: ${default:}
    shelf_days: ${default:}  # counting the day of arrival
    unit_value: ${default:}  # lost when a unit expires
    service_level: ${default:}  # null is the model's
    least_level: ${default:}  # of each stocked group
    on_call_below: ${default:}  # a stock that needs fewer units a week holds none; null is never
    groups:  # these shares sum to 1
      ab_neg: ${default:}
      ab_pos: ${default:}
      b_neg: ${default:}
      b_pos: ${default:}
      a_neg: ${default:}
      a_pos: ${default:}
      o_pos: ${default:}
      o_neg: ${default:}
  platelets:
    share: ${default:}
    shelf_days: ${default:}
    unit_value: ${default:}
    service_level: ${default:}
    least_level: ${default:}
    on_call_below: ${default:}
  plasma:
    share: ${default:}
    shelf_days: ${default:}
    unit_value: ${default:}
    service_level: ${default:}
    least_level: ${default:}
    on_call_below: ${default:}
    groups:
      o: ${default:}
      b: ${default:}
      a: ${default:}
      ab: ${default:}
shortage_cost: ${default:}  # for each unit that is missing
lead_days: ${default:}  # from an order to its truck
least_turnover: ${default:}  # the least demand within its shelf life for a group to be stocked
fetch_cost_per_km: ${default:}  # from the nearest main bank, for each unit short or on call
reserve: ${default:}  # units of O- red cells that each hospital keeps for emergencies
reserve_waste: ${default:}  # the share of a reserve that expires in each shelf life
fridge_cost: ${default:}  # a week, for each hospital served by van that keeps a reserve
weekdays: ${default:}  # seven factors with mean 1, Monday first; null is all alike
growth: ${default:}  # multiplies every hospital's demand and its deviation
shared_sd: ${default:}  # of a weekly factor that all hospitals' demand shares
missing_sd: ${default:}  # a deviation that is not given: ratio (instance.sd_ratio), or typical
terms: {}  # your own costs, such as {carbon: {_name_: carbon.Carbon, price: 0.1}}
