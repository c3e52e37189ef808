"""The rules by which a flight is judged. They follow the rope's own plasma, and never a wave."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from .._core.constants import SPEED_UNIT
from ._measures import Sample

Outcome: TypeAlias = Literal["escapes", "confined", "undecided"]

# A rope escapes if it still moves outwards beyond this radius, where the wind holds the field open.
# Speeds are fitted from there on.
OPEN_FIELD = 2.5
# It is confined if, for this many Alfvén times, it has risen by less than this share of its height.
_PATIENCE, _CREEP = 4.0, 0.1


def judge(samples: Sequence[Sample], alfven_time: float, waiting: bool) -> tuple[Outcome, str]:
    """Return the outcome so far and its reason. A rope that is `waiting` may yet be set off."""
    last, top = samples[-1], max(sample.edge for sample in samples)
    speed = f"{last.rope_speed:.0f} km/s"
    if last.edge > OPEN_FIELD and last.rope_speed > 0:
        return "escapes", f"The rope's plasma reached r = {last.edge:.2f}, moving out at {speed}."
    rose = f"The rope's plasma rose from r = {samples[0].edge:.3f} to {top:.3f}"
    if last.edge == 1:
        return "confined", f"{rose}, and had dispersed after {last.time:.0f} s."
    since = last.time - _PATIENCE * alfven_time
    before = max((sample.edge for sample in samples if sample.time <= since), default=1.0)
    if not waiting and last.edge - 1 < (1 + _CREEP) * (before - 1):
        return "confined", f"{rose}, and was no longer rising after {last.time:.0f} s."
    return "undecided", f"{rose} in {last.time:.0f} s, and was then moving at {speed}."


def front_speed(samples: Sequence[Sample]) -> float:
    """Return the slope, in km/s, of the front's radius since it entered the open field."""
    outside = [sample for sample in samples if sample.front >= OPEN_FIELD]
    times, fronts = np.transpose([(s.time, s.front) for s in samples[-max(len(outside), 2) :]])
    # The samples are uneven in time, so each counts for the time that it stands for.
    return float(np.polyfit(times, fronts, 1, w=np.gradient(times) ** 0.5)[0]) * SPEED_UNIT
