"""The charts of a run's topology: its skeleton, its maps of the surface, and its cut."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.ticker import FuncFormatter, MultipleLocator

import tdgen
from tdgen import Array

from ..._results.run import Run
from ..._results.topology import (
    HIGH_Q,
    ROPE_CUT,
    Topology,
    TopologyRecord,
    curves_of,
    null_points,
    on_sphere,
)
from ..chart import Table, chart, color_bar, key, stacked
from ..labels import label
from ..printing import chart_image
from ..style import BLUE, GREEN, ORANGE, PURPLE, SKY_BLUE, VERMILION, YELLOW
from ..traced import samples_of
from ..traced.scene import inversion_lines
from .flare import ImageChart
from .surface_maps import SurfaceChart, edges

_NEEDS = "the run's topology: `tdgen topology` finds it"
_chart = partial(chart, when=lambda run: run.topology, needs=_NEEDS, shape=1)
_MOST_LOG_Q, _NO_VALUE = 5, "#7fd48f"
_DOTS: dict[str, Any] = {"ms": 1.1, "mew": 0, "rasterized": True}


def _of(run: Run) -> Topology:
    assert run.topology
    return run.topology


def _fill(axes: Axes, x: Array, y: Array, values: Array, colors: Any, norm: Normalize) -> Any:
    """Fill the axes with values [y, x], and name in the key any that are missing."""
    extent, colors = edges(x, y), colormaps.get_cmap(colors).with_extremes(bad=_NO_VALUE)
    if np.isnan(values).any():
        axes.fill([], [], color=_NO_VALUE, label="Unresolved")
    image = axes.imshow(
        values, colors, norm, origin="lower", extent=extent, interpolation_stage="rgba"
    )
    axes.set(xlim=extent[:2], ylim=extent[2:])
    return image


def _surface(axes: Axes, longitudes: Array, latitudes: Array) -> SurfaceChart:
    """Label a map, and keep the shapes in its middle."""
    axes.set(xlabel="Carrington longitude [°]", ylabel="Latitude [°]")
    axes.set_aspect(1 / max(np.cos(np.radians(latitudes.mean())), 0.2))
    if np.ptp(longitudes) < 350 or longitudes[0] > 10:
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value % 360:g}"))
    return SurfaceChart(axes, longitudes.mean())


def _map(
    run: Run, axes: Axes, name: str, rope: bool, *, title: str, column: str, colors: Any,
    norm: Any, extend: str = "both",
) -> Table:  # fmt: skip
    """Draw one of the region's maps. `norm` gives the colours' range from the values."""
    longitudes, latitudes, values = _of(run)._pixels(name, rope)
    scale = norm(values[np.isfinite(values)])
    shown = np.where(np.isposinf(values), 2 * scale.vmax, values)
    color_bar(axes, _fill(axes, longitudes, latitudes, shown, colors, scale), title, extend=extend)
    surface = _surface(axes, longitudes, latitudes)
    surface.series["map"] = surface.columns(longitudes, latitudes[:, None]) | {column: values}
    if not _of(run).record.state:
        axis = run.filament.axis_points(np.linspace(0, 1, 50))
        text = "The rope's axis" if rope else "Where the rope goes"
        surface.plot(text, [axis], "-" if rope else "--", c=GREEN, lw=0.9)
    if name == "critical_height":
        curves = inversion_lines(samples_of(run).quick, run.arc)
        surface.plot("Inversion line", curves, c=SKY_BLUE, lw=0.7)
    key(axes)
    return stacked(surface.series)


def _q_map(run: Run, axes: Axes, rope: bool) -> Table:
    return _map(
        run, axes, "q", rope, title="Signed log₁₀ Q", column="signed_log_q", colors="RdBu_r",
        norm=lambda _: Normalize(-_MOST_LOG_Q, _MOST_LOG_Q),
    )  # fmt: skip


@_chart()
def plot_q_map(run: Run, axes: Axes) -> Table:
    """Draw signed log Q on the surface around the rope."""
    return _q_map(run, axes, True)


@_chart()
def plot_ambient_q_map(run: Run, axes: Axes) -> Table:
    """Draw signed log Q on the same part of the surface, without the rope."""
    return _q_map(run, axes, False)


def _twist_range(values: Array) -> Normalize:
    twisted = np.abs(values[np.abs(values) > 0.1])
    limit = max(np.ceil(np.percentile(twisted, 90)), 1) if len(twisted) else 1
    return Normalize(-limit, limit)


@_chart()
def plot_twist_map(run: Run, axes: Axes, *, rope: bool = True) -> Table:
    """Draw the twist of the line from each point of the surface, with or without the `rope`."""
    return _map(
        run, axes, "twist", rope, title="Twist [turns]", column="twist_turns", colors="PuOr_r",
        norm=_twist_range,
    )  # fmt: skip


@_chart()
def plot_length_map(run: Run, axes: Axes, *, rope: bool = True) -> Table:
    """Draw the length of the line from each point of the surface, with or without the `rope`."""
    size = run.filament.length
    return _map(
        run, axes, "length", rope, title="Length [R☉]", column="length_rsun", colors="cividis",
        norm=lambda _: LogNorm(size / 50, 5 * size),
    )  # fmt: skip


@_chart()
def plot_critical_height(run: Run, axes: Axes, *, rope: bool = False) -> Table:
    """Draw the height at which the decay index reaches 1.5, without or with the `rope`'s field."""

    def scale(heights: Array) -> Normalize:
        return Normalize(0, np.percentile(np.append(heights, run.arc.height), 90))

    return _map(
        run, axes, "critical_height", rope, title="Critical height [R☉]", column="height_rsun",
        colors="magma", norm=scale, extend="max",
    )  # fmt: skip


@_chart(shape=0.5, wide=True)
def plot_open_field(run: Run, axes: Axes, *, rope: bool = True) -> Table:
    """Draw the open field, with or without the `rope`, and the source surface's neutral line."""
    record = _of(run).record
    longitudes, latitudes, values = _of(run)._pixels("open", rope)
    colors = ListedColormap([BLUE, "#f1f1f1", VERMILION])
    _fill(axes, longitudes, latitudes, values, colors, Normalize(-1.5, 1.5))
    surface = _surface(axes, longitudes, latitudes)
    surface.series["map"] = surface.columns(longitudes, latitudes[:, None]) | {"open": values}
    for color, name in ((VERMILION, "Open, outward"), (BLUE, "Open, inward")):
        axes.fill([], [], color=color, label=name)
    if rope:
        surface.plot("Neutral line", on_sphere(1, record.neutral_lines), c="k", lw=1.1)
    bare = on_sphere(1, record.neutral_lines_without_rope)
    surface.plot("Neutral line without the rope", bare, "--", c=ORANGE, lw=0.9)
    surface.plot("The rope", [run.filament.axis_points(np.linspace(0, 1, 50))], c=GREEN, lw=2)
    axes.xaxis.set_major_locator(MultipleLocator(60))
    axes.yaxis.set_major_locator(MultipleLocator(30))
    key(axes)
    return stacked(surface.series)


@_chart()
def plot_skeleton(run: Run, axes: Axes) -> Table:
    """Draw the nulls, spines, separators, bald patches and fans' footprints, from above."""
    topology, record = _of(run), _of(run).record
    longitudes, latitudes, _ = topology._pixels("q")
    surface, step = SurfaceChart(axes, longitudes.mean()), 1 + len(longitudes) // 300
    longitudes, latitudes = longitudes[::step], latitudes[::step]
    surface.show(longitudes, latitudes, samples_of(run).radial_field(longitudes, latitudes))
    curves, nulls = curves_of(record, 1), null_points(record)
    feet = topology._skeleton["fan_footprints"]
    dots = [np.asarray(feet.points, float)] if feet else []
    surface.plot("Fans' footprints", dots, ".", c=ORANGE, **_DOTS | {"ms": 2.2})
    surface.plot("Spines", curves["spines"], c="w", lw=0.5)
    surface.plot("Bald patches", curves["bald_patches"], c=SKY_BLUE, lw=1.5)
    shortest = [np.array(found[0].points) for found in record.joined.values()]
    surface.plot("Hyperbolic flux tube", curves["hyperbolic_flux_tube"], c=PURPLE, lw=0.9)
    surface.plot("Shortest separators", shortest, c=YELLOW, lw=1.5)
    surface.plot("Null point", [nulls], "o", c="w", mec="k", ms=3.5, zorder=5)
    east, west, south, north = edges(longitudes, latitudes)
    for number, (x, y) in enumerate(surface.project(nulls).T):
        if number in _named(record) and east < x < west and south < y < north:
            label(axes, f"N{number + 1}", (x, y), color="w", halo="k")
    _key_with_dots(axes, facecolor="0.75")
    return stacked(surface.series)


def _key_with_dots(axes: Axes, facecolor: str) -> None:
    """Add a key in which fine dots and pale lines can be seen."""
    from matplotlib.patheffects import withStroke

    key(axes)
    for handle in getattr(axes.get_legend(), "legend_handles", ()):
        if handle.get_marker() == ".":
            handle.set_markersize(8)
        handle.set_path_effects([withStroke(linewidth=2.2, foreground=facecolor)])


def _named(record: TopologyRecord) -> list[int]:
    """Return the indices of the nulls that are coronal, or that a separator joins."""
    joined = {index for pair in record.joined for index in pair}
    heights = enumerate(null.radius_rsun > tdgen.CORONAL_RADIUS for null in record.nulls)
    return [index for index, coronal in heights if coronal or index in joined]


@_chart(shape=0.7)
def plot_joined_nulls(run: Run, axes: Axes) -> Table:
    """Draw which nulls are joined by separators, and by how many."""
    record = _of(run).record
    named = _named(record)
    places: dict[int, tuple[float, float]] = {}
    for sign, y, color, name in ((1, 1, VERMILION, "Positive"), (-1, 0, BLUE, "Negative")):
        row = [index for index in named if record.nulls[index].sign == sign]
        # Joined nulls come first, in the order of their partners, so that few links cross.
        pairs = [pair[sign < 0] for pair in record.joined]
        row.sort(key=lambda index: pairs.index(index) if index in pairs else len(pairs))
        places |= {index: ((n + 0.5) / len(row), y) for n, index in enumerate(row)}
        size = min(22, 170 / max(len(row), 1))
        axes.plot([], [], "o", c=color, ms=8, label=f"{name} null")
        for index in row:
            axes.plot(*places[index], "o", c=color, ms=size, zorder=3)
            style: dict[str, Any] = {"ha": "center", "va": "center", "size": "small"}
            axes.text(*places[index], f"N{index + 1}", color="w", weight="bold", **style)
            if size == 22:
                height = f"r = {record.nulls[index].radius_rsun:.3f}"
                axes.text(places[index][0], y + 0.24 * sign, height, **style)
    for (start, end), found in record.joined.items():
        sure = any(separator.resolved for separator in found)
        axes.add_patch(
            FancyArrowPatch(
                places[start], places[end], arrowstyle="-|>", mutation_scale=10, shrinkA=11,
                shrinkB=11, color="0.2", ls="-" if sure else ":",
            )
        )  # fmt: skip
        if len(found) > 1:
            label(axes, f"×{len(found)}", np.average([places[start], places[end]], 0, [3, 2]))
    if record.separators:
        axes.plot([], [], c="0.2", lw=1, label="Separator")
    else:
        text = "No separator joins these nulls." if named else "There is no null in the corona."
        axes.text(0.5, 0.5, text, ha="center", va="center")
    axes.set(xlim=(0, 1), ylim=(-0.35, 1.35))
    axes.set_axis_off()
    key(axes)
    pairs = np.reshape([*record.joined], (-1, 2)) + 1
    return {
        "positive_null": pairs[:, 0],
        "negative_null": pairs[:, 1],
        "separators": [len(found) for found in record.joined.values()],
        "shortest_rsun": [found[0].length_rsun for found in record.joined.values()],
    }


def _cut(run: Run, axes: Axes, name: str, title: str, colors: str, norm: Any, extend: str) -> Table:
    record, grid = _of(run).record, _of(run).mesh(ROPE_CUT)
    across, heights = (np.array(grid.field_data[f"{way}_rsun"]) for way in ("across", "height"))
    values = np.array(grid[name], float).reshape(len(heights), len(across))
    radius = np.hypot(across, 1 + heights[:, None])
    outside = (radius < 1) | (radius > run.ambient.source_surface)
    scale = norm(values[np.isfinite(values)])
    image = _fill(axes, across, heights, np.where(outside, 0, values), colors, scale)
    color_bar(axes, image, title, extend=extend)
    x = np.linspace(*axes.get_xlim())
    surface = np.sqrt(np.maximum(1 - x**2, 0)) - 1
    axes.fill_between(x, axes.get_ylim()[0], surface, color="0.6", lw=0, label="The Sun")
    if radius.max() > (top := run.ambient.source_surface):
        roof = np.sqrt(np.maximum(top**2 - x**2, 0)) - 1
        axes.fill_between(x, roof, max(axes.get_ylim()[1], top), color="0.85", label="Not traced")
    if not record.state:
        middle = np.linalg.norm(run.filament.tube_points(run.filament.apex_share)) - 1
        outline = Circle((0, float(middle)), run.filament.minor_radius, label="The rope's edge")
        axes.add_patch(outline).set(fill=False, edgecolor=GREEN, linewidth=0.8, linestyle="--")
    if tube := record.hyperbolic_flux_tube:
        points = np.reshape(grid.points, (*values.shape, 3))
        nearest = np.linalg.norm(points - tube.point, axis=-1).argmin()
        row, column = np.unravel_index(nearest, values.shape)
        marker: dict[str, Any] = {"mfc": "none", "mec": SKY_BLUE, "mew": 1.1, "ms": 9}
        axes.plot(across[column], heights[row], "o", label="Hyperbolic flux tube", **marker)
    axes.set(xlabel="Distance across the rope [R☉]", ylabel="Height above the surface [R☉]")
    axes.locator_params("x", nbins=5)
    key(axes)
    return {"across_rsun": across, "height_rsun": heights[:, None], name: values}


@_chart()
def plot_q_cut(run: Run, axes: Axes) -> Table:
    """Draw Q⊥ on the upright cut across the rope's apex, with the hyperbolic flux tube."""
    scale = Normalize(np.log10(2), _MOST_LOG_Q)
    return _cut(run, axes, "log_q_perp", "log₁₀ Q⊥", "magma", lambda _: scale, "max")


@_chart()
def plot_twist_cut(run: Run, axes: Axes) -> Table:
    """Draw the twist of the lines through the same cut."""
    return _cut(run, axes, "twist_turns", "Twist [turns]", "PuOr_r", _twist_range, "both")


@_chart(
    when=lambda run: run._cutout and run.topology,
    needs=f"a flare's image, which --image gives, and {_NEEDS}",
)
def plot_q_on_image(run: Run, axes: Axes) -> Table:
    """Draw the lines of high Q over the flare's image. Its ribbons should lie along the rope's."""
    image = ImageChart(axes, run)
    longitudes, latitudes, kinds = _of(run)._pixels("high_q")
    points = tdgen.to_cartesian(1, longitudes, latitudes[:, None])
    # A dot is about as wide as a pixel of the map, however near the image's view is.
    pixel = 960 * np.radians(latitudes[1] - latitudes[0]) / np.ptp(axes.get_xlim())
    size = float(np.clip(2 * pixel * axes.bbox.width * 72 / axes.figure.dpi, 1.2, 4))
    image.plot(f"Q > {HIGH_Q:g}", [points[kinds == 1]], ".", c=SKY_BLUE, **_DOTS | {"ms": size})
    image.plot(
        "The same, by the rope", [points[kinds == 2]], ".", c=VERMILION, **_DOTS | {"ms": size}
    )
    _key_with_dots(axes, facecolor="w")
    return stacked(image.series)


PLOTS = (
    plot_q_on_image,
    plot_skeleton,
    plot_joined_nulls,
    plot_q_map,
    plot_ambient_q_map,
    plot_twist_map,
    plot_length_map,
    plot_q_cut,
    plot_twist_cut,
    plot_critical_height,
    plot_open_field,
)


def write_charts(run: Run, folder: Path) -> None:
    """Write each chart of a run's topology as a PNG image."""
    for each in (plot.chart for plot in PLOTS if plot.chart.when(run)):
        (folder / f"{each.name}.png").write_bytes(chart_image(each, run))
