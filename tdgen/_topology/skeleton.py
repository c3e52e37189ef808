"""The spines and fans of nulls: the lines that divide one family from the next."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array, Mask, norm, perpendicular
from .._core.errors import TdgenError
from .._core.fields import FieldLike, as_field, jacobian
from .._core.units import LENGTH, as_integer, as_number, describe
from .nulls import NullLine, NullPoint, Nulls
from .stepping import outer_radius
from .tracing import FieldLine, LineEnd, trace_lines


class Skeleton(NamedTuple):
    """The field lines that end on nulls: those along their `spines`, and those in their `fans`."""

    spines: list[FieldLine]
    fans: list[FieldLine]

    def __repr__(self) -> str:
        return f"Skeleton(spines=<{len(self.spines)} lines>, fans=<{len(self.fans)} lines>)"


@dataclass(frozen=True)
class _Ray:
    """The way from a null along one of its lines, and whether B runs that way."""

    origin: Array
    heading: Array
    leaves: bool
    is_spine: bool = False


def trace_spine_and_fan(
    field: FieldLike,
    nulls: Nulls | NullPoint | NullLine | Iterable[NullPoint | NullLine],
    *,
    count: int = 12,
    offset: float = 1e-3,
    surface: float = 1.0,
    source_surface: float | None = None,
    **options: Any,
) -> Skeleton:
    """Return the `spines` and the `fans` of one null or of several, each line ending on its null.

    A null point gives two spine lines and `count` fan lines. A null line has no spine: its fans
    are the four separatrices at each of `count` places along it. Lines start `offset` from the
    null, and those that would start outside the two spheres are left out. Lengths are in solar
    radii, or are Quantities. The two spheres and the other `options` are those of `trace_lines`.
    """
    field, count = as_field(field), as_integer(count, "count", least=0)
    offset, surface = as_number(offset, LENGTH, "offset"), as_number(surface, LENGTH, "surface")
    top = outer_radius(field, source_surface)
    if not 0 < offset < np.inf:
        raise TdgenError(f"the offset must be positive and finite, not {offset:g}")

    def inside(point: Array) -> Mask:
        return (norm(point) > surface) & (norm(point) < top)

    rays: list[_Ray] = []
    for null in _listed(nulls):
        if isinstance(null, NullPoint):
            rays += _point_rays(null, count)
        else:
            rays += _line_rays(field, null.points[inside(null.points)], count, offset)
    rays = [ray for ray in rays if inside(ray.origin + offset * ray.heading)]

    skeleton = Skeleton([], [])
    options |= {"surface": surface, "source_surface": top}
    for leaves in (True, False):
        group = [ray for ray in rays if ray.leaves == leaves]
        seeds = np.reshape([ray.origin + offset * ray.heading for ray in group], (-1, 3))
        lines = trace_lines(field, seeds, direction="forward" if leaves else "backward", **options)
        for ray, line in zip(group, lines, strict=True):
            (skeleton.spines if ray.is_spine else skeleton.fans).append(_attach(line, ray))
    return skeleton


def _listed(nulls: Any) -> list[NullPoint | NullLine]:
    if isinstance(nulls, Nulls):
        return [*nulls.points, *nulls.lines]
    listed = list(nulls) if isinstance(nulls, Iterable) else [nulls]
    if not all(isinstance(null, NullPoint | NullLine) for null in listed):
        raise TdgenError(f"the nulls must be those that find_nulls gives, not {describe(nulls)}")
    return listed


def _point_rays(null: NullPoint, count: int) -> list[_Ray]:
    spine, normal = null.spine, null.fan_normal
    leaves = bool(spine @ null.jacobian @ spine > 0)
    first = perpendicular(normal)
    angles = 2 * np.pi * (np.arange(count)[:, None] + 0.5) / count
    fan = np.cos(angles) * first + np.sin(angles) * np.cross(normal, first)
    return [
        *(_Ray(null.position, way * spine, leaves, is_spine=True) for way in (1, -1)),
        *(_Ray(null.position, heading, not leaves) for heading in fan),
    ]


def _line_rays(field: FieldLike, points: Array, count: int, offset: float) -> list[_Ray]:
    rays = []
    places = np.unique(((np.arange(count) + 0.5) * len(points) / count).astype(int))
    for point in points[places[places < len(points)]]:
        values, vectors = np.linalg.eig(jacobian(field, point, 0.01 * offset))
        if np.abs(values.real).max() <= np.abs(values.imag).max():
            continue  # Lines circle an O-type null, and none ends on it.
        for index, leaves in ((np.argmax(values.real), True), (np.argmin(values.real), False)):
            rays += [_Ray(point, way * vectors[:, index].real, leaves) for way in (1, -1)]
    return rays


def _attach(line: FieldLine, ray: _Ray) -> FieldLine:
    """Return the line with the null itself as the end that was its seed."""
    place = 0 if ray.leaves else len(line.points)
    return FieldLine(
        np.insert(line.points, place, ray.origin, axis=0),
        np.insert(line.field, place, 0.0, axis=0),
        (LineEnd.NULL, line.ends[1]) if ray.leaves else (line.ends[0], LineEnd.NULL),
    )
