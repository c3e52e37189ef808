"""All that the 3D scene shows, as arrays."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from contourpy import contour_generator
from numpy.typing import NDArray

import tdgen
from tdgen import CORONAL_RADIUS, Array, Family, FieldLine, TabulatedField

from ..._results.run import Run
from .lines import Tracer, trace_families, trace_skeleton
from .skeleton import Layer, skeleton_layers

# Nodes across the region, and degrees between the nodes of the rest of the sphere.
_REGION_NODES, _COARSE_STEP = 181, 1.5
_GROUND_SEEDS = 120


@dataclass(frozen=True, eq=False)
class Drape:
    """An image's `shades`, from 0 to 1, at a grid of `points`, and their `colors` (n, 3)."""

    points: Array
    shades: Array
    colors: Array


@dataclass(frozen=True, eq=False)
class Scene:
    """A filament in its ambient field.

    `sphere` (rows, columns, 3) is a grid over the whole surface, whose slice `region` is the fine
    part around the filament, and `radial_field` is the ambient B_r on it. `tube` is a grid over
    the filament's edge. `drape` is the flare's image on the surface. The `layers` have the names
    of their looks.
    """

    arc: tdgen.Arc
    tracer: Tracer
    nulls: tdgen.Nulls
    sphere: Array
    radial_field: Array
    region: tuple[slice, slice]
    inversion_lines: tuple[Array, ...]
    tube: Array
    families: Mapping[Family, tuple[FieldLine, ...]]
    spines: tuple[FieldLine, ...]
    fans: tuple[FieldLine, ...]
    drape: Drape | None = None
    layers: Mapping[str, Layer] = dataclasses.field(default_factory=dict)

    @property
    def footpoints(self) -> Array:
        """The points (2, 3) where the filament's own field leaves the surface, and returns."""
        return self.tracer.filament.footpoints[:: self.tracer.filament.helicity]

    @property
    def curves(self) -> dict[str, list[Array]]:
        """The points of every line, under the name of its block."""
        lines = [*self.families.items(), ("spines", self.spines), ("fans", self.fans)]
        return {
            "inversion_line": list(self.inversion_lines),
            **{str(name): [line.points for line in group] for name, group in lines},
            "null_lines": [
                np.concatenate([line.points, line.points[: line.closed]])
                for line in self.nulls.lines
            ],
            **{name: list(layer.curves) for name, layer in self.layers.items()},
        }

    @property
    def surfaces(self) -> dict[str, tuple[Array, NDArray[np.integer]]]:
        """The points and the triangles of each layer that has surfaces, as one mesh."""
        meshes = {}
        for name, layer in self.layers.items():
            if layer.surfaces:
                points, triangles = zip(*layer.surfaces, strict=True)
                starts = np.cumsum([0, *map(len, points)])
                shifted = list(map(np.add, triangles, starts))
                meshes[name] = np.concatenate(points), np.concatenate(shifted)
        return meshes

    @property
    def null_positions(self) -> Array:
        """The null points (n, 3)."""
        return np.reshape([null.position for null in self.nulls.points], (-1, 3))

    @property
    def coronal(self) -> NDArray[np.bool_]:
        """Which null points are high enough to matter."""
        return np.linalg.norm(self.null_positions, axis=1) > CORONAL_RADIUS


def quick_field(ambient: tdgen.Field) -> tdgen.Field:
    """Return a stand-in for a potential field that is quick to trace, or any other field itself."""
    return TabulatedField(ambient) if isinstance(ambient, tdgen.PotentialField) else ambient


def radial_field(field: tdgen.Field, points: Array) -> Array:
    """Return B_r at points on the surface."""
    return np.einsum("...i,...i", field(points), points)


def trace_scene(
    ambient: tdgen.Field,
    filament: tdgen.Rope,
    nulls: tdgen.Nulls,
    quick: tdgen.Field | None = None,
    inserted: tdgen.Field | None = None,
) -> Scene:
    """Trace the scene of a rope in any field, with that field's `quick_field` if it is at hand.

    `inserted` is all that is added to the ambient field, where that is more than the rope.
    """
    arc = filament.arc
    quick = quick or quick_field(ambient)
    top = getattr(ambient, "source_surface", None) or 2.5
    inserted = inserted or filament
    tracer = Tracer(ambient + inserted, quick + inserted, filament, top)

    sphere, region = _sphere(arc)
    values = radial_field(quick, sphere)
    spines, fans = trace_skeleton(tracer, [*nulls.points, *nulls.lines])
    ground = _by_flux(sphere[region], values[region])
    separating = [line for line in spines + fans if _from_null_below(line, filament)]
    return Scene(
        arc=arc,
        tracer=tracer,
        nulls=nulls,
        sphere=sphere,
        radial_field=values,
        region=region,
        inversion_lines=inversion_lines(quick, arc),
        tube=_tube(filament),
        families=trace_families(tracer, ground, separating),
        spines=tracer.finish(spines),
        fans=tracer.finish(fans),
    )


def scene_of(run: Run, quick: tdgen.Field | None = None) -> Scene:
    """Trace the scene of a run, with its image draped on the surface if it has one."""
    scene = trace_scene(run.ambient, run.filament, run.nulls, quick, run.inserted)
    scene = replace(scene, layers={**scene.layers, **skeleton_layers(run)})
    if not (cutout := run._cutout):
        return scene
    points, colors = cutout.on_the_surface(_REGION_NODES), cutout.colors(np.linspace(0, 1, 32))
    shades = np.nan_to_num(cutout.shades_at(points))
    return replace(scene, drape=Drape(points, shades, colors[:, :3]))


def _reach(arc: tdgen.Arc, outer_radii: float) -> float:
    """Return a multiple of the filament's outer radius, in degrees on the surface."""
    return min(math.degrees(outer_radii * (arc.major_radius + arc.minor_radius)), 80)


def _on_sphere(arc: tdgen.Arc, along: Array, across: Array) -> Array:
    """Return points at angles from the filament's centre, which keeps seams and poles away."""
    return tdgen.to_cartesian(1.0, along, across) @ arc.frame


def _sphere(arc: tdgen.Arc) -> tuple[Array, tuple[slice, slice]]:
    reach = _reach(arc, 2.2)
    fine = np.linspace(-reach, reach, _REGION_NODES)
    ticks, region = [], []
    for end in (90, 180):
        coarse = np.linspace(reach, end, math.ceil((end - reach) / _COARSE_STEP) + 1)[1:]
        ticks.append(np.concatenate([-coarse[::-1], fine, coarse]))
        region.append(slice(len(coarse), -len(coarse)))
    return _on_sphere(arc, ticks[1], ticks[0][:, None]), (region[0], region[1])


def _by_flux(points: Array, values: Array) -> Array:
    """Return points that share the unsigned flux equally."""
    flux = np.cumsum(np.abs(values))
    shares = (np.arange(_GROUND_SEEDS) + 0.5) / _GROUND_SEEDS
    return points.reshape(-1, 3)[np.searchsorted(flux, shares * flux[-1])]


def _from_null_below(line: FieldLine, rope: tdgen.Rope) -> bool:
    null = line.points[0 if line.ends[0] == tdgen.LineEnd.NULL else -1]
    return bool(rope.arches_over(null) and np.linalg.norm(null) > CORONAL_RADIUS)


def inversion_lines(field: tdgen.Field, arc: tdgen.Arc) -> tuple[Array, ...]:
    """Return the curves of B_r = 0 that pass under the filament, but for specks of flux."""
    ticks = np.linspace(-1, 1, _REGION_NODES) * _reach(arc, 1.4)
    values = radial_field(field, _on_sphere(arc, ticks, ticks[:, None]))
    disc = np.ma.masked_where(np.hypot(ticks, ticks[:, None]) > ticks[-1], values)
    paths = contour_generator(ticks, ticks, disc).lines(0.0)
    under = np.array([1, 0.5]) * math.degrees(arc.axis_radius)
    return tuple(
        _on_sphere(arc, *path.T)
        for path in map(np.asarray, paths)
        if (np.abs(path) < under).all(axis=1).any()
        and np.linalg.norm(np.diff(path, axis=0), axis=1).sum() > under[0]
    )


def _tube(rope: tdgen.Rope) -> Array:
    """Return the rope's skin above the surface: each line along it ends on the surface."""
    around = np.linspace(0, 2 * np.pi, 33)[:, None]
    offsets = rope.minor_radius * np.cos(around), rope.minor_radius * np.sin(around)
    inner, outer = np.full((len(around), 2), 0.5), np.array([[-0.3, 1.3]])
    for _ in range(20):
        middle = (inner + outer) / 2
        above = np.linalg.norm(rope.tube_points(middle, *offsets), axis=-1) > 1
        inner, outer = np.where(above, middle, inner), np.where(above, outer, middle)
    return rope.tube_points(np.linspace(inner[:, 0], inner[:, 1], 65, axis=1), *offsets)
