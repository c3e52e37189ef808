"""Observed eruptions: the shipped catalogue, the events that they apply to, and typical CMEs."""

import csv
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Any, Literal

from tdgen import TdgenError

from .._support.earth import signed, stonyhurst_longitude
from .._support.remarks import Remark, warning
from .._support.resources import shipped
from .event import Event, carrington_footpoints
from .locations import Location, parse_location, separation

SAME_FLARE = timedelta(hours=3)
"""A time this near to an eruption's start names it: a flare's peak and its CME come within that."""
SAME_REGION = 16.0
"""Degrees. Modellers have centred a long filament 15° from its listed place."""

# From the 5th percentile of C flares to the 95th of X flares, in CDAW's catalogue and RibbonDB.
USUAL_MASSES, USUAL_FLUXES, USUAL_ENERGIES = (1.6e14, 3.3e16), (1.1e20, 1.5e22), (8e28, 8.5e32)
# CMEs seldom stray further from their source, in degrees.
_MOST_DEFLECTION = 45.0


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
        highest = 3 * path[2::3].index(max(path[2::3]))
        places["rope_path"] = path[highest], path[highest + 1]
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


def telling_options(event: Event) -> dict[str, Any]:
    """Return the options that tell a table's row from any other.

    Folders and finished batches are named by them. So they leave out what earlier releases did not
    read from the same table: the kind of a list's speed, and the catalogue's direction and width.
    """
    options = event.model_dump(exclude_defaults=True)
    if event.drive != "match":
        options.pop("cme_speed_kind", None)
    for key in ("cme_direction", "cme_width") if (entry := entry_at(event)) else ():
        if entry and getattr(event, key) == getattr(entry.event, key):
            options.pop(key, None)
    return options


def typical_mass(speed: float, kind: str | None) -> float:
    """Return the grams of a typical CME of a speed in km/s.

    The CMEs of C, M and X flares in CDAW's catalogue have median speeds in the sky of 540, 740 and
    1300 km/s, and median masses of 1.4e15, 4.3e15 and 1.1e16 g. This is a square law through their
    middle. A radial speed is 1.3 times that in the sky, on average.

    >>> typical_mass(800, "sky")
    4000000000000000.0
    """
    mass = 4e15 * (speed / (1 if kind == "sky" else 1.3) / 800) ** 2
    return float(f"{min(max(mass, USUAL_MASSES[0]), USUAL_MASSES[1]):.2g}")


def mass_to_match(event: Event) -> float:
    """Return the grams that ``--drive match`` aims at: the observed ones, or else typical ones."""
    if not event.cme_speed:
        raise TdgenError(
            "--drive match needs the CME's speed, which no catalogue or look-up gave: "
            "give --cme-speed or --cme-track"
        )
    return event.cme_mass or typical_mass(event.cme_speed, event.cme_speed_kind)


def about_the_direction(event: Event, time: datetime | None) -> list[Remark]:
    """Return a warning if the CME heads far from its source, or fits it better in another frame."""
    if not (given := event.cme_direction):
        return []
    heading = given.to_carrington(time)
    source = next(iter(given_places(event, time).values()), None) if time else None
    if not source:
        return []
    apart, advice = separation(heading, source), "Check that both are of one eruption."
    seen = Location(round(signed(given.longitude), 2), given.latitude, "stonyhurst")
    other = separation(seen.to_carrington(time), source)
    mistaken = given.frame == "carrington" and other < min(apart - 10, _MOST_DEFLECTION)
    if mistaken:
        advice = (
            f"Numbers are read as Carrington degrees. If yours are Stonyhurst degrees, as DONKI's "
            f"and most GCS fits' are, write --cme-direction {seen}."
        )
    text = f"The CME's direction lies {apart:.0f}° from its source. {advice}"
    return [warning("direction_far_from_source", text)] * (mistaken or apart > _MOST_DEFLECTION)
