"""From the field to an arc: as given, through two footpoints, or by a search."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal

from numpy.typing import ArrayLike

import tdgen
from tdgen import Candidate, PlacementError, PotentialField, Region, Site

from .._codes.swmf import least_apex_height
from .._events.event import Event
from .._events.locations import Location
from .._maps import Magnetogram
from .._results.profiles import PROFILES
from .._support.dates import describe_span
from .plasma import DEFAULT_BETA, energy_asked

GEOMETRY = ("center", "axis_angle", "major_radius", "minor_radius", "depth", "helicity")
_LISTED_REGIONS = 5
# A footpoint this near to the inversion line, as a share of B_s, only gets a warning.
_SAME_POLARITY = -0.1
# The arc is chosen before the trial finds a drive. This one made ropes erupt in BATS-R-US and MAS.
_USUAL_DRIVE = 1.5
# A region that flares can emerge within this time.
_EMERGENCE = timedelta(days=1)


@dataclass(frozen=True)
class Placement:
    """The ranked candidates, and the `number` of the one to build, counted from 1.

    The `source` is the flare's Carrington longitude and latitude in degrees. `regions` are those
    from which it was picked, if the event has none.
    """

    method: Literal["explicit", "footpoints", "automatic"]
    requirements: tdgen.Requirements
    candidates: list[Candidate]
    number: int
    source: tuple[float, float] | None = None
    regions: tuple[Region, ...] = ()

    def __post_init__(self) -> None:
        if self.number > len(self.candidates):
            cause = f"the last is {len(self.candidates)}"
            if self.method == "explicit":
                cause = "the options, or the event file, fix the geometry"
            raise PlacementError(f"there is no candidate {self.number}: {cause}")

    def __repr__(self) -> str:
        return f"<Placement, {self.method}: candidate {self.number} of {len(self.candidates)}>"

    @property
    def chosen(self) -> Candidate:
        """The candidate to build."""
        return self.candidates[self.number - 1]

    @property
    def site(self) -> Site | None:
        """The stretch of inversion line that erupted. A given centre or footpoints have none."""
        return self.chosen.site


def choose_placement(ambient: PotentialField, magnetogram: Magnetogram, event: Event) -> Placement:
    """Rank the arcs that an event allows, holding fixed whatever geometry it gives."""
    given = (ambient, PotentialField), (magnetogram, Magnetogram), (event, Event)
    if not all(isinstance(*pair) for pair in given):
        raise tdgen.TdgenError(
            "choose_placement takes a PotentialField, a Magnetogram and an Event"
        )
    wanted = _requirements(event, min(ambient.harmonics.order, magnetogram.max_order))
    time = event.time if isinstance(event.time, datetime) else magnetogram.time
    source = event.source.to_carrington(time) if event.source else None
    if event.footpoints:
        arcs = tdgen.scan_footpoints(ambient, event.footpoints[:2], event.footpoints[2:], wanted)
        placement = Placement("footpoints", wanted, _from(source, arcs), event.candidate, source)
    elif event.center:
        arcs = tdgen.place_filament(ambient, event.center, wanted)
        searched = None in (event.axis_angle, event.major_radius, event.depth)
        method: Literal["automatic", "explicit"] = "automatic" if searched else "explicit"
        placement = Placement(method, wanted, _from(source, arcs), event.candidate, source)
    else:
        regions = () if source else _strongest_regions(ambient, time)
        source = source or (regions[0].longitude, regions[0].latitude)
        magnetogram.require_data_near(tdgen.to_cartesian(1, *source))
        try:
            arcs = tdgen.place_filament(ambient, source, wanted)
        except PlacementError as error:
            hints = _why_nothing_is_there(ambient, magnetogram, source, time)
            raise PlacementError(". ".join([str(error), *hints])) from None
        placement = Placement("automatic", wanted, arcs, event.candidate, source, regions)
    if placement.method != "automatic":
        _require_polarity(placement.chosen, event)
    arc = placement.chosen.arc
    angles = [step * arc.angular_size / 16 for step in range(-8, 9)]
    magnetogram.require_data_near(arc.position(arc.axis_radius, angles))
    return placement


def _requirements(event: Event, order: int) -> tdgen.Requirements:
    usual = tdgen.Requirements()
    return tdgen.Requirements(
        **{key: getattr(event, key) for key in GEOMETRY if key != "helicity"},
        helicity=event.helicity if isinstance(event.helicity, int) else None,
        rule=event.strapping,
        beta=DEFAULT_BETA if event.beta is None else event.beta,
        profile=PROFILES[event.current_profile],
        order=order,
        min_height=max(event.min_height or usual.min_height, least_apex_height(event.swmf_model)),
        energy=energy_asked(event),
        reconnected_flux=event.reconnected_flux,
        drive=_USUAL_DRIVE if event.drive == "auto" else event.drive,
    )


def _from(source: tuple[float, float] | None, arcs: list[Candidate]) -> list[Candidate]:
    """Return the arcs with their distances from the flare, of which their search knew nothing."""
    return [replace(c, distance=_apart(source, c.arc.apex) if source else None) for c in arcs]


def _why_nothing_is_there(
    ambient: PotentialField,
    magnetogram: Magnetogram,
    source: tuple[float, float],
    time: datetime | None,
) -> Iterator[str]:
    """Yield the likely causes of a quiet Sun at a flare's source: an old map, or a wrong place."""
    seen = magnetogram.seen_at(source[0])
    if time and seen and time - seen > _EMERGENCE:
        yield (
            f"The map saw that longitude on {seen:%Y-%m-%d %H:%M}, {describe_span(time - seen)} "
            f"before the flare, so the region may have emerged since: try a later map"
        )
    places = [(region.longitude, region.latitude) for region in tdgen.find_regions(ambient)]
    if places:
        distance, (longitude, latitude) = min(
            (_apart(source, tdgen.to_cartesian(1, *place)), place) for place in places
        )
        yield f"The nearest active region is {distance:.0f}° off, at {longitude:.1f},{latitude:.1f}"


def _apart(source: tuple[float, float], point: ArrayLike) -> float:
    return float(tdgen.angle_between(tdgen.to_cartesian(1, *source), point))


def _strongest_regions(ambient: PotentialField, time: datetime | None) -> tuple[Region, ...]:
    facing = Location(0, 0, "stonyhurst").to_carrington(time) if time else None
    regions = tdgen.find_regions(ambient, facing)
    if not regions:
        raise PlacementError(
            f"there is no suitable region: the {'Earth-facing side' if time else 'map'} has no "
            f"bipole as strong as an active region (--source may name a weaker one)"
        )
    return tuple(regions[:_LISTED_REGIONS])


def _require_polarity(candidate: Candidate, event: Event) -> None:
    leaving, returning = candidate.footpoint_fields
    if not (event.helicity or event.vector_map) and candidate.anchoring < _SAME_POLARITY:
        raise PlacementError(
            f"both footpoints lie in {'positive' if leaving > 0 else 'negative'} polarity "
            f"({leaving:+.3g} and {returning:+.3g} G), so the field gives no helicity: "
            f"move one across the inversion line, or give --helicity"
        )
