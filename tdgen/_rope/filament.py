"""The finite-β Titov–Démoulin filament."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Mask, short_repr
from .._core.constants import BOLTZMANN, GAUSS, MU0, PROTON_MASS, SOLAR_RADIUS
from .._core.coordinates import Box, as_points
from .._core.errors import GeometryError, TdgenError
from .._core.units import (
    LENGTH,
    NUMBER,
    TEMPERATURE,
    as_array,
    as_number,
    convert_fields,
    describe,
    require,
)
from .filament_kernel import filament_field, reduced_amplitudes
from .integrals import gauss_rule, radial_rule
from .profiles import CurrentProfile, LinearDecreaseProfile, interior
from .rope import ERG, GRAM, MAXWELLS, Rope
from .torus import Arc, Torus

# The points of each quadrature, and the rings and spokes of that for a share of the mass.
_NODES, _RINGS = 48, 64


@dataclass(frozen=True)
class Filament(Rope):
    """A flux rope: a twisted ring of current and plasma, held by a strapping field.

    Called with points (…, 3), it gives its own B in gauss. Outside the rope, that is the field of
    a thin ring of radius R∞. Every method takes points in solar radii, or a Quantity or a SkyCoord.

    Parameters
    ----------
    torus
        The shape and place: an `Arc` on the Sun, or a `Torus` in free space.
    strapping_field
        B_ambient · n_c, in gauss or as a Quantity. It is negative. It sets the current, and is no
        part of this field: add the ambient field for the total.
    helicity
        +1 or −1, the sign of B_φ/J_φ.
    beta
        The ratio of the pressure to B_φ²/2μ₀.
    temperature
        T_e = T_i of the hydrogen plasma, in kelvin or as a Quantity.
    profile
        How the current is spread over the cross-section.
    drive
        The current over the one whose hoop force the strapping field balances. The field is
        proportional to it, and the pressure, mass and energy to its square.

    Examples
    --------
    >>> torus = Torus.from_kappa_prime(0.1, axis_radius=0.2)
    >>> filament = Filament(torus, strapping_field=-2.7, helicity=-1)
    >>> f"{filament.current:.4e} A"
    '1.4806e+11 A'
    >>> filament(torus.center).round(3)
    array([0.   , 0.   , 6.686])
    """

    torus: Torus
    _: KW_ONLY
    strapping_field: float
    helicity: int
    beta: float = 0.1
    temperature: float = 5e5
    profile: CurrentProfile = field(default_factory=LinearDecreaseProfile)
    drive: float = 1.0

    __repr__ = short_repr

    def __post_init__(self) -> None:
        require(self.torus, Torus, "a filament's torus")
        convert_fields(self, beta=NUMBER, temperature=TEMPERATURE)
        self._check_current()
        if not 0 <= self.beta < math.inf:
            raise TdgenError(f"beta must be finite and not negative, not {self.beta:g}")
        if not 0 < self.temperature < math.inf:
            raise TdgenError(
                f"the temperature must be positive and finite, not {self.temperature:g} K"
            )
        if not isinstance(self.profile, CurrentProfile):
            raise TdgenError(
                f"the profile must be an object such as UniformProfile(), "
                f"not {describe(self.profile)}"
            )
        self.profile.outer_edge(self.torus.kappa_prime)

    @cached_property
    def inductance(self) -> float:
        """L₀ in units of μ₀R∞. The energy of the whole ring is L₀I²/2."""
        return self.profile.inductance(self.torus.kappa_prime, self.beta)

    @property
    def central_field(self) -> float:
        """B_c = −2π·drive·B_s/L₀, the filament's own field at its centre, in gauss."""
        return -2 * math.pi * self.drive * self.strapping_field / self.inductance

    @property
    def current(self) -> float:
        """I = 2R∞B_c/μ₀, in amperes."""
        return 2 * self.torus.axis_radius * SOLAR_RADIUS * self.central_field * GAUSS / MU0

    @property
    def mass(self) -> float:
        """Another name for `ring_mass_kg`. Unlike a CME's `mass`, it is in kilograms."""
        return self.ring_mass_kg

    @property
    def ring_mass_kg(self) -> float:
        """The integral of the density over the whole torus, buried part and all, in kilograms."""
        toroidal = self.profile.inductances(self.torus.kappa_prime).toroidal
        energy = toroidal * MU0 * self.torus.axis_radius * SOLAR_RADIUS * self.current**2 / 2
        return self.beta / (1 + self.beta) * energy * self._density_per_pressure

    @property
    def arc(self) -> Arc:
        """The `torus`, which must be an `Arc` on the Sun."""
        if not isinstance(self.torus, Arc):
            raise GeometryError("the filament lies in free space: its torus must be an Arc")
        return self.torus

    @property
    def minor_radius(self) -> float:
        """The torus's minor radius a, in solar radii."""
        return self.torus.minor_radius

    @property
    def axis_radius(self) -> float:
        return self.torus.axis_radius

    @property
    def length(self) -> float:
        return math.radians(self.torus.angular_size) * self.axis_radius

    def evaluate(self, points: Array) -> Array:
        return filament_field(points, *self._kernel_arguments)

    def pressure(self, points: ArrayLike) -> Array:
        """Return P = β B_φ²/2μ₀ (…) in pascals at points (…, 3). It is 0 outside."""
        scale, _, toroidal = self._amplitudes(points)
        total = (scale * GAUSS) ** 2 * toroidal / (2 * MU0)
        return self.beta / (1 + self.beta) * total

    def density(self, points: ArrayLike) -> Array:
        """Return ρ = P m_p/(2 k T) (…) in kg/m³ at points (…, 3). It is 0 outside."""
        return self.pressure(points) * self._density_per_pressure

    def flux_function(self, points: ArrayLike) -> Array:
        """Return Ψ = r A_φ (…) in G R☉² at points (…, 3): a coaxial circle's flux, over 2π."""
        scale, axial, _ = self._amplitudes(points)
        return 2 * self.torus.cylindrical(points)[0] ** 2 * scale * axial

    def kappa_prime(self, points: ArrayLike) -> Array:
        """Return κ′ (…) at points (…, 3): the least distance to the axis over the greatest."""
        _, near, far = distances(self.torus, points)
        return near / far

    def contains(self, points: ArrayLike) -> Mask:
        """Tell which points (…, 3) lie within the profile's outer edge."""
        return self.kappa_prime(points) < self.profile.outer_edge(self.torus.kappa_prime)

    def surroundings(self) -> Box:
        """Return the box around the torus, in which to look for nulls."""
        return self.torus.surroundings()

    def axis_points(self, shares: ArrayLike) -> Array:
        return self.torus.position(self.axis_radius, self._angles(shares))

    def axis_frames(self, shares: ArrayLike) -> Array:
        outward = self.torus.position(1.0, self._angles(shares)) - self.torus.center
        across = np.broadcast_to(self.torus.axis, outward.shape)
        return np.stack([outward, np.cross(across, outward), across], axis=-2)

    def offsets(self, points: ArrayLike) -> tuple[Array, Array]:
        r, _, z = self.torus.cylindrical(points)
        return r - self.axis_radius, z

    def hoop_force(self, shares: ArrayLike) -> Array:
        return -self.strapping_field * self.axis_frames(shares)[..., 0, :]

    def at_drive(self, drive: float) -> Self:
        return replace(self, drive=drive)

    def at_strapping(self, strapping: float) -> Self:
        return replace(self, strapping_field=strapping)

    def vector_potential(self, points: ArrayLike) -> Array:
        """Return A (…, 3) in G R☉ at points (…, 3): Ψ/r around n_c, and ∫ B_φ dr along it.

        The integral runs from the point outwards, so it is 0 beyond the torus.
        """
        points, torus, edge = as_points(points), self.torus, self._edge
        scale, axial, _ = self._amplitudes(points)
        potential = (2 * scale * axial)[..., None] * np.cross(torus.axis, points - torus.center)
        r, _, z = torus.cylindrical(points)
        chord = np.sqrt(np.maximum(edge.minor_radius**2 - z**2, 0))
        crossing = (chord > 0) & (r < edge.major_radius + chord)
        r, z, chord = (values[crossing][:, None] for values in (r, z, chord))
        # With r − R₀ as a sine, the integrand is smooth where B_φ ends as a square root.
        start = np.arcsin(np.maximum((r - edge.major_radius) / chord, -1))
        nodes, weights = gauss_rule(_NODES)
        chi = start + (np.pi / 2 - start) * nodes
        toroidal = self(torus.position(edge.major_radius + chord * np.sin(chi), 0.0, z))
        steps = (np.pi / 2 - start) * chord * np.cos(chi) * weights
        potential[crossing] += np.outer(np.sum(toroidal @ torus.frame[1] * steps, -1), torus.axis)
        return potential

    @cached_property
    def poloidal_flux(self) -> float:
        torus = self.torus
        half = math.radians(torus.angular_size) / 2
        # By Stokes' theorem it is ∮ A·dl = ∮ Ψ dφ: out along the axis, and back on the surface.
        flux = 2 * half * float(self.flux_function(torus.position(torus.axis_radius)))
        if half < math.pi:
            # θ is the angle from the apex as seen from the Sun's centre. The two halves are alike.
            center, end = math.hypot(*torus.center), math.asin(torus.axis_radius * math.sin(half))
            nodes, weights = gauss_rule(_NODES)
            cos, sin = np.cos(end * nodes), np.sin(end * nodes)
            surface = np.column_stack([cos, sin]) @ torus.frame[:2]
            turning = (1 - center * cos) / (1 + center**2 - 2 * center * cos)
            flux -= float(2 * end * weights @ (self.flux_function(surface) * turning))
        return abs(flux) * MAXWELLS

    @cached_property
    def axial_flux(self) -> float:
        radii, weights = radial_rule(_NODES)
        toroidal = (self(self._rings(radii)) @ self.torus.frame[1]).mean(axis=1)
        area = np.pi * self._edge.minor_radius**2
        return float(2 * area * abs(radii * weights @ toroidal)) * MAXWELLS

    @cached_property
    def twist(self) -> float:
        """The mean number of turns above the surface, N = (Δα/360°)·Ψ/Φ, as for any `Rope`.

        For a thin filament of uniform current and of length L, N = 3L·√(1 + β) / (4√2·πa). Lines
        on its axis make 2/3 of that, and lines near its edge make ever more.
        """
        points = self._rings(np.append(radial_rule(_NODES)[0], 1.0))
        balancing = self.drive * self.strapping_field * self.torus.cylindrical(points)[0] ** 2 / 2
        flux = self.flux_function(points) + balancing
        poloidal = math.radians(self.torus.angular_size) * (flux.max() - flux[-1].mean())
        return float(poloidal) * MAXWELLS / self.axial_flux

    @cached_property
    def energy(self) -> float:
        """E = (Δα/4π)·L₀·I², the free energy of the part above the surface, in erg."""
        inductance = self.inductance * MU0 * self.axis_radius * SOLAR_RADIUS
        return self.torus.angular_size / 360 * inductance * self.current**2 / 2 / ERG

    @cached_property
    def mass_above_g(self) -> float:
        return self.torus.angular_size / 360 * self.ring_mass_kg / GRAM

    @property
    def _cme_mass(self) -> float:
        return self.energy * ERG * self.beta / specific_energy_times_beta(self) / GRAM

    @property
    def _closing_share(self) -> float:
        return 360 / self.torus.angular_size

    @property
    def _edge(self) -> Torus:
        """The torus that holds all the current, in free space."""
        return Torus.from_kappa_prime(
            self.profile.outer_edge(self.torus.kappa_prime), self.axis_radius
        )

    def _rings(self, radii: Array) -> Array:
        """Return rings of points (n, spoke, 3) across the apex, at shares (n,) of the edge."""
        edge, turns = self._edge, np.arange(_NODES) / _NODES
        offsets = edge.minor_radius * radii[:, None] * np.exp(2j * np.pi * turns)
        return self.torus.position(edge.major_radius + offsets.real, 0.0, offsets.imag)

    def _angles(self, shares: ArrayLike) -> Array:
        return (as_array(shares, NUMBER, "the shares") - 0.5) * self.torus.angular_size

    @property
    def _shafranov_shift(self) -> float:
        return self.torus.major_radius - self.axis_radius

    @property
    def _density_per_pressure(self) -> float:
        return PROTON_MASS / (2 * BOLTZMANN * self.temperature)

    @cached_property
    def _kernel_arguments(self) -> tuple[Array, Array, Array]:
        torus, central = self.torus, self.central_field
        twisted = self.helicity * central / math.sqrt(1 + self.beta)
        constants = np.array([*torus.center, *torus.axis, 1 / torus.axis_radius, central, twisted])
        inside = interior(self.profile, torus.kappa_prime)
        return constants, inside.edges, inside.table

    def _amplitudes(self, points: ArrayLike) -> tuple[Array, Array, Array]:
        """Return B_c (2R∞/R₊)³, and the kernel's axial and toroidal amplitudes."""
        r, near, far = distances(self.torus, points)
        x, m = np.ravel((near / far) ** 2), np.ravel(4 * r / far**2)
        _, edges, table = self._kernel_arguments
        axial, _, toroidal = reduced_amplitudes(x, m, edges, table).reshape(3, *r.shape)
        return self.central_field * (2 / far) ** 3, axial, toroidal


def distances(torus: Torus, points: ArrayLike) -> tuple[Array, Array, Array]:
    """Return r, and the least and greatest distances R₋ and R₊ to the magnetic axis, over R∞."""
    r, _, z = torus.cylindrical(points)
    r, z = r / torus.axis_radius, z / torus.axis_radius
    return r, np.hypot(r - 1, z), np.hypot(r + 1, z)


def specific_energy_times_beta(filament: Filament) -> float:
    """Return β·E/M = l·β·V_A² in J/kg, which stays finite at β = 0."""
    return filament.inductance * 4 * BOLTZMANN * filament.temperature / PROTON_MASS


def mass_share(filament: Filament, radius: float) -> float:
    """Return the share of a filament's mass above the surface that also lies above `radius`.

    `radius` is in solar radii from the Sun's centre, such as a simulation's inner boundary. The
    share does not depend on β, so a filament with β = 0 has one too.

    >>> arc = Arc(longitude=80, latitude=13, axis_angle=290,
    ...           major_radius=0.21, minor_radius=0.04, depth=0.03)
    >>> round(mass_share(Filament(arc, strapping_field=-2.7, helicity=-1), 1.1), 2)
    0.63
    """
    require(filament, Filament, "the filament")
    arc, radius = filament.torus, as_number(radius, LENGTH, "the radius")
    if not isinstance(arc, Arc):
        raise TdgenError("a share of the mass needs a filament whose torus is an Arc on the Sun")
    if not radius >= 1:
        raise TdgenError(f"the radius must be 1 solar radius or more, not {radius:g}")
    skin = filament._edge
    shares = (np.arange(_RINGS) + 0.5) / _RINGS
    offsets = skin.minor_radius * shares[:, None] * np.exp(2j * np.pi * shares)
    r, z = skin.major_radius + offsets.real, offsets.imag
    # The density is the same all around each ring, so a ring counts by its angle above a sphere.
    weights = replace(filament, beta=1.0).density(arc.position(r, 0, z)) * r * np.abs(offsets)
    center = 1 - arc.depth

    def above(sphere: float) -> float:
        cosine = (sphere**2 - center**2 - r**2 - z**2) / (2 * center * r)
        return float(np.sum(weights * np.arccos(np.clip(cosine, -1, 1))))

    return above(radius) / above(1.0)
