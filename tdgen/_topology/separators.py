"""Separators: the field lines that run from one null to another, where their fans cross.

A line that is only traced towards a null veers off along its spine. So each separator is solved as
a boundary-value problem, by multiple shooting, from the path on which a fan ran into the null.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, dot, norm, repr_of
from .._core.errors import TdgenError
from .._core.fields import Field, FieldLike, as_field
from .._core.units import describe
from .nulls import NullPoint, Nulls, null_near
from .separatrices import Separatrix, carried, heading, trace_separatrices

# A piece spans so many steps of the fan's mesh, and is followed in so many of its own.
_THINNING, _SUBSTEPS = 2, 4
_NEWTON_STEPS = 25
# Shares of a separator's length: how well its pieces must meet, and how near its nulls they start.
_MET, _ENDS = 1e-8, 1e-3
# Two field lines, or a path and another, are one if they never part by this share of their length.
_SAME_LINE, _SAME_PATH = 1e-3, 1e-2


@dataclass(frozen=True, eq=False)
class Separator:
    """A field line that joins two nulls.

    Attributes
    ----------
    nulls
        The indices of the positive null that it leaves and of the negative one that it reaches.
    points
        Its points (n, 3) in solar radii, in the order that B runs. The ends are the two nulls.
    resolved
        False if no field line was found along the path on which the one's fan met the other null.
        The points are then that path, and only as good as the fan's mesh.
    """

    nulls: tuple[int, int]
    points: Array
    resolved: bool

    def __repr__(self) -> str:
        return repr_of(self, nulls=self.nulls, length=self.length, resolved=self.resolved)

    @property
    def length(self) -> float:
        """The sum of the chords between the points, in solar radii."""
        return float(_along(self.points)[-1])


def find_separators(
    field: FieldLike,
    nulls: Nulls | Iterable[NullPoint],
    fans: Iterable[Separatrix] | None = None,
    **options: Any,
) -> tuple[Separator, ...]:
    """Find the separators between the null points of any field. A pair can have several.

    They are sought where a fan tears at another of the `nulls`, so from both of their ends. `fans`
    is what `trace_separatrices` gave for these nulls, in this field or in a quick stand-in for it.
    Without it they are traced here, with that function's `options`.

    >>> from tdgen import Box, find_nulls
    >>> def field(points):
    ...     x, y, z = points.T
    ...     return np.stack([x * (z - 3), y * (z + 3), 1 - z**2], axis=-1)
    >>> nulls = find_nulls(field, Box((-1, -1, -2), (1, 1, 2)), resolution=15)
    >>> (separator,) = find_separators(field, nulls, spacing=0.2, surface=0)
    >>> separator.points[[0, -1], 2].round(6), round(separator.length, 6)
    (array([-1.,  1.]), 2.0)
    """
    field, points = as_field(field), _listed(nulls.points if isinstance(nulls, Nulls) else nulls)
    fans = trace_separatrices(field, points, **options) if fans is None else list(fans)
    if len(fans) != len(points) or not all(map(_is_fan_of, fans, points)):
        raise TdgenError("the fans must be those that trace_separatrices gives for these nulls")
    paths: dict[tuple[int, int], list[Array]] = {}
    with np.errstate(all="ignore"):
        for source, fan in enumerate(fans):
            for path in fan._approaches:
                target = _null_at(field, path, points)
                if target is not None and points[target].sign != points[source].sign:
                    way = points[source].sign
                    pair = (source, target) if way > 0 else (target, source)
                    paths.setdefault(pair, []).append(path[::way])
        return tuple(
            separator
            for pair in sorted(paths)
            for separator in _between(field, pair, [fans[index] for index in pair], paths[pair])
        )


def _listed(nulls: Any) -> list[NullPoint]:
    listed = list(nulls) if isinstance(nulls, Iterable) else [nulls]
    if not all(isinstance(null, NullPoint) for null in listed):
        raise TdgenError(f"the nulls must be those that find_nulls gives, not {describe(nulls)}")
    return listed


def _is_fan_of(fan: object, null: NullPoint) -> bool:
    origin = getattr(fan, "origin", None)
    return isinstance(origin, NullPoint) and np.array_equal(origin.position, null.position)


def _null_at(field: Field, path: Array, nulls: list[NullPoint]) -> int | None:
    """Return the index of the null at which a path ends, if it is one of these."""
    reach = 0.02 * _along(path)[-1]
    if found := null_near(field, path[-1], reach):
        distances = norm(np.array([null.position for null in nulls]) - found.position)
        return int(distances.argmin()) if distances.min() < 0.1 * reach else None
    return None


def _between(
    field: Field, pair: tuple[int, int], fans: list[Separatrix], paths: list[Array]
) -> list[Separator]:
    """Return the distinct separators that some paths between the nulls of two fans lead to."""
    nulls = [fan.origin for fan in fans if isinstance(fan.origin, NullPoint)]
    traced, own = fans[0]._field, [fan._null or null for fan, null in zip(fans, nulls, strict=True)]
    # Each is solved first in the field of the fans, where that is the quicker.
    lines = _distinct([_shoot(traced, _nodes(_trimmed(path, own), own), own) for path in paths])
    if traced is not field:
        shifts = [null.position - other.position for null, other in zip(nulls, own, strict=True)]
        lines = _distinct([_shoot(field, _shifted(line.nodes, *shifts), nulls) for line in lines])
    return [
        Separator(pair, np.vstack([nulls[0].position, line.points, nulls[1].position]), line.solved)
        for line in lines
    ]


class _Line(NamedTuple):
    """The `nodes` at which a line's pieces start, all its `points`, and whether the pieces meet."""

    nodes: Array
    points: Array
    solved: bool


def _distinct(lines: list[_Line]) -> list[_Line]:
    """Return the lines without repeats, the solved and the short ones first."""
    kept: list[_Line] = []
    for line in sorted(lines, key=lambda line: (not line.solved, _along(line.points)[-1])):
        share = _SAME_LINE if line.solved else _SAME_PATH
        if not any(_same(line.points, other.points, share) for other in kept):
            kept.append(line)
    return kept


def _shifted(nodes: Array, first: Array, last: Array) -> Array:
    along = _along(nodes)
    return nodes + first + np.outer(along / along[-1], last - first)


def _along(points: Array) -> Array:
    return np.append(0, np.cumsum(norm(np.diff(points, axis=0))))


def _at(points: Array, distances: Array) -> Array:
    return np.column_stack([np.interp(distances, _along(points), x) for x in points.T])


def _same(first: Array, second: Array, share: float) -> bool:
    """Tell whether two paths stay within a share of their length of each other."""
    from scipy.spatial import KDTree

    length = max(_along(first)[-1], _along(second)[-1])
    dense = [_at(path, np.linspace(0, length, round(2 / share))) for path in (first, second)]
    return all(KDTree(a).query(b)[0].max() < share * length for a, b in (dense, dense[::-1]))


def _trimmed(path: Array, nulls: list[NullPoint]) -> Array:
    """Return a path without its ends, at one of which it veers off along a spine."""
    gaps = [norm(path - null.position) for null in nulls]
    reach = max(_ENDS * _along(path)[-1], 8 * gaps[0][0], 8 * gaps[1][-1])
    clear = np.flatnonzero(np.minimum(*gaps) > reach)
    return path[clear[0] : clear[-1] + 1] if len(clear) else path[:0]


def _nodes(path: Array, nulls: list[NullPoint]) -> Array:
    """Return nodes on the way from null to null, which crowd where a path does, and at the ends."""
    path = np.vstack([nulls[0].position, path, nulls[1].position])
    along = _along(path)
    near = np.geomspace(_ENDS, 0.3, 18) * along[-1]
    distances = np.unique(np.concatenate([near, along[-1] - near, along[1:-1:_THINNING]]))
    # No piece is far shorter than its neighbours.
    return _at(path, np.convolve(np.pad(distances, 1, "edge"), np.ones(3) / 3, "valid"))


def _shoot(field: Field, guess: Array, nulls: list[NullPoint]) -> _Line:
    """Return the field line from one fan plane to the other near some nodes, if there is one.

    The unknowns are each piece's length, and each node's move across the path. Newton's method
    makes every piece end on the next node.
    """
    from scipy.sparse.linalg import splu

    nodes, lengths, total = guess, np.diff(_along(guess)), _along(guess)[-1]
    tangents, normals = heading(np.gradient(nodes, axis=0)), [null.fan_normal for null in nulls]
    room = np.minimum(*(norm(nodes - null.position) for null in nulls)).clip(max=0.05 * total)
    nudges = 1e-3 * room[:-1, None]
    for _ in range(_NEWTON_STEPS):
        pieces = [nodes[:-1]]
        for _ in range(_SUBSTEPS):
            pieces.append(carried(field, pieces[-1], field(pieces[-1]), lengths / _SUBSTEPS))
        off_planes = dot(nodes[[0, -1]] - [null.position for null in nulls], np.array(normals))
        misses = np.concatenate([(pieces[-1] - nodes[1:]).ravel(), 0 * room, off_planes])
        if np.abs(misses).max() < _MET * total:
            points = np.vstack([np.stack(pieces[:-1], axis=1).reshape(-1, 3), nodes[-1]])
            along = np.append(0, np.cumsum(np.repeat(lengths / _SUBSTEPS, _SUBSTEPS)))
            # A piece may have come to run backwards, over ground that its neighbours cover.
            forward = along > np.maximum.accumulate(np.append(-np.inf, along[:-1])) + _MET * total
            return _Line(nodes, points[forward], solved=True)
        starts = (nodes[:-1] + nudges * np.eye(4, 3, -1)[:, None]).reshape(-1, 3)
        ends = carried(field, starts, field(starts), np.tile(lengths, 4)).reshape(4, -1, 3)
        slopes = ((ends[1:] - ends[0]) / nudges).transpose(1, 2, 0)
        try:
            matrix = _matrix(slopes, heading(field(pieces[-1])), tangents, normals)
            step = splu(matrix).solve(-misses)
        except RuntimeError:  # It is singular.
            break
        if not np.isfinite(step).all():
            break
        moves = step[: nodes.size].reshape(-1, 3)
        damping = min(1.0, 0.3 / (norm(moves) / room).max())
        nodes, lengths = nodes + damping * moves, lengths + damping * step[nodes.size :]
    return _Line(guess, guess, solved=False)


def _matrix(slopes: Array, ways: Array, tangents: Array, normals: list[Array]) -> Any:
    """Return the derivatives of the misses by the nodes' coordinates and the pieces' lengths."""
    from scipy.sparse import block_array, bsr_array, eye_array

    def diagonal(blocks: Array) -> Any:
        return bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1)))

    size = 3 * len(slopes)
    pieces = diagonal(slopes) @ eye_array(size, size + 3) - eye_array(size, size + 3, k=3)
    planes = np.zeros((2, size + 3))
    planes[0, :3], planes[1, -3:] = normals
    rows = [
        [pieces, diagonal(ways[:, :, None])],
        [diagonal(tangents[:, None]), None],
        [planes, None],
    ]
    return block_array(rows, format="csc")
