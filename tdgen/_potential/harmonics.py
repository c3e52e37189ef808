"""The surface field as spherical harmonics, and the transforms to and from a map."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array, Indices, repr_of
from .._core.errors import MAX_ORDER, MagnetogramError, TdgenError
from .._core.units import ANGLE, FIELD, as_array, as_integer, as_number, require
from .surface import SurfaceMap, complete_values

# The effect of a spline's end at least halves from node to node, so it is rounding after these.
_RUN_IN = 55


@dataclass(frozen=True, eq=False)
class Harmonics:
    """B_r = Σ P_nm(cos θ)·(g[n, m] cos mφ + h[n, m] sin mφ) at the surface, in gauss.

    φ is the Carrington longitude and θ the colatitude. P_nm is Schmidt semi-normalized and has no
    Condon–Shortley phase, as in SWMF. `g` and `h` are (order + 1, order + 1), in gauss or as
    Quantities.

    >>> Harmonics(g=[[0, 0], [2, 0]], h=[[0, 0], [0, 0]])
    Harmonics(order=1)
    """

    g: Array
    h: Array

    def __post_init__(self) -> None:
        g, h = as_array(self.g, FIELD, "g"), as_array(self.h, FIELD, "h")
        if g.ndim != 2 or g.shape != h.shape or g.shape[0] != g.shape[1]:
            raise MagnetogramError(
                f"g and h must be square and alike, not of the shapes {g.shape} and {h.shape}"
            )
        as_order(len(g) - 1)
        if not (np.isfinite(g).all() and np.isfinite(h).all()):
            raise MagnetogramError("the harmonic coefficients must be finite")
        h = np.tril(h)
        h[:, 0] = 0
        object.__setattr__(self, "g", np.tril(g))
        object.__setattr__(self, "h", h)

    def __repr__(self) -> str:
        return repr_of(self, order=self.order)

    @property
    def order(self) -> int:
        """The highest degree n."""
        return len(self.g) - 1

    def truncated(self, order: int) -> "Harmonics":
        """Return the harmonics without the degrees above `order`."""
        order = as_order(order)
        return Harmonics(self.g[: order + 1, : order + 1], self.h[: order + 1, : order + 1])

    def rotated(self, degrees: float) -> "Harmonics":
        """Return the same pattern, moved by `degrees`, or a Quantity, to greater longitude."""
        degrees = as_number(degrees, ANGLE, "the rotation")
        turned = (self.g + 1j * self.h) * np.exp(1j * np.radians(degrees) * np.arange(len(self.g)))
        return Harmonics(turned.real, turned.imag)

    @staticmethod
    def from_map(surface: SurfaceMap, order: int = 180) -> "Harmonics":
        """Analyse a map up to the degree `order`, and remove its monopole.

        The pixels are taken as samples of a smooth field: a Fourier series in longitude, and a
        cubic spline in latitude. That field is analysed on a Driscoll–Healy grid fine enough
        that no detail of the map aliases.
        """
        from ducc0.sht import analysis_2d

        require(surface, SurfaceMap, "the map")
        order = as_order(order)
        rows, columns = surface.values.shape
        grid = _resample(
            surface, 2 * max(order + 1, min(max(rows, columns // 2), MAX_ORDER)), order
        )
        (series,) = analysis_2d(map=grid[None], spin=0, lmax=order, geometry="DH")
        return from_orthonormal(series, order).rotated(surface.longitudes[0])

    def to_map(self, rows: int) -> SurfaceMap:
        """Return B_r at the centres of `rows` by 2·`rows` pixels, evenly spaced in degrees."""
        from ducc0.sht import synthesis_2d

        rows = as_integer(rows, "rows", least=2)
        _, series = orthonormal_series(self.rotated(-90 / rows))
        # Fejér's rows lie at the centres of even steps, from the north pole to the south pole.
        (values,) = synthesis_2d(
            alm=series, spin=0, lmax=self.order, geometry="F1", ntheta=rows, nphi=2 * rows
        )
        return SurfaceMap(values[::-1].copy(), "degrees")


def added(first: Harmonics, second: Harmonics) -> Harmonics:
    """Return the sum of two surface fields, of any orders."""
    total = np.zeros((2, *[max(first.order, second.order) + 1] * 2))
    for part in (first, second):
        total[:, : part.order + 1, : part.order + 1] += part.g, part.h
    return Harmonics(*total)


def orthonormal_series(harmonics: Harmonics) -> tuple[Indices, NDArray[np.complex128]]:
    """Return the degrees, and the coefficients (1, ·) that ducc0's transforms take."""
    n, m, scale = _ducc_layout(harmonics.order)
    return n, np.asarray((harmonics.g - 1j * harmonics.h)[None, n, m] * scale, dtype=complex)


def from_orthonormal(series: NDArray[np.complex128], order: int) -> Harmonics:
    """Return the harmonics of ducc0's coefficients, with no monopole."""
    n, m, scale = _ducc_layout(order)
    schmidt = np.zeros((order + 1, order + 1), dtype=complex)
    schmidt[n, m] = series / scale * (n > 0)
    return Harmonics(schmidt.real, -schmidt.imag)


def _ducc_layout(order: int) -> tuple[Indices, Indices, Array]:
    """Return n and m in ducc0's order, and the factors that turn g − ih into its coefficients.

    Its harmonics are orthonormal, and have the Condon–Shortley phase.
    """
    m, n = np.triu_indices(order + 1)
    return n, m, (-1.0) ** m * np.sqrt(np.where(m > 0, 2, 4) * np.pi / (2 * n + 1))


def as_order(order: int) -> int:
    """Return a highest degree that is checked."""
    order = as_integer(order, "the order")
    if not 1 <= order <= MAX_ORDER:
        raise TdgenError(f"the order must lie from 1 to {MAX_ORDER}, not {order}")
    return order


def _resample(surface: SurfaceMap, size: int, order: int) -> Array:
    """Return the map on a size × size grid that starts at the north pole and the first column."""
    columns = surface.values.shape[1]
    modes = np.fft.rfft(complete_values(surface)[::-1], norm="forward")
    if columns % 2 == 0:
        modes[:, -1] /= 2  # The highest mode stands for both +m and −m.
    modes = modes[:, : order + 1]

    # Each meridian is followed over both poles, where the mode m changes by (−1)^m.
    colatitude = 90 - surface.latitudes[::-1]
    parity = (-1) ** np.arange(modes.shape[1])
    meridians = _periodic_spline(
        np.concatenate([colatitude, 360 - colatitude[::-1]]),
        np.concatenate([modes, parity * modes[::-1]]),
        np.arange(size) * 180 / size,
    )
    return np.fft.irfft(meridians, size, norm="forward")


def _periodic_spline(
    angles: Array, values: NDArray[np.complex128], wanted: Array
) -> NDArray[np.complex128]:
    """Return the periodic cubic spline through `values` [angle, column] at the `wanted` angles.

    This is scipy's `CubicSpline`, whose import would take a tenth of a whole event's time.
    """
    from scipy.linalg import solve_banded

    turn, node = np.divmod(np.arange(-_RUN_IN, len(angles) + _RUN_IN), len(angles))
    x, y = angles[node] + 360 * turn, values[node]
    widths = np.diff(x)
    bands = np.array([widths[:-1], 2 * (widths[:-1] + widths[1:]), widths[1:]])
    bends = np.zeros_like(y)  # A sixth of the second derivative.
    bends[1:-1] = solve_banded((1, 1), bands, np.diff(np.diff(y, axis=0) / widths[:, None], axis=0))

    left = np.searchsorted(x, wanted) - 1
    width = widths[left, None]
    share = (wanted - x[left])[:, None] / width
    return np.add(
        *(
            weight * (y[end] + (weight**2 - 1) * width**2 * bends[end])
            for end, weight in ((left, 1 - share), (left + 1, share))
        )
    )
