"""No public function or method of the physics drops a unit.

The walk gives each numeric argument in turn a Quantity in candelas, which nothing takes. A function
that does not refuse it, and name that unit, has not looked at the unit.
"""

import inspect
import re
from enum import Enum
from functools import cache

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from numpy.testing import assert_allclose
from sunpy.coordinates import HeliographicCarrington

import tdgen
from tdgen import relaxation, theory

PLACE = {"longitude": 80.0, "latitude": 13.0}
SHAPE = {"axis_angle": 290.0, "major_radius": 0.21, "minor_radius": 0.04, "depth": 0.03}
ARC = tdgen.Arc(**PLACE, **SHAPE)
FILAMENT = tdgen.Filament(ARC, strapping_field=-3, helicity=1)
HARMONICS = tdgen.Harmonics(np.ones((3, 3)), np.ones((3, 3)))
FIELD = tdgen.PotentialField(HARMONICS)
SPOTS = tdgen.ChargePair(ARC.position(0, z=0.1), ARC.position(0, z=-0.1), 0.3)
MAP = tdgen.SurfaceMap(np.arange(32).reshape(4, 8), "sine")
RELAXATION = relaxation.Relaxation(FILAMENT, cells=56)
POINT = ARC.apex

# An object of each class, on which to call its methods and to pass as an argument.
OBJECTS = {
    "Arc": lambda: ARC,
    "Attempt": lambda: tdgen.flight.Attempt(1.5, 1e16, 32, 900, 1e16),
    "Box": ARC.surroundings,
    "ChargePair": lambda: SPOTS,
    "Cloud": lambda: next(tdgen.flight.Flight(SPOTS, FILAMENT, cells=24).evolve()).snapshot().cloud,
    "Coronagraph": lambda: tdgen.flight.CORONAGRAPHS["C2"],
    "CurrentHarmonic": lambda: theory.CurrentHarmonic(ARC, 1, surface_current=1.0),
    "CurrentProfile": tdgen.UniformProfile,
    "CurvedRope": lambda: tdgen.CurvedRope.from_filament(FILAMENT),
    "Field": lambda: FIELD,
    "FieldTable": lambda: tdgen.FieldTable(FIELD),
    "Filament": lambda: FILAMENT,
    "FirstOrderFilament": lambda: theory.FirstOrderFilament(ARC, strapping_field=-3, helicity=1),
    "Grid": lambda: RELAXATION.grid,
    "Harmonics": lambda: HARMONICS,
    "Inductances": lambda: tdgen.UniformProfile().inductances(0.1),
    "LinearDecreaseProfile": tdgen.LinearDecreaseProfile,
    "Matcher": lambda: tdgen.flight.Matcher(VALUES["fly"], 1e32, (1e13, 1e18)),
    "Observer": lambda: tdgen.flight.Observer(**PLACE),
    "Plasma": lambda: RELAXATION.start,
    "PotentialField": lambda: FIELD,
    "Relaxation": lambda: RELAXATION,
    "Requirements": tdgen.Requirements,
    "Rope": lambda: FILAMENT,
    "Site": lambda: tdgen.find_site(SPOTS, (80, 13)),
    "SkyImage": lambda: tdgen.flight.SkyImage(0.0, *[POINT] * 4),
    "SuperconductingRing": lambda: theory.SuperconductingRing(ARC),
    "SurfaceLineMap": lambda: tdgen.map_surface(FIELD, shape=(3, 3)),
    "SurfaceMap": lambda: MAP,
    "TabulatedField": lambda: tdgen.TabulatedField(FIELD),
    "Torus": lambda: ARC,
    "Trial": lambda: tdgen.trial.Trial(SPOTS, FILAMENT, cells=24),
    "UniformField": lambda: tdgen.UniformField([0, 0, 1]),
    "VectorMap": lambda: tdgen.VectorMap(MAP.points, MAP.points),
    "Wind": tdgen.flight.Wind,
}
# Sound values of arguments by their names. Any other number is 1.
VALUES = {
    **PLACE,
    **SHAPE,
    **dict.fromkeys(["points", "seeds", "positive", "negative", "position"], POINT),
    **dict.fromkeys(["lower", "upper", "first", "second", "vector"], POINT),
    **dict.fromkeys(["place", "source"], (80.0, 13.0)),
    **dict.fromkeys(["kappa_prime", "kappa_prime_0"], 0.1),
    **dict.fromkeys(["g", "h", "values", "jacobian"], np.ones((3, 3))),
    **dict.fromkeys(["field", "ambient", "background", "other"], SPOTS),
    **dict.fromkeys(["rows", "columns"], 2),
    **dict.fromkeys(["latitudes", "longitudes"], np.array([0.0, 10.0])),
    "density": lambda r, z: 1.0,
    "ends": (tdgen.LineEnd.SEED,) * 2,
    "closed": False,
    "fly": lambda drive, rope_mass, cells: (900 * drive, rope_mass),
    "footpoints": ARC.footpoints,
    "nulls": [],
    "path": ARC.position(ARC.axis_radius, np.arange(0, 360, 30)),
    "setup": lambda drive: (SPOTS, FILAMENT),
    "shape": (2, 2, 2),
    "spacing": "sine",
    "state": RELAXATION.start.to_bytes(),
    "strapping_field": -3.0,
    "time": "2013-04-11",
    "waypoints": FILAMENT.axis_points(np.linspace(0, 1, 5)),
}
# Results only hold what they are given.
RESULTS = {
    *["Amplitudes", "BoundaryChange", "Candidate", "Inductances", "Region", "Site", "Strapping"],
    *["Ribbon", "Ribbons", "Brightness", "Cloud", "SkyImage", "SkyMeasures"],
    *["HyperbolicFluxTube", "LineMap", "OpenField", "RopeCut", "SurfaceLineMap"],
    *["MagneticEnergy", "Separator", "Separatrix"],
    *["EmbeddedPatch", "Twist", "DriveSearch", "Moment", "Result", "Sample", "Snapshot"],
}
# A profile's `shape` and `breaks` are for its own use, and only a whole trial makes a Snapshot.
UNWALKED = {"shape", "breaks", "rope_seeds"}
NUMERIC = re.compile(r"\b(float|int|float64|ArrayLike|_Buffer|Buffer|Array)\b")


def is_numeric(parameter):
    text = str(parameter.annotation)
    function = "Callable" in text or "FieldLike" in text
    return not function and (bool(NUMERIC.search(text)) or parameter.name in ("place", "source"))


@cache
def example(kind):
    return OBJECTS[kind]()


def sound(parameter):
    if "tuple[float, float]" in str(parameter.annotation):
        return VALUES["place"]
    for kind in re.findall(r"\w+", str(parameter.annotation))[::-1]:
        if kind in OBJECTS and "Callable" not in str(parameter.annotation):
            return example(kind)
    value = VALUES.get(parameter.name, 1)
    return 1 if is_numeric(parameter) and (callable(value) or isinstance(value, str)) else value


def public_callables():
    """Yield each one's name, its class if it needs an object, and its function."""
    packages = [getattr(tdgen, name) for name in tdgen.__all__]
    for package in [tdgen, *filter(inspect.ismodule, packages)]:
        for name in package.__all__:
            thing = getattr(package, name)
            if inspect.isfunction(thing):
                yield name, None, thing
            elif inspect.isclass(thing) and thing.__module__.startswith("tdgen"):
                if issubclass(thing, Enum | Exception):
                    continue
                if name not in RESULTS and not inspect.isabstract(thing):
                    yield name, None, thing
                yield from methods(name, thing)


def methods(name, kind):
    for member, value in vars(kind).items():
        if (member == "__call__" or not member.startswith("_")) and member not in UNWALKED:
            if isinstance(value, staticmethod | classmethod):
                yield f"{name}.{member}", None, getattr(kind, member)
            elif inspect.isfunction(value) and member not in getattr(
                kind, "__abstractmethods__", ()
            ):
                yield f"{name}.{member}", name, value


def faults_of(owner, function):
    parameters = [
        p
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]
    for spoilt in (p for p in parameters if is_numeric(p) and not p.name.startswith("_")):
        arguments = {
            p.name: sound(p) for p in parameters if p.default is p.empty or p.name in PLACE
        }
        value = sound(spoilt) if spoilt.default in (None, spoilt.empty) else spoilt.default
        arguments[spoilt.name] = (1 if isinstance(value, str) else value) * u.cd
        try:
            function(*([example(owner)] if owner else []), **arguments)
        except Exception as error:
            if not (isinstance(error, tdgen.TdgenError) and re.search(r"\bcd\b", str(error))):
                yield f"{spoilt.name}: {error!r}"[:150]
        else:
            yield f"{spoilt.name}: accepted"


def test_every_numeric_argument_looks_at_its_unit():
    """A new class needs an entry in OBJECTS, and a new argument may need one in VALUES."""
    callables = list(public_callables())
    walked = {name for name, *_ in callables}
    assert {"to_cartesian", "Plasma.at_rest", "find_site", "VectorMap", "Trial"} <= walked
    faults = [f"{name}, {fault}" for name, *rest in callables for fault in faults_of(*rest)]
    assert not faults, "\n".join(faults)


def converted(number, unit):
    """The number, which is in tdgen's `unit`, as a Quantity in a very different one."""
    return u.Quantity(number, unit).to(u.Unit(1e3 * u.Unit(unit)))


R = "solRad"
CALLS = {
    "to_cartesian": lambda q: tdgen.to_cartesian(q(1.5, R), q([10, 20], "deg"), q(30, "deg")),
    "position": lambda q: ARC.position(q(0.1, R), q(20, "deg"), q(0.05, R)),
    "arc": lambda q: (
        tdgen.Arc.at(
            (q(80, "deg"), q(13, "deg")),
            **{name: q(value, "deg" if "angle" in name else R) for name, value in SHAPE.items()},
        ).footpoints
    ),
    "torus": lambda q: tdgen.Torus.from_kappa_prime(0.1, q(0.2, R)).minor_radius,
    "uniform": lambda q: tdgen.UniformField(q([0, 1, 2], "G"))(POINT),
    "function": lambda q: (FIELD + (lambda points: q(points, "G")))(q(POINT, R)),
    "charges": lambda q: tdgen.ChargePair(q([0, 0, 1], R), -POINT, q(2, "G solRad2"))(POINT),
    "box": lambda q: tdgen.Box(q(-POINT, R), q(POINT, R), q(POINT, R)).grid((2, 2, 2)),
    "map": lambda q: (
        tdgen.SurfaceMap(q(MAP.values, "G"), "sine", q(30, "deg"))
        .intensified(offset=q(3, "G"))
        .at(q(100, "deg"), q(10, "deg"))
    ),
    "pfss": lambda q: tdgen.PotentialField(
        tdgen.Harmonics(q(HARMONICS.g, "G"), q(HARMONICS.h, "G")).rotated(q(20, "deg")), q(2, R)
    )(POINT),
    "filament": lambda q: tdgen.Filament(
        ARC, strapping_field=q(-3, "G"), helicity=1, temperature=q(1e6, "K")
    ).density(q(POINT, R)),
    "speed": lambda q: tdgen.match_speed(FILAMENT, q(900, "km/s")).temperature,
    "energy": lambda q: tdgen.ejection_energy(q(2e16, "g"), q(900, "km/s")),
    "line": lambda q: tdgen.trace_lines(
        lambda points: q(points, "G"), q(POINT, R), surface=q(1.1, R), source_surface=q(2, R)
    )[0].field[[0, -1]],
    "null": lambda q: (
        tdgen.find_nulls(lambda p: q(p - 0.3, "G"), tdgen.Box([0] * 3, [1] * 3), 4)
        .points[0]
        .eigenvalues
    ),
    "site": lambda q: tdgen.find_site(SPOTS, (q(80, "deg"), q(13, "deg"))).axis_angle,
    "curved": lambda q: tdgen.CurvedRope.from_filament(FILAMENT).tube_points(
        0.3, q(0.01, R), q(0.02, R)
    ),
    "trial": lambda q: tdgen.trial.Trial(SPOTS, FILAMENT, cells=24, seconds=q(60, "s")).seconds,
    "toroidal": lambda q: theory.from_toroidal(ARC, 0.1, q(30, "deg"), q(50, "deg")),
    "harmonic": lambda q: (
        theory.CurrentHarmonic(
            ARC, 1, lambda k: q(k, "A"), surface_current=q(1e-3, "A"), phase=q(20, "deg")
        ).current
    ),
    "ring": lambda q: (
        theory.SuperconductingRing(
            ARC, initial_current=q(1e11, "A"), ambient_field=q(-2, "G")
        ).current
    ),
    "plasma": lambda q: (
        relaxation.Plasma.at_rest(
            relaxation.Grid(q(1, R), 2),
            density=lambda r, z: q(r, "kg/m3"),
            flux=lambda r, z: q(r, "G solRad2"),
            toroidal_field=lambda r, z: q(z, "G"),
            pressure=lambda r, z: q(r, "Pa"),
        )._fields
    ),
    "relaxation": lambda q: (
        relaxation.Relaxation(
            FILAMENT, cells=56, friction_time=q(5, "s"), alfven_speed=q(800, "km/s")
        ).start._fields
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_quantity_gives_the_result_of_the_plain_number(name):
    assert_allclose(CALLS[name](converted), CALLS[name](lambda number, unit: number), rtol=1e-8)


def test_a_skycoord_is_a_point_and_a_place():
    high = SkyCoord(
        80 * u.deg, 13 * u.deg, (1 + ARC.height) * u.solRad, frame=HeliographicCarrington
    )
    assert_allclose((FIELD + FILAMENT)(high), (FIELD + FILAMENT)(POINT))
    assert_allclose(tdgen.Arc.at(high, **SHAPE).apex, POINT)
    assert_allclose(MAP.at(high), MAP.at(80, 13))


@pytest.mark.parametrize("kind", OBJECTS)
def test_reprs_are_short(kind):
    assert len(repr(example(kind))) < 400
    assert "\n" not in repr(example(kind))


@pytest.mark.parametrize(
    "call",
    [
        lambda: tdgen.Filament(None, strapping_field=-3, helicity=1),
        lambda: tdgen.PotentialField(MAP),
        lambda: tdgen.Harmonics.from_map(MAP.values),
        lambda: tdgen.estimate_cme(ARC),
        lambda: tdgen.trace_lines(HARMONICS, POINT),
        lambda: tdgen.trace_lines(lambda points: points[:, :2], POINT),
        lambda: tdgen.find_nulls(FIELD, ARC),
        lambda: tdgen.to_cartesian([1, 2], [1, 2, 3], 0),
        lambda: HARMONICS.truncated(1.5),
        lambda: relaxation.Grid(-1, 10),
    ],
)
def test_a_wrong_kind_of_argument_gets_a_one_line_error(call):
    with pytest.raises(tdgen.TdgenError, match=r"^[^\n]{10,200}$"):
        call()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tdgen.measure_balance(SPOTS * np.nan, FILAMENT), "not finite"),
        (lambda: tdgen.find_nulls(SPOTS, tdgen.Box((0, 0, 0), (np.inf, 1, 1))), "finite"),
        (lambda: tdgen.Requirements(helicity=np.array([1, -1])), "helicity"),
        (lambda: tdgen.ejection_energy([1, 2], [1, 2, 3]), "mass .2,., speed .3,."),
        (lambda: FILAMENT.tube_points([0, 1], [1, 2, 3]), "shares .2,., outward .3,."),
    ],
)
def test_numbers_that_are_not_finite_or_do_not_fit_are_refused_by_their_cause(call, cause):
    with pytest.raises(tdgen.TdgenError, match=cause):
        call()
