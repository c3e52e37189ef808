"""Following many field lines to their ends, in any field, with the one stepping kernel."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .._core.arrays import Array, Indices, Mask, norm, perpendicular, unit
from .._core.errors import TdgenError
from .._core.fields import Field, FieldLike, source_surface_of, terms_of
from .._core.lanes import WIDTH
from .._core.threads import in_threads
from .._core.units import LENGTH, as_array, as_integer, as_number, convert_fields, describe
from . import stepping_kernel as at
from .stepping_kernel import LineEnd as LineEnd
from .stepping_kernel import Rules

# How near a line must come, in tolerances, to have met a null.
_NULL_REACH = 10
# Lines of a field that has no source surface stop at the usual one.
_SOURCE_SURFACE = 2.5
# By default a line may be this many times as long as the source surface's radius, or the least.
_LENGTH_IN_RADII, _LEAST_LENGTH = 8.0, 20.0
# The step of the differences that give the gradients of a function.
_DIFFERENCE = 1e-5
# With this weight, a jump of a sixth of B blurs a line enough to flag it.
_JUMP_WEIGHT = 10
# A table is in single precision, and steps cannot be better than that.
_TABLE_TOLERANCE = 1e-7
# A Python function gets so many packs' points at a time, which stay in the processor's cache.
_PACKS = 128
# Threads are dealt runs of so many lines in turn. Neighbours share the cache, and cost alike.
_DEAL = 128

BOTH_WAYS = np.array([[-1.0], [1.0]])

Condition: TypeAlias = Callable[[Array], Array]


@dataclass(frozen=True)
class Limits:
    """Where lines stop, and how closely they are followed. See `trace_lines`."""

    surface: float
    source_surface: float
    tolerance: float
    max_length: float
    max_steps: int
    until: Condition | None = None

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
        if not (self.until is None or callable(self.until)):
            raise TdgenError(f"`until` must be a function of points, not {describe(self.until)}")

    def contains(self, points: Array) -> Mask:
        """Tell which points lie between the two spheres, give or take rounding."""
        radius = norm(points)
        return (radius >= self.surface - at.ROUNDING) & (
            radius <= self.source_surface + at.ROUNDING
        )

    def clearance(self, points: Array) -> Array:
        """Return `until` (n,) at points (n, 3), or infinity if there is no such condition."""
        if self.until is None or not len(points):
            return np.full(len(points), np.inf)
        given = self.until(points)
        if getattr(given, "dtype", None) == np.bool_:
            raise TdgenError("`until` must return numbers that fall through 0, not True or False")
        values = as_array(given, LENGTH, "the values of `until`")
        if values.shape != (len(points),):
            raise TdgenError(
                f"`until` must return one number for each point: it gave the shape "
                f"{values.shape} for points of the shape {points.shape}"
            )
        return values

    def slope(self, points: Array, directions: Array) -> Array:
        """Return the derivative (n,) of `until` along unit vectors (n, 3)."""
        offsets = _DIFFERENCE * np.nan_to_num(directions)
        ahead, behind = self.clearance(points + offsets), self.clearance(points - offsets)
        return (ahead - behind) / (2 * _DIFFERENCE)

    def rules(self, carry: bool) -> Rules:
        """Return the limits in the form that the kernel takes."""
        tolerance = self.tolerance
        return Rules(
            surface=self.surface,
            source_surface=float(self.source_surface),
            tolerance=tolerance,
            max_length=self.max_length,
            max_steps=float(self.max_steps),
            landing=0.05 * tolerance**0.5,
            closing=tolerance ** (2 / 3),  # A whole circuit gathers the errors of many steps.
            null_reach=_NULL_REACH * tolerance,
            carried_tolerance=0.1 * tolerance**0.5,
            carry=carry,
        )


def outer_radius(field: FieldLike, source_surface: float | None) -> float:
    """Return the source surface that was asked for, or else the field's own."""
    if source_surface is None:
        return source_surface_of(field) or _SOURCE_SURFACE
    return as_number(source_surface, LENGTH, "the source surface")


def limits_for(
    field: FieldLike,
    surface: float,
    source_surface: float | None,
    tolerance: float = 1e-6,
    max_length: float | None = None,
    max_steps: int = 5000,
    until: Condition | None = None,
) -> Limits:
    """Return the limits that were asked for, with what suits the field in the place of None."""
    top = outer_radius(field, source_surface)
    if max_length is None:
        max_length = max(_LENGTH_IN_RADII * top, _LEAST_LENGTH)
    return Limits(surface, top, tolerance, max_length, max_steps, until)


class CompiledField(Field):
    """A field that kernels can evaluate, from r = 1 to its `source_surface`."""

    source_surface: float

    @abstractmethod
    def _sample(self, points: Array) -> Array:
        """Return B, its gradient and the gradient's error (n, 13), as in a line's columns."""

    @abstractmethod
    def _advance(self, *arguments: Any) -> bool:
        """Step a pack until its trail is full, and tell whether any line is left.

        The arguments are those of `begin_step`.
        """


@dataclass(frozen=True)
class Halves:
    """Lines that were followed one way from their seeds: the kernel's `rows`, by name."""

    rows: Array

    @property
    def points(self) -> Array:
        return self.rows[..., at.POINT : at.U]

    @property
    def field(self) -> Array:
        return self.rows[..., at.FIELD : at.GRADIENT]

    @property
    def ends(self) -> Indices:
        return self.rows[..., at.END].astype(np.intp)

    @property
    def length(self) -> Array:
        return self.rows[..., at.LENGTH]

    @property
    def tangents(self) -> tuple[Array, Array]:
        """What became of two unit vectors that were square to each other and to B at the seed."""
        return self.rows[..., at.U : at.V], self.rows[..., at.V : at.TWIST]

    @property
    def twist(self) -> Array:
        return self.rows[..., at.TWIST]

    @property
    def blur(self) -> Array:
        return self.rows[..., at.BLUR]


def follow(
    field: Field,
    seeds: Array,
    signs: Array,
    limits: Limits,
    trails: list[Array] | None = None,
    carry: bool = False,
) -> Halves:
    """Follow `signs`·B from seeds (n, 3), where `signs` are (n,) or BOTH_WAYS.

    The tangent vectors, twist and blur are carried only if asked for. The seeds, and then every
    step taken, are added to `trails` if it is given, as rows of the line's number, point and B.
    """
    if any(isinstance(term, CompiledField) for _, term in terms_of(field)):
        limits = replace(limits, tolerance=max(limits.tolerance, _TABLE_TOLERANCE))
    rows = np.empty((*np.broadcast_shapes(signs.shape, (len(seeds),)), at.COLUMNS))
    if not rows.size:
        return Halves(rows)
    rules, lines = limits.rules(carry), rows.reshape(-1, at.COLUMNS)
    # A step that meets a singular field gives NaN, and is taken again shorter.
    with np.errstate(all="ignore"):
        rows[:] = _starts(field, seeds, limits, rules)
        rows[..., at.SIGN] = signs
        halves = Halves(lines)
        if trails is not None:
            trails.append(np.column_stack([np.arange(len(lines)), halves.points, halves.field]))
        while len(queue := np.flatnonzero(lines[:, at.END] == at.RUNNING)):
            _run(field, lines, queue, limits, rules, trails)
            _settle_on_nulls(field, lines, rules.null_reach)
    return Halves(rows)


def _starts(field: Field, seeds: Array, limits: Limits, rules: Rules) -> Array:
    """Return the rows of lines that have yet to leave their seeds."""
    lines, values = np.zeros((len(seeds), at.COLUMNS)), _probe(field, seeds, limits, rules.carry)
    lines[:, at.POINT : at.U] = lines[:, at.SEED : at.SIGN] = seeds
    lines[:, at.FIELD : at.SEED] = values
    lines[:, at.STEP] = 0.5 * np.cbrt(rules.tolerance)
    lines[:, at.END] = np.where(lines[:, at.CLEARANCE] < -at.ROUNDING, LineEnd.STOPPED, at.RUNNING)
    if rules.carry:
        first = lines[:, at.U : at.V] = perpendicular(values[:, :3])
        lines[:, at.V : at.TWIST] = np.cross(unit(values[:, :3]), first)
    if (zero := norm(values[:, :3]) == 0).any():
        # Outside a field's domain it is zero all around.
        around = seeds[zero, None] + rules.null_reach * np.concatenate([np.eye(3), -np.eye(3)])
        is_null = np.any(field(around), axis=(1, 2))
        lines[zero, at.END] = np.where(is_null, LineEnd.NULL, LineEnd.UNFINISHED)
    return lines


def _probe(field: Field, points: Array, limits: Limits, carry: bool) -> Array:
    """Return all that a line knows of points (n, 3): its columns from FIELD to SEED."""
    values = np.zeros((len(points), at.SEED - at.FIELD))
    known = sample(field, points) if carry else field(points)
    values[:, : known.shape[1]], values[:, -2] = known, limits.clearance(points)
    if limits.until:
        values[:, -1] = limits.slope(points, unit(known[:, :3]))
    return values


def sample(field: Field, points: Array, step: float = _DIFFERENCE) -> Array:
    """Return B, its gradient and the gradient's error (n, 13), from tables or by differences."""
    total = np.zeros((len(points), at.CLEARANCE - at.FIELD))
    for factor, term in terms_of(field):
        if isinstance(term, CompiledField):
            part = term._sample(points)
        else:
            part = differences(term, points, step)
        total += part * np.append(np.full(12, factor), abs(factor))
    return total


def differences(field: Field, points: Array, step: float = _DIFFERENCE) -> Array:
    """Return the `sample` of an exact field. At its domain's edge the differences are one-sided."""
    offsets = step * np.concatenate([np.zeros((1, 3)), np.eye(3), -np.eye(3)])
    values = field(points + offsets[:, None])
    inside = norm(values[1:]) > 0
    beside = np.where(inside[..., None], values[1:], values[0])
    spans = step * np.maximum(inside.reshape(2, 3, -1).sum(axis=0), 1)
    gradient = ((beside[:3] - beside[3:]) / spans[..., None]).transpose(1, 2, 0)
    # Where B jumps, the two sides' differences disagree, and neither is the gradient.
    doubt = norm(beside[:3] + beside[3:] - 2 * values[0]).max(axis=0) * inside.all(axis=0) / step
    return np.column_stack([values[0], gradient.reshape(-1, 9), _JUMP_WEIGHT * doubt])


def _run(
    field: Field,
    lines: Array,
    queue: Indices,
    limits: Limits,
    rules: Rules,
    trails: list[Array] | None,
) -> None:
    """Take the queue's lines to their ends, or to where a null may be."""

    def drive(steps: Callable[..., Iterator[None]], own: Indices) -> None:
        counters = np.zeros(2, np.intp)
        trail = np.empty((0 if trails is None else _PACKS * WIDTH, 7))
        for _ in steps(own, counters, trail):
            if trails is not None:
                trails.append(trail[: counters[at.WRITTEN]].copy())
                counters[at.WRITTEN] = 0

    def in_kernel(own: Indices, counters: Indices, trail: Array) -> Iterator[None]:
        assert isinstance(field, CompiledField)
        pack, busy = at.new_packs(1)[0], True
        while busy:
            busy = field._advance(pack, lines, own, counters, trail, rules)
            yield

    def in_python(own: Indices, counters: Indices, trail: Array) -> Iterator[None]:
        packs = at.new_packs(min(-(-len(own) // WIDTH), _PACKS))
        points, others = np.empty((len(packs) * WIDTH, 3)), (lines, own, counters, trail, rules)
        count = at.advance_packs(packs, -1, points, points, *others)
        while count:
            for stage in range(at.STAGES):
                trial = points[:count].copy()
                if stage == at.STAGES - 1 and limits.until:
                    values = _probe(field, trial, limits, rules.carry)
                else:
                    values = sample(field, trial) if rules.carry else field(trial)
                values = np.require(values, float, ["C", "W"])
                count = at.advance_packs(packs, stage, values, points, *others)
            yield

    if not (
        isinstance(field, CompiledField)
        and limits.until is None
        and 1 <= limits.surface < limits.source_surface <= field.source_surface
    ):
        return drive(in_python, queue)
    runs = -(-len(queue) // _DEAL)

    def share(first: int, last: int) -> None:
        # A stride near the golden share of the runs spreads every range over the whole queue.
        hands = np.argsort(np.arange(runs) * 0.618 % 1, kind="stable")[first:last]
        places = (np.sort(hands)[:, None] * _DEAL + np.arange(_DEAL)).ravel()
        drive(in_kernel, queue[places[places < len(queue)]])

    in_threads(share, runs)


def _settle_on_nulls(field: Field, lines: Array, reach: float) -> None:
    """Move lines onto the nulls within their reach. A jump in B is a suspect too, but no null."""
    suspects = np.flatnonzero(lines[:, at.END] == at.NEAR_NULL)
    if not len(suspects):
        return
    near = Halves(lines[suspects])
    point, value = near.points, near.field
    gradient = np.nan_to_num(sample(field, point, reach)[:, 3:12]).reshape(-1, 3, 3)
    inverse = np.linalg.pinv(gradient, rcond=1e-4)  # Singular along a null line.
    for _ in range(3):
        point = point - np.einsum("nij,nj->ni", inverse, np.nan_to_num(value))
        value = field(point)
    vanishes = norm(value) < 1e-2 * reach * np.linalg.norm(gradient, axis=(1, 2))
    found = vanishes & (norm(point - near.points) < 10 * reach)
    near.points[found], near.field[found] = point[found], value[found]
    near.rows[:, at.END] = np.where(found, LineEnd.NULL, at.RUNNING)
    lines[suspects] = near.rows
