"""The pages in Chromium, on live daemons: load times with a cold cache, faults, and screenshots.

python -m benchmarks.pages FOLDER [--only island-short] [--dark]

The folder keeps each site's database, so a second run starts at once. Exits with 1 on any fault,
or if a page takes over a second.
"""

import argparse
import itertools
import shutil
import statistics
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import numpy as np

from benchmarks.fleets import variant
from benchmarks.report import SHARED
from scheduler.domain.calendar.times import floor_to
from scheduler.domain.fleet.fleet import Case
from scheduler.files.cases import read_case
from tests.support.browser import WIDTHS, Tab, chromium
from tests.support.commands import eventually
from tests.support.site import START, Site, get, hour

_NOW_HOURS = 24 + 13.4
_LOADS = 3
_MOST_SECONDS = 1.0
_GROUPS = ("lignite", "hard coal", "combined cycle", "biomass", "gas turbines")
_MOST_OUT = 8
_PEAK_HOUR = 19
_PAST_SECONDS, _SOLVE_SECONDS = 0.5, 4
_SETTLING_SECONDS = 3 * _SOLVE_SECONDS  # for a new daemon to start its worker, and to plan again


def cases() -> dict[str, Case]:
    large = variant(1000).model_dump(exclude_defaults=True)
    for k, unit in enumerate(large["units"]):
        unit["group"] = _GROUPS[k % 10 // 2]
    found = {"island": read_case("island"), "1000-units": Case.model_validate(large)}
    if (path := SHARED / "systems/rts-grid.toml").exists():
        found["rts-grid"] = read_case(path)
    else:
        print("rts-grid is skipped, since ../shared is absent")
    return found


def open_site(folder: Path, name: str, case: Case) -> Site:
    folder.mkdir(parents=True, exist_ok=True)
    site = Site(folder, f"sqlite:///{folder}/dispatchd.db", solver={})
    site.configure(fleet={"name": name}, day_ahead={"enabled": False}, lease={"seconds": 5})
    site.configure(schedule={"interval_minutes": case.interval_minutes})
    site.configure(solver={"time_limit_seconds": _SOLVE_SECONDS})
    return site


def load(site: Site, case: Case, start: datetime) -> list[datetime]:
    """Its fleet, and its demand and weather three times over. Returns the intervals' starts."""
    keys = case.model_dump(exclude_defaults=True, exclude={"demand_mw", "reserve_mw"})
    keys.pop("interval_minutes", None)
    series = {unit["name"]: unit.pop("available_mw", None) for unit in keys["units"]}
    site.load(*keys.pop("units"), **keys)
    step, count = timedelta(minutes=case.interval_minutes), len(case.demand_mw)
    starts = [start + k * step for k in range(3 * count)]
    _forecast(site, case, 3 * case.demand_mw, start)
    weather = [
        {"unit": name, "starts_at": at, "ends_at": at + step, "max_mw": mw[k % count]}
        for name, mw in series.items()
        if isinstance(mw, list)
        for k, at in enumerate(starts)
    ]
    if weather:
        site.insert("unit_availability", *weather)
    return starts


def make_past(site: Site, case: Case) -> None:
    """All is committed, up to the running interval."""
    starts, step = load(site, case, START), timedelta(minutes=case.interval_minutes)
    site.configure(schedule={"horizon_hours": 6}, solver={"time_limit_seconds": _PAST_SECONDS})
    for at in starts[: (hour(_NOW_HOURS) - START) // step]:
        assert site.cycle(at).status in (0, 3)


def make_present(site: Site, case: Case, is_short: bool) -> None:
    if is_short:
        _make_short(site, case)
    step, rng = timedelta(minutes=case.interval_minutes), np.random.default_rng(0)
    assert site.cycle(floor_to(hour(_NOW_HOURS), step)).status == (3 if is_short else 0)
    readings = [
        {"unit": name, "measured_at": START + k * step, "output_mw": mw * rng.normal(1, 0.015)}
        for name, setpoints in site.setpoints().items()
        for k, mw in enumerate(setpoints)
    ]
    site.insert("unit_telemetry", *readings)


def _forecast(site: Site, case: Case, demand_mw: list[float], start: datetime) -> None:
    reserve_mw = float(case.problem().reserve_mw.max())
    site.forecast(*demand_mw, start=start, minutes=case.interval_minutes, reserve_mw=reserve_mw)


def _make_short(site: Site, case: Case) -> None:
    """The largest engines go out, and the evening's demand is more than the rest can give."""
    engines = sorted((u for u in case.units if u.available_mw is None), key=lambda u: -u.max_mw)
    out = engines[: min(len(engines) // 2, _MOST_OUT)]
    when = "--now", hour(_NOW_HOURS - 0.5).isoformat(), "--from", "16:00", "--to", "22:00"
    for unit in out:
        assert site.run("outage", unit.name, *when, "--reason", "fuel supply").status == 0
    hours = np.arange(len(case.demand_mw)) * case.interval_minutes / 60
    peak = int(np.searchsorted(hours, _PEAK_HOUR))
    most_mw = case.problem().max_mw[peak].sum() - sum(unit.max_mw for unit in out)
    rise_mw = max(1.08 * most_mw - case.demand_mw[peak], 0.0)
    demand_mw = case.demand_mw + rise_mw * np.exp(-(((hours - _PEAK_HOUR) / 2.5) ** 2))
    _forecast(site, case, demand_mw.tolist(), hour(24))


def prepare(folder: Path, name: str, case: Case, state: str) -> Site:
    """A fleet's two sites share their past. What an earlier run made is used again."""
    past, own = folder / f"{name}-past.db", folder / f"{name}-{state}"
    if not past.exists():
        with TemporaryDirectory() as scratch, open_site(Path(scratch), name, case) as site:
            make_past(site, case)
            assert site.run("backup", past).status == 0
    if not own.exists():
        own.mkdir()
        shutil.copy(past, own / "dispatchd.db")
        with open_site(own, name, case) as site:
            make_present(site, case, state == "short")
    return open_site(own, name, case)


def check(tab: Tab, url: str, picture: Path) -> bool:
    seconds = [tab.open(url) for _ in range(_LOADS)]
    faults, median = tab.faults(), statistics.median(seconds)
    tab.page.screenshot(path=picture, full_page=True)
    said = "; ".join(faults[:3])
    print(f"{picture.stem:<34}{seconds[0]:6.2f} s{median:7.2f} s  {said}", flush=True)
    return not faults and median <= _MOST_SECONDS


def check_site(site: Site, case: Case, state: str, is_dark: bool) -> bool:
    site.set_clock(_NOW_HOURS)
    largest = max(case.units, key=lambda unit: (unit.available_mw is None, unit.max_mw))
    with site.daemon() as daemon, chromium() as browser:
        daemon.wait_for("lease_taken")
        time.sleep(_SETTLING_SECONDS)
        banner = "critical" if state == "short" else "good"
        eventually(lambda: f'role="status" class="banner {banner}"' in get(daemon.url)[1])
        paths = {
            "front": "/",
            "unit": f"/units/{quote(largest.name, safe='')}",
            "run": f"/runs/{site.last_run().id}",
            "day": f"/days/{START.date()}",
        }
        passed = []
        for width in WIDTHS:
            tab = Tab(browser, width, is_dark=is_dark)
            for page, path in paths.items():
                picture = site.folder.with_name(f"{site.folder.name}-{page}-{width}.png")
                passed.append(check(tab, daemon.url + path, picture))
            tab.close()
    return all(passed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="the sites whose names hold this")
    parser.add_argument("--dark", action="store_true")
    arguments, passed = parser.parse_args(), []
    arguments.folder.mkdir(parents=True, exist_ok=True)
    print(f"{'page':<34}{'first':>8}{'median':>9}  faults")
    for (name, case), state in itertools.product(cases().items(), ("healthy", "short")):
        if arguments.only in f"{name}-{state}":
            with prepare(arguments.folder.resolve(), name, case, state) as site:
                passed.append(check_site(site, case, state, arguments.dark))
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
