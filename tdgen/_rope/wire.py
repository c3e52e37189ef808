"""A rope's force on itself, from the field of a softened wire along its axis.

The net force on a slender rope is I t × B, where B is the Biot–Savart field of its axis with the
distance d replaced by √(d² + δ²). For a ring that gives (μ₀I²/4πR)(ln(8R/δ) − 1). A force-free ring
with a parabolic current has ln(8R/a) − 25/24, the tension of its axial field included, which fixes
δ. The same δ holds on any path, since the cross-section enters through the local curvature alone.

Fields here are in units of μ₀I/4π per solar radius. Leading axes, for many ropes, are broadcast.
"""

import math

import numpy as np

from .._core.arrays import Array, Mask, norm
from .._core.constants import GAUSS, MU0, SOLAR_RADIUS
from .rbsl_kernel import AXIAL_FLUX

# δ over the minor radius.
SOFTENING = math.exp(1 / 24)
# μ₀/4π in G R☉ per ampere.
PER_AMPERE = MU0 / (4 * math.pi * SOLAR_RADIUS * GAUSS)


def softened_distances(points: Array, nodes: Array, softening: float) -> Array:
    """Return √(d² + δ²) (…, m, n) between points (…, m, 3) and nodes (…, n, 3)."""
    squares = np.sum(points**2, axis=-1)[..., None] + np.sum(nodes**2, axis=-1)[..., None, :]
    return np.sqrt(squares - 2 * points @ nodes.swapaxes(-1, -2) + softening**2)


def wire_field(points: Array, nodes: Array, steps: Array, minor_radius: float) -> Array:
    """Return the softened field (…, m, 3) of the elements `steps` (…, n, 3) that lie at `nodes`."""
    distances = softened_distances(points, nodes, SOFTENING * minor_radius)
    weights = 1 / (distances * distances * distances)
    return np.cross(weights @ steps, points) - weights @ np.cross(steps, nodes)


def inductance(nodes: Array, steps: Array, part: Mask, minor_radius: float) -> float:
    """Return the share of a rope's inductance, in μ₀R☉, that belongs to a `part` (n,) of it.

    A whole ring has R (ln(8R/a) − 25/24), the energy of its axial field included.
    """
    distances = softened_distances(nodes[part], nodes, SOFTENING * minor_radius)
    # Neumann's integral gives a ring ln(8R/δ) − 2. The rest is the same for each unit of length.
    neumann = np.sum(steps[part] * (1 / distances @ steps))
    return float(neumann + 2 * norm(steps[part]).sum()) / (4 * math.pi)


def image_field(points: Array, nodes: Array, steps: Array, feet: Array, radius: float) -> Array:
    """Return the potential field (…, m, 3) that cancels a slender rope's B_r on the surface.

    It is a quick form of `cancelling_field`, for points a minor radius or more above the surface.
    `feet` (…, 2, 3) are the footpoints, and `radius` is the minor radius times the helicity.

    On the surface, a current element dl at y has the B_r of the moment dl × y. One above the
    surface has the B_r of its image at y/|y|², with that moment over |y|³. The potential field
    that has the B_r of a buried element is known in closed form: it is the gradient of
    (dl × y) · x / F, where F = d (r d + r² − y · x), d = |x − y| and r = |x|.
    """
    size = np.maximum(norm(nodes), 1)[..., None]
    moments, buried = np.cross(steps, nodes) / size**3, nodes / size**2
    r, d = norm(points)[..., None], softened_distances(points, buried, 0.0)
    rise = r**2 - points @ buried.swapaxes(-1, -2)
    inverse = 1 / (d * (r * d + rise))
    weights = points @ moments.swapaxes(-1, -2) * inverse**2
    shared = weights * (d + 2 * r + rise / d)
    outward = np.sum(shared + weights * d * (1 + d / r), axis=-1, keepdims=True)
    wire = inverse @ moments - outward * points + shared @ buried
    return footpoint_field(points, feet[..., None, :, :], radius, softening=radius / 2) - wire


def footpoint_field(points: Array, feet: Array, radius: float, softening: float) -> Array:
    """Return the field (…, 3) of the axial flux that leaves `feet` (…, 2, 3) into a half space."""
    away = points[..., None, :] - feet
    spread = away / np.hypot(norm(away), softening)[..., None] ** 3
    return 2 * AXIAL_FLUX * radius * (spread[..., 1, :] - spread[..., 0, :])
