"""A deck's refinement: the rope's box, its criterion, and how fine the grid can become."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tdgen import Arc

from ..commands import Block, Command, parameter
from ..grid import BOX_NAME, LEAST_CELLS, STANDARD_CELL, cells_per_minor_radius, resolving_cell
from .deck import Deck
from .survey import Phase

CRITERIA = ("AMRCRITERIARESOLUTION", "AMRCRITERIALEVEL", "AMRCRITERIACELLSIZE", "AMRCRITERIA")
_GEOMETRIC = ("dphi", "dx", "dr", "level")
_OURS = re.compile(rf"([-+]?){BOX_NAME}(_\d)?", re.IGNORECASE)
# SWMFSOLAR asks for its standard cell by this limit, which is a little above it.
_STANDARD_LIMIT = 1.5 / 4

# The grid starts from blocks of this many cells in longitude, in each of SWMFSOLAR's models.
_BLOCK_CELLS = 8
_MOST_LEVELS = 30


def set_box(phase: Phase, arc: Arc, regions: Sequence[Block]) -> None:
    """Define the box, and have it refined to cells that resolve an arc until the rope is in."""
    deck, first, cell = phase.deck, phase.first_session, resolving_cell(arc)
    limit = _STANDARD_LIMIT * cell / STANDARD_CELL
    names = [str(region.values["NameRegion"]) for region in regions]
    criteria = deck.corona(*CRITERIA)
    # Once the eruption is under way, a deck may well stop refining the box.
    last = {"background": None, "eruption": phase.session, "restart": 0}[phase.role]
    _set_regions(deck, first, regions)
    for command in criteria:
        _set_criteria(deck, command, names, limit, required=last is None or command.session <= last)
    if not (criteria or deck.unread(*CRITERIA) or phase.restarts):
        block = Block(CRITERIA[0], {"nRefineCrit": 1, **_criterion(names, limit)})
        deck.add(block, deck.end_of_corona(first), f"to refine the box to {limit:g}°")
    if not phase.restarts:
        _allow_levels(phase, limit)
    if (finest := _finest_cell(phase)) and finest > limit:
        _refine_more_often(phase, math.ceil(math.log2(finest / limit)), cell)
    _check_refinement(phase, arc, cell)


def _check_refinement(phase: Phase, arc: Arc, cell: float) -> None:
    deck, finest = phase.deck, _finest_cell(phase)
    geometry = deck.in_force("GRIDGEOMETRY", "GRIDGEOMETRYLIMIT")
    if geometry and geometry[0].word(0) == "spherical":
        deck.warn(
            "grid_even_in_r",
            f"Its grid is even in r ({deck.place(geometry[0].head)}), so BATS-R-US takes the box's "
            f"RefineTo as a radial size in solar radii: set it to {arc.minor_radius / 4:.2g}.",
        )
    elif finest and (cells := cells_per_minor_radius(arc, finest)) < LEAST_CELLS:
        deck.warn(
            "too_few_refinements",
            f"It refines too few times to reach the box's cells of {cell:.2g}°. It stops at "
            f"{finest:.2g}°, which gives {cells:.1f} cells per minor radius, not {LEAST_CELLS}. "
            f"To mend that, have #DOAMR refine {math.ceil(math.log2(LEAST_CELLS / cells))} more "
            f"times before the eruption.",
        )


def _set_regions(deck: Deck, session: int, regions: Sequence[Block]) -> None:
    rivals = [c for c in deck.corona("AMRREGION") if _OURS.fullmatch(c.word(0))]
    for block in regions:
        name, *shape = block.values.values()
        _, _, east, south, top, west, north = shape
        summary = f"{name}: longitude {east} to {west}, latitude {south} to {north}, r up to {top}"
        namesakes = [c for c in rivals if c.word(0) == str(name).lower()]
        if namesakes and namesakes[0].session == session and _is_plain_box(namesakes[0]):
            rivals.remove(namesakes[0])
            deck.assign(namesakes[0], [namesakes[0].line(0).value, *shape], summary)
        else:
            criteria = deck.corona(*CRITERIA, session=session)
            deck.add(block, criteria[0].head if criteria else deck.end_of_corona(session), summary)
    for command in rivals:
        deck.disable(command, f"the deck's own {command.line(0).value}")


def _is_plain_box(region: Command) -> bool:
    if region.word(1).split() not in (["box_gen"], ["box_gen", "hgr"]):
        return False
    for index in range(2, 8):
        region.number(index)
    return True


def _set_criteria(
    deck: Deck, command: Command, names: Sequence[str], limit: float, required: bool
) -> None:
    """Name the whole box wherever a criterion names it, and see that one refines it to `limit`."""
    found, spans = False, list(_spans(command))
    for start, _ in spans:
        line = command.line(start)
        kind, *regions = line.value.split()
        whole = [kind, *(word for region in regions for word in _whole_box(region, names))]
        if whole != line.value.split():
            line.set(" ".join(whole))
            deck.report(line, f"named every part of the box in the criterion {line.value}")
        is_ours = regions and all(_OURS.fullmatch(word) and word[0] != "-" for word in regions)
        if is_ours and kind.lower() == "dphi":
            found = True
            if command.number(start + 1) > limit:
                command.line(start + 1).set(limit)
                command.line(start + 2).set(limit / 2)
                deck.report(line, f"set the box's criterion to refine to {limit:g}°")
    if found or not required:
        return
    if command.name == "AMRCRITERIACELLSIZE":
        raise command.fault("takes no size in degrees: use #AMRCRITERIARESOLUTION for the corona")
    command.line(0).set(int(command.number(0)) + 1)
    added = [parameter(value, name) for name, value in _criterion(names, limit).items()]
    deck.insert_after(added, command.line(spans[-1][1] - 1 if spans else 0))
    deck.report(command.head, f"added a criterion that refines the box to {limit:g}°")


def _spans(command: Command) -> Iterator[tuple[int, int]]:
    """Yield the range of parameters of each criterion."""
    start = 1
    for _ in range(int(command.number(0))):
        kind = next(iter(command.word(start).split()), "")
        if not kind or command.line(start).number is not None:
            raise command.fault(f"lacks a criterion's name at {command.line(start).place}")
        end = start + (3 if kind in _GEOMETRIC or command.name == "AMRCRITERIA" else 4)
        for index in range(start + 1, end):
            command.number(index)
        yield start, end
        start = end


def _whole_box(region: str, names: Sequence[str]) -> list[str]:
    """Return what stands for a region in a criterion. CMEbox stands for all of the box's parts."""
    if not (match := _OURS.fullmatch(region)):
        return [region]
    if match[2]:
        return []
    return [region, *(match[1] + name for name in names[1:])]


def _criterion(names: Sequence[str], limit: float) -> dict[str, object]:
    return {"StringRefine": f"dphi {' '.join(names)}", "RefineTo": limit, "CoarsenFrom": limit / 2}


class Stretch(NamedTuple):
    """The steps after `first` and up to `last`, in which a `command` refines every `interval`."""

    command: Command
    interval: int
    first: int
    last: int

    def passes(self, interval: int | None = None) -> int:
        """Return how often the grid is refined, at the stretch's own interval or at another."""
        interval = interval or self.interval
        return self.last // interval - self.first // interval


def _finest_cell(phase: Phase) -> float | None:
    """Return the least cell in degrees that a new grid reaches before the eruption.

    None if the deck does not tell, as a restart's cannot.
    """
    deck, stretches = phase.deck, list(_stretches(phase))
    initial = [c for c in deck.corona("GRIDRESOLUTION", "GRIDLEVEL") if c.word(1)[:4] == "init"]
    by_time = any(min(stretch.interval, stretch.last) < 0 for stretch in stretches)
    unknown = by_time or deck.unread("STOP", "DOAMR", "AMR", "GRID") or not initial
    if phase.restarts or unknown or (asked := initial[-1].number(0)) <= 0:
        return None
    root, by_level = _root_cell(phase), initial[-1].name == "GRIDLEVEL"
    levels = asked if by_level else max(math.ceil(math.log2(root / asked) - 0.01), 0)
    return root / 2 ** min(levels + sum(stretch.passes() for stretch in stretches), _MOST_LEVELS)


def _root_cell(phase: Phase) -> float:
    grids, (east, west) = phase.deck.corona("GRID"), phase.longitudes
    return (west - east) / (_BLOCK_CELLS * max(grids[-1].number(1) if grids else 1, 1))


def _allow_levels(phase: Phase, limit: float) -> None:
    """Raise a cap on the levels of refinement that would keep the box's cells above `limit`."""
    needed = math.ceil(math.log2(_root_cell(phase) / limit))
    for command in phase.deck.corona("AMRLEVELS"):
        if command.number(1) < needed and command.session <= (phase.session or command.session):
            values = [command.number(0), needed]
            phase.deck.assign(command, values, f"to allow the {needed} levels that the box needs")


def _refine_more_often(phase: Phase, more: int, cell: float) -> None:
    """Fit `more` passes into the last schedule before the eruption, if there is room in it."""
    if not (stretches := list(_stretches(phase))):
        return
    command, last = stretches[-1].command, stretches[-1].last
    own = [stretch for stretch in stretches if stretch.command.head is command.head]
    needed = sum(stretch.passes() for stretch in own) + more
    # Half an interval is left over, in which the solution settles on the last grid.
    interval = int((last - own[0].first) / (needed + 0.5))
    if interval and sum(stretch.passes(interval) for stretch in own) >= needed:
        values = [interval] if command.name == "AMR" else [command.line(0).value, interval]
        summary = f"to refine every {interval} steps, and so reach the box's cells of {cell:.2g}°"
        phase.deck.assign(command, values, summary)


def _stretches(phase: Phase) -> Iterator[Stretch]:
    """Yield a stretch for each session before the eruption in which the corona is refined."""
    deck, step = phase.deck, 0
    ruling: tuple[Command, int] | None = None
    for stop in deck.commands("STOP"):
        if phase.session and stop.session >= phase.session:
            break
        for command in deck.corona("DOAMR", "AMR", session=stop.session):
            if command.name == "AMR":
                interval = max(int(command.number(0)), 0)
            else:
                interval = int(command.number(1)) if command.flag(0) else 0
            ruling = (command, interval) if interval else None
        last = int(stop.number(0))
        if ruling:
            yield Stretch(*ruling, step, last if last < 0 else max(last, step))
        step = max(last, step)
