"""What every path of the API has: a model of its query, and one of its answer."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any
from urllib.parse import urlencode

import flask
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, ValidationError, WithJsonSchema
from werkzeug import Response

from scheduler.domain.calendar.times import iso
from scheduler.domain.errors import InputError
from scheduler.domain.validation import in_words, suggestion
from scheduler.web.errors import error_response
from scheduler.web.visit import Visit, current_visit

PREFIX = "/api/v1"
Time = Annotated[
    datetime, PlainSerializer(iso), WithJsonSchema({"type": "string", "format": "date-time"})
]
Next = Annotated[
    str | None, Field(description="The path and query that give the rest; null if there is none.")
]


class Model(BaseModel):
    """A field's docstring is its description. A number that is not finite is written as null."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True, from_attributes=True)


class ParameterError(InputError):
    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(message)
        self.parameter = parameter


@dataclass(frozen=True)
class Endpoint:
    name: str
    summary: str
    query: type[Model]
    answer: type[Model]
    read: Callable[[Visit, Any], Model]

    @property
    def path(self) -> str:
        return f"{PREFIX}/{self.name}"

    def respond(self) -> Response:
        try:
            answer = self.read(current_visit(), self._parsed_query())
        except ParameterError as error:
            return error_response(self.path, 400, str(error), error.parameter)
        return Response(f"{answer.model_dump_json()}\n", mimetype="application/json")

    def _parsed_query(self) -> Model:
        """A mistyped parameter is refused, since the answer without it would pass for right."""
        known = [field.alias or name for name, field in self.query.model_fields.items()]
        for name, values in flask.request.args.lists():
            if name not in known:
                raise ParameterError(name, f"{name}: is not a parameter{suggestion(name, known)}")
            if len(values) > 1:
                raise ParameterError(name, f"{name}: is given more than once")
        try:
            return self.query.model_validate(flask.request.args.to_dict())
        except ValidationError as error:
            finding = error.errors()[0]
            name = str(finding["loc"][0])
            raise ParameterError(name, f"{name}: {in_words(finding, self.query)}") from None


def next_path(**changed: object) -> str:
    """This request's, with some parameters changed."""
    query = urlencode(flask.request.args.to_dict() | changed, safe=":")
    return f"{flask.request.path}?{query}"
