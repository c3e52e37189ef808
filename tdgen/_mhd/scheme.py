"""One stage of the finite-volume scheme: a limited reconstruction, and the HLL flux.

With μ₀ = 1, the total field B = B₀ + b, and a spherical corona ρ₀, P₀:

    ∂ρ/∂t + ∇·(ρu) = 0
    ∂(ρu)/∂t + I ∂u/∂t + ∇·(ρuu − bb) + ∇(P − P₀ + b²/2)
        = (∇×b)×B₀ + (∇×B₀)×B + ρg − ∇P₀ − b ∇·b
    ∂b/∂t + ∇·(uB − Bu) = −u ∇·b
    ∂/∂t (P/(γ − 1) + ρu²/2 + b²/2) + I u·∂u/∂t + ∇·((γP/(γ − 1) + ρu²/2 + B·b)u − (u·b)B)
        = u·((∇×B₀)×B + ρg − b ∇·b)

The last one gives the heat of shocks: what the pressure gains beyond the adiabatic change,
∂P/∂t + ∇·(Pu) = −(γ − 1) P ∇·u. A cell takes no more of it than a shock with its compression can
make. The rest is the grid's own friction and resistance, which ideal MHD lacks. It would swamp the
pressure at low β, and make a coarse rope swell and erupt.

The inertia I = (B² + γP)/c² is the simplified Boris correction, which keeps waves slower than c.
Flows are cut to c too. The terms in ∇·b are Powell's, which carry the error away with the flow, and
the flux also diffuses the jump of the normal component, as Linde's does. The state holds ρ/ρ₀ and
P/P₀, so a corona at rest has no jump at any face, and stays at rest exactly. Vectors have Cartesian
components. The tests hold this kernel to the same step in plain numpy, `tests/plain_mhd.py`: change
that one first.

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
# γ, 1/c², and whether the reconstruction is of the fifth order.
Method: TypeAlias = tuple[np.float32, np.float32, bool]

# Rows of a table of faces: the flux of each variable, then the area times u·n, b·n, the fastest
# speed and n×b, then the inertia, and the flux of all energy but the thermal.
_NORMAL_FLOW, _NORMAL_FIELD, _SIGNAL, _CURL, _INERTIA, _ENERGY, _FLUXES = 9, 10, 11, 12, 15, 16, 17
# Rows of the table of the background: B₀ and ∇×B₀.
POTENTIAL, CURRENT = 0, 3
# Rows of the table of columns: each direction's unit normal and area, the vertical, and 1/volume.
NORMAL, AREA, PER_FACE, UP, PER_VOLUME, COLUMN_ROWS = 0, 3, 4, 12, 15, 16
# Columns of the table of layers. The first three are for the floors and the next three for the
# walls: the factor of the area, ρ₀ and P₀. Then come 1/volume's factor, g, −dP₀/dr and the pace.
FLOOR, WALL, LAYER_PER_VOLUME, GRAVITY, LIFT, PACE, LAYER_COLUMNS = 0, 3, 6, 7, 8, 9, 10
# The least ρ/ρ₀ and P/P₀.
LEAST_RATIO = 1e-3
# A shock whose jump is Δu heats by about ρΔu³/5 for each area and time, and is two or three cells
# thick. So a cell on which the flow converges by δu gains up to this many times ρδu³.
SHOCK_HEAT = 2.0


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
def _minmod(a: Lanes, b: Lanes) -> Lanes:
    """Return the one that is nearer to 0, or 0 if their signs differ."""
    return greater(lesser(a, b), lesser(greater(a, b), 0.0))


@kernel()
def _mp5(jumps: tuple[Lanes, Lanes, Lanes, Lanes], bend_behind: Lanes, bend_ahead: Lanes) -> Lanes:
    """Return the change from a cell to its face at the fifth order, from the four `jumps` around.

    The limits are those of Suresh and Huynh (1997, J. Comput. Phys. 136, 83). The curvature behind
    the cell and at its face widens them, so that a smooth peak is not clipped.
    """
    far, behind, jump, ahead = jumps
    change = behind * (11 / 60) + jump * (24 / 60) - far * (2 / 60) - ahead * (3 / 60)
    middle, steep, curved = (jump - bend_ahead) * 0.5, behind * 2.0, behind * 0.5
    curved = curved + bend_behind * (4 / 3)
    least = lesser(greater(lesser(jump, middle), lesser(steep, curved)), 0.0)
    most = greater(lesser(greater(jump, middle), greater(steep, curved)), 0.0)
    return lesser(greater(change, least), most)


@kernel(inline=True)
def _sides(state: Table, row: int, at: int, stride: int, fifth: bool) -> tuple[Lanes, Lanes]:
    """Return a variable just before and just after the face that precedes the cell `at`."""
    left, right = load(state, row, at - stride), load(state, row, at)
    far_left, far_right = load(state, row, at - 2 * stride), load(state, row, at + stride)
    before, jump, after = left - far_left, right - left, far_right - right
    if not fifth:
        return left + _koren(before, jump), right - _koren(after, jump)
    first = far_left - load(state, row, at - 3 * stride)
    last = load(state, row, at + 2 * stride) - far_right
    bend_l, bend_r = _minmod(before - first, jump - before), _minmod(after - last, jump - after)
    bend = _minmod(jump - before, after - jump)
    return (
        left + _mp5((first, before, jump, after), bend_l, bend),
        right - _mp5((last, after, jump, before), bend_r, 0.0 - bend),
    )


@kernel()
def _positive_sides(
    state: Table, row: int, at: int, stride: int, fifth: bool
) -> tuple[Lanes, Lanes]:
    """Return the same for a variable whose thin cells must not be emptied beside dense ones."""
    left, right = _sides(state, row, at, stride, fifth)
    cell_l, cell_r = load(state, row, at - stride), load(state, row, at)
    least = lesser(cell_l, cell_r) * 0.5
    return lesser(greater(left, least), cell_l * 2.0), lesser(greater(right, least), cell_r * 2.0)


@kernel()
def _vector_sides(
    state: Table, row: int, at: int, stride: int, fifth: bool
) -> tuple[Vector, Vector]:
    x, y = _sides(state, row, at, stride, fifth), _sides(state, row + 1, at, stride, fifth)
    z = _sides(state, row + 2, at, stride, fifth)
    return (x[0], y[0], z[0]), (x[1], y[1], z[1])


@kernel()
def _fluxes(
    out: Table,
    state: Table,
    background: Table,
    columns: Table,
    place: tuple[int, int, int],
    direction: tuple[int, int],
    scales: tuple[np.float32, np.float32, np.float32],
    method: Method,
) -> None:
    """Fill `out` for the faces that precede a stretch of cells along one direction."""
    layer, first, count = place
    face, stride = direction
    area_factor, rho0, p0 = scales
    gamma, per_c2, fifth = method
    for n in range(0, count, WIDTH):
        at = layer + first + n
        normal = _triple(columns, face + NORMAL, first + n)
        area = load(columns, face + AREA, first + n) * area_factor
        b0 = _triple(background, POTENTIAL, at - stride)
        b0 = _times(0.5, _plus(b0, 1.0, _triple(background, POTENTIAL, at)))
        rho_l, rho_r = _positive_sides(state, DENSITY, at, stride, fifth)
        p_l, p_r = _positive_sides(state, PRESSURE, at, stride, fifth)
        u_l, u_r = _vector_sides(state, FLOW, at, stride, fifth)
        b_l, b_r = _vector_sides(state, FIELD, at, stride, fifth)
        total_l, total_r = _plus(b0, 1.0, b_l), _plus(b0, 1.0, b_r)
        stiff_l = _dot(total_l, total_l) + (gamma * p0) * p_l
        stiff_r = _dot(total_r, total_r) + (gamma * p0) * p_r
        mass_l, mass_r = rho0 * rho_l, rho0 * rho_r
        fast_l = root(stiff_l / (mass_l + per_c2 * stiff_l))
        fast_r = root(stiff_r / (mass_r + per_c2 * stiff_r))
        inertia = (stiff_l + stiff_r) * (per_c2 / 2)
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
        store(out, DENSITY, n, from_l * mass_l + from_r * mass_r)
        store(out, PRESSURE, n, p0 * (from_l * p_l + from_r * p_r))
        store(out, _NORMAL_FLOW, n, flow)
        tracer_l, tracer_r = _sides(state, TRACER, at, stride, False)
        store(out, TRACER, n, greater(flow, 0.0) * tracer_l + lesser(flow, 0.0) * tracer_r)

        bn_l, bn_r, b0n = w_l * _dot(b_l, normal), w_r * _dot(b_r, normal), _dot(b0, normal)
        total_n_l, total_n_r = bn_l + w_l * b0n, bn_r + w_r * b0n
        store(out, _NORMAL_FIELD, n, bn_l + bn_r)
        _put(out, _CURL, n, _cross(normal, _plus(_times(w_l, b_l), w_r, b_r)))
        carried = _plus(_plus(_times(flow, b0), from_l, b_l), from_r, b_r)
        stretched = _plus(_times(total_n_l, u_l), total_n_r, u_r)
        _put(out, FIELD, n, _plus(carried, -1.0, stretched))

        magnetic_l, magnetic_r = 0.5 * _dot(b_l, b_l), 0.5 * _dot(b_r, b_r)
        pressure = w_l * (p0 * (p_l - 1.0) + magnetic_l) + w_r * (p0 * (p_r - 1.0) + magnetic_r)
        viscosity = diffusion * inertia
        passing_l, passing_r = mass_l * from_l + viscosity, mass_r * from_r - viscosity
        stress = _plus(_plus(_times(pressure, normal), passing_l, u_l), passing_r, u_r)
        _put(out, FLOW, n, _plus(stress, -1.0, _plus(_times(bn_l, b_l), bn_r, b_r)))

        kinetic = 0.5 * (passing_l * _dot(u_l, u_l) + passing_r * _dot(u_r, u_r))
        work = flow_l * (p0 * p_l + _dot(total_l, b_l)) + flow_r * (p0 * p_r + _dot(total_r, b_r))
        work = work - (total_n_l * _dot(u_l, b_l) + total_n_r * _dot(u_r, b_r))
        store(out, _ENERGY, n, kinetic + work + diffusion * (magnetic_l - magnetic_r))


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
    background: Table,
    columns: Table,
    place: tuple[int, int, int],
    scales: Table,
    method: Method,
    dt: np.float32,
) -> Lanes:
    """Update a stretch of cells, and return the greatest rates at which signals cross them."""
    old, state, new = states
    layer, first, count = place
    gamma, per_c2, _ = method
    rho0, p0, volume_factor = scales[WALL + 1], scales[WALL + 2], scales[LAYER_PER_VOLUME]
    gravity, lift, pace = scales[GRAVITY], scales[LIFT], scales[PACE]
    dt = dt * pace
    fastest = load(columns, PER_VOLUME, first) * 0.0
    for n in range(0, count, WIDTH):
        at = layer + first + n
        per_volume = load(columns, PER_VOLUME, first + n) * volume_factor
        a, b = _six(faces, _SIGNAL, n)
        signal = greater(a[0], b[0]) + greater(a[1], b[1]) + greater(a[2], b[2])
        fastest, loss = greater(signal * per_volume, fastest), per_volume * -dt
        rho, p = load(state, DENSITY, at) * rho0, load(state, PRESSURE, at) * p0
        u, field = _triple(state, FLOW, at), _triple(state, FIELD, at)
        potential = _triple(background, POTENTIAL, at)
        total = _plus(potential, 1.0, field)

        # A divergence here is the cell's volume times it, which `loss` turns into a change.
        div_u, div_b = _net(faces, _NORMAL_FLOW, n), _net(faces, _NORMAL_FIELD, n)
        rho_old = load(old, DENSITY, at)
        rho_new = greater(LEAST_RATIO, rho_old + loss * _net(faces, DENSITY, n) * (1 / rho0))
        u_grad_tracer = _net(faces, TRACER, n) - load(state, TRACER, at) * div_u
        field_change = _times(loss, _plus(_net_vector(faces, FIELD, n), div_b, u))

        # The inertia is the mean over the faces: at the centre it can be too small for stability.
        a, b = _six(faces, _INERTIA, n)
        inertia = ((a[0] + b[0]) + (a[1] + b[1]) + (a[2] + b[2])) * (1 / 6)
        mass_old, mass_new = rho0 * rho_old + inertia, rho0 * rho_new + inertia
        up, u_old = _triple(columns, UP, first + n), _triple(old, FLOW, at)
        force = _plus(_cross(_triple(background, CURRENT, at), total), rho * -gravity, up)
        impulse = _plus(_times(dt, force), loss * div_b, field)
        b0_x_curl_b = _cross(potential, _net_vector(faces, _CURL, n))
        stress = _plus(_net_vector(faces, FLOW, n), 1.0, b0_x_curl_b)
        momentum = _plus(_plus(_plus(impulse, dt * lift, up), loss, stress), mass_old, u_old)
        u_new = _times(1.0 / mass_new, momentum)

        # The heat is the energy that came in, less what the flow and the field have gained.
        field_old, speed2 = _triple(old, FIELD, at), _dot(u_new, u_new)
        gained = 0.5 * (mass_new * speed2 - mass_old * _dot(u_old, u_old))
        gained = gained + _dot(field_change, _plus(field_old, 0.5, field_change))
        heat = loss * _net(faces, _ENERGY, n) + _dot(u, impulse) - gained
        work = loss * p * div_u
        walls = load(columns, PER_FACE + AREA, first + n) + load(
            columns, 2 * PER_FACE + AREA, first + n
        )
        areas = load(columns, AREA, first + n) * scales[FLOOR] + walls * scales[WALL]
        closing = lesser(div_u, 0.0) * 3.0 / (areas + 1e-12)
        most = SHOCK_HEAT * rho * closing * closing * (loss * div_u)
        heat = greater(lesser(heat - work, most), 0.0 - most)
        p_gain = loss * _net(faces, PRESSURE, n) + (gamma - 1) * (work + heat)
        p_new = load(old, PRESSURE, at) + p_gain * (1 / p0)

        store(new, DENSITY, at, rho_new)
        store(new, PRESSURE, at, greater(LEAST_RATIO, p_new))
        store(new, TRACER, at, load(old, TRACER, at) + loss * u_grad_tracer)
        _put(new, FLOW, at, _times(1.0 / root(greater(speed2 * per_c2, 1.0)), u_new))
        _put(new, FIELD, at, _plus(field_old, 1.0, field_change))
    return fastest * pace


@kernel()
def stage(
    start: int,
    stop: int,
    states: tuple[Table, Table, Table],
    background: Table,
    columns: Table,
    layers: Table,
    layout: tuple[int, int, int],
    method: Method,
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
            floor = next_[FLOOR], next_[FLOOR + 1], next_[FLOOR + 2]
            wall = here[WALL], here[WALL + 1], here[WALL + 2]
            for axis in range(3 if i >= GHOST_CELLS else 1):
                out, stride = (above, along, across)[axis], (plane, row, 1)[axis]
                place = (
                    (i * plane, first, count + stride)
                    if axis
                    else (i * plane + plane, first, count)
                )
                direction, side = (axis * PER_FACE, stride), wall if axis else floor
                _fluxes(out, states[1], background, columns, place, direction, side, method)
            if i >= GHOST_CELLS:
                faces, place = (below, above, along, across, row), (i * plane, first, count)
                fastest = _update(states, faces, background, columns, place, here, method, dt)
                store(rates, number, 0, greater(fastest, load(rates, number, 0)))
