"""A flux rope on any smooth path, and that path as a function of the distance along it."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Mask, norm, repr_of, unit
from .._core.constants import MU0, SOLAR_RADIUS
from .._core.coordinates import Box, as_points
from .._core.errors import GeometryError, TdgenError
from .._core.threads import in_threads
from .._core.units import LENGTH, NUMBER, as_array, as_number, convert_fields, require
from .closing import ABOVE, BELOW, buried_points
from .filament import Filament
from .rbsl_kernel import AXIAL_FLUX, PLACES, STRETCH, Stretches, fit_stretches, integrate
from .rope import ERG, MAXWELLS, Rope, central_shares
from .torus import Arc
from .wire import PER_AMPERE, footpoint_field, inductance, wire_field

# The work grows with the length over the minor radius, and no simulation resolves a rope past this.
_LONGEST = 1e5
# A quintic spline has a smooth curvature, and so gives a smooth hoop force.
_DEGREE = 5
# Points this near to r = 1 are on the surface.
_ON_SURFACE = 1e-6
# A last step this many times as long as any other is a gap: the path was not meant to be closed.
_GAP = 3.0
_SAMPLES = 1024

Curve = Callable[[ArrayLike], Array]


@dataclass(frozen=True, eq=False, repr=False)
class CurvedRope(Rope):
    """A flux rope on a smooth closed path, by the regularized Biot–Savart laws (RBSL).

    The laws are those of Titov and others (2018, ApJL 852, L21). The current is parabolic across
    the rope, and the axial field holds its pinch, so the rope is force-free and has no plasma.

    Parameters
    ----------
    path
        Points (n, 3) in solar radii, in the direction of the current. The magnetic axis is the
        closed spline through them, so they must go on under the surface.
    minor_radius
        In solar radii. The path must bend more gently than this.
    strapping_field
        B_s in gauss, which is negative and sets the current: at drive 1, the rope's `hoop_force`
        has the rms −B_s over its central 80%. `from_current` takes the current instead.
    helicity
        +1 if the axial field runs with the current, and −1 if it runs against it.
    drive
        The current over the one that B_s balances.
    mirrored
        Close the path with the image x/|x|² of its part above the surface, and reverse the axial
        field in that image. The path must then start on the surface.

    Examples
    --------
    >>> angles = np.linspace(0, 2 * np.pi, 25)
    >>> ring = 0.2 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    >>> rope = CurvedRope.from_current(ring, current=1e11, minor_radius=0.04, helicity=1)
    >>> rope([0, 0, 0]).round(3) + 0
    array([0.   , 0.   , 4.516])
    >>> round(rope.strapping_field, 2)
    -1.89
    """

    path: Array
    _: KW_ONLY
    minor_radius: float
    strapping_field: float
    helicity: int
    drive: float = 1.0
    mirrored: bool = False

    def __post_init__(self) -> None:
        convert_fields(self, minor_radius=LENGTH)
        self._check_current()
        path = as_points(self.path, "the path").copy()
        if path.ndim != 2 or len(path) < 6 or not np.isfinite(path).all():
            raise GeometryError("the path must be 6 or more finite points, of the shape (n, 3)")
        path.flags.writeable = False
        object.__setattr__(self, "path", path)
        period = self._curve.period
        if not period / _LONGEST <= self.minor_radius < period / (2 * math.pi):
            raise GeometryError(
                f"on a path {period:.3g} solar radii around, the minor radius must lie from "
                f"{period / _LONGEST:.2g} to {period / (2 * math.pi):.3g}, "
                f"not {self.minor_radius:g}"
            )

    def __getstate__(self) -> dict[str, object]:
        # The cached splines are closures, which cannot be pickled, and are quick to make again.
        return {part.name: getattr(self, part.name) for part in fields(self)}

    def __repr__(self) -> str:
        return repr_of(
            self,
            length=self.length,
            minor_radius=self.minor_radius,
            current=self.current,
            helicity=self.helicity,
        )

    @staticmethod
    def from_current(
        path: ArrayLike,
        *,
        current: float,
        minor_radius: float,
        helicity: int,
        mirrored: bool = False,
    ) -> "CurvedRope":
        """Return the rope that carries `current` amperes. A negative one runs against the path.

        The `path` (n, 3) and the `minor_radius` are in solar radii, and the rest as in the class.
        """
        current, points = as_number(current, "A", "the current"), as_points(path, "the path")
        if not 0 < abs(current) < math.inf:
            raise TdgenError(f"the current must be finite and not zero, not {current:g} A")
        rope = CurvedRope(
            points if current > 0 else points[::-1],
            minor_radius=minor_radius,
            strapping_field=-1.0,
            helicity=helicity,
            mirrored=mirrored,
        )
        return replace(rope, strapping_field=-abs(current) / rope.current)

    @staticmethod
    def from_filament(filament: Filament) -> "CurvedRope":
        """Return the rope on a filament's circle that the same strapping field balances."""
        require(filament, Filament, "the filament")
        torus = filament.torus
        return CurvedRope(
            torus.position(torus.axis_radius, np.arange(32) * 360 / 32 - torus.angular_size / 2),
            minor_radius=torus.minor_radius,
            strapping_field=filament.strapping_field,
            helicity=filament.helicity,
            drive=filament.drive,
        )

    @staticmethod
    def through(waypoints: ArrayLike, *, minor_radius: float, helicity: int) -> "CurvedRope":
        """Return the rope whose axis runs through points (n, 3), from one footpoint to the other.

        Three points are enough. The path is closed under the surface as `curve_rope` closes it.
        B_s is −1 G, until `at_strapping` gives it the one that `measure_balance` finds.

        >>> from tdgen import to_cartesian
        >>> points = to_cartesian([1, 1.08, 1.08, 1], [70, 73, 79, 82], [10, 12, 10, 12])
        >>> rope = CurvedRope.through(points, minor_radius=0.02, helicity=1)
        >>> np.allclose(rope.footpoints, points[[0, -1]])
        True
        """
        from scipy.interpolate import make_interp_spline

        points = as_points(waypoints, "the path")
        if points.ndim != 2 or len(points) < 3 or not np.isfinite(points).all():
            raise GeometryError("the path must be 3 or more finite points, of the shape (n, 3)")
        steps = norm(np.diff(points, axis=0))
        if steps.min() <= 1e-6 * steps.max() or norm(points[0] - points[-1]) < _ON_SURFACE:
            raise GeometryError("two points of the path lie in one place")
        knots = np.append(0.0, np.cumsum(steps)) / steps.sum()
        spline = make_interp_spline(knots, points, min(_DEGREE, len(steps)))
        fine = np.linspace(0, 1, 10 * ABOVE + 1)
        axis, slopes, bends = (spline(fine, order) for order in range(3))
        heights = norm(axis) - 1
        if np.abs(heights[[0, -1]]).max() > _ON_SURFACE or heights[1:-1].min() <= 0:
            raise GeometryError("the path must start on the surface, stay above it, and end on it")
        buried = buried_points(points[None, [0, -1]], unit(slopes)[None, [0, -1]], BELOW)[0]
        path = np.vstack([axis[:-1:10], buried])
        rope = CurvedRope(path, minor_radius=minor_radius, strapping_field=-1.0, helicity=helicity)
        tightest = 1 / (norm(np.cross(slopes, bends)) / norm(slopes) ** 3).max()
        if tightest < rope.minor_radius:
            raise GeometryError(
                f"the path bends on a radius of {tightest:.2g} solar radii, so a rope of the minor "
                f"radius {rope.minor_radius:.2g} would fold: smooth the path, or thin the rope"
            )
        return rope

    @property
    def current(self) -> float:
        return self.drive * self._balancing / PER_AMPERE

    @property
    def central_field(self) -> float:
        return 2 * math.pi * PER_AMPERE * self.current / self.axis_radius

    @cached_property
    def arc(self) -> Arc:
        if not self._curve.on_the_sun:
            raise GeometryError("the rope has no footpoints: its path must cross the surface twice")
        height = float(norm(self.apex)) - 1
        return Arc.between(self.footpoints, height=height, minor_radius=self.minor_radius)

    @property
    def axis_radius(self) -> float:
        return self.arc.axis_radius if self._curve.on_the_sun else self.length / (2 * math.pi)

    @property
    def length(self) -> float:
        return self._curve.length

    @property
    def apex_share(self) -> float:
        return self._curve.summit / self.length

    @property
    def inductance_above(self) -> float:
        """The inductance in henries of the part above the surface, whose energy is LI²/2."""
        nodes, steps = self._elements
        above = (norm(nodes) > 1) | (not self._curve.on_the_sun)
        return MU0 * SOLAR_RADIUS * inductance(nodes, steps, above, self.minor_radius)

    def evaluate(self, points: Array) -> Array:
        return self._integrate(points, curl=True) / self.minor_radius

    def vector_potential(self, points: ArrayLike) -> Array:
        """Return A (…, 3) in G R☉ at points (…, 3), in the gauge of the Biot–Savart laws."""
        points = as_points(points)
        return self._integrate(points.reshape(-1, 3), curl=False).reshape(points.shape)

    @cached_property
    def poloidal_flux(self) -> float:
        # By Stokes' theorem it is ∮ A·dl: out along the axis, and back along its shadow.
        loop = self.axis_points(np.linspace(0, 1, 513))
        if self._curve.on_the_sun:
            loop = np.vstack([loop, unit(loop[-2::-1])])
        potential = self.vector_potential((loop[1:] + loop[:-1]) / 2)
        return abs(float(np.sum(potential * np.diff(loop, axis=0)))) * MAXWELLS

    @cached_property
    def axial_flux(self) -> float:
        return AXIAL_FLUX * 4 * math.pi * PER_AMPERE * self.current * self.minor_radius * MAXWELLS

    @cached_property
    def twist(self) -> float:
        """N = 5√2·L/(8πa) turns around the axis, as a straight rope of its profile has."""
        # A parabolic current has the poloidal flux 3μ₀I/8π for each unit of length.
        return 3 * self.length / (8 * math.pi * AXIAL_FLUX * self.minor_radius)

    @cached_property
    def energy(self) -> float:
        """The free energy LI²/2 in erg, with L the `inductance_above`."""
        return self.inductance_above * self.current**2 / 2 / ERG

    @cached_property
    def mass_above_g(self) -> float:
        """0, since the rope is force-free and has no plasma."""
        return 0.0

    @property
    def strapping_rule(self) -> Literal["apex", "mean"]:
        """The mean, since the apex has no special role: the current fits the whole length."""
        return "mean"

    def at_drive(self, drive: float) -> Self:
        return replace(self, drive=drive)

    def at_strapping(self, strapping: float) -> Self:
        return replace(self, strapping_field=strapping)

    def axis_points(self, shares: ArrayLike) -> Array:
        return self._curve.at(self._distances(shares))

    def axis_frames(self, shares: ArrayLike) -> Array:
        middle = self.path.mean(axis=0)
        up = self.apex if self._curve.on_the_sun else self.apex - middle
        along = self._curve.tangents(self._distances(shares))
        outward = self._curve.normals(self._distances(shares), unit(up))
        return np.stack([outward, along, np.cross(outward, along)], axis=-2)

    def offsets(self, points: ArrayLike) -> tuple[Array, Array]:
        # The rope's "plane" is the cone from its arc's centre through its axis.
        r, angle, z = self.arc.cylindrical(points)
        axis_r, axis_angle, axis_z = self.arc.cylindrical(self._outline)
        radius = np.interp(angle, axis_angle, axis_r, period=360)
        aside = np.interp(angle, axis_angle, axis_z, period=360)
        return r - radius, z - aside * r / radius

    def hoop_force(self, shares: ArrayLike) -> Array:
        return self._balancing * self._unit_force(shares)

    def contains(self, points: ArrayLike) -> Mask:
        from scipy.spatial import KDTree

        points = np.nan_to_num(as_points(points), nan=1e9, posinf=1e9, neginf=1e9)
        distances, _ = KDTree(self._outline).query(points, distance_upper_bound=self.minor_radius)
        return np.isfinite(distances)

    def surroundings(self) -> Box:
        if not self._curve.on_the_sun:
            spare = self.minor_radius + self.axis_radius / 4
            return Box(self._outline.min(axis=0) - spare, self._outline.max(axis=0) + spare)
        arc, box = self.arc, self.arc.surroundings()
        local = (self.axis_points(np.linspace(0, 1, 65)) - arc.center) @ arc.frame.T
        margin = as_points(box.upper) - arc.axis_radius
        lower = np.minimum(box.lower, local.min(axis=0) - margin * (0, 1, 1))
        return replace(box, lower=lower, upper=np.maximum(box.upper, local.max(axis=0) + margin))

    @cached_property
    def _curve(self) -> "Path":
        return (Path.mirroring if self.mirrored else Path.through)(self.path)

    @property
    def _closing_share(self) -> float:
        return self._curve.period / self.length

    @cached_property
    def _outline(self) -> Array:
        return self.closed_path(self.minor_radius / 16)

    @cached_property
    def _stretches(self) -> Stretches:
        # Short stretches also follow the bends of a thick rope.
        edges = self._shares_around(min(STRETCH * self.minor_radius, self._curve.period / 32))
        places = edges[:-1, None] + np.diff(edges)[:, None] * (1 + PLACES) / 2
        signs = np.where(self.mirrored & (edges[:-1] >= 1), -1, 1) * self.helicity
        return fit_stretches(self.axis_points(places) / self.minor_radius, AXIAL_FLUX * signs)

    @property
    def _elements(self) -> tuple[Array, Array]:
        """The nodes and the steps (n, 3) of a quadrature along the whole axis, in solar radii."""
        _, nodes, steps, _, _ = self._stretches
        return self.minor_radius * nodes.reshape(-1, 3), self.minor_radius * steps.reshape(-1, 3)

    @cached_property
    def _balancing(self) -> float:
        """μ₀I/4π at drive 1, in G R☉."""
        shares, weights = central_shares(65)
        return -self.strapping_field / math.sqrt(weights @ norm(self._unit_force(shares)) ** 2)

    def _unit_force(self, shares: ArrayLike) -> Array:
        points = self.axis_points(shares)
        field = wire_field(points.reshape(-1, 3), *self._elements, self.minor_radius)
        field = field.reshape(points.shape)
        if self.mirrored:
            # Both halves of the axial flux end at the footpoints, and return through the corona.
            radius = self.helicity * self.minor_radius
            field += footpoint_field(points, self.footpoints, radius, softening=radius)
        return np.cross(self._curve.tangents(self._distances(shares)), field)

    def _distances(self, shares: ArrayLike) -> Array:
        return self.length * as_array(shares, NUMBER, "the shares")

    def _integrate(self, points: Array, curl: bool) -> Array:
        out = np.empty_like(points)
        scaled = points / self.minor_radius
        in_threads(integrate, len(points), scaled, self._stretches, curl, out, least=512)
        return PER_AMPERE * self.current * out


@dataclass(frozen=True, eq=False)
class Path:
    """A closed curve. The distance s runs from 0 to `length` above the surface, then to `period`.

    A curve that does not cross the surface exactly twice lies in free space, and its `length` is
    its `period`. Under the surface, a mirrored path's s is that of the point that it mirrors.
    """

    at: Curve
    length: float
    period: float

    @staticmethod
    def through(points: Array) -> "Path":
        """Return the periodic spline through points (n, 3), whose last may repeat the first."""
        steps = norm(np.diff(points, axis=0, append=points[:1]))
        if steps[-1] < 1e-6 * steps.max():
            points = points[:-1]
        elif steps[-1] > _GAP * steps[:-1].max():
            raise GeometryError(
                "the path is open: continue it under the surface until it closes, or give "
                "mirrored=True to close it with its mirror image"
            )
        curve, period = _spline(np.vstack([points, points[:1]]), closed=True)
        start, end = _crossings(curve, period) or (0.0, period)
        return Path(lambda s: curve(np.add(s, start)), (end - start) % period or period, period)

    @staticmethod
    def mirroring(points: Array) -> "Path":
        """Return the spline through the points above the surface, closed by its image x/|x|²."""
        if np.array_equal(points[0], points[-1]):
            points = points[:-1]
        if (buried := norm(points) <= 1 - _ON_SURFACE).any():
            points = np.roll(points, -np.argmax(buried), axis=0)
            points = points[norm(points) > 1 - _ON_SURFACE]
        heights = norm(points) - 1
        if len(points) < 3 or np.abs(heights[[0, -1]]).max() > _ON_SURFACE:
            raise GeometryError("a mirrored path must start on the surface, rise, and end on it")
        curve, length = _spline(points, closed=False)

        def at(s: ArrayLike) -> Array:
            beyond = np.mod(s, 2 * length) - length
            above = curve(length - np.abs(beyond))
            return above / np.where(beyond > 0, norm(above) ** 2, 1.0)[..., None]

        return Path(at, length, 2 * length)

    @property
    def on_the_sun(self) -> bool:
        """Whether the path has footpoints."""
        return self.length < self.period

    def tangents(self, s: ArrayLike) -> Array:
        """Return the unit tangents (…, 3)."""
        step = 1e-5 * self.period
        return unit(self.at(np.add(s, step)) - self.at(np.subtract(s, step)))

    @cached_property
    def summit(self) -> float:
        """The s of the point farthest from the Sun's centre."""
        s = np.linspace(0, self.length, _SAMPLES)
        for _ in range(3):
            best, step = s[np.argmax(norm(self.at(s)))], s[1] - s[0]
            s = np.linspace(best - step, best + step, 33)
        return float(best)

    def normals(self, s: ArrayLike, at_summit: Array) -> Array:
        """Return unit normals (…, 3) that are carried from the summit without any twisting."""
        grid = self.summit + self.period * np.arange(-128, 129) / 256
        tangents = self.tangents(grid)
        carried = np.tile(at_summit, (len(grid), 1))
        for index in sorted(range(len(grid)), key=lambda index: abs(index - 128)):
            last = carried[index - np.sign(index - 128)]
            carried[index] = unit(last - (last @ tangents[index]) * tangents[index])
        within = np.mod(np.subtract(s, grid[0]), self.period) + grid[0]
        rough = np.stack([np.interp(within, grid, column) for column in carried.T], axis=-1)
        along = self.tangents(s)
        return unit(np.cross(np.cross(along, rough), along))


def _spline(points: Array, closed: bool) -> tuple[Curve, float]:
    """Return the spline through points as a function of the distance along it, and its length."""
    from scipy.interpolate import CubicHermiteSpline, make_interp_spline

    steps = norm(np.diff(points, axis=0))
    if len(points) <= _DEGREE + closed:
        raise GeometryError(f"a path needs {_DEGREE + 1} points or more, not {len(steps)}")
    if steps.min() <= 1e-9 * steps.max():
        raise GeometryError(f"the path's point {np.argmin(steps) + 1} repeats the one before it")
    knots = np.append(0.0, np.cumsum(steps))
    spline = make_interp_spline(knots, points, _DEGREE, bc_type="periodic" if closed else None)
    # Simpson's rule gives the distance at every other sample.
    t = np.linspace(0, knots[-1], 2 * _SAMPLES + 1)
    speed = norm(spline(t, 1))
    distance = np.append(0.0, np.cumsum(speed[:-2:2] + 4 * speed[1::2] + speed[2::2]) * t[1] / 3)
    parameter, length = CubicHermiteSpline(distance, t[::2], 1 / speed[::2]), float(distance[-1])
    return lambda s: spline(parameter(np.mod(s, length) if closed else s)), length


def _crossings(curve: Curve, period: float) -> tuple[float, float] | None:
    """Return where a closed curve leaves the surface and where it returns, if it does each once."""
    from scipy.optimize import brentq

    # The samples are staggered, since a path often starts exactly on a footpoint.
    s = (np.arange(_SAMPLES + 1) - 0.37) * period / _SAMPLES
    change = np.diff((norm(curve(s)) > 1).astype(int))
    if np.count_nonzero(change) != 2:
        return None
    start, end = (
        brentq(lambda s: norm(curve(s)) - 1, s[index], s[index + 1], xtol=1e-15)
        for index in (np.argmax(change), np.argmin(change))
    )
    return start, end
