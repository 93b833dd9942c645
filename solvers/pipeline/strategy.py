"""Which methods take a problem. That is decided here, once.

Each fast method declares the features that it `SUPPORTS`. A problem with any other goes to the
MILP, so that no method can ignore a limit which it does not know.
"""

from dataclasses import dataclass

from solvers.commitment import annealing, lagrangian, priority_list, storage_dp
from solvers.commitment.search.steady import SearchMethod
from solvers.commitment.statuses.unit_commitment import UnitCommitment, unit_commitment
from solvers.commitment.storage_dp.replanning import takes_whole_fleet
from solvers.dispatch import beam, population, qlearning
from solvers.kernels.standard_form import StandardForm
from solvers.problem.features import Feature


@dataclass(frozen=True, eq=False)
class SolveStrategy:
    problem: StandardForm
    uc: UnitCommitment | None  # None unless a unit is switchable
    commitment: SearchMethod  # how a search chooses the statuses
    repairs_by_milp: bool  # the last plan's statuses, where the priority list leaves anything unmet
    dispatches_by_milp: bool  # costs that are not convex, in place of the searches


def choose_strategy(problem: StandardForm) -> SolveStrategy:
    features = problem.asked.features
    uc = unit_commitment(problem) if problem.statuses else None
    if features not in lagrangian.SUPPORTS & annealing.SUPPORTS:
        commitment = SearchMethod.MILP
    elif (
        Feature.STORES in features
        and features in storage_dp.SUPPORTS
        and uc
        and takes_whole_fleet(uc)
    ):
        commitment = SearchMethod.STORAGE_DP
    else:
        commitment = SearchMethod.PRICES
    return SolveStrategy(
        problem,
        uc,
        commitment,
        repairs_by_milp=features not in priority_list.SUPPORTS,
        dispatches_by_milp=features not in beam.SUPPORTS & population.SUPPORTS & qlearning.SUPPORTS,
    )
