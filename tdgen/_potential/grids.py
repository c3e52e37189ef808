"""The potential field on whole grids: means over the surface's cells, shells, and a table."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arrays import Array, repr_of
from .._core.compiling import kernel
from .._core.coordinates import local_frame
from .._core.errors import TdgenError
from .._core.fields import Field
from .._core.threads import in_threads, one_blas_thread
from .._core.units import ANGLE, LENGTH, as_array, as_integer, require
from .harmonics import Harmonics, orthonormal_series
from .pfss import PotentialField

# The table grows as the square of the order, and holds 0.4 GB at this one.
_TABLE_ORDER = 360
# Each shell lies this many e-foldings further from the surface than the one before.
_GROWTH = 0.2
# Nodes beyond each end of an axis. The spline needs two, and its ends' error fades over the rest.
_MARGIN, _NEEDED = 4, 2
SPLINE_ROW_MARGIN, SPLINE_SHELL_MARGIN = _MARGIN, _NEEDED
# A shell leaves out the degrees that have faded to this share of the slowest to fade.
_FADED = 1e-7


def average_surface_field(
    field: PotentialField, latitudes: ArrayLike, longitudes: ArrayLike
) -> Array:
    """Return the mean B_r over each cell of a grid on the surface, in gauss.

    Each cell has its true flux, however wide it is, where samples would miss or overrate a sunspot.

    Parameters
    ----------
    field
        The potential field.
    latitudes, longitudes
        The cells' edges (rows + 1,) and (columns + 1,), ascending, in degrees or as Quantities.
        The Carrington longitudes may run past 0° and 360°.

    Returns
    -------
    The means (rows, columns).

    Examples
    --------
    >>> from tdgen import Harmonics
    >>> dipole = PotentialField(Harmonics(g=[[0, 0], [2, 0]], h=[[0, 0], [0, 0]]))
    >>> average_surface_field(dipole, [-90, 0, 90], [0, 360]).round(12).tolist()
    [[-1.0], [1.0]]
    """
    require(field, PotentialField, "the field")
    latitudes, longitudes = _edges(latitudes, "the latitudes"), _edges(longitudes, "the longitudes")
    if np.abs(latitudes).max() > np.pi / 2:
        raise TdgenError("the latitudes must lie within ±90°")
    # Followed over the poles, B_r cos(latitude) is a finite Fourier series in both angles.
    surface = field.harmonics.to_map(field.harmonics.order + 2)
    rows, first = len(surface.values), np.radians([surface.latitudes[0], surface.longitudes[0]])
    cosines = np.cos(np.radians(surface.latitudes))[:, None]
    flux = (surface.values - field.harmonics.g[0, 0]) * cosines
    series = np.fft.fft2(np.vstack([flux, -np.roll(flux[::-1], rows, axis=1)]), norm="forward")
    waves = np.fft.ifftshift(np.arange(-rows, rows, dtype=np.float64))
    north, west = _means(waves, latitudes - first[0]), _means(waves, longitudes - first[1])
    with one_blas_thread():
        means = north @ series @ west.T
    return means.real * (np.diff(latitudes) / np.diff(np.sin(latitudes)))[:, None]


def _edges(values: ArrayLike, name: str) -> Array:
    edges = as_array(values, ANGLE, name)
    if edges.ndim != 1 or len(edges) < 2 or not np.isfinite(edges).all():
        raise TdgenError(f"{name} must be a list of two or more finite edges")
    if (np.diff(edges) <= 0).any():
        raise TdgenError(f"{name} must ascend")
    return np.radians(edges)


def _means(waves: Array, edges: Array) -> np.ndarray:
    """Return the mean [cell, wave] of exp(i·wave·x) between each pair of edges."""
    middles, widths = (edges[1:, None] + edges[:-1, None]) / 2, np.diff(edges)[:, None]
    return np.exp(1j * waves * middles) * np.sinc(waves * widths / (2 * np.pi))


def field_on_shells(field: PotentialField, radii: ArrayLike, rows: int) -> NDArray[np.float32]:
    """Return a potential field at the nodes of a spherical grid, in single precision.

    This is thousands of times quicker than evaluating the field point by point.

    Parameters
    ----------
    field
        The potential field.
    radii
        The radii (n,) of the shells in solar radii, from 1 to the source surface.
    rows
        The number of cells from pole to pole. There are twice as many around the equator.

    Returns
    -------
    Cartesian B in gauss, of the shape (n, rows + 1, 2·rows, 3). The latitudes run from −90° to
    90°, and the Carrington longitudes from 0° to one cell short of 360°.

    Examples
    --------
    >>> dipole = PotentialField(Harmonics(g=[[0, 0], [2, 0]], h=[[0, 0], [0, 0]]))
    >>> field_on_shells(dipole, [1.0], rows=2)[0, -1, 0].round(6) + 0
    array([0., 0., 2.], dtype=float32)
    """
    from ducc0.sht import synthesis_2d, synthesis_2d_deriv1

    require(field, PotentialField, "the field")
    radii, rows = as_array(radii, LENGTH, "the radii"), as_integer(rows, "the rows", least=2)
    if radii.ndim != 1 or not ((radii >= 1) & (radii <= field.source_surface)).all():
        raise TdgenError(
            f"the radii must be a list of values from 1 to the source surface, "
            f"{field.source_surface:g}"
        )
    order = field.harmonics.order
    degrees, series = orthonormal_series(field.harmonics)
    # Clenshaw–Curtis rows are evenly spaced, from the north pole to the south pole.
    grid = {"lmax": order, "geometry": "CC", "ntheta": rows + 1, "nphi": 2 * rows}
    angles = np.meshgrid(np.arange(2 * rows) * 180 / rows, np.linspace(90, -90, rows + 1))
    west, north, up = local_frame(*angles)
    directions = np.array([up, -north, west])
    shells = np.empty((len(radii), rows + 1, 2 * rows, 3), dtype=np.float32)
    factors = _radial_factors(radii, order, field.source_surface)
    for shell, radial, lateral in zip(shells, *factors, strict=True):
        (b_r,) = synthesis_2d(alm=series * radial[degrees], spin=0, **grid)
        b_theta, b_phi = synthesis_2d_deriv1(alm=series * lateral[degrees], **grid)
        shell[::-1] = np.einsum("cij,cijx->ijx", [b_r, b_theta, b_phi], directions)
    return shells


def _radial_factors(radii: Array, order: int, source_surface: float) -> tuple[Array, Array]:
    """Return factors [shell, n] that turn the surface's Y_n into B_r, and ∇Y_n into the rest."""
    n, r = np.arange(order + 1), radii[:, None]
    falling = r ** -(n + 2.0)
    rising = (r / source_surface) ** (n - 1.0) * source_surface ** -(n + 2.0)
    scale = (n > 0) / (n + 1 + n * source_surface ** -(2 * n + 1.0))
    return ((n + 1) * falling + n * rising) * scale, (rising - falling) * scale


class TabulatedField(Field):
    """A potential field as a cubic B-spline in height, colatitude and longitude.

    It is tens of times quicker than the series, and good to a few parts in a thousand, which suits
    pictures. The table has four nodes to the shortest wavelength, on shells that crowd towards the
    surface. It serves from the surface to the source surface, and leaves out the degrees above 360.
    """

    def __init__(self, exact: PotentialField) -> None:
        require(exact, PotentialField, "the field to tabulate")
        self.exact, self.source_surface = exact, exact.source_surface
        kept = PotentialField(exact.harmonics.truncated(_TABLE_ORDER), exact.source_surface)
        self._scale = spline_scale(kept)
        self._table = spline_table(kept, max(2 * kept.harmonics.order, 90), _GROWTH)

    def __repr__(self) -> str:
        return repr_of(self, source_surface=self.source_surface, table=self._table)

    def evaluate(self, points: Array) -> Array:
        result = np.empty(points.shape)
        in_threads(_interpolate, len(points), points, self._table, self._scale, result, least=2000)
        return result


def spline_scale(field: PotentialField) -> float:
    """Return the height h₀ for which a spline's shells are evenly spaced in ln(1 + h/h₀)."""
    return min(3 / field.harmonics.order, 0.05, field.source_surface - 1)


def spline_table(field: PotentialField, rows: int, growth: float) -> NDArray[np.float32]:
    """Return a B-spline's coefficients [shell, row, column, rθφ], with shells `growth` apart.

    The shells and rows have their margins, and the first three columns come again after the last.
    """
    harmonics, scale = field.harmonics, spline_scale(field)
    shells = math.ceil(math.log1p((field.source_surface - 1) / scale) / growth)
    radii = 1 + scale * np.expm1(growth * np.arange(-_MARGIN, shells + 1 + _MARGIN))
    factors = np.array(_radial_factors(radii, harmonics.order, field.source_surface))
    for factor in factors:
        _to_spline(factor)
    factors = factors[:, _MARGIN - _NEEDED : _NEEDED - _MARGIN].swapaxes(0, 1)
    table = np.empty((len(factors), rows + 2 * _MARGIN, 2 * rows + 3, 3), np.float32)
    in_threads(_fill_shells, len(factors), harmonics, factors, table)
    return table


def _fill_shells(
    first: int, last: int, harmonics: Harmonics, factors: Array, table: NDArray[np.float32]
) -> None:
    """Fill shells of the table from their radial and lateral `factors` [shell, 2, degree]."""
    from ducc0.sht import synthesis_2d, synthesis_2d_deriv1

    columns = table.shape[2] - 3
    degrees, series = orthonormal_series(harmonics)
    # A B-spline damps the mode m by (2 + cos)/3.
    series = (
        series * 3 / (2 + np.cos(2 * np.pi * np.triu_indices(harmonics.order + 1)[0] / columns))
    )
    for shell, factor in zip(table[first:last], factors[first:last], strict=True):
        sizes = np.abs(factor).max(axis=0)
        order = int(np.flatnonzero(sizes > _FADED * sizes.max())[-1])
        kept = degrees <= order
        radial, lateral = (series[:, kept] * factor[:, degrees[kept]]).astype(np.complex64)
        # Fejér's rows lie at the centres of even steps, from the north pole to the south pole.
        sphere = np.moveaxis(shell[_MARGIN:-_MARGIN, :columns], -1, 0)
        synthesis_2d(alm=radial[None], map=sphere[:1], spin=0, lmax=order, geometry="F1")
        synthesis_2d_deriv1(alm=lateral[None], map=sphere[1:], lmax=order, geometry="F1")
        # Beyond a pole lies the opposite meridian, where south and west are the other way.
        for rows in (shell[:, :columns], shell[::-1, :columns]):
            opposite = np.roll(rows[_MARGIN : 2 * _MARGIN][::-1], columns // 2, axis=1)
            rows[:_MARGIN] = opposite * (1, -1, -1)
        shell[:, columns:] = shell[:, :3]
        _to_spline(shell.reshape(len(shell), -1))


@kernel()
def _to_spline(values: NDArray[np.floating]) -> None:
    """Turn values [node, ·] into their B-spline's coefficients, by solving (1, 4, 1)/6 in place."""
    pivots = np.zeros(len(values), values.dtype)
    six = values.dtype.type(6)
    for k in range(1, len(values) - 1):
        pivots[k] = 1 / (4 - pivots[k - 1])
        row, before, pivot = values[k], values[k - 1], pivots[k]
        for i in range(len(row)):
            row[i] = (six * row[i] - before[i]) * pivot
    for k in range(len(values) - 2, 0, -1):
        row, after, pivot = values[k], values[k + 1], pivots[k]
        for i in range(len(row)):
            row[i] -= pivot * after[i]


@kernel(inline=True)
def _weights(place: float, first: int, last: int) -> tuple[int, tuple[float, float, float, float]]:
    """Return the first of the four nodes around a place, kept within bounds, and their weights."""
    node = min(max(math.floor(place), first), last)
    t = min(max(place - node, 0.0), 1.0)
    s = 1 - t
    return node - 1, (s**3 / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t**3 / 6)


@kernel(inline=True)
def _along_row(flat: NDArray[np.float32], at: int, weights: tuple[float, ...]) -> float:
    """Sum one component over four columns. Unsigned indices spare the check for negative ones."""
    return (
        weights[0] * flat[np.uint64(at)]
        + weights[1] * flat[np.uint64(at + 3)]
        + weights[2] * flat[np.uint64(at + 6)]
        + weights[3] * flat[np.uint64(at + 9)]
    )


@kernel()
def _interpolate(
    first: int, last: int, points: Array, table: NDArray[np.float32], scale: float, result: Array
) -> None:
    shells, all_rows, all_columns, _ = table.shape
    rows, flat = all_rows - 2 * _MARGIN, table.ravel()
    for index in range(first, last):
        x, y, z = points[index, 0], points[index, 1], points[index, 2]
        across = math.sqrt(x * x + y * y)
        r = math.sqrt(x * x + y * y + z * z)
        cos_phi, sin_phi = (x / across, y / across) if across else (1.0, 0.0)
        height = math.log(max(1 + (r - 1) / scale, 0.1)) / _GROWTH + _NEEDED
        i, up = _weights(height, 1, shells - 3)
        # Angles in half turns. atan2 would take three times as long as atan.
        theta = 0.5 - math.atan(z / across) / np.pi
        phi = math.atan(sin_phi / cos_phi) / np.pi + (math.copysign(1.0, cos_phi) < 0)
        j, south = _weights(theta * rows - 0.5 + _MARGIN, 1, all_rows - 3)
        column = phi * rows
        k, west = _weights(column + (2 * rows if column < 1 else 0), 1, 2 * rows)
        b_r = b_theta = b_phi = 0.0
        for a in range(4):
            for b in range(4):
                at, weight = 3 * (((i + a) * all_rows + j + b) * all_columns + k), up[a] * south[b]
                b_r += weight * _along_row(flat, at, west)
                b_theta += weight * _along_row(flat, at + 1, west)
                b_phi += weight * _along_row(flat, at + 2, west)
        outward = (b_r * across + b_theta * z) / r
        result[index, 0] = outward * cos_phi - b_phi * sin_phi
        result[index, 1] = outward * sin_phi + b_phi * cos_phi
        result[index, 2] = (b_r * z - b_theta * across) / r
