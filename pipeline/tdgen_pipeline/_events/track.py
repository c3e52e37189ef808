"""A CME's heights against time: CDAW's .yht files, GCS fits, and plain tables."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from statistics import fmean, linear_regression, median
from typing import Any

import tdgen
from tdgen import TdgenError

from .._support.dates import parse_time
from .._support.earth import signed, stonyhurst_longitude
from .._support.text import or_none, parse_number, plain, quoted, read_text
from . import units
from .locations import Location
from .options import SpeedKind
from .tables import TOTAL
from .tables.cells import is_empty
from .tables.sheets import is_workbook, text_sheets, workbook_sheets

_MOST_BYTES = 10_000_000
_KM_IN_RSUN = 695_700.0
# A file may list several CMEs. The rows of an event's own lie in this span around its time.
_BEFORE, _AFTER = timedelta(hours=3), timedelta(hours=36)
# Each column that is read, as a pattern for the letters of its heading, less its unit.
_COLUMNS = {
    "date": "(obs)?date(obs)?",
    "time": "(obs|elapsed)?(date)?time(obs|stamp)?|t|utc?",
    "height": "(cme|gcs|front|apex|leadingedge|le)?(height|distance|r|h|front)(front|apex)?",
    "longitude": "(cme|gcs)?(lon|long|longitude)",
    "latitude": "(cme|gcs)?(lat|latitude)",
    "half_angle": "(gcs)?(halfangle|alpha)",
    "aspect_ratio": "(gcs)?(aspectratio|ratio|kappa)",
    "speed": "(cme|gcs)?(speed|velocity)",
    "mass": "(cme)?mass",
}
_UNITS = {"height": units.RSUN, "speed": units.SPEED, "mass": units.GRAM}
_UNITS |= dict.fromkeys(("longitude", "latitude", "half_angle"), units.DEGREES)
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}
# What a heading may say beside its name and its unit.
_QUALIFIERS = {
    "sky": "plane.?of.?(the.)?sky|sky(.?plane)?|(?<!de)projected|apparent",
    "radial": "radial|deprojected|3d",
    "carrington": "carrington|carr|hgc",
    "stonyhurst": "stonyhurst|heeq|hgs",
}
# A heading's unit stands in brackets, or ends it. That tells height_km from height_error.
_HEADING = re.compile(
    rf"(?P<name>.*?)(?: ?[(\[](?P<bracketed>.*)[)\]]|[_ ](?P<ending>{'|'.join(_SECONDS)}|utc?"
    r"|r_?s(un)?|R☉|[km]?m|au|arcsec|deg|rad|k?g|k?m[_/]s))?",
    re.IGNORECASE,
)
_WORD = re.compile(
    r"(?i:half angle|aspect ratio|date +time)|[^\s(\[]+ ?[(\[][^][()]*[)\]]"
    r"|\S*\d[-/.]\w+[-/.]\d+ +\d\d?:\d\d\S*(?: UTC?\b)?|\S+"
)
_SETTING = re.compile(r"^\s*#\s*(\w+)\s*[:=]\s*(\S+)", re.MULTILINE)


@dataclass(frozen=True)
class Track:
    """What a file tells of one CME. Whatever it does not tell is None.

    `heights` are the front's distances from the Sun's centre in solar radii, `seconds` after the
    `start`, which is None for elapsed times. `width` is the full angle in space, and `sky_width`
    and `position_angle` are CDAW's. The units are km/s, grams and degrees.
    """

    start: datetime | None
    seconds: tuple[float, ...]
    heights: tuple[float, ...]
    speed: float
    kind: SpeedKind | None
    direction: Location | None = None
    width: float | None = None
    mass: float | None = None
    position_angle: float | None = None
    sky_width: float | None = None


@dataclass(frozen=True)
class _Column:
    index: int
    text: str
    unit: str

    def says(self, qualifier: str) -> bool:
        return bool(re.search(_QUALIFIERS[qualifier], self.text.lower()))


_Row = dict[str, Any]


def read_track(path: Path, when: date | None = None) -> Track:
    """Read the track of the CME that began at a time, or on a date.

    The speed is the median of those that the file states in a column, and else that of a straight
    line through the heights, as CDAW's linear speed is.
    """
    text = "" if is_workbook(path) else read_text(path, _MOST_BYTES)
    sheets = [each.rows for each in (text_sheets(text) if text else workbook_sheets(path))]
    sheets.append([_WORD.findall(plain(line).lstrip("# ")) for line in text.split("\n")])
    try:
        columns, lines = _table(sheets, text.split("\n"))
        rows = _of_event([_row(number, cells, columns) for number, cells in lines], when)
        return _track(rows, columns, text)
    except TdgenError as error:
        raise TdgenError(f"the CME's track {path}: {error}") from None


def _table(
    sheets: list[list[list[Any]]], lines: list[str]
) -> tuple[dict[str, _Column], list[tuple[int, list[Any]]]]:
    """Return the columns of the first way to part the cells that has any, and its numbered rows."""
    comments = {n for n, line in enumerate(lines, 1) if line.lstrip(' \t"').startswith(("#", "`"))}

    def below(rows: list[list[Any]], header: int) -> list[tuple[int, list[Any]]]:
        return [
            (number, cells)
            for number, cells in enumerate(rows[header:], header + 1)
            if number not in comments and re.search(r"\d", str(cells))
            if not (_columns(cells) or TOTAL.fullmatch(plain(str(cells[0]))))
        ]

    for rows in sheets:
        for number, cells in enumerate(rows[:200], 1):
            columns = _columns(cells)
            if columns.keys() & {"date", "time"} and columns.keys() & {"height", "speed"}:
                return columns, below(rows, number)
    for rows in sheets:
        if (numbered := below(rows, 0)) and (columns := _unnamed(numbered[0][1])):
            return columns, numbered
    raise TdgenError(
        "it is not a .yht file, a GCS fit, or a table with columns called time and height"
    )


def _columns(cells: list[Any]) -> dict[str, _Column]:
    """Return the first column that a row names for each role."""
    columns: dict[str, _Column] = {}
    for index, cell in enumerate(cells):
        text = plain(str(cell)).lstrip("# ")
        bare = re.sub("|".join(_QUALIFIERS.values()), "", text, flags=re.IGNORECASE)
        if heading := _HEADING.fullmatch(bare.strip("_ ")):
            name = re.sub(r"[\W_]", "", heading["name"].lower())
            unit = (heading["bracketed"] or heading["ending"] or "").strip(", ")
            for role, form in _COLUMNS.items():
                if re.fullmatch(form, name):
                    columns.setdefault(role, _Column(index, text, unit.replace("km_s", "km/s")))
    return columns


def _unnamed(cells: list[Any]) -> dict[str, _Column]:
    """Return the columns of a table with no header: a date and time, and then a height."""
    roles = {2: ("time", "height"), 3: ("date", "time", "height")}.get(len(cells), ())
    if not (roles and isinstance(or_none(parse_time, " ".join(map(str, cells[:-1]))), datetime)):
        return {}
    return {role: _Column(index, role, "") for index, role in enumerate(roles)}


def _row(number: int, cells: list[Any], columns: dict[str, _Column]) -> _Row:
    """Return a row's values by their roles, in the units of a Track."""
    given = {role: cells[c.index] for role, c in columns.items() if c.index < len(cells)}
    given = {role: cell for role, cell in given.items() if not is_empty(cell)}
    moment = [given.pop(role) for role in ("date", "time") if role in given]
    try:
        row = {role: _number(cell, role, columns[role].unit) for role, cell in given.items()}
        return row | {"time": _time(moment, (columns.get("time") or columns["date"]).unit)}
    except TdgenError as error:
        raise TdgenError(f"row {number}: {error}") from None


def _number(cell: Any, role: str, stated: str) -> float:
    unit = _UNITS.get(role)
    if not (unit and stated) or unit.is_spelt(stated):
        return (unit or units.PURE).read(cell)
    return unit.read(f"{parse_number(cell)} {stated}")


def _time(cells: list[Any], unit: str) -> datetime | float:
    """Return a time in UT, or else the seconds since any start."""
    if unit.lower() in _SECONDS and len(cells) == 1:
        return parse_number(cells[0]) * _SECONDS[unit.lower()]
    if unit and not units.UT.is_spelt(unit):
        raise TdgenError(f"times are read in UT, or in s, min or h, and not in {quoted(unit)}")
    if len(cells) == 2:
        cells = [f"{parse_time(cells[0]):%Y-%m-%d} {cells[1]}"]
    if cells and or_none(parse_number, cells[0]) is not None and not or_none(parse_time, cells[0]):
        raise TdgenError(f"the time {quoted(cells[0])} needs a unit: call its column time (s)")
    if not cells or not isinstance(moment := parse_time(cells[0]), datetime):
        raise TdgenError("it needs a date with a time of day")
    return moment


def _of_event(rows: list[_Row], when: date | None) -> list[_Row]:
    """Return the rows of the event's own CME, in order of time."""
    rows = sorted(rows, key=lambda row: row["time"])
    if not rows:
        raise TdgenError("it has a header but no rows")
    first, last = rows[0]["time"], rows[-1]["time"]
    if not isinstance(first, datetime):
        return rows
    span = f"its times run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
    if when is None:
        if last - first > _BEFORE + _AFTER:
            raise TdgenError(f"{span}, so it holds several CMEs: give the event's time")
        return rows
    start = when if isinstance(when, datetime) else datetime.combine(when, time())
    if own := [row for row in rows if start - _BEFORE <= row["time"] <= start + _AFTER]:
        return own
    raise TdgenError(f"{span}, so it is not of the event of {start:%Y-%m-%d}")


def _track(rows: list[_Row], columns: dict[str, _Column], text: str) -> Track:
    def middle(role: str) -> float | None:
        return median(values) if (values := [row[role] for row in rows if role in row]) else None

    start = rows[0]["time"] if isinstance(rows[0]["time"], datetime) else None
    seen = [row for row in rows if "height" in row]
    seconds = [(row["time"] - start).total_seconds() if start else row["time"] for row in seen]
    heights = [row["height"] for row in seen]
    if odd := [height for height in heights if not 1 <= height <= 250]:
        raise TdgenError(
            f"a height of {odd[0]:g} is not a distance from the Sun's centre in solar radii"
        )
    speed = middle("speed") or _linear_speed(seconds, heights)
    # The heading lines of the two programs that write tracks.
    is_yht = re.search(r"HEIGHT\W+DATE\W+TIME\W+ANGLE\W+TEL", text, re.IGNORECASE)
    is_rt = re.search(r"LON\W+LAT\W+ROT\W+HEIGHT\W+RATIO", text, re.IGNORECASE)
    settings = {key.upper(): or_none(parse_number, value) for key, value in _SETTING.findall(text)}
    direction = _direction(rows, columns, bool(is_rt)) if start else None
    measured = [columns[role] for role in ("height", "speed") if role in columns]
    kind: SpeedKind | None = None
    if is_yht or any(column.says("sky") for column in measured):
        kind = "sky"
    elif direction or any(column.says("radial") for column in measured):
        kind = "radial"
    return Track(
        start=start,
        seconds=tuple(seconds),
        heights=tuple(heights),
        speed=round(speed, 1),
        kind=kind,
        direction=direction,
        width=round(median(widths), 1) if (widths := list(_widths(rows))) else None,
        mass=middle("mass"),
        position_angle=settings.get("FEAT_PA") if is_yht else None,
        sky_width=settings.get("WIDTH") if is_yht else None,
    )


def _linear_speed(seconds: list[float], heights: list[float]) -> float:
    if len(set(seconds)) < 2:
        raise TdgenError("a speed takes heights at two times or more")
    speed = linear_regression(seconds, heights).slope * _KM_IN_RSUN
    if not 1 <= speed <= 1e4:
        raise TdgenError(f"its heights give {speed:.3g} km/s, which is no CME's speed")
    return speed


def _direction(rows: list[_Row], columns: dict[str, _Column], is_rt: bool) -> Location | None:
    """Return the mean direction. Its Stonyhurst longitude does not turn with the Sun."""
    rows = [row for row in rows if row.keys() >= {"longitude", "latitude"}]
    if not rows:
        return None
    column, longitudes = columns["longitude"], [row["longitude"] for row in rows]
    if is_rt or column.says("carrington"):
        longitudes = [stonyhurst_longitude(row["longitude"], row["time"]) for row in rows]
    elif not column.says("stonyhurst") and max(map(abs, longitudes)) > 180:
        raise TdgenError(
            f"its longitudes pass 180° and name no frame: call the column "
            f"'{column.text} (Carrington)' or '{column.text} (Stonyhurst)'"
        )
    if any(abs(row["latitude"]) > 90 for row in rows):
        raise TdgenError("it has a latitude beyond ±90°")
    points = tdgen.to_cartesian(1, longitudes, [row["latitude"] for row in rows])
    _, longitude, latitude = map(float, tdgen.to_spherical([*map(fmean, points.T)]))
    return Location(round(signed(longitude), 1), round(latitude, 1), "stonyhurst")


def _widths(rows: list[_Row]) -> Iterator[float]:
    """Yield each fit's full width: a GCS shell's face on, or a cone's if it has no aspect ratio."""
    for row in rows:
        if "half_angle" in row:
            if not 0 <= (ratio := row.get("aspect_ratio", 0)) <= 1:
                raise TdgenError(f"a GCS shell's aspect ratio lies from 0 to 1, not at {ratio:g}")
            yield 2 * (row["half_angle"] + math.degrees(math.asin(ratio)))
