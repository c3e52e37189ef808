"""The nulls around a rope: how a run looks for them, and how its record holds them."""

import math
from typing import Any

from numpy.typing import ArrayLike

import tdgen
from tdgen import Field, NullLine, NullPoint, Nulls, Rope

from .record import NullLineRecord, NullRecord, Position


def nulls_around(rope: Rope, background: Field, order: int) -> Nulls:
    """Find the total field's nulls, on a grid of about half the pixel of a map of that `order`."""
    box = rope.surroundings()
    cells = round(box.size.max() / (math.pi / order / 2))
    return tdgen.find_nulls(background + rope, box, resolution=min(max(cells, 40), 96))


def record_nulls(nulls: Nulls, rope: Rope) -> dict[str, Any]:
    """Return the record's ``nulls`` and ``null_lines``."""
    return {
        "nulls": [_null(null, rope) for null in nulls.points],
        "null_lines": [_null_line(line, rope) for line in nulls.lines],
    }


def position_of(point: ArrayLike) -> dict[str, Any]:
    """Return the keys of a `Position`."""
    return dict(zip(Position.model_fields, map(float, tdgen.to_spherical(point)), strict=True))


def _null(null: NullPoint, rope: Rope) -> NullRecord:
    return NullRecord(
        **position_of(null.position),
        sign=1 if null.sign > 0 else -1,
        eigenvalues=null.eigenvalues.real.tolist(),
        eigenvalues_imaginary=null.eigenvalues.imag.tolist(),
        spine=null.spine.tolist(),
        fan_normal=null.fan_normal.tolist(),
        jacobian_G_per_rsun=null.jacobian.tolist(),
        below_filament=bool(rope.arches_over(null.position)),
    )


def _null_line(line: NullLine, rope: Rope) -> NullLineRecord:
    return NullLineRecord(
        points=[Position(**position_of(point)) for point in line.points],
        closed=line.closed,
        below_filament=bool(rope.arches_over(line.points).any()),
    )
