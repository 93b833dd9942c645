"""Print requirements that hold each dependency at its lower bound, for `make lowest`."""

import re
import tomllib

from tests.support.paths import ROOT

if __name__ == "__main__":
    keys = tomllib.loads((ROOT / "pyproject.toml").read_text())
    extras = keys["project"]["optional-dependencies"].values()
    for requirement in [*keys["project"]["dependencies"], *(r for extra in extras for r in extra)]:
        print(re.sub(r">=([\w.]+).*", r"==\1", requirement))
    print(*keys["dependency-groups"]["test"], sep="\n")
