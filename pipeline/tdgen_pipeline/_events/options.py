"""The options of a run and their kinds of value, for the command line, event files and tables."""

import math
import os
import re
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from tdgen import MAX_ORDER, TdgenError

from .._support.dates import parse_time, parse_time_or_rotation
from .._support.text import parse_number, plain, quoted
from . import units
from .locations import Location, parse_degrees, parse_location, parse_places
from .units import KELVIN, PURE, Unit

# Spreadsheets save their TRUE and FALSE in the user's language.
_YES = {"true", "yes", "y", "t", "on", "1", "1.0", "x", "wahr", "vrai", "verdadero", "vero"}
_NO = {"false", "no", "n", "f", "off", "0", "0.0", "falsch", "faux", "falso"}
# SWMF's manual allows no cooler filament, so below this a closing k may well mean thousands.
_COOLEST = 1e4
# What a sunpy Map, an array and a Magnetogram have, and a mistyped path has not.
_OF_A_MAP = ("meta", "shape", "max_order")


@dataclass(frozen=True)
class Number:
    """A finite number within bounds, or one of some `words`.

    The bounds hold for any event. The `physical` range is wide, and catches a wrong unit or
    exponent before a run. A stored event need not keep to it, nor a 0 that the bounds allow.
    """

    unit: Unit = PURE
    above: float | None = None
    least: float | None = None
    most: float | None = None
    whole: bool = False
    words: tuple[str, ...] = ()
    physical: tuple[float, float] = (-math.inf, math.inf)

    def __call__(self, value: Any) -> float | str:
        if isinstance(value, str) and _word(value) in self.words:
            return _word(value)
        try:
            number = self.unit.read(value)
        except TdgenError as error:
            if self.words:
                raise TdgenError(f"{error}, or {' or '.join(self.words)}") from None
            raise
        if self.unit is KELVIN:
            _refuse_thousands(value, number)
        if self.whole and not number.is_integer():
            raise TdgenError(f"{quoted(value)} must be a whole number")
        if self.above is not None and number <= self.above:
            raise TdgenError(f"{quoted(value)} must be greater than {self.above:g}")
        if self.least is not None and number < self.least:
            raise TdgenError(f"{quoted(value)} must be at least {self.least:g}")
        if self.most is not None and number > self.most:
            raise TdgenError(f"{quoted(value)} must be at most {self.most:g}")
        return int(number) if self.whole else number


def _refuse_thousands(typed: Any, kelvin: float) -> None:
    if (
        isinstance(typed, str)
        and 0 < kelvin < _COOLEST
        and re.search(r"[\d.](K| ?k)$", plain(typed))
    ):
        raise TdgenError(
            f"{quoted(typed)} is ambiguous: write {1000 * kelvin:.0f} or '{kelvin:g} K'"
        )


def number(unit: Unit = PURE, **bounds: Any) -> BeforeValidator:
    """Return the validator of a `Number`."""
    return BeforeValidator(Number(unit, **bounds))


def one_of(*words: str) -> BeforeValidator:
    """Return the validator of a choice among words."""

    def parse(value: Any) -> str:
        if _word(value) not in words:
            raise TdgenError(f"{quoted(value)} is not one of {', '.join(words)}")
        return _word(value)

    return BeforeValidator(parse)


def parse_flag(value: Any) -> bool:
    """Return the truth of yes, no, TRUE, 0 and their like."""
    if _word(value) not in _YES | _NO:
        raise TdgenError(f"{quoted(value)} is not true or false")
    return _word(value) in _YES


def parse_helicity(value: Any) -> int | str:
    """Return +1, −1 or "both"."""
    if _word(value) == "both":
        return "both"
    sign = parse_number(value)
    if abs(sign) != 1:
        raise TdgenError(f"{quoted(value)} is not +1 or -1, or both")
    return int(sign)


def parse_place(value: Any) -> str:
    """Return a path or a URL as text, with ~ as the home folder."""
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else ""
    if not text.strip() or any(character < " " for character in text.strip()):
        raise TdgenError(f"{quoted(value)} is not a path")
    return os.path.expanduser(text.strip())  # noqa: PTH111 (a Path would break a URL's //)


def parse_name(value: Any) -> str:
    """Return a name in its own case, from text or from an astropy unit."""
    if not (isinstance(value, str) or hasattr(value, "physical_type")):
        raise TdgenError(f"{quoted(value)} is not a name")
    return plain(str(value))


def parse_lookup(value: Any) -> str:
    """Return "online", "off", a URL or a path."""
    if _word(value) in {"online", "default", *_YES}:
        return "online"
    return "off" if _word(value) in {"none", *_NO} else parse_place(value)


def parse_path(value: Any) -> Path:
    """Return a file's path."""
    if "://" in parse_place(value):
        raise TdgenError(f"{quoted(value)} is a URL: download the file, or give an archive")
    return Path(parse_place(value))


def _parse_map_path(value: Any) -> Path:
    if not isinstance(value, os.PathLike) and any(hasattr(value, name) for name in _OF_A_MAP):
        raise TdgenError(
            f"a {type(value).__name__} is no file: leave this option out, and call "
            "set_up(event, read_magnetogram(sunpy_map)), or set_up(event, magnetogram)"
        )
    return parse_path(value)


def _parse_images(value: Any) -> str | tuple[Any, ...]:
    """Return "auto", or else paths and sunpy Maps. In text, semicolons part the paths."""
    if isinstance(value, str) and not os.path.isfile(value):  # noqa: PTH113 (it never raises)
        value = [part for part in value.split(";") if part.strip()]
    given = list(value) if isinstance(value, list | tuple) else getattr(value, "maps", [value])
    if any(isinstance(part, str) and _word(part) == "auto" for part in given):
        if len(given) > 1:
            raise TdgenError("give either auto or files, and not both")
        return "auto"
    return tuple(part if hasattr(part, "wcs") else parse_path(part) for part in given)


def _parse_center(value: Any) -> tuple[float, ...]:
    return parse_degrees(value, "LON,LAT")


def _parse_footpoints(value: Any) -> tuple[float, ...] | tuple[Location, ...]:
    """Return four Carrington degrees, or else two places that await the event's time."""
    places = parse_places(value, 2)
    if any(place.frame != "carrington" for place in places):
        return places
    return tuple(angle for place in places for angle in (place.longitude, place.latitude))


def _parse_direction(value: Any) -> Location:
    direction = parse_location(value)
    if direction.frame == "helioprojective":
        raise TdgenError(f"{quoted(value)} is a place on the disk: give degrees, such as N15W10")
    return direction


def _parse_rope_path(value: Any) -> tuple[float, ...]:
    """Return the longitude, latitude and height of each point in turn, from text or lists."""
    value = value.tolist() if type(value).__name__ == "ndarray" else value
    listed = isinstance(value, str | list | tuple)
    words = re.findall(r"[^][(),; ]+", plain(str(value))) if listed else []
    if len(words) < 9 or len(words) % 3:
        raise TdgenError(f"{quoted(value)} is not three or more points, each LON,LAT,HEIGHT")
    numbers = tuple(map(parse_number, words))
    for place in zip(numbers[0::3], numbers[1::3], strict=True):
        parse_degrees(place, "LON,LAT")
    first, *between, last = numbers[2::3]
    closed = -1 < min(numbers[2::3]) < 0 < max(numbers[2::3]) < 10 and min(between) < 0
    if not closed and (first or last or not all(0 < height < 10 for height in between)):
        raise TdgenError("the heights must be 0 at both ends, and from 0 to 10 solar radii between")
    return numbers


def _word(value: Any) -> str:
    return plain(str(value)).lower().replace("_", "-").replace(" ", "-")


_Profile = Literal["linear-decrease", "uniform", "parabolic", "surface"]
_Grid = Literal["sine", "degrees"]
SpeedKind = Literal["radial", "sky"]
_Scale = Literal["flare", "region"]
_Shape = Literal["circle", "curved"]
_Model = Literal["awsom", "awsom-r", "sofie"]
_Flag = Annotated[bool, BeforeValidator(parse_flag)]
_Length = Annotated[float, number(units.RSUN, above=0, physical=(1e-4, 10))]
_Footpoints = tuple[float, float, float, float] | tuple[Location, Location]
_COUNT = {"least": 1, "whole": True, "physical": (1, 1000)}


@dataclass(frozen=True)
class Metavar:
    """What stands for an option's value in the help."""

    text: str


def _option(metavar: str, description: str, default: Any = None) -> Any:
    field = Field(default, description=description)
    field.metadata.append(Metavar(metavar))
    return field


class Options(BaseModel):
    """Each option with its kind of value, its unit, its help and its default."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    time: Annotated[datetime | date, BeforeValidator(parse_time), units.UT] | None = _option(
        "DATE", "The event's date, or date and time, in UT."
    )
    magnetogram: Annotated[Path, BeforeValidator(_parse_map_path)] | None = _option(
        "FILE", "A synoptic map or SWMF harmonics file, in place of a download."
    )
    realization: Annotated[int | Literal["all"], number(**_COUNT, words=("all",))] = _option(
        "N|all", "Which of an ADAPT file's maps to use, counted from 1, or all.", 1
    )
    map_unit: Annotated[str, BeforeValidator(parse_name)] | None = _option(
        "UNIT", "The unit of the map's values, such as G, uT or mT, in place of what its file says."
    )
    map_grid: Annotated[_Grid, one_of(*get_args(_Grid))] | None = _option(
        "sine|degrees",
        "States that the map covers the whole Sun in rows that are even in sine latitude or in "
        "degrees, whatever its header says.",
    )
    map_left_edge: Annotated[float, number(units.DEGREES, least=-360, most=360)] | None = _option(
        "DEG", "The Carrington longitude of the map's left edge, in place of what its file says."
    )
    map_time: Annotated[datetime | date | int, BeforeValidator(parse_time_or_rotation)] | None = (
        _option(
            "DATE|ROTATION",
            "When the map was observed: a time in UT, or the Carrington rotation that it covers.",
        )
    )
    patch: Annotated[Path, BeforeValidator(parse_path)] | None = _option(
        "FILE", "Any one file of an HMI SHARP CEA patch, whose radial field is set into the map."
    )
    archive: Annotated[str, BeforeValidator(parse_place)] | None = _option(
        "URL", "A URL or folder of GONG hourly maps, in place of the default hosts."
    )
    lookup: Annotated[str, BeforeValidator(parse_lookup)] | None = _option(
        "URL|FILE|online|off",
        "Where to look up the flare, its CME and the region's twist: a server, a saved reply, or "
        "online for DONKI and JSOC. Those are asked by default only if the map is downloaded.",
    )
    source: Annotated[Location, BeforeValidator(parse_location), units.ANY_FRAME] | None = _option(
        "N09E12|LON,LAT",
        "Where the eruption began: Stonyhurst, Carrington degrees, or X,Yarcsec from the Earth.",
    )
    image: Annotated[Literal["auto"] | tuple[Any, ...], BeforeValidator(_parse_images)] | None = (
        _option(
            "FILE|auto",
            "An image of the flare, which shows where the rope lies, or a coronagraph's image of "
            "the CME. It may be repeated. auto fetches AIA's frames.",
        )
    )
    image_archive: Annotated[str, BeforeValidator(parse_place)] | None = _option(
        "URL", "A URL or folder of AIA's synoptic frames, in place of JSOC."
    )
    scale: Annotated[_Scale, one_of(*get_args(_Scale))] | None = _option(
        "flare|region",
        "A low rope on the flaring inversion line, which is the default with an image, or a high "
        "one that stands for the whole region.",
    )
    candidate: Annotated[int, number(**_COUNT)] = _option(
        "K", "Which of the ranked placements to build, counted from 1.", 1
    )
    footpoints: (
        Annotated[_Footpoints, BeforeValidator(_parse_footpoints), units.ANY_FRAME] | None
    ) = _option(
        "LON,LAT,LON,LAT",
        "The filament's two ends: Carrington degrees, N09E17,N12E05 or X,Y,X,Yarcsec.",
    )
    center: (
        Annotated[tuple[float, float], BeforeValidator(_parse_center), units.CARRINGTON] | None
    ) = _option("LON,LAT", "The surface point above the torus's centre, in Carrington degrees.")
    axis_angle: Annotated[float, number(units.DEGREES, physical=(-720, 720))] | None = _option(
        "DEG", "The direction of the filament's central field, counter-clockwise from solar west."
    )
    major_radius: _Length | None = _option("R", "The torus's major radius, in solar radii.")
    minor_radius: _Length | None = _option("A", "The torus's minor radius, in solar radii.")
    depth: Annotated[float, number(units.RSUN, least=0, physical=(0, 1))] | None = _option(
        "D", "The depth of the torus's centre below the surface, in solar radii."
    )
    min_height: Annotated[float, number(units.RSUN, least=0.05, physical=(0.05, 1))] | None = (
        _option(
            "H", "The least height of the rope's apex in a search, in solar radii: 0.05 or more."
        )
    )
    shape: Annotated[_Shape, one_of(*get_args(_Shape))] = _option(
        "circle|curved", "An upright circular arc, or a path that follows the inversion line.",
        "circle",
    )  # fmt: skip
    rope_path: Annotated[tuple[float, ...], BeforeValidator(_parse_rope_path)] | None = _option(
        "LON,LAT,H,…",
        "Points on a curved rope's axis, from foot to foot: each its Carrington degrees, and its "
        "height in solar radii.",
    )
    helicity: (
        Annotated[Literal[1, -1, "both"], BeforeValidator(parse_helicity), units.SIGN] | None
    ) = _option(
        "+1|-1|both", "The sign of the rope's twist: +1 is right-handed. both writes two ropes."
    )
    vector_map: Annotated[Path, BeforeValidator(parse_path)] | None = _option(
        "FILE", "Any one file of an HMI SHARP CEA patch, whose twist gives the helicity."
    )
    drive: Annotated[
        float | Literal["auto", "match"],
        number(above=0, words=("auto", "match"), physical=(0.01, 100)),
    ] = _option(
        "FACTOR|auto|match",
        "The current over the balancing one. auto finds one that erupts, and match the one, with "
        "the plasma, whose CME has the observed speed and mass in a flight.",
        1.0,
    )
    keep_magnetogram: _Flag = _option(
        "", "Leave the observed surface field as it is under the rope's footpoints.", False
    )
    strapping: Annotated[
        Literal["apex", "mean"] | float,
        number(units.GAUSS, above=0, words=("apex", "mean"), physical=(1e-4, 1e4)),
    ] = _option(
        "apex|mean|GAUSS", "The strapping field that sets the current, or its magnitude.", "apex"
    )
    beta: Annotated[float, number(least=0, physical=(1e-6, 100))] | None = _option(
        "B", "The filament's plasma beta: 0.1, unless it is solved for."
    )
    temperature: Annotated[float, number(units.KELVIN, above=0, physical=(100, 1e9))] | None = (
        _option("K", "The electron and ion temperature in kelvin: 5e5, unless it is solved for.")
    )
    cme_speed: Annotated[float, number(units.SPEED, above=0, physical=(1, 1e4))] | None = _option(
        "KM_S",
        "The CME's observed speed in km/s. Without --drive match, the plasma is solved so that the "
        "paper's bound on the ejecta's mean speed has this value.",
    )
    cme_speed_kind: Annotated[SpeedKind, one_of(*get_args(SpeedKind))] | None = _option(
        "radial|sky",
        "Whether a speed that you give is radial, as DONKI's and by default, or in the plane of "
        "the Earth's sky, as CDAW's.",
    )
    cme_mass: Annotated[float, number(units.GRAM, above=0, physical=(1e8, 1e20))] | None = _option(
        "GRAMS",
        "The CME's mass in grams. It chooses among the ready arcs, and with no speed it is met.",
    )
    cme_direction: (
        Annotated[Location, BeforeValidator(_parse_direction), units.HELIOGRAPHIC] | None
    ) = _option(
        "N15W10|LON,LAT",
        "The CME's direction, to compare with a flight's: Stonyhurst, or Carrington degrees.",
    )
    cme_width: (
        Annotated[float, number(units.DEGREES, above=0, most=360, physical=(1, 360))] | None
    ) = _option(
        "DEG",
        "The CME's full width in space, to compare with a flight's: twice DONKI's half angle.",
    )
    cme_track: Annotated[Path, BeforeValidator(parse_path)] | None = _option(
        "FILE", "The CME's heights against time: CDAW's .yht file, GCS fits, or a table."
    )
    reconnected_flux: (
        Annotated[float, number(units.MAXWELL, above=0, physical=(1e16, 1e25))] | None
    ) = _option(
        "MX", "The flux that reconnected in the flare, in maxwells. It chooses among ready arcs."
    )
    catalogue: _Flag = _option(
        "", "Take the observations that are left out from the catalogue, or from a look-up.", True
    )
    order: Annotated[int, number(least=1, most=MAX_ORDER, whole=True)] = _option(
        "N", f"The highest degree of the potential field's harmonics, up to {MAX_ORDER}.", 180
    )
    source_surface: Annotated[float, number(units.RSUN, above=1, physical=(1.01, 1e4))] = _option(
        "R", "The radius above which the field is radial, in solar radii.", 2.5
    )
    intensify: _Flag = _option(
        "", "Strengthen the map's weak field to min(factor * |B|, |B| + offset).", True
    )
    intensify_factor: Annotated[float, number(least=1, physical=(1, 100))] = _option(
        "F", "The factor by which the weakest field is strengthened.", 3.5
    )
    intensify_offset: Annotated[float, number(units.GAUSS, least=0, physical=(0, 1000))] = _option(
        "GAUSS", "The most that is added to the field's magnitude, in gauss.", 5.0
    )
    current_profile: Annotated[_Profile, one_of(*get_args(_Profile))] = _option(
        "NAME", "The current's profile: linear-decrease, uniform, parabolic or surface.",
        "linear-decrease",
    )  # fmt: skip
    swmf_model: Annotated[_Model, one_of(*get_args(_Model))] | None = _option(
        "awsom|awsom-r|sofie", "SWMF's model of the corona, above whose base the rope must lie."
    )
    plots: _Flag = _option("", "Draw the picture, the 3D scene and the report.", True)
