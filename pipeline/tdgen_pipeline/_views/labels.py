"""Labels of points, which keep clear of each other at whatever size their axes are drawn."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation, Text
from numpy.typing import ArrayLike

from tdgen import Array

# A label tries these directions from its point, the upper right first, and then again further out.
_ANGLES = np.radians([45, 135, -45, -135, 0, 180, 90, -90, 22, 158, -22, -158, 68, 112, -68, -112])
_RINGS = np.arange(12)


def label(
    axes: Axes, text: str, point: ArrayLike, *, color: Any = "k", halo: Any = "w", **style: Any
) -> None:
    """Name a point. A label that has to stand further off is joined to it by a line."""
    x, y = np.asarray(point, dtype=float)
    leader = {"arrowstyle": "-", "color": color, "lw": 0.5, "shrinkA": 0, "shrinkB": 2}
    edge = [withStroke(linewidth=1.8, foreground=halo)]
    named = _Label(
        text, (x, y), (0, 0), textcoords="offset points", arrowprops=leader, color=color,
        **{"size": "small", "zorder": 6, "path_effects": edge, **style}, ha="center", va="center",
        parse_math=False, clip_on=False, in_layout=False,
    )  # fmt: skip
    axes.add_artist(named)


class _Label(Annotation):
    """Takes the nearest place that covers no earlier label, no other text and no labelled point."""

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes
        assert self.arrow_patch
        pixels = float(np.asarray(renderer.points_to_pixels(1)))
        self.xyann = 0, 0
        self.update_positions(renderer)
        half = np.array(Text.get_window_extent(self, renderer).size) / 2 + pixels
        directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
        # From its middle to its edge, along each direction.
        edge = 1 / np.abs(directions / half).max(axis=1, keepdims=True)
        gaps = pixels * (4.5 + 0.8 * self.get_fontsize() * _RINGS)  # type: ignore[operator]
        shifts = (directions * (edge + gaps[:, None, None])).reshape(-1, 2)
        places = self.axes.transData.transform(self.xy) + shifts
        boxes = np.stack([places - half, places + half], axis=1)
        hidden = _overlaps(boxes, self._obstacles(renderer, 3 * pixels)).sum(axis=1)
        outside = 4 * half.prod() - _overlaps(boxes, self.axes.bbox.get_points()[None])[:, 0]
        best = np.round(hidden + outside, 3).argmin()
        self.xyann = tuple(shifts[best] / pixels)
        self.arrow_patch.set_visible(best >= len(_ANGLES))
        super().draw(renderer)

    def _obstacles(self, renderer: RendererBase, mark: float) -> Array:
        """Return the corners (n, 2, 2) of all that must stay in sight."""
        assert self.axes
        texts, boxes = list(self.axes.texts), []
        for index, text in enumerate(texts):
            if isinstance(text, _Label):
                point = self.axes.transData.transform(text.xy)
                boxes.append(np.array([point - mark, point + mark]))
                if index >= texts.index(self):
                    continue
            if isinstance(text, Annotation):
                text.update_positions(renderer)
            boxes.append(Text.get_window_extent(text, renderer).padded(mark / 3).get_points())
        if legend := self.axes.get_legend():
            boxes.append(legend.get_window_extent(renderer).get_points())
        return np.array(boxes)


def _overlaps(first: Array, second: Array) -> Array:
    """Return the area (m, n) that each of some boxes (m, 2, 2) shares with each of others."""
    low = np.maximum(first[:, None, 0], second[:, 0])
    high = np.minimum(first[:, None, 1], second[:, 1])
    return np.maximum(high - low, 0).prod(axis=-1)
