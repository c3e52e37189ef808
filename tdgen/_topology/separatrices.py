"""Separatrix surfaces as meshes: the fans of nulls, and the sheets that graze bald patches.

A chain of points is carried along the field, much as in Haynes and Parnell (2010, Phys. Plasmas 17,
092903). It gains points where it stretches and loses them where it crowds, so a surface stays
resolved however strongly its lines diverge. It tears where it runs into a null.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._core.arrays import Array, Indices, Mask, dot, norm, perpendicular, repr_of
from .._core.errors import TdgenError
from .._core.fields import Field, FieldLike, as_field
from .._core.units import LENGTH, as_integer, as_number, describe
from .bald_patches import BaldPatch
from .nulls import NullPoint, Nulls, null_near
from .stepping import outer_radius

# The share by which B may change from a point to its neighbour, and in one step.
_CHANGE = 0.2
# In spacings: the radius of a fan's first ring, and the distance beyond which the mesh widens.
_FIRST_RING, _NEAR = 1 / 8, 15
# The finest edge, over the radius of that ring.
_FINEST = 1 / 32
# The chain tears where B turns across its finest edge by an angle with less than this cosine.
_TORN = 0.5
# A point waits if its edge to a neighbour makes with B an angle of more than this cosine.
_AHEAD = 0.7
_RING_POINTS, _MOST_SPLITS, _MOST_ROUNDS = 32, 6, 4000


@dataclass(frozen=True, eq=False)
class Separatrix:
    """A surface of field lines that divides one domain of flux from another.

    Attributes
    ----------
    origin
        The `NullPoint` whose fan it is, or the `BaldPatch` that its lines graze.
    points, triangles
        The mesh: points (n, 3) in solar radii, and three of their indices (m, 3) for each triangle.
    footprint
        The points (k, 3) at which it comes down to the surface. Flare ribbons follow them.
    tears
        The places (j, 3) where it splits, which it does at each null that it runs into.
    resolved
        False if a part was given up: its length or its points ran out, or the field ended.
    """

    origin: NullPoint | BaldPatch
    points: Array
    triangles: Indices
    footprint: Array
    tears: Array
    resolved: bool
    # The field that was traced, with a fan's null in it and the path that leads to each tear.
    _field: Field
    _null: NullPoint | None
    _approaches: tuple[Array, ...]

    def __repr__(self) -> str:
        return repr_of(self, points=self.points, tears=len(self.tears), resolved=self.resolved)

    @property
    def area(self) -> float:
        """The sum of the triangles' areas, in R☉²."""
        a, b, c = self.points[self.triangles.T]
        return float(norm(np.cross(b - a, c - a)).sum() / 2)


def trace_separatrices(
    field: FieldLike,
    origins: Nulls | NullPoint | BaldPatch | Iterable[NullPoint | BaldPatch],
    *,
    spacing: float = 0.01,
    surface: float = 1.0,
    source_surface: float | None = None,
    max_edges: int = 150,
    max_points: int = 400_000,
) -> tuple[Separatrix, ...]:
    """Return the fan surface of each null point, and the separatrix surface of each bald patch.

    Lengths are in solar radii, or are Quantities.

    Parameters
    ----------
    field
        Any function from points to B. It may be a quick stand-in, such as a `TabulatedField`, for
        the field in which the nulls were found: each fan starts on this field's own null.
    origins
        What `find_nulls` or `find_bald_patches` gave, or any of their items.
    spacing
        The longest edge of the mesh near the origin. Edges grow in proportion to the distance
        beyond 15 spacings, and shrink to 1/256 of one wherever B changes by a fifth along them.
    surface, source_surface
        The two spheres on which lines stop, as in `trace_lines`.
    max_edges, max_points
        How many of the longest edges a line may span, and how many points a surface may have.
        One that meets a limit, as a fan does that coils around a rope for ever, is not `resolved`.

    Examples
    --------
    The fan of this null is the plane z = 0, a disc within the outer sphere:

    >>> null = NullPoint([0, 0, 0], np.diag([1, 2, -3]))
    >>> (fan,) = trace_separatrices(
    ...     lambda points: points * [1, 2, -3], null, spacing=0.05, surface=0, source_surface=1)
    >>> round(fan.area, 2), fan.resolved
    (3.14, True)
    """
    field, top = as_field(field), outer_radius(field, source_surface)
    spacing, surface = as_number(spacing, LENGTH, "spacing"), as_number(surface, LENGTH, "surface")
    max_edges = as_integer(max_edges, "max_edges", least=1)
    max_points = as_integer(max_points, "max_points", least=1)
    if not 0 < spacing < np.inf:
        raise TdgenError(f"the spacing must be positive and finite, not {spacing:g}")
    if not 0 <= surface < top:
        raise TdgenError(f"the source surface ({top:g}) must lie above the surface ({surface:g})")
    if not (listed := _listed(origins)):
        return ()
    with np.errstate(all="ignore"):  # A field may be singular, or have no value.
        weaver = _Weaver(field, spacing, surface, top, max_edges, max_points)
        return weaver.weave(listed)


def _listed(origins: Any) -> list[NullPoint | BaldPatch]:
    if isinstance(origins, Nulls):
        return list(origins.points)
    listed = list(origins) if isinstance(origins, Iterable) else [origins]
    if not all(isinstance(origin, NullPoint | BaldPatch) for origin in listed):
        raise TdgenError(
            f"a separatrix starts on a NullPoint or on a BaldPatch, not on {describe(origins)}"
        )
    return listed


def carried(field: Field, points: Array, value: Array, steps: Array) -> Array:
    """Return points (n, 3) one Runge–Kutta step along B, whose `value` there is known.

    A negative step goes against B.
    """
    steps, slopes = steps[:, None], [heading(value)]
    for share in (0.5, 0.5, 1.0):
        slopes.append(heading(field(points + share * steps * slopes[-1])))
    return points + steps / 6 * (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3])


def heading(value: Array) -> Array:
    """Return the unit vectors along B, and zero where it has no direction."""
    size = norm(value)
    usable = (size > 0) & (size < np.inf)
    return np.divide(value, size[..., None], np.zeros_like(value), where=usable[..., None])


def _change(first: Array, second: Array) -> Array:
    """Return the share by which two values of B differ, and 1 if one of them is none."""
    share = norm(first - second) / np.maximum(norm(first), norm(second))
    return np.where(np.isfinite(share), share, 1.0)


@dataclass
class _Chain:
    """The fronts of all surfaces, one row for each point. `joined` links a point to the next.

    `sign` tells whether it runs with B, `owner` which surface it belongs to, and `vertex` which
    point of the mesh it is. `length` counts in longest edges. A point that has stopped stays while
    a neighbour runs.
    """

    point: Array
    value: Array
    sign: Array
    step: Array
    length: Array
    owner: Indices
    vertex: Indices
    joined: Mask
    running: Mask

    def __getitem__(self, rows: Indices) -> "_Chain":
        return _Chain(*(getattr(self, column.name).take(rows, axis=0) for column in fields(self)))

    def edges(self) -> tuple[Indices, Indices]:
        left = np.flatnonzero(self.joined)
        return left, left + 1

    def way(self, rows: Indices) -> Array:
        return self.sign[rows, None] * heading(self.value[rows])

    def finished(self, left: Indices) -> Mask:
        """Tell which edges have landed, at both ends or at one while the other grazed and left."""
        ends = np.array([left, left + 1])
        running, climbs = self.running[ends], dot(self.value[ends], self.point[ends]) > 0
        return ~running.any(axis=0) | (~running.all(axis=0) & (climbs[0] != climbs[1]))


class _Weaver:
    """Carries the chains of many surfaces at once, and keeps the mesh that they leave behind."""

    def __init__(
        self, field: Field, spacing: float, surface: float, top: float,
        max_edges: int, max_points: int,
    ) -> None:  # fmt: skip
        self.field, self.spacing, self.surface, self.top = field, spacing, surface, top
        self.max_edges, self.max_points = max_edges, max_points
        # The mesh's points, each with its surface and with the two between which it was put, or
        # twice the one from which it stepped.
        self.vertices: list[tuple[Array, Indices, Indices]] = []
        self.count = 0
        self.nulls: dict[int, NullPoint] = {}
        self.triangles = [np.empty((0, 3), dtype=np.intp)]
        self.feet = [np.empty(0, dtype=np.intp)]
        self.tears = [np.empty(0, dtype=np.intp)]

    def weave(self, origins: list[NullPoint | BaldPatch]) -> tuple[Separatrix, ...]:
        self.resolved = np.ones(len(origins), dtype=bool)
        self.sizes = np.zeros(len(origins), dtype=np.intp)
        self.centers, self.finest = np.empty((len(origins), 3)), np.empty(len(origins))
        starts = [chain for each in enumerate(origins) for chain in self._start(*each)]
        chain = _Chain(*map(np.concatenate, zip(*(vars(c).values() for c in starts), strict=True)))
        for number in range(_MOST_ROUNDS):
            chain = self._thinned(self._parted(self._refined(chain)), number % 2)
            if not len(chain.point):
                break
            self._advance(chain)
        self.resolved[chain.owner] = False
        return self._surfaces(origins)

    def _start(self, owner: int, origin: NullPoint | BaldPatch) -> list[_Chain]:
        radius = _FIRST_RING * self.spacing
        if isinstance(origin, BaldPatch):
            self.centers[owner] = origin.points[len(origin.points) // 2]
            self.finest[owner] = _FINEST * radius
            points = origin.points * (self.surface / norm(origin.points))[:, None]
            return [self._chain(owner, points, sign, -1) for sign in (1, -1)]
        null = self.nulls[owner] = null_near(self.field, origin.position, radius) or origin
        height = float(norm(null.position)) - (self.surface or -np.inf)
        radius = min(max(height / 2, radius / 8), radius)
        self.centers[owner], self.finest[owner] = null.position, _FINEST * radius
        first = perpendicular(null.fan_normal)
        # The ring is a chain whose two ends follow one line, which is no line of symmetry.
        angles = np.linspace(0, 2 * np.pi, _RING_POINTS + 1)[:, None] + 0.1
        ring = np.cos(angles) * first + np.sin(angles) * np.cross(null.fan_normal, first)
        (center,) = self._add(null.position[None], np.array([owner]), np.array([-1]))
        chain = self._chain(owner, null.position + radius * ring, null.sign, center)
        self._cover(np.full(_RING_POINTS, center), chain.vertex[:-1], chain.vertex[1:])
        chain.running &= ~self._landed(chain, np.arange(len(ring)))
        return [chain]

    def _chain(self, owner: int, points: Array, sign: int, parent: int) -> _Chain:
        points, ones = self._between_the_spheres(points), np.ones(len(points), dtype=np.intp)
        return _Chain(
            point=points,
            value=self.field(points),
            sign=np.full(len(points), float(sign)),
            step=4 * self.finest[owner] * ones,
            length=np.zeros(len(points)),
            owner=owner * ones,
            vertex=self._add(points, owner * ones, parent * ones),
            joined=np.arange(len(points)) < len(points) - 1,
            running=ones > 0,
        )

    def _between_the_spheres(self, points: Array) -> Array:
        radius = norm(points)
        return points * np.nan_to_num(radius.clip(self.surface, self.top) / radius, nan=1)[:, None]

    def _add(self, points: Array, owners: Indices, *parents: Indices) -> Indices:
        self.vertices.append((points.copy(), owners, np.column_stack([parents[0], parents[-1]])))
        self.count += len(points)
        self.sizes += np.bincount(owners, minlength=len(self.sizes))
        return np.arange(self.count - len(points), self.count)

    def _cover(self, a: Indices, b: Indices, c: Indices) -> None:
        self.triangles.append(np.column_stack([a, b, c])[(a != b) & (b != c) & (c != a)])

    def _widest(self, chain: _Chain, rows: Indices) -> Array:
        distance = norm(chain.point[rows] - self.centers[chain.owner[rows]])
        return np.maximum(self.spacing, distance / _NEAR)

    def _strain(self, chain: _Chain, left: Indices) -> Array:
        """Return the edges' lengths over what is allowed there."""
        gap = norm(chain.point[left + 1] - chain.point[left])
        change = _change(chain.value[left], chain.value[left + 1]) / _CHANGE
        rough = np.minimum(change, gap / self.finest[chain.owner[left]])
        return np.maximum(gap / self._widest(chain, left), rough)

    def _landed(self, chain: _Chain, rows: Indices) -> Mask:
        """Tell which points lie on a sphere and head through it, and keep those on the surface."""
        radius, climb = norm(chain.point[rows]), dot(chain.point[rows], chain.way(rows))
        down = (radius < self.surface * (1 + 1e-12)) & (climb < 0)
        self.feet.append(chain.vertex[rows[down]])
        return down | ((radius > self.top * (1 - 1e-12)) & (climb > 0))

    def _advance(self, chain: _Chain) -> None:
        """Move the points by a step each. Those that are ahead wait, which keeps a chain short."""
        left, right = chain.edges()
        edge, ready = heading(chain.point[right] - chain.point[left]), chain.running.copy()
        along = dot(edge, chain.way(left) + chain.way(right)) / 2
        both = chain.running[left] & chain.running[right]
        ready[left[both & (along < -_AHEAD)]] = ready[right[both & (along > _AHEAD)]] = False

        rows = np.flatnonzero(ready)
        start, step, finest = chain.point[rows], chain.step[rows], self.finest[chain.owner[rows]]
        end = carried(self.field, start, chain.value[rows], chain.sign[rows] * step)
        # A step through a sphere is cut short, and taken again if that is not yet fine enough.
        radius, before = norm(end), norm(start)
        beyond = np.abs(radius - radius.clip(self.surface, self.top))
        through = (beyond > 0) & (step > finest) & (beyond > 0.1 * finest)
        share = 1 - beyond / np.abs(radius - before)
        end = self._between_the_spheres(end)
        value = self.field(end)
        change = _change(chain.value[rows], value) / _CHANGE
        growth = np.where(through, np.clip(1.001 * share, 0, 0.99), np.clip(0.8 / change, 0.3, 2))
        chain.step[rows] = np.clip(step * growth, finest / 2, self._widest(chain, rows))

        taken = ~through & ((change < 1.5) | (step <= finest))
        rows, earlier = rows[taken], chain.vertex.copy()
        chain.point[rows], chain.value[rows] = end[taken], value[taken]
        chain.length[rows] += step[taken] / self._widest(chain, rows)
        chain.vertex[rows] = self._add(end[taken], chain.owner[rows], earlier[rows])
        self._cover(earlier[left], chain.vertex[left], earlier[right])
        self._cover(earlier[right], chain.vertex[left], chain.vertex[right])
        chain.running[rows] = ~self._landed(chain, rows)

    def _refined(self, chain: _Chain) -> _Chain:
        """Return the chain with its strained edges halved."""
        left = np.flatnonzero(chain.joined)
        for _ in range(_MOST_SPLITS):
            left = left[~chain.finished(left)]
            if not len(left := left[self._strain(chain, left) > 1]):
                break
            middle = self._between_the_spheres((chain.point[left] + chain.point[left + 1]) / 2)
            rows = np.arange(len(chain.point))
            chain = chain[np.insert(rows, left + 1, left)]
            new = left + 1 + np.arange(len(left))
            chain.point[new], chain.value[new] = middle, self.field(middle)
            chain.step[new] = np.minimum(chain.step[new - 1], chain.step[new + 1])
            ends = chain.vertex[new - 1], chain.vertex[new + 1]
            chain.vertex[new] = self._add(middle, chain.owner[new], *ends)
            # A point that is new on a bald patch heads along the surface, and has not landed.
            chain.running[new] = True
            self._cover(*(chain.vertex[new + shift] for shift in (-1, 0, 1)))
            left = np.column_stack([new - 1, new]).ravel()
        return chain

    def _parted(self, chain: _Chain) -> _Chain:
        """Return the chain cut where it tears or has landed, without the points that are done."""
        left, right = chain.edges()
        running, finest = chain.running, self.finest[chain.owner[left]]
        ways = chain.way(np.arange(len(running)))
        lost = (
            ~ways.any(axis=1)
            | (chain.length > self.max_edges)
            | (self.sizes[chain.owner] > self.max_points)
        )
        self.resolved[chain.owner[lost & running]] = False
        gone = lost[left] | lost[right]
        torn = (dot(ways[left], ways[right]) < _TORN) & ~gone
        torn &= norm(chain.point[right] - chain.point[left]) <= finest
        self.tears.append(chain.vertex[left[torn]])
        chain.joined[left[gone | torn | chain.finished(left)]] = False
        return chain[np.flatnonzero(chain.joined | np.roll(chain.joined, 1))]

    def _thinned(self, chain: _Chain, parity: int) -> _Chain:
        """Return the chain without those of every other point that it does not need."""
        rows = np.flatnonzero(chain.joined & np.roll(chain.joined, 1) & chain.running)
        rows = rows[rows % 2 == parity]
        rows = rows[self._strain(chain, rows - 1) + self._strain(chain, rows) < 0.6]
        self._cover(*(chain.vertex[rows + shift] for shift in (-1, 1, 0)))
        return chain[np.delete(np.arange(len(chain.point)), rows)]

    def _surfaces(self, origins: list[NullPoint | BaldPatch]) -> tuple[Separatrix, ...]:
        points, owners, parents = map(np.concatenate, zip(*self.vertices, strict=True))
        triangles = np.vstack(self.triangles)
        feet, tears = np.hstack(self.feet), np.hstack(self.tears)
        by_triangle, numbers = owners[triangles[:, 0]], np.empty(len(points), dtype=np.intp)

        surfaces = []
        for owner, origin in enumerate(origins):
            own, torn = np.flatnonzero(owners == owner), tears[owners[tears] == owner]
            fan_tears = torn.tolist() if owner in self.nulls else []
            numbers[own] = np.arange(len(own))
            surfaces.append(
                Separatrix(
                    origin=origin,
                    points=points[own],
                    triangles=numbers[triangles[by_triangle == owner]],
                    footprint=points[feet[owners[feet] == owner]],
                    tears=points[torn],
                    resolved=bool(self.resolved[owner]),
                    _field=self.field,
                    _null=self.nulls.get(owner),
                    _approaches=tuple(_approach(points, parents, tear) for tear in fan_tears),
                )
            )
        return tuple(surfaces)


def _approach(points: Array, parents: Indices, vertex: int) -> Array:
    """Return the path that leads to a point of the mesh, as the mean of its ancestors."""
    shares, path, stepped = {vertex: 1.0}, [points[vertex]], 0.0
    while parents[latest := max(shares), 0] >= 0:
        share, (first, second) = shares.pop(latest), parents[latest].tolist()
        for parent in (first, second):
            shares[parent] = shares.get(parent, 0.0) + share / 2
        stepped += share * (first == second)
        if stepped > 0.999:
            stepped -= 1
            path.append(np.array([*shares.values()]) @ points[[*shares]])
    return np.array([*path, points[latest]])[::-1]
