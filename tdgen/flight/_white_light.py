"""White light: the sunlight that the corona's electrons scatter towards an observer.

The plane of the sky passes through the Sun's centre, at a right angle to the observer. A line of
sight is named by where it crosses that plane: a height from the centre, and a position angle,
anticlockwise from solar north. Brightness is in units of the mean brightness of the solar disc.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, short_repr
from .._core.constants import SOLAR_RADIUS
from .._core.coordinates import as_place, local_frame
from .._core.errors import TdgenError
from .._core.units import ANGLE, LENGTH, NUMBER, as_array, as_number, convert_fields, require

Density: TypeAlias = Callable[[Array], Array]

_ELECTRON_RADIUS = 2.8179403205e-15  # m
_LIMB_DARKENING = 0.63  # At 550 nm.
_ASTRONOMICAL_UNIT = 215.032  # R☉
# A density is asked for about this many points at a time, which then stay in the cache.
_POINTS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Observer:
    """A place from which the Sun is seen, with solar north up.

    `longitude` and `latitude` are Carrington's, in degrees. `distance` is from the Sun's centre in
    solar radii, and 1 au by default.
    """

    longitude: float
    latitude: float
    distance: float = _ASTRONOMICAL_UNIT

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, longitude=ANGLE, latitude=ANGLE, distance=LENGTH)
        as_place((self.longitude, self.latitude))
        if not 1 < self.distance < math.inf:
            raise TdgenError(f"an observer must be outside the Sun, not at r = {self.distance:g}")


class Brightness(NamedTuple):
    """The `total` and the `polarized` brightness, in units of the solar disc's mean brightness."""

    total: Array
    polarized: Array


def thomson_brightness(
    density: Density,
    observer: Observer,
    heights: ArrayLike,
    position_angles: ArrayLike,
    reach: float | None = None,
    step: float = 0.02,
) -> Brightness:
    """Return the brightness of a corona, as arrays [height, position angle].

    Parameters
    ----------
    density
        A callable from Carrington points (…, 3) to electrons per m³ (…).
    observer
        Where the lines of sight meet.
    heights, position_angles
        Where they cross the plane of the sky: in solar radii from the Sun's centre, and in degrees
        anticlockwise from solar north, so that east is 90°.
    reach
        The radius beyond which there are no electrons. None count beyond the observer's distance.
    step
        The spacing of the points along a line of sight, over their distance from the Sun's centre.

    Examples
    --------
    Saito's equatorial corona, at a height of 5 solar radii:

    >>> def saito(points):
    ...     r = np.linalg.norm(points, axis=-1)
    ...     return 1.36e12 * r**-2.14 + 1.68e14 * r**-6.13
    >>> total, polarized = thomson_brightness(saito, Observer(0, 0), 5, 90)
    >>> f"{total:.2e}, {polarized:.2e}"
    '1.61e-10, 9.89e-11'
    """
    require(observer, Observer, "the observer")
    heights = as_array(heights, LENGTH, "the heights")
    angles = np.radians(as_array(position_angles, ANGLE, "the position angles"))
    reach = math.inf if reach is None else as_number(reach, LENGTH, "the reach")
    if not 0 < (step := as_number(step, NUMBER, "the step")) <= 1:
        raise TdgenError(f"the step along a line of sight must be from 0 to 1, not {step:g}")
    impact = impact_distance(heights.ravel(), observer)
    if not np.all(impact > 1):
        raise TdgenError("a line of sight must pass the Sun's limb, at a finite height above 1")

    # A point lies impact × sinh(σ) nearer than its line's closest approach, and σ takes even steps.
    widest = np.arccosh(np.maximum(min(reach, observer.distance) / impact, 1))
    counts = 2 * np.rint(widest / step).astype(int)
    line = np.repeat(np.arange(impact.size), counts)
    sigma = step * (np.arange(line.size) + 0.5 - (np.cumsum(counts) - counts / 2)[line])
    closest = impact[line]
    radius, along = closest * np.cosh(sigma), closest * np.sinh(sigma)
    weights = np.array(electron_brightness(radius, closest)) * (radius * step * SOLAR_RADIUS)

    sine = closest / observer.distance  # Of the elongation.
    cosine = np.sqrt(1 - sine**2)
    local = np.stack([closest * cosine - along * sine, closest * sine + along * cosine], axis=-1)
    west, north, up = local_frame(observer.longitude, observer.latitude)
    outward = np.outer(np.cos(angles), north) - np.outer(np.sin(angles), west)
    axes = np.stack([outward.ravel(), np.tile(up, angles.size)])

    light = np.zeros((2, impact.size, angles.size))
    chunk = max(_POINTS_AT_ONCE // max(angles.size, 1), 1)
    for start in range(0, line.size, chunk):
        part = slice(start, start + chunk)
        points = (local[part] @ axes).reshape(len(local[part]), angles.size, 3)
        electrons = as_array(density(points), "m-3", "the electrons' density")
        if electrons.shape != points.shape[:-1] or not np.isfinite(electrons).all():
            raise TdgenError("a density must give one finite number for each of the points (…, 3)")
        lines, firsts = np.unique(line[part], return_index=True)
        light[:, lines] += np.add.reduceat(weights[:, part, None] * electrons, firsts, axis=1)
    return Brightness(*light.reshape(2, *heights.shape, *angles.shape))


def impact_distance(heights: Array, observer: Observer) -> Array:
    """Return how near to the Sun's centre the lines of sight at these heights pass."""
    return observer.distance * np.sin(np.arctan(heights / observer.distance))


def electron_brightness(radius: Array, impact: Array) -> Brightness:
    """Return the brightness, times m², of one electron at a `radius` on a line of sight.

    A, B, C and D are van de Hulst's integrals over the limb-darkened disc (Billings 1966).
    """
    sine = 1 / radius  # Of half the angle that the Sun subtends.
    square = sine**2
    cosine = np.sqrt(1 - square)
    g = (1 - square) / sine * np.arctanh(sine)
    a = cosine * square
    b = -(1 - 3 * square - g * (1 + 3 * square)) / 8
    c = 4 / 3 - cosine - cosine**3 / 3
    d = (5 + square - g * (5 - square)) / 8
    u = _LIMB_DARKENING
    scale = math.pi / 2 * _ELECTRON_RADIUS**2 / (1 - u / 3)
    tangential = scale * ((1 - u) * c + u * d)
    polarized = scale * ((1 - u) * a + u * b) * (impact / radius) ** 2
    return Brightness(2 * tangential - polarized, polarized)
