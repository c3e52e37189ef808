"""The potential field on whole grids: its means over cells of the surface, and on spheres."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arrays import Array
from .._core.errors import TdgenError
from .._core.threads import one_blas_thread
from .._core.units import ANGLE, LENGTH, as_array, as_integer, require
from .harmonics import Harmonics
from .pfss import PotentialField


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
    directions = _unit_vectors(rows)
    shells = np.empty((len(radii), rows + 1, 2 * rows, 3), dtype=np.float32)
    factors = radial_factors(radii, order, field.source_surface)
    for shell, radial, lateral in zip(shells, *factors, strict=True):
        (b_r,) = synthesis_2d(alm=series * radial[degrees], spin=0, **grid)
        b_theta, b_phi = synthesis_2d_deriv1(alm=series * lateral[degrees], **grid)
        shell[::-1] = np.einsum("cij,cijx->ijx", [b_r, b_theta, b_phi], directions)
    return shells


def radial_factors(radii: Array, order: int, source_surface: float) -> tuple[Array, Array]:
    """Return factors [shell, n] that turn the surface's Y_n into B_r, and ∇Y_n into the rest."""
    n, r = np.arange(order + 1), radii[:, None]
    falling = r ** -(n + 2.0)
    rising = (r / source_surface) ** (n - 1.0) * source_surface ** -(n + 2.0)
    scale = (n > 0) / (n + 1 + n * source_surface ** -(2 * n + 1.0))
    return ((n + 1) * falling + n * rising) * scale, (rising - falling) * scale


def orthonormal_series(harmonics: Harmonics) -> tuple[NDArray[np.intp], NDArray[np.complex128]]:
    """Return the degrees and DUCC's coefficients (1, ·): orthonormal, and ordered by m."""
    m, n = np.triu_indices(harmonics.order + 1)
    scale = (-1.0) ** m * np.sqrt(np.where(m > 0, 2, 4) * np.pi / (2 * n + 1))
    return n, ((harmonics.g - 1j * harmonics.h)[n, m] * scale)[None]


def _unit_vectors(rows: int) -> Array:
    """Return the directions [rθφ, row from the north, column, xyz] at the nodes."""
    step = np.pi / rows
    theta, phi = np.meshgrid(np.arange(rows + 1) * step, np.arange(2 * rows) * step, indexing="ij")
    outward = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    south = [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
    west = [-np.sin(phi), np.cos(phi), np.zeros_like(phi)]
    return np.moveaxis(np.array([outward, south, west]), 1, -1).copy()
