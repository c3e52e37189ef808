"""Time stepping: the leapfrog, with the flow half a step ahead of the fields."""

import math

import numpy as np

from .._core.arrays import Array
from .._core.constants import DENSITY_UNIT
from .._core.errors import TdgenError
from .._core.units import TIME, as_number, require
from ._kernels import drift, fastest_signal, kick
from ._plasma import Plasma, centred

# The leapfrog is stable up to 1/√2. The rest is room for speeds to grow between two checks.
_COURANT = 0.55
# The time step is chosen anew this often while the fastest signal moves by the grid's size.
_CHECKS_PER_CROSSING = 30
# The viscosity's speed, in cells a step.
_DAMPING = 0.004


def advance(
    plasma: Plasma, until: float, *, friction_time: float = math.inf, min_density: float = 0.0
) -> Plasma:
    """Return the plasma at the time `until`, under ideal MHD with the friction −ρU/τ.

    The gas is adiabatic with γ = 5/3, and the walls are rigid conductors that tie the field lines.
    Where the density would fall below `min_density`, in kg/m³, mass is added. `until` and τ,
    the `friction_time`, are in seconds. All three may be Quantities.
    """
    require(plasma, Plasma, "the plasma")
    until = as_number(until, TIME, "the time to reach")
    friction_time = as_number(friction_time, TIME, "the friction time")
    min_density = as_number(min_density, "kg/m3", "the least density")
    if not plasma.time <= until < math.inf:
        raise TdgenError(f"cannot advance from {plasma.time:g} s to {until:g} s")
    if not friction_time > 0:
        raise TdgenError(f"the friction time must be positive, not {friction_time:g} s")
    fields, flow, h = plasma._fields.copy(), plasma._flow.copy(), plasma.grid.spacing
    stretch = math.ceil(plasma.grid.cells / (_COURANT * _CHECKS_PER_CROSSING))
    left, floor = until - plasma.time, min_density / DENSITY_UNIT
    while True:
        speed = fastest_signal(fields, flow, h)
        if not math.isfinite(speed):
            raise TdgenError(
                f"the density is not positive or the plasma is not finite at {until - left:g} s"
            )
        if left == 0:
            return Plasma(plasma.grid, fields, flow, until)
        needed = max(1, math.ceil(left * speed / (_COURANT * h)))
        dt, steps = left / needed, min(needed, stretch)
        _leapfrog(fields, flow, h, dt, steps, _DAMPING * speed / _COURANT, friction_time, floor)
        left = (needed - steps) * dt


def _leapfrog(
    fields: Array,
    flow: Array,
    h: float,
    dt: float,
    steps: int,
    damping: float,
    tau: float,
    floor: float,
) -> None:
    """Take equal steps in place. Half a kick at each end leaves both arrays at the same time.

    The terms that carry a quantity need it in the middle of its step. Extrapolating from the step
    before gives that to second order, for one evaluation of the equations a step.
    """
    flow_midway, flow_ahead = flow.copy(), flow.copy()
    midway, ahead = fields.copy(), fields.copy()
    kick(flow, flow_ahead, flow_midway, fields, h, damping, *_friction(dt / 2, tau), 1.0)
    drift(midway, fields, ahead, flow, h, dt / 2, floor)
    for span in [dt] * (steps - 1) + [dt / 2]:
        drift(fields, midway, ahead, flow, h, dt, floor)
        kick(flow, flow_midway, flow_ahead, fields, h, damping, *_friction(span, tau), 0.5)
        midway, ahead, flow_midway, flow_ahead = ahead, midway, flow_ahead, flow_midway


def _friction(dt: float, tau: float) -> tuple[float, float]:
    """Return (keep, gain) such that keep·U + gain·a solves dU/dt = a − U/τ over dt."""
    return math.exp(-dt / tau), dt if tau == math.inf else -tau * math.expm1(-dt / tau)


def acceleration(plasma: Plasma) -> Array:
    """Return (J×B − ∇P)/ρ as the solver sees it, (3, r, z), in R☉/s²."""
    result, rest, spare = np.zeros((3, *plasma._flow.shape))
    kick(result, rest, spare, plasma._fields, plasma.grid.spacing, 0.0, 0.0, 1.0, 0.0)
    return centred(result, plasma.grid)
