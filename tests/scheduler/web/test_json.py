"""The JSON API of a running daemon, and the token."""

import json
from base64 import b64encode

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import OpenAPIV31SpecValidator

from scheduler.domain.calendar.times import iso
from tests.support.commands import eventually
from tests.support.fleets import unit
from tests.support.site import fetch, get, hour
from tests.support.small_systems import BATTERY
from tests.support.standby import standby

TOKEN = "s3cr+t/of=the-site"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


class Client:
    """Holds every answer to the daemon's own description."""

    def __init__(self, url, **headers):
        self._url, self._headers = url, headers
        self.description = json.loads(fetch(f"{url}/api/v1/openapi.json", **headers)[1])

    def __call__(self, path, expected=200):
        status, text, headers = fetch(self._url + path, **self._headers)
        assert (status, headers["Content-Type"]) == (expected, "application/json"), text
        answer = json.loads(text, parse_constant=pytest.fail)
        responses = self.description["paths"][path.partition("?")[0]]["get"]["responses"]
        schema = responses[str(status)]["content"]["application/json"]["schema"]
        Draft202012Validator(
            schema | {"components": self.description["components"]},
            format_checker=Draft202012Validator.FORMAT_CHECKER,
        ).validate(answer)
        return answer

    def all(self, path, key):
        """Each answer's list, following `next`."""
        while path:
            answer = self(path)
            yield answer[key]
            path = answer["next"]


def test_the_json_follows_the_tables_and_an_operator(any_site, forks):
    site, now = any_site, ("--now", hour(1.5).isoformat())
    site.configure(http={"token": TOKEN}, day_ahead={"enabled": False})
    site.load(unit("coal", 0, 300), unit("<b>gas", 0, 50, price=50), storage=[BATTERY])
    site.forecast(100, 120, 140, 900)
    site.cycle(0)
    site.set_clock(1.5)
    with site.daemon() as daemon:
        api = Client(daemon.url, **BEARER)
        daemon.wait_for("run_published")
        assert site.run("outage", "coal", "--reason", "<i>leak", *now).status in (0, 3)
        limits = api("/api/v1/limits")
        assert limits == site.run("limits", "--json", *now).json
        assert [(own["name"], own["reason"]) for own in limits["limits"]] == [("coal", "<i>leak")]

        def coal():
            intervals = api("/api/v1/schedule?unit=coal")["intervals"]
            return [own["setpoint_mw"] for i in intervals for own in i["setpoints"]]

        eventually(lambda: coal() == [0, 0, 0])
        assert get(f"{daemon.url}/api/v1/schedule")[0] == 401
        assert TOKEN not in daemon.log.read_text()
    with standby(site, 1.5) as url:
        api = Client(url, **BEARER)
        intervals = api("/api/v1/schedule?from=-1d")["intervals"]
        runs = list(api.all("/api/v1/runs?limit=2", "runs"))
    assert [(i["interval_start"], i["committed"], i["demand_mw"]) for i in intervals] == [
        (iso(hour(k)), k < 2, mw) for k, mw in enumerate([100, 120, 140, 900])
    ]
    assert site.setpoints("current_schedule") == {
        own["unit"]: [i["setpoints"][k]["setpoint_mw"] for i in intervals]
        for k, own in enumerate(intervals[0]["setpoints"])
    }
    assert intervals[1]["setpoints"][-1]["limited_by"] == "outage"
    assert {"kind": "shortfall", "unit": None, "amount_mw": intervals[3]["shortfall_mw"]} in (
        intervals[3]["violations"]
    )
    ids = site.column("SELECT id FROM dispatch_run ORDER BY id DESC")
    assert (len(runs[0]), [run["id"] for part in runs for run in part]) == (2, ids)


def test_windows_paging_and_bad_parameters(site, forks):
    site.configure(schedule={"interval_minutes": 5, "horizon_hours": 60})
    site.configure(day_ahead={"enabled": False}, fleet={"timezone": "Europe/Amsterdam"})
    with standby(site, 0.3) as url:
        api = Client(url)
        OpenAPIV31SpecValidator(api.description).validate()
        assert json.loads(get(f"{url}/openapi.json")[1]) == api.description
        assert api("/api/v1/schedule")["intervals"] == api("/api/v1/runs")["runs"] == []
        assert api("/api/v1/limits") == {"limits": []}
    site.load(unit("coal", 0, 300))
    site.forecast(*[100] * 730, minutes=5)
    for hours in (0, 0.25, 0.5):
        site.cycle(hours)
    assert site.run("withdraw", "--from", "+10m", "--now", hour(0.3).isoformat()).status == 0
    with standby(site, 0.3) as url:
        api = Client(url)

        def minutes(query):
            intervals = api(f"/api/v1/schedule?{query}")["intervals"]
            return [(int(i["interval_start"][14:16]), i["committed"]) for i in intervals]

        assert minutes("to=+15m") == [(15, True), (20, False), (25, False), (30, False)]
        assert minutes("from=2026-03-01T01:04+01:00&to=01:20") == [(0, True), (15, True)]
        assert minutes("from=2026-03-01T00:22Z&to=2026-03-01+00:25") == [(20, False)]
        parts = list(api.all("/api/v1/schedule?to=+3d", "intervals"))
        assert [len(part) for part in parts] == [600, 120]
        assert parts[0][-1]["interval_end"] == parts[1][0]["interval_start"]
        for query, parameter, words in [
            ("schedule?from=soon", "from", "'soon' is not a time"),
            ("schedule?to=-1h", "to", "must be after `from`"),
            ("schedule?unit=col", "unit", "the nearest name is 'coal'"),
            ("schedule?unit=a%00", "unit", "control characters"),
            ("schedule?units=coal", "units", "did you mean unit?"),
            ("runs?limit=1001", "limit", "less than or equal to 1000"),
            ("runs?limit=1&limit=2", "limit", "more than once"),
            ("runs?before=x", "before", "must be a whole number"),
        ]:
            refusal = api(f"/api/v1/{query}", 400)
            assert (refusal["parameter"], words in refusal["error"]) == (parameter, True), refusal
        for method in ("POST", "PUT", "PATCH", "DELETE"):
            status, text, headers = fetch(f"{url}/api/v1/limits", method)
            assert (status, "GET" in headers["Allow"], "error" in json.loads(text)) == (405, 1, 1)
        status, text = get(f"{url}/api/v2/runs")
        assert (status, "error" in json.loads(text)) == (404, True)


def test_each_way_to_give_the_token(site, forks):
    site.configure(http={"token": TOKEN})

    def basic(password):
        return {"Authorization": "Basic " + b64encode(f"any:{password}".encode()).decode()}

    with standby(site, 0) as url:
        assert [get(url + path)[0] for path in ("/metrics", "/healthz", "/readyz")] == [
            200,
            200,
            503,
        ]
        status, _, headers = fetch(f"{url}/api/v1/runs?limit=1&token={TOKEN}")
        assert (status, headers["Location"]) == (303, "/api/v1/runs?limit=1")
        cookie, *flags = headers["Set-Cookie"].split("; ")
        assert ({"HttpOnly", "SameSite=Lax"} <= set(flags), TOKEN in cookie) == (True, False)
        wrong = [{}, basic(""), basic(TOKEN[:-1]), basic("é"), {"Cookie": f"{cookie}0"}]
        wrong += [{"Authorization": text} for text in ("Bearer", "Bearer é", "Basic é", TOKEN)]
        for path in ("/", "/api/v1/runs", "/openapi.json"):
            for headers in (BEARER, basic(TOKEN), {"Cookie": cookie}):
                status, text, _ = fetch(url + path, **headers)
                assert (status, TOKEN in text) == (200, False)
            assert {fetch(url + path, **headers)[0] for headers in wrong} == {401}
        status, _, headers = fetch(f"{url}/?token=wrong")
    assert (status, headers["Set-Cookie"]) == (401, None)
    assert headers["WWW-Authenticate"].startswith("Basic")
