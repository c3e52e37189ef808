"""A superconducting ring, whose surface currents keep the field out of it."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, short_repr
from .._core.errors import TdgenError
from .._core.fields import Field
from .._core.units import FIELD, convert_fields, require
from .._rope.torus import Torus
from ._current_harmonic import CurrentHarmonic, gauss_per_ampere
from ._functions import external_inductance


@dataclass(frozen=True)
class SuperconductingRing(Field):
    """The field of a perfectly conducting torus, which keeps the flux Φ through its hole.

    The ring is given its `initial_current`, in amperes, and then brought into a uniform
    `ambient_field`, in gauss along n_c. That field is no part of this one: the two cancel inside.
    The harmonics of the surface current are I_n = (Φ + (4n² − 1) π R∞² B)/L_ext,n. The current
    and the field may be Quantities.

    >>> round(SuperconductingRing(Torus.from_kappa_prime(0.1)).inductance, 8)
    1.66667355
    """

    torus: Torus
    _: KW_ONLY
    initial_current: float = 0.0
    ambient_field: float = 0.0

    __repr__ = short_repr

    def __post_init__(self) -> None:
        require(self.torus, Torus, "the torus")
        convert_fields(self, initial_current="A", ambient_field=FIELD)
        if not (math.isfinite(self.initial_current) and math.isfinite(self.ambient_field)):
            raise TdgenError("the ring's current and the ambient field must be finite")

    @property
    def inductance(self) -> float:
        """L = 1/Σ(1/L_ext,n) in μ₀R∞, the least of any current in the torus."""
        return float(1 / self._inverse_inductances.sum())

    @property
    def flux(self) -> float:
        """Φ = L × `initial_current`, the total flux through the hole, in G R☉²."""
        per_ampere = 2 * gauss_per_ampere(self.torus) * self.torus.axis_radius**2
        return self.inductance * self.initial_current * per_ampere

    @property
    def current(self) -> float:
        """The current in the ambient field, in amperes."""
        return sum(harmonic.current for harmonic in self.harmonics)

    @cached_property
    def harmonics(self) -> tuple[CurrentHarmonic, ...]:
        """The surface currents for n = 0, 1, …, as far as they matter."""
        trapped = self.inductance * self.initial_current
        induced = math.pi / 2 * self.ambient_field / gauss_per_ampere(self.torus)
        return tuple(
            CurrentHarmonic(
                self.torus, n, surface_current=(trapped + (4 * n * n - 1) * induced) * y
            )
            for n, y in enumerate(self._inverse_inductances.tolist())
        )

    def evaluate(self, points: Array) -> Array:
        return sum((part.evaluate(points) for part in self.harmonics), np.zeros_like(points))

    def flux_function(self, points: ArrayLike) -> Array:
        """Return Ψ = r A_φ (…) of the ring's own field in G R☉², at points (…, 3)."""
        return sum((part.flux_function(points) for part in self.harmonics), np.zeros(()))

    @cached_property
    def _inverse_inductances(self) -> Array:
        """1/L_ext of n = 0, and of each pair ±n, whose field on the surface falls as κ₀′ⁿ."""
        edge = self.torus.kappa_prime
        count = 2 + math.ceil(math.log(1e-17) / math.log(edge))
        return np.array([(2 if n else 1) / external_inductance(n, edge) for n in range(count)])
