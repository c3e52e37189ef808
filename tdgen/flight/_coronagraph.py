"""A CME as a coronagraph shows it, and as the CDAW catalogue measures it.

Images are made on a polar grid in the plane of the sky. Like a flight's grid, it is finest near the
Sun, so one small image serves every field of view.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Protocol

import numpy as np

from .._core.arrays import Array, Indices, Mask, repr_of, short_repr
from .._core.constants import PROTON_MASS, SOLAR_RADIUS, SPEED_UNIT
from .._core.errors import TdgenError
from .._core.units import LENGTH, as_integer, convert_fields, require
from ._white_light import (
    Brightness,
    Observer,
    electron_brightness,
    impact_distance,
    thomson_brightness,
)

# The CME is where the total brightness exceeds the undisturbed corona's by this share.
_CONTRAST = 0.05
# Its front is where that share is a quarter of the image's greatest, but no more than this. A faint
# wave ahead of it, or a streamer that slowly brightens, is then not taken for the front.
_FRONT_CONTRAST = 0.25
# CDAW's grams for each electron, which allow for 10% of helium.
_MASS_PER_ELECTRON = 1.974e-24
# The polar grid's position angles, and the steps of its heights' logarithms.
_ANGLES = np.arange(0.0, 360.0, 2.0)
_HEIGHT_STEP = 0.025
# The front is tracked at this many heights for each of the grid's.
_TRACKING = 5
# The steps along a line of sight: through a CME, and through the smooth corona before it.
_STEP, _SMOOTH_STEP = 0.04, 0.1
# The front's nose is the part that is within this share of its greatest height.
_NOSE = 0.05


class CloudLike(Protocol):
    """Hydrogen plasma at a `time`, in kg/m³, which is undisturbed beyond the radius `reach`."""

    @property
    def time(self) -> float: ...
    @property
    def reach(self) -> float: ...
    def density(self, points: Array) -> Array: ...
    def undisturbed(self, points: Array) -> Array: ...


@dataclass(frozen=True)
class Coronagraph:
    """A field of view, from the occulter's edge at `inner` to `outer`, in solar radii."""

    name: str
    inner: float
    outer: float

    def __post_init__(self) -> None:
        convert_fields(self, inner=LENGTH, outer=LENGTH)
        if not 1 < self.inner < self.outer < math.inf:
            raise TdgenError(
                "a field of view must reach outward from above 1 solar radius, "
                f"not from {self.inner:g} to {self.outer:g}"
            )


# The fields of view of C2, C3 and COR2, by those names.
CORONAGRAPHS: Mapping[str, Coronagraph] = MappingProxyType(
    {
        "C2": Coronagraph("LASCO C2", 2.0, 6.0),
        "C3": Coronagraph("LASCO C3", 3.7, 32.0),
        "COR2": Coronagraph("SECCHI COR2", 2.0, 15.0),
    }
)
# CDAW follows a CME through both of LASCO's fields.
_LASCO = Coronagraph("LASCO C2 and C3", CORONAGRAPHS["C2"].inner, CORONAGRAPHS["C3"].outer)


@dataclass(frozen=True, eq=False)
class SkyImage:
    """The white light at a `time` in seconds, on a grid [height, position angle].

    It is the sum of the `undisturbed` corona's brightness and the `excess` over that.
    """

    time: float
    heights: Array
    position_angles: Array
    undisturbed: Brightness
    excess: Brightness

    def __repr__(self) -> str:
        return repr_of(self, time=self.time, heights=self.heights)

    def frame(self, coronagraph: Coronagraph, pixels: int = 256) -> Brightness:
        """Return a coronagraph's square frame [row, column], with NaN outside its field of view.

        Rows run to the north and columns to the west. The frame's edges touch the field's.
        """
        from scipy.ndimage import map_coordinates

        pixels = as_integer(pixels, "the number of pixels", least=2)
        require(coronagraph, Coronagraph, "the coronagraph")
        centres = coronagraph.outer * ((2 * np.arange(pixels) + 1) / pixels - 1)
        west, north = np.meshgrid(centres, centres)
        height = np.hypot(west, north)
        seen = (height >= max(coronagraph.inner, self.heights[0])) & (
            height <= min(coronagraph.outer, self.heights[-1])
        )
        rows = np.interp(np.log(height[seen]), np.log(self.heights), np.arange(self.heights.size))
        turns = np.arctan2(-west[seen], north[seen]) / (2 * math.pi)

        def sampled(values: Array) -> Array:
            where = rows, turns * self.position_angles.size
            return map_coordinates(values, where, order=1, mode="grid-wrap")

        # The corona fades steeply with height, so that is taken out before interpolating.
        fading = self.undisturbed.total.mean(axis=1, keepdims=True) + np.finfo(float).tiny
        frames = np.full((2, pixels, pixels), np.nan)
        for frame, values in zip(frames, np.add(self.undisturbed, self.excess), strict=True):
            frame[seen] = sampled(values / fading)
        return Brightness(*frames * _faded(height, self.heights, fading[:, 0]))


@dataclass(frozen=True)
class SkyMeasures:
    """A CME in the plane of the sky, in the terms of the CDAW catalogue.

    `heights` are those of the front at the `times`, in solar radii and seconds. They are taken at
    the `measured_angle`, the position angle at which the front has come furthest. `speed` is the
    slope of a straight line through them, in km/s. `width` is the full angle that the CME spans,
    360° for a halo, and `position_angle` is the middle of that span, or None for a halo.

    `mass`, in grams, is that of the excess brightness in the span, from the occulter to the front,
    if all of it lay in the plane of the sky. It grows until all of the CME has left the occulter,
    so it holds for the `mass_height` alone.
    """

    times: tuple[float, ...]
    heights: tuple[float, ...]
    speed: float
    measured_angle: float
    position_angle: float | None
    width: float
    mass: float

    __repr__ = short_repr

    @property
    def mass_height(self) -> float:
        """The front's height in the image that gave the mass and the angles: the last."""
        return self.heights[-1]

    @property
    def kinetic_energy(self) -> float:
        """Half the mass times the square of the speed, in erg."""
        return self.mass * (1e5 * self.speed) ** 2 / 2


def sky_images(
    clouds: Iterable[CloudLike], observer: Observer, coronagraph: Coronagraph = _LASCO
) -> Iterator[SkyImage]:
    """Yield the image of each of a flight's clouds, by default from 2 to 32 solar radii.

    A cloud is anything with the `time`, `reach`, `density` and `undisturbed` of a flight's `Cloud`.
    Each one's excess is added to the first one's undisturbed corona, so a corona that has not
    settled shows none of its own change.
    """
    heights, undisturbed = _heights(coronagraph, _HEIGHT_STEP), None
    for cloud in clouds:
        undisturbed = undisturbed or _undisturbed(cloud, observer, heights, _ANGLES)
        excess = _excess(cloud, observer, heights, _ANGLES)
        yield SkyImage(cloud.time, heights, _ANGLES, undisturbed, excess)


def measure_in_sky(
    clouds: Sequence[CloudLike], observer: Observer, coronagraph: Coronagraph = _LASCO
) -> SkyMeasures | None:
    """Measure the CME in a flight's clouds, as CDAW would in their images.

    The CME is where an image is 5% brighter than the undisturbed corona, and its front where that
    falls to 25%, or less for a faint CME. The default field of view is that of LASCO C2 and C3
    together. The result is None unless the front is in it in two images or more, as a narrow CME
    that heads for the observer may never be. A wave can be as bright as a CME, so ask the flight
    whether the rope escaped.
    """
    require(observer, Observer, "the observer")
    require(coronagraph, Coronagraph, "the coronagraph")
    clouds = sorted(clouds, key=lambda cloud: cloud.time)
    for last in range(len(clouds) - 1, 0, -1):
        view = _as_far_as(clouds[last], observer, coronagraph)
        (image,) = sky_images([clouds[last]], observer, view)
        contrast = image.excess.total / image.undisturbed.total
        level = float(np.clip(contrast.max() / 4, _CONTRAST, _FRONT_CONTRAST))
        fronts = _fronts(image.heights, contrast - level)
        if fronts.max() < coronagraph.outer:
            break
    else:
        return None
    if not fronts.any():
        return None
    nose = _around(fronts > (1 - _NOSE) * fronts.max(), int(fronts.argmax()))
    measured_angle = _middle(nose, fronts[nose] - (1 - _NOSE) * fronts.max())
    track = list(_track(clouds[last::-1], observer, coronagraph, measured_angle, level))
    if len({time for time, _ in track}) < 2:
        return None
    times, heights = zip(*reversed(track), strict=True)
    behind = image.heights <= fronts.max()
    span = _around((contrast[behind] > _CONTRAST).any(axis=0), int(fronts.argmax()))
    return SkyMeasures(
        times,
        heights,
        speed=float(np.polyfit(times, heights, 1)[0] * SPEED_UNIT),
        measured_angle=measured_angle,
        position_angle=None if span.size == _ANGLES.size else _middle(span),
        width=360 * span.size / _ANGLES.size,
        mass=float(_masses(image, observer)[:, span][behind].sum()),
    )


def _heights(coronagraph: Coronagraph, step: float) -> Array:
    require(coronagraph, Coronagraph, "the coronagraph")
    steps = math.ceil(math.log(coronagraph.outer / coronagraph.inner) / step)
    return np.geomspace(coronagraph.inner, coronagraph.outer, steps + 1)


def _as_far_as(cloud: CloudLike, observer: Observer, coronagraph: Coronagraph) -> Coronagraph:
    """Cut a field of view down to the part in which a cloud can show."""
    limb = observer.distance * math.tan(math.asin(min(cloud.reach / observer.distance, 1)))
    return replace(coronagraph, outer=min(coronagraph.outer, 1.1 * max(limb, coronagraph.inner)))


def _faded(height: Array, heights: Array, values: Array) -> Array:
    """Interpolate values as a power law in the height."""
    return np.exp(np.interp(np.log(np.maximum(height, 1)), np.log(heights), np.log(values)))


def _undisturbed(cloud: CloudLike, observer: Observer, heights: Array, angles: Array) -> Brightness:
    def electrons(points: Array) -> Array:
        return cloud.undisturbed(points) / PROTON_MASS

    return thomson_brightness(electrons, observer, heights, angles, step=_SMOOTH_STEP)


def _excess(cloud: CloudLike, observer: Observer, heights: Array, angles: Array) -> Brightness:
    def electrons(points: Array) -> Array:
        return (cloud.density(points) - cloud.undisturbed(points)) / PROTON_MASS

    return thomson_brightness(electrons, observer, heights, angles, cloud.reach, _STEP)


def _fronts(heights: Array, surplus: Array) -> Array:
    """Return at each position angle the greatest height of a positive `surplus`, or else 0."""
    fronts = np.zeros(surplus.shape[1])
    for column in np.flatnonzero((surplus > 0).any(axis=0)):
        row = np.flatnonzero(surplus[:, column] > 0)[-1]
        fronts[column] = np.interp(0, -surplus[row : row + 2, column], heights[row : row + 2])
    return fronts


def _track(
    clouds: Sequence[CloudLike],
    observer: Observer,
    coronagraph: Coronagraph,
    angle: float,
    level: float,
) -> Iterator[tuple[float, float]]:
    """Follow the front at a position angle back in time, until it is behind the occulter."""
    heights = _heights(_as_far_as(clouds[0], observer, coronagraph), _HEIGHT_STEP / _TRACKING)
    angles = np.array([angle])
    undisturbed = _undisturbed(clouds[0], observer, heights, angles).total
    for cloud in clouds:
        contrast = _excess(cloud, observer, heights, angles).total / undisturbed
        (front,) = _fronts(heights, contrast - level)
        if not front:
            return
        if front < coronagraph.outer:
            yield float(cloud.time), float(front)


def _around(chosen: Mask, start: int) -> Indices:
    """Return the unbroken run of chosen position angles that holds the one at `start`."""
    order = np.roll(np.arange(chosen.size), -start)
    gaps = np.flatnonzero(~chosen[order])
    return np.concatenate([order[gaps[-1] + 1 :], order[: gaps[0]]]) if gaps.size else order


def _middle(run: Indices, weights: Array | float = 1.0) -> float:
    """Return the mean direction of some of the grid's position angles."""
    mean = np.sum(weights * np.exp(1j * np.radians(_ANGLES[run])))
    return round(float(np.angle(mean, deg=True)), 6) % 360


def _masses(image: SkyImage, observer: Observer) -> Array:
    """Return the grams at each point of an image, if they lie in the plane of the sky."""
    heights = image.heights
    widths = np.gradient(heights)
    widths[[0, -1]] /= 2
    areas = 2 * math.pi / image.position_angles.size * heights * widths * SOLAR_RADIUS**2
    one = electron_brightness(heights, impact_distance(heights, observer)).total
    return image.excess.total * (_MASS_PER_ELECTRON * areas / one)[:, None]
