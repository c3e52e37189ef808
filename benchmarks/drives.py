"""The least drive that erupts: ``python benchmarks/drives.py [eruptions] [batsrus]``.

`eruptions` searches the 28 flares, and writes least_drives.csv. `batsrus`
sets trials beside BATS-R-US's runs.
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np
from flares import eruptions as flares
from timing import DATA, print_row, save_table

from tdgen import Field, PlacementError, Rope
from tdgen.trial import DriveSearch, Result, find_drive

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from wedge_runs import wedge_run

WEDGES = {"rope_20220302": (1, 1.25, 1.5, 2), "rope_20130411": (1, 1.5, 2), "paper_20130411": (1,)}


def search(ambient: Field, rope: Rope) -> DriveSearch:
    return find_drive(lambda drive: (ambient, rope.at_drive(drive)))


def top_speed(result: Result) -> str:
    return f"{max(sample.core_speed for sample in result.samples):.0f}"


def eruptions() -> None:
    rows: list[dict[str, object]] = []
    drives, costs = [], []
    for flare in flares():
        try:
            placed = flare.placed
        except PlacementError:
            rows.append({"flare": flare.name, "ready": "no rope"})
            continue
        start = time.process_time()
        found = search(flare.ambient, placed.filament)
        costs.append(time.process_time() - start)
        drives.append(found.least or np.inf)
        below = dict(found.trials)[found.below].outcome if found.below else ""
        rows.append(
            {
                "flare": flare.name,
                "ready": "yes" if placed.ready else "no",
                "decay_index": f"{placed.strapping.decay_index:.1f}",
                "least_drive": f"{found.least:.1f}" if found.least else "none",
                "outcome_at_0.1_less": below,
                "core_speed_km_s": top_speed(found.result),
            }
        )
    save_table("least_drives", rows)
    print(
        f"\n{sum(drive <= 2 for drive in drives)} of {len(flares())} erupt at 2 or less. The "
        f"median is {statistics.median(drives):.1f}. A search takes {statistics.median(costs):.0f} "
        f"s of CPU in the median, and {max(costs):.0f} s at most."
    )


def batsrus() -> None:
    columns = "Rope|Drive|Time (s)|Height|In BATS-R-US|Greatest difference|Drift|In BATS-R-US"
    print_row(*columns.split("|"), "Outcome", header=True)
    for name, drives in WEDGES.items():
        for drive in drives:
            run = wedge_run(DATA, name, drive)
            result = run.trial()
            heights = run.at_its_times(result, "height")
            print_row(
                name,
                drive,
                f"{run.time[-1]:.0f}",
                *(f"{values[-1]:.3f}" for values in (heights, run.height)),
                f"{max(heights / run.height - 1, key=abs):+.0%}",
                *(f"{drift:+.3f}" for drift in (result.samples[-1].drift, run.drift[-1])),
                result.outcome,
            )
    run = wedge_run(DATA, "rope_20220302", 1)
    print(f"\nrope_20220302: {search(run.ambient, run.rope).summary}")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (eruptions, batsrus)}
    for chosen in sys.argv[1:] or studies:
        studies[chosen]()
