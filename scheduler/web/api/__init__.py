"""The read-only JSON API."""

import functools
import json

import flask

from scheduler.web.api import limits, runs, schedule
from scheduler.web.api.endpoint import PREFIX
from scheduler.web.api.openapi import describe
from scheduler.web.visit import current_visit

ENDPOINTS = (schedule.ENDPOINT, runs.ENDPOINT, limits.ENDPOINT)


def blueprint() -> flask.Blueprint:
    api = flask.Blueprint("api", __name__)
    for endpoint in ENDPOINTS:
        api.add_url_rule(endpoint.path, endpoint.name, endpoint.respond)

    @api.get("/openapi.json")
    @api.get(f"{PREFIX}/openapi.json")
    def description() -> flask.Response:
        has_token = current_visit().settings.http.token is not None
        return flask.Response(_description(has_token), mimetype="application/json")

    return api


@functools.cache
def _description(has_token: bool) -> str:
    return json.dumps(describe(ENDPOINTS, has_token=has_token), indent=2, allow_nan=False)
