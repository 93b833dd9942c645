"""What `run --once` and `status` say when there is nothing new to commit."""

from tests.support.fleets import unit
from tests.support.site import hour


def test_a_repeat_plans_the_day_ahead_once_that_is_due(site):
    site.load(unit("gas", 0, 500))
    site.forecast(*[300] * 36, start=hour(12))
    site.cycle(11.9)
    assert site.setpoints("day_ahead_schedule") == {}
    assert "nothing changed" not in site.cycle(12).out
    assert site.setpoints("day_ahead_schedule") == {"gas": [300] * 24}
    assert "nothing changed" in site.cycle(12).out


def test_a_repeat_exits_as_the_commitment_stands(site):
    site.load(unit("gas", 0, 500))
    site.forecast(600, 300)
    assert [site.cycle(k).status for k in (0, 0, 1, 1, 0)] == [3, 3, 0, 0, 3]
    site.forecast(400)
    site.run("redispatch", "--now", hour(0).isoformat())
    assert site.cycle(0).status == 0


def test_status_calls_an_old_plan_stale(site):
    site.load(unit("gas", 0, 500))
    site.forecast(300, 300, 300)
    site.cycle(0)
    said = [site.run("status", "--now", hour(k).isoformat()).out for k in (-0.1, 0.9, 1, 72)]
    assert ["stale" in text for text in said] == [False, False, True, True]
