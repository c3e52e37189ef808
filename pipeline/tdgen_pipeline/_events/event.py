"""An event: the options of a run, under any spelling of their keys, and checked together."""

import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any, Self, cast, get_args

from pydantic import BeforeValidator, ValidationError

from tdgen import TdgenError

from .._support.dates import at_noon
from .._support.text import plain, quoted
from . import units
from .locations import Location
from .options import Number, Options, parse_flag

GEOMETRY = ("center", "axis_angle", "major_radius", "minor_radius", "depth")
_SYNONYMS = {"date": "time", "datetime": "time", "centre": "center"}


class EventError(TdgenError):
    """Options that cannot be used. Each of `args` is one fault, and starts with its keys."""

    def __str__(self) -> str:
        return "; ".join(self.args)


class Event(Options):
    """What to set up: the options of ``tdgen run``, as native values or as typed text.

    A plain number is in its option's unit: solar radii, degrees, gauss, kelvin, km/s, grams or
    maxwells, as each field's description says. A Quantity, or text such as "1 MK", is converted.
    `time` is in UT, and may be an astropy Time. `source`, `center` and `footpoints` are Carrington
    degrees or SkyCoords. `source` and `footpoints` may also be Stonyhurst places such as "N09E12",
    or arcseconds from the disk's centre such as "-200,245 arcsec". Such footpoints stay a pair of
    `Location` until a run knows its time.

    None, empty text and "none" stand for an option's default. A bad value raises TdgenError.

    >>> event = Event(time="11-Apr-2013 06:55 UT", source="n9e12", cme_speed=861)
    >>> print(event.time, event.source, event.order)
    2013-04-11 06:55:00 N09E12 180
    >>> import astropy.units as u
    >>> event.replace(time=None, cme_speed=1.2 * u.Mm / u.s)
    Event(source='N09E12', cme_speed=1200.0)
    """

    def __init__(self, /, **values: Any) -> None:
        self._fill(values)
        require_physical(self)

    def _fill(self, values: Mapping[str, Any]) -> None:
        known, faults = _by_field(values.items())
        try:
            super().__init__(**known)
        except ValidationError as error:
            for fault in error.errors():
                faults.append(f"{fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}")
        else:
            faults += self._conflicts()
        if faults:
            raise EventError(*faults)

    def __repr_args__(self) -> Iterable[tuple[str, Any]]:
        """Show only the options that differ from their defaults, as they would be typed."""
        for key, value in self:
            if key == "image" and isinstance(value, tuple):  # A sunpy Map would show its pixels.
                yield key, tuple(f"<{i.name}>" if hasattr(i, "wcs") else str(i) for i in value)
            elif value != type(self).model_fields[key].default:
                yield key, str(value) if isinstance(value, date) else as_typed(value)

    def _conflicts(self) -> Iterable[str]:
        if None not in (self.cme_speed, self.beta, self.temperature) and self.drive != "match":
            yield "cme_speed, beta and temperature: give two at most, as they fix the third"
        if self.minor_radius and self.major_radius and self.minor_radius >= self.major_radius:
            yield (
                f"minor_radius: {self.minor_radius:g} must be less than the major radius, "
                f"{self.major_radius:g}"
            )
        for key in ("center", "axis_angle"):
            if self.footpoints and getattr(self, key) is not None:
                yield f"footpoints and {key}: give only one, as the footpoints fix the other"
        if self.rope_path and not (self.shape == "curved" and self.minor_radius):
            yield "rope_path: it needs the shape curved, and a minor_radius"
        for key in ("footpoints", *GEOMETRY) if self.rope_path else ():
            if key != "minor_radius" and getattr(self, key) is not None:
                yield f"rope_path and {key}: give only one, as the path fixes the other"
        yield from self._off_the_disk()
        if self.shape == "curved" and self.swmf_model:
            yield "shape and swmf_model: SWMF has no curved rope, so give only one of them"
        if self.shape == "curved" and self.current_profile in ("uniform", "surface"):
            yield (
                f"shape and current_profile: a curved rope's current is parabolic, "
                f"so it cannot be {self.current_profile}"
            )

    def _off_the_disk(self) -> Iterable[str]:
        # The disk's radius changes by under half an arcsecond a day.
        when = at_noon(self.time) if self.time else None
        for key, places in (("source", [self.source]), ("footpoints", self.footpoints or ())):
            for place in places:
                if when and isinstance(place, Location) and place.frame == "helioprojective":
                    try:
                        place.to_carrington(when)
                    except TdgenError as error:
                        yield f"{key}: {error}"

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some options changed, and checked again.

        New `footpoints` take the place of the geometry that a run has stored.
        """
        values = dict(self)
        if changes.get("footpoints") is not None and _holds_geometry(values):
            ends = stored_event({"footpoints": changes["footpoints"]}).footpoints
            moved = ends not in (None, self.footpoints)
            values |= dict.fromkeys((*GEOMETRY, "rope_path") if moved else ())
        event = self.__new__(type(self))
        event._fill(values | changes)
        require_physical(event, [key for key, value in event if value != getattr(self, key)])
        return event

    def anchored(self, folder: Path) -> Self:
        """Return a copy whose relative paths are made absolute, as seen from `folder`."""

        def located(place: str | None, *words: str) -> Path | str | None:
            local = place and "://" not in place and place not in words
            return folder.absolute() / str(place) if local else place

        images = self.image
        if isinstance(images, tuple):
            images = tuple(folder.absolute() / i if isinstance(i, Path) else i for i in images)
        return self.replace(
            image=images or None,
            image_archive=located(self.image_archive),
            cme_track=self.cme_track and folder.absolute() / self.cme_track,
            patch=self.patch and folder.absolute() / self.patch,
            magnetogram=self.magnetogram and folder.absolute() / self.magnetogram,
            vector_map=self.vector_map and folder.absolute() / self.vector_map,
            archive=located(self.archive),
            lookup=located(self.lookup, "online", "off"),
        )


def stored_event(values: Mapping[str, Any]) -> Event:
    """Return the event of a file or a record, whose numbers may lie outside the physical ranges."""
    event = Event.__new__(Event)
    event._fill(values)
    return event


def require_physical(event: Event, keys: Iterable[str] = Event.model_fields) -> None:
    """Refuse each of an event's numbers that lies outside its option's physical range."""
    faults = []
    for key in keys:
        value, kind = getattr(event, key), _stated(key, Number)
        if kind and value and not isinstance(value, str):
            least, most = kind.physical
            if not least <= value <= most:
                unit = f" {kind.unit.name}" if kind.unit.symbol else ""
                span = f"{least:g} to {most:g}{unit}"
                faults.append(f"{key}: {value:g} is outside the physical range of {span}")
    if faults:
        raise EventError(*faults)


def _holds_geometry(values: Mapping[str, Any]) -> bool:
    """Tell whether options have a stored run's geometry. A curved rope keeps its footpoints."""
    sized = values["major_radius"] and values["minor_radius"]
    bent = values["shape"] == "curved" and values["footpoints"] and sized
    return bool(values["center"] or values["rope_path"] or bent)


def in_carrington(event: Event, when: datetime | None) -> Event:
    """Return an event whose footpoints, if it has any, are Carrington degrees at a time."""
    places = [end for end in event.footpoints or () if isinstance(end, Location)]
    degrees = tuple(angle for place in places for angle in place.to_carrington(when))
    return event.model_copy(update={"footpoints": degrees}) if places else event


def carrington_footpoints(event: Event, when: datetime | None) -> list[tuple[float, float]]:
    """Return the Carrington longitude and latitude of each footpoint that an event gives."""
    degrees = cast("tuple[float, ...]", in_carrington(event, when).footpoints or ())
    return list(zip(degrees[0::2], degrees[1::2], strict=True))


def as_typed(value: Any) -> Any:
    """Return paths and places as the text that gives them back, and other values as they are."""
    if isinstance(value, tuple):
        return tuple(map(as_typed, value))
    return str(value) if isinstance(value, Path | Location) else value


_NEGATIONS = {
    f"no_{name}": name for name, field in Event.model_fields.items() if field.annotation is bool
}
KEYS = {name: name for name in Event.model_fields} | _SYNONYMS | _NEGATIONS
"""Each key that is accepted, as `spelling` gives it, and the field that it stands for."""


def unit_of(field: str) -> units.Unit | None:
    """Return the unit in which a field of Event is read. A path, a word or a switch has none.

    >>> unit_of("cme_speed").name
    'km/s'
    """
    number = _stated(field, Number)
    return cast("units.Unit | None", number.unit if number else _stated(field, units.Unit))


@cache
def _stated(field: str, kind: type) -> Any:
    """Return the Number or the Unit with which a field is annotated, or None."""
    parts = [Event.model_fields[field].rebuild_annotation()]
    for part in parts:
        parts += [part.func] if isinstance(part, BeforeValidator) else get_args(part)
    return next((part for part in parts if isinstance(part, kind)), None)


def spelling(key: str) -> str:
    """Return a key in lower case with underscores, however it was typed."""
    return re.sub(r"[-_ ]+", "_", plain(key).lower()).strip("_")


def _by_field(items: Iterable[tuple[str, Any]]) -> tuple[Mapping[str, Any], list[str]]:
    """Return the values that are given under their fields' names, and the faults in the keys."""
    values: dict[str, Any] = {}
    faults = []
    for key, value in items:
        if (name := KEYS.get(spelling(key))) is None:
            keys = [*Event.model_fields, *_NEGATIONS]
            nearest = get_close_matches(spelling(key), keys, n=1, cutoff=0)[0]
            faults.append(f"{quoted(key)} is not an option: the nearest is {nearest}")
            continue
        # Whoever asks for no look-up must not get the default one.
        blanks = ("",) if name == "lookup" else ("", "none")
        if value is None or (isinstance(value, str) and plain(value).lower() in blanks):
            continue
        if name in values:
            faults.append(f"{name}: it is given twice, once as {quoted(key)}")
        try:
            values[name] = not parse_flag(value) if spelling(key) in _NEGATIONS else value
        except TdgenError as error:
            faults.append(f"{spelling(key)}: {error}")
    return values, faults
