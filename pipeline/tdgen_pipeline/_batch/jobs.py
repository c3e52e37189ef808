"""The work of the workflow's rules. Each job is a process of its own, in the batch's folder."""

import faulthandler
import json
import logging
import os
import sys
import time
import traceback
from dataclasses import asdict
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from tdgen import TdgenError

from .._events.completion import complete
from .._events.event import Event
from .._events.lookups import Lookup, look_up
from .._events.observations import timed
from .._support.process import peak_megabytes, spare_the_collector
from .._support.progress import log
from .._support.remarks import EXPECTED, Remark, describe
from .causes import ERROR
from .groups import run_in_turn, shared_run
from .plan import (
    ADDING,
    DRAWN,
    FETCHED,
    LOOKED_UP,
    SET_UP,
    STATE,
    STEPS,
    SUMMARISED,
    Download,
    Task,
)
from .state import RESULTS, as_mark, load_plan
from .summary import write_summary

if TYPE_CHECKING:
    from .._maps import Magnetogram
    from .._results.run import Run

_THREAD_COUNTS = (
    *("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "DUCC0_NUM_THREADS", "LP_NUM_THREADS"),
)
_THUMBNAIL_PIXELS = (320, 240)


def run_job(mark: Path, threads: int) -> None:
    """Do the job of the saved plan that makes a mark."""
    summary = mark.parent == Path(SUMMARISED).parent
    try:
        plan, archive = load_plan(Path(), None if summary else mark.as_posix())
    except EXPECTED as error:
        sys.exit(ERROR + describe(error))
    if summary:
        perform("summarise", plan, archive, threads)
        return
    task = next(iter(plan.tasks.values()))
    if task.group and mark == Path(task.set_up_by.mark):
        run_in_turn(
            list(plan.tasks.values()), partial(perform, "set_up", archive=archive, threads=threads)
        )
        return
    rule = next(rule for rule, step in task.steps.items() if Path(step.mark) == mark)
    perform(rule, task.download if rule == "fetch_map" else task, archive, threads)


def perform(rule: str, subject: Any, archive: str | None, threads: int) -> None:
    """Do a rule's work on its download, task or plan. A failure ends the process with its cause."""
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, str(threads)))
    spare_the_collector()
    faulthandler.enable()
    logging.basicConfig(format="%(asctime)s %(message)s", force=True)
    log.setLevel(logging.INFO)
    start = time.monotonic()
    try:
        # A group's job ends well even if some of its members fail.
        if rule in ADDING and not Path(subject.path(SET_UP)).exists():
            raise TdgenError("the run is not set up")
        match rule:
            case "fetch_map":
                _save(FETCHED.format(map=subject.name), _fetch(subject, archive))
            case "look_up":
                _look_up(subject, archive)
            case "set_up":
                _set_up(subject, archive)
            case "draw_report":
                _draw(subject)
            case "trial" | "fly":
                _evolve(rule, subject)
            case "summarise":
                write_summary(subject, Path())
    except EXPECTED as error:
        sys.exit(ERROR + describe(error))
    except Exception as error:
        traceback.print_exc()
        sys.exit(f"{ERROR}an unexpected {type(error).__name__}: {describe(error)}")
    finally:
        log.info("Took %.2f s and %.0f MB", time.monotonic() - start, peak_megabytes())
        log.info("Used %.2f s of CPU time since Python started", sum(os.times()[:4]))


@cache
def compile_in_turn(lock: Path) -> None:
    """Make processes that share a lock take turns at numba's compiler and its cache.

    numba looks in the cache once it holds its compiler, so of jobs that start together one
    compiles each kernel and the others load it.
    """
    from numba.core import event

    turn = FileLock(lock.absolute())

    class Turns(event.Listener):
        def on_start(self, event: Any) -> None:
            turn.acquire()

        def on_end(self, event: Any) -> None:
            turn.release()

    event.register("numba:compiler_lock", Turns())


def _begin(task: Task) -> FileLock:
    """Prepare to compute, and return a lock against a job that has outlived a killed batch."""
    import numba

    compile_in_turn(STATE / "numba.lock")
    log.info("Threads: %d", numba.get_num_threads())
    return FileLock(Path(task.path(SET_UP)).absolute().with_name("lock"))


def _fetch(download: Download, archive: str | None) -> dict[str, Any]:
    """Return a map's path, which every node can see, and the remarks on the search for it."""
    from .._maps.archive import find_map

    path, remarks = find_map(download.time, download.archive or archive, STATE / "downloads")
    return {"map": str(path.absolute()), "remarks": list(map(asdict, remarks))}


def _save(mark: str, answers: dict[str, Any]) -> None:
    Path(mark).write_text(json.dumps(answers), encoding="ascii")


def _seen(event: Event) -> datetime | None:
    """Return the time that an event's own images give it, if it has no time of day."""
    if not isinstance(event.image, tuple) or isinstance(event.time, datetime):
        return None
    from .._images.reader import read_images
    from .._stages.observations import first_seen

    return first_seen(read_images(event.image)[0])


def _look_up(task: Task, archive: str | None) -> None:
    """Do all that a row needs of the network, and save the answers for its compute node."""
    event, seen = task.row.event, _seen(task.row.event)
    found = look_up(timed(event, seen), map_given=bool(archive))
    known = complete(event, found, seen)
    download = Download.of(known.event)
    fetched = _fetch(download, archive) if download else {}
    if event.image == "auto":  # The compute node then finds the frames in the cache.
        from .._images.archive import fetch_frames

        fetch_frames(known.start, event.image_archive)
    _save(task.path(LOOKED_UP), {"lookup": found and found.model_dump_json()} | fetched)


def _gathered(task: Task, archive: str | None) -> tuple["Magnetogram | None", Lookup | None]:
    """Return the map that an earlier job fetched for a task, and the eruption that it looked up."""
    from .._maps.magnetogram import with_remarks
    from .._stages.ambient import load_map

    if not (task.looks_up or task.download):
        return None, None
    text = os.fsdecode(Path(task.path(LOOKED_UP if task.looks_up else FETCHED)).read_bytes())
    # Before version 0.3, a download left only its path.
    saved: dict[str, Any] = json.loads(text) if text.startswith("{") else {"map": text}
    found = Lookup.model_validate_json(saved["lookup"]) if saved.get("lookup") else None
    if not saved.get("map"):
        return None, found
    event = task.row.event
    if not Path(saved["map"]).is_file():  # The cache was emptied since.
        download = Download.of(complete(event, found, _seen(event)).event)
        saved = _fetch(download, archive) if download else saved
    remarks = [Remark(**remark) for remark in saved.get("remarks", [])]
    return with_remarks(load_map(event, saved["map"]), remarks), found


def _set_up(task: Task, archive: str | None) -> None:
    with _begin(task):
        from .._stages.chain import set_up
        from .._stages.writing import write_run

        magnetogram, found = _gathered(task, archive)
        event = task.row.event
        run = shared_run(event) if task.values else set_up(event, magnetogram, lookup=found)
        for mark in Path(task.path(SET_UP)).parent.glob("*.*"):
            mark.unlink()
        task.thumbnail.unlink(missing_ok=True)
        write_run(run, task.folder, pictures=False)


def _draw(task: Task) -> None:
    with _begin(task):
        from PIL import Image

        from .._stages.writing import add_pictures

        messages = add_pictures(task.folder)
        task.thumbnail.parent.mkdir(exist_ok=True)
        with Image.open(task.folder / "scene.png") as picture:
            picture.thumbnail(_THUMBNAIL_PIXELS)
            picture.convert("RGB").save(task.thumbnail, quality=85)
        Path(task.path(DRAWN)).write_text("\n".join(messages), encoding="utf-8")


def _evolve(rule: str, task: Task) -> None:
    """Give a run and its twin their trial or their flight, unless they have one as it is asked."""
    with _begin(task):
        from .._results.folder import open_run, runs_in
        from .._stages.writing import run_flight, run_trial

        settings = getattr(task.asked, rule)
        evolve, is_there = (run_trial, _has_trial) if rule == "trial" else (run_flight, _has_flight)
        for run, folder in runs_in(open_run(task.folder), task.folder):
            if (folder / RESULTS[rule]).is_file() and is_there(run, **settings):
                log.info("%s is kept", folder / RESULTS[rule])
            else:
                evolve(folder, pictures=task.row.event.plots, **settings)
        Path(task.path(STEPS[rule].mark)).write_text(as_mark(settings), encoding="ascii")


def _has_trial(run: "Run", cells: int | None = None, seconds: float | None = None) -> bool:
    """Tell whether a run has the trial that is asked for. One that is finer than usual will do."""
    from tdgen.trial import Trial

    if not (made := run.record.trial) or made.asked_seconds != seconds or made.cancel:
        return False
    usual = Trial(run.background, run.filament, cells=cells).shape[0]
    return made.cells == cells if cells else made.cells >= usual


def _has_flight(run: "Run", to: float | None = None, **settings: Any) -> bool:
    """Tell the same of a flight. One that is finer than usual, or went further, will do."""
    from tdgen.flight import DEFAULT_CELLS

    from .._results.record import FlightSettings

    if not (made := run.record.flight):
        return False
    asked, cells = FlightSettings(**settings), settings.get("cells")
    fine = made.cells == cells if cells else made.cells >= DEFAULT_CELLS
    same = made.settings.model_copy(update={"cells": cells, "to_rsun": asked.to_rsun}) == asked
    return same and fine and made.settings.to_rsun >= (to or asked.to_rsun)
