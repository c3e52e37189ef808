"""Null points and null lines of any field: a coarse-to-fine grid, then Newton's method."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array, Mask, norm, short_repr, unit
from .._core.coordinates import Box, as_point, as_points
from .._core.errors import TdgenError
from .._core.fields import FieldLike, as_field, jacobian
from .._core.units import as_array, as_integer, require

_MAX_RESOLUTION = 400
_NEWTON_STEPS = 30
# Lengths in grid cells, so that nothing depends on the units of the field or of the box.
_DIFFERENCE_STEP = 1e-4
_CONVERGED = 1e-8
_ROUGHLY = 1e-2
_SAME_NULL = 1e-3
_LEASH = 3.0
_SAME_LINE = 2.5
# A null is part of a line if the field's gradient vanishes, to this share, in one direction.
_DEGENERATE = 1e-6
# A direction that no plane of symmetry is likely to face, so points seldom tie along it.
_SKEW = unit(np.array([1, math.e, math.pi]))

# The coarsest grid keeps at least this many cells along the box's longest edge.
_COARSEST = 10
_MOST_HALVINGS = 2
# Inside a cell, a smooth function strays from its corners' range by at most an eighth of its
# second differences. This allows four times that.
_STRAY = 0.5


@dataclass(frozen=True, eq=False)
class NullPoint:
    """An isolated zero of the field, at a `position` (3,) in solar radii.

    `jacobian` (3, 3) is ∂B_i/∂x_j there, in G/R☉.
    """

    position: Array
    jacobian: Array

    __repr__ = short_repr

    def __post_init__(self) -> None:
        object.__setattr__(self, "position", as_point(self.position, "a null's position"))
        object.__setattr__(self, "jacobian", as_array(self.jacobian, "G/solRad", "the Jacobian"))

    @property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """The Jacobian's eigenvalues, by falling real part. A spiral null has a complex pair."""
        return np.sort(np.linalg.eigvals(self.jacobian).astype(np.complex128))[::-1]

    @property
    def sign(self) -> int:
        """+1 if the field comes in along the spine and leaves in the fan, and −1 otherwise."""
        return 1 if self.eigenvalues[1].real > 0 else -1

    @property
    def spine(self) -> Array:
        """The unit vector along the spine, with its largest component positive."""
        return self._spine_eigenvector(self.jacobian)

    @property
    def fan_normal(self) -> Array:
        """The unit normal of the fan plane, on the side of `spine`."""
        normal = self._spine_eigenvector(self.jacobian.T)
        return normal * math.copysign(1, normal @ self.spine)

    def _spine_eigenvector(self, matrix: Array) -> Array:
        values, vectors = np.linalg.eig(matrix)
        vector = unit(vectors[:, np.argmin(self.sign * values.real)].real)
        return vector * np.sign(vector[np.argmax(np.abs(vector))])


@dataclass(frozen=True, eq=False)
class NullLine:
    """A curve of zeros: its `points` (n, 3) in solar radii, and whether it is a `closed` loop."""

    points: Array
    closed: bool

    __repr__ = short_repr

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", as_points(self.points))


@dataclass(frozen=True)
class Nulls:
    """The null points, the one farthest from the origin first, and the null lines of a field."""

    points: tuple[NullPoint, ...] = ()
    lines: tuple[NullLine, ...] = ()

    __repr__ = short_repr


def find_nulls(
    field: FieldLike, box: Box, resolution: int = 64, *, exhaustive: bool = False
) -> Nulls:
    """Find the nulls of any field in a box, such as a filament's `surroundings()`.

    Each cell of a grid in which all three components change sign starts Newton's method on the
    exact field. The grid has `resolution` cells along the box's longest edge; of two nulls in one
    cell, both may be missed. Where a grid up to four times coarser shows the field to be smooth and
    far from zero, the fine one is not sampled, unless the search is `exhaustive`.

    >>> saddle = lambda points: (points - 0.25) * [1, 2, -3]
    >>> (null,) = find_nulls(saddle, Box((-1, -1, -1), (1, 1, 1)), resolution=10).points
    >>> null.position.round(9), null.sign, null.spine + 0
    (array([0.25, 0.25, 0.25]), 1, array([0., 0., 1.]))
    """
    require(box, Box, "the space to search")
    field, resolution = as_field(field), as_integer(resolution, "the resolution")
    if not 1 <= resolution <= _MAX_RESOLUTION:
        raise TdgenError(f"the resolution must lie from 1 to {_MAX_RESOLUTION}, not {resolution}")
    if np.isinf(box.size).any():
        raise TdgenError("the box to search must be finite")
    if not (box.size > 0).all():
        raise TdgenError("the box is empty: its upper corner must exceed its lower one")
    cell = float(box.size.max()) / resolution
    with np.errstate(all="ignore"):  # A field may be singular, as at a charge.
        roots = _refine(field, _bracket(field, box, resolution, exhaustive), cell)
    roots = _distinct(roots[box.contains(roots)], _SAME_NULL * cell)
    if not len(roots):
        return Nulls()

    gradients = jacobian(field, roots, _DIFFERENCE_STEP * cell)
    strengths = np.linalg.svd(gradients, compute_uv=False)
    rank = (strengths > _DEGENERATE * strengths[:, :1]).sum(axis=1)
    points = list(map(NullPoint, roots[rank == 3], gradients[rank == 3]))
    points.sort(key=lambda null: -float(norm(null.position)))
    return Nulls(tuple(points), _join_lines(roots[rank == 2], _SAME_LINE * cell))


def null_near(field: FieldLike, point: Array, reach: float) -> NullPoint | None:
    """Return the null that Newton's method finds within about `reach` of a point, if any.

    The field may be in single precision.
    """
    roots = _refine(field, point[None], reach / _LEASH, _ROUGHLY, _ROUGHLY)
    if not len(roots):
        return None
    return NullPoint(roots[0], jacobian(field, roots[0], _ROUGHLY * reach))


def _refine(
    field: FieldLike, starts: Array, cell: float,
    step: float = _DIFFERENCE_STEP, converged: float = _CONVERGED,
) -> Array:  # fmt: skip
    """Return the roots that Newton's method reaches within a few cells of its starts."""
    roots, points = [np.empty((0, 3))], starts
    for _ in range(_NEWTON_STEPS):
        if not len(points):
            break
        values = np.asarray(field(points))
        gradients = np.nan_to_num(jacobian(field, points, step * cell), posinf=0, neginf=0)
        # The pseudo-inverse steps straight onto a null line, where the Jacobian is singular.
        steps = np.einsum("nij,nj->ni", np.linalg.pinv(gradients, rtol=_DEGENERATE), values)
        points = points - steps / np.maximum(norm(steps) / cell, 1)[:, None]
        small = norm(values) < converged * cell * np.abs(gradients).max(axis=(1, 2))
        roots.append(points[small])
        going = ~small & (norm(points - starts) < _LEASH * cell)
        points, starts = points[going], starts[going]
    return np.concatenate(roots)


def _distinct(points: Array, distance: float) -> Array:
    """Return the points that have no earlier one within a distance."""
    # This is scipy's `KDTree.query_pairs`, whose import would take a tenth of an event's time.
    along = points @ _SKEW
    order = np.argsort(along)
    repeated = np.zeros(len(points), dtype=bool)
    for shift in range(1, len(points)):
        first, second = order[:-shift], order[shift:]
        if (along[second] - along[first] > distance).all():
            break
        repeated[np.maximum(first, second)[norm(points[first] - points[second]) <= distance]] = True
    return points[~repeated]


def _join_lines(points: Array, gap: float) -> tuple[NullLine, ...]:
    """Join points into curves: each is the longest path in a tree of nearest neighbours."""
    if not len(points):
        return ()
    from scipy.sparse import csgraph
    from scipy.spatial import KDTree

    index = KDTree(points)
    tree = csgraph.minimum_spanning_tree(index.sparse_distance_matrix(index, gap).tocsr())

    def path_from_farthest(start: int) -> list[int]:
        distance, previous = csgraph.dijkstra(tree, False, start, return_predecessors=True)
        path = [int(np.argmax(np.where(np.isfinite(distance), distance, -1)))]
        while path[-1] != start:
            path.append(int(previous[path[-1]]))
        return path

    labels = csgraph.connected_components(tree, directed=False)[1]
    lines = []
    for member in np.unique(labels, return_index=True)[1]:
        curve = points[path_from_farthest(path_from_farthest(int(member))[0])]
        opening, length = norm(curve[-1] - curve[0]), norm(np.diff(curve, axis=0)).sum()
        lines.append(NullLine(curve, closed=bool(opening < min(gap, length / 2))))
    return tuple(lines)


def _bracket(field: FieldLike, box: Box, resolution: int, exhaustive: bool) -> Array:
    """Return the centres of the cells in which every component of a field takes both signs.

    Unless the search is `exhaustive`, a coarse cell is not split if one component stays clear of
    zero in it by more than its curvature could make up.
    """
    halvings = int(np.clip(np.log2(resolution / _COARSEST), 0, _MOST_HALVINGS))
    coarse = np.ceil(box.size / box.size.max() * resolution / 2**halvings - 1e-9).astype(int)
    nx, ny, nz = coarse * 2**halvings + 1
    nodes = box.grid((nx, ny, nz))
    radius = norm(nodes)
    values = np.full(nodes.shape, np.nan)
    known = np.zeros(radius.shape, dtype=bool)

    possible = np.ones(coarse, dtype=bool)
    for level in range(halvings, -1, -1):
        part = np.s_[:: 2**level, :: 2**level, :: 2**level]
        possible &= _over_corners(np.logical_or, radius[part] >= box.min_radius)
        new = _over_corners(np.logical_or, np.pad(possible, 1)) & ~known[part]
        # A cell that the surface cuts takes its buried corners' values from the surface above.
        lift = np.fmax(box.min_radius / radius[part][new], 1)
        values[part][new], known[part][new] = field(nodes[part][new] * lift[:, None]), True
        if level:
            possible = _split(possible & (exhaustive | _may_vanish(values[part])))

    cells = np.argwhere(possible)
    corners = tuple(np.moveaxis(cells[:, None] + np.argwhere(np.ones((2, 2, 2))), -1, 0))
    changes = (values[corners] <= 0).any(axis=1) & (values[corners] >= 0).any(axis=1)
    return nodes[corners][changes.all(axis=-1)].mean(axis=1)


def _may_vanish(values: Array) -> Mask:
    """Tell in which cells no component is sure to keep its sign. NaN is sure of nothing."""
    stray = 0.0
    for axis in range(3):
        ends = [(1, 1) if other == axis else (0, 0) for other in range(4)]
        bend = np.abs(np.diff(np.pad(values, ends, constant_values=np.nan), 2, axis))
        stray = stray + _STRAY * _over_corners(np.fmax, bend)
    clear = (_over_corners(np.minimum, values) > stray) | (
        _over_corners(np.maximum, values) < -stray
    )
    return np.asarray(~clear.any(axis=-1))


def _over_corners(combine: Callable[..., Any], nodes: NDArray[Any]) -> NDArray[Any]:
    """Combine the values at the eight corners of each cell."""
    nodes = combine(nodes[1:], nodes[:-1])
    nodes = combine(nodes[:, 1:], nodes[:, :-1])
    return combine(nodes[:, :, 1:], nodes[:, :, :-1])


def _split(cells: Mask) -> Mask:
    return cells.repeat(2, axis=0).repeat(2, axis=1).repeat(2, axis=2)
