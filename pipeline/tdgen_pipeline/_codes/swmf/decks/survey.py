"""What a deck says before any edit, and its role in the simulation of the eruption."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from tdgen import TdgenError

from ..commands import Block, Command, Include
from ..grid import MODELS
from .deck import CORONA, Deck, is_restart_file

_CORONAL_COMMANDS = ("HARMONICSFILE", "HARMONICSGRID", "MAGNETOGRAM", "CORONALHEATING", "CME")

_PERTURB = ("perturb", "perturbation", "initial_perturbation")
Role = Literal["background", "eruption", "restart"]


@dataclass(frozen=True)
class Survey:
    """The facts of a deck.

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
    turn
        The value of ``#ROTATEHGR``: the Carrington longitude at which the grid starts. If it is
        negative, the grid starts opposite the Earth.
    longitudes, latitudes
        The grid's limits in degrees, which are the whole sphere's unless it is a wedge.
    """

    first_session: int
    timed_sessions: tuple[int, ...]
    restarts: bool
    threaded: bool
    radius: float | None
    outer_radius: float
    turn: float
    longitudes: tuple[float, float]
    latitudes: tuple[float, float]

    @property
    def inner_radius(self) -> float:
        """The radius of the inner boundary or, if it is not known, that of the likely model."""
        return max(self.radius or MODELS["awsom-r" if self.threaded else "awsom"].inner_radius, 1.0)


def survey(deck: Deck) -> Survey:
    """Return the facts of a deck, and refuse one that is not for the solar corona."""
    _check_kind(deck)
    threaded = any(command.flag(0) for command in deck.corona("FIELDLINETHREAD")[-1:])
    turns = [command.number(0) for command in deck.commands("ROTATEHGR")]
    east, west, south, north = _wedge(deck)[2:] or (0.0, 360.0, -90.0, 90.0)
    inner, outer = _stated_radii(deck)
    return Survey(
        first_session=deck.corona()[0].session,
        timed_sessions=_timed_sessions(deck),
        restarts=any(map(_restarts, deck.corona("INCLUDE", "RESTART", "NEWRESTART"))),
        threaded=threaded,
        radius=inner or (_hinted_radius(deck) if threaded else None),
        outer_radius=outer,
        turn=next(filter(None, turns), 0.0),
        longitudes=(east, west),
        latitudes=(south, north),
    )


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
    for command in deck.corona("GRIDGEOMETRYLIMIT")[-1:]:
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
    for command in deck.corona("LIMITRADIUS", "GRIDGEOMETRYLIMIT")[-1:]:
        is_wedge = command.name == "GRIDGEOMETRYLIMIT"
        inner, outer = _wedge(deck)[:2] if is_wedge else (command.number(0), command.number(1))
    for command in deck.corona("BODY", "CORONA")[-1:]:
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
    return switched(deck.corona("USERSWITCH", session=session), _PERTURB)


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


def set_perturbation(deck: Deck, session: int, on: bool) -> None:
    """Have a session switch the perturbation on or off, and leave its other switches alone."""
    if perturbs(deck, session) == on:
        return
    switch = "+perturb" if on else "-perturb"
    purpose = "which inserts the rope" if on else "so that the rope is not added here"
    if commands := deck.corona("USERSWITCH", session=session):
        switches = " ".join([*_others(commands[-1]), switch])
        deck.assign(commands[-1], [switches], f"to {switches}, {purpose}")
    else:
        block = Block("USERSWITCH", {"StringSwitch": switch})
        deck.add(block, deck.end_of_corona(session), f"{switch}, {purpose}")


def _others(command: Command) -> list[str]:
    words = command.line(0).value.split()
    if not all(word.startswith(("+", "-")) for word in words):
        raise command.fault("needs switches that start with + or -, then a tab before any remark")
    return [word for word in words if word[1:].lower() not in _PERTURB]


@dataclass(frozen=True)
class Phase:
    """A deck with its facts and its role. `session` is the one that is given the rope."""

    deck: Deck
    facts: Survey
    role: Role
    session: int | None


def assign_roles(decks: Sequence[Deck]) -> list[Phase]:
    """Give a role to each of the decks, which come in the order in which they run.

    A deck that restarts carries on the simulation of the deck before it, if they are of one model.
    The rope is inserted once in each simulation.
    """
    simulations: list[list[tuple[Deck, Survey]]] = []
    for deck in decks:
        facts = survey(deck)
        if simulations and _carries_on(facts, earlier := simulations[-1][-1][1]):
            facts = replace(
                facts,
                radius=facts.radius or earlier.radius,
                outer_radius=min(facts.outer_radius, earlier.outer_radius),
                turn=facts.turn or earlier.turn,
            )
            simulations[-1].append((deck, facts))
        else:
            simulations.append([(deck, facts)])
    return [phase for simulation in simulations for phase in _assign(simulation)]


def adds_a_rope(command: Command) -> bool:
    """Tell whether a ``#CME`` command asks for its rope to be added."""
    return command.flag(0) and not command.word(1).removeprefix(".").startswith("f")


def _carries_on(facts: Survey, earlier: Survey) -> bool:
    same_model = facts.threaded == earlier.threaded and facts.radius in (None, earlier.inner_radius)
    return facts.restarts and same_model


def _assign(simulation: list[tuple[Deck, Survey]]) -> Iterator[Phase]:
    asking = [deck for deck, facts in simulation if _asked_session(deck, facts)]
    able = [d for d, facts in simulation if facts.timed_sessions and not _declines(d, facts)]
    first = next(iter(asking + able), None)
    erupted = False
    for deck, facts in simulation:
        if deck is first:
            erupted = True
            yield Phase(deck, facts, "eruption", _eruption_session(deck, facts))
        elif erupted or _keeps_a_rope(deck, facts) or (facts.timed_sessions and not first):
            # A rope that the decks switch off on purpose is not brought back.
            stays_off = _ends_off(deck, facts.first_session) and (not first or _ends_off(first))
            yield Phase(deck, facts, "restart", None if stays_off else facts.first_session)
        else:
            yield Phase(deck, facts, "background", None)
    for deck in asking[1:]:
        deck.warn(
            "second_eruption",
            f"It would add the rope again after {asking[0].path.name}, so it is made a later "
            f"restart. If it is another way to start the eruption, give it to `tdgen swmf` alone.",
        )
    if first and not asking and simulation[0][0] is first and simulation[0][1].restarts:
        first.warn(
            "rope_newly_inserted",
            "It inserted no rope, and now does. If it restarts from the eruption instead, give it "
            "after the deck that starts the eruption.",
        )


def _ends_off(deck: Deck, session: int | None = None) -> bool:
    """Tell whether the last ``#CME`` of a deck, or of one of its sessions, switches it off."""
    return any(not command.flag(0) for command in deck.corona("CME", session=session)[-1:])


def _asked_session(deck: Deck, facts: Survey) -> int | None:
    """Return the first session in which the deck, as it stands, means to add a rope."""
    for session in sorted({command.session for command in deck.corona("USERSWITCH")}):
        ropes = [command for command in deck.corona("CME") if command.session <= session]
        asked = adds_a_rope(ropes[-1]) if ropes else session in facts.timed_sessions
        if asked and perturbs(deck, session):
            return session
    return None


def _declines(deck: Deck, facts: Survey) -> bool:
    """Tell whether a restart says that it adds no rope, as one from an eruption must."""
    ropes = deck.corona("CME", session=facts.first_session)
    only_boundary = any(rope.flag(0) and not adds_a_rope(rope) for rope in ropes)
    return facts.restarts and (only_boundary or perturbs(deck, facts.first_session) is False)


def _keeps_a_rope(deck: Deck, facts: Survey) -> bool:
    """Tell whether a deck restarts from an eruption, wherever it stands among the decks."""
    ropes = deck.corona("CME", session=facts.first_session)
    return bool(facts.timed_sessions) and _declines(deck, facts) and any(c.flag(0) for c in ropes)


def _eruption_session(deck: Deck, facts: Survey) -> int:
    with_rope = (c.session for c in deck.corona("CME") if adds_a_rope(c))
    timed = (session for session in with_rope if session in facts.timed_sessions)
    return _asked_session(deck, facts) or next(timed, facts.timed_sessions[0])
