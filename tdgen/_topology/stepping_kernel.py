"""The one integrator of field lines: 16 lines advance together, each with a step of its own.

The steps are those of Dormand and Prince's 5(4) pair. With t = ±B/|B| and κ = (t·∇)t, a line
carries two vectors across itself, its twist, and the blur from a table's error δB in a cell of the
width w, which bounds the error of U, V and the twist:

    dx/ds = t     dU/ds = (U·∇)t − (U·κ) t     dT/ds = (∇×B)·B/(4πB²)     dD/ds = δB/(w|B|)

Each line is one row of an array. A *pack* holds 16 of them as its columns, and takes the next line
from a queue when one ends. The kernels here never evaluate a field. Their caller does, at the
pack's trial points, so that a compiled table and a Python function share every rule:

    while begin_step(…):
        for stage in range(STAGES): put the field at the trial points into PROBE; end_stage(…)
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array, Indices
from .._core.compiling import kernel, subroutine
from .._core.lanes import WIDTH, Lanes, greater, if_less, lesser, load, magnitude, root, store

Vector: TypeAlias = tuple[Lanes, Lanes, Lanes]


class LineEnd(IntEnum):
    """Why a line stops. SEED is the start of a line that was traced one way only.

    A line is UNFINISHED if its length or its steps ran out, or if the field is singular or ends.
    It is STOPPED where the caller's own condition, `until`, is met.
    """

    SURFACE = 0
    SOURCE_SURFACE = 1
    NULL = 2
    CLOSED = 3
    UNFINISHED = 4
    SEED = 5
    STOPPED = 6


# Two states beside the ends. A line near a null leaves its pack, and its caller looks for the null.
RUNNING, NEAR_NULL = -1.0, -2.0
_SURFACE, _SOURCE_SURFACE, _, _CLOSED, _UNFINISHED, _, _STOPPED = map(float, LineEnd)

# A line's numbers. First comes what is integrated. Then what is known at the point: B, its gradient
# [component, direction], δB/w, and `until` with its slope along B. Then its bookkeeping.
POINT, U, V, TWIST, BLUR, FIELD, GRADIENT, DOUBT, CLEARANCE = 0, 3, 6, 9, 10, 11, 14, 23, 24
SEED, SIGN, STEP, LENGTH, ATTEMPTS, END, COLUMNS = 26, 29, 30, 31, 32, 33, 34
# A pack's further rows. The PROBE repeats the rows before SEED for the trial point.
STAGES = 6
NUMBER, _MOVED, _AHEAD, PROBE = range(COLUMNS, COLUMNS + 4)
_RATES = PROBE + SEED
ROWS = _RATES + (STAGES + 1) * FIELD
# A caller's counters: the lines taken from the queue, and the rows written to the trail.
TAKEN, WRITTEN = 0, 1

# The last stage lies on the new point. The last row gives the error.
_WEIGHTS = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
        [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],
    ]
)
ROUNDING = 1e-9


class Rules(NamedTuple):
    """A trace's limits, and the lengths that follow from its tolerance."""

    surface: float
    source_surface: float
    tolerance: float
    max_length: float
    max_steps: float
    landing: float  # Over this length a line is straight, to well within the tolerance.
    closing: float  # A line that comes back this near to its seed is closed.
    null_reach: float
    carried_tolerance: float  # Of U and V relative to their size, and of the twist.
    carry: bool


def aligned(shape: tuple[int, ...], kind: type) -> NDArray[Any]:
    """Return zeros that start on a cache line, where lanes load fastest."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(kind).reshape(shape)


def new_packs(count: int) -> Array:
    """Return packs (count, ROWS, WIDTH) that hold no line."""
    packs = aligned((count, ROWS, WIDTH), np.float64)
    packs[:, NUMBER], packs[:, PROBE + CLEARANCE] = -1, math.inf
    return packs


@subroutine
def vector_at(pack: NDArray[Any], row: int) -> Vector:
    return load(pack, row, 0), load(pack, row + 1, 0), load(pack, row + 2, 0)


@subroutine
def inner(a: Vector, b: Vector) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@subroutine
def _less(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@subroutine
def _fill_rates(pack: Array, source: int, stage: int, carry: bool) -> None:
    """Set the rates of a stage from the state and the field that start at the row `source`."""
    out = _RATES + stage * FIELD
    field, sign = vector_at(pack, source + FIELD), load(pack, SIGN, 0)
    inverse = 1.0 / greater(1e-300, root(inner(field, field)))
    b = field[0] * inverse, field[1] * inverse, field[2] * inverse
    for c in range(3):
        store(pack, out + c, 0, sign * b[c])
    if not carry:
        return
    at = source + GRADIENT
    x, y, z = vector_at(pack, at), vector_at(pack, at + 3), vector_at(pack, at + 6)
    along = inner(x, b), inner(y, b), inner(z, b)
    for row in range(U, TWIST, 3):
        u = vector_at(pack, source + row)
        change = inner(x, u), inner(y, u), inner(z, u)
        parallel = inner(b, change) + inner(u, along) - inner(u, b) * inner(b, along)
        for c in range(3):
            store(pack, out + row + c, 0, sign * inverse * (change[c] - parallel * b[c]))
    curl = z[1] - y[2], x[2] - z[0], y[0] - x[1]
    store(pack, out + TWIST, 0, inner(curl, b) * inverse * (0.25 / math.pi))
    store(pack, out + BLUR, 0, load(pack, source + DOUBT, 0) * inverse)


@subroutine
def _move(pack: Array, stage: int, row: int) -> Lanes:
    """Return the step times a stage's weighted sum of the rates of one quantity."""
    total = _WEIGHTS[stage, 0] * load(pack, _RATES + row, 0)
    for k in range(1, stage + 1):
        total = total + _WEIGHTS[stage, k] * load(pack, _RATES + k * FIELD + row, 0)
    return total * load(pack, STEP, 0)


@subroutine
def _fill_trial(pack: Array, stage: int, carry: bool) -> None:
    # No rate depends on the twist or the blur, so only the last stage needs them.
    for row in range((FIELD if stage == STAGES - 1 else TWIST) if carry else U):
        store(pack, PROBE + row, 0, load(pack, row, 0) + _move(pack, stage, row))


@subroutine
def _boundary_ahead(pack: Array, source: int, stage: int, rules: Rules) -> tuple[Lanes, ...]:
    """Return the distance along the tangent to a boundary, its LineEnd, and the least clearance."""
    point, heading = vector_at(pack, source), vector_at(pack, _RATES + stage * FIELD)
    radius = root(inner(point, point))
    climb = inner(point, heading) / radius
    floor = rules.surface if rules.surface else -math.inf
    ahead = (if_less(climb, 0.0, floor, rules.source_surface) - radius) / climb
    ahead = if_less(-math.inf, ahead, ahead, math.inf)
    end = if_less(climb, 0.0, _SURFACE, _SOURCE_SURFACE)
    clearance = load(pack, source + CLEARANCE, 0)
    slope = load(pack, source + CLEARANCE + 1, 0) * load(pack, SIGN, 0)
    own = if_less(slope, 0.0, 0.0 - clearance / slope, math.inf)
    least = lesser(lesser(radius - rules.surface, rules.source_surface - radius), clearance)
    return lesser(own, ahead), if_less(own, ahead, _STOPPED, end), least


@subroutine
def _aim(pack: Array, rules: Rules) -> None:
    """Mark the lines that end where they are, and aim the others' steps at the ends ahead."""
    _fill_rates(pack, 0, 0, rules.carry)
    heading, step, length = vector_at(pack, _RATES), load(pack, STEP, 0), load(pack, LENGTH, 0)
    left = rules.max_length - length
    end = if_less(0.5, inner(heading, heading), RUNNING, _UNFINISHED)
    end = if_less(step, 1e-3 * rules.tolerance, _UNFINISHED, end)
    end = if_less(left, rules.tolerance, _UNFINISHED, end)
    end = if_less(load(pack, ATTEMPTS, 0), rules.max_steps, end, _UNFINISHED)

    home = _less(vector_at(pack, SEED), vector_at(pack, POINT))
    distance, along = root(inner(home, home)), inner(home, heading)
    end = if_less(distance, rules.closing, if_less(4 * rules.closing, length, _CLOSED, end), end)
    homing = if_less(0.8 * distance, along, along, math.inf)

    ahead, boundary, _ = _boundary_ahead(pack, 0, 0, rules)
    end = if_less(ahead, rules.landing, boundary, end)
    known = load(pack, END, 0)
    store(pack, END, 0, if_less(magnitude(known - RUNNING), 0.5, end, known))
    store(pack, _AHEAD, 0, if_less(ahead, rules.landing, greater(ahead, -rules.landing), 0.0))
    store(pack, STEP, 0, lesser(lesser(ahead, homing), lesser(left, step)))


@subroutine
def _error(pack: Array, rules: Rules) -> Lanes:
    """Return the square of a step's error, in tolerances."""
    # The first stage's rates are spent, and their rows take the errors.
    for row in range(BLUR if rules.carry else U):
        store(pack, _RATES + row, 0, _move(pack, STAGES, row))
    miss = vector_at(pack, _RATES)
    error = inner(miss, miss) * rules.tolerance**-2
    if rules.carry:
        du, dv = vector_at(pack, _RATES + U), vector_at(pack, _RATES + V)
        u, v, twist = vector_at(pack, U), vector_at(pack, V), load(pack, _RATES + TWIST, 0)
        carried = (inner(du, du) + inner(dv, dv)) / (inner(u, u) + inner(v, v)) + twist * twist
        error = error + carried * rules.carried_tolerance**-2
    return error


@subroutine
def _judge(pack: Array, rules: Rules) -> None:
    """Move the lines whose steps were good, and choose the next steps."""
    step, old, new = load(pack, STEP, 0), vector_at(pack, FIELD), vector_at(pack, PROBE + FIELD)
    strength = inner(new, new)
    # A line nears a null gradually. One that steps onto a zero has left the field's domain.
    error = if_less(0.0, strength, _error(pack, rules), math.nan)
    eighth = root(root(root(error)))
    growth = lesser(4.0, greater(0.9 * root(root(eighth)) / eighth, 0.2))  # error^(−3/32)
    growth = if_less(error, 1e-12, 4.0, growth)

    ahead, _, clearance = _boundary_ahead(pack, PROBE, STAGES, rules)
    beyond = if_less(magnitude(ahead), rules.landing, 0.0, clearance)
    back = if_less(ahead, 0.0, greater(1.0 + ahead / step, 0.2), 0.5)
    growth = if_less(beyond, -ROUNDING, lesser(growth, back), growth)
    moved = if_less(beyond, -ROUNDING, 0.0, if_less(error, 1.0, 1.0, 0.0))

    # B falls linearly towards a null, so this is the distance to one.
    change = _less(new, old)
    scale = if_less(0.0, moved, step * root(strength / inner(change, change)), math.inf)
    cautious = if_less(strength, inner(old, old), 0.9 * scale + rules.tolerance, math.inf)
    store(pack, STEP, 0, lesser(cautious, step * growth))
    store(pack, END, 0, if_less(scale, rules.null_reach, NEAR_NULL, RUNNING))
    for row in range(SEED):
        store(pack, row, 0, if_less(0.0, moved, load(pack, PROBE + row, 0), load(pack, row, 0)))
    store(pack, LENGTH, 0, load(pack, LENGTH, 0) + step * moved)
    store(pack, ATTEMPTS, 0, load(pack, ATTEMPTS, 0) + 1.0)
    store(pack, _MOVED, 0, moved)


@subroutine
def _retire(pack: Array, lane: int, line: Array, rules: Rules) -> None:
    """Give a line back to its row, and take it over the last short way to its end."""
    for k in range(COLUMNS):
        line[k] = pack[k, lane]
    end, ahead = line[END], pack[_AHEAD, lane]
    if end == _CLOSED:
        for c in range(3):
            line[c] = line[SEED + c]
    elif end in (_SURFACE, _SOURCE_SURFACE, _STOPPED):
        line[LENGTH] += ahead
        for k in range(FIELD):
            line[k] += ahead * pack[_RATES + k, lane]
        for k in range(9):
            line[FIELD + k // 3] += ahead * line[GRADIENT + k] * pack[_RATES + k % 3, lane]
        if end != _STOPPED:
            sphere = rules.surface if end == _SURFACE else rules.source_surface
            scale = sphere / math.sqrt(line[0] ** 2 + line[1] ** 2 + line[2] ** 2)
            for c in range(3):
                line[c] *= scale


@subroutine
def begin_step(
    pack: Array, lines: Array, queue: Indices, counters: Indices, trail: Array, rules: Rules
) -> bool:
    """Exchange the lines that have ended for new ones, and tell whether the pack holds any.

    A `trail` that has rows gets the number, point and B of each line that has moved.
    """
    for lane in range(WIDTH if len(trail) else 0):
        if pack[NUMBER, lane] >= 0 and pack[_MOVED, lane]:
            row = counters[WRITTEN]
            trail[row, 0] = pack[NUMBER, lane]
            for c in range(3):
                trail[row, 1 + c], trail[row, 4 + c] = pack[c, lane], pack[FIELD + c, lane]
            counters[WRITTEN] += 1
    busy, fresh = False, True
    while fresh:
        _aim(pack, rules)
        busy = fresh = False
        for lane in range(WIDTH):
            if pack[NUMBER, lane] >= 0:
                if pack[END, lane] == RUNNING:
                    busy = True
                    continue
                _retire(pack, lane, lines[int(pack[NUMBER, lane])], rules)
                pack[NUMBER, lane] = -1
            if counters[TAKEN] < len(queue):
                number = queue[counters[TAKEN]]
                for k in range(COLUMNS):
                    pack[k, lane] = lines[number, k]
                pack[NUMBER, lane], fresh = number, True
                counters[TAKEN] += 1
    _fill_trial(pack, 0, rules.carry)
    return busy


@subroutine
def end_stage(pack: Array, stage: int, rules: Rules) -> None:
    """Take the field in the PROBE, and set the next trial points or finish the step."""
    _fill_rates(pack, PROBE, stage + 1, rules.carry)
    if stage < STAGES - 1:
        _fill_trial(pack, stage + 1, rules.carry)
    else:
        _judge(pack, rules)


@kernel()
def advance_packs(
    packs: Array,
    stage: int,
    values: Array,
    points: Array,
    lines: Array,
    queue: Indices,
    counters: Indices,
    trail: Array,
    rules: Rules,
) -> int:
    """Take many packs through one stage, for a field that is evaluated in Python.

    `values` are what is known at the last trial points, as in the columns from FIELD on. The next
    trial points are written to `points`, and their number is returned. Stage −1 starts the packs.
    """
    read = written = 0
    for index in range(len(packs)):
        pack, before = packs[index], read
        for lane in range(WIDTH):
            if pack[NUMBER, lane] >= 0:
                for k in range(values.shape[1]):
                    pack[PROBE + FIELD + k, lane] = values[read, k]
                read += 1
        if read > before:
            end_stage(pack, stage, rules)
        if stage < 0 or (read > before and stage == STAGES - 1):
            begin_step(pack, lines, queue, counters, trail, rules)
        for lane in range(WIDTH):
            if pack[NUMBER, lane] >= 0:
                # A line that met NaN waits where it is, as a field need not accept such a point.
                total = pack[PROBE, lane] + pack[PROBE + 1, lane] + pack[PROBE + 2, lane]
                for c in range(3):
                    points[written, c] = pack[c + (PROBE if math.isfinite(total) else 0), lane]
                written += 1
    return written
