"""The poloidal field of one Fourier harmonic of a toroidal current."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, short_repr
from .._core.constants import GAUSS, MU0, SOLAR_RADIUS
from .._core.errors import GeometryError, TdgenError
from .._core.fields import Field
from .._core.units import ANGLE, NUMBER, as_array, convert_fields, describe, require
from .._rope.green import Flux, Panels, solve_flux
from .._rope.torus import Torus
from ._functions import as_index, external_inductance, first_kind, green_factor, second_kind
from ._toroidal_coordinates import Place


def gauss_per_ampere(torus: Torus) -> float:
    """Return B_c/I = μ₀/2R∞."""
    return MU0 / (2 * torus.axis_radius * SOLAR_RADIUS * GAUSS)


@dataclass(frozen=True)
class CurrentHarmonic(Field):
    """The field of the current J_φ = √(R∞/r⁵) j(κ′) cos(nv − phase) inside a torus.

    `density` is j in amperes, as a function of an array of κ′, with any kinks or jumps at the κ′
    in `breaks`. `surface_current` is the total of a sheet on the torus, at phase 0. `phase` is in
    degrees. The field is real, so for n ≠ 0 it is the sum of the complex harmonics ±n, each of
    which has j/2 and half of the current. Currents and the phase may be Quantities.

    >>> torus = Torus.from_kappa_prime(0.1)
    >>> sheet = CurrentHarmonic(torus, 1, surface_current=1e11)
    >>> round(sheet.magnetic_moment / (math.pi * SOLAR_RADIUS**2 * sheet.current), 9)
    -3.0
    """

    torus: Torus
    n: int
    density: Callable[[Array], ArrayLike] | None = None
    _: KW_ONLY
    breaks: tuple[float, ...] = ()
    surface_current: float = 0.0
    phase: float = 0.0

    __repr__ = short_repr

    def __post_init__(self) -> None:
        require(self.torus, Torus, "the torus")
        convert_fields(self, surface_current="A", phase=ANGLE)
        breaks = as_array(self.breaks, NUMBER, "the breaks")
        object.__setattr__(self, "breaks", tuple(breaks.ravel().tolist()))
        if not (self.density is None or callable(self.density)):
            raise TdgenError(f"the density must be a function of κ′, not {describe(self.density)}")
        if not (math.isfinite(self.surface_current) and math.isfinite(self.phase)):
            raise TdgenError("the surface current and the phase must be finite")
        if not all(0 < k <= self.torus.kappa_prime for k in self.breaks):
            raise GeometryError("the breaks must be values of κ′ inside the torus")
        if self._core > self.torus.kappa_prime / 100 and self.density is not None:
            raise TdgenError(f"the harmonic {self.n} is too high for this torus: κ′ⁿ underflows")

    @property
    def current(self) -> float:
        """The current through the whole cross-section, in amperes."""
        return self._amplitude * math.cos(math.radians(self.phase))

    @property
    def magnetic_moment(self) -> float:
        """π R∞² (1 − 4n²) I, along n_c, in A m²."""
        area = math.pi * (self.torus.axis_radius * SOLAR_RADIUS) ** 2
        return area * (1 - 4 * self.n**2) * self.current

    @cached_property
    def external_inductance(self) -> float:
        """L_ext of each of the complex harmonics ±n, in μ₀R∞."""
        return float(external_inductance(self.n, self.torus.kappa_prime))

    def flux_function(self, points: ArrayLike) -> Array:
        """Return Ψ = r A_φ (…) in G R☉², at points (…, 3)."""
        place = Place.of(self.torus, points)
        psi, _, _ = self._radial(place)
        scale = 2 * gauss_per_ampere(self.torus) * self.torus.axis_radius**2
        return scale * np.sqrt(place.r) * psi * np.cos(self._angle(place))

    def evaluate(self, points: Array) -> Array:
        # B = (μ₀/2R∞)(R∞/r)^(3/2) [ψ n_c + (κ²/κ′)(∂ψ/∂v e_u − ∂ψ/∂u e_v)]
        place = Place.of(self.torus, points)
        psi, slope, k = self._radial(place)
        angle = self._angle(place)
        along_u = -place.m / k * self.n * psi * np.sin(angle)
        along_v = -place.m / k * slope * np.cos(angle)
        sin, cos = np.sin(place.tilt), np.cos(place.tilt)
        axial = psi * np.cos(angle) + along_v * cos - along_u * sin
        radial = -along_v * sin - along_u * cos
        azimuth = np.radians(place.angle)
        local = np.stack([radial * np.cos(azimuth), radial * np.sin(azimuth), axial], axis=-1)
        return gauss_per_ampere(self.torus) * place.r[:, None] ** -1.5 * local @ self.torus.frame

    def _angle(self, place: Place) -> Array:
        return self.n * place.v - math.radians(self.phase)

    @property
    def _amplitude(self) -> float:
        return self.surface_current + (0.0 if self.density is None else self._volume[1].current)

    @property
    def _core(self) -> float:
        """The κ′ within which the current is neglected and the field is constant."""
        return max(1e-13 * self.torus.kappa_prime, 10 ** (-250 / max(as_index(self.n), 1)))

    @cached_property
    def _volume(self) -> tuple[Panels, Flux]:
        assert self.density is not None
        n, edge = as_index(self.n), self.torus.kappa_prime
        # Any j is allowed, so ψ need not be smooth on the axis: the panels shrink towards it.
        count = math.ceil(math.log(edge / self._core) * max(5, n / 2))
        breaks = np.union1d(np.geomspace(self._core, edge, count + 1), self.breaks)
        panels = Panels.between(np.unique(breaks[breaks >= self._core] ** 2).tolist())
        k = np.sqrt(panels.nodes)
        density = as_array(self.density(k), "A", "the current density")
        if not np.isfinite(density).all():
            raise TdgenError("the current density must be finite inside the torus")
        q, q_slope = second_kind(n, k, 1 - panels.nodes)
        return panels, solve_flux(panels, density, q, q_slope, self.external_inductance)

    def _radial(self, place: Place) -> tuple[Array, Array, Array]:
        """Return ψ and dψ/du in amperes, and the κ′ at which they are taken."""
        n, m = as_index(self.n), np.asarray(place.m)
        core = 1e-13 * self.torus.kappa_prime if self.density is None else self._core
        k = np.asarray(np.maximum(place.kappa_prime, core))
        inside = k < self.torus.kappa_prime
        values = np.zeros((2, *k.shape))
        outer = first_kind(n, k[~inside], m[~inside])
        values[:, ~inside] = self._amplitude * green_factor(n) * np.array(outer)
        if self.surface_current:
            ratio = self.surface_current * self.external_inductance / (4 * math.pi**2)
            values[:, inside] = ratio * np.array(second_kind(n, k[inside], m[inside]))
        if self.density is not None:
            panels, flux = self._volume
            x = k[inside] ** 2
            values[:, inside] += [panels.interpolate(part, x) for part in (flux.psi, flux.slope)]
        return values[0], values[1], k
