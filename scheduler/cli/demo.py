"""The `demo` command."""

from typing import Annotated

import typer

from scheduler.cli.common import stop_signals

_NEXT_STEPS = """
What to try next:
  dispatchd solve day-10            solve this fleet's day by itself
  dispatchd init                    start a database of your own, and then:
  dispatchd fleet load FILE
  dispatchd forecast import FILE
  dispatchd run"""


def demo(
    hours: Annotated[
        int, typer.Option(min=1, max=8784, metavar="N", help="How many hours to commit.")
    ] = 24,
) -> None:
    """Watch the daemon at work, on a scratch database and a fast clock."""
    print("dispatchd demo: ten units with valve points and ramp limits.", flush=True)
    from scheduler.daemon.demo import run_demo

    with stop_signals() as received:
        run_demo(hours, lambda: bool(received))
    print(_NEXT_STEPS)
