"""When a map saw each longitude, and how that suits an event."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from .._support.dates import describe_lead, tai_less_utc
from .._support.earth import crossing_time, last_crossing, signed, stonyhurst_longitude, sub_earth
from .._support.remarks import Remark, note, warning

# GONG's and HMI's maps take new data within this many degrees of the central meridian.
IN_VIEW = 60.0
# A source at the edge of that view crossed the central meridian 4.5 days from the event.
STALE = timedelta(days=5)
_STATE_IT = "Give --map-time with the time of the map, or the Carrington rotation that it covers."
NO_TIME = warning(
    "map_time_unknown",
    f"The map gives no time, so it may be far in time from the event. {_STATE_IT}",
)

_DATE = re.compile(r"(\d{4})[-./_:](\d\d)[-./_:](\d\d)(?:[T_ ]+(\d\d:\d\d(?::\d\d)?))?")


@dataclass(frozen=True)
class Schedule:
    """How a product gathers its data."""

    cadence: timedelta = timedelta(hours=6)
    """A nearer map exists for an event further than this from the map's time."""
    last_seen: float = IN_VIEW
    """The Stonyhurst longitude at which the data of a place that is out of view was taken."""
    middle: float | None = None
    """For a chart that does not begin with its rotation, the fractional rotation of its middle."""
    doubtful: bool = False
    """Whether the map's time may be only the date of its coordinates."""


DAILY_FRAME = Schedule(cadence=timedelta(days=1), last_seen=0.0)


def chart_from(left_edge: float, rotation: float) -> Schedule:
    """Return the schedule of a chart whose middle crossed the central meridian in a rotation."""
    if abs(signed(left_edge)) <= 1:
        return Schedule()
    return Schedule(middle=math.floor(rotation) + 1 - (left_edge + 180) % 360 / 360)


def seen_by_snapshot(longitude: float, time: datetime, schedule: Schedule) -> datetime:
    """Return when a map that is kept up to date until a time last saw a longitude."""
    if abs(stonyhurst_longitude(longitude, time)) <= IN_VIEW:
        return time
    return last_crossing(longitude - schedule.last_seen, time)


def seen_by_chart(longitude: float, rotation: float, schedule: Schedule) -> datetime:
    """Return when a map of a whole rotation saw a longitude."""
    if schedule.middle is None:
        return crossing_time(longitude, math.floor(rotation))
    return crossing_time(longitude, _rotation_nearest(longitude, schedule.middle))


def about_snapshot(
    time: datetime, schedule: Schedule, event: datetime, source: tuple[float, datetime] | None
) -> Iterator[Remark]:
    """Yield the remarks on a map of one time. `source` is a longitude, and when it was seen."""
    if schedule.doubtful:
        yield warning(
            "map_reprojected",
            f"The map's header does not say when its data was observed, as happens once sunpy has "
            f"rolled or reprojected it. Its date, {time:%Y-%m-%d %H:%M}, is "
            f"{describe_lead(time, event)}, but the data may be far in time from that. {_STATE_IT} "
            f"In reprojecting, sunpy also stretches the latitudes of JSOC's older small maps of "
            f"HMI and MDI, by 4° at latitude 15°, because their headers are misprinted. If this "
            f"was one of them, give the original file, which tdgen reads rightly.",
        )
        return
    near = abs(event - time) <= schedule.cadence
    if not near:
        yield warning(
            "map_far_in_time",
            f"The map of {time:%Y-%m-%d %H:%M} is far in time from the event: "
            f"{describe_lead(time, event, 'it')}.",
        )
    if source is None:
        return
    longitude, seen = source
    if seen == time:
        if near:
            yield note("map_saw_source", f"{_saw(longitude, seen, event)}.")
        return
    west = stonyhurst_longitude(longitude, time)
    text = (
        f"{_saw(longitude, seen, event)}: at the map's time the source lay {abs(west):.0f}° "
        f"{'west' if west > 0 else 'east'} of the central meridian, out of the map's view."
    )
    if abs(event - seen) <= STALE:
        yield note("map_saw_source", text)
    else:
        again = crossing_time(longitude, _rotation_nearest(longitude, sub_earth(event).rotation))
        advice = (
            f"A map of {again:%Y-%m-%d} has it at the central meridian."
            if again > event
            else "No map from the Earth saw it much nearer to the event."
        )
        yield warning(
            "map_source_stale",
            f"{text} That is far in time, so the region may have changed. {advice}",
        )


def about_chart(
    rotation: float, schedule: Schedule, event: datetime, source: tuple[float, datetime] | None
) -> Iterator[Remark]:
    """Yield the remarks on a map of a whole rotation. `source` is as for `about_snapshot`."""
    own, now = math.floor(rotation), sub_earth(event).rotation
    if source is None:
        if abs(now - (schedule.middle or own + 0.5)) > 0.5:
            yield warning(
                "map_far_in_time",
                f"The map is far in time from the event: it covers Carrington rotation {own}, "
                f"and the event is in rotation {math.floor(now)}.",
            )
        return
    longitude, seen = source
    if abs(event - seen) <= STALE:
        yield note("map_saw_source", f"{_saw(longitude, seen, event)}.")
        return
    best = _rotation_nearest(longitude, now)
    nearest = crossing_time(longitude, best)
    advice = (
        "The region may have changed, and no other rotation's map saw it nearer to the event."
        if nearest == seen
        else f"Use the map of rotation {best}, which saw it {describe_lead(nearest, event)}."
    )
    yield warning(
        "map_source_stale", f"{_saw(longitude, seen, event)}, which is far in time. {advice}"
    )


def _rotation_nearest(longitude: float, rotation: float) -> int:
    """Return the rotation in which a longitude crosses nearest to a fractional rotation."""
    return round(rotation - 1 + longitude % 360 / 360)


def _saw(longitude: float, seen: datetime, event: datetime) -> str:
    return (
        f"The map saw the source's longitude, {longitude % 360:.0f}°, on {seen:%Y-%m-%d %H:%M}, "
        f"{describe_lead(seen, event)}"
    )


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
