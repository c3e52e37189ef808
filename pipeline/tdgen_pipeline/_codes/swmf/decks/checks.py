"""Whether a run suits the simulation that a deck sets up."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

import tdgen
from tdgen import Arc, Array, Filament, TdgenError

from ...._results.run import Run
from ..cme_command import circle_of
from ..commands import Command
from ..grid import LEAST_SHARE, MODELS, far_side, model_starting_at, skin_of
from .survey import Phase

# With less of its mass than this in the domain, there is no rope to simulate.
_NO_SHARE = 0.05
_SOLAR_RADIUS_CM = 6.957e10


def check_rope(phases: Sequence[Phase], run: Run, start: datetime | None) -> None:
    """Refuse a run whose rope these decks cannot simulate, and warn of one that they hem in."""
    filament = circle_of(run.filament)
    for phase in phases:
        _check_model(phase, filament, run.record.event.get("swmf_model"))
        _check_domain(phase, run.arc, start)


def _check_model(phase: Phase, filament: Filament, named: str | None) -> None:
    """Say how much of the rope's mass is in a deck's domain, and refuse if it is next to none."""
    deck, radius, apex = phase.deck, phase.inner_radius, 1 + filament.arc.height
    share, model = tdgen.mass_share(filament, radius), model_starting_at(radius)
    boundary = f"the inner boundary at r = {radius:g}{f' ({model.title})' if model else ''}"
    option = f"--swmf-model {model.name}" if model else f"--min-height {radius - 0.95:.3g}"
    cause = (
        f"{share:.0%} of the rope's mass lies above {boundary}, because its apex is at "
        f"r = {apex:.3f}: repeat `tdgen run` with {option}, or use AWSoM's decks"
    )
    if share < _NO_SHARE:
        raise TdgenError(f"{deck.path}: {cause}")
    if share < LEAST_SHARE:
        deck.warn("mass_outside_domain", f"Only {cause}.")
    else:
        deck.note("mass_in_domain", f"{share:.0%} of the rope's mass lies above {boundary}.")
    if named and model != MODELS[named]:
        deck.warn(
            "other_model", f"The run was made for {MODELS[named].title}, but it has {boundary}."
        )


def _check_domain(phase: Phase, arc: Arc, start: datetime | None) -> None:
    """Refuse a domain that leaves out the rope's apex, and warn of one that hems the rope in."""
    apex = tdgen.to_cartesian(1 + arc.height, arc.longitude, arc.latitude)
    skin = skin_of(arc)
    points = np.vstack([apex, skin, skin * (1 + arc.height)])
    for command, extent, inside in _edges(phase, points, start):
        if not inside[0]:
            raise command.fault(
                f"{extent}, but the rope is at {arc.longitude:.1f},{arc.latitude:.1f}, with its "
                f"apex at r = {1 + arc.height:.3f}"
            )
        if not inside.all():
            phase.deck.warn(
                "domain_too_small",
                f"Its {command} {extent} ({phase.deck.place(command.head)}), which cuts the rope, "
                f"or will before the rope has doubled its height: make the domain larger.",
            )


def _edges(
    phase: Phase, points: Array, start: datetime | None
) -> Iterator[tuple[Command, str, np.ndarray]]:
    """Yield each command that bounds the domain, what it says, and which points it lets in."""
    deck = phase.deck
    radius, longitude, latitude = tdgen.to_spherical(points)
    for command in deck.in_force("LIMITRADIUS", "GRIDGEOMETRYLIMIT"):
        yield command, f"ends at r = {phase.outer_radius:g}", radius < phase.outer_radius
    turn = phase.turn if phase.turn >= 0 else far_side(start) if start else None
    for command in deck.in_force("GRIDGEOMETRYLIMIT"):
        (east, west), (south, north) = phase.longitudes, phase.latitudes
        within = turn is None or (longitude - turn - east) % 360 <= west - east
        origin = f" from Carrington's {turn:.1f}" if turn else ""
        yield (
            command,
            f"spans the longitudes {east:g} to {west:g}{origin} and the latitudes {south:g} to "
            f"{north:g}",
            within & (south <= latitude) & (latitude <= north),
        )
    # BATS-R-US leaves out the cells of a spherical grid that lie beyond this Cartesian box.
    for command in deck.in_force("GRID"):
        if turn is not None and len(command.body) >= 9:
            low, high = np.reshape([command.number(index) for index in range(3, 9)], (3, 2)).T
            turned = tdgen.to_cartesian(radius, longitude - turn, latitude)
            spans = (f"{x} = {a:g} to {b:g}" for x, a, b in zip("xyz", low, high, strict=True))
            inside = ((low <= turned) & (turned <= high)).all(axis=-1)
            yield command, f"spans {', '.join(spans)}", inside


def check_time_steps(phase: Phase) -> None:
    """Warn if the session that inserts the rope keeps no true time."""
    deck = phase.deck
    if phase.session not in phase.timed_sessions:
        deck.warn(
            "not_time_accurate",
            f"It inserts the rope in its session {phase.session}, which is not time-accurate: "
            f"set #TIMEACCURATE to T there, to follow the eruption.",
        )
    elif any(c.flag(0) for c in deck.in_force("TIMESTEPLIMIT", session=phase.session)):
        deck.warn(
            "time_step_limit",
            "Under its #TIMESTEPLIMIT, a cell that needs a shorter step than DtLimitDim falls "
            "behind, as the rope's may: use #PARTLOCALTIMESTEP instead, or make that step short.",
        )


def check_frame(phase: Phase, start: datetime | None) -> None:
    """Warn if ``#CME`` is read before the grid's turn, which it subtracts, is known."""
    if phase.session != 1:
        return
    deck, rope_read = phase.deck, False
    for command in deck.commands("CME", "ROTATEHGR"):
        if command.name == "CME":
            rope_read = True
        elif (turn := command.number(0)) < 0 or (turn and rope_read):
            angle = f"{far_side(start):.2f}" if start else "a number"
            way = f"set it to {angle}, the far side's longitude" if turn < 0 else "move it up"
            deck.warn(
                "rope_before_rotation",
                f"BATS-R-US may read #CME before it knows the angle of #ROTATEHGR "
                f"({deck.place(command.head)}), and put the rope at another longitude: {way}.",
            )


def say_how_to_check(phase: Phase, filament: Filament) -> None:
    """Say how the output of the eruption's deck shows that the rope was inserted.

    AWSoM's user module prints the mass that it adds only where threads join the domain to the Sun.
    """
    inner, outer = (tdgen.mass_share(filament, r) for r in (phase.inner_radius, phase.outer_radius))
    mass = (inner - outer) * filament.mass_above_g
    if phase.threaded:
        check = f'Its log must then give an "Ejected mass": about {mass:.1e} g'
    else:
        rise = f"{mass:.1e} g over the domain's volume"
        if phase.outer_radius < math.inf:
            rise += f", or {mass / _volume(phase):.1e} g/cm³"
        logged = "" if _logs_density(phase) else "Have #SAVELOGFILE log rho, with VAR in capitals. "
        check = (
            f"{logged}The mean density, rho in the corona's log file, must then jump from its "
            f"last steady value by about {rise}"
        )
    phase.deck.note(
        "how_to_check",
        f"It inserts the rope in its session {phase.session}. {check}, if the grid resolves the "
        f"rope.",
    )


def _volume(phase: Phase) -> float:
    """Return the domain's volume in cm³."""
    solid_angle = np.ptp(np.radians(phase.longitudes)) * np.ptp(np.sin(np.radians(phase.latitudes)))
    radii = _SOLAR_RADIUS_CM * np.array([phase.inner_radius, phase.outer_radius])
    return float(solid_angle * np.ptp(radii**3) / 3)


def _logs_density(phase: Phase) -> bool:
    """Tell whether the log file has the mean density in g/cm³, which takes a kind in capitals."""
    logs = phase.deck.in_force("SAVELOGFILE", session=phase.session)
    kind = logs[0].line(1).value if logs and logs[0].flag(0) else ""
    if "VAR" in kind:
        return "rho" in logs[0].word(4).split()
    return bool(re.search("RAW|MHD|FLX", kind))
