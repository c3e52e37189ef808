"""Boundary conditions. Each is a function that sets some ghost cells of the variables, in place.

A ghost cell that none of them sets keeps its first value, which lets waves and plasma out.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._core.arrays import Array
from .._core.compiling import kernel
from .grid import GHOST_CELLS, INSIDE, Wedge
from .state import DENSITY, FIELD, FLOW, PRESSURE, TRACER, Table

Boundary: TypeAlias = Callable[[Table], None]

# The base stops feeding a wind where the pressure above it exceeds the corona's by this share.
_BACK_PRESSURE = 0.05


def line_tied(
    wedge: Wedge, start: Table, *, outflow: float = 0.0, flow: Table | None = None
) -> Boundary:
    """Return the condition that ties the field lines of the variables at the `start` to the base.

    The radial field keeps its value there, and the horizontal field changes with the corona's. The
    base moves with a horizontal `flow` [xyz, j, k], or not at all. It feeds a wind at a speed of up
    to `outflow`. No plasma drains into it, and it refills cells that fall below the corona's
    density or pressure.
    """
    first = start[FIELD : FIELD + 3, : 2 * GHOST_CELLS].copy()
    verticals = np.ascontiguousarray(np.moveaxis(wedge.verticals, -1, 0), np.float32)
    moving = np.zeros_like(verticals) if flow is None else np.ascontiguousarray(flow, np.float32)
    return lambda variables: _tie_lines(variables, first, verticals, moving, float(outflow))


@kernel()
def _tie_lines(variables: Table, first: Table, up: Table, flow: Table, outflow: float) -> None:
    rows, columns = up.shape[1:]
    rising, radial = np.empty((2, columns), np.float32)
    for row in range(rows):
        j, inside = row + GHOST_CELLS, slice(GHOST_CELLS, GHOST_CELLS + columns)
        rising[:] = 0
        for c in range(3):
            u = variables[FLOW + c, GHOST_CELLS, j, inside]
            for k in range(columns):
                rising[k] += u[k] * up[c, row, k]
        pressure = variables[PRESSURE, GHOST_CELLS, j, inside]
        for k in range(columns):
            wanted = min(max(1 - (pressure[k] - 1) / _BACK_PRESSURE, 0.0), 1.0)
            rising[k] = min(max(rising[k], 0.0), wanted * outflow)
        for depth in range(GHOST_CELLS):
            ghost, cell = GHOST_CELLS - 1 - depth, GHOST_CELLS + depth
            for c in (DENSITY, PRESSURE, TRACER):
                mirrored, values = variables[c, ghost, j, inside], variables[c, cell, j, inside]
                for k in range(columns):
                    mirrored[k] = max(values[k], np.float32(1))
            radial[:] = 0
            for c in range(3):
                b, b_first = variables[FIELD + c, cell, j, inside], first[c, cell, j, inside]
                b_ghost, b_first_ghost = variables[FIELD + c, ghost, j], first[c, ghost, j, inside]
                for k in range(columns):
                    radial[k] += (b[k] - b_first[k]) * up[c, row, k]
                    b_ghost[GHOST_CELLS + k] = b_first_ghost[k] + (b[k] - b_first[k])
            for c in range(3):
                u, u_ghost = variables[FLOW + c, cell, j, inside], variables[FLOW + c, ghost, j]
                b_ghost = variables[FIELD + c, ghost, j]
                for k in range(columns):
                    b_ghost[GHOST_CELLS + k] -= (radial[k] + radial[k]) * up[c, row, k]
                    base = flow[c, row, k] + rising[k] * up[c, row, k]
                    u_ghost[GHOST_CELLS + k] = base + base - u[k]


def around_the_sun(variables: Table) -> None:
    """Join a wedge that covers the Sun to itself, across its seam and over its poles."""
    g = GHOST_CELLS
    cells = variables[:, :, g:-g]
    half = cells.shape[2] // 2
    cells[..., :g] = np.roll(cells[..., 2 * g - 1 : g - 1 : -1], half, axis=2)
    cells[..., -g:] = np.roll(cells[..., -g - 1 : -2 * g - 1 : -1], half, axis=2)
    variables[:, :, :g], variables[:, :, -g:] = cells[:, :, -g:], cells[:, :, :g]


def open_top(variables: Table) -> None:
    """Let a supersonic wind out at the top."""
    variables[:, -GHOST_CELLS:] = variables[:, -GHOST_CELLS - 1 : -GHOST_CELLS]


def surface_field(wedge: Wedge, field: Table) -> Array:
    """Return the radial component (j, k) on the base of a `field` [xyz, i, j, k] with ghosts."""
    beside = field[:, GHOST_CELLS - 1 : GHOST_CELLS + 1, *INSIDE[2:]].mean(axis=1, dtype=float)
    return np.einsum("cjk,jkc->jk", beside, wedge.verticals)


def add_surface_field(wedge: Wedge, variables: Table, change: Array) -> None:
    """Change the radial field (j, k) that `line_tied` will hold on the base, in place."""
    vectors = np.moveaxis(change[..., None] * wedge.verticals, -1, 0)
    variables[FIELD:, :GHOST_CELLS, *INSIDE[2:]] += 2 * vectors[:, None]
