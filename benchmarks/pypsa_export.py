"""Whether a network that PyPSA exports costs in dispatchd what PyPSA finds.

Run it with a Python that has PyPSA, and with `dispatchd` on the PATH.
"""

import json
import logging
import subprocess
import tempfile

import numpy as np
import pandas as pd
import pypsa

KINDS = ("steady", "plain", "market", "leak", "cyclic", "half-hours", "shift")
COUNT = 24


def network(kind, rng):
    n = pypsa.Network()
    hours = 0.5 if kind == "half-hours" else 1.0
    n.set_snapshots(pd.date_range("2027-03-01", periods=COUNT, freq=pd.Timedelta(hours=hours)))
    n.snapshot_weightings = n.snapshot_weightings * hours
    n.add("Bus", list("abcd"), v_nom=[220, 220, 220, 110])
    ends = {"bus0": list("aba"), "bus1": list("bcc")}
    n.add("Line", ["ab", "bc", "ac"], **ends, x=[20, 12, 25], s_nom=[160, 250, 190], s_max_pu=0.8)
    n.add(
        "Transformer",
        ["cd", "bd"],
        bus0=list("cb"),
        bus1="d",
        x=[0.1, 0.12],
        s_nom=[200, 150],
        tap_ratio=[1.05, 1],
        phase_shift=[3 * (kind == "shift"), 0],
    )
    n.add(
        "Generator",
        ["coal", "ccgt", "peaker"],
        bus=list("abd"),
        committable=True,
        p_nom=[300, 200, 250],
        p_min_pu=[0.35, 0.4, 0.1],
        marginal_cost=[20, 45, 90],
        stand_by_cost=[100, 0, 0],
        start_up_cost=[2000, 800, 150],
        shut_down_cost=[0, 100, 0],
        min_up_time=[4, 3, 0],
        min_down_time=[3, 2, 0],
        up_time_before=[6, 0, 1],
        down_time_before=[0, 1, 0],
        ramp_limit_up=[0.3, 0.5, np.nan],
        ramp_limit_down=[0.3, np.nan, np.nan],
        ramp_limit_start_up=[np.nan, 0.6, np.nan],
        ramp_limit_shut_down=[np.nan, 0.7, np.nan],
    )
    wind = 0.4 if kind == "steady" else rng.random(COUNT)
    n.add("Generator", "wind", bus="c", p_nom=120, p_max_pu=wind)
    n.add(
        "StorageUnit",
        "battery",
        bus="d",
        p_nom=40,
        max_hours=3,
        efficiency_store=0.92,
        efficiency_dispatch=0.9,
        state_of_charge_initial=50,
        marginal_cost=1,
        standing_loss=0.01 * (kind == "leak"),
        cyclic_state_of_charge=kind == "cyclic",
    )
    if kind == "market":
        price, inflow = 40 + 30 * np.sin(np.arange(COUNT) / 3), 12 * rng.random(COUNT)
        n.add("Generator", "grid", bus="c", p_nom=30, p_min_pu=-1, marginal_cost=price)
        n.add("StorageUnit", "lake", bus="a", p_nom=30, p_min_pu=0, max_hours=10, inflow=inflow)
    n.add("Load", "town", bus="c", p_set=220 + 88 * np.sin((np.arange(COUNT) - 8) * np.pi / 12))
    n.add("Load", "works", bus="d", p_set=100 + 60 * rng.random(COUNT))
    return n


def main():
    logging.disable(logging.WARNING)
    print("| Network | PyPSA | dispatchd | Difference |\n|---|---|---|---|")
    for seed, kind in enumerate(KINDS):
        n = network(kind, np.random.default_rng(seed))
        n.optimize(solver_options={"mip_rel_gap": 1e-7, "output_flag": False})
        with tempfile.TemporaryDirectory() as folder:
            n.export_to_csv_folder(folder)
            command = ["dispatchd", "solve", folder, "--starts", "--network", "--json"]
            cost = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)[
                "cost"
            ]
        print(f"| {kind} | {n.objective:,.2f} | {cost:,.2f} | {cost / n.objective - 1:.0e} |")


if __name__ == "__main__":
    main()
