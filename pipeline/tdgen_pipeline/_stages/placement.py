"""From the field to an arc and its filament: as given, through two footpoints, or by a search."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

import tdgen
from tdgen import (
    Arc,
    Candidate,
    CurvedRope,
    Filament,
    PlacementError,
    PotentialField,
    Readiness,
    Region,
    Rope,
    Site,
)

from .._codes.swmf import least_apex_height
from .._events.event import GEOMETRY, Event, carrington_footpoints
from .._events.locations import Location
from .._maps import Magnetogram
from .._results.ropes import PROFILES
from .._support.dates import describe_span
from .._support.remarks import Remark, expect, note, warning
from .ambient import source_of, time_of
from .plasma import DEFAULT_BETA, energy_asked, with_plasma

_LISTED_REGIONS = 5
# Degrees. A rope that was given so far from the source is not in the flare's region at all.
_OTHER_REGION = 15.0
# A footpoint this near to the inversion line, as a share of B_s, only gets a warning.
_SAME_POLARITY = -0.1
# The arc is chosen before the trial finds a drive. This one made ropes erupt in BATS-R-US and MAS.
USUAL_DRIVE = 1.5
# A region that flares can emerge within this time.
_EMERGENCE = timedelta(days=1)


@dataclass(frozen=True)
class Placement:
    """The ranked candidates, and the `number` of the one to build, counted from 1.

    The `source` is the flare's Carrington longitude and latitude in degrees. `regions` are those
    from which it was picked, if the event has none. `observed` is the site that was given.
    """

    method: Literal["explicit", "footpoints", "automatic"]
    requirements: tdgen.Requirements
    candidates: list[Candidate]
    number: int
    source: tuple[float, float] | None = None
    regions: tuple[Region, ...] = ()
    observed: Site | None = None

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
        """The stretch of inversion line on which the rope was sought, or is judged."""
        return self.chosen.site

    def match(self, rope: Rope) -> tdgen.SiteMatch | None:
        """Return how a rope lies on the flare's site, if that was observed or is its scale."""
        site = self.site if self.requirements.scale == "flare" else self.observed
        return site.measure(rope) if site and site.span else None

    def distance_to(self, arc: Arc) -> float | None:
        """Return the angle in degrees from the source, if there is one, to an arc's apex."""
        return _apart(self.source, arc.apex) if self.source else None


def choose_placement(
    ambient: PotentialField, magnetogram: Magnetogram, event: Event, site: Site | None = None
) -> Placement:
    """Rank the arcs that an event allows, holding fixed whatever geometry it gives.

    `site` is the flare's, as an image shows it or as `tdgen.Site.along` makes it. With one, the
    scale is the flare's unless the event says otherwise. This stage reads no image itself.
    """
    given = (ambient, PotentialField), (magnetogram, Magnetogram), (event, Event)
    if not all(isinstance(*pair) for pair in (*given, (site, Site | None))):
        raise tdgen.TdgenError(
            "choose_placement takes a PotentialField, a Magnetogram, an Event and perhaps a Site"
        )
    if event.image and site is None:
        raise tdgen.TdgenError(
            "choose_placement reads no image: call set_up, or give it a tdgen.Site along the "
            "ribbons that find_flare returns"
        )
    order = ambient.harmonics.order
    scale = event.scale or ("flare" if site else "region")
    wanted = _requirements(
        event, order if event.patch else min(order, magnetogram.max_order), scale
    )
    time, source = time_of(event, magnetogram), source_of(event, magnetogram)
    if site and (scale == "flare" or not source):
        source = site.longitude, site.latitude
    regions: tuple[Region, ...] = ()
    method: Literal["explicit", "footpoints", "automatic"] = "automatic"
    line = site if scale == "flare" else None
    if event.footpoints:
        first, second = carrington_footpoints(event, time)
        method, arcs = "footpoints", tdgen.scan_footpoints(ambient, first, second, wanted)
    elif event.rope_path:
        circle = rope_on_path(ambient, event).arc
        method, arcs = "explicit", [tdgen.assess_arc(ambient, circle, wanted)]
    elif event.center:
        arcs = tdgen.place_filament(ambient, line or event.center, wanted)
        if None not in (event.axis_angle, event.major_radius, event.depth):
            method = "explicit"
    else:
        regions = () if source else _strongest_regions(ambient, time)
        source = source or (regions[0].longitude, regions[0].latitude)
        magnetogram.require_data_near(tdgen.to_cartesian(1, *source))
        try:
            arcs = tdgen.place_filament(ambient, line or source, wanted)
        except PlacementError as error:
            hints = _why_nothing_is_there(ambient, magnetogram, source, time)
            raise PlacementError(". ".join([str(error), *hints])) from None
    if scale == "flare" and method != "automatic":
        with suppress(PlacementError):  # A rope may be given where the map has no line.
            place = source or (arcs[0].arc.longitude, arcs[0].arc.latitude)
            line = line or tdgen.find_site(ambient, place, "flare")
        arcs = [replace(candidate, site=line) for candidate in arcs]
    placement = Placement(
        method, wanted, _from(source, arcs), event.candidate, source, regions, site
    )
    if placement.method != "automatic":
        _require_polarity(placement.chosen, event)
    arc = placement.chosen.arc
    angles = [step * arc.angular_size / 16 for step in range(-8, 9)]
    magnetogram.require_data_near(arc.position(arc.axis_radius, angles))
    return placement


def placement_on(ambient: PotentialField, arc: Arc, event: Event) -> Placement:
    """Return the placement that has only one given arc."""
    others = {"footpoints": None, "rope_path": None, "candidate": 1, "image": None}
    fixed = event.replace(**options_of(arc), **others)
    return choose_placement(ambient, Magnetogram(ambient.harmonics, "given harmonics"), fixed)


def rope_on_path(ambient: PotentialField, event: Event, helicity: int = 1) -> CurvedRope:
    """Return the rope on an event's `rope_path`, with its current in the sense that is held."""
    assert event.rope_path
    assert event.minor_radius
    longitudes, latitudes, heights = np.reshape(event.rope_path, (-1, 3)).T
    points = tdgen.to_cartesian(1 + heights, longitudes, latitudes)
    if heights.min() < 0:  # It is the whole closed path.
        size = event.minor_radius
        return CurvedRope(points, minor_radius=size, strapping_field=-1.0, helicity=helicity)
    # The current's sense is that in which the field across the highest point pulls it down.
    pushed = ambient(points[heights.argmax()]) @ np.cross(points[0], points[-1]) > 0
    return CurvedRope.through(
        points[::-1] if pushed else points, minor_radius=event.minor_radius, helicity=helicity
    )


def options_of(arc: Arc) -> dict[str, Any]:
    """Return the options of an event that fix an arc."""
    sizes = {key: getattr(arc, key) for key in GEOMETRY[1:]}
    return {"center": (arc.longitude, arc.latitude), **sizes}


def _requirements(
    event: Event, order: int, scale: Literal["flare", "region"]
) -> tdgen.Requirements:
    usual = tdgen.Requirements(scale=scale)
    return tdgen.Requirements(
        **{key: getattr(event, key) for key in GEOMETRY},
        helicity=event.helicity if isinstance(event.helicity, int) else None,
        rule=event.strapping,
        beta=DEFAULT_BETA if event.beta is None else event.beta,
        profile=PROFILES[event.current_profile],
        order=order,
        scale=scale,
        min_height=max(event.min_height or usual.min_height, least_apex_height(event.swmf_model)),
        energy=energy_asked(event),
        reconnected_flux=event.reconnected_flux,
        drive=USUAL_DRIVE if isinstance(event.drive, str) else event.drive,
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


def build_filament(candidate: Candidate, event: Event) -> Filament:
    """Return a `candidate`'s filament with the drive and the plasma that an `event` asks for.

    If the event has a CME's speed, the temperature or β is solved so that the paper's bound on the
    ejecta's mean speed has that value. With a mass alone, they are solved for that mass.
    """
    expect(candidate, Candidate, "take a placement's `chosen`, or call tdgen.assess_arc")
    return with_plasma(candidate.filament, event)


def about_the_place(placement: Placement, readiness: Readiness) -> Iterator[Remark]:
    """Yield the remarks on the site and the arc, and one for each condition that is missed."""
    if placement.regions:
        first = placement.regions[0]
        yield warning(
            "no_source",
            f"No source is given, so the strongest bipolar region is taken: longitude "
            f"{first.longitude:.1f}, latitude {first.latitude:.1f}. --source names another.",
        )
    # A doubtful site calls for a decision only if no ready rope was found on it.
    site, doubt = placement.site, note if readiness.ready else warning
    of_flare = placement.requirements.scale == "flare"
    if of_flare and not placement.observed and placement.method == "automatic":
        yield warning(
            "site_unobserved",
            "No image shows the flare, so the strongest and steepest inversion line near the "
            "source is taken. It need not be the one that erupted: give --image if you can.",
        )
    if site and site.low and not of_flare:
        yield doubt(
            "low_inversion_line",
            "The inversion line at the source exists only near the surface, far under any rope "
            "that the map resolves. Check on the report's map that the rope lies where the "
            "filament did.",
        )
    if site and not site.active and not placement.observed:
        yield doubt(
            "quiet_site",
            f"The source has no active region: the field across its inversion line is only "
            f"{site.strength:.1f} G, as in a quiescent filament's channel.",
        )
    if of_flare and readiness.match and not readiness.match.on_site:
        misses = "; ".join(readiness.match.misses)
        yield warning("off_site", f"The rope does not lie on the flare's site: {misses}.")
    elif not readiness.near:
        yield _far_from_the_source(placement, readiness.distance or 0)
    yield from _about_the_forces(readiness, searched=placement.method == "automatic")
    arc, wanted = placement.chosen.arc, placement.requirements
    if min(arc.axis_radius, 2 * arc.height) < 0.999 * wanted.least_radius:
        # A flare's own rope is often as small as the map's finest detail, and cannot be larger.
        yield (note if of_flare else warning)(
            "unresolved_arc",
            f"The field does not resolve this arc: at order {wanted.order}, that takes a radius of "
            f"{wanted.least_radius:.3f} and an apex height of {wanted.least_radius / 2:.3f} solar "
            f"radii. A higher --order or a --patch sharpens it, if the map has the detail.",
        )
    if arc.major_radius - arc.minor_radius < arc.depth:
        yield warning("buried_underside", "The filament's underside does not clear the surface.")
    if limits := placement.chosen.limits:
        yield note("search_limit", f"The arc sits on a limit of the search: {'; '.join(limits)}.")


def _far_from_the_source(placement: Placement, distance: float) -> Remark:
    if placement.site:
        return warning(
            "far_from_source",
            f"The rope lies {distance:.1f}° from the source, as no nearer arc on that inversion "
            f"line is ready. The flare may have come from a line that the map does not show: "
            f"check the source on the report's map, or give --footpoints.",
        )
    text = (
        "The given geometry puts the filament {:.0f}° from the source, which is at "
        "Carrington {:.1f},{:.1f}."
    ).format(distance, *placement.source or ())
    return (warning if distance > _OTHER_REGION else note)("far_from_source", text)


def _about_the_forces(readiness: Readiness, searched: bool) -> Iterator[Remark]:
    if not readiness.balanced:
        advice = "Try another map, or the other --shape" if searched else "A search may do better"
        yield warning(
            "poor_balance",
            f"The arc is poorly balanced: its imbalance is {readiness.imbalance:.2f} of the hoop "
            f"force, so the filament will move as soon as the simulation starts. {advice}.",
        )
    if readiness.scale == "region" and not readiness.unstable:
        yield warning(
            "weak_decay",
            f"The decay index is only {readiness.decay_index:.2f}, under "
            f"{tdgen.TORUS_THRESHOLD:g}: the field above may confine the eruption. A higher rope, "
            f"or a greater --drive, helps.",
        )
    if not readiness.high:
        yield warning(
            "low_apex",
            f"The apex is only {readiness.height:.3f} solar radii high, under "
            f"{readiness.min_height:g}, so the rope lies close to a simulation's inner boundary.",
        )
