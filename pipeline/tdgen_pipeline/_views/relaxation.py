"""The pictures of a relaxation: before and after, the animation, and the time series."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from PIL import Image

from tdgen.relaxation import Relaxation

from .._results.relaxation import History, window
from .style import BLUE, VERMILION, YELLOW

_MOST_FRAMES = 101
_BANDS, _LINES = 12, 22


@dataclass(frozen=True)
class _Sections:
    """Draws the samples of a history with the same colours and the same magnetic surfaces."""

    relaxation: Relaxation
    history: History

    def prepare(self, figure: Figure, panels: list[Axes], samples: list[int]) -> list[ContourSet]:
        """Draw one sample in each panel, with all that stays the same, and return the contours."""
        torus, drawn = self.relaxation.filament.torus, []
        for axes, sample in zip(panels, samples, strict=True):
            drawn += self.draw(axes, sample)
            edge = Circle((0, torus.major_radius), torus.minor_radius, fill=False, zorder=3)
            axes.add_patch(edge).set(color=YELLOW, linestyle="--", linewidth=1.2)
            axes.set(aspect=1, xlabel="$z$ [R☉]")
            axes.locator_params("x", nbins=5)
        panels[0].set_ylabel("$r$ [R☉]")
        sign = "-" if self._sign < 0 else ""
        label = f"${sign}rB_\\varphi$ [G R☉]" if self.relaxation.toroidal_field else "$P$ [Pa]"
        figure.colorbar(drawn[0], ax=panels, label=label, shrink=0.85)
        return drawn

    def draw(self, axes: Axes, sample: int) -> list[ContourSet]:
        """Draw the bands of colour and the magnetic surfaces of one sample."""
        grid, (rows, columns) = self.relaxation.grid, window(self.relaxation)
        z, r = grid.z[columns], grid.r[rows]
        (flux, shown), first = self.history.views[sample], self.history.views[0][0]
        ends = self._sign * np.array([self.history.views[0][1], self.history.views[-1][1]])
        bands = MaxNLocator(_BANDS).tick_values(0, ends.max())
        # Even steps in √(Ψ_axis − Ψ) are even steps in distance near the magnetic axis.
        lines = first.max() - np.ptp(first) * np.linspace(1, 0, _LINES, endpoint=False) ** 2
        axes.set_title(f"$t$ = {self.history.measures[sample].time:g} s")
        return [
            axes.contourf(z, r, np.clip(self._sign * shown, 0, bands[-1]), bands, cmap="plasma"),
            axes.contour(z, r, flux, lines, colors="w", linewidths=0.7, linestyles="-"),
        ]

    @property
    def _sign(self) -> int:
        return self.relaxation.filament.helicity if self.relaxation.toroidal_field else 1


def before_and_after(relaxation: Relaxation, history: History) -> Figure:
    """Draw the first and the last cross-section. The dashed circle is the filament as inserted."""
    figure = Figure((10, 4.7), layout="compressed")
    panels = list(figure.subplots(1, 2, sharey=True))
    _Sections(relaxation, history).prepare(figure, panels, [0, -1])
    figure.suptitle(_title(relaxation))
    return figure


def frames(relaxation: Relaxation, history: History) -> Iterator[Image.Image]:
    """Yield the cross-section at evenly spaced samples, from the first to the last."""
    figure, sections = (
        Figure((5.6, 4.6), dpi=90, layout="compressed"),
        _Sections(relaxation, history),
    )
    canvas, axes, count = FigureCanvasAgg(figure), figure.subplots(), len(history.views)
    drawn = sections.prepare(figure, [axes], [0])
    canvas.draw()
    figure.set_layout_engine("none")
    palette = _snapshot(canvas).quantize(128)
    for sample in np.linspace(0, count - 1, min(count, _MOST_FRAMES)).round().astype(int):
        for contours in drawn:
            contours.remove()
        drawn = sections.draw(axes, sample)
        canvas.draw()
        yield _snapshot(canvas).quantize(palette=palette, dither=Image.Dither.NONE)


def time_series(relaxation: Relaxation, history: History) -> Figure:
    """Plot every measure against time."""

    def series(name: str) -> list[float]:
        return [getattr(measures, name) for measures in history.measures]

    figure, time = Figure((11, 6), layout="constrained"), series("time")
    panels = {
        "axis_r": ("Magnetic axis, $r$ [R☉]", "linear"),
        "axis_z": ("Magnetic axis, $z$ [R☉]", "linear"),
        "minor_radius": ("Minor radius [R☉]", "linear"),
        "kinetic_energy": ("Kinetic energy [erg]", "log"),
        "force_residual": ("Force residual over pinch force", "log"),
        "misalignment": ("Misalignment of $rB_\\varphi$ and Ψ [°]", "log"),
    }
    grid = dict(zip(panels, figure.subplots(2, 3, sharex=True).flat, strict=True))
    for name, (title, scale) in panels.items():
        axes = grid[name]
        axes.set(title=title, xlabel="Time [s]" if scale == "log" else "")
        if np.isnan(series(name)).all():
            axes.text(0.5, 0.5, "No toroidal field", ha="center", transform=axes.transAxes)
            axes.set_yticks([])
            continue
        axes.plot(time, series(name), color=BLUE)
        axes.set_yscale(scale, **({"nonpositive": "mask"} if scale == "log" else {}))
        axes.grid(alpha=0.3)
    torus = relaxation.filament.torus
    grid["axis_r"].axhline(torus.axis_radius, color=VERMILION, linestyle="--", label="$R_\\infty$")
    grid["axis_r"].legend()
    # The set-up is symmetric in z, and a free scale would magnify the rounding errors.
    reach = max(0.1 * torus.minor_radius, 1.1 * np.abs(series("axis_z")).max())
    grid["axis_z"].set_ylim(-reach, reach)
    figure.suptitle(_title(relaxation))
    return figure


def _snapshot(canvas: FigureCanvasAgg) -> Image.Image:
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _title(relaxation: Relaxation) -> str:
    title = f"Relaxation on {2 * relaxation.cells} × {relaxation.cells} cells"
    title += f", τ = {relaxation.friction_time:g} s"
    title += "" if relaxation.strapping else ", no strapping field"
    return title + ("" if relaxation.toroidal_field else ", no toroidal field")
