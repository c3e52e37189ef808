"""What makes one arc on a site better than another, and the search for the best.

The cost is a sum of squares. Each term is a departure from the ideal rope over the departure that
matters, so a small change of the source or the map moves the optimum little. The conditions of
readiness and the limits of the search are walls around it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array, Indices, direction, norm
from .._core.fields import FieldLike
from .._core.sphere import angle_between
from .._rope.rope import KINK_THRESHOLD, twist_number
from .._rope.torus import Torus
from .descent import STIFFNESS, descend
from .readiness import BALANCED, NEAR
from .requirements import CLEARANCE, DEEPEST, THICKEST, Requirements, filament_on
from .shapes import Circles, circles_of, given_radius, sample
from .strapping import TORUS_THRESHOLD

# The ideal rope lies on the site's middle and along it. Its apex is a little above the 0.1 R☉ that
# a simulation can hold, and it is short enough of a half circle to be under the kink threshold.
_IDEAL = np.array([0, 0, 0, math.log(0.125), 0.4])
# The departures that cost 1. Along the line, across it and in the turn, they are what a site's own
# length and bends leave open. The height may change by a factor of 1.5.
_LEEWAY = np.array([2, 2, 20, math.log(1.5), 0.2])
# The imbalance that costs 1: that of a typical ready arc.
_USUAL_IMBALANCE = 0.15
# A simulation holds a rope whose apex is 0.1 R☉ high, whose minor radius spans four of a global
# model's finest cells, and whose twist is under the kink threshold.
_HELD_HEIGHT, _HELD_MINOR_RADIUS = 0.1, 0.025
# To miss the first or the second costs as much as an imbalance that grows from 0.15 to 0.2. A kink
# turns the whole rope, so it costs as much as an observation that is missed by a factor of 3.
_UNHELD = np.array([0.9, 0.9, 2])
# Those costs set in smoothly, over this share before each threshold.
_ONSET = 0.02
# The weight of an observed energy or flux. To miss it by a factor of 2 costs about as much as to
# double the height.
_OBSERVED = 2.5

# Beyond these degrees from the site's middle and from its direction, an arc is another filament.
_FURTHEST, _MOST_TURNED = 4.0, 45.0
# R∞ of the largest arc: its footpoints are 35° apart, which is more than any active region.
_LARGEST = 0.3
# The search aims this share inside each wall, as it samples an arc at fewer points than the record.
_MARGIN = 0.001
# The first walls are conditions of readiness: the balance, the decay index and the distance. The
# descent leans on them this far before it gives up. The others are limits, which are firmer.
_CONDITIONS, _GIVE, _FIRMER = 3, 0.3, 5.0
# An arc held by a field that opposes the site's arcade is the last resort.
_REVERSED = 100.0

# In leeways from the ideal: where the descents start, and the other ideals of the alternatives.
_STARTS = np.outer([0, -2, 1.5], np.eye(5)[3])
_OTHERS = np.array([(0, -3), (0, 2.5), (-2, -1), (2, -1)]) @ np.eye(5)[[0, 3]]


@dataclass(frozen=True)
class Search:
    """The arcs at an `origin`: the longitude, latitude and axis angle of a site or a given centre.

    They must be near the `source`, if there is one. With `observed`, the logarithms of the wanted
    `sizes`, an arc's energy and flux count too.
    """

    field: FieldLike
    origin: tuple[float, float, float]
    source: tuple[float, float] | None
    wanted: Requirements
    observed: Array | None = None

    def optima(self, others: bool) -> Array:
        """Return the shapes (n, 5) of least cost to which a few starts lead.

        With `others`, the best for other ideals follow: lower, higher, and along the line.
        """
        ideals = _OTHERS if others else _OTHERS[:0]
        return self._descend(np.vstack([_STARTS, ideals / 1.5]), np.vstack([0 * _STARTS, ideals]))

    def circles(self, shapes: Array) -> Circles:
        """Return the circles of shapes (…, 5)."""
        return circles_of(shapes, self.origin, self.wanted)

    def judge(self, shapes: Array) -> tuple[Array, NDArray[np.bool_]]:
        """Return the costs (n,) of shapes, and which of them miss a condition of readiness.

        The cost is infinite for an arc that only another line's arcade would hold down.
        """
        misfits, excesses = self._measure(shapes, np.zeros(5))
        passed = STIFFNESS * np.maximum(excesses - _MARGIN, 0)
        opposed = misfits.max(axis=-1) >= _REVERSED
        costs = np.where(opposed, math.inf, norm(misfits) ** 2 + norm(passed) ** 2)
        return costs, opposed | (norm(passed[:, :_CONDITIONS]) > 0)

    def limits(self, shape: Array) -> tuple[str, ...]:
        """Name the limits of the search on which a shape (5,) sits."""
        walls = self._walls(shape, self.circles(shape))
        return tuple(name for name, excess in walls.items() if excess > -5 * _MARGIN)

    def sizes(self, shapes: Array) -> Array:
        """Return the logarithms (…, 2) of the energy and the poloidal flux, but for constants."""
        circles = self.circles(shapes)
        return _sizes(circles, sample(self.field, circles, self.wanted)[2])

    def _descend(self, starts: Array, ideals: Array) -> Array:
        def measure(scaled: Array, rows: Indices) -> tuple[Array, Array]:
            return self._measure(_IDEAL + _LEEWAY * scaled, ideals[rows, None])

        limits = self._walls(_IDEAL, self.circles(_IDEAL))
        give = np.array([_GIVE] * _CONDITIONS + [math.inf] * len(limits))
        shapes = _IDEAL + _LEEWAY * descend(measure, starts, give)
        # A descent that runs out of steps can end a little too low, or above a half circle.
        shapes[:, 3:] = np.maximum(shapes[:, 3:], [math.log(self.wanted.min_height), 0])
        return shapes

    def _measure(self, shapes: Array, ideals: Array) -> tuple[Array, Array]:
        """Return the misfits and the excesses of shapes, for ideals in leeways from the usual."""
        wanted, circles = self.wanted, self.circles(shapes)
        forces, decay_index, strapping = sample(self.field, circles, wanted)
        imbalance = norm(forces)

        actual = shapes.copy()
        actual[..., 3], actual[..., 4] = np.log(circles.height), circles.depth / circles.radius
        departures = (actual - _IDEAL) / _LEEWAY - ideals
        # A given centre has no site to follow, and a given angle no turn.
        departures[..., 2] *= wanted.center is None and wanted.axis_angle is None
        # Hopeless arcs must not outweigh all else, so the forces level off above the hoop force.
        misfits = [departures, forces / np.hypot(1, imbalance)[..., None] / _USUAL_IMBALANCE]
        misfits.append(_UNHELD * np.tanh(np.maximum(1 + self._unheld(circles) / _ONSET, 0)))
        misfits.append(_REVERSED * (strapping > 0)[..., None])
        if self.observed is not None:
            known = [wanted.energy is not None, wanted.reconnected_flux is not None]
            # An observation that is out of reach pulls less, and so does not spoil the balance.
            misfits.append(
                _OBSERVED * np.arctan(_sizes(circles, strapping) - self.observed) * known
            )

        excesses = [np.log(imbalance / BALANCED + 1e-9), 1 - decay_index / TORUS_THRESHOLD]
        distance = np.zeros_like(imbalance)
        if self.source is not None and wanted.center is None:
            center = direction(circles.longitude, circles.latitude)
            distance = angle_between(center, direction(*self.source))
        limits = (_FIRMER * (wall + _MARGIN) for wall in self._walls(shapes, circles).values())
        excesses += [distance / NEAR - 1, *(limit - _MARGIN for limit in limits)]
        return (
            np.nan_to_num(np.concatenate(misfits, axis=-1), nan=_REVERSED),
            np.nan_to_num(np.stack(excesses, axis=-1), nan=1) + _MARGIN,
        )

    def _unheld(self, circles: Circles) -> Array:
        """Return the logarithms (…, 3) of how far ropes are too low, too thin and too twisted."""
        low, thin = _HELD_HEIGHT / circles.height, _HELD_MINOR_RADIUS / circles.thickest
        return np.log(np.stack([low, thin, circles.half_angle / self._kinking], axis=-1))

    @cached_property
    def _kinking(self) -> float:
        """The half angle, in radians, at which the thickest rope reaches the kink threshold."""
        ring = Torus(major_radius=1, minor_radius=THICKEST)
        return math.pi * KINK_THRESHOLD / twist_number(filament_on(ring, -1, 1, self.wanted))

    def _walls(self, shapes: Array, circles: Circles) -> dict[str, Array]:
        """Return how far shapes pass each limit that a free part of the geometry has."""
        wanted, walls = self.wanted, {}
        minor, radius = wanted.minor_radius or 0, given_radius(wanted)
        # At a low order, no arc of a region's size is resolved: the largest are searched.
        least = max(min(wanted.least_radius, _LARGEST / 1.5), 2 * minor)
        lowest = max(wanted.min_height, least / 2, CLEARANCE * minor)
        if radius is None:
            most = max(_LARGEST, 1.5 * max(least, lowest, (wanted.depth or 0) / DEEPEST))
            most = max(most, 1.1 * (lowest + (wanted.depth or 0)))
            walls[f"the least radius, {least:.2g} solar radii"] = np.log(least / circles.radius)
            walls[f"the greatest radius, {most:.2g} solar radii"] = np.log(circles.radius / most)
        if radius is None or wanted.depth is None:
            lowest = min(lowest, 0.98 * (radius or math.inf))
            walls[f"the least height, {lowest:.2g} solar radii"] = np.log(lowest / circles.height)
            share = circles.depth / circles.radius
            walls[f"the greatest depth, {DEEPEST:g} of its radius"] = share - DEEPEST
        if wanted.depth is None:
            walls["the least depth, that of a half circle"] = -shapes[..., 4]
        if wanted.center is None:
            offset = np.hypot(shapes[..., 0], shapes[..., 1]) / _FURTHEST
            walls[f"the greatest offset from the middle of the site, {_FURTHEST:g}°"] = offset - 1
        if wanted.center is None and wanted.axis_angle is None:
            turn = np.abs(shapes[..., 2]) / _MOST_TURNED
            walls[f"the greatest angle to the inversion line, {_MOST_TURNED:g}°"] = turn - 1
        return walls


def _sizes(circles: Circles, strapping: Array) -> Array:
    """The energy goes as B_s² R∞³ Δα, and the flux nearly as B_s times the area under the axis."""
    half, radius = circles.half_angle, circles.radius
    area = radius**2 * (half - np.sin(half) * np.cos(half))
    return np.log(np.stack([strapping**2 * radius**3 * half, np.abs(strapping) * area], axis=-1))
