"""The solar wind that a CME flies through: spherical, or settled in the Sun's field."""

import math
from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arrays import Array, repr_of
from .._core.constants import DENSITY_UNIT, SPEED_UNIT
from .._core.errors import TdgenError
from .._core.fields import FieldLike, as_field
from .._core.units import LENGTH, NUMBER, TEMPERATURE, as_array, convert_fields, require
from .._mhd.boundaries import around_the_sun, line_tied, open_top
from .._mhd.corona import WIND_REACH, ParkerWind
from .._mhd.grid import GHOST_CELLS, Wedge, with_ghosts
from .._mhd.insertion import sample_background, spherical
from .._mhd.solver import Solver
from .._mhd.state import VARIABLES, Table, stored

# The grid of the whole Sun reaches beyond the longest flight. Its cells are even in ln r, longitude
# and the sine of the latitude, which keeps those at the poles from bounding the time step.
WHOLE_SUN = Wedge(
    (
        np.geomspace(1, 26, 41),
        np.linspace(-math.pi, math.pi, 59),
        np.arcsin(np.linspace(-0.99999, 0.99999, 27)),
    ),
    np.eye(3),
)
# A corona settles for this many times R☉ over its sound speed, as the time runs at its base.
_SETTLING_TIME, _REPORTS = 6.0, 20
# The cap on the Alfvén speed, over the sound speed. A steady state does not depend on it.
_SETTLING_CAP = 4.0

_VERSION = 1


@dataclass(frozen=True)
class Wind:
    """Parker's spherical wind of hydrogen, with P ∝ ρ^γ, which passes through its sonic point.

    Parameters
    ----------
    density
        The protons per m³ at r = 1.
    temperature
        T_e = T_i at r = 1, in kelvin.
    gamma
        The polytropic index γ. One near 1 stands for the corona's heating and conduction.

    Examples
    --------
    >>> wind = Wind()
    >>> f"{wind.sonic_radius:.2f} R☉, {wind.speed(21.5):.0f} km/s"
    '5.36 R☉, 282 km/s'
    """

    density: float = 1e14
    temperature: float = 1.5e6
    gamma: float = 1.05

    def __post_init__(self) -> None:
        convert_fields(self, density="1/m3", temperature=TEMPERATURE, gamma=NUMBER)
        for name, value in ("density", self.density), ("temperature", self.temperature):
            if not 0 < value < math.inf:
                raise TdgenError(f"the wind's {name} must be positive and finite, not {value:g}")
        if not 1 <= self.gamma < 1.5:
            raise TdgenError(f"the wind's γ must be at least 1 and under 1.5, not {self.gamma:g}")
        if self.sonic_radius > (top := WHOLE_SUN.faces[0][-1]):
            raise TdgenError(
                f"this wind would be subsonic out to r = {self.sonic_radius:.3g}, beyond the "
                f"grid's {top:g}: raise its temperature, or bring γ nearer to 1"
            )

    @property
    def sonic_radius(self) -> float:
        """The radius at which the wind passes the sound speed, in solar radii."""
        return self._corona.sonic_point[0]

    def speed(self, radii: ArrayLike) -> Array:
        """Return the speed in km/s at radii from 1 to 1,000 R☉."""
        return self._corona.speed(_radii(radii)) * SPEED_UNIT

    def mass_density(self, radii: ArrayLike) -> Array:
        """Return the density in kg/m³ at radii from 1 to 1,000 R☉."""
        return self._corona.density(_radii(radii)) * DENSITY_UNIT

    @cached_property
    def _corona(self) -> ParkerWind:
        return ParkerWind.of_hydrogen(self.density, self.temperature, gamma=self.gamma)


def _radii(radii: ArrayLike) -> Array:
    values = as_array(radii, LENGTH, "the radii")
    if not ((values > 0.999) & (values <= WIND_REACH)).all():
        raise TdgenError(f"the wind is known from 1 to {WIND_REACH:g} solar radii, and no further")
    return values


@dataclass(frozen=True, eq=False)
class SettledCorona:
    """The whole Sun's corona out to r = 26, as `settle` gives it for a `wind`."""

    wind: Wind
    # The solver's variables on `WHOLE_SUN`, less those of the spherical wind.
    _change: Table = field(repr=False)

    def __repr__(self) -> str:
        return repr_of(self, wind=self.wind)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return the corona as named arrays, such as `numpy.savez` takes."""
        wind = np.array(astuple(self.wind))
        return {"version": np.array(_VERSION), "wind": wind, "change": self._change}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Return the corona that `to_arrays` gave."""
        wind, change = stored(arrays, "settled corona", _VERSION, "wind", "change")
        if change.shape != (VARIABLES, *WHOLE_SUN.padded_shape) or not np.isfinite(change).all():
            raise TdgenError("this settled corona is damaged: settle it again")
        return cls(Wind(*wind.tolist()), change)

    def _on(self, wedge: Wedge) -> Table:
        """Return the variables on a wedge, in its local components."""
        from scipy.sparse import csr_array

        places = whole_sun_indices(wedge.verticals.reshape(-1, 3) @ wedge.frame)[1:] + GHOST_CELLS
        corners, shares = np.divmod(places, 1)
        steps = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[..., None]
        weights = np.where(steps, shares[:, None], 1 - shares[:, None]).prod(axis=0)
        rows = np.ravel_multi_index(
            tuple(corners[:, None].astype(int) + steps), WHOLE_SUN.padded_shape[1:]
        )
        columns = np.broadcast_to(np.arange(places.shape[1]), rows.shape)
        shape = math.prod(WHOLE_SUN.padded_shape[1:]), places.shape[1]
        across = csr_array((weights.ravel(), (rows.ravel(), columns.ravel())), shape, np.float32)
        layers = WHOLE_SUN.padded_shape[0]
        change = (self._change.reshape(-1, shape[0]) @ across).reshape(VARIABLES, layers, -1)
        heights = whole_sun_indices(np.outer(wedge.centres[0], [1, 0, 0]))[0] + GHOST_CELLS
        upward = np.maximum(1 - np.abs(heights[:, None] - np.arange(layers)), 0)
        change = (upward.astype(np.float32) @ change).reshape(VARIABLES, *wedge.shape)
        vectors = change[3:].reshape(2, 3, -1)
        change[3:] = (wedge.frame.astype(np.float32) @ vectors).reshape(6, *wedge.shape)
        variables = spherical(wedge, self.wind._corona)
        variables += with_ghosts(change)
        return variables


def whole_sun_indices(points: Array) -> Array:
    """Return where points (n, 3) lie in `WHOLE_SUN`, as fractional indices (3, n) of its cells."""
    x, y, z = points.T
    radii = np.sqrt(x * x + y * y + z * z)
    top, (layers, columns, rows) = WHOLE_SUN.faces[0][-1], WHOLE_SUN.shape
    heights = np.clip(np.log(radii) / math.log(top), 0, 1) * layers
    around = (np.arctan2(y, x) / (2 * math.pi) + 0.5) * columns
    return np.array([heights, around, (z / radii + 1) / 2 * rows]) - 0.5


@dataclass(frozen=True, eq=False)
class WholeSun:
    """The spherical `wind` in a `background` field, with no rope, and how it then moves."""

    background: FieldLike
    wind: Wind

    @cached_property
    def start(self) -> Table:
        """The variables at first."""
        return spherical(WHOLE_SUN, self.wind._corona)

    def solver(self, cap: float, pace: Array | float = 1.0) -> Solver:
        """Return a solver with a `cap` on the Alfvén speed, and a `pace` for each layer."""
        corona = self.wind._corona
        table = sample_background(WHOLE_SUN, self.background)
        around_the_sun(table)
        base = line_tied(WHOLE_SUN, self.start, outflow=corona.sonic_point[1])
        return Solver(
            WHOLE_SUN,
            corona,
            table,
            boundaries=[base, open_top, around_the_sun],
            gamma=corona.gamma,
            alfven_cap=cap,
            order=3,
            pace=pace,
        )

    def corona(self, variables: Table) -> SettledCorona:
        """Return the corona that has these variables."""
        change = variables - self.start
        open_top(change)
        around_the_sun(change)
        return SettledCorona(self.wind, change)


def settle(
    background: FieldLike, wind: Wind | None = None, watch: Callable[[float], object] | None = None
) -> SettledCorona:
    """Let a spherical `wind` settle in a `background` field, all around the Sun.

    The wind opens the outer field and forms streamers. That takes some ten seconds, and serves any
    flight in this field. `watch` is called with the progress, from 0 to 1.
    """
    as_field(background, "the background")
    wind = Wind() if wind is None else wind
    require(wind, Wind, "the wind")
    corona, radii = wind._corona, WHOLE_SUN.centres[0]
    sound = math.sqrt(corona.gamma * corona.pressure_per_density)
    cap = max(_SETTLING_CAP * sound, 2 * float(corona.speed(radii[-1])))
    sun = WholeSun(background, wind)
    # The outer cells are larger, so their time can run faster.
    solver = sun.solver(cap, pace=radii)
    state = solver.start(sun.start)
    for number in range(1, _REPORTS + 1):
        state = solver.advance(state, _SETTLING_TIME / sound * number / _REPORTS)
        if watch is not None:
            watch(number / _REPORTS)
    return sun.corona(state.variables)
