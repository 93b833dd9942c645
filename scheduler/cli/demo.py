"""The `demo` command."""

from enum import StrEnum
from typing import Annotated

import typer

from scheduler.cli.common import stop_signals

_NEXT_STEPS = """
What to try next:
  dispatchd solve {fleet:<17} solve this fleet's day by itself
  dispatchd init                    start a database of your own, and then:
  dispatchd fleet load FILE
  dispatchd forecast import FILE
  dispatchd run"""


class Demo(StrEnum):
    DAY_10 = "day-10"
    ISLAND = "island"


_TITLES = {
    Demo.DAY_10: "ten units with valve points and ramp limits",
    Demo.ISLAND: "an island with four diesels, sun, wind and a battery",
}


def demo(
    fleet: Annotated[Demo, typer.Argument(help="Which bundled fleet.")] = Demo.DAY_10,
    hours: Annotated[
        int, typer.Option(min=1, max=8784, metavar="N", help="How many hours to commit.")
    ] = 24,
) -> None:
    """Watch the daemon at work, on a scratch database and a fast clock."""
    print(f"dispatchd demo: {_TITLES[fleet]}.", flush=True)
    from scheduler.daemon.demo import run_demo

    with stop_signals() as received:
        run_demo(fleet, hours, lambda: bool(received))
    print(_NEXT_STEPS.format(fleet=fleet))
