"""A user's decks with a run's event in them, and the files that they load."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path, PurePosixPath

from tdgen import TdgenError

from ..._results.harmonics_file import harmonics_text, start_time, stated_rotation
from ..._results.run import Run
from ..._support.progress import log
from ..._support.publishing import published_files, publishing
from ..written import Written, check_destination
from .b0_table import LOAD_TABLE, TABLE, choose_grid, write_table
from .cme_box import box_commands, resolving_cell
from .cme_command import circle_of, cme_command
from .decks.deck import Deck
from .decks.edit_box import set_box
from .decks.edit_field import set_field
from .decks.edit_rope import set_rope
from .decks.edit_time import own_start, set_start
from .decks.includes import report_edited, settle_unread
from .decks.roles import Part, cast_parts
from .decks.suitability import (
    check_domain,
    check_model,
    doubts_about_the_frame,
    doubts_about_the_grid,
    doubts_about_the_time_steps,
)
from .field import harmonics_commands, steady_field
from .remarks import about_the_table, take_note, warn_of

Location = str | os.PathLike[str]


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

    parts = cast_parts([Deck(path) for path in paths])
    start = start_time(run.record) or next(filter(None, (own_start(p.deck) for p in parts)), None)
    seams = [part.facts.seam for part in parts if part.facts.seam]
    for part in parts:
        settle_unread(part.deck)
        if start:
            set_start(part, start)
        set_field(part, loading, field.source_surface)
        _set_rope_and_box(part, run, start, seams)
        report_edited(part.deck)

    rotation = stated_rotation(run.record, start)
    contents = _contents(parts, {harmonics: harmonics_text(run.record, field.harmonics, rotation)})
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
    return Written(
        files=tuple(folder / name for name in names),
        warnings=(*_by_deck(parts, "warnings"), *warn_of(run, field, parts, start, leftovers)),
        notes=(
            *_by_deck(parts, "notes"),
            *take_note(run, parts),
            about_the_table(run, field, grid),
        ),
        changes={part.deck.path.name: tuple(part.deck.changes) for part in parts},
    )


def _set_rope_and_box(part: Part, run: Run, start: datetime | None, seams: list[float]) -> None:
    filament, arc = circle_of(run.filament)
    cell = resolving_cell(arc)
    check_model(part, filament, arc, run.record.event.get("swmf_model"))
    check_domain(part, arc)
    set_box(part, box_commands(arc, start, seams), cell)
    set_rope(part, cme_command(filament))
    part.deck.warnings += doubts_about_the_grid(part, arc, cell)
    part.deck.warnings += doubts_about_the_time_steps(part, filament)
    part.deck.warnings += doubts_about_the_frame(part, start)


def _check_paths(paths: Sequence[Path], folder: Path) -> None:
    check_destination(folder)
    if not paths:
        raise TdgenError("no deck is given: name SWMF's input decks, such as PARAM.in")
    name, count = Counter(path.name for path in paths).most_common(1)[0]
    if count > 1:
        raise TdgenError(
            f"{count} decks are named {name}, and their copies would be too: rename one"
        )


def _contents(parts: Sequence[Part], texts: dict[str, str]) -> dict[str, bytes]:
    """Return every file by its name. One that a deck includes from elsewhere stays there."""
    contents = {name: text.encode() for name, text in texts.items()}
    for part in parts:
        for name, content in part.deck.files().items():
            path = PurePosixPath(name)
            if path.is_absolute() or ".." in path.parts:
                continue
            if name == TABLE or contents.setdefault(str(path), content) != content:
                raise TdgenError(f"{part.deck.path}: two files would be named {name}: rename one")
    return contents


def _check_originals(paths: Sequence[Path], folder: Path, contents: dict[str, bytes]) -> None:
    for path in paths:
        copy = folder / path.name
        if copy.exists() and copy.samefile(path) and path.read_bytes() != contents[path.name]:
            raise TdgenError(
                f"{path} is an original, which is never changed: choose another folder"
            )


def _by_deck(parts: Sequence[Part], kind: str) -> Iterator[str]:
    """Yield each remark once, after the names of the decks that it is about."""
    names: dict[str, list[str]] = {}
    for part in parts:
        for remark in getattr(part.deck, kind):
            names.setdefault(remark, []).append(part.deck.path.name)
    return (f"{', '.join(decks)}: {remark}" for remark, decks in names.items())
