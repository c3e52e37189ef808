"""Where the rope's apex is, and how it moves."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .._core.arrays import Array
from .._core.constants import SPEED_UNIT
from .._core.reprs import short_repr
from ._kernels import DENSITY, FIELD, FLOW, RIM, TRACER, Table
from ._start import LIGHT_SPEED, TRACER_OFFSET, Surroundings, corona_density
from ._wedge import curl

TrackedBy: TypeAlias = Literal["mass", "tracer", "mass, then tracer"]

# The apex is the slab within this many R∞ of the vertical plane across it, above this share of its
# first height. The rope's mass is what exceeds this multiple of the corona's greatest density.
_HALF_SLAB, _LOWEST, _CONTRAST = 0.15, 0.3, 3.0
# Once that mass is under this share of the rope's first mass, it no longer outlines the rope.
_LEAST_MASS = 0.02
# Nor does it if the rope has risen by the first share of its size, and the mass gains less than the
# second share of the height that the tracer gains.
_RISEN, _PACE = 0.5, 0.3
# The tracer marks the rope where it exceeds this share of its greatest value in the slab, and
# nothing where it is fainter than the second number.
_CORE, _FAINTEST = 0.5, 1e-3


@dataclass(frozen=True)
class Sample:
    """The rope's apex at a `time` in seconds.

    `height` is along the vertical at the rope's centre, and `drift` is the move along n_c since the
    start, both in solar radii. `speed` is the plasma's, upward, in km/s. `turning` is the angle in
    degrees by which the current has turned, counter-clockwise as seen from above.

    The height, speed and drift are means over the rope's plasma. `core_height` and `core_speed` are
    those of its core, which a tracer marks. They decide the outcome.
    """

    time: float
    height: float
    speed: float
    drift: float
    turning: float
    core_height: float
    core_speed: float

    __repr__ = short_repr


class Apex:
    """The slab of cells across the rope's apex, and the weights that pick out the rope in it."""

    def __init__(self, surroundings: Surroundings) -> None:
        wedge, arc = surroundings.wedge, surroundings.wedge.arc
        points = wedge.local_points()
        # A cell that the slab's side cuts counts in part, or the means would jump with the grid.
        widths = np.gradient(points[..., 1], axis=1)
        depth = _HALF_SLAB * arc.axis_radius - np.abs(points[..., 1])
        slab = np.clip(depth / widths + 0.5, 0, 1) * (points[..., 0] - 1 > _LOWEST * arc.height)
        rows = np.flatnonzero(slab.any(axis=(0, 2)))
        # One row more on each side gives the current by central differences.
        first, last = rows[0] - 1, rows[-1] + 2
        self._block = np.s_[:, RIM:-RIM, RIM + first : RIM + last, RIM:-RIM]
        self.points = points[:, first:last].copy()
        volumes = np.multiply.outer(wedge.mesh.volume_scale, wedge.mesh.volumes[first:last])
        self._volumes = volumes * slab[:, first:last]
        self._corona = corona_density(wedge.centres[0])[:, None, None]
        self._potential = surroundings.potential

    def excess_mass(self, state: Table) -> Array:
        """Return each cell's mass in excess of three times the corona's greatest density."""
        excess = self._density(state) - _CONTRAST * self._corona.max()
        return np.maximum(excess, 0) * self._volumes

    def added_mass(self, state: Table) -> float:
        """Return the slab's mass less the corona's."""
        return float(np.sum((self._density(state) - self._corona) * self._volumes))

    def core(self, state: Table) -> Array:
        """Return weights that pick out the cells which hold most of the tracer."""
        tracer = (state[self._block][TRACER] - TRACER_OFFSET) * (self._volumes > 0)
        return np.maximum(tracer - max(_CORE * tracer.max(), _FAINTEST), 0) * self._volumes

    def reaches_edge(self, state: Table) -> bool:
        """Tell whether the core touches the region's top or a side, and so begins to leave it."""
        core = self.core(state)
        return bool(core[-1].any() or core[..., [0, -1]].any())

    def alfven_speed(self, state: Table) -> float:
        """Return the capped Alfvén speed of the rope's mean B² and mean density."""
        total = self._vectors(state, FIELD) + self._vectors(self._potential, 0)
        square = np.average(np.sum(total**2, axis=-1), weights=(weights := self.core(state)))
        density = np.average(self._density(state), weights=weights)
        return math.sqrt(square / (density + square / LIGHT_SPEED**2))

    def locate(self, state: Table, weights: Array) -> Array:
        """Return the weighted means of the height, the speed and the place along n_c."""
        values = self.points[..., 0] - 1, state[self._block][FLOW] * SPEED_UNIT, self.points[..., 2]
        return np.array([np.average(value, weights=weights) for value in values])

    def heading(self, state: Table, weights: Array) -> float:
        """Return the direction of the mean current in degrees, from along the rope towards n_c."""
        current = curl(self.points, self._vectors(state, FIELD))
        _, along, across = np.tensordot(weights, current, 3)
        return math.degrees(math.atan2(across, along))

    def _density(self, state: Table) -> Array:
        return state[self._block][DENSITY] * self._corona

    def _vectors(self, table: Table, row: int) -> Array:
        return np.moveaxis(table[self._block][row : row + 3], 0, -1).astype(float)


class Tracker:
    """Follows the apex by the rope's mass while that outlines it, and then by the tracer.

    The mass stops doing so when it has thinned out, or when plasma that drains from a risen rope
    gathers below it and holds the mean height back.
    """

    def __init__(self, apex: Apex, start: Table, size: float) -> None:
        self._apex = apex
        self._least_mass = _LEAST_MASS * max(apex.added_mass(start), 0.0)
        self.tracked_by: TrackedBy = "mass" if self._is_dense(start) else "tracer"
        core = apex.core(start)
        self._heading, self._turning = apex.heading(start, core), 0.0
        self._dyed_height = apex.locate(start, core)[0]
        weights = apex.excess_mass(start) if self.tracked_by == "mass" else core
        self._first_side = float(apex.locate(start, weights)[2])
        self._risen_height = self._dyed_height + _RISEN * size
        # The mass's place less the tracer's, so that the tracer takes over without a jump.
        self._offset = np.zeros(3)

    def sample(self, time: float, state: Table) -> Sample | None:
        """Measure the next state. Return None if the rope has left the slab."""
        apex = self._apex
        core = apex.core(state)
        if not core.any():
            return None
        dyed = apex.locate(state, core)
        by_mass = self._by_mass(state, dyed[0]) if self.tracked_by == "mass" else None
        if by_mass is not None:
            self._offset = (by_mass - dyed) * [1, 0, 1]
        elif self.tracked_by == "mass":
            self.tracked_by = "mass, then tracer"
        height, speed, side = (dyed + self._offset if by_mass is None else by_mass).tolist()
        heading = apex.heading(state, core)
        self._turning += (heading - self._heading + 180) % 360 - 180
        self._heading, self._dyed_height = heading, dyed[0]
        return Sample(
            time, height, speed, side - self._first_side, self._turning, *dyed[:2].tolist()
        )

    def _by_mass(self, state: Table, dyed_height: float) -> Array | None:
        if not self._is_dense(state):
            return None
        place = self._apex.locate(state, self._apex.excess_mass(state))
        gain, dyed_gain = np.array([place[0] - self._offset[0], dyed_height]) - self._dyed_height
        lags = dyed_height > self._risen_height and dyed_gain > 0 and gain < _PACE * dyed_gain
        return None if lags else place

    def _is_dense(self, state: Table) -> bool:
        return bool(self._apex.excess_mass(state).sum() > self._least_mass)
