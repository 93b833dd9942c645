"""The pages. A view takes what it needs from `visit.current_visit()`.

A header that a view sets, such as Content-Security-Policy, replaces the server's own.
"""

import flask

from scheduler.monitoring.page import status_page
from scheduler.monitoring.visit import current_visit


def blueprint() -> flask.Blueprint:
    pages = flask.Blueprint("pages", __name__)

    @pages.get("/")
    def present() -> str:
        return status_page(current_visit())

    return pages
