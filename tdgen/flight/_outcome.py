"""The rules by which a flight is judged. They follow the rope's own plasma, and never a wave."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from .._core.constants import SOLAR_RADIUS, SPEED_UNIT
from ._measures import Sample
from ._wind import Wind

Outcome: TypeAlias = Literal["escapes", "confined", "undecided"]

# A rope escapes if it still moves outwards beyond this radius, where the wind holds the field open.
# Speeds are fitted from there on.
OPEN_FIELD = 2.5
# By this radius a CME has more mass than the wind in this cone of steradians, between r = 2 and 3.
# That is about the least that a coronagraph's catalogue lists. With less, plasma has merely leaked
# from a rope that stayed down.
_PLAIN_SIGHT, _NARROWEST = 3.0, 0.1
# It is confined if, for this many Alfvén times, it has risen by less than this share of its height.
_PATIENCE, _CREEP = 4.0, 0.1
# A rope that got beyond that radius is lost when its edge is back under this share of its greatest.
_LOST = 0.75


def least_mass(wind: Wind) -> float:
    """Return the grams that it takes to make a CME in a wind."""
    return float(wind.mass_density(2.5)) * _NARROWEST * 2.5**2 * SOLAR_RADIUS**3 * 1e3


def judge(
    samples: Sequence[Sample], alfven_time: float, least_mass: float, waiting: bool
) -> tuple[Outcome, str, bool]:
    """Return the outcome so far, its reason, and whether there is no more to follow.

    A CME has the `least_mass` or more. A rope that is `waiting` may yet be set off.
    """
    last, top = samples[-1], max(sample.edge for sample in samples)
    rose = f"The rope's plasma rose from r = {samples[0].edge:.3f} to {top:.3f}"
    when, speed = f"{last.time:.0f} s", f"{last.rope_speed:.0f} km/s"
    if top > OPEN_FIELD and last.edge < _LOST * top:
        return "undecided", f"{rose}, but after {when} it had fallen back or dispersed.", True
    if last.edge > OPEN_FIELD and last.rope_speed > 0 and last.mass >= least_mass:
        return "escapes", f"{rose} in {when}, and was moving out at {speed}.", False
    if last.edge > _PLAIN_SIGHT and last.mass < least_mass:
        return "confined", f"In {when}, only a trace of the rope leaked out with the wind.", True
    if last.edge == 1:
        return "confined", f"{rose}, and had dispersed after {when}.", True
    since = last.time - _PATIENCE * alfven_time
    before = max((sample.edge for sample in samples if sample.time <= since), default=1.0)
    if not waiting and last.edge - 1 < (1 + _CREEP) * (before - 1):
        return "confined", f"{rose}, and was no longer rising after {when}.", True
    return "undecided", f"{rose} in {when}, and was then moving at {speed}.", False


def front_speed(samples: Sequence[Sample]) -> float:
    """Return the slope, in km/s, of the front's radius since it entered the open field."""
    outside = [sample for sample in samples if sample.front >= OPEN_FIELD]
    times, fronts = np.transpose([(s.time, s.front) for s in samples[-max(len(outside), 2) :]])
    # The samples are uneven in time, so each counts for the time that it stands for.
    return float(np.polyfit(times, fronts, 1, w=np.gradient(times) ** 0.5)[0]) * SPEED_UNIT
