"""From an event to its map, and from the map to the potential field."""

import os
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from tdgen import MAX_ORDER, Harmonics, MagnetogramError, PotentialField, SurfaceMap, TdgenError

from .._events.event import Event
from .._maps import Magnetogram, read_magnetogram
from .._maps.magnetogram import Stated, with_remarks
from .._results.record import PatchRecord
from .._support.progress import log
from .._support.remarks import Remark, note, warning


def load_map(
    event: Event, given: Magnetogram | str | os.PathLike[str] | None = None
) -> Magnetogram:
    """Return the map that is `given`, else the event's file, else the archive's for its time."""
    if not isinstance(given, Magnetogram):
        path = given or event.magnetogram
        path, remarks = (path, []) if path else _download(event)
        log.info("Reading the magnetogram")
        given = read_magnetogram(
            path,
            1 if event.realization == "all" else event.realization,
            unit=event.map_unit,
            grid=event.map_grid,
            left_edge=event.map_left_edge,
            time=event.map_time,
        )
        given = with_remarks(given, remarks)
    for key, value in _stated_by(event).items():
        if value != map_options(given)[key]:
            raise MagnetogramError(
                f"{key} cannot change a map that is read already: give it to read_magnetogram"
            )
    if event.realization == "all" and given.realizations == 1:
        raise MagnetogramError(f"all realizations are asked for, but a {given.kind} map has one")
    return given


def map_options(magnetogram: Magnetogram) -> dict[str, Any]:
    """Return the options with which an event reads a map's file as it was read."""
    return magnetogram._stated.options


def _stated_by(event: Event) -> dict[str, Any]:
    stated = Stated.checked(1, event.map_unit, event.map_grid, event.map_left_edge, event.map_time)
    return {key: value for key, value in stated.options.items() if value is not None}


def _download(event: Event) -> tuple[os.PathLike[str], list[Remark]]:
    if not isinstance(event.time, datetime):
        raise TdgenError("there is no map to work on: give a date, or a file with --magnetogram")
    if stated := list(_stated_by(event)):
        raise TdgenError(
            f"--{stated[0].replace('_', '-')} describes a file: give one with --magnetogram"
        )
    from .._maps.archive import find_map

    return find_map(event.time, event.archive)


def intensification_asked(event: Event) -> tuple[float, float] | None:
    """Return the factor and the offset that an event asks for, if any."""
    return (event.intensify_factor, event.intensify_offset) if event.intensify else None


def build_ambient(magnetogram: Magnetogram, event: Event) -> PotentialField:
    """Intensify a map's weak field, unless its file has that already, and solve for the PFSS.

    `magnetogram` comes from `read_magnetogram`. The `event` gives the order, the source surface,
    the intensification and any patch.
    """
    if not isinstance(magnetogram, Magnetogram):
        raise TdgenError("magnetogram must be a Magnetogram, as read_magnetogram(path) returns")
    if not isinstance(event, Event):
        raise TdgenError("event must be an Event: Event() has the default options")
    return solve_ambient(magnetogram, event)[0]


def solve_ambient(
    magnetogram: Magnetogram, event: Event
) -> tuple[PotentialField, PatchRecord | None, list[Remark]]:
    """Return the potential field, with the record of its patch and the remarks on that."""
    field = magnetogram.field
    if event.intensify and not magnetogram.intensified:
        if isinstance(field, Harmonics):
            # Intensifying is not linear, so it needs pixels well below the shortest wave.
            field = field.to_map(min(max(4 * field.order, 360), 1440))
        field = field.intensified(event.intensify_factor, event.intensify_offset)
    if isinstance(field, SurfaceMap):
        field = Harmonics.from_map(field, event.order)
    if not event.patch:
        return PotentialField(field.truncated(event.order), event.source_surface), None, []
    from .._maps.patch import apply_patch

    time = event.time if isinstance(event.time, datetime) else None
    source = source_of(event, magnetogram)
    # The default order is that of a global map. One that was raised is the patch's too.
    order = event.order if event.order > Event.model_fields["order"].default else MAX_ORDER
    patched, remarks, facts = apply_patch(
        field.truncated(event.order), magnetogram, event.patch, time, source, order
    )
    return PotentialField(patched, event.source_surface), PatchRecord(**facts), remarks


def time_of(event: Event, magnetogram: Magnetogram) -> datetime | None:
    """Return the event's time or, for want of it, the map's."""
    return event.time if isinstance(event.time, datetime) else magnetogram.time


def source_of(event: Event, magnetogram: Magnetogram) -> tuple[float, float] | None:
    """Return the Carrington longitude and latitude of the event's source, if it has one."""
    return event.source.to_carrington(time_of(event, magnetogram)) if event.source else None


def about_the_map(magnetogram: Magnetogram, event: Event, longitude: float) -> Iterator[Remark]:
    """Yield the remarks on how well a map suits an event at a Carrington longitude."""
    if magnetogram.synthetic:
        yield note("synthetic_map", "The magnetogram is synthetic, not an observation.")
    time = event.time if isinstance(event.time, datetime) else None
    yield from magnetogram.remarks_on(time, event.order, longitude)
    if time is None and (seen := magnetogram.seen_at(longitude)) and seen != magnetogram.time:
        yield note(
            "source_seen", f"The map last saw the source's longitude on {seen:%Y-%m-%d %H:%M}."
        )
    if (done := magnetogram.intensified) and done != intensification_asked(event):
        yield warning(
            "intensified_already",
            f"The file is intensified already (factor {done[0]:g}, offset {done[1]:g} G), and is "
            f"used as it is. For another intensification, or none, give the map that it was made "
            f"from.",
        )
    if event.source and event.source.frame != "carrington" and time is None:
        yield warning(
            "source_without_time",
            f"No time is given, so the source {event.source} is taken at the map's time. "
            f"Give the event's time if it is another: the Sun turns 13° a day.",
        )
