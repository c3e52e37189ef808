"""The arcs on which a flux rope is ready to erupt: near a source, or through two footpoints."""

import math
from contextlib import suppress
from dataclasses import astuple, replace

import numpy as np

from .._core.arrays import Array, norm, unit
from .._core.coordinates import angle_between, as_place, bearing, to_cartesian
from .._core.errors import GeometryError, PlacementError, StrappingError
from .._core.fields import FieldLike, as_field
from .._rope.torus import Arc
from .candidates import Candidate, assess_arc, with_null_check
from .regions import STRENGTH_HEIGHT
from .requirements import (
    CLEARANCE,
    DEEPEST,
    Requirements,
    as_requirements,
    given_minor_radius,
    mismatches,
)
from .search import FlareSearch, Search, thickest
from .site import Site, find_site

# Costs that differ by less than this are ties.
_TIE = 0.01
# The arcs that are tried through two footpoints.
_ARCS = 29


def place_filament(
    field: FieldLike, source: tuple[float, float] | Site, requirements: Requirements | None = None
) -> list[Candidate]:
    """Return a few distinct arcs on the inversion line that erupted at a source, the best first.

    The line is that of `find_site`, unless a site is given. At the region's scale, the best arc is
    the ready one that lies most nearly along it, is well balanced, and is high and thick enough for
    a simulation to hold. An observed energy or flux chooses among the ready arcs. At a flare's
    scale, every arc lies on the site, and the best is the balanced one that strays least from it.
    If none is ready, the first is the nearest to it, and its `misses` say what it lacks. The result
    is the same every time.

    The arc does not depend on the helicity, which is that of the requirements or else of the
    hemispheric rule. A fixed centre takes the place of the line, and a whole geometry takes its
    helicity from its footpoints' polarity.

    Parameters
    ----------
    field
        The ambient field.
    source
        The flare's Carrington longitude and latitude in degrees, or a SkyCoord. Or its `Site`.
    requirements
        Fixed parts of the geometry, the filament's plasma, and what was observed.

    Examples
    --------
    >>> from tdgen import ChargePair
    >>> spots = ChargePair((0.95, 0.05, 0), (0.95, -0.05, 0), charge=0.3)
    >>> best = place_filament(spots, (2, 1))[0]
    >>> best.ready, round(best.arc.height, 2)
    (True, 0.12)
    """
    field, wanted = as_field(field), as_requirements(requirements)
    site = source if isinstance(source, Site) else None
    source = (site.longitude, site.latitude) if site else as_place(source)
    center = wanted.center or source
    if wanted.major_radius is not None:  # Refuse an impossible shape by its own cause.
        arc = _arc_on(wanted, *center, wanted.axis_angle or 0, math.nan, wanted.depth or 0)
        if None not in (wanted.center, wanted.axis_angle, wanted.depth):
            given = assess_arc(field, arc, wanted)
            return [replace(given, distance=_distance(arc, source), site=site)]
    if site is None and (wanted.center is None or wanted.scale == "flare"):
        site = find_site(field, source, wanted.scale)
    if site:
        origin = *(wanted.center or (site.longitude, site.latitude)), site.axis_angle
    else:  # Start from the arc across which the field above the centre runs.
        up = to_cartesian(1, *center)
        origin = *center, bearing(up, -field((1 + STRENGTH_HEIGHT) * up))[2]

    with np.errstate(divide="ignore", invalid="ignore"):  # An arc may have no strapping field.
        if site and wanted.scale == "flare":
            ranked = _arcs_on_site(FlareSearch(field, origin, source, wanted, site=site), source)
        else:
            ranked = _ranked_arcs(Search(field, origin, source, wanted), source)
    ranked[0] = with_null_check(field, ranked[0])
    return [replace(candidate, site=site) for candidate in ranked]


def _arcs_on_site(search: FlareSearch, source: tuple[float, float]) -> list[Candidate]:
    if not search.site.span:
        raise PlacementError("the site is a single point, so no rope can lie along it")
    shapes = search.optima()
    if search.judge(shapes)[1].all():
        # No arc is balanced, so straying to the edge of the site would be for nothing.
        forces = search.circles(shapes).sample(search.field, search.wanted.rule)[0]
        search = replace(search, reachable=float(np.fmin.reduce(norm(forces))))
        shapes = search.optima()
    return _rank_by_cost(search, shapes, source)


def _ranked_arcs(search: Search, source: tuple[float, float]) -> list[Candidate]:
    wanted = search.wanted
    matching = bool(wanted.energy or wanted.reconnected_flux)
    shapes = search.optima(others=not matching)
    costs, unready = search.judge(shapes)
    if unready.all():
        # No arc is ready, so leaning towards the source would spoil the balance for nothing.
        search = replace(search, source=None)
        shapes = search.optima()
    elif matching:
        best = shapes[np.lexsort((costs, unready))[0]]
        filament = _candidate(search, best, source).filament
        search = replace(search, observed=search.sizes(best) - mismatches(filament, wanted))
        shapes = np.vstack([shapes, search.optima()])
    return _rank_by_cost(search, shapes, source)


def _rank_by_cost(search: Search, shapes: Array, source: tuple[float, float]) -> list[Candidate]:
    """Return the distinct arcs: the ready ones first, by cost, and in a tie by their polarity."""
    costs, unready = search.judge(shapes)
    found: list[tuple[float, Candidate]] = []
    refusals = []
    for n in np.lexsort((costs, unready)):
        if found and math.isinf(costs[n]):
            break
        arc = _arc_of(search, shapes[n])
        if all(_are_distinct(other.arc, arc) for _, other in found):
            try:
                found.append((costs[n], _candidate(search, shapes[n], source)))
            except StrappingError as error:
                refusals.append(error)
    if not found:
        raise refusals[0]
    tied = found[0][0] + _TIE
    found.sort(key=lambda pair: (not pair[1].ready, not (pair[0] < tied and pair[1].anchored)))
    return [candidate for _, candidate in found]


def _candidate(search: Search, shape: Array, source: tuple[float, float]) -> Candidate:
    arc, wanted = _arc_of(search, shape), search.wanted
    helicity = wanted.helicity or (-1 if arc.latitude >= 0 else 1)
    candidate = assess_arc(search.field, arc, replace(wanted, helicity=helicity, energy=None))
    return replace(candidate, distance=_distance(arc, source), limits=search.limits(shape))


def _arc_of(search: Search, shape: Array) -> Arc:
    arc = _arc_on(search.wanted, *map(float, astuple(search.circles(shape))))
    return _held_down(search.field, arc) if search.wanted.axis_angle is None else arc


def _arc_on(
    wanted: Requirements,
    longitude: float,
    latitude: float,
    angle: float,
    radius: float,
    depth: float,
) -> Arc:
    """Return the arc on a magnetic axis of the `radius` R∞, unless its major radius is given.

    If no radius is given, it is as thick as it may be: that twists it least, and gives a
    simulation the most cells across it.
    """
    minor = given_minor_radius(wanted) or float(thickest(radius, depth))
    return Arc(
        longitude=longitude,
        latitude=latitude,
        axis_angle=angle,
        major_radius=wanted.major_radius or math.hypot(radius, minor),
        minor_radius=minor,
        depth=depth,
    )


def _held_down(field: FieldLike, arc: Arc) -> Arc:
    """Return an arc, or its reverse if the field would push it up."""
    pushed = field(arc.apex) @ arc.frame[2] > 0
    return replace(arc, axis_angle=arc.axis_angle + 180) if pushed else arc


def _are_distinct(one: Arc, other: Arc) -> bool:
    """Tell whether two arcs differ by a fifth of the radius at a footpoint or at the apex."""
    first, second = (np.vstack([arc.footpoints, arc.apex]) for arc in (one, other))
    return bool(norm(first - second).max() > one.axis_radius / 5)


def _distance(arc: Arc, source: tuple[float, float]) -> float:
    return float(angle_between(arc.apex, to_cartesian(1, *source)))


def scan_footpoints(
    field: FieldLike,
    first: tuple[float, float],
    second: tuple[float, float],
    requirements: Requirements | None = None,
) -> list[Candidate]:
    """Return the upright arcs through two surface points, the best first.

    `first` and `second` are each a Carrington longitude and latitude in degrees, or a SkyCoord.

    The arcs run from a half circle to one whose centre lies 0.7 R∞ deep, and are as thick as
    those of `place_filament`. The field gives each its axis direction and its helicity, so the
    order of the two points does not matter. Ready arcs come first, and an observed energy or flux
    chooses among them. Otherwise the imbalance decides.

    Examples
    --------
    >>> from tdgen import ChargePair
    >>> spots = ChargePair((0.95, 0.05, 0), (0.95, -0.05, 0), charge=0.3)
    >>> round(scan_footpoints(spots, (0, -8), (0, 8))[0].arc.depth, 2)
    0.05
    """
    field, wanted = as_field(field), as_requirements(requirements)
    if wanted.center is not None or wanted.axis_angle is not None:
        raise GeometryError("two footpoints fix the centre and the axis angle: give neither")
    one, other = to_cartesian(1, *as_place(first)), to_cartesian(1, *as_place(second))
    half_chord = float(norm(one - other)) / 2
    if not 1e-6 < half_chord < math.sqrt(0.5):
        raise GeometryError("the two footpoints must differ, and lie less than 90° apart")

    up, candidates = unit(one + other), []
    for depth in _depths(half_chord, wanted):
        radius = float(norm(one - (1 - depth) * up))
        arc = _arc_on(wanted, *bearing(up, np.cross(one, other)), radius, depth)
        with suppress(StrappingError):  # The mean field opposes that at the apex.
            candidates.append(assess_arc(field, _held_down(field, arc), wanted))
    if not candidates:
        raise PlacementError("the field holds down no arc through these footpoints")
    clear = [c for c in candidates if c.arc.height >= CLEARANCE * c.arc.minor_radius - 1e-9]
    return _rank_by_balance(clear or candidates, wanted)


def _rank_by_balance(candidates: list[Candidate], wanted: Requirements) -> list[Candidate]:
    """Sort by imbalance, but put first the ready arcs, or else those balanced like the best."""
    ordered = sorted(candidates, key=lambda candidate: candidate.strapping.imbalance)
    good = [c for c in ordered if c.ready] or [c for c in ordered if c.is_balanced_like(ordered[0])]

    def doublings(candidate: Candidate) -> int:
        # Observations are no better than a factor of two, so smaller differences are ties.
        return int(math.hypot(*mismatches(candidate.filament, wanted)) / math.log(2))

    return sorted(good, key=doublings) + [c for c in ordered if c not in good]


def _depths(half_chord: float, wanted: Requirements) -> list[float]:
    """Return the depths of the centres to try."""
    sagitta = 1 - math.sqrt(1 - half_chord**2)
    if wanted.major_radius is None and wanted.depth is not None:
        return [wanted.depth]
    if wanted.major_radius is None:
        # The centre lies at d = share·R∞, where R∞² = half_chord² + (d − sagitta)².
        share = np.linspace(0, DEEPEST, _ARCS)
        root = np.sqrt((1 - share**2) * half_chord**2 + sagitta**2)
        depths = share * (root - share * sagitta) / (1 - share**2)
        return depths[depths < 0.9].tolist()
    if wanted.depth is not None:
        raise GeometryError("with two footpoints, give the major radius or the depth, not both")
    excess = wanted.major_radius**2 - given_minor_radius(wanted) ** 2 - half_chord**2
    if excess < 0:
        raise GeometryError(
            f"a major radius of {wanted.major_radius:g} is too small for footpoints "
            f"{2 * half_chord:.3g} solar radii apart"
        )
    return [sagitta + math.sqrt(excess)]
