"""A row's cells as the options of an event, with the conventions of lists undone."""

import ast
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from operator import attrgetter
from typing import Any, Literal

from tdgen import TdgenError

from ..._support.dates import parse_time
from ..._support.earth import signed
from ..._support.text import decimal_point, or_none, parse_number, plain, quoted
from ..locations import Location, parse_degrees, parse_location
from ..lookups.donki import best_cone
from ..units import ARCSEC, DEGREES
from .columns import CALENDAR, PLACES, TIMES, Heading

Given = dict[Heading, Any]

_THREE_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DIGITS = re.compile(r"(\d{1,6})(\.0)?")
_DECIMAL = re.compile(r"[+-]?\d*(?P<mark>[.,])\d+([eE][+-]?\d+)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d\d?)[-/](\d{4})(?!\d)(.*)")


@dataclass(frozen=True)
class Conventions:
    """A table's decimal `marks`, the `digits` of its clocks, and what comes `first` in its dates.

    `digits` is 0 where no column gives a date for a bare clock to go with. `first` is "day" or
    "month" where some date shows that, as 25/4/2013 does, and none shows the other.
    """

    marks: set[str]
    digits: int
    first: str | None

    @staticmethod
    def of(rows: Iterable[Given], delimiter: str) -> "Conventions":
        marks, digits, firsts, roles = set(), 0, set(), set()
        for heading, cell in (item for row in rows for item in row.items()):
            text = plain(str(cell))
            roles.add(heading.role)
            if heading.role in ("time", "onset") and (clock := _DIGITS.fullmatch(text)):
                digits = max(digits, len(clock[1]))
            elif heading.role in TIMES and (date := _YEAR_LAST.fullmatch(text)):
                firsts |= {part for i, part in ((1, "day"), (2, "month")) if int(date[i]) > 12}
            elif _is_number(heading, cell) and not _THREE_DECIMALS.fullmatch(text):
                marks |= {match["mark"] for match in [_DECIMAL.fullmatch(text)] if match}
        return Conventions(
            marks or {"," if delimiter == ";" else "."},
            digits if roles & {"date", "onset", *CALENDAR} else 0,
            firsts.pop() if len(firsts) == 1 else None,
        )

    def with_year_first(self, cell: Any) -> Any:
        """Return a date such as 4/11/2013 in a form that has one reading, if the table shows it."""
        if not self.first or not (date := _YEAR_LAST.fullmatch(plain(str(cell)))):
            return cell
        day, month = date.group(1, 2) if self.first == "day" else date.group(2, 1)
        return f"{date[3]}-{month:0>2}-{day:0>2}{date[4]}"


def _is_number(heading: Heading, cell: Any) -> bool:
    """Tell whether a cell is text that stands for one number."""
    others = (*TIMES, *PLACES, "map_time", "cme_direction", "longitude", "latitude")
    return isinstance(cell, str) and bool(heading.read_in) and heading.role not in others


_EMPTY = re.compile(r"[-:*]*|/+|n/a|na|nan|nat|<na>|null")
# CDAW marks an uncertain figure with a star, and numbers the footnote of a mass.
_STARRED = re.compile(r"(.*\d)\*+|(.*e[+-]?\d+) ?\*\d", re.IGNORECASE)
_DONKI_ID = re.compile(r"-(CME|FLR)-\d+$")
_REGION_NUMBER = re.compile(r"(?<=\d) ?\( ?\d* ?\)$")
_UNSEEN = re.compile(r".*((back|far)[ -]?side|behind|limb).*|>.*|.*\db\??|[ns]?[ew](9\d|1\d\d)")
# A flare starts before its CME is seen. Times are rough, so it may be listed as a little later.
_ONSET_LAG = timedelta(hours=6)


class UnseenSourceError(Exception):
    """A list says that an eruption began at or behind the limb, where no map shows the field."""


def is_empty(cell: Any) -> bool:
    """Tell whether a cell is blank, or one of the ways in which lists write a missing value."""
    return bool(_EMPTY.fullmatch(plain(str(cell)).lower()))


def options_in(given: Given, conventions: Conventions, faults: list[str]) -> dict[str, Any]:
    """Return a row's options by their keys. Each fault that is added starts with its column."""
    values = {}
    for heading, cell in given.items():
        key = heading.role if heading.rank or heading.role in TIMES else heading.key
        try:
            values[key] = _value(heading, cell, conventions)
        except TdgenError as error:
            faults.append(f"{key}: {error}")
    if any(heading.is_in_the_sky for heading in given) and "cme_speed_kind" not in map(
        attrgetter("role"), given
    ):
        values["cme_speed_kind"] = "sky"
    if parts := [plain(str(values.pop(part))) for part in CALENDAR if part in values]:
        values["date"] = "-".join(part.removesuffix(".0") for part in parts)
    frame = next((heading.frame for heading in given if heading.role == "longitude"), "")
    try:
        values["time"] = _moment(*(values.pop(role, None) for role in TIMES))
    except TdgenError as error:
        faults.append(f"time: {error}")
    pair = [values.pop(role) for role in ("longitude", "latitude") if role in values]
    try:
        if len(pair) == 2:
            values["source"] = _place(pair, "carrington" if frame == "carrington" else "stonyhurst")
        elif pair:
            raise TdgenError("it needs both a longitude and a latitude")
    except TdgenError as error:
        faults.append(f"source: {error}")
    return values


def _value(heading: Heading, cell: Any, conventions: Conventions) -> Any:
    if heading.role in TIMES:
        cell = conventions.with_year_first(cell)
    if heading.role in ("time", "onset"):
        return _clock(cell, conventions.digits)
    marked = heading.role in PLACES and re.search("[nsew]", str(cell).lower())
    if heading.role in PLACES and heading.frame == "helioprojective" and not marked:
        cell = f"{cell} arcsec"
    if heading.role == "source":
        return _source(heading, cell)
    if (
        heading.role == "cme_direction"
        and heading.frame == "stonyhurst"
        and not re.search("[ns]", str(cell).lower())
    ):
        west, north = parse_degrees(cell, "LON,LAT")
        return Location(signed(west), north, "stonyhurst")
    if heading.role in ("longitude", "latitude"):
        return parse_number(decimal_point(cell), DEGREES.pattern)
    if heading.key.replace("_", "") == "cmeanalyses":
        return best_cone(_literal(cell)).speed
    if not _is_number(heading, cell):
        return cell
    if heading.role in ("cme_speed", "cme_mass") and (starred := _STARRED.fullmatch(plain(cell))):
        cell = starred[1] or starred[2]
    if match := _THREE_DECIMALS.fullmatch(plain(cell)):
        # Where the table uses the other mark too, this one may stand between thousands.
        return parse_number(cell, decimal=min(conventions.marks - {match[1]} or conventions.marks))
    return cell


def _literal(cell: Any) -> Any:
    """Return the list in a cell, which pandas saves as Python's text and other programs as JSON."""
    for read in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError):
            return read(cell)
    raise TdgenError(f"{quoted(cell)} is not a list of DONKI's analyses")


def _clock(cell: Any, most_digits: int) -> Any:
    """Return a time with the zeros that it lost as a number, as 655 has, or without DONKI's tag."""
    if not most_digits or not (match := _DIGITS.fullmatch(plain(str(cell)))):
        return _DONKI_ID.sub("", cell.strip()) if isinstance(cell, str) else cell
    if most_digits < 3 and 0 < int(match[1]) < 24:
        readings = f"{match[1]:0>2}:00 or 00:{match[1]:0>2}"
        raise TdgenError(f"{quoted(cell)} is ambiguous: write {readings}")
    return ":".join(re.findall("..", match[1].zfill(6 if most_digits > 4 else 4)))


def _moment(day: Any, clock: Any, onset: Any) -> Any:
    """Return the flare's start if a row gives it, or else the time that its date and time make."""
    moment = _on(day, clock)
    if onset is None or moment is None:
        return moment if onset is None else onset
    if start := or_none(parse_time, onset):
        return start
    seen = parse_time(moment)
    start = parse_time(f"{seen:%Y-%m-%d} {onset}")
    if isinstance(seen, datetime) and isinstance(start, datetime):
        return start + timedelta(days=(seen + _ONSET_LAG - start).days)
    return start


def _on(day: Any, clock: Any) -> Any:
    if day is None or clock is None:
        return day if clock is None else clock
    stated, whole = parse_time(day), or_none(parse_time, clock)
    if isinstance(whole, datetime):
        if whole.toordinal() != stated.toordinal():
            raise TdgenError(f"{quoted(clock)} is not on the row's date, {stated:%Y-%m-%d}")
        return whole
    midnight = isinstance(stated, datetime) and stated.time() == time()  # As spreadsheets add it.
    return f"{f'{stated:%Y-%m-%d}' if midnight else day} {clock}"


def _source(heading: Heading, cell: Any) -> Any:
    text = _REGION_NUMBER.sub("", plain(str(cell)))  # LMSAL writes N09E12 ( 1719 ).
    if _UNSEEN.fullmatch(text.lower()):
        raise UnseenSourceError
    if not heading.rank:
        return text
    text = re.sub(r"^POINT|np\.(int|float)\d+", "", text)
    if text.lower() == "unknown":
        return None
    if re.search(f"[ns]|{ARCSEC}", text.lower()) or heading.frame == "carrington":
        return parse_location(text)
    if heading.frame:
        return _place(text, "stonyhurst")
    parse_location(text)
    raise TdgenError(
        f"{quoted(cell)} could be Stonyhurst or Carrington degrees: write it like N09E12, "
        f"or call the column source for Carrington's"
    )


def _place(pair: Any, frame: Literal["carrington", "stonyhurst"]) -> Location | None:
    longitude, latitude = parse_degrees(pair, "LON,LAT")
    if frame == "carrington":
        return Location(longitude, latitude)
    if abs(longitude) > 180:
        raise TdgenError(f"{longitude:g} is not a Stonyhurst longitude")
    # GOES lists put a flare whose place is unknown at the centre of the disk.
    return Location(longitude, latitude, frame) if longitude or latitude else None
