"""The event in a deck: its start, its potential field, its rope and its time steps."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import takewhile
from pathlib import PurePosixPath

from tdgen import Arc, Field

from ..commands import Block, Command, Line, parameter
from ..grid import strongest_field
from ..run_folder import BOX_FILE, FIELD_FILE, ROPE_FILE
from .deck import CORONA, Deck
from .survey import PERTURB, Phase, perturbs, switched

_TIME_PARTS = ("iYear", "iMonth", "iDay", "iHour", "iMinute", "iSecond")
_FIELD_COMMANDS = ("HARMONICSFILE", "HARMONICSGRID", "NEWHARMONICSFILE", "MAGNETOGRAM", "FACTORB0")
_FIELD_TABLES = ("b0", "b0new", "b0local")
# BATS-R-US and its user modules name each further source of B0 for its kind, as #EXTRADIPOLE.
_OTHER_SOURCE = re.compile(r".*(MONO|DI|QUADRU|MULTI)POLE.*|UNIFORMB0")
_USER_FIELD = ("b0", "get_b0", "set_b0", "user_b0")
# UseCme to TypeCme, which every type of rope has.
_SHARED = 7
_KEYWORDS = {"t", "f", "readbstrap", "getbstrap", "none", "steady", "moving", "cancelflux"}
_OLD_ROPES = ("GL98FLUXROPE", "TD99FLUXROPE")
_OTHER_DRIVERS = ("ARCH", "SHEARFLOW", "CMS", "STITCH", "POLARJETBOUNDARY")


def settle_absent(deck: Deck) -> None:
    """Take out the absent files that the edits replace, and warn of the others."""
    waiting = {command.absent: command for command in deck.unread()}
    for command, include in deck.absent():
        if command.component not in (None, CORONA):
            continue
        owner, name = waiting.get(include), include.name
        if owner and owner.name in (*_FIELD_COMMANDS, "CME", *_OLD_ROPES):
            deck.disable(owner, f"whose values were to come from {name}")
            deck.disable(command, f"because the values of {name} are not needed")
        elif PurePosixPath(name).name in (ROPE_FILE, BOX_FILE, FIELD_FILE):
            deck.disable(command, f"because the commands of {name} are now in the deck")
        else:
            risk = (
                f"That file has the values of {owner}, which could be neither checked nor edited"
                if owner
                else "If that file sets the time, the field, the box or a rope, it may override "
                "the run's"
            )
            deck.warn(
                "include_not_found",
                f"It includes {name}, which is not beside it ({deck.place(command.head)}). "
                f"{risk}: put it there and repeat this command.",
            )


def own_start(deck: Deck) -> datetime | None:
    """Return the time at which a deck starts, if it says."""
    return next(map(_time, reversed(deck.commands("STARTTIME"))), None)


def set_start(phase: Phase, start: datetime) -> None:
    """Start a deck at a time. A restart that names none takes it from the earlier simulation."""
    deck = phase.deck
    values: dict[str, object] = dict(zip(_TIME_PARTS, start.timetuple(), strict=False))
    summary = f"{start:%Y-%m-%d %H:%M:%S} UT"
    # The framework also reads a fraction of a second, which BATS-R-US alone does not.
    whole = values | ({"FracSecond": 0.0} if deck.coupled else {})
    for command in deck.unread("STARTTIME") + deck.commands("STARTTIME"):
        if command.absent and len(command.body) < len(values):
            deck.supply(command, whole, f"to {summary}")
    commands = deck.commands("STARTTIME")
    for command in commands:
        for index in range(len(values)):
            command.number(index)
        fraction = [0.0 for line in command.body[6:7] if line.number is not None]
        deck.assign(command, [*values.values(), *fraction], f"to {summary}")
    if not (commands or phase.restarts):
        places = deck.commands("BEGIN_COMP", "STOP", "RUN", "ENDTIME") or deck.commands()
        deck.add(Block("STARTTIME", whole), places[0].head, summary)
    for command in deck.commands("ENDTIME"):
        if _time(command) <= start:
            deck.warn(
                "end_before_start",
                f"Its {command} is not after the event's start, {summary}: set a later one "
                f"({deck.place(command.head)}).",
            )


def _time(command: Command) -> datetime:
    year, month, day, hour, minute, second = (int(command.number(i)) for i in range(6))
    try:
        return datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError) as error:
        raise command.fault(f"is not a time: {error}") from None


def set_field(phase: Phase, blocks: Sequence[Block], source_surface: float) -> None:
    """Have the corona load the run's field by the commands in `blocks`, and no other field."""
    deck, session = phase.deck, phase.first_session
    _compare_source_surfaces(deck, source_surface)
    _warn_of_further_fields(deck)
    corona = {command.head for command in deck.corona()}
    rivals = []
    for command in filter(_sets_field, deck.commands()):
        if command.head in corona or command.component is None:
            rivals.append(command)
        else:
            deck.warn(
                "field_of_another_component",
                f"The component {command.component} has its own {command}, which is left "
                f"alone ({deck.place(command.head)}). Components share one B0, so check that it "
                f"agrees.",
            )
    place = _place(deck, session)
    for block in blocks:
        summary = f"to {', '.join(map(str, block.values.values()))}"
        usable = [
            c for c in rivals if c.session == session and c.head in corona and _fits(c, block)
        ]
        if usable:
            rivals.remove(usable[-1])
            deck.assign(usable[-1], block.values.values(), summary)
        else:
            deck.add(block, place, summary.replace("to", "with", 1))
    for command in rivals:
        deck.disable(command, "which would change the run's field")


def _warn_of_further_fields(deck: Deck) -> None:
    named = [c for c in deck.corona() if _OTHER_SOURCE.fullmatch(c.name)]
    sources = [(str(command), command) for command in named if not _has_no_strength(command)]
    switches = deck.corona("USERSWITCH")
    if not named and switched(switches, _USER_FIELD):
        sources = [("switch +B0", c) for c in switches if switched([c], _USER_FIELD)][-1:]
    for source, command in sources:
        deck.warn(
            "further_field",
            f"Its {source} is a further source of field, for which the rope is not balanced "
            f"({deck.place(command.head)}). AWSoM leaves out a field of its own once it has "
            f"this rope, so the field may also jump between the steady state and the eruption.",
        )


def _has_no_strength(source: Command) -> bool:
    """Tell whether a source is set to nothing, as decks do to switch a default dipole off."""
    leads = source.name in ("HELIODIPOLE", "EXTRADIPOLE")
    values = source.body[:1] if leads else source.body
    return bool(values) and all(line.number == 0 or line.value == "F" for line in values)


def _sets_field(command: Command) -> bool:
    return command.name in _FIELD_COMMANDS or (
        command.name == "LOOKUPTABLE" and command.word(0) in _FIELD_TABLES
    )


def _fits(command: Command, block: Block) -> bool:
    """Tell whether a command has the parameters of a block, and so can be edited in place."""
    if command.name != block.name:
        return False
    return block.name != "LOOKUPTABLE" or (command.word(0), command.word(1)) == ("b0", "load")


def _place(deck: Deck, session: int) -> Line | None:
    """Return where new commands go: where the deck has its field or tables, or else last.

    BATS-R-US checks the start time against its first table, so B0 comes before the others.
    """
    found = deck.corona("LOOKUPTABLE", *_FIELD_COMMANDS, session=session)
    heads = (command.head for command in found if not command.in_user_input)
    return next(heads, None) or deck.end_of_corona(session)


def _compare_source_surfaces(deck: Deck, ours: float) -> None:
    stated = [command.number(1) for command in deck.corona("HARMONICSGRID")]
    stated += [command.number(2) for command in deck.corona("MAGNETOGRAM") if command.flag(0)]
    if stated and abs(stated[-1] - ours) > 1e-6:
        deck.warn(
            "source_surface_changed",
            f"Its source surface was at {stated[-1]:g} solar radii, and is now the run's {ours:g}, "
            f"for which the rope is balanced. To keep {stated[-1]:g}, repeat `tdgen run` with "
            f"--source-surface {stated[-1]:g}.",
        )
    for command in deck.corona("CURLB0"):
        if command.flag(0) and command.number(1) > ours + 1e-6:
            deck.warn(
                "current_free_radius",
                f"Its {command} takes B0 to be current-free up to r = {command.number(1):g}, but "
                f"the run's source surface is at {ours:g}: set rCurrentFreeB0 to that.",
            )


def set_rope(phase: Phase, rope: Block) -> None:
    """Put the rope into the session that needs it, and take every other rope out."""
    deck, session = phase.deck, phase.session
    for command in deck.corona(*_OLD_ROPES):
        deck.disable(command, "another flux rope")
    for command in deck.corona(*_OTHER_DRIVERS):
        deck.warn("further_driver", f"Its {command} also drives the corona, beside the rope.")
    own = [c for c in deck.corona("CME") if c.session == session and _is_current(c)][-1:]
    for command in deck.corona("CME"):
        if own and command.head is own[0].head:
            continue
        if command.flag(0) or command.session == session:
            deck.disable(command, "which would take the place of the run's rope")
        elif session and command.session > session:
            deck.warn(
                "rope_switched_off",
                f"Its session {command.session} switches #CME off, which at once takes the rope's "
                f"field off the inner boundary. Remove that command's # to keep the field.",
            )
    if session is None:
        return

    _set_perturbation(deck, session, on=phase.role == "eruption")
    for later in {command.session for command in deck.corona("USERSWITCH")}:
        if later > session and perturbs(deck, later):
            _set_perturbation(deck, later, on=False)
    if own:
        _rewrite(deck, own[0], rope, keep_adding=phase.role == "restart")
    else:
        deck.add(rope, deck.end_of_corona(session), "with the run's rope")


def _set_perturbation(deck: Deck, session: int, on: bool) -> None:
    """Have a session switch the perturbation on or off, and leave its other switches alone."""
    if perturbs(deck, session) == on:
        return
    switch = "+perturb" if on else "-perturb"
    purpose = "which inserts the rope" if on else "so that the rope is not added here"
    if not (commands := deck.corona("USERSWITCH", session=session)):
        block = Block("USERSWITCH", {"StringSwitch": switch})
        deck.add(block, deck.end_of_corona(session), f"{switch}, {purpose}")
        return
    command = commands[-1]
    words = command.line(0).value.split()
    if not all(word.startswith(("+", "-")) for word in words):
        raise command.fault("needs switches that start with + or -, then a tab before any remark")
    switches = " ".join([*(word for word in words if word[1:].lower() not in PERTURB), switch])
    deck.assign(command, [switches], f"to {switches}, {purpose}")


def _is_current(command: Command) -> bool:
    """Tell whether a ``#CME`` command has today's parameters, and so can be edited in place."""
    if command.in_user_input or len(command.body) <= _SHARED or command.body[1].number is not None:
        return False
    numbers = [line.number is not None for line in command.body[2 : _SHARED + 1]]
    return numbers == [True, True, True, True, False, True]


def _rewrite(deck: Deck, command: Command, rope: Block, keep_adding: bool) -> None:
    """Set a command's values. Each parameter that stays keeps its remark, and so its ^ mark."""
    values = dict(rope.values)
    if keep_adding:
        values["DoAddFluxRope"] = command.line(1).value
    if command.number(2) > 0:
        deck.note(
            "decay_time_removed",
            f"Its tDecayCme was {command.line(2).value} and is now -1, so that the rope's "
            f"field stays at the inner boundary. Put the time back if that field should fade.",
        )
    kind, before = command.line(_SHARED - 1).value, deck.text()
    for line, value in zip(command.body[:_SHARED], values.values(), strict=False):
        line.set(value)
    old = list(takewhile(_is_parameter, command.body[_SHARED:]))
    own = list(values.items())[_SHARED:]
    if kind.upper() == values["TypeCme"] and len(old) == len(own):
        for line, (_, value) in zip(old, own, strict=True):
            line.set(value)
    else:
        remarks = {line.remark.split()[0].rstrip("^"): line.remark for line in old if line.remark}
        deck.replace(old, [parameter(value, remarks.get(name, name)) for name, value in own])
    if deck.text() != before:
        deck.report(command.head, f"set #CME to the run's rope, in the place of a {kind} one")


def _is_parameter(line: Line) -> bool:
    return line.number is not None or line.value.lower() in _KEYWORDS


def set_time_steps(phase: Phase, arc: Arc, field: Field) -> None:
    """Have the eruption keep true time from the underside of the rope's apex upwards.

    Under the radius of ``#PARTLOCALTIMESTEP``, a cell that cannot take the common step takes its
    own and falls behind, which suits only a steady layer. The command is lowered and not removed,
    since the thin cells of the transition region would then set the step.
    """
    deck, underside = phase.deck, arc.major_radius - arc.minor_radius - arc.depth
    # A thick rope may reach down to the surface.
    radius = max(round(1 + max(underside, arc.height / 4), 4), phase.inner_radius)
    for command in deck.in_force("PARTLOCALTIMESTEP", session=phase.session):
        if (given := command.number(0)) > radius:
            deck.assign(command, [radius], f"to {radius:g}, under the rope's apex")
            ratio = strongest_field(field, arc, radius) / strongest_field(field, arc, given)
            deck.note(
                "local_time_steps",
                f"It kept no true time under r = {given:g}, where the rope starts, and now does "
                f"down to {radius:g}. The box's strongest field is {ratio:.1f} times as strong "
                f"there, so expect steps about that much shorter, or more on thinner cells.",
            )
