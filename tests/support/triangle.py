"""Three buses joined by equal reactances: a cheap unit, a dear one, and the city's demand."""

from tests.support.fleets import unit
from tests.support.small_systems import triangle


def load_triangle(site, limited="west-city", city=None):
    """`limited` names the line from the west to the city, and `city` has that bus's keys."""
    network = triangle()["network"]
    network["lines"][0]["name"] = limited
    if city is not None:
        network["buses"][2] = {"name": "city", **city}
    units = unit("cheap", 0, 300, 10, bus="west"), unit("dear", 0, 300, 30, bus="north")
    site.load(*units, network=network)


def take_out(site, line, starts_at, max_mw=0):
    site.insert("line_availability", {"line": line, "starts_at": starts_at, "max_mw": max_mw})
