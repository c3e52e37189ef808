"""Charts of a trial: how the rope rises, drifts and turns."""

from functools import partial

from matplotlib.axes import Axes
from PIL.Image import Image

from ..._results.record import TrialRecord
from ..._results.run import Run
from ..chart import Table, chart, key, stacked
from ..labels import label
from ..printing import chart_image, in_pairs
from ..style import BLUE, GREEN, VERMILION

_trial_chart = partial(
    chart, when=lambda run: run.record.trial, needs="a trial: `tdgen trial` makes one"
)


@_trial_chart()
def plot_trial_height(run: Run, axes: Axes) -> Table:
    """Draw the rope's height during its trial, and at the other drives that were tried."""
    trial = _trial(run, axes, "Height of the rope's apex [R☉]")
    others = [other for other in trial.trials if other.drive != trial.drive]
    name = f"The core at drive {trial.drive:g}: {trial.outcome}"
    axes.plot(trial.time_s, trial.core_height_rsun, color=BLUE, lw=2, label=name, zorder=3)
    if trial.has_plasma:
        axes.plot(trial.time_s, trial.height_rsun, ":", color=BLUE, label="Its plasma")
    for erupts, color, name in (True, GREEN, "Other drives: erupts"), (False, "0.5", "Does not"):
        alike = [other for other in others if (other.outcome == "erupts") == erupts]
        for other in alike:
            named = name if other is alike[0] else None
            axes.plot(other.time_s, other.core_height_rsun, color=color, lw=0.9, label=named)
            end = other.time_s[-1], other.core_height_rsun[-1]
            label(axes, f"{other.drive:g}", end, color=color)
    axes.margins(x=0.08)
    axes.set(xlim=(0, None), ylim=(0, None))
    key(axes)
    keys = ("time_s", "core_height_rsun", "height_rsun")
    return stacked(
        {
            f"drive {each.drive:g}": {name: getattr(each, name) for name in keys}
            for each in (trial, *others)
        }
    )


@_trial_chart()
def plot_trial_speed(run: Run, axes: Axes) -> Table:
    """Draw the rope's upward speed during its trial."""
    trial = _series(run, axes, "core_speed_km_s", "Upward speed [km/s]", "The core")
    if trial.has_plasma:
        axes.plot(trial.time_s, trial.speed_km_s, ":", color=BLUE, label="Its plasma")
    if bound := trial.estimated_speed_km_s:
        axes.axhline(
            bound,
            color=VERMILION,
            ls="--",
            lw=1,
            label="The paper's bound on the ejecta's mean speed",
        )
    key(axes)
    return trial.model_dump(include={"time_s", "core_speed_km_s", "speed_km_s"})


@_trial_chart(shape=0.35)
def plot_trial_drift(run: Run, axes: Axes) -> Table:
    """Draw how far the rope moves sideways during its trial."""
    trial = _series(run, axes, "drift_rsun", "Sideways drift [R☉]")
    return {"time_s": trial.time_s, "drift_rsun": trial.drift_rsun}


@_trial_chart(shape=0.35)
def plot_trial_turning(run: Run, axes: Axes) -> Table:
    """Draw how far the rope turns during its trial, counter-clockwise as seen from above."""
    trial = _series(run, axes, "turning_deg", "Turning [°]")
    return {"time_s": trial.time_s, "turning_deg": trial.turning_deg}


def motion_sheet(run: Run) -> Image:
    """Return the four charts as one picture."""
    plots = plot_trial_height, plot_trial_speed, plot_trial_drift, plot_trial_turning
    return in_pairs([chart_image(plot.chart, run) for plot in plots])


def _trial(run: Run, axes: Axes, quantity: str) -> TrialRecord:
    assert run.record.trial
    axes.set(xlabel="Time [s]", ylabel=quantity)
    return run.record.trial


def _series(run: Run, axes: Axes, column: str, quantity: str, name: str = "") -> TrialRecord:
    trial = _trial(run, axes, quantity)
    axes.axhline(0, color="0.75", lw=0.6)
    axes.plot(trial.time_s, getattr(trial, column), color=BLUE, lw=2, label=name)
    axes.set_xlim(left=0)
    return trial
