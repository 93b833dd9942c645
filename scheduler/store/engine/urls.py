"""A database's URL: checked, and shown without its secrets."""

import re

import sqlalchemy as sa

from scheduler.domain.errors import InputError

_DRIVERS = {
    "sqlite": "sqlite",
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mariadb": "mysql+pymysql",
    "mysql": "mysql+pymysql",
}


def parse_url(text: str, key: str) -> sa.URL:
    """`key` names the setting in messages."""
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(
            f"{key} is not a URL such as sqlite:///dispatchd.db or "
            "postgresql://user:password@host/database"
        ) from None
    if (driver := _DRIVERS.get(url.get_backend_name())) is None:
        raise InputError(f"{key} must start with sqlite, postgresql or mariadb")
    if driver == "sqlite" and url.database in (None, "", ":memory:"):
        raise InputError(f"{key} must name a file, as in sqlite:///dispatchd.db")
    if driver != "sqlite" and re.search(r"://[^:/]*:[^@]*@.*@", text):
        raise InputError(f"{key}: write an @ in the password as %40")
    for option, values in url.normalized_query.items():
        if len(values) > 1 and option not in ("host", "port"):
            raise InputError(f"{key} gives the option {option} more than once")
    return url.set(drivername=driver)


def address(url: sa.URL) -> str:
    if (dialect := url.get_backend_name()) == "sqlite":
        return str(url.database)
    host = (url.host or "").rpartition("@")[2]
    return f"{dialect}://{host}{f':{url.port}' if url.port else ''}/{url.database or ''}"


def without_secrets(text: str, url: sa.URL) -> str:
    in_query = [
        value for key, values in url.normalized_query.items() if "pass" in key for value in values
    ]
    for secret in filter(None, [url.password, *in_query]):
        text = text.replace(secret, "***")
    return text
