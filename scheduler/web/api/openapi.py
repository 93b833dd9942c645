"""The OpenAPI description, made from the models that read the queries and write the answers."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from scheduler.web.api.endpoint import Endpoint, Model
from scheduler.web.errors import Error

_SCHEMA = "#/components/schemas/{model}"
_FAILURES = {
    "400": "A parameter is unknown, or its value is unusable.",
    "401": "The daemon has a token, and the request did not give it.",
    "503": "The database fails, or too many requests are waiting. Try again after Retry-After.",
}
_SECURITY = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "The setting `http.token`."},
    "basic": {"type": "http", "scheme": "basic", "description": "Any name, with it as password."},
}


def describe(endpoints: Sequence[Endpoint], *, has_token: bool) -> dict[str, Any]:
    models: list[type[BaseModel]] = [*(endpoint.answer for endpoint in endpoints), Error]
    _, schemas = models_json_schema([(m, "serialization") for m in models], ref_template=_SCHEMA)
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "dispatchd",
            "version": version("dispatchd"),
            "description": "Read-only. Times are UTC. A later release may add keys.",
        },
        "paths": {endpoint.path: {"get": _operation(endpoint)} for endpoint in endpoints},
        "components": {"schemas": schemas["$defs"], "securitySchemes": _SECURITY},
        "security": [{name: []} for name in _SECURITY if has_token],
    }


def _operation(endpoint: Endpoint) -> dict[str, Any]:
    return {
        "operationId": endpoint.name,
        "summary": endpoint.summary,
        "parameters": list(_parameters(endpoint.query)),
        "responses": {
            "200": _response(f"{endpoint.summary}.", endpoint.answer),
            **{status: _response(meaning, Error) for status, meaning in _FAILURES.items()},
        },
    }


def _parameters(query: type[Model]) -> Iterator[dict[str, Any]]:
    for name, schema in query.model_json_schema()["properties"].items():
        if "anyOf" in schema:  # a query has no null: the parameter is left out
            schema |= schema.pop("anyOf")[0]
            del schema["default"]
        description = schema.pop("description")
        yield {"name": name, "in": "query", "description": description, "schema": schema}


def _response(description: str, model: type) -> dict[str, Any]:
    schema = {"$ref": _SCHEMA.format(model=model.__name__)}
    return {"description": description, "content": {"application/json": {"schema": schema}}}
