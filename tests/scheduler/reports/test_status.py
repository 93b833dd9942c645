import pytest
from rich.cells import cell_len

from tests.support.fleets import unit
from tests.support.site import hour

ODD = "[red]<b>火力:smile:"


def status(site, hours, *flags):
    ran = site.run("status", "--now", hour(hours).isoformat(), *flags)
    assert ran.status == 0, ran.err
    return ran


def screen(site, hours):
    lines = status(site, hours).out.splitlines()
    assert len(lines) < 24
    assert max(map(cell_len, lines)) <= 80
    return [" ".join(line.split()) for line in lines]


def act(site, hours, *arguments):
    ran = site.run(*arguments, "--now", hour(hours).isoformat())
    assert ran.status == 0, ran.err


def test_status_leads_with_what_needs_attention(any_site):
    site = any_site
    assert screen(site, 0)[0] == "WARNING Nothing is committed yet"
    site.configure(fleet={"timezone": "Europe/Amsterdam"}, schedule={"horizon_hours": 4})
    gas = unit("gas", 30, 100, 50, switchable=True, initially_off_hours=9)
    site.load(unit(ODD, 100, 200), gas)
    site.forecast(250, 250, 60, 340, 484, 150, 150)
    site.cycle(0)
    site.measure("gas", hour(0.5), 0)
    site.run("redispatch", "--now", hour(0.5).isoformat())
    act(site, 1, "outage", "gas", "--from", "06:00", "--to", "07:00", "--reason", "[b]leak")
    site.cycle(2)
    lines = screen(site, 2.5)
    assert lines[:4] == [
        "CRITICAL 184 MW short at 05:00, from 04:00",
        "WARNING 40 MW surplus at 03:00",
        "WARNING 1 interval missed in the last 24 hours, the last at 02:00",
        "INFO 'gas' failed to start: it reads 0 MW at 01:30",
    ]
    for line in (
        "main at 2026-03-01 03:30 CET. No daemon is active.",
        "Short / surplus, MW 0.0 / 40.0 40.0 / 0.0",
        f"{ODD} 100.0 200.0 minimum",
        "gas off 100.0",
        "Limits gas out from 06:00 to 07:00 ([b]leak)",
        "Coming gas starts at 04:00; gas stops at 06:00",
    ):
        assert line in lines
    told = status(site, 2.5, "--json").json
    assert told["attention"][0]["level"] == "critical"
    assert [own["surplus_mw"] for own in told["intervals"]] == pytest.approx([40, 0, 0, 0])
    assert (told["running"]["setpoints_mw"], told["daemon"]) == ({ODD: 100, "gas": 0}, None)
    assert (told["next"]["committed"], told["limits"][0]["reason"]) == (False, "[b]leak")

    site.cycle(3)
    act(site, 2.9, "withdraw", "--from", hour(3).isoformat())
    assert status(site, 2.9, "--json").json["next"]["committed"] is False
    site.sql("UPDATE dispatch_fleet SET plan_run_id = NULL")  # as when no earlier plan is left
    told = status(site, 2.9, "--json").json
    assert (told["run"], told["next"]) == (None, None)
    assert told["committed_until"] == "2026-03-01T03:00:00Z"
    assert f"{ODD} 100.0 minimum" in screen(site, 2.9)
    assert "stale since 04:00" in screen(site, 5)[0]


def test_a_thousand_units_in_trouble_fit_the_screen_by_group(site):
    site.configure(schedule={"horizon_hours": 3})
    names = [f"{'long ' * 20}{k}" for k in range(1000)]
    site.load(
        *(unit(n, 0, 10, 9 + k, 1, initial_mw=9, group=f"g{k % 40}") for k, n in enumerate(names))
    )
    site.forecast(9000, None, 20_000)
    derates = [{"unit": n, "starts_at": hour(0), "max_mw": 2} for n in [*names[:50], "nobody"]]
    site.insert("unit_availability", *derates)
    site.cycle(0)
    lines = screen(site, 0.5)
    assert "MW short at 02:00, from 01:00" in lines[0]
    assert any(line.startswith("g") and "(25)" in line for line in lines)
    assert any(line.startswith("others (") for line in lines)
    assert any(line.startswith("Limits") for line in lines)
    whole = status(site, 0.5, "--all").out
    assert all(f"{name} " in whole for name in names)


def test_large_figures_keep_their_columns(site):
    site.load(unit("A", 0, 900_000, 900), unit("B", 0, 9, 1))
    site.forecast(500_000, 600_000)
    site.cycle(0)
    assert "Price / cost 900.00 / 449,991,909 900.00 / 539,991,909" in screen(site, 0.5)
    table = status(site, 0.5).out.splitlines()[5:10]
    assert len({len(line) for line in table}) == 1, table


def test_long_names_can_be_told_apart(site):
    site.load(*(unit(f"Northern Lights Generating Station unit {k}", 0, 9, k) for k in (1, 2)))
    site.forecast(12, 12)
    site.cycle(0)
    rows = [line.partition("...")[2] for line in screen(site, 0.5) if line.startswith("Northern")]
    assert rows == ["unit 1 9.0 9.0 maximum", "unit 2 3.0 3.0"]
