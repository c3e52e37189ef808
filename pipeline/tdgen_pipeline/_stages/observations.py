"""All that is observed of an event, before there is a rope: its map, its field and its flare."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Literal

from tdgen import PotentialField, Site

from .._events.completion import Completed, at_time, complete, with_track
from .._events.event import Event
from .._events.lookups import Lookup, look_up
from .._events.observations import about_the_direction, far_side_warnings, mass_to_match, timed
from .._events.track import Track, read_track
from .._images import Flare, Image, find_flare, read_image
from .._images.coronagraph import Coronagram
from .._images.reader import read_images
from .._maps import Magnetogram
from .._results.record import PatchRecord
from .._support.dates import describe_lead
from .._support.progress import log
from .._support.remarks import Remark, warning
from .ambient import load_map, solve_ambient, source_of, time_of

# Images within this time of the last one show the same flare, and any earlier ones the Sun before.
_FLARE_LIFE = timedelta(hours=1)
# Even a slow CME has left every coronagraph's view after this time.
_CME_LIFE = timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Observations:
    """An event with what the catalogue or a look-up knows of it, and what its files show."""

    known: Completed
    magnetogram: Magnetogram
    ambient: PotentialField
    patch: PatchRecord | None
    flare: Flare | None
    flux_source: Literal["option", "catalogue", "ribbons"] | None
    remarks: tuple[Remark, ...]
    track: Track | None = None
    coronagrams: tuple[Coronagram, ...] = ()

    @property
    def event(self) -> Event:
        """The options, with what was observed filled in."""
        return self.known.event

    @property
    def time(self) -> datetime | None:
        """The event's time or, for want of it, the map's."""
        return time_of(self.event, self.magnetogram)

    @property
    def site(self) -> Site | None:
        """The flare's site, if an image shows it."""
        if not self.flare:
            return None
        return Site.along(self.ambient, self.flare.ribbons.line, self.flare.ribbons.ends)


def observe(
    event: Event,
    magnetogram: Magnetogram | str | os.PathLike[str] | None = None,
    lookup: Lookup | None = None,
) -> Observations:
    """Complete an event, read its map and its images, and build its field."""
    given = event = event.anchored(Path())
    images, coronagrams = read_images(event.image)
    if coronagrams:  # From here on, the event's images are those of its flare.
        event = event.replace(image=[image.path or image.map for image in images] or None)
    seen = first_seen(images)
    track = read_track(event.cme_track, event.time or seen) if event.cme_track else None
    tracked = with_track(event, track) if track else Completed(event)
    event = tracked.event
    lookup = lookup or look_up(timed(event, seen), map_given=magnetogram is not None)
    known = complete(event, lookup, seen)
    if event.drive == "match":
        mass_to_match(known.event)  # With no speed, it raises before any work.
    remarks: list[Remark] = []
    if event.image == "auto":
        from .._images.archive import fetch_frames

        paths, remarks = fetch_frames(known.start, event.image_archive)
        images = list(map(read_image, paths))
        known = replace(known, event=known.event.replace(image=paths))
    magnetogram = load_map(known.event, magnetogram)
    known = at_time(known, magnetogram.time)
    event = known.event
    time = time_of(event, magnetogram)
    remarks += [*tracked.remarks, *known.remarks, *far_side_warnings(event, time)]
    remarks += [*about_the_direction(event, time), *_about_the_coronagrams(coronagrams, time)]

    log.info("Building the potential field")
    ambient, patch, on_the_patch = solve_ambient(magnetogram, event)
    flare = _flare_in(images, event, magnetogram, ambient, patch) if images else None
    remarks += [*on_the_patch, *(flare.remarks if flare else ())]
    # A few images show less of the ribbons than the whole flare that the catalogue's flux is of.
    fluxes: dict[Any, float | None] = {
        "option": given.reconnected_flux,
        "catalogue": event.reconnected_flux,
        "ribbons": flare.ribbons.reconnected_flux if flare else None,
    }
    flux_source = next((source for source, flux in fluxes.items() if flux), None)
    if flux_source == "ribbons":
        known = replace(known, event=event.replace(reconnected_flux=fluxes[flux_source]))
    in_order = tuple(sorted(coronagrams, key=lambda image: image.time))
    return Observations(
        known, magnetogram, ambient, patch, flare, flux_source, tuple(remarks), track, in_order
    )


def _about_the_coronagrams(images: list[Coronagram], time: datetime | None) -> Iterator[Remark]:
    for image in images:
        if time and abs(image.time - time) > _CME_LIFE:
            yield warning(
                "coronagraph_of_another_time",
                f"The image of {image.coronagraph.name} was taken "
                f"{describe_lead(image.time, time)}, so it cannot show this CME.",
            )


def _flare_in(
    images: list[Image],
    event: Event,
    magnetogram: Magnetogram,
    ambient: PotentialField,
    patch: PatchRecord | None,
) -> Flare:
    def shown_at(longitude: float) -> datetime | None:
        return patch.shown_time if patch else magnetogram.shown_at(longitude)

    log.info("Finding the flare's ribbons")
    return find_flare(images, ambient, event.time, shown_at, source_of(event, magnetogram))


def first_seen(images: list[Image]) -> datetime | None:
    """Return the last whole minute before the images of the flare itself."""
    times = sorted(image.time for image in images)
    first = next((time for time in times if times[-1] - time <= _FLARE_LIFE), None)
    return first and (first - timedelta(seconds=1)).replace(second=0, microsecond=0)
