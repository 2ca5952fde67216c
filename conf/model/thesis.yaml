# The model of Özkök's thesis, which reproduces its published tables.
# In a copy, put your value in place of ${default:}, which `model=thesis --help` shows.
defaults:
  - base_thesis  # the keys' types and checks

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
stock: ${default:}  # normal, or perishable, whose keys are in blood.yaml
growth: ${default:}  # multiplies every hospital's demand and its deviation
shared_sd: ${default:}  # of a weekly factor that all hospitals' demand shares
missing_sd: ${default:}  # a deviation that is not given: ratio (instance.sd_ratio), or typical
terms: {}  # your own costs, such as {carbon: {_name_: carbon.Carbon, price: 0.1}}
