"""Maps of the surface: what its field lines do, the open field, and the critical height."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, Mask, dot, norm, repr_of, unit
from .._core.coordinates import as_points, to_cartesian, to_spherical
from .._core.errors import GeometryError, TdgenError
from .._core.fields import Field, FieldLike, as_field, inversion_lines
from .._core.threads import in_threads
from .._core.units import ANGLE, LENGTH, NUMBER, as_array, as_integer, as_number, describe
from .._potential.surface import SurfaceMap, carrington_map
from .._rope.rope import MAXWELLS
from .squashing import LineMap, map_lines, measure_lines, members, openness, tabulated
from .stepping import BOTH_WAYS, CompiledField, Limits, LineEnd, follow, limits_for

if TYPE_CHECKING:
    from sunpy.map import GenericMap

# A pixel on the edge of the open field is divided into so many parts each way.
_PARTS = 6
# Lines that only count flux need be no better than a small share of such a part.
_FLUX_TOLERANCE = 3e-5
# The decay index is taken from this height upwards, in steps of this much of the logarithm.
_LOWEST, _RISE = 1e-3, 0.125
# So many verticals are climbed together, whose part of a table stays in the processor's cache.
_VERTICALS = 7000
_UNITS = {"length": LENGTH}


@dataclass(frozen=True, eq=False, repr=False)
class SurfaceLineMap(LineMap):
    """A `LineMap` [row, column] of the surface's pixels, which are evenly spaced in degrees.

    `longitudes` (columns,) and `latitudes` (rows,) are those of their centres, and both ascend.
    """

    longitudes: Array
    latitudes: Array

    def to_sunpy(self, values: str | ArrayLike, time: Any, unit: str = "") -> "GenericMap":
        """Return a sunpy Map in the Carrington frame of an observer at Earth.

        `values` is the name of one of the quantities, such as "signed_log_q", or any plain array on
        the same pixels with its `unit`. `time` is the map's date, as text, a datetime or a Time.
        """
        from sunpy.map import Map

        name = values if isinstance(values, str) else ""
        pixels = as_array(getattr(self, name, ()) if name else values, unit, "a map's values")
        if pixels.shape != self.length.shape:
            raise TdgenError(
                f"a map needs a quantity's name or values of the shape {self.length.shape}, "
                f"not {describe(values)}"
            )
        empty = SurfaceMap(np.zeros(pixels.shape), "degrees", self.longitudes.mean() % 360 - 180)
        header = carrington_map(empty, time, 1.0).meta
        width, height = (np.ptp(x) / (len(x) - 1) for x in (self.longitudes, self.latitudes))
        # The projection is plain only if its reference point lies on the equator.
        header.update({"cdelt1": width, "cdelt2": height, "crpix2": 1 - self.latitudes[0] / height})
        header.update({"bunit": _UNITS.get(name, unit), "content": name})
        return Map(pixels.copy(), header)


def map_surface(
    field: FieldLike,
    longitudes: ArrayLike = (0, 360),
    latitudes: ArrayLike = (-90, 90),
    shape: tuple[int, int] = (180, 360),
    **options: Any,
) -> SurfaceLineMap:
    """Return maps of Q, twist, length and all else of the lines that start from the surface.

    Parameters
    ----------
    field
        Any function from points to B.
    longitudes, latitudes
        The map's two edges each way, ascending, in Carrington degrees or as Quantities. The
        longitudes may run past 0° or 360°.
    shape
        The numbers of rows and of columns.
    options
        Those of `map_lines`.

    Examples
    --------
    >>> dipole = lambda p: (3 * p * p[:, 2:] / norm(p)[:, None] ** 2 - [0, 0, 1])
    >>> map_surface(dipole, shape=(6, 2)).open[:, 0]
    array([-1.,  0.,  0.,  0.,  0.,  1.])
    """
    longitudes, latitudes = _centres(longitudes, latitudes, shape)
    points = to_cartesian(options.get("surface", 1.0), longitudes, latitudes[:, None])
    lines = map_lines(field, points, **options)
    return SurfaceLineMap(**members(lines), longitudes=longitudes, latitudes=latitudes)


def _centres(longitudes: ArrayLike, latitudes: ArrayLike, shape: Any) -> tuple[Array, Array]:
    west = as_array(longitudes, ANGLE, "the longitudes")
    north = as_array(latitudes, ANGLE, "the latitudes")
    if west.shape != (2,) or not 0 < west[1] - west[0] <= 360:
        raise GeometryError(
            f"the longitudes must be two edges that ascend by 360° at most, such as (350, 380), "
            f"not {describe(longitudes)}"
        )
    if north.shape != (2,) or not -90 <= north[0] < north[1] <= 90:
        raise GeometryError(
            f"the latitudes must be two edges that ascend within ±90°, not {describe(latitudes)}"
        )
    if np.shape(shape) != (2,):
        raise GeometryError(f"a map's shape is its rows and columns, not {describe(shape)}")
    rows, columns = (as_integer(count, "a map's rows and columns", least=2) for count in shape)
    return _middles(west[0], west[1], columns), _middles(north[0], north[1], rows)


def _middles(low: float, high: float, count: int) -> Array:
    return low + (high - low) * (np.arange(count) + 0.5) / count


@dataclass(frozen=True, eq=False)
class OpenField:
    """The field that joins the surface to the source surface. Fluxes are unsigned, in maxwells.

    Attributes
    ----------
    maps
        The lines of the whole surface, whose `open` shows the coronal holes.
    flux, surface_flux
        The open flux through the source surface, and through the surface. They are two measures of
        one quantity. The first is the better, as the field is smooth there.
    unresolved_flux
        The flux of the lines from either sphere that are unfinished, and so may be open too.
    neutral_lines
        The lines (n, 3) on which B_r = 0 at the source surface, cut at longitude 0.
    """

    maps: SurfaceLineMap
    flux: float
    surface_flux: float
    unresolved_flux: float
    neutral_lines: list[Array]

    def __repr__(self) -> str:
        return repr_of(self, flux=self.flux, surface_flux=self.surface_flux)


def find_open_field(
    field: FieldLike, rows: int = 180, *, source_surface: float | None = None, exact: bool = False
) -> OpenField:
    """Return the open field, from lines traced from `rows` by 2·`rows` pixels on either sphere.

    The surface's pixels are divided where they lie on the edge of the open field, or hold the foot
    of a line from the source surface. So holes smaller than a pixel count in its flux too.
    `source_surface` and `exact` are as in `map_lines`.
    """
    field, rows = as_field(field), as_integer(rows, "rows", least=2)
    limits = limits_for(field, 1.0, source_surface)
    if (top := limits.source_surface) == math.inf:
        raise TdgenError("the open field needs a finite source surface")
    field = tabulated(field, limits, exact)
    grid = SurfaceMap(np.zeros((rows, 2 * rows)), "degrees")
    lines = measure_lines(field, grid.points, limits)
    maps = SurfaceLineMap(**members(lines), longitudes=grid.longitudes, latitudes=grid.latitudes)
    limits = replace(limits, tolerance=_FLUX_TOLERANCE)
    above, feet = _fluxes(field, top * grid.points, top**2 * grid.areas, limits)

    edge = _edge_pixels(maps.open != 0, feet)
    whole = _sorted(np.abs(dot(maps.field, maps.points)) * grid.areas * ~edge, maps.open)
    row, column = (index[:, None, None] for index in np.nonzero(edge))
    offsets, pixel = _middles(-90 / rows, 90 / rows, _PARTS), math.pi / rows / _PARTS
    latitudes = grid.latitudes[row] + offsets[:, None]
    parts = to_cartesian(1.0, grid.longitudes[column] + offsets, latitudes)
    below = whole + _fluxes(field, parts, pixel**2 * np.cos(np.radians(latitudes)), limits)[0]

    around = to_cartesian(1.0, np.linspace(0, 360, 2 * rows + 1), grid.latitudes[:, None])
    neutral_lines = [top * line for line in inversion_lines(field, around, top - 1)]
    unresolved = float(above[1] + below[1])
    return OpenField(maps, float(above[0]), float(below[0]), unresolved, neutral_lines)


def _fluxes(field: Field, points: Array, areas: Array, limits: Limits) -> tuple[Array, Array]:
    """Return the open and unresolved flux through pixels, and their lines' feet on the surface."""
    flux = (np.abs(dot(field(points), unit(points))) * areas).ravel()
    total, feet, flat = np.zeros(2), [np.empty((0, 3))], points.reshape(-1, 3)
    for batch in np.array_split(np.arange(len(flat)), 1 + len(flat) // 50_000):
        halves = follow(field, flat[batch], BOTH_WAYS, limits)
        total += _sorted(flux[batch], polarity := openness(halves.ends.T))
        feet.append(halves.points[(halves.ends == LineEnd.SURFACE) & (np.abs(polarity) == 1)])
    return total, np.concatenate(feet)


def _sorted(flux: Array, polarity: Array) -> Array:
    """Return the open flux and the unresolved flux, in maxwells."""
    return MAXWELLS * np.array(
        [flux[np.abs(polarity) == 1].sum(), np.nansum(flux[np.isnan(polarity)])]
    )


def _edge_pixels(is_open: Mask, feet: Array) -> Mask:
    """Tell which pixels have both closed and open field in them or beside them."""
    from scipy.ndimage import maximum_filter

    _, longitude, latitude = to_spherical(feet)
    rows, has_open = len(is_open), is_open.copy()
    row = np.minimum((latitude + 90) * rows // 180, rows - 1).astype(int)
    has_open[row, (longitude * rows // 180).astype(int)] = True
    near = [maximum_filter(mask, 3, mode=("nearest", "wrap")) for mask in (has_open, ~is_open)]
    return near[0] & near[1]


def critical_height(
    field: FieldLike,
    points: ArrayLike,
    threshold: float = 1.5,
    *,
    source_surface: float | None = None,
    exact: bool = False,
) -> Array:
    """Return the least height (…) at which the decay index reaches a threshold, in solar radii.

    The decay index is −d ln B_h/d ln h of the horizontal field B_h, on the vertical through each of
    the points (…, 3), such as a map's `points`. The height is infinite if the index stays lower up
    to the source surface, and NaN if the horizontal field vanishes or ends first. Heights under
    0.001 are not told apart. `source_surface` and `exact` are as in `map_lines`.

    Examples
    --------
    Midway between two charges on the surface, it is half their distance:

    >>> from tdgen import ChargePair
    >>> spots = ChargePair([1, 0.1, 0], [1, -0.1, 0], charge=1)
    >>> float(critical_height(spots, [1, 0, 0], exact=True).round(3))
    0.1
    """
    field, points = as_field(field), as_points(points)
    threshold = as_number(threshold, NUMBER, "the threshold")
    limits = limits_for(field, 1.0, source_surface)
    if not (0 < threshold < math.inf and 1 + 2 * _LOWEST < limits.source_surface < math.inf):
        raise TdgenError(
            f"the threshold ({threshold:g}) must be positive and finite, "
            f"and the source surface ({limits.source_surface:g}) finite and above 1.002"
        )
    field = tabulated(field, limits, exact)
    low, high = math.log(_LOWEST), math.log(limits.source_surface - 1)
    logs, rise = np.linspace(low, high, 2 + int((high - low) / _RISE), retstep=True)
    flat = points.reshape(-1, 3)
    heights = np.empty(len(flat))

    def climb(first: int, last: int) -> None:
        for start in range(first, last, _VERTICALS):
            own = slice(start, min(start + _VERTICALS, last))
            with np.errstate(all="ignore"):
                heights[own] = _first_crossing(field, unit(flat[own]), logs, float(rise), threshold)

    if isinstance(field, CompiledField):
        in_threads(climb, len(flat), least=_VERTICALS)
    else:
        climb(0, len(flat))
    return heights.reshape(points.shape[:-1])


def _first_crossing(field: Field, up: Array, logs: Array, rise: float, threshold: float) -> Array:
    """Climb verticals (n, 3) through the logarithms of heights, until each meets the threshold."""
    heights, left = np.full(len(up), np.inf), np.arange(len(up))
    index = strength = np.zeros(len(up))
    for level, log in enumerate(logs):
        value = field((1 + math.exp(log)) * up)
        below, strength = strength, norm(value - np.einsum("nc,nc->n", value, up)[:, None] * up)
        # What is left of a radial field is rounding.
        lost = ~(strength > 1e-12 * norm(value))
        before, index = index, np.log(below / strength) / rise if level else index
        done = lost | (index >= threshold)
        back = 0.5 + (index[done] - threshold) / (index[done] - before[done])
        heights[left[done]] = np.where(lost[done], np.nan, np.exp(log - back * rise))
        if done.any():
            left, up, index, strength = left[~done], up[~done], index[~done], strength[~done]
        if not len(left):
            break
    return heights
