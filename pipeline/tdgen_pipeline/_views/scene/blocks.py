"""The scene as named VTK blocks, and those blocks in a pyvista plotter."""

# Naming pv.Plotter would load all of VTK's rendering, which saving the blocks does not need.
from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyvista as pv

from ..style import LOOKS, TUBE_OPACITY
from .camera import Camera
from .meshes import Mesh
from .shot import Shot


def to_blocks(meshes: Mapping[str, Mesh]) -> pv.MultiBlock:
    """Return a block for each mesh, under its name."""
    return pv.MultiBlock({name: to_block(mesh) for name, mesh in meshes.items()})


def to_block(mesh: Mesh) -> pv.DataSet:
    """Return a mesh as a VTK data set."""
    block: pv.DataSet
    if not mesh.points.size:
        return pv.PolyData()
    if mesh.points.ndim == 3:
        block = grid = pv.StructuredGrid()
        grid.points = mesh.points.reshape(-1, 3)
        grid.dimensions = (mesh.points.shape[1], mesh.points.shape[0], 1)
    else:
        faces = None if mesh.triangles is None else np.insert(mesh.triangles, 0, 3, axis=1)
        block = pv.PolyData(mesh.points, faces, lines=mesh.lines)
    for name, values in mesh.values.items():
        if name == "B":
            block.point_data.set_vectors(values, name)
        else:
            block[name] = values
    for name, value in mesh.constants.items():
        block.field_data[name] = [value]
    return block


def add_blocks(
    plotter: pv.Plotter, blocks: pv.MultiBlock, shot: Shot, zoom: float
) -> dict[str, pv.Actor]:
    """Add the blocks that are not empty, and return their actors. `zoom` scales lines' widths."""
    plotter.background_color = pv.Color(shot.theme.sky)
    actors = {}
    for name in LOOKS:
        block: Any = blocks.get(name)
        if block is not None and block.n_points:
            if name == "nulls":
                block = block.glyph(orient=False, scale="marker_size", geom=pv.Sphere())
            actors[name] = plotter.add_mesh(block, name=name, **_options(name, block, shot, zoom))
            actors[name].visibility = shot.shows(name)
    # These lie in the surface, which would hide half of them.
    for name, radius in (("image", 1.0002), ("inversion_line", 1.0004)):
        if name in actors:
            actors[name].scale = (radius,) * 3
    aim(plotter, shot.camera)
    return actors


def _options(name: str, block: pv.DataSet, shot: Shot, zoom: float) -> dict[str, Any]:
    look, width = LOOKS[name], zoom * shot.line_width(name)
    if name == "surface":
        limit = float(block.field_data["Br_limit"][0])
        colors = {"scalars": "Br", "cmap": shot.theme.colormap, "clim": (-limit, limit)}
        return {**colors, "lighting": False, "show_scalar_bar": False}
    if name == "image":
        return {"scalars": "RGB", "rgb": True, "lighting": False}
    plain = {"color": shot.theme.color(look), "ambient": 0.45, "diffuse": 0.65}
    if name == "filament":
        return {**plain, "opacity": TUBE_OPACITY, "smooth_shading": True, "specular": 0.5}
    if name == "nulls":
        return plain
    if isinstance(block, pv.PolyData) and block.faces.size:
        return {**plain, "opacity": look.opacity, "line_width": width}
    return {**plain, "line_width": width, "render_lines_as_tubes": True}


def aim(plotter: pv.Plotter, camera: Camera) -> None:
    """Give the plotter a camera's view."""
    plotter.camera_position = [camera.focus + 6 * camera.axes[2], camera.focus, camera.axes[1]]
    plotter.camera.parallel_projection = True
    plotter.camera.parallel_scale = camera.half_height
    plotter.reset_camera_clipping_range()
