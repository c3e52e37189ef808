"""The last stage: a run's files and pictures, written into its folder."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import tdgen
from tdgen import TdgenError

from .._codes.swmf import swmf_files
from .._events.event import Event
from .._events.event_file import format_event, read_event
from .._results.folder import EVENT, HARMONICS, TRIAL, member_folder, open_run
from .._results.harmonics_file import harmonics_text, start_time, stated_rotation
from .._results.record import Record
from .._results.run import Run
from .._support.progress import log
from .._support.publishing import RECORD, publishing
from .arguments import expect
from .filming import ANIMATION, film_trial, write_trial_pictures


def write_run(
    run: Run,
    folder: str | os.PathLike[str],
    *,
    pictures: bool = True,
    attach: Sequence[Path] = (),
) -> list[str]:
    """Write a run's folder, whole or not at all, and return any messages about its pictures.

    Parameters
    ----------
    run
        What `set_up`, `make_run` or `open_run` returned.
    folder
        An earlier run there is replaced, and other files are left alone.
    pictures
        Whether to draw the picture, the 3D scene and the report.
    attach
        Files to copy in.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from tdgen_pipeline import make_run
    >>> dipole = tdgen.PotentialField(tdgen.Harmonics(g=[[0, 0], [20, 0]], h=[[0, 0], [0, 0]]))
    >>> arc = tdgen.Arc(longitude=40, latitude=0, axis_angle=90,
    ...                 major_radius=0.3, minor_radius=0.06, depth=0.05)
    >>> run = make_run(tdgen.Filament(arc, strapping_field=-4, helicity=1), dipole)
    >>> with TemporaryDirectory() as folder:
    ...     messages = write_run(run, folder, pictures=False)
    ...     print(Path(folder, "CME.in").exists(), open_run(folder).filament == run.filament)
    True True
    """
    expect(run, Run, "set_up returns one, and make_run turns a filament into one")
    folder = Path(folder)
    source = Path(run.record.magnetogram.path or "")
    inputs = [] if source.name in (path.name for path in attach) else [source]
    absorbed = [EVENT] if _has_all_settings(run.event, folder / EVENT) else []
    with publishing(folder, keep=inputs, absorbed=absorbed) as draft:
        _write_files(run, draft, folder)
        for path in attach:
            shutil.copy(path, draft)
        return draw(run, draft, _animate(run, draft)) if pictures else []


def _write_files(run: Run, draft: Path, folder: Path) -> None:
    """Write all but the pictures into the `draft` of a `folder`."""
    record = run.record
    texts = record_files(record) | {EVENT: format_event(run.event, folder)}
    rotation = stated_rotation(record, start_time(record))
    texts[HARMONICS] = harmonics_text(record, run.ambient.harmonics, rotation)
    write_texts(texts | swmf_files(record, run.ambient, run.filament), draft)
    for number, member in run.members.items():
        texts = swmf_files(record, member.ambient, member.filament)
        texts[HARMONICS] = harmonics_text(record, member.ambient.harmonics, rotation)
        write_texts(texts, member_folder(draft, number))
    if run.twin and record.twin:
        name = Path(record.twin).name
        _write_files(run.twin, draft / name, folder / name)


def record_files(record: Record) -> dict[str, str]:
    """Return the text of the record, and of its trial if it has one, by their files' names."""
    parts = {RECORD: record, f"{TRIAL}/trial.json": record.trial}
    return {name: part.model_dump_json(indent=2) + "\n" for name, part in parts.items() if part}


def _has_all_settings(event: Event, path: Path) -> bool:
    """Tell whether an event holds all that an event file sets, as when that file was just run."""
    try:
        earlier = read_event(path)
    except (TdgenError, OSError):
        return False
    return all(getattr(earlier, key) == getattr(event, key) for key in earlier.model_fields_set)


def add_pictures(folder: str | os.PathLike[str]) -> list[str]:
    """Draw the picture, the scene and the report into a finished run's `folder`.

    Returns any messages about them.
    """
    run, saved = open_run(folder), Path(folder, TRIAL, ANIMATION)
    with publishing(Path(folder), add=True) as draft:
        animation = saved.read_bytes() if saved.is_file() else _animate(run, draft)
        return draw(run, draft, animation)


def write_texts(texts: dict[str, str], folder: Path) -> None:
    """Write texts by their files' names."""
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


def _animate(run: Run, folder: Path) -> bytes | None:
    """Film the recorded trial, which goes the same way each time, and return its animation."""
    if not (recorded := run.record.trial):
        return None
    trial = tdgen.trial.Trial(
        run.background, run.filament, cells=recorded.cells, seconds=recorded.asked_seconds
    )
    return write_trial_pictures(run, recorded, film_trial(trial, frames=True)[1], folder / TRIAL)


def draw(run: Run, folder: Path, animation: bytes | None) -> list[str]:
    """Draw a run's pictures and its report into a folder, and return any messages."""
    from .._views.drawing import draw_pictures

    log.info("Drawing the pictures")
    return draw_pictures(run, folder, animation)
