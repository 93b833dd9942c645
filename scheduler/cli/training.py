"""The `train` command."""

import time

from scheduler.cli import solver_flags as flags
from scheduler.cli.common import Config, load_kernels, opened, progress_bar
from scheduler.domain.errors import InputError
from solvers.problem.options import Learner, Method


def train(
    learner: flags.Learner = None,
    step: flags.Step = None,
    episodes: flags.Episodes = None,
    noise: flags.Noise = None,
    memory_limit: flags.MemoryLimit = None,
    seed: flags.Seed = None,
    config: Config = None,
) -> None:
    """Learn and store the fleet's Q-table, for fast re-dispatch."""
    import solvers
    from scheduler.cycles.qtables import save_table
    from scheduler.store.inputs.fleets import load_fleet

    with opened(config) as (settings, database):
        options = settings.solver.with_flags(
            method=Method.QTABLE,
            refine=False,
            learner=learner,
            step_mw=step,
            episodes=episodes,
            noise=noise,
            memory_limit_mb=memory_limit,
            seed=seed,
        ).options
        with database.reading() as connection:
            version = load_fleet(connection, settings.fleet.name)
        if not version.fleet.has_fixed_costs:
            print(
                f"Fleet {settings.fleet.name} needs no Q-table: with prices, upkeep, CO2, stores, "
                "ties or a network, fast runs use the linear programme."
            )
            return
        units = version.fleet.generators
        if options.learner == Learner.EXACT and (noise or episodes):
            raise InputError("--noise and --episodes need a --learner other than exact")
        solvers.choose_step(units, options)  # a refusal need not wait for the kernels
        load_kernels(options)
        began = time.perf_counter()
        with progress_bar("Training") as advance:
            table = solvers.train_table(units, options, on_progress=advance)
        seconds = time.perf_counter() - began
        with database.writing() as connection:
            save_table(connection, settings.fleet.name, units, table)
    distance = solvers.table_distance(units, table)
    print(
        f"Stored the Q-table for version {version.number} of fleet {settings.fleet.name}: "
        f"{options.learner}, step {table.step_mw:g} MW, {table.q.nbytes / 1e6:,.1f} MB, "
        f"{seconds:.2f} s.\nIts choices cost {distance.mean:.4%} more than the exact table's "
        f"on average, and {distance.worst:.4%} more at worst."
    )
