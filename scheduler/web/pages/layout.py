"""What every page has: its heading, its policy, its links, and its ways to write values."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple
from urllib.parse import quote

import flask

from scheduler.domain.calendar.times import local
from scheduler.reports.wording import PART_NAMES, Clockface, amount, counted, measure_of, rounded
from scheduler.web.pages import words
from scheduler.web.pages.assets import assets
from scheduler.web.visit import Visit, current_visit

# Bokeh writes style elements of its own. No script runs but the files that are served here.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'"
)


class Link(NamedTuple):
    text: str
    url: str


def unit_url(name: str) -> str:
    """A browser would take dots, or the parts between slashes, as steps along the path."""
    units = f"{flask.request.script_root}/units"
    return f"{units}?name={name}" if name in (".", "..") else f"{units}/{quote(name, safe='')}"


def run_url(run_id: int) -> str:
    return flask.url_for("pages.run", number=run_id)


def day_url(day: date) -> str:
    return flask.url_for("pages.day", text=day.isoformat())


def day_of(visit: Visit, moment: datetime) -> date:
    return moment.astimezone(visit.settings.fleet.zone).date()


def clock_of(visit: Visit) -> Clockface:
    return Clockface(visit.now, visit.settings.fleet.zone)


def render(template: str, http_status: int = 200, **values: Any) -> flask.Response:
    visit = current_visit()
    today = day_of(visit, visit.now)
    common = {
        "fleet_name": visit.settings.fleet.name,
        "daemon": visit.daemon,
        "local_now": visit.now.astimezone(visit.settings.fleet.zone),
        "today": today,
        "yesterday": today - timedelta(days=1),
        "digest": assets().digest,
        "unit_url": unit_url,
        "run_url": run_url,
        "day_url": day_url,
        "clock": clock_of(visit),
        "local": lambda moment: local(moment, visit.settings.fleet.zone),
        "amount": amount,
        "counted": counted,
        "rounded": rounded,
        "measure_of": measure_of,
        "part_names": PART_NAMES,
        "words": words,
    }
    response = flask.Response(flask.render_template(template, **common | values), http_status)
    response.headers["Content-Security-Policy"] = _POLICY
    return response


def not_found(
    title: str, advice: str, links: Sequence[Link] = (), http_status: int = 404
) -> flask.Response:
    return render("missing.html", http_status, title=title, advice=advice, links=links)


def unavailable(error: Exception) -> flask.Response:
    """It refreshes itself, and so gives way to the page that was asked for."""
    return render("unavailable.html", 503, cause=str(error))
