"""The scene's blocks as plain arrays, which a process can make and send without loading VTK."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..style import LOOKS, field_limit

if TYPE_CHECKING:
    from tdgen import Array, FieldLine

    from ..traced.scene import Drape, Scene


@dataclass(frozen=True, eq=False)
class Mesh:
    """A grid of `points` (rows, columns, 3), or points (n, 3), joined by `lines` or `triangles`.

    `lines` are VTK's cells. `values` belong to the points, and `constants` to the whole.
    """

    points: NDArray[Any]
    lines: NDArray[Any] | None = None
    values: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    constants: Mapping[str, float] = field(default_factory=dict)
    triangles: NDArray[Any] | None = None


def to_meshes(scene: "Scene") -> dict[str, Mesh]:
    """Return the meshes by their names in `LOOKS`. One with nothing to show has no points."""
    meshes = {
        "surface": Mesh(
            scene.sphere.astype(np.float32),
            values={"Br": scene.radial_field.ravel().astype(np.float32)},
            constants={"Br_limit": field_limit(scene.radial_field[scene.region])},
        ),
        "inversion_line": _curves(scene.inversion_lines),
        "filament": Mesh(scene.tube.astype(np.float32)),
        **{family.value: field_lines(lines) for family, lines in scene.families.items()},
        "nulls": _nulls(scene),
        "null_lines": _curves(scene.curves["null_lines"]),
        "spines": field_lines(scene.spines),
        "fans": field_lines(scene.fans),
    }
    meshes |= {name: _curves(layer.curves) for name, layer in scene.layers.items()}
    for name, (points, triangles) in scene.surfaces.items():
        curves = meshes[name]
        whole = np.concatenate([curves.points, points])
        meshes[name] = Mesh(whole, curves.lines, triangles=triangles + len(curves.points))
    if scene.drape:
        meshes["image"] = _image(scene.drape)
    return {name: meshes[name] for name in LOOKS if name in meshes}


def field_lines(lines: Sequence["FieldLine"]) -> Mesh:
    """Return one polyline for each field line, with B in gauss at its points."""
    values = {"B": np.concatenate([line.field for line in lines])} if lines else {}
    return _curves([line.points for line in lines], **values)


def _curves(curves: Sequence["Array"], **values: "Array") -> Mesh:
    if not curves:
        return Mesh(np.empty((0, 3)))
    sizes = [len(curve) for curve in curves]
    cells = np.insert(np.arange(sum(sizes)), np.cumsum(sizes) - sizes, sizes)
    return Mesh(np.concatenate(curves), cells, values)


def _image(drape: "Drape") -> Mesh:
    steps = np.linspace(0, 1, len(drape.colors))
    colors = [np.interp(drape.shades.ravel(), steps, 255 * part) for part in drape.colors.T]
    values: dict[str, Any] = {
        "shade": drape.shades.ravel(),
        "RGB": np.column_stack(colors).astype(np.uint8),
    }
    return Mesh(drape.points.astype(np.float32), values=values)


def _nulls(scene: "Scene") -> Mesh:
    values = {
        name: np.array([getattr(null, name) for null in scene.nulls.points])
        for name in ("sign", "spine", "fan_normal")
    }
    values["marker_size"] = np.where(scene.coronal, 0.04, 0.02) * scene.arc.major_radius
    return Mesh(scene.null_positions, values=values)
