"""Dates and times: as people type them, and as the pipeline holds them, in UTC without a zone.

The standard library reads a clock and its zone, and sunpy the forms of solar archives. This layer
only knows the other ways to write a date, and refuses those that have two readings.
"""

import re
import warnings
from datetime import UTC, date, datetime, time, timedelta
from typing import TYPE_CHECKING, Any

from tdgen import TdgenError

from .text import plain, quoted

if TYPE_CHECKING:
    from astropy.time import Time


def as_utc(time: "datetime | Time") -> datetime:
    """Return a datetime or one astropy Time in UTC. A datetime with no zone is in UTC already."""
    if isinstance(time, datetime):
        return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time

    from astropy.time import Time
    from astropy.utils import iers

    if not (isinstance(time, Time) and time.isscalar):
        raise TdgenError(f"a time is a datetime or one astropy Time, not {type(time).__name__}")
    # A new leap second is not worth a download, or a warning that one is due.
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings(action="ignore"):
        utc: datetime = time.utc.to_datetime(leap_second_strict="silent")
    return utc


def at_noon(when: date) -> datetime:
    """Return a bare date's 12:00, and a time as it is."""
    return when if isinstance(when, datetime) else datetime.combine(when, time(12))


def tai_less_utc(time: datetime) -> timedelta:
    """Return the leap seconds up to a time, from erfa's table, which needs no network."""
    import erfa

    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        return timedelta(seconds=round(erfa.dat(time.year, time.month, time.day, 0.0)))


def describe_span(span: timedelta) -> str:
    """Return the length of a span in hours or in days.

    >>> describe_span(timedelta(hours=-60))
    '2.5 days'
    """
    hours = abs(span) / timedelta(hours=1)
    return f"{hours:.1f} hours" if hours < 48 else f"{hours / 24:.1f} days"


def describe_lead(time: datetime, other: datetime, name: str = "the event") -> str:
    """Return how long before or after another time, which has a name, a time is."""
    return f"{describe_span(time - other)} {'after' if time > other else 'before'} {name}"


_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_NAME = r"(?P<month>[a-z]{3,9})\.?"
_DATES = (
    r"(?:sol)?(?P<year>\d{4})[-/. _](?P<month>\d\d?)[-/. _](?P<day>\d\d?)(?!\d)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    rf"(?P<year>\d{{4}})[-/. ]?{_NAME}[-/ ]?{_DAY}(?!\d)",
    rf"{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?(?P<year>\d{{4}}|\d\d)(?![\d:])",
    rf"{_NAME}[-/ ]?{_DAY},?[-/ ](?P<year>\d{{4}})(?!\d)",
    # Wherever dates are written with points, the day comes first.
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})(?!\d)",
    r"(?P<either>\d\d?)[-/ ](?P<other>\d\d?)[-/ ](?P<year>\d{4})(?!\d)",
)
_CLOCK = (
    r"(?:(?:,? (?:at )?|[t_])?"
    r"(?P<hour>\d\d|\d(?=[:h]))[:h]?(?P<minute>\d\d)"
    r"(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?:utc?|gmt)? ?(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?"
    r")?(?:[ _]?\(?(?:z|utc?|gmt)\)?)?"
)
# JSOC's times in TAI, and the day of the year.
_ARCHIVAL = r"\d{4}\.\d\d\.\d\d_\d\d:\d\d(:\d\d)?_tai|\d{4}:\d{3}:\d\d:\d\d:\d\d(\.\d+)?"
_TIME_OF_DAY = r"(?:\d\d?:\d\d(?::\d\d(?:\.\d+)?)?|\d{4}(?:\d\d)?)"
_RANGE = re.compile(
    rf"(?P<first>.{{6,}}?[ t_](?P<start>{_TIME_OF_DAY})(?P<zone> ?(?:z|utc?|gmt))?)"
    rf"(?P<dash> ?- ?| ?/ ?| to )(?P<end>{_TIME_OF_DAY})(?P<closing> ?\(?(?:z|utc?|gmt)\)?)?"
)
# The zones behind UTC. Those that are ahead have a plus sign, so they never look like a range.
_BEHIND = re.compile(r"(0?\d|1[0-2]):?[03]0")
_LONGEST_FLARE = timedelta(hours=6)
_FARTHEST_ZONE = timedelta(hours=14)
_YEARS = range(1900, 2200)


def parse_time(value: Any) -> datetime | date:
    """Return a time in UTC with no zone attached, or a date where no time of day is given.

    The value is text, a date, a datetime or an astropy Time. A range of times gives its start.

    >>> parse_time("11-Apr-2013 08:55 +02:00")
    datetime.datetime(2013, 4, 11, 6, 55)
    """
    if hasattr(value, "jd1"):
        value = as_utc(value)
    moment = value if isinstance(value, date) else _from_text(str(value))
    if moment.year not in _YEARS:
        raise TdgenError(f"{quoted(value)} is not between the years {_YEARS[0]} and {_YEARS[-1]}")
    return as_utc(moment) if isinstance(moment, datetime) else moment


def parse_time_or_rotation(value: Any) -> datetime | date | int:
    """Return a time as `parse_time` does, or the number of a Carrington rotation.

    >>> parse_time_or_rotation("CR 2154")
    2154
    """
    rotation = re.fullmatch(r"(?:cr ?)?([1-9]\d{0,3})(?:\.0)?", plain(str(value)).lower())
    return int(rotation[1]) if rotation else parse_time(value)


def _from_text(typed: str) -> datetime | date:
    text = plain(typed).lower()
    if re.fullmatch(_ARCHIVAL, text):
        return _by_sunpy(typed)
    if span := _RANGE.fullmatch(text):
        return _start_or_zoned(span, typed)
    return _read(text, typed)


def _by_sunpy(typed: str) -> datetime:
    import sunpy.time

    try:
        return as_utc(sunpy.time.parse_time(plain(typed).upper()))
    except ValueError:
        raise TdgenError(f"{quoted(typed)} is not a date that exists") from None


def _start_or_zoned(span: re.Match[str], typed: str) -> datetime | date:
    """Read 17:21-17:45 as a range and 23:55-0700 as a zone, and refuse what may be either."""
    start, end = _read(span["first"], typed), span["end"]
    if not isinstance(start, datetime):  # What looked like a clock is the year.
        return _read(span[0], typed)
    if span["dash"] not in ("-", " -") or not _BEHIND.fullmatch(end):
        return start
    # A range has both of its ends in one form, and no zone's name before its dash.
    named = span["zone"] and not span["closing"]
    alike = _form(span["start"]) == _form(end) and not named
    stop = datetime.combine(start, time.fromisoformat(end.replace(":", "").zfill(4)))
    in_order = stop > start or stop + timedelta(days=1) - start <= _LONGEST_FLARE
    if not (alike and in_order):
        return _read(span[0], typed)
    if span["closing"] or stop.time() == time():
        return start
    raise TdgenError(
        f"{quoted(typed)} is ambiguous: write {start:%Y-%m-%dT%H:%M} if it is a range of times, "
        f"or {parse_time(_read(span[0], typed)):%Y-%m-%dT%H:%M} if it ends in a time zone"
    )


def _form(clock: str) -> tuple[int, int]:
    """Return what tells 06:55, 06:55:00, 0655 and 065500 apart."""
    return clock.count(":"), len(clock.rpartition(":")[2])


def _read(text: str, typed: str) -> datetime | date:
    matches = (re.fullmatch(_WEEKDAY + form + _CLOCK, text) for form in _DATES)
    if match := next(filter(None, matches), None):
        try:
            day = _day(match.groupdict(), typed)
            return datetime.combine(day, _clock(match.groupdict())) if match["hour"] else day
        except TdgenError:
            raise
        except ValueError as error:
            raise TdgenError(f"{quoted(typed)} is not a date: {error}") from None
    if re.match(r"\d\d?[-/.]\d\d?[-/.]\d\d(?!\d)", text):
        raise TdgenError(f"{quoted(typed)} is ambiguous: write the date as YYYY-MM-DD")
    if re.fullmatch(r"\d{5}([.,]\d+)?|24\d{5}([.,]\d+)?", text):
        raise TdgenError(
            f"{quoted(typed)} looks like a count of days, as a spreadsheet's or a Julian date is: "
            f"write or format it as a date such as 2013-04-11T06:55"
        )
    raise TdgenError(f"{quoted(typed)} is not a date such as 2013-04-11 or 2013-04-11T06:55")


def _day(parts: dict[str, str], typed: str) -> date:
    year = int(parts["year"])
    if len(parts["year"]) == 2:  # 11-Apr-13, as SolarSoft and spreadsheets write it.
        year += 1900 if year >= 69 else 2000
    if "month" in parts:
        return date(year, _month(parts["month"]), int(parts["day"]))
    low, high = sorted((int(parts["either"]), int(parts["other"])))
    if low != high <= 12:
        readings = f"{date(year, low, high)} or {date(year, high, low)}"
        raise TdgenError(f"{quoted(typed)} is ambiguous: write {readings}")
    return date(year, low, high)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    for number, name in enumerate(_MONTHS, 1):
        if name.startswith(text):
            return number
    raise ValueError(f"no month is called {text!r}")


def _clock(parts: dict[str, str]) -> time:
    hour = int(parts["hour"])
    if parts["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("with AM or PM, the hour must be in 1..12")
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    clock = f"{hour:02}:{parts['minute']}:{parts['second'] or '00'}.{parts['fraction'] or 0}"
    if parts["sign"]:
        clock += f"{parts['sign']}{parts['hours']:0>2}:{parts['minutes'] or '00'}"
    moment = time.fromisoformat(clock)
    if abs(moment.utcoffset() or timedelta()) > _FARTHEST_ZONE:
        raise ValueError("no time zone is so far from UTC")
    return moment
