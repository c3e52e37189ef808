"""An event: the options of a run, under any spelling of their keys, and checked together."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import BeforeValidator, ValidationError

from tdgen import TdgenError

from .._support.text import plain, quoted
from . import units
from .locations import Location
from .options import (
    Options,
    parse_flag,
)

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
    degrees or SkyCoords, and `source` may also be a Stonyhurst place such as "N09E12".

    None, empty text and "none" stand for an option's default. A bad value raises TdgenError.

    >>> event = Event(time="11-Apr-2013 06:55 UT", source="n9e12", cme_speed=861)
    >>> print(event.time, event.source, event.order)
    2013-04-11 06:55:00 N09E12 180
    >>> import astropy.units as u
    >>> event.replace(time=None, cme_speed=1.2 * u.Mm / u.s)
    Event(source='N09E12', cme_speed=1200.0)
    """

    def __init__(self, /, **values: Any) -> None:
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
            if value != type(self).model_fields[key].default:
                yield key, str(value) if isinstance(value, date | Path | Location) else value

    def _conflicts(self) -> Iterable[str]:
        if None not in (self.cme_speed, self.beta, self.temperature):
            yield "cme_speed, beta and temperature: give two at most, as they fix the third"
        if self.minor_radius and self.major_radius and self.minor_radius >= self.major_radius:
            yield (
                f"minor_radius: {self.minor_radius:g} must be less than the major radius, "
                f"{self.major_radius:g}"
            )
        for key in ("center", "axis_angle"):
            if self.footpoints and getattr(self, key) is not None:
                yield f"footpoints and {key}: give only one, as the footpoints fix the other"
        if self.shape == "curved" and self.swmf_model:
            yield "shape and swmf_model: SWMF has no curved rope, so give only one of them"
        if self.shape == "curved" and self.current_profile in ("uniform", "surface"):
            yield (
                f"shape and current_profile: a curved rope's current is parabolic, "
                f"so it cannot be {self.current_profile}"
            )

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some options changed, and checked again."""
        return type(self)(**dict(self) | changes)

    def anchored(self, folder: Path) -> Self:
        """Return a copy whose relative paths are made absolute, as seen from `folder`."""

        def located(place: str | None, *words: str) -> Path | str | None:
            local = place and "://" not in place and place not in words
            return folder.absolute() / str(place) if local else place

        return self.replace(
            magnetogram=self.magnetogram and folder.absolute() / self.magnetogram,
            vector_map=self.vector_map and folder.absolute() / self.vector_map,
            archive=located(self.archive),
            lookup=located(self.lookup, "online", "off"),
        )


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
    parts = [Event.model_fields[field].rebuild_annotation()]
    while parts:
        part = parts.pop()
        stated = getattr(part.func, "unit", None) if isinstance(part, BeforeValidator) else part
        if isinstance(stated, units.Unit):
            return stated
        parts += get_args(part)
    return None


def spelling(key: str) -> str:
    """Return a key in lower case with underscores, however it was typed."""
    return re.sub(r"[-_ ]+", "_", plain(key).lower()).strip("_")


def field_of(key: str, others: Iterable[str] = ()) -> str:
    """Return the field of Event, or the one of `others`, that a typed key stands for."""
    fields = [*Event.model_fields, *others]
    name = KEYS.get(spelling(key), spelling(key))
    if name in fields:
        return name
    nearest = get_close_matches(name, [*fields, *_NEGATIONS], n=1, cutoff=0)[0]
    raise TdgenError(f"{quoted(key)} is not an option: the nearest is {nearest}")


def _by_field(items: Iterable[tuple[str, Any]]) -> tuple[Mapping[str, Any], list[str]]:
    """Return the values that are given under their fields' names, and the faults in the keys."""
    values: dict[str, Any] = {}
    faults = []
    for key, value in items:
        try:
            name = field_of(key)
        except TdgenError as error:
            faults.append(str(error))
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
