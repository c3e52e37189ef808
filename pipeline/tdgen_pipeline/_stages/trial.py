"""A rope in MHD: the search of ``--drive auto``, and one trial with its film."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import tdgen
from tdgen import Field, Rope

from .._results.frames import FRAMES, pack_frames, unpack_frames
from .._results.record import Motion, TrialRecord
from .._results.run import Run
from .._support.progress import log, showing_progress
from .insertion import Insertion

if TYPE_CHECKING:
    from tdgen.trial import Moment, Result, Trial

ANIMATION = "field_lines.gif"


def drive_to_erupt(insertion: Insertion) -> tuple[Insertion, TrialRecord]:
    """Return the rope at a drive that was seen to erupt, or at the greatest tried if none was."""

    def set_up(drive: float) -> tuple[Field, Rope]:
        driven = insertion.at_drive(drive)
        return driven.background, driven.rope

    def watch(drive: float, moment: "Moment") -> None:
        if moment.sample.time == 0:
            log.info("Trying the drive %g in MHD", drive)

    search = tdgen.trial.find_drive(set_up, watch=watch)
    insertion = insertion.at_drive(search.drive or tdgen.trial.MAX_DRIVE)
    trials = tuple(Motion(**_motion(drive, result)) for drive, result in search.trials)
    record = trial_record(insertion.rope, search.result)
    return insertion, record.model_copy(update={"least_drive": search.least, "trials": trials})


def trial_record(
    rope: Rope, result: "Result", seconds: float | None = None, cancel: bool = False
) -> TrialRecord:
    """Return the record of one trial of a rope."""
    speeds = [sample.speed for sample in result.samples]
    return TrialRecord(
        **_motion(rope.drive, result),
        speed_km_s=speeds,
        core_speed_km_s=[sample.core_speed for sample in result.samples],
        drift_rsun=[sample.drift for sample in result.samples],
        turning_deg=[sample.turning for sample in result.samples],
        peak_speed_km_s=max(speeds),
        estimated_speed_km_s=tdgen.estimate_cme(rope).speed,
        cells=result.shape[0],
        cells_per_minor_radius=result.cells_per_minor_radius,
        asked_seconds=seconds,
        tracked_by=result.tracked_by,
        cancel=cancel,
        cancelled_at_onset=result.cancelled_at_onset,
    )


def _motion(drive: float, result: "Result") -> dict[str, Any]:
    return {
        "drive": drive,
        "outcome": result.outcome,
        "reason": result.reason,
        "brief_reason": result.brief_reason,
        "time_s": [sample.time for sample in result.samples],
        "height_rsun": [sample.height for sample in result.samples],
        "core_height_rsun": [sample.core_height for sample in result.samples],
    }


def film_trial(
    trial: "Trial", frames: bool, snapshots: Path | None = None
) -> tuple[TrialRecord, bytes | None]:
    """Run a trial. Return its packed `frames` if asked, and write `snapshots` into a folder."""
    from .._views.snapshots import Series
    from .recording import Recording

    recording = Recording(trial.rope, Series(snapshots) if snapshots else None)
    with showing_progress("Evolving the rope on {}×{}×{} cells".format(*trial.shape)) as show:

        def watch(moment: "Moment") -> None:
            if frames:
                recording.add(moment)
            show(moment.progress)

        result = trial.run(watch)
    record = trial_record(trial.rope, result, trial.seconds, bool(trial.cancel))
    return record, pack_frames(recording.frames) if frames else None


def write_trial_pictures(run: Run, folder: Path) -> bytes:
    """Write the plot, the frames and the animation of a run's trial, and return the animation.

    A trial that kept no frames, as that of a search, goes the same way again to give them.
    """
    from .._views.animation import animate
    from .._views.charts.motion import motion_sheet

    record, packed = run.record.trial, run._frames
    assert record
    if not packed:
        trial = tdgen.trial.Trial(
            run.background, run.filament, record.cells, record.asked_seconds, cancel=record.cancel
        )
        _, packed = film_trial(trial, frames=True)
    assert packed
    log.info("Drawing the trial")
    folder.mkdir(exist_ok=True)
    motion_sheet(run).save(folder / "motion.png")
    frames = unpack_frames(packed)
    animation = animate(run, frames, [max(record.core_height_rsun)] * len(frames))
    (folder / FRAMES).write_bytes(packed)
    (folder / ANIMATION).write_bytes(animation)
    return animation
