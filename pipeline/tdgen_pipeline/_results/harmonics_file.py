"""``harmonics.dat``, which stores a run's potential field, and the time that its header states."""

import math
from datetime import datetime

import numpy as np

from tdgen import Harmonics

from .._support.earth import crossing_time, sub_earth
from .record import Record

_ROW = "%3d. %3d. % .16E % .16E"


def start_time(record: Record) -> datetime | None:
    """Return the event's time in UTC or, for want of it, the map's. None if neither is known."""
    source, given = record.magnetogram, record.event.get("time")
    if given and ":" in given:
        return datetime.fromisoformat(given)
    if given:  # Only the day is known.
        day = datetime.fromisoformat(given)
        return (
            source.time
            if source.time and source.time.date() == day.date()
            else day.replace(hour=12)
        )
    if source.time or not (rotation := map_rotation(record)):
        return source.time
    return crossing_time(-360 * rotation, math.ceil(rotation) - 1)


def map_rotation(record: Record) -> float | None:
    """Return the map's Carrington rotation with its fraction, if it is known.

    SWMF stops if the start is over half a rotation from it, so the map of a whole rotation
    counts as made in the middle of it.
    """
    source = record.magnetogram
    if source.time:
        return sub_earth(source.time).rotation
    rotation = source.carrington_rotation
    return rotation + 0.5 if rotation and rotation.is_integer() else rotation or None


def stated_rotation(record: Record, start: datetime | None) -> float:
    """Return the rotation for the files' headers. A map with no time is given the start's."""
    return map_rotation(record) or (sub_earth(start).rotation if start else 0.0)


def harmonics_text(record: Record, harmonics: Harmonics, rotation: float) -> str:
    """Return the coefficients at full precision and in Carrington longitude, in SWMF's layout."""
    source, field = record.magnetogram, record.field
    notes = {
        "MagnetogramType": f"{'synthetic ' * source.synthetic}{source.kind}",
        "MagUnit": "Gauss",
        "MagnetogramDate": source.time and source.time.isoformat(),
        "BrFactor": field.intensify_factor,
        "BrMin": field.intensify_offset_G,
    }
    number, fraction = divmod(rotation, 1)
    n, m = np.tril_indices(harmonics.order + 1)
    columns = (column.tolist() for column in (n, m, harmonics.g[n, m], harmonics.h[n, m]))
    lines = [
        " ".join(f"{key} = {value};" for key, value in notes.items() if value is not None),
        f"0 {fraction:.10E} -2 3 2",
        f"{len(n)} 1",
        f"{harmonics.order}. {number:.1f} 0.0",
        "n m g h nOrder CR dLon",
        *(_ROW % row for row in zip(*columns, strict=True)),
    ]
    return "\n".join(lines) + "\n"
