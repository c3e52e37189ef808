"""The figures in three dimensions: a filament under two magnetic charges, and an event."""

import math
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage, imread
from matplotlib.patches import Circle

import tdgen
from tdgen import Array

from ..._results.run import Run
from ..charts.surface_maps import plot_full_map, plot_region
from ..scene.still import draw_scene
from ..style import ORANGE
from ..traced import Scene, samples_of, trace_scene
from .sections import TOROIDAL_LABEL, draw_section, unit_filament

_AXIS_RADIUS, _DEPTH = 0.2, 0.025


def strapped_by_charges(spread: float) -> tuple[tdgen.Filament, tdgen.ChargePair]:
    """Return the filament, and the charges at ±`spread` R∞ that give its strapping field."""
    shape = tdgen.Torus.from_kappa_prime(0.1, _AXIS_RADIUS)
    arc = tdgen.Arc(
        longitude=0, latitude=0, axis_angle=0, depth=_DEPTH,
        major_radius=shape.major_radius, minor_radius=shape.minor_radius,
    )  # fmt: skip
    filament = unit_filament(arc, tdgen.LinearDecreaseProfile())
    offset = spread * _AXIS_RADIUS * np.array(arc.axis)
    pair = tdgen.ChargePair(arc.center + offset, arc.center - offset, charge=1)
    per_charge = float(pair(arc.apex) @ arc.axis)
    return filament, replace(pair, charge=filament.strapping_field / per_charge)


def charge_pair() -> Figure:
    """Draw two cross-sections with their nulls, and the five families of lines in space."""
    figure = Figure((14, 6.8), layout="constrained")
    panels = figure.subplot_mosaic("ac;bc", width_ratios=(1, 2.4))
    for name, spread in (("a", 1), ("b", 0.7)):
        filament, charges = strapped_by_charges(spread)
        nulls = tdgen.find_nulls(charges + filament, filament.surroundings())
        image = _section(panels[name], filament, charges, nulls)
        panels[name].set_title(f"{name})  $D = {spread}\\,R_\\infty$", loc="left")
    figure.colorbar(image, ax=[panels["a"], panels["b"]], label=TOROIDAL_LABEL, shrink=0.6)
    scene = trace_scene(charges, filament, nulls)
    # The lines that leave the picture are strapping lines too, cut short at 2.5 solar radii.
    scene = replace(scene, families={**scene.families, tdgen.Family.OPEN: ()})
    show_scene(panels["c"], scene, "c)  The five families of field lines", "D = 0.7 R∞")
    return figure


def show_scene(axes: Axes, scene: Scene, title: str, subtitle: str) -> None:
    """Fill a panel with the picture that a run makes of a scene."""
    with TemporaryDirectory(prefix="tdgen-") as scratch:
        path = Path(scratch, "scene.png")
        draw_scene(scene, path, title, subtitle)
        axes.imshow(imread(path))
    axes.set_axis_off()


def _section(
    axes: Axes, filament: tdgen.Filament, charges: tdgen.ChargePair, nulls: tdgen.Nulls
) -> AxesImage:
    torus = filament.torus
    distance = math.dist(np.asarray(charges.positive), torus.center)

    def flux(z: Array, r: Array) -> Array:
        negative, positive = (z + side * distance for side in (1, -1))
        cosines = positive / np.hypot(positive, r) - negative / np.hypot(negative, r)
        return -charges.charge * cosines

    r, _, z = torus.cylindrical(nulls.lines[0].points[0])
    # One line has the null's flux: it is the separator.
    separator = filament.flux_function(torus.position(r, 0, z)) + flux(z, r)
    levels = separator + 0.002 * np.arange(-30, 30)
    image = draw_section(axes, filament, flux, (-0.26, 0.26, 1e-3, 0.36), levels)
    axes.add_patch(Circle((0, _DEPTH - 1), 1, color="0.6", alpha=0.85, zorder=3))
    axes.plot(z, r, "o", color=ORANGE, ms=6, zorder=4, label="null")
    ring = {"boxstyle": "circle,pad=0.1", "fc": "w"}
    for side, sign in ((1, "+"), (-1, "−")):
        axes.text(side * distance, 0.012, sign, ha="center", va="center", bbox=ring, zorder=4)
    axes.legend(loc="upper right", fontsize="small")
    axes.set(xlabel=r"$z/R_\odot$", ylabel=r"$r/R_\odot$")
    return image


def event(run: Run) -> Figure:
    """Draw a run. One whose geometry was given is taken to have the paper's."""
    magnetogram, papers = run.record.magnetogram, run.record.placement.method == "explicit"
    time = magnetogram.time

    figure = Figure((15, 7), layout="constrained")
    columns = figure.add_gridspec(1, 2, width_ratios=(1, 1.9))
    left, right = figure.add_subfigure(columns[0]), figure.add_subfigure(columns[1])
    whole, region = left.subplots(2, 1, height_ratios=(1, 1.7))
    plot_full_map(run, whole)
    whole.set_title("The map, with its weak field intensified")
    plot_region(run, region)
    title = "A synthetic Sun" if magnetogram.synthetic else magnetogram.kind
    title += f", {time:%Y-%m-%d %H:%M}" if time and not magnetogram.synthetic else ""
    placement = "The paper's placement" if papers else "Automatic placement in the strongest region"
    subtitle = f"{placement}: strapping field {run.filament.strapping_field:.2f} G"
    show_scene(right.subplots(), samples_of(run).scene, title, subtitle)
    return figure
