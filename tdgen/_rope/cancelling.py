"""The current-free field that cancels a rope's radial field on the surface.

Spherical harmonics of any practical order are too coarse for the edge of a footpoint. So the sphere
is cut into cells that are small only where the rope's B_r is rough. A magnetic charge lies under
each cell, the deeper the wider the cell, and the charges are fitted by least squares. Whatever
the fit leaves, their field is exactly free of current and of divergence above the surface.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from .._core.arrays import Array, norm, unit
from .._core.fields import Field
from .._core.threads import one_blas_thread
from .._core.units import require
from .charges import BuriedCharges, surface_response
from .rope import Rope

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


def _radial(rope: Rope, points: Array) -> Array:
    return np.sum(rope(points) * points, axis=-1)


@lru_cache(maxsize=8)
def _solve(request: _Request) -> BuriedCharges:
    from scipy.linalg import solve

    rope = request.rope
    leaves = _subdivide(rope)
    places = np.vstack([np.exp(-_DEPTH * cells.width) * cells.points(1)[:, 0] for cells in leaves])
    samples = [cells.points(2).reshape(-1, 3) for cells in leaves]
    points = np.vstack(samples)
    # Weighting by area would overrate the few great misfits, at the footpoints' edges.
    weights = np.repeat([cells.width for cells in leaves], [len(part) for part in samples]) ** 1.5
    response = surface_response(points, places)
    response *= weights[:, None]
    with one_blas_thread():
        normal = response.T @ response
        scale = np.sqrt(np.diag(normal))
        normal = normal / scale / scale[:, None] + _DAMPING * np.eye(len(places))
        wanted = -(weights * _radial(rope, points)) @ response / scale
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
        samples = _radial(rope, cells.points(4, spread=1.5))
        misfit = np.abs(samples @ off_plane).mean(axis=1) * cells.width**2
        # The samples of a wide cell could step over a thin footpoint.
        to_feet = norm(cells.points(1) - rope.footpoints).min(axis=1)
        blind = (to_feet < cells.width + rope.minor_radius) & (cells.width > rope.minor_radius)
        split = blind | (misfit > _ROUGH * flux)
        leaves.append(cells[~split])
        cells = cells[split].quartered()
    return leaves
