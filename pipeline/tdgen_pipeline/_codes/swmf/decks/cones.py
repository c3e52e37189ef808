"""The cones in which a deck refines the CME's way outwards, and how they are aimed.

BATS-R-US stops at a cone that names the frame HGR on a turned grid, and lets the frame GSE
overrule any rotation. So an aimed cone names no frame, and has its own grid's longitude.
"""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

import tdgen

from ...._results.run import Run
from ...._support.earth import signed
from ...._support.remarks import Remark, note
from ..commands import Command, parameter
from .refinement import CRITERIA
from .survey import Phase

Direction = tuple[float, float]

_POINTED = re.compile("cone|funnel|paraboloid|cylinder")
_AIMABLE = re.compile(r"(cone|funnel)[xyz](0?)((?: +(?:rotated|hgr|hgi|gse|earth|sat:\w+))*)")
# A cone for several CMEs has this many degrees around each, as SWMFSOLAR's has around its one.
_MARGIN, _WIDEST = 20.0, 80.0


class Aim(NamedTuple):
    """The Carrington direction in the middle of some CMEs, and the degrees to the farthest."""

    longitude: float
    latitude: float
    spread: float = 0.0


def aim_at(*runs: Run) -> Aim:
    """Return the aim at runs' CMEs. Each goes the way of its flight, or else of its rope."""
    directions = sorted({_flown(run) or (run.arc.longitude, run.arc.latitude) for run in runs})
    if len(directions) == 1:
        return Aim(*directions[0])
    ends = tdgen.to_cartesian(1, *np.transpose(directions))
    middle = ends.min(axis=0) + ends.max(axis=0) + 1e-9 * ends[0]  # Two may be opposite.
    _, longitude, latitude = map(float, tdgen.to_spherical(middle))
    return Aim(longitude, latitude, float(np.max(tdgen.angle_between(ends, middle))))


def _flown(run: Run) -> Direction | None:
    flight = run.record.flight
    if not flight or flight.outcome != "escapes":
        return None
    longitude, latitude = flight.longitude_deg, flight.latitude_deg
    return None if longitude is None or latitude is None else (longitude, latitude)


def about_the_aim(run: Run, phases: Sequence[Phase]) -> Remark:
    """Return a note on the direction that a run's CME is taken to have."""
    source = "its flight's" if _flown(run) else "the rope's, as it has no flight that escapes"
    text = "The CME's direction is {}: Carrington {:.1f},{:.1f}.".format(source, *aim_at(run))
    if not any(map(_cones, phases)):
        text += " No deck has a cone that is named for the CME, so none follows it beyond the box."
    return note("cme_direction", text)


def aim_cones(phase: Phase, aim: Aim, start: datetime | None) -> None:
    """Aim each cone that is named for the CME, and widen it to hold several."""
    deck, (longitude, latitude, spread) = phase.deck, aim
    place = f"Carrington {longitude:.1f},{latitude:.1f}"
    for cone in _cones(phase):
        name = cone.line(0).value + f" in {cone.component}" * deck.coupled
        origin = phase.origin(cone.component, start)
        if origin is None or not _is_aimable(cone):
            if _is_refined(phase, cone):
                cause = _why_unknown(phase, start) if origin is None else "tdgen cannot turn it"
                deck.warn(
                    "cone_not_aimed",
                    f"Its region {name} is left as it was, and may miss the CME at {place}: "
                    f"{cause}.",
                )
            continue
        before = deck.text()
        opening = _turn(phase, cone, (longitude - origin, latitude), spread and spread + _MARGIN)
        if deck.text() != before:
            deck.report(cone.head, f"aimed {name} at {place}, with {opening:.1f}° to each side")
        if spread > opening:
            deck.warn(
                "cone_misses_rope",
                f"The CMEs lie up to {spread:.0f}° from their middle, and its region {name} holds "
                f"only {opening:.0f}°: sweep each site by itself.",
            )


def _cones(phase: Phase) -> list[Command]:
    regions = phase.deck.commands("AMRREGION")
    return [c for c in regions if "cme" in c.word(0) and _POINTED.search(c.word(1))]


def _is_aimable(cone: Command) -> bool:
    """Tell whether a region is a round cone or funnel from the Sun's centre."""
    shape = _AIMABLE.fullmatch(cone.word(1))
    return bool(shape and (shape[2] or not any(cone.number(index) for index in (2, 3, 4))))


def _why_unknown(phase: Phase, start: datetime | None) -> str:
    if not phase.makes_grid:
        return "the steady state's deck sets the turn of the grid, so give that deck first"
    return "its frame is not heliographic" if start else "its longitude depends on the start time"


def _turn(phase: Phase, cone: Command, direction: Direction, least: float) -> float:
    """Point a cone along a direction of its grid, and return its half-angle, `least` or more."""
    shape = _AIMABLE.fullmatch(cone.word(1))
    assert shape
    kind, centred, words = shape.groups()
    first = 2 if centred else 5
    last = first + (2 if kind == "funnel" else 1)
    height = abs(cone.number(first))
    needed = math.ceil(100 * height * math.tan(math.radians(min(least, _WIDEST)))) / 100
    radius = max(cone.number(last), needed)
    cone.line(1).set(f"{kind}x{centred} rotated")
    cone.line(first).set(height)
    cone.line(last).set(radius)
    angles = _rotation(*direction)
    if "rotated" in words:
        for index, angle in enumerate(angles.values(), last + 1):
            cone.line(index).set(angle)
    else:
        lines = [parameter(angle, name) for name, angle in angles.items()]
        phase.deck.insert_after(lines, cone.line(last))
    return math.degrees(math.atan2(radius, height))


def _rotation(longitude: float, latitude: float) -> dict[str, float]:
    """Return the angles that take a region's x axis to a direction.

    BATS-R-US turns the region about z, then y, then x. The longitude and the latitude alone, which
    decks often give, would serve in the opposite order. The turn about x makes up the difference.
    It does nothing to a cone if it comes first, so both orders then aim alike.
    """
    longitude, latitude = round(longitude % 360, 2), round(latitude, 2)
    phi, theta = math.radians(longitude), math.radians(latitude)
    wanted = math.atan2(math.sin(theta), math.cos(theta) * math.sin(phi))
    reached = math.atan2(math.sin(theta) * math.cos(phi), math.sin(phi))
    about_x = round(signed(math.degrees(wanted - reached)), 2)
    return {"xRotate": about_x + 0.0, "yRotate": 0.0 - latitude, "zRotate": longitude}


def _is_refined(phase: Phase, region: Command) -> bool:
    """Tell whether a criterion of a region's component names it."""
    criteria = (c for c in phase.deck.commands(*CRITERIA) if c.component == region.component)
    words = (word for c in criteria for line in c.body for word in line.value.lower().split())
    return region.word(0) in {word.removeprefix("+") for word in words}
