"""The ``#CME`` command, which gives SWMF the rope."""

from collections.abc import Iterator

from tdgen import Arc, Filament, Rope, TdgenError

from ..._results.ropes import SWMF_PROFILE
from ..._support.remarks import Remark, note, warning
from .commands import Block, include_file

SWMF_LEAST_BETA = 1e-8
# SWMF's deck checker takes no longitude or orientation beyond this.
_GREATEST_ANGLE = 359.0


def swmf_cme_text(filament: Filament) -> str:
    """Return the text of ``CME.in``, SWMF's ``#CME`` command, for a filament on the Sun.

    The filament's torus must be an `Arc`, and its current profile the default one. Its drive is
    included.

    >>> arc = Arc(longitude=80, latitude=13, axis_angle=290,
    ...           major_radius=0.21, minor_radius=0.04, depth=0.03)
    >>> text = swmf_cme_text(Filament(arc, strapping_field=-2.7, helicity=-1))
    >>> text.splitlines()[6].split()
    ['110.0', 'OrientationCme']
    """
    return include_file([cme_command(filament)])


def cme_block(rope: Rope) -> str | None:
    """Return the text of ``CME.in``, or None for a rope that SWMF cannot build."""
    return None if obstacle(rope) else include_file([cme_command(rope)])


def obstacle(rope: Rope) -> str | None:
    """Return why SWMF cannot build a rope, with the way forward, or None if it can."""
    if not isinstance(rope, Rope):
        return f"SWMF's #CME command needs a Filament, not a {type(rope).__name__}"
    if not isinstance(rope, Filament):
        return (
            "SWMF can build only a circular flux rope: use `tdgen mas` or `tdgen sample` for a "
            "curved one, or run again with --shape circle"
        )
    if not isinstance(rope.torus, Arc):
        return "SWMF takes a filament whose torus is an Arc on the Sun"
    if rope.profile != SWMF_PROFILE:
        return (
            f"SWMF evaluates only the {SWMF_PROFILE.name} current profile: use `tdgen sample` for "
            f"the {rope.profile.name} one, or run again without --current-profile"
        )
    return None


def circle_of(rope: Rope) -> Filament:
    """Return a rope that SWMF can build, and refuse any other."""
    if cause := obstacle(rope):
        raise TdgenError(cause)
    assert isinstance(rope, Filament)
    return rope


def cme_command(rope: Rope) -> Block:
    """Return the command that adds a rope, and keeps its field at the inner boundary."""
    filament, arc = circle_of(rope), rope.arc
    values = {
        "UseCme": "T",
        "DoAddFluxRope": "T",
        "tDecayCme": -1.0,
        "LongitudeCme": arc.longitude - 360 * (arc.longitude > _GREATEST_ANGLE),
        "LatitudeCme": arc.latitude,
        "OrientationCme": (_orientation(arc) + _forced_turn(arc)) % 360,
        "TypeCme": "TD22",
        "iHelicity": f"{filament.helicity:+d}",
        "RadiusMajor": arc.major_radius,
        "RadiusMinor": arc.minor_radius,
        "Depth": arc.depth,
        "PlasmaBeta": max(filament.beta, SWMF_LEAST_BETA),
        "EjectaTemperature": 2 * filament.temperature,  # T_i + T_e of hydrogen
        "TypeBStrap": "readbstrap",
        "bStrappingDim": -filament.drive * filament.strapping_field,
        "TypeCharge": "none",
    }
    return Block("CME", values)


def about_the_class(filament: Filament) -> Iterator[Remark]:
    """Yield a warning if a user's subclass has a field or a plasma that SWMF will not build."""
    kind, parts = (
        type(filament),
        {"evaluate": "field", "pressure": "pressure", "density": "density"},
    )
    if own := [parts[name] for name in parts if getattr(kind, name) is not getattr(Filament, name)]:
        yield warning(
            "own_class_ignored",
            f"The class {kind.__name__} has its own {' and '.join(own)}, but SWMF builds the plain "
            f"filament of the same geometry and current. `tdgen sample` gives the class's values.",
        )


def about_the_turn(arc: Arc) -> Iterator[Remark]:
    """Yield a note if SWMF's rope must be turned from the run's."""
    if turn := _forced_turn(arc):
        yield note(
            "rope_turned",
            f"SWMF takes no orientation between 359° and 360°, so the rope of CME.in is turned by "
            f"{abs(turn):.2g}°.",
        )


def _forced_turn(arc: Arc) -> float:
    """Return the degrees by which an orientation between 359 and 360 moves to the nearer end."""
    orientation = _orientation(arc)
    return round(orientation) - orientation if orientation > _GREATEST_ANGLE else 0.0


def _orientation(arc: Arc) -> float:
    """SWMF's orientation is that of the strapping field, which opposes n_c."""
    return (arc.axis_angle - 180) % 360
