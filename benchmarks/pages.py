"""The pages in Chromium, on live daemons: load times with a cold cache, faults, and screenshots.

python -m benchmarks.pages FOLDER [--only island-short] [--dark]

The folder keeps each site's database, so a second run starts at once. Exits with 1 on any fault,
or if a page takes over a second.
"""

import argparse
import statistics
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from urllib.parse import quote

import numpy as np

from benchmarks.fleets import variant
from scheduler.domain.fleet import Case
from scheduler.files.cases import read_case
from tests.support.browser import WIDTHS, Tab, chromium
from tests.support.commands import eventually
from tests.support.shared import SHARED
from tests.support.site import START, Site, get, hour

_NOW_HOURS = 24 + 13.4
_LOADS = 3
_MOST_SECONDS = 1.0
_GROUPS = ("lignite", "hard coal", "combined cycle", "biomass", "gas turbines")
_TAKEN_OUT = 8  # the most units that an operator declares out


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


def fill(site: Site, case: Case, is_short: bool) -> None:
    """A day and a half of commitments and readings. A short site meets trouble in the evening."""
    keys = case.model_dump(exclude_defaults=True, exclude={"demand_mw", "reserve_mw"})
    keys.pop("interval_minutes", None)
    series = {unit["name"]: unit.pop("available_mw", None) for unit in keys["units"]}
    for unit in keys["units"]:
        unit.pop("must_run_mw", None)
    site.load(*keys.pop("units"), **keys)
    step, count = timedelta(minutes=case.interval_minutes), len(case.demand_mw)
    starts = [START + k * step for k in range(3 * count)]
    reserve_mw = float(case.problem().reserve_mw.max())
    site.forecast(*3 * case.demand_mw, minutes=case.interval_minutes, reserve_mw=reserve_mw)
    weather = [
        {"unit": name, "starts_at": at, "ends_at": at + step, "max_mw": mw[k % count]}
        for name, mw in series.items()
        if isinstance(mw, list)
        for k, at in enumerate(starts)
    ]
    if weather:
        site.insert("unit_availability", *weather)
    horizon = site.settings["schedule"]["horizon_hours"]
    site.configure(schedule={"horizon_hours": 6})  # the past needs no long plans
    passed, rng = [at for at in starts if at <= hour(_NOW_HOURS)], np.random.default_rng(0)
    for at in passed:
        if at == passed[-1]:
            site.configure(schedule={"horizon_hours": horizon})
            if is_short:
                _make_short(site, case)
        assert site.cycle(at).status in (0, 3)
    readings = [
        {"unit": name, "measured_at": at, "output_mw": mw * rng.normal(1, 0.015)}
        for name, setpoints in site.setpoints().items()
        for at, mw in zip(passed, setpoints, strict=True)
    ]
    site.insert("unit_telemetry", *readings)


def _make_short(site: Site, case: Case) -> None:
    """The largest engines go out, and the evening's demand is higher than was thought."""
    engines = [unit for unit in case.units if unit.available_mw is None]
    engines.sort(key=lambda unit: -unit.max_mw)
    when = ["--now", hour(_NOW_HOURS - 0.5).isoformat(), "--from", hour(24 + 16).isoformat()]
    when += ["--to", hour(24 + 22).isoformat()]
    out = engines[: min(len(engines) // 2, _TAKEN_OUT)]
    for unit in out:
        assert site.run("outage", unit.name, *when, "--reason", "fuel supply").status == 0
    hours = np.arange(len(case.demand_mw)) * case.interval_minutes / 60
    firm_mw = sum(unit.max_mw for unit in engines[len(out) :])
    rise_mw = max(1.2 * firm_mw - max(case.demand_mw), 0.0)
    demand_mw = case.demand_mw + rise_mw * np.exp(-(((hours - 19) / 2) ** 2))
    reserve_mw = float(case.problem().reserve_mw.max())
    site.forecast(
        *demand_mw.tolist(), start=hour(24), minutes=case.interval_minutes, reserve_mw=reserve_mw
    )


@contextmanager
def live(folder: Path, name: str, case: Case, is_short: bool) -> Iterator[tuple[Site, str]]:
    """A site whose daemon has nothing more to do, and its address."""
    folder.mkdir(parents=True, exist_ok=True)
    with Site(folder, f"sqlite:///{folder}/dispatchd.db") as site:
        site.configure(fleet={"name": name}, day_ahead={"enabled": False})
        site.configure(schedule={"interval_minutes": case.interval_minutes, "horizon_hours": 24})
        site.configure(lease={"seconds": 5})
        if not site.column("SELECT id FROM dispatch_run"):
            fill(site, case, is_short)
        site.configure(solver={"time_limit_seconds": 2})
        site.set_clock(_NOW_HOURS)
        with site.daemon() as daemon:
            daemon.wait_for("lease_taken")
            eventually(lambda: get(f"{daemon.url}/")[0] == 200 and site.last_run().kind != "fast")
            yield site, daemon.url


def check(tab: Tab, url: str, picture: Path) -> bool:
    seconds = [tab.open(url) for _ in range(_LOADS)]
    faults, median = tab.faults(), statistics.median(seconds)
    tab.page.screenshot(path=picture, full_page=True)
    print(f"{picture.stem:<34}{seconds[0]:6.2f} s{median:7.2f} s  {'; '.join(faults[:3])}")
    return not faults and median <= _MOST_SECONDS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="the sites whose names hold this")
    parser.add_argument("--dark", action="store_true")
    arguments = parser.parse_args()
    folder, passed = arguments.folder.resolve(), []
    sites = [(n, case, own) for n, case in cases().items() for own in ("healthy", "short")]
    print(f"{'page':<34}{'first':>8}{'median':>9}  faults")
    for name, case, state in sites:
        if arguments.only not in (title := f"{name}-{state}"):
            continue
        with (
            live(folder / title, name, case, state == "short") as (site, url),
            chromium() as browser,
        ):
            largest = max(case.units, key=lambda unit: (unit.available_mw is None, unit.max_mw))
            paths = {
                "front": "/",
                "unit": f"/units/{quote(largest.name, safe='')}",
                "run": f"/runs/{site.last_run().id}",
                "day": f"/days/{START.date()}",
            }
            for width in WIDTHS:
                tab = Tab(browser, width, is_dark=arguments.dark)
                for page, path in paths.items():
                    passed.append(check(tab, url + path, folder / f"{title}-{page}-{width}.png"))
                tab.close()
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
