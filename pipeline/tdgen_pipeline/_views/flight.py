"""A flight's movies: the eruption in 3D, and the running difference of its coronagraphs' images."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Circle
from PIL.Image import Image

from tdgen import Array
from tdgen.flight import CORONAGRAPHS, Cloud, SkyImage

from .._results.flight import FlightRecord, observer_title
from .._results.frames import Frame
from .._results.record import SkyRecord
from .._results.run import Run
from .animation import animate, as_gif, dark_figure, still
from .style import INK, SKY, VERMILION

_PIXELS = 340
# The sky's glow tends to this brightness as the plasma is compressed.
_GLOW = 0.4
# The running difference is shown in proportion up to about the first share of the corona's
# brightness, and by its logarithm from there to the second, which is white.
_LINEAR, _WHITE = 0.1, 2.0


def eruption_movie(
    run: Run, flight: FlightRecord, frames: Sequence[Frame], clouds: Sequence[Cloud]
) -> bytes:
    """Return the GIF of the field lines, over the compression in a plane through the rope.

    The view draws back as the rope rises.
    """

    def glow(time: float, points: Array) -> Array:
        cloud = min(clouds, key=lambda cloud: abs(cloud.time - time))
        outside, ratio = np.linalg.norm(points, axis=-1) > 1, np.ones(points.shape[:-1])
        ratio[outside] = cloud.density(points[outside]) / cloud.undisturbed(points[outside])
        return _GLOW * (1 - np.maximum(ratio, 1) ** -0.7)

    def clock(time: float) -> str:
        front = np.interp(time, flight.time_s, flight.front_rsun)
        return f"front at r = {front:.1f}  ·  {_clock(time)}"

    highest = np.maximum.accumulate(flight.edge_rsun) - 1
    heights = np.interp([frame.time for frame in frames], flight.time_s, highest)
    return animate(run, frames, heights.tolist(), clock, glow)


def running_difference(
    run: Run, flight: FlightRecord, sky: SkyRecord, images: Sequence[SkyImage]
) -> bytes:
    """Return the GIF of each image less the one before, over the undisturbed brightness.

    A cross marks the front where it was measured.
    """
    width = len(CORONAGRAPHS) * _PIXELS / 100
    figure, heading = dark_figure(run, (width, (_PIXELS + 70) / 100))
    # The scale is a little lopsided, to keep zero off the step between two of a GIF's greys.
    limit = np.arcsinh(_WHITE / _LINEAR)
    panels = []
    for number, view in enumerate(CORONAGRAPHS.values()):
        axes = figure.add_axes((number / 3, 0.02, 1 / 3, _PIXELS / figure.bbox.height))
        picture = axes.imshow(
            np.zeros((1, 1)), origin="lower", extent=(-view.outer, view.outer) * 2,
            cmap=colormaps["gray"].with_extremes(bad=SKY), vmin=-1.04 * limit, vmax=limit,
            interpolation="nearest",
        )  # fmt: skip
        axes.add_patch(Circle((0, 0), view.inner, color="0.2"))
        axes.add_patch(Circle((0, 0), 1, fill=False, color="white", lw=1.2))
        axes.set_title(
            f"The field of {view.name}, from {observer_title(sky)}", color=INK, size=9, pad=3
        )
        (cross,) = axes.plot(
            [], [], "+", color=VERMILION, ms=9, mew=1.6, scalex=False, scaley=False
        )
        axes.set_axis_off()
        panels.append((view, picture, cross, images[0].frame(view, _PIXELS).total))
    track, angle = flight.sky_tracks.get(sky.observer), np.radians(sky.measured_angle_deg or 0)
    fronts = dict(zip(track.time_s, track.height_rsun, strict=True)) if track else {}
    last = [first for *_, first in panels]

    def draw(image: SkyImage) -> Image:
        heading(_clock(image.time))
        for number, (view, picture, cross, first) in enumerate(panels):
            frame = image.frame(view, _PIXELS).total
            picture.set_data(np.arcsinh((frame - last[number]) / (_LINEAR * first)))
            last[number], front = frame, fronts.get(image.time, np.nan)
            front = front if view.inner < front < view.outer else np.nan
            cross.set_data([-front * np.sin(angle)], [front * np.cos(angle)])
        return still(figure)

    return as_gif(map(draw, images[1:]))


def _clock(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 600 else f"{seconds / 60:.0f} min"
