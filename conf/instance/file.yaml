# Your own sites. docs/files.md describes the file and each key.
# In a copy, put your value in place of ${default:}, which `instance=file --help` shows.
defaults:
  - base_file  # the keys' types and checks
  - override /model@_global_.model: planning  # unless model= is given

path: ???  # a table with a row for each site
sheet: ${default:}  # a workbook's sheet; null finds it
columns:  # your header for each column; null finds it by its usual names
  id: ${default:}
  name: ${default:}
  latitude: ${default:}
  longitude: ${default:}
  weekly_demand: ${default:}
  weekly_sd: ${default:}
  role: ${default:}
  facility_cost: ${default:}
  variable_cost: ${default:}
  capacity: ${default:}
  opens: ${default:}
  closes: ${default:}
  stop_minutes: ${default:}
  max_vans: ${default:}
  platelets_share: ${default:}
  plasma_share: ${default:}
  reserve: ${default:}
  today_deliveries: ${default:}
  today_from: ${default:}
main_bank: ${default:}  # an id or a list, if no row has the role main. Quote ids: '007'
demand_factor: ${default:}  # weekly demand is the demand column times this
sd_ratio: ${default:}  # the weekly sd as a share of demand, where a row has none
skip_no_demand: ${default:}  # leave out the rows whose demand is blank or zero
exclude: ${default:}  # the ids of rows to leave out
radius_km: ${default:}  # leave out the sites farther than this from every main bank
distances: ${default:}  # a matrix of road distances
distances_sheet: ${default:}
minutes: ${default:}  # a matrix of driving times
minutes_sheet: ${default:}
encoding: ${default:}  # such as cp1254; null detects it
decimal: ${default:}  # point or comma; null detects it
roads: ${default:}  # an OpenStreetMap extract, or the address of your own OSRM server
ferries: ${default:}  # let routes take ferries
minutes_factor: ${default:}  # multiplies the roads' driving times, as for traffic
max_off_road_km: ${default:}  # how far a site may be from a road
roads_timeout: ${default:}  # seconds to wait for the server
distance_unit: ${default:}  # of the matrix: km, metres or miles
minutes_unit: ${default:}  # of the matrix: minutes, seconds or hours
skip_no_coordinates: ${default:}  # leave out and list the rows with none
keep: ${default:}  # only the rows with this value, as COLUMN:VALUE, or a list of those
distances_column: ${default:}  # the header of the values, in a matrix with a row for each pair
minutes_column: ${default:}
ferry_kmh: ${default:}  # a ferry's speed, where the map gives no crossing time
history: ${default:}  # a table of the units issued, to fit demand to: see docs/history.md
history_sheet: ${default:}
history_columns:  # your header for each; null finds it
  date: ${default:}
  hospital: ${default:}
  units: ${default:}
  product: ${default:}
  group: ${default:}
  rh: ${default:}
history_products:  # lists of your names for each product
  red_cells: ${default:}
  platelets: ${default:}
  plasma: ${default:}
  ignore: ${default:}
history_dates: ${default:}  # dmy, mdy or ymd, if the dates do not show it
history_hold_back: ${default:}  # the last weeks, to leave out of the fit and test it on
