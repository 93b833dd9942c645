"""Years of five-minute history, written by the database itself in a few statements a month."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from scheduler.domain.calendar.times import EPOCH
from scheduler.domain.fleet.fleet import Fleet
from scheduler.store.engine.database import Database
from scheduler.store.inputs.fleets import save_fleet

STEP = timedelta(minutes=5)
PER_DAY = 288
_AT_ONCE = 30 * PER_DAY
_NUMBERS = {  # a table with the column `seq`
    "sqlite": "(WITH RECURSIVE n(seq) AS (SELECT {0} UNION ALL SELECT seq + 1 FROM n "
    "WHERE seq < {1}) SELECT seq FROM n)",
    "postgresql": "(SELECT generate_series({0}, {1}) AS seq)",
    "mysql": "(SELECT CAST(seq AS SIGNED) AS seq FROM seq_{0}_to_{1})",
}
_TIME = {  # of the interval with a number, counted from 1970
    "sqlite": "datetime(300 * ({}), 'unixepoch')",
    "postgresql": "to_timestamp(300.0 * ({}))",
    "mysql": "TIMESTAMP '1970-01-01 00:00:00' + INTERVAL 5 * ({}) MINUTE",
}


def fleet_of(count: int) -> Fleet:
    """G0 runs for the second half of each UTC day, and the others always."""
    units = [
        {"name": f"G{i}", "min_mw": 10, "max_mw": 100, "cost": {"linear": 10}, "fuel_price": "gas"}
        for i in range(count)
    ]
    units[0] |= {"switchable": True, "start_cost": [[0, 100], [6, 300]]}
    return Fleet.model_validate({"units": units, "prices": {"gas": 2}})


def fill(database: Database, count: int, start: datetime, end: datetime) -> None:
    """With `count` units. A run's id is its interval's number, and the last day is unpruned."""
    first, last = (start - EPOCH) // STEP, (end - EPOCH) // STEP - 1
    with database.writing() as connection:
        save_fleet(connection, "main", fleet_of(count))
    for since in range(first, last + 1, _AT_ONCE):
        _run(database, _statements(database.dialect, count, since, min(since + _AT_ONCE - 1, last)))
    numbers, time = _NUMBERS[database.dialect].format, _TIME[database.dialect].format
    advised = f"{numbers(last - PER_DAY + 1, last)} k CROSS JOIN {numbers(1, PER_DAY - 1)} a"
    ahead = f"{numbers(last + 1, last + 2 * PER_DAY)} k"
    statements = [
        _results(time("k.seq + a.seq"), count, advised),
        _forecasts(time("k.seq"), count, ahead),
        f"UPDATE dispatch_fleet SET last_run_id = {last}",
    ]
    if database.dialect == "postgresql":
        statements.append(f"SELECT setval('dispatch_run_id_seq', {last})")
    _run(database, statements)


def _run(database: Database, statements: list[str]) -> None:
    with database.writing() as connection:
        for statement in statements:
            connection.execute(sa.text(statement.replace(":", r"\:")))


def _insert(table: str, source: str, /, **columns: object) -> str:
    values = ", ".join(map(str, columns.values()))
    return f"INSERT INTO {table} ({', '.join(columns)}) SELECT {values} FROM {source}"


def _forecasts(at: str, count: int, source: str) -> str:
    return _insert(
        "demand_forecast", source, fleet="'main'", interval_start=at, demand_mw=50 * count
    )


def _results(at: str, count: int, source: str) -> str:
    zeros = dict.fromkeys(
        ("reserve_mw", "held_reserve_mw", "loss_mw", "shortfall_mw", "surplus_mw"), 0
    )
    values = {"demand_mw": 50 * count, "cost": 1000 * count / 12, "price": 20, **zeros}
    keys = {"run_id": "k.seq", "interval_start": at, "demand_source": "'forecast'"}
    return _insert("interval_result", source, **keys, **values)


def _statements(dialect: str, count: int, first: int, last: int) -> list[str]:
    numbers, at = _NUMBERS[dialect].format, _TIME[dialect].format("k.seq")
    each, half = f"{numbers(first, last)} k", PER_DAY // 2
    by_unit = f"{each} CROSS JOIN {numbers(0, count - 1)} u ORDER BY k.seq"
    name = "concat('G', u.seq)" if dialect == "mysql" else "'G' || u.seq"
    is_on = f"(u.seq > 0 OR k.seq % {PER_DAY} >= {half})"
    mw, fleet = f"CASE WHEN {is_on} THEN 40 + (k.seq + u.seq) % 21 ELSE 0 END", {"fleet": "'main'"}
    own, of_unit = {"run_id": "k.seq", "interval_start": at}, {"unit": name, **fleet}
    run = dict.fromkeys(("started_at", "published_at", "horizon_start"), at) | fleet
    run |= {"kind": "'rolling'", "status": "'optimal'", "method": "'auto'", "fleet_version": 1}
    run |= {"interval_minutes": 5, "committed_intervals": 1, "missed_intervals": 0, "id": "k.seq"}
    told = {"revision": 0, "setpoint_mw": mw, "online": is_on}
    told["status_since"] = _TIME[dialect].format(f"k.seq - k.seq % {half}")
    event = {"unit": "'G0'", "firm": "TRUE", "committed": "TRUE", **fleet}
    event["event"] = f"CASE WHEN k.seq % {PER_DAY} = 0 THEN 'stop' ELSE 'start' END"
    price = {"name": "'gas'", "price": 2, "source": "'fleet'"}
    notice = {"kind": "'forecast_interpolated'", "message": "'interpolated'"}
    hourly = f"{each} WHERE k.seq % 12 = 0"
    return [
        _insert("dispatch_run", each, **run),
        _insert("dispatch_commitment", by_unit, **own, **of_unit, **told),
        _insert("unit_telemetry", by_unit, **of_unit, measured_at=at, output_mw=mw),
        _results(at, count, each),
        _forecasts(at, count, each),
        _insert("interval_price", each, **own, **price),
        _insert("dispatch_unit_event", f"{each} WHERE k.seq % {half} = 0", **own, **event),
        _insert("dispatch_notice", hourly, **own, **notice),
        _insert("dispatch_violation", hourly, **own, kind="'reserve'", amount_mw=1),
    ]
