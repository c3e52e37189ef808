"""What is asked of a flux rope, and the conditions that make it ready to erupt."""

import math
from dataclasses import dataclass, field, fields
from typing import Literal, TypeAlias, get_args

import numpy as np

from .._core.arrays import short_repr
from .._core.coordinates import as_place
from .._core.errors import GeometryError, TdgenError
from .._core.units import ANGLE, ENERGY, FLUX, LENGTH, NUMBER, as_integer, convert_fields, require
from .._rope.filament import Filament
from .._rope.profiles import CurrentProfile, LinearDecreaseProfile
from .._rope.torus import Torus
from .balance import TORUS_THRESHOLD, StrappingRule, as_rule

# A rope stands for a whole active region, or lies on the line of one flare.
Scale: TypeAlias = Literal["region", "flare"]

# Degrees. A flare's listed place, and a synoptic map's days of delay, are each good to about 2°.
NEAR = 5.0
# With more of its hoop force unbalanced, a rope swings aside as soon as a simulation starts.
BALANCED = 0.25
# The same for each scale. A low rope feels the map's finest detail, and is allowed a little more.
MAX_IMBALANCE = {"region": BALANCED, "flare": 0.3}
# A rope is on a site within these degrees of its middle and of its direction, and with its
# footpoints between these multiples of its span apart.
SITE_DISTANCE, SITE_ANGLE, SITE_SPANS = 2.5, 30.0, (0.6, 2.0)
# Solar radii. A lower rope lies within a few cells of a global model's inner boundary.
LEAST_HEIGHT = 0.05

# The minor radius over the major one: the paper's, which a given geometry takes by default, and the
# greatest that tdgen chooses, beyond which the theory of a thin ring is strained.
THICKNESS, THICKEST = 0.2, 0.35
# The axis's apex lies at least this many minor radii high, so that the filament clears the surface.
CLEARANCE = 1.25
# A deeper centre, as a share of R∞, leaves an arc so short that any field balances it.
DEEPEST = 0.7


class _UsualHeight(float):
    """A least height that nobody gave, so that a copy with another scale takes that one's."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Requirements:
    """What is asked of a filament's arc. Each part of the geometry that is given is held fixed.

    A number may be a Quantity, and the centre a SkyCoord.

    Attributes
    ----------
    center, axis_angle
        The Carrington longitude and latitude of the arc's centre, and its axis angle, in degrees.
    major_radius, minor_radius, depth
        As in `Arc`, in solar radii.
    helicity
        +1 or −1. It has no effect on the arc.
    rule
        How B_s is taken, as in `measure_strapping`.
    beta, profile, drive
        Those of the `Filament` to be built.
    order
        The highest degree that the field holds, which sets the smallest arc.
    min_height
        The least height of a ready arc's apex, in solar radii. At the region's scale it is 0.05 or
        more, and at a flare's it is 0 unless it is given.
    energy, reconnected_flux
        The CME's energy in erg, and the flux that reconnected in its flare in maxwells. They choose
        among the ready arcs, by the energy and the poloidal flux of the driven filament. At a
        flare's scale the site sets the size, so they do not move a searched arc.
    scale
        ``"region"`` asks for a high, torus-unstable rope that stands for the whole region, and
        ``"flare"`` for one that lies along the site and is about as long.

    Examples
    --------
    >>> Requirements(axis_angle=290, min_height=0.1)
    Requirements(axis_angle=290.0, min_height=0.1)
    """

    center: tuple[float, float] | None = None
    axis_angle: float | None = None
    major_radius: float | None = None
    minor_radius: float | None = None
    depth: float | None = None
    helicity: int | None = None
    rule: StrappingRule = "apex"
    beta: float = 0.1
    profile: CurrentProfile = field(default_factory=LinearDecreaseProfile)
    order: int = 180
    energy: float | None = None
    min_height: float = None  # type: ignore[assignment]  # The scale's own takes its place.
    reconnected_flux: float | None = None
    drive: float = 1.0
    scale: Scale = "region"

    def __post_init__(self) -> None:
        lowest = LEAST_HEIGHT if as_scale(self.scale) == "region" else 0.0
        if self.min_height is None or isinstance(self.min_height, _UsualHeight):
            object.__setattr__(self, "min_height", _UsualHeight(lowest))
        else:
            convert_fields(self, min_height=LENGTH)
        convert_fields(self, major_radius=LENGTH, minor_radius=LENGTH, depth=LENGTH)
        convert_fields(self, axis_angle=ANGLE, beta=NUMBER, drive=NUMBER)
        convert_fields(self, energy=ENERGY, reconnected_flux=FLUX)
        object.__setattr__(self, "order", as_integer(self.order, "the order", least=1))
        object.__setattr__(self, "rule", as_rule(self.rule))
        require(self.profile, CurrentProfile, "the profile")
        if self.center is not None:
            object.__setattr__(self, "center", as_place(self.center))
        for name in ("major_radius", "minor_radius", "energy", "reconnected_flux", "drive"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                kind = GeometryError if name.endswith("radius") else TdgenError
                words = name.replace("_", " ")
                raise kind(f"the {words} must be positive and finite, not {value:g}")
        if not math.isfinite(self.axis_angle or 0):
            raise GeometryError("the axis angle must be finite")
        if not 0 <= (self.depth or 0) < 1:
            raise GeometryError(f"the depth must lie from 0 to 1 solar radius, not {self.depth:g}")
        if not lowest <= self.min_height < 1:
            raise GeometryError(
                f"the least height must lie from {lowest:g} to 1 solar radius, "
                f"not {self.min_height:g}"
            )
        if self.helicity is not None and (np.ndim(self.helicity) or self.helicity not in (-1, 1)):
            raise TdgenError(f"the helicity must be +1, -1 or None, not {self.helicity!r}")
        if not 0 <= self.beta < math.inf:
            raise TdgenError(f"beta must be finite and not negative, not {self.beta:g}")

    def __repr__(self) -> str:
        usual = Requirements()
        own = ((part.name, getattr(self, part.name)) for part in fields(self))
        given = (f"{name}={value!r}" for name, value in own if value != getattr(usual, name))
        return f"Requirements({', '.join(given)})"

    @property
    def least_radius(self) -> float:
        """The least R∞ that the field resolves: four pixels. Its apex needs half that height."""
        return 4 * math.pi / self.order


def as_scale(scale: Scale) -> Scale:
    """Return a scale that is checked."""
    if not (isinstance(scale, str) and scale in get_args(Scale)):
        raise TdgenError(f"the scale is 'region' or 'flare', not {scale!r}")
    return scale


def as_requirements(requirements: Requirements | None) -> Requirements:
    """Return a function's argument, checked, or the defaults in place of None."""
    if requirements is None:
        return Requirements()
    require(requirements, Requirements, "the requirements")
    return requirements


def given_minor_radius(wanted: Requirements) -> float:
    """Return the minor radius that is given, or that a given major radius implies, or else 0."""
    return wanted.minor_radius or THICKNESS * (wanted.major_radius or 0)


def filament_on(
    torus: Torus, strapping_field: float, helicity: int, wanted: Requirements
) -> Filament:
    """Return the filament that is wanted. `helicity` serves if the requirements give none."""
    return Filament(
        torus,
        strapping_field=strapping_field,
        helicity=wanted.helicity or helicity,
        beta=wanted.beta,
        profile=wanted.profile,
        drive=wanted.drive,
    )


def mismatches(filament: Filament, wanted: Requirements) -> tuple[float, float]:
    """Return the logarithms of the energy and the flux over those observed; 0 if unknown."""
    energy, flux = wanted.energy, wanted.reconnected_flux
    return (
        math.log(filament.energy / energy) if energy else 0.0,
        math.log(filament.poloidal_flux / flux) if flux else 0.0,
    )


@dataclass(frozen=True, kw_only=True)
class SiteMatch:
    """How well a flux rope lies on a `Site`, as `Site.measure` finds it.

    Attributes
    ----------
    distance
        Degrees from the site's middle to the point midway between the footpoints, 2.5 at most.
    angle
        Degrees, from 0 to 90, between the site and the line through the footpoints, 30 at most.
    length_ratio
        The footpoints' separation over the site's `span`, from 0.6 to 2.

    Examples
    --------
    >>> SiteMatch(distance=1.2, angle=67, length_ratio=1.1).misses
    ('it is turned by 67° from the site, over 30°',)
    """

    distance: float
    angle: float
    length_ratio: float

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, distance=ANGLE, angle=ANGLE, length_ratio=NUMBER)

    @property
    def on_site(self) -> bool:
        """Whether all three figures are within their limits."""
        return not self.misses

    @property
    def misses(self) -> tuple[str, ...]:
        """The limits that it passes, each as a clause with its figures."""
        misses, (shortest, longest) = [], SITE_SPANS
        if not self.distance <= SITE_DISTANCE:
            figure = _apart(self.distance, SITE_DISTANCE, 1)
            misses.append(f"its centre is {figure}° from the site's, over {SITE_DISTANCE:g}°")
        if not self.angle <= SITE_ANGLE:
            figure = _apart(self.angle, SITE_ANGLE, 0)
            misses.append(f"it is turned by {figure}° from the site, over {SITE_ANGLE:g}°")
        if not shortest <= self.length_ratio <= longest:
            side, limit = ("under", shortest) if self.length_ratio < 1 else ("over", longest)
            figure = _apart(self.length_ratio, limit, 1)
            misses.append(f"it spans {figure} times the site's length, {side} {limit:g}")
        return tuple(misses)


@dataclass(frozen=True, kw_only=True)
class Readiness:
    """Whether a flux rope of any shape is ready to erupt, and which conditions it misses.

    At the region's scale it must be near the source, balanced, torus-unstable and high enough. At a
    flare's it must be on the site and balanced, and the decay index is no condition.

    Attributes
    ----------
    distance
        Degrees from the source to the rope's centre, 5 at most. None if there is no source.
    imbalance
        The share of the hoop force that the ambient field leaves unbalanced: 0.25 at most, or 0.3
        at a flare's scale.
    decay_index
        The decay index of the strapping field at the apex, 1.5 at least.
    height, min_height
        The height of the apex, and the least that it may be, in solar radii.
    scale
        ``"region"`` or ``"flare"``.
    match
        How it lies on the site, if there is one. At a flare's scale this replaces the `distance`.

    Examples
    --------
    >>> Readiness(distance=1.2, imbalance=0.31, decay_index=1.8, height=0.1).misses
    ('its imbalance is 0.31, over 0.25',)
    """

    distance: float | None
    imbalance: float
    decay_index: float
    height: float
    min_height: float = LEAST_HEIGHT
    scale: Scale = "region"
    match: SiteMatch | None = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, distance=ANGLE, imbalance=NUMBER, decay_index=NUMBER)
        convert_fields(self, height=LENGTH, min_height=LENGTH)
        as_scale(self.scale)

    @property
    def ready(self) -> bool:
        """Whether it meets all the conditions of its scale."""
        return not self.misses

    @property
    def near(self) -> bool:
        """Whether its centre is within 5° of the source, or at a flare's scale, it is on site."""
        return not self._misplaced

    @property
    def balanced(self) -> bool:
        """Whether the imbalance is 0.25 or less, or 0.3 at a flare's scale."""
        return self.imbalance <= MAX_IMBALANCE[self.scale]

    @property
    def unstable(self) -> bool:
        """Whether the decay index reaches the 1.5 of the torus instability."""
        return self.decay_index >= TORUS_THRESHOLD

    @property
    def high(self) -> bool:
        """Whether the apex reaches `min_height`."""
        return self.height >= self.min_height * (1 - 1e-9)

    @property
    def misses(self) -> tuple[str, ...]:
        """The conditions that it does not meet, each as a clause with its figures."""
        misses = list(self._misplaced)
        if not self.balanced:
            most = MAX_IMBALANCE[self.scale]
            misses.append(f"its imbalance is {_apart(self.imbalance, most)}, over {most}")
        if self.scale == "region" and not self.unstable:
            figure = _apart(self.decay_index, TORUS_THRESHOLD)
            misses.append(
                f"its decay index is {figure}, under the {TORUS_THRESHOLD} of the torus instability"
            )
        if not self.high:
            figure = _apart(self.height, self.min_height, 3)
            misses.append(f"its apex is {figure} solar radii high, under {self.min_height:g}")
        return tuple(misses)

    @property
    def _misplaced(self) -> tuple[str, ...]:
        if self.scale == "flare" and self.match:
            return self.match.misses
        if self.distance is None or self.distance <= NEAR:
            return ()
        return (f"its centre is {_apart(self.distance, NEAR, 1)}° from the source, over {NEAR:g}°",)


def _apart(value: float, limit: float, digits: int = 2) -> str:
    """Return a figure with enough digits to tell it from the limit that it misses."""
    while digits < 6 and round(value, digits) == round(limit, digits):
        digits += 1
    return f"{value:.{digits}f}"
