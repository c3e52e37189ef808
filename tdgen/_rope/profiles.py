"""How the current is spread over a filament's cross-section.

A profile is a function of the toroidal coordinate κ′, which is 0 on the magnetic axis and
κ₀′ = a/(R₀ + R∞) on the torus. Inductances are in units of μ₀R∞, so every argument here is a
pure number.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, short_repr
from .._core.errors import GeometryError, TdgenError
from .._core.units import NUMBER, as_array, as_number
from .filament_kernel import THINNEST, reduced_amplitudes
from .green import Interior, Panels, external_inductance, solve_interior


@dataclass(frozen=True)
class Inductances:
    """L_ext of the torus κ₀′, the rest L_int of the poloidal field, and L_tor of total pressure.

    All are in units of μ₀R∞.
    """

    external: float
    internal: float
    toroidal: float

    def total(self, beta: float) -> float:
        """Return L₀ = L_ext + L_int + L_tor (1 + 3β)/(1 + β), which sets the hoop force."""
        if not isinstance(beta, int | float):
            beta = as_array(beta, NUMBER, "beta")[()]  # type: ignore[assignment]
        return self.external + self.internal + self.toroidal * (1 + 3 * beta) / (1 + beta)


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """The dimensionless current density j̃ and the amplitudes B⁽ᶻ⁾ = ψ̃, B⁽ᵖ⁾ and B⁽ᵗᵒʳ⁾ in

    B = B_c (R∞/r)^(3/2) [B⁽ᶻ⁾ n_c − B⁽ᵖ⁾ e_v ± B⁽ᵗᵒʳ⁾ e_φ/√(1 + β)],
    J_φ = I √(R∞/r⁵) j̃.
    """

    current: Array
    axial: Array
    poloidal: Array
    toroidal: Array

    __repr__ = short_repr


class CurrentProfile(ABC):
    """A current density j(κ′). Its field, pressure and inductances follow by quadrature.

    A subclass has a `name` and a `shape`, which must be a smooth function of κ′² between its
    `breaks`. Solutions are cached by profile, so it must be hashable and must not change.

    Every argument of the methods is a pure number: `kappa_prime` is the toroidal coordinate κ′,
    which is 0 on the magnetic axis, `kappa_prime_0` is its value a/(R₀ + R∞) on the torus, and
    `beta` is the plasma's β. Inductances are in units of μ₀R∞.
    """

    name: ClassVar[str]
    _sheet: ClassVar[float] = 0.0

    @abstractmethod
    def shape(self, kappa_prime: Array, kappa_prime_0: float) -> Array:
        """Return j, in any unit, at κ′ inside the outer edge."""

    def breaks(self, kappa_prime_0: float) -> tuple[float, ...]:
        """Return the rising κ′ at which j has a kink or a jump. The last is the outer edge."""
        return (kappa_prime_0,)

    def outer_edge(self, kappa_prime_0: float) -> float:
        """Return the κ′ beyond which there is no current and no plasma."""
        kappa_prime_0 = as_number(kappa_prime_0, NUMBER, "κ₀′")
        if not THINNEST <= kappa_prime_0 < 1:
            raise GeometryError(f"κ₀′ must lie between {THINNEST:g} and 1, not {kappa_prime_0:g}")
        edge = self.breaks(kappa_prime_0)[-1]
        if edge >= 1:
            raise GeometryError(
                f"the torus (κ₀′ = {kappa_prime_0:.4g}) is too thick for the {self.name} profile, "
                f"whose current would reach the symmetry axis: reduce the minor radius"
            )
        return edge

    def inductance(self, kappa_prime_0: float, beta: float) -> float:
        """Return the L₀ of the strapping condition, B_s = −L₀ B_c/2π."""
        return self.inductances(kappa_prime_0).total(beta)

    def inductances(self, kappa_prime_0: float) -> Inductances:
        """Return the exact inductances.

        >>> round(ParabolicProfile().inductances(1e-6).internal * 24, 6)
        11.0
        """
        kappa_prime_0 = as_number(kappa_prime_0, NUMBER, "κ₀′")
        inside = interior(self, kappa_prime_0)
        external = external_inductance(kappa_prime_0)
        internal = inside.poloidal_inductance - external
        return Inductances(external, internal, inside.toroidal_inductance)

    def amplitudes(self, kappa_prime: ArrayLike, kappa_prime_0: float) -> Amplitudes:
        """Return the amplitudes (…) at κ′ (…) from 0 to 1. The outer edge counts as outside."""
        k, kappa_prime_0 = as_kappa_prime(kappa_prime), as_number(kappa_prime_0, NUMBER, "κ₀′")
        inside = interior(self, kappa_prime_0)
        m = (1 - k) * (1 + k)
        reduced = reduced_amplitudes(np.ravel(k * k), np.ravel(m), inside.edges, inside.table)
        axial, poloidal, toroidal = reduced.reshape(3, *k.shape)
        current, within = np.zeros(k.shape), k < self.outer_edge(kappa_prime_0)
        current[within] = self.shape(k[within], kappa_prime_0) / inside.current
        cube = m**1.5
        return Amplitudes(current, cube * axial, cube * k * poloidal, cube * np.sqrt(toroidal))


def as_kappa_prime(kappa_prime: ArrayLike) -> Array:
    """Return values of κ′ as a float array."""
    values = as_array(kappa_prime, NUMBER, "κ′")
    if np.any((values < 0) | (values > 1)):
        raise GeometryError("the coordinate κ′ must lie from 0 to 1")
    return values


@lru_cache(maxsize=64)
def interior(profile: CurrentProfile, kappa_prime_0: float) -> Interior:
    """Return the solution inside a filament, which depends on its thickness alone."""
    profile.outer_edge(kappa_prime_0)
    panels = Panels.between([0.0, *(k * k for k in profile.breaks(kappa_prime_0))])
    density = profile.shape(np.sqrt(panels.nodes), kappa_prime_0)
    return solve_interior(panels, density, profile._sheet)


def _coth_drop(kappa_prime: Array | float, edge: float) -> Array:
    """Return (coth u_edge − coth u)/2, where coth u = (1 + κ′²)/(1 − κ′²)."""
    return np.asarray((edge**2 - kappa_prime**2) / ((1 - edge**2) * (1 - kappa_prime**2)))


@dataclass(frozen=True)
class UniformProfile(CurrentProfile):
    """j is constant up to κ₀′. The poloidal current is then singular at the edge."""

    name = "uniform"

    def shape(self, kappa_prime: Array, kappa_prime_0: float) -> Array:
        return np.ones_like(kappa_prime)


@dataclass(frozen=True)
class ParabolicProfile(CurrentProfile):
    """j ∝ coth u₀ − coth u, which in a thin filament is a parabola in the distance to the axis."""

    name = "parabolic"

    def shape(self, kappa_prime: Array, kappa_prime_0: float) -> Array:
        return _coth_drop(kappa_prime, kappa_prime_0)


@dataclass(frozen=True)
class SurfaceProfile(CurrentProfile):
    """All the current flows in a sheet at κ₀′, across which B and the pressure jump."""

    name = "surface"
    _sheet = 1.0

    def shape(self, kappa_prime: Array, kappa_prime_0: float) -> Array:
        return np.zeros_like(kappa_prime)


@dataclass(frozen=True, kw_only=True)
class LinearDecreaseProfile(CurrentProfile):
    """j is constant, then falls to 0, linearly in coth u, as κ′² goes over (1 ∓ 2ε) κ₀′².

    The defaults are the paper's advice, and the only filament that SWMF evaluates: ε = 0.1, and
    the strapping condition of a thin uniform current, L₀ = L_ext + 3/4 + β/(1 + β). With `exact`,
    the condition uses the profile's own `inductances`.

    >>> round(LinearDecreaseProfile().inductance(0.1, beta=0), 6)
    2.446363
    """

    name = "linear-decrease"
    epsilon: float = 0.1
    exact: bool = False

    def __post_init__(self) -> None:
        # A plain ε is kept as it was given, because checkpoints store this object's repr.
        if not 1e-9 <= as_number(self.epsilon, NUMBER, "ε") < 0.5:
            raise TdgenError(f"ε must lie between 1e-09 and 0.5, not {self.epsilon:g}")
        if hasattr(self.epsilon, "unit"):
            object.__setattr__(self, "epsilon", as_number(self.epsilon, NUMBER, "ε"))

    def breaks(self, kappa_prime_0: float) -> tuple[float, ...]:
        return tuple(kappa_prime_0 * math.sqrt(1 + side * self.epsilon) for side in (-2, 2))

    def shape(self, kappa_prime: Array, kappa_prime_0: float) -> Array:
        inner, outer = self.breaks(kappa_prime_0)
        return np.minimum(_coth_drop(kappa_prime, outer) / _coth_drop(inner, outer), 1.0)

    def inductance(self, kappa_prime_0: float, beta: float) -> float:
        if self.exact:
            return super().inductance(kappa_prime_0, beta)
        kappa_prime_0 = as_number(kappa_prime_0, NUMBER, "κ₀′")
        self.outer_edge(kappa_prime_0)
        return Inductances(external_inductance(kappa_prime_0), 1 / 4, 1 / 2).total(beta)
