"""An arc with the filament that it would hold, and how it measures up."""

import math
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from .._core.coordinates import Box, wrap_degrees
from .._core.errors import StrappingError
from .._core.fields import Field, FieldLike, as_field
from .._rope.filament import Filament
from .._rope.torus import Arc
from .._topology.nulls import find_nulls
from .balance import Strapping, measure_strapping, radial_means
from .requirements import (
    CLEARANCE,
    LEAST_HEIGHT,
    MAX_IMBALANCE,
    THICKEST,
    THICKNESS,
    Readiness,
    Requirements,
    Scale,
    as_requirements,
    filament_on,
)
from .site import Site

# Footpoints are anchored in a field of this share of B_s.
_ANCHORED = 0.2
# A weaker field than this, in gauss, may be a map's intensified noise.
_NOISE = 3.0
# Two maps of one region give imbalances that differ by about this much.
_ALIKE = 0.05
# Nulls under this radius belong to single pixels of the map.
CORONAL_RADIUS = 1.01


@dataclass(frozen=True, eq=False, repr=False)
class Candidate:
    """An arc with the filament that it would hold.

    Attributes
    ----------
    footpoint_fields
        The ambient B_r in gauss, averaged over the filament's cross-section, where the current
        leaves the surface and where it returns.
    null_below
        Whether a null lies below the filament, above r = 1.01. None if none was looked for.
    distance
        Degrees from the source to the arc's centre. None if there is no source.
    min_height
        The height that the apex needs to be ready, in solar radii.
    site
        The stretch of polarity inversion line on which the arc was sought, if any.
    limits
        The limits of the search on which the arc sits, in words.
    scale
        The scale whose conditions of readiness it must meet.
    """

    arc: Arc
    strapping: Strapping
    filament: Filament
    footpoint_fields: tuple[float, float]
    null_below: bool | None = None
    _: KW_ONLY
    distance: float | None = None
    min_height: float = LEAST_HEIGHT
    site: Site | None = None
    limits: tuple[str, ...] = ()
    scale: Scale = "region"

    def __repr__(self) -> str:
        arc, strapping = self.arc, self.strapping
        return (
            f"<Candidate at {arc.longitude:.1f}°, {arc.latitude:.1f}°: axis angle "
            f"{arc.axis_angle:.0f}°, apex {arc.height:.3f} R☉, "
            f"imbalance {strapping.imbalance:.2f}, decay index {strapping.decay_index:.2f}, "
            f"{'ready' if self.ready else 'not ready'}>"
        )

    @property
    def readiness(self) -> Readiness:
        """Its figures for the conditions of an eruption."""
        return Readiness(
            distance=self.distance,
            imbalance=self.strapping.imbalance,
            decay_index=self.strapping.decay_index,
            height=self.arc.height,
            min_height=self.min_height,
            scale=self.scale,
            match=self.site.measure(self.arc) if self.site and self.site.span else None,
        )

    @property
    def ready(self) -> bool:
        """Whether it meets all the conditions of `Readiness` for its scale."""
        return self.readiness.ready

    @property
    def misses(self) -> tuple[str, ...]:
        """The conditions that keep it from being ready, in words and with their figures."""
        return self.readiness.misses

    @property
    def energy(self) -> float:
        """The energy of its CME, in erg."""
        return self.filament.energy

    @property
    def field_helicity(self) -> int:
        """The helicity that leads the toroidal field from the more positive footpoint."""
        return _helicity(self.footpoint_fields)

    @property
    def anchoring(self) -> float:
        """The weaker footpoint's field over |B_s|, or less than 0 if both have one polarity."""
        leaving, returning = self.field_helicity * np.array(self.footpoint_fields)
        return float(min(leaving, -returning) / -self.strapping.used)

    @property
    def balanced(self) -> bool:
        """Whether the imbalance is 0.25 or less, or 0.3 at a flare's scale."""
        return self.readiness.balanced

    @property
    def anchored(self) -> bool:
        """Whether the footpoints' polarity settles the helicity: both lie in 0.2 |B_s| and 3 G."""
        return self.anchoring >= max(_ANCHORED, _NOISE / -self.strapping.used)

    @property
    def hemispheric(self) -> bool:
        """Whether the helicity is that of most filaments: −1 in the north, +1 in the south."""
        return self.filament.helicity * self.arc.latitude <= 0

    def is_balanced_like(self, other: "Candidate") -> bool:
        """Tell whether the imbalance exceeds that of `other` by 0.05 at most, within balance."""
        least = other.strapping.imbalance
        limit = (
            min(least + _ALIKE, MAX_IMBALANCE[other.scale]) if other.balanced else least + _ALIKE
        )
        return self.strapping.imbalance <= limit


def assess_arc(field: FieldLike, arc: Arc, requirements: Requirements | None = None) -> Candidate:
    """Measure the field along an arc, and build the filament that it balances.

    The helicity follows from the footpoints' polarity, unless `requirements` gives it. If they give
    an energy and no minor radius, the minor radius is changed to come nearest to that energy, as
    far as that keeps the balance and the footpoints' polarity.
    """
    field, requirements = as_field(field), as_requirements(requirements)
    candidate = _build(field, arc, requirements)
    if requirements.energy is None or requirements.minor_radius is not None:
        return candidate
    target = requirements.energy
    thicknesses = np.linspace(THICKNESS, THICKEST, 16)
    variants = [_with_thickness(arc, thickness, requirements) for thickness in thicknesses]

    def mismatch(variant: Arc) -> float:
        return abs(math.log(replace(candidate.filament, torus=variant).energy / target))

    # The arc stands first in the list, so it wins a tie.
    for variant in sorted([arc, *filter(None, variants)], key=mismatch):
        if variant is arc:
            break
        with suppress(StrappingError):
            if _is_as_good(thicker := _build(field, variant, requirements), candidate):
                return thicker
    return candidate


def _is_as_good(other: Candidate, candidate: Candidate) -> bool:
    """Tell whether a change of thickness has kept the balance, the decay and the polarity."""
    anchored = other.field_helicity == candidate.field_helicity and (
        other.anchored or other.anchoring >= candidate.anchoring
    )
    return (
        other.is_balanced_like(candidate)
        and other.ready >= candidate.ready
        and other.strapping.decay_index >= min(candidate.strapping.decay_index, 1) - 1e-9
        and (anchored or candidate.anchoring < 1e-9)
    )


def _helicity(footpoint_fields: tuple[float, float]) -> int:
    return 1 if footpoint_fields[0] > footpoint_fields[1] else -1


def _build(field: Field, arc: Arc, requirements: Requirements) -> Candidate:
    strapping = measure_strapping(field, arc, requirements.rule)
    if not strapping.holds:
        where = "at the apex" if strapping.apex > 0 else "on average"
        advice = f"the axis angle {wrap_degrees(arc.axis_angle + 180):g}"
        raise StrappingError(
            f"the strapping field is {max(strapping.apex, strapping.used):+.3g} G {where}, so it "
            f"would push the filament up: try {advice if strapping.apex > 0 else 'another arc'}"
        )
    leaving, returning = radial_means(field, arc.footpoints, arc.minor_radius).tolist()
    feet = leaving, returning
    filament = filament_on(arc, strapping.used, _helicity(feet), requirements)
    return Candidate(
        arc, strapping, filament, feet, min_height=requirements.min_height, scale=requirements.scale
    )


def _with_thickness(arc: Arc, thickness: float, requirements: Requirements) -> Arc | None:
    """Return the arc with another minor radius, if it then clears the surface."""
    major = requirements.major_radius or arc.axis_radius / math.sqrt(1 - thickness**2)
    if major * (math.sqrt(1 - thickness**2) - CLEARANCE * thickness) < arc.depth:
        return None
    return replace(arc, major_radius=major, minor_radius=float(thickness * major))


def with_null_check(field: FieldLike, candidate: Candidate) -> Candidate:
    """Return the candidate with `null_below` filled in."""
    arc, radius = candidate.arc, candidate.arc.axis_radius
    floor = max(-radius, float(np.asarray(arc.surroundings().lower)[0]))
    box = Box((floor, -radius, -radius), (radius,) * 3, arc.center, arc.frame, CORONAL_RADIUS)
    nulls = find_nulls(candidate.filament + field, box, resolution=24)
    places = [null.position for null in nulls.points] + [line.points for line in nulls.lines]
    return replace(candidate, null_below=any(arc.arches_over(place).any() for place in places))
