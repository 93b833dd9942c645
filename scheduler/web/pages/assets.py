"""The style sheet and the scripts. Bokeh's come from its installed package."""

import functools
import gzip
import hashlib
from dataclasses import dataclass
from importlib.metadata import distribution
from pathlib import Path

import flask

_TYPES = {".css": "text/css", ".js": "text/javascript"}
_BOKEH = "bokeh/server/static/js/bokeh.min.js"
_FOR_EVER = "private, max-age=31536000, immutable"  # the address changes with the content


@dataclass(frozen=True)
class Assets:
    plain: dict[str, bytes]
    compressed: dict[str, bytes]
    digest: str


@functools.cache
def assets() -> Assets:
    """Bokeh is not imported, which would take a second and is of no use here."""
    paths = sorted(Path(__file__).with_name("static").iterdir())
    paths.append(Path(str(distribution("bokeh").locate_file(_BOKEH))))
    plain = {path.name: path.read_bytes() for path in paths if path.suffix in _TYPES}
    return Assets(
        plain=plain,
        compressed={name: gzip.compress(content, 6) for name, content in plain.items()},
        digest=hashlib.sha256(b"".join(plain.values())).hexdigest()[:12],
    )


def asset(digest: str, name: str) -> flask.Response:
    files = assets()
    if digest != files.digest or name not in files.plain:
        flask.abort(404)
    response = flask.Response(files.plain[name], mimetype=_TYPES[Path(name).suffix])
    if flask.request.accept_encodings["gzip"]:
        response.set_data(files.compressed[name])
        response.content_encoding = "gzip"
    response.headers.update({"Cache-Control": _FOR_EVER, "Vary": "Accept-Encoding"})
    return response
