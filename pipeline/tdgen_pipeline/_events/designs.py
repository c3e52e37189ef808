"""The design of a sweep: lists and ranges of options, and the members' values that they give."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from tdgen import TdgenError

from .._support.text import plain, quoted
from . import units
from .event import Event
from .options import Number

MOST_MEMBERS = 10_000

VARIABLE = {
    "drive": "The current over the balancing one, or auto or match.",
    "helicity": "+1, -1 or both.",
    "candidate": "The run's ranked placements, counted from 1, or all.",
    "realization": "The maps of an ADAPT file, counted from 1, or all.",
    "longitude": "The Carrington longitude of the rope's centre, in degrees.",
    "latitude": "Its latitude, in degrees.",
    "center": "Both at once, as LON,LAT;LON,LAT.",
    "footpoints": "The rope's two ends, with a semicolon between one pair and the next.",
    "axis_angle": "The direction of its central field, in degrees.",
    "height": "The height of its apex, in solar radii.",
    "major_radius": "The torus's major radius, in solar radii.",
    "minor_radius": "Its minor radius, in solar radii.",
    "depth": "The depth of its centre, in solar radii.",
    "shape": "circle or curved.",
    "keep_magnetogram": "yes, no or both.",
    "strapping": "apex, mean, or the strapping field in gauss.",
    "current_profile": "linear-decrease, uniform, parabolic or surface.",
    "beta": "The plasma's beta.",
    "temperature": "The plasma's temperature, in kelvin.",
    "cme_mass": "The rope's mass in grams, which is met by its temperature.",
    "cme_speed": "The paper's bound on the speed in km/s, which is met by the temperature.",
}
"""What a sweep can vary, with its help."""
PLASMA = ("beta", "temperature", "cme_mass", "cme_speed")

# Parts of the geometry that are not options of a run.
_OWN = {
    "longitude": Number(units.DEGREES, least=-360, most=720),
    "latitude": Number(units.DEGREES, least=-90, most=90),
    "height": Number(units.RSUN, above=0, most=10),
}
_PLACES = ("center", "footpoints")
_BOTH = {"helicity": (-1, 1), "keep_magnetogram": (False, True)}
_COUNTED = ("candidate", "realization")
_NO_RANGE = (*_PLACES, *_BOTH, "shape", "current_profile")
_FIXED_BY_FEET = ("center", "axis_angle", "major_radius", "depth")
# Each option on the left sets those on the right.
_RIVALS = {
    "footpoints": ("candidate", "longitude", "latitude", "height", *_FIXED_BY_FEET),
    "center": ("longitude", "latitude"),
    "height": ("major_radius",),
}


@dataclass(frozen=True)
class Span:
    """All the numbers from `low` to `high`, evenly or, with `log`, evenly in their logarithm."""

    low: float
    high: float
    log: bool = False

    def __str__(self) -> str:
        return f"{self.low:.10g}:{self.high:.10g}{':log' * self.log}"

    def at(self, share: float, digits: int = 12) -> float:
        """Return the number at a share of the way, rounded to some digits of the span."""
        if self.log:
            value = self.low * (self.high / self.low) ** share
            width = value * min(math.log(self.high / self.low), 1)
        else:
            value, width = self.low + share * (self.high - self.low), self.high - self.low
        places = digits - 1 - math.floor(math.log10(width))
        return min(max(round(value, places), self.low), self.high)


Axis = Span | tuple[Any, ...]
"""The values of one option: a range to draw from, or a list."""


def flag(key: str) -> str:
    """Return an option's name as it is typed."""
    return "--" + key.replace("_", "-")


def shown(key: str, value: Any) -> str:
    """Return a value, or all those of an `Axis`, as they would be typed."""
    if isinstance(value, tuple | list):
        places = key in _PLACES and isinstance(value[0], tuple | list)
        return ",;"[places].join(shown(key, part) for part in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if key == "helicity":
        return f"{value:+d}"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def read_axes(options: Mapping[str, Any], counts: Mapping[str, int]) -> dict[str, Axis]:
    """Return the values of each option that is given, in the order of `VARIABLE`.

    `counts` has the numbers of the candidates and of the realizations that there are.
    """
    if unknown := [key for key in options if key not in VARIABLE]:
        raise TdgenError(f"a sweep cannot vary {unknown[0]}, only {', '.join(VARIABLE)}")
    axes = {}
    for key in (key for key in VARIABLE if options.get(key) is not None):
        try:
            axes[key] = _axis(key, options[key], counts.get(key, 0))
        except TdgenError as error:
            raise TdgenError(f"{flag(key)}: {str(error).removeprefix(f'{key}: ')}") from None
    for key, others in _RIVALS.items():
        if key in axes and (both := [other for other in others if other in axes]):
            raise TdgenError(f"{flag(key)} sets what {flag(both[0])} does: give only one of them")
    return axes


def _axis(key: str, given: Any, count: int) -> Axis:
    values: list[Any] = []
    for item in _items(key, given):
        word = plain(item).lower() if isinstance(item, str) else ""
        if word == "all" and key in _COUNTED:
            values += range(1, count + 1)
        elif word == "both" and key in _BOTH:
            values += _BOTH[key]
        elif ":" in word or ".." in word:
            values += _range(key, item)
        else:
            values.append(_value(key, item))
        _check_count(len(values))
    if not values:
        raise TdgenError("the list is empty")
    if any(isinstance(value, Span) for value in values):
        if len(values) > 1:
            raise TdgenError("a range within a list needs its count, as in LOW:HIGH:COUNT")
        return values[0]
    if key in _COUNTED and max(values) > count:
        raise TdgenError(f"there is no {key} {max(values)}: the run has {count}")
    return tuple(dict.fromkeys(values))


def _items(key: str, given: Any) -> Iterator[Any]:
    """Yield the items of a list. Where there are semicolons, a comma is part of an item."""
    if isinstance(given, str):
        yield from given.split(";" if ";" in given or key in _PLACES else ",")
        return
    try:
        parts = list(given)
    except TypeError:
        yield given
        return
    if key in _PLACES and not all(isinstance(part, str | list | tuple) for part in parts):
        yield given
        return
    for part in parts:
        yield from _items(key, part)


def _value(key: str, item: Any) -> Any:
    if item is None or (isinstance(item, str) and plain(item).lower() in ("", "none")):
        raise TdgenError("a value is missing")
    return _OWN[key](item) if key in _OWN else getattr(Event(**{key: item}), key)


def _range(key: str, text: str) -> list[Any]:
    """Return the values of LOW:HIGH:COUNT, or the span of LOW:HIGH. Either may end in :log."""
    if key in _NO_RANGE:
        other = ": --longitude and --latitude take one" * (key in _PLACES)
        raise TdgenError(f"it takes a list, and no range such as {quoted(text)}{other}")
    parts = [part.strip() for part in re.split(r":|\.\.", text)]
    if log := parts[-1].lower() == "log":
        parts.pop()
    ends = [_value(key, part) for part in parts[:2]]
    if len(parts) not in (2, 3) or any(isinstance(end, str) for end in ends):
        raise TdgenError(f"{quoted(text)} is not a range: write LOW:HIGH or LOW:HIGH:COUNT")
    low, high = ends
    if low >= high:
        around = f", as in {low:g}:{high + 360:g}" * (key in ("longitude", "axis_angle"))
        raise TdgenError(f"the range {quoted(text)} must rise{around * (low - high > 180)}")
    if log and low <= 0:
        raise TdgenError(f"the logarithmic range {quoted(text)} must start above 0")
    if key in _COUNTED:
        if log or parts[2:]:
            raise TdgenError(f"{quoted(text)} is not a range of whole numbers: write FIRST:LAST")
        return list(range(low, high + 1))
    span = Span(low, high, log)
    if len(parts) == 2:
        return [span]
    if not re.fullmatch(r"[0-9]{1,18}", parts[2]) or int(parts[2]) < 2:
        raise TdgenError(
            f"in {quoted(text)}, the third number is the count of values, and not a step: "
            f"it must be a whole number, and at least 2"
        )
    _check_count(count := int(parts[2]))
    return [low, *(span.at(step / (count - 1)) for step in range(1, count - 1)), high]


def _check_count(count: int) -> None:
    if count > MOST_MEMBERS:
        raise TdgenError(f"a sweep can have at most {MOST_MEMBERS:,} members, not {count:,}")


def combinations(axes: Mapping[str, Axis]) -> list[dict[str, Any]]:
    """Return every combination of the listed values. The last option changes most quickly.

    >>> combinations(read_axes({"drive": "1:2:3", "helicity": -1}, {}))[1]
    {'drive': 1.5, 'helicity': -1}
    """
    lists = []
    for key, axis in axes.items():
        if isinstance(axis, Span):
            counted = f"{axis.low:g}:{axis.high:g}:5{':log' * axis.log}"
            raise TdgenError(f"{flag(key)}: a range needs a count, as in {counted}, or --samples")
        lists.append(axis)
    _check_count(math.prod(map(len, lists)))
    return [dict(zip(axes, values, strict=True)) for values in product(*lists)]


def samples_of(axes: Mapping[str, Axis], count: int, seed: int) -> list[dict[str, Any]]:
    """Return the first points of a scrambled Sobol' sequence, each with a value of every option.

    Any start of that sequence fills the space evenly, so a greater count only adds members.
    """
    from scipy.stats import qmc

    _check_count(count)
    points = qmc.Sobol(len(axes), rng=seed).random_base2((count - 1).bit_length())[:count]
    return [
        {
            key: axis.at(share, 6) if isinstance(axis, Span) else axis[int(share * len(axis))]
            for (key, axis), share in zip(axes.items(), point, strict=True)
        }
        for point in points.tolist()
    ]
