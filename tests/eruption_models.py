"""CMEs in closed form, which stand in for flights when the search for a match is tested."""

import math
import zlib
from dataclasses import dataclass

COARSE, FINE = 32, 64


@dataclass(frozen=True)
class Model:
    """A rope that escapes past a threshold, by a law that is not the one that guides the search.

    A coarse grid has a higher threshold and a lower speed. `least` is the speed at the threshold,
    `seen` the share of the rope's mass that a coronagraph finds, and `noise` a share of the speed.
    """

    energy: float = 2e32
    threshold: float = 1.2
    efficiency: float = 1.0
    swept: float = 3e15
    seen: float = 0.6
    least: float = 0.0
    noise: float = 0.0
    offset: float = 0.25

    def __call__(self, drive, rope_mass, cells):
        coarseness = FINE / cells - 1
        threshold = self.threshold * (1 + self.offset * coarseness / 3)
        spare = self.efficiency * self.energy * (drive**2 - threshold**2) - 1e15 * rope_mass
        if spare <= 0:
            return None
        speed = self.least + 900 * (spare / (rope_mass + 2 * self.swept) / 4e15) ** 0.45
        jitter = zlib.crc32(repr((drive, rope_mass, cells)).encode()) / 2**31 - 1
        speed *= math.exp(self.noise * jitter - self.offset * coarseness)
        return speed, self.seen * rope_mass + self.swept * (speed / 1000) ** 0.3
