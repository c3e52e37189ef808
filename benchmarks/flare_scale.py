"""Ropes at a flare's scale, on the labelled sites: ``python benchmarks/flare_scale.py``.

Name any of ``ropes``, ``found`` and ``trials`` to run those. The sites are model-labelled.
"""

import csv
import sys
import time
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from flares import Eruption
from timing import DATA, print_row

import tdgen
from tdgen import Candidate, Site
from tdgen._core.coordinates import offset_from
from tdgen.trial import find_drive
from tdgen_pipeline import Event

FLARE = tdgen.Requirements(scale="flare")


@dataclass(frozen=True)
class Labelled:
    """A flare, and the site that was read from its images."""

    flare: Eruption
    site: Site

    @cached_property
    def placed(self) -> Candidate:
        return tdgen.place_filament(self.flare.ambient, self.site, FLARE)[0]

    def at_drive(self, drive: float) -> tuple[tdgen.Field, tdgen.Rope]:
        return self.flare.ambient, self.placed.filament.at_drive(drive)


@cache
def labelled() -> list[Labelled]:
    """Return the flares whose label is clear or fair."""
    with (DATA / "observed" / "sites.csv").open(encoding="utf-8") as file:
        return [_labelled(row) for row in csv.DictReader(file) if row["confidence"] != "poor"]


def _labelled(row: dict[str, str]) -> Labelled:
    """The site is the straight line of the label's middle, direction and length."""

    def degrees(first: str, second: str) -> tuple[float, float]:
        return float(row[f"{first}_deg"]), float(row[f"{second}_deg"])

    magnetogram = DATA / row["magnetogram"]
    event = Event(time=row["time"], source=row["source"], magnetogram=magnetogram, catalogue=False)
    flare = Eruption(event, row["goes_class"], noaa="", twist=None, reconnected_flux=None)
    direction, length = np.radians(degrees("direction", "length"))
    steps = np.tan(length / 2) * np.array([-1, 1])
    middle = degrees("longitude", "latitude")
    line = offset_from(middle, steps * np.cos(direction), steps * np.sin(direction))
    ends = [degrees(f"{sign}_longitude", f"{sign}_latitude") for sign in ("positive", "negative")]
    places = np.transpose(tdgen.to_spherical(line)[1:])
    return Labelled(flare, Site.along(flare.ambient, places, ends))


def _figures(match: tdgen.SiteMatch) -> str:
    figures = f"{match.distance:.1f}°, {match.angle:.0f}°, {match.length_ratio:.2f}"
    return figures if match.on_site else f"{figures} (off)"


def ropes() -> None:
    """Print the circle and the curved rope on each labelled site."""
    columns = "Flare|Circle|Apex|Decay index|Imbalance|Curved|Imbalance|CPU seconds"
    print_row(*columns.split("|"), header=True)
    for each in labelled():
        field, site, times = each.flare.ambient, each.site, [time.process_time()]
        circle = each.placed
        times.append(time.process_time())
        curved = tdgen.curve_rope(field, circle.filament, source=site, scale="flare")
        times.append(time.process_time())
        print_row(
            each.flare.name[:10],
            _figures(site.measure(circle.arc)),
            f"{circle.arc.height:.3f}",
            f"{circle.strapping.decay_index:.1f}",
            f"{circle.strapping.imbalance:.2f}",
            _figures(site.measure(curved)),
            f"{tdgen.measure_balance(field, curved).imbalance:.2f}",
            " + ".join(f"{seconds:.1f}" for seconds in np.diff(times)),
        )


def found() -> None:
    """Print how the line and the ropes that the listed source gives lie on each labelled site."""
    print_row("Flare", "The line found", "Its rope", "The region's rope", header=True)
    for each in labelled():
        flare, label = each.flare, each.site
        own, region = tdgen.place_filament(flare.ambient, flare.source, FLARE)[0], flare.placed
        assert own.site
        middles = (tdgen.to_cartesian(1, s.longitude, s.latitude) for s in (own.site, label))
        turn = abs((own.site.axis_angle - label.axis_angle + 90) % 180 - 90)
        print_row(
            flare.name[:10],
            f"{tdgen.angle_between(*middles):.1f}°, {turn:.0f}°",
            *(_figures(label.measure(candidate.arc)) for candidate in (own, region)),
        )


def trials() -> None:
    """Print the search for the least drive at which each circle erupts."""
    print_row("Flare", "Result", header=True)
    for each in labelled():
        print_row(each.flare.name[:10], find_drive(each.at_drive))


if __name__ == "__main__":
    for study in (ropes, found, trials):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            study()
