"""Reading the settings: the defaults, then `config.toml`, then the environment."""

import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from scheduler.domain.errors import InputError
from scheduler.domain.validation import Location, explain
from scheduler.files.text import read_toml
from scheduler.settings import DatabaseSettings, Settings

DEFAULT_PATH = Path("config.toml")
_PREFIX = "DISPATCHD_"


class _Overridden(BaseSettings, Settings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_nested_delimiter="__")

    @classmethod
    def settings_customise_sources(cls, _settings: Any, *_: Any, **sources: Any) -> tuple[Any, ...]:  # type: ignore[override]
        return sources["env_settings"], sources["init_settings"]


def load_settings(path: Path | None = None) -> Settings:
    """Read `path`, or `config.toml` if there is one."""
    if path is None and DEFAULT_PATH.exists():
        path = DEFAULT_PATH
    values = read_toml(path) if path else {}

    def where(location: Location) -> str:
        variable = _PREFIX + "__".join(map(str, location)).upper()
        if variable in os.environ:
            return variable
        return f"{path or 'settings'}: {'.'.join(map(str, location))}"

    try:
        if path:
            _anchor_sqlite_path(values, path.parent)
        return _Overridden(**{key.lstrip("_"): value for key, value in values.items()})
    except ValidationError as error:
        raise explain(error, Settings, where) from None
    except SettingsError as error:
        raise InputError(f"environment: {error}; name a key as {_PREFIX}SECTION__KEY") from None


def _anchor_sqlite_path(values: dict[str, Any], folder: Path) -> None:
    """Make a relative path mean the same file wherever the command is run from."""
    values.setdefault("database", {})
    defaults = {"database": DatabaseSettings().url.get_secret_value(), "forecast": ""}
    for name, default in defaults.items():
        if isinstance(section := values.get(name), dict):
            scheme, _, file = str(section.get("url", default)).partition(":///")
            if scheme.startswith("sqlite") and file and not file.startswith((":", "file:", "/")):
                escaped = str(folder.resolve()).replace("%", "%25").replace("?", "%3F")
                section["url"] = f"{scheme}:///{Path(escaped, file)}"


def template() -> str:
    """The commented `config.toml`. A checkout has it at the root, and a wheel in the package."""
    here = Path(__file__).parents[1]
    path = next(p for p in (here / DEFAULT_PATH, here.parent / DEFAULT_PATH) if p.exists())
    return path.read_text(encoding="utf-8")
