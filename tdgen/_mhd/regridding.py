"""Carrying a state over to a larger wedge with the same frame."""

from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array
from .boundaries import add_surface_field, surface_field
from .corona import Corona
from .grid import GHOST_CELLS, INSIDE, Wedge
from .scheme import LEAST_RATIO
from .state import DENSITY, FIELD, PRESSURE, TRACER, TRACER_OFFSET, Table


def regrid(variables: Table, old: Wedge, new: Wedge, around: Table, corona: Corona) -> Table:
    """Return the variables on a `new` wedge. Beyond the `old` one they are those `around` it.

    Each new cell gets the mean over what it covers, so the mass and the magnetic flux are kept. The
    means come from a spline through the running integral, which smooths no more than the scheme.
    """
    before, after = _volume_axes(old), _volume_axes(new)
    result = around.copy()
    cells, inside = result[INSIDE], variables[INSIDE].astype(float)
    covered = _means(np.ones((1, *old.shape)), before, after, positive=True)[0]
    cells *= 1 - covered

    # The state holds ratios, so what is kept is their product with the corona's own values.
    for row, profile in (DENSITY, corona.density), (PRESSURE, corona.pressure):
        was, now = (profile(wedge.centres[0])[:, None, None] for wedge in (old, new))
        excess = _means((inside[row] * was)[None], before, after, positive=True)[0]
        excess -= _means(was * np.ones((1, *old.shape)), before, after, positive=True)[0]
        cells[row] = np.maximum(cells[row] + covered + excess / now, LEAST_RATIO)
    tracer = _means(inside[TRACER][None] - TRACER_OFFSET, before, after, positive=True)[0]
    cells[TRACER] = TRACER_OFFSET + tracer
    cells[TRACER + 1 :] += _means(inside[TRACER + 1 :], before, after, positive=False)

    surface = _means(surface_field(old, variables[FIELD:])[None], before[1:], after[1:], False)[0]
    result[:, :GHOST_CELLS] = result[:, 2 * GHOST_CELLS - 1 : GHOST_CELLS - 1 : -1]
    # The base's radial field is the mean across it: none if its ghosts' is reversed, until added.
    ghosts = result[FIELD:, :GHOST_CELLS, *INSIDE[2:]]
    up = np.moveaxis(new.verticals, -1, 0)[:, None]
    ghosts[:] = ghosts - 2 * np.sum(ghosts * up, axis=0) * up
    add_surface_field(new, result, surface)
    return result


def _volume_axes(wedge: Wedge) -> list[Array]:
    """Return the faces in coordinates whose differences multiply to the cells' volumes."""
    radii, longitudes, latitudes = wedge.faces
    return [radii**3, longitudes, np.sin(latitudes)]


def _means(table: Array, before: Sequence[Array], after: Sequence[Array], positive: bool) -> Array:
    """Return a table's [n, …] means over other cells, with 0 beyond its own.

    A `positive` table stays so, at the cost of an order of accuracy.
    """
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    for old, new in zip(before, after, strict=True):
        # Each axis in turn goes last, which leaves them in their first order.
        table = np.moveaxis(table, 1, -1)
        ends = np.clip(new, old[0], old[-1])
        if positive:
            sums = np.cumsum(np.insert(table * np.diff(old), 0, 0, axis=-1), axis=-1)
            table = np.diff(PchipInterpolator(old, sums, axis=-1)(ends)) / np.diff(new)
        else:
            # The spline runs through the cells' numbers, in which a stretched grid is even.
            numbers = np.arange(len(old))
            sums = np.tri(len(old), len(old) - 1, -1) * np.diff(old)
            places = make_interp_spline(old, numbers)(ends)
            weights = np.diff(make_interp_spline(numbers, sums, k=5)(places), axis=0)
            weights *= (np.diff(ends) / np.where(np.diff(ends) > 0, weights.sum(axis=1), 1))[
                :, None
            ]
            table = table @ (weights / np.diff(new)[:, None]).T
    return table
