"""Free energy and relative helicity, against the potential field with the same boundary flux.

B is sampled on the faces of a spherical grid. Taking a gradient from it leaves b = B − B_p, which
has no divergence on that grid and no flux through its boundary. So the helicity is the same in
every gauge, and a simulation's own error in ∇·B does not enter.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Array, dot, norm, perpendicular, short_repr, unit
from .._core.constants import SOLAR_RADIUS
from .._core.coordinates import Box, local_frame
from .._core.errors import MAX_ORDER, TdgenError
from .._core.fields import Field, FieldLike, as_field, terms_of
from .._core.threads import one_blas_thread
from .._core.units import as_integer, require
from .._mhd.grid import InterpolatedField, Wedge
from .._potential.grids import TabulatedField
from .._potential.pfss import PotentialField
from .._rope.boundary import BuriedCharges
from .._rope.rope import Rope
from .stepping import outer_radius
from .table import FieldTable

_CM = 100 * SOLAR_RADIUS
# A result is resolved if it is known to this share.
_RESOLVED = 0.05
# In Mx² for each erg: the helicity of a field that is wholly twisted on a scale of 0.001 R☉.
_NO_HELICITY = 8 * math.pi * 1e-3 * _CM
# The coarser grid, which gives the errors, has this share of the cells along each edge.
_COARSER = 2 / 3
_FADED = 1e-5


@dataclass(frozen=True)
class MagneticEnergy:
    """What a field has beyond the potential field with the same flux through the boundary.

    Attributes
    ----------
    free_energy
        ∫ |B − B_p|²/8π dV in erg, which is the difference of the two fields' energies.
    relative_helicity
        ∫ (A + A_p)·(B − B_p) dV in Mx², as Finn and Antonsen define it.
    energy_error, helicity_error
        How far each differs on a grid with 2/3 of the cells along each edge.
    """

    free_energy: float
    relative_helicity: float
    energy_error: float
    helicity_error: float

    __repr__ = short_repr

    @property
    def resolved(self) -> bool:
        """Whether both errors are within 5% of their values, or the helicity is all but zero."""
        helicity = max(abs(self.relative_helicity), _NO_HELICITY * self.free_energy)
        return self.energy_error <= _RESOLVED * self.free_energy and (
            self.helicity_error <= _RESOLVED * helicity
        )


def measure_energy(
    field: FieldLike,
    around: Box | None = None,
    *,
    cells: int = 96,
    source_surface: float | None = None,
) -> MagneticEnergy:
    """Return the free energy and the relative helicity of any field above the surface.

    The volume is the shell up to the source surface. For the field of an MHD state, it is that
    state's own grid. The potential field has the same flux through every part of the boundary, a
    rope's own B_r included.

    Parameters
    ----------
    field
        Any function from points to B. Give a rope and its ambient field as their sum, as
        ``run.total`` is: the terms that are known to be free of current then add no error.
    around
        The box that holds the currents, in which the grid is finest. By default it surrounds the
        rope among the field's terms. Without either, the grid is even.
    cells
        The cells along each of the grid's two angles. There are half as many in height.
    source_surface
        The shell's outer radius, in solar radii or as a Quantity, as in `trace_lines`.
    """
    field, cells = as_field(field), as_integer(cells, "the number of cells", least=12)
    top = outer_radius(field, source_surface)
    if not 1 < top < math.inf:
        raise TdgenError(f"the source surface must lie above 1 solar radius, not at {top:g}")
    if around is not None:
        require(around, Box, "the space around the currents")
    terms = _exact_terms(field)
    state = next((term.wedge for _, term in terms if isinstance(term, InterpolatedField)), None)
    boxes = (term.surroundings() for _, term in terms if isinstance(term, Rope))
    around = around or next(boxes, None)
    carrying, potential = _by_current(terms, state.faces[0][-1] if state else top)
    if not carrying:
        return MagneticEnergy(0.0, 0.0, 0.0, 0.0)

    def on_grid(count: int) -> Array:
        wedge = _regridded(state, count) if state else _shell(around, top, count)
        return _integrals(_Cells(wedge), sum(carrying[1:], carrying[0]), potential)

    with one_blas_thread():
        fine, coarse = on_grid(cells), on_grid(round(_COARSER * cells))
    if not np.isfinite([fine, coarse]).all():
        raise TdgenError("the field is not finite everywhere above the surface: it has no energy")
    return MagneticEnergy(*fine.tolist(), *np.abs(fine - coarse).tolist())


def _exact_terms(field: Field) -> list[tuple[float, Field]]:
    """Return a field's terms with their factors, and a table's own terms in its place."""
    terms = []
    for factor, term in terms_of(field):
        if isinstance(term, FieldTable | TabulatedField):
            terms += _exact_terms(factor * term.exact)
        else:
            terms.append((factor, term))
    return terms


def _by_current(terms: list[tuple[float, Field]], top: float) -> tuple[list[Field], list[Field]]:
    """Return the parts of a field that may carry current under a radius, and those that do not."""
    carrying, potential = [], []
    for factor, term in terms:
        if isinstance(term, PotentialField):
            potential.append(factor * FieldTable(term))
            if term.source_surface < top:
                # It is radial above its source surface, which takes currents in its low degrees.
                order = math.ceil(math.log(1 / _FADED, term.source_surface))
                low = replace(term, harmonics=term.harmonics.truncated(min(order, MAX_ORDER)))
                carrying.append(factor * (low - replace(low, source_surface=top)))
                potential.append(-carrying[-1])
        else:
            (potential if isinstance(term, BuriedCharges) else carrying).append(factor * term)
    return carrying, potential


def _shell(around: Box | None, top: float, cells: int) -> Wedge:
    """Return a grid over the whole shell, with its equator and its finest cells in a box."""
    frame, width, height = np.eye(3), math.inf, math.inf
    if around is not None:
        corners = around.grid((2, 2, 2)).reshape(-1, 3)
        if not (np.isfinite(corners).all() and (around.size > 0).all()):
            raise TdgenError("the box around the currents must be finite, and not empty")
        center = corners.mean(axis=0)
        if (corners @ center > 0).all():
            up = unit(center)
            frame = np.array([up, perpendicular(up), np.cross(up, perpendicular(up))])
            width = float(around.size.max() / 2 / norm(center))
            height = max(float((corners @ up).max()) - 1, width / 2)
    sides = np.linspace(-1, 1, cells + 1)
    radii = 1 + _stretched(np.linspace(0, 1, cells // 2 + 1), height, top - 1)
    longitudes, latitudes = (_stretched(sides, width, end) for end in (np.pi, np.pi / 2))
    return Wedge((radii, longitudes, latitudes), frame)


def _stretched(shares: Array, fine: float, end: float) -> Array:
    """Map shares from −1 to 1 onto ±`end`, in steps that are even within ±`fine`, and then grow."""
    x = np.linspace(-end, end, 20001)
    density = (1 + (x / fine) ** 4) ** -0.4
    counted = np.cumsum(density) - density / 2 - density.sum() / 2
    return np.interp(shares * counted[-1], counted, x)


def _regridded(wedge: Wedge, cells: int) -> Wedge:
    """Return a grid with a wedge's bounds and stretching, just inside it."""
    radii, longitudes, latitudes = (
        np.interp(np.linspace(1e-6, 1 - 1e-6, count + 1), np.linspace(0, 1, len(ends)), ends)
        for ends, count in zip(wedge.faces, (cells // 2, cells, cells), strict=True)
    )
    return Wedge((radii, longitudes, latitudes), wedge.frame)


class _Axis:
    """The cells along one coordinate, and the links between their centres.

    A link crosses each inner face. All around the Sun, one more crosses the seam.
    """

    def __init__(self, faces: Array, periodic: bool = False) -> None:
        self.centres, self.widths = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
        count = len(self.widths) - (not periodic)
        self.faces = faces[1 : count + 1]
        own, following = np.eye(len(self.widths))[:count], np.roll(np.eye(len(self.widths)), 1, 1)
        self.difference, self.mean = following[:count] - own, (following[:count] + own) / 2
        self.links = self.mean @ self.widths

    def laplacian(self, areas: Array | float) -> Array:
        return self.difference.T @ (self.difference * (areas / self.links)[:, None])


def _on(axis: int, matrix: Array, values: Array) -> Array:
    """Apply a matrix along one axis of an array."""
    return np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)


class _Cells:
    """A wedge's finite volumes. A vector is its three normal components on the inner faces."""

    def __init__(self, wedge: Wedge) -> None:
        self.wedge = wedge
        radii, longitudes, latitudes = wedge.faces
        self.whole = math.isclose(np.ptp(longitudes), 2 * np.pi)
        self.axes = r, lon, lat = _Axis(radii), _Axis(longitudes, self.whole), _Axis(latitudes)
        self.sines = np.diff(np.sin(latitudes))

        def outer(*factors: Array) -> Array:
            return np.einsum("i,j,k->ijk", *factors)

        rings, flat = r.centres * r.widths, np.ones_like(lon.widths)
        self.areas = [
            outer(r.faces**2, lon.widths, self.sines),
            outer(rings, np.ones_like(lon.links), lat.widths),
            outer(rings, lon.widths, np.cos(lat.faces)),
        ]
        self.links = [
            r.links[:, None, None],
            outer(r.centres, lon.links, np.cos(lat.centres)),
            outer(r.centres, flat, lat.links),
        ]

    def sample(self, field: Field, radii: Array, longitudes: Array, latitudes: Array) -> Array:
        """Return a field's components [up, west, north] (3, i, j, k) on a tensor grid."""
        angles = np.meshgrid(np.degrees(longitudes), np.degrees(latitudes), indexing="ij")
        west, north, up = np.array(local_frame(*angles)) @ self.wedge.frame
        values = field(np.multiply.outer(radii, up))
        return np.array([dot(values, way) for way in (up, west, north)])

    def on_faces(self, field: Field, axis: int) -> Array:
        places = (each.faces if n == axis else each.centres for n, each in enumerate(self.axes))
        return self.sample(field, *places)

    def gradient_part(self, normal: list[Array]) -> list[Array]:
        """Return the gradient that leaves a vector free of divergence, with a closed boundary."""
        from scipy.linalg import eigh, solve_banded

        r, lon, lat = self.axes
        outflows = [_on(n, self.axes[n].difference.T, normal[n] * self.areas[n]) for n in range(3)]
        source = np.sum(outflows, axis=0)
        # The radius and the longitude separate, which leaves a tridiagonal system in the latitude.
        radial, in_r = eigh(r.laplacian(r.faces**2), np.diag(r.widths))
        around, in_lon = eigh(lon.laplacian(1.0), np.diag(lon.widths))
        matrix, source = lat.laplacian(np.cos(lat.faces)), _on(1, in_lon.T, _on(0, in_r.T, source))
        bands = np.zeros((3, *source.shape))
        bands[0, ..., 1:] = bands[2, ..., :-1] = np.diag(matrix, 1)
        bands[1] = np.diag(matrix) + radial[:, None, None] * self.sines
        bands[1] += around[:, None] * lat.widths / np.cos(lat.centres)
        bands[1, 0, 0, 0] += 1  # A constant may be added to the potential.
        modes = solve_banded((1, 1), bands.reshape(3, -1), source.ravel(), check_finite=False)
        potential = _on(0, in_r, _on(1, in_lon, modes.reshape(source.shape)))
        return [
            _on(n, axis.difference, potential) / self.links[n] for n, axis in enumerate(self.axes)
        ]

    def potential_on_top(self, field: Field) -> tuple[Array, Array]:
        """Return A·dl on the links in longitude and in latitude, for the B_r on the top."""
        _, lon, lat = self.axes
        top, south = self.wedge.faces[0][-1:], self.wedge.faces[2][:1]
        # The links enclose a patch at each corner of the cells, and a cap at the south pole.
        radial = self.sample(field, top, lon.faces, np.append(south, lat.faces))[0, 0]
        flux = top**2 * radial * np.outer(lon.links, np.diff(np.sin(np.append(south, lat.centres))))
        even = np.outer(lon.links, flux.sum(axis=0)) / lon.links.sum()
        northward = np.vstack([0 * flux[0], np.cumsum(flux - even, axis=0)])
        return -np.cumsum(even, axis=1), northward[: len(lon.widths), 1:]

    def from_the_top(self, values: Array) -> Array:
        """Return ∫ values·r dr from each centre up to the top."""
        r = self.axes[0]
        parts = values * (r.centres * r.widths)[:, None, None]
        return np.cumsum(parts[::-1], axis=0)[::-1] - parts / 2


def _integrals(cells: _Cells, carrying: Field, potential: list[Field]) -> Array:
    """Return the free energy and the helicity of a field that carries current, with others."""
    _, lon, lat = cells.axes
    samples = [cells.on_faces(carrying, axis) for axis in range(3)]
    gradient = cells.gradient_part([samples[axis][axis] for axis in range(3)])
    fluxes = [(samples[n][n] - gradient[n]) * cells.areas[n] for n in range(3)]
    energy = sum(np.sum(fluxes[n] ** 2 / cells.areas[n] * cells.links[n]) for n in range(3))

    # A + A_p in the gauge A_r = 0, from B + B_p across each link. Both have one B_r on the top.
    def to_centres(axis: int, values: Array) -> Array:
        mean = cells.axes[axis].mean.T
        return _on(axis, mean / mean.sum(axis=1, keepdims=True), values)

    north = samples[1][2] + _on(1, lon.mean, to_centres(2, gradient[2]))
    west = samples[2][1] + _on(2, lat.mean, to_centres(1, gradient[1]))
    for field in potential:
        north += 2 * cells.on_faces(field, 1)[2]
        west += 2 * cells.on_faces(field, 2)[1]
    westward, northward = cells.potential_on_top(2 * sum(potential, carrying))
    westward = westward - cells.from_the_top(north) * np.outer(lon.links, np.cos(lat.centres))
    northward = northward + cells.from_the_top(west) * lat.links
    helicity = np.sum(westward * fluxes[1]) + np.sum(northward * fluxes[2])
    return np.array([energy / (8 * np.pi) * _CM**3, helicity * _CM**4])
