"""The text files of SWMF and WSO: harmonics, and maps.

SWMF's files have five lines of header: a description; the step, the time and the numbers of
dimensions, parameters and variables; the size of each dimension; the parameters, if there are
any; and the names of all.

The older layout of harmonics, which WSO made and SWMF took over, has free text before the heading
`l m g(uT) h(uT)`. That heading never changes: the unit is on the line `Units:`. The map's middle
is a Carrington time such as CT2135:206, a rotation and a longitude, and φ = 0 lies 180° east of it.
"""

import math
import re
import warnings
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import numpy as np

from tdgen import MAX_ORDER, Array, Harmonics, MagnetogramError

from .._support.earth import sub_earth
from .._support.remarks import Remark, note, warning
from .._support.text import or_none, parse_number
from .dating import Schedule, chart_from, header_time
from .limits import check_shape, check_strength, doubt_strength
from .magnetogram import Magnetogram, Stated, with_remarks
from .pixels import Grid, are_sine_rows, from_nodes, from_pixels

_HEADER = re.compile(
    rb"(.*\n){3,4}[ \t]*(n\s+m\s+g\s+h|lon\w*\s+lat\w*\s+br)(?=\s).*\n", re.IGNORECASE
)
# The names that SWMF's converters have given to each parameter.
_SHIFT = re.compile(r"dlon\w*|lon\w*(0|shift)|phi(shift|offset)")
_ROTATION = re.compile(r"i?cr(number)?|i?car\w*rot\w*")
_WHOLE_ROTATION = re.compile(r"\b(syn|synoptic|integral)\b", re.IGNORECASE)
_SNAPSHOT = re.compile(r"hourly|daily|synchronic|adapt", re.IGNORECASE)
_NO_SHIFT = warning(
    "map_longitudes_assumed",
    "The file names no shift in longitude, so its longitudes are taken to be Carrington's. "
    "That is wrong for a map that begins elsewhere, as GONG's hourly ones do: give "
    "--map-left-edge.",
)

_OLD_HEADING = re.compile(rb"^[ \t]*[ln][ \t]+m[ \t]+g\b.*\bh\b.*\n", re.MULTILINE | re.IGNORECASE)
_ORDER = re.compile(r"order\s*[=:]\s*(\d{1,9})", re.IGNORECASE)
# SWMF's format cuts "CT" to "C". Its oldest converter wrote "center=CT…:180" for every map.
_MIDDLE = re.compile(r"(Centered|Central)\s*[=:]\s*CT?\s*(\d{1,4}):\s*(\d{1,3}(?:\.\d+)?)")
_ANY_ROTATION = re.compile(r"=\s*CT?\s*(\d{4}):")
# SWMF's converter puts φ = 0 at the centre of the first column, but names the map's edge.
_HALF_COLUMN = 0.5
_STATE_IT = "give the Carrington longitude of φ = 0 with --map-left-edge"


@dataclass(frozen=True)
class _Table:
    """A file's header and its rows. `notes` and `parameters` are by their names in lowercase."""

    description: str
    notes: dict[str, str]
    time: float
    sizes: tuple[int, ...]
    parameters: dict[str, float]
    width: int
    holds_harmonics: bool
    rows: bytes

    def parameter(self, names: re.Pattern[str]) -> float | None:
        return next((v for name, v in self.parameters.items() if names.fullmatch(name)), None)

    @property
    def unit(self) -> str:
        bracket = re.search(r"\bBr\s*\[(.*?)\]", self.description)
        return self.notes.get("magunit", bracket[1] if bracket else "")


def read_swmf(content: bytes, stated: Stated) -> Magnetogram | None:
    """Return the harmonics or the map in a file, or None if its header names other columns."""
    if not (header := _HEADER.match(content[:8192])):
        return None
    table = _read_table(content, header.end())
    gauss, remarks = stated.scale(table.unit)
    shift = table.parameter(_SHIFT)
    if shift is None and stated.left_edge is None:
        remarks += (_NO_SHIFT,)
    if table.holds_harmonics:
        stated.refuse_grid("harmonics have no grid")
        shift = (shift or 0.0) if stated.left_edge is None else stated.left_edge
        facts = _facts(table, shift) | {"kind": "SWMF harmonics"}
        return _from_coefficients(table.rows, _order(table), gauss, shift, remarks, **facts)
    values, grid = _read_pixels(table)
    edge = grid.left_edge + (shift or 0) % 360 if stated.left_edge is None else stated.left_edge
    facts = _facts(table, shift or 0.0) | {"kind": "SWMF map"}
    return from_pixels(gauss * values, Grid(stated.grid or grid.spacing, edge), remarks, **facts)


def _read_table(content: bytes, end: int) -> _Table:
    description, *lines, names = content[:end].decode(errors="replace").split("\n")[:-1]
    pairs = re.findall(r"(\w+)\s*=([^;]*)", description)
    notes = {name.lower(): value.strip() for name, value in pairs}
    counts, sizes, parameters = [*([_number(w) for w in line.split()] for line in lines), []][:3]
    if len(counts) != 5 or len(sizes) != 2 or len(parameters) != counts[3]:
        raise MagnetogramError("the SWMF header is damaged, or lacks the shift in longitude")
    words = names.lower().split()
    harmonics = words[0] == "n"
    width = 4 if harmonics else 2 + max(int(counts[4]), 1)
    # A file that leaves its parameters unnamed has them in today's order.
    usual = ["norder", "cr", "dlon"] if harmonics else ["longitudeshift", "cr"]
    named = dict(zip(words[width:] or usual, parameters, strict=False))
    shape = tuple(map(int, sizes))
    return _Table(description, notes, counts[1], shape, named, width, harmonics, content[end:])


def _number(word: str) -> float:
    if (number := or_none(parse_number, word)) is None:
        raise MagnetogramError(f"the SWMF header has {word[:20]!r} where a number belongs")
    return number


def _order(table: _Table) -> int:
    order, count = int(next(iter(table.parameters.values()), 0)), math.prod(table.sizes)
    if order < 1 or count != (order + 1) * (order + 2) // 2:
        raise MagnetogramError(
            f"the header contradicts itself: {count} rows do not make harmonics of order {order:g}"
        )
    return order


def _read_pixels(table: _Table) -> tuple[Array, Grid]:
    shape = table.sizes[::-1]
    check_shape(shape)
    rows = _read_rows(table.rows, math.prod(shape), table.width)
    longitudes, latitudes, values = rows.T[:3].reshape(3, *shape)
    for name, nodes, axis in (("longitudes", longitudes, 0), ("latitudes", latitudes, 1)):
        if not (np.ptp(nodes, axis=axis) < 0.01).all():
            raise MagnetogramError(f"its {name} do not make a grid: the file is damaged")
    longitudes, latitudes = longitudes[0], latitudes[:, 0]
    # SWMF's converter labels its outer rows a quarter of a row from the poles, not half a row.
    # The pixels are those of the FITS map all the same.
    if are_sine_rows(latitudes, gap=0.25):
        latitudes = np.degrees(np.arcsin((2 * np.arange(shape[0]) + 1) / shape[0] - 1))
    return from_nodes(values, longitudes, latitudes)


def _facts(table: _Table, shift: float) -> dict[str, Any]:
    """Return what the header says about the map that the file was made from."""
    notes = table.notes
    # Older files name the product in free text.
    origin = notes.get("magnetogramtype", table.description.partition("=")[0])
    whole = _WHOLE_ROTATION.search(origin) and not _SNAPSHOT.search(origin)
    date = header_time(notes.get("magnetogramdate", notes.get("mapdate", "")))
    time = None if whole else date
    rotation = table.parameter(_ROTATION)
    schedule = Schedule()
    if rotation is not None and 1 <= rotation <= 9999:
        # Older files keep the fraction in the rotation's number, newer ones in the time.
        rotation += table.time if rotation.is_integer() and 0 < table.time < 1 else 0.0
        schedule = schedule if whole else chart_from(shift, rotation)
    else:
        rotation = sub_earth(time).rotation if time else None
    factor, offset = _number(notes.get("brfactor", "1")), _number(notes.get("brmin", "0"))
    return {
        "time": time,
        "rotation": rotation,
        "intensified": (factor, offset) if factor > 1 or offset > 0 else None,
        "synthetic": "synthetic" in origin.lower(),
        "_schedule": schedule,
    }


def read_old_harmonics(content: bytes, stated: Stated) -> Magnetogram | None:
    """Return the harmonics in a file, or None if it lacks the heading of the older layout."""
    if not (heading := _OLD_HEADING.search(content[:4096])):
        return None
    stated.refuse_grid("harmonics have no grid")
    text = content[: heading.end()].decode(errors="replace")
    if not (order := _ORDER.search(text)):
        raise MagnetogramError("it is a table of harmonics whose header does not give the order")
    unit = re.search(r"Units:\s*(\S+)", text) or re.search(r"\bg\((\w+)\)", text)
    gauss, remarks = stated.scale(unit[1] if unit else "")

    middle = _MIDDLE.search(text)
    from_wso = middle is not None and middle[1] == "Centered"
    if middle:
        rotation, shift = int(middle[2]), float(middle[3]) - 180 + _HALF_COLUMN * (not from_wso)
    else:
        rotation, shift = int(found[1]) if (found := _ANY_ROTATION.search(text)) else 0, 0.0
    if stated.left_edge is not None:
        shift = stated.left_edge
    elif not middle:
        raise MagnetogramError(
            f"it has SWMF's and WSO's older layout of harmonics, without the line 'Central=' or "
            f"'Centered:' that fixes its longitudes: {_STATE_IT} (0.5 for a whole rotation)"
        )
    elif not from_wso:
        remarks += (_about_swmfs_longitudes(rotation, shift),)
    return _from_coefficients(
        content[heading.end() :],
        int(order[1]),
        gauss,
        shift,
        remarks,
        kind="WSO harmonics" if from_wso else "SWMF harmonics",
        rotation=rotation or None,
        _schedule=chart_from(shift, rotation) if rotation else Schedule(),
    )


def _about_swmfs_longitudes(rotation: int, shift: float) -> Remark:
    text = (
        f"The harmonics are in SWMF's older layout, and φ = 0 is put at longitude {shift % 360:g}°"
    )
    if rotation:
        return note("map_old_harmonics", f"{text}, as is right for a map with columns of 1°.")
    return warning(
        "map_longitudes_assumed",
        f"{text}. The header names no rotation, so that longitude may be only the converter's "
        f"default: check it, and {_STATE_IT}.",
    )


def _read_rows(content: bytes, count: int, width: int) -> Array:
    """Return the `count` rows of `width` numbers that a file's header promises."""
    if content.count(b"\n") + 1 < count:
        raise MagnetogramError(f"the file is truncated: it lacks some of its {count:,} rows")
    stream = BytesIO(content.replace(b"D", b"E"))  # Fortran's exponents
    try:
        with warnings.catch_warnings(action="ignore"):
            rows = np.loadtxt(stream, ndmin=2, max_rows=count + 1, encoding="latin-1")
    except ValueError as error:
        cause = str(error).split(";")[0]
        raise MagnetogramError(f"the table is truncated or damaged ({cause})") from None
    if rows.shape != (count, width):
        raise MagnetogramError(
            f"the table is truncated or damaged: it is not the {count:,} rows "
            f"of {width} numbers that its header says"
        )
    return rows


def _from_coefficients(
    table: bytes, order: int, gauss: float, shift: float, remarks: tuple[Remark, ...], **facts: Any
) -> Magnetogram:
    """Return the magnetogram of rows n, m, g, h, whose φ is the longitude less `shift`."""
    if not 1 <= order <= MAX_ORDER:
        raise MagnetogramError(f"its order {order} is not between 1 and the limit of {MAX_ORDER}")
    n, m = np.tril_indices(order + 1)
    rows = _read_rows(table, len(n), 4)
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    if not (np.array_equal(rows[:, :2].T, (n, m)) and np.isfinite(rows).all()):
        raise MagnetogramError(f"the table lacks a finite g and h for each n and m up to {order}")
    g, h = coefficients = np.zeros((2, order + 1, order + 1))
    coefficients[:, n, m] = gauss * rows[:, 2:].T
    check_strength(coefficients)
    field = Harmonics(g, h).rotated(shift % 360)
    return with_remarks(Magnetogram(field, **facts), remarks + doubt_strength(field))
