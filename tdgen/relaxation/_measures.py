"""The numbers that tell how far a filament is from equilibrium."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Array, short_repr
from .._core.constants import SOLAR_RADIUS
from .._core.units import ANGLE, ENERGY, LENGTH, NUMBER, TIME, convert_fields
from ._kernels import PRESSURE, TOROIDAL
from ._plasma import Plasma
from ._solver import acceleration

_ERG = 1e-7


@dataclass(frozen=True)
class Measures:
    """The state of a relaxing filament at a `time` in seconds. Lengths are in solar radii.

    `axis_r` and `axis_z` locate the magnetic axis, the maximum of Ψ. `minor_radius` is √(area/π)
    of the magnetic surface whose area was πa² at the start. `kinetic_energy` is in erg.
    `force_residual` is the rms of J×B − ∇P over that of the pinch force J_φ×B. `misalignment` is
    the angle in degrees between the contours of rB_φ and Ψ: its sine is the rms of ∇Ψ×∇(rB_φ) over
    that of |∇Ψ||∇(rB_φ)|, and it is NaN without a toroidal field. An rms is over the whole grid.
    """

    time: float
    axis_r: float
    axis_z: float
    minor_radius: float
    kinetic_energy: float
    force_residual: float
    misalignment: float

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, axis_r=LENGTH, axis_z=LENGTH, minor_radius=LENGTH, misalignment=ANGLE)
        convert_fields(self, time=TIME, kinetic_energy=ENERGY, force_residual=NUMBER)


def measure(plasma: Plasma, edge_flux: float) -> Measures:
    """Measure a filament whose edge is the magnetic surface Ψ = `edge_flux`."""
    return Measures(
        plasma.time,
        *_magnetic_axis(plasma),
        minor_radius=_radius_within(plasma, edge_flux),
        kinetic_energy=_kinetic_energy(plasma),
        force_residual=_force_residual(plasma),
        misalignment=_misalignment(plasma),
    )


def _integral(plasma: Plasma, values: Array) -> float:
    """Integrate over the volume, in R☉³, and sum over any components."""
    return float(2 * np.pi * plasma.grid.spacing**2 * np.sum(values.sum(axis=-1) * plasma.grid.r))


def _magnetic_axis(plasma: Plasma) -> tuple[float, float]:
    """Return r and z of the greatest Ψ, placed between cells by a parabola along each."""
    flux, grid = plasma.flux, plasma.grid
    i, j = np.add(np.unravel_index(flux[1:-1, 1:-1].argmax(), np.subtract(flux.shape, 2)), 1)

    def offset(before: float, peak: float, after: float) -> float:
        return grid.spacing * (after - before) / (2 * (2 * peak - before - after))

    return (
        float(grid.r[i] + offset(*flux[i - 1 : i + 2, j])),
        float(grid.z[j] + offset(*flux[i, j - 1 : j + 2])),
    )


def _radius_within(plasma: Plasma, edge_flux: float) -> float:
    # A cell that the surface cuts counts in part, so that the radius varies smoothly.
    change = np.hypot(*np.gradient(plasma.flux))
    covered = np.clip(plasma.flux - edge_flux + change / 2, 0, change)
    share = np.divide(covered, change, out=1.0 * (plasma.flux > edge_flux), where=change > 0)
    return plasma.grid.spacing * math.sqrt(share.sum() / math.pi)


def _kinetic_energy(plasma: Plasma) -> float:
    per_volume = plasma.density * (1e3 * plasma.velocity) ** 2 / 2
    return _integral(plasma, per_volume) * SOLAR_RADIUS**3 / _ERG


def _force_residual(plasma: Plasma) -> float:
    poloidal = replace(plasma, _fields=plasma._fields.copy())
    poloidal._fields[[TOROIDAL, PRESSURE]] = 0
    net, pinch = (_integral(p, (p.density * acceleration(p)) ** 2) for p in (plasma, poloidal))
    return math.sqrt(net / pinch)


def _misalignment(plasma: Plasma) -> float:
    flux_r, flux_z, f_r, f_z = (
        np.gradient(q, axis=axis) for q in (plasma.flux, plasma.current_function) for axis in (0, 1)
    )
    across = _integral(plasma, (flux_r * f_z - flux_z * f_r) ** 2)
    along = _integral(plasma, (flux_r * f_r + flux_z * f_z) ** 2)
    return math.degrees(math.atan2(across**0.5, along**0.5)) if across + along else math.nan
