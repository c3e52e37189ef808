"""The stage of ``tdgen topology``: a field's skeleton, its maps, its cuts and its energy."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import tdgen
from tdgen import Array, Box, Field, TdgenError

from .._results.edits import seal
from .._results.folder import REPORT, TOPOLOGY, adding_to, run_folder
from .._results.nulls import record_nulls
from .._results.run import Run
from .._results.states import StoredState
from .._results.topology import (
    ROPE_CUT,
    FluxTubeRecord,
    SeparatorRecord,
    Sheet,
    TopologyNull,
    TopologyRecord,
    rounded,
    save_grid,
    save_skeleton,
    save_summary,
)
from .._support.progress import log
from .topology_maps import Mapper, as_region, region_of
from .topology_remarks import about_the_topology
from .writing import redraw

# The longest edge of a surface's mesh, over the radius of the rope's axis.
_SPACING = 0.05
_LEAST_PIXELS, _MOST_PIXELS, _MOST_POINTS = 16, 2048, 5_000_000


def run_topology(
    folder: str | os.PathLike[str],
    *,
    state: str | None = None,
    pixels: int = 512,
    region: ArrayLike | None = None,
    grids: Mapping[str, ArrayLike] | None = None,
    pictures: bool = True,
) -> Run:
    """Find the topology of the run in a folder, write it there, and return the run that has it.

    The files go into ``topology/``, and the report and the scene gain them if the folder has those.
    Nothing in the folder changes unless all goes well.

    Parameters
    ----------
    folder
        A run's folder.
    state
        A stored state to take in place of the exact field, as for `open_state`. Its files go into
        such as ``trial/topology/003/``, and only the run that is returned shows it.
    pixels
        The pixels along each edge of the region's maps. The cut and the whole Sun follow it.
    region
        The maps' edges in degrees, as (east, west, south, north). By default they hold the rope.
    grids
        Points by name: planes (m, n, 3) or volumes (l, m, n, 3), such as `tdgen.Box.grid` gives.
        Q⊥ and twist on each are written as ``NAME.vts``.
    pictures
        Whether to write each chart as a PNG image.
    """
    pixels, asked = as_pixels(pixels), _checked({} if grids is None else grids)
    edges = None if region is None else as_region(region)
    stored = None if state is None else StoredState.find(run_folder(folder), state)
    home = f"{stored.kind}/{TOPOLOGY}/{stored.number:03d}" if stored else TOPOLOGY
    with adding_to(folder, "the topology", renew=home) as (run, draft):
        (draft / home).mkdir(parents=True)
        mapper = Mapper(run, region_of(run) if edges is None else edges, pixels, draft / home)
        _write(_Subject.of(run, stored), mapper, asked)
        drafted = replace(run, _topology=draft / home)
        if pictures:
            from .._views.charts.topology import write_charts

            log.info("Drawing the charts")
            write_charts(drafted, draft / home)
        if not stored and Path(folder, REPORT).exists():
            for message in redraw(drafted, Path(folder), draft):
                log.warning(message)
    return replace(run, _topology=Path(folder, home).absolute())


def as_pixels(pixels: int) -> int:
    """Return a number of pixels that is checked."""
    if not (isinstance(pixels, Integral) and _LEAST_PIXELS <= pixels <= _MOST_PIXELS):
        raise TdgenError(
            f"the pixels must be a whole number from {_LEAST_PIXELS} to {_MOST_PIXELS}, "
            f"not {pixels}"
        )
    return int(pixels)


def _checked(grids: Mapping[str, ArrayLike]) -> dict[str, Array]:
    if not isinstance(grids, Mapping):
        raise TdgenError("the grids must be a mapping from their names to their points")
    checked = {name: tdgen.to_cartesian(*tdgen.to_spherical(each)) for name, each in grids.items()}
    for name, points in checked.items():
        if not re.fullmatch(r"\w+", str(name)) or str(name).lower() in (ROPE_CUT, "skeleton"):
            raise TdgenError(f"a grid's name is a word other than cut and skeleton, not {name!r}")
        if points.ndim not in (3, 4) or not 0 < points.size <= 3 * _MOST_POINTS:
            raise TdgenError(
                f"the grid {name} must be a plane (m, n, 3) or a volume (l, m, n, 3) of at most "
                f"{_MOST_POINTS:,} points, not of the shape {points.shape}"
            )
        if not np.isfinite(points).all():
            raise TdgenError(f"the points of the grid {name} must be finite")
    return checked


@dataclass(frozen=True, eq=False)
class _Subject:
    """The `field` that is studied: a run's own, or that of a `state`.

    The `box` holds the rope, and the points of the `core` lie along its middle.
    """

    run: Run
    field: Field
    box: Box
    core: Array
    state: StoredState | None = None

    @classmethod
    def of(cls, run: Run, state: StoredState | None) -> "_Subject":
        box = run.filament.surroundings()
        if not state:
            return cls(run, run.total, box, run.filament.axis_points(np.linspace(0.1, 0.9, 100)))
        field, plasma = state.read(run)
        local = (plasma - np.asarray(box.origin)) @ np.transpose(box.axes)
        margin = 2 * run.filament.minor_radius
        lower = np.minimum(box.lower, local.min(axis=0) - margin)
        upper = np.maximum(box.upper, local.max(axis=0) + margin)
        return cls(run, field, replace(box, lower=lower, upper=upper), plasma, state)

    @cached_property
    def table(self) -> tdgen.FieldTable:
        return tdgen.FieldTable(self.field, self.run.ambient.source_surface)

    @cached_property
    def nulls(self) -> tdgen.Nulls:
        return tdgen.find_nulls(self.field, self.box, 96) if self.state else self.run.nulls

    @property
    def spacing(self) -> float:
        return _SPACING * self.run.filament.axis_radius


def _write(subject: _Subject, mapper: Mapper, grids: dict[str, Array]) -> None:
    run, rope, state, folder = subject.run, subject.run.filament, subject.state, mapper.folder
    log.info("Tabulating the field")
    table, nulls = subject.table, subject.nulls

    log.info("Tracing the fans, the separators and the bald patches")
    pixel = math.degrees(math.pi / run.ambient.harmonics.order)
    spacing = min(pixel / 5, math.degrees(rope.minor_radius) / 8)
    patches = tdgen.find_bald_patches(subject.field, subject.box, spacing=max(spacing, 0.03))
    surfaces = tdgen.trace_separatrices(table, [*nulls.points, *patches], spacing=subject.spacing)
    fans, sheets = surfaces[: len(nulls.points)], surfaces[len(nulls.points) :]
    separators = tdgen.find_separators(subject.field, nulls, fans)

    log.info("Cutting across the rope")
    top = float(np.linalg.norm(subject.core, axis=1).max()) - 1
    size = 1.35 * (max(top, run.arc.height) + 2 * rope.minor_radius)
    cut = tdgen.cut_across(table, rope, pixels=mapper.pixels // 2, size=size)
    tube = tdgen.find_hyperbolic_flux_tube(table, rope, size=size)
    save_grid(cut, folder / f"{ROPE_CUT}.vts", across_rsun=cut.across, height_rsun=cut.heights)
    unresolved = {f"{ROPE_CUT}.vts": _unresolved(cut, table)}
    for name, points in grids.items():
        log.info("Tracing the %s lines of %s", f"{points.size // 3:,}", name)
        save_grid(lines := tdgen.map_lines(table, points), folder / f"{name}.vts")
        unresolved[f"{name}.vts"] = _unresolved(lines, table)

    # The layers around a rope pass about as near to it as they cross under it.
    gap = float(np.linalg.norm(subject.core - tube.point, axis=1).min()) if tube else 0.0
    lines, opened = mapper.write(table, (subject.core, max(gap, 2 * rope.minor_radius)))
    unresolved["q.fits"] = _unresolved(lines, table)
    lines, bare = mapper.write(tdgen.FieldTable(run.ambient), None)
    unresolved["q_without_rope.fits"] = _unresolved(lines, table)

    log.info("Measuring the energy and the helicity")
    energy = tdgen.measure_energy(table)
    around = record_nulls(nulls, rope)
    record = TopologyRecord(
        tdgen_version=tdgen.__version__,
        run_checksum=seal(run.record, run.ambient),
        state=f"{state.kind}:{state.number}" if state else None,
        state_time_s=state.time if state else None,
        nulls=[
            TopologyNull(**dict(row), spines=_spines(subject, null), fan=_sheet(fan))
            for row, null, fan in zip(around["nulls"], nulls.points, fans, strict=True)
        ],
        null_lines=around["null_lines"],
        separators=[_separator(each) for each in separators],
        bald_patches=[_places(patch.points) for patch in patches],
        bald_patch_surfaces=[_sheet(sheet) for sheet in sheets],
        hyperbolic_flux_tube=_tube(tube) if tube else None,
        open_flux_Mx=opened.flux,
        open_flux_at_surface_Mx=opened.surface_flux,
        open_flux_without_rope_Mx=bare.flux,
        neutral_lines=[_places(line) for line in opened.neutral_lines],
        neutral_lines_without_rope=[_places(line) for line in bare.neutral_lines],
        free_energy_erg=energy.free_energy,
        free_energy_error_erg=energy.energy_error,
        estimated_energy_erg=rope.energy,
        relative_helicity_Mx2=energy.relative_helicity,
        relative_helicity_error_Mx2=energy.helicity_error,
        rope_helicity_Mx2=None if state else tdgen.measure_energy(rope, cells=48).relative_helicity,
        remarks=[],
    )
    remarks = about_the_topology(record, fans, energy, unresolved)
    save_summary(record := record.model_copy(update={"remarks": remarks}), folder)
    save_skeleton(record, fans, sheets, table.source_surface, folder)


def _unresolved(lines: tdgen.LineMap, table: tdgen.FieldTable) -> float | None:
    """Return the share of the points in the corona whose lines are unresolved, if it has any."""
    radius = np.linalg.norm(lines.points, axis=-1)
    inside = (radius >= 1 - 1e-9) & (radius <= table.source_surface)
    return float(1 - lines.resolved[inside].mean()) if inside.any() else None


def _spines(subject: _Subject, null: tdgen.NullPoint) -> list[Any]:
    """Return a null's spines, each from the null outwards."""
    offset = min(subject.spacing / 8, (float(np.linalg.norm(null.position)) - 1) / 2)
    spines, _ = tdgen.trace_spine_and_fan(
        subject.table, null, count=0, offset=max(offset, 1e-9), tolerance=1e-7
    )
    return [rounded(line.points[:: -null.sign]) for line in spines]


def _sheet(surface: tdgen.Separatrix) -> Sheet:
    return Sheet(area_rsun2=surface.area, resolved=surface.resolved)


def _separator(line: tdgen.Separator) -> SeparatorRecord:
    return SeparatorRecord(
        nulls=line.nulls,
        points=rounded(line.points),
        length_rsun=line.length,
        resolved=line.resolved,
    )


def _places(points: Array) -> list[Any]:
    return rounded(np.column_stack(tdgen.to_spherical(points)[1:]))


def _tube(tube: tdgen.HyperbolicFluxTube) -> FluxTubeRecord:
    x, y, z = rounded(tube.point)
    return FluxTubeRecord(
        point=(x, y, z),
        height_rsun=tube.height,
        log_q=math.log10(tube.squashing) if math.isfinite(tube.squashing) else None,
        points=rounded(tube.line.points),
        resolved=tube.resolved,
    )
