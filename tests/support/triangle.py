"""Three buses joined by equal reactances: a cheap unit, a dear one, and the city's demand."""

from tests.support.fleets import unit


def load_triangle(site, limited="west-city", city=None):
    """`limited` names the line from the west to the city, and `city` has that bus's keys."""

    def line(name, from_bus, to_bus, **keys):
        return {"name": name, "from_bus": from_bus, "to_bus": to_bus, "reactance": 0.1, **keys}

    of_city = {"demand_share": 1} if city is None else city
    network = {
        "buses": [{"name": "west"}, {"name": "north"}, {"name": "city", **of_city}],
        "lines": [
            line(limited, "west", "city", max_mw=80),
            line("west-north", "west", "north"),
            line("north-city", "north", "city"),
        ],
    }
    units = unit("cheap", 0, 300, 10, bus="west"), unit("dear", 0, 300, 30, bus="north")
    site.load(*units, network=network)


def take_out(site, line, starts_at, max_mw=0):
    site.insert("line_availability", {"line": line, "starts_at": starts_at, "max_mw": max_mw})
