"""The search for the drive and the plasma at which a rope's CME has a given speed and mass.

Flights are dear, so each step leans on the CME's energy budget. To lift a mass M and send it off at
the speed v takes ½M(v² + V_G²), which grows nearly in a straight line with the rope's energy, and
so with the square of its drive. The search takes secant steps along this line, inside the drives
that were seen to be too slow and too fast. The budget only guides it: every result is that of a
flight, or is interpolated from flights.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import short_repr
from .._core.constants import ESCAPE_SPEED
from .._core.errors import TdgenError
from .._core.units import ENERGY, NUMBER, SPEED, as_integer, as_number, convert_fields

_LEAST_DRIVE, _GREATEST_DRIVE = 0.5, 4.0
# Before any flight, a rope is taken to escape from this drive.
_THRESHOLD = 1.15
# M is the corona that is swept up, in grams, times a power of 1 + the rope's mass over that. The
# power is under 1, as much of a heavy rope drains down its legs.
_SWEPT_UP, _CARRIED = 1e16, 0.7
# A CME is matched within these factors in speed and in mass, by which two observers differ.
_SPEED_MATCHED, _MASS_MATCHED = 1.15, 2.0
# Beyond these shares of the CME's mass, the rope's own makes no difference to it, or is not seen.
_LIGHTEST, _HEAVIEST = 0.1, 20.0
# Drives within this factor of each other are one, for any other code.
_SAME_DRIVE = 1.01
_DIGITS = 3
_CM_IN_KM = 1e5


@dataclass(frozen=True)
class Attempt:
    """One flight of a search: a rope's `drive` and its `rope_mass` in grams, on a grid of `cells`.

    Its CME has the `speed` in km/s and the `mass` in grams. Both are None if there was no CME.
    """

    drive: float
    rope_mass: float
    cells: int
    speed: float | None = None
    mass: float | None = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, drive=NUMBER, rope_mass="g", speed=SPEED, mass="g")
        as_integer(self.cells, "the cells", least=1)

    def matches(self, speed: float, mass: float) -> bool:
        """Tell whether the CME is within 15% of a speed, and a factor of 2 of a mass."""
        speed, mass = _positive(speed, SPEED, "speed"), _positive(mass, "g", "mass")
        near = abs((self.speed or 0) / speed - 1) <= _SPEED_MATCHED - 1
        return near and _apart(self.mass, mass) <= math.log(_MASS_MATCHED)

    def misfit(self, speed: float, mass: float) -> float:
        """Return how far the CME is from a speed and a mass. It is under 1 just if it `matches`."""
        speed, mass = _positive(speed, SPEED, "speed"), _positive(mass, "g", "mass")
        distance = math.hypot(
            _apart(self.speed, speed) / math.log(_SPEED_MATCHED),
            min(_apart(self.mass, mass) / math.log(_MASS_MATCHED), 10),
        )
        return distance / 2 if self.matches(speed, mass) else 1 + distance


@dataclass(frozen=True)
class _Goal:
    """A speed and perhaps a mass to reach, with a rope whose grams at drive 1 lie in `masses`."""

    speed: float
    mass: float | None
    masses: tuple[float, float]
    cells: int
    mass_tolerance: float = 0.0

    def distance(self, attempt: Attempt) -> float:
        if self.mass:
            return attempt.misfit(self.speed, self.mass)
        rope_mass = self.allowed(attempt.rope_mass, attempt.drive)
        return _apart(attempt.speed, self.speed) + _inertias_apart(attempt.rope_mass, rope_mass)

    def allowed(self, rope_mass: float, drive: float) -> float:
        """Return the nearest mass that the rope may have at a drive."""
        if self.mass:
            rope_mass = min(max(rope_mass, _LIGHTEST * self.mass), _HEAVIEST * self.mass)
        least, most = (drive**2 * mass for mass in self.masses)
        return min(max(rope_mass, least), most)


class Matcher:
    """The flights of one rope, and the searches that choose them. Each learns from all before it.

    Parameters
    ----------
    fly
        Takes a drive, the rope's mass in grams and a number of cells, and returns the speed in km/s
        and the mass in grams of the CME, as they were observed. It returns None if there is none.
        The same answers always lead to the same questions, so a search resumes if `fly` remembers.
    energy
        The rope's free energy at drive 1, in erg.
    masses
        The least and the greatest mass that its plasma can give it at drive 1, in grams.

    Examples
    --------
    >>> def fly(drive, rope_mass, cells):
    ...     spare = 2e22 * (drive**2 - 1.5) / (rope_mass + 3e15)
    ...     return (spare**0.5, rope_mass + 3e15) if spare > 0 else None
    >>> best = Matcher(fly, energy=1e32, masses=(1e13, 1e18)).match(1200, 2e16, cells=48)
    >>> best.matches(1200, 2e16), round(best.drive, 1)
    (True, 1.8)
    """

    def __init__(
        self,
        fly: Callable[[float, float, int], tuple[float, float] | None],
        energy: float,
        masses: tuple[float, float],
    ) -> None:
        self._fly, self._energy = fly, _positive(energy, ENERGY, "energy")
        least, most = (as_number(mass, "g", "a rope's mass") for mass in masses)
        if not 0 <= least <= most < math.inf:
            raise TdgenError(f"the masses must rise from 0 or more, not be {least:g} and {most:g}")
        self._masses = least, most
        self._attempts: list[Attempt] = []

    @property
    def attempts(self) -> tuple[Attempt, ...]:
        """All the flights so far, in their order."""
        return tuple(self._attempts)

    def match(
        self,
        speed: float,
        mass: float,
        cells: int,
        *,
        flights: int = 8,
        tolerance: float = 0.05,
        mass_tolerance: float = 0.25,
    ) -> Attempt:
        """Return the flight on a grid that is nearest to a `speed` in km/s and a `mass` in grams.

        The search ends when the speed is within the share `tolerance` and the mass within a factor
        of 1 + `mass_tolerance`, or after so many `flights`. If no drive from 0.5 to 4 gives the
        speed, the mass gives way. If no plasma gives the mass, the speed does, by up to a tenth.
        """
        speed, mass = _positive(speed, SPEED, "speed"), _positive(mass, "g", "mass")
        cells = as_integer(cells, "the cells", least=1)
        within = _positive(mass_tolerance, NUMBER, "mass's tolerance")
        goal = _Goal(speed, mass, self._masses, cells, within)
        last = len(self._attempts) + as_integer(flights, "the flights", least=1)
        if not self._seek(goal, last, as_number(tolerance, NUMBER, "the tolerance")):
            self._trade(goal, last)
        elif 1 < _apart((best := self._nearest(goal)).mass, mass) / math.log(_MASS_MATCHED) < 1.3:
            # A slower CME sweeps up less, which may be enough where the rope's mass is not.
            share = 0.9 if (best.mass or 0) > mass else 1.1
            self._seek(replace(goal, speed=share * speed), last, tolerance=0.04)
        return self._nearest(goal)

    def drive_for(
        self, speed: float, like: Attempt, cells: int, *, flights: int = 2, tolerance: float = 0.1
    ) -> float | None:
        """Return the drive that gives a `speed` in km/s on a grid, or None if none was found.

        The rope keeps the β and the temperature that it had in the flight `like`, so its mass goes
        as the square of the drive. The answer is interpolated, once one of up to so many further
        `flights` has come within the share `tolerance` of the speed.
        """
        mass, cells = like.rope_mass / like.drive**2, as_integer(cells, "the cells", least=1)
        goal = _Goal(_positive(speed, SPEED, "speed"), None, (mass, mass), cells)
        last = len(self._attempts) + as_integer(flights, "the flights", least=0)
        self._seek(goal, last, as_number(tolerance, NUMBER, "the tolerance"))
        if not (anchor := self._anchor(goal)):
            return None
        drive = self._along_the_line(goal, anchor, anchor.rope_mass)
        slow, fast = self._bounds(goal, anchor.rope_mass)
        if slow and fast and slow.speed and fast.speed and not slow.drive < drive < fast.drive:
            share = (goal.speed - slow.speed) / (fast.speed - slow.speed)
            return round(slow.drive + share * (fast.drive - slow.drive), _DIGITS)
        held = slow and not slow.speed and drive <= slow.drive
        return drive if _LEAST_DRIVE < drive < _GREATEST_DRIVE and not held else None

    def _seek(self, goal: _Goal, last: int, tolerance: float) -> bool:
        """Fly until the goal is met or the flights are spent. Return False if no drive will do."""
        anchor = self._anchor(goal)
        while len(self._attempts) < last:
            rope_mass = self._rope_mass(goal, anchor)
            if anchor and anchor.cells == goal.cells and anchor.speed:
                change = _apart(goal.allowed(rope_mass, anchor.drive), anchor.rope_mass)
                if abs(anchor.speed / goal.speed - 1) <= tolerance and change < 0.05:
                    break
            drive = self._drive(goal, anchor, rope_mass)
            attempt = drive and self._try(drive, goal.allowed(rope_mass, drive), goal.cells)
            if not attempt:
                return False
            anchor = attempt if attempt.speed else anchor
        return True

    def _trade(self, goal: _Goal, last: int) -> None:
        """Bring the speed just within a match by the rope's mass, at the nearest flight's drive."""
        attempt: Attempt | None = self._nearest(goal)
        while attempt and len(self._attempts) < last:
            rope_mass = 0.0
            if attempt.speed:
                if abs(attempt.speed / goal.speed - 1) <= _SPEED_MATCHED - 1:
                    return
                speed = goal.speed * (1.08 if attempt.speed > goal.speed else 0.92)
                inertia = self._spent(attempt.speed, attempt.rope_mass) / self._spent(speed, 0)
                rope_mass = _SWEPT_UP * (inertia ** (1 / _CARRIED) - 1)
            elif any(other.speed for other in self._on(goal.cells)):
                return
            attempt = self._try(attempt.drive, goal.allowed(rope_mass, attempt.drive), goal.cells)

    def _try(self, drive: float, rope_mass: float, cells: int) -> Attempt | None:
        """Return a new flight, or None if one like it was flown before."""
        for other in self._on(cells):
            if other.drive == drive and _apart(other.rope_mass, rope_mass) < 0.02:
                return None
        cme = self._fly(drive, rope_mass, cells) or (None, None)
        self._attempts.append(Attempt(drive, rope_mass, cells, *cme))
        return self._attempts[-1]

    def _nearest(self, goal: _Goal) -> Attempt:
        return min(reversed(self._on(goal.cells)), key=goal.distance)

    def _on(self, cells: int) -> list[Attempt]:
        return [attempt for attempt in self._attempts if attempt.cells == cells]

    def _by_grid(self, goal: _Goal, first: Attempt | None = None) -> list[list[Attempt]]:
        """Return each grid's three CMEs that are nearest to a goal, with the nearest grid last."""
        grids = sorted({a.cells for a in self._attempts}, key=lambda n: -_apart(n, goal.cells))
        escaped = [attempt for attempt in self._attempts if attempt.speed]
        escaped.sort(key=lambda attempt: (attempt is not first, goal.distance(attempt)))
        return [own[:3] for n in grids if (own := [a for a in escaped if a.cells == n])]

    def _anchor(self, goal: _Goal) -> Attempt | None:
        return grids[-1][0] if (grids := self._by_grid(goal)) else None

    def _rope_mass(self, goal: _Goal, anchor: Attempt | None) -> float:
        """Return the rope's mass that should give the CME's, which goes as a power of it."""
        if not (goal.mass and anchor and anchor.mass and anchor.mass > 0 and anchor.rope_mass):
            return anchor.rope_mass if anchor else goal.mass or 0.0
        if _apart(anchor.mass, goal.mass) <= math.log1p(goal.mass_tolerance):
            return anchor.rope_mass
        power = 0.8
        for one, *others in self._by_grid(goal, anchor):
            for other in reversed(others):
                if one.mass and other.mass and min(one.mass, other.mass) > 0:
                    run, rise = np.log([one.rope_mass / other.rope_mass, one.mass / other.mass])
                    power = _secant(run, rise, power, 0.1 + _apart(one.speed, other.speed) / 2)
        return float(anchor.rope_mass * (goal.mass / anchor.mass) ** (1 / np.clip(power, 0.3, 1.2)))

    def _drive(self, goal: _Goal, anchor: Attempt | None, rope_mass: float) -> float | None:
        """Return the next drive to try, or None if the goal lies beyond the drives that work."""
        drive = self._along_the_line(goal, anchor, rope_mass)
        slow, fast = self._bounds(goal, rope_mass)
        if slow and fast and not slow.drive < drive < fast.drive:
            stuck = fast.drive < _SAME_DRIVE * slow.drive
            return None if stuck else round(math.sqrt(slow.drive * fast.drive), _DIGITS)
        if slow and fast and not slow.speed:  # The line may mislead near the threshold.
            drive = max(drive, slow.drive + (fast.drive - slow.drive) / 4)
        elif slow and not fast and (drive <= slow.drive or not anchor):
            # Nothing tells how far off the threshold is, so the step must not be small.
            needed = self._spent(goal.speed, goal.allowed(rope_mass, slow.drive))
            drive = math.sqrt(slow.drive**2 + max(needed, slow.drive**2 / 2))
        elif fast and not slow and drive >= fast.drive:
            drive = 0.9 * fast.drive
        return round(min(max(drive, _LEAST_DRIVE), _GREATEST_DRIVE), _DIGITS)

    def _bounds(self, goal: _Goal, rope_mass: float) -> tuple[Attempt | None, Attempt | None]:
        """Return the flights between whose drives the goal lies, as a lighter rope is faster."""
        slow, fast = [], []
        for attempt in self._on(goal.cells):
            ours = goal.allowed(rope_mass, attempt.drive)
            alike = _inertias_apart(attempt.rope_mass, ours) < 0.02
            if (attempt.speed or 0) < goal.speed:
                slow += [attempt] * (alike or attempt.rope_mass < ours)
            else:
                fast += [attempt] * (alike or attempt.rope_mass > ours)
        return (
            max(slow, key=lambda attempt: attempt.drive, default=None),
            min(fast, key=lambda attempt: attempt.drive, default=None),
        )

    def _along_the_line(self, goal: _Goal, anchor: Attempt | None, rope_mass: float) -> float:
        """Return the drive at which the line through a flight has the goal's energy."""
        held = [0.6 * a.drive for a in self._attempts if a.cells != goal.cells and not a.speed]
        square, spent, slope = max([_THRESHOLD, *held]) ** 2, 0.0, 1.0
        for one, *others in self._by_grid(goal, anchor):
            ours = self._spent(one.speed or 0, one.rope_mass)
            if spent:  # Another grid differs about as much in its slope as in its threshold.
                expected = spent + (one.drive**2 - square) / slope
                slope *= math.sqrt(min(max(expected / ours, 0.2), 5))
            square, spent = one.drive**2, ours
            for other in reversed(others):
                rise = spent - self._spent(other.speed or 0, other.rope_mass)
                doubt = spent * (0.03 + _inertias_apart(one.rope_mass, other.rope_mass) / 2)
                gain = _secant(square - other.drive**2, rise, 1 / slope, doubt * slope)
                slope = 1 / max(gain, 0.2 / slope)
            slope = min(slope, square / spent)  # No rope escapes with no current.
        drives = np.geomspace(_LEAST_DRIVE, _GREATEST_DRIVE, 400)
        needed = np.array([self._spent(goal.speed, goal.allowed(rope_mass, d)) for d in drives])
        spare = drives**2 - square - slope * (needed - spent)
        return round(float(np.interp(0, np.maximum.accumulate(spare), drives)), _DIGITS)

    def _spent(self, speed: float, rope_mass: float) -> float:
        """Return the energy that a CME takes, over the rope's at drive 1."""
        mass = _SWEPT_UP * (1 + rope_mass / _SWEPT_UP) ** _CARRIED
        return mass * ((_CM_IN_KM * speed) ** 2 + (100 * ESCAPE_SPEED) ** 2) / 2 / self._energy


def _secant(run: float, rise: float, earlier: float, doubt: float) -> float:
    """Return a slope, which stays near an `earlier` one if the run is no more than its `doubt`."""
    return float((run * rise + doubt**2 * earlier) / (run**2 + doubt**2))


def _apart(one: float | None, other: float | None) -> float:
    """Return the size of the logarithm of a ratio."""
    if one == other:
        return 0.0
    return abs(math.log(one / other)) if one and other and min(one, other) > 0 else math.inf


def _inertias_apart(one: float, other: float) -> float:
    """Return how far apart two ropes' masses are, for their CMEs' speeds."""
    return _apart(one + _SWEPT_UP / 4, other + _SWEPT_UP / 4)


def _positive(value: float, unit: str, name: str) -> float:
    number = as_number(value, unit, f"the {name}")
    if not 0 < number < math.inf:
        raise TdgenError(f"the {name} must be positive and finite, not {number:g}")
    return number
