"""From a file's values to a map's pixels: regridding, filling gaps and rebinning."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tdgen import Array, MagnetogramError, SurfaceMap

from .._support.remarks import Remark, note, warning
from .limits import check_strength, doubt_strength
from .magnetogram import Magnetogram, RowSpacing, with_remarks

FINEST = (360, 720)
MOST_MISSING = 0.25
# Gaps near the filament are an error. Elsewhere, this share of the Sun hardly changes its field.
FEW_MISSING = 0.01
LARGE_IMBALANCE = 0.15
_POLAR = 55

# Degrees. Files hold their coordinates in single precision, or to a few decimals.
_TOLERANCE = 0.01
_SAMPLES = 8


class Grid(NamedTuple):
    """Where the pixels lie, as SurfaceMap takes it."""

    spacing: RowSpacing
    left_edge: float


def from_pixels(
    values: Array, grid: Grid, remarks: tuple[Remark, ...] = (), **facts: Any
) -> Magnetogram:
    """Return the magnetogram of pixels in gauss, which are not finite where data is missing."""
    gaps = ~np.isfinite(values)
    coverage = None
    if gaps.any():
        coverage = _coarsened(SurfaceMap(gaps.astype(float), *grid))
        remarks += (_describe_gaps(coverage, int(gaps.sum())),)
        values = _filled(values, gaps)
    check_strength(values)
    surface = _coarsened(SurfaceMap(values, *grid))
    if abs(surface.flux_imbalance) > LARGE_IMBALANCE:
        text = (
            f"The map has a large flux imbalance: its net flux is {surface.flux_imbalance:.0%} "
            f"of its unsigned flux. The net flux is removed evenly: check the map for an offset."
        )
        remarks += (warning("map_flux_imbalance", text),)
    magnetogram = Magnetogram(
        replace(surface, left_edge=surface.left_edge % 360),
        # Rounding in the pixels' edges gives the neighbours of a gap a tiny share of it.
        missing=None if coverage is None else coverage.values > 1e-9,
        **facts,
    )
    return with_remarks(magnetogram, remarks + doubt_strength(surface))


def _coarsened(surface: SurfaceMap) -> SurfaceMap:
    rows, columns = map(min, surface.values.shape, FINEST)
    return surface if surface.values.shape == (rows, columns) else surface.rebinned(rows, columns)


def _describe_gaps(coverage: SurfaceMap, count: int) -> Remark:
    """Return the remark about missing pixels, or refuse a map that lacks too many."""
    share = (coverage.values * coverage.areas).sum() / (4 * np.pi)
    if share > MOST_MISSING:
        raise MagnetogramError(f"data is missing over {share:.0%} of the Sun: use a whole-Sun map")
    lowest = np.abs(coverage.latitudes[coverage.values.max(axis=1) > 1e-9]).min()
    where = f"polar, beyond latitude {lowest:.0f}°" if lowest > _POLAR else "not only at the poles"
    text = (
        f"Missing pixels were filled with the mean field at their latitude: {count:,} of them, "
        f"{where}, over {100 * share:.2g}% of the Sun."
    )
    if lowest > _POLAR or share <= FEW_MISSING:
        return note("map_gaps", text)
    return warning("map_gaps", f"{text} Prefer a map without such gaps.")


def _filled(values: Array, gaps: NDArray[np.bool_]) -> Array:
    """Fill gaps with their row's mean, or with that of the nearest rows that are mostly known."""
    known = np.count_nonzero(~gaps, axis=1)
    sound = np.flatnonzero(2 * known >= known.max())
    means = values.sum(axis=1, where=~gaps)[sound] / known[sound]
    return np.where(gaps, np.interp(np.arange(len(values)), sound, means)[:, None], values)


def from_nodes(values: Array, longitudes: Array, latitudes: Array) -> tuple[Array, Grid]:
    """Return the pixels and the grid of values (latitudes, longitudes), in any direction.

    Nodes that are pixels' centres are kept as they are, and other even rows are interpolated by
    a cubic spline. A stretched mesh is interpolated linearly, as MAS does, and averaged over
    the finest pixels that tdgen keeps.
    """
    if longitudes[0] > longitudes[-1]:
        values, longitudes = values[:, ::-1], longitudes[::-1]
    if latitudes[0] > latitudes[-1]:
        values, latitudes = values[::-1], latitudes[::-1]
    # A mesh may close the circle, or overlap itself.
    once = longitudes < longitudes[0] + 360 - _TOLERANCE
    values, longitudes = values[:, once], longitudes[once]
    _require_whole_sun(longitudes, latitudes)

    width = 360 / len(longitudes)
    edge = float(longitudes[0]) - width / 2
    if not _agree(longitudes, edge + (np.arange(len(longitudes)) + 0.5) * width):
        edge = 0.0
        values = _averaged(values.T, longitudes, np.linspace(0, 360, FINEST[1] + 1), 360).T

    rows = len(latitudes)
    steps = np.linspace(-1, 1, rows)
    if _agree(latitudes, 90 * (1 - 1 / rows) * steps):
        return values, Grid("degrees", edge)
    if are_sine_rows(latitudes):
        return values, Grid("sine", edge)
    if _agree(latitudes, 90 * steps) and rows > 2 and np.isfinite(values).all():
        from scipy.interpolate import CubicSpline

        centres = (latitudes[1:] + latitudes[:-1]) / 2
        return CubicSpline(latitudes, values)(centres), Grid("degrees", edge)
    return _averaged(values, latitudes, np.linspace(-90, 90, FINEST[0] + 1)), Grid("degrees", edge)


def are_sine_rows(latitudes: Array, gap: float = 0.5) -> bool:
    """Return whether latitudes are even in sine, and end `gap` rows from the poles."""
    rows = len(latitudes)
    return _agree(latitudes, np.degrees(np.arcsin((1 - 2 * gap / rows) * np.linspace(-1, 1, rows))))


def _agree(stated: Array, expected: Array) -> bool:
    return bool((np.abs(stated - expected) < _TOLERANCE).all())


def _require_whole_sun(longitudes: Array, latitudes: Array) -> None:
    """Refuse a mesh that is out of order, or leaves a gap much wider than its own steps."""
    for name, nodes, reach in (("longitudes", longitudes, 360), ("latitudes", latitudes, 180)):
        steps = np.diff(nodes)
        if not (len(steps) and (steps > 0).all()):
            raise MagnetogramError(f"its {name} are not in order: the file is damaged")
        # Rows that are even in sine end 1.4 steps from each pole.
        gaps = np.abs([nodes[0] + 90, nodes[-1] - 90]) if reach == 180 else 360 - np.ptp(nodes)
        if np.max(gaps) > 1.5 * steps.max():
            raise MagnetogramError(
                f"its {name} run from {nodes[0]:.4g}° to {nodes[-1]:.4g}°: "
                f"use a map of the whole Sun"
            )


def _averaged(values: Array, nodes: Array, edges: Array, period: float | None = None) -> Array:
    """Return the mean of the linear interpolant between each pair of edges, along axis 0."""
    cells, count = len(edges) - 1, len(nodes)
    samples = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    if period:
        samples = nodes[0] + (samples - nodes[0]) % period
        nodes = np.append(nodes, nodes[0] + period)
    share, below = np.modf(np.interp(samples, nodes, np.arange(len(nodes))))
    weights = np.zeros((cells, count))
    for node, weight in ((below, 1 - share), (below + 1, share)):
        np.add.at(weights, (np.arange(cells)[:, None], node.astype(int) % count), weight / _SAMPLES)
    gaps = ~np.isfinite(values)
    return np.where(weights @ gaps > 0, np.nan, weights @ np.where(gaps, 0, values))
