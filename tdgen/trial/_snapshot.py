"""The state of a trial at one time, in the Sun's coordinates and in physical units."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array
from .._core.constants import DENSITY_UNIT, PRESSURE_UNIT, SPEED_UNIT
from .._core.fields import Field
from .._core.reprs import repr_of
from .._core.units import as_integer
from ._kernels import DENSITY, FIELD, FLOW, PRESSURE, RIM, TRACER, Table
from ._solver import INSIDE
from ._start import SOUND2, TRACER_OFFSET, Surroundings, corona_density
from ._tracking import Apex
from ._wedge import Wedge

Cells = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The cells of a trial at a `time` in seconds, as arrays [up, along the rope, across it].

    They form a curvilinear grid. Vectors have Carrington Cartesian components.
    """

    time: float
    _state: Table
    _surroundings: Surroundings
    _apex: Apex

    def __repr__(self) -> str:
        return repr_of(self, time=self.time, shape=self._state[DENSITY][INSIDE].shape)

    @property
    def points(self) -> Cells:
        """The cells' centres (n, n, n, 3), in solar radii."""
        wedge = self._surroundings.wedge
        return (wedge.local_points() @ wedge.arc.frame).astype(np.float32)

    @property
    def magnetic_field(self) -> Cells:
        """The total B (n, n, n, 3), in gauss."""
        return self._to_sun(self._total[INSIDE])

    @property
    def velocity(self) -> Cells:
        """The flow (n, n, n, 3), in km/s."""
        return self._to_sun(self._state[FLOW : FLOW + 3][INSIDE] * SPEED_UNIT)

    @property
    def density(self) -> Cells:
        """The mass density (n, n, n), in kg/m³."""
        return self._times_corona(DENSITY, DENSITY_UNIT)

    @property
    def pressure(self) -> Cells:
        """The gas pressure (n, n, n), in pascals."""
        return self._times_corona(PRESSURE, SOUND2 * PRESSURE_UNIT)

    @property
    def tracer(self) -> Cells:
        """A dye (n, n, n) in the flow: at first 1 at the apex, and 0 in the legs and outside."""
        return self._state[TRACER][INSIDE] - np.float32(TRACER_OFFSET)

    @cached_property
    def field(self) -> Field:
        """The total B, interpolated linearly between the cells. It is 0 outside the region."""
        return _Interpolated(self._surroundings.wedge, self._total)

    def rope_seeds(self, count: int = 12) -> Array:
        """Return points (`count`, 3) spread over the rope's cross-section at its apex."""
        count = as_integer(count, "the number of seeds", least=1)
        weights, points = self._apex.core(self._state).ravel(), self._apex.points.reshape(-1, 3)
        middle = np.average(points, axis=0, weights=weights)
        spread = np.cov(points[:, ::2].T, aweights=weights, ddof=0)
        sizes, directions = np.linalg.eigh(spread)
        # A sunflower's pattern fills evenly the ellipse that has the core's second moments.
        numbers = np.arange(count)
        disc = 2 * np.sqrt(numbers / count) * np.exp(1j * np.pi * (3 - 5**0.5) * numbers)
        seeds = np.tile(middle, (count, 1))
        seeds[:, ::2] += (
            np.column_stack([disc.real, disc.imag]) * np.abs(sizes) ** 0.5 @ directions.T
        )
        seeds[:, 0] = np.maximum(seeds[:, 0], self._surroundings.wedge.centres[0][0])
        return seeds @ self._surroundings.wedge.arc.frame

    @property
    def _total(self) -> Table:
        return self._state[FIELD : FIELD + 3] + self._surroundings.potential

    def _to_sun(self, vectors: Table) -> Cells:
        return np.moveaxis(vectors, 0, -1) @ self._surroundings.wedge.arc.frame.astype(np.float32)

    def _times_corona(self, row: int, unit: float) -> Cells:
        corona = unit * corona_density(self._surroundings.wedge.centres[0])
        return self._state[row][INSIDE] * corona.astype(np.float32)[:, None, None]


@dataclass(frozen=True, eq=False)
class _Interpolated(Field):
    wedge: Wedge = field(repr=False)
    table: Table = field(repr=False)

    def evaluate(self, points: Array) -> Array:
        from scipy.ndimage import map_coordinates

        indices = self.wedge.indices(points) + RIM
        inside = np.isfinite(indices).all(axis=0)
        local = np.zeros_like(points)
        for component, values in zip(local.T, self.table, strict=True):
            component[inside] = map_coordinates(values, indices[:, inside], np.float64, order=1)
        return local @ self.wedge.arc.frame
