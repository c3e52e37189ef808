"""A rope as a record holds it, and the rope again from that record.

The ropes that tdgen makes are held by the plain keys of the record's ``filament``. Any other is
held by the name of its class and its arguments. No code is stored, and none is imported on a
record's word, so such a rope is rebuilt only by a program that has defined its class.
"""

import numbers
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

import tdgen
from tdgen import Arc, CurrentProfile, CurvedRope, Field, Filament, Rope, TdgenError, Torus

from .record import FilamentRecord, Geometry

SWMF_PROFILE = tdgen.LinearDecreaseProfile()
PROFILES: dict[str, CurrentProfile] = {
    profile.name: profile
    for profile in (
        SWMF_PROFILE,
        tdgen.UniformProfile(),
        tdgen.ParabolicProfile(),
        tdgen.SurfaceProfile(),
    )
}


_STORABLE = (Field, Torus, CurrentProfile)


def geometry_of(arc: Arc, helicity: int) -> dict[str, Any]:
    """Return the keys of a `Geometry`."""
    angles = {f"{key}_deg": getattr(arc, key) for key in ("longitude", "latitude", "axis_angle")}
    lengths = {
        f"{key}_rsun": getattr(arc, key) for key in ("major_radius", "minor_radius", "depth")
    }
    return angles | lengths | {"helicity": helicity}


def recorded_arc(geometry: Geometry) -> Arc:
    """Return the arc of a record's filament, or of one of its candidates."""
    return Arc(
        longitude=geometry.longitude_deg,
        latitude=geometry.latitude_deg,
        axis_angle=geometry.axis_angle_deg,
        major_radius=geometry.major_radius_rsun,
        minor_radius=geometry.minor_radius_rsun,
        depth=geometry.depth_rsun,
    )


def record_rope(rope: Rope, **measured: Any) -> FilamentRecord:
    """Return the record's ``filament``: what defines a rope, with what was `measured` of it."""
    arc = rope.arc
    path, profile = getattr(rope, "path", None), getattr(rope, "profile", None)
    shares = np.linspace(0, 1, 9)
    on_its_arc = np.allclose(
        rope.axis_points(shares), arc.position(arc.axis_radius, (shares - 0.5) * arc.angular_size)
    )
    saved = FilamentRecord(
        **geometry_of(arc, rope.helicity),
        drive=rope.drive,
        shape="circle" if on_its_arc and path is None else "curved",
        beta=getattr(rope, "beta", None),
        temperature_K=getattr(rope, "temperature", None),
        current_profile=getattr(profile, "name", "own" if path is None else "parabolic"),
        path_rsun=None if path is None else np.asarray(path).tolist(),
        **measured,
    )
    if holds(saved, rope.strapping_field, rope):
        return saved
    return saved.model_copy(update={"own_rope": _encoded(rope)})


def holds(saved: FilamentRecord, strapping_field: float, rope: Rope) -> bool:
    """Tell whether a record's ``filament``, with its B_s in gauss, is that of this very rope."""
    try:
        stored = saved.own_rope or _encoded(recorded_rope(saved, strapping_field))
    except TdgenError:
        return False
    encoded = _encoded(rope)
    if saved.own_rope and not is_dataclass(rope) and stored["class"] == encoded["class"]:
        # Such a class may keep a cache, which changes with use, so it is known by its figures.
        figures = geometry_of(rope.arc, rope.helicity)
        figures |= {"drive": rope.drive, "current_A": rope.current}
        return saved.model_dump(include=set(figures)) == figures
    return bool(stored == encoded)


def recorded_rope(saved: FilamentRecord, strapping_field: float) -> Rope:
    """Return the rope of a record's ``filament``, whose B_s is `strapping_field` in gauss."""
    if saved.own_rope:
        return _decoded(saved.own_rope)
    shared: dict[str, Any] = {"helicity": saved.helicity, "drive": saved.drive}
    shared["strapping_field"] = strapping_field
    if saved.path_rsun is not None:
        return CurvedRope(np.array(saved.path_rsun), minor_radius=saved.minor_radius_rsun, **shared)
    if saved.current_profile not in PROFILES:
        raise TdgenError(f"the record's current profile {saved.current_profile!r} is unknown")
    if saved.beta is None or saved.temperature_K is None:
        raise TdgenError("the record's rope has neither a curved path nor a β and a temperature")
    return Filament(
        recorded_arc(saved),
        beta=saved.beta,
        temperature=saved.temperature_K,
        profile=PROFILES[saved.current_profile],
        **shared,
    )


def _encoded(value: Any) -> Any:
    """Return a value in JSON's types. Of what cannot be stored, only the class is kept."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | numbers.Real):
        return value
    if type(value) is np.ndarray:
        return {"array": value.tolist()}
    if isinstance(value, tuple | list):
        return [_encoded(item) for item in value]
    kind = type(value)
    if not isinstance(value, _STORABLE):
        return {"class": _name(kind)}
    if is_dataclass(value):
        names = [part.name for part in fields(value) if part.init]
    else:
        names = [n for n in vars(value) if not isinstance(getattr(kind, n, None), cached_property)]
    return {"class": _name(kind), "arguments": {n: _encoded(getattr(value, n)) for n in names}}


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decoded, value))
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return np.array(value["array"])
    name = value.get("class")
    if "arguments" not in value:
        raise TdgenError(
            f"the run's rope holds a {name}, which a record cannot: a rope that is to be opened "
            f"again may hold numbers, words, arrays, fields, tori and current profiles"
        )
    arguments = {key: _decoded(item) for key, item in value["arguments"].items()}
    kind = _class_named(str(name))
    if not is_dataclass(kind):
        rebuilt: Any = object.__new__(kind)
        vars(rebuilt).update(arguments)
        return rebuilt
    try:
        return kind(**arguments)
    except TypeError as error:
        raise TdgenError(f"{name} no longer takes the recorded arguments: {error}") from None


def _name(kind: type) -> str:
    """Name a class of tdgen's without its module, which may move."""
    module = "tdgen" if kind.__module__.startswith("tdgen.") else kind.__module__
    return f"{module}.{kind.__qualname__}"


def _class_named(name: str) -> type:
    getattr(tdgen, name.removeprefix("tdgen."), None)  # Its classes load on first use.
    found = [kind for base in _STORABLE for kind in _family(base) if _name(kind) == name]
    if not found:
        raise TdgenError(
            f"the run's rope needs the class {name}, which is not part of tdgen: open the run "
            f"from Python, once that class is imported"
        )
    return found[-1]  # A notebook may have defined it several times.


def _family(base: type) -> Iterator[type]:
    yield base
    kind: type
    for kind in base.__subclasses__():
        yield from _family(kind)
