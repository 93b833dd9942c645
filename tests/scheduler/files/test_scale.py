"""An import is compared with the fleet's ratings."""

import pytest
import tomli_w

from scheduler.domain.errors import InputError
from scheduler.files.hints import Hints
from scheduler.files.limits.availability import read_limits
from scheduler.files.named_series import read_bus_demand, read_inflow, read_prices
from tests.support.reading import FLEET, HOUR, ISLAND, saved

T0, T1, T2 = (f"2027-03-01T0{hour}:00Z" for hour in range(3))


def read(reader, content, **hints):
    notes = []
    return reader(saved(content), FLEET, HOUR, Hints(**hints), notes.append), "\n".join(notes)


@pytest.mark.parametrize(
    ("reader", "content", "unit"),
    [
        (read_limits, f"time,wind\n{T0},31000\n{T1},-200", None),
        (read_limits, f"time,wind\n{T0},0.031\n{T1},0.05", "MW"),
        (read_limits, f"time,W-N\n{T0},150000", "MW"),
        (read_limits, f"unit,start,min_mw\ncoal,{T0},70000", "MW"),
        (read_limits, f"unit,start,max_mw\nlake,{T0},4000", "MW"),
        (read_limits, f"unit,start,max_mw\ncoal,{T0},0.12\nwind,{T0},0", "MW"),
        (read_inflow, f"time,lake\n{T0},2500", "MW"),
        (read_bus_demand, f"time,city\n{T0},90000", "MW"),
        (read_bus_demand, f"time,city,north\n{T0},0.09,0.03", "MW"),
        (read_prices, f"time,spot\n{T0},0.04\n{T1},0.06", "EUR/MWh"),
        (read_prices, f"time,gas\n{T0},380\n{T1},410", "$/MMBtu"),
    ],
)
def test_what_is_far_off_is_refused_until_its_unit_is_given(reader, content, unit):
    with pytest.raises(InputError, match="say what the values are in with --unit"):
        read(reader, content)
    if unit:
        assert "; check the unit." in read(reader, content, unit=unit)[1]


@pytest.mark.parametrize(
    ("reader", "content"),
    [
        (read_limits, f"time,wind\n{T0},0\n{T1},0.05"),
        (read_limits, f"time,wind,coal\n{T0},0.02,200\n{T1},0.05,180"),
        (read_limits, f"line,start,max_mw\nN-C,{T0},50000"),
        (read_inflow, f"time,lake\n{T0},0.001"),
        (read_bus_demand, f"time,city,north\n{T0},90,0.01"),
        (read_prices, f"time,spot\n{T0},40\n{T1},9000\n{T2},0.01"),
    ],
)
def test_dawn_a_calm_and_a_price_spike_are_read(reader, content):
    assert "check" not in read(reader, content)[1]


def test_a_list_takes_its_unit_from_the_flag():
    (limits, _), _ = read(read_limits, f"unit,start,min_mw,max_mw\ncoal,{T0},7e4,9e4", unit="kW")
    assert [(row.min_mw, row.max_mw) for row in limits.members] == [(70, 90)]


def test_a_minimum_above_the_capacity_is_warned_of():
    notes = read(read_limits, f"unit,start,min_mw\ncoal,{T0},500")[1]
    assert "warning: a minimum is above the capacity of: coal" in notes


def test_demand_is_compared_once_there_is_a_fleet(site):
    def imported(mw, *flags):
        return site.run("forecast", "import", saved(f"time,demand\n{T0},{mw}"), *flags).status

    assert imported(150_000) == 0
    site.run("fleet", "load", saved(tomli_w.dumps(ISLAND), "island.toml"))
    assert [imported(160_000), imported(160_000, "--dry-run"), imported(0.16)] == [2, 2, 2]
    assert imported(170_000, "--unit", "kW") == 0
    assert site.sql("SELECT demand_mw FROM demand_forecast ORDER BY id") == [(150_000,), (170,)]
