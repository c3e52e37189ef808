"""Look-ups: which of DONKI's eruptions an event means, and the twist of its region from JSOC."""

import os
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, TypeAdapter, computed_field, model_validator

from tdgen import TdgenError

from ..._support.progress import log
from ..._support.remarks import Level, Remark, note, texts_of, warning
from ..._support.web import UnreachableError
from ..event import Event
from ..observations import SAME_FLARE, SAME_REGION, distance_from, entry_at, has_place, needs_lookup
from . import donki, sharp
from .donki import Eruption, peak_flux
from .services import SETTLED, Saved, Server, services_at
from .sharp import RegionTwist

# Lists of flares differ by a few minutes in one flare's start.
_EXACT = timedelta(minutes=5)
_MOST_LISTED = 12
_WITHOUT = (
    "The map's strongest region stands in for the source, and may not be the one that erupted: "
    "give --source and --cme-speed, or a saved reply with --lookup FILE."
)


class Lookup(BaseModel):
    """The `eruptions` of a date, the one `taken`, and its region's `twist`.

    `services` are the addresses that were asked, or the files that were read. Each of `remarks`
    has a code, a level and a text. `notes` and `warnings` are those texts, and may be given in
    their place.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

    version: Literal[1] = 1
    services: tuple[str, ...] = ()
    eruptions: tuple[Eruption, ...] = ()
    taken: Eruption | None = None
    twist: RegionTwist | None = None
    remarks: tuple[Remark, ...] = ()

    @computed_field  # type: ignore[prop-decorator]
    @property
    def notes(self) -> tuple[str, ...]:
        """The texts of the remarks that call for no decision."""
        return tuple(texts_of(self.remarks, "note"))

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of the remarks that call for a decision."""
        return tuple(texts_of(self.remarks, "warning"))

    @model_validator(mode="before")
    @classmethod
    def _texts_as_remarks(cls, given: Any) -> Any:
        """Let `notes` and `warnings` decide the texts of their level. Release 0.2 had no codes."""
        if not isinstance(given, dict):
            return given
        given = dict(given)
        remarks = TypeAdapter(list[Remark]).validate_python(given.get("remarks", ()))
        for level in reversed(get_args(Level)):
            if (key := f"{level}s") in given:
                texts = TypeAdapter(list[str]).validate_python(given.pop(key))
                remarks = [each for each in remarks if each.level != level or each.text in texts]
                coded = texts_of(remarks, level)
                remarks += [Remark("lookup", level, text) for text in texts if text not in coded]
        return given | {"remarks": remarks}


def wants_lookup(event: Event, map_given: bool = False) -> bool:
    """Tell, offline, whether `look_up` would ask a service or read a saved reply.

    `map_given` says that a map or an archive is supplied apart from the event's own options.
    """
    if event.lookup:
        entry = entry_at(event)
        return event.lookup != "off" and not (entry and entry.applies_to(event))
    return needs_lookup(event) and not (map_given or os.environ.get("TDGEN_ARCHIVE"))


def look_up(event: Event, map_given: bool = False) -> Lookup | None:
    """Return what DONKI and JSOC know of an event, or None if no look-up is wanted.

    A service that fails leaves a warning. Only a `lookup` that cannot be read raises an error.
    """
    if not wants_lookup(event, map_given):
        return None
    services = services_at(event.lookup)
    if event.time is None:
        text = "Nothing was looked up, as --lookup needs the event's date."
        return Lookup(remarks=(warning("lookup_without_date", text),))
    log.info("Looking up the eruption")
    known, failure = _ask_donki(event.time, services)
    near, taken = _choose(event, known)
    remarks, twist = list(_remarks_on(event, near, taken, failure)), None
    if taken and not (event.helicity or event.vector_map):
        try:
            twist = _find_twist(taken, services)
        except TdgenError as error:
            text = f"The region's twist is not taken from JSOC's SHARP keywords: {error}."
            remarks.append(note("no_sharp_twist", text))
    if twist and twist.unchecked and isinstance(services, Saved):
        text = (
            "The saved SHARP keywords lack T_REC or NOAA_ARS: check that they are those of "
            f"NOAA {twist.region} in the hours before the eruption, as they give the helicity."
        )
        remarks.append(warning("sharp_twist_unchecked", text))
    asked = tuple(dict.fromkeys(services.asked))
    return Lookup(services=asked, eruptions=near, taken=taken, twist=twist, remarks=tuple(remarks))


def _ask_donki(when: date, services: Server | Saved) -> tuple[list[Eruption], str]:
    """Return the eruptions around a date, and a sentence on any list that could not be had."""
    # A flare and its CME may lie on either side of midnight.
    day = datetime.combine(when, time())
    first, last = day - timedelta(days=1), day + timedelta(days=1)
    query = {"startDate": f"{first:%Y-%m-%d}", "endDate": f"{last:%Y-%m-%d}"}
    entries, failures = [], {}
    for name, kind in (("FLR", "flares"), ("CME", "CMEs")):
        try:
            entries += [entry for reply in services.ask(name, query, day) for entry in reply]
        except UnreachableError as error:
            failures[kind] = error
    failure = ""
    if failures:
        cause = next(iter(failures.values()))
        failure = f"DONKI's {' and '.join(failures)} could not be looked up ({cause})."
    return donki.read_eruptions(entries), failure


def _find_twist(eruption: Eruption, services: Server | Saved) -> RegionTwist:
    """Return the twist of an eruption's region, or raise the reason that there is none."""
    start, region = eruption.start, eruption.region
    if region is None:
        raise TdgenError("DONKI names no active region")
    if start < sharp.FIRST_RECORD:
        raise TdgenError(f"they start in {sharp.FIRST_RECORD:%B %Y}")
    if eruption.source and abs(eruption.source.longitude) > sharp.FARTHEST:
        raise TdgenError(f"they are poor beyond {sharp.FARTHEST}° from the central meridian")
    recent = datetime.now(UTC) - start.replace(tzinfo=UTC) < SETTLED
    for series in (sharp.DEFINITIVE, sharp.NEAR_REAL_TIME)[: 1 + recent]:
        replies = services.ask("jsoc_info", sharp.twist_query(series, region, start), start)
        if twist := sharp.read_twist(replies, series, region, start, eruption.source):
            return twist
    kept = "the saved replies have" if isinstance(services, Saved) else "JSOC has"
    raise TdgenError(f"{kept} none for NOAA {region} in the hours before the eruption")


def _choose(
    event: Event, known: Sequence[Eruption]
) -> tuple[tuple[Eruption, ...], Eruption | None]:
    """Return the eruptions of an event's date or time, and the one to take, if any suits.

    A date takes the fastest CME with a source on the disk, or else the strongest flare. A time
    takes the eruption that it names to within minutes, or else the nearest, a CME before a flare.
    """
    when = event.time
    if isinstance(when, datetime):
        near = [eruption for eruption in known if _gap(eruption, when) <= SAME_FLARE]
        near.sort(key=_importance, reverse=True)
        # The time under which an eruption is listed selects it, even if another peaks then.
        near.sort(key=lambda eruption: (_gap(eruption, when), eruption.start != when))
        named = [eruption for eruption in near if _gap(eruption, when) <= _EXACT]
        named = [eruption for eruption in named if _in_region(event, eruption)]
        ranked = named or sorted(near, key=lambda eruption: not eruption.cme_id)
    else:
        near = [e for e in known if any(moment.date() == when for moment in e.moments)]
        ranked = sorted(near, key=_importance, reverse=True)
    taken = next((e for e in ranked if e.on_disk and _in_region(event, e)), None)
    return tuple(sorted(near, key=lambda eruption: eruption.start)), taken


def _remarks_on(
    event: Event, near: Sequence[Eruption], taken: Eruption | None, failure: str
) -> Iterator[Remark]:
    """Yield what there is to say about the choice of an eruption."""
    when, placed = event.time, has_place(event)
    span = f"on {when}"
    if isinstance(when, datetime):
        span = f"within {SAME_FLARE / timedelta(hours=1):g} hours of {when:%Y-%m-%d %H:%M} UT"
    where = "in the region that you gave" if placed else "on the disk"
    if not taken:
        code, text = "no_eruption_listed", f"DONKI lists no flare or CME {span}."
        if failure:
            code, text = "lookup_failed", failure
        elif near:
            code = "no_eruption_fits"
            text = (
                f"Nothing is taken from DONKI, as no eruption that fits has a source {where}. "
                f"It lists {span}: {_listing(near)}."
            )
        sited = placed or event.image
        kind = note if sited and not failure else warning
        yield kind(code, text if sited else f"{text} {_WITHOUT}")
        return
    if failure:
        text = f"{failure} The eruption was chosen without them: run again later to check it."
        yield warning("lookup_incomplete", text)
    if len(near) > 1:
        reason = "the fastest CME" if taken.speed else "the strongest eruption"
        reason = "the best match to the time" if isinstance(when, datetime) else reason
        shared = len({eruption.start for eruption in near}) < len(near)
        also = ", and with its --source and --lookup where two share a time" if shared else ""
        yield note(
            "several_eruptions",
            f"DONKI lists {len(near)} eruptions {span}: {_listing(near)}. The one of "
            f"{taken.start:%H:%M} is taken, as {reason} among those with a source {where}. "
            f"To choose another, run with its time as it is listed here{also}.",
        )
    if not taken.cme_id and not event.cme_speed:
        yield warning(
            "flare_without_cme",
            f"DONKI links no CME that followed the {taken.name}, so it may have been confined. "
            f"If it did erupt, give the CME's speed with --cme-speed.",
        )
    elif not taken.speed and not event.cme_speed:
        text = f"No speed was found for the CME {taken.cme_id}: --cme-speed gives one."
        yield note("no_cme_speed", text)


def _gap(eruption: Eruption, time: datetime) -> timedelta:
    return min(abs(moment - time) for moment in eruption.moments)


def _importance(eruption: Eruption) -> tuple[float, bool, float]:
    return eruption.speed or 0, bool(eruption.cme_id), peak_flux(eruption.flare_class)


def _in_region(event: Event, eruption: Eruption) -> bool:
    if eruption.source is None:
        return not has_place(event)
    return distance_from(event, eruption.source, eruption.start) <= SAME_REGION


def _listing(eruptions: Sequence[Eruption]) -> str:
    """Name the eruptions in order of time. On a busy day the weakest are only counted."""
    chief = sorted(eruptions, key=_importance, reverse=True)[:_MOST_LISTED]
    names = [str(eruption) for eruption in eruptions if eruption in chief]
    rest = len(eruptions) - len(names)
    return "; ".join(names) + (f"; and {rest} weaker ones, which the record lists" if rest else "")
