"""Writing a case as TOML."""

import re
import shlex
import textwrap
from collections.abc import Sequence
from pathlib import Path

import tomli_w
from pydantic import ValidationError

from scheduler.domain.calendar.times import iso
from scheduler.domain.cases.problem_keys import Keys
from scheduler.domain.fleet.network_keys import NetworkKeys
from scheduler.domain.records.runs import RunSummary

_WIDTH = 100
_NUMBERS = re.compile(r"\[\n((?: +(?:[-+.e\d]+|nan|inf),\n)+)( *)\]")
_A_LINE = 8  # numbers


def case_text(keys: Keys) -> str:
    if "network" in keys:
        keys = keys | {"network": _with_lines_set_apart(keys["network"])}
    return _NUMBERS.sub(_in_rows, tomli_w.dumps(keys))


def _in_rows(array: re.Match[str]) -> str:
    """The library gives each number a line."""
    numbers = array[1].split()
    indent = array[2]
    rows = [" ".join(numbers[k : k + _A_LINE]) for k in range(0, len(numbers), _A_LINE)]
    if len(rows) == 1:
        return f"[{rows[0].removesuffix(',')}]"
    return "[\n" + "".join(f"{indent}    {row}\n" for row in rows) + f"{indent}]"


def _with_lines_set_apart(network: Keys) -> Keys:
    """A line that is out throughout goes to `lines_out`, if the others still join the buses.

    A checker that knows nothing of outages then finds the right flows.
    """
    lines = network.get("lines", [])
    out = []
    for line in lines:
        if not any(line.get("available_mw", [1])):
            others = [other for other in lines if other is not line]
            if _joins_all(network["buses"], others):
                lines = others
                out.append(_as_built(line))
    return network | {"lines": lines, "lines_out": out} if out else network


def _as_built(line: Keys) -> Keys:
    return {key: value for key, value in line.items() if key != "available_mw"}


def _joins_all(buses: Sequence[Keys], lines: Sequence[Keys]) -> bool:
    names = [{"name": bus["name"]} for bus in buses]
    try:
        NetworkKeys.model_validate({"buses": names, "lines": list(map(_as_built, lines))})
    except ValidationError:
        return False
    return True


def run_header(
    run_id: int, run: RunSummary, count: int, flags: list[str], path: Path | None
) -> str:
    """Comments on where a case came from, and how to solve it as the run did."""
    file = shlex.quote(path.name) if path and path.name.isprintable() else "FILE"
    end = run.horizon_start + count * run.interval
    about = (
        f"Run {run_id} of fleet {run.fleet}, version {run.fleet_version}: a {run.kind} run made "
        f"at {iso(run.started_at)}, for {iso(run.horizon_start)} to {iso(end)}. It published a "
        f"schedule that is {run.status}, at a cost of {run.cost!r}, by the method {run.method}."
    )
    caveat = (
        "A run also starts from the last plan, and may stop at its time limit, so a solve can find "
        "another schedule. The published one comes from:"
    )
    lines = [
        *textwrap.wrap(about, _WIDTH - 2, break_on_hyphens=False),
        "",
        f"    dispatchd solve {file} {' '.join(flags)}",
        "",
        *textwrap.wrap(caveat, _WIDTH - 2),
        "",
        f"    dispatchd export --run {run_id} --format json",
    ]
    return "".join(f"# {line}".rstrip() + "\n" for line in lines) + "\n"
