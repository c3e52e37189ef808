"""Clocks for calls and for whole processes, and tables of their results."""

import csv
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

DATA = Path(os.getenv("TDGEN_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
MAPS = DATA / "magnetograms"
TDGEN = [sys.executable, "-m", "tdgen_pipeline"]

# A child's peak memory starts from its parent's, so a small process stands between the two.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Cost:
    """A process's wall time and CPU time in seconds, and its peak memory in MB (on Linux)."""

    wall: float
    cpu: float
    memory: float


def process_cost(command: Sequence[object], env: Mapping[str, str] | None = None) -> Cost:
    """Run a command to its end. A failure would flatter it, and so ends the benchmark."""
    words = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
    result = subprocess.run(words, capture_output=True, text=True, env=os.environ | dict(env or {}))
    if result.returncode:
        sys.exit(result.stderr[-3000:])
    return Cost(*map(float, result.stdout.split()))


def medians_in_turns(
    *calls: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Return each call's median time. They take turns, so that all meet the same machine."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats):
        for call, own in zip(calls, times, strict=True):
            start = clock()
            call()
            own.append(clock() - start)
    return [statistics.median(own) for own in times]


def print_row(*cells: object, header: bool = False) -> None:
    """Print a row of a Markdown table."""
    if header:
        print()
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    if header:
        print("|---" * len(cells) + "|")


def save_table(name: str, rows: Iterable[Mapping[str, object]]) -> None:
    """Write rows as ``NAME.csv`` beside the benchmarks, where the manual links to it."""
    rows, path = list(rows), Path(__file__).with_name(f"{name}.csv")
    fullest = max(rows, key=len)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(fullest), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    print(f"Wrote {path}")
