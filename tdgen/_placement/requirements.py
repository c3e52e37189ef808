"""What is asked of a filament's arc."""

import math
from dataclasses import dataclass, field, fields

from .._core.errors import GeometryError, TdgenError
from .._core.places import as_place
from .._core.units import ANGLE, ENERGY, FLUX, LENGTH, NUMBER, as_integer, convert_fields, require
from .._rope.cme import estimate_cme
from .._rope.filament import Filament
from .._rope.profiles import CurrentProfile, LinearDecreaseProfile
from .._rope.rope import poloidal_flux
from .._rope.torus import Torus
from .readiness import LEAST_HEIGHT
from .strapping import StrappingRule, as_rule

# The minor radius over the major one: the paper's, which a given geometry takes by default, and the
# greatest that tdgen chooses, beyond which the theory of a thin ring is strained.
THICKNESS, THICKEST = 0.2, 0.35
# The axis's apex lies at least this many minor radii high, so that the filament clears the surface.
CLEARANCE = 1.25
# A deeper centre, as a share of R∞, leaves an arc so short that any field balances it.
DEEPEST = 0.7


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
        The least height of a ready arc's apex, in solar radii: 0.05 or more.
    energy, reconnected_flux
        The CME's energy in erg, and the flux that reconnected in its flare in maxwells. They choose
        among the ready arcs, by the energy and the poloidal flux of the driven filament.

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
    min_height: float = LEAST_HEIGHT
    reconnected_flux: float | None = None
    drive: float = 1.0

    def __post_init__(self) -> None:
        convert_fields(self, major_radius=LENGTH, minor_radius=LENGTH, depth=LENGTH)
        convert_fields(self, axis_angle=ANGLE, min_height=LENGTH, beta=NUMBER, drive=NUMBER)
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
        if not LEAST_HEIGHT <= self.min_height < 1:
            raise GeometryError(
                f"the least height must lie from {LEAST_HEIGHT:g} to 1 solar radius, "
                f"not {self.min_height:g}"
            )
        if self.helicity not in (None, -1, 1):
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


def as_requirements(requirements: Requirements | None) -> Requirements:
    """Return a function's argument, checked, or the defaults in place of None."""
    if requirements is None:
        return Requirements()
    require(requirements, Requirements, "the requirements")
    return requirements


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
        math.log(estimate_cme(filament).energy / energy) if energy else 0.0,
        math.log(poloidal_flux(filament) / flux) if flux else 0.0,
    )
