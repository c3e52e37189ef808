"""The integrator under the tracer: many lines advance together, each with a step of its own.

The steps are those of Dormand and Prince's 5(4) pair.
"""

import math
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from .._core.arrays import Array, Indices, Mask, norm
from .._core.compiling import kernel
from .._core.errors import TdgenError
from .._core.fields import FieldLike, jacobian, source_surface_of
from .._core.units import LENGTH, as_integer, as_number, convert_fields

# How near a line must come, in tolerances, to have met a null.
_NULL_REACH = 10
_RUNNING = -1
# Lines of a field that has no source surface stop at the usual one.
_SOURCE_SURFACE = 2.5

# The numbers of the lines that have moved, the points that they have reached, and B there.
Trail: TypeAlias = tuple[Indices, Array, Array]

# The weights of the stages. The last lies on the new point, and starts the next step.
_STAGES = [
    np.array([1 / 5]),
    np.array([3 / 40, 9 / 40]),
    np.array([44 / 45, -56 / 15, 32 / 9]),
    np.array([19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729]),
    np.array([9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656]),
    np.array([35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84]),
]
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


class LineEnd(IntEnum):
    """Why a line stops. SEED is the start of a line that was traced one way only.

    A line is UNFINISHED if its length or its steps ran out, or if the field is singular or ends.
    """

    SURFACE = 0
    SOURCE_SURFACE = 1
    NULL = 2
    CLOSED = 3
    UNFINISHED = 4
    SEED = 5


@dataclass(frozen=True)
class Limits:
    """Where lines stop, and how closely they are followed."""

    surface: float
    source_surface: float
    tolerance: float
    max_length: float
    max_steps: int

    def __post_init__(self) -> None:
        convert_fields(self, surface=LENGTH, tolerance=LENGTH, max_length=LENGTH)
        object.__setattr__(self, "max_steps", as_integer(self.max_steps, "max_steps"))
        if not 0 <= self.surface < self.source_surface:
            raise TdgenError(
                f"the source surface ({self.source_surface:g}) must lie above "
                f"the surface ({self.surface:g}), whose radius is 0 or more"
            )
        if not (self.tolerance > 0 and self.max_length > 0 and self.max_steps > 0):
            raise TdgenError("the tolerance, the length and the number of steps must be positive")

    def contains(self, points: Array) -> Mask:
        """Tell which points lie between the two spheres, give or take rounding."""
        radius = norm(points)
        return (radius >= self.surface - 1e-9) & (radius <= self.source_surface + 1e-9)


def outer_radius(field: FieldLike, source_surface: float | None) -> float:
    """Return the source surface that was asked for, or else the field's own."""
    if source_surface is None:
        return source_surface_of(field) or _SOURCE_SURFACE
    return as_number(source_surface, LENGTH, "the source surface")


@dataclass
class _Front:
    """The lines that still run: one row each."""

    number: Indices
    sign: Array
    seed: Array
    point: Array
    field: Array
    step: Array
    length: Array

    def only(self, keep: Mask) -> "_Front":
        return _Front(*(getattr(self, column.name)[keep] for column in fields(self)))


def follow(
    field: FieldLike, seeds: Array, signs: Array, limits: Limits, trails: list[Trail] | None = None
) -> tuple[Array, Indices]:
    """Follow `signs`·B from each seed, and return the last points and their LineEnd values.

    The seeds, and then every step taken, are added to `trails` if it is given.
    """
    count = len(seeds)
    last, ends = seeds.copy(), np.full(count, int(LineEnd.UNFINISHED))
    if not count:
        return last, ends
    first_step = np.full(count, np.sqrt(limits.tolerance))
    start = np.array(field(seeds), dtype=float)
    front = _Front(np.arange(count), signs, seeds, seeds.copy(), start, first_step, np.zeros(count))
    moved = np.ones(count, dtype=bool)
    # A step that meets a singular field gives NaN, and is taken again shorter.
    with np.errstate(all="ignore"):
        end = _stop(front, limits)
        if (zero := norm(start) == 0).any():
            is_null = _has_field_nearby(field, seeds[zero], _NULL_REACH * limits.tolerance)
            end[zero] = np.where(is_null, LineEnd.NULL, LineEnd.UNFINISHED)
        for attempt in range(limits.max_steps + 1):
            if trails is not None:
                trails.append((front.number[moved], front.point[moved], front.field[moved]))
            done = end != _RUNNING
            if done.any():
                last[front.number[done]], ends[front.number[done]] = front.point[done], end[done]
                front = front.only(~done)
            if attempt == limits.max_steps or not len(front.number):
                break
            moved, at_null = _advance(field, front, limits)
            end = np.where(at_null, LineEnd.NULL, _stop(front, limits))
    last[front.number] = front.point
    return last, ends


def _has_field_nearby(field: FieldLike, points: Array, reach: float) -> Mask:
    """Tell a null from a place outside a field's domain, where it is zero all around."""
    around = points[:, None] + reach * np.concatenate([np.eye(3), -np.eye(3)])
    return np.any(field(around.reshape(-1, 3)).reshape(len(points), -1), axis=1)


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)


def _advance(field: FieldLike, front: _Front, limits: Limits) -> tuple[Mask, Mask]:
    """Try one step of each line. Tell which lines moved, and which are now on a null."""
    point, value, error = _try_step(field, front.point, front.field, front.sign, front.step)
    # A line nears a null gradually. One that steps onto a zero has left the field's domain.
    error[norm(value) == 0] = np.nan
    step = front.step
    growth = np.nan_to_num(np.clip(0.9 * (limits.tolerance / error) ** 0.2, 0.2, 4), nan=0.2)
    ahead, _ = _to_boundary(point, _direction(value, front.sign), limits)
    overshot = ~limits.contains(point) & ~(np.abs(ahead) < _landing(limits))
    back = np.where(ahead < 0, np.clip(1 + ahead / step, 0.2, 1), 0.5)
    moved = (error <= limits.tolerance) & ~overshot
    front.step = step * np.where(overshot, np.minimum(growth, back), growth)

    # B falls linearly towards a null, so this is the distance to one.
    scale = norm(value) * step / norm(value - front.field)
    falling = moved & (norm(value) < norm(front.field))
    front.step[falling] = np.minimum(front.step, 0.9 * scale + limits.tolerance)[falling]
    np.copyto(front.point, point, where=moved[:, None])
    np.copyto(front.field, value, where=moved[:, None])
    front.length += step * moved
    reach = _NULL_REACH * limits.tolerance
    return moved, _settle_on_nulls(field, front, moved & (scale < reach), reach)


def _settle_on_nulls(field: FieldLike, front: _Front, suspects: Mask, reach: float) -> Mask:
    """Move lines onto the nulls within their reach. A jump in B is a suspect too, but no null."""
    found = np.zeros_like(suspects)
    if suspects.any():
        point, value = front.point[suspects], front.field[suspects]
        gradient = np.nan_to_num(jacobian(field, point, reach))
        inverse = np.linalg.pinv(gradient, rcond=1e-4)  # Singular along a null line.
        for _ in range(3):
            point = point - np.einsum("nij,nj->ni", inverse, value)
            value = field(point)
        vanishes = norm(value) < 1e-3 * reach * np.linalg.norm(gradient, axis=(1, 2))
        null = vanishes & (norm(point - front.point[suspects]) < 10 * reach)
        found[suspects] = null
        front.point[found], front.field[found] = point[null], value[null]
    return found


def _landing(limits: Limits) -> float:
    """Return a length over which a line is straight to well within the tolerance."""
    return 0.01 * limits.tolerance**0.5


def _to_boundary(point: Array, heading: Array, limits: Limits) -> tuple[Array, Array]:
    """Return the distance along the tangent to the sphere ahead, and that sphere's radius."""
    radius = norm(point)
    climb = _dot(point, heading) / radius
    sphere = np.where(climb < 0, limits.surface or -np.inf, limits.source_surface)
    return np.nan_to_num((sphere - radius) / climb, nan=np.inf, neginf=np.inf), sphere


def _stop(front: _Front, limits: Limits) -> Indices:
    """Return each line's end, if it has one, and aim the next steps at the ends ahead."""
    heading = _direction(front.field, front.sign)
    end = np.full(len(heading), _RUNNING)
    left = limits.max_length - front.length
    stuck = ~np.isfinite(heading[:, 0]) | (front.step < 1e-3 * limits.tolerance)
    end[stuck | (left < limits.tolerance)] = LineEnd.UNFINISHED

    home = front.seed - front.point
    distance, along = norm(home), _dot(home, heading)
    reach = limits.tolerance ** (2 / 3)  # A whole circuit gathers the errors of many steps.
    closed = (distance < reach) & (front.length > 4 * reach)
    end[closed], front.point[closed] = LineEnd.CLOSED, front.seed[closed]

    ahead, sphere = _to_boundary(front.point, heading, limits)
    landed = ahead < _landing(limits)
    if landed.any():
        foot = (
            front.point[landed]
            + np.maximum(ahead, -_landing(limits))[landed, None] * heading[landed]
        )
        front.point[landed] = foot * (sphere[landed] / norm(foot))[:, None]
        on_surface = sphere[landed] == limits.surface
        end[landed] = np.where(on_surface, LineEnd.SURFACE, LineEnd.SOURCE_SURFACE)
    homing = np.where(along > 0.8 * distance, along, np.inf)
    front.step = np.minimum.reduce([front.step, ahead, left, homing])
    return end


def _try_step(
    field: FieldLike, start: Array, value: Array, sign: Array, step: Array
) -> tuple[Array, Array, Array]:
    """Return the points (n, 3) one `step` (n,) along `sign`·B, B there, and the error of each.

    `value` is B at the `start`.
    """
    slopes = np.empty((len(_ERROR), *start.shape))
    _fill_directions(value, sign, slopes[0])
    for stage, weights in enumerate(_STAGES, start=1):
        point = start + _moves(weights, slopes, step, 0.0)
        value = np.require(field(point), float, ["C", "W"])
        _fill_directions(value, sign, slopes[stage])
    return point, value, norm(_moves(_ERROR, slopes, step, math.nan))


def _direction(value: Array, sign: Array) -> Array:
    """Return the unit vectors (n, 3) along `sign`·B, which are zero on a null."""
    result = np.empty(value.shape)
    _fill_directions(value, sign, result)
    return result


@kernel()
def _fill_directions(value: Array, sign: Array, result: Array) -> None:
    for i in range(len(value)):
        x, y, z = value[i, 0], value[i, 1], value[i, 2]
        size = math.sqrt(x * x + y * y + z * z)
        scale = sign[i] / (1e-300 if size < 1e-300 else size)
        result[i, 0], result[i, 1], result[i, 2] = scale * x, scale * y, scale * z


@kernel()
def _moves(weights: Array, slopes: Array, step: Array, lost: float) -> Array:
    """Return the steps times the weighted sums of the slopes, or `lost` for a line that met NaN.

    Such a line waits where it is, as a field need not accept a point that is NaN.
    """
    moves = np.empty((len(step), 3))
    for i in range(len(step)):
        x = y = z = 0.0
        for k in range(len(weights)):
            x += weights[k] * slopes[k, i, 0]
            y += weights[k] * slopes[k, i, 1]
            z += weights[k] * slopes[k, i, 2]
        x, y, z = step[i] * x, step[i] * y, step[i] * z
        if math.isnan(x + y + z):
            x = y = z = lost
        moves[i, 0], moves[i, 1], moves[i, 2] = x, y, z
    return moves
