"""Saying what went wrong: in JSON to a program, and in plain text to a browser."""

import json

from werkzeug import Response

RETRY_SECONDS = 2
_JSON_PATHS = ("/api/", "/openapi.json")


def error_response(path: str, status: int, message: str, parameter: str | None = None) -> Response:
    if path.startswith(_JSON_PATHS):
        body = json.dumps({"error": message, "parameter": parameter})
        response = Response(f"{body}\n", status, mimetype="application/json")
    else:
        response = Response(f"{message}\n", status, mimetype="text/plain")
    if status >= 500:  # nobody is there to reload a wall screen
        response.headers["Refresh"] = str(RETRY_SECONDS)
    if status == 503:
        response.headers["Retry-After"] = str(RETRY_SECONDS)
    return response
