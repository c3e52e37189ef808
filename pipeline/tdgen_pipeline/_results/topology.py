"""A run's topology as it is stored: ``topology.json``, and the maps and meshes beside it."""

import json
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from tdgen import Array, TdgenError, to_cartesian

from .._support.progress import log
from .._support.remarks import Remark
from .record import NullLineRecord, NullRecord, Place, Section, Vector, read_section

if TYPE_CHECKING:
    from sunpy.map import GenericMap

    from tdgen import LineMap, Separatrix

SUMMARY, SKELETON, ROPE_CUT = "topology.json", "skeleton.vtm", "cut"
MAPS = ("q", "twist", "length", "critical_height", "high_q", "unresolved", "open", "q_whole_sun")
# Above this Q, a line counts as one of a layer.
HIGH_Q = 1000
_VERSION = 1
Curve = list[Vector]


class Sheet(Section):
    """A separatrix surface, whose mesh is in ``skeleton.vtm``."""

    area_rsun2: float
    resolved: bool
    """False if a part of it was given up."""


class TopologyNull(NullRecord):
    """A null, with the lines and the surface that end on it."""

    spines: list[Curve]
    fan: Sheet


class SeparatorRecord(Section):
    """A field line from a positive null to a negative one."""

    nulls: tuple[int, int]
    """Indices into `nulls`, from 0. For the exact field, they are those of record.json too."""
    points: Curve
    """Cartesian Carrington coordinates in solar radii, from the first null to the second."""
    length_rsun: float
    resolved: bool


class FluxTubeRecord(Section):
    """The hyperbolic flux tube: where layers of high Q cross under the rope."""

    point: Vector
    height_rsun: float
    log_q: float | None
    """log₁₀ Q⊥ there."""
    points: Curve
    """The field line through that point."""
    resolved: bool


class TopologyRecord(Section):
    """All of a field's topology that is no map and no mesh."""

    version: Literal[1] = 1
    tdgen_version: str
    run_checksum: str
    """The checksum of the run that it belongs to."""
    state: str | None = None
    """Such as "trial:3", or null for the exact field."""
    state_time_s: float | None = None
    nulls: list[TopologyNull]
    null_lines: list[NullLineRecord]
    separators: list[SeparatorRecord]
    bald_patches: list[list[Place]]
    """Carrington longitudes and latitudes in degrees."""
    bald_patch_surfaces: list[Sheet]
    hyperbolic_flux_tube: FluxTubeRecord | None
    open_flux_Mx: float
    """Unsigned, through the source surface, with the rope."""
    open_flux_at_surface_Mx: float
    """The same, summed over the open pixels of open.fits."""
    open_flux_without_rope_Mx: float
    neutral_lines: list[list[Place]]
    """Where B_r = 0 on the source surface."""
    neutral_lines_without_rope: list[list[Place]]
    free_energy_erg: float
    free_energy_error_erg: float
    """The change on a coarser grid, as is the helicity's error."""
    estimated_energy_erg: float
    """The rope's own estimate, as in record.json: the paper's, for a circular rope."""
    relative_helicity_Mx2: float
    relative_helicity_error_Mx2: float
    rope_helicity_Mx2: float | None
    """That of the rope alone. The rest is its linking with the ambient field."""
    remarks: list[Remark]

    @property
    def joined(self) -> dict[tuple[int, int], list[SeparatorRecord]]:
        """The separators of each pair of nulls that has any, the shortest first."""
        pairs: dict[tuple[int, int], list[SeparatorRecord]] = {}
        for separator in sorted(self.separators, key=lambda each: (each.nulls, each.length_rsun)):
            pairs.setdefault(separator.nulls, []).append(separator)
        return pairs


@dataclass(frozen=True, repr=False)
class Topology:
    """The files that `run_topology` wrote into a `folder`, each read when it is asked for."""

    folder: Path

    def __post_init__(self) -> None:
        if not isinstance(self.folder, str | os.PathLike):
            raise TdgenError(f"expected a topology's folder, not {type(self.folder).__name__}")
        object.__setattr__(self, "folder", Path(self.folder).absolute())

    def __repr__(self) -> str:
        return f"Topology({str(self.folder)!r})"

    @cached_property
    def record(self) -> TopologyRecord:
        """All that ``topology.json`` holds, with its keys as attributes."""
        return read_section(self._file(SUMMARY), TopologyRecord, "version", _VERSION)

    def map(self, name: str, *, rope: bool = True) -> "GenericMap":
        """Return a map of the surface, with or without the `rope`, as a sunpy Map.

        `name` is that of its file, such as "q", "twist" or "open".
        """
        from sunpy.map import Map

        if name not in MAPS:
            raise TdgenError(f"there is no map {name!r}: the maps are {', '.join(MAPS)}")
        return Map(self._file(map_file(name, rope)))

    def mesh(self, name: str) -> Any:
        """Return the "skeleton", the "cut" across the rope, or a grid that was asked for by name.

        It is a pyvista data set, in Cartesian Carrington coordinates.
        """
        import pyvista as pv

        return pv.read(self._file(SKELETON if name == "skeleton" else f"{name}.vts"))

    @cached_property
    def _skeleton(self) -> Any:
        return self.mesh("skeleton")

    def _pixels(self, name: str, rope: bool = True) -> tuple[Array, Array, Array]:
        """Return a map's longitudes, which may run past 0° or 360°, its latitudes and values."""
        from astropy.io import fits
        from astropy.wcs import WCS

        values, header = fits.getdata(self._file(map_file(name, rope)), header=True, memmap=False)
        steps = np.arange(max(values.shape))
        longitudes, latitudes = (
            WCS(header, fix=False).pixel_to_world_values(*pixels)[axis][:count]
            for axis, pixels, count in zip(
                (0, 1), ((steps, 0), (0, steps)), values.shape[::-1], strict=True
            )
        )
        return np.unwrap(longitudes % 360, period=360), latitudes, values.astype(float)

    def _file(self, name: str) -> Path:
        if not (self.folder / name).is_file():
            raise TdgenError(f"{self.folder / name} is missing: `tdgen topology` writes it")
        return self.folder / name


def stored_topology(folder: Path, checksum: str) -> Topology | None:
    """Return the topology in a folder, if it can be read and is that of the run with a checksum."""
    topology = Topology(folder)
    try:
        if topology.record.run_checksum == checksum:
            maps = [map_file(name, rope) for name in MAPS for rope in (True, False)]
            for name in (SKELETON, f"{ROPE_CUT}.vts", *maps):
                topology._file(name)
            return topology
        log.warning(f"The topology is left out: {folder} holds that of another run")
    except (TdgenError, OSError) as error:
        log.warning(f"The topology is left out: {error}")
    return None


def map_file(name: str, rope: bool) -> str:
    """Return the name of a map's file."""
    return f"{name}.fits" if rope else f"{name}_without_rope.fits"


def rounded(points: Array) -> list[Any]:
    """Return coordinates as lists, without the digits that mean nothing."""
    return np.round(points, 8).tolist()


def save_summary(record: TopologyRecord, folder: Path) -> None:
    """Write ``topology.json``, with each point on one line."""
    text = json.dumps(record.model_dump(mode="json"), indent=1, ensure_ascii=False)
    text = re.sub(r"\[[-\d\s.,e]+\]", lambda row: " ".join(row[0].split()), text)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8", newline="\n")


def save_grid(lines: "LineMap", path: Path, **constants: Any) -> None:
    """Write what is known of the lines through a plane or a box, for ParaView."""
    import pyvista as pv

    grid = pv.StructuredGrid()
    grid.points = lines.points.reshape(-1, 3).astype(np.float32)
    grid.dimensions = (*lines.points.shape[-2::-1], 1)[:3]
    arrays = {
        "log_q_perp": np.log10(lines.perpendicular_squashing),
        "log_q": np.log10(lines.squashing),
        "twist_turns": lines.twist,
        "length_rsun": lines.length,
        "open": lines.open,
        "resolved": lines.resolved,
    }
    for name, values in arrays.items():
        grid.point_data[name] = np.ravel(values).astype(np.float32)
    grid.point_data["B_G"] = lines.field.reshape(-1, 3).astype(np.float32)
    grid.field_data.update(constants)
    grid.save(path)


def save_skeleton(
    record: TopologyRecord, fans: Iterable["Separatrix"], sheets: Iterable["Separatrix"],
    source_surface: float, folder: Path,
) -> None:  # fmt: skip
    """Write ``skeleton.vtm``. A point's `index` is that of its null or its item in the record."""
    import pyvista as pv

    def block(parts: list[Array], indices: Iterable[int], **cells: Any) -> Any:
        if not sum(map(len, parts)):
            return pv.PolyData()
        mesh = pv.PolyData(np.concatenate(parts).astype(np.float32), **cells)
        mesh.point_data["index"] = np.repeat(np.array([*indices], np.int32), [*map(len, parts)])
        return mesh

    def lines(curves: list[Array], indices: Iterable[int]) -> Any:
        sizes = np.array([len(curve) for curve in curves], int)
        cells = np.insert(np.arange(sizes.sum()), np.cumsum(sizes) - sizes, sizes)
        return block(curves, indices, lines=cells)

    spines = [number for number, null in enumerate(record.nulls) for _ in null.spines]
    blocks = {"nulls": block([*null_points(record)[:, None]], range(len(record.nulls)))}
    for name, curves in curves_of(record, source_surface).items():
        blocks[name] = lines(curves, spines if name == "spines" else range(len(curves)))
    for name, group in (("fan", list(fans)), ("bald_patch", list(sheets))):
        numbers, points = range(len(group)), [each.points for each in group]
        starts = np.cumsum([0, *map(len, points)])
        triangles = [np.empty((0, 3), int), *(group[n].triangles + starts[n] for n in numbers)]
        faces = np.insert(np.vstack(triangles), 0, 3, axis=1).ravel()
        blocks[f"{name}_surfaces"] = block(points, numbers, faces=faces)
        blocks[f"{name}_footprints"] = block([each.footprint for each in group], numbers)
    pv.MultiBlock(blocks).save(folder / SKELETON)


def null_points(record: TopologyRecord) -> Array:
    """Return the nulls' positions (n, 3)."""
    places = [(null.radius_rsun, null.longitude_deg, null.latitude_deg) for null in record.nulls]
    return to_cartesian(*np.reshape(places, (-1, 3)).T)


def curves_of(record: TopologyRecord, source_surface: float) -> dict[str, list[Array]]:
    """Return the record's curves as Cartesian points, by their names in ``skeleton.vtm``."""
    tube = record.hyperbolic_flux_tube
    return {
        "spines": [np.array(spine) for null in record.nulls for spine in null.spines],
        "separators": [np.array(separator.points) for separator in record.separators],
        "bald_patches": on_sphere(1.0, record.bald_patches),
        "hyperbolic_flux_tube": [np.array(tube.points)] if tube else [],
        "neutral_lines": on_sphere(source_surface, record.neutral_lines),
    }


def on_sphere(radius: float, curves: list[list[Place]]) -> list[Array]:
    """Return curves of longitudes and latitudes as Cartesian points."""
    return [to_cartesian(radius, *np.transpose(curve)) for curve in curves]
