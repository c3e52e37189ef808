"""The least drive that erupts: ``python benchmarks/drives.py [eruptions] [batsrus] [finer]``.

`eruptions` searches the 28 flares, and prints the rows of docs/tables/least_drives.csv. `batsrus`
sets trials beside BATS-R-US's runs. `finer` repeats the search for three ropes with twice the cells
each way, which takes some ten minutes of CPU.
"""

import statistics
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from cases import REAL_EVENTS
from flares import eruptions as flares
from timing import DATA, MAPS, print_row

from tdgen import Field, PlacementError, Rope
from tdgen.trial import DriveSearch, Result, Trial, find_drive
from tdgen.trial._outcome import Rules, Verdict
from tdgen.trial._region import Region
from tdgen_pipeline import Event, set_up

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from wedge_runs import wedge_run

WEDGES = {"rope_20220302": (1, 1.25, 1.5, 2), "rope_20130411": (1, 1.5, 2), "paper_20130411": (1,)}


def search(ambient: Field, rope: Rope) -> DriveSearch:
    return find_drive(lambda drive: (ambient, rope.at_drive(drive)))


def top_speed(result: Result) -> str:
    return f"{max(sample.core_speed for sample in result.samples):.0f}"


def passed_early(rope: Rope, result: Result) -> bool:
    """Tell whether the trial would have said "erupts" if it had been cut short at some time."""
    rules = Rules(Region(rope.arc, result.shape[0]).size, result.alfven_time)
    starts = (result.samples[: last + 1] for last in range(len(result.samples)))
    return any(rules.verdict(start, Verdict(), True).outcome == "erupts" for start in starts)


def eruptions() -> None:
    print("flare,ready,decay_index,least_drive,outcome_at_0.1_less,core_speed_km_s")
    drives, costs, fates = [], [], Counter[str]()
    for flare in flares():
        try:
            placed = flare.placed
        except PlacementError:
            print(f"{flare.name},no rope,,,,")
            continue
        start = time.process_time()
        found = search(flare.ambient, placed.filament)
        costs.append(time.process_time() - start)
        drives.append(found.least or np.inf)
        fates.update(r.outcome for _, r in found.trials if passed_early(placed.filament, r))
        print(
            flare.name,
            "yes" if placed.ready else "no",
            f"{placed.strapping.decay_index:.1f}",
            f"{found.least:.1f}" if found.least else "none",
            dict(found.trials)[found.below].outcome if found.below else "",
            top_speed(found.result),
            sep=",",
        )
    print(
        f"\n{sum(drive <= 2 for drive in drives)} of {len(flares())} erupt at 2 or less. The "
        f"median is {statistics.median(drives):.1f}. A search takes {statistics.median(costs):.0f} "
        f"s of CPU in the median, and {max(costs):.0f} s at most."
    )
    print(f"Trials that would have erupted if cut short ended so: {dict(fates)}.")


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


def finer_grid(name: str, ambient: Field, rope: Rope) -> None:
    """Walk in steps of 0.1 from the default grid's least drive, as a whole search is dear."""
    coarse = search(ambient, rope)
    assert coarse.least is not None
    results: dict[float, Result] = {}

    def erupts(drive: float) -> bool:
        if drive not in results:
            cells = 2 * coarse.result.shape[0]
            results[drive] = Trial(ambient, rope.at_drive(drive), cells).run()
        return results[drive].outcome == "erupts"

    least = coarse.least
    while not erupts(least):
        least = round(least + 0.1, 1)
    while least > 1 and erupts(lower := round(least - 0.1, 1)):
        least = lower
    both = max(least, coarse.least)
    pair = Trial(ambient, rope.at_drive(both)).run(), results[both]
    cells: list[Any] = [
        [result.shape[0] for result in pair],
        [f"{result.cells_per_minor_radius:.1f}" for result in pair],
        [coarse.least, least],
        map(top_speed, pair),
    ]
    print_row(name, *("{} → {}".format(*cell) for cell in cells))


def finer() -> None:
    columns = "Rope|Cells|Per minor radius|Least drive|Core's speed at the greater drive (km/s)"
    print_row(*columns.split("|"), header=True)
    run = wedge_run(DATA, "rope_20130411", 1)
    finer_grid("rope_20130411", run.ambient, run.rope)
    for magnetogram, when, source in (REAL_EVENTS[0], REAL_EVENTS[-1]):
        event = Event(magnetogram=MAPS / magnetogram, time=when, source=source, lookup="off")
        automatic = set_up(event)
        finer_grid(f"{when[:10]}, automatic", automatic.ambient, automatic.filament)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (eruptions, batsrus, finer)}
    for chosen in sys.argv[1:] or studies:
        studies[chosen]()
