-- OSRM's car, with two corrections. FERRY_KMH is set on a line above when a map is prepared.
local car = require("car")

local function has(way, key)
  local value = way:get_value_by_key(key)
  return value ~= nil and value ~= "" and value ~= "no" and value ~= "building_passage"
end

-- A road that passes under, over or beside a hospital may have no way in for many km.
local function has_no_entrances(way)
  local highway = way:get_value_by_key("highway")
  return highway == "motorway" or highway == "motorway_link"
    or has(way, "motorroad") or has(way, "tunnel") or has(way, "bridge")
end

return {
  setup = function()
    local profile = car.setup()
    profile.route_speeds.ferry = FERRY_KMH or profile.route_speeds.ferry
    return profile
  end,
  process_way = function(profile, way, result, relations)
    car.process_way(profile, way, result, relations)
    if result.is_startpoint and has_no_entrances(way) then
      result.is_startpoint = false
    end
  end,
  process_node = car.process_node,
  process_turn = car.process_turn,
}
