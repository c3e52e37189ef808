"""The density of a moment of a flight, in a form that is small enough to keep for every frame."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arrays import Array, norm, repr_of
from .._core.constants import DENSITY_UNIT
from .._core.coordinates import as_points
from .._mhd.grid import Wedge
from .._mhd.state import stored
from ._wind import Wind, whole_sun_indices

_VERSION = 1
# Half precision keeps three digits. Clouds of one flight share their wind, and so its table.
_KEPT, _wind = np.float16, lru_cache(Wind)


@dataclass(frozen=True, eq=False)
class Cloud:
    """The density at a `time` in seconds, with and without the CME, anywhere around the Sun.

    Beyond the radius `reach`, and beside the flight's grid, the two are the same.
    """

    time: float
    reach: float
    _wind: Wind
    # The undisturbed density on the grid of the whole Sun, over the spherical wind's, with one
    # ghost cell on each side.
    _corona: NDArray[Any]
    _wedge: Wedge
    # The density on the wedge over the undisturbed one, less 1.
    _excess: NDArray[Any]

    def __repr__(self) -> str:
        return repr_of(self, time=self.time, reach=self.reach)

    def undisturbed(self, points: ArrayLike) -> Array:
        """Return the density (…) in kg/m³ that points (…, 3) would have with no CME."""
        from scipy.ndimage import map_coordinates

        points = as_points(points)
        flat = points.reshape(-1, 3)
        indices = whole_sun_indices(flat) + 1
        ratio = map_coordinates(self._tables[0], indices, order=1, mode="nearest")
        spherical = self._wind._corona.density(norm(flat)) * DENSITY_UNIT
        return (ratio * spherical).reshape(points.shape[:-1])

    def density(self, points: ArrayLike) -> Array:
        """Return the density (…) in kg/m³ at points (…, 3)."""
        from scipy.ndimage import map_coordinates

        points = as_points(points)
        flat = points.reshape(-1, 3)
        near = np.flatnonzero((norm(flat) < self.reach) & (flat @ self._wedge.frame[0] > 0))
        indices = self._wedge.indices(flat[near])
        inside = np.isfinite(indices).all(axis=0)
        ratio = np.ones(len(flat))
        excess = map_coordinates(self._tables[1], indices[:, inside], order=1, mode="nearest")
        ratio[near[inside]] += excess
        return ratio.reshape(points.shape[:-1]) * self.undisturbed(points)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return the cloud as named arrays, such as `numpy.savez` takes."""
        faces = dict(zip(("radii", "along", "across"), self._wedge.faces, strict=True))
        return {
            "version": np.array(_VERSION),
            "time": np.array(self.time),
            "reach": np.array(self.reach),
            "wind": np.array(astuple(self._wind)),
            "corona": self._corona,
            "excess": self._excess,
            "frame": self._wedge.frame,
            **faces,
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Return the cloud that `to_arrays` gave."""
        names = "time", "reach", "wind", "corona", "excess", "frame", "radii", "along", "across"
        time, reach, wind, corona, excess, frame, *faces = stored(arrays, "cloud", _VERSION, *names)
        wedge = Wedge((faces[0], faces[1], faces[2]), frame)
        return cls(float(time), float(reach), _wind(*wind.tolist()), corona, wedge, excess)

    @cached_property
    def _tables(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        return self._corona.astype(np.float32), self._excess.astype(np.float32)


def cloud_of(
    time: float, reach: float, wind: Wind, corona: NDArray[Any], wedge: Wedge, contrast: Array
) -> Cloud:
    """Return the cloud whose `contrast` with the corona on a `wedge` is as given."""
    layers = np.searchsorted(wedge.centres[0], reach) + 1
    excess = np.minimum(contrast[:layers] - 1, np.finfo(_KEPT).max).astype(_KEPT)
    return Cloud(time, reach, wind, corona.astype(_KEPT), wedge, excess)
