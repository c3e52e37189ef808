"""Bald patches: the parts of the surface's inversion line over which field lines dip."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.arrays import Array, Mask, dot, norm, perpendicular, short_repr, unit
from .._core.coordinates import Box, as_points, direction
from .._core.errors import TdgenError
from .._core.fields import Field, FieldLike, as_field, inversion_lines, radial_field
from .._core.units import ANGLE, as_number, require

_MOST_NODES = 3e7
# The step of the differences along the surface, in solar radii.
_STEP = 1e-5
# On the inversion line, B_r is less than this share of B.
_LEVEL = 1e-3
_NEWTON_STEPS, _HALVINGS = 3, 8


@dataclass(frozen=True, eq=False)
class BaldPatch:
    """A stretch of inversion line on which B·∇B_r > 0, as `points` (n, 3) on the surface.

    A patch that is a closed loop ends on its first point.
    """

    points: Array

    __repr__ = short_repr

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", as_points(self.points).reshape(-1, 3))

    @property
    def length(self) -> float:
        """The sum of the chords between the points, in solar radii."""
        return float(norm(np.diff(self.points, axis=0)).sum())


def find_bald_patches(
    field: FieldLike, box: Box | None = None, *, spacing: float = 0.2
) -> tuple[BaldPatch, ...]:
    """Find the bald patches of any field on the surface r = 1, the longest first.

    The search covers the part of the surface inside a `box`, such as a rope's `surroundings()`, or
    else the whole Sun. The inversion line is found on a grid with a `spacing` in degrees, so a
    shorter patch can be missed. Newton's method then puts each point on B_r = 0.

    Straight lines touch the Sun all around the great circle that is square to them:

    >>> from tdgen import UniformField
    >>> (patch,) = find_bald_patches(UniformField((1, 2, 3)), spacing=2)
    >>> round(patch.length, 2)
    6.28
    """
    field, spacing = as_field(field), as_number(spacing, ANGLE, "the spacing")
    frame, reach = _cover(box)
    if not (0 < spacing < math.inf and 4 * reach * min(reach, 90) < _MOST_NODES * spacing**2):
        raise TdgenError(
            f"the spacing must be positive and give under {_MOST_NODES:.0e} nodes, "
            f"and {spacing:g}° does not"
        )
    longitudes, latitudes = (
        np.linspace(-end, end, 2 * math.ceil(end / spacing) + 2) for end in (reach, min(reach, 90))
    )
    curves = _joined(inversion_lines(field, direction(longitudes, latitudes[:, None]) @ frame, 0.0))
    if not curves:
        return ()

    leash = math.radians(spacing)
    points = _onto_inversion_line(field, np.concatenate(curves), leash)
    dips = _dips(field, points) & (True if box is None else box.contains((1 + 1e-12) * points))
    splits = np.cumsum([len(curve) for curve in curves])[:-1]
    stretches = [
        stretch
        for curve, flags in zip(np.split(points, splits), np.split(dips, splits), strict=True)
        for stretch in _stretches(curve, flags)
    ]
    patches = map(BaldPatch, _to_their_ends(field, stretches, leash))
    return tuple(sorted(patches, key=lambda patch: -patch.length))


def _cover(box: Box | None) -> tuple[Array, float]:
    """Return a frame, and the angle from its first row within which a box lies on the sky."""
    if box is None:
        # No plane of symmetry is likely to hold this frame's seam or its poles.
        middle, reach = unit(np.array([1, math.e, math.pi])), 180.0
    else:
        require(box, Box, "the space to search")
        corners = box.grid((2, 2, 2)).reshape(-1, 3)
        if not np.isfinite(corners).all():
            raise TdgenError("the box to search must be finite")
        center = corners.mean(axis=0)
        if (corners @ center <= 0).any():
            return _cover(None)
        middle = unit(center)
        reach = math.degrees(math.acos(min((unit(corners) @ middle).min(), 1)))
    side = perpendicular(middle)
    return np.array([middle, side, np.cross(middle, side)]), reach


def _joined(curves: list[Array]) -> list[Array]:
    """Join the curves that the grid's seam has cut."""
    whole = [curve for curve in curves if _meet(curve, curve)]
    pieces = [curve for curve in curves if not _meet(curve, curve)]
    while pieces:
        curve = pieces.pop()
        for index, other in enumerate(pieces):
            if _meet(curve, other) or _meet(other, curve):
                first, second = (curve, other) if _meet(curve, other) else (other, curve)
                pieces[index] = np.concatenate([first, second[1:]])
                break
        else:
            whole.append(curve)
    return whole


def _meet(first: Array, second: Array) -> bool:
    return bool(norm(first[-1] - second[0]) < 1e-9)


def _slope(field: Field, points: Array) -> Array:
    """Return the gradient (n, 3) of B_r along the surface."""
    first = perpendicular(points)
    ways = np.array([first, np.cross(points, first)])
    ahead, behind = radial_field(field, unit(points + _STEP * np.array([ways, -ways])))
    return np.einsum("wn,wni->ni", ahead - behind, ways) / (2 * _STEP)


def _dips(field: Field, points: Array) -> Mask:
    """Tell where lines dip. At the edge of a field's domain, B_r jumps to 0 and they do not."""
    value = field(points)
    level = np.abs(dot(value, points)) < _LEVEL * norm(value)
    return level & (dot(value, _slope(field, points)) > 0)


def _onto_inversion_line(field: Field, points: Array, leash: float) -> Array:
    for _ in range(_NEWTON_STEPS):
        slope = _slope(field, points)
        step = slope * (radial_field(field, points) / (dot(slope, slope) + 1e-300))[:, None]
        step = np.nan_to_num(step)
        points = unit(points - step / np.maximum(2 * norm(step) / leash, 1)[:, None])
    return points


def _stretches(curve: Array, dips: Mask) -> list[Array]:
    """Return each run of dipping points, with one more point at both ends if the curve has it."""
    if _meet(curve, curve) and not dips.all():
        start = int(np.argmin(dips))
        order = np.arange(start, start + len(curve)) % (len(curve) - 1)
        curve, dips = curve[order], dips[order]
    padded = np.pad(curve, ((1, 1), (0, 0)), "edge")
    bounds = np.flatnonzero(np.diff(dips, prepend=False, append=False)).reshape(-1, 2)
    return [padded[first : last + 2] for first, last in bounds]


def _to_their_ends(field: Field, stretches: list[Array], leash: float) -> list[Array]:
    """Move the stretches' outer points to where the dips end, by halving."""
    if not stretches:
        return []
    inner = np.concatenate([stretch[[1, -2]] for stretch in stretches])
    outer = np.concatenate([stretch[[0, -1]] for stretch in stretches])
    for _ in range(_HALVINGS):
        middle = _onto_inversion_line(field, unit(inner + outer), leash)
        dips = _dips(field, middle)[:, None]
        inner, outer = np.where(dips, middle, inner), np.where(dips, outer, middle)
    patches = []
    for stretch, (first, last) in zip(stretches, inner.reshape(-1, 2, 3), strict=True):
        points = np.vstack([first, stretch[1:-1], last])
        patches.append(points[np.append(True, norm(np.diff(points, axis=0)) > 1e-6 * leash)])
    return patches
