"""The equilibrium of a thin filament, to first order in its thickness."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, short_repr
from .._core.constants import GAUSS, MU0
from .._core.coordinates import as_points
from .._core.errors import GeometryError, TdgenError
from .._rope.filament import Filament
from .._rope.profiles import CurrentProfile, UniformProfile
from ._current_harmonic import CurrentHarmonic
from ._toroidal_coordinates import Place

Form = Literal["balanced", "printed", "printed-with-current"]

# Where 7/(2 sinh u₀) = 1, the pressure reaches 0 on the inner side of the ring.
_THICKEST = (math.sqrt(53) - 7) / 2


@dataclass(frozen=True, kw_only=True)
class FirstOrderFilament(Filament):
    """A thin filament of uniform current, corrected so that its forces balance locally.

    With ξ = cos v/sinh u and c = 3/4 + β/(1 + β), it differs from the zeroth order in three ways:

    1. B_φ² gains the factor 1 + 3ξ/2, and the pressure 1 + 7ξ/2.
    2. The current gains the factor 1 + 2cξ, whose n = ±1 part adds the flux 2ψ̃₁ cos v.
    3. In B_φ² and the pressure, ψ̃ − ψ̃(u₀) gains 2ψ̃₁ cos v − cξ/4π, so that both follow the
       magnetic surfaces.

    The `form` "balanced" has all three. The other two are the paper's, kept for comparison, and
    balance worse than no correction: "printed" has the first, and "printed-with-current" the first
    two. `current`, `central_field` and `mass` are those of the zeroth order, which are right to
    first order. The other arguments are those of `Filament`. With a `drive`, the forces balance in
    a strapping field that is stronger by that factor.
    """

    profile: CurrentProfile = field(default_factory=UniformProfile)
    form: Form = "balanced"

    __repr__ = short_repr

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.form not in get_args(Form):
            raise TdgenError(f"the form must be one of {get_args(Form)}, not {self.form!r}")
        if not isinstance(self.profile, UniformProfile):
            raise TdgenError("the first-order equilibrium holds for the uniform profile only")
        if self.torus.kappa_prime > _THICKEST:
            raise GeometryError(
                f"the first-order equilibrium needs a thin filament: its pressure turns negative "
                f"for κ₀′ above {_THICKEST:.2f}, and this one has {self.torus.kappa_prime:.3g}"
            )

    def evaluate(self, points: Array) -> Array:
        place = Place.of(self.torus, points)
        azimuth = np.radians(place.angle)
        along = np.stack([-np.sin(azimuth), np.cos(azimuth)], axis=-1) @ self.torus.frame[:2]
        poloidal = super().evaluate(points) + self._harmonic.evaluate(points)
        poloidal -= along * np.sum(poloidal * along, axis=-1, keepdims=True)
        toroidal = self.helicity * np.sqrt(self._toroidal_squared(points, slope=3 / 2))
        return poloidal + toroidal[:, None] * along

    def pressure(self, points: ArrayLike) -> Array:
        """Return the pressure (…) in pascals, at points (…, 3). It is 0 outside."""
        return self.beta * self._toroidal_squared(points, slope=7 / 2) * GAUSS**2 / (2 * MU0)

    def flux_function(self, points: ArrayLike) -> Array:
        return super().flux_function(points) + self._harmonic.flux_function(points)

    @property
    def _c(self) -> float:
        return 3 / 4 + self.beta / (1 + self.beta)

    @property
    def _current_density(self) -> float:
        return float(self.profile.amplitudes(0.0, self.torus.kappa_prime).current)

    @cached_property
    def _harmonic(self) -> CurrentHarmonic:
        if self.form == "printed":
            return CurrentHarmonic(self.torus, 1)
        return CurrentHarmonic(self.torus, 1, self._extra_current)

    def _extra_current(self, kappa_prime: Array) -> Array:
        sinh = (1 - kappa_prime**2) / (2 * kappa_prime)
        return 2 * self._c * self.current * self._current_density / sinh

    def _toroidal_squared(self, points: ArrayLike, slope: float) -> Array:
        """Return the corrected B_φ² in G², with the factor 1 + slope ξ."""
        points = as_points(points)
        inside = self.contains(points)
        place = Place.of(self.torus, points[inside])
        xi = 2 * place.kappa_prime * np.cos(place.v) / place.m
        squared = self.profile.amplitudes(place.kappa_prime, self.torus.kappa_prime).toroidal ** 2
        if self.form == "balanced":
            unit_flux = 2 * self.central_field * self.torus.axis_radius**2 * np.sqrt(place.r)
            extra = self._harmonic.flux_function(points[inside]) / unit_flux
            squared += 8 * self._current_density * (extra - self._c * xi / (4 * math.pi))
        result = np.zeros(inside.shape)
        # Terms of second order can take the sum below 0 in a thin layer at the edge.
        result[inside] = np.maximum(squared, 0) * (1 + slope * xi) / place.r**3
        return self.central_field**2 / (1 + self.beta) * result
