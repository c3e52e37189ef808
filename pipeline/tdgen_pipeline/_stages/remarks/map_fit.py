"""How well the magnetogram suits the event."""

from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from ..ambient import intensification_asked
from . import Note

if TYPE_CHECKING:
    from ..recording import Findings


def about_the_map(found: "Findings") -> Iterator[str]:
    """Yield the remarks about the map."""
    event, magnetogram = found.event, found.magnetogram
    if magnetogram.synthetic:
        yield Note("The magnetogram is synthetic, not an observation.")
    time = event.time if isinstance(event.time, datetime) else None
    for remark in magnetogram.remarks_on(time, event.order, _source_longitude(found)):
        yield Note(remark.text) if remark.level == "note" else remark.text
    if time is None and (seen := source_seen(found)) and seen != magnetogram.time:
        yield Note(f"The map last saw the source's longitude on {seen:%Y-%m-%d %H:%M}.")
    if magnetogram.intensified not in (None, intensification_asked(event)):
        yield (
            "The file is intensified already (factor {:g}, offset {:g} G), and is used as it is. "
            "For another intensification, or none, give the map that it was made from."
        ).format(*magnetogram.intensified or ())
    if event.source and event.source.frame == "stonyhurst" and time is None:
        yield (
            f"No time is given, so the source {event.source} is taken at the map's time. "
            f"Give the event's time if it is another: the Sun turns 13° a day."
        )


def source_seen(found: "Findings") -> datetime | None:
    """Return when the map last saw the source's longitude, if the map gives a time."""
    return found.magnetogram.seen_at(_source_longitude(found))


def _source_longitude(found: "Findings") -> float:
    placement = found.placement
    return placement.source[0] if placement.source else placement.chosen.arc.longitude
