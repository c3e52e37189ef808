"""The paper's test of equilibrium: a filament left to settle in its uniform strapping field."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from .._core.arrays import Array, short_repr
from .._core.constants import GAUSS, LIGHT_SPEED, MU0
from .._core.errors import TdgenError
from .._core.units import SPEED, TIME, convert_fields, require
from .._rope.filament import Filament
from ._measures import Measures, measure
from ._plasma import Grid, Plasma
from ._solver import advance

# The walls stand at 2.5 R∞, as in the paper, or for a fat torus at twice its outer radius.
_WALL_IN_AXIS_RADII, _WALL_IN_OUTER_RADII = 2.5, 2.0
_MIN_CELLS_PER_MINOR_RADIUS = 4
# The background's pressure, over the greatest magnetic pressure.
_BACKGROUND_BETA = 3e-3
# Waves push cold plasma along the field and dig cavities, whose Alfvén speed would stop the clock.
# So no cell's density falls below this share of the background's.
_DENSITY_FLOOR = 0.5
_SLOWEST = 1.0  # km/s


@dataclass(frozen=True)
class Relaxation:
    """A whole `filament` in its uniform strapping field, under ideal MHD with the friction −ρU/τ.

    Parameters
    ----------
    filament
        The flux rope. With a `drive` other than 1, it is out of balance by that factor.
    cells
        The grid's cells along r. It has twice as many along z.
    friction_time
        τ, in seconds or as a Quantity.
    alfven_speed
        In km/s, or a Quantity. The background is so dense that the strongest field has this
        Alfvén speed in it.
    strapping, toroidal_field
        For a control, leave out the strapping field or the rope's toroidal field.
    """

    filament: Filament
    _: KW_ONLY
    cells: int = 250
    friction_time: float = 1000.0
    alfven_speed: float = 1000.0
    strapping: bool = True
    toroidal_field: bool = True

    __repr__ = short_repr

    def __post_init__(self) -> None:
        require(self.filament, Filament, "the filament")
        convert_fields(self, friction_time=TIME, alfven_speed=SPEED)
        object.__setattr__(self, "cells", self.grid.cells)
        if self.filament.profile.name == "surface":
            raise TdgenError("a grid cannot hold a surface current: relax another current profile")
        if not self.friction_time > 0:
            raise TdgenError(f"the friction time must be positive, not {self.friction_time:g} s")
        if not _SLOWEST <= self.alfven_speed < LIGHT_SPEED / 1e3:
            raise TdgenError(
                f"the Alfvén speed must lie between {_SLOWEST:g} km/s and the speed of light, "
                f"not {self.alfven_speed:g} km/s"
            )
        minor_radii = self.grid.size / self.filament.torus.minor_radius
        fewest = math.ceil(_MIN_CELLS_PER_MINOR_RADIUS * minor_radii)
        if self.cells < fewest:
            raise TdgenError(
                f"{self.cells} cells along r cannot resolve this filament: use at least {fewest}"
            )

    @property
    def grid(self) -> Grid:
        """The grid, in the filament's own cylindrical coordinates."""
        torus = self.filament.torus
        outer = torus.major_radius + torus.minor_radius
        size = max(_WALL_IN_AXIS_RADII * torus.axis_radius, _WALL_IN_OUTER_RADII * outer)
        return Grid(size, self.cells)

    @cached_property
    def start(self) -> Plasma:
        """The plasma at time zero, at rest."""
        filament, torus = self.filament, self.filament.torus
        strapping = filament.strapping_field if self.strapping else 0.0
        pressure = _BACKGROUND_BETA * self._strongest_field**2 / (2 * MU0)

        def at(r: Array, z: Array) -> Array:
            return torus.position(r, 0.0, z)

        return Plasma.at_rest(
            self.grid,
            flux=lambda r, z: filament.flux_function(at(r, z)) + strapping * r**2 / 2,
            toroidal_field=lambda r, z: (
                # Rounding leaves a trace of the poloidal field in a tilted torus's frame.
                filament(at(r, z)) @ torus.frame[1] * filament.contains(at(r, z))
                if self.toroidal_field
                else 0.0
            ),
            density=lambda r, z: np.maximum(filament.density(at(r, z)), self._background_density),
            pressure=lambda r, z: filament.pressure(at(r, z)) + pressure,
        )

    def advance(self, plasma: Plasma, until: float) -> Plasma:
        """Return what `plasma` has become at the time `until`, in seconds or as a Quantity."""
        floor = _DENSITY_FLOOR * self._background_density
        return advance(plasma, until, friction_time=self.friction_time, min_density=floor)

    def measure(self, plasma: Plasma) -> Measures:
        """Return where the filament is in `plasma`, and how far from equilibrium."""
        require(plasma, Plasma, "the plasma")
        return measure(plasma, self._edge_flux)

    @property
    def _background_density(self) -> float:
        return self._strongest_field**2 / (MU0 * (1e3 * self.alfven_speed) ** 2)

    @cached_property
    def _strongest_field(self) -> float:
        """The greatest |B| across the strapped filament in tesla, which the controls share."""
        torus = self.filament.torus
        across = torus.major_radius + torus.minor_radius * np.linspace(-1, 1, 101)
        field = self.filament(torus.position(across))
        field += self.filament.strapping_field * np.array(torus.axis)
        return GAUSS * float(np.linalg.norm(field, axis=-1).max())

    @cached_property
    def _edge_flux(self) -> float:
        flux = self.start.flux
        cells_inside = math.pi * (self.filament.torus.minor_radius / self.grid.spacing) ** 2
        return float(np.quantile(flux, 1 - cells_inside / flux.size))
