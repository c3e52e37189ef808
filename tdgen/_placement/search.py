"""What makes one arc on a site better than another, and the search for the best.

The cost is a sum of squares. Each term is a departure from the ideal rope over the departure that
matters, so a small change of the source or the map moves the optimum little. The conditions of
readiness and the limits of the search are its constraints. `Search` looks for a rope at the
region's scale, and `FlareSearch` for one at a flare's.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.arrays import Array, Mask, dot, norm
from .._core.coordinates import angle_between, direction, local_frame, offset_from, to_spherical
from .._core.fields import FieldLike
from .._rope.rope import KINK_THRESHOLD, central_shares
from .._rope.torus import Torus, half_angle
from .balance import TORUS_THRESHOLD, Forces, StrappingRule, decay_between, decay_points
from .optimiser import HOPELESS, Cost, minimise
from .requirements import (
    BALANCED,
    CLEARANCE,
    DEEPEST,
    MAX_IMBALANCE,
    NEAR,
    SITE_ANGLE,
    SITE_DISTANCE,
    SITE_SPANS,
    THICKEST,
    Requirements,
    filament_on,
    given_minor_radius,
)
from .site import USUAL_SPAN, WITHIN_SITE, Site, shear_departure, site_departures

# The ideal rope lies on the site's middle and along it. Its apex is a little above the 0.1 R☉ that
# a simulation can hold, and it is short enough of a half circle to be under the kink threshold.
_IDEAL = np.array([0, 0, 0, math.log(0.125), 0.4])
# The departures that cost 1. Along the line, across it and in the turn, they are what a site's own
# length and bends leave open. The height may change by a factor of 1.5.
_SCALES = np.array([2, 2, 20, math.log(1.5), 0.2])
# The imbalance that costs 1: that of a typical ready arc.
USUAL_IMBALANCE = 0.15
# A simulation holds a rope whose apex is 0.1 R☉ high, whose minor radius spans four of a global
# model's finest cells, and whose twist is under the kink threshold.
_HELD_HEIGHT, _HELD_MINOR_RADIUS = 0.1, 0.025
# To miss the first or the second costs as much as an imbalance that grows from 0.15 to 0.2. A kink
# turns the whole rope, so it costs as much as an observation that is missed by a factor of 3.
_PENALTIES = np.array([0.9, 0.9, 2])
# Those costs set in smoothly, over this share before each threshold.
_ONSET = 0.02
# The weight of an observed energy or flux. To miss it by a factor of 2 costs about as much as to
# double the height.
_OBSERVED = 2.5

# Beyond these degrees from the site's middle and from its direction, an arc is another filament.
_FURTHEST, _MOST_TURNED = 4.0, 45.0
# R∞ of the largest arc: its footpoints are 35° apart, which is more than any active region.
_LARGEST = 0.3
# The search aims this share inside each constraint, as it takes fewer samples than the record.
_MARGIN = 0.001
# The limits of the search are this much firmer than the conditions of readiness.
_FIRMER = 5.0
# Nine points give the imbalance to about a part in a thousand.
_SHARES, _WEIGHTS = central_shares(9)

# In scales from the ideal: where the descents start, and the other ideals of the alternatives.
_STARTS = np.outer([0, -2, 1.5], np.eye(5)[3])
_OTHERS = np.array([(0, -3), (0, 2.5), (-2, -1), (2, -1)]) @ np.eye(5)[[0, 3]]

# At a flare's scale the centre lies so deep at most, as a share of R∞, that the thickest rope still
# clears the surface. The field is rough there, so the descents start from the best of a lattice.
_DEEPEST_THICK = 1 - CLEARANCE * THICKEST / math.sqrt(1 - THICKEST**2)
_LATTICE, _FLARE_STARTS = np.linspace(-0.7, 0.7, 5), 8


@dataclass(frozen=True)
class Circles:
    """The magnetic axes of many arcs. Each part is an array (…), in the units of `Arc`."""

    longitude: Array
    latitude: Array
    axis_angle: Array
    radius: Array
    depth: Array

    @property
    def height(self) -> Array:
        return self.radius - self.depth

    @cached_property
    def half_angle(self) -> Array:
        return half_angle(self.radius, self.depth)

    @cached_property
    def frame(self) -> tuple[Array, Array, Array]:
        """The unit vectors (…, 3) towards the apex, along the current there, and n_c."""
        west, north, up = local_frame(self.longitude, self.latitude)
        cos, sin = (f(np.radians(self.axis_angle))[..., None] for f in (np.cos, np.sin))
        return up, sin * west - cos * north, cos * west + sin * north

    @cached_property
    def feet(self) -> Array:
        return self.points(np.array([0.0, 1.0]))[0]

    def points(self, shares: Array) -> tuple[Array, Array]:
        """Return the points (…, n, 3) at shares (n,) of the arcs, and the directions outward."""
        up, along, _ = self.frame
        angles = self.half_angle[..., None] * (2 * shares - 1)
        outward = np.stack([np.cos(angles), np.sin(angles)], -1) @ np.stack([up, along], -2)
        center = (1 - self.depth[..., None]) * up
        return center[..., None, :] + self.radius[..., None, None] * outward, outward

    def sample(self, field: FieldLike, rule: StrappingRule) -> tuple[Array, Array, Array]:
        """Return the net forces (…, 3n), whose norm is the imbalance; the decay index; and B_s.

        An arc that the field pushes up is measured as if reversed, and its B_s is positive.
        """
        (up, _, across), (axis, outward) = self.frame, self.points(_SHARES)
        values = field(np.concatenate([axis, decay_points(up, self.height)], axis=-2))

        # In each sample's own frame, a mere turn of the arc does not look like a change of force.
        radial = dot(values[..., :-2, :], outward)
        strapping = dot(values[..., :-2, :], across[..., None, :])
        apex = len(_SHARES) // 2
        sense = -np.copysign(1, strapping[..., apex])
        pull = sense[..., None, None] * np.stack([strapping, 0 * radial, -radial], axis=-1)
        forces = Forces(pull, np.tile([1.0, 0, 0], (len(_SHARES), 1)), _WEIGHTS, apex)
        used = forces.strapping_field(rule)
        return forces.unbalanced(used), decay_between(values[..., -2:, :], across), sense * used


def thickest(radius: Array | float, depth: Array | float) -> Array:
    """Return the greatest minor radius that the theory of a thin ring, and the surface, allow."""
    return np.minimum(THICKEST * radius / math.sqrt(1 - THICKEST**2), (radius - depth) / CLEARANCE)


@dataclass(frozen=True)
class Search:
    """The arcs at an `origin`: the longitude, latitude and axis angle of a site or a given centre.

    They must be near the `source`, if there is one. With `observed`, the logarithms of the wanted
    `sizes`, an arc's energy and flux count too.

    An arc's *shape* is five numbers: its centre's offset from the origin along the line and across
    it, and its turn, all in degrees; the logarithm of its apex's height; and its depth over R∞.
    """

    field: FieldLike
    origin: tuple[float, float, float]
    source: tuple[float, float] | None
    wanted: Requirements
    observed: Array | None = None

    def optima(self, others: bool = True) -> Array:
        """Return the shapes (n, 5) of least cost to which a few starts lead.

        With `others`, the best for other ideals follow: lower, higher, and along the line.
        """
        ideals = _OTHERS if others else _OTHERS[:0]
        starts = _IDEAL + _SCALES * np.vstack([_STARTS, ideals / 1.5])
        # Each start carries its ideal along, in five more numbers that no step moves.
        starts = np.hstack([starts, np.vstack([0 * _STARTS, ideals])])
        directions = _SCALES[:, None] * np.eye(5, 10)
        shapes = minimise(lambda s: self.cost(s[..., :5], s[..., 5:]), starts, directions)[:, :5]
        # A descent that runs out of steps can end a little too low, or above a half circle.
        shapes[:, 3:] = np.maximum(shapes[:, 3:], [math.log(self.wanted.min_height), 0])
        return shapes

    def circles(self, shapes: Array) -> Circles:
        """Return the circles of shapes (…, 5), with the fixed parts of the geometry put in."""
        along, across, turn, log_height, share = np.moveaxis(shapes, -1, 0)
        wanted, angle = self.wanted, self.origin[2]
        cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        west, north = np.radians([along * sin + across * cos, across * sin - along * cos])
        _, longitude, latitude = to_spherical(offset_from(self.origin[:2], west, north))

        def fixed(given: float | None, free: Array) -> Array:
            return free if given is None else np.full_like(free, given)

        # A trial step may pass the search's limits, but must still give a circle with footpoints.
        share = np.clip(share, -0.2, 0.85)
        height = np.exp(np.minimum(log_height, 0))
        free = np.minimum(height / (1 - share), 1.02)
        radius = fixed(self._given_radius, free if wanted.depth is None else height + wanted.depth)
        place = wanted.center or (None, None)
        return Circles(
            longitude=fixed(place[0], longitude),
            latitude=fixed(place[1], latitude),
            axis_angle=fixed(wanted.axis_angle, angle + turn),
            radius=radius,
            depth=fixed(wanted.depth, share * radius),
        )

    def judge(self, shapes: Array) -> tuple[Array, Mask]:
        """Return the costs (n,) of shapes, and which of them miss a condition of readiness.

        The cost is infinite for an arc that only another line's arcade would hold down.
        """
        cost = self.cost(shapes)
        opposed = cost.misfits.max(axis=-1) >= HOPELESS
        met = np.all([excess <= _MARGIN for excess in cost.conditions.values()], axis=0)
        return np.where(opposed, math.inf, cost.total(_MARGIN)), opposed | ~met

    def limits(self, shape: Array) -> tuple[str, ...]:
        """Name the limits of the search on which a shape (5,) sits."""
        limits = self._limits(shape, self.circles(shape))
        return tuple(name for name, excess in limits.items() if excess > -5 * _MARGIN)

    def sizes(self, shapes: Array) -> Array:
        """Return the logarithms (…, 2) of the energy and the poloidal flux, but for constants."""
        circles = self.circles(shapes)
        return _sizes(circles, circles.sample(self.field, self.wanted.rule)[2])

    def cost(self, shapes: Array, ideals: Array | float = 0.0) -> Cost:
        """Return the cost of shapes (…, 5), for ideals that lie some scales from the usual one."""
        wanted, circles = self.wanted, self.circles(shapes)
        forces, decay_index, strapping = circles.sample(self.field, wanted.rule)
        imbalance = norm(forces)

        actual = shapes.copy()
        actual[..., 3], actual[..., 4] = np.log(circles.height), circles.depth / circles.radius
        departures = (actual - _IDEAL) / _SCALES - ideals
        # A given centre has no site to follow, and a given angle no turn.
        departures[..., 2] *= wanted.center is None and wanted.axis_angle is None
        terms = {
            "departure from the ideal": departures,
            # Hopeless arcs must not outweigh all else, so this levels off above the hoop force.
            "net force": forces / np.hypot(1, imbalance)[..., None] / USUAL_IMBALANCE,
            "hard to simulate": self._penalties(circles),
            # An arc held by a field that opposes the site's arcade is the last resort.
            "opposed to the arcade": HOPELESS * (strapping > 0),
        }
        if self.observed is not None:
            known = [wanted.energy is not None, wanted.reconnected_flux is not None]
            # An observation that is out of reach pulls less, and so does not spoil the balance.
            misses = np.arctan(_sizes(circles, strapping) - self.observed)
            terms["observed energy and flux"] = _OBSERVED * misses * known

        conditions = {
            "balanced": np.log(imbalance / BALANCED + 1e-9),
            "unstable": 1 - decay_index / TORUS_THRESHOLD,
        }
        if self.source is not None and wanted.center is None:
            center = direction(circles.longitude, circles.latitude)
            conditions["near"] = angle_between(center, direction(*self.source)) / NEAR - 1
        return _with_margins(terms, self._limits(shapes, circles), conditions)

    def _penalties(self, circles: Circles) -> Array:
        """Return the terms (…, 3) for ropes that are too low, too thin and too twisted."""
        low = _HELD_HEIGHT / circles.height
        thin = _HELD_MINOR_RADIUS / thickest(circles.radius, circles.depth)
        past = np.log(np.stack([low, thin, circles.half_angle / self._kinking], axis=-1))
        return _PENALTIES * np.tanh(np.maximum(1 + past / _ONSET, 0))

    @property
    def _given_radius(self) -> float | None:
        """R∞, if the major radius is given."""
        major = self.wanted.major_radius
        return major and math.sqrt(major**2 - given_minor_radius(self.wanted) ** 2)

    @cached_property
    def _kinking(self) -> float:
        """The half angle, in radians, at which the thickest rope reaches the kink threshold."""
        ring = Torus(major_radius=1, minor_radius=THICKEST)
        return math.pi * KINK_THRESHOLD / filament_on(ring, -1, 1, self.wanted).twist

    def _limits(self, shapes: Array, circles: Circles) -> dict[str, Array]:
        """Return how far shapes pass each limit that a free part of the geometry has."""
        wanted, limits = self.wanted, {}
        minor, radius = wanted.minor_radius or 0, self._given_radius
        # At a low order, no arc of a region's size is resolved: the largest are searched.
        least = max(min(wanted.least_radius, _LARGEST / 1.5), 2 * minor)
        lowest = max(wanted.min_height, least / 2, CLEARANCE * minor)
        if radius is None:
            most = max(_LARGEST, 1.5 * max(least, lowest, (wanted.depth or 0) / DEEPEST))
            most = max(most, 1.1 * (lowest + (wanted.depth or 0)))
            limits[f"the least radius, {least:.2g} solar radii"] = np.log(least / circles.radius)
            limits[f"the greatest radius, {most:.2g} solar radii"] = np.log(circles.radius / most)
        limits |= self._limits_of_depth(shapes, circles, lowest, DEEPEST)
        if wanted.center is None:
            offset = np.hypot(shapes[..., 0], shapes[..., 1]) / _FURTHEST
            limits[f"the greatest offset from the middle of the site, {_FURTHEST:g}°"] = offset - 1
        if wanted.center is None and wanted.axis_angle is None:
            turn = np.abs(shapes[..., 2]) / _MOST_TURNED
            limits[f"the greatest angle to the inversion line, {_MOST_TURNED:g}°"] = turn - 1
        return limits

    def _limits_of_depth(
        self, shapes: Array, circles: Circles, lowest: float, deepest: float
    ) -> dict[str, Array]:
        radius, limits = self._given_radius, {}
        if radius is None or self.wanted.depth is None:
            lowest = min(lowest, 0.98 * (radius or math.inf))
            limits[f"the least height, {lowest:.2g} solar radii"] = np.log(lowest / circles.height)
            share = circles.depth / circles.radius
            limits[f"the greatest depth, {deepest:.2g} of its radius"] = share - deepest
        if self.wanted.depth is None:
            limits["the least depth, that of a half circle"] = -shapes[..., 4]
        return limits


@dataclass(frozen=True, kw_only=True)
class FlareSearch(Search):
    """The arcs that lie along a `site`, and stray within it as far as a balance needs.

    There are no weights: each term is 1 where the rope would cease to be ready. Where no arc is
    balanced, the least imbalance that is `reachable` takes the place of that limit.
    """

    site: Site
    reachable: float | None = None

    def optima(self, others: bool = True) -> Array:
        """Return the shapes (n, 5) of least cost to which the best of a lattice lead."""
        lattice = np.meshgrid(*[_LATTICE] * 4, [0.2, 0.45])
        along, across, turn, growth, share = (part.ravel() for part in lattice)
        half_chord = math.radians(self.site.span) * USUAL_SPAN * 2**growth / 2
        height = np.maximum(half_chord * np.sqrt((1 - share) / (1 + share)), self._lowest)
        place = SITE_DISTANCE * along, SITE_DISTANCE * across, SITE_ANGLE * turn
        starts = np.column_stack([*place, np.log(height), share])
        starts = starts[np.argsort(self.cost(starts).total(), kind="stable")[:_FLARE_STARTS]]
        shapes = minimise(self.cost, starts, np.diag(_SCALES), revisions=3)
        shapes[:, 3:] = np.maximum(shapes[:, 3:], [math.log(self._lowest), 0])
        return shapes

    def cost(self, shapes: Array, ideals: Array | float = 0.0) -> Cost:
        circles, most = self.circles(shapes), MAX_IMBALANCE["flare"]
        forces, _, strapping = circles.sample(self.field, self.wanted.rule)
        imbalance = norm(forces)
        # Hopeless arcs must not outweigh all else, so the force levels off above the hoop force.
        scale = self.reachable or most * np.hypot(1, imbalance)[..., None]
        terms = {
            "net force": forces / scale,
            **site_departures(self.site, circles.feet),
            "angle to the ribbons' ends": shear_departure(self.site, circles.feet),
            "departure from the usual depth": circles.depth / circles.radius / _IDEAL[4] - 1,
            "opposed to the arcade": HOPELESS * (strapping > 0),
        }
        conditions = {} if self.reachable else {"balanced": np.log(imbalance / most + 1e-9)}
        return _with_margins(terms, self._limits(shapes, circles), conditions)

    @property
    def _lowest(self) -> float:
        return max(self.wanted.min_height, CLEARANCE * (self.wanted.minor_radius or 0), 1e-4)

    def _limits(self, shapes: Array, circles: Circles) -> dict[str, Array]:
        wanted, limits = self.wanted, {}
        # What is given holds, though it may take the rope off its site.
        longest = math.radians(self.site.span) * SITE_SPANS[1]
        sized = wanted.major_radius or wanted.depth or self._lowest > longest / 2.5
        free = wanted.center is None, wanted.axis_angle is None, not sized
        departures = site_departures(self.site, circles.feet)
        for is_free, (name, part) in zip(free, departures.items(), strict=True):
            if is_free:
                limits[f"the greatest {name}"] = norm(part) - WITHIN_SITE
        return limits | self._limits_of_depth(shapes, circles, self._lowest, _DEEPEST_THICK)


def _with_margins(
    terms: dict[str, Array], limits: dict[str, Array], conditions: dict[str, Array]
) -> Cost:
    return Cost(
        terms,
        limits={name: _FIRMER * (excess + _MARGIN) for name, excess in limits.items()},
        conditions={name: excess + _MARGIN for name, excess in conditions.items()},
    )


def _sizes(circles: Circles, strapping: Array) -> Array:
    """The energy goes as B_s² R∞³ Δα, and the flux nearly as B_s times the area under the axis."""
    half, radius = circles.half_angle, circles.radius
    area = radius**2 * (half - np.sin(half) * np.cos(half))
    return np.log(np.stack([strapping**2 * radius**3 * half, np.abs(strapping) * area], axis=-1))
