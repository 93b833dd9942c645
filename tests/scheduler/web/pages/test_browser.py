"""The pages in Chromium, on a wall screen and a phone. benchmarks/pages.py does larger fleets."""

from html import unescape
from urllib.parse import quote

import pytest

from tests.support.browser import PHONE, WALL, WIDTHS, Tab, chromium
from tests.support.commands import eventually
from tests.support.fleets import unit
from tests.support.site import hour
from tests.support.small_systems import BATTERY, TIE
from tests.support.standby import standby

SCRIPT, IMAGE, TEX = "</script><script>alert(1)", "<img src=x>&amp;", r"$$\frac{1$$ @y"
NAMES = SCRIPT, IMAGE, TEX, "/a//../b?c#%41", "..", "W" * 128
SHAPES = "Bokeh.documents[0].roots()[0].renderers.map(own => own.data_source.get_length())"
REASON = '<b onclick="x">leak</b> ' + "long" * 40


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_every_page_is_sound_at_both_widths_and_markup_stays_text(site, browser, forks):
    site.configure(fleet={"name": "<i>north</i>"}, day_ahead={"enabled": False})
    units = [unit(name, 0, 50, price=10 + k) for k, name in enumerate(NAMES)]
    site.load(*units, storage=[BATTERY], ties=[TIE], prices={"spot": 40})
    site.forecast(200, 220, 250, 400, 492, 250, reserve_mw=20)
    site.cycle(0)
    site.measure(TEX, hour(0.1), 44)
    when = "--now", hour(0.5).isoformat(), "--from", hour(3).isoformat()
    assert site.run("outage", SCRIPT, *when, "--reason", REASON).status == 0
    assert site.cycle(1).status == 3
    paths = ["/", f"/units/{quote(SCRIPT, safe='')}", "/runs/2", "/days/2026-03-01"]
    with standby(site, 1.4) as url:
        for width in WIDTHS:
            tab = Tab(browser, width)
            for path in reversed(paths):
                tab.open(url + path)
                assert (path, tab.faults()) == (path, [])
                assert tab.page.locator("img, b[onclick], .fleet i").count() == 0
            assert "short at 04:00, from 03:00" in tab.text("#state.critical")
            assert "MW short" in tab.text(".chart .mark.critical")
            assert (IMAGE in tab.text(".legend"), REASON in tab.text("#limits")) == (True, True)

            chart = tab.page.locator(".chart")
            (chart.tap if width == PHONE else chart.hover)(position={"x": 60, "y": 200})
            for text in ("00:00 to 01:00, committed", IMAGE, TEX, "metered 194.0"):
                assert text in tab.text(".readout")
            box = tab.page.locator(".readout").bounding_box()
            assert 0 <= box["x"] <= width - box["width"]

        links = tab.page.locator("#units a").evaluate_all("all => all.map(a => [a.text, a.href])")
        assert set(NAMES) < {name for name, _ in links}
        for name, address in links:
            assert f"<h1>{name}</h1>" in unescape(tab.page.request.get(address).text())

        # The judge of layout must itself be able to find a fault, on the axes too.
        tab.page.add_style_tag(content=".canvas { left: -20px } h2 { margin-bottom: -1em }")
        assert {"clipped", "overlap"} <= {fault.split(":")[0] for fault in tab.faults()}


def test_the_front_page_follows_the_daemon_and_says_when_it_has_lost_it(site, browser, forks):
    site.configure(day_ahead={"enabled": False})
    site.load(unit("coal", 0, 300))
    site.forecast(100, 100, 100)
    site.cycle(0)
    site.set_clock(0.5)
    tab = Tab(browser, WALL)
    tab.page.clock.install()

    def soon(selector):
        eventually(lambda: tab.page.clock.run_for(5000) or tab.page.is_visible(selector))

    with site.daemon() as daemon:
        tab.open(daemon.url)
        assert tab.text("#state") == "Healthy. Committed until 01:00, and every limit holds"
        drawn = tab.page.evaluate(SHAPES)
        for width in (1, WALL):  # as when a window is minimised, and comes back
            tab.page.set_viewport_size({"width": width, "height": 900})
            tab.page.screenshot()
        assert (tab.page.evaluate(SHAPES), tab.faults()) == (drawn, [])
        tab.page.fill("input", "half typed")
        site.forecast(484, start=hour(2))
        soon("#state.critical")
        assert tab.text("#state p") == "Degraded. 184 MW short at 02:00"
        assert (tab.text(".mark"), tab.faults()) == ("184 MW short", [])
        assert tab.page.input_value("input") == "half typed"
    soon("#lost")
    assert "No contact with the daemon since 2026-03-01 00:30 UTC" in tab.text("#lost")
    assert not tab.page.is_visible("#state")
    site.configure(http={"port": int(daemon.url.rpartition(":")[2])})
    with site.daemon("again"):
        soon("#state")
        assert not tab.page.is_visible("#lost")
