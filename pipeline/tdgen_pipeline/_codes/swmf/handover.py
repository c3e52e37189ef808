"""A user's decks with a run's event in them, the files that they load, and the remarks on them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path, PurePosixPath

import numpy as np

from tdgen import PotentialField, TdgenError

from ..._results.harmonics_file import harmonics_text, map_rotation, start_time
from ..._results.run import Member, Run
from ..._support.earth import sub_earth
from ..._support.progress import log
from ..._support.publishing import check_publishable, published_files, publishing
from ..._support.remarks import Remark, note, warning
from ..export import INDEX, Export, Part, trying
from ..written import Location, Written, as_path, destination
from .b0 import LOAD_TABLE, TABLE, about_the_table, harmonics_commands, write_table
from .cme_command import about_the_class, about_the_turn, circle_of, cme_command
from .decks import checks, editing
from .decks.cones import about_the_aim, aim_at, aim_cones
from .decks.deck import Deck
from .decks.refinement import set_box
from .decks.survey import Phase, assign_roles
from .grid import about_the_box, box_commands
from .steady_state import SteadyState, about_the_sharing, steady_states


def write_swmf(
    run: Run | Member | Location,
    decks: Location | Sequence[Location],
    folder: Location,
    *,
    table: bool = False,
    table_cell: float | None = None,
) -> Written:
    """Write copies of SWMF's input decks with a run's event in them, and the files that they load.

    Each folder's files are written whole or not at all, and never over the originals.

    Parameters
    ----------
    run
        A run with a circular rope, from `set_up` or `open_run`, or else its folder or one of
        its `members`. Or the folder of a batch or of a sweep. Each further run, be it a twin, a
        member or an event, gets a subfolder, and ``members.csv`` lists them. Runs of one event in
        one field share a steady state. A run that has failed or does not suit is left out, with
        the warning ``member_left_out``.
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
        default is 180° over the run's order, from 0.5° to 2°, or less if the rope needs it.
    """
    export, paths = Export(run, folder), _paths_of(decks)
    phases, table = assign_roles([Deck(path) for path in paths]), table or table_cell is not None
    for runs in export.events():
        states = steady_states(runs, phases, table_cell)
        for number, state in enumerate(states, 1):
            home = next(iter(state.runs)).folder
            if export.is_sweep:
                home = export.folder / f"steady_{number:02d}"
            for part in state.runs:
                part.steady_state = home
                part.folder = home / part.name if export.is_sweep else part.folder
                part.remarks += about_the_sharing(states, phases)
            with trying(*state.runs):
                _write_all(state, home, paths, table)
    return export.finish()


def _write_all(state: SteadyState, home: Path, paths: Sequence[Path], table: bool) -> None:
    """Write a steady state's decks and its field into its `home`, and each run's into its own."""
    first, leader = next(iter(state.runs.items()))
    phases = _edited(paths, state, leader, table)
    # A run whose folder is that of the steady state gets all its decks at once.
    at_home = [phase for phase in phases if first.folder == home or phase.role == "background"]
    field = {state.harmonics: harmonics_text(leader.record, state.field.harmonics, state.rotation)}
    leftovers = _publish(first, home, at_home, field, state if table else None)
    tables = {
        arc: [*about_the_table(state.field, state.grid, rope, table)]
        for arc, rope in state.ropes.items()
    }
    for part, run in state.runs.items():
        with trying(part):
            phases = phases if part is first else _edited(paths, state, run, table)
            part.remarks += [
                *_by_deck(phases),
                *_about_the_field(run, state.field),
                *tables[run.arc],
                *_about_the_start(run, state.start),
                *_about_the_roles(phases),
                *about_the_class(circle_of(run.filament)),
                *about_the_turn(run.arc),
                about_the_box(state.box),
                about_the_aim(run, phases),
                *leftovers,
            ]
            if not (own := [phase for phase in phases if phase.role != "background"]):
                part.folder = home
            elif part.folder != home:
                part.remarks += _publish(part, part.folder, own, {}, None)


def _edited(paths: Sequence[Path], state: SteadyState, run: Run, table: bool) -> list[Phase]:
    """Return the decks with a run in them. Those of the steady state suit all its runs."""
    phases = assign_roles([Deck(path) for path in paths])
    filament, field, start = circle_of(run.filament), state.field, state.start
    checks.check_rope(phases, run, start)
    loading = [LOAD_TABLE] if table else harmonics_commands(field, state.grid, state.harmonics)
    regions = box_commands(state.box, start, [phase.turn for phase in phases if phase.turn > 0])
    for phase in phases:
        if start:
            editing.set_start(phase, start)
        editing.settle_absent(phase.deck)
        editing.set_field(phase, loading, field.source_surface)
        set_box(phase, state.box.thinnest, regions)
        aim_cones(phase, state.aim if phase.role == "background" else aim_at(run), start)
        editing.set_rope(phase, cme_command(filament))
        checks.check_frame(phase, start)
        if phase.role == "eruption":
            editing.set_time_steps(phase, run.arc, field)
            checks.check_time_steps(phase)
            checks.say_how_to_check(phase, filament)
    return phases


def _publish(
    part: Part,
    folder: Path,
    phases: Sequence[Phase],
    texts: dict[str, str],
    table: SteadyState | None,
) -> list[Remark]:
    """Write decks, texts and a steady state's `table`, and return any warning of earlier files."""
    log.info(f"Writing to {folder}")
    contents, paths = _contents(phases, texts), [phase.deck.path for phase in phases]
    check_publishable(destination(folder), [TABLE] if table else [])
    _check_originals(paths, folder, contents)
    names = [*contents, *([TABLE] if table else [])]
    leftovers = {name for name in published_files(folder) if (folder / name).exists()}
    with publishing(folder, add=True, keep=paths) as draft:
        for name, content in contents.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
        if table:
            grid = table.grid
            log.info("Writing the table of %d×%d×%d cells", grid.shells, 2 * grid.rows, grid.rows)
            write_table(draft / TABLE, table.field, grid, table.rotation)
    part.files += (folder / name for name in names)
    part.changes |= {folder / phase.deck.path.name: phase.deck.changes() for phase in phases}
    if not (leftovers := leftovers - {*names, INDEX}):
        return []
    text = (
        f"The folder also holds {', '.join(sorted(leftovers))} from an earlier call, which "
        f"may be of another run. They are left as they were."
    )
    return [warning("leftover_files", text)]


def _paths_of(decks: Location | Sequence[Location]) -> list[Path]:
    given = decks if isinstance(decks, Iterable) and not isinstance(decks, str) else [decks]
    paths = [as_path(deck, "a deck") for deck in given]
    if not paths:
        raise TdgenError("no deck is given: name SWMF's input decks, such as PARAM.in")
    name, count = Counter(path.name for path in paths).most_common(1)[0]
    if count > 1:
        raise TdgenError(
            f"{count} decks are named {name}, and their copies would be too: rename one"
        )
    return paths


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
    """Refuse to change a deck that was given, or any other file that tdgen did not write."""
    changing = [
        name
        for name, content in contents.items()
        if not (folder / name).is_file() or (folder / name).read_bytes() != content
    ]
    for path in paths:
        copy = folder / path.name
        if path.name in changing and copy.exists() and copy.samefile(path):
            raise TdgenError(
                f"{path} is an original, which is never changed: choose another folder"
            )
    check_publishable(folder, changing)


def _by_deck(phases: Sequence[Phase]) -> Iterator[Remark]:
    """Yield each remark once, after the names of the decks that it is about."""
    names: dict[Remark, list[str]] = {}
    for phase in phases:
        for remark in dict.fromkeys(phase.deck.remarks):
            names.setdefault(remark, []).append(phase.deck.path.name)
    for remark, decks in names.items():
        yield replace(remark, text=f"{', '.join(decks)}: {remark.text}")


def _about_the_field(run: Run, field: PotentialField) -> Iterator[Remark]:
    if run.record.field.magnetogram_kept:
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
    elif all(phase.restarts for phase in phases):
        yield note(
            "restarts_only",
            "These decks restart. The steady state that they start from must have been made with "
            "this run's field and box, so give its deck to `tdgen swmf` too.",
        )
