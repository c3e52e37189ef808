"""The compiled look-up of a `FieldTable`, and the loop that steps field lines through it.

A table has up to three parts, which add: a potential field's spline, the cells of an MHD state,
and an octree for all else. Each gives B and its gradient at a pack's 16 trial points.

Coordinates are worked out for the 16 points at once. But each point reads its own place in the
table, so there the lanes hold one point's coefficients along the last axis, and two axes are summed
for each point in turn. A transpose then brings the points back into the lanes for the last sum.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array, Indices
from .._core.compiling import kernel, subroutine
from .._core.lanes import (
    WIDTH,
    Lanes,
    flip,
    floor,
    greater,
    if_less,
    lesser,
    load,
    magnitude,
    root,
    store,
    transpose,
)
from .._mhd.grid import GHOST_CELLS
from .._potential.grids import SPLINE_ROW_MARGIN, SPLINE_SHELL_MARGIN
from .octree import DEPTH, NODES, ROOTS, Octree
from .stepping_kernel import (
    CLEARANCE,
    DOUBT,
    FIELD,
    GRADIENT,
    PROBE,
    STAGES,
    WRITTEN,
    Rules,
    Vector,
    begin_step,
    end_stage,
    inner,
    vector_at,
)

Singles = NDArray[np.float32]

# Rows of the two scratch arrays: three squares of sums with the weights after them, and notes.
_WEIGHTS = 3 * WIDTH
SUM_ROWS, NOTE_ROWS = _WEIGHTS + 16, 16
# Nearer to the polar axis than this, in radians, the spline's gradient is lost in rounding.
_POLE = 3e-4


class Spline(NamedTuple):
    """A potential field times a `factor`, as `_potential.grids.spline_table` lays it out."""

    values: Singles  # [shell and row, column and component]
    rows: int
    scale: float
    growth: float
    factor: float


class Cells(NamedTuple):
    """An `InterpolatedField` times a `factor`."""

    values: Singles
    faces: Array  # [axis, face], padded with infinity
    frame: Array
    factor: float


class Parts(NamedTuple):
    """The parts of a table. One that is absent has no values."""

    spline: Spline
    cells: Cells
    tree: Octree


@subroutine
def _mix(a: Vector, b: Vector, c: Vector, weights: Vector) -> Vector:
    u, v, w = weights
    return (
        u * a[0] + v * b[0] + w * c[0],
        u * a[1] + v * b[1] + w * c[1],
        u * a[2] + v * b[2] + w * c[2],
    )


@subroutine
def _times(a: Vector, factor: Lanes) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@subroutine
def _add(pack: Array, value: Vector, slopes: tuple[Vector, ...], axes: tuple[Vector, ...]) -> None:
    """Add B, and its gradient from its `slopes` along three coordinates and their own gradients."""
    for i in range(3):
        store(pack, PROBE + FIELD + i, 0, load(pack, PROBE + FIELD + i, 0) + value[i])
        row = _mix(axes[0], axes[1], axes[2], (slopes[0][i], slopes[1][i], slopes[2][i]))
        for j in range(3):
            at = PROBE + GRADIENT + 3 * i + j
            store(pack, at, 0, load(pack, at, 0) + row[j])


@subroutine
def _odd_series(t: Lanes, square: Lanes) -> Lanes:
    """Return t Σ squareᵏ/(2k + 1): artanh t for `square` = t², and arctan t for −t²."""
    total = square * (1 / 23) + 1 / 21
    for k in range(9, -1, -1):
        total = total * square + 1 / (2 * k + 1)
    return t * total


@subroutine
def _angle(y: Lanes, x: Lanes, length: Lanes) -> Lanes:
    """Return arctan2(y, x) to 1e-10, given the vector's `length`."""
    a, b = magnitude(x), magnitude(y)
    t = lesser(a, b) / (greater(a, b) + length)
    angle = 2.0 * _odd_series(t, 0.0 - t * t)
    angle = if_less(a, b, math.pi / 2 - angle, angle)
    return flip(if_less(x, 0.0, math.pi - angle, angle), y)


@subroutine
def _log(x: Lanes) -> Lanes:
    """Return the logarithm of numbers from 0.1 to 10,000, to 1e-7."""
    eighth = root(root(root(x)))
    t = (eighth - 1.0) / (eighth + 1.0)
    return 16.0 * _odd_series(t, t * t)


@subroutine
def _spline_weights(place: Lanes, last: float) -> tuple[Lanes, tuple[Lanes, ...]]:
    """Return the first of four nodes around a place, and their weights and then their slopes."""
    node = lesser(greater(floor(place), 1.0), last)  # NaN too falls within the table.
    t = lesser(greater(place - node, -1.0), 2.0)
    s = 1.0 - t
    tt, ss = 0.5 * t * t, 0.5 * s * s
    values = ss * s * (1 / 3), 2 / 3 - tt * (2.0 - t), 2 / 3 - ss * (2.0 - s), tt * t * (1 / 3)
    return node - 1.0, (*values, 0.0 - ss, 3.0 * tt - 2.0 * t, 2.0 * s - 3.0 * ss, tt)


@subroutine
def _over_columns(sums: Singles, row: int, weights: tuple[Lanes, ...]) -> Vector:
    a, b, c, d = weights
    return (
        a * load(sums, row, 0) + b * load(sums, row + 3, 0)
        + c * load(sums, row + 6, 0) + d * load(sums, row + 9, 0),
        a * load(sums, row + 1, 0) + b * load(sums, row + 4, 0)
        + c * load(sums, row + 7, 0) + d * load(sums, row + 10, 0),
        a * load(sums, row + 2, 0) + b * load(sums, row + 5, 0)
        + c * load(sums, row + 8, 0) + d * load(sums, row + 11, 0),
    )  # fmt: skip


@subroutine
def _add_spline(pack: Array, spline: Spline, sums: Singles, notes: Array, sloped: bool) -> None:
    table, rows = spline.values, spline.rows
    all_rows = rows + 2 * SPLINE_ROW_MARGIN
    x, y, z = vector_at(pack, PROBE)
    x = if_less(x * x + y * y, 1e-200, 1e-100, x)
    true_across = root(x * x + y * y)
    across = greater(true_across, _POLE * magnitude(z))
    r = root(across * across + z * z)
    per_radian, stretch = rows / math.pi, greater((r - 1.0) * (1 / spline.scale) + 1.0, 0.1)
    height = _log(stretch) * (1 / spline.growth) + SPLINE_SHELL_MARGIN
    south = _angle(across, z, r) * per_radian + (SPLINE_ROW_MARGIN - 0.5)
    west = _angle(y, x, true_across) * per_radian
    shell, ups = _spline_weights(height, len(table) // all_rows - 3.0)
    row, souths = _spline_weights(south, all_rows - 4.0)
    column, wests = _spline_weights(if_less(west, 1.0, west + 2 * rows, west), 2.0 * rows)
    store(notes, 0, 0, shell * all_rows + row)
    store(notes, 1, 0, 3.0 * column)
    for k in range(8):
        store(sums, _WEIGHTS + k, 0, ups[k])
        store(sums, _WEIGHTS + 8 + k, 0, souths[k])

    for lane in range(WIDTH):
        first, at = int(notes[0, lane]), int(notes[1, lane])
        value = by_height = by_row = 0.0 * load(table, first, at)
        for a in range(4):
            plain = slope = 0.0 * load(table, first, at)
            for k in range(4):
                nodes = load(table, first + a * all_rows + k, at)
                plain = plain + sums[_WEIGHTS + 8 + k, lane] * nodes
                slope = slope + sums[_WEIGHTS + 12 + k, lane] * nodes
            value = value + sums[_WEIGHTS + a, lane] * plain
            by_height = by_height + sums[_WEIGHTS + 4 + a, lane] * plain
            by_row = by_row + sums[_WEIGHTS + a, lane] * slope
        store(sums, lane, 0, value)
        store(sums, WIDTH + lane, 0, by_height)
        store(sums, 2 * WIDTH + lane, 0, by_row)

    per_r, per_across = 1.0 / r, 1.0 / true_across
    sine, cosine, cos_phi, sin_phi = across * per_r, z * per_r, x * per_across, y * per_across
    e_r = sine * cos_phi, sine * sin_phi, cosine
    e_theta = cosine * cos_phi, cosine * sin_phi, 0.0 - sine
    zero = 0.0 * z
    e_phi = 0.0 - sin_phi, cos_phi, zero
    transpose(sums, 0)
    b = _over_columns(sums, 0, wests[:4])
    factor = zero + spline.factor
    field = _times(_mix(e_r, e_theta, e_phi, b), factor)
    store(notes, 2, 0, true_across - across)
    for lane in range(WIDTH):
        sloped |= notes[2, lane] < 0
    if not sloped:
        for c in range(3):
            store(pack, PROBE + FIELD + c, 0, field[c])
        return
    transpose(sums, WIDTH)
    transpose(sums, 2 * WIDTH)
    # The derivatives of the components, and then of the basis.
    d_r = _over_columns(sums, WIDTH, wests[:4])
    d_theta = _over_columns(sums, 2 * WIDTH, wests[:4])
    d_phi = _over_columns(sums, 0, wests[4:])
    d_theta = (
        d_theta[0] * per_radian - b[1],
        d_theta[1] * per_radian + b[0],
        d_theta[2] * per_radian,
    )
    d_phi = (
        d_phi[0] * per_radian - b[2] * sine,
        d_phi[1] * per_radian - b[2] * cosine,
        d_phi[2] * per_radian + b[0] * sine + b[1] * cosine,
    )
    slopes = (
        _mix(e_r, e_theta, e_phi, d_r),
        _mix(e_r, e_theta, e_phi, d_theta),
        _mix(e_r, e_theta, e_phi, d_phi),
    )
    # A point by the pole was moved off it, and the slope leads back.
    back = (true_across - across) * cosine * per_r * factor
    field = _mix(field, slopes[1], field, (zero + 1.0, back, zero))
    per_height = factor / (spline.scale * spline.growth * stretch)
    axes = _times(e_r, per_height), _times(e_theta, factor * per_r), _times(e_phi, factor / across)
    _add(pack, field, slopes, axes)
    # The field has no curl, and the spline's own would only add noise to the twist.
    for i in range(3):
        one, other = PROBE + GRADIENT + 3 * i + (i + 1) % 3, PROBE + GRADIENT + (i + 1) % 3 * 3 + i
        mean = 0.5 * (load(pack, one, 0) + load(pack, other, 0))
        store(pack, one, 0, mean)
        store(pack, other, 0, mean)


@subroutine
def _cell_along(faces: Array, axis: int, count: int, place: float) -> tuple[int, float, float]:
    """Return the cell before a place, the share of the way to the next, and that share's slope."""
    low = 0
    while count > 1:
        half = count // 2
        low += half if faces[axis, low + half] <= place else 0
        count -= half
    slope = 1 / (faces[axis, low + 1] - faces[axis, low])
    index = low + max(place - faces[axis, low], 0.0) * slope + (GHOST_CELLS - 0.5)
    return int(index), index - int(index), slope


@subroutine
def _add_cells(pack: Array, cells: Cells, notes: Array) -> None:
    table, faces, frame = cells.values, cells.faces, cells.frame
    point = vector_at(pack, PROBE)
    zero = if_less(point[0], 0.0, 0.0, 0.0)
    e_x = zero + frame[0, 0], zero + frame[0, 1], zero + frame[0, 2]
    e_y = zero + frame[1, 0], zero + frame[1, 1], zero + frame[1, 2]
    e_z = zero + frame[2, 0], zero + frame[2, 1], zero + frame[2, 2]
    x, y, z = inner(e_x, point), inner(e_y, point), inner(e_z, point)
    across, r = greater(root(x * x + y * y), 1e-100), root(inner(point, point))
    store(notes, 12, 0, r)
    store(notes, 13, 0, _angle(y, x, across))
    store(notes, 14, 0, _angle(z, across, r))
    _, n_i, n_j, n_k = table.shape
    n_i, n_j, n_k = n_i - 2 * GHOST_CELLS, n_j - 2 * GHOST_CELLS, n_k - 2 * GHOST_CELLS
    for row in range(12):
        store(notes, row, 0, zero)
    for lane in range(WIDTH):
        radius, longitude, latitude = notes[12, lane], notes[13, lane], notes[14, lane]
        if not (
            radius <= faces[0, n_i]
            and faces[1, 0] <= longitude <= faces[1, n_j]
            and faces[2, 0] <= latitude <= faces[2, n_k]
        ):
            continue
        i, u, d_u = _cell_along(faces, 0, n_i, radius)
        j, v, d_v = _cell_along(faces, 1, n_j, longitude)
        k, w, d_w = _cell_along(faces, 2, n_k, latitude)
        for c in range(3):
            value = by_i = by_j = by_k = 0.0
            for a in range(2):
                for b in range(2):
                    before, after = table[c, i + a, j + b, k], table[c, i + a, j + b, k + 1]
                    p, q, rise = u if a else 1 - u, v if b else 1 - v, np.float64(after) - before
                    along = before + w * rise
                    value += p * q * along
                    by_i += (q if a else -q) * along
                    by_j += (p if b else -p) * along
                    by_k += p * q * rise
            notes[c, lane], notes[3 + c, lane] = cells.factor * value, cells.factor * by_i * d_u
            notes[6 + c, lane] = cells.factor * by_j * d_v
            notes[9 + c, lane] = cells.factor * by_k * d_w
    slopes = (
        _mix(e_x, e_y, e_z, vector_at(notes, 3)),
        _mix(e_x, e_y, e_z, vector_at(notes, 6)),
        _mix(e_x, e_y, e_z, vector_at(notes, 9)),
    )
    axes = (
        _times(point, 1.0 / r),
        _times(_mix(e_x, e_y, e_z, (0.0 - y, x, zero)), 1.0 / (across * across)),
        _times(_mix(e_x, e_y, e_z, (x * z, y * z, 0.0 - across * across)), -1.0 / (across * r * r)),
    )
    _add(pack, _mix(e_x, e_y, e_z, vector_at(notes, 0)), slopes, axes)


@subroutine
def _horner(sums: Singles, row: int, t: Lanes) -> tuple[Vector, Vector]:
    """Return the polynomial whose coefficients are in a square of sums, and its slope."""
    x, y, z = vector_at(sums, row + 3 * (NODES - 1))
    d_x = d_y = d_z = 0.0 * t
    for power in range(NODES - 2, -1, -1):
        d_x, d_y, d_z = d_x * t + x, d_y * t + y, d_z * t + z
        a, b, c = vector_at(sums, row + 3 * power)
        x, y, z = x * t + a, y * t + b, z * t + c
    return (x, y, z), (d_x, d_y, d_z)


@subroutine
def _add_tree(pack: Array, tree: Octree, sums: Singles, notes: Array, sloped: bool) -> None:
    table, children = tree.values, tree.children
    point = vector_at(pack, PROBE)
    x, y, z = magnitude(point[0]), magnitude(point[1]), magnitude(point[2])
    on_x = if_less(greater(y, z), x, 1.0, 0.0)
    on_y = if_less(z, y, 1.0 - on_x, 0.0)
    on_z = 1.0 - on_x - on_y
    normal, first, second = (on_x, on_y, on_z), (on_z, on_x, on_y), (on_y, on_z, on_x)
    per_height, per_r = 1.0 / inner(point, normal), 1.0 / root(inner(point, point))
    u, v = inner(point, first) * per_height, inner(point, second) * per_height
    places = (u + 1.0) * (ROOTS / 2), (v + 1.0) * (ROOTS / 2), (1.0 - per_r) / tree.layer_depth
    for c in range(3):
        store(notes, c, 0, places[c])
        last = (tree.layers if c == 2 else ROOTS) * 2.0**DEPTH - 1
        store(notes, 3 + c, 0, lesser(greater(places[c] * 2.0**DEPTH, 0.0), last))
    store(notes, 6, 0, 2.0 * on_y + 4.0 * on_z + if_less(per_height, 0.0, 1.0, 0.0))

    for lane in range(WIDTH):
        i, j, k = int(notes[3, lane]), int(notes[4, lane]), int(notes[5, lane])
        column = (int(notes[6, lane]) * ROOTS + (i >> DEPTH)) * ROOTS + (j >> DEPTH)
        child, shift = np.int64(children[np.uint64(column * tree.layers + (k >> DEPTH))]), DEPTH
        while child >= 0:
            shift -= 1
            octant = (i >> shift & 1) * 4 + (j >> shift & 1) * 2 + (k >> shift & 1)
            child = np.int64(children[np.uint64(child + octant)])
        notes[6, lane], notes[7, lane] = (-1 - child) * NODES**2, 1 << (DEPTH - shift)
    fineness = load(notes, 7, 0)
    for c in range(3):
        corner = floor(load(notes, 3 + c, 0) * 2.0**-DEPTH * fineness)
        store(sums, _WEIGHTS + c, 0, 2.0 * (places[c] * fineness - corner) - 1.0)

    for lane in range(WIDTH):
        leaf, s, t = int(notes[6, lane]), sums[_WEIGHTS, lane], sums[_WEIGHTS + 1, lane]
        value = by_u = by_v = 0.0 * load(table, leaf, 0)
        for a in range(NODES - 1, -1, -1):
            plain = load(table, leaf + a * NODES + NODES - 1, 0)
            slope, plain = plain, plain * t + load(table, leaf + a * NODES + NODES - 2, 0)
            for b in range(NODES - 3, -1, -1):
                slope, plain = slope * t + plain, plain * t + load(table, leaf + a * NODES + b, 0)
            by_u, by_v, value = by_u * s + value, by_v * s + slope, value * s + plain
        store(sums, lane, 0, value)
        store(sums, WIDTH + lane, 0, by_u)
        store(sums, 2 * WIDTH + lane, 0, by_v)

    transpose(sums, 0)
    depth = load(sums, _WEIGHTS + 2, 0)
    field, by_w = _horner(sums, 0, depth)
    if not sloped:
        for c in range(3):
            store(pack, PROBE + FIELD + c, 0, load(pack, PROBE + FIELD + c, 0) + field[c])
        return
    transpose(sums, WIDTH)
    transpose(sums, 2 * WIDTH)
    slopes = _horner(sums, WIDTH, depth)[0], _horner(sums, 2 * WIDTH, depth)[0], by_w
    scale = ROOTS * fineness * per_height
    axes = (
        _mix(first, normal, normal, (scale, 0.0 - u * scale, 0.0 * scale)),
        _mix(second, normal, normal, (scale, 0.0 - v * scale, 0.0 * scale)),
        _times(point, (2 / tree.layer_depth) * fineness * per_r * per_r * per_r),
    )
    _add(pack, field, slopes, axes)
    store(pack, PROBE + DOUBT, 0, load(sums, WIDTH - 1, 0) * fineness * (ROOTS / 2))


@subroutine
def _look_up(pack: Array, parts: Parts, sums: Singles, notes: Array, sloped: bool) -> None:
    """Put the field at a pack's trial points into its probe, with the gradient if `sloped`."""
    zero = if_less(load(pack, PROBE, 0), 0.0, 0.0, 0.0)
    for row in range(FIELD, CLEARANCE):
        store(pack, PROBE + row, 0, zero)
    if len(parts.spline.values):
        _add_spline(pack, parts.spline, sums, notes, sloped)
    if len(parts.cells.values):
        _add_cells(pack, parts.cells, notes)
    if len(parts.tree.values):
        _add_tree(pack, parts.tree, sums, notes, sloped)


@kernel()
def sample_points(
    points: Array, values: Array, pack: Array, parts: Parts, sums: Singles, notes: Array
) -> None:
    """Fill `values` (n, 3) with B at points (n, 3), or (n, 13) with its gradient and error too."""
    for start in range(0, len(points), WIDTH):
        count = min(WIDTH, len(points) - start)
        for lane in range(count):
            for c in range(3):
                pack[PROBE + c, lane] = points[start + lane, c]
        _look_up(pack, parts, sums, notes, values.shape[1] > 3)
        for lane in range(count):
            for k in range(values.shape[1]):
                values[start + lane, k] = pack[PROBE + FIELD + k, lane]


@kernel()
def advance(
    pack: Array,
    lines: Array,
    queue: Indices,
    counters: Indices,
    trail: Array,
    rules: Rules,
    parts: Parts,
    sums: Singles,
    notes: Array,
) -> bool:
    """Step a pack through a table until its trail is full, and tell whether any line is left."""
    while begin_step(pack, lines, queue, counters, trail, rules):
        for stage in range(STAGES):
            _look_up(pack, parts, sums, notes, rules.carry)
            end_stage(pack, stage, rules)
        if len(trail) and counters[WRITTEN] > len(trail) - WIDTH:
            return True
    return False
