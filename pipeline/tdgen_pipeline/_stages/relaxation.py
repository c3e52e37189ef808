"""A relaxation from its start, or its checkpoint, to the files in its folder."""

import csv
import time
from dataclasses import astuple
from pathlib import Path

from matplotlib.figure import Figure

from tdgen import TdgenError
from tdgen.relaxation import Relaxation

from .._results.relaxation import Checkpoint, History, begin, follow, paper_filament
from .._support.drafts import alone_in, replacing
from .._support.progress import console, log, progress_bar
from .._views.relaxation import before_and_after, frames, time_series

_COLUMNS = (
    "time_s", "axis_r_rsun", "axis_z_rsun", "minor_radius_rsun",
    "kinetic_energy_erg", "force_residual", "misalignment_deg",
)  # fmt: skip
_MOST_SAMPLES = 5000
# Between two checkpoints pass at least a second, and this many times as long as the last took.
_WORK_PER_SAVE = 30
_FRAME_MILLISECONDS = 80


def relaxation_figure(cells: int = 125, duration: float = 6000.0) -> Figure:
    """Relax the paper's filament, and draw it before and after. The paper has 500 `cells`."""
    relaxation = Relaxation(paper_filament(), cells=cells)
    (history,) = follow(relaxation, begin(relaxation), duration, cadence=duration)
    return before_and_after(relaxation, history)


def relax_into(folder: Path, relaxation: Relaxation, duration: float, cadence: float) -> History:
    """Run to `duration`, from the checkpoint in `folder` if there is one, and write the results."""
    if duration / cadence > _MOST_SAMPLES:
        raise TdgenError(
            f"a --cadence of {cadence:g} s makes more than {_MOST_SAMPLES} samples "
            f"in a --duration of {duration:g} s: choose a longer one"
        )
    with alone_in(folder, "relax"):
        checkpoint = Checkpoint(folder / "relaxation_checkpoint.npz", relaxation, cadence)
        history = _run(checkpoint, _resume(checkpoint, duration), duration)
        log.info("Drawing the pictures")
        _write_results(folder, relaxation, history)
    return history


def _resume(checkpoint: Checkpoint, duration: float) -> History:
    if not checkpoint.path.exists():
        log.info("Setting up the filament")
        return begin(checkpoint.relaxation)
    history = checkpoint.load()
    if history.plasma.time > duration:
        raise TdgenError(
            f"{checkpoint.path} is already at {history.plasma.time:g} s, past the duration of "
            f"{duration:g} s: choose a longer duration, or another folder"
        )
    console.print(f"Resuming at {history.plasma.time:g} s")
    return history


def _run(checkpoint: Checkpoint, history: History, duration: float) -> History:
    """Follow the relaxation with a progress bar, saving now and then and whenever it stops."""
    saved, due, tenths = history, 0.0, -1
    with progress_bar("Relaxing", duration) as advance:
        advance(history.plasma.time)
        try:
            for later in follow(checkpoint.relaxation, history, duration, checkpoint.cadence):
                advance(later.plasma.time - history.plasma.time)
                history = later
                if (started := time.monotonic()) >= due:
                    checkpoint.save(history)
                    now = time.monotonic()
                    saved, due = history, now + max(1.0, _WORK_PER_SAVE * (now - started))
                # A log file has no bar, so it gets a line for each tenth of the run.
                if tenths < (tenths := int(10 * history.plasma.time / duration)):
                    log.info("Relaxing: %g s of %g s", history.plasma.time, duration)
        finally:
            if history is not saved:
                checkpoint.save(history)
    return history


def _write_results(folder: Path, relaxation: Relaxation, history: History) -> None:
    with replacing(folder / "relaxation_series.csv") as draft, draft.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([_COLUMNS, *map(astuple, history.measures)])
    for name, draw in (("relaxation", before_and_after), ("relaxation_series", time_series)):
        with replacing(folder / f"{name}.png") as draft:
            draw(relaxation, history).savefig(draft, format="png", dpi=110)
    first, *rest = frames(relaxation, history)
    with replacing(folder / "relaxation.gif") as draft:
        first.save(
            draft, "GIF", save_all=True, append_images=rest, duration=_FRAME_MILLISECONDS, loop=0
        )
