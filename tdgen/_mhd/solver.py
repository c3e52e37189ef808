"""A problem in MHD, stepped in time by the midpoint rule."""

import math
import mmap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import norm
from .._core.errors import TdgenError
from .._core.lanes import WIDTH
from .._core.threads import in_threads
from . import scheme
from .boundaries import Boundary
from .grid import GHOST_CELLS, Grid
from .state import VARIABLES, Corona, State, Table

# The midpoint rule with third-order upwind fluxes is stable up to 0.87.
_COURANT = 0.8
# The rows of cells in a tile. It computes one row of faces twice, and more would leave the cache.
_TILE_ROWS = 12
# The cap bounds the speeds of waves, so a time step this much below the first is a breakdown.
_COLLAPSE = 20
# The potential field and three copies of the variables take 120 bytes, and the rest is in passing.
_BYTES_PER_CELL = 140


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
        The plasma at rest, with its gravity. The variables hold ratios to its ρ₀ and P₀.
    potential
        The current-free field B₀ [xyz, i, j, k], with the ghost cells.
    boundaries
        The conditions that set the ghost cells after each stage, in this order.
    gamma
        The polytropic index.
    alfven_cap
        The speed c below which the Boris correction keeps the Alfvén speed. It may be infinite.
    """

    grid: Grid
    corona: Corona
    potential: Table = field(repr=False)
    _: KW_ONLY
    boundaries: Sequence[Boundary]
    gamma: float
    alfven_cap: float

    def __post_init__(self) -> None:
        if not 1 <= self.gamma < math.inf:
            raise TdgenError(f"γ must be finite and at least 1, not {self.gamma:g}")
        if not self.alfven_cap > 0:
            raise TdgenError(f"the Alfvén speed's cap must be positive, not {self.alfven_cap:g}")
        object.__setattr__(self, "potential", np.ascontiguousarray(self.potential, np.float32))
        self._check_shape(self.potential, 3, "the potential field")

    def start(self, variables: ArrayLike) -> State:
        """Return the state at time 0 that has these variables [row, i, j, k]."""
        now = self._own_copy(variables)
        self._set_ghosts(now)
        step = self._stage(now, now, np.empty_like(now), 0.0)
        return State(now, time=0.0, steps=0, next_step=step, first_step=step)

    def advance(self, state: State, until: float) -> State:
        """Return the state at exactly the time `until`, or raise a `NumericalError`."""
        now = self._own_copy(state.variables)
        midway, time, steps, longest = now.copy(), state.time, state.steps, state.next_step
        while (left := until - time) > 0:
            if not longest > state.first_step / _COLLAPSE:
                raise _failure(time, "its time step collapsed")
            count = math.ceil(left / longest)
            self._stage(now, now, midway, left / count / 2)
            self._set_ghosts(midway)
            longest = self._stage(now, midway, now, left / count)
            self._set_ghosts(now)
            time, steps = until if count == 1 else time + left / count, steps + 1
        if not np.isfinite(now).all():
            raise _failure(time, "its values are no longer finite")
        return State(now, time, steps, longest, state.first_step)

    def _stage(self, old: Table, now: Table, new: Table, dt: float) -> float:
        """Set `new` to `old` plus dt times the rate of change `now`. Return the stable step."""
        tiles, layout = self._tiling
        rates = np.zeros((tiles, WIDTH), np.float32)
        states = tuple(variables.reshape(VARIABLES, -1) for variables in (old, now, new))
        tables = self.potential.reshape(3, -1), self._columns, self._layers
        in_threads(scheme.stage, tiles, states, *tables, layout, self._gas, np.float32(dt), rates)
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
    def _gas(self) -> scheme.Gas:
        numbers = self.corona.pressure_per_density, self.alfven_cap**-2
        return float(self.gamma), np.float32(numbers[0]), np.float32(numbers[1])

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
        floors[:, scheme.FLOOR_AREA] = geometry.floor_scale
        floors[:, scheme.FLOOR_DENSITY] = self.corona.density(grid.faces[0])
        inside[:, scheme.WALL_AREA] = geometry.wall_scale
        inside[:, scheme.LAYER_PER_VOLUME] = 1 / geometry.volume_scale
        inside[:, scheme.LAYER_DENSITY] = self.corona.density(grid.centres[0])
        inside[:, scheme.GRAVITY] = self.corona.gravity(grid.centres[0])
        return table


def _failure(time: float, symptom: str) -> NumericalError:
    return NumericalError(
        f"the simulation failed numerically after {time:.4g} s, as {symptom}. This says nothing "
        f"about the rope: try another number of cells"
    )


def memory_needed(grid: Grid) -> int:
    """Return the bytes that a simulation on a grid takes at most."""
    return _BYTES_PER_CELL * math.prod(grid.padded_shape)


@contextmanager
def enough_memory(grid: Grid) -> Iterator[None]:
    """Refuse a grid that would not fit in memory, and say the same if it runs out all the same."""
    needed = memory_needed(grid)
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
