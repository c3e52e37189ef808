"""DONKI's flares and CMEs, joined into eruptions.

A reply is never trusted: each field is read as a time, a place, a number or an identifier, and
one that is none of these counts as missing. No other text of a reply is kept.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from ..._support.dates import parse_time
from ..._support.earth import signed
from ..._support.text import or_none, parse_number
from ..locations import Location, parse_location, separation
from ..observations import SAME_REGION
from ..options import SpeedKind

_CLASSES = "ABCMX"
# The fastest CMEs on record reach about 3,500 km/s, so far more than that is a misprint.
_FASTEST = 10_000
# The leading edge is the ejecta's own. Older analyses name no feature, and the shock is the last.
_FEATURES = {"LE": 2, "SH": 0}
# A flare peaks, and its CME is seen, within a day of its start. DONKI has misprinted years.
_LATEST = timedelta(days=1)
_KIND = re.compile(r"\d-([A-Z]{3})-\d+$")


@dataclass(frozen=True)
class Eruption:
    """A flare with the CME that followed it, or either of them alone.

    `start` is the flare's, or else the CME's. `flare_ids` has that flare first, and then any others
    that led to the same CME. `moments` are all the times by which a user may name the eruption.
    Times are in UTC, and `region` is NOAA's number. The `speed` in km/s, its kind, the Stonyhurst
    `direction` and the full `width` in degrees are those of the cone that was fitted to the CME.
    """

    start: datetime
    moments: tuple[datetime, ...]
    source: Location | None = None
    region: int | None = None
    flare_class: str | None = None
    flare_ids: tuple[str, ...] = ()
    cme_id: str | None = None
    speed: float | None = None
    speed_kind: SpeedKind = "radial"
    direction: Location | None = None
    width: float | None = None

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


class Cone(NamedTuple):
    """One analysis of a CME, under the names that an `Eruption` has for it."""

    speed: float | None = None
    speed_kind: SpeedKind = "radial"
    direction: Location | None = None
    width: float | None = None


@dataclass(frozen=True, eq=False)
class _Activity:
    """A flare or a CME. `links` are the identifiers of the activities that DONKI joins to it."""

    identifier: str
    start: datetime
    peak: datetime | None = None
    source: Location | None = None
    region: int | None = None
    flare_class: str | None = None
    cone: Cone = field(default_factory=Cone)
    links: tuple[str, ...] = ()


def is_reply(reply: Any) -> bool:
    """Tell whether parsed JSON is a list of DONKI's flares or CMEs, which may be empty."""
    return isinstance(reply, list) and (not reply or any(_activities(reply, "FLR", "CME")))


def is_of_other_kinds(reply: Any) -> bool:
    """Tell whether parsed JSON is a list of DONKI's storms, shocks or the like, and no more."""
    kinds = set(map(_kind, _objects(reply)))
    return bool(kinds) and not kinds & {"FLR", "CME", None}


def read_eruptions(entries: list[Any]) -> list[Eruption]:
    """Return an eruption for each flare, and for each CME that no flare takes, in order of time."""
    flares = {flare.identifier: flare for flare in _activities(entries, "FLR")}
    cmes = {cme.identifier: cme for cme in _activities(entries, "CME")}
    # One kind of reply still tells of the other kind, as an identifier begins with its time.
    flares, cmes = _linked(cmes, "FLR") | flares, _linked(flares, "CME") | cmes
    causes = _causes(flares, cmes)
    local = {cme: _at_source(cme, linked) for cme, linked in causes.items()}
    eruptions, alone = [], dict.fromkeys(cmes.values())
    for flare in flares.values():
        if cme := _cme_of(flare, local):
            eruptions.append(_eruption(flare, cme, local[cme]))
            alone.pop(cme, None)
        else:  # A linked flare in another region was not confined, but gets no speed.
            elsewhere = next((cme.identifier for cme in causes if flare in causes[cme]), None)
            eruptions.append(replace(_eruption(flare), cme_id=elsewhere))
    eruptions += [_eruption(None, cme, local.get(cme, ())) for cme in alone]
    return sorted(eruptions, key=lambda eruption: eruption.start)


def peak_flux(flare_class: str | None) -> float:
    """Return a GOES class in W/m², or 0 for none.

    >>> peak_flux("M5.0")
    5e-05
    """
    return float(f"{flare_class[1:]}e{_CLASSES.index(flare_class[0]) - 8}") if flare_class else 0


def _follows(time: datetime, start: datetime) -> bool:
    return start <= time <= start + _LATEST


def _causes(
    flares: dict[str, _Activity], cmes: dict[str, _Activity]
) -> dict[_Activity, list[_Activity]]:
    """Return the linked flares that began before each CME was seen, the strongest first."""
    pairs = [(flare, cmes.get(link)) for flare in flares.values() for link in flare.links]
    pairs += [(flares[link], cme) for cme in cmes.values() for link in cme.links if link in flares]
    pairs.sort(key=lambda pair: (-peak_flux(pair[0].flare_class), pair[0].start))
    causes: dict[_Activity, list[_Activity]] = {}
    for flare, cme in dict.fromkeys(pairs):
        if cme and _follows(cme.start, flare.start):
            causes.setdefault(cme, []).append(flare)
    return causes


def _at_source(cme: _Activity, flares: list[_Activity]) -> list[_Activity]:
    """Return those of a CME's flares that lie at its source, or else at the strongest of them."""
    home = next((part.source for part in (cme, *flares) if part.source), None)
    return [flare for flare in flares if not _apart(flare.source, home)]


def _apart(first: Location | None, second: Location | None) -> bool:
    places = [(place.longitude, place.latitude) for place in (first, second) if place]
    return len(places) == 2 and separation(*places) > SAME_REGION


def _cme_of(flare: _Activity, causes: dict[_Activity, list[_Activity]]) -> _Activity | None:
    """Return a flare's fastest CME, but not one of a flare that began after its first was seen."""
    cmes = sorted((cme for cme in causes if flare in causes[cme]), key=lambda cme: cme.start)
    own = [cme for cme in cmes if all(other.start <= cmes[0].start for other in causes[cme])]
    return max(own, key=lambda cme: cme.cone.speed or 0, default=None)


def _eruption(
    flare: _Activity | None, cme: _Activity | None = None, causes: Sequence[_Activity] = ()
) -> Eruption:
    """Join a flare and a CME. The CME's other flares stand in for a place that is not given."""
    own = [part for part in (flare, cme) if part]
    others = [other for other in causes if other != flare]
    return Eruption(
        start=own[0].start,
        moments=tuple(time for part in own for time in (part.start, part.peak) if time),
        source=next((part.source for part in own + others if part.source), None),
        region=next((part.region for part in own + others if part.region), None),
        flare_class=own[0].flare_class,
        flare_ids=tuple(each.identifier for each in (flare, *others)) if flare else (),
        cme_id=cme.identifier if cme else None,
        **(cme.cone._asdict() if cme else {}),
    )


def _kind(entry: dict[str, Any]) -> str | None:
    """Return FLR, CME, GST or the like: what an entry's identifier says, or else its fields."""
    for key, value in entry.items():
        if re.fullmatch("[a-z]+ID", key) and (stated := _KIND.search(str(value))):
            return stated[1]
    if entry.keys() & {"flrID", "beginTime"}:
        return "FLR"
    return "CME" if entry.keys() & {"activityID", "cmeAnalyses", "sourceLocation"} else None


def _activities(entries: list[Any], *kinds: str) -> Iterator[_Activity]:
    for entry in _objects(entries):
        kind, peak = _kind(entry), _time(entry.get("peakTime"))
        start = _time(entry.get("beginTime" if kind == "FLR" else "startTime"))
        if kind not in kinds or start is None:
            continue
        identifier = _identifier(entry.get("flrID") or entry.get("activityID"))
        flare_class = re.fullmatch(r"[ABCMX]\d\d?(\.\d\d?)?", str(entry.get("classType")), re.ASCII)
        yield _Activity(
            identifier=identifier or f"{start.isoformat()}-{kind}",
            start=start,
            peak=peak if peak and _follows(peak, start) else None,
            source=_source(entry.get("sourceLocation")),
            region=_region(entry.get("activeRegionNum")),
            flare_class=flare_class[0] if flare_class else None,
            cone=best_cone(entry.get("cmeAnalyses")),
            links=tuple(
                _identifier(link.get("activityID")) for link in _objects(entry.get("linkedEvents"))
            ),
        )


def _linked(activities: dict[str, _Activity], kind: str) -> dict[str, _Activity]:
    """Return the activities of a kind that others link to, as far as their identifiers tell."""
    links = (link for activity in activities.values() for link in activity.links)
    starts = {link: _time(link.partition(f"-{kind}")[0]) for link in links if f"-{kind}" in link}
    return {link: _Activity(link, start) for link, start in starts.items() if start}


def best_cone(analyses: Any) -> Cone:
    """Return the most accurate of a CME's analyses: the leading edge's, the latest."""

    def merit(analysis: dict[str, Any]) -> tuple[bool, int, str]:
        feature = _FEATURES.get(str(analysis.get("featureCode")), 1)
        submitted = str(analysis.get("submissionTime") or "")
        return analysis.get("isMostAccurate") is True, feature, submitted

    ranked = sorted(_objects(analyses), key=merit, reverse=True)
    cones = map(_cone, ranked)
    return next((cone for cone in cones if cone.speed and 1 <= cone.speed < _FASTEST), Cone())


def _cone(analysis: dict[str, Any]) -> Cone:
    speed, longitude, latitude, half_angle = (
        or_none(parse_number, analysis.get(key))
        for key in ("speed", "longitude", "latitude", "halfAngle")
    )
    if re.fullmatch(r"plane.of.sky", str(analysis.get("measurementTechnique")), re.IGNORECASE):
        return Cone(speed, "sky")
    direction = None
    if longitude is not None and latitude is not None and abs(latitude) <= 90:
        direction = Location(round(signed(longitude), 6), latitude, "stonyhurst")
    width = 2 * half_angle if half_angle and 0 < half_angle <= 180 else None
    return Cone(speed, "radial", direction, width)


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
