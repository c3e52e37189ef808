"""The field of an MHD state of which only the cells' centres and their B were stored."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, norm, unit
from .._core.coordinates import as_points
from .._core.errors import TdgenError
from .._core.fields import Field, FieldLike, as_field
from .._core.units import FIELD, as_array
from .._mhd.grid import InterpolatedField, Wedge

# Points are stored in single precision, so they lie on their grid to this share of their radius.
_ROUNDING = 1e-5


def field_on_wedge(
    points: ArrayLike, values: ArrayLike, background: FieldLike | None = None
) -> Field:
    """Return the field that has given values at the cells of a spherical wedge.

    Parameters
    ----------
    points, values
        The cells' centres (i, j, k, 3) in solar radii and B there in gauss, as a snapshot of a
        trial or a flight has them. The radius grows with i, and j and k count a longitude and a
        latitude about any pole.
    background
        A field that is known everywhere, such as the run's. Only the departure from it is then
        interpolated, which keeps the surface's fine structure, and outside the wedge it stands
        alone. Without it the field is 0 there, and lines end at the wedge's edge, unfinished.
    """
    from scipy.interpolate import RegularGridInterpolator

    points, values = as_points(points), as_array(values, FIELD, "the field's values")
    if points.ndim != 4 or min(points.shape) < 3 or values.shape != points.shape:
        raise TdgenError(
            f"the points and the values must both have a shape (i, j, k, 3) with three or more "
            f"cells each way, not {points.shape} and {values.shape}"
        )
    if not (np.isfinite(points).all() and np.isfinite(values).all()):
        raise TdgenError("the points and the field's values must be finite")
    frame = _frame(unit(points[-1]))
    places = _spherical(points, frame)
    centres = places[:, 0, 0, 0], places[0, :, 0, 1], places[0, 0, :, 2]
    regular = np.stack(np.meshgrid(*centres, indexing="ij"), axis=-1)
    rising = all((np.diff(each) > 0).all() for each in centres)
    if not (rising and np.allclose(places, regular, rtol=_ROUNDING, atol=_ROUNDING)):
        raise TdgenError("the points are not the cells of a spherical wedge")
    known = None if background is None else as_field(background, "the background")
    between = RegularGridInterpolator(
        centres, values - (known(points) if known else 0), bounds_error=False, fill_value=None
    )
    radii, longitudes, latitudes = map(_faces, centres)
    if abs(radii[0] - 1) < (radii[1] - radii[0]) / 4:
        radii[0] = 1.0
    wedge = Wedge((radii, longitudes, latitudes), frame)
    table = wedge.sample_field(as_field(lambda nodes: between(_spherical(nodes, frame))))
    return known + InterpolatedField(wedge, table) if known else InterpolatedField(wedge, table)


def _frame(columns: Array) -> Array:
    """Return a wedge's frame from the unit vectors (j, k, 3) towards its columns."""
    # Along j, the columns keep their distance from the pole.
    level = (columns - columns.mean(axis=0)).reshape(-1, 3)
    pole = np.linalg.svd(level, full_matrices=False)[2][-1]
    pole *= np.sign((columns[0, -1] - columns[0, 0]) @ pole)
    middle = columns[[(len(columns) - 1) // 2, len(columns) // 2], 0].sum(axis=0)
    west = unit(np.cross(pole, middle))
    return np.array([np.cross(west, pole), west, pole])


def _spherical(points: Array, frame: Array) -> Array:
    x, y, z = np.moveaxis(points @ frame.T, -1, 0)
    return np.stack([norm(points), np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=-1)


def _faces(centres: Array) -> Array:
    inner = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - inner[0]], inner, [2 * centres[-1] - inner[-1]]])
