"""The packages `scheduler` and `solvers` have common names, so a user's own file can hide one."""

import sys
from importlib.util import find_spec
from pathlib import Path


def require_own_packages() -> None:
    for name in ("scheduler", "solvers"):
        if name in sys.modules:
            location = getattr(sys.modules[name], "__file__", None)
        else:
            location = getattr(find_spec(name), "origin", None)
        ours = Path(__file__).parents[1] / name / "__init__.py"
        if location is not None and Path(location).resolve() != ours.resolve():
            theirs = Path(location).parent if location.endswith("__init__.py") else location
            raise ImportError(f"{theirs} hides dispatchd's own package {name!r}; rename it")
