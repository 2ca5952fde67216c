"""A made-up map on the equator. One step is 0.01 degrees, or 1.11 km.

8   ---lost---                  a road that joins no other

3   +--------+
    |        |
1  main    town
0   +---<----+ ~ ~ ferry ~ ~ ---isle---
    0        2               5    6   7
"""

from scndp.problems.model.instance import Role, Site

STEP_KM = 1.11
#: OSRM drives at 80% of the limit, which is 50 km/h here.
STEP_MINUTES = STEP_KM / 40 * 60
FERRY_MINUTES = 30

_ROAD = {"highway": "primary", "maxspeed": "50"}
_WAYS = [
    ([(0, 0), (0, 3), (2, 3), (2, 0)], _ROAD),
    ([(2, 0), (0, 0)], _ROAD | {"oneway": "yes"}),
    ([(2, 0), (5, 0)], {"route": "ferry", "motorcar": "yes", "duration": f"00:{FERRY_MINUTES}"}),
    ([(5, 0), (7, 0)], _ROAD),
    ([(0, 8), (2, 8)], _ROAD),
]


def position(x, y):
    return round(20 + x / 100, 6), round(y / 100, 6)


def site(id, x, y, role=Role.HOSPITAL):
    longitude, latitude = position(x, y)
    demand = 0 if role in (Role.MAIN, Role.SITE) else 70
    return Site(id, latitude, longitude, demand, role=role, name=id.title())


MAIN, TOWN = site("main", 0, 1, Role.MAIN), site("town", 2, 1)
ISLE, LOST = site("isle", 6, 0), site("lost", 1, 8)


def osm_text(ways=_WAYS):
    nodes = list(dict.fromkeys(node for way, _ in ways for node in way))
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for number, node in enumerate(nodes, start=1):
        longitude, latitude = position(*node)
        lines.append(f'<node id="{number}" version="1" lon="{longitude}" lat="{latitude}"/>')
    for number, (way, tags) in enumerate(ways, start=1):
        lines.append(f'<way id="{number}" version="1">')
        lines += [f'<nd ref="{nodes.index(node) + 1}"/>' for node in way]
        lines += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
        lines.append("</way>")
    return "\n".join([*lines, "</osm>"])


def write_sites(path, sites):
    rows = [f"{s.id},{s.name},{s.latitude},{s.longitude},{s.weekly_demand},{s.role}" for s in sites]
    path.write_text("\n".join(["id,name,latitude,longitude,weekly_demand,role", *rows]))
    return path
