"""What is said about a set of decks as a whole."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime

import numpy as np

import tdgen

from ..._results.harmonics_file import map_rotation, start_time
from ..._results.run import Run
from ..._support.earth import sub_earth
from .b0_table import TABLE, strapping_error, table_bytes
from .cme_command import circle_of, forced_turn
from .decks.roles import Part
from .field import TableGrid, keeps_magnetogram, table_grid

# A table is coarse for a rope if it errs by more than this share of the strapping field.
_COARSE = 0.01


def warn_of(
    run: Run,
    field: tdgen.PotentialField,
    parts: Sequence[Part],
    start: datetime | None,
    leftovers: Collection[str],
) -> Iterator[str]:
    """Yield the warnings. `leftovers` are the files of an earlier call that are not written now."""
    if keeps_magnetogram(run.record):
        yield _about_the_kept_field(run, field)
    if start_time(run.record) is None:
        yield (
            "Neither the event nor its map has a time, so the decks keep their own. Give `tdgen "
            "run` the event's time to set it."
        )
    rotation = map_rotation(run.record)
    if start and rotation and abs(apart := sub_earth(start).rotation - rotation) > 0.5:
        yield (
            f"The start is {abs(apart):.1f} solar rotations from the map's time. Beyond half a "
            f'rotation, BATS-R-US stops with "Fix #STARTTIME": use a map of the event\'s time.'
        )
    if all(part.role != "eruption" for part in parts) and any(p.role == "restart" for p in parts):
        yield (
            "None of these decks inserts the rope: they say -perturb, as a restart from the "
            "eruption does. A deck that is to start the eruption needs +perturb in #USERSWITCH."
        )
    if leftovers:
        yield (
            f"The folder also holds {', '.join(sorted(leftovers))} from an earlier call, which "
            f"may be of another run. They are left as they were."
        )


def _about_the_kept_field(run: Run, field: tdgen.PotentialField) -> str:
    axis = run.filament.axis_points(np.linspace(0.1, 0.9, 33))
    error = np.linalg.norm(field(axis) - run.background(axis), axis=-1).max()
    return (
        f"The run keeps the magnetogram, so the decks load the map less the rope's surface field, "
        f"which is within {error / -run.filament.strapping_field:.1%} of the run's field along the "
        f"rope. The steady state must be found in this field: one of the observed map will not do. "
        f"The surface field is the observed one only while #CME is on and does not decay."
    )


def take_note(run: Run, parts: Sequence[Part]) -> Iterator[str]:
    """Yield the notes."""
    filament, arc = circle_of(run.filament)
    if turn := forced_turn(arc):
        yield f"SWMF takes no orientation above 359°, so the rope is turned by {abs(turn):.2g}°."
    if all(part.role == "background" for part in parts):
        yield (
            "These decks only find the steady state, so none has the rope. Give the time-accurate "
            "deck that starts the eruption too."
        )
    elif all(part.facts.restarts for part in parts):
        yield (
            "These decks restart. The steady state that they start from must have been made with "
            "this run's field and box, so give its deck to `tdgen swmf` too."
        )
    for part in parts:
        if part.role == "eruption":
            mass = tdgen.estimate_cme(filament).integrated_mass
            mass *= tdgen.mass_share(filament, part.facts.inner_radius)
            yield (
                f"{part.deck.path.name} inserts the rope in its session {part.session}. Its log "
                f'must then give an "Ejected mass": about {mass:.1e} g, if the grid resolves it.'
            )


def about_the_table(run: Run, field: tdgen.PotentialField, written: TableGrid | None) -> str:
    """Return the note on the table of B0: the `written` one, or the one that BATS-R-US builds."""
    grid = written or table_grid(field)
    cell, error = 180 / grid.rows, strapping_error(field, grid, run.filament)
    facts = (
        f"Its {cell:.2g}° cells take {table_bytes(grid) / 1e6:.0f} MB of memory, and give the "
        f"strapping field along the rope to {error:.1%}."
    )
    if error > _COARSE and cell > 0.5:
        facts += " --table-cell 0.5 writes a finer one."
    if written:
        return f"The decks load the potential field from {TABLE}. {facts}"
    return (
        f"BATS-R-US will build its table of the potential field at every start, which --table "
        f"spares it. {facts}"
    )
