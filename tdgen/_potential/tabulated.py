"""A quick stand-in for the potential field, for pictures: nothing that is recorded uses it."""

import math

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array
from .._core.compiling import kernel
from .._core.fields import Field
from .._core.reprs import repr_of
from .._core.threads import in_threads
from .._core.units import require
from .grids import orthonormal_series, radial_factors
from .harmonics import Harmonics
from .pfss import PotentialField

# The table grows as the square of the order, and holds 0.4 GB at this one.
_MAX_ORDER = 360
# Each shell lies this many e-foldings further from the surface than the one before.
_GROWTH = 0.2
# Nodes beyond each end of an axis. The spline needs two, and its ends' error fades over the rest.
_MARGIN, _NEEDED = 4, 2
# A shell leaves out the degrees that have faded to this share of the slowest to fade.
_FADED = 1e-7


class TabulatedField(Field):
    """A potential field as a cubic B-spline in height, colatitude and longitude.

    It is tens of times quicker than the series, and good to a few parts in a thousand. The table
    has four nodes to the shortest wavelength, on shells that crowd towards the surface. It serves
    from the surface to the source surface, and leaves out the degrees above 360.
    """

    def __init__(self, exact: PotentialField) -> None:
        require(exact, PotentialField, "the field to tabulate")
        self.source_surface = exact.source_surface
        harmonics = exact.harmonics.truncated(_MAX_ORDER)
        rows = max(2 * harmonics.order, 90)
        self._scale = min(3 / harmonics.order, 0.05, exact.source_surface - 1)
        shells = math.ceil(math.log1p((exact.source_surface - 1) / self._scale) / _GROWTH)
        radii = 1 + self._scale * np.expm1(_GROWTH * np.arange(-_MARGIN, shells + 1 + _MARGIN))
        factors = np.array(radial_factors(radii, harmonics.order, exact.source_surface))
        for factor in factors:
            _to_spline(factor)
        factors = factors[:, _MARGIN - _NEEDED : _NEEDED - _MARGIN].swapaxes(0, 1)
        # [shell, row, column, rθφ]. The first three columns come again after the last.
        self._table = np.empty((len(factors), rows + 2 * _MARGIN, 2 * rows + 3, 3), np.float32)
        in_threads(_fill_shells, len(factors), harmonics, factors, self._table)

    def __repr__(self) -> str:
        return repr_of(self, source_surface=self.source_surface, table=self._table)

    def evaluate(self, points: Array) -> Array:
        result = np.empty(points.shape)
        in_threads(_interpolate, len(points), points, self._table, self._scale, result, least=2000)
        return result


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
