"""A user's decks with a run's event in them, the files that they load, and the remarks on them."""

import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path, PurePosixPath

import numpy as np

import tdgen
from tdgen import PotentialField, TdgenError

from ..._results.harmonics_file import harmonics_text, map_rotation, start_time, stated_rotation
from ..._results.run import Run
from ..._support.earth import sub_earth
from ..._support.progress import log
from ..._support.publishing import published_files, publishing
from ..._support.remarks import Remark, note, warning
from ..written import Written, check_destination, written
from .b0 import (
    LOAD_TABLE,
    TABLE,
    TableGrid,
    choose_grid,
    harmonics_commands,
    keeps_magnetogram,
    steady_field,
    strapping_error,
    table_bytes,
    table_grid,
    write_table,
)
from .cme_command import about_the_turn, circle_of, cme_command
from .decks.checks import (
    about_the_frame,
    about_the_grid,
    about_the_time_steps,
    check_domain,
    check_model,
)
from .decks.deck import Deck
from .decks.editing import own_start, report_edited, set_field, set_rope, set_start, settle_unread
from .decks.refinement import set_box
from .decks.survey import Phase, assign_roles
from .grid import box_commands, resolving_cell

Location = str | os.PathLike[str]
# A table is coarse for a rope if it errs by more than this share of the strapping field.
_COARSE = 0.01


def write_swmf(
    run: Run,
    decks: Location | Sequence[Location],
    folder: Location,
    *,
    table: bool = False,
    table_cell: float | None = None,
) -> Written:
    """Write copies of SWMF's input decks with a run's event in them, and the files that they load.

    The files are written whole or not at all, and never over the originals.

    Parameters
    ----------
    run
        A run with a circular rope, from `set_up` or `open_run`.
    decks
        The paths of the decks, in the order in which they run: the steady state, the eruption,
        and any later restarts.
    folder
        Where to write. Each copy has its original's name.
    table
        Whether to write the table of the potential field, which BATS-R-US would otherwise build
        at every start.
    table_cell
        The width of the table's cells in degrees, or as a Quantity. It implies `table`. The
        default is 180° over the run's order.
    """
    folder = Path(folder)
    paths = [Path(path) for path in ([decks] if isinstance(decks, str | os.PathLike) else decks)]
    _check_paths(paths, folder)
    circle_of(run.filament)
    field, harmonics = steady_field(run.record, run.ambient, run.filament)
    grid = choose_grid(field, table_cell) if table or table_cell is not None else None
    loading = [LOAD_TABLE] if grid else harmonics_commands(field, harmonics)

    phases = assign_roles([Deck(path) for path in paths])
    start = start_time(run.record) or next(filter(None, (own_start(p.deck) for p in phases)), None)
    seams = [phase.facts.seam for phase in phases if phase.facts.seam]
    for phase in phases:
        settle_unread(phase.deck)
        if start:
            set_start(phase, start)
        set_field(phase, loading, field.source_surface)
        _set_rope_and_box(phase, run, start, seams)
        report_edited(phase.deck)

    rotation = stated_rotation(run.record, start)
    contents = _contents(phases, {harmonics: harmonics_text(run.record, field.harmonics, rotation)})
    _check_originals(paths, folder, contents)
    names = [*contents, *([TABLE] if grid else [])]
    leftovers = {name for name in published_files(folder) if (folder / name).exists()} - {*names}
    with publishing(folder, add=True, keep=paths) as draft:
        for name, content in contents.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
        if grid:
            log.info("Writing the table of %d×%d×%d cells", grid.shells, 2 * grid.rows, grid.rows)
            write_table(draft / TABLE, field, grid, rotation)
    remarks = [
        *_by_deck(phases),
        *_about_the_field(run, field, grid),
        *_about_the_start(run, start),
        *_about_the_roles(phases),
        *_about_the_rope(run, phases),
        *_about_leftovers(leftovers),
    ]
    changes = {phase.deck.path.name: tuple(phase.deck.changes) for phase in phases}
    return written((folder / name for name in names), remarks, changes)


def _set_rope_and_box(phase: Phase, run: Run, start: datetime | None, seams: list[float]) -> None:
    filament, arc = circle_of(run.filament)
    cell = resolving_cell(arc)
    check_model(phase, filament, arc, run.record.event.get("swmf_model"))
    check_domain(phase, arc)
    set_box(phase, box_commands(arc, start, seams), cell)
    set_rope(phase, cme_command(filament))
    phase.deck.remarks += about_the_grid(phase, arc, cell)
    phase.deck.remarks += about_the_time_steps(phase, filament)
    phase.deck.remarks += about_the_frame(phase, start)


def _check_paths(paths: Sequence[Path], folder: Path) -> None:
    check_destination(folder)
    if not paths:
        raise TdgenError("no deck is given: name SWMF's input decks, such as PARAM.in")
    name, count = Counter(path.name for path in paths).most_common(1)[0]
    if count > 1:
        raise TdgenError(
            f"{count} decks are named {name}, and their copies would be too: rename one"
        )


def _contents(phases: Sequence[Phase], texts: dict[str, str]) -> dict[str, bytes]:
    """Return every file by its name. One that a deck includes from elsewhere stays there."""
    contents = {name: text.encode() for name, text in texts.items()}
    for phase in phases:
        for name, content in phase.deck.files().items():
            path = PurePosixPath(name)
            if path.is_absolute() or ".." in path.parts:
                continue
            if name == TABLE or contents.setdefault(str(path), content) != content:
                raise TdgenError(f"{phase.deck.path}: two files would be named {name}: rename one")
    return contents


def _check_originals(paths: Sequence[Path], folder: Path, contents: dict[str, bytes]) -> None:
    for path in paths:
        copy = folder / path.name
        if copy.exists() and copy.samefile(path) and path.read_bytes() != contents[path.name]:
            raise TdgenError(
                f"{path} is an original, which is never changed: choose another folder"
            )


def _by_deck(phases: Sequence[Phase]) -> Iterator[Remark]:
    """Yield each remark once, after the names of the decks that it is about."""
    names: dict[Remark, list[str]] = {}
    for phase in phases:
        for remark in phase.deck.remarks:
            names.setdefault(remark, []).append(phase.deck.path.name)
    for remark, decks in names.items():
        yield replace(remark, text=f"{', '.join(decks)}: {remark.text}")


def _about_the_field(run: Run, field: PotentialField, table: TableGrid | None) -> Iterator[Remark]:
    """Yield the remarks on B0, whose `table` is None if BATS-R-US is to build it."""
    if keeps_magnetogram(run.record):
        axis = run.filament.axis_points(np.linspace(0.1, 0.9, 33))
        error = np.linalg.norm(field(axis) - run.background(axis), axis=-1).max()
        yield warning(
            "kept_steady_state",
            f"The run keeps the magnetogram, so the decks load the map less the rope's surface "
            f"field, which is within {error / -run.filament.strapping_field:.1%} of the run's "
            f"field along the rope. The steady state must be found in this field: one of the "
            f"observed map will not do. The surface field is the observed one only while #CME is "
            f"on and does not decay.",
        )
    grid = table or table_grid(field)
    cell, error = 180 / grid.rows, strapping_error(field, grid, run.filament)
    source = (
        f"The decks load the potential field from {TABLE}."
        if table
        else "BATS-R-US will build its table of the potential field at every start, which --table "
        "spares it."
    )
    advice = " --table-cell 0.5 writes a finer one." * (error > _COARSE and cell > 0.5)
    yield note(
        "b0_table",
        f"{source} Its {cell:.2g}° cells take {table_bytes(grid) / 1e6:.0f} MB of memory, and give "
        f"the strapping field along the rope to {error:.1%}.{advice}",
    )


def _about_the_start(run: Run, start: datetime | None) -> Iterator[Remark]:
    if start_time(run.record) is None:
        yield warning(
            "no_start_time",
            "Neither the event nor its map has a time, so the decks keep their own. Give `tdgen "
            "run` the event's time to set it.",
        )
    rotation = map_rotation(run.record)
    if start and rotation and abs(apart := sub_earth(start).rotation - rotation) > 0.5:
        yield warning(
            "start_far_from_map",
            f"The start is {abs(apart):.1f} solar rotations from the map's time. Beyond half a "
            f'rotation, BATS-R-US stops with "Fix #STARTTIME": use a map of the event\'s time.',
        )


def _about_the_roles(phases: Sequence[Phase]) -> Iterator[Remark]:
    roles = {phase.role for phase in phases}
    if "restart" in roles and "eruption" not in roles:
        yield warning(
            "rope_never_inserted",
            "None of these decks inserts the rope: they say -perturb, as a restart from the "
            "eruption does. A deck that is to start the eruption needs +perturb in #USERSWITCH.",
        )
    if roles == {"background"}:
        yield note(
            "steady_state_only",
            "These decks only find the steady state, so none has the rope. Give the time-accurate "
            "deck that starts the eruption too.",
        )
    elif all(phase.facts.restarts for phase in phases):
        yield note(
            "restarts_only",
            "These decks restart. The steady state that they start from must have been made with "
            "this run's field and box, so give its deck to `tdgen swmf` too.",
        )


def _about_the_rope(run: Run, phases: Sequence[Phase]) -> Iterator[Remark]:
    filament, arc = circle_of(run.filament)
    yield from about_the_turn(arc)
    for phase in phases:
        if phase.role == "eruption":
            mass = tdgen.estimate_cme(filament).integrated_mass
            mass *= tdgen.mass_share(filament, phase.facts.inner_radius)
            yield note(
                "how_to_check",
                f"{phase.deck.path.name} inserts the rope in its session {phase.session}. Its log "
                f'must then give an "Ejected mass": about {mass:.1e} g, if the grid resolves it.',
            )


def _about_leftovers(leftovers: Collection[str]) -> Iterator[Remark]:
    """Yield a warning of the files of an earlier call that are not written now."""
    if leftovers:
        yield warning(
            "leftover_files",
            f"The folder also holds {', '.join(sorted(leftovers))} from an earlier call, which "
            f"may be of another run. They are left as they were.",
        )
