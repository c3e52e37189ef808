"""The flux of a toroidal current: the Green-function integral, and what follows from it for n = 0.

Here x = κ′² and m = κ² = 1 − x, so du = −dx/(2x) and du/sinh²u = −2 dx/m². Q stands for the
toroidal function Q̄⁻¹ of the harmonic, the solution that is regular on the magnetic axis.
The integrals are taken on panels of Chebyshev points, which is good to rounding.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from .._core.arrays import Array
from .filament_kernel import elliptic_sums

_TERMS = 18
_NODES = chebyshev.chebpts1(_TERMS)
# Each matrix multiplies a row of values at the nodes.
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1)).T
_PRIMITIVE = chebyshev.chebint(_FIT.T, lbnd=-1)
_RUNNING = chebyshev.chebval(_NODES, _PRIMITIVE)
_WEIGHTS = chebyshev.chebval(1.0, _PRIMITIVE)


@dataclass(frozen=True, eq=False)
class Panels:
    """The intervals between rising `edges`. A function is given by its values at the `nodes`."""

    edges: Array

    @staticmethod
    def between(breaks: Sequence[float]) -> "Panels":
        """Return panels that have these edges and shrink towards 1, where the functions blow up."""
        edges = [breaks[0]]
        for start, end in pairwise(breaks):
            count = int(np.log((1 - start) / (1 - end)) / np.log(1.5)) + 1
            edges += [*(1 - np.geomspace(1 - start, 1 - end, count + 1)[1:-1]), end]
        return Panels(np.array(edges))

    @property
    def _half_widths(self) -> Array:
        return np.diff(self.edges)[:, None] / 2

    @property
    def nodes(self) -> Array:
        """The Chebyshev points (panel, node)."""
        return self.edges[:-1, None] + self._half_widths * (1 + _NODES)

    def integral(self, values: Array) -> float:
        """Return the integral over all panels."""
        return float(np.sum((values * self._half_widths) @ _WEIGHTS))

    def integral_below(self, values: Array) -> Array:
        """Return the integrals from the first edge to each node."""
        return _running_sum(values * self._half_widths)

    def integral_above(self, values: Array) -> Array:
        """Return the integrals from each node to the last edge."""
        return np.flip(_running_sum(np.flip(values * self._half_widths)))

    @staticmethod
    def fit(values: Array) -> Array:
        """Return the Chebyshev coefficients (…, panel, term)."""
        return values @ _FIT

    def interpolate(self, values: Array, x: Array) -> Array:
        """Return a function at x (n,), which lies between the first and the last edge."""
        panel = np.searchsorted(self.edges[1:-1], x)
        local = (x - self.edges[panel]) / self._half_widths[panel, 0] - 1
        return chebyshev.chebval(local, self.fit(values)[panel].T, tensor=False)


def _running_sum(values: Array) -> Array:
    earlier = np.concatenate([[0.0], np.cumsum(values[:-1] @ _WEIGHTS)])
    return earlier[:, None] + values @ _RUNNING


@dataclass(frozen=True, eq=False)
class Flux:
    """One harmonic: its total `current` I, and ψ and dψ/du at the nodes of its panels.

    `energy` is L I² of the field inside the last edge, with L in μ₀R∞.
    """

    current: float
    psi: Array
    slope: Array
    energy: float


def solve_flux(panels: Panels, density: Array, q: Array, q_slope: Array, external: float) -> Flux:
    """Solve −ψ″ + (n² + 3/(4 sinh²u)) ψ = j/sinh²u inside a filament.

    `density` is j, `q` and `q_slope` are Q and dQ/du, and `external` is L_ext of the last edge.
    Integrated by parts, the Green-function integral is

        ψ = Q (I L_ext/4π² + ∫ I(u)/Q² du),    I(u) = ∫ Q j/sinh²u du,

    from the edge inwards and from the axis outwards. Neither sum cancels, and the solution that
    is singular on the axis is never needed.
    """
    x = panels.nodes
    element = 2 * q * density / (1 - x) ** 2
    current, enclosed = panels.integral(element), panels.integral_below(element)
    growth = enclosed / q / (2 * x * q)
    ratio = current * external / (4 * math.pi**2) + panels.integral_above(growth)
    energy = 4 * math.pi**2 * panels.integral(enclosed * growth)
    return Flux(current, q * ratio, q_slope * ratio + enclosed / q, energy)


def regular_solution(x: Array | float, m: Array | float) -> tuple[Array, Array]:
    """Return Q and dQ/du for n = 0, through elliptic integrals of the parameter x."""
    kappa = np.sqrt(m)
    first, second = elliptic_sums(x, kappa)
    q = 2 * math.pi * (first - x * x * second) / kappa
    return q, -math.pi * x * ((3 - x) * first - x * (1 + x) * second) / kappa**3


def external_inductance(kappa_prime: float) -> float:
    """Return L_ext = (π²/2) P̄⁻¹₋½/Q̄⁻¹₋½ for n = 0, in μ₀R∞."""
    m = (1 - kappa_prime) * (1 + kappa_prime)
    p = 2 * m**1.5 * elliptic_sums(m, kappa_prime)[1]
    return float(math.pi**2 / 2 * p / regular_solution(kappa_prime**2, m)[0])


@dataclass(frozen=True, eq=False)
class Interior:
    """The inside of a filament: the kernel's `edges` and `table`, and integrals over it.

    `current` is the total that the given density carried. The inductances, in μ₀R∞, are those of
    the whole poloidal field and of the total pressure.
    """

    edges: Array
    table: Array
    current: float
    poloidal_inductance: float
    toroidal_inductance: float


def solve_interior(panels: Panels, density: Array, sheet: float) -> Interior:
    """Return the field of an n = 0 current density, and of a current `sheet` on the last edge.

    The toroidal field stops the pinch: the reduced Grad–Shafranov equation gives
    B⁽ᵗᵒʳ⁾² = 8 ∫ j̃ dψ̃, from the edge inwards.
    """
    x, edge = panels.nodes, float(panels.edges[-1])
    m = 1 - x
    q, q_slope = regular_solution(x, m)
    external = external_inductance(math.sqrt(edge))
    flux = solve_flux(panels, density, q, q_slope, external)
    current = flux.current + sheet
    sheet_ratio = sheet * external / (4 * math.pi**2)
    psi, slope = (flux.psi + sheet_ratio * q), (flux.slope + sheet_ratio * q_slope)
    # A sheet feels the mean of dψ/du on its two sides, which differ by its current over Q.
    q_edge, slope_edge = regular_solution(edge, 1 - edge)
    mean_slope = current * external / (4 * math.pi**2) * slope_edge + (current - sheet / 2) / q_edge
    jump = 2 * (1 - edge) ** 2 / edge * sheet / q_edge * mean_slope
    toroidal = (jump + panels.integral_above(4 * density * slope / x)) / current**2
    reduced = [psi / (current * m**1.5), slope / (current * x * np.sqrt(m)), toroidal / m**3]
    return Interior(
        edges=panels.edges,
        table=panels.fit(np.array(reduced)),
        current=current,
        poloidal_inductance=external + flux.energy / current**2,
        toroidal_inductance=2 * math.pi**2 * panels.integral(toroidal / m**2),
    )
