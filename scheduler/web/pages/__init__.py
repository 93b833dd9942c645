"""The pages. A view takes what it needs from `visit.current_visit()`.

A header that a view sets, such as Content-Security-Policy, replaces the server's own.
"""

import flask
from flask.blueprints import BlueprintSetupState
from werkzeug.routing import BaseConverter

from scheduler.store.engine.database import DatabaseError
from scheduler.web.pages.assets import asset
from scheduler.web.pages.day import day_page
from scheduler.web.pages.front import front_page
from scheduler.web.pages.layout import unavailable
from scheduler.web.pages.run import run_page
from scheduler.web.pages.unit import unit_page, units_page


class _AnyName(BaseConverter):
    """Unlike a `path`, it may start with a slash."""

    regex = ".+"
    part_isolating = False


def blueprint() -> flask.Blueprint:
    pages = flask.Blueprint("pages", __name__, template_folder="templates")
    pages.record_once(_prepare)
    pages.add_url_rule("/", "front", front_page)
    pages.add_url_rule("/units", "units", units_page)
    pages.add_url_rule("/units/<name:name>", "unit", unit_page, merge_slashes=False)
    pages.add_url_rule("/runs/<number>", "run", run_page)
    pages.add_url_rule("/days/<text>", "day", day_page)
    pages.add_url_rule("/assets/<digest>/<name>", "asset", asset)
    pages.register_error_handler(DatabaseError, unavailable)
    return pages


def _prepare(state: BlueprintSetupState) -> None:
    """Templates are compiled now, and not while someone waits for a page."""
    state.app.url_map.converters["name"] = _AnyName
    templates = state.app.jinja_env
    templates.trim_blocks = templates.lstrip_blocks = True
    for name in templates.list_templates():
        templates.get_template(name)
