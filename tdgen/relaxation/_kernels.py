"""The axisymmetric equations of ideal MHD, differenced on a staggered grid.

Arrays are [r, z], with `RIM` ghost cells on every side. `fields` stacks Ψ = rA_φ, B_φ, ρ and P at
cell centres. `flow` stacks U_r on each cell's inner face, U_z on its lower face and Ω = U_φ/r at
its centre. Units are those in which μ₀ = 1, and h is the side of a cell.

The Lorentz force and the induction terms are centred and mirror each other, so they only exchange
energy. Whatever smooths `fields` is proportional to the speed: a plasma at rest does not diffuse.

Each equation has a loop of its own along z that writes one row, because that is what vectorizes.
The loops count from zero, which lets the compiler see that no index is negative.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._core.arrays import Array
from .._core.compiling import kernel
from .._core.constants import GAMMA
from .._core.threads import in_threads

Line: TypeAlias = tuple[float, float, float, float, float]

RIM = 2
FLUX, TOROIDAL, DENSITY, PRESSURE = range(4)
RADIAL, AXIAL, SPIN = range(3)

# A thread is worth waking for this many cells: some 0.1 ms of work.
_WORTH_A_THREAD = 10_000


def _over_rows(loop: Callable[..., None], state: Array, *others: Array | float) -> None:
    _, rows, columns = state.shape
    in_threads(loop, rows - 2 * RIM, state, *others, least=1 + _WORTH_A_THREAD // columns)


def drift(
    fields: Array, midway: Array, ahead: Array, flow: Array, h: float, dt: float, floor: float
) -> None:
    """Carry `fields` with the `flow` for dt, and extrapolate them by dt/2 more into `ahead`.

    `midway` estimates the fields in the middle of the step. The density stays above `floor`.
    """
    _over_rows(_drift_rows, fields, midway, ahead, flow, h, dt, floor)
    _mirror_fields(fields)
    _mirror_fields(ahead)


@kernel()
def _drift_rows(
    start: int,
    stop: int,
    fields: Array,
    midway: Array,
    ahead: Array,
    flow: Array,
    h: float,
    dt: float,
    floor: float,
) -> None:
    for row in range(start, stop):
        i = row + RIM
        _flux_rate(ahead, midway, flow, i, h)
        _toroidal_rate(ahead, midway, flow, i, h)
        for k in range(DENSITY, PRESSURE + 1):
            _transport_rate(ahead, midway, flow, k, i, h)
        for k in range(len(fields)):
            _step(fields, ahead, k, i, 1.0, dt, 0.5)
        _refill(fields, ahead, i, floor)


def kick(
    flow: Array,
    midway: Array,
    ahead: Array,
    fields: Array,
    h: float,
    damping: float,
    keep: float,
    gain: float,
    lead: float,
) -> None:
    """Set `flow` to keep·flow + gain·acceleration, and `ahead` to that plus lead·(its change).

    `midway` estimates the flow at the time of `fields`. The speed `damping` sets the viscosity,
    −damping·h³(∂⁴/∂r⁴ + ∂⁴/∂z⁴)U, which takes out ripples at the scale of the grid.
    """
    _over_rows(_kick_rows, flow, midway, ahead, fields, h, damping, keep, gain, lead)
    _mirror_flow(flow)
    _mirror_flow(ahead)


@kernel()
def _kick_rows(
    start: int,
    stop: int,
    flow: Array,
    midway: Array,
    ahead: Array,
    fields: Array,
    h: float,
    damping: float,
    keep: float,
    gain: float,
    lead: float,
) -> None:
    for row in range(start, stop):
        i = row + RIM
        if i > RIM:  # The first inner face is the symmetry axis.
            _radial_rate(ahead, midway, fields, i, h, damping)
        _axial_rate(ahead, midway, fields, i, h, damping)
        _spin_rate(ahead, midway, fields, i, h, damping)
        for k in range(len(flow)):
            _step(flow, ahead, k, i, keep, gain, lead)


@kernel()
def fastest_signal(fields: Array, flow: Array, h: float) -> float:
    """Return the greatest sum of the fast magnetosonic speed and the flow's, or NaN if unsound."""
    q, u = fields, flow
    fastest = np.zeros(q.shape[2])
    for i in range(RIM, q.shape[1] - RIM):
        for n in range(q.shape[2] - 2 * RIM):
            j = n + RIM
            along_r = q[FLUX, i + 1, j] - q[FLUX, i - 1, j]
            along_z = q[FLUX, i, j + 1] - q[FLUX, i, j - 1]
            poloidal = (along_r**2 + along_z**2) / (2 * _radius(i) * h * h) ** 2
            stiffness = poloidal + q[TOROIDAL, i, j] ** 2 + GAMMA * abs(q[PRESSURE, i, j])
            speed = np.sqrt(stiffness / q[DENSITY, i, j])
            speed += abs(u[RADIAL, i, j]) + abs(u[AXIAL, i, j])
            fastest[j] = np.maximum(fastest[j], speed)
    return fastest.max()


@kernel()
def _step(q: Array, ahead: Array, k: int, i: int, keep: float, gain: float, lead: float) -> None:
    """Advance one row by the rate that `ahead` holds, and leave the extrapolation there."""
    for n in range(q.shape[2] - 2 * RIM):
        j = n + RIM
        old = q[k, i, j]
        new = keep * old + gain * ahead[k, i, j]
        q[k, i, j] = new
        ahead[k, i, j] = new + lead * (new - old)


@kernel()
def _refill(q: Array, ahead: Array, i: int, floor: float) -> None:
    for j in range(q.shape[2]):
        lack = floor - q[DENSITY, i, j]
        q[DENSITY, i, j] += lack if lack > 0 else 0.0
        ahead[DENSITY, i, j] += lack if lack > 0 else 0.0


@kernel()
def _mirror_fields(fields: Array) -> None:
    for k in range(len(fields)):
        for n in range(RIM):
            _copy_row(fields, k, RIM + n, RIM - 1 - n, -1.0 if k == TOROIDAL else 1.0)


@kernel()
def _mirror_flow(flow: Array) -> None:
    for k in range(len(flow)):
        for n in range(RIM):
            if k == RADIAL:
                _copy_row(flow, k, RIM + 1 + n, RIM - 1 - n, -1.0)
            else:
                _copy_row(flow, k, RIM + n, RIM - 1 - n, 1.0)


@kernel()
def _copy_row(q: Array, k: int, source: int, target: int, sign: float) -> None:
    for j in range(q.shape[2]):
        q[k, target, j] = sign * q[k, source, j]


@kernel()
def _radius(i: int) -> float:
    """Return r/h at the centre of row i."""
    return i - RIM + 0.5


@kernel()
def _flux_rate(rate: Array, q: Array, u: Array, i: int, h: float) -> None:
    """∂Ψ/∂t = −U·∇Ψ, whose radial part r U_r B_z is averaged so as to hold at the axis too."""
    r = _radius(i)
    inner, outer = (r / (r - 0.5) if i > RIM else 0.0), r / (r + 0.5)
    for n in range(q.shape[2] - 2 * RIM):
        j = n + RIM
        psi = q[FLUX, i, j]
        u_in, u_out = u[RADIAL, i, j], u[RADIAL, i + 1, j]
        u_low, u_high = u[AXIAL, i, j], u[AXIAL, i, j + 1]
        carried = (
            inner * u_in * (psi - q[FLUX, i - 1, j])
            + outer * u_out * (q[FLUX, i + 1, j] - psi)
            + u_low * (psi - q[FLUX, i, j - 1])
            + u_high * (q[FLUX, i, j + 1] - psi)
        )
        ripple = _ripple(q, FLUX, i, j, abs(u_in + u_out) / 24, abs(u_low + u_high) / 24)
        rate[FLUX, i, j] = -(carried / 2 + ripple) / h


@kernel()
def _toroidal_rate(rate: Array, q: Array, u: Array, i: int, h: float) -> None:
    """∂B_φ/∂t = ∂(Ω ∂Ψ/∂r − U_z B_φ)/∂z − ∂(Ω ∂Ψ/∂z + U_r B_φ)/∂r."""
    for n in range(q.shape[2] - 2 * RIM):
        j = n + RIM
        in_low, in_high = q[FLUX, i - 1, j - 1], q[FLUX, i - 1, j + 1]
        out_low, out_high = q[FLUX, i + 1, j - 1], q[FLUX, i + 1, j + 1]
        wound = (
            u[SPIN, i, j + 1] * (out_high - in_high)
            - u[SPIN, i, j - 1] * (out_low - in_low)
            - u[SPIN, i + 1, j] * (out_high - out_low)
            + u[SPIN, i - 1, j] * (in_high - in_low)
        ) / (4 * h)
        along_r, along_z = _lines(q, TOROIDAL, i, j)
        carried = _centred_outflow(u[RADIAL, i, j], u[RADIAL, i + 1, j], along_r)
        carried += _centred_outflow(u[AXIAL, i, j], u[AXIAL, i, j + 1], along_z)
        rate[TOROIDAL, i, j] = (wound - carried) / h


@kernel()
def _transport_rate(rate: Array, q: Array, u: Array, k: int, i: int, h: float) -> None:
    """∂ρ/∂t = −∇·(ρU), and ∂P/∂t = −∇·(PU) − (γ − 1)P∇·U."""
    widening, heating = 0.5 / _radius(i), (GAMMA - 1 if k == PRESSURE else 0.0)
    for n in range(q.shape[2] - 2 * RIM):
        j = n + RIM
        u_in, u_out = (1 - widening) * u[RADIAL, i, j], (1 + widening) * u[RADIAL, i + 1, j]
        u_low, u_high = u[AXIAL, i, j], u[AXIAL, i, j + 1]
        along_r, along_z = _lines(q, k, i, j)
        carried = _limited_outflow(u_in, u_out, along_r) + _limited_outflow(u_low, u_high, along_z)
        rate[k, i, j] = -(carried + heating * q[k, i, j] * (u_out - u_in + u_high - u_low)) / h


@kernel(inline=True)
def _lines(q: Array, k: int, i: int, j: int) -> tuple[Line, Line]:
    """Return the five cells around [i, j] along r, and those along z."""
    return (
        (q[k, i - 2, j], q[k, i - 1, j], q[k, i, j], q[k, i + 1, j], q[k, i + 2, j]),
        (q[k, i, j - 2], q[k, i, j - 1], q[k, i, j], q[k, i, j + 1], q[k, i, j + 2]),
    )


@kernel()
def _centred_outflow(left: float, right: float, line: Line) -> float:
    """Return the net flux out of the middle cell, for the speeds on its faces.

    The force on a face uses the mean of B_φ there. Carrying any other value would create energy.
    """
    a, b, c, d, e = line
    smoothing = abs(right) * (e - b - 3 * (d - c)) - abs(left) * (d - a - 3 * (c - b))
    return (right * (c + d) - left * (b + c)) / 2 + smoothing / 12


@kernel(inline=True)
def _limited_outflow(left: float, right: float, line: Line) -> float:
    """Return the same flux from upwind values, which keeps a positive quantity positive."""
    a, b, c, d, e = line
    slope = _half_slope(c - b, d - c)
    from_left, from_right = b + _half_slope(b - a, c - b), d - _half_slope(d - c, e - d)
    on_left = from_left if left > 0 else c - slope
    on_right = c + slope if right > 0 else from_right
    return right * on_right - left * on_left


@kernel()
def _half_slope(before: float, after: float) -> float:
    """Return the change over half a cell, by the monotonized central limiter."""
    least, most = (before if before < after else after), (before if before > after else after)
    upper, lower = (least if least > 0 else 0.0), (most if most < 0 else 0.0)
    central = (before + after) / 4
    central = central if central < upper else upper
    return central if central > lower else lower


@kernel()
def _current(q: Array, i: int) -> Array:
    """Return a row of h³J_φ: J_φ = ∂B_r/∂z − ∂B_z/∂r, B_r = −(∂Ψ/∂z)/r and B_z = (∂Ψ/∂r)/r."""
    r, current = _radius(i), np.empty(q.shape[2])
    # On the axis the mirrored row leaves no difference of Ψ, and B_z = 2Ψ/r² instead.
    on_axis, inner = (8.0, 0.0) if i == RIM else (0.0, 1 / (r - 0.5))
    for n in range(q.shape[2] - 2 * RIM):
        j = n + RIM
        psi = q[FLUX, i, j]
        b_in = on_axis * psi + inner * (psi - q[FLUX, i - 1, j])
        b_out = (q[FLUX, i + 1, j] - psi) / (r + 0.5)
        current[j] = b_in - b_out - (q[FLUX, i, j + 1] - 2 * psi + q[FLUX, i, j - 1]) / r
    return current


@kernel()
def _radial_rate(rate: Array, u: Array, q: Array, i: int, h: float, damping: float) -> None:
    """∂U_r/∂t = −U·∇U_r + rΩ² + (J_φ B_z − (B_φ/r) ∂(rB_φ)/∂r − ∂P/∂r)/ρ."""
    r, j_in, j_out = _radius(i) - 0.5, _current(q, i - 1), _current(q, i)
    for n in range(q.shape[2] - 2 * RIM):
        j = n + RIM
        current = (j_in[j] + j_out[j]) / 2
        b_in, b_out = q[TOROIDAL, i - 1, j], q[TOROIDAL, i, j]
        force = (
            current * (q[FLUX, i, j] - q[FLUX, i - 1, j]) / (r * h**4)
            - (b_in + b_out) * ((r + 0.5) * b_out - (r - 0.5) * b_in) / (2 * r)
            - (q[PRESSURE, i, j] - q[PRESSURE, i - 1, j])
        )
        density = (q[DENSITY, i - 1, j] + q[DENSITY, i, j]) / 2
        u_z = (
            u[AXIAL, i - 1, j] + u[AXIAL, i - 1, j + 1] + u[AXIAL, i, j] + u[AXIAL, i, j + 1]
        ) / 4
        carried = _advection(u, RADIAL, i, j, u[RADIAL, i, j], u_z, damping)
        centrifugal = r * h * (u[SPIN, i - 1, j] ** 2 + u[SPIN, i, j] ** 2) / 2
        rate[RADIAL, i, j] = (force / density - carried) / h + centrifugal


@kernel()
def _axial_rate(rate: Array, u: Array, q: Array, i: int, h: float, damping: float) -> None:
    """∂U_z/∂t = −U·∇U_z + (−J_φ B_r − ∂(B_φ²/2 + P)/∂z)/ρ. The first face is the wall."""
    r, j_phi = _radius(i), _current(q, i)
    for n in range(q.shape[2] - 2 * RIM - 1):
        j = n + RIM + 1
        current = (j_phi[j - 1] + j_phi[j]) / 2
        force = (
            current * (q[FLUX, i, j] - q[FLUX, i, j - 1]) / (r * h**4)
            - (q[TOROIDAL, i, j] ** 2 - q[TOROIDAL, i, j - 1] ** 2) / 2
            - (q[PRESSURE, i, j] - q[PRESSURE, i, j - 1])
        )
        density = (q[DENSITY, i, j - 1] + q[DENSITY, i, j]) / 2
        u_r = (
            u[RADIAL, i, j - 1] + u[RADIAL, i + 1, j - 1] + u[RADIAL, i, j] + u[RADIAL, i + 1, j]
        ) / 4
        carried = _advection(u, AXIAL, i, j, u_r, u[AXIAL, i, j], damping)
        rate[AXIAL, i, j] = (force / density - carried) / h


@kernel()
def _spin_rate(rate: Array, u: Array, q: Array, i: int, h: float, damping: float) -> None:
    """∂Ω/∂t = −U·∇Ω − 2U_r Ω/r + B·∇(rB_φ)/(ρr²)."""
    r = _radius(i)
    for n in range(q.shape[2] - 2 * RIM):
        j = n + RIM
        along_z = r * (q[TOROIDAL, i, j + 1] - q[TOROIDAL, i, j - 1])
        along_r = (r + 1) * q[TOROIDAL, i + 1, j] - (r - 1) * q[TOROIDAL, i - 1, j]
        torque = (
            (q[FLUX, i + 1, j] - q[FLUX, i - 1, j]) * along_z
            - (q[FLUX, i, j + 1] - q[FLUX, i, j - 1]) * along_r
        ) / (4 * (r * h) ** 3)
        u_r = (u[RADIAL, i, j] + u[RADIAL, i + 1, j]) / 2
        u_z = (u[AXIAL, i, j] + u[AXIAL, i, j + 1]) / 2
        carried = _advection(u, SPIN, i, j, u_r, u_z, damping) + 2 * u_r * u[SPIN, i, j] / r
        rate[SPIN, i, j] = (torque / q[DENSITY, i, j] - carried) / h


@kernel(inline=True)
def _advection(q: Array, k: int, i: int, j: int, u_r: float, u_z: float, damping: float) -> float:
    """Return h U·∇q, with the smoothing of a third-order upwind difference and the viscosity."""
    centred = u_r * (q[k, i + 1, j] - q[k, i - 1, j]) + u_z * (q[k, i, j + 1] - q[k, i, j - 1])
    return centred / 2 + _ripple(q, k, i, j, damping + abs(u_r) / 12, damping + abs(u_z) / 12)


@kernel(inline=True)
def _ripple(q: Array, k: int, i: int, j: int, weight_r: float, weight_z: float) -> float:
    """Return the weighted sum of the fourth differences along r and z."""
    here = 6 * q[k, i, j]
    along_r = q[k, i - 2, j] + q[k, i + 2, j] - 4 * (q[k, i - 1, j] + q[k, i + 1, j]) + here
    along_z = q[k, i, j - 2] + q[k, i, j + 2] - 4 * (q[k, i, j - 1] + q[k, i, j + 1]) + here
    return weight_r * along_r + weight_z * along_z
