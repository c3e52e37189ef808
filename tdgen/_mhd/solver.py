"""A problem in MHD, stepped in time by a three-stage Runge–Kutta rule."""

import math
import mmap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, norm
from .._core.errors import TdgenError
from .._core.lanes import WIDTH
from .._core.threads import in_threads
from . import scheme
from .boundaries import Boundary
from .corona import Corona
from .grid import GHOST_CELLS, Grid
from .state import VARIABLES, State, Table

# The rule of Wicker and Skamarock (2002, Mon. Weather Rev. 130, 2088) with fifth-order upwind
# fluxes is stable up to 1.43. The number is the sum over the three directions.
_COURANT = 1.25
# The rows of cells in a tile. It computes one row of faces twice, and more would leave the cache.
_TILE_ROWS = 12
# The cap bounds the speeds of waves, so a time step this much below the first is a breakdown.
_COLLAPSE = 20
# The background and four copies of the variables take 168 bytes, and the rest is in passing.
_BYTES_PER_CELL = 190


class NumericalError(TdgenError):
    """The numerical solution broke down. That says nothing about whether the rope erupts."""


@dataclass(frozen=True, eq=False)
class Solver:
    """Takes a `State` to a later time. It keeps nothing of one call for the next.

    Parameters
    ----------
    grid
        The cells.
    corona
        The spherical plasma, with its gravity. The variables hold ratios to its ρ₀ and P₀.
    background
        The field B₀ and then its curl, as [6, i, j, k] with the ghost cells.
    boundaries
        The conditions that set the ghost cells after each stage, in this order.
    gamma
        The polytropic index.
    alfven_cap
        The speed c below which the Boris correction keeps the Alfvén speed. It may be infinite.
    order
        That of the reconstruction. The third diffuses as production codes do, and the fifth little.
    pace
        For each layer, how much faster its time runs. Only a steady state is the same for any pace.
    """

    grid: Grid
    corona: Corona
    background: Table = field(repr=False)
    _: KW_ONLY
    boundaries: Sequence[Boundary]
    gamma: float
    alfven_cap: float
    order: Literal[3, 5]
    pace: Array | float = 1.0

    def __post_init__(self) -> None:
        if not 1 <= self.gamma < math.inf:
            raise TdgenError(f"γ must be finite and at least 1, not {self.gamma:g}")
        if not self.alfven_cap > 0:
            raise TdgenError(f"the Alfvén speed's cap must be positive, not {self.alfven_cap:g}")
        object.__setattr__(self, "background", np.ascontiguousarray(self.background, np.float32))
        self._check_shape(self.background, 6, "the background field")

    def start(self, variables: ArrayLike, time: float = 0.0, steps: int = 0) -> State:
        """Return the state that has these variables [row, i, j, k]."""
        now = self._own_copy(variables)
        self._set_ghosts(now)
        step = self._stage(now, now, np.empty_like(now), 0.0)
        return State(now, time, steps, next_step=step, first_step=step)

    def advance(self, state: State, until: float) -> State:
        """Return the state at exactly the time `until`, or raise a `NumericalError`."""
        now = self._own_copy(state.variables)
        third, half = now.copy(), now.copy()
        time, steps, longest = state.time, state.steps, state.next_step
        while (left := until - time) > 0:
            if not longest > state.first_step / _COLLAPSE:
                raise _failure(time, "its time step collapsed")
            count = math.ceil(left / longest)
            for source, target, parts in (now, third, 3), (third, half, 2), (half, now, 1):
                longest = self._stage(now, source, target, left / count / parts)
                self._set_ghosts(target)
            time, steps = until if count == 1 else time + left / count, steps + 1
        if not np.isfinite(now).all():
            raise _failure(time, "its values are no longer finite")
        return State(now, time, steps, longest, state.first_step)

    def _stage(self, old: Table, now: Table, new: Table, dt: float) -> float:
        """Set `new` to `old` plus dt times the rate of change `now`. Return the stable step."""
        tiles, layout = self._tiling
        rates = np.zeros((tiles, WIDTH), np.float32)
        states = tuple(variables.reshape(VARIABLES, -1) for variables in (old, now, new))
        tables = self.background.reshape(6, -1), self._columns, self._layers
        method = np.float32(self.gamma), np.float32(self.alfven_cap**-2), self.order == 5
        in_threads(scheme.stage, tiles, states, *tables, layout, method, np.float32(dt), rates)
        fastest = float(rates.max())
        return _COURANT / fastest if fastest > 0 else math.nan

    def _set_ghosts(self, variables: Table) -> None:
        for boundary in self.boundaries:
            boundary(variables)

    def _own_copy(self, variables: ArrayLike) -> Table:
        copy = np.array(variables, np.float32, order="C")
        self._check_shape(copy, VARIABLES, "the state")
        return copy

    def _check_shape(self, table: Table, rows: int, name: str) -> None:
        """Refuse what the kernel would overrun, as that checks no bounds."""
        if table.shape != (wanted := (rows, *self.grid.padded_shape)):
            raise TdgenError(f"{name} has the shape {table.shape}, and this grid needs {wanted}")

    @cached_property
    def _tiling(self) -> tuple[int, tuple[int, int, int]]:
        """The number of tiles, and the numbers of cells in a row, a layer and a tile."""
        _, rows, row = self.grid.padded_shape
        cells = self.grid.shape[1] * row
        # An even number of tiles, as alike as whole lanes allow, shares well among threads.
        tiles = 2 * math.ceil(cells / (2 * _TILE_ROWS * row))
        tile = WIDTH * math.ceil(cells / (tiles * WIDTH))
        return math.ceil(cells / tile), (row, rows * row, tile)

    @cached_property
    def _columns(self) -> Table:
        """The scheme's table of one layer. Ghosts have no 1/volume and no weight, so they stay."""
        geometry, first = self.grid.geometry, GHOST_CELLS
        table = np.zeros((*self.grid.padded_shape[1:], scheme.COLUMN_ROWS))
        normal, up = (slice(row, row + 3) for row in (scheme.NORMAL, scheme.UP))
        for direction, areas in enumerate([geometry.floors, geometry.j_walls, geometry.k_walls]):
            face = table[first : first + areas.shape[0], first : first + areas.shape[1]]
            face = face[..., direction * scheme.PER_FACE :]
            face[..., scheme.AREA], face[..., normal] = norm(areas), areas / norm(areas)[..., None]
        inside = table[first:-first, first:-first]
        inside[..., up], inside[..., scheme.PER_VOLUME] = inside[..., normal], 1 / geometry.volumes
        # The last lanes of a tile may reach past the layer's end.
        padded = np.pad(table.reshape(-1, scheme.COLUMN_ROWS), ((0, 2 * WIDTH), (0, 0)))
        return np.ascontiguousarray(padded.T, dtype=np.float32)

    @cached_property
    def _layers(self) -> Table:
        """The scheme's table of the layers."""
        grid, geometry = self.grid, self.grid.geometry
        table = np.ones((grid.padded_shape[0], scheme.LAYER_COLUMNS), np.float32)
        floors, inside = table[GHOST_CELLS : 1 - GHOST_CELLS], table[GHOST_CELLS:-GHOST_CELLS]
        corona, radii = self.corona, grid.centres[0]
        for rows, first, areas, r in [
            (floors, scheme.FLOOR, geometry.floor_scale, grid.faces[0]),
            (inside, scheme.WALL, geometry.wall_scale, radii),
        ]:
            rows[:, first : first + 3].T[:] = areas, corona.density(r), corona.pressure(r)
        inside[:, scheme.LAYER_PER_VOLUME] = 1 / geometry.volume_scale
        inside[:, scheme.GRAVITY], inside[:, scheme.LIFT] = (
            corona.gravity(radii),
            corona.lift(radii),
        )
        inside[:, scheme.PACE] = self.pace
        return table


def _failure(time: float, symptom: str) -> NumericalError:
    return NumericalError(
        f"the simulation failed numerically after {time:.4g} s, as {symptom}. This says nothing "
        f"about the rope: try another number of cells"
    )


def memory_needed(grid: Grid, extra: int = 0) -> int:
    """Return the bytes that a simulation on a grid takes at most, with `extra` for each cell."""
    return (_BYTES_PER_CELL + extra) * math.prod(grid.padded_shape)


@contextmanager
def enough_memory(grid: Grid, extra: int = 0) -> Iterator[None]:
    """Refuse a grid that would not fit in memory, and say the same if it runs out all the same."""
    needed = memory_needed(grid, extra)
    try:
        if not _can_take(needed):
            raise MemoryError
        yield
    except MemoryError:
        raise TdgenError(
            f"there is too little memory for a grid of {'×'.join(map(str, grid.shape))} cells, "
            f"which needs about {needed / 1e9:.2g} GB beside the program's own: give fewer --cells"
        ) from None


def _can_take(size: int) -> bool:
    """Tell whether so many bytes are free, and within the process's own limits."""
    import psutil

    try:
        mmap.mmap(-1, size, access=mmap.ACCESS_COPY).close()  # This reserves, and touches nothing.
    except OSError:
        return False
    return size <= psutil.virtual_memory().available
