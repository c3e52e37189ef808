"""A FITS map's header, and where it puts the pixels. Every key that has a say must agree."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from tdgen import Array, MagnetogramError

from .._support.earth import signed
from .._support.remarks import Remark, note
from .._support.text import or_none, parse_number
from .magnetogram import RowSpacing, Stated
from .pixels import Grid, from_nodes

_EDGE_KEYS = ("LONG0", "MAPEDGE", "CRLNGEDG")
_EDGE_TOLERANCE = 0.11
_SKY_AXES = ("HPL", "SOLAR", "ARCSEC", "GONGX", "RA-")
_DISK_KEYS = ("FNDLMBMA", "R_SUN", "RADIUS")
_STATE_ROWS = "--map-grid sine or --map-grid degrees"
_PATCH = (
    f"it is a patch, or the header contradicts the data. If it covers the whole Sun, "
    f"give {_STATE_ROWS}"
)
_FROM_ZERO = note(
    "map_longitudes_assumed",
    "The map states no longitudes, so its left edge is taken to be Carrington longitude 0. "
    "--map-left-edge gives another.",
)
_MATRIX_KEYS = [f"{name}{i}_{j}" for name in ("CD", "PC") for i in (1, 2) for j in (1, 2)]
# A thousandth of a pixel over a thousand pixels.
_SKEW = 1e-6

_ROW_STEP = note(
    "map_misprinted_latitudes",
    "The header's CDELT2 would span ±1.25 in sine latitude, a known misprint. "
    "The rows are taken to run from pole to pole.",
)
_REFERENCE = note(
    "map_misprinted_longitudes",
    "The header has the misprinted reference pixel of HMI's small maps of rotations 2129 to 2144. "
    "The map is put on the grid of the later rotations, 0.45° east of the header's longitudes.",
)


@dataclass(frozen=True)
class Header:
    """Cards by their keys in capitals, from a file or from a sunpy map."""

    cards: Mapping[str, Any]

    def __contains__(self, key: str) -> bool:
        return self.text(key).lower() not in ("", "nan")

    def text(self, *keys: str) -> str:
        """Return the values of the keys that are present, as one string."""
        values = (self.cards.get(key) for key in keys)
        return " ".join(str(value).strip() for value in values if value is not None)

    def number(self, key: str, default: float | None = None) -> float:
        """Return a finite number. A key without a default must be present."""
        if key not in self:
            if default is None:
                raise MagnetogramError(f"the header lacks {key}")
            return default
        if (number := or_none(parse_number, self.text(key))) is None:
            raise MagnetogramError(f"the header's {key} is {self.text(key)!r}, not a number")
        return number

    @property
    def instrument(self) -> str | None:
        """ADAPT, GONG, HMI or MDI."""
        names = self.text("MODEL", "TELESCOP", "INSTRUME").upper()
        return next((name for name in ("ADAPT", "GONG", "HMI", "MDI") if name in names), None)

    @property
    def from_stanford(self) -> bool:
        """Whether this is an HMI or MDI map, in JSOC's conventions."""
        return self.instrument in ("HMI", "MDI")

    def having(self, **cards: Any) -> "Header":
        """Return a copy with some cards changed."""
        return Header({**self.cards, **cards})


def locate(header: Header, values: Array, stated: Stated) -> tuple[Array, Grid, tuple[Remark, ...]]:
    """Return the pixels of a map of the whole Sun, their grid, and the remarks about it."""
    _refuse_picture(header)
    header, values = _upright(header, values)
    _require_carrington(header, stated)
    header, remarks = _corrected(header, *values.shape)
    step, columns = abs(header.number("CDELT1")), values.shape[1]
    if abs(step * (columns - 1) - 360) < step / 4:
        values, columns = values[:, :-1], columns - 1  # The last column repeats the first.
    spans = math.isclose(step * columns, 360, rel_tol=2e-4)
    if not (spans or stated.grid):
        raise MagnetogramError(_wrong_span(header, columns))

    if stated.left_edge is not None:
        edge = stated.left_edge
    elif spans and ("CRVAL1" in header or not stated.grid):
        edge = _left_edge(header, columns)
    elif others := _other_edges(header, step):
        edge = next(iter(others.values()))[0]
    elif header.number("CRVAL1", 0) == 0:
        edge, remarks = 0.0, (*remarks, _FROM_ZERO)
    else:
        raise MagnetogramError("its header's longitudes do not fit it: give --map-left-edge too")

    if stated.grid:
        return values, Grid(stated.grid, edge), remarks
    spacing = _spacing(header)
    if _rows_lie_on_poles(header, len(values), spacing):
        steps = np.linspace(-1, 1, len(values))
        latitudes = np.degrees(np.arcsin(steps)) if spacing == "sine" else 90 * steps
        longitudes = edge + (np.arange(columns) + 0.5) * 360 / columns
        return *from_nodes(values, longitudes, latitudes), remarks
    return values, Grid(spacing, edge), remarks


def _refuse_picture(header: Header) -> None:
    axis = header.text("CTYPE1").upper()
    of_disk = not axis and any(key in header for key in _DISK_KEYS)
    if of_disk or axis.startswith(_SKY_AXES):
        raise MagnetogramError(
            f"it is a full-disk image, a patch or another picture (CTYPE1 is {axis or 'absent'}): "
            f"use a synoptic map of the whole Sun in Carrington longitude"
        )


def _require_carrington(header: Header, stated: Stated) -> None:
    axis = header.text("CTYPE1").upper()
    if axis in ("CRLN-CEA", "CRLN-CAR") or axis.startswith("CARRINGTON"):
        return
    if axis in ("HGLN-CEA", "HGLN-CAR"):
        if stated.left_edge is None:
            raise MagnetogramError(
                "its longitudes are Stonyhurst: reproject it to Carrington, "
                "or give the Carrington longitude of its left edge with --map-left-edge"
            )
    elif axis.startswith(("CRLN-", "HGLN-")):
        raise MagnetogramError(f"its projection is {axis}: reproject it to CRLN-CEA or CRLN-CAR")
    elif not (stated.grid or (header.instrument == "ADAPT" and axis in ("LONG", ""))):
        raise MagnetogramError(
            f"its header states no Carrington grid (CTYPE1 is {axis or 'absent'}). If it covers "
            f"the whole Sun, give {_STATE_ROWS} (Kitt Peak's maps are in sine latitude), "
            f"and --map-left-edge unless it begins at longitude 0"
        )


def _wrong_span(header: Header, columns: int) -> str:
    if not (step := abs(header.number("CDELT1"))):
        return f"the header lacks CDELT1: give {_STATE_ROWS}"
    span = f"its {columns} columns of {step:g}° (CDELT1) span {step * columns:g}° of longitude"
    if "HARPNUM" in header:
        return (
            f"it is a patch, as {span}: give it as --vector-map, "
            f"and a map of the whole Sun as --magnetogram"
        )
    if abs(2 * header.number("CRPIX1", 0) * step - 360) <= 2 * step:
        return (
            f"the header contradicts the data: {span}, as it was written for {360 / step:.0f} "
            f"columns. If the map was rebinned from the whole Sun, give {_STATE_ROWS}"
        )
    return f"{span}, not 360°: {_PATCH}"


def _left_edge(header: Header, columns: int) -> float:
    step = math.copysign(360 / columns, header.number("CDELT1"))
    edge = header.number("CRVAL1") % 360 + (0.5 - header.number("CRPIX1")) % columns * step
    if step < 0:
        # Carrington time falls as longitude grows: the sign changes, and the data is not flipped.
        edge = -edge
    for key, (other, tolerance) in _other_edges(header, abs(step)).items():
        if abs(signed(other - edge)) > tolerance:
            raise MagnetogramError(
                f"the header contradicts itself: {key} puts the left edge at longitude "
                f"{other % 360:g}, but CRVAL1 and CRPIX1 put it at {edge % 360:g}. "
                f"Give the right one with --map-left-edge"
            )
    return edge


def _other_edges(header: Header, width: float) -> dict[str, tuple[float, float]]:
    """Return the left edge by each redundant key, and how closely it must agree."""
    edges = {key: (header.number(key), _EDGE_TOLERANCE) for key in _EDGE_KEYS if key in header}
    if header.instrument == "ADAPT" and header.number("LNGTYPE", -1) == 0:
        edges["LNGTYPE"] = 0.0, _EDGE_TOLERANCE
    if header.from_stanford and "LON_LAST" in header:
        # The centre of the first column as JSOC wrote it, which sunpy's resampling leaves as it is.
        half = max(width, abs(header.number("LON_STEP", 0))) / 2
        edges["LON_LAST"] = -header.number("LON_LAST") - half, half + _EDGE_TOLERANCE
    return edges


def _spacing(header: Header) -> RowSpacing:
    axis = header.text("CTYPE2", "CUNIT2").upper()
    if "CEA" in axis or "SIN" in axis or header.number("LATTYPE", 0) == 1:
        return "sine"
    if axis.startswith(("CRLT-CAR", "HGLT-CAR", "LAT")) or header.instrument == "ADAPT":
        return "degrees"
    raise MagnetogramError(
        f"its latitude axis is unknown (CTYPE2 is {header.text('CTYPE2')!r}): give {_STATE_ROWS}"
    )


def _rows_lie_on_poles(header: Header, rows: int, spacing: RowSpacing) -> bool:
    """Return whether the outer rows' centres are the poles. If not, their edges must be."""
    step = header.number("CDELT2")
    # The FITS standard gives a step in sine times 180/π, over PV2_1; observatories leave that out.
    standard = math.degrees(2) / (header.number("PV2_1", 1) or 1)
    spans = (2, standard) if spacing == "sine" else (180,)
    error, count = min((abs(step * n / span - 1), n) for span in spans for n in (rows, rows - 1))
    if error > 1e-3:
        raise MagnetogramError(
            f"its {rows} rows of {step:g} (CDELT2) do not run from the south pole to the "
            f"north pole: {_PATCH}"
        )
    equator = header.number("CRPIX2") - header.number("CRVAL2", 0) / step
    if abs(equator - (rows + 1) / 2) > 0.25:
        raise MagnetogramError(
            f"CRPIX2 and CRVAL2 put the equator at row {equator:g} of {rows}: {_PATCH}"
        )
    return count < rows


def _upright(header: Header, values: Array) -> tuple[Header, Array]:
    """Return the header and the pixels with longitude along the rows, and both axes growing.

    A step that the header lacks is 0. CDELT1 stays negative where the axis is Carrington time.
    """
    steps = _steps(header)
    if header.text("CTYPE1").upper().startswith(("CRLT", "HGLT", "LAT", "SINE")):
        header, steps = _swapped(header, "CTYPE", "CUNIT", "CRVAL"), steps[::-1]
        header = header.having(PV2_1=header.cards.get("PV1_1"))
    if abs(steps[0, 1]) > abs(steps[0, 0]):
        header, steps, values = _swapped(header, "CRPIX"), steps[:, ::-1], values.T
    if max(abs(steps[0, 1]), abs(steps[1, 0])) > _SKEW * np.abs(steps).max():
        raise MagnetogramError(
            "its axes are turned against the Sun's equator (CROTA2, PC or CD): "
            "reproject it to a Carrington map with north up"
        )
    for axis, step in enumerate(steps.diagonal(), 1):
        degrees = _degrees_per(header.text(f"CUNIT{axis}"))
        cards = {f"CDELT{axis}": step * degrees}
        if f"CRVAL{axis}" in header:
            cards[f"CRVAL{axis}"] = header.number(f"CRVAL{axis}") * degrees
        if step < 0 and not (axis == 1 and _counts_carrington_time(header)):
            cards[f"CDELT{axis}"] *= -1
            if f"CRPIX{axis}" in header:
                cards[f"CRPIX{axis}"] = values.shape[-axis] + 1 - header.number(f"CRPIX{axis}")
            values = np.flip(values, -axis)
        header = header.having(**cards)
    return header, values


def _counts_carrington_time(header: Header) -> bool:
    """Whether the first axis is 360° for each rotation less the longitude, as in JSOC's maps."""
    named = "TIME" in header.text("CTYPE1").upper()
    return named or header.from_stanford or header.number("CRVAL1", 0) > 720


def _steps(header: Header) -> Array:
    """Return how each coordinate grows from one pixel to the next, along each of the pixel axes."""
    cards = {key: header.number(key) for key in (*_MATRIX_KEYS, "CROTA2") if key in header}
    steps = {key: header.number(key) for key in ("CDELT1", "CDELT2") if key in header}
    # IRAF adds a unit CD matrix to every image, whatever its CDELT.
    if steps and [cards.get(key, 0) for key in _MATRIX_KEYS[:4]] == [1, 0, 0, 1]:
        cards = {key: value for key, value in cards.items() if not key.startswith("CD")}
    # With its pole at the south, the projection is upside down.
    sign = -1 if header.number("LATPOLE", 90) < 0 else 1
    if not any(cards.values()):
        return sign * np.diag([steps.get("CDELT1", 0.0), steps.get("CDELT2", 0.0)])

    from astropy.wcs import WCS

    # The other cards stay out, as the observatories' are not all standard.
    linear = {"CTYPE1": "CRLN-CAR", "CTYPE2": "CRLT-CAR", **steps, **cards}
    try:
        with warnings.catch_warnings(action="ignore"):
            return sign * np.array(WCS(linear).pixel_scale_matrix)
    except ValueError:
        raise MagnetogramError("the header is damaged: its PC or CD matrix is singular") from None


def _swapped(header: Header, *names: str) -> Header:
    pairs = ((f"{name}{axis}", f"{name}{3 - axis}") for name in names for axis in (1, 2))
    return header.having(**{key: header.cards.get(other) for key, other in pairs})


def _degrees_per(unit: str) -> float:
    """Return the size of a unit of angle. Anything else, such as "Sine Latitude", counts as 1."""
    from astropy import units

    with suppress(ValueError, ArithmeticError, units.UnitsError):
        return float(units.Unit(unit.lower()).to(units.deg))
    return 1.0


def _corrected(header: Header, rows: int, columns: int) -> tuple[Header, tuple[Remark, ...]]:
    """Return a header without the misprints of JSOC's small maps, and a note on each.

    A small map is a full one with 5 columns, and 4 rows (HMI) or 3 (MDI), averaged into each of
    720×360 pixels. The first five columns of HMI's full map lie at 0.1° to 0.5°, so the small
    map's first is at 0.3°. Each misprint is known by its share of the whole map's size, which a
    change of resolution leaves as it is.
    """
    if not header.from_stanford:
        return header, ()
    cards, remarks = dict(header.cards), []
    span = header.number("CDELT2", 0) * rows
    # The usual repair of these headers multiplies the step by 180/π, misprint and all.
    if any(math.isclose(span, wrong, rel_tol=1e-3) for wrong in (2.5, math.degrees(2.5))):
        cards["CDELT2"] = header.number("CDELT2") / 1.25
        remarks.append(_ROW_STEP)
    if _is_misplaced(header.number("CRPIX2", 0), rows, 360):
        cards["CRPIX2"] = (rows + 1) / 2
    pixel, time = header.number("CRPIX1", 0), header.number("CRVAL1", 0)
    if _is_misplaced(pixel, columns, 720) and math.isclose(time % 360, 179.75, abs_tol=1e-3):
        cards |= {"CRPIX1": pixel + 0.4 * columns / 720, "CRVAL1": time + 0.25}
        remarks.append(_REFERENCE)
    return Header(cards), tuple(remarks)


def _is_misplaced(pixel: float, size: int, small_size: int) -> bool:
    """Whether a reference pixel lies half of a small map's pixel short of the middle."""
    return math.isclose(((size + 1) / 2 - pixel) * small_size / size, 0.5, abs_tol=0.01)
