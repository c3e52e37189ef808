"""Labels of points, which keep clear of each other at whatever size their axes are drawn."""

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Transform
from numpy.typing import ArrayLike

from tdgen import Array

# A label tries these directions from its first choice, and then the same again further out.
_ANGLES = np.radians([0, 90, -90, 180, 45, -45, 135, -135, 22, -22, 68, -68, 112, -112, 158, -158])
_RINGS = np.arange(12)


def label(
    axes: Axes, text: str, point: ArrayLike, *, color: Any = "k", halo: Any = "w",
    away_from: ArrayLike | None = None, on_point: bool = False,
    transform: Transform | None = None, **style: Any,
) -> None:  # fmt: skip
    """Name a point, in the data's coordinates or those of a `transform`.

    It stands beside the point, if it can on the side `away_from` another, or else `on_point`.
    A label that has to stand further off is joined to its point by a line.
    """
    x, y = np.asarray(point, dtype=float)
    leader = {"arrowstyle": "-", "color": color, "lw": 0.5, "shrinkA": 0, "shrinkB": 2}
    edge = [withStroke(linewidth=0.22 * rcParams["font.size"], foreground=halo)]
    named = _Label(
        text, (x, y), (0, 0), transform or axes.transData, "offset points", leader, color=color,
        **{"size": "small", "zorder": 6, "path_effects": edge, **style}, ha="center", va="center",
        parse_math=False, clip_on=False, in_layout=False,
    )  # fmt: skip
    named.on_point = on_point
    if away_from is not None:
        across, up = np.subtract((x, y), away_from)
        named.first = np.arctan2(up, across)
    axes.add_artist(named)


class _Label(Annotation):
    """Takes the nearest place that covers no earlier label, no other text and no marked point."""

    first, on_point = np.pi / 4, False

    @property
    def point(self) -> Array:
        """Where its point is, in pixels."""
        assert isinstance(self.xycoords, Transform)
        return self.xycoords.transform(self.xy)

    def get_visible(self) -> bool:
        """A point outside the axes has no label."""
        return super().get_visible() and bool(
            self.axes and self.axes.bbox.padded(1).contains(*self.point)
        )

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes
        assert self.arrow_patch
        if not self.get_visible():
            return
        pixels = float(np.asarray(renderer.points_to_pixels(1)))
        size, self.xyann = self.get_fontproperties().get_size_in_points(), (0, 0)
        self.update_positions(renderer)
        half = np.array(Text.get_window_extent(self, renderer).size) / 2 + pixels
        directions = np.column_stack([np.cos(self.first + _ANGLES), np.sin(self.first + _ANGLES)])
        # From its middle to its edge, along each direction.
        edge = 1 / np.abs(directions / half).max(axis=1, keepdims=True)
        gaps = pixels * size * (0.65 + 0.8 * _RINGS)
        shifts = (directions * (edge + gaps[:, None, None])).reshape(-1, 2)
        shifts = np.vstack([(0, 0), shifts]) if self.on_point else shifts
        places = self.point + shifts
        boxes = np.stack([places - half, places + half], axis=1)
        hidden = _overlaps(boxes, self._obstacles(renderer, 0.45 * size * pixels)).sum(axis=1)
        outside = 4 * half.prod() - _overlaps(boxes, self.axes.bbox.get_points()[None])[:, 0]
        best = np.round(hidden + outside, 3).argmin()
        self.xyann = tuple(shifts[best] / pixels)
        self.arrow_patch.set_visible(best >= (1 if self.on_point else len(_ANGLES)))
        super().draw(renderer)

    def _obstacles(self, renderer: RendererBase, mark: float) -> Array:
        """Return the corners (n, 2, 2) of all that must stay in sight."""
        assert self.axes
        texts, boxes = list(self.axes.texts), []
        for index, text in enumerate(texts):
            if isinstance(text, _Label):
                if text is not self:
                    boxes.append(np.array([text.point - mark, text.point + mark]))
                if index >= texts.index(self) or not text.get_visible():
                    continue
            if isinstance(text, Annotation):
                text.update_positions(renderer)
            boxes.append(Text.get_window_extent(text, renderer).padded(mark / 3).get_points())
        for line in self.axes.lines:
            if line.get_linestyle() == "None" and line.get_transform() == self.axes.transData:
                points = self.axes.transData.transform(line.get_xydata())
                half = 0.35 * line.get_markersize() * self.axes.figure.dpi / 72
                boxes.extend(np.stack([points - half, points + half], axis=1))
        if legend := self.axes.get_legend():
            boxes.append(legend.get_window_extent(renderer).get_points())
        return np.nan_to_num(np.reshape(boxes, (-1, 2, 2)))


def _overlaps(first: Array, second: Array) -> Array:
    """Return the area (m, n) that each of some boxes (m, 2, 2) shares with each of others."""
    low = np.maximum(first[:, None, 0], second[:, 0])
    high = np.minimum(first[:, None, 1], second[:, 1])
    return np.maximum(high - low, 0).prod(axis=-1)
