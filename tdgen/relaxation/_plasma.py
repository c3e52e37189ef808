"""The state of an axisymmetric plasma on a grid."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, short_repr
from .._core.constants import DENSITY_UNIT, PRESSURE_UNIT, SPEED_UNIT
from .._core.errors import TdgenError
from .._core.units import (
    FIELD,
    FLUX_IN_RADII,
    LENGTH,
    TIME,
    as_array,
    as_integer,
    convert_fields,
    describe,
    require,
)
from ._kernels import AXIAL, DENSITY, FLUX, PRESSURE, RADIAL, RIM, SPIN, TOROIDAL

Distribution: TypeAlias = Callable[[Array, Array], ArrayLike]

INSIDE = np.s_[RIM:-RIM, RIM:-RIM]


@dataclass(frozen=True)
class Grid:
    """Square cells that fill 0 ≤ r ≤ `size` and |z| ≤ `size`: `cells` along r, twice that along z.

    `size` is in solar radii, or a Quantity.

    >>> Grid(size=1.0, cells=2).z
    array([-0.75, -0.25,  0.25,  0.75])
    """

    size: float
    cells: int

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, size=LENGTH)
        object.__setattr__(self, "cells", as_integer(self.cells, "the number of cells", least=1))
        if not 0 < self.size < np.inf:
            raise TdgenError(f"a grid's size must be positive and finite, not {self.size:g}")

    @property
    def spacing(self) -> float:
        """The side of a cell, in solar radii."""
        return self.size / self.cells

    @property
    def r(self) -> Array:
        """The distances of the cell centres from the symmetry axis, in solar radii."""
        return (np.arange(self.cells) + 0.5) * self.spacing

    @property
    def z(self) -> Array:
        """The positions of the cell centres along the symmetry axis, in solar radii."""
        return (np.arange(-self.cells, self.cells) + 0.5) * self.spacing


def _nothing(r: Array, z: Array) -> float:
    return 0.0


@dataclass(frozen=True, eq=False)
class Plasma:
    """An axisymmetric plasma at a `time` in seconds. Its properties are arrays [r, z].

    Make one with `at_rest`. To continue later, keep `to_bytes()` and give it to `from_bytes`.
    """

    grid: Grid
    # The solver's own arrays, staggered and with ghost cells.
    _fields: Array = field(repr=False)
    _flow: Array = field(repr=False)
    time: float = 0.0

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, time=TIME)

    @staticmethod
    def at_rest(
        grid: Grid,
        *,
        density: Distribution,
        flux: Distribution = _nothing,
        toroidal_field: Distribution = _nothing,
        pressure: Distribution = _nothing,
    ) -> "Plasma":
        """Sample functions of (r, z) that return the properties of the same names.

        They are given plain arrays in solar radii. They return Quantities, or numbers in kg/m³,
        G R☉², gauss and pascals.
        """
        require(grid, Grid, "the grid")
        rim = Grid((grid.cells + RIM) * grid.spacing, grid.cells + RIM)
        r, z = np.meshgrid(rim.r, rim.z, indexing="ij")

        def sample(function: Distribution, unit: str, name: str) -> Array:
            if not callable(function):
                raise TdgenError(f"{name} must be a function of (r, z), not {describe(function)}")
            return as_array(function(r, z), unit, name)

        fields = np.empty((4, *r.shape))
        fields[FLUX] = sample(flux, FLUX_IN_RADII, "the flux")
        fields[TOROIDAL] = sample(toroidal_field, FIELD, "the toroidal field")
        fields[DENSITY] = sample(density, "kg/m3", "the density") / DENSITY_UNIT
        fields[PRESSURE] = sample(pressure, "Pa", "the pressure") / PRESSURE_UNIT
        fields = np.pad(fields, ((0, 0), (RIM, 0), (0, 0)), mode="symmetric")
        fields[TOROIDAL, :RIM] *= -1
        return Plasma(grid, fields, np.zeros((3, *fields.shape[1:])))

    def to_bytes(self) -> bytes:
        """Return the exact state, for `from_bytes`. Checkpoints hold it, so its layout is fixed."""
        return np.concatenate([self._fields, self._flow], dtype="<f8").tobytes()

    @staticmethod
    def from_bytes(grid: Grid, state: bytes, time: float) -> "Plasma":
        """Return the plasma on `grid` at `time`, in seconds, whose `to_bytes()` gave `state`."""
        require(grid, Grid, "the grid")
        shape = (7, grid.cells + 2 * RIM, 2 * (grid.cells + RIM))
        if len(state) != 8 * np.prod(shape):
            raise TdgenError(f"the saved plasma is not of a grid with {grid.cells} cells along r")
        arrays = np.frombuffer(state, "<f8").reshape(shape).astype(float)
        return Plasma(grid, arrays[:4], arrays[4:], time)

    @property
    def flux(self) -> Array:
        """Ψ = rA_φ in G R☉², whose contours are the magnetic surfaces."""
        return self._fields[FLUX][INSIDE]

    @property
    def toroidal_field(self) -> Array:
        """B_φ in gauss."""
        return self._fields[TOROIDAL][INSIDE]

    @property
    def current_function(self) -> Array:
        """rB_φ in G R☉, which is constant on each magnetic surface of an equilibrium."""
        return self.grid.r[:, None] * self.toroidal_field

    @property
    def density(self) -> Array:
        """ρ in kg/m³."""
        return self._fields[DENSITY][INSIDE] * DENSITY_UNIT

    @property
    def pressure(self) -> Array:
        """P in pascals."""
        return self._fields[PRESSURE][INSIDE] * PRESSURE_UNIT

    @property
    def velocity(self) -> Array:
        """U_r, U_φ and U_z at the cell centres, (3, r, z), in km/s."""
        return centred(self._flow, self.grid) * SPEED_UNIT


def centred(flow: Array, grid: Grid) -> Array:
    """Return the r, φ and z components at cell centres of a vector that is laid out as a flow."""
    radial = flow[RADIAL][INSIDE] + flow[RADIAL, RIM + 1 : 1 - RIM, RIM:-RIM]
    axial = flow[AXIAL][INSIDE] + flow[AXIAL, RIM:-RIM, RIM + 1 : 1 - RIM]
    return np.stack([radial / 2, grid.r[:, None] * flow[SPIN][INSIDE], axial / 2])
