"""The Sun's field and a rope on a grid, and the cap on the Alfvén speed that the rope allows."""

import math
from collections.abc import Callable

import numpy as np

from .._core.arrays import Array, norm
from .._core.constants import DENSITY_UNIT, LIGHT_SPEED, PRESSURE_UNIT, SOLAR_RADIUS, SPEED_UNIT
from .._core.errors import TdgenError
from .._core.fields import FieldLike, as_field, source_surface_of
from .._rope.rope import Rope
from .corona import Corona
from .grid import INSIDE, Wedge, curl, with_ghosts
from .state import DENSITY, FIELD, FLOW, PRESSURE, TRACER, Table, at_rest

# The cap is this many times the speeds that matter, so its false inertia is a tenth of the true.
CAP_MARGIN = 3.0
# The corona's own Alfvén speed is about this much, away from active regions.
_LEAST_SPEED = 600 / SPEED_UNIT


def alfven_cap(speed: float, margin: float = CAP_MARGIN) -> float:
    """Return a cap that leaves alone all motions of up to this `speed`."""
    return min(margin * max(speed, _LEAST_SPEED), LIGHT_SPEED / SOLAR_RADIUS)


def lasting(alfven_speed: float) -> float:
    """Return the speed that sets the pace of a rope's eruption, from its Alfvén speed at first.

    A very light rope soon sweeps up more mass than it has, so this stays under the least cap.
    """
    return alfven_speed / math.hypot(1, alfven_speed / alfven_cap(0))


def sample_background(wedge: Wedge, background: FieldLike) -> Table:
    """Return a field and its curl as the solver takes them.

    The field must be current-free up to its source surface, if it has one, and else everywhere.
    """
    table = np.zeros((6, *wedge.padded_shape), np.float32)
    table[:3] = _finite(wedge.sample_field(as_field(background)), "the background field")
    above = wedge.centres[0] > (source_surface_of(background) or np.inf)
    if above.any():
        current = curl(wedge.local_points(), np.moveaxis(table[:3][INSIDE].astype(float), 0, -1))
        table[3:][INSIDE] = np.moveaxis(current, -1, 0) * above[:, None, None]
    return table


def add_rope(
    variables: Table, wedge: Wedge, corona: Corona, rope: Rope, tracer: Callable[[Array], Array]
) -> None:
    """Add a rope's field and plasma to the variables, and within it a `tracer` of the points."""

    def plasma(points: Array) -> Array:
        radii = norm(points)
        density = rope.density(points) / (DENSITY_UNIT * corona.density(radii))
        pressure = rope.pressure(points) / (PRESSURE_UNIT * corona.pressure(radii))
        return np.stack([density, pressure, rope.contains(points) * tracer(points)], axis=-1)

    variables[FIELD:] += _finite(wedge.sample_field(rope), "the rope's field")
    sampled = _finite(wedge.sample(plasma, sloped=False), "the rope's plasma")
    variables[[DENSITY, PRESSURE, TRACER]] += sampled


def spherical(wedge: Wedge, corona: Corona) -> Table:
    """Return the variables of a corona by itself, with no tracer."""
    variables = at_rest(wedge.padded_shape)
    flow = np.multiply.outer(corona.speed(wedge.centres[0]), wedge.verticals)
    variables[FLOW:FIELD] = with_ghosts(np.moveaxis(flow, -1, 0), sloped=True)
    return variables


def _finite(table: Table, name: str) -> Table:
    if not np.isfinite(table).all():
        raise TdgenError(f"{name} is not finite everywhere around the rope, so MHD cannot start")
    return table
