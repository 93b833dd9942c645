"""The mathematics of dispatch: arrays in, arrays out. Internal to dispatchd.

The service uses only the names here and the types in `solvers.problem`. Each name is imported on
first use, since numba and HiGHS take a second to load and `dispatchd --help` needs neither.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from solvers.dispatch.qlearning.table import choose_step as choose_step
    from solvers.dispatch.qlearning.table import lay_out as lay_out
    from solvers.dispatch.qlearning.table import table_digest as table_digest
    from solvers.kernels.costs import is_convex as is_convex
    from solvers.kernels.pins.pinned_unit import allowed_mw as allowed_mw
    from solvers.kernels.pins.pinned_unit import under_derates_mw as under_derates_mw
    from solvers.kernels.pins.trajectories import find_trajectories as find_trajectories
    from solvers.pipeline.compiling import Compilation as Compilation
    from solvers.pipeline.control import Control as Control
    from solvers.pipeline.quick import fast_plan as fast_plan
    from solvers.pipeline.quick import without_compiling as without_compiling
    from solvers.pipeline.quick import without_search as without_search
    from solvers.pipeline.search import solve as solve
    from solvers.pipeline.starts import reaches_final as reaches_final
    from solvers.pipeline.training import table_distance as table_distance
    from solvers.pipeline.training import train_table as train_table
    from solvers.pipeline.warmup import warm_up as warm_up
    from solvers.runtime.kernel_cache import cache_folder as cache_folder
    from solvers.runtime.kernel_cache import is_compiled as is_compiled
    from solvers.verify.schedule import verify_schedule as verify_schedule
    from solvers.verify.switching import start_cost_after as start_cost_after
    from solvers.verify.units import fuel_cost as fuel_cost
else:
    _HOMES = {
        "kernels.costs": ["is_convex"],
        "kernels.pins.trajectories": ["find_trajectories"],
        "kernels.pins.pinned_unit": ["allowed_mw", "under_derates_mw"],
        "pipeline.compiling": ["Compilation"],
        "pipeline.control": ["Control"],
        "pipeline.quick": ["fast_plan", "without_compiling", "without_search"],
        "pipeline.search": ["solve"],
        "pipeline.starts": ["reaches_final"],
        "pipeline.training": ["table_distance", "train_table"],
        "pipeline.warmup": ["warm_up"],
        "dispatch.qlearning.table": ["choose_step", "lay_out", "table_digest"],
        "runtime.kernel_cache": ["cache_folder", "is_compiled"],
        "verify.schedule": ["verify_schedule"],
        "verify.switching": ["start_cost_after"],
        "verify.units": ["fuel_cost"],
    }

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"solvers.{module}"), name)
        raise AttributeError(f"module 'solvers' has no attribute {name!r}")
