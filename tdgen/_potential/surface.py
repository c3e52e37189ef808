"""The radial field over the whole surface, as pixels and as a sunpy Map."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, check_shapes, short_repr
from .._core.coordinates import carrington, is_coordinate, to_cartesian, wrap_degrees
from .._core.errors import MagnetogramError, TdgenError
from .._core.fields import FieldLike, radial_field
from .._core.threads import one_blas_thread
from .._core.units import (
    ANGLE,
    FIELD,
    NUMBER,
    as_array,
    as_integer,
    as_number,
    as_pixels,
    convert_fields,
    describe,
)

if TYPE_CHECKING:
    from sunpy.map import GenericMap

Spacing: TypeAlias = Literal["sine", "degrees"]


@dataclass(frozen=True, eq=False)
class SurfaceMap:
    """B_r in gauss, in pixels that cover the whole Sun.

    Parameters
    ----------
    values
        B_r (rows, columns), in gauss or as a Quantity. Rows run from the south pole to the north
        pole, and columns through 360° of growing Carrington longitude. A pixel that is NaN or
        masked is missing: `tdgen_pipeline.read_magnetogram` fills those.
    spacing
        Whether the rows take even steps in the "sine" of the latitude, or in "degrees".
    left_edge
        The longitude of the first column's edge, in degrees or as a Quantity.

    Examples
    --------
    >>> SurfaceMap(np.ones((2, 4)), "sine", left_edge=90).longitudes
    array([135., 225., 315.,  45.])
    """

    values: Array
    spacing: Spacing
    left_edge: float = 0.0

    __repr__ = short_repr

    def __post_init__(self) -> None:
        if hasattr(self.values, "wcs"):
            raise MagnetogramError(
                "a sunpy map has a grid of its own: give it to tdgen_pipeline.read_magnetogram"
            )
        convert_fields(self, left_edge=ANGLE)
        values = as_pixels(self.values, "a map's values")
        if values.ndim != 2 or min(values.shape) < 2:
            raise MagnetogramError(f"a map needs rows and columns, not the shape {values.shape}")
        if self.spacing not in ("sine", "degrees"):
            raise MagnetogramError(f"the spacing is 'sine' or 'degrees', not {self.spacing!r}")
        if np.isinf(values).any() or not math.isfinite(self.left_edge):
            raise MagnetogramError("a map's values and left edge must be finite")
        object.__setattr__(self, "values", values)

    @property
    def longitudes(self) -> Array:
        """The Carrington longitude of each column's centre, in degrees from 0 to 360."""
        columns = self.values.shape[1]
        return wrap_degrees(self.left_edge + (np.arange(columns) + 0.5) * 360 / columns)

    @property
    def latitudes(self) -> Array:
        """The latitude of each row's centre, in degrees."""
        steps = (2 * np.arange(len(self.values)) + 1) / len(self.values) - 1
        return np.degrees(np.arcsin(steps)) if self.spacing == "sine" else 90 * steps

    @property
    def points(self) -> Array:
        """The pixels' centres (rows, columns, 3), in solar radii."""
        return to_cartesian(1.0, self.longitudes, self.latitudes[:, None])

    @property
    def areas(self) -> Array:
        """The area of a pixel in each row (rows, 1), in R☉²."""
        rows, columns = self.values.shape
        return np.diff(_sine_edges(rows, self.spacing))[:, None] * 2 * np.pi / columns

    @property
    def flux_imbalance(self) -> float:
        """The net flux over the unsigned flux."""
        flux = complete_values(self) * self.areas
        return float(flux.sum() / np.abs(flux).sum()) if flux.any() else 0.0

    def at(self, longitude: ArrayLike, latitude: ArrayLike | None = None) -> Array:
        """Return B_r (…) in gauss, interpolated linearly between the pixels' centres.

        The Carrington `longitude` and `latitude` (…) are in degrees, or are Quantities. A SkyCoord
        may stand for both.
        """
        if latitude is None:
            if not is_coordinate(longitude):
                raise TdgenError("a map is read at a longitude and a latitude, or at a SkyCoord")
            _, longitude, latitude = carrington(longitude)
        longitude = as_array(longitude, ANGLE, "the longitude")
        latitude = as_array(latitude, ANGLE, "the latitude")
        check_shapes(longitude=longitude, latitude=latitude)
        if not (np.isfinite(longitude).all() and np.isfinite(latitude).all()):
            raise TdgenError("the longitudes and latitudes must be finite")
        rows, columns = self.values.shape
        x = wrap_degrees(np.subtract(longitude, self.left_edge)) * columns / 360 - 0.5
        y = np.interp(latitude, self.latitudes, np.arange(rows))
        i, j = np.floor(x).astype(int), np.minimum(np.floor(y).astype(int), rows - 2)
        lower, upper = (
            self.values[row, i] * (1 + i - x) + self.values[row, (i + 1) % columns] * (x - i)
            for row in (j, j + 1)
        )
        return lower * (1 + j - y) + upper * (y - j)

    def intensified(self, factor: float = 3.5, offset: float = 5.0) -> "SurfaceMap":
        """Return the map with its weak field raised: sign(B)·min(factor·|B|, |B| + offset).

        `offset` is in gauss, or a Quantity.
        """
        factor = as_number(factor, NUMBER, "the factor")
        offset = as_number(offset, FIELD, "the offset")
        if not (1 <= factor < math.inf and 0 <= offset < math.inf):
            raise TdgenError(
                f"intensifying needs a factor of 1 or more and an offset of 0 G or more, "
                f"not {factor:g} and {offset:g}"
            )
        size = np.abs(self.values)
        raised = np.minimum(factor * size, size + offset)
        return replace(self, values=np.copysign(raised, self.values))

    def rebinned(self, rows: int, columns: int) -> "SurfaceMap":
        """Return the map on `rows` by `columns` pixels, each with the flux that it covers."""
        rows, columns = as_integer(rows, "rows", least=2), as_integer(columns, "columns", least=2)
        old_rows, old_columns = self.values.shape
        north = _overlaps(_sine_edges(rows, self.spacing), _sine_edges(old_rows, self.spacing))
        west = _overlaps(np.linspace(0, 1, columns + 1), np.linspace(0, 1, old_columns + 1))
        with one_blas_thread():
            return replace(self, values=north @ complete_values(self) @ west.T)

    def to_sunpy(self, time: Any) -> "GenericMap":
        """Return the map as a sunpy Map in gauss, in the Carrington frame of an observer at Earth.

        `time` is the map's date, as text, a datetime or an astropy Time. sunpy needs it to relate
        the map to other frames.
        """
        return carrington_map(self, time, radius=1.0)


def radial_map(field: FieldLike, radius: float, rows: int) -> SurfaceMap:
    """Return a field's B_r on a sphere, in `rows` by 2·`rows` pixels that are even in degrees."""
    rows = as_integer(rows, "rows", least=2)
    empty = SurfaceMap(np.zeros((rows, 2 * rows)), "degrees")
    return replace(empty, values=radial_field(field, empty.points, radius))


def complete_values(surface: SurfaceMap) -> Array:
    """Return a map's values for a sum over the Sun, which one missing pixel would spoil."""
    if missing := np.isnan(surface.values).sum():
        raise MagnetogramError(
            f"{missing} of the map's pixels are missing (NaN): "
            f"fill them, as tdgen_pipeline.read_magnetogram does"
        )
    return surface.values


def _sine_edges(rows: int, spacing: Spacing) -> Array:
    steps = np.linspace(-1, 1, rows + 1)
    return steps if spacing == "sine" else np.sin(np.pi / 2 * steps)


def _overlaps(new_edges: Array, old_edges: Array) -> Array:
    """Return the share (new, old) of each new cell that each old cell covers."""
    shared = np.diff(np.clip(old_edges, new_edges[:-1, None], new_edges[1:, None]), axis=1)
    return shared / np.diff(new_edges)[:, None]


def carrington_map(surface: SurfaceMap, time: Any, radius: float) -> "GenericMap":
    """Return a map on the sphere of a `radius`, as the Earth sees it at a `time`."""
    import astropy.units as u
    from astropy.coordinates import SkyCoord
    from sunpy.coordinates import get_earth
    from sunpy.map import Map, make_heliographic_header

    date = _as_time(time)
    header = make_heliographic_header(
        date,
        SkyCoord(get_earth(date).frame.replicate(rsun=radius * u.solRad)),
        surface.values.shape,
        frame="carrington",
        projection_code="CEA" if surface.spacing == "sine" else "CAR",
        map_center_longitude=(surface.left_edge + 180) * u.deg,
    )
    header["bunit"] = "G"
    header["content"] = f"Radial magnetic field at {radius:g} solar radii"
    return Map(surface.values.copy(), header)


def _as_time(time: Any) -> Any:
    from sunpy.time import parse_time

    try:
        date = parse_time(time)
        if date.isscalar:
            return date
    except (TypeError, ValueError):
        pass
    raise TdgenError(
        f"a sunpy map needs one time, such as '2013-04-11T06:04', a datetime or an astropy Time, "
        f"not {describe(time)}"
    )
