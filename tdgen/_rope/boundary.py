"""How a rope changes the surface's radial field, and the current-free field that cancels it.

Spherical harmonics of any practical order are too coarse for the edge of a footpoint. So the sphere
is cut into cells that are small only where the rope's B_r is rough. A magnetic charge lies under
each cell, the deeper the wider the cell, and the charges are fitted by least squares. Whatever
the fit leaves, their field is exactly free of current and of divergence above the surface.
"""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from .._core.arrays import Array, norm, repr_of, short_repr, unit
from .._core.compiling import kernel
from .._core.coordinates import angle_between, to_cartesian
from .._core.fields import Field, FieldLike, as_field, radial_field
from .._core.threads import in_threads, one_blas_thread
from .._core.units import require
from .rope import Rope
from .torus import Arc

# The region's radius, over the distance from its centre to the far side of a footpoint.
_REACH = 1.5
# The ambient field is smooth and dear, so it is taken at every third pixel each way.
_PIXELS, _STRIDE = 240, 3

# A cell is split if a plane misses the flux through it by more than this share of the rope's.
_ROUGH = 1e-5
# A charge's depth over its cell's width. Deeper charges are smoother, but harder to tell apart.
_DEPTH = 1.75
# The fit's damping, which keeps neighbouring charges from growing large with opposite signs.
_DAMPING = 1e-10
# Minor radii from the axis, at which the field tells one rope from another.
_PROBES = np.array([0.3, 0.9, 2.0])

# The faces of a cube, as right-handed rows: the middle of the face, and its two directions.
_FACES = np.array([np.roll(np.eye(3), turn, axis=0) * s for turn in range(3) for s in (1, -1)])

# The points that a kernel takes at a time.
_BLOCK = 128
# A charge fills a ball of this share of its depth. That leaves the field above the surface as it
# is, and keeps it finite below, where a simulation's ghost cells lie.
_BALL = 0.9


@dataclass(frozen=True, eq=False)
class BoundaryChange:
    """The B_r that a filament adds to the surface around it.

    `change` [latitude, longitude] is in gauss, at pixel centres whose `longitudes` run on past 0
    or 360 without a jump. `flux_fraction` is ∫|ΔB_r| dA / ∫|B_r| dA, the unsigned flux that the
    filament adds over that of the ambient field, within `radius` degrees of its centre.
    """

    longitudes: Array
    latitudes: Array
    change: Array
    radius: float
    flux_fraction: float

    __repr__ = short_repr

    @property
    def peak(self) -> float:
        """The largest |ΔB_r| in the map, in gauss."""
        return float(np.abs(self.change).max())


def boundary_change(
    ambient: FieldLike, filament: Rope, correction: FieldLike | None = None
) -> BoundaryChange:
    """Return the change in the surface B_r, in a disc half as wide again as the filament.

    `ambient` is any field, and the `filament` any rope on the Sun. With a `correction`, such as
    its `cancelling_field`, the change is what the two leave together.
    """
    require(filament, Rope, "the filament")
    ambient = as_field(ambient, "the ambient field")
    arc = filament.arc
    added = filament if correction is None else filament + as_field(correction, "the correction")
    center = to_cartesian(1.0, arc.longitude, arc.latitude)
    outer_foot = float(angle_between(center, arc.footpoints[0])) + math.degrees(arc.minor_radius)
    radius = min(_REACH * outer_foot, 180.0)
    longitudes, latitudes = _pixels(arc, radius)
    points = to_cartesian(1.0, longitudes, latitudes[:, None])
    areas = np.cos(np.radians(latitudes))[:, None] * (points @ center >= np.cos(np.radians(radius)))

    change = radial_field(added, points)
    coarse = np.s_[_STRIDE // 2 :: _STRIDE, _STRIDE // 2 :: _STRIDE]
    used = areas[coarse] > 0
    before = radial_field(ambient, points[coarse][used])
    mean_before = np.average(np.abs(before), weights=areas[coarse][used])
    mean_change = np.average(np.abs(change), weights=areas)
    fraction = float(mean_change / mean_before) if mean_before else math.inf
    return BoundaryChange(longitudes, latitudes, change, radius, fraction)


def _pixels(arc: Arc, radius: float) -> tuple[Array, Array]:
    """Return the longitudes and latitudes of pixels that cover a disc around the arc's centre."""
    south, north = max(arc.latitude - radius, -90.0), min(arc.latitude + radius, 90.0)
    half_width = 180.0
    if abs(arc.latitude) + radius < 90:
        sine = math.sin(math.radians(radius)) / math.cos(math.radians(arc.latitude))
        half_width = math.degrees(math.asin(sine))
    steps = (np.arange(_PIXELS) + 0.5) / _PIXELS
    return arc.longitude + half_width * (2 * steps - 1), south + (north - south) * steps


def cancelling_field(rope: Rope) -> Field:
    """Return the current-free field whose B_r on the surface is opposite to a rope's.

    The ambient field, this field and the rope together have the observed B_r. Less than 1% of the
    rope's unsigned flux remains. The field is proportional to the rope's current, drive included.
    It falls to nothing far from the Sun, and like the rope's it has no source surface.

    The first call for a shape and a helicity takes about a second.
    """
    require(rope, Rope, "the rope")
    standard = rope.at_strapping(-1.0).at_drive(1.0)
    probes = standard.tube_points(np.linspace(0, 1, 9)[:, None], rope.minor_radius * _PROBES)
    solution = _solve(_Request(np.array([probes, standard(probes)]).tobytes(), standard))
    return replace(solution, charges=-rope.strapping_field * rope.drive * solution.charges)


@dataclass(frozen=True)
class _Request:
    """The key of a cache: a rope of any kind, known by its field at points along it."""

    fingerprint: bytes
    rope: Rope = field(compare=False)


@dataclass(frozen=True)
class _Cells:
    """Squares on a cube that is blown up to the sphere. `angles` (n, 2) place them on `faces`."""

    faces: Array
    angles: Array
    width: float

    def __getitem__(self, chosen: np.ndarray) -> "_Cells":
        return _Cells(self.faces[chosen], self.angles[chosen], self.width)

    def points(self, side: int, spread: float = 1.0) -> Array:
        """Return side × side points (n, side², 3), even over `spread` times each cell's width."""
        slopes = np.tan(self.angles[:, None] + spread * self.width * _lattice(side))
        return unit(self.faces[:, None, 0] + slopes @ self.faces[:, 1:])

    def quartered(self) -> "_Cells":
        angles = (self.angles[:, None] + self.width * _lattice(2)).reshape(-1, 2)
        return _Cells(np.repeat(self.faces, 4, axis=0), angles, self.width / 2)


def _lattice(side: int) -> Array:
    return (np.indices((side, side)).reshape(2, -1).T + 0.5) / side - 0.5


@lru_cache(maxsize=8)
def _solve(request: _Request) -> "BuriedCharges":
    from scipy.linalg import solve

    rope = request.rope
    leaves = _subdivide(rope)
    places = np.vstack([np.exp(-_DEPTH * cells.width) * cells.points(1)[:, 0] for cells in leaves])
    samples = [cells.points(2).reshape(-1, 3) for cells in leaves]
    points = np.vstack(samples)
    # Weighting by area would overrate the few great misfits, at the footpoints' edges.
    weights = np.repeat([cells.width for cells in leaves], [len(part) for part in samples]) ** 1.5
    response = np.empty((len(points), len(places)))
    in_threads(_respond, len(points), points, np.ascontiguousarray(places.T), response, least=64)
    response *= weights[:, None]
    with one_blas_thread():
        normal = response.T @ response
        scale = np.sqrt(np.diag(normal))
        normal = normal / scale / scale[:, None] + _DAMPING * np.eye(len(places))
        wanted = -(weights * radial_field(rope, points)) @ response / scale
        return BuriedCharges(places, solve(normal, wanted, assume_a="pos") / scale)


def _subdivide(rope: Rope) -> list[_Cells]:
    """Return cells that cover the sphere, in groups of one width."""
    design = np.column_stack([np.ones(16), _lattice(4)])
    off_plane = np.eye(16) - design @ np.linalg.pinv(design)
    # The rope's flux through the surface is about this, whatever its size.
    flux = 8 * rope.central_field * rope.axis_radius**2
    cells = _Cells(_FACES @ rope.arc.frame, np.zeros((6, 2)), np.pi / 2).quartered()
    leaves = []
    while len(cells.angles):
        # The samples reach into the neighbours, so that the widths change gradually.
        samples = radial_field(rope, cells.points(4, spread=1.5))
        misfit = np.abs(samples @ off_plane).mean(axis=1) * cells.width**2
        # The samples of a wide cell could step over a thin footpoint.
        to_feet = norm(cells.points(1) - rope.footpoints).min(axis=1)
        blind = (to_feet < cells.width + rope.minor_radius) & (cells.width > rope.minor_radius)
        split = blind | (misfit > _ROUGH * flux)
        leaves.append(cells[~split])
        cells = cells[split].quartered()
    return leaves


@dataclass(frozen=True, eq=False)
class BuriedCharges(Field):
    """B = Σ q·d/|d|³ of the `charges` q (n,) in G R☉², at `places` (n, 3) inside the Sun."""

    places: Array
    charges: Array

    def __repr__(self) -> str:
        return repr_of(self, count=len(self.charges))

    def evaluate(self, points: Array) -> Array:
        table = np.column_stack([self.places, self.charges, (_BALL * (1 - norm(self.places))) ** 2])
        out = np.empty_like(points)
        in_threads(_sum_charges, len(points), points, table, out, least=_BLOCK)
        return out


@kernel()
def _respond(start: int, stop: int, points: Array, places: Array, out: Array) -> None:
    """Fill `out` (m, n) with B_r at surface points (m, 3) of a unit charge at `places` (3, n)."""
    xs, ys, zs = places[0], places[1], places[2]
    for i in range(start, stop):
        px, py, pz, row = points[i, 0], points[i, 1], points[i, 2], out[i]
        for j in range(len(row)):
            x, y, z = px - xs[j], py - ys[j], pz - zs[j]
            square = x * x + y * y + z * z
            row[j] = (x * px + y * py + z * pz) / (square * math.sqrt(square))


@kernel()
def _sum_charges(start: int, stop: int, points: Array, table: Array, out: Array) -> None:
    # Rows of x, y and z, then of the sum. The inner loop runs over points, so that it vectorizes.
    work = np.empty(6 * _BLOCK)
    for first in range(start, stop, _BLOCK):
        count = min(_BLOCK, stop - first)
        for i in range(count):
            for k in range(3):
                work[k * _BLOCK + i], work[(3 + k) * _BLOCK + i] = points[first + i, k], 0.0
        for j in range(len(table)):
            cx, cy, cz, charge, least = table[j]
            for i in range(count):
                x, y, z = work[i] - cx, work[_BLOCK + i] - cy, work[2 * _BLOCK + i] - cz
                square = max(x * x + y * y + z * z, least)
                scale = charge / (square * math.sqrt(square))
                work[3 * _BLOCK + i] += scale * x
                work[4 * _BLOCK + i] += scale * y
                work[5 * _BLOCK + i] += scale * z
        for i in range(count):
            for k in range(3):
                out[first + i, k] = work[(3 + k) * _BLOCK + i]
