"""The stages that write a run's folder: the run and its exports, trial, flight and pictures."""

import os
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tdgen
from tdgen import TdgenError

from .._codes.swmf import cme_block, swmf_files
from .._events.event import Event
from .._events.event_file import read_event
from .._results.flight import FLIGHT, flight_time, with_flight
from .._results.folder import (
    EVENT,
    REPORT,
    TRIAL,
    adding_to,
    member_folder,
    runs_in,
    save_record,
    save_run,
    write_texts,
)
from .._results.run import Run
from .._results.summary import with_trial
from .._support.progress import log
from .._support.publishing import publishing
from .._support.remarks import expect
from .flight import fly, settings_of, write_flight_pictures
from .trial import ANIMATION, film_trial, write_trial_pictures

if TYPE_CHECKING:
    from tdgen.flight import Wind

_UNFINISHED = "flight.unfinished"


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
    >>> from tdgen_pipeline import make_run, open_run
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
    attached, event = [path.name for path in attach], run.event
    sources = [run.record.magnetogram.path, event.patch, *(event.image or ())]
    inputs = [Path(source) for source in sources if source and Path(source).name not in attached]
    absorbed = [EVENT] if _has_all_settings(event, folder / EVENT) else []
    with publishing(folder, keep=inputs, absorbed=absorbed) as draft:
        save_run(run, draft, folder)
        _export(run, draft)
        for path in attach:
            shutil.copy(path, draft)
        return _draw(run, draft, _animate(run, draft)) if pictures else []


def _export(run: Run, draft: Path) -> None:
    """Write the files that SWMF includes, for a run, its twin and their members."""
    for each, place in runs_in(run, draft):
        write_texts(swmf_files(each.record, each.ambient, each.filament), place)
        for number, member in each.members.items():
            texts = swmf_files(each.record, member.ambient, member.filament)
            write_texts(texts, member_folder(place, number))


def _has_all_settings(event: Event, path: Path) -> bool:
    """Tell whether an event holds all that an event file sets, as when that file was just run."""
    try:
        earlier = read_event(path)
    except (TdgenError, OSError):
        return False
    return all(getattr(earlier, key) == getattr(event, key) for key in earlier.model_fields_set)


def run_trial(
    folder: str | os.PathLike[str],
    *,
    cells: int | None = None,
    seconds: float | None = None,
    cancel: bool = False,
    pictures: bool = True,
) -> Run:
    """Evolve the run in a folder, write ``trial/`` there, and return the run with its trial.

    The record gains the outcome, and so does the report if the folder has one. Nothing in the
    folder changes unless the trial ends well.

    Parameters
    ----------
    folder
        A run's folder.
    cells
        The cells along each edge of the grid. By default, enough for the rope's minor radius.
    seconds
        The time to simulate. By default, the trial stops once its outcome is clear.
    cancel
        Whether the strapping field's flux cancels at the inversion line, until the rope erupts.
    pictures
        Whether to write the plot, the animation and the snapshots for ParaView.
    """
    with adding_to(folder, "the trial", renew=TRIAL) as (run, draft):
        trial = tdgen.trial.Trial(run.background, run.filament, cells, seconds, cancel=bool(cancel))
        record, frames = film_trial(trial, pictures, draft / TRIAL if pictures else None)
        if earlier := run.record.trial:
            record = record.model_copy(
                update={"least_drive": earlier.least_drive, "trials": earlier.trials}
            )
        run = replace(run, record=with_trial(run.record, record), _frames=frames)
        save_record(run.record, draft)
        animation = write_trial_pictures(run, draft / TRIAL) if pictures else None
        if Path(folder, REPORT).exists():
            for message in _draw(run, draft, animation):
                log.warning(message)
    return run


def run_flight(
    folder: str | os.PathLike[str],
    *,
    to: float = 7.0,
    cells: int | None = None,
    seconds: float | None = None,
    settle: bool = True,
    cancel: bool = False,
    wind: "Wind | None" = None,
    observers: Iterable[Any] = (),
    pictures: bool = True,
) -> Run:
    """Fly the run in a folder, write ``flight/`` there, and return the run with its `flight`.

    The record gains the outcome, and so does the report if the folder has one. No result in the
    folder changes unless the flight ends well. One that was stopped resumes at the same call.

    Parameters
    ----------
    folder
        A run's folder.
    to, cells, seconds, cancel, wind
        As for a `tdgen.flight.Flight`.
    settle
        Whether the wind first settles in the map's field, or is spherical at the start.
    observers
        A list of observers besides the Earth. Each is a `tdgen.flight.Observer`, or a place at
        1 au in any form of an event's `source`, such as ``"N00W90"`` or a Carrington pair.
    pictures
        Whether to write the FITS frames, the movies and the snapshots for ParaView.
    """
    observers = [observers] if isinstance(observers, str) else observers
    with adding_to(folder, "the flight", renew=FLIGHT) as (run, draft):
        asked = tdgen.flight.Flight(
            run.background, run.filament, to=to, cells=cells, seconds=seconds, wind=wind,
            cancel=cancel,
        )  # fmt: skip
        work = Path(folder, _UNFINISHED)
        flown = fly(
            run.ambient, run.background, run.filament, settings_of(asked, settle), work,
            time=flight_time(run.record), observers=observers, views=pictures, earlier=run._flight,
        )  # fmt: skip
        run = with_flight(run, flown)
        save_record(run.record, draft)
        flown.save(draft / FLIGHT)
        if Path(folder, REPORT).exists():
            for message in _draw(run, draft, _animation(run, Path(folder), draft)):
                log.warning(message)
        else:
            write_flight_pictures(run, draft / FLIGHT)
    shutil.rmtree(work / flown.record.checksum, ignore_errors=True)
    with suppress(OSError):  # It holds another flight that was stopped.
        work.rmdir()
    return replace(run, _flight=replace(flown, folder=Path(folder, FLIGHT).absolute()))


def add_pictures(folder: str | os.PathLike[str]) -> list[str]:
    """Draw the picture, the scene and the report into a finished run's `folder`.

    Returns any messages about them.
    """
    with adding_to(folder, "the drawing") as (run, draft):
        return redraw(run, Path(folder), draft)


def redraw(run: Run, folder: Path, draft: Path) -> list[str]:
    """Draw the pictures of the run in a `folder` into its `draft`, and return any messages."""
    return _draw(run, draft, _animation(run, folder, draft))


def _animation(run: Run, folder: Path, draft: Path) -> bytes | None:
    """Return the animation of a run's trial: the one in its folder, or else a new one."""
    saved = folder / TRIAL / ANIMATION
    return saved.read_bytes() if saved.is_file() else _animate(run, draft)


def _animate(run: Run, folder: Path) -> bytes | None:
    return write_trial_pictures(run, folder / TRIAL) if run.record.trial else None


def _draw(run: Run, folder: Path, animation: bytes | None) -> list[str]:
    """Draw a run's pictures and its report into a folder, and return any messages."""
    from .._views.drawing import draw_pictures

    run = write_flight_pictures(run, folder / FLIGHT)
    log.info("Drawing the pictures")
    return draw_pictures(run, folder, animation, cme_block(run.filament))
