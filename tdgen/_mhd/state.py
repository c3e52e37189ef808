"""The corona at rest, and the state that the solver measures against it, evolves and saves."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array
from .._core.constants import BOLTZMANN, DENSITY_UNIT, ESCAPE_SPEED, PROTON_MASS, SOLAR_RADIUS
from .._core.errors import TdgenError

Table: TypeAlias = NDArray[np.float32]

# The rows of the variables: ρ/ρ₀, P/P₀, the tracer, the flow u, and the field b less the potential
# one. A vector takes three rows, for its Cartesian components.
DENSITY, PRESSURE, TRACER, FLOW, FIELD, VARIABLES = 0, 1, 2, 3, 6, 9
# The tracer's row holds it plus this. Tails that fade to 0 would be denormal numbers, and slow.
TRACER_OFFSET = 1.0

_VERSION = 1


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


def at_rest(padded_shape: tuple[int, ...]) -> Table:
    """Return the variables of the corona alone, with no tracer."""
    variables = np.zeros((VARIABLES, *padded_shape), np.float32)
    variables[[DENSITY, PRESSURE]], variables[TRACER] = 1, TRACER_OFFSET
    return variables


@dataclass(frozen=True, eq=False)
class State:
    """The `variables` [row, i, j, k], ghost cells included, at a `time` and after some `steps`.

    `next_step` is the longest time step that is stable now, and `first_step` is what that was at
    the start. So a state holds all that its solver needs to go on as if it had never stopped.
    """

    variables: Table = field(repr=False)
    time: float
    steps: int
    next_step: float
    first_step: float

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return the state as named arrays, such as `numpy.savez` takes."""
        return {name: np.asarray(v) for name, v in {"version": _VERSION, **vars(self)}.items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Return the state that `to_arrays` gave. Any other arrays among them are ignored."""
        if "version" in arrays and arrays["version"] != _VERSION:
            raise TdgenError(f"this saved state has version {arrays['version']}, not {_VERSION}")
        names = [member.name for member in fields(cls)]
        if missing := [name for name in ["version", *names] if name not in arrays]:
            raise TdgenError(f"this is no saved state: it lacks {', '.join(missing)}")
        variables, *numbers = (arrays[name] for name in names)
        return cls(variables, *(number.item() for number in numbers))
