"""The potential field, which SWMF calls B0: as harmonics, and as the table that BATS-R-US saves."""

import itertools
import math
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import tdgen
from tdgen import Array, PotentialField, Rope, TdgenError

from ..._results.folder import HARMONICS
from ..._results.record import Record
from ..._support.remarks import Remark, note, warning
from ..written import in_unit
from .commands import Block

KEPT_HARMONICS = "harmonics_kept.dat"
# The order that follows a rope's footpoints is about this over its minor radius. SWMF's table does
# not resolve an order beyond 360.
_ORDER_TIMES_RADIUS, _KEPT_ORDERS = 7.0, (180, 270, 360)

TABLE = "B0_table.out"
LOAD_TABLE = Block(
    "LOOKUPTABLE",
    {"NameTable": "B0", "NameCommand": "load", "NameFile": TABLE, "TypeFile": "real4"},
)
_TEXT_LENGTH = 500
# A record's length is a signed 32-bit integer, and the coordinates' record has 12 bytes a node.
_MOST_NODES = (2**31 - 1) // 12
_WIDEST_CELL = 10.0
# A table that errs by more than this share of the strapping field spoils a rope's balance: the
# drives that sink and erupt may be only twice as far apart.
_TOO_COARSE = 0.05
# BATS-R-US took 997 CPU seconds to build a table of 165×360×180 cells at order 180. Each node is a
# sum over all the harmonics.
_SECONDS_PER_NODE_AND_ORDER_SQUARED = 997 / (166 * 361 * 181 * 180**2)


def steady_field(record: Record, ambient: PotentialField, rope: Rope) -> tuple[PotentialField, str]:
    """Return the field in which SWMF must find its steady state, and the name of its file."""
    if not record.field.magnetogram_kept:
        return ambient, HARMONICS
    enough = (order for order in _KEPT_ORDERS if order * rope.minor_radius >= _ORDER_TIMES_RADIUS)
    order = max(next(enough, _KEPT_ORDERS[-1]), ambient.harmonics.order)
    return tdgen.subtract_surface_field(ambient, rope, order), KEPT_HARMONICS


class TableGrid(NamedTuple):
    """The cells of the table in which SWMF interpolates B0, evenly in log r."""

    shells: int
    rows: int


def table_grid(field: PotentialField, cell: float) -> TableGrid:
    """Return the grid whose cells are `cell` degrees wide.

    Down to 1°, they are a third as high as that. The error of interpolation is then nearly all
    sideways, so the width can be halved before more shells are needed.
    """
    rows, standard = round(180 / cell), round(180 / max(_standard_cell(field), 1))
    per_e_folding = min(rows, max(standard, rows / 2))
    return TableGrid(max(math.ceil(per_e_folding * math.log(field.source_surface)), 30), rows)


def _least_cell(field: PotentialField) -> float:
    """Return the least width of cell, to 0.01°, whose table fits into SWMF's format."""
    cells = (hundredths / 100 for hundredths in itertools.count(1))
    return next(c for c in cells if math.prod(_nodes(table_grid(field, c))) <= _MOST_NODES)


def choose_grid(field: PotentialField, rope: Rope, cell: float | None = None) -> TableGrid:
    """Return the grid whose cells are `cell` degrees wide, or by default one that suits a rope.

    That is the standard one, which is made finer for a rope whose strapping field it blurs.
    """
    least = _least_cell(field)
    if cell is not None:
        cell = in_unit(cell, "deg", "--table-cell must be an angle")
        if not least <= cell <= _WIDEST_CELL:
            raise TdgenError(
                f"--table-cell must be from {least:g}° to {_WIDEST_CELL:g}°, not {cell:g}°: SWMF's "
                f"format cannot hold a finer table of this run's field"
            )
        return table_grid(field, cell)
    for finer in (1, 1.5, 2, 3, 4):
        grid = table_grid(field, max(_standard_cell(field) / finer, least))
        if strapping_error(field, grid, rope) <= _TOO_COARSE:
            break
    return grid


def _standard_cell(field: PotentialField) -> float:
    """Return the degrees of the field's shortest half wave, but from 0.5 to 2.

    A table that followed a higher order would take gigabytes.
    """
    return 180 / min(max(field.harmonics.order, 90), 360)


def about_the_table(
    field: PotentialField, grid: TableGrid, rope: Rope, written: bool
) -> Iterator[Remark]:
    """Yield the cost and the error of a table that is `written`, or else built by BATS-R-US."""
    cell, error = 180 / grid.rows, strapping_error(field, grid, rope)
    seconds = (
        _SECONDS_PER_NODE_AND_ORDER_SQUARED * math.prod(_nodes(grid)) * field.harmonics.order**2
    )
    source = (
        f"The decks load the potential field from {TABLE}."
        if written
        else f"BATS-R-US will build its table of the potential field at every start, in about "
        f"{math.ceil(seconds / 60):,} CPU minutes, which --table spares it."
    )
    yield note(
        "b0_table",
        f"{source} Its {grid.shells}×{2 * grid.rows}×{grid.rows} cells of {cell:.2g}° take "
        f"{table_bytes(grid) / 1e6:.0f} MB of memory, and give the strapping field along the rope "
        f"to {error:.1%}.",
    )
    if error > _TOO_COARSE:
        least = _least_cell(field)
        advice = (
            f"give a smaller --table-cell, down to {least:g}°, or leave it out"
            if cell > 1.05 * least
            else "SWMF's format holds no finer table, so lower the run's --order or raise the rope"
        )
        yield warning(
            "coarse_table",
            f"The table's cells of {cell:.2g}° give the strapping field only to {error:.1%}, which "
            f"spoils the rope's balance: {advice}.",
        )


def harmonics_commands(field: PotentialField, grid: TableGrid, name: str) -> list[Block]:
    """Return the commands by which SWMF builds its table from the harmonics in a file."""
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


def write_table(path: Path, field: PotentialField, grid: TableGrid, rotation: float) -> None:
    """Write a field's table. `rotation` is the map's Carrington rotation, with its fraction."""
    nodes = _nodes(grid)
    radii = np.geomspace(1, field.source_surface, nodes[0])
    longitudes, latitudes = np.linspace(0, 360, nodes[1]), np.linspace(-90, 90, nodes[2])
    shells = tdgen.field_on_shells(field, radii, grid.rows)
    columns = np.arange(nodes[1]) % (2 * grid.rows)  # 360° repeats 0°.
    number, fraction = divmod(rotation, 1)
    header = [
        b"Potential field written by tdgen".ljust(_TEXT_LENGTH),
        struct.pack("<if3i", 0, fraction, 3, 4, 3),  # step, time, axes, parameters, values
        struct.pack("<3i", *nodes),
        struct.pack("<4f", 1.0, field.source_surface, 0.0, number),
        b"logr lon lat bx by bz rMin rMax dLon CR".ljust(_TEXT_LENGTH),
    ]
    # The radius varies fastest. Writing latitude by latitude spares a second copy of the table.
    axes = np.log10(radii), longitudes[:, None], latitudes[:, None, None]
    coordinates = (row for axis in axes for row in np.broadcast_to(axis, nodes[::-1]))
    with path.open("wb") as file:
        for content in header:
            length = struct.pack("<i", len(content))
            file.write(length + content + length)
        _write_numbers(file, coordinates, 3 * math.prod(nodes))
        for component in range(3):
            rows = (shells[:, row, :, component].T[columns] for row in range(nodes[2]))
            _write_numbers(file, rows, math.prod(nodes))


def table_bytes(grid: TableGrid) -> int:
    """Return the size of a table's values, which BATS-R-US keeps. The file is twice as large."""
    return 12 * math.prod(_nodes(grid))


def interpolate(field: PotentialField, grid: TableGrid, points: Array) -> Array:
    """Return B at points (n, 3) as BATS-R-US finds it in a table: trilinearly, in log r."""
    radius, longitude, latitude = tdgen.to_spherical(points)
    steps = np.array([math.log(field.source_surface) / grid.shells, *[180 / grid.rows] * 2])
    places = np.transpose([np.log(radius), longitude, latitude + 90]) / steps
    cells = np.clip(np.floor(places), 0, np.array(_nodes(grid)) - 2)
    corners = cells + np.indices((2, 2, 2)).reshape(3, 8, 1).transpose(1, 2, 0)
    weights = np.prod(1 - np.abs(places - corners), axis=-1)
    log_radius, longitude, latitude = np.moveaxis(corners * steps, -1, 0)
    values = field(tdgen.to_cartesian(np.exp(log_radius), longitude, np.minimum(latitude - 90, 90)))
    return np.einsum("cn,cnx->nx", weights, values)


def strapping_error(field: PotentialField, grid: TableGrid, rope: Rope) -> float:
    """Return a table's rms error in the strapping field along a rope, as a share of that field."""
    points = rope.axis_points(np.linspace(0.1, 0.9, 33))
    errors = (interpolate(field, grid, points) - field(points)) @ rope.arc.axis
    return float(np.sqrt(np.mean(errors**2)) / -rope.strapping_field)


def _nodes(grid: TableGrid) -> tuple[int, int, int]:
    return grid.shells + 1, 2 * grid.rows + 1, grid.rows + 1


def _write_numbers(file: BinaryIO, parts: Iterable[ArrayLike], count: int) -> None:
    length = struct.pack("<i", 4 * count)
    file.write(length)
    for part in parts:
        file.write(np.ascontiguousarray(part, dtype="<f4").data)
    file.write(length)
