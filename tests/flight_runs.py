"""BATS-R-US's flights through a wind, and the same ropes in tdgen. The benchmark uses them too."""

from dataclasses import dataclass

import numpy as np

import tdgen
from tdgen.flight import Flight
from wedge_runs import rope_in_header

END = 4.5


@dataclass(frozen=True, eq=False)
class FlightRun:
    """The `rope` in its `ambient` field, and its front's `time`, radius and place in BATS-R-US."""

    ambient: tdgen.Field
    rope: tdgen.Filament
    time: np.ndarray
    front: np.ndarray
    places: np.ndarray

    @property
    def speed(self):
        """The front's speed beyond r = 2.5, in km/s."""
        outside = self.front >= 2.5
        return np.polyfit(self.time[outside], self.front[outside], 1)[0] * 695_700

    def flight(self, **options):
        """Return the result of a flight from the same start, to the same radius."""
        return Flight(self.ambient, self.rope, to=END, **options).run()

    def differences(self, result):
        """Return the front's radius over BATS-R-US's, and the angle between them, at its moments.

        They count once that front has formed, and left the rope.
        """
        samples = [s for s in result.samples if 500 < s.time <= self.time[-1]]
        time, front, *place = np.transpose(
            [(s.time, s.front, s.longitude, s.latitude) for s in samples]
        )
        theirs = (np.interp(time, self.time, angles) for angles in self.places.T)
        angles = tdgen.angle_between(tdgen.to_cartesian(1, *place), tdgen.to_cartesian(1, *theirs))
        return front / np.interp(time, self.time, self.front), angles


def flight_run(data, name):
    path = data / "swmf" / "flight" / f"2022_{name}.txt"
    table = np.loadtxt(path)
    return FlightRun(*rope_in_header(data, path), table[:, 0], table[:, 1], table[:, 2:4])
