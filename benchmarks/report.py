"""What the benchmarks share: the outside material, and a way to print."""

import os
import platform
from collections.abc import Sequence
from pathlib import Path

SHARED = Path(__file__).parents[2] / "shared"


def has_shared(name: str) -> bool:
    if not (found := (SHARED / name).exists()):
        print(f"Skipped: ../shared/{name} is absent.")
    return found


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (
        f"{cores} cores of {next(models, platform.machine())}, Python {platform.python_version()}"
    )


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(title: str, header: Sequence[str]) -> None:
    print(f"\n## {title}\n")
    row(*header)
    print("|---" * len(header) + "|")


def print_missed(names: list[str]) -> None:
    print(f"\nMissed: {', '.join(names)}." if names else "\nEvery target is met.", flush=True)
