"""One stage of the finite-volume scheme: Koren's reconstruction, and the HLL flux.

With μ₀ = 1, the total field B = B₀ + b, and a corona ρ₀, P₀ in hydrostatic balance:

    ∂ρ/∂t + ∇·(ρu) = 0
    ∂(ρu)/∂t + (B²/c²) ∂u/∂t + ∇·(ρuu − bb) + ∇(P − P₀ + b²/2)
        = (∇×b)×B₀ + (ρ − ρ₀)g − b ∇·b
    ∂b/∂t + ∇·(uB − Bu) = −u ∇·b
    ∂P/∂t + ∇·(Pu) = −(γ − 1) P ∇·u

The inertia B²/c² is the simplified Boris correction, which keeps the Alfvén speed below c. The
terms in ∇·b are Powell's, which carry the error away with the flow, and the flux also diffuses the
jump of the normal component, as Linde's does. The state holds ρ/ρ₀ and P/P₀, so a corona at rest
has no jump at any face, and stays at rest exactly. Vectors have Cartesian components. The tests
hold this kernel to the same step in plain numpy, `tests/plain_mhd.py`: change that one first.

Arrays are [variable, cell], with the cells [i, j, k] and their ghosts flattened. A tile is a
stretch of a layer of one i. It climbs through the layers, so that its fluxes stay in the cache.
"""

from typing import TypeAlias

import numpy as np

from .._core.compiling import kernel
from .._core.lanes import WIDTH, Lanes, flip, greater, lesser, load, root, store
from .grid import GHOST_CELLS
from .state import DENSITY, FIELD, FLOW, PRESSURE, TRACER, Table

Vector: TypeAlias = tuple[Lanes, Lanes, Lanes]
# The fluxes below and above some cells, those along j and along k, and the length of a row.
Faces: TypeAlias = tuple[Table, Table, Table, Table, int]
# γ, the corona's P₀/ρ₀, and 1/c².
Gas: TypeAlias = tuple[float, np.float32, np.float32]

# Rows of a table of faces: the flux of each variable, then the area times u·n, b·n, the fastest
# speed and n×b, then B²/c².
_NORMAL_FLOW, _NORMAL_FIELD, _SIGNAL, _CURL, _INERTIA, _FLUXES = 9, 10, 11, 12, 15, 16
# Rows of the table of columns: each direction's unit normal and area, the vertical, and 1/volume.
NORMAL, AREA, PER_FACE, UP, PER_VOLUME, COLUMN_ROWS = 0, 3, 4, 12, 15, 16
# Columns of the table of layers: factors of those areas and 1/volume, then the corona's ρ₀ and g.
FLOOR_AREA, WALL_AREA, LAYER_PER_VOLUME, FLOOR_DENSITY, LAYER_DENSITY, GRAVITY = range(6)
LAYER_COLUMNS = 6
# The least ρ/ρ₀ and P/P₀.
LEAST_RATIO = 1e-3


@kernel()
def _triple(table: Table, row: int, at: int) -> Vector:
    return load(table, row, at), load(table, row + 1, at), load(table, row + 2, at)


@kernel()
def _put(table: Table, row: int, at: int, a: Vector) -> None:
    store(table, row, at, a[0])
    store(table, row + 1, at, a[1])
    store(table, row + 2, at, a[2])


@kernel()
def _dot(a: Vector, b: Vector) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel()
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel()
def _times(s: Lanes, a: Vector) -> Vector:
    return s * a[0], s * a[1], s * a[2]


@kernel()
def _plus(a: Vector, s: Lanes, b: Vector) -> Vector:
    """Return a + s·b."""
    return a[0] + s * b[0], a[1] + s * b[1], a[2] + s * b[2]


@kernel()
def _koren(beyond: Lanes, jump: Lanes) -> Lanes:
    """Return the change from a cell to its face, from the `jump` there and the one `beyond` it."""
    size, behind = flip(jump, jump), flip(beyond, jump)
    change = lesser(lesser(behind, size), size * (1 / 3) + behind * (1 / 6))
    return flip(greater(change, 0.0), jump)


@kernel()
def _sides(state: Table, row: int, at: int, stride: int) -> tuple[Lanes, Lanes]:
    """Return a variable just before and just after the face that precedes the cell `at`."""
    left, right = load(state, row, at - stride), load(state, row, at)
    before, after = left - load(state, row, at - 2 * stride), load(state, row, at + stride) - right
    return left + _koren(before, right - left), right - _koren(after, right - left)


@kernel()
def _vector_sides(state: Table, row: int, at: int, stride: int) -> tuple[Vector, Vector]:
    x, y = _sides(state, row, at, stride), _sides(state, row + 1, at, stride)
    z = _sides(state, row + 2, at, stride)
    return (x[0], y[0], z[0]), (x[1], y[1], z[1])


@kernel()
def _fluxes(
    out: Table,
    state: Table,
    potential: Table,
    columns: Table,
    place: tuple[int, int, int],
    direction: tuple[int, int],
    scales: tuple[float, float],
    gas: Gas,
) -> None:
    """Fill `out` for the faces that precede a stretch of cells along one direction."""
    layer, first, count = place
    face, stride = direction
    area_factor, rho0 = scales
    gamma, p0_per_rho0, per_c2 = gas
    p0, gamma_p0 = p0_per_rho0 * rho0, gamma * p0_per_rho0 * rho0
    for n in range(0, count, WIDTH):
        at = layer + first + n
        normal = _triple(columns, face + NORMAL, first + n)
        area = load(columns, face + AREA, first + n) * area_factor
        b0 = _times(0.5, _plus(_triple(potential, 0, at), 1.0, _triple(potential, 0, at - stride)))
        rho_l, rho_r = _sides(state, DENSITY, at, stride)
        p_l, p_r = _sides(state, PRESSURE, at, stride)
        u_l, u_r = _vector_sides(state, FLOW, at, stride)
        b_l, b_r = _vector_sides(state, FIELD, at, stride)
        total_l, total_r = _plus(b0, 1.0, b_l), _plus(b0, 1.0, b_r)
        square_l, square_r = _dot(total_l, total_l), _dot(total_r, total_r)
        mass_l, mass_r = rho0 * rho_l, rho0 * rho_r
        fast_l = root((square_l + gamma_p0 * p_l) / (mass_l + per_c2 * square_l))
        fast_r = root((square_r + gamma_p0 * p_r) / (mass_r + per_c2 * square_r))
        inertia = (square_l + square_r) * (per_c2 / 2)
        store(out, _INERTIA, n, inertia)
        un_l, un_r = _dot(u_l, normal), _dot(u_r, normal)
        forward = greater(greater(un_l + fast_l, un_r + fast_r), 0.0)
        backward = greater(greater(fast_l - un_l, fast_r - un_r), 0.0)
        store(out, _SIGNAL, n, area * greater(forward, backward))

        # The HLL flux, times the area, is w_l·F_l + w_r·F_r − diffusion·(U_r − U_l).
        share = area / (forward + backward)
        w_l, w_r = share * forward, share * backward
        diffusion, flow_l, flow_r = w_l * backward, w_l * un_l, w_r * un_r
        from_l, from_r, flow = flow_l + diffusion, flow_r - diffusion, flow_l + flow_r
        store(out, DENSITY, n, rho0 * (from_l * rho_l + from_r * rho_r))
        store(out, PRESSURE, n, rho0 * (from_l * p_l + from_r * p_r))
        store(out, _NORMAL_FLOW, n, flow)
        tracer_l, tracer_r = _sides(state, TRACER, at, stride)
        store(out, TRACER, n, greater(flow, 0.0) * tracer_l + lesser(flow, 0.0) * tracer_r)

        bn_l, bn_r, b0n = w_l * _dot(b_l, normal), w_r * _dot(b_r, normal), _dot(b0, normal)
        store(out, _NORMAL_FIELD, n, bn_l + bn_r)
        _put(out, _CURL, n, _cross(normal, _plus(_times(w_l, b_l), w_r, b_r)))
        carried = _plus(_plus(_times(flow, b0), from_l, b_l), from_r, b_r)
        stretched = _plus(_times(bn_l + w_l * b0n, u_l), bn_r + w_r * b0n, u_r)
        _put(out, FIELD, n, _plus(carried, -1.0, stretched))

        pressure = w_l * (p0 * (p_l - 1.0) + 0.5 * _dot(b_l, b_l))
        pressure = pressure + w_r * (p0 * (p_r - 1.0) + 0.5 * _dot(b_r, b_r))
        stress = _plus(_times(pressure, normal), mass_l * from_l + diffusion * inertia, u_l)
        stress = _plus(stress, mass_r * from_r - diffusion * inertia, u_r)
        _put(out, FLOW, n, _plus(stress, -1.0, _plus(_times(bn_l, b_l), bn_r, b_r)))


@kernel()
def _six(faces: Faces, row: int, n: int) -> tuple[Vector, Vector]:
    """Return a value on the three faces that precede a cell, and on the three that follow it."""
    below, above, along, across, stride = faces
    return (
        (load(below, row, n), load(along, row, n), load(across, row, n)),
        (load(above, row, n), load(along, row, n + stride), load(across, row, n + 1)),
    )


@kernel()
def _net(faces: Faces, row: int, n: int) -> Lanes:
    """Return what leaves a cell."""
    a, b = _six(faces, row, n)
    return (b[0] - a[0]) + (b[1] - a[1]) + (b[2] - a[2])


@kernel()
def _net_vector(faces: Faces, row: int, n: int) -> Vector:
    return _net(faces, row, n), _net(faces, row + 1, n), _net(faces, row + 2, n)


@kernel()
def _update(
    states: tuple[Table, Table, Table],
    faces: Faces,
    potential: Table,
    columns: Table,
    place: tuple[int, int, int],
    scales: tuple[float, float, float, np.float32],
    gamma: float,
) -> Lanes:
    """Update a stretch of cells, and return the greatest rates at which signals cross them."""
    old, state, new = states
    layer, first, count = place
    volume_factor, rho0, gravity, dt = scales
    fastest = load(columns, PER_VOLUME, first) * 0.0
    for n in range(0, count, WIDTH):
        at = layer + first + n
        per_volume = load(columns, PER_VOLUME, first + n) * volume_factor
        a, b = _six(faces, _SIGNAL, n)
        signal = greater(a[0], b[0]) + greater(a[1], b[1]) + greater(a[2], b[2])
        fastest, loss = greater(signal * per_volume, fastest), per_volume * -dt

        # A divergence here is the cell's volume times it, which `loss` turns into a change.
        div_u, div_b = _net(faces, _NORMAL_FLOW, n), _net(faces, _NORMAL_FIELD, n)
        rho_old = load(old, DENSITY, at)
        rho = greater(LEAST_RATIO, rho_old + loss * _net(faces, DENSITY, n) * (1 / rho0))
        div_pu = _net(faces, PRESSURE, n) * (1 / rho0)
        p_div_u = (gamma - 1) * load(state, PRESSURE, at) * div_u
        u_grad_tracer = _net(faces, TRACER, n) - load(state, TRACER, at) * div_u
        div_field_flux = _plus(_net_vector(faces, FIELD, n), div_b, _triple(state, FLOW, at))

        # B²/c² is the mean over the faces: at the centre it can be too small for a stable step.
        a, b = _six(faces, _INERTIA, n)
        inertia = ((a[0] + b[0]) + (a[1] + b[1]) + (a[2] + b[2])) * (1 / 6)
        b0_x_curl_b = _cross(_triple(potential, 0, at), _net_vector(faces, _CURL, n))
        div_stress = _plus(_net_vector(faces, FLOW, n), div_b, _triple(state, FIELD, at))
        buoyancy = (1.0 - load(state, DENSITY, at)) * (dt * rho0 * gravity)
        momentum = _times(rho0 * rho_old + inertia, _triple(old, FLOW, at))
        momentum = _plus(momentum, loss, _plus(div_stress, 1.0, b0_x_curl_b))
        momentum = _plus(momentum, buoyancy, _triple(columns, UP, first + n))
        pressure = load(old, PRESSURE, at) + loss * (div_pu + p_div_u)

        store(new, DENSITY, at, rho)
        store(new, PRESSURE, at, greater(LEAST_RATIO, pressure))
        store(new, TRACER, at, load(old, TRACER, at) + loss * u_grad_tracer)
        _put(new, FLOW, at, _times(1.0 / (rho0 * rho + inertia), momentum))
        _put(new, FIELD, at, _plus(_triple(old, FIELD, at), loss, div_field_flux))
    return fastest


@kernel()
def stage(
    start: int,
    stop: int,
    states: tuple[Table, Table, Table],
    potential: Table,
    columns: Table,
    layers: Table,
    layout: tuple[int, int, int],
    gas: Gas,
    dt: np.float32,
    rates: Table,
) -> None:
    """For some tiles, set the third state to the first plus dt times the second's rate of change.

    The third may be the first. A tile's row of `rates` gets the greatest rates that `_update` saw.
    """
    row, plane, tile = layout
    # Rows an odd number of cache lines long do not evict each other.
    work = np.empty((4, _FLUXES, ((tile + row) // WIDTH + 1 | 1) * WIDTH), np.float32)
    below, above, along, across = work[0], work[1], work[2], work[3]
    for number in range(start, stop):
        first = GHOST_CELLS * row + number * tile
        count = min(tile, (plane - GHOST_CELLS * row - first + WIDTH - 1) // WIDTH * WIDTH)
        rates[number] = 0
        for i in range(GHOST_CELLS - 1, len(layers) - GHOST_CELLS):
            below, above = above, below
            here, next_ = layers[i], layers[i + 1]
            floor = next_[FLOOR_AREA], next_[FLOOR_DENSITY]
            wall = here[WALL_AREA], here[LAYER_DENSITY]
            for axis in range(3 if i >= GHOST_CELLS else 1):
                out, stride = (above, along, across)[axis], (plane, row, 1)[axis]
                place = (
                    (i * plane, first, count + stride)
                    if axis
                    else (i * plane + plane, first, count)
                )
                direction, side = (axis * PER_FACE, stride), wall if axis else floor
                _fluxes(out, states[1], potential, columns, place, direction, side, gas)
            if i >= GHOST_CELLS:
                scales = here[LAYER_PER_VOLUME], here[LAYER_DENSITY], here[GRAVITY], dt
                faces, place = (below, above, along, across, row), (i * plane, first, count)
                fastest = _update(states, faces, potential, columns, place, scales, gas[0])
                store(rates, number, 0, greater(fastest, load(rates, number, 0)))
