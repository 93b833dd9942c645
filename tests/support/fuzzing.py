"""Each parser of users' files with samples for it, and a way to damage those at random.

`python -m tests.support.fuzzing PARSER SECONDS [SEED]` runs one for as long as is wanted.
"""

import contextlib
import io
import json
import logging
import os
import random
import re
import sys
import tempfile
import time
from pathlib import Path

import openpyxl
import tomli_w

from scheduler.domain.errors import InputError
from scheduler.files.cases import read_case, read_fleet
from scheduler.files.demand import read_demand
from scheduler.files.hints import Hints
from scheduler.files.limits.availability import read_limits
from scheduler.files.named_series import read_bus_demand, read_inflow, read_prices
from tests.scheduler.files import (
    test_layouts,
    test_limits,
    test_matpower,
    test_named_series,
    test_pypsa,
    test_starts,
    test_tables,
    test_unit_tables,
)
from tests.support.reading import FLEET, HOUR, ISLAND, saved

_WORDS = (
    "", "0", "-1", "1e999", "1e-320", "nan", "inf", "9" * 30, "n/a", "²", "24:00", "25", "02:00*",
    "2027-03-28", "2027-10-31", "1900-01-01", "9999-12-31", "Total", "(kW)", "(%)", "UTC", "+14:00",
    '"', ",", ";", "\t", "\n", "[", "]", "(", "%{", "...", "=", "\x00", "é", "万", "True",
)  # fmt: skip


def _quiet(_):
    pass


def _cases_of(test):
    return test.pytestmark[0].args[1]


def _hinted(reader, *first):
    def read(content, hints):
        reader(saved(content), *first, HOUR, Hints(timezone="Europe/Berlin", **hints), _quiet)

    return read


def _workbook():
    book, packed = openpyxl.Workbook(), io.BytesIO()
    for line in test_layouts.PLAIN.split():
        book.active.append(line.split(","))
    book.save(packed)
    return packed.getvalue()


def _series():
    demand = _hinted(read_demand)
    for content, hints in _cases_of(test_layouts.test_a_layout_reads_as_the_plain_file_does):
        yield demand, content, hints
    for labels in _cases_of(test_layouts.test_a_column_for_each_hour):
        days = ([date, *test_layouts.DAY] for date in ("2027-03-28", "2027-10-31"))
        yield demand, test_layouts.by_hour(labels, *days), {}
    yield demand, "Date,HE,load,DSTFlag\n2027-10-31,3,1,N\n2027-10-31,3,2,Y\n2027-10-31,4,3,N", {}
    yield demand, _workbook(), {}
    for content, hints, _ in _cases_of(test_named_series.test_prices_in_any_layout_and_unit):
        yield _hinted(read_prices, FLEET), content, {k: v for k, v in hints.items() if v}
    for content, _ in _cases_of(test_named_series.test_inflow):
        yield _hinted(read_inflow, FLEET), content, {}
    for content in _cases_of(test_named_series.test_demand_by_bus):
        yield _hinted(read_bus_demand, FLEET), content, {}


def _limits():
    for test in (test_limits.test_a_list_in_any_layout, test_limits.test_a_series_of_caps):
        for content, hints in _cases_of(test):
            hints = {key: value for key, value in hints.items() if key != "timezone"}
            yield _hinted(read_limits, FLEET), content, hints


def _table(content, _):
    read_fleet(saved(content), Hints(), _quiet, starts=True, readings=True)


def _in_folder(folder, tables):
    def read(content, name):
        for own, text in (tables | {name: content}).items():
            saved(text, f"{folder}/{own}.csv")
        read_fleet(folder, Hints(), _quiet, starts=True, network=True)

    return [(read, content, name) for name, content in tables.items()]


def _tables():
    test = test_unit_tables.test_a_column_is_read_in_the_unit_of_its_heading
    for headings, cells, _ in _cases_of(test):
        yield _table, f"{test_unit_tables.HEAD},{headings}\nA,50,200,{cells}\nB,0,150,{cells}", {}
    yield from ((_table, content, {}) for content in (test_starts.TABLE, test_unit_tables.GEN))
    yield from _in_folder("rts", test_unit_tables.FOLDER)
    yield from _in_folder("pypsa", test_pypsa.EXPORT)


def _case(content, ending):
    with contextlib.suppress(InputError):
        read_fleet(saved(content, f"case.{ending}"), Hints(), _quiet, starts=True)
    read_case(f"case.{ending}", _quiet, network=True)


def _cases():
    texts = _cases_of(test_matpower.test_the_matrices_are_those_that_matlab_would_end_with)
    for text in (*texts, test_matpower.GRID, test_tables.MATPOWER):
        yield _case, text, "m"
    yield _case, json.dumps(test_starts.PGLIB), "json"
    zoned = [ISLAND["units"][0] | {"prohibited_mw": [[40, 60], [190, 210]]}, *ISLAND["units"][1:]]
    lists = {"units": zoned, "demand_mw": [90, 99], "prices": {"spot": [4, 5], "gas": 3}}
    yield _case, tomli_w.dumps(ISLAND | lists), "toml"


PARSERS = {"series": _series, "limits": _limits, "tables": _tables, "cases": _cases}


def samples(parser):
    """Each is a function, the bytes of a file for it, and what else it is told."""
    return [(f, c.encode() if isinstance(c, str) else c, told) for f, c, told in PARSERS[parser]()]


def damaged(content, rng):
    tokens = re.findall(rb"[\w.]+|[^\w.]", content)
    for _ in range(rng.randint(1, 4)):
        at, (first, last) = (
            rng.randrange(len(tokens) + 1),
            sorted(rng.choices(range(len(tokens) + 1), k=2)),
        )
        word = rng.choice(
            [rng.choice(_WORDS).encode(), rng.choice(tokens or [b""]), rng.randbytes(1)]
        )
        how = rng.random()
        if how < 0.8:
            tokens[at : at + (how < 0.6)] = [word]
        else:
            tokens[at : at + 20] = tokens[first:last][:200] if how < 0.9 else []
    return b"".join(tokens)


def is_read(read, content, told):
    """False for a refusal. Any other exception is a fault."""
    try:
        read(content, told)
    except InputError:
        return False
    return True


if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())
    logging.disable()
    rng, own = random.Random("".join(sys.argv[3:])), samples(sys.argv[1])
    deadline, count = time.monotonic() + float(sys.argv[2]), 0
    print(f"The last input is kept in {Path.cwd()}")
    while time.monotonic() < deadline:
        read, content, told = rng.choice(own)
        is_read(read, damaged(content, rng), told)
        count += 1
    print(f"{count:,} inputs, and no fault")
