"""Least squares under inequality constraints, from many starts at once.

Each step is Levenberg and Marquardt's, on an augmented Lagrangian. Nothing is random. scipy's
optimisers take one start at a time, and importing them would slow every run. Here all starts share
each call of the cost, so that the field is asked for many points at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._core.arrays import Array, norm

# To pass a constraint by 1/20 costs as much as a term of 1.
_STIFFNESS = 20.0
# A constraint that is pressed on moves inwards to hold its place. A condition moves this far at
# most, and then gives way.
_SLACK = 0.3
# Each step tries these multiples of the last damping. The first stands for staying put.
_DAMPINGS = np.array([100, 0.1, 1, 10])
_MOST_STEPS = 40
_NUDGE = 1e-5
# The value of a term that is not a number, as where a trial has left the field behind.
HOPELESS = 100.0


@dataclass(frozen=True)
class Cost:
    """The named parts of the cost of many trials. Each part is an array (…) or (…, k).

    At least one of the terms has a single number for each trial.

    Attributes
    ----------
    terms
        Departures from the ideal, each over the departure that matters. Their squares are summed.
    limits
        Shares by which limits are passed. They must not be positive.
    conditions
        The same for constraints that give way where they cannot all be met.
    """

    terms: dict[str, Array]
    limits: dict[str, Array]
    conditions: dict[str, Array] = field(default_factory=dict)

    @property
    def misfits(self) -> Array:
        """The terms side by side (…, m)."""
        return np.nan_to_num(self._joined(self.terms), nan=HOPELESS)

    @property
    def excesses(self) -> Array:
        """The conditions and then the limits, side by side (…, k)."""
        return np.nan_to_num(self._joined(self.conditions | self.limits), nan=1)

    @property
    def slack(self) -> Array:
        """How far each of the `excesses` (k,) may be shifted."""
        conditions, total = self._joined(self.conditions).shape[-1], self.excesses.shape[-1]
        return np.where(np.arange(total) < conditions, _SLACK, np.inf)

    def total(self, tolerance: float = 0.0) -> Array:
        """Return the sums of squares (…), with the constraints passed by more than a tolerance."""
        return _total(self.misfits, self.excesses - tolerance)

    def _joined(self, parts: dict[str, Array]) -> Array:
        trials = min((part.shape for part in self.terms.values()), key=len)
        columns = [part.reshape(*trials, -1) for part in parts.values()]
        return np.concatenate([np.empty((*trials, 0)), *columns], axis=-1)


def minimise(
    cost_of: Callable[[Array], Cost],
    starts: Array,
    directions: Array,
    *,
    tolerance: float = 5e-4,
    revisions: int = 0,
) -> Array:
    """Return the local optima (starts, n) that starts reach along the rows of `directions`.

    A step of one row should matter about as much as a term of 1, and no step is longer. A start has
    arrived once a step's relative gain is under the `tolerance`, and its constraints have settled.

    A descent along several limits at once stalls if its steps feel only those that are passed
    already. Each of the `revisions` solves a step again, with the constraints that it would pass.
    """
    points, moving = starts.copy(), np.arange(len(starts))
    nudges = _NUDGE * np.vstack([0 * starts[0], directions])
    shifts, damping = np.zeros((len(starts), 1, 1)), np.full((len(starts), 1), 3.0)
    for _ in range(_MOST_STEPS):
        here = points[moving, None]
        cost = cost_of(here + nudges)
        misfits, excesses = cost.misfits, cost.excesses
        dampings = np.clip(damping * _DAMPINGS, 0.1, 1e8)
        steps = _steps(misfits, excesses + shifts, dampings[:, 1:], revisions) @ directions

        tried = cost_of(here + steps)
        misfits = np.hstack([misfits[:, :1], tried.misfits])
        excesses = np.hstack([excesses[:, :1], tried.excesses])
        totals = _total(misfits, excesses + shifts)
        best = np.arange(len(moving)), totals.argmin(axis=1)
        points[moving] += np.hstack([0 * here, steps])[best]

        # A step that fails by much says as little of an arrival as one that gains much.
        gain = np.abs(totals[:, 0] - totals[:, 1:].min(axis=1)) / (1 + totals[:, 0])
        settling = gain < 50 * tolerance
        shifted = np.clip(shifts + (excesses[best] * settling[:, None])[:, None], 0, cost.slack)
        going = (gain > tolerance) | (np.abs(shifted - shifts).max(axis=(1, 2)) > 0.6 * tolerance)
        moving, shifts, damping = moving[going], shifted[going], dampings[best][going, None]
        if not len(moving):
            break
    return points


def _steps(misfits: Array, excesses: Array, dampings: Array, revisions: int) -> Array:
    """Return a step (starts, damping, n) for each damping, from a point and its n nudged ones."""
    values = np.concatenate([misfits, _STIFFNESS * excesses], axis=-1)
    here, slopes = values[:, :1], (values[:, 1:] - values[:, :1]) / _NUDGE
    is_term = np.arange(values.shape[-1]) < misfits.shape[-1]
    damped = dampings[..., None, None] * np.eye(slopes.shape[1])
    steps = np.zeros(damped.shape[:-1])
    for _ in range(1 + revisions):
        felt = slopes[:, None] * (is_term | (here + steps @ slopes > 0))[:, :, None]
        curvature = felt @ slopes.swapaxes(1, 2)[:, None] + damped
        steps = -np.linalg.solve(curvature, felt @ here[..., None])[..., 0]
    return steps / np.maximum(norm(steps), 1)[..., None]


@dataclass(frozen=True)
class Linear:
    """The misfits (1 + n, m) and the excesses at a `point`, and under them their slopes."""

    point: Array
    misfits: Array
    excesses: Array

    @staticmethod
    def at(cost_of: Callable[[Array], Cost], point: Array) -> "Linear":
        """Return the linear model of a cost around a point (n,), from one call of it."""
        cost = cost_of(point + _NUDGE * np.eye(len(point) + 1, len(point), -1))
        parts = cost.misfits, cost.excesses
        return Linear(point, *(np.vstack([p[:1], (p[1:] - p[:1]) / _NUDGE]) for p in parts))

    def cost(self, points: Array) -> Cost:
        """Return the cost that points (…, n) should have. Every constraint is a condition."""
        misfits, excesses = (
            part[0] + (points - self.point) @ part[1:] for part in (self.misfits, self.excesses)
        )
        return Cost({"first": misfits[..., 0], "others": misfits[..., 1:]}, {}, {"all": excesses})


def _total(misfits: Array, excesses: Array) -> Array:
    return norm(np.concatenate([misfits, _STIFFNESS * np.maximum(excesses, 0)], axis=-1)) ** 2
