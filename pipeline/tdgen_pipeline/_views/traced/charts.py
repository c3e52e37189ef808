"""From a run to all that its pictures show."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache

import numpy as np

import tdgen
from tdgen import Array

from ..._results.run import Run, background_of
from ..._support.earth import sub_earth
from .scene import Scene, quick_field, radial_field, scene_of

_MAP_STEP = 0.5
_CUT_PIXELS = 80
_CUT_STEPS = 200


@dataclass(frozen=True, eq=False)
class Cut:
    """Q [up, across] on the vertical plane through the apex and the symmetry axis.

    `across` is the distance along n_c, and `up` the height over the point below the apex.
    """

    across: Array
    up: Array
    squashing: Array


@dataclass(eq=False)
class Samples:
    """A run's scene and the numbers behind its charts, each worked out when it is first needed."""

    run: Run

    @cached_property
    def quick(self) -> tdgen.Field:
        """The ambient field's stand-in."""
        return quick_field(self.run.ambient)

    @cached_property
    def scene(self) -> Scene:
        """The 3D scene."""
        return scene_of(self.run, self.quick)

    @cached_property
    def full_map(self) -> tuple[Array, Array, Array]:
        """The longitudes and latitudes of the whole Sun's pixels, and the ambient B_r on them."""
        longitudes = np.arange(_MAP_STEP / 2, 360, _MAP_STEP)
        latitudes = np.arange(_MAP_STEP / 2, 180, _MAP_STEP) - 90
        return longitudes, latitudes, self.radial_field(longitudes, latitudes)

    @cached_property
    def boundary(self) -> tdgen.BoundaryChange:
        """What the rope adds to the surface."""
        kept, rope = self.run.record.field.magnetogram_kept, self.run.filament
        correction = tdgen.cancelling_field(rope) if kept else None
        return tdgen.boundary_change(self.run.ambient, rope, correction)

    @property
    def region_map(self) -> Array:
        """The ambient B_r on the pixels of `boundary`."""
        return self.radial_field(self.boundary.longitudes, self.boundary.latitudes)

    def radial_field(self, longitudes: Array, latitudes: Array) -> Array:
        """Return the ambient B_r [latitude, longitude] on the surface."""
        return radial_field(self.quick, tdgen.to_cartesian(1.0, longitudes, latitudes[:, None]))

    @cached_property
    def _undriven(self) -> tuple[tdgen.Field, tdgen.Rope]:
        """The background and the rope at drive 1: the balance is that of the geometry."""
        run, rope = self.run, self.run.filament.at_drive(1.0)
        return background_of(run.ambient, rope, run.record.field.magnetogram_kept), rope

    @cached_property
    def strapping(self) -> tdgen.Strapping:
        """The ambient field along the rope."""
        return tdgen.measure_balance(*self._undriven)

    @property
    def needed(self) -> Array:
        """The field that would balance the rope at drive 1, at each sample of `strapping`."""
        _, rope = self._undriven
        shares = 0.5 + self.strapping.angles / rope.arc.angular_size
        return -np.linalg.norm(rope.hoop_force(shares), axis=-1)

    @property
    def heights(self) -> Array:
        """Heights on the vertical through the apex."""
        top = min(3 * self.run.arc.height, self.run.ambient.source_surface - 1)
        return np.linspace(0, top, 201)[1:-1]

    @cached_property
    def decay_index(self) -> Array:
        """The decay index at the `heights`."""
        return tdgen.decay_profile(*self._undriven, self.heights)

    @cached_property
    def _top(self) -> float:
        """The share of the rope's length at which it is highest."""
        shares = np.linspace(0, 1, 201)
        return shares[np.linalg.norm(self.run.filament.axis_points(shares), axis=1).argmax()]

    @property
    def center_height(self) -> float:
        """The height of the centre of the rope's highest cross-section."""
        return float(np.linalg.norm(self.run.filament.tube_points(self._top))) - 1

    @cached_property
    def cut(self) -> Cut:
        """Q across the rope's highest cross-section."""
        arc, rope = self.run.arc, self.run.filament
        vertical = rope.tube_points(self._top) / (1 + self.center_height)
        sideways = np.cross(vertical, rope.axis_frames(self._top)[1])
        size = 1.35 * (arc.height + 2 * arc.minor_radius)
        across = np.linspace(-size / 2, size / 2, _CUT_PIXELS)
        up = across - across[0] - 0.06 * size
        squashing = tdgen.squashing_factor(
            self.quick + self.run.inserted,
            (1 + up[:, None, None]) * vertical + across[:, None] * sideways,
            offset=0.6 * size / _CUT_PIXELS,
            source_surface=self.run.ambient.source_surface,
            max_steps=_CUT_STEPS,
        )
        return Cut(across, up, squashing)


@lru_cache(maxsize=1)
def samples_of(run: Run) -> Samples:
    """Return a run's samples. The last run's are kept, as its charts share them."""
    return Samples(run)


def towards_earth(run: Run) -> Array | None:
    """Return the unit vector to the Earth at the event's time, or else the map's, if known."""
    time = run.event.time if isinstance(run.event.time, datetime) else run.record.magnetogram.time
    if time is None:
        return None
    earth = sub_earth(time)
    return tdgen.to_cartesian(1.0, earth.longitude, earth.latitude)
