"""Lagrangian relaxation: at prices for energy and reserve, each unit is planned alone.

Unit i has an output P and a reserve r in each interval t, and delivers `gain` · P after losses.
Only two needs tie the units together. Each gets a price in each interval:

    ENERGY      Σ_i gain · P        =  demand              at the price λ
    AVAILABLE   Σ_i (gain · P + r)  ≥  demand + reserve    at the price μ ≥ 0

So a delivered MWh is paid λ + μ, and reserve μ. No schedule costs less than the dual,

    q(λ, μ) = Σ_t (λ · demand + μ · (demand + reserve)) + Σ_i q_i
    q_i     = the least of: starts and stops + Σ_t on (cost(P) - (λ + μ) · gain · P - μ · r)

where unit i keeps its own limits, ramps and minimum times. `paths` solves that subproblem on the
outputs that `levels` chooses, `pricing` maximises q, and `bound` makes a proof of it. The units'
paths seldom meet the needs together; `tries` mends that.
"""

from solvers.problem.features import Feature

# Stores, lines and cover are `linearised`, and enough units of each group are held on.
SUPPORTS = Feature.STORES | Feature.FINAL_LEVELS | Feature.LINES | Feature.COVER | Feature.UNITS_ON
