"""CMEs whose density is a formula, in Saito's corona."""

from dataclasses import dataclass

import numpy as np
from astropy import constants

import tdgen

PROTON = constants.m_p.si.value
RADIUS = constants.R_sun.si.value


def saito(points):
    """Electrons per m³."""
    r = np.sqrt(np.einsum("...i,...i", points, points))
    return 1.36e12 * r**-2.14 + 1.68e14 * r**-6.13


@dataclass
class Ball:
    """A uniform ball of `grams` of hydrogen, which spans a cone. Its front has the `speed`."""

    time: float
    longitude: float = 90.0
    latitude: float = 0.0
    half_angle: float = 20.0
    speed: float = 800.0
    grams: float = 1e16

    @property
    def reach(self):
        return 1 + self.speed * 1e3 * self.time / RADIUS

    def undisturbed(self, points):
        return PROTON * saito(points)

    def density(self, points):
        sine = np.sin(np.radians(self.half_angle))
        distance = self.reach / (1 + sine)
        offset = points - tdgen.to_cartesian(distance, self.longitude, self.latitude)
        inside = np.einsum("...i,...i", offset, offset) < (distance * sine) ** 2
        volume = 4 / 3 * np.pi * (distance * sine * RADIUS) ** 3
        return self.undisturbed(points) + inside * (1e-3 * self.grams / volume)


def flying_ball(to=7.0, count=12, **ball):
    last = (to - 1) * RADIUS / (1e3 * ball.get("speed", Ball.speed))
    return [Ball(time, **ball) for time in np.linspace(0, last, count)]
