"""The placement on 28 real eruptions: ``python benchmarks/eruptions.py``.

Name any of ``results``, ``robustness`` and ``flux`` to run only those studies. In eruptions.csv,
"far" is over 5° from the source, and "confined" is a decay index under 1.5.
"""

import math
import statistics
import sys
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

from cases import REAL_EVENTS
from flares import Eruption, eruptions, readiness_words
from timing import MAPS, print_row, save_table

import tdgen
from tdgen import Arc, Candidate, PlacementError, PotentialField, Requirements
from tdgen_pipeline import Event, build_ambient, read_magnetogram, set_up

MOVE, LOWER_ORDER = 2.0, 150
SAME_ANGLE, SAME_SIZE = 20.0, 1.5
Source = tuple[float, float]


def best(field: PotentialField, source: Source, **wanted: Any) -> Candidate | None:
    try:
        return tdgen.place_filament(field, source, Requirements(**wanted))[0]
    except PlacementError:
        return None


def results(flares: list[Eruption]) -> None:
    """Save each flare's rope, and what it misses, in eruptions.csv."""
    rows, ready, seconds = [], [], []
    for flare in flares:
        field, start = flare.ambient, time.process_time()
        found = best(field, flare.source)
        seconds.append(time.process_time() - start)
        row = {"flare": flare.name[:10], "class": flare.goes_class, "result": "quiet Sun"}
        if found is not None:
            arc, readiness = found.arc, found.readiness
            ready += [found] * found.ready
            words = readiness_words(readiness) + ["on a limit"] * bool(found.limits)
            row |= {
                "result": "; ".join(words),
                "from_source_deg": f"{found.distance:.1f}",
                "axis_angle_deg": f"{arc.axis_angle:.0f}",
                "apex_height_rsun": f"{arc.height:.3f}",
                "minor_radius_rsun": f"{arc.minor_radius:.3f}",
                "twist_turns": f"{tdgen.twist_number(found.filament):.2f}",
                "imbalance": f"{readiness.imbalance:.2f}",
                "decay_index": f"{readiness.decay_index:.2f}",
            }
        rows.append(row)
    save_table("eruptions", rows)
    high = sum(found.arc.height >= 0.1 for found in ready)
    print(f"\n{len(ready)} of {len(flares)} are ready, {high} of them 0.1 R☉ high or more.")
    print(f"A search takes {statistics.median(seconds):.2f} s of CPU time in the median.")


def is_same(arc: Arc, other: Candidate | None) -> bool:
    if other is None:
        return False
    turn = abs((other.arc.axis_angle - arc.axis_angle + 180) % 360 - 180)
    growth = other.arc.axis_radius / arc.axis_radius
    return turn <= SAME_ANGLE and 1 / SAME_SIZE <= growth <= SAME_SIZE


def disturbed(flare: Eruption) -> Iterator[tuple[str, Candidate | None]]:
    longitude, latitude = flare.source
    across = MOVE / math.cos(math.radians(latitude))
    for west, north in (across, 0), (-across, 0), (0, MOVE), (0, -MOVE):
        moved = longitude + west, latitude + north
        yield f"The source moved by {MOVE:g}°", best(flare.ambient, moved)
    coarser = PotentialField(flare.ambient.harmonics.truncated(LOWER_ORDER))
    yield f"Order {LOWER_ORDER}", best(coarser, flare.source, order=LOWER_ORDER)


def trials(flares: list[Eruption]) -> Iterator[tuple[str, bool]]:
    for flare in flares:
        if usual := best(flare.ambient, flare.source):
            yield from ((kind, is_same(usual.arc, other)) for kind, other in disturbed(flare))
    for name, date, _ in REAL_EVENTS:
        if name.startswith("adapt"):
            where = set_up(Event(magnetogram=MAPS / name, time=date)).record.placement
            assert where.source_longitude_deg is not None
            assert where.source_latitude_deg is not None
            source = where.source_longitude_deg, where.source_latitude_deg
            maps = read_magnetogram(MAPS / name)
            first, *others = (
                best(build_ambient(maps.member(n + 1), Event()), source)
                for n in range(maps.realizations)
            )
            assert first
            yield from (("Another ADAPT realization", is_same(first.arc, o)) for o in others)


def robustness(flares: list[Eruption]) -> None:
    """Count how often a small change of the input leaves the same rope."""
    counts = Counter(trials(flares))
    print_row("Change", "Trials", "The same rope", header=True)
    for kind in dict.fromkeys(kind for kind, _ in counts):
        print_row(kind, counts[kind, True] + counts[kind, False], counts[kind, True])


def flux(flares: list[Eruption]) -> None:
    """Compare the ready ropes' poloidal flux with their flares' reconnected flux."""
    known = [
        f for f in flares if f.reconnected_flux and (c := best(f.ambient, f.source)) and c.ready
    ]
    print_row("Reconnected flux", "Ready", "Within a factor of 2", "Median factor", header=True)
    for given in (False, True):
        factors, ready = [], 0
        for flare in known:
            observed = {"reconnected_flux": flare.reconnected_flux} if given else {}
            found = best(flare.ambient, flare.source, **observed)
            assert found
            assert flare.reconnected_flux
            ratio = tdgen.poloidal_flux(found.filament) / flare.reconnected_flux
            factors.append(max(ratio, 1 / ratio))
            ready += found.ready
        close, median = sum(factor <= 2 for factor in factors), statistics.median(factors)
        print_row("Given" if given else "Not given", ready, close, f"{median:.2f}")


if __name__ == "__main__":
    everything = eruptions()
    for study in (results, robustness, flux):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study(everything)
