"""Saying what went wrong: in JSON to a program, and in plain text to a browser."""

from pydantic import BaseModel, Field
from werkzeug import Response

_RETRY_SECONDS = 2


class Error(BaseModel):
    error: str
    parameter: str | None = Field(description="The one at fault, if the status is 400.")


def is_json_path(path: str) -> bool:
    return path.startswith("/api/") or path == "/openapi.json"


def error_response(path: str, status: int, message: str, parameter: str | None = None) -> Response:
    if is_json_path(path):
        body = Error(error=message, parameter=parameter).model_dump_json()
        response = Response(f"{body}\n", status, mimetype="application/json")
    else:
        response = Response(f"{message}\n", status, mimetype="text/plain")
    if status >= 500:  # nobody is there to reload a wall screen
        response.headers["Refresh"] = str(_RETRY_SECONDS)
    if status == 503:
        response.headers["Retry-After"] = str(_RETRY_SECONDS)
    return response
