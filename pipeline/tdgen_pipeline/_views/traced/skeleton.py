"""A stored topology as layers of the scene."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tdgen import Array

from ..._results.run import Run

# A surface is drawn with points this share of the rope's size apart, and more in the distance.
_COARSE = 0.06
# Curves that lie in the surface are lifted by this much, or it would hide half of them.
_LIFT = 1.001


@dataclass(frozen=True, eq=False)
class Layer:
    """More to show: `curves` (n, 3), or `surfaces` as points (n, 3) with triangles (m, 3)."""

    curves: Sequence[Array] = ()
    surfaces: Sequence[tuple[Array, NDArray[np.integer]]] = ()


def skeleton_layers(run: Run) -> dict[str, Layer]:
    """Return the layers of a run's topology by the names of their looks, or none if it has none."""
    if not (topology := run.topology):
        return {}
    from ..._results.topology import curves_of

    record, curves = topology.record, curves_of(topology.record, run.ambient.source_surface)
    groups = [[np.array(each.points) for each in found] for found in record.joined.values()]
    layers = {
        "separators": Layer([group[0] for group in groups]),
        "longer_separators": Layer([curve for group in groups for curve in group[1:]]),
        "hyperbolic_flux_tube": Layer(curves["hyperbolic_flux_tube"]),
        "bald_patches": Layer([_LIFT * curve for curve in curves["bald_patches"]]),
        "neutral_lines": Layer(curves["neutral_lines"]),
    }
    for name in ("fan_surfaces", "bald_patch_surfaces"):
        mesh = topology._skeleton[name]
        layers[name] = Layer(surfaces=[_coarsened(mesh, run)] if mesh and mesh.n_cells else [])
    return layers


def _coarsened(mesh: Any, run: Run) -> tuple[Array, NDArray[np.integer]]:
    """Merge each surface's points within a grid's cells, and drop the triangles that vanish."""
    points, size = np.asarray(mesh.points, float), run.filament.axis_radius
    offsets = (points - run.filament.apex) / size
    spread = offsets / np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True) / 2, 1) ** 0.6
    cells = np.floor(spread / _COARSE).astype(np.int64)
    cells = np.column_stack([cells - cells.min(axis=0), mesh["index"]])
    keys = np.ravel_multi_index(tuple(cells.T), cells.max(axis=0) + 1)
    _, merged, counts = np.unique(keys, return_inverse=True, return_counts=True)
    centres = np.column_stack([np.bincount(merged, x) / counts for x in points.T])
    triangles = np.sort(merged[mesh.regular_faces], axis=1)
    triangles = np.unique(triangles[np.diff(triangles, axis=1).all(axis=1)], axis=0)
    return centres, triangles
