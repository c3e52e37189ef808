"""The pixels of one image that belong to a flare, told from plage, spikes and bleeding."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tdgen import Array, angle_between

from .reader import Image, ImageError, Kind
from .view import rotated

Pixels = NDArray[np.float32]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

# A flare lies within this many degrees of its source.
REACH = 15.0
# A listed source is off by a few degrees, so brightness counts less by a Gaussian of this width.
_SOURCE_ERROR = 5.0
# Flare loops stand up to this far from the Sun's centre, in solar radii.
_CORONA = 1.1
# A smaller patch is a spike or a microflare. The area is 10 Mm², a fifth of the ribbons of a weak
# flare of class C, in R☉².
_LEAST_AREA, _LEAST_PIXELS = 10 / 696**2, 5
# More than this area of the disc, in R☉², is a dozen of the largest flares.
_MOST_AREA = 0.1
# Limb darkening is measured in so many rings of equal area.
_RINGS = 32
# Kernels are outlined at this share of their peak, and must stand this far out of the noise.
_CONTOUR, _SIGMAS = 0.3, 5.0
# The largest flares cover 3% of the surface within REACH, so this percentile there is plage.
_PLAGE = 90
# Loops are a flare's if they outshine the region by the first factor. The second is enough if they
# saturate the detector, or if they have brightened by that factor since the background.
_LOOPS, _BRIGHTENED = 10.0, 2.0
# Halos and diffraction crosses reach this share of the peak.
_SCATTERED = 0.04
# A CCD is full at over 50 times the quiet Sun. No ribbon fills it over a width of 15″, in R☉.
_DEEP, _FLOOD = 50.0, 0.015
# A frame that is narrower than this, in R☉, is mostly active region.
_CLOSE_UP = 0.3
# On a display scale of 0 to 255, a flare reaches the top tenth.
_DISPLAY_TOP = 230
# Only so many of the brightest pixels are looked up in a background.
_MOST_PIXELS = 400_000
# Features move by about this much between frames, in R☉: 2″.
_JITTER = 0.002
_ADD_A_BACKGROUND = " (a frame from before the flare would bring out a weak one)"


class NoFlareError(ImageError):
    """An image shows no flare."""


@dataclass(frozen=True, eq=False)
class Brightening:
    """The flaring pixels of an image, at their `places` (n, 3) of the image's time."""

    image: Image
    background: Image | None
    places: Array
    brightness: Array
    """Above the quiet Sun or the background, in units of the threshold, and less away from
    the source."""
    saturated: bool
    flooded: bool
    """Whether so much charge has bled that the ribbons have lost their shape."""
    cut: Mask
    """Which places border on the frame's edge, or on missing pixels."""

    @property
    def kind(self) -> Kind:
        return "kernels" if self.flooded else self.image.kind

    def part(self, kept: Mask) -> "Brightening":
        """Return the same with only some of the places."""
        places, brightness, cut = self.places[kept], self.brightness[kept], self.cut[kept]
        return replace(self, places=places, brightness=brightness, cut=cut)


def find_brightening(image: Image, background: Image | None, source: Array | None) -> Brightening:
    """Return an image's flaring pixels, near a `source` (3,) if one is given.

    Raise `NoFlareError` with the reason if there are none.
    """
    view, data = image._view, _pixels(image)
    known = np.isfinite(data)
    disc = _circle(data.shape, *view.disc) & known
    wanted = _circle(data.shape, *view.disc[:2], _CORONA * view.disc[2]) & known
    if not disc.any():
        raise NoFlareError("its field of view lies beyond the limb")
    if source is not None:
        wanted &= _circle(data.shape, *view.pixels_of(source), math.radians(REACH) / view.pixel)
        if not wanted.any():
            raise NoFlareError("the source lies outside its field of view")

    saturated, flooded, least = False, False, float(_LEAST_PIXELS)
    if image.band == "mask":
        excess, level = (wanted & (data != 0)).astype(np.float32), 1.0
        known[...] = True  # What a mask leaves out does not flare.
    else:
        sample = data[disc][:: 1 + disc.sum() // _MOST_PIXELS]
        share = 0.25 if image._contrast and max(data.shape) * view.pixel < _CLOSE_UP else 0.5
        quiet = float(np.quantile(sample[sample != 0], share)) if sample.any() else 0.0
        before = _matched(background, image, data, disc) if background else None
        background = None if before is None else background
        data[~wanted] = quiet
        if image.kind == "kernels":
            excess, least = data - quiet, 1
            level = _kernels_level(excess, sample)
        else:
            least = max(least, _LEAST_AREA / view.pixel**2)
            if saturated := _is_saturated(data, quiet, view.pixel):
                flooded = _mend_bleeding(data, quiet, view.pixel, image.kind == "ribbons")
            excess = data - quiet
            if background and before is not None:
                excess = _risen_since(background, before, image, data, quiet)
            if image._contrast and quiet > 0 and not image._grey_scale:
                level = _ribbons_level(excess, quiet, image._contrast, bool(background))
            else:
                level = _level_over_plage(image, data, excess, quiet, saturated, bool(background))

    rows, columns = _without_specks(excess >= level, least)
    if len(rows) * view.pixel**2 > _MOST_AREA:
        raise NoFlareError("too much of it is bright for that to be a flare")
    places = view.points_of(columns, rows)
    places /= np.linalg.norm(places, axis=-1, keepdims=True)
    distance = np.zeros(len(places)) if source is None else angle_between(places, source)
    brightness = excess[rows, columns] / level * np.exp(-((distance / _SOURCE_ERROR) ** 2) / 2)
    if not (near := distance <= REACH).any():
        raise NoFlareError("it has no bright patch larger than a spike")
    squares = np.lib.stride_tricks.sliding_window_view(np.pad(known, 1), (3, 3))
    cut = squares[rows, columns].sum(axis=(1, 2)) <= 6  # A whole side is missing.
    return Brightening(image, background, places, brightness, saturated, flooded, cut).part(near)


def _pixels(image: Image) -> Pixels:
    """Return a copy of the pixels, with NaN for those that are masked, and no limb darkening."""
    data = np.array(image.map.data, dtype=np.float32)
    if image.map.mask is not None:
        data[np.broadcast_to(image.map.mask, data.shape)] = np.nan
    column, row, radius = image._view.disc
    if image._contrast and not image._grey_scale and min(data.shape) > 1.9 * radius:
        rows, columns = (at.astype(np.float32) for at in np.ogrid[: data.shape[0], : data.shape[1]])
        rings = ((columns - column) ** 2 + (rows - row) ** 2) * (_RINGS / radius**2)
        rings = np.minimum(rings, _RINGS).astype(np.uint8)  # The last is beyond the limb.
        every = np.s_[:: 1 + len(data) // 512, :: 1 + len(data) // 512]
        known = np.isfinite(data[every])
        samples = [data[every][known & (rings[every] == ring)] for ring in range(_RINGS)]
        profile = np.array([np.median(sample) if len(sample) else 0 for sample in samples])
        if profile.min() > 0:
            data *= (profile[0] / np.append(profile, profile[-1])).astype(np.float32)[rings]
    return data


def _circle(
    shape: tuple[int, ...], column: Array | float, row: Array | float, radius: float
) -> Mask:
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return (columns - column) ** 2 <= radius**2 - (rows - row) ** 2


def _peak(data: Pixels) -> tuple[float, int, int]:
    """Return the highest value that a square of 3 by 3 pixels holds, and its row and column."""
    least = np.minimum(np.minimum(data[:-2], data[1:-1]), data[2:])
    least = np.minimum(np.minimum(least[:, :-2], least[:, 1:-1]), least[:, 2:])
    if not least.size:
        raise NoFlareError("it is too small to hold one")
    row, column = np.unravel_index(least.argmax(), least.shape)
    return float(least[row, column]), int(row) + 1, int(column) + 1


def _around(row: int, column: int, pixel: float) -> tuple[slice, slice]:
    """Return the square that holds the `REACH` around a pixel."""
    half = round(math.radians(REACH) / pixel)
    return np.s_[max(row - half, 0) : row + half, max(column - half, 0) : column + half]


def _is_saturated(data: Pixels, quiet: float, pixel: float) -> bool:
    """Whether the values pile up at the top, and stop there. Around a smooth peak they thin out."""
    peak, row, column = _peak(data)
    near, height = data[_around(row, column, pixel)], peak - quiet
    if not height > abs(quiet) / 2:
        return False
    below, top, above = np.histogram(near, quiet + height * np.array([0.7, 0.85, 1.15, np.inf]))[0]
    return bool(top > 1.5 * below and top > 5 * above)


def _mend_bleeding(data: Pixels, quiet: float, pixel: float, ribbons: bool) -> bool:
    """Take out the charge that saturated pixels spill along columns, and return if it is a flood.

    A streak is saturated for 15″ or more along a column or a row, is at most 6″ wide, and has
    sharp edges. A ribbon is not so straight, and fades at its edges. Streaks that have merged are
    a flood, which is wider than any ribbon.
    """
    from scipy import ndimage

    height = _peak(data)[0] - quiet
    side, length = max(round(0.003 / pixel), 2), max(round(_FLOOD / pixel), 10)
    rows, columns = np.nonzero(data > quiet + 0.85 * height)
    part = data[
        tuple(slice(max(at.min() - side, 0), at.max() + side + 1) for at in (rows, columns))
    ]
    full = part > quiet + 0.85 * height
    fading = ~full & (part > quiet + 0.15 * height)
    wide = ndimage.minimum_filter(full, max(round(_FLOOD / pixel), 3), mode="constant")
    if ribbons and height > _DEEP * quiet and wide.any() and fading.sum() < full.sum() / 2:
        part[_spilt(full, length, side)] = quiet
        return True
    if fading.sum() > 0.02 * full.sum():  # Where no edge fades, an edge tells nothing.
        for along, across in ((length, 1), (1, 2 * side + 1)), ((1, length), (2 * side + 1, 1)):
            beside = ndimage.grey_opening(part, across)
            thin = full & (beside < quiet + 0.15 * height) & ~ndimage.maximum_filter(fading, across)
            streaks = ndimage.binary_opening(thin, np.ones(along, bool))
            part[streaks] = beside[streaks]
    return False


def _spilt(full: Mask, length: int, side: int) -> Mask:
    """Return the outer thirds of the long runs in a flood, whose charge spilt both ways alike."""
    from scipy import ndimage

    runs, _ = ndimage.label(full, [[0, 1, 0]] * 3)
    spilt = np.zeros_like(full)
    for run, column in ndimage.find_objects(runs):
        if (third := (run.stop - run.start) // 3) >= length / 3:
            spilt[run.start : run.start + third, column] = True
            spilt[run.stop - third : run.stop, column] = True
    # The pixels that border on them are partly filled.
    return spilt | (ndimage.maximum_filter(spilt, (2 * side + 1, 3)) & ~full)


def _under(earlier: Image, pixels: Pixels, image: Image, rows: Indices, columns: Indices) -> Array:
    """Return an earlier frame's `pixels` at the places that a later one's show, or else NaN."""
    from scipy import ndimage

    points = rotated(image._view.points_of(columns, rows), image.time, earlier.time)
    at = earlier._view.pixels_of(points)[::-1]
    return ndimage.map_coordinates(pixels, at, order=0, cval=np.nan)


def _matched(earlier: Image, image: Image, data: Pixels, disc: Mask) -> Pixels | None:
    """Return an earlier frame's pixels at the exposure of an image's `data`, if the two overlap."""
    pixels, step = _pixels(earlier), max(round(math.sqrt(data.size / 40_000)), 1)
    rows, columns = (step * at for at in np.nonzero(disc[::step, ::step]))
    before = _under(earlier, pixels, image, rows, columns)
    if not (known := before > 0).any():
        return None
    # Most pixels have not changed, so the median ratio is that of the exposures.
    ratio = float(np.median(data[rows, columns][known] / before[known]))
    return ratio * pixels if ratio > 0 and not image._grey_scale else pixels


def _risen_since(
    earlier: Image, pixels: Pixels, image: Image, data: Pixels, quiet: float
) -> Pixels:
    """Return how much an image's brighter pixels have risen, and 0 for the others."""
    from scipy import ndimage

    floor = np.quantile(data.ravel()[::7], max(1 - _MOST_PIXELS / data.size, 0))
    rows, columns = np.nonzero(data >= floor if floor > quiet else data > quiet)
    reach = max(round(_JITTER / earlier._view.pixel), 1)
    before = _under(earlier, ndimage.maximum_filter(pixels, 2 * reach + 1), image, rows, columns)
    excess = np.zeros_like(data)
    excess[rows, columns] = np.maximum(data[rows, columns] - np.fmax(before, quiet), 0)
    return excess


def _kernels_level(excess: Pixels, sample: Pixels) -> float:
    noise = 1.4826 * float(np.median(np.abs(sample - np.median(sample))))
    peak = float(excess.max())
    if not peak > _SIGMAS * noise:
        raise NoFlareError(f"nothing in it stands {_SIGMAS:g} standard deviations out of the noise")
    return max(_CONTOUR * peak, _SIGMAS * noise)


def _ribbons_level(excess: Pixels, quiet: float, contrast: float, subtracted: bool) -> float:
    # Half of the contrast is a margin for plage, which a background takes away.
    level = (contrast - 1) * quiet / (2 if subtracted else 1)
    if np.count_nonzero(excess >= level) < _LEAST_PIXELS:
        raise NoFlareError(
            "nothing in it has brightened as ribbons do"
            if subtracted
            else f"nothing in it is {contrast:g} times as bright as the quiet Sun, as ribbons are"
            f"{_ADD_A_BACKGROUND}"
        )
    return max(level, _SCATTERED * _peak(excess)[0])


def _level_over_plage(
    image: Image, data: Pixels, excess: Pixels, quiet: float, saturated: bool, subtracted: bool
) -> float:
    """Return the excess that is halfway from the region's to the peak, on a logarithmic scale."""
    peak, row, column = _peak(excess)
    window = _around(row, column, image._view.pixel)
    if not peak > 0:
        raise NoFlareError("nothing in it is brighter than the rest")
    calm = excess[window] < peak / 2
    plage = float(np.percentile(data[window][calm], _PLAGE)) if calm.any() else quiet
    floor = max(float(np.percentile(excess[window][calm], _PLAGE)), 0) if calm.any() else 0.0
    top = float(data[row, column])

    if image._grey_scale:
        bright = top >= min(_DISPLAY_TOP, (image._contrast or math.inf) * quiet)
        if not (bright and peak > 255 - _DISPLAY_TOP):
            raise NoFlareError(
                "nothing in it has brightened to the top of its grey scale"
                if subtracted
                else "nothing in it reaches the top of its grey scale, as a flare would"
            )
        return (floor + peak) / 2
    if subtracted and top < _BRIGHTENED * (top - peak):
        raise NoFlareError("its loops have not doubled in brightness")
    if top < (_BRIGHTENED if saturated or subtracted else _LOOPS) * plage:
        raise NoFlareError(
            f"its brightest loops are only {top / plage:.1f} times as bright as the region around "
            f"them{_ADD_A_BACKGROUND}"
        )
    base = max(quiet, peak / 1000)  # No detector spans more, and the quiet Sun may be dark.
    return math.sqrt((floor + base) * (peak + base)) - base


def _without_specks(bright: Mask, least: float) -> tuple[Indices, Indices]:
    """Return the rows and columns of the patches that have at least so many pixels."""
    from scipy import ndimage

    labels, _ = ndimage.label(bright, np.ones((3, 3)))
    rows, columns = np.nonzero(bright)
    patches = labels[rows, columns]
    large = np.bincount(patches)[patches] >= least
    return rows[large], columns[large]
