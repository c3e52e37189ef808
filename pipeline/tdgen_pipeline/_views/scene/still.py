"""Still pictures of the scene, with their labels: the run's own, and one on any axes."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D, BboxTransformTo, ScaledTranslation
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from PIL import Image

from tdgen import TdgenError

from ..._results.run import Run
from ..._support.progress import log
from ..chart import Table, chart, color_bar, key, stacked
from ..labels import label
from ..style import FIELD_LABEL, LOOKS, field_limit
from ..traced import Scene, samples_of, towards_earth
from .camera import View, camera_for, cameras, horizon
from .meshes import to_meshes
from .render import NO_BACK_END, renderer
from .shot import SIZE, WHITE, Shot
from .sketch import sketch

_DPI = 100
_SCALE_BARS = [step * 10.0**power for power in range(-5, 2) for step in (1, 2, 5)]
# Heights of the bands that hold the title and the key, as shares of the picture's.
_HEAD, _FOOT = 0.095, 0.125
# In points: journals ask that no line be thinner.
_HAIRLINE = 0.5


@chart(shape=0.66, wide=True)
def plot_scene(
    run: Run, axes: Axes, *, view: View = "oblique", zoom: float = 1.0,
    show: Iterable[str] = (), hide: Iterable[str] = (),
) -> Table:  # fmt: skip
    """Draw the rope and its field lines in 3D, on white.

    The picture is rendered when the figure is drawn, at the size and resolution that it then has.
    `view` is "oblique", "top", "side", "end" or "Earth". Or it is an azimuth, counter-clockwise
    from solar west, and an elevation over the rope's horizon, in degrees. A `zoom` above 1 comes
    closer. `show` and `hide` name blocks of the scene.
    """
    camera = camera_for(view, zoom, run.arc, towards_earth(run))
    switches = dict.fromkeys(_blocks(show), True) | dict.fromkeys(_blocks(hide), False)
    scene, shot = samples_of(run).scene, Shot(camera, theme=WHITE, switches=switches)
    _frame(axes, scene, shot, lambda shot: _rendered(scene, shot))
    color_bar(axes, _surface_colors(scene, shot), f"Surface {FIELD_LABEL}", extend="both")
    key(axes, _handles(scene, shot, lambda name: max(0.4 * LOOKS[name].width, _HAIRLINE)))
    curves = {
        name: np.column_stack([np.repeat(range(len(each)), list(map(len, each))), np.vstack(each)])
        for name, each in (scene.curves | {"nulls": list(scene.null_positions[:, None])}).items()
        if each and shot.shows(name)
    }
    names = "line", "x_rsun", "y_rsun", "z_rsun"
    return stacked({name: dict(zip(names, rows.T, strict=True)) for name, rows in curves.items()})


def _blocks(names: Iterable[str]) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in LOOKS:
            raise TdgenError(f"the scene has no block {name!r}: it has {', '.join(LOOKS)}")
    return names


def _rendered(scene: Scene, shot: Shot) -> Image.Image:
    with renderer() as child:
        child.start(to_meshes(scene), shot)
        if image := child.image():
            return image
    log.warning(NO_BACK_END)
    return sketch(scene, shot)


def draw_scene(scene: Scene, path: Path, title: str, subtitle: str = "") -> None:
    """Render a scene alone into a PNG file."""
    shot = Shot(cameras(scene.arc)["oblique"])
    save_titled(scene, shot, _rendered(scene, shot), title, subtitle, path)


@rc_context({"font.size": 17, "savefig.bbox": "standard"})
def save_titled(
    scene: Scene, shot: Shot, image: Image.Image, title: str, subtitle: str, path: Path
) -> None:
    """Write a rendered image as a PNG file, with a title above and a key below."""
    handles, ink = _handles(scene, shot, lambda name: LOOKS[name].width), shot.theme.ink
    columns = 3 if len(handles) <= 9 else 4
    foot = _FOOT * max(np.ceil(len(handles) / columns) / 3, 1)
    height = int(SIZE[1] / (1 - _HEAD - foot))
    figure = Figure((SIZE[0] / _DPI, height / _DPI), dpi=_DPI, facecolor=shot.theme.sky)
    _frame(figure.add_axes((0, foot, 1, SIZE[1] / height)), scene, shot, lambda _: image)
    plain: dict[str, Any] = {"color": ink, "parse_math": False}
    figure.text(0.02, 1 - 0.45 * _HEAD, title, size=22, weight="bold", **plain)
    figure.text(0.02, 1 - 0.8 * _HEAD, subtitle, size=15, alpha=0.8, **plain)
    figure.legend(
        handles=handles, loc="center left", bbox_to_anchor=(0.01, foot / 2),
        ncols=columns, frameon=False, fontsize=45 / columns, labelcolor=ink,
    )  # fmt: skip
    colors = _surface_colors(scene, shot)
    bar = figure.colorbar(
        colors, cax=figure.add_axes((0.74, foot - 0.4 * _FOOT, 0.235, 0.16 * _FOOT)),
        orientation="horizontal", extend="both", ticks=np.linspace(*colors.get_clim(), num=5),
    )  # fmt: skip
    bar.set_label(f"Surface {FIELD_LABEL}", color=ink, size=15)
    bar.ax.tick_params(colors=ink, labelsize=14)
    bar.ax.spines["outline"].set_edgecolor(ink)
    figure.savefig(path, dpi="figure", pil_kwargs={"compress_level": 2})


class _Picture(Artist):
    """Fills its axes with the scene, which it `takes` anew when they need more pixels."""

    zorder = -1

    def __init__(self, shot: Shot, take: Callable[[Shot], Image.Image]) -> None:
        super().__init__()
        self.shot, self.take = shot, take
        self.image: Image.Image | None = None
        self.limits = np.zeros((2, 2))

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes
        frame, limits = self.axes.bbox, self.axes.viewLim
        # A vector format measures in points, and gives an image so many pixels to the point.
        finer = renderer.get_image_magnification()
        size = max(round(finer * frame.width), 1), max(round(finer * frame.height), 1)
        same = np.allclose(limits.get_points(), self.limits, rtol=0, atol=limits.height / size[1])
        if not (self.image and same and size[0] <= self.shot.size[0] + 1):
            camera = replace(self.shot.camera, half_height=limits.height / 2)
            middle = limits.get_points().mean(axis=0) @ camera.axes[:2]
            thinnest = max(_HAIRLINE * finer * self.axes.figure.dpi / 72, 1.3)
            self.shot = replace(self.shot, size=size, thinnest=thinnest)
            moved = replace(camera, focus=camera.focus + middle)
            self.image = self.take(replace(self.shot, camera=moved))
            self.limits = limits.get_points().copy()
        # Pixel for pixel: `imshow` would resample it in floats, which is slow.
        pixels = np.array(self.image.resize(size, Image.Resampling.LANCZOS).convert("RGBA"))
        renderer.draw_image(renderer.new_gc(), frame.x0, frame.y0, pixels[::-1])


def _frame(axes: Axes, scene: Scene, shot: Shot, take: Callable[[Shot], Image.Image]) -> None:
    """Fill axes of any shape with a picture and its labels, in solar radii from the focus."""
    corner = shot.camera.half_height * np.array([1.3, 1])
    axes.update_datalim([-corner, corner])
    axes.margins(0)
    axes.autoscale()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    axes.add_artist(_Picture(shot, take)).set_in_layout(False)
    _mark_points(axes, scene, shot)
    _compass(axes, scene, shot)


def _mark_points(axes: Axes, scene: Scene, shot: Shot) -> None:
    """Mark the footpoints and the coronal nulls on top, as lines or the rope may hide them."""
    camera, ink, sky = shot.camera, shot.theme.ink, shot.theme.sky
    style: dict[str, Any] = {"color": ink, "halo": sky, "weight": "bold"}
    for sign, foot in zip("⊕⊖", scene.footpoints, strict=True):
        if camera.sees(foot):
            label(axes, sign, camera.project(foot)[:2], on_point=True, size="x-large", **style)
    nulls, size = scene.null_positions, 0.6 * rcParams["font.size"]
    for null in np.flatnonzero(scene.coronal & camera.sees(nulls) & shot.shows("nulls")):
        x, y, _ = camera.project(nulls[null])
        dot = Line2D([x], [y], marker="o", ms=size, c=ink, mec=sky, zorder=5, in_layout=False)
        axes.add_artist(dot)
        label(axes, f"N{null + 1}", (x, y), **style)


def _compass(axes: Axes, scene: Scene, shot: Shot) -> None:
    """Draw arrows to solar north and west, as they lie on the surface, and a scale bar."""
    camera, theme, size = shot.camera, shot.theme, rcParams["font.size"]
    # In sizes of the type, from the lower left corner.
    corner = Affine2D().scale(size / 72) + axes.figure.dpi_scale_trans
    corner += ScaledTranslation(0, 0, BboxTransformTo(axes.bbox))
    origin = np.array([4.4, 4.2])
    for name, direction in zip("WN", horizon(scene.arc)[:2], strict=True):
        seen = (camera.axes @ direction)[:2]
        if np.linalg.norm(seen) < 0.25:  # It points nearly at the viewer, or away.
            continue
        tip = origin + 2.6 * seen
        arrow = FancyArrowPatch(
            tuple(origin), tuple(tip), transform=corner, arrowstyle="-|>", color=theme.ink,
            lw=0.1 * size, mutation_scale=0.8 * size, shrinkA=0, shrinkB=0, in_layout=False,
        )  # fmt: skip
        axes.add_artist(arrow)
        label(axes, name, tip, away_from=origin, transform=corner, color=theme.ink, halo=theme.sky)
    length = max(step for step in _SCALE_BARS if step < 0.6 * camera.half_height)
    bar = AnchoredSizeBar(
        axes.transData, length, f"{length:g} R☉", "lower right", borderpad=0.8, sep=0.3 * size,
        frameon=False, color=theme.ink, label_top=True, size_vertical=0.008 * camera.half_height,
    )  # fmt: skip
    halo = [withStroke(linewidth=0.2 * size, foreground=theme.sky)]
    bar.txt_label.get_children()[0].set(size="small", path_effects=halo)
    axes.add_artist(bar).set_in_layout(False)


def _handles(scene: Scene, shot: Shot, width: Callable[[str], float]) -> list[Any]:
    """Return the legend's entries for all that is shown."""
    curves, skins = scene.curves, {"filament", *scene.surfaces}
    handles: list[Any] = []
    for name, look in LOOKS.items():
        style: dict[str, Any] = {"color": shot.theme.color(look), "label": look.label}
        if not shot.shows(name):
            continue
        if name in skins:
            handles.append(Patch(alpha=0.5, lw=0, **style))
        elif curves.get(name):
            handles.append(Line2D([], [], lw=width(name), **style))
        elif name == "nulls" and scene.nulls.points:
            handles.append(Line2D([], [], ls="", marker="o", ms=2.5 * width(name), **style))
    return handles


def _surface_colors(scene: Scene, shot: Shot) -> ScalarMappable:
    limit = field_limit(scene.radial_field[scene.region])
    return ScalarMappable(Normalize(-limit, limit), shot.theme.colormap)
