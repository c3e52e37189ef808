"""What the field line through each of many points does: its feet, length, twist, Q and Q⊥."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Indices, Mask, dot, norm, perpendicular, repr_of, unit
from .._core.compiling import kernel
from .._core.coordinates import as_points
from .._core.errors import TdgenError
from .._core.fields import Field, FieldLike, as_field
from .._core.units import LENGTH, as_number
from .stepping import BOTH_WAYS, Condition, Halves, Limits, LineEnd, follow, limits_for

# The corners of a triangle on the unit circle.
_CORNERS = np.array([[np.cos(a), np.sin(a)] for a in np.radians([0, 120, 240])])
_OFFSET = 1e-5
_BOUNDARIES = [LineEnd.SURFACE, LineEnd.SOURCE_SURFACE, LineEnd.STOPPED]
# So many lines are traced at a time, which bounds the memory that they take.
_BATCH = 1 << 15
# The blur is a bound that is far from reached. Up to this one, nine in ten lines of a rope have
# log₁₀ Q within 0.2 and their twist within 1% of the exact field's.
_MOST_BLUR = 3.0


@dataclass(frozen=True, eq=False)
class LineMap:
    """The field lines through points (…, 3). Lengths are in solar radii.

    A point outside the two spheres has no line: its numbers are NaN, and its ends UNFINISHED.

    Attributes
    ----------
    points, field
        The points (…, 3), and B there in gauss.
    feet, ends, polarities
        Where each line starts and stops (…, 2, 3), in the order that B runs; why, as the values
        (…, 2) of `LineEnd`; and the sign of B_r there (…, 2).
    length, twist
        Each line's length (…), and ∫ (∇×B)·B/(4πB²) dl in turns, positive if right-handed.
    squashing
        Q (…) of the mapping from one boundary to the other. It is NaN if a line misses one.
    perpendicular_squashing
        Q⊥ (…) of the mapping between the planes square to B at the two ends.
    resolved
        False (…) where a line does not reach a boundary at both ends, or crosses a jump in B
        or cells of a table that are too coarse for it. Its values are kept, and are those of the
        part that was traced.
    """

    points: Array
    field: Array
    feet: Array
    ends: Indices
    polarities: Array
    length: Array
    twist: Array
    squashing: Array
    perpendicular_squashing: Array
    resolved: Mask

    def __repr__(self) -> str:
        return repr_of(self, points=self.points, resolved=int(self.resolved.sum()))

    @property
    def signed_log_q(self) -> Array:
        """sign(B_r) log₁₀(Q/2 + √(Q²/4 − 1)), with B_r taken at the points."""
        return np.sign(dot(self.field, self.points)) * np.arccosh(self.squashing / 2) / np.log(10)

    @property
    def open(self) -> Array:
        """±1, the polarity, where a line joins the surface to the source surface, and else 0.

        It is NaN where that is not known, as a line is unfinished.
        """
        return openness(self.ends)


def openness(ends: Indices) -> Array:
    """Return `LineMap.open` (…) of lines with these ends (…, 2)."""
    low, high = ends == LineEnd.SURFACE, ends == LineEnd.SOURCE_SURFACE
    polarity = 1.0 * (low[..., 0] & high[..., 1]) - (high[..., 0] & low[..., 1])
    return np.where((ends == LineEnd.UNFINISHED).any(axis=-1), np.nan, polarity)


def members(lines: LineMap) -> dict[str, Any]:
    """Return the arguments that make the same lines again, for a subclass."""
    return {member.name: getattr(lines, member.name) for member in fields(LineMap)}


def map_lines(
    field: FieldLike,
    points: ArrayLike,
    *,
    surface: float = 1.0,
    source_surface: float | None = None,
    until: Condition | None = None,
    exact: bool = False,
    tolerance: float = 1e-6,
    max_length: float | None = None,
    max_steps: int = 5000,
) -> LineMap:
    """Return the feet, length, twist, Q and Q⊥ of the line through each of the points (…, 3).

    The points may be any cut or volume, such as a `Box.grid`, or a SkyCoord. Two vectors U and V
    are carried along each line, so a layer keeps its true Q however thin it is. With U and V
    projected along B onto the boundaries, + and −, or for Q⊥ onto the planes square to B there,

        Q = (U₊²V₋² + U₋²V₊² − 2 (U₊·V₊)(U₋·V₋)) / (|U₊×V₊| |U₋×V₋|).

    The field is first made a `FieldTable`, unless `exact` is true or it is one already. A plain
    function is always called as it is, and its gradient is taken by differences of 1e-5 solar
    radii. The other arguments are those of `trace_lines`, and `until` counts as a boundary.

    Examples
    --------
    B = (x, −y, 1) between the planes z = 0 and z = 1 has Q = 2 cosh 2, and no twist:

    >>> lines = map_lines(lambda p: p * [1, -1, 0] + [0, 0, 1], [0.1, 0.2, 0.5],
    ...                   surface=0, until=lambda p: p[:, 2] * (1 - p[:, 2]))
    >>> float(lines.squashing.round(2)), float(lines.twist.round(6) + 0)
    (7.52, 0.0)
    """
    field, points = as_field(field), as_points(points)
    limits = limits_for(field, surface, source_surface, tolerance, max_length, max_steps, until)
    return measure_lines(tabulated(field, limits, exact), points, limits)


def tabulated(field: Field, limits: Limits, exact: bool = False) -> Field:
    """Return the form of a field in which to trace many lines."""
    from .table import quickest

    return field if exact else quickest(field, limits)


def measure_lines(field: Field, points: Array, limits: Limits) -> LineMap:
    """Return the LineMap of a field as it is given."""
    flat = points.reshape(-1, 3)
    shapes = {"field": (3,), "feet": (2, 3), "polarities": (2,)}
    shapes |= dict.fromkeys(["length", "twist", "squashing", "perpendicular_squashing"], ())
    found: dict[str, Any] = {name: np.full((len(flat), *s), np.nan) for name, s in shapes.items()}
    found["ends"] = np.full((len(flat), 2), int(LineEnd.UNFINISHED))
    found["resolved"] = np.zeros(len(flat), bool)
    inside = np.flatnonzero(limits.contains(flat))
    for start in range(0, len(inside), _BATCH):
        batch = inside[start : start + _BATCH]
        for name, values in _measure(field, flat[batch], limits).items():
            found[name][batch] = values
    shaped = {name: v.reshape(points.shape[:-1] + v.shape[1:]) for name, v in found.items()}
    return LineMap(points, **shaped)


def _measure(field: Field, points: Array, limits: Limits) -> dict[str, Any]:
    halves = follow(field, points, BOTH_WAYS, limits, carry=True)
    ends, normals = halves.ends, halves.points.copy()
    if (stopped := ends == LineEnd.STOPPED).any():
        slopes = [limits.slope(normals[stopped], axis) for axis in np.eye(3)]
        normals[stopped] = np.stack(slopes, axis=-1)
    landed = np.isin(ends, _BOUNDARIES).all(axis=0)
    squashing = np.where(landed, _carried_squashing(halves, normals), np.nan)
    closed = ends == LineEnd.CLOSED  # Either way then goes all around.
    shares = np.where(closed.any(axis=0), closed / np.maximum(closed.sum(axis=0), 1), 1)
    return {
        "field": field(points),
        "feet": halves.points.swapaxes(0, 1),
        "ends": ends.T,
        "polarities": np.sign(np.einsum("wnc,wnc->nw", halves.points, halves.field)),
        "length": (halves.length * shares).sum(axis=0),
        "twist": (halves.twist * shares).sum(axis=0),
        "squashing": squashing,
        "perpendicular_squashing": _carried_squashing(halves, halves.field),
        "resolved": np.isfinite(squashing) & (halves.blur.sum(axis=0) <= _MOST_BLUR),
    }


def _carried_squashing(halves: Halves, normals: Array) -> Array:
    """Return Q (n,) between the planes with these normals (2, n, 3) at both ends of lines."""
    return _squashing_between(*halves.tangents, halves.field, np.ascontiguousarray(normals))


@kernel()
def _squashing_between(first: Array, second: Array, field: Array, normals: Array) -> Array:
    result, u, v = np.empty(first.shape[1]), np.empty((2, 3)), np.empty((2, 3))
    for n in range(len(result)):
        areas = 1.0
        for end in range(2):
            u_out = v_out = b_out = 0.0
            for c in range(3):
                u_out += first[end, n, c] * normals[end, n, c]
                v_out += second[end, n, c] * normals[end, n, c]
                b_out += field[end, n, c] * normals[end, n, c]
            for c in range(3):
                u[end, c] = first[end, n, c] - u_out / b_out * field[end, n, c]
                v[end, c] = second[end, n, c] - v_out / b_out * field[end, n, c]
            area = 0.0
            for c in range(3):
                area += (u[end, c - 1] * v[end, c] - u[end, c] * v[end, c - 1]) ** 2
            areas *= np.sqrt(area)
        # As a sum of squares, the numerator does not cancel where Q is large.
        stretch = 0.0
        for i in range(3):
            for j in range(3):
                stretch += (u[0, i] * v[1, j] - v[0, i] * u[1, j]) ** 2
        result[n] = 2.0 if stretch < 2 * areas else stretch / areas
    return result


def squashing_factor(
    field: FieldLike,
    points: ArrayLike,
    *,
    offset: float | None = None,
    surface: float = 1.0,
    source_surface: float | None = None,
    max_steps: int = 2000,
) -> Array:
    """Return Q (…) of the line through each of the points (…, 3), in the field as it is given.

    Q is 2 where a small circle maps to a circle. It is NaN outside the two spheres, and where a
    line does not reach one of them at both ends. By default it is that of `map_lines`, which gives
    more and is quicker for many points.

    With an `offset`, Q comes from the feet of three lines that start so far from the point. That
    widens thinner layers, so on a grid an offset of about a pixel keeps them unbroken. It also
    shows separatrices across which the mapping only jumps, such as those of bald patches.

    Lengths are in solar radii, or are Quantities, and the points may be a SkyCoord. `surface`,
    `source_surface` and `max_steps` are as in `trace_lines`.

    A monopole's lines keep every circle round:

    >>> monopole = lambda p: p / np.linalg.norm(p, axis=-1, keepdims=True) ** 3
    >>> float(squashing_factor(monopole, [0, 0, 1.5]).round(3))
    2.0
    """
    field, points = as_field(field), as_points(points)
    if offset is None:
        limits = limits_for(field, surface, source_surface, 1e-8, np.inf, max_steps)
        lines = measure_lines(field, points, limits)
        # Vectors cannot be carried through a jump in B, but neighbouring lines pass it.
        rough, result = np.isfinite(lines.squashing) & ~lines.resolved, lines.squashing
        if rough.any():
            closely = replace(limits, tolerance=_OFFSET**2)
            result[rough] = _from_neighbours(field, points[rough], _OFFSET, closely)
        return result
    if not 0 < (offset := as_number(offset, LENGTH, "the offset")) < 1:
        raise TdgenError(f"the offset must lie between 0 and 1 solar radius, not {offset:g}")
    # The tracer's error over the offset is then of the order of the differences' own error.
    limits = limits_for(field, surface, source_surface, max(offset**2, 1e-13), np.inf, max_steps)
    flat = points.reshape(-1, 3)
    result = np.full(len(flat), np.nan)
    inside = np.flatnonzero(limits.contains(flat))
    for start in range(0, len(inside), _BATCH):
        batch = inside[start : start + _BATCH]
        result[batch] = _from_neighbours(field, flat[batch], offset, limits)
    return result.reshape(points.shape[:-1])


def _from_neighbours(field: Field, points: Array, offset: float, limits: Limits) -> Array:
    value = field(points)
    usable = np.isfinite(norm(value)) & (norm(value) > 0)
    value = np.where(usable[:, None], value, 1.0)
    seeds = _triangles(points, value, offset, limits)
    # The flux between the three lines, which they keep all the way.
    flux = dot(np.cross(*_sides(seeds)), value)

    halves = follow(field, seeds.reshape(-1, 3), BOTH_WAYS, limits)
    normal_field = np.abs(dot(halves.field, unit(halves.points))).reshape(2, 3, -1).mean(axis=1)
    u, v = _sides(halves.points.reshape(2, *seeds.shape).swapaxes(0, 1))
    uu, vv, uv = dot(u, u), dot(v, v), dot(u, v)
    stretch = uu[0] * vv[1] + uu[1] * vv[0] - 2 * uv[0] * uv[1]

    landed = np.isin(halves.ends, _BOUNDARIES).reshape(6, -1).all(axis=0)
    squared_flux = np.where(usable & landed & (flux != 0), flux**2, np.nan)
    return np.maximum(stretch * normal_field.prod(axis=0) / squared_flux, 2.0)


def _triangles(points: Array, value: Array, offset: float, limits: Limits) -> Array:
    """Return the corners (3, n, 3) of triangles across B, pressed between the two spheres."""
    first = perpendicular(value)
    across = np.stack([first, np.cross(unit(value), first)])
    corners = points + offset * np.tensordot(_CORNERS, across, axes=1)
    radius = norm(corners)
    return corners * (np.clip(radius, limits.surface, limits.source_surface) / radius)[..., None]


def _sides(corners: Array) -> tuple[Array, Array]:
    return corners[1] - corners[0], corners[2] - corners[0]
