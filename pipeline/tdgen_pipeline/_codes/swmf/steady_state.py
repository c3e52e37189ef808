"""The steady state from which eruptions restart, and which runs can share one."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from tdgen import Arc, PotentialField, Rope

from ..._results.harmonics_file import start_time, stated_rotation
from ..._results.run import Run
from ..._support.remarks import Remark, note, warning
from ..export import INDEX, Part, trying
from .b0 import TableGrid, choose_grid, steady_field
from .decks import checks
from .decks.cones import Aim, aim_at
from .decks.editing import own_start
from .decks.survey import Phase
from .grid import Box, box_around


@dataclass(eq=False)
class SteadyState:
    """A field at a time, with the `runs` that erupt in it and a grid that suits them all.

    `harmonics` names the field's file, and `rotation` is the one that its header states.
    """

    field: PotentialField
    harmonics: str
    start: datetime | None
    rotation: float
    table_cell: float | None
    runs: dict[Part, Run]

    @cached_property
    def ropes(self) -> dict[Arc, Rope]:
        """A rope on each of the runs' arcs."""
        return {run.arc: run.filament for run in self.runs.values()}

    @cached_property
    def box(self) -> Box:
        """The box that is refined."""
        return box_around(*self.ropes)

    @cached_property
    def aim(self) -> Aim:
        """The aim of the cones that are refined."""
        return aim_at(*self.runs.values())

    @cached_property
    def grid(self) -> TableGrid:
        """The cells of the field's table."""
        return max(choose_grid(self.field, rope, self.table_cell) for rope in self.ropes.values())


def steady_states(
    runs: Iterable[tuple[Part, Run]], phases: Sequence[Phase], table_cell: float | None
) -> list[SteadyState]:
    """Sort runs by the field and the time of their steady state. Leave out those that do not suit.

    A run that keeps the magnetogram has its rope's own field in it, and so shares with few others.
    """
    states: dict[object, SteadyState] = {}
    for part, run in runs:
        with trying(part):
            own_starts = filter(None, (own_start(phase.deck) for phase in phases))
            start = start_time(run.record) or next(own_starts, None)
            checks.check_rope(phases, run, start)
            field, name = steady_field(run.record, run.ambient, run.filament)
            state = SteadyState(
                field, name, start, stated_rotation(run.record, start), table_cell, {}
            )
            state = states.setdefault((_digest(field), name, start, state.rotation), state)
            # A thousand runs of one map need only one copy of it.
            ambient = state.field if field is run.ambient else run.ambient
            state.runs[part] = replace(run, ambient=ambient, members={}, twin=None)
    return list(states.values())


def _digest(field: PotentialField) -> tuple[bytes, float]:
    content = field.harmonics.g.tobytes() + field.harmonics.h.tobytes()
    return hashlib.sha256(content).digest(), field.source_surface


def about_the_sharing(states: Sequence[SteadyState], phases: Sequence[Phase]) -> Iterator[Remark]:
    """Yield the remarks on how the runs of one event share their steady states."""
    if (count := sum(len(state.runs) for state in states)) == 1:
        return
    need = f"need {len(states)} steady states" if states[1:] else "share one steady state"
    yield note(
        "steady_states",
        f"The {count} runs {need}: there is one for each map and, with the magnetogram kept, "
        f"for each rope. {INDEX} says from which each run restarts.",
    )
    for phase in phases:
        if phase.role == "eruption" and not phase.restarts and count > len(states):
            yield warning(
                "steady_state_not_shared",
                f"{phase.deck.path.name} starts afresh, so each run must find the steady state "
                f"again. To share it, give it a deck of its own, from which the eruption restarts.",
            )
