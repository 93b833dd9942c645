"""The packages `scheduler` and `solvers` have common names, so a user's own file can hide one."""

import sys
from importlib.util import find_spec
from pathlib import Path


def require_own_packages() -> None:
    for name in ("scheduler", "solvers"):
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(find_spec(name), "origin", None)
        ours = Path(__file__).parents[1] / name / "__init__.py"
        if found is not None and Path(found).resolve() != ours.resolve():
            theirs = Path(found).parent if found.endswith("__init__.py") else found
            raise ImportError(f"{theirs} hides dispatchd's own package {name!r}; rename it")
