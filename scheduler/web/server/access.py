"""The token that guards pages and JSON."""

import hashlib
import hmac
from datetime import timedelta
from urllib.parse import quote, urlencode

from werkzeug import Request, Response

from scheduler.web.errors import error_response, is_json_path

_PARAMETER = "token"
_COOKIE_LIFE = timedelta(days=400)  # the longest that browsers allow


class Guard:
    def __init__(self, token: str, fleet: str) -> None:
        self._token = token
        # A browser shares cookies between a host's ports, where other fleets have other tokens.
        self._cookie_name = f"dispatchd-{hashlib.sha256(fleet.encode()).hexdigest()[:8]}"
        self._cookie = hmac.new(token.encode(), b"dispatchd cookie", "sha256").hexdigest()

    def intercept(self, request: Request) -> Response | None:
        """The answer to a request that is not to be passed on."""
        if _PARAMETER in request.args:
            given = request.args[_PARAMETER].replace(" ", "+")  # a token has no spaces
            if _is_same(given, self._token):
                return self._remember(request)
        elif _is_same(_credential(request), self._token) or _is_same(
            request.cookies.get(self._cookie_name, ""), self._cookie
        ):
            return None
        how = "in the header `Authorization: Bearer`"
        if not is_json_path(request.path):
            how = "as the password, with any name, or open /?token=TOKEN once"
        response = error_response(request.path, 401, f"give the token {how}")
        for scheme in ("Basic", "Bearer"):
            response.headers.add("WWW-Authenticate", f'{scheme} realm="dispatchd"')
        return response

    def _remember(self, request: Request) -> Response:
        """Trade the token for a cookie, and take it out of the address bar."""
        query = urlencode(
            [pair for pair in request.args.items(multi=True) if pair[0] != _PARAMETER]
        )
        location = quote(request.path) + (f"?{query}" if query else "")
        response = Response(status=303, headers={"Location": location})
        response.set_cookie(
            self._cookie_name, self._cookie, _COOKIE_LIFE, httponly=True, samesite="Lax"
        )
        return response


def _credential(request: Request) -> str:
    scheme, _, rest = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return rest.strip()
    try:
        basic = request.authorization if scheme.lower() == "basic" else None
    except ValueError:  # it is not ASCII
        return ""
    return (basic and basic.password) or ""


def _is_same(given: str, secret: str) -> bool:
    """Digests have one length, so the time taken tells nothing, not even the secret's."""
    digests = (hashlib.sha256(text.encode(errors="replace")).digest() for text in (given, secret))
    return hmac.compare_digest(*digests)
