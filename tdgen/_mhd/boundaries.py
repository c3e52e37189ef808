"""Boundary conditions. Each is a function that sets some ghost cells of the variables, in place.

A ghost cell that none of them sets keeps its first value, which lets waves and plasma out.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._core.compiling import kernel
from .grid import GHOST_CELLS, Wedge
from .state import DENSITY, FIELD, FLOW, PRESSURE, TRACER, Table

Boundary: TypeAlias = Callable[[Table], None]


def line_tied(wedge: Wedge, start: Table) -> Boundary:
    """Return the condition that ties the field lines of the variables at the `start` to the base.

    The flow vanishes there, and the radial field keeps its value. The horizontal field changes
    with the corona's. The scalars are mirrored, so no plasma crosses.
    """
    first = start[FIELD : FIELD + 3, : 2 * GHOST_CELLS].copy()
    verticals = np.ascontiguousarray(np.moveaxis(wedge.verticals, -1, 0), np.float32)
    return lambda variables: _tie_lines(variables, first, verticals)


@kernel()
def _tie_lines(variables: Table, first: Table, verticals: Table) -> None:
    for depth in range(GHOST_CELLS):
        ghost, cell = GHOST_CELLS - 1 - depth, GHOST_CELLS + depth
        for j in range(GHOST_CELLS, variables.shape[2] - GHOST_CELLS):
            for k in range(GHOST_CELLS, variables.shape[3] - GHOST_CELLS):
                for c in (DENSITY, PRESSURE, TRACER):
                    variables[c, ghost, j, k] = variables[c, cell, j, k]
                radial = 0.0
                for c in range(3):
                    change = variables[FIELD + c, cell, j, k] - first[c, cell, j, k]
                    radial += change * verticals[c, j - GHOST_CELLS, k - GHOST_CELLS]
                for c in range(3):
                    change = variables[FIELD + c, cell, j, k] - first[c, cell, j, k]
                    change -= 2 * radial * verticals[c, j - GHOST_CELLS, k - GHOST_CELLS]
                    variables[FIELD + c, ghost, j, k] = first[c, ghost, j, k] + change
                    variables[FLOW + c, ghost, j, k] = -variables[FLOW + c, cell, j, k]
