"""The potential field, which SWMF calls B0, as harmonics and the commands that load them."""

import math
from typing import NamedTuple

import tdgen
from tdgen import PotentialField, Rope

from ..._results.folder import HARMONICS
from ..._results.record import Record
from .commands import Block

KEPT_HARMONICS = "harmonics_kept.dat"
# The order that follows a rope's footpoints is about this over its minor radius. Beyond 360, the
# table that SWMF makes of the harmonics would pass a gigabyte.
_ORDER_TIMES_RADIUS, _KEPT_ORDERS = 7.0, (180, 270, 360)


def keeps_magnetogram(record: Record) -> bool:
    """Tell whether a run took its rope's surface field out of the map."""
    return bool(record.event.get("keep_magnetogram"))


def steady_field(record: Record, ambient: PotentialField, rope: Rope) -> tuple[PotentialField, str]:
    """Return the field in which SWMF must find its steady state, and the name of its file."""
    if not keeps_magnetogram(record):
        return ambient, HARMONICS
    enough = (order for order in _KEPT_ORDERS if order * rope.minor_radius >= _ORDER_TIMES_RADIUS)
    order = max(next(enough, _KEPT_ORDERS[-1]), ambient.harmonics.order)
    return tdgen.subtract_surface_field(ambient, rope, order), KEPT_HARMONICS


class TableGrid(NamedTuple):
    """The cells of the table in which SWMF interpolates B0, evenly in log r."""

    shells: int
    rows: int


def table_grid(field: PotentialField, rows: int | None = None) -> TableGrid:
    """Return a grid of `rows` from pole to pole, by default one for each half wave of the field.

    Its cells are a third as high as they are wide. The error of interpolation is then nearly all
    sideways, so the rows can be doubled before more shells are needed.
    """
    standard = max(field.harmonics.order, 90)
    rows = rows or standard
    per_e_folding = min(rows, max(standard, rows / 2))
    return TableGrid(max(math.ceil(per_e_folding * math.log(field.source_surface)), 30), rows)


def harmonics_commands(field: PotentialField, name: str) -> list[Block]:
    """Return the commands by which SWMF builds its table from the harmonics in a file."""
    grid = table_grid(field)
    values = {
        "rMagnetogram": 1.0,
        "rSourceSurface": field.source_surface,
        "IsLogRadius": "T",
        "MaxOrder": field.harmonics.order,
        "nR": grid.shells,
        "nLon": 2 * grid.rows,
        "nLat": grid.rows,
    }
    return [Block("HARMONICSFILE", {"NameHarmonicsFile": name}), Block("HARMONICSGRID", values)]
