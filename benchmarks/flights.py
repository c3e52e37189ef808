"""Flights against BATS-R-US, on finer grids, with another cap or cancelling flux, and their cost.

Usage: python benchmarks/flights.py [batsrus] [finer] [cap] [cancel] [command] [scaling]

For the CPU times of ``batsrus`` and ``scaling``, set NUMBA_NUM_THREADS=1.
"""

import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from functools import cache
from pathlib import Path

from sites import labelled
from timing import DATA, MAPS, TDGEN, print_row, process_cost

import tdgen
from tdgen.flight import COARSE_CELLS, DEFAULT_CELLS, Flight, Result, SettledCorona, settle
from tdgen_pipeline import Event, set_up

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from flight_runs import flight_run

BATSRUS_CPU_SECONDS = 424
# The drives and the masses in grams of two ropes on their flares' ribbons. The masses are CDAW's.
ON_RIBBONS = {"2011-02-15": (1.3, 4.3e15), "2013-04-11": (1.4, 2.2e16)}


@cache
def settled(background: tdgen.Field) -> SettledCorona:
    return settle(background)


def fly(background: tdgen.Field, rope: tdgen.Rope, **options: object) -> Result:
    return Flight(background, rope, corona=settled(background), **options).run()  # type: ignore[arg-type]


@cache
def ropes() -> dict[str, tuple[tdgen.Field, tdgen.Rope]]:
    """Return three real ropes in their fields: two from flares' images, and BATS-R-US's."""
    found: dict[str, tuple[tdgen.Field, tdgen.Rope]] = {}
    for flare in labelled():
        if flare.name in ON_RIBBONS:
            drive, mass = ON_RIBBONS[flare.name]
            rope = flare.run.filament.at_drive(drive)
            assert isinstance(rope, tdgen.Filament)
            found[flare.name] = (
                flare.run.ambient,
                replace(rope, beta=rope.beta * mass / rope.mass_above_g),
            )
    run = flight_run(DATA, "drive1.5_fine")
    return found | {"2022-03-02": (run.ambient, run.rope)}


def figures(result: Result) -> list[str]:
    """Return the resolution, the speed, the mass, the direction and the width."""
    return [
        f"{result.cells_per_minor_radius:.1f}",
        f"{result.speed:.0f}" if result.speed else result.outcome,
        f"{result.mass:.2g}",
        f"{result.longitude:.0f}, {result.latitude:.0f}",
        f"{result.width:.0f}",
    ]


FIGURES = "Cells per minor radius", "Speed", "Mass", "Direction", "Width"


def batsrus() -> None:
    """Fly BATS-R-US's four series from their own start."""
    columns = "Series", "Its speed", "Cells", *FIGURES, "Radius over its", "Angle", "CPU s", "Share"
    print_row(*columns, header=True)
    flight_run(DATA, "drive1.5").flight(cells=21, seconds=500)  # The kernels are loaded.
    finer = [("drive1.5_fine", cells) for cells in (COARSE_CELLS, DEFAULT_CELLS)]
    for name, cells in [*finer, ("drive1.5_light", None), ("drive2.5", None)]:
        run, start = flight_run(DATA, name), time.process_time()
        result = run.flight(cells=cells)
        cpu, (ratios, angles) = time.process_time() - start, run.differences(result)
        radii, angle = f"{ratios.min():.2f} to {ratios.max():.2f}", f"{angles.max():.0f}"
        cost = f"{cpu:.0f}", f"1/{BATSRUS_CPU_SECONDS / cpu:.0f}" if "fine" in name else ""
        print_row(name, f"{run.speed:.0f}", result.shape[0], *figures(result), radii, angle, *cost)


def finer() -> None:
    """Fly on the default grid and on a finer one, and show that a lower drive escapes too."""
    print_row("Rope", "Apex", "Drive", "Cells", *FIGURES, header=True)
    for name, (background, rope) in ropes().items():
        grids = [
            (1, cells) for cells in (COARSE_CELLS, DEFAULT_CELLS, round(1.5 * DEFAULT_CELLS + 0.1))
        ]
        for divisor, cells in [(1.2, COARSE_CELLS), *grids]:
            result = fly(background, rope.at_drive(drive := rope.drive / divisor), cells=cells)
            print_row(name, f"{rope.arc.height:.3f}", f"{drive:.2f}", cells, *figures(result))


def cap() -> None:
    """Double the cap on the Alfvén speed."""
    print_row("Rope", "Margin", *FIGURES, header=True)
    for name, (background, rope) in ropes().items():
        for margin in (3, 6):
            print_row(
                name, margin, *figures(fly(background, rope, cells=COARSE_CELLS, cap_margin=margin))
            )


def cancel() -> None:
    """Fly ropes in balance, with no flow, the usual one, and one half as fast."""
    print_row("Rope", "Flow over the Alfvén speed", "Cancelled at the onset", *FIGURES, header=True)
    events = {
        "2022-03-02": Event(magnetogram=MAPS / "gong_20220302_0614.fits"),
        "2015-03-15": Event(time="2015-03-15", magnetogram=MAPS / "adapt_20150315_0200.fts"),
    }
    for name, event in events.items():
        run = set_up(event)
        for pace in (False, 0.04, 0.02):
            result = fly(run.ambient, run.filament, cancel=pace, to=4)
            share = "" if result.cancelled_at_onset is None else f"{result.cancelled_at_onset:.2f}"
            print_row(name, pace or 0, share, *figures(result))


def command() -> None:
    """Time ``tdgen fly`` with its settling and its pictures."""
    print_row("tdgen fly", "Wall s", "CPU s", "MB", header=True)
    with tempfile.TemporaryDirectory() as folder:
        run, cache_folder = Path(folder, "run"), {"TDGEN_CACHE": str(Path(folder, "cache"))}
        event = "2013-04-11", "--magnetogram", MAPS / "gong_20130411_0604_harmonics.dat"
        process_cost([*TDGEN, "run", *event, "--drive", 1.5, "--lookup", "off", "-o", run])
        cost = process_cost([*TDGEN, "fly", run], cache_folder)
        print_row("2013-04-11", f"{cost.wall:.0f}", f"{cost.cpu:.0f}", f"{cost.memory:.0f}")


def scaling() -> None:
    """Fly the first minutes on the default grid, and on ten times the cells."""
    print_row("Cells", "Steps", "CPU s", "ns per cell and step", "Bytes per cell", header=True)
    background, rope = ropes()["2022-03-02"]
    fly(background, rope, cells=21, seconds=500)  # The kernels are loaded.
    for cells in DEFAULT_CELLS, 101:
        tracemalloc.start()
        start, result = time.process_time(), fly(background, rope, cells=cells, seconds=300)
        cpu, memory = time.process_time() - start, tracemalloc.get_traced_memory()[1] / cells**3
        tracemalloc.stop()
        each = 1e9 * cpu / (result.steps * cells**3)
        print_row(f"{cells}³", result.steps, f"{cpu:.0f}", f"{each:.0f}", f"{memory:.0f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (batsrus, finer, cap, cancel, command, scaling)}
    for word in sys.argv[1:] or parts:
        parts[word]()
