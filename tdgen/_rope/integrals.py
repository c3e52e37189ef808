"""A rope's fluxes, twist, energy, mass and vector potential, by quadrature.

These use nothing but the rope's field and the shape of its axis, so they hold for a rope of any
kind. Lengths are in solar radii and fields in gauss.
"""

import math
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .._core.arrays import Array, dot, norm, unit
from .._core.errors import GeometryError

if TYPE_CHECKING:
    from .rope import Rope

_SPOKES = 32
# A rope's edge is sought within this many minor radii of its axis.
_WIDEST = 6.0
# The part under the surface may be this many times as long as the part above it.
_LONGEST_BURIED = 64


@cache
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Return Gauss points from 0 to 1, and weights that sum to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (1 + nodes) / 2, weights / 2


def radial_rule(count: int) -> tuple[Array, Array]:
    """Return the same with points at sin χ, for a B_φ that ends as a square root at the edge."""
    nodes, weights = gauss_rule(count)
    return np.sin(np.pi / 2 * nodes), np.pi / 2 * np.cos(np.pi / 2 * nodes) * weights


def is_ring(rope: "Rope") -> bool:
    """Tell whether a rope lies in free space, where its shares go once around it."""
    return bool(norm(rope.footpoints[1] - rope.footpoints[0]) < 1e-9)


class CrossSections:
    """Quadrature points (share, spoke, radius, 3), on spokes from a rope's axis to its edge."""

    def __init__(self, rope: "Rope", shares: Array) -> None:
        axis, frames = rope.axis_points(shares), rope.axis_frames(shares)
        angles = 2 * np.pi * np.arange(_SPOKES) / _SPOKES
        spokes = np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)]) @ frames
        radii, weights = radial_rule(24)
        reach = _edge(rope, axis[:, None], spokes)[..., None]
        offsets = (reach * radii)[..., None] * spokes[:, :, None]
        turning = rope.axis_frames(shares + 1e-4)[:, 1] - rope.axis_frames(shares - 1e-4)[:, 1]
        curvature = turning / (2e-4 * rope.length)

        self.points = axis[:, None, None] + offsets
        self.along = frames[:, None, None, 1]
        self.around = np.cross(self.along, spokes[:, :, None])
        self.steps = reach * weights
        self.areas = 2 * np.pi / _SPOKES * reach * radii * self.steps
        # A slice of a bent rope is thicker on the outside of the bend.
        self.thickness = 1 - dot(offsets, curvature[:, None, None])


def _edge(rope: "Rope", starts: Array, spokes: Array) -> Array:
    """Return how far unit `spokes` (…, 3) run from `starts` before they first leave the rope."""
    inside, span = np.zeros(spokes.shape[:-1]), _WIDEST * rope.minor_radius
    for _ in range(4):
        span /= 32
        trials = inside[..., None] + span * np.arange(1, 33)
        within = rope.contains(starts[..., None, :] + trials[..., None] * spokes[..., None, :])
        inside = inside + span * np.cumprod(within, axis=-1).sum(axis=-1)
    if not 0 < inside.min() <= inside.max() < _WIDEST * rope.minor_radius:
        raise GeometryError(
            f"a rope must contain its own axis, and end within {_WIDEST:g} minor radii of it"
        )
    return inside


def flux_along(rope: "Rope") -> float:
    """Return the unsigned flux through the cross-section at the apex."""
    cut = CrossSections(rope, np.array([rope.apex_share]))
    return abs(float(np.sum(cut.areas[..., None] * rope(cut.points) * cut.along)))


def flux_around(rope: "Rope") -> float:
    """Return the flux between the axis and the edge, with the field that balances it."""
    shares, weights = gauss_rule(16)
    cut = CrossSections(rope, shares)
    balancing = rope.drive * np.cross(cut.along, rope.hoop_force(shares)[:, None, None])
    poloidal = dot(rope(cut.points) + balancing, cut.around)
    flux = np.cumsum(poloidal * cut.thickness * cut.steps, axis=-1)
    # A thick rope's edge is not quite a flux surface, and its flux peaks a little beside the axis.
    edge = cut.points[:, :, -1]
    sides = norm(np.roll(edge, 1, axis=1) - np.roll(edge, -1, axis=1))
    per_length = np.average(flux[..., -1], 1, sides) - np.minimum(flux.min(axis=(1, 2)), 0)
    return float(rope.length * weights @ per_length)


def flux_under(rope: "Rope") -> float:
    """Return the unsigned flux through the curtain from the axis to the surface, or in a ring."""
    top = rope.axis_points(np.linspace(0, 1, 257))
    drop = (top[1:].mean(axis=0) if is_ring(rope) else unit(top)) - top
    # The field falls as the distance from the axis grows, and the cells grow with it.
    growth = math.asinh(norm(drop).max() / rope.minor_radius)
    depths = np.sinh(np.linspace(0, growth, 129)) / math.sinh(growth)
    mesh = top + depths[:, None, None] * drop
    a, b, c, d = mesh[:-1, :-1], mesh[1:, :-1], mesh[1:, 1:], mesh[:-1, 1:]
    return abs(float(np.sum(rope((a + b + c + d) / 4) * np.cross(c - a, d - b)))) / 2


def virial(rope: "Rope") -> float:
    """Return ∫ f · (x − centre) dl above the surface, with f the hoop force at the rope's drive.

    Times the current, this is the free energy: for a ring, exactly L₀I²/2.
    """
    shares, weights = gauss_rule(64)
    axis = rope.axis_points(shares)
    center = weights @ axis if is_ring(rope) else np.array(rope.arc.center)
    work = dot(rope.hoop_force(shares), axis - center)
    return rope.drive * rope.length * float(weights @ work)


def density_integral(rope: "Rope") -> float:
    """Return the integral of the density from one footpoint's cross-section to the other's."""
    shares, weights = gauss_rule(16)
    cut = CrossSections(rope, shares)
    per_length = np.sum(rope.density(cut.points) * cut.thickness * cut.areas, axis=(1, 2))
    return rope.length * float(weights @ per_length)


def ray_potential(rope: "Rope", points: Array) -> Array:
    """Return A = ∫₀¹ t B(x₀ + t d) × d dt at points (n, 3), where d leads there from the apex x₀.

    This is the Poincaré gauge, whose curl is B for any field without divergence.
    """
    apex, size = rope.apex, 2 * rope.axis_radius
    count = min(math.ceil(128 * size / rope.minor_radius), 2**14)
    even, out = (np.arange(count) + 0.5) / count, np.empty_like(points)
    block = 2**18 // count
    for first in range(0, len(points), block):
        rays = points[first : first + block] - apex
        # The steps are even as far as the rope reaches, and grow beyond it.
        growth = np.arcsinh(np.maximum(norm(rays) / size, 1e-9))[:, None]
        t = np.sinh(growth * even) / np.sinh(growth)
        steps = growth * np.cosh(growth * even) / np.sinh(growth) / count
        field = rope(apex + t[..., None] * rays[:, None])
        out[first : first + block] = np.cross(np.einsum("nk,nki->ni", t * steps, field), rays)
    return out


def closing_share(rope: "Rope") -> float:
    """Return the share of the length at which the axis is back at its first footpoint."""
    from scipy.optimize import brentq

    if is_ring(rope):
        return 1.0
    start, heading = rope.footpoints[0], rope.axis_frames(0.0)[1]
    shares = np.arange(1, 1 + _LONGEST_BURIED, 1 / 64)
    past = (rope.axis_points(shares) - start) @ heading > 0
    for index in np.flatnonzero(~past[:-1] & past[1:]):
        share = brentq(lambda s: (rope.axis_points(s) - start) @ heading, *shares[index:][:2])
        if norm(rope.axis_points(share) - start) < 1e-3 * rope.minor_radius:
            return float(share)
    raise GeometryError("the rope's axis must go on under the surface until it closes")
