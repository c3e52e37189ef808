"""The times in maps' headers."""

import re
from contextlib import suppress
from datetime import datetime

from .._support.dates import tai_less_utc

_DATE = re.compile(r"(\d{4})[-./_:](\d\d)[-./_:](\d\d)(?:[T_ ]+(\d\d:\d\d(?::\d\d)?))?")


def header_time(text: str) -> datetime | None:
    """Return an ISO or JSOC time in UTC, to the second, or None if the text is not a time.

    >>> header_time("2018.11.09_12:30:52_TAI")
    datetime.datetime(2018, 11, 9, 12, 30, 15)
    """
    if match := _DATE.match(text.strip()):
        with suppress(ValueError, OverflowError):
            time = datetime.fromisoformat("{}-{}-{}T{}".format(*match.groups("00:00")))
            return time - tai_less_utc(time) if "TAI" in text.upper() else time
    return None
