"""The smooth paths into which a circle can bend, and the forces along them, for many at once."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.legendre import legder, legvander

from .._core.arrays import Array, dot, norm, unit
from .._core.fields import Field
from .._rope.closing import ABOVE, BELOW, buried_points
from .._rope.rbsl_kernel import AXIAL_FLUX
from .._rope.rope import CENTRAL_SHARE, central_shares
from .._rope.torus import Arc, half_span
from .._rope.wire import image_field, wire_field
from .balance import Forces, decay_between, decay_points

# A shape is a row of Chebyshev coefficients over the circle's angle, from one footpoint to the
# other. They move its axis along the arc and across it, in units of the circle's half span, and
# scale its height by their exponential. So the footpoints stay on the surface.
ALONG, ACROSS, HEIGHT = slice(0, 4), slice(4, 10), slice(10, 14)
TERMS = 14
DEGREES = np.concatenate([np.arange(part.stop - part.start) for part in (ALONG, ACROSS, HEIGHT)])
_PARTS = np.column_stack([np.eye(TERMS)[part].sum(0) for part in (ALONG, ACROSS, HEIGHT)])
# This matrix (4, TERMS) gives the moves, along and across, of the first footpoint and the second.
FEET = np.array([part * end**DEGREES for end in (-1, 1) for part in _PARTS.T[:2]])
# These rows (TERMS − 4, TERMS) span the changes of shape that leave the footpoints in place.
HOLDING = np.linalg.svd(FEET)[2][4:]

_STEP = 1e-3

_SHARES, _WEIGHTS = central_shares(17)
_NODES = (2 * _SHARES - 1) / CENTRAL_SHARE
# This matrix turns values at those shares into their derivatives by the share.
_SLOPES = legvander(_NODES, 15) @ legder(np.eye(17)) @ np.linalg.inv(legvander(_NODES, 16))
_SLOPES *= 2 / CENTRAL_SHARE
# Inside a bent rope, the field exceeds the softened wire's by this many curvatures, along the
# binormal. The figure is fitted to J × B in slender ropes.
_BENT_CORE = 0.83
_PLACES = np.linspace(-1, 1, 65)


def points_at(arc: Arc, shapes: Array, places: Array) -> Array:
    """Return the points (n, m, 3) of shapes (n, TERMS) near an arc, at places (m,) or (n, m).

    A place runs from −1 to 1 between the footpoints.
    """
    circle = arc.position(arc.axis_radius, places * arc.angular_size / 2)
    moves = chebvander(places, DEGREES.max())[..., DEGREES] @ (shapes[..., None] * _PARTS)
    shadow = unit(unit(circle) + moves[..., :2] @ (half_span(arc) * arc.frame[1:]))
    return shadow * (1 + (norm(circle) - 1) * np.exp(moves[..., 2]))[..., None]


class Paths:
    """The paths of n `shapes` (n, TERMS) near an `arc`, and their geometry.

    The `points`, `tangents`, `curvature` and `distances` are those at even places. `across` is
    level, and square to the path at its `apex`: n_c on a circle.
    """

    def __init__(self, arc: Arc, shapes: Array) -> None:
        self.arc, self.shapes = arc, shapes
        self.points, slopes, bends = self.derivatives(_PLACES)
        self.feet, self.tangents, speed = self.points[:, [0, -1]], unit(slopes), norm(slopes)
        self.curvature = norm(np.cross(slopes, bends)) / speed**3
        steps = (speed[:, 1:] + speed[:, :-1]) * (_PLACES[1] - _PLACES[0]) / 2
        self.distances = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))

        top = _PLACES[1 + np.argmax(norm(self.points[:, 1:-1]), axis=1), None]
        for _ in range(2):
            apex, slope, bend = self.derivatives(top)
            rise, fall = dot(apex, slope), -np.sum(apex * bend + slope**2, axis=-1)
            top = top + np.clip(rise / np.maximum(fall, 1e-9), -0.03, 0.03)
        apex, slope, _ = self.derivatives(top)
        self.apex, self.across = apex[:, 0], unit(np.cross(apex, slope))[:, 0]
        self.height = norm(self.apex) - 1

    @property
    def swing(self) -> Array:
        """The sines (n, 2) of the apex's turn from the way to each footpoint, positive in an S."""
        halves = unit(self.feet - unit(self.apex)[:, None])
        return dot(halves, self.across[:, None]) * (1, -1)

    def derivatives(self, places: Array) -> tuple[Array, Array, Array]:
        """Return the points (n, m, 3), and their first and second derivatives by the place."""
        stencil = places[..., None] + _STEP * np.arange(-1, 2)
        points = points_at(self.arc, self.shapes, stencil.reshape(*places.shape[:-1], -1))
        behind, here, ahead = np.moveaxis(points.reshape(len(points), -1, 3, 3), 2, 0)
        return here, (ahead - behind) / (2 * _STEP), (ahead - 2 * here + behind) / _STEP**2

    def closed(self, above: int = ABOVE, below: int = BELOW) -> Array:
        """Return points (n, above + 2·below, 3) all around, from the leaving footpoint."""
        risen = points_at(self.arc, self.shapes, np.linspace(-1, 1, above, endpoint=False))
        return np.hstack([risen, buried_points(self.feet, self.tangents[:, [0, -1]], below)])


@dataclass(frozen=True)
class Loads:
    """The ambient field's forces on n paths, each with the current that suits it best."""

    # The net force (n, samples × 3) over the hoop force. Its norm is the imbalance.
    net: Array
    # The same to first order in the minor radius, with the force on the poloidal current.
    thick_net: Array
    decay_index: Array
    strapping_field: Array


def loads(ambient: Field, paths: Paths, helicity: int, kept: bool) -> Loads:
    """Sample a field along paths, in one call. If the magnetogram is `kept`, add the image."""
    arc, count = paths.arc, len(_SHARES)
    places = np.array([np.interp(_SHARES * s[-1], s, _PLACES) for s in paths.distances])
    axis, slopes, bends = paths.derivatives(places)
    probes = np.concatenate([axis, decay_points(unit(paths.apex), paths.height)], axis=1)
    field = ambient(probes)

    nodes, steps = _elements(paths)
    wire = wire_field(axis, nodes, steps, arc.minor_radius)
    image = np.zeros_like(field)
    if kept:
        image = image_field(probes, nodes, steps, paths.feet, helicity * arc.minor_radius)
    tangents = unit(slopes)
    # The rope's own fields are taken for each gauss of −B_s.
    rms = np.sqrt(norm(np.cross(tangents, wire)) ** 2 @ _WEIGHTS)[:, None, None]
    pull, hoop, push = np.cross(tangents, [field[:, :count], wire / rms, image[:, :count] / rms])
    forces = Forces(pull, hoop, _WEIGHTS, apex=count // 2, image=push)
    # A path that the field pushes up keeps its current's direction, and so its great force.
    strapping = -np.abs(forces.strapping_field("mean"))
    current = -strapping[:, None, None] / rms

    # The poloidal current is a row of dipoles along the axis, which a changing field pulls on.
    bend = np.cross(slopes, bends) / norm(slopes)[..., None] ** 3
    inside = field[:, :count] + current * (wire + image[:, :count] + _BENT_CORE * bend)
    moment = helicity * AXIAL_FLUX * arc.minor_radius / paths.distances[:, -1, None, None]
    return Loads(
        net=forces.unbalanced(strapping),
        thick_net=replace(forces, pull=pull + moment * (_SLOPES @ inside)).unbalanced(strapping),
        decay_index=decay_between((field + current * image)[:, count:], paths.across),
        strapping_field=strapping,
    )


def _elements(paths: Paths) -> tuple[Array, Array]:
    """Return the nodes and the steps (n, m, 3) of a sum around the closed paths."""
    arc = paths.arc
    # The softened wire is smooth over a minor radius, so about two nodes to each are enough.
    per_degree = np.clip(2 * arc.axis_radius / arc.minor_radius, 10, 60) * math.pi / 180
    above, below = (math.ceil(per_degree * angle) for angle in (1.2 * arc.angular_size, 90))
    nodes = paths.closed(2 * above, 2 * below)
    corners = nodes[:, ::2]
    return nodes[:, 1::2], np.roll(corners, -1, axis=1) - corners
