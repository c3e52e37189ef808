"""The scene as a plotly figure, which a browser can turn with no server behind it."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tdgen import Array

from ..style import INK, LOOKS, SKY, TUBE_OPACITY, field_limit
from ..traced.scene import Drape, Scene
from .camera import Camera

_FLAT = {"ambient": 1, "diffuse": 0, "specular": 0, "fresnel": 0}
_NO_HOVER = {"hoverinfo": "skip", "contours": {axis: {"highlight": False} for axis in "xyz"}}


def turntable(scene: Scene, views: Mapping[str, Camera]) -> dict[str, Any]:
    """Return plotly's `data` and `layout`, and the cameras of the `views`.

    Coordinates are the filament's own, with z up, so that dragging turns about the vertical.
    """
    axes, focus = scene.arc.frame[[1, 2, 0]], views["oblique"].focus

    def xyz(points: Array) -> dict[str, Any]:
        local = np.moveaxis((points - focus) @ axes.T, -1, 0)
        return dict(zip("xyz", map(_packed, local), strict=True))

    data = [_surface(scene) | xyz(scene.sphere[scene.region]), _tube() | xyz(scene.tube)]
    if scene.drape:
        data.append(_image(scene.drape) | xyz(1.0005 * scene.drape.points))
    for name, curves in scene.curves.items():
        if curves:
            gap = np.full((1, 3), np.nan)
            points = np.concatenate([part for curve in curves for part in (curve, gap)])
            # The inversion line lies in the surface, which would hide half of it.
            data.append(_lines(name) | xyz(points * (1.001 if name == "inversion_line" else 1)))
    for name, (points, triangles) in scene.surfaces.items():
        data.append(_sheet(name, triangles, named=not scene.curves[name]) | xyz(points))
    if scene.nulls.points:
        data.append(_nulls(scene) | xyz(scene.null_positions))

    reach = 2.4 * views["oblique"].half_height
    cameras = {name: _camera(camera, axes) for name, camera in views.items()}
    layout = {
        "paper_bgcolor": SKY,
        "font": {"color": INK, "size": 13},
        "margin": dict.fromkeys("lrtb", 0),
        "legend": {"x": 0.005, "y": 0.99, "bgcolor": SKY + "cc", "itemsizing": "constant"}
        | {"tracegroupgap": 0},
        "scene": {
            **{f"{axis}axis": {"visible": False, "range": [-reach, reach]} for axis in "xyz"},
            "aspectmode": "cube",
            "dragmode": "orbit",
            "camera": cameras["oblique"],
        },
    }
    return {"data": data, "layout": layout, "views": list(cameras.items())}


def _packed(values: ArrayLike, kind: str = "f4") -> dict[str, str]:
    """Return an array in plotly's binary form, a fifth the size of its text."""
    array = np.ascontiguousarray(values, dtype=f"<{kind}")
    data = base64.b64encode(array.tobytes()).decode()
    return {"dtype": kind, "bdata": data, "shape": ",".join(map(str, array.shape))}


def _camera(camera: Camera, axes: Array) -> dict[str, Any]:
    _, up, out = camera.axes @ axes.T
    vectors = {"eye": 0.56 * out, "up": up, "center": np.zeros(3)}
    return {name: dict(zip("xyz", v.tolist(), strict=True)) for name, v in vectors.items()}


def _surface(scene: Scene) -> dict[str, Any]:
    values = scene.radial_field[scene.region]
    limit = field_limit(values)
    bar = {
        "title": {"text": "B<sub>r</sub> [G]"},
        "len": 0.45,
        "thickness": 14,
        "bgcolor": SKY + "cc",
    }
    return {
        "type": "surface",
        "name": LOOKS["surface"].label,
        "surfacecolor": _packed(values),
        "colorscale": [[0, "#000000"], [1, "#ffffff"]],
        "cmin": -limit,
        "cmax": limit,
        "colorbar": bar | {"x": 0.995, "xanchor": "right", "y": 0.99, "yanchor": "top"},
        "lighting": _FLAT,
        **_NO_HOVER,
    }


def _image(drape: Drape) -> dict[str, Any]:
    colors = ["#" + bytes(color).hex() for color in (255 * drape.colors).astype(np.uint8)]
    return {
        "type": "surface",
        "name": LOOKS["image"].label,
        "surfacecolor": _packed(drape.shades),
        "colorscale": list(zip(np.linspace(0, 1, len(colors)).tolist(), colors, strict=True)),
        "cmin": 0,
        "cmax": 1,
        "showscale": False,
        "showlegend": True,
        "visible": "legendonly",
        "lighting": _FLAT,
        **_NO_HOVER,
    }


def _tube() -> dict[str, Any]:
    look = LOOKS["filament"]
    return {
        "type": "surface",
        "name": look.label,
        "colorscale": [[0, look.color], [1, look.color]],
        "opacity": TUBE_OPACITY,
        "showscale": False,
        "showlegend": True,
        **_NO_HOVER,
    }


def _sheet(name: str, triangles: ArrayLike, named: bool) -> dict[str, Any]:
    look = LOOKS[name]
    corners = (_packed(corner, "u4") for corner in np.transpose(triangles))
    return {
        "type": "mesh3d",
        **dict(zip("ijk", corners, strict=True)),
        "name": look.label,
        "legendgroup": name,
        "showlegend": named,
        "color": look.color,
        "opacity": look.opacity,
        "visible": look.shown or "legendonly",
        "hoverinfo": "skip",
    }


def _lines(name: str) -> dict[str, Any]:
    look = LOOKS[name]
    return {
        "type": "scatter3d",
        "mode": "lines",
        "legendgroup": name,
        "name": look.label,
        "line": {"color": look.color, "width": 1.4 * look.width},
        "visible": look.shown or "legendonly",
        "hoverinfo": "skip",
    }


def _nulls(scene: Scene) -> dict[str, Any]:
    look, coronal = LOOKS["nulls"], scene.coronal
    names = [f"N{number + 1}" for number in range(len(coronal))]
    return {
        "type": "scatter3d",
        "mode": "markers+text",
        "name": look.label,
        "marker": {"color": look.color, "size": np.where(coronal, 11, 6).tolist(), "opacity": 1},
        "text": np.where(coronal, names, "").tolist(),
        "hovertext": names,
        "hoverinfo": "text",
    }
