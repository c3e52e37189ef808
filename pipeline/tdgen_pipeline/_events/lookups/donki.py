"""DONKI's flares and CMEs, joined into eruptions.

A reply is never trusted: each field is read as a time, a place, a number or an identifier, and
one that is none of these counts as missing. No other text of a reply is kept.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from ..._support.dates import parse_time
from ..._support.text import or_none, parse_number
from ..locations import Location, parse_location, separation
from ..observations import SAME_REGION

_CLASSES = "ABCMX"
# The fastest CMEs on record reach about 3,500 km/s, so far more than that is a misprint.
_FASTEST = 10_000
# The leading edge is the ejecta's own. Older analyses name no feature, and the shock is the last.
_FEATURES = {"LE": 2, "SH": 0}


@dataclass(frozen=True)
class Eruption:
    """A CME with the flares that DONKI links to it, or a flare with no CME.

    `start` is that of the strongest flare, whose identifier comes first in `flare_ids`, or else
    the CME's. `moments` are all the times by which a user may name the eruption. Times are in UTC,
    `speed` is in km/s, and `region` is NOAA's number.
    """

    start: datetime
    moments: tuple[datetime, ...]
    source: Location | None = None
    region: int | None = None
    flare_class: str | None = None
    flare_ids: tuple[str, ...] = ()
    cme_id: str | None = None
    speed: float | None = None

    @property
    def on_disk(self) -> bool:
        """Whether the source is known, and inside the limb."""
        return self.source is not None and abs(self.source.longitude) < 90

    @property
    def name(self) -> str:
        """Such as "X1.0 flare of 2024-05-08 04:37 UT"."""
        kind = f"{self.flare_class or ''} flare".strip() if self.flare_ids else "CME"
        return f"{kind} of {self.start:%Y-%m-%d %H:%M} UT"

    def __str__(self) -> str:
        cme = f"CME of {self.speed:g} km/s" if self.speed else "CME of unknown speed"
        facts = (self.flare_class, self.source or "no source", cme if self.cme_id else "no CME")
        return f"{self.start:%Y-%m-%dT%H:%M} ({', '.join(str(fact) for fact in facts if fact)})"


@dataclass(frozen=True)
class _Activity:
    """A flare or a CME. `links` are the identifiers of the activities that DONKI joins to it."""

    identifier: str
    start: datetime
    peak: datetime | None = None
    source: Location | None = None
    region: int | None = None
    flare_class: str | None = None
    speed: float | None = None
    links: tuple[str, ...] = ()


def is_reply(reply: Any) -> bool:
    """Tell whether parsed JSON is a list of DONKI's flares or CMEs, which may be empty."""
    return isinstance(reply, list) and (not reply or any(_activities(reply, "FLR", "CME")))


def read_eruptions(entries: list[Any]) -> list[Eruption]:
    """Return the eruptions, in order of time, among the entries of FLR and CME replies."""
    flares = {flare.identifier: flare for flare in _activities(entries, "FLR")}
    cmes = {cme.identifier: cme for cme in _activities(entries, "CME")}
    # One kind of reply still tells of the other kind, as an identifier begins with its time.
    flares, cmes = _linked(cmes, "FLR") | flares, _linked(flares, "CME") | cmes
    eruptions: list[Eruption] = []
    lone = dict(flares)
    for name, cme in cmes.items():
        own = [f for f in flares.values() if name in f.links or f.identifier in cme.links]
        eruptions += _by_region(own, cme)
        for flare in own:
            lone.pop(flare.identifier, None)
    eruptions += [_eruption([flare], None) for flare in lone.values()]
    return sorted(eruptions, key=lambda eruption: eruption.start)


def peak_flux(flare_class: str | None) -> float:
    """Return a GOES class in W/m², or 0 for none.

    >>> peak_flux("M5.0")
    5e-05
    """
    return float(f"{flare_class[1:]}e{_CLASSES.index(flare_class[0]) - 8}") if flare_class else 0


def _by_region(flares: list[_Activity], cme: _Activity) -> Iterator[Eruption]:
    """Yield a CME with the flares at its source. A linked flare elsewhere gets no speed from it."""
    home = next((part.source for part in (cme, *_strongest_first(flares)) if part.source), None)
    elsewhere = [flare for flare in flares if _apart(flare.source, home)]
    yield _eruption([flare for flare in flares if flare not in elsewhere], cme)
    for flare in elsewhere:
        yield replace(_eruption([flare], None), cme_id=cme.identifier)


def _apart(first: Location | None, second: Location | None) -> bool:
    places = [(place.longitude, place.latitude) for place in (first, second) if place]
    return len(places) == 2 and separation(*places) > SAME_REGION


def _strongest_first(flares: list[_Activity]) -> list[_Activity]:
    return sorted(flares, key=lambda flare: (-peak_flux(flare.flare_class), flare.start))


def _eruption(flares: list[_Activity], cme: _Activity | None) -> Eruption:
    flares = _strongest_first(flares)
    parts = [*flares, cme] if cme else flares
    return Eruption(
        start=parts[0].start,
        moments=tuple(time for part in parts for time in (part.start, part.peak) if time),
        source=next((part.source for part in parts if part.source), None),
        region=next((part.region for part in parts if part.region), None),
        flare_class=parts[0].flare_class,
        flare_ids=tuple(flare.identifier for flare in flares),
        cme_id=cme.identifier if cme else None,
        speed=cme.speed if cme else None,
    )


def _activities(entries: list[Any], *kinds: str) -> Iterator[_Activity]:
    for entry in _objects(entries):
        kind = "FLR" if "beginTime" in entry or "flrID" in entry else "CME"
        start = _time(entry.get("beginTime" if kind == "FLR" else "startTime"))
        if kind not in kinds or start is None:
            continue
        identifier = _identifier(entry.get("flrID") or entry.get("activityID"))
        flare_class = re.fullmatch(r"[ABCMX]\d\d?(\.\d\d?)?", str(entry.get("classType")), re.ASCII)
        yield _Activity(
            identifier=identifier or f"{start.isoformat()}-{kind}",
            start=start,
            peak=_time(entry.get("peakTime")),
            source=_source(entry.get("sourceLocation")),
            region=_region(entry.get("activeRegionNum")),
            flare_class=flare_class[0] if flare_class else None,
            speed=best_speed(entry.get("cmeAnalyses")),
            links=tuple(
                _identifier(link.get("activityID")) for link in _objects(entry.get("linkedEvents"))
            ),
        )


def _linked(activities: dict[str, _Activity], kind: str) -> dict[str, _Activity]:
    """Return the activities of a kind that others link to, as far as their identifiers tell."""
    links = (link for activity in activities.values() for link in activity.links)
    starts = {link: _time(link.partition(f"-{kind}")[0]) for link in links if f"-{kind}" in link}
    return {link: _Activity(link, start) for link, start in starts.items() if start}


def best_speed(analyses: Any) -> float | None:
    """Return the km/s of the most accurate of a CME's analyses: the leading edge's, the latest."""

    def merit(analysis: dict[str, Any]) -> tuple[bool, int, str]:
        feature = _FEATURES.get(str(analysis.get("featureCode")), 1)
        submitted = str(analysis.get("submissionTime") or "")
        return analysis.get("isMostAccurate") is True, feature, submitted

    ranked = sorted(_objects(analyses), key=merit, reverse=True)
    speeds = (or_none(parse_number, analysis.get("speed")) for analysis in ranked)
    return next((speed for speed in speeds if speed and 0 < speed < _FASTEST), None)


def _objects(value: Any) -> list[dict[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def _time(value: Any) -> datetime | None:
    time = or_none(parse_time, value)
    return time if isinstance(time, datetime) else None


def _source(value: Any) -> Location | None:
    place = or_none(parse_location, str(value))
    return place if place and place.frame == "stonyhurst" else None


def _region(value: Any) -> int | None:
    """Return NOAA's number in full. Since 2002 it is often cut to its last four digits."""
    number = int(or_none(parse_number, value) or 0)
    return number % 10_000 + 10_000 if 0 < number < 20_000 else None


def _identifier(value: Any) -> str:
    """Return an identifier up to the first character that none of DONKI's own has."""
    match = re.match(r"[0-9A-Za-z][0-9A-Za-z:.-]{0,59}", value) if isinstance(value, str) else None
    return match[0] if match else ""
