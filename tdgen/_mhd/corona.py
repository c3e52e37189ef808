"""The corona at rest, against which the solver measures the density and the pressure."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._core.arrays import Array
from .._core.constants import BOLTZMANN, DENSITY_UNIT, ESCAPE_SPEED, PROTON_MASS, SOLAR_RADIUS


@dataclass(frozen=True)
class Corona:
    """An isothermal plasma in hydrostatic balance, in the solver's units.

    It has the `base_density` and the `surface_gravity` at r = 1, and `pressure_per_density` is the
    square of its isothermal sound speed.
    """

    base_density: float
    pressure_per_density: float
    surface_gravity: float

    @classmethod
    def of_hydrogen(cls, protons: float, temperature: float) -> Self:
        """Return the Sun's, with `protons` per m³ at its base and T_e = T_i in kelvin."""
        return cls(
            base_density=protons * PROTON_MASS / DENSITY_UNIT,
            pressure_per_density=2 * BOLTZMANN * temperature / PROTON_MASS / SOLAR_RADIUS**2,
            surface_gravity=(ESCAPE_SPEED / SOLAR_RADIUS) ** 2 / 2,
        )

    def gravity(self, radii: Array) -> Array:
        """Return the downward acceleration."""
        return self.surface_gravity / radii**2

    def density(self, radii: Array) -> Array:
        """Return ρ₀."""
        depth = self.surface_gravity / self.pressure_per_density
        return self.base_density * np.exp(depth * (1 / radii - 1))

    def pressure(self, radii: Array) -> Array:
        """Return P₀."""
        return self.pressure_per_density * self.density(radii)
