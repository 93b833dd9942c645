"""Dispatch rule 9 for one-off commands, which have no worker process to kill."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

import solvers
from scheduler.cycles.decision import SolveFailedError
from scheduler.cycles.dispatcher import Dispatcher, Prepared, Published
from scheduler.cycles.exiting import SOLVE_THREAD
from solvers.problem.arrays import Bools, Floats
from solvers.problem.solution import Solution


class SupervisedDispatcher(Dispatcher):
    """Solves in a thread, and leaves that behind `solver.grace_seconds` after the time limit."""

    def run(self, prepared: Prepared, solve: Callable[[Prepared], Solution]) -> Published:
        return super().run(prepared, lambda prepared: self._in_time(prepared, solve))

    def solve_here(self, prepared: Prepared) -> Solution:
        thread = threading.current_thread()
        return solvers.solve(
            prepared.plan.problem,
            self.settings.solver.options,
            prepared.plan.warm_start,
            table=prepared.table,
            control=thread.control if isinstance(thread, _Solve) else None,
        )

    def _in_time(self, prepared: Prepared, solve: Callable[[Prepared], Solution]) -> Solution:
        seconds = self.settings.solver.options.seconds + self.settings.solver.grace_seconds
        thread = _Solve(lambda: solve(prepared))
        thread.start()
        try:
            if not wait([thread.outcome], seconds).done:
                message = f"the solve overran its {seconds:g} s, and was abandoned"
                raise SolveFailedError(message, thread.best)
        finally:
            thread.control.stop.fill(1)
        thread.join()
        return thread.outcome.result()


class _Solve(threading.Thread):
    def __init__(self, work: Callable[[], Solution]) -> None:
        super().__init__(name=SOLVE_THREAD, daemon=True)
        self._work = work
        self.outcome = Future[Solution]()
        self.control = solvers.Control(on_schedule=self._note)
        self.best: tuple[Floats, Bools] | None = None

    def _note(self, schedule: Floats, online: Bools) -> None:
        self.best = schedule.copy(), online.copy()

    def run(self) -> None:
        try:
            self.outcome.set_result(self._work())
        except Exception as error:
            self.outcome.set_exception(error)
