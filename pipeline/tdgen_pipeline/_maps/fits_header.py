"""A FITS header's values, with its axes in one standard form and its known misprints corrected."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from tdgen import Array, MagnetogramError

from .._support.remarks import Remark, note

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
        try:
            if math.isfinite(number := float(self.text(key))):
                return number
        except ValueError:
            pass
        raise MagnetogramError(f"the header's {key} is {self.text(key)!r}, not a number")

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


def upright(header: Header, values: Array) -> tuple[Header, Array]:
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


def corrected(header: Header, rows: int, columns: int) -> tuple[Header, tuple[Remark, ...]]:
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
