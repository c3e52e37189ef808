"""The maps of ``tdgen topology``, each with and without the rope."""

import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import tdgen
from tdgen import Array, FieldTable, LineEnd, OpenField, SurfaceLineMap, TdgenError

from .._results.harmonics_file import start_time
from .._results.run import Run
from .._results.topology import HIGH_Q, map_file
from .._support.progress import log

# The maps reach this many of the rope's outer radii to each side of its centre.
_REACH = 1.6
# sunpy needs a date. A Carrington map's longitudes do not depend on it.
_ANY_TIME = datetime(2000, 1, 1, 12)


def region_of(run: Run) -> Array:
    """Return the eastern, western, southern and northern edges of a square around a run's rope."""
    arc = run.arc
    reach = min(math.degrees(_REACH * (arc.major_radius + arc.minor_radius)), 90)
    half_width = 180.0
    if abs(arc.latitude) + reach < 90:
        sine = math.sin(math.radians(reach)) / math.cos(math.radians(arc.latitude))
        half_width = math.degrees(math.asin(sine))
    latitudes = np.clip([arc.latitude - reach, arc.latitude + reach], -90, 90)
    return np.array([arc.longitude - half_width, arc.longitude + half_width, *latitudes])


def as_region(region: ArrayLike) -> Array:
    """Return edges that are checked, with the western one past 360° if the region is across it."""
    import astropy.units as u

    try:
        east, west, south, north = u.Quantity(region, u.deg).value
    except (TypeError, ValueError):
        east = west = south = north = math.nan
    if not (-90 <= south < north <= 90 and 0 < abs(west - east) <= 360):
        raise TdgenError(
            f"a region is its eastern and western Carrington longitudes and its southern and "
            f"northern latitudes, in degrees, such as 60,100,-5,30: not {region!s}"
        )
    return np.array([east, east + ((west - east) % 360 or 360), south, north])


@dataclass(frozen=True, eq=False)
class Mapper:
    """Writes a `run`'s maps, of so many `pixels` within a `region`'s edges, into a `folder`."""

    run: Run
    region: Array
    pixels: int
    folder: Path

    def write(
        self, table: FieldTable, rope: tuple[Array, float] | None
    ) -> tuple[SurfaceLineMap, OpenField]:
        """Write a field's maps. Its `rope`, if it has one, is within a distance of some points."""
        log.info("Mapping the surface %s the rope", "with" if rope else "without")
        lines = tdgen.map_surface(table, self.region[:2], self.region[2:], (self.pixels,) * 2)
        opened = tdgen.find_open_field(table, rows=max(self.pixels * 180 // 512, 45))
        heights = tdgen.critical_height(table, lines.points, tdgen.TORUS_THRESHOLD)
        high = _high_q(lines, table).astype(float)
        if rope:
            high[high > 0] += _pass_by(table, lines.points[high > 0], *rope)
        region = {
            "q": (lines.signed_log_q, "", "Signed log10 Q"),
            "twist": (lines.twist, "", "Twist in turns, positive if right-handed"),
            "length": (lines.length, "solRad", "Length of the field line"),
            "critical_height": (heights, "solRad", "Height at which the decay index is 1.5"),
            "high_q": (high, "", "1 on a line of high Q, and 2 if that passes the rope"),
            "unresolved": (~lines.resolved, "", "1 where the field line is unresolved"),
        }
        whole_sun = {
            "open": (opened.maps.open, "", "Polarity of the open field, and 0 if closed"),
            "q_whole_sun": (opened.maps.signed_log_q, "", "Signed log10 Q"),
        }
        self._save(lines, region, bool(rope))
        self._save(opened.maps, whole_sun, bool(rope))
        return lines, opened

    def _save(
        self, grid: SurfaceLineMap, maps: dict[str, tuple[Any, str, str]], rope: bool
    ) -> None:
        """Write maps on one grid, each of which has its values, their unit and what they are."""
        from astropy.io import fits

        record = self.run.record
        time = record.magnetogram.time or start_time(record) or _ANY_TIME
        header = grid.to_sunpy("twist", time).fits_header
        header["NUNRES"] = int((~grid.resolved).sum()), "Pixels whose field lines are unresolved"
        for name, (values, unit, content) in maps.items():
            header.update(BUNIT=unit, CONTENT=content)
            fits.writeto(self.folder / map_file(name, rope), values.astype(np.float32), header)


def _high_q(lines: SurfaceLineMap, field: tdgen.Field) -> NDArray[np.bool_]:
    """Tell which pixels have a high Q at their centres, or between there and the next pixel's.

    A true separatrix is so thin that hardly any centre lies in it, but the far feet jump across it.
    """
    own = np.einsum("...i,...i", lines.field, lines.points)
    far = np.where(own[..., None] > 0, lines.feet[..., 1, :], lines.feet[..., 0, :])
    far = np.where(np.isfinite(far), far, lines.points)
    there = np.einsum("...i,...i", field(far), far) / np.linalg.norm(far, axis=-1)
    high = lines.squashing > HIGH_Q
    with np.errstate(all="ignore"):
        shrinking = np.abs(there / own)
    for first, second in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        there, here = (np.sum((x[first] - x[second]) ** 2, axis=-1) for x in (far, lines.points))
        high[first] |= there * np.minimum(shrinking[first], shrinking[second]) > HIGH_Q * here
    return high


def _pass_by(field: tdgen.Field, seeds: Array, points: Array, reach: float) -> NDArray[np.bool_]:
    """Tell which lines come within reach of any of some points."""
    from scipy.spatial import KDTree

    tree = KDTree(points)
    lines = tdgen.map_lines(
        field, seeds, until=lambda at: tree.query(at)[0] - reach, tolerance=1e-5
    )
    return (lines.ends == LineEnd.STOPPED).any(axis=-1)
