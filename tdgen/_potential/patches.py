"""A fine map of one region, such as a SHARP, set into the field of the whole Sun."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, norm
from .._core.coordinates import as_points, to_spherical
from .._core.errors import MAX_ORDER, MagnetogramError
from .._core.units import as_pixels, require
from .harmonics import Harmonics, added, as_order, from_orthonormal, orthonormal_series

# Radians. The two fields are blended over a whole wave of degree 180, the finest in most maps.
_RIM = math.radians(2.0)
# A larger difference in the net flux is no fault of calibration, and scaling would spoil the patch.
_MOST_SCALED = 0.1
# Maps of one Sun by different instruments agree on scales of 3°, and less on finer ones.
_COMPARED_ORDER = 60
_ACCURACY = 1e-8


@dataclass(frozen=True)
class EmbeddedPatch:
    """The surface field with a patch in it, and how the two fitted together."""

    harmonics: Harmonics
    imbalance: float
    """The net flux that the patch has more than the field it replaces, over its unsigned flux."""
    scaling: float
    """The share by which the patch's positive field was weakened, and its negative strengthened."""
    correlation: float
    """Of the old field and the new one in the patch, on scales of 3° and more."""
    peak: float
    """The greatest |B_r| of the new field in the patch, in gauss."""


def embed_patch(
    background: Harmonics, points: ArrayLike, radial: ArrayLike, order: int = MAX_ORDER
) -> EmbeddedPatch:
    """Return the harmonics of a surface field in which a finer patch replaces one region.

    The patch fades into the background over its outer 2°, or the outer quarter of a small one.
    Its two polarities are scaled, by 10% at most, until it has the net flux that it replaces,
    which moves no inversion line. Any net flux that remains is removed evenly from the whole Sun.
    The patch's degrees above half of the order fade out, so that the field does not ring.

    Parameters
    ----------
    background
        The field of the whole Sun.
    points
        The centres (rows, columns, 3) of the patch's pixels, on any smooth grid of the surface.
    radial
        B_r (rows, columns) in gauss or as a Quantity. It is NaN or masked where it is missing.
    order
        The highest degree that the patch adds, if its pixels are fine enough for that.

    Examples
    --------
    >>> from tdgen import to_cartesian
    >>> dipole = Harmonics(g=[[0, 0], [2, 0]], h=[[0, 0], [0, 0]])
    >>> y, x = np.mgrid[-8:8:0.2, -8:8:0.2]
    >>> bipole = 100 * x * np.exp(-(x**2 + y**2) / 8)
    >>> result = embed_patch(dipole, to_cartesian(1, 80 + x, y), bipole, order=240)
    >>> result.harmonics.order, round(result.peak), round(float(bipole.max()))
    (240, 121, 121)
    """
    require(background, Harmonics, "the background")
    points, radial = as_points(points, "the points"), as_pixels(radial, "the field")
    order = as_order(order)
    areas, steps = _measure_pixels(points, radial.shape)
    order = max(min(order, round(math.pi / max(steps))), 1)
    radial, share = _fade_at_rim(radial, steps, smallest_gap=math.pi / order)

    _, longitude, latitude = to_spherical(points.reshape(-1, 3))
    places = np.radians(np.column_stack([90 - latitude, longitude]))
    weights, new, old = (share * areas).ravel(), radial.ravel(), _sample(background, places)
    if not (unsigned := np.sum(weights * np.abs(new))):
        raise MagnetogramError("the patch holds only zeros")
    imbalance = float(np.sum(weights * (new - old)) / unsigned)
    scaling = float(np.clip(imbalance, -_MOST_SCALED, _MOST_SCALED))
    change = _analyse(weights * (new - scaling * np.abs(new) - old), places, order)

    harmonics = added(background, change)
    before, after = (
        np.sqrt(weights) * _sample(field.truncated(_COMPARED_ORDER), places)
        for field in (background, harmonics)
    )
    norms = math.sqrt(np.sum(before**2) * np.sum(after**2))
    correlation = float(np.sum(before * after) / norms) if norms else 0.0
    peak = float(np.abs(_sample(harmonics, places)).max())
    return EmbeddedPatch(harmonics, imbalance, scaling, correlation, peak)


def _measure_pixels(points: Array, shape: tuple[int, ...]) -> tuple[Array, tuple[float, float]]:
    """Return each pixel's area, and the usual angles between rows and between columns."""
    if len(shape) != 2 or min(shape) < 4 or points.shape != (*shape, 3):
        raise MagnetogramError(
            f"a patch needs a field (rows, columns) of at least 4×4 pixels, and their points "
            f"(rows, columns, 3), not the shapes {shape} and {points.shape}"
        )
    if not np.allclose(norm(points), 1, atol=1e-3):
        raise MagnetogramError("a patch's points must lie on the surface, at 1 solar radius")
    strides = np.gradient(points, axis=(0, 1))
    areas = norm(np.cross(*strides))
    if not areas.all():
        raise MagnetogramError("a patch's points must make a grid, but some of them coincide")
    north, west = (float(np.median(np.linalg.norm(stride, axis=-1))) for stride in strides)
    return areas, (north, west)


def _fade_at_rim(
    radial: Array, steps: tuple[float, float], smallest_gap: float
) -> tuple[Array, Array]:
    """Return the field with its gaps filled, and its share in the result, which is 0 at its rim.

    A gap too small to be resolved takes the nearest values. A wider one has a rim of its own.
    """
    from scipy.ndimage import distance_transform_edt

    missing = ~np.isfinite(radial)
    if missing.all():
        raise MagnetogramError("all of the patch's pixels are missing")
    gap, nearest = distance_transform_edt(missing, steps, return_indices=True)
    depth = distance_transform_edt(np.pad(gap <= smallest_gap, 1), steps)[1:-1, 1:-1]
    rim = min(_RIM, depth.max() / 2)
    return radial[tuple(nearest)], np.sin(np.pi / 2 * np.minimum(depth / rim, 1)) ** 2


def _sample(harmonics: Harmonics, places: Array) -> Array:
    """Return B_r at places (n, 2), which are colatitudes and longitudes in radians."""
    from ducc0.sht import synthesis_general

    _, series = orthonormal_series(harmonics)
    (values,) = synthesis_general(
        alm=series, spin=0, lmax=harmonics.order, loc=places, epsilon=_ACCURACY
    )
    return np.asarray(values)


def _analyse(fluxes: Array, places: Array, order: int) -> Harmonics:
    """Return the harmonics of the pixels' fluxes, with no monopole and with the upper half faded.

    Each pixel adds its own flux at its own place, so no grid of the whole Sun comes between.
    """
    from ducc0.sht import adjoint_synthesis_general

    (series,) = adjoint_synthesis_general(
        map=fluxes[None], spin=0, lmax=order, loc=places, epsilon=_ACCURACY
    )
    degrees = np.triu_indices(order + 1)[1]
    fade = np.cos(np.pi * np.maximum(degrees / (order + 1) - 0.5, 0)) ** 2
    return from_orthonormal(series * fade, order)
