"""How far a filament is from equilibrium."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, norm
from .._core.constants import GAUSS, MU0, SOLAR_RADIUS
from .._core.coordinates import as_points
from .._core.errors import TdgenError
from .._core.fields import FieldLike, UniformField, as_field, jacobian
from .._core.units import require
from .._rope.filament import Filament
from ._toroidal_coordinates import from_toroidal

# The step of the central differences, in minor radii.
_STEP = 2e-5


def force_residual(
    filament: Filament, points: ArrayLike, ambient: FieldLike | None = None
) -> Array:
    """Return J × B − ∇P (…, 3) in N/m³, by central differences of the filament's B and P.

    B includes the current-free `ambient` field, by default the uniform strapping field, in which a
    `drive` other than 1 leaves part of the hoop force. The result means nothing within 2e-5 minor
    radii of a jump in B or J. The points (…, 3) are in solar radii, or a Quantity or a SkyCoord.
    """
    require(filament, Filament, "the filament")
    points = as_points(points)
    if ambient is None:
        ambient = UniformField(filament.strapping_field * np.array(filament.torus.axis))
    step = _STEP * filament.torus.minor_radius
    gradient = jacobian(lambda at: filament.pressure(at)[..., None], points, step)[..., 0, :]
    total = (filament + as_field(ambient))(points) * GAUSS
    return np.cross(_current_density(filament, points), total) - gradient / SOLAR_RADIUS


def peak_residual(filament: Filament) -> float:
    """Return the largest force residual in a uniform strapping field, over the largest pinch force.

    The residual is the part in the meridional plane, and the pinch force is |J_φ × B| of the
    filament's own field. Both are sampled on 20 × 24 points of the cross-section, out to 0.95 of
    the outer edge's κ′.
    """
    require(filament, Filament, "the filament")
    torus = filament.torus
    edge = filament.profile.outer_edge(torus.kappa_prime)
    kappa_prime = edge * np.linspace(0, 0.95, 20)
    if not filament.profile.amplitudes(kappa_prime, torus.kappa_prime).current.any():
        raise TdgenError(f"the {filament.profile.name} profile has no pinch force in its volume")
    points = from_toroidal(torus, kappa_prime[:, None], np.arange(0, 360, 15))
    along, meridional = torus.frame[1], torus.frame[::2].T
    pinch = (_current_density(filament, points) @ along) * norm(filament(points) @ meridional)
    residual = norm(force_residual(filament, points) @ meridional)
    return float(residual.max() / (GAUSS * np.abs(pinch).max()))


def _current_density(filament: Filament, points: Array) -> Array:
    """Return ∇ × B/μ₀ in A/m²."""
    gradient = jacobian(filament, points, _STEP * filament.torus.minor_radius)
    curl = gradient[..., [2, 0, 1], [1, 2, 0]] - gradient[..., [1, 2, 0], [2, 0, 1]]
    return curl * GAUSS / (MU0 * SOLAR_RADIUS)
