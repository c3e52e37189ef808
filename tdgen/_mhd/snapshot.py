"""A state of the solver as its users see it: in physical units and Carrington coordinates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.arrays import Array, repr_of
from .._core.constants import DENSITY_UNIT, PRESSURE_UNIT, SPEED_UNIT
from .._core.fields import Field
from .._core.units import as_integer
from .corona import Corona
from .grid import INSIDE, InterpolatedField, Wedge
from .state import DENSITY, FIELD, FLOW, PRESSURE, TRACER, TRACER_OFFSET, Table


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The cells of a trial or a flight at a `time` in seconds.

    They form a curvilinear grid, as arrays [up, along the rope, across it]. Vectors have Carrington
    Cartesian components.
    """

    time: float
    _state: Table
    # The grid, the corona, and the background as the solver takes it.
    _surroundings: tuple[Wedge, Corona, Table]
    # It gives local points (n, 3) in the rope's cross-section at its apex, and their weights (n,).
    _apex: Callable[[Table], tuple[Array, Array]]

    def __repr__(self) -> str:
        return repr_of(self, time=self.time, shape=self._state[DENSITY][INSIDE].shape)

    @property
    def points(self) -> Table:
        """The cells' centres (n, n, n, 3), in solar radii."""
        return (self._wedge.local_points() @ self._wedge.frame).astype(np.float32)

    @property
    def magnetic_field(self) -> Table:
        """The total B (n, n, n, 3), in gauss."""
        return self._to_sun(self._total[INSIDE])

    @property
    def velocity(self) -> Table:
        """The flow (n, n, n, 3), in km/s."""
        return self._to_sun(self._state[FLOW : FLOW + 3][INSIDE] * SPEED_UNIT)

    @property
    def density(self) -> Table:
        """The mass density (n, n, n), in kg/m³."""
        return self._absolute(DENSITY, self._corona.density, DENSITY_UNIT)

    @property
    def pressure(self) -> Table:
        """The gas pressure (n, n, n), in pascals."""
        return self._absolute(PRESSURE, self._corona.pressure, PRESSURE_UNIT)

    @property
    def tracer(self) -> Table:
        """The tracer (n, n, n): at first 1 at the apex and 0 outside the rope.

        A flight's marks the whole rope, and a trial's fades towards the legs.
        """
        return self._state[TRACER][INSIDE] - np.float32(TRACER_OFFSET)

    @cached_property
    def field(self) -> Field:
        """The total B, interpolated linearly between the cells. It is 0 outside the region.

        A field line that leaves the region ends at its edge, as `LineEnd.UNFINISHED`.
        """
        return InterpolatedField(self._wedge, self._total)

    def rope_seeds(self, count: int = 12) -> Array:
        """Return points (`count`, 3) spread over the rope's cross-section at its apex."""
        count = as_integer(count, "the number of seeds", least=1)
        points, weights = self._apex(self._state)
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
        seeds[:, 0] = np.maximum(seeds[:, 0], self._wedge.centres[0][0])
        return seeds @ self._wedge.frame

    @property
    def _wedge(self) -> Wedge:
        return self._surroundings[0]

    @property
    def _corona(self) -> Corona:
        return self._surroundings[1]

    @property
    def _total(self) -> Table:
        return self._state[FIELD : FIELD + 3] + self._surroundings[2][:3]

    def _to_sun(self, vectors: Table) -> Table:
        return np.moveaxis(vectors, 0, -1) @ self._wedge.frame.astype(np.float32)

    def _absolute(self, row: int, profile: Callable[[Array], Array], unit: float) -> Table:
        corona = unit * profile(self._wedge.centres[0])
        return self._state[row][INSIDE] * corona.astype(np.float32)[:, None, None]
