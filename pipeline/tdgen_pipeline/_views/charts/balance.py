"""Charts of what holds the rope down, of where it will reconnect, and of its alternatives."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Circle

import tdgen
from tdgen import TORUS_THRESHOLD

from ..._results.run import Run
from ..chart import Table, chart, color_bar, key
from ..labels import label
from ..style import BLUE, GREEN, NUMBERED, SKY_BLUE, VERMILION
from ..traced import samples_of

_HEIGHT = "Height above the surface [R☉]"
_IMBALANCE = "Imbalance [share of the hoop force]"


@chart()
def plot_strapping(run: Run, axes: Axes) -> Table:
    """Draw the ambient field along the rope, against the field that would balance it."""
    samples, drive = samples_of(run), run.filament.drive
    angles, needed = samples.strapping.angles, samples.needed
    outwards, along, across = samples.strapping.components.T
    axes.axhline(0, color="0.75", lw=0.6)
    axes.plot(angles, across, c=VERMILION, label="Across: strapping")
    axes.plot(angles, outwards, "-.", c=BLUE, label="Outwards: pushes aside")
    axes.plot(angles, along, ":", c=GREEN, label="Along: no force")
    axes.plot(angles, drive * needed, "k--", lw=0.8, label=f"Balances drive {drive:g}")
    if drive != 1:
        axes.plot(angles, needed, "--", c="0.55", lw=0.8, label="Balances drive 1")
    axes.set(xlabel="Angle from the apex, along the current [°]", ylabel="Ambient field [G]")
    axes.margins(x=0)
    key(axes)
    return {
        "angle_deg": angles,
        "across_G": across,
        "outwards_G": outwards,
        "along_G": along,
        "balancing_G": drive * needed,
        "balancing_at_drive_1_G": needed,
    }


@chart()
def plot_decay_index(run: Run, axes: Axes) -> Table:
    """Draw the decay index on the vertical through the rope's apex."""
    samples, arc = samples_of(run), run.arc
    at_apex = samples.strapping.decay_index
    low, high = min(-0.5, at_apex - 0.5), max(4.0, at_apex + 0.5)
    # The index jumps between infinities where the strapping field changes sign.
    index = np.ma.masked_outside(samples.decay_index, low - 2, high + 2)
    edges = samples.center_height + np.array([-1, 1]) * arc.minor_radius
    axes.axvspan(*edges, color=GREEN, alpha=0.15, lw=0, label="The flux rope")
    axes.plot(samples.heights, index, color=BLUE, label="−d ln|Bₛ| / d ln h")
    axes.plot(arc.height, at_apex, "o", color=GREEN, label=f"At the apex: {at_apex:.2f}")
    name = f"Torus threshold, {TORUS_THRESHOLD}"
    axes.axhline(TORUS_THRESHOLD, color=VERMILION, ls="--", lw=0.8, label=name)
    axes.set(xlabel=_HEIGHT, ylabel="Decay index")
    axes.set(xlim=(0, samples.heights[-1]), ylim=(low, high))
    key(axes)
    return {"height_rsun": samples.heights, "decay_index": samples.decay_index}


@chart(shape=1)
def plot_squashing(run: Run, axes: Axes) -> Table:
    """Draw the squashing factor Q on the vertical cut through the apex, with the rope's outline."""
    samples = samples_of(run)
    cut = samples.cut
    half = (cut.across[1] - cut.across[0]) / 2
    extent = (cut.across[0] - half, cut.across[-1] + half, cut.up[0] - half, cut.up[-1] + half)
    colors = colormaps["magma"].with_extremes(bad=SKY_BLUE)
    # Pixels under the surface take the value above them, so that the surface has a smooth edge.
    buried = np.hypot(cut.across, 1 + cut.up[:, None]) < 1
    rows = np.maximum(np.arange(len(cut.up))[:, None], buried.sum(axis=0))
    values = np.log10(np.take_along_axis(cut.squashing, rows, axis=0))
    image = axes.imshow(
        values, colors, vmin=np.log10(2), vmax=5, origin="lower", extent=extent,
        interpolation="bilinear", interpolation_stage="rgba",
    )  # fmt: skip
    x = np.linspace(extent[0], extent[1])
    axes.fill_between(
        x, extent[2], np.sqrt(np.maximum(1 - x**2, 0)) - 1, color="0.6", label="The Sun"
    )
    outline = Circle((0, samples.center_height), run.arc.minor_radius, label="The rope's edge")
    axes.add_patch(outline).set(fill=False, edgecolor=GREEN, linewidth=1.4)
    if np.isnan(values).any():
        axes.fill([], [], color=SKY_BLUE, label="Lines too long: no Q")
    color_bar(axes, image, "log₁₀ Q", extend="max")
    axes.set(xlabel="Distance across the rope [R☉]", ylabel=_HEIGHT)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.locator_params("x", nbins=5)
    key(axes)
    squashing = np.where(buried, np.nan, cut.squashing)
    return {"across_rsun": cut.across, "height_rsun": cut.up[:, None], "Q": squashing}


@chart(when=lambda run: len(run.record.placement.candidates) > 1, needs="several candidates")
def plot_candidates(run: Run, axes: Axes) -> Table:
    """Draw each candidate's imbalance against its free energy, and the observed energy."""
    placement, cme = run.record.placement, run.record.cme
    energy, imbalance = np.transpose([(c.energy_erg, c.imbalance) for c in placement.candidates])
    points = np.column_stack([np.log10(energy), imbalance])
    axes.plot(*points.T, "o", color=BLUE, label="Candidates")
    axes.plot(*points[placement.candidate - 1], "*", color=GREEN, ms=11, label="The one built")
    if cme.asked_mass_g and cme.asked_speed_km_s:
        observed = tdgen.ejection_energy(cme.asked_mass_g, cme.asked_speed_km_s)
        name = "From the observed mass and speed"
        axes.axvline(np.log10(observed), color=VERMILION, ls="--", lw=1, label=name)
    for number, point in enumerate(points[:NUMBERED], start=1):
        label(axes, str(number), point)
    axes.set(xlabel="log₁₀ of the free energy [erg]", ylabel=_IMBALANCE)
    axes.margins(x=0.2)
    axes.set_ylim(0, 1.15 * imbalance.max())
    key(axes)
    return {"candidate": np.arange(len(points)) + 1, "energy_erg": energy, "imbalance": imbalance}


@chart(when=lambda run: run.record.ensemble, needs="an ensemble of maps, such as ADAPT's")
def plot_ensemble(run: Run, axes: Axes) -> Table:
    """Draw the strapping field and the imbalance of the same rope in each map of an ensemble."""
    assert run.record.ensemble
    members = run.record.ensemble.members
    for member in members:
        point = (member.strapping_G, member.imbalance)
        marker, color = ("o", BLUE) if member.current_A else ("x", VERMILION)
        axes.plot(*point, marker, color=color, mew=1)
        label(axes, str(member.realization), point)
    axes.set(xlabel="Strapping field [G]", ylabel=_IMBALANCE)
    axes.margins(0.1)
    axes.locator_params(nbins=5)
    axes.ticklabel_format(useOffset=False)
    names = ("realization", "strapping_G", "imbalance")
    table = {name: [getattr(member, name) for member in members] for name in names}
    return table | {"holds": [bool(member.current_A) for member in members]}
