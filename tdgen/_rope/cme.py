"""The paper's energy budget: a filament's free energy and mass, and the mean speed they allow."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._core.arrays import check_shapes, short_repr
from .._core.constants import ESCAPE_SPEED, LIGHT_SPEED
from .._core.errors import TdgenError
from .._core.units import ENERGY, SPEED, as_array, as_number, convert_fields, require
from .filament import Filament, specific_energy_times_beta
from .rope import ERG, GRAM, Rope

_KM = 1e3


@dataclass(frozen=True)
class CME:
    """The ejection of the part of a filament, of angle Δα, that lies above the surface.

    With L₀ = l·μ₀R∞ the inductance, I the current and V_A² = 4k·T/(β·m_p):

    Attributes
    ----------
    energy
        E = (Δα/4π)·L₀·I², in erg.
    mass, mass_g
        M = (Δα/4π)·μ₀R∞·I²/V_A², in grams. This thin, low-β form goes with the speed.
    integrated_mass
        The integral of the density over Δα, in grams.
    speed
        V = √(2l·V_A² − V_G²) in km/s, with V_G the escape speed. It bounds the mean speed of that
        mass, and says nothing of the CME's front: `tdgen.flight` gives that. None if the energy
        cannot lift the mass, or there is none.
    """

    energy: float
    mass: float
    integrated_mass: float
    speed: float | None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, energy=ENERGY, mass="g", integrated_mass="g", speed=SPEED)

    @property
    def mass_g(self) -> float:
        """The `mass`, under a name that gives its unit: a filament's `mass` is in kilograms."""
        return self.mass


def estimate_cme(filament: Rope) -> CME:
    """Return the CME in which all of a filament's free energy lifts and speeds up its plasma.

    A `CurvedRope` has a free energy but no plasma, so its CME has no mass and no speed. The
    mass of any other rope but a `Filament` is the integral of its density.

    >>> from tdgen import Torus
    >>> torus = Torus.from_kappa_prime(0.1, axis_radius=0.2)
    >>> round(estimate_cme(Filament(torus, strapping_field=-2.7, helicity=1)).speed)
    675
    """
    require(filament, Rope, "the filament")
    energy, mass = filament.energy, filament._cme_mass
    excess = 2 * energy * ERG / (mass * GRAM) - ESCAPE_SPEED**2 if mass else 0.0
    speed = math.sqrt(excess) / _KM if excess > 0 else None
    return CME(energy=energy, mass=mass, integrated_mass=filament.mass_above_g, speed=speed)


def ejection_energy(mass: float, speed: float) -> float:
    """Return ½M·(V² + V_G²) in erg: what it takes to eject `mass` grams at `speed` km/s.

    Either may be a Quantity, or an array.

    >>> f"{ejection_energy(2.2e16, 861):.2e}"
    '1.24e+32'
    """
    grams: Any = as_array(mass, "g", "a CME's mass")
    km_per_second: Any = as_array(speed, SPEED, "a CME's speed")
    check_shapes(mass=grams, speed=km_per_second)
    if np.any(grams < 0) or np.any(km_per_second < 0):
        raise TdgenError("a CME's mass and speed must not be negative")
    energy = grams * GRAM * _specific_energy(km_per_second) / ERG
    return energy if energy.ndim else float(energy)


def match_speed(
    filament: Filament, speed: float, vary: Literal["temperature", "beta"] = "temperature"
) -> Filament:
    """Return the filament with the temperature, or the β, at which `CME.speed` is a `speed`.

    That is the paper's bound on the ejecta's mean speed, and not the speed of a CME's front.
    The speed is in km/s, or a Quantity. `vary` names the one of the two that changes.

    >>> from tdgen import Arc
    >>> arc = Arc.at((80, 13), axis_angle=290, major_radius=0.21, minor_radius=0.04, depth=0.03)
    >>> fast = match_speed(Filament(arc, strapping_field=-2.7, helicity=-1), 1500)
    >>> round(estimate_cme(fast).speed)
    1500
    """
    require(filament, Filament, "the filament")
    speed = as_number(speed, SPEED, "a CME's speed")
    if not 0 < speed < math.inf:
        raise TdgenError(f"a CME's speed must be positive, not {speed:g} km/s")
    if speed * _KM >= LIGHT_SPEED:
        raise TdgenError(f"a CME's speed must be under the speed of light, not {speed:g} km/s")

    def beta_needed(trial: Filament) -> float:
        return specific_energy_times_beta(trial) / _specific_energy(speed)

    if vary == "temperature":
        if filament.beta == 0:
            raise TdgenError("a filament with β = 0 has no mass, so no temperature gives its speed")
        scale = filament.beta / beta_needed(filament)
        return replace(filament, temperature=filament.temperature * scale)
    if vary != "beta":
        raise TdgenError(f"a speed is matched by 'temperature' or 'beta', not by {vary!r}")

    from scipy.optimize import fixed_point

    # The inductance depends on β so weakly that the plain iteration contracts.
    beta = fixed_point(
        lambda beta: beta_needed(replace(filament, beta=float(beta))),
        filament.beta,
        xtol=1e-13,
        method="iteration",
    )
    return replace(filament, beta=float(beta))


def _specific_energy(speed: float) -> float:
    return ((speed * _KM) ** 2 + ESCAPE_SPEED**2) / 2
