"""What a table's headings mean, and which of its columns are read."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any

from ..._support.text import or_none, plain, quoted
from ..event import KEYS, Event, spelling, unit_of
from ..locations import parse_location
from ..units import HELIOGRAPHIC, Unit

REMARK = "remark"
TIMES = ("date", "time", "onset")
"""The roles from which a row's time is put together. An onset is the start of the flare."""
CALENDAR = ("year", "month", "day")

_BRACKETS = re.compile(r"(?P<key>.*?) ?([\[(](?P<unit>[^][()]*)[\])])?")
_OWN = KEYS | {"date": "date", "name": "name"}
_OWN |= dict.fromkeys(("note", "notes", "comment", "comments", "remark", "remarks"), REMARK)
_RUN_TOGETHER = {key.replace("_", ""): key for key in _OWN}
# The headings of CDAW, DONKI, and GOES lists from HEK, LMSAL, HELIO and NOAA, as patterns for their
# letters and digits. Where a table has several for one role, the first of these is read.
_LISTED = (
    ("date", "(event|start|begin|flare|cme|firstc2(appearance)?)date"),
    *((part, part) for part in CALENDAR),
    ("onset", "(flare|xray)(onset|start|begin)(time)?"),
    ("onset", "flaretime"),
    ("time", "(event|goes)?(start|begin)(date)?(time)?|t(ime)?start"),
    ("time", "(event|cme|onset)(date)?time|(cme)?onset|timestamp|t0|utc?|hhmm"),
    ("time", "firstc2(appearance)?(date)?(time)?"),
    ("time", "(activity|flr|associatedcme)id"),
    ("time", "(event|flare)?(peak|max)time|t(ime)?peak"),
    ("source", "(source|flare|goes|derived)?(loc|location|position)"),
    ("source", "hgscoord|(ar|region)(loc|location|position)"),
    ("longitude", "(source|flare|stonyhurst|carrington|hg[sc])?(lon|long|longitude)"),
    ("longitude", "hgsx|longhg"),
    ("longitude", "hgcx|longcarr"),
    ("latitude", "(source|flare|stonyhurst|carrington|hg[sc])?(lat|latitude)"),
    ("latitude", "hgsy|lathg"),
    ("latitude", "hgcy"),
    # The catalogue's speeds are in the plane of the sky, and so is the one that is preferred.
    ("cme_speed", "(cme)?(linear|apparent|sky|skyplane|planeofsky)(speed|velocity)"),
    ("cme_speed", "(speed|velocity|vel|v)(lin|linear|sky)"),
    ("cme_speed", "speed|(cme)?(velocity|vel|v)|vcme"),
    ("cme_speed", "(cme)?(space|3d|radial)(speed|velocity)|v(space|3d)"),
    ("cme_speed", "cmeanalyses"),
    ("cme_mass", "(cme)?mass"),
)
_FRAMES = {"carrington": "carr|hgc", "stonyhurst": "stonyhurst|hgs|longhg|goes"}
# How alike a heading and an option must be: one wrong letter in four, if the cells suit the option.
_ALIKE, _SURELY_ALIKE = 0.75, 0.9
PLACES = {"source", "center", "footpoints"}
_COORDINATES = {"longitude", "latitude"}
_SKIP = "(a # before it skips it)"
_MOST_NAMED = 12
_CLOCK = re.compile(r"(.*[ T])?\d\d?:\d\d(:[\d.]+)?Z?")
_COMPASS = re.compile(r"[NS] ?\d\d? ?[EW] ?\d+.*")
# Columns of DONKI's analyses, whose longitude and latitude are the CME's direction far out.
_DIRECTION = re.compile(r"half_?(angle|width)|time_?(at_)?21.?5.*")


@dataclass(frozen=True)
class Heading:
    """A column's heading: its `text`, its `key` and `unit` as spelt there, and what it gives.

    A `role` is a field of Event, a part of a time or a place, a name or a remark, and is empty if
    the heading is unknown. tdgen's own headings have `rank` 0, and those of other lists more.
    """

    text: str
    key: str
    unit: str = ""
    role: str = ""
    rank: int = 0

    @property
    def frame(self) -> str:
        """The frame of the longitudes that the heading states, if any."""
        return next((name for name, words in _FRAMES.items() if re.search(words, self._words)), "")

    @property
    def _words(self) -> str:
        return _letters(self.key + self.unit)

    @property
    def read_in(self) -> Unit | None:
        """The unit in which the column's cells are read."""
        if self.role in ("longitude", "latitude"):
            return HELIOGRAPHIC
        field = "time" if self.role in TIMES else self.role
        return unit_of(field) if field in Event.model_fields else None


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """Return what a heading means. Its unit stands in brackets, or ends it.

    >>> [read_heading(text).role for text in ("Linear Speed [km/s]", "depth_rsun", "MPA")]
    ['cme_speed', 'depth', '']
    """
    match = _BRACKETS.fullmatch(text)
    key, unit = (match["key"], (match["unit"] or "").strip()) if match else (text, "")
    whole = _known(Heading(text, spelling(key), unit))
    if whole.role or unit:
        return whole
    words = whole.key.split("_")
    for count in (1, 2):
        unit = "/".join(words[-count:]).replace("kms", "km/s")
        part = _known(Heading(text, "_".join(words[:-count]), unit))
        if part.read_in and part.read_in.is_spelt(unit):
            return part
    return whole


def _known(heading: Heading) -> Heading:
    if heading.text.startswith("#") or heading.key in _OWN:
        return replace(heading, role=REMARK if heading.text.startswith("#") else _OWN[heading.key])
    letters = _letters(heading.key)
    if key := _RUN_TOGETHER.get(letters):
        return replace(heading, key=key, role=_OWN[key])
    for rank, (role, pattern) in enumerate(_LISTED, 1):
        if re.fullmatch(pattern, letters):
            return replace(heading, role=role, rank=rank)
    return heading


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _misspelt(heading: Heading, cells: Sequence[Any], present: Collection[str]) -> str | None:
    """Return the option that an unknown heading was probably meant for, if the table lacks it."""
    typed = heading.key
    absent = [key for key in KEYS if _OWN[key] not in present]
    alike = {key: SequenceMatcher(None, typed, key).ratio() for key in absent}
    for key in sorted(absent, key=lambda key: -alike[key]):
        shortened = len(typed) >= 4 and key.startswith(typed)
        near = alike[key] >= _ALIKE or shortened or typed.startswith(f"{key}_")
        events = (or_none(lambda given: Event(**given), {key: cell}) for cell in cells[:20])
        if alike[key] >= _SURELY_ALIKE or (near and any(events)):
            return key
    return None


@dataclass
class Columns:
    """The columns that are `read` by their indices, those that are `skipped`, and the `faults`."""

    read: dict[int, Heading] = field(default_factory=dict)
    skipped: dict[int, Heading] = field(default_factory=dict)
    faults: list[tuple[int, str]] = field(default_factory=list)

    @property
    def roles(self) -> dict[str, int]:
        return {heading.role: index for index, heading in self.read.items()}

    def skip(self, roles: Collection[str]) -> None:
        """Skip the columns that would give some roles."""
        indices = [index for role, index in self.roles.items() if role in roles]
        self.skipped |= {index: self.read.pop(index) for index in indices}

    @property
    def note(self) -> str:
        """What was made of the headings that are not tdgen's own."""
        listed = [heading for _, heading in sorted(self.read.items()) if heading.rank]
        read = [f"{quoted(heading.text)} as {_meaning(heading)}" for heading in listed]
        skipped = [quoted(h.text) for h in self.skipped.values() if h.text and h.role != REMARK]
        parts = [f"reads {some(read)}"] * bool(read) + [f"skips {some(skipped)}"] * bool(skipped)
        return ", and ".join(parts)


def some(items: list[Any]) -> str:
    """Return a list in words, or the start of a long one."""
    more = f" and {len(items) - _MOST_NAMED} more" * (len(items) > _MOST_NAMED)
    return ", ".join(map(str, items[:_MOST_NAMED])) + more


def _meaning(heading: Heading) -> str:
    if heading.role in _COORDINATES:
        return f"the source's {heading.role}"
    return "the flare's start" if heading.role == "onset" else heading.role


def choose_columns(header: list[Heading], below: list[list[Any]]) -> Columns:
    """Give each role to its best column. `below` has the cells of each that are not empty."""
    columns = Columns()
    for index, heading in sorted(enumerate(header), key=lambda item: item[1].rank):
        rival = columns.read.get(columns.roles.get(heading.role, -1))
        if rival and rival.rank == heading.rank and _rivals(rival, heading):
            repeat = f"{quoted(heading.text)} repeats the column {quoted(rival.text)} {_SKIP}"
            columns.faults.append((index, repeat))
        if heading.role not in ("", REMARK) and not rival:
            columns.read[index] = heading
        elif heading.text:
            columns.skipped[index] = heading
    _settle_coordinates(columns)
    if "date" in columns.roles or not columns.roles.keys() >= set(CALENDAR):
        columns.skip(CALENDAR)
    _adopt_headless(columns, header, below)
    for index, heading in columns.read.items():
        columns.faults += [(index, fault) for fault in _unit_faults(heading, below[index])]
    for index, heading in columns.skipped.items():
        if heading.text and not heading.role and (doubt := _doubt(heading, below[index], columns)):
            columns.faults.append((index, f"{quoted(heading.text)} {doubt} {_SKIP}"))
    columns.skipped = dict(sorted(columns.skipped.items()))
    return columns


def _rivals(first: Heading, second: Heading) -> bool:
    """Tell whether it matters which of two columns is read. Of two coordinates, it may not."""
    return first.role not in _COORDINATES or first.frame == second.frame


def _settle_coordinates(columns: Columns) -> None:
    """Keep a longitude and a latitude only where they are the source, in a frame that is known."""
    both = columns.roles.keys() >= _COORDINATES
    frame = both and columns.read[columns.roles["longitude"]].frame
    direction = not frame and any(_DIRECTION.fullmatch(h.key) for h in columns.skipped.values())
    if not both or direction or PLACES & columns.roles.keys():
        columns.skip(_COORDINATES)
    elif not frame:
        index = columns.roles["longitude"]
        name = columns.read[index].key
        advice = f"call it '{name} (Stonyhurst)' or '{name} (Carrington)' {_SKIP}"
        columns.faults.append((index, f"the source's longitude names no frame: {advice}"))


def _adopt_headless(columns: Columns, header: list[Heading], below: list[list[Any]]) -> None:
    """Skip a first column of row numbers, and take the clock under a heading that spans two."""
    if not header[0].text and all(re.fullmatch(r"\d+", plain(str(cell))) for cell in below[0]):
        columns.skipped[0] = header[0]
    index = columns.roles.get("time", len(header)) + 1
    if index < len(header) and not header[index].text and "date" not in columns.roles:
        spanning = columns.read[index - 1]
        if "date" in spanning.key and below[index] and _all(_CLOCK, below[index]):
            columns.read[index - 1] = Heading(spanning.text, "date", spanning.unit, "date")
            columns.read[index] = spanning


def _all(pattern: re.Pattern[str], cells: list[Any]) -> bool:
    return bool(cells) and all(pattern.fullmatch(plain(str(cell))) for cell in cells)


def _doubt(heading: Heading, cells: list[Any], columns: Columns) -> str | None:
    """Return why an unknown column cannot just be skipped, if it seems to be needed."""
    roles = columns.roles.keys()
    if option := _misspelt(heading, cells, {*roles, *(["time"] if roles & set(TIMES) else [])}):
        return f"is not an option: the nearest is {option}"
    if not roles & (PLACES | _COORDINATES) and any(_all(_COMPASS, [cell]) for cell in cells):
        return "holds places, and no column gives the source: call it source"
    clocks = heading.key in ("hour", "hh") or _all(_CLOCK, cells)
    if clocks and not roles & {"time", "onset", "magnetogram"}:
        return (
            "holds times of day, and no column gives the time: call it time, with cells like 06:55"
        )
    return None


def _unit_faults(heading: Heading, cells: list[Any]) -> Iterator[str]:
    """Yield the fault, if a heading's unit is not the one in which its cells would be read."""
    unit, stated = heading.read_in, heading.unit
    places = (or_none(parse_location, cell) for cell in cells if heading.role == "source")
    if unit and stated and not unit.is_spelt(stated):
        name = heading.key if heading.role in TIMES else heading.role
        yield f"{name} is read as {unit.name}, not {quoted(stated)}: convert the column"
    # A source's form decides its frame, whatever the heading says.
    elif stated and heading.frame and any(at and at.frame != heading.frame for at in places):
        yield (
            f"not every source is in {quoted(stated)}: LON,LAT is read as Carrington "
            f"degrees, and only the form N09E12 as Stonyhurst"
        )
