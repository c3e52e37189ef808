"""What a deck says before any edit, and its role in the simulation of the eruption."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from tdgen import TdgenError

from ..commands import Command, Include
from ..grid import MODELS, ascending_node, far_side
from .deck import CORONA, Deck, is_restart_file

_CORONAL_COMMANDS = ("HARMONICSFILE", "HARMONICSGRID", "MAGNETOGRAM", "CORONALHEATING", "CME")

PERTURB = ("perturb", "perturbation", "initial_perturbation")


@dataclass(eq=False)
class Phase:
    """A deck with its facts, and its role in the simulation.

    Attributes
    ----------
    first_session
        The first session that addresses the corona.
    timed_sessions
        The sessions in which the corona advances in time, and not towards a steady state.
    restarts
        Whether the corona starts from an earlier simulation's files.
    threaded
        Whether field-line threads join the domain to the surface, as in AWSoM-R and SOFIE.
    radius
        The radius of the inner boundary in solar radii. A restart takes its grid from the earlier
        simulation, so its deck hints at that radius at best. None if there is no hint.
    outer_radius
        The radius of the outer boundary, which is infinite if the deck does not state it.
    turn, inertial_turn
        The values of ``#ROTATEHGR`` and ``#ROTATEHGI``: the longitude in its frame at which a grid
        starts. If one is negative, that grid starts opposite the Earth.
    frames
        The frame of each component that names one.
    makes_grid
        Whether this deck, or an earlier one of its simulation, starts afresh. If none does, the
        restart's files may hold turns that no deck shows.
    longitudes, latitudes
        The grid's limits in degrees, which are the whole sphere's unless it is a wedge.
    session
        The session that is given the rope, if any is.
    """

    deck: Deck
    first_session: int
    timed_sessions: tuple[int, ...]
    restarts: bool
    threaded: bool
    radius: float | None
    outer_radius: float
    turn: float
    inertial_turn: float
    frames: dict[str | None, str]
    makes_grid: bool
    longitudes: tuple[float, float]
    latitudes: tuple[float, float]
    role: Literal["background", "eruption", "restart"] = "background"
    session: int | None = None

    @property
    def inner_radius(self) -> float:
        """The radius of the inner boundary or, if it is not known, that of the likely model."""
        return max(self.radius or MODELS["awsom-r" if self.threaded else "awsom"].inner_radius, 1.0)

    def origin(self, component: str | None, start: datetime | None) -> float | None:
        """Return the Carrington longitude of a component's x axis at the start, if it is known."""
        frame = self.frames.get(component, "hgr" if component in (None, CORONA) else "hgi")
        turn = self.turn if frame == "hgr" else self.inertial_turn
        if frame not in ("hgr", "hgi", "hgc") or not (turn or self.makes_grid):
            return None
        if turn < 0:
            return far_side(start) if start else None
        # The corotating frame HGC sets out from HGI.
        return turn if frame == "hgr" else ascending_node(start) + turn if start else None


def _survey(deck: Deck) -> Phase:
    """Return the facts of a deck, and refuse one that is not for the solar corona."""
    _check_kind(deck)
    threaded = any(command.flag(0) for command in deck.in_force("FIELDLINETHREAD"))
    restarts = any(map(_restarts, deck.corona("INCLUDE", "RESTART", "NEWRESTART")))
    east, west, south, north = _wedge(deck)[2:] or (0.0, 360.0, -90.0, 90.0)
    inner, outer = _stated_radii(deck)
    return Phase(
        deck,
        first_session=deck.corona()[0].session,
        timed_sessions=_timed_sessions(deck),
        restarts=restarts,
        threaded=threaded,
        radius=inner or (_hinted_radius(deck) if threaded else None),
        outer_radius=outer,
        turn=_turn(deck, "ROTATEHGR"),
        inertial_turn=_turn(deck, "ROTATEHGI"),
        frames={c.component: c.word(0)[:3] for c in deck.commands("COORDSYSTEM")},
        makes_grid=not restarts,
        longitudes=(east, west),
        latitudes=(south, north),
    )


def _turn(deck: Deck, name: str) -> float:
    """Return the first angle of a command that is not 0, since SWMF reads no later one."""
    return next(filter(None, (command.number(0) for command in deck.commands(name))), 0.0)


def _check_kind(deck: Deck) -> None:
    if not (commands := deck.commands()):
        raise TdgenError(f"{deck.path} is not an input deck: no line starts with a #COMMAND")
    if deck.coupled and not deck.corona():
        raise deck.commands("BEGIN_COMP")[0].fault(
            f"is never given for the solar corona, {CORONA}: tdgen edits only decks that have it"
        )
    if not deck.coupled:
        named = deck.commands("COMPONENT")
        if named and named[0].word(0)[:2] != CORONA.lower():
            raise named[0].fault(f"is not the solar corona, {CORONA}, whose decks tdgen edits")
        ends = deck.commands("STOP", "ENDTIME") or deck.absent()
        if not (ends and (named or deck.commands(*_CORONAL_COMMANDS))):
            raise TdgenError(
                f"{commands[0].head.place}: this is not a whole deck for the solar corona, which "
                f"has #BEGIN_COMP {CORONA}, or else #COMPONENT {CORONA} and #STOP"
            )
    for command in deck.commands("CME", "USERSWITCH", "HARMONICSFILE", "AMRREGION"):
        if deck.coupled and command.component is None:
            raise command.fault(f"is in no component's block: put it after #BEGIN_COMP {CORONA}")
    for command in deck.corona("USERFLAGS"):
        raise command.fault("is from an SWMF too old for this rope: a newer one has #USERSWITCH")
    for command in deck.corona("GRIDGEOMETRY", "GRIDGEOMETRYLIMIT"):
        if not command.word(0).startswith("spherical"):
            raise command.fault("is not spherical, and the rope's refinement box needs that")
    for command in deck.corona("COORDSYSTEM"):
        if command.word(0)[:3] != "hgr":
            raise command.fault(
                f"is {command.line(0).value}, but the field, the rope and the box have Carrington "
                f"longitudes: set it to HGR"
            )
    for command in deck.corona("B0"):
        if not command.flag(0):
            raise command.fault("switches off the potential field that holds the rope: set it to T")


def _timed_sessions(deck: Deck) -> tuple[int, ...]:
    commands = deck.commands()
    timed, used = True, True  # SWMF's defaults
    states = {}
    for command in commands:
        if command.name == "TIMEACCURATE":
            timed = command.flag(0)
        elif command.name == "COMPONENT" and deck.coupled and len(command.body) > 1:
            used = command.flag(1) if command.word(0)[:2] == CORONA.lower() else used
        states[command.session] = timed and used
    return tuple(session for session, state in states.items() if state)


def _restarts(command: Command) -> bool:
    if command.name == "INCLUDE":
        return is_restart_file(Include(command.head, command.line(0)))
    return command.name == "NEWRESTART" or command.flag(0)


def _wedge(deck: Deck) -> list[float]:
    """Return the least and the greatest radius, longitude and latitude, if a deck states all."""
    for command in deck.in_force("GRIDGEOMETRYLIMIT"):
        # The name of the radial grid's file comes between the geometry and its limits.
        start = 2 if "genr" in command.word(0) else 1
        limits = [command.number(start + index) for index in range(6)]
        if limits[2] >= limits[3]:
            raise command.fault("needs a greatest longitude that is above the least")
        return limits
    return []


def _stated_radii(deck: Deck) -> tuple[float | None, float]:
    """Return where the domain begins, if the deck says, and where it ends.

    The Sun may be a body that covers the grid's first cells. A radius of 0 or less states nothing.
    """
    inner = outer = 0.0
    for command in deck.in_force("LIMITRADIUS", "GRIDGEOMETRYLIMIT"):
        is_wedge = command.name == "GRIDGEOMETRYLIMIT"
        inner, outer = _wedge(deck)[:2] if is_wedge else (command.number(0), command.number(1))
    for command in deck.in_force("BODY", "CORONA"):
        if command.name == "CORONA" or command.flag(0):
            body = command.number(0 if command.name == "CORONA" else 1)
            inner = max(inner, body) if body > 1 else inner
    return inner if inner > 0 else None, outer if outer > 0 else math.inf


def _hinted_radius(deck: Deck) -> float | None:
    """Return where SWMFSOLAR's region InnerShell starts, if that is above the surface."""
    for region in deck.corona("AMRREGION"):
        if region.word(0) == "innershell" and region.word(1).startswith(("shell0", "box_gen")):
            return region.number(2) if region.number(2) > 1 else None
    return None


def perturbs(deck: Deck, session: int) -> bool | None:
    """Tell whether a session switches the perturbation on or off. None if it does neither."""
    return switched(deck.corona("USERSWITCH", session=session), PERTURB)


def switched(commands: Sequence[Command], names: Collection[str]) -> bool | None:
    """Tell whether commands leave the switch of some `names` on or off. None if they do neither."""
    state = None
    for command in commands:
        for word in command.word(0).split():
            if word[1:] in names or word == "+all":
                state = word[0] == "+"
            elif word == "-all":  # This only clears the way for the switches that follow.
                state = None
    return state


def assign_roles(decks: Sequence[Deck]) -> list[Phase]:
    """Give a role to each of the decks, which come in the order in which they run.

    A deck that restarts carries on the simulation of the deck before it, if they are of one model.
    The rope is inserted once in each simulation.
    """
    simulations: list[list[Phase]] = []
    for phase in map(_survey, decks):
        if simulations and _carries_on(phase, earlier := simulations[-1][-1]):
            phase.radius = phase.radius or earlier.radius
            phase.outer_radius = min(phase.outer_radius, earlier.outer_radius)
            # The restart's files hold the turns, and decks include them first.
            phase.turn = earlier.turn or phase.turn
            phase.inertial_turn = earlier.inertial_turn or phase.inertial_turn
            phase.frames, phase.makes_grid = earlier.frames | phase.frames, earlier.makes_grid
            simulations[-1].append(phase)
        else:
            simulations.append([phase])
    for simulation in simulations:
        _assign(simulation)
    return [phase for simulation in simulations for phase in simulation]


def _carries_on(phase: Phase, earlier: Phase) -> bool:
    same_model = phase.threaded == earlier.threaded and phase.radius in (None, earlier.inner_radius)
    return phase.restarts and same_model


def _assign(simulation: list[Phase]) -> None:
    asking = [phase for phase in simulation if _asked_session(phase)]
    able = [phase for phase in simulation if phase.timed_sessions and not _declines(phase)]
    first = next(iter(asking + able), None)
    erupted = False
    for phase in simulation:
        if phase is first:
            erupted, phase.role, phase.session = True, "eruption", _eruption_session(phase)
        elif erupted or _keeps_a_rope(phase) or (phase.timed_sessions and not first):
            # A rope that the decks switch off on purpose is not brought back.
            stays_off = _ends_off(phase, phase.first_session) and (not first or _ends_off(first))
            phase.role, phase.session = "restart", None if stays_off else phase.first_session
    for phase in asking[1:]:
        phase.deck.warn(
            "second_eruption",
            f"It would add the rope again after {asking[0].deck.path.name}, so it is made a later "
            f"restart. If it is another way to start the eruption, give it to `tdgen swmf` alone.",
        )
    if first is simulation[0] and first.restarts and not asking:
        first.deck.warn(
            "rope_newly_inserted",
            "It inserted no rope, and now does. If it restarts from the eruption instead, give it "
            "after the deck that starts the eruption.",
        )


def _adds_a_rope(command: Command) -> bool:
    """Tell whether a ``#CME`` command asks for its rope to be added."""
    return command.flag(0) and not command.word(1).removeprefix(".").startswith("f")


def _ends_off(phase: Phase, session: int | None = None) -> bool:
    """Tell whether the last ``#CME`` of a deck, or up to one of its sessions, switches it off."""
    return any(not command.flag(0) for command in phase.deck.in_force("CME", session=session))


def _asked_session(phase: Phase) -> int | None:
    """Return the first session in which the deck, as it stands, means to add a rope."""
    for session in sorted({command.session for command in phase.deck.corona("USERSWITCH")}):
        ropes = phase.deck.in_force("CME", session=session)
        asked = _adds_a_rope(*ropes) if ropes else session in phase.timed_sessions
        if asked and perturbs(phase.deck, session):
            return session
    return None


def _declines(phase: Phase) -> bool:
    """Tell whether a restart says that it adds no rope, as one from an eruption must."""
    ropes = phase.deck.corona("CME", session=phase.first_session)
    only_boundary = any(rope.flag(0) and not _adds_a_rope(rope) for rope in ropes)
    return phase.restarts and (only_boundary or perturbs(phase.deck, phase.first_session) is False)


def _keeps_a_rope(phase: Phase) -> bool:
    """Tell whether a deck restarts from an eruption, wherever it stands among the decks."""
    ropes = phase.deck.corona("CME", session=phase.first_session)
    return bool(phase.timed_sessions) and _declines(phase) and any(c.flag(0) for c in ropes)


def _eruption_session(phase: Phase) -> int:
    with_rope = (c.session for c in phase.deck.corona("CME") if _adds_a_rope(c))
    timed = (session for session in with_rope if session in phase.timed_sessions)
    return _asked_session(phase) or next(timed, phase.timed_sessions[0])
