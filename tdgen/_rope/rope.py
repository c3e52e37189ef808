"""What flux ropes of every shape have in common."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Mask, check_shapes, norm
from .._core.constants import GAUSS, SOLAR_RADIUS
from .._core.coordinates import Box, as_points
from .._core.errors import GeometryError, StrappingError, TdgenError
from .._core.fields import Field
from .._core.units import (
    FIELD,
    LENGTH,
    NUMBER,
    as_array,
    as_number,
    convert_fields,
    describe,
    require,
)
from . import integrals
from .torus import Arc

# A rope's balance is judged over this share of its length. The legs near the surface are left out:
# they are tied to it, and feel its finest detail.
CENTRAL_SHARE = 0.8
# In turns. Török, Kliem and Titov (2004, A&A 413, L27) find the Titov–Démoulin loop kink-unstable
# above an average twist of 3.5π, at an aspect ratio near 5. Thinner loops bear more.
KINK_THRESHOLD = 1.75
# Maxwells in one gauss times a square solar radius.
MAXWELLS = (100 * SOLAR_RADIUS) ** 2
# In SI units.
ERG, GRAM = 1e-7, 1e-3


Class = TypeVar("Class", bound=type)


@dataclass_transform(frozen_default=True, kw_only_default=True)
def _replaceable(base: Class) -> Class:
    """Tell type checkers that every subclass is a dataclass, to which `replace` applies."""
    return base


@_replaceable
class Rope(Field):
    """A flux rope: the circular `Filament`, a `CurvedRope`, or a subclass of your own.

    Its field is the rope's alone. A subclass gives the four attributes below and the abstract
    members, and must not change once it is made. Its fluxes, twist, energy, mass and vector
    potential then follow by quadrature, unless it overrides them with closed forms.

    A place on the magnetic axis is given as a *share* of its length above the surface: 0 where the
    current leaves the surface and 1 where it returns. Shares beyond those lie under the surface.
    The shares of a rope in free space go once around it.

    Attributes
    ----------
    strapping_field
        B_s in gauss, the ambient field that the rope's current balances. It is negative.
    helicity
        +1 if the axial field runs with the current, and −1 if it runs against it.
    drive
        The current over the one that B_s balances.
    minor_radius
        The radius of the cross-section, in solar radii.
    """

    strapping_field: float
    helicity: int
    drive: float

    if TYPE_CHECKING:  # A field of one kind of rope, and a property of the other.

        @property
        def minor_radius(self) -> float: ...

    @property
    @abstractmethod
    def current(self) -> float:
        """The axial current in amperes. It is proportional to the drive and to B_s."""

    @property
    @abstractmethod
    def central_field(self) -> float:
        """μ₀I/2R∞ in gauss: the rope's own field at its centre, if it is a circle."""

    @property
    @abstractmethod
    def arc(self) -> Arc:
        """The upright circle that has the rope's footpoints, apex height and minor radius."""

    @property
    @abstractmethod
    def axis_radius(self) -> float:
        """R∞ in solar radii: the radius of the magnetic axis, or of the circle that is like it."""

    @property
    @abstractmethod
    def length(self) -> float:
        """The length of the magnetic axis above the surface, in solar radii."""

    @property
    def footpoints(self) -> Array:
        """The points (2, 3) where the current leaves the surface and where it returns."""
        return self.axis_points([0.0, 1.0])

    @property
    def apex(self) -> Array:
        """The highest point (3,) of the magnetic axis."""
        return self.axis_points(self.apex_share)

    @property
    def apex_share(self) -> float:
        """The share of the length at which the apex lies."""
        return 0.5

    @abstractmethod
    def axis_points(self, shares: ArrayLike) -> Array:
        """Return the points (…, 3) of the magnetic axis at shares (…) of its length."""

    @abstractmethod
    def axis_frames(self, shares: ArrayLike) -> Array:
        """Return right-handed unit rows (…, 3, 3): outward, along the current, and across.

        They are those at `shares` (…) of the length.
        """

    def tube_points(
        self, shares: ArrayLike, outward: ArrayLike = 0.0, across: ArrayLike = 0.0
    ) -> Array:
        """Return points (…, 3) at offsets, in solar radii, from the middle of the cross-section.

        `shares` (…) of the length are broadcast with the offsets `outward` and `across`, whose
        directions are those of `axis_frames`. The rope's skin lies one minor radius away.
        """
        frames = self.axis_frames(shares)
        outward = as_array(outward, LENGTH, "the outward offset") + self._shafranov_shift
        across = as_array(across, LENGTH, "the offset across")
        check_shapes(shares=frames[..., 0, 0], outward=outward, across=across)
        offsets = outward[..., None] * frames[..., 0, :] + across[..., None] * frames[..., 2, :]
        return self.axis_points(shares) + offsets

    @abstractmethod
    def offsets(self, points: ArrayLike) -> tuple[Array, Array]:
        """Return how far points (…, 3) lie outward of the axis, and across from its plane."""

    @abstractmethod
    def hoop_force(self, shares: ArrayLike) -> Array:
        """Return the rope's force (…, 3) on itself at drive 1, per length and current, in gauss.

        It is taken at `shares` (…) of the length. With t the tangent, an ambient field B balances
        the rope where t × B cancels it.
        """

    @abstractmethod
    def contains(self, points: ArrayLike) -> Mask:
        """Tell which points (…, 3) lie inside the rope."""

    @abstractmethod
    def surroundings(self) -> Box:
        """Return the box around the rope, in which to look for nulls."""

    def arches_over(self, points: ArrayLike) -> Mask:
        """Tell which points (…, 3) the rope arches over.

        They lie over the surface, inward of the axis, and nearer than R∞ to the rope's plane.
        """
        outward, across = self.offsets(points)
        return (norm(as_points(points)) > 1) & (outward < 0) & (np.abs(across) < self.axis_radius)

    def pressure(self, points: ArrayLike) -> Array:
        """Return the plasma's pressure at points (…, 3) in pascals: 0 if it has none."""
        return np.zeros(as_points(points).shape[:-1])

    def density(self, points: ArrayLike) -> Array:
        """Return the plasma's density at points (…, 3) in kg/m³: 0 if it has none."""
        return np.zeros(as_points(points).shape[:-1])

    def closed_path(self, spacing: float) -> Array:
        """Return points (n, 3) all around the axis, at most `spacing` solar radii apart.

        They follow the current from the footpoint where it leaves, and the last is the first.
        """
        spacing = as_number(spacing, LENGTH, "the spacing")
        if not 0 < spacing < math.inf:
            raise GeometryError(f"the spacing must be positive and finite, not {spacing:g}")
        points = self.axis_points(self._shares_around(spacing)[:-1])
        return np.vstack([points, points[:1]])

    def vector_potential(self, points: ArrayLike) -> Array:
        """Return an A (…, 3) in G R☉ whose curl is the rope's field, at points (…, 3).

        The gauge depends on the kind of rope. The general form integrates along rays from the
        apex, and takes the field at about a thousand points for each.
        """
        points = as_points(points)
        return integrals.ray_potential(self, points.reshape(-1, 3)).reshape(points.shape)

    @cached_property
    def poloidal_flux(self) -> float:
        """The rope's own flux through the curtain from its axis down to the surface, in maxwells.

        For a rope in free space it is the flux through the whole ring. It has no sign. A CME's
        poloidal flux is about the flux that reconnects in its flare.
        """
        return integrals.flux_under(self) * MAXWELLS

    @cached_property
    def axial_flux(self) -> float:
        """The toroidal flux, along the rope and through its cross-section, in maxwells."""
        return integrals.flux_along(self) * MAXWELLS

    @cached_property
    def twist(self) -> float:
        """The mean number of turns that the lines make around the axis, above the surface.

        Each line counts with the flux that it carries, which makes the mean a ratio of two fluxes:
        the poloidal flux between the axis and the edge, over the axial flux. The first includes
        the strapping field that would balance the current, so the drive does not change the twist.
        It has no sign, which is the helicity, and it leaves out the axis's own writhe.
        """
        return integrals.flux_around(self) * MAXWELLS / self.axial_flux

    @cached_property
    def energy(self) -> float:
        """The free energy of the part above the surface, in erg.

        In general it is the virial of the hoop force about the centre of the rope's `arc`.
        """
        return self.current * integrals.virial(self) * GAUSS * SOLAR_RADIUS**2 / ERG

    @cached_property
    def mass_above_g(self) -> float:
        """The integral of the density from one footpoint to the other, in grams."""
        return integrals.density_integral(self) * SOLAR_RADIUS**3 / GRAM

    @property
    def strapping_rule(self) -> Literal["apex", "mean"]:
        """Which strapping field usually sets the current: the one at the apex, or the mean."""
        return "apex"

    def at_drive(self, drive: float) -> "Rope":
        """Return the same rope at another drive.

        The field, current and fluxes are proportional to the drive, and the pressure, mass and
        energy to its square.
        """
        return _Scaled(rope=self, strapping_field=self.strapping_field, drive=drive)

    def at_strapping(self, strapping: float) -> "Rope":
        """Return the same rope, at the same drive, for another B_s: negative, and in gauss."""
        return _Scaled(rope=self, strapping_field=strapping, drive=self.drive)

    @property
    def _cme_mass(self) -> float:
        """The grams among which a CME shares the energy."""
        return self.mass_above_g

    @property
    def _closing_share(self) -> float:
        return integrals.closing_share(self)

    @property
    def _shafranov_shift(self) -> float:
        """How far the middle of the cross-section lies outward of the axis."""
        return 0.0

    def _shares_around(self, spacing: float) -> Array:
        """Return shares from 0 to the closing one, at most `spacing` apart, with both feet."""
        closing = self._closing_share
        above, below = (
            np.linspace(start, end, math.ceil((end - start) * self.length / spacing), False)
            for start, end in ((0.0, 1.0), (1.0, closing))
        )
        return np.concatenate([above, below, [closing]])

    def _check_current(self) -> None:
        convert_fields(self, strapping_field=FIELD, drive=NUMBER)
        if not -math.inf < self.strapping_field < 0:
            raise StrappingError(
                f"the strapping field, B_ambient · n_c, must be negative and finite to hold the "
                f"filament down, not {self.strapping_field:g} G"
            )
        if np.ndim(self.helicity) or self.helicity not in (-1, 1):
            raise TdgenError(f"the helicity must be +1 or -1, not {describe(self.helicity)}")
        object.__setattr__(self, "helicity", int(self.helicity))
        if not 0 < self.drive < math.inf:
            raise TdgenError(f"the drive must be positive and finite, not {self.drive:g}")


def _unchanged(name: str) -> Any:
    return property(attrgetter(f"rope.{name}"))


def _growing(name: str, power: int) -> Any:
    return property(lambda self: getattr(self.rope, name) * self.scale**power)


@dataclass(frozen=True, eq=False)
class _Scaled(Rope):
    """Any rope with another current. It asks nothing of how that rope is built."""

    rope: Rope
    helicity: int = field(init=False)
    strapping_field: float
    drive: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "helicity", self.rope.helicity)
        self._check_current()

    @property
    def scale(self) -> float:
        return self.drive * self.strapping_field / (self.rope.drive * self.rope.strapping_field)

    arc = _unchanged("arc")
    minor_radius = _unchanged("minor_radius")
    axis_radius = _unchanged("axis_radius")
    length = _unchanged("length")
    apex_share = _unchanged("apex_share")
    axis_points = _unchanged("axis_points")
    axis_frames = _unchanged("axis_frames")
    tube_points = _unchanged("tube_points")
    closed_path = _unchanged("closed_path")
    offsets = _unchanged("offsets")
    contains = _unchanged("contains")
    arches_over = _unchanged("arches_over")
    surroundings = _unchanged("surroundings")
    strapping_rule = _unchanged("strapping_rule")
    twist = _unchanged("twist")
    current = _growing("current", 1)
    central_field = _growing("central_field", 1)
    poloidal_flux = _growing("poloidal_flux", 1)
    axial_flux = _growing("axial_flux", 1)
    energy = _growing("energy", 2)
    mass_above_g = _growing("mass_above_g", 2)

    def evaluate(self, points: Array) -> Array:
        return self.scale * self.rope(points)

    def vector_potential(self, points: ArrayLike) -> Array:
        return self.scale * self.rope.vector_potential(points)

    def pressure(self, points: ArrayLike) -> Array:
        return self.scale**2 * self.rope.pressure(points)

    def density(self, points: ArrayLike) -> Array:
        return self.scale**2 * self.rope.density(points)

    def hoop_force(self, shares: ArrayLike) -> Array:
        return self.strapping_field / self.rope.strapping_field * self.rope.hoop_force(shares)

    def at_drive(self, drive: float) -> Rope:
        return replace(self, drive=drive)

    def at_strapping(self, strapping: float) -> Rope:
        return replace(self, strapping_field=strapping)


def poloidal_flux(filament: Rope) -> float:
    """Return a rope's `poloidal_flux`, under its axis, in maxwells.

    >>> from tdgen import Filament, Torus
    >>> torus = Torus.from_kappa_prime(0.1, axis_radius=0.2)
    >>> f"{poloidal_flux(Filament(torus, strapping_field=-2.7, helicity=-1)):.1e} Mx"
    '5.7e+21 Mx'
    """
    require(filament, Rope, "the filament")
    return filament.poloidal_flux


def axial_flux(filament: Rope) -> float:
    """Return a rope's `axial_flux`, through its cross-section, in maxwells.

    >>> from tdgen import Filament, Torus
    >>> torus = Torus.from_kappa_prime(0.1, axis_radius=0.2)
    >>> f"{axial_flux(Filament(torus, strapping_field=-2.7, helicity=-1)):.1e} Mx"
    '2.4e+20 Mx'
    """
    require(filament, Rope, "the filament")
    return filament.axial_flux


def twist_number(filament: Rope) -> float:
    """Return a rope's `twist`: the mean number of turns that its lines make above the surface."""
    require(filament, Rope, "the filament")
    return filament.twist


def central_shares(count: int) -> tuple[Array, Array]:
    """Return Gauss points over the central part of a rope, as shares, and weights that sum to 1."""
    nodes, weights = integrals.gauss_rule(count)
    return 0.5 + CENTRAL_SHARE * (nodes - 0.5), weights
