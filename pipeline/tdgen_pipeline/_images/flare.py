"""The flare in a set of images: which of them show it, and where it lies on the map."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import tdgen
from tdgen import Array, Doubt, Ribbons, angle_between, as_place, to_cartesian, to_spherical

from .._support.dates import as_utc, describe_span
from .._support.remarks import Remark, note, warning
from .brightening import REACH, Brightening, NoFlareError, find_brightening
from .reader import Image, ImageError, read_image
from .view import rotated

if TYPE_CHECKING:
    from sunpy.map import GenericMap

# An event's time may be the flare's peak or the CME's first sighting, so the flare can show this
# much earlier. Its arcade lasts for hours, and a region looks the same for about a day.
_EARLIEST, _LATEST, _OLDEST_BACKGROUND = timedelta(hours=1), timedelta(hours=6), timedelta(days=1)
# The least μ, at which the surface is foreshortened 2.5 times, and that of RibbonDB's 45°.
_LIMB, _OBLIQUE = 0.4, math.sqrt(0.5)
# An active region's inversion line changes within a few days.
_OLD_MAP = timedelta(days=3)


@dataclass(frozen=True, eq=False, repr=False)
class Flare:
    """What images show of a flare. `find_flare` returns one.

    Attributes
    ----------
    ribbons
        The ribbons and the inversion line between them, in the map's Carrington coordinates.
    image
        The image that shows them best.
    images
        All the images in which the flare was found. Backgrounds are not among them.
    map_time
        When the map shows the flare's longitude, for `sky_coordinates`. None if it gives no time.
    remarks
        What was assumed or left out, and each of the ribbons' doubts.
    """

    ribbons: Ribbons
    image: Image
    images: tuple[Image, ...]
    map_time: datetime | None
    remarks: tuple[Remark, ...]

    def __repr__(self) -> str:
        return f"<Flare in {self.image.name}: {self.ribbons!r}>"


def find_flare(
    images: "Iterable[Image | Path | str | GenericMap] | Image | Path | str | GenericMap",
    ambient: tdgen.Field,
    time: datetime | date | None = None,
    shown_at: Callable[[float], datetime | None] | None = None,
    source: Any = None,
) -> Flare:
    """Return the flare that images show, placed on the map of an ambient field.

    Parameters
    ----------
    images
        One or more images, as `read_image` takes or returns them. Those that show the flare are
        combined. One from before it is the background of the others in its band.
    ambient
        The map's field.
    time
        When the flare began, as a datetime in UTC or an astropy Time, or only its date. If no
        image is from before that time, the first is a background only if it shows no flare.
    shown_at
        The map's `Magnetogram.shown_at`. Without it, the Sun's differential rotation is ignored.
    source
        A Carrington longitude and latitude in degrees, or a SkyCoord. If it is given, only a flare
        within 15° of it counts.

    Raises
    ------
    ImageError
        If an image is of another time, if none shows a flare, or if that is too near the limb.
    PlacementError
        If the map has no inversion line at the flare.
    """
    one = isinstance(images, str) or hasattr(images, "wcs") or not isinstance(images, Iterable)
    given: Any = [images] if one else images
    frames = sorted(map(read_image, given), key=lambda image: image.time)
    if not frames:
        raise ImageError("no image of the flare is given")
    remarks = [remark for image in frames for remark in image.remarks]
    near = None if source is None else to_cartesian(1, *as_place(source))

    found, failures = [], []
    for image, background in _with_backgrounds(frames, time, remarks):
        try:
            found.append(_on_the_disc(image, background, near))
        except ImageError as error:
            failures.append(str(error))
    if not found:
        raise ImageError("; ".join(failures))
    remarks += [note("image_unused", f"An image is left out: {cause}.") for cause in failures]
    # Ribbons outline the site better than anything else, and loops would only blur them.
    used = [each for each in found if each.kind == "ribbons"] or found
    if left := [f"{e.image.name}{' (flooded)' * e.flooded}" for e in found if e not in used]:
        text = f"The site is taken from the ribbons alone, without {' and '.join(left)}."
        remarks.append(note("image_unused", text))

    ribbons, map_time = _ribbons_of(used, ambient, shown_at)
    site = to_cartesian(1, ribbons.longitude, ribbons.latitude)
    parts = [_at_site(each, site, map_time) for each in used]
    showing = [part for part in parts if len(part.places)]
    best = max(showing or parts, key=_fit_to_show)
    cosine = best.image._view.cosines(rotated(site, map_time, best.image.time))
    _require_on_disc(cosine, f"the flare in {best.image.name} is too near the limb")
    doubts = (
        *_about_the_images(parts, best.image, float(cosine)),
        *_about_the_map(ambient, ribbons, abs((map_time or best.image.time) - best.image.time)),
    )
    ribbons = replace(ribbons, doubts=(*ribbons.doubts, *doubts))
    for doubt in ribbons.doubts:
        remarks.append((warning if doubt.calls_for_decision else note)(doubt.code, doubt.text))
    if ribbons.reconnected_flux:
        text = (
            f"The ribbons cover {ribbons.reconnected_flux:.1e} Mx of each polarity. That is a "
            f"lower bound on the reconnected flux, as the map smooths the field and the images "
            f"may not span the flare."
        )
        remarks.append(note("ribbon_flux", text))
    if map_time is None:
        text = "The map gives no time, so the Sun's differential rotation is not allowed for."
        remarks.append(note("image_rotation_ignored", text))
    return Flare(
        ribbons, best.image, tuple(part.image for part in showing), map_time, tuple(remarks)
    )


def _with_backgrounds(
    frames: list[Image], time: datetime | date | None, remarks: list[Remark]
) -> list[tuple[Image, Image | None]]:
    """Return the images that may show the flare, each with the background of its band."""
    time = frames[-1].time.date() if time is None else time
    whole_day = isinstance(time, date) and not isinstance(time, datetime)
    start = datetime(time.year, time.month, time.day) if whole_day else as_utc(time)
    event = f"the event of {start:%Y-%m-%d}" + ("" if whole_day else f" {start:%H:%M}")

    def dated(image: Image) -> str:
        side = "before" if image.time < start else "after"
        span = describe_span(abs(image.time - start))
        return f"{image.name} was taken on {image.time:%Y-%m-%d %H:%M}, {span} {side} {event}"

    for image in frames:
        if not -_OLDEST_BACKGROUND <= image.time - start <= _LATEST + timedelta(days=whole_day):
            raise ImageError(f"{dated(image)}: check the date and time of both")

    pairs: list[tuple[Image, Image | None]] = []
    series: dict[tuple[str, str, bool], list[Image]] = {}
    for image in frames:
        series.setdefault((image.band, image.map.observatory, image._grey_scale), []).append(image)
    for (band, _, _), own in series.items():
        old = [image for image in own if image.time < start - _EARLIEST]
        recent = own[len(old) :]
        background = None
        # Masks and hard X-rays show nothing but the flare.
        if band != "mask" and own[0].kind != "kernels":
            before = [image for image in recent[:-1] if image.time <= start and not whole_day]
            later = [image for image in recent if image.time > start]
            # With no frame after the event's time, that time is late, and the first is the calmest.
            if before:
                background, recent = before[0], later or recent[1:]
            elif old:
                background = old[-1]
            elif recent[1:] and not _anywhere(recent[0], None):
                background, *recent = recent
        pairs += [(image, background) for image in recent]
        for image in own:
            if image is background and recent:
                remarks.append(note("image_background", f"{dated(image)}, and is the background."))
            elif image not in recent:
                text = f"{dated(image)}, and is not used as a background or otherwise."
                remarks.append(note("image_unused", text))
    if not pairs:
        raise ImageError(
            f"{dated(frames[-1])}, too early to show its flare: give a later image too"
        )
    return pairs


def _on_the_disc(image: Image, background: Image | None, source: Array | None) -> Brightening:
    """Return an image's flaring pixels, less those at the limb, or else say why there are none."""
    view = image._view
    if source is not None:
        side = "too near" if view.cosines(source) > 0 else "behind"
        _require_on_disc(view.cosines(source), f"the source is {side} the limb in {image.name}")
    try:
        found = find_brightening(image, background, source)
    except NoFlareError as error:
        since = f" since {background.name}" if background else ""
        if source is None:
            raise ImageError(f"{image.name} shows no flare{since}: {error}") from None
        other = _anywhere(image, background)
        hint = f" (it shows one at {_named(_brightest(other))})" if other else ""
        raise ImageError(
            f"{image.name} shows no flare{since} within {REACH:g}° of the source at Carrington "
            f"{_named(source)}: {error}{hint}"
        ) from None
    cosines = view.cosines(found.places)
    typical = float(np.quantile(cosines, 0.5, weights=found.brightness, method="inverted_cdf"))
    advice = "; if you mean another flare, give its source" if source is None else ""
    _require_on_disc(typical, f"the flare in {image.name} is too near the limb", advice)
    return found.part(cosines > _LIMB / 2)  # A flare just inside the limit keeps its far side.


def _require_on_disc(cosine: Array | float, fault: str, advice: str = "") -> None:
    if cosine < _LIMB:
        raise ImageError(
            f"{fault}: it lies {_degrees(cosine):.0f}° from the centre of the disc, and no site "
            f"can be read beyond {_degrees(_LIMB):.0f}°{advice}"
        )


def _degrees(cosine: Array | float) -> float:
    return math.degrees(math.acos(np.clip(cosine, -1, 1)))


def _named(place: Array) -> str:
    return "{1:.1f},{2:.1f}".format(*to_spherical(place))


def _anywhere(image: Image, background: Image | None) -> Brightening | None:
    """Return the flaring pixels of a whole image, if it has any."""
    try:
        return find_brightening(image, background, None)
    except NoFlareError:
        return None


def _brightest(found: Brightening) -> Array:
    """Return the flaring place that is nearest to the centre of their light."""
    middle = found.brightness @ found.places
    return found.places[(found.places @ middle).argmax()]


def _ribbons_of(
    used: list[Brightening],
    ambient: tdgen.Field,
    shown_at: Callable[[float], datetime | None] | None,
) -> tuple[Ribbons, datetime | None]:
    """Return the ribbons of all the images together, and when the map saw them."""
    kinds = {each.kind for each in used}
    kind = "loops" if "loops" in kinds else used[0].kind
    own = [each.image._view.areas(each.places) for each in used]
    brightness = [each.brightness for each in used]
    if len(kinds) > 1:  # Each image then has one vote.
        brightness = [light / (light @ area) for light, area in zip(brightness, own, strict=True)]
    # Cells of two pixels hold a few from each image.
    cell = 2 * math.sqrt(max(area.max() for area in own))

    def at(map_time: datetime | None) -> Ribbons:
        places = [rotated(each.places, each.image.time, map_time) for each in used]
        areas, light = _once_each(places, own, brightness, cell)
        return tdgen.find_ribbons(ambient, np.concatenate(places), areas, light, kind)

    # A synoptic map's time depends on the longitude, which is known only once the site is.
    shown_at = shown_at or (lambda _: None)
    guess = shown_at(float(to_spherical(_brightest(used[0]))[1]))
    ribbons = at(guess)
    map_time = shown_at(ribbons.longitude)
    if guess and map_time and abs(map_time - guess) > timedelta(hours=6):
        return at(map_time), map_time
    return ribbons, guess


def _once_each(
    places: list[Array], areas: list[Array], brightness: list[Array], cell: float
) -> tuple[Array, Array]:
    """Return areas and brightnesses such that a place counts once, with the light of all images."""
    image = np.repeat(np.arange(len(areas)), [len(area) for area in areas])
    area, light = np.concatenate(areas), np.concatenate(brightness)
    _, cells = np.unique(np.floor(np.concatenate(places) / cell), axis=0, return_inverse=True)
    covered = np.zeros((cells.max() + 1, len(areas)))
    np.add.at(covered, (cells, image), area)
    share = (covered.max(axis=1) / covered.sum(axis=1))[cells]
    return area * share, light / share


def _at_site(found: Brightening, site: Array, map_time: datetime | None) -> Brightening:
    """Return the part of an image's flare that lies around the site."""
    there = rotated(site, map_time, found.image.time)
    return found.part(angle_between(found.places, there) < REACH / 2)


def _fit_to_show(found: Brightening) -> tuple[bool, bool, float]:
    """Rank a picture above a mask or kernels, a sound one above a saturated one, then by area."""
    picture = found.image.band != "mask" and found.image.kind != "kernels"
    return picture, not found.saturated, found.image._view.areas(found.places).sum()


def _is_surely_a_flare(found: Brightening) -> bool:
    """Whether no active region could look like this. A picture may be scaled to its plage."""
    image = found.image
    if found.background or image.kind == "kernels":
        return True
    return image.kind == "ribbons" and (found.saturated or not image._grey_scale)


def _about_the_map(ambient: tdgen.Field, ribbons: Ribbons, age: timedelta) -> Iterator[Doubt]:
    if age > _OLD_MAP:
        yield Doubt(
            "site_old_map",
            "fair",
            f"The map saw the region {describe_span(age)} from the image's time, so its inversion "
            f"line may have changed.",
        )
    order = ambient.harmonics.order if isinstance(ambient, tdgen.PotentialField) else math.inf
    if order * ribbons.length < 360:
        yield Doubt(
            "site_low_order",
            "fair",
            f"The line is shorter than the field's finest wave at order {order}, so its direction "
            f"is that of a larger pattern. A higher --order or a --patch may turn it.",
        )


def _about_the_images(parts: list[Brightening], best: Image, cosine: float) -> Iterator[Doubt]:
    """Yield the doubts about the images' `parts` at the site, which the `best` sees at μ."""
    if cosine < _OBLIQUE:
        yield Doubt(
            "site_foreshortened",
            "fair" if cosine >= 0.5 else "poor",
            f"The flare lies {_degrees(cosine):.0f}° from the centre of the disc, so it is "
            f"foreshortened {1 / cosine:.1f} times, and high loops appear nearer to the limb.",
        )
    if others := [part.image.name for part in parts if not len(part.places)]:
        yield Doubt(
            "site_images_disagree",
            "poor",
            f"The site is that of {best.name}, but the flare lies elsewhere in "
            f"{' and '.join(others)}. Give the source of the one that you mean.",
        )
    showing = [part for part in parts if len(part.places)]
    if any(each.flooded for each in showing):
        yield Doubt(
            "site_flooded",
            "poor",
            "So much charge has bled from saturated pixels that the ribbons have lost their shape, "
            "so they give no helicity and no flux. Add a frame from earlier in the flare's rise.",
        )
    elif all(each.saturated and not each.image._grey_scale for each in showing):
        yield Doubt(
            "site_saturated",
            "fair",
            "The flare saturates the detector, so it may look larger than it is.",
        )
    if all(each.cut.any() for each in showing):
        yield Doubt(
            "site_cut_off",
            "fair",
            "The flare reaches the frame's edge or its missing pixels, so the site may be longer.",
        )
    if not any(map(_is_surely_a_flare, showing)):
        yield Doubt(
            "site_no_background",
            "fair" if any(each.saturated for each in showing) else "poor",
            "With no frame from before the flare, it cannot be told for sure from what was bright "
            "already.",
        )
