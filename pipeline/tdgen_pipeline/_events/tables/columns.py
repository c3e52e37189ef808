"""What a table's headings mean, and which of its columns are read."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from ..._support.text import or_none, plain, quoted
from ..event import KEYS, Event, spelling, stored_event, unit_of
from ..locations import parse_places
from ..units import ARCSEC, HELIOGRAPHIC, Unit

REMARK = "remark"
TIMES = ("date", "time", "onset")
"""The roles from which a row's time is put together. An onset is the start of the flare."""
CALENDAR = ("year", "month", "day")
ESSENTIAL = {*TIMES, "magnetogram"}

_BRACKETS = re.compile(r"(?P<key>.*?) ?([\[(](?P<unit>[^][()]*)[\])])?")
_OWN = KEYS | {"date": "date", "name": "name"}
_OWN |= dict.fromkeys(("note", "notes", "comment", "comments", "remark", "remarks"), REMARK)
_RUN_TOGETHER = {key.replace("_", ""): key for key in _OWN}
_SPEED = "(speed|velocity|vel|v)"
_IN_THE_SKY, _IN_SPACE = "(lin|linear|apparent|sky|skyplane|planeofsky)", "(space|3d|radial)"
# Words that say who measured a thing, or say nothing, and leave a heading's meaning as it is.
_INCIDENTAL = re.compile(
    r"(?<![a-z\d])(cdaw|soho|lasco|c2|donki|goes|noaa|swpc|hek|lmsal|sdo|aia|x[-_ ]?ray|sxr"
    r"|event|coords?|of|the|from)(?![a-z\d])"
)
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
    ("cme_speed", f"{_SPEED}(lin|linear|sky)"),
    ("cme_speed", f"(cme)?{_SPEED}|vcme"),
    ("cme_speed", "(cme)?(space|3d|radial)(speed|velocity)|v(space|3d)"),
    ("cme_speed", "cmeanalyses"),
    ("cme_mass", "(cme)?mass"),
)
_GUESSED = (
    ("cme_speed", f"(cme)?({_IN_THE_SKY}{_SPEED}|{_SPEED}{_IN_THE_SKY})"),
    ("cme_speed", f"{_SPEED}cme"),
    ("cme_speed", f"(cme)?({_IN_SPACE}{_SPEED}|{_SPEED}{_IN_SPACE})"),
)
# Stored tables may have used the name of a later option for something else, so its cells decide.
_LATER = {
    "image": "FITS or JPEG 2000 files, or auto",
    "patch": "FITS files",
    "scale": "flare or region",
    "image_archive": "folders or URLs",
    "cme_speed_kind": "radial or sky",
    "cme_direction": "like N15W10",
    "cme_width": "degrees, beside a column cme_direction",
    "cme_track": "files of heights against time",
}
INCONCLUSIVE = {"", REMARK, *_LATER}
"""The roles that do not show a row to be the header."""
_IMAGE_NAME = re.compile(r"auto|.*\.(fi?ts?|jp2)\b.*", re.IGNORECASE)
_TRACK_NAME = re.compile(r".*\.(yht|rt|csv|tsv|txt|dat|xlsx)", re.IGNORECASE)
_FRAMES = {
    "helioprojective": ARCSEC,
    "carrington": "carr|hgc",
    "stonyhurst": "stonyhurst|hgs|longhg|goes",
}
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
        words = _letters(self.key) + self.unit.lower()
        return next((name for name, marks in _FRAMES.items() if re.search(marks, words)), "")

    @property
    def is_guess(self) -> bool:
        """Whether the heading is no list's own, but only like one."""
        return self.rank > len(_LISTED)

    @property
    def is_in_the_sky(self) -> bool:
        """Whether the heading is that of a speed in the plane of the sky, as CDAW's are."""
        words = _letters(self.text)
        projected = re.search(f"{_IN_THE_SKY}|cdaw|lasco", words) and not re.search(
            _IN_SPACE, words
        )
        return self.role == "cme_speed" and bool(projected)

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
    if _INCIDENTAL.search(unit.lower()):
        unit = _INCIDENTAL.sub("", unit.lower()).strip(" ,;/")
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
    # Each incidental word is dropped in turn, and a heading that needs that ranks after all others.
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", heading.text).lower()
    words = words if _letters(words) == letters else heading.key
    forms = (*_LISTED, *_GUESSED)
    for dropped in range(len(_INCIDENTAL.findall(words)) + 1):
        rest = _letters(_INCIDENTAL.sub("", words, count=dropped)) if dropped else letters
        for rank, (role, pattern) in enumerate(forms, 1 + dropped * len(forms)):
            if re.fullmatch(pattern, rest):
                return replace(heading, role=role, rank=rank)
    return heading


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _meant(heading: Heading, cells: list[Any], present: Collection[str], home: Path) -> str | None:
    """Return the option that an unknown heading was probably meant for, if the table lacks it."""
    typed = heading.key
    absent = [key for key in KEYS if _OWN[key] not in present]
    alike = {key: SequenceMatcher(None, typed, key).ratio() for key in absent}
    for key in sorted(absent, key=lambda key: -alike[key]):
        shortened = len(typed) >= 4 and key.startswith(typed)
        near = alike[key] >= _ALIKE or shortened or typed.startswith(f"{key}_")
        if alike[key] >= _SURELY_ALIKE or (near and _suits(key, cells[:20], home)):
            return key
    return None


def _suits(key: str, cells: list[Any], home: Path) -> bool:
    """Tell whether any of some cells is a value of an option. Any text would pass for a path."""
    if key in ("image", "patch"):
        cells = [cell for cell in cells if _names_image(str(cell).strip(), home)]
    if key == "cme_track":
        cells = [cell for cell in cells if _TRACK_NAME.fullmatch(str(cell).strip())]
    return any(or_none(stored_event, {key: cell}) for cell in cells)


def _names_image(text: str, home: Path) -> bool:
    with suppress(OSError, ValueError):  # The names of EIT's and TRACE's files end in their time.
        if (home / text).is_file():
            with (home / text).open("rb") as file:
                if file.read(6) == b"SIMPLE":
                    return True
    return bool(_IMAGE_NAME.fullmatch(text))


@dataclass
class Columns:
    """The columns that are `read` by their indices, those that are `skipped`, and the `faults`.

    `warnings` are about skipped columns that may have been meant as options.
    """

    read: dict[int, Heading] = field(default_factory=dict)
    skipped: dict[int, Heading] = field(default_factory=dict)
    faults: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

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


def choose_columns(header: list[Heading], below: list[list[Any]], home: Path) -> Columns:
    """Give each role to its best column.

    `below` has the cells of each that are not empty, and `home` is the table's folder.
    """
    columns = Columns()
    for index, heading in sorted(enumerate(header), key=lambda item: item[1].rank):
        if heading.role in _LATER and below[index] and not _suits(heading.role, below[index], home):
            heading = replace(heading, role="")
        rival = columns.read.get(columns.roles.get(heading.role, -1))
        if rival and rival.rank == heading.rank and _rivals(rival, heading):
            repeat = f"{quoted(heading.text)} repeats the column {quoted(rival.text)} {_SKIP}"
            columns.faults.append((index, repeat))
        if heading.role not in ("", REMARK) and not rival:
            columns.read[index] = heading
        elif heading.text:
            columns.skipped[index] = heading
    _settle_coordinates(columns)
    if "cme_direction" not in columns.roles:  # A list's own width is that in the sky.
        columns.skip(["cme_width"])
    if "date" in columns.roles or not columns.roles.keys() >= set(CALENDAR):
        columns.skip(CALENDAR)
    _adopt_headless(columns, header, below)
    for index, heading in columns.read.items():
        columns.faults += [(index, fault) for fault in _unit_faults(heading, below[index])]
    for index, heading in columns.skipped.items():
        if heading.text and not heading.role:
            _question(columns, index, below[index], home)
    # A number in the wrong unit would be a fault again in every row.
    faulty = {columns.read[index].role for index, _ in columns.faults if index in columns.read}
    columns.skip(faulty - {*TIMES, *_COORDINATES})
    columns.skipped = dict(sorted(columns.skipped.items()))
    if not columns.faults and not columns.roles.keys() & {*ESSENTIAL, *CALENDAR, "image"}:
        named = some([quoted(heading.text) for heading in header if heading.text])
        columns.faults.append(
            (0, f"none of {named} gives the time or a magnetogram: call one time")
        )
    return columns


def _rivals(first: Heading, second: Heading) -> bool:
    """Tell whether two columns claim to be the same, and not two frames or two lists' values."""
    alike = first.role not in _COORDINATES or first.frame == second.frame
    return alike and not first.is_guess


def _settle_coordinates(columns: Columns) -> None:
    """Keep a longitude and a latitude only where they are the source, in a frame that is known."""
    both = columns.roles.keys() >= _COORDINATES
    frame = both and columns.read[columns.roles["longitude"]].frame
    direction = not frame and any(_DIRECTION.fullmatch(h.key) for h in columns.skipped.values())
    if not both or direction or PLACES & columns.roles.keys():
        columns.skip(_COORDINATES)
    elif not frame:
        index = columns.roles["longitude"]
        heading = columns.read[index]
        name = heading.key if heading.unit else heading.text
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


def _question(columns: Columns, index: int, cells: list[Any], home: Path) -> None:
    """Object to skipping an unknown column, if it seems to be needed."""
    heading, roles = columns.skipped[index], columns.roles.keys()
    name, doubt = quoted(heading.text), ""
    option = _meant(heading, cells, {*roles, *(["time"] if roles & set(TIMES) else [])}, home)
    clocks = heading.key in ("hour", "hh") or _all(_CLOCK, cells)
    if option in _LATER:
        columns.warnings.append(
            f"the column {name} is skipped: to give the option {option}, it needs that heading, "
            f"and cells that are {_LATER[option]} (a # before it ends this warning)"
        )
    if option and option not in _LATER:
        doubt = f"is not an option: the nearest is {option}"
    elif not roles & (PLACES | _COORDINATES) and any(map(_holds_compass, cells)):
        doubt = "holds places, and no column gives the source: call it source"
    elif clocks and not roles & {"time", "onset", "magnetogram"}:
        doubt = (
            "holds times of day, and no column gives the time: call it time, with cells like 06:55"
        )
    if doubt:
        columns.faults.append((index, f"{name} {doubt} {_SKIP}"))


def _unit_faults(heading: Heading, cells: list[Any]) -> Iterator[str]:
    """Yield the fault, if a heading's unit is not the one in which its cells would be read."""
    unit, stated = heading.read_in, heading.unit
    if not (unit and stated):
        return
    count = {"source": 1, "footpoints": 2}.get(heading.role)
    read = (or_none(partial(parse_places, count=count), cell) for cell in cells) if count else ()
    frames = {place.frame for places in read for place in places or ()}
    # A place such as N09E12 states its own frame and unit, so its heading may say what it likes.
    self_evident = count and "carrington" not in frames and any(map(_holds_compass, cells))
    if not (unit.is_spelt(stated) or self_evident):
        name = heading.key if heading.role in TIMES else heading.role
        yield f"{name} is read as {unit.name}, not {quoted(stated)}: convert the column"
    # A place's form decides its frame, whatever the heading says. Only arcseconds may go unmarked.
    elif heading.frame not in ("", "helioprojective") and frames - {heading.frame}:
        yield (
            f"not every place is in {quoted(stated)}: LON,LAT is read as Carrington "
            f"degrees, and only the form N09E12 as Stonyhurst"
        )


def _holds_compass(cell: Any) -> bool:
    return _all(_COMPASS, [cell])
