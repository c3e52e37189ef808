"""What is measured in a trial: the motion of the rope's apex."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .._core.arrays import Array, short_repr
from .._core.constants import SPEED_UNIT
from .._core.errors import TdgenError
from .._mhd.grid import GHOST_CELLS, curl
from .._mhd.state import DENSITY, FIELD, FLOW, TRACER, TRACER_OFFSET, Table
from ._region import CORONA, Surroundings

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
    start, both in solar radii. They are means over the rope's dense plasma. `speed` is the upward
    momentum of the plasma that began in the apex, over its mass, in km/s. `turning` is the angle in
    degrees by which the current has turned, counter-clockwise as seen from above.

    `core_height` and `core_speed` are those of the rope's core, where a tracer is strongest. They
    decide the outcome. A rope with no dense plasma has its core's values for all.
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
        wedge, arc = surroundings.region.wedge, surroundings.region.arc
        points = wedge.local_points()
        # A cell that the slab's side cuts counts in part, or the means would jump with the grid.
        widths = np.gradient(points[..., 1], axis=1)
        depth = _HALF_SLAB * arc.axis_radius - np.abs(points[..., 1])
        slab = np.clip(depth / widths + 0.5, 0, 1) * (points[..., 0] - 1 > _LOWEST * arc.height)
        rows = np.flatnonzero(slab.any(axis=(0, 2)))
        # One row more on each side gives the current by central differences.
        first, last = rows[0] - 1, rows[-1] + 2
        inside = slice(GHOST_CELLS, -GHOST_CELLS)
        self._block = np.s_[:, inside, GHOST_CELLS + first : GHOST_CELLS + last, inside]
        self.points = points[:, first:last].copy()
        volumes = np.multiply.outer(wedge.geometry.volume_scale, wedge.geometry.volumes[first:last])
        self._volumes = volumes * slab[:, first:last]
        self._corona = CORONA.density(wedge.centres[0])[:, None, None]
        self._potential = surroundings.table

    def excess_mass(self, variables: Table) -> Array:
        """Return each cell's mass in excess of three times the corona's greatest density."""
        excess = self._density(variables) - _CONTRAST * self._corona.max()
        return np.maximum(excess, 0) * self._volumes

    def added_mass(self, variables: Table) -> float:
        """Return the slab's mass less the corona's."""
        return float(np.sum((self._density(variables) - self._corona) * self._volumes))

    def traced_mass(self, variables: Table) -> Array:
        """Return each cell's mass of the plasma that carries the tracer."""
        return np.maximum(self._tracer(variables), 0) * self._density(variables) * self._volumes

    def core(self, variables: Table) -> Array:
        """Return weights that pick out the cells which hold most of the tracer."""
        tracer = self._tracer(variables)
        return np.maximum(tracer - max(_CORE * tracer.max(), _FAINTEST), 0) * self._volumes

    def cross_section(self, variables: Table) -> tuple[Array, Array]:
        """Return the slab's points (n, 3), and their weights in the core."""
        return self.points.reshape(-1, 3), self.core(variables).ravel()

    def reaches_edge(self, variables: Table) -> bool:
        """Tell whether the core touches the region's top or a side, and so begins to leave it."""
        core = self.core(variables)
        return bool(core[-1].any() or core[..., [0, -1]].any())

    def alfven_speed(self, variables: Table) -> float:
        """Return the Alfvén speed of the rope's mean B² and mean density."""
        if not (weights := self.core(variables)).any():
            raise TdgenError(
                "no cell at the apex of the rope's arc lies inside the rope, so a trial cannot "
                "follow it: try more cells"
            )
        total = self._vectors(variables, FIELD) + self._vectors(self._potential, 0)
        square = np.average(np.sum(total**2, axis=-1), weights=weights)
        density = np.average(self._density(variables), weights=weights)
        return math.sqrt(square / density)

    def locate(self, weights: Array) -> Array:
        """Return the weighted means of the height and of the place along n_c."""
        values = self.points[..., 0] - 1, self.points[..., 2]
        return np.array([np.average(value, weights=weights) for value in values])

    def speed(self, variables: Table, weights: Array) -> float:
        """Return the weighted mean of the upward speed, in km/s."""
        return float(np.average(variables[self._block][FLOW] * SPEED_UNIT, weights=weights))

    def heading(self, variables: Table, weights: Array) -> float:
        """Return the direction of the mean current in degrees, from along the rope towards n_c."""
        current = curl(self.points, self._vectors(variables, FIELD))
        _, along, across = np.tensordot(weights, current, 3)
        return math.degrees(math.atan2(across, along))

    def _tracer(self, variables: Table) -> Array:
        return (variables[self._block][TRACER] - TRACER_OFFSET) * (self._volumes > 0)

    def _density(self, variables: Table) -> Array:
        return variables[self._block][DENSITY] * self._corona

    def _vectors(self, table: Table, row: int) -> Array:
        return np.moveaxis(table[self._block][row : row + 3], 0, -1).astype(float)


class Tracker:
    """Locates the apex by the rope's mass while that outlines it, and then by the tracer.

    The mass stops doing so when it has thinned out, or when plasma that drains from a risen rope
    gathers below it and holds the mean height back.
    """

    def __init__(self, apex: Apex, start: Table, size: float) -> None:
        self._apex = apex
        self._least_mass = _LEAST_MASS * max(apex.added_mass(start), 0.0)
        self.tracked_by: TrackedBy = "mass" if self._is_dense(start) else "tracer"
        core = apex.core(start)
        self._heading, self._turning = apex.heading(start, core), 0.0
        self._core_height = apex.locate(core)[0]
        weights = apex.excess_mass(start) if self.tracked_by == "mass" else core
        self._first_side = float(apex.locate(weights)[1])
        self._risen_height = self._core_height + _RISEN * size
        # The mass's place less the tracer's, so that the tracer takes over without a jump.
        self._offset = np.zeros(2)

    def sample(self, time: float, variables: Table) -> Sample | None:
        """Measure the next state. Return None if the rope has left the slab."""
        apex = self._apex
        core = apex.core(variables)
        if not core.any():
            return None
        by_tracer = apex.locate(core)
        by_mass = self._by_mass(variables, by_tracer[0]) if self.tracked_by == "mass" else None
        if by_mass is not None:
            self._offset = by_mass - by_tracer
        elif self.tracked_by == "mass":
            self.tracked_by = "mass, then tracer"
        height, side = (by_tracer + self._offset if by_mass is None else by_mass).tolist()
        plasma = core if self.tracked_by == "tracer" else apex.traced_mass(variables)
        heading = apex.heading(variables, core)
        self._turning += (heading - self._heading + 180) % 360 - 180
        self._heading, self._core_height = heading, by_tracer[0]
        return Sample(
            time,
            height,
            speed=apex.speed(variables, plasma),
            drift=side - self._first_side,
            turning=self._turning,
            core_height=float(by_tracer[0]),
            core_speed=apex.speed(variables, core),
        )

    def _by_mass(self, variables: Table, core_height: float) -> Array | None:
        if not self._is_dense(variables):
            return None
        place = self._apex.locate(self._apex.excess_mass(variables))
        gain, core_gain = np.array([place[0] - self._offset[0], core_height]) - self._core_height
        lags = core_height > self._risen_height and core_gain > 0 and gain < _PACE * core_gain
        return None if lags else place

    def _is_dense(self, variables: Table) -> bool:
        return bool(self._apex.excess_mass(variables).sum() > self._least_mass)
