"""The rules by which a rope's motion is judged. They know only its own length and time scales.

They look at the rope's core, as its plasma can drain back to the surface while it erupts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .._core.constants import ESCAPE_SPEED, SPEED_UNIT
from ._tracking import Sample

Outcome: TypeAlias = Literal["erupts", "holds", "sinks", "undecided"]

# A rope erupts when it has risen by this many sizes, and keeps this share of its greatest speed
# or the escape speed.
_ESCAPED = 2.5, 0.8
# A trial that is cut short cannot wait for that, and takes either of these instead.
_ON_ITS_WAY = (2.0, 0.5), (0.75, 0.95)
# The least speed of a rope that erupts and the greatest of one that holds, over its Alfvén speed.
_FAST, _SLOW = 0.25, 0.1
# It sinks when it is below this share of its first height.
_SUNK = 0.8
# It holds if, after this many Alfvén times, it is no higher than it was the second number before.
_SETTLED, _LOOK_BACK = 6.0, 2.0
# A move of less than this share of its size counts as none.
_CREEP = 0.02
# A rope that holds after a rise of this many sizes has made a confined eruption.
_CONFINED = 0.25
# A trial of no given length gives up after this many Alfvén times.
PATIENCE = 15.0


@dataclass(frozen=True)
class Verdict:
    """An `outcome`, and the `reason` for it in a sentence and in a `brief` phrase."""

    outcome: Outcome = "undecided"
    reason: str = ""
    brief: str = ""


@dataclass(frozen=True)
class Rules:
    """The rules for a rope of a `size` in solar radii and an `alfven_time` in seconds."""

    size: float
    alfven_time: float

    def verdict(self, samples: Sequence[Sample], before: Verdict, cut_short: bool) -> Verdict:
        """Judge the samples, given the verdict `before` the last one.

        A rope that has erupted or sunk stays so, as the tracer then spreads and marks it no longer.
        """
        now = self._judge(samples, cut_short)
        stands = before.outcome in ("erupts", "sinks") and now.outcome != before.outcome
        return before if stands else now

    def progress(self, samples: Sequence[Sample]) -> float:
        """Estimate the share of the time to an outcome that has passed, from the latest speed."""
        if len(samples) < 2:
            return 0.0
        start, before, last = samples[0].core_height, samples[-2], samples[-1]
        rate = (last.core_height - before.core_height) / (last.time - before.time)
        goal = start + _ESCAPED[0] * self.size if rate > 0 else _SUNK * start
        arrival = last.time + (goal - last.core_height) / rate if rate else np.inf
        return last.time / min(max(arrival, last.time), PATIENCE * self.alfven_time)

    @property
    def _alfven_speed(self) -> float:
        return self.size / self.alfven_time * SPEED_UNIT

    def _judge(self, samples: Sequence[Sample], cut_short: bool) -> Verdict:
        first, last = samples[0], samples[-1]
        path = (
            f"from a height of {first.core_height:.3f} to {last.core_height:.3f} R☉ "
            f"in {last.time:.0f} s"
        )
        rise, speed = last.core_height - first.core_height, f"{last.core_speed:.0f} km/s"
        rising = f"still rising at {speed}"
        rose = f"The rope's core rose {path}, and was {rising}"
        if self._has_risen(samples, *_ESCAPED):
            return Verdict("erupts", f"{rose}.", rising)
        if cut_short and any(self._has_risen(samples, *rule) for rule in _ON_ITS_WAY):
            return Verdict("erupts", f"{rose} when the trial was cut short.", rising)
        if last.core_height < _SUNK * first.core_height:
            fell = Verdict("sinks", f"The rope's core fell {path}.", "fell below its start")
            return self._confined(samples, "sinks") or fell
        went = f"The rope's core went {path}"
        if self._has_stopped(samples):
            still = Verdict("holds", f"{went}, and was no longer rising.", "no longer rising")
            return self._confined(samples, "holds") or still
        fastest = max(sample.core_speed for sample in samples)
        if rise >= _CONFINED * self.size and last.core_speed < _ESCAPED[1] * fastest:
            slowed = f"slowed from {fastest:.0f} to {speed}"
            return Verdict("undecided", f"{went}, but it had {slowed}, and may not escape.", slowed)
        if rise >= _ESCAPED[0] * self.size:
            reason = f"{went}, but at {speed} it was too slow to be sure to escape."
            return Verdict("undecided", reason, f"too slow, at {speed}")
        return Verdict("undecided", f"{went}, and its fate was not yet clear.", "moved too little")

    def _has_risen(self, samples: Sequence[Sample], sizes: float, kept_speed: float) -> bool:
        first, last = samples[0], samples[-1]
        fastest = max(sample.core_speed for sample in samples)
        is_high = last.core_height - first.core_height >= sizes * self.size
        enough = max(min(kept_speed * fastest, ESCAPE_SPEED / 1e3), _FAST * self._alfven_speed)
        return is_high and last.core_speed >= enough

    def _has_stopped(self, samples: Sequence[Sample]) -> bool:
        """Tell whether the rope neither rises, nor is on its way down from its first height."""
        first, last, creep = samples[0], samples[-1], _CREEP * self.size
        since = last.time - _LOOK_BACK * self.alfven_time
        recent = [sample.core_height for sample in samples if sample.time >= since]
        # The core's height can drop while it rises, as a writhing leg brings tracer under it.
        rises = (
            last.core_height > min(recent) + creep or last.core_speed > _SLOW * self._alfven_speed
        )
        sags = last.core_height < min(first.core_height, recent[0]) - creep
        return last.time >= _SETTLED * self.alfven_time and not (rises or sags)

    def _confined(self, samples: Sequence[Sample], outcome: Outcome) -> Verdict | None:
        """Describe the rise of a rope that did not erupt, if it was worth the name."""
        first, last = samples[0], samples[-1]
        top = max(sample.core_height for sample in samples)
        if top - first.core_height < _CONFINED * self.size:
            return None
        end = "fell back" if last.core_height < top - _CREEP * self.size else "stopped"
        reason = (
            f"The rope's core rose from a height of {first.core_height:.3f} to {top:.3f} R☉ and "
            f"{end}: a confined eruption. It was at {last.core_height:.3f} after {last.time:.0f} s."
        )
        return Verdict(outcome, reason, f"rose and {end}")
