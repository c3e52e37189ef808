"""An event filled in from the catalogue or from a look-up. Nothing here uses the network."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from .._support.dates import at_noon
from .._support.remarks import Remark, note, warning
from .event import Event, carrington_footpoints, in_carrington, require_physical
from .lookups import Lookup
from .observations import Entry, ObservedHelicity, distance_from, entry_at, timed
from .track import Track

_FACTS = {
    "source": "the source {}",
    "cme_speed": "the CME's speed {:g} km/s",
    "cme_mass": "the CME's mass {:g} g",
    "cme_direction": "the CME's direction {}",
    "cme_width": "the CME's width {:g}°",
    "reconnected_flux": "the reconnected flux {:g} Mx",
}
_NOT_LOOKED_UP = "The event is in the catalogue, so it is looked up only with --no-catalogue."


@dataclass(frozen=True)
class Completed:
    """An `event` with its time of day and its observations, and what was assumed to get them.

    The observed `helicity` is kept out of the event, as the user's own geometry ranks above it.
    """

    event: Event
    remarks: tuple[Remark, ...] = ()
    helicity: ObservedHelicity | None = None
    lookup: Lookup | None = None

    @property
    def start(self) -> datetime | None:
        """The event's time, unless its time of day is only assumed."""
        assumed = any(remark.code == "noon_assumed" for remark in self.remarks)
        return self.event.time if isinstance(self.event.time, datetime) and not assumed else None


def complete(event: Event, lookup: Lookup | None = None, seen: datetime | None = None) -> Completed:
    """Give an event what it leaves out, from the catalogue or else from a finished `lookup`.

    A bare date takes the eruption's start, else the time at which an image has `seen` the flare,
    or else 12:00 UT. An eruption lends nothing to an event whose source or geometry lies in
    another region.

    >>> done = complete(Event(time="2013-04-11"))
    >>> print(done.event.time, done.event.source, done.helicity.sign)
    2013-04-11 06:55:00 N09E12 -1
    """
    require_physical(event)
    done, entry = Completed(event), entry_at(timed(event, seen))
    if entry and entry.applies_to(event):
        name = f"the catalogue's flare of {entry.start:%Y-%m-%d %H:%M} UT"
        done = _lend(replace(done, helicity=entry.helicity), name, entry.start, dict(entry.event))
        if event.lookup not in (None, "off"):
            done = _noted(done, "not_looked_up", _NOT_LOOKED_UP)
    else:
        done = _noted(done, "catalogue_elsewhere", _elsewhere(event, entry)) if entry else done
        done = _with_lookup(done, lookup) if lookup else done
    if (shown := timed(done.event, seen)) is not done.event:
        text = f"The time is {shown.time:%Y-%m-%d %H:%M} UT, just before the image."
        done = _noted(replace(done, event=shown), "time_taken", text)
    day = done.event.time
    if day and not isinstance(day, datetime):
        text = f"{day} has no time of day, and no eruption gives one: 12:00 UT is assumed."
        done = replace(done, event=done.event.replace(time=at_noon(day)))
        done = _noted(done, "noon_assumed", text)
    return at_time(done, done.event.time) if isinstance(done.event.time, datetime) else done


def with_track(event: Event, track: Track) -> Completed:
    """Give an event what it leaves out and its CME's track tells. That ranks above any list."""
    observed: dict[str, Any] = {
        "cme_speed": track.speed,
        "cme_speed_kind": track.kind or event.cme_speed_kind,
    }
    observed |= {"cme_mass": track.mass, "cme_direction": track.direction, "cme_width": track.width}
    done = _fill(Completed(event), "the track", observed)
    if event.cme_speed and not math.isclose(event.cme_speed, track.speed, rel_tol=0.01):
        text = (
            f"The CME's speed is taken as the {event.cme_speed:g} km/s that is given, and not as "
            f"the track's {track.speed:g} km/s. --cme-speed none takes the track's."
        )
        return replace(done, remarks=(*done.remarks, warning("track_overruled", text)))
    return done


def at_time(done: Completed, when: datetime | None) -> Completed:
    """Give footpoints that are seen from the Earth their Carrington degrees at a time."""
    event = in_carrington(done.event, when)
    if event is done.event:
        return done
    ends = " and ".join(f"{lon:.2f},{lat:.2f}" for lon, lat in carrington_footpoints(event, when))
    text = f"At {when:%Y-%m-%d %H:%M} UT, the footpoints are {ends} in Carrington degrees."
    said = note("footpoints_converted", text)
    if event.time is None:
        said = warning("footpoints_at_map_time", f"No time is given, so the map's is used. {text}")
    return replace(done, event=event, remarks=(*done.remarks, said))


def _with_lookup(done: Completed, lookup: Lookup) -> Completed:
    if taken := lookup.taken:
        observed: dict[str, Any] = {"source": taken.source, "cme_speed": taken.speed}
        observed |= {"cme_direction": taken.direction, "cme_width": taken.width}
        observed["cme_speed_kind"] = taken.speed_kind
        done = _lend(done, f"DONKI's {taken.name}", taken.start, observed)
    if twist := lookup.twist:
        done = replace(done, helicity=ObservedHelicity(twist.sign, "sharp", twist.evidence))
    return replace(done, lookup=lookup, remarks=(*done.remarks, *lookup.remarks))


def _lend(done: Completed, name: str, start: datetime, observed: dict[str, Any]) -> Completed:
    """Fill in the options that an event leaves out, from the eruption called `name`."""
    event = done.event
    if not isinstance(event.time, datetime):
        event = event.replace(time=start)
        done = _noted(done, "time_taken", f"The time is {start:%H:%M} UT, the start of {name}.")
    return _fill(replace(done, event=event), name, observed)


def _fill(done: Completed, name: str, observed: dict[str, Any]) -> Completed:
    event = done.event
    # Beta and temperature together fix the paper's bound, and with no beta there is no mass.
    settled = None not in (event.beta, event.temperature) or event.beta == 0
    left_out = ("cme_speed", "cme_mass") if settled and event.drive != "match" else ()
    keys = [key for key in _FACTS if key not in left_out]
    taken = {key: observed[key] for key in keys if observed.get(key) and not getattr(event, key)}
    facts = {key: _FACTS[key].format(value) for key, value in taken.items()}
    if "cme_speed" in taken:  # A speed brings its own kind, whatever is said of a typed one.
        in_the_sky = observed["cme_speed_kind"] == "sky"
        taken["cme_speed_kind"] = "sky" if in_the_sky else None
        facts["cme_speed"] += " in the plane of the sky" * in_the_sky
    if taken:
        done = _noted(done, "observations_taken", f"From {name}: {', '.join(facts.values())}.")
    return replace(done, event=event.replace(**taken))


def _elsewhere(event: Event, entry: Entry) -> str:
    return (
        f"The catalogue's flare of {entry.start:%Y-%m-%d %H:%M} UT was at {entry.source}, "
        f"{distance_from(event, entry.source, entry.start):.0f}° from the place that you gave, "
        f"so nothing is taken from it."
    )


def _noted(done: Completed, code: str, text: str) -> Completed:
    return replace(done, remarks=(*done.remarks, note(code, text)))
