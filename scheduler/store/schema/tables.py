"""The tables as queries see them. The migrations create them; a test holds the two together."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import mysql

from scheduler.domain.validation import MAX_NAME_LENGTH
from scheduler.store.engine.sqltime import UtcTime

metadata = sa.MetaData()
WORD_LENGTH = 32

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_NAME = sa.String(MAX_NAME_LENGTH)
_WORD = sa.String(WORD_LENGTH)
_TIME = UtcTime()
_MW = _NUMBER = sa.Double[float]()
_BLOB = sa.LargeBinary().with_variant(mysql.LONGBLOB(), "mysql")
_COSTS = ("fuel_cost", "start_cost", "upkeep_cost", "co2_cost", "trade_cost")


def _table(
    name: str,
    *,
    key: dict[str, Any],
    required: dict[str, Any] | None = None,
    optional: dict[str, Any] | None = None,
) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        *(sa.Column(c, kind, primary_key=True, autoincrement=c == "id") for c, kind in key.items()),
        *(sa.Column(c, kind, nullable=False) for c, kind in (required or {}).items()),
        *(sa.Column(c, kind) for c, kind in (optional or {}).items()),
    )


forecast = _table(
    "demand_forecast",
    key={"id": _ID},
    required={"fleet": _NAME, "interval_start": _TIME, "issued_at": _TIME},
    optional={"demand_mw": _MW, "reserve_mw": _MW},
)
availability = _table(
    "unit_availability",
    key={"id": _ID},
    required={"fleet": _NAME, "unit": _NAME, "starts_at": _TIME, "issued_at": _TIME},
    optional={"ends_at": _TIME, "min_mw": _MW, "max_mw": _MW},
)
telemetry = _table(
    "unit_telemetry",
    key={"id": _ID},
    required={"fleet": _NAME, "unit": _NAME, "measured_at": _TIME},
    optional={"output_mw": _MW, "stored_mwh": _NUMBER},
)


def _series(table: str, name: str, value: str) -> sa.Table:
    required = {"fleet": _NAME, name: _NAME, "interval_start": _TIME, "issued_at": _TIME}
    return _table(table, key={"id": _ID}, required=required, optional={value: _NUMBER})


price_forecast = _series("price_forecast", "name", "price")
inflow_forecast = _series("inflow_forecast", "unit", "inflow_mw")
bus_forecast = _series("bus_demand_forecast", "bus", "demand_mw")
line_availability = _table(
    "line_availability",
    key={"id": _ID},
    required={"fleet": _NAME, "line": _NAME, "starts_at": _TIME, "issued_at": _TIME},
    optional={"ends_at": _TIME, "max_mw": _MW},
)
fleet = _table(
    "dispatch_fleet",
    key={"fleet": _NAME},
    optional={
        "last_run_id": _ID,  # the last to commit or advise
        "plan_run_id": _ID,  # the one whose advice is current
        "inputs_digest": sa.String(64),  # of the forecast and availability that it was planned on
        "lease_holder": sa.String(255),
        "lease_token": _WORD,
        "lease_expires_at": _TIME,
    },
)
fleet_version = _table(
    "dispatch_fleet_version",
    key={"fleet": _NAME, "version": sa.Integer},
    required={"definition": sa.Text().with_variant(mysql.LONGTEXT(), "mysql"), "loaded_at": _TIME},
)
q_table = _table(
    "dispatch_q_table",
    key={"fleet": _NAME, "digest": sa.String(64), "part": sa.Integer},
    required={"content": _BLOB, "trained_at": _TIME},
)
run = _table(
    "dispatch_run",
    key={"id": _ID},
    required={
        "fleet": _NAME,
        **dict.fromkeys(("kind", "status", "method"), _WORD),
        **dict.fromkeys(("started_at", "published_at", "horizon_start"), _TIME),
        **dict.fromkeys(
            ("interval_minutes", "committed_intervals", "missed_intervals"), sa.Integer
        ),
    },
    optional={
        **dict.fromkeys(("cost", "lower_bound", "gap", "solve_seconds"), _NUMBER),
        **dict.fromkeys(("stop_reason", "fallback", "ramp_source"), _WORD),
        "fleet_version": sa.Integer,
        "seed": sa.BigInteger,
        "error": sa.Text,
        "withdrawn_intervals": sa.Integer,  # the last so many of those that it committed
        "last_action_id": _ID,  # the newest of the operators' that it knew of
    },
)
interval_result = _table(
    "interval_result",
    key={"run_id": _ID, "interval_start": _TIME},
    required={
        **dict.fromkeys(("demand_mw", "reserve_mw", "loss_mw", "shortfall_mw", "surplus_mw"), _MW),
        "held_reserve_mw": _MW,
        "cost": _NUMBER,
        "demand_source": _WORD,
    },
    optional=dict.fromkeys(("price", *_COSTS, "co2_t", "curtailed_mw"), _NUMBER),
)
interval_price = _table(
    "interval_price",
    key={"run_id": _ID, "interval_start": _TIME, "name": _NAME},
    required={"price": _NUMBER, "source": _WORD},
    optional={"given_for": _TIME},
)
line_flow = _table(
    "line_flow",
    key={"run_id": _ID, "interval_start": _TIME, "line": _NAME},
    required={"flow_mw": _MW},
    optional={"max_mw": _MW, "shadow_price": _NUMBER},
)
bus_price = _table(
    "bus_price",
    key={"run_id": _ID, "interval_start": _TIME, "bus": _NAME},
    optional={"price": _NUMBER},
)
violation = _table(
    "dispatch_violation",
    key={"id": _ID},
    required={"run_id": _ID, "interval_start": _TIME, "kind": _WORD, "amount_mw": _MW},
    optional={"unit": _NAME},
)
notice = _table(
    "dispatch_notice",
    key={"id": _ID},
    required={"run_id": _ID, "kind": _WORD, "message": sa.Text},
    optional={"interval_start": _TIME, "unit": _NAME},
)
ramp_origin = _table(
    "dispatch_ramp_origin",
    key={"run_id": _ID, "unit": _NAME},
    required={"source": _WORD},
    optional={"output_mw": _MW, "measured_at": _TIME, "measured_mw": _MW},
)
store_origin = _table(
    "dispatch_store_origin",
    key={"run_id": _ID, "unit": _NAME},
    required={
        "fleet": _NAME,
        "source": _WORD,
        "stored_mwh": _NUMBER,
        "known_at": _TIME,
        "known_mwh": _NUMBER,
    },
    optional={"aim_mwh": _NUMBER},
)
warm_start = _table("dispatch_warm_start", key={"run_id": _ID}, required={"content": _BLOB})
problem = _table("dispatch_problem", key={"run_id": _ID}, required={"content": _BLOB})
commitment = _table(
    "dispatch_commitment",
    key={"fleet": _NAME, "interval_start": _TIME, "revision": sa.Integer, "unit": _NAME},
    required={"setpoint_mw": _MW, "run_id": _ID},
    optional={
        "limited_by": _WORD,
        "online": sa.Boolean,
        "status_since": _TIME,
        "stored_mwh": _NUMBER,
        "limiting_line": _NAME,
        "withdrawn_by": _ID,
    },
)
advice = _table(
    "dispatch_advice",
    key={"run_id": _ID, "interval_start": _TIME, "unit": _NAME},
    required={"setpoint_mw": _MW},
    optional={"online": sa.Boolean, "stored_mwh": _NUMBER},
)
unit_event = _table(
    "dispatch_unit_event",
    key={"run_id": _ID, "interval_start": _TIME, "unit": _NAME},
    required={"fleet": _NAME, "event": _WORD, "firm": sa.Boolean, "committed": sa.Boolean},
)
day_ahead = _table(
    "dispatch_day_ahead", key={"fleet": _NAME, "day": sa.Date}, required={"run_id": _ID}
)
operator_action = _table(
    "operator_action",
    key={"id": _ID},
    required={"fleet": _NAME, "action": _WORD, "actor": _NAME, "acted_at": _TIME},
    optional={
        **dict.fromkeys(("starts_at", "ends_at", "holds_until"), _TIME),
        **dict.fromkeys(("unit", "line"), _NAME),
        "reason": sa.Text,
        "mw": _MW,
        "lifted_by": _ID,
    },
)
