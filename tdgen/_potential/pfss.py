"""The potential-field source-surface (PFSS) model."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array, short_repr
from .._core.errors import TdgenError
from .._core.fields import Field, FieldLike, as_field
from .._core.units import LENGTH, as_integer, convert_fields, require
from .harmonics import Harmonics, added
from .pfss_kernel import Series, pack_series, potential_field
from .surface import carrington_map, radial_map

if TYPE_CHECKING:
    from sunpy.map import GenericMap


@dataclass(frozen=True, eq=False)
class PotentialField(Field):
    """The current-free field that has a given B_r at r = 1 and is radial at the source surface.

    B = −∇Φ, with R the radius of the source surface, Y_n the degree n of the surface field, and

        Φ = Σ_n Y_n · (r^−(n+1) − r^n/R^(2n+1)) / (n + 1 + n/R^(2n+1)).

    The monopole is left out. Above R the field is radial and falls as 1/r². Under the surface the
    series is continued, which is smooth for about 1/order solar radii and diverges deeper down.

    Parameters
    ----------
    harmonics
        The surface field.
    source_surface
        R, in solar radii or as a Quantity. Field lines are traced up to it.

    Examples
    --------
    >>> dipole = Harmonics(g=[[0, 0], [2, 0]], h=[[0, 0], [0, 0]])
    >>> PotentialField(dipole)([0, 0, 1]).round(12) + 0
    array([0., 0., 2.])
    """

    harmonics: Harmonics
    source_surface: float = 2.5

    __repr__ = short_repr

    def __post_init__(self) -> None:
        require(self.harmonics, Harmonics, "a potential field's surface field")
        convert_fields(self, source_surface=LENGTH)
        if not 1 < self.source_surface < math.inf:
            raise TdgenError(
                f"the source surface must lie above 1 solar radius, not at {self.source_surface:g}"
            )

    def evaluate(self, points: Array) -> Array:
        return potential_field(points, self.source_surface, *self._series)

    def surface_map(self, time: Any, rows: int = 360) -> "GenericMap":
        """Return B_r on the surface as a sunpy Map, in gauss and in Carrington coordinates.

        `time` is the map's date, as text, a datetime or an astropy Time. The map has `rows` by
        2·`rows` pixels, evenly spaced in degrees from longitude 0.
        """
        return carrington_map(radial_map(self, 1.0, rows), time, 1.0)

    def source_surface_map(self, time: Any, rows: int = 180) -> "GenericMap":
        """Return B_r on the source surface as a sunpy Map, laid out as `surface_map` is.

        The map's `rsun` is the source surface's radius, so its coordinates lie on that sphere.
        """
        radius = self.source_surface
        return carrington_map(radial_map(self, radius, rows), time, radius)

    @cached_property
    def _series(self) -> tuple[Series, Series]:
        """B as two series of solid harmonics: one that falls with r, and one in r/R that rises."""
        n, m = np.indices(self.harmonics.g.shape, dtype=float)
        damping = self.source_surface ** -(n + 1)
        # From here on P_nm lacks Schmidt's factor √2, so that one rule holds for every m.
        surface = (self.harmonics.g - 1j * self.harmonics.h) * np.where(m > 0, math.sqrt(2), 1)
        potential = surface * (n > 0) / (n + 1 + n * damping**2 * self.source_surface)
        falling = _gradient(
            -potential,
            step=+1,
            along_z=-_root((n - m + 1) * (n + m + 1)),
            raising=-_root((n + m + 1) * (n + m + 2)),
            lowering=_root((n - m + 1) * (n - m + 2)),
        )
        rising = _gradient(
            potential * damping / self.source_surface,
            step=-1,
            along_z=_root((n - m) * (n + m)),
            raising=-_root((n - m) * (n - m - 1)),
            lowering=_root((n + m) * (n + m - 1)),
        )
        return pack_series(falling), pack_series(rising)


def _root(values: Array) -> Array:
    return np.sqrt(np.maximum(values, 0))


def _gradient(
    series: NDArray[np.complex128], step: int, along_z: Array, raising: Array, lowering: Array
) -> NDArray[np.complex128]:
    """Return the coefficients [xyz, n, m] of the gradient of Re Σ series[n, m]·S_nm.

    A derivative of the solid harmonic S_nm is another of degree n + step: ∂z keeps m,
    ∂x + i∂y raises it and ∂x − i∂y lowers it, each with its given factor.
    """
    size = len(series)
    up, down = series * raising / 2, series * lowering / 2
    up[:, 0] *= 2  # Lowering m = 0 gives the conjugate of raising it, with the same real part.
    result = np.zeros((3, size + 2, size + 2), dtype=complex)
    degrees = result[:, 1 + step : 1 + step + size]  # Row and column 0 stand for n, m = −1.
    degrees[:2, :, 2:] += [up, -1j * up]
    degrees[:2, :, :-2] += [down, 1j * down]
    degrees[2, :, 1:-1] = series * along_z
    return result[:, 1:, 1:]


# The other field is sampled every quarter of a degree, which resolves a thin rope's footpoints.
_ROWS = 720


def subtract_surface_field(ambient: PotentialField, other: FieldLike, order: int) -> PotentialField:
    """Return the potential field of the ambient surface B_r less that of an `other` field.

    With a rope as the other field, this is the background of `keep_magnetogram` as harmonics up to
    `order`, for a code that takes nothing else. It lacks the sharp edges of the rope's footpoints.
    """
    require(ambient, PotentialField, "the ambient field")
    other, order = as_field(other, "the other field"), as_integer(order, "the order", least=1)
    change = Harmonics.from_map(radial_map(-other, 1.0, _ROWS), order)
    return PotentialField(added(ambient.harmonics.truncated(order), change), ambient.source_surface)
