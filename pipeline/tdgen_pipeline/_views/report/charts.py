"""Charts of what holds the rope down, of where it will reconnect, and of its motion."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from tdgen import TORUS_THRESHOLD

from ..._results.record import EnsembleRecord, PlacementRecord, TrialRecord
from ..style import BLUE, GREEN, SKY_BLUE, VERMILION
from ..traced import Topology

# So many of the best candidates are marked with their numbers.
NUMBERED = 6
_HEIGHT = "Height above the surface [R☉]"


def draw_components(axes: Axes, topology: Topology) -> None:
    """Draw the ambient field along the arc, against the field that would balance the filament."""
    strapping = topology.strapping
    curves = (
        (2, VERMILION, "-", "Across the plane: strapping"),
        (0, BLUE, "-.", "Outwards: pushes sideways"),
        (1, GREEN, ":", "Along the current: no force"),
    )
    axes.axhline(0, color="0.75", lw=0.8)
    for column, color, style, label in curves:
        axes.plot(
            strapping.angles, strapping.components[:, column], style, c=color, lw=2, label=label
        )
    drive = topology.scene.tracer.filament.drive
    label = f"Balances the hoop force at drive {drive:g}"
    axes.plot(strapping.angles, drive * topology.needed, "k--", lw=1, label=label)
    if drive != 1:
        axes.plot(strapping.angles, topology.needed, "--", c="0.6", lw=1, label="And at drive 1")
    axes.set(xlabel="Angle from the apex, along the current [°]", ylabel="Ambient field [G]")
    axes.margins(x=0)
    _key(axes)


def draw_decay_index(axes: Axes, topology: Topology) -> None:
    """Draw the decay index on the vertical through the apex."""
    arc, at_apex = topology.scene.arc, topology.strapping.decay_index
    low, high = min(-0.5, at_apex - 0.5), max(4.0, at_apex + 0.5)
    # The index jumps between infinities where the strapping field changes sign.
    index = np.ma.masked_outside(topology.decay_index, low - 2, high + 2)
    edges = topology.cut.center + np.array([-1, 1]) * arc.minor_radius
    axes.axvspan(*edges, color=GREEN, alpha=0.15, lw=0, label="The flux rope")
    axes.plot(topology.heights, index, color=BLUE, lw=2, label="−d ln|Bₛ| / d ln h")
    axes.plot(arc.height, at_apex, "o", color=GREEN, label=f"At the apex: {at_apex:.2f}")
    label = f"Torus threshold, about {TORUS_THRESHOLD}"
    axes.axhline(TORUS_THRESHOLD, color=VERMILION, ls="--", lw=1, label=label)
    axes.set(xlabel=_HEIGHT, ylabel="Decay index [dimensionless]")
    axes.set(xlim=(0, topology.heights[-1]), ylim=(low, high))
    _key(axes)


def draw_squashing(axes: Axes, topology: Topology) -> None:
    """Draw Q on the vertical cut through the apex, with the filament's outline."""
    cut, arc = topology.cut, topology.scene.arc
    half = (cut.across[1] - cut.across[0]) / 2
    extent = (cut.across[0] - half, cut.across[-1] + half, cut.up[0] - half, cut.up[-1] + half)
    colors = colormaps["magma"].with_extremes(bad=SKY_BLUE)
    # Pixels under the surface take the value above them, so that the surface has a smooth edge.
    lowest = (np.hypot(cut.across, 1 + cut.up[:, None]) < 1).sum(axis=0)
    rows = np.maximum(np.arange(len(cut.up))[:, None], lowest)
    values = np.log10(np.take_along_axis(cut.squashing, rows, axis=0))
    image = axes.imshow(
        values,
        colors,
        vmin=np.log10(2),
        vmax=5,
        origin="lower",
        extent=extent,
        interpolation="bilinear",
        interpolation_stage="rgba",
    )
    x = np.linspace(extent[0], extent[1])
    axes.fill_between(
        x, extent[2], np.sqrt(np.maximum(1 - x**2, 0)) - 1, color="0.6", label="The Sun"
    )
    center = (0, cut.center)
    outline = Circle(center, arc.minor_radius, fill=False, ec=GREEN, lw=2, label="The rope's edge")
    axes.add_patch(outline)
    if np.isnan(values).any():
        axes.fill([], [], color=SKY_BLUE, label="Lines too long to follow: no Q")
    bar = axes.inset_axes((1.03, 0, 0.04, 1))
    axes.figure.colorbar(image, cax=bar, label="log₁₀ Q [dimensionless]", extend="max")
    axes.set(xlabel="Distance across the rope [R☉]", ylabel=_HEIGHT)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.locator_params("x", nbins=5)
    _key(axes)


def draw_candidates(axes: Axes, placement: PlacementRecord, observed: float | None) -> None:
    """Draw each candidate's imbalance against the energy of its CME, and the `observed` energy."""
    points = np.array([(np.log10(arc.energy_erg), arc.imbalance) for arc in placement.candidates])
    axes.plot(*points.T, "o", color=BLUE, label="Candidates")
    axes.plot(*points[placement.candidate - 1], "*", color=GREEN, ms=18, label="The one built")
    if observed:
        label = "From the observed mass and speed"
        axes.axvline(np.log10(observed), color=VERMILION, ls="--", lw=1.5, label=label)
    for number, point in enumerate(points[:NUMBERED], start=1):
        axes.annotate(str(number), point, (7, 5), textcoords="offset points")
    axes.set(xlabel="log₁₀ of the CME's energy [erg]", ylabel="Imbalance [share of the hoop force]")
    axes.margins(x=0.2)
    axes.set_ylim(0, 1.15 * points[:, 1].max())
    axes.legend(frameon=False)


def draw_ensemble(axes: Axes, ensemble: EnsembleRecord) -> None:
    """Draw the strapping field and the imbalance of the same arc in each realization."""
    for member in ensemble.members:
        point = (member.strapping_G, member.imbalance)
        axes.plot(
            *point, "o" if member.current_A else "x", color=BLUE if member.current_A else VERMILION
        )
        axes.annotate(str(member.realization), point, (5, 4), textcoords="offset points")
    axes.set(xlabel="Strapping field [G]", ylabel="Imbalance [share of the hoop force]")
    axes.margins(0.1)
    axes.locator_params(nbins=5)
    axes.ticklabel_format(useOffset=False)


def _key(axes: Axes) -> None:
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, frameon=False, fontsize=9)


def plot_motion(trial: TrialRecord) -> Figure:
    """Plot a trial, with the core's heights at the other drives that were tried."""
    figure = Figure((11.2, 4.6), facecolor="white")
    grid = figure.add_gridspec(3, 2, left=0.065, right=0.985, top=0.97, bottom=0.11, wspace=0.2)
    height = figure.add_subplot(grid[:, 0])
    for other in trial.trials:
        if other.drive != trial.drive:
            color = GREEN if other.outcome == "erupts" else "0.55"
            height.plot(other.time_s, other.core_height_rsun, color=color, lw=1.2)
            end = other.time_s[-1], other.core_height_rsun[-1]
            height.annotate(f" {other.drive:g}", end, color=color, va="center")
    label = f"The core at drive {trial.drive:g}: {trial.outcome}"
    height.plot(trial.time_s, trial.core_height_rsun, color=BLUE, lw=2.5, label=label)
    if trial.has_plasma:
        height.plot(trial.time_s, trial.height_rsun, ":", color=BLUE, lw=2, label="Its plasma")
    height.set(xlabel="Time [s]", ylabel="Height of the rope's apex [R☉]", ylim=(0, None))
    height.margins(x=0.08)
    height.set_xlim(left=0)
    height.legend(frameon=False, loc="best")

    series = {
        "Speed [km/s]": trial.core_speed_km_s,
        "Drift [R☉]": trial.drift_rsun,
        "Turning [°]": trial.turning_deg,
    }
    for row, (name, values) in enumerate(series.items()):
        axes = figure.add_subplot(grid[row, 1])
        axes.axhline(0, color="0.75", lw=0.8)
        axes.plot(trial.time_s, values, color=BLUE, lw=2)
        axes.set(xlabel="Time [s]", ylabel=name, xlim=(0, None))
        if row == 0 and trial.has_plasma:
            axes.plot(trial.time_s, trial.speed_km_s, ":", color=BLUE, lw=2)
        if row == 0 and (bound := trial.estimated_speed_km_s):
            axes.axhline(bound, color=VERMILION, ls="--", lw=1, label="The paper's upper bound")
            axes.legend(frameon=False, loc="upper left", fontsize=9)
        axes.xaxis.set_visible(row == len(series) - 1)
    return figure
