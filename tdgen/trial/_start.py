"""The corona, the state at time zero, and the boundary at the solar surface."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.arrays import Array, norm
from .._core.compiling import kernel
from .._core.constants import (
    BOLTZMANN,
    DENSITY_UNIT,
    ESCAPE_SPEED,
    PRESSURE_UNIT,
    PROTON_MASS,
    SOLAR_RADIUS,
    SPEED_UNIT,
)
from .._core.errors import TdgenError
from .._core.fields import FieldLike, as_field
from .._rope.rope import Rope
from ._kernels import DENSITY, FIELD, FLOW, PRESSURE, RIM, TRACER, VARIABLES, Table
from ._solver import Atmosphere, Solver
from ._wedge import Wedge

# A hydrogen corona with 3e14 protons per m³ at its base and T_e = T_i = 1.5e6 K, and the cap on the
# Alfvén speed, 1800 km/s. All are in the solver's units.
BASE_DENSITY = 3e14 * PROTON_MASS / DENSITY_UNIT
SOUND2 = 2 * BOLTZMANN * 1.5e6 / PROTON_MASS / SOLAR_RADIUS**2
LIGHT_SPEED = 1800 / SPEED_UNIT
_SURFACE_GRAVITY = (ESCAPE_SPEED / SOLAR_RADIUS) ** 2 / 2
# The state holds the tracer plus this. Tails that fade to 0 would be denormal numbers, and slow.
TRACER_OFFSET = 1.0
# The tracer fades over this share of the rope's size to each side of its apex. The legs have none,
# as they swing under the apex when a rope kinks, and would be taken for it.
_DYED_LENGTH = 0.5


def corona_density(radii: Array) -> Array:
    """Return the density of the isothermal corona in hydrostatic balance."""
    return BASE_DENSITY * np.exp(_SURFACE_GRAVITY / SOUND2 * (1 / radii - 1))


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A `wedge` with its `background` field, which trials of several drives can share."""

    wedge: Wedge
    background: FieldLike

    @cached_property
    def potential(self) -> Table:
        """The background [xyz, i, j, k] in local components, with the ghosts."""
        return _with_ghosts(_sample(self.background, self.wedge, "the background field"))

    def start(self, rope: Rope | None) -> Solver:
        """Return a solver at time zero, with the rope's field and plasma added to the corona."""
        radii, floors = self.wedge.centres[0], self.wedge.faces[0]
        gravity = _SURFACE_GRAVITY / radii**2
        corona = Atmosphere(corona_density(floors), corona_density(radii), gravity, SOUND2)
        state = np.zeros((VARIABLES, *self.potential.shape[1:]), np.float32)
        if rope is not None:
            _add_rope(state, rope, self.wedge)
        state[[DENSITY, PRESSURE]] += 1
        state[TRACER] += TRACER_OFFSET
        verticals = np.ascontiguousarray(np.moveaxis(self.wedge.verticals, -1, 0), np.float32)
        first = state[FIELD : FIELD + 3, : 2 * RIM].copy()
        return Solver(
            self.wedge.mesh,
            corona,
            state,
            self.potential,
            boundary=lambda state: _tie_lines(state, first, verticals),
            light_speed=LIGHT_SPEED,
        )


def _points(wedge: Wedge) -> Array:
    """Return the Carrington points of the surface, and above them those of the cells."""
    return wedge.local_points(np.append(1.0, wedge.centres[0])) @ wedge.arc.frame


def _sample(field: FieldLike, wedge: Wedge, name: str) -> Array:
    """Return a field [xyz, i, j, k] in local components at the `_points`."""
    points = _points(wedge)
    values = as_field(field, name)(points)
    if not np.isfinite(values).all():
        raise TdgenError(f"{name} is not finite everywhere around the rope, so no trial can start")
    return np.moveaxis(values @ wedge.arc.frame.T, -1, 0)


def _with_ghosts(sampled: Array, *, mirrored: bool = True) -> Table:
    """Turn values at the `_points` into cells with ghosts. No field is asked for under the surface.

    If `mirrored`, the values go on with their slopes. Otherwise they go on as they end.
    """
    surface, cells = sampled[:, :1], sampled[:, 1:]
    under = 2 * surface - cells[:, RIM - 1 :: -1] if mirrored else surface.repeat(RIM, axis=1)
    joined = np.concatenate([under, cells], axis=1, dtype=np.float32)
    rims = ((0, 0), (0, RIM), (RIM, RIM), (RIM, RIM))
    padded = (
        np.pad(joined, rims, "reflect", reflect_type="odd")
        if mirrored
        else np.pad(joined, rims, "edge")
    )
    return np.ascontiguousarray(padded)


def _add_rope(state: Table, rope: Rope, wedge: Wedge) -> None:
    points, field = _points(wedge), _sample(rope, wedge, "the rope's field")
    state[FIELD : FIELD + 3] = _with_ghosts(field)
    corona = corona_density(norm(points))
    scalars = np.empty((3, *corona.shape))
    scalars[DENSITY] = rope.density(points) / (DENSITY_UNIT * corona)
    scalars[PRESSURE] = rope.pressure(points) / (PRESSURE_UNIT * SOUND2 * corona)
    along = points @ wedge.arc.frame[1] / (_DYED_LENGTH * wedge.size)
    scalars[TRACER] = rope.contains(points) * np.exp(-(along**2))
    state[:3] = _with_ghosts(scalars, mirrored=False)


@kernel()
def _tie_lines(state: Table, first: Table, verticals: Table) -> None:
    """Set the ghosts under the surface, given the `first` field b in the lowest layers.

    The flow vanishes on the surface, and the radial field keeps its value there. The horizontal
    field changes with the corona's. The scalars are mirrored, so no plasma crosses.
    """
    for depth in range(RIM):
        ghost, cell = RIM - 1 - depth, RIM + depth
        for j in range(RIM, state.shape[2] - RIM):
            for k in range(RIM, state.shape[3] - RIM):
                for c in (DENSITY, PRESSURE, TRACER):
                    state[c, ghost, j, k] = state[c, cell, j, k]
                radial = 0.0
                for c in range(3):
                    change = state[FIELD + c, cell, j, k] - first[c, cell, j, k]
                    radial += change * verticals[c, j - RIM, k - RIM]
                for c in range(3):
                    change = state[FIELD + c, cell, j, k] - first[c, cell, j, k]
                    change -= 2 * radial * verticals[c, j - RIM, k - RIM]
                    state[FIELD + c, ghost, j, k] = first[c, ghost, j, k] + change
                    state[FLOW + c, ghost, j, k] = -state[FLOW + c, cell, j, k]
