"""The spherical coronas against which the solver measures its state: at rest, or a wind."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._core.arrays import Array
from .._core.constants import BOLTZMANN, DENSITY_UNIT, ESCAPE_SPEED, PROTON_MASS, SOLAR_RADIUS
from .._core.errors import TdgenError

# A wind is tabulated out to this radius, in steps of ln r that make interpolation good to 1e-6.
WIND_REACH, _STEP = 1000.0, 5e-4


@dataclass(frozen=True)
class Corona:
    """An isothermal plasma in hydrostatic balance, in the solver's units.

    It has the `base_density` and the `surface_gravity` at r = 1, and `pressure_per_density` is the
    square of its isothermal sound speed there.
    """

    base_density: float
    pressure_per_density: float
    surface_gravity: float

    @classmethod
    def of_hydrogen(cls, protons: float, temperature: float, **others: Any) -> Self:
        """Return the Sun's, with `protons` per m³ at its base and T_e = T_i in kelvin."""
        return cls(
            base_density=protons * PROTON_MASS / DENSITY_UNIT,
            pressure_per_density=2 * BOLTZMANN * temperature / PROTON_MASS / SOLAR_RADIUS**2,
            surface_gravity=(ESCAPE_SPEED / SOLAR_RADIUS) ** 2 / 2,
            **others,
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

    def speed(self, radii: Array) -> Array:
        """Return the outward speed u₀."""
        return np.zeros_like(radii)

    def lift(self, radii: Array) -> Array:
        """Return −dP₀/dr, which bears the plasma's weight and accelerates it."""
        ahead, behind = (self.speed(radii * (1 + side * _STEP)) for side in (1, -1))
        acceleration = (ahead**2 - behind**2) / (4 * _STEP * radii)
        return self.density(radii) * (self.gravity(radii) + acceleration)


@dataclass(frozen=True)
class ParkerWind(Corona):
    """Parker's transonic wind, with P ∝ ρ^`gamma`.

    It keeps ρur² and Bernoulli's sum, and passes the sound speed c at r = GM/2c².
    """

    gamma: float

    def density(self, radii: Array) -> Array:
        return self.base_density * np.exp(np.interp(np.log(radii), *self._profile))

    def pressure(self, radii: Array) -> Array:
        ratio = self.density(radii) / self.base_density
        return self.base_density * self.pressure_per_density * ratio**self.gamma

    def speed(self, radii: Array) -> Array:
        return self.sonic_point[1] * self.base_density / (self.density(radii) * radii**2)

    @cached_property
    def sonic_point(self) -> tuple[float, float]:
        """The radius at which the wind passes the sound speed, and the base speed that gets there.

        With any greater speed at the base, Bernoulli's sum has no root at that radius.
        """

        def passing(log_density: Array) -> tuple[Array, Array]:
            sound2 = self._sound2 * np.exp((self.gamma - 1) * log_density)
            radius = self.surface_gravity / (2 * sound2)
            return radius, np.exp(log_density) * radius**2 * np.sqrt(sound2)

        def falls_short(log_density: Array) -> Array:
            return self._bernoulli(log_density, *passing(log_density))

        if self.surface_gravity <= 2 * self._sound2:
            raise TdgenError("this wind is too hot: it would be supersonic at its base")
        # The densest sonic point is that of a wind which leaves the base at the sound speed.
        densest = 4 * np.log(2 * self._sound2 / self.surface_gravity) / (5 - 3 * self.gamma)
        thinnest = densest - 60
        radius, speed = passing(_root(falls_short, thinnest, densest))
        if not (falls_short(thinnest) < 0 < falls_short(densest) and radius < WIND_REACH):
            raise TdgenError(
                f"no wind escapes the Sun at this temperature with γ = {self.gamma:g}: raise the "
                f"temperature, or bring γ nearer to 1"
            )
        return float(radius), float(speed)

    @property
    def _sound2(self) -> float:
        return self.gamma * self.pressure_per_density

    def _bernoulli(self, log_density: Array, radii: Array, base_speed: Array | float) -> Array:
        """Return Bernoulli's sum less its value at the base."""
        from scipy.special import exprel

        kinetic = base_speed**2 / 2 * (np.exp(-2 * log_density) / radii**4 - 1)
        enthalpy = self._sound2 * log_density * exprel((self.gamma - 1) * log_density)
        return kinetic + enthalpy + self.surface_gravity * (1 - 1 / radii)

    @cached_property
    def _profile(self) -> tuple[Array, Array]:
        """Values of ln r, and ln(ρ₀ over the base density) there."""
        sonic_radius, base_speed = self.sonic_point
        logs = np.arange(-4 * _STEP, np.log(WIND_REACH), _STEP)
        radii = np.exp(logs)
        # The sum is least at the density that makes the flow sonic, and has a root on each side.
        sonic = np.log(base_speed**2 / (self._sound2 * radii**4)) / (self.gamma + 1)
        beyond = np.where(radii < sonic_radius, 1.0, sonic - 10)
        return logs, _root(lambda x: self._bernoulli(x, radii, base_speed), sonic, beyond)


def _root(function: Any, negative: Array, positive: Array) -> Array:
    """Bisect between arguments at which an elementwise function has these signs."""
    for _ in range(60):
        middle = (negative + positive) / 2
        above = function(middle) > 0
        negative, positive = np.where(above, negative, middle), np.where(above, middle, positive)
    return middle
