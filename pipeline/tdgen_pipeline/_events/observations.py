"""Observed eruptions: the shipped catalogue, the events that they apply to, and the far side."""

import csv
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Literal

from .._support.earth import signed, stonyhurst_longitude
from .._support.remarks import Remark, warning
from .._support.resources import shipped
from .event import Event, carrington_footpoints
from .locations import Location, parse_location, separation

SAME_FLARE = timedelta(hours=3)
"""A time this near to an eruption's start names it: a flare's peak and its CME come within that."""
SAME_REGION = 16.0
"""Degrees. Modellers have centred a long filament 15° from its listed place."""


@dataclass(frozen=True)
class ObservedHelicity:
    """A helicity's `sign`, +1 or −1, its `source`, and its `evidence` as a noun phrase."""

    sign: Literal[1, -1]
    source: Literal["catalogue", "sharp"]
    evidence: str


def given_places(event: Event, time: datetime) -> dict[str, tuple[float, float]]:
    """Return the Carrington degrees of each option that places an event's flux rope, by its key."""
    places = {}
    if event.source:
        places["source"] = event.source.to_carrington(time)
    if event.center:
        places["center"] = event.center
    if event.footpoints:
        (west, first), (east, second) = carrington_footpoints(event, time)
        middle = west + signed(east - west) / 2
        places["footpoints"] = (middle, (first + second) / 2)
    if path := event.rope_path:
        halfway = len(path) // 6 * 3
        places["rope_path"] = path[halfway], path[halfway + 1]
    return places


def timed(event: Event, seen: datetime | None) -> Event:
    """Give an event the time at which an image saw its flare, if it has none or only that day."""
    return event.replace(time=seen) if seen and event.time in (None, seen.date()) else event


def has_place(event: Event) -> bool:
    """Tell whether an event says where on the Sun it is."""
    return bool(event.source or event.center or event.footpoints or event.rope_path)


def distance_from(event: Event, source: Location, start: datetime) -> float:
    """Return the degrees from an eruption to the farthest place that an event gives, or 0."""
    places = given_places(event, event.time if isinstance(event.time, datetime) else start)
    return max((separation(at, source.to_carrington(start)) for at in places.values()), default=0)


def far_side_warnings(event: Event, time: datetime | None) -> list[Remark]:
    """Return a warning if the event's source, or else its geometry, is hidden from the Earth.

    `time` is the event's, or else the map's, in UTC.
    """
    if time is None:
        return []
    for key, (longitude, latitude) in given_places(event, time).items():
        west = stonyhurst_longitude(longitude, time)
        if round(abs(west), 6) > 90:
            subject = "The footpoints are" if key == "footpoints" else f"The {key} is"
            text = (
                f"{subject} behind the Sun at {time:%Y-%m-%d %H:%M} UT, {abs(west):.0f}° "
                f"{'west' if west > 0 else 'east'} of the central meridian, where no magnetograph "
                f"near the Earth saw the field.{_advice(event, key, longitude, latitude, time)}"
            )
            return [warning("far_side", text)]
    return []


def _advice(event: Event, key: str, longitude: float, latitude: float, time: datetime) -> str:
    """Offer the other reading of two numbers, where that lies on the disk."""
    if key == "source" and event.source and event.source.frame != "carrington":
        return ""
    if abs(signed(longitude)) > 90:
        return " Check the date, and that the longitude is Carrington's."
    seen = Location(round(signed(longitude), 2), round(latitude, 2), "stonyhurst")
    meant = f"write --source {seen}"
    if key != "source":
        meant = f"{seen} is at Carrington longitude {seen.to_carrington(time)[0]:.1f}°"
    return f" Numbers are read as Carrington degrees. If yours are Stonyhurst degrees, {meant}."


@dataclass(frozen=True)
class Entry:
    """A catalogued eruption: its flare's `start`, and its row as an `event`."""

    start: datetime
    source: Location
    event: Event
    helicity: ObservedHelicity | None

    def applies_to(self, event: Event) -> bool:
        """Tell whether every place that an event gives lies in this eruption's region."""
        return distance_from(event, self.source, self.start) <= SAME_REGION


@cache
def catalogue() -> tuple[Entry, ...]:
    """Return the catalogued eruptions."""
    lines = (shipped("data") / "events.csv").read_text(encoding="utf-8").splitlines()
    return tuple(map(_entry, csv.DictReader(line for line in lines if not line.startswith("#"))))


def _entry(row: dict[str, str]) -> Entry:
    evidence = row.pop("notes")
    event, helicity = Event(**row), None
    if event.helicity:
        helicity = ObservedHelicity(1 if event.helicity == 1 else -1, "catalogue", evidence)
    start = datetime.fromisoformat(row["time"])
    return Entry(start, parse_location(row["source"]), event, helicity)


def entry_at(event: Event) -> Entry | None:
    """Return the eruption on an event's date, or near its time, wherever on the Sun it was."""
    for entry in catalogue() if event.catalogue else ():
        if isinstance(event.time, datetime) and abs(entry.start - event.time) <= SAME_FLARE:
            return entry
        if entry.start.date() == event.time:
            return entry
    return None


def needs_lookup(event: Event) -> bool:
    """Tell whether an event gives a date alone, which is not in the catalogue."""
    given = has_place(event) or event.magnetogram or event.archive
    return bool(event.time and event.catalogue and not given and not entry_at(event))
