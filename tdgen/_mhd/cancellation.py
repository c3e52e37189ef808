"""Flux cancellation: the feet of the strapping field flow towards the line under a rope."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from .._core.arrays import Array
from .._core.coordinates import local_frame
from .._core.errors import TdgenError
from .._core.units import describe
from .._rope.rope import Rope
from .._rope.torus import arc_size, half_span
from .boundaries import add_surface_field, surface_field
from .grid import Wedge
from .state import FIELD, Table

# The flow's greatest speed over the rope's Alfvén speed: by default, and at most.
USUAL_PACE, _FASTEST_PACE = 0.04, 0.2
# The flow slows within this share of the rope's size of the line, and the flux cancels there.
# It has died away at the second number of sizes.
_STRIP, _REACH = 0.15, 1.5
# The eruption's onset is when the rope's speed passes this share of its Alfvén speed for good.
_ONSET = 0.15


def pace_of(cancel: object) -> float:
    """Return the flow's speed over the Alfvén speed for a user's `cancel`, or 0 for no flow."""
    if isinstance(cancel, bool | np.bool_):
        return USUAL_PACE if cancel else 0.0
    if not (isinstance(cancel, Real) and 0 < float(cancel) <= _FASTEST_PACE):
        raise TdgenError(
            f"cancel must be True, False, or the flow's speed over the rope's Alfvén speed, above "
            f"0 and up to {_FASTEST_PACE:g}, not {describe(cancel)}"
        )
    return float(cancel)


@dataclass(frozen=True, eq=False)
class Cancellation:
    """A flow on the base of a `wedge` in the frame of the `rope`'s arc, of up to this `speed`.

    It runs across the rope, from as far as the rope's size to each side, and only between its feet,
    which stay where they are. `background` is the solver's table.
    """

    wedge: Wedge
    background: Table
    rope: Rope
    speed: float

    @property
    def size(self) -> float:
        """The distance from which the flow brings flux."""
        return arc_size(self.rope.arc)

    @property
    def duration(self) -> float:
        """The time in which the flow brings in nearly all the flux that it can reach."""
        return 2 * self.size / self.speed

    @cached_property
    def flow(self) -> Table:
        """The velocity [xyz, j, k]."""
        angles = np.meshgrid(*map(np.degrees, self.wedge.centres[1:]), indexing="ij")
        northward = np.moveaxis(local_frame(*angles)[1], -1, 0)
        return (self._rates(self.wedge.centres[2])[0] * northward).astype(np.float32)

    def flux(self, variables: Table) -> float:
        """Return the unsigned flux through the part of the base that flows."""
        across, between = self._places(self.wedge.centres[2])
        reached = (between > 0) & (np.abs(across) < _REACH)
        return self._unsigned(self._radial(variables) * reached)

    def carry(self, variables: Table, seconds: float) -> tuple[Table, float]:
        """Return the variables with the base's field moved on, and the flux that cancelled."""
        faces, centres = self.wedge.faces[2], self.wedge.centres[2]
        flow, diffusion = (rate * np.cos(faces[1:-1]) for rate in self._rates(faces[1:-1]))
        widths, gaps = np.diff(np.sin(faces)), np.diff(centres)
        fastest = np.max(np.abs(flow) + 2 * diffusion / gaps) / widths.min()
        steps = max(math.ceil(2 * seconds * fastest), 1)
        radial = first = self._radial(variables)
        for _ in range(steps):
            upwind = np.where(flow > 0, radial[:, :-1], radial[:, 1:])
            fluxes = np.pad(flow * upwind - diffusion * np.diff(radial) / gaps, ((0, 0), (1, 1)))
            radial = radial - seconds / steps * np.diff(fluxes) / widths
        changed = variables.copy()
        add_surface_field(self.wedge, changed, radial - first)
        return changed, self._unsigned(first) - self._unsigned(radial)

    def _unsigned(self, radial: Array) -> float:
        return float(np.sum(np.abs(radial) * self.wedge.geometry.volumes))

    def _radial(self, variables: Table) -> Array:
        fields = variables[FIELD:], self.background[:3]
        return np.sum([surface_field(self.wedge, field) for field in fields], axis=0)

    def _places(self, latitudes: Array) -> tuple[Array, Array]:
        """Return distances (j, k) across the rope in its sizes, and a weight between its feet."""
        longitude, latitude = np.meshgrid(self.wedge.centres[1], latitudes, indexing="ij")
        axis = self.rope.axis_points(np.linspace(0, 1, 65)) @ self.wedge.frame.T
        # The line is the axis as seen from above.
        along, aside = np.arctan2(axis[:, 1], axis[:, 0]), np.arctan2(axis[:, 2], axis[:, 0])
        order = np.argsort(along)
        across = (latitude - np.interp(longitude, along[order], aside[order])) / self.size
        span = half_span(self.rope.arc)
        reach = max(span - self.rope.minor_radius, span / 2)
        return across, np.maximum(1 - (longitude / reach) ** 4, 0)

    def _rates(self, latitudes: Array) -> tuple[Array, Array]:
        """Return the speed (j, k) towards growing latitude, and the diffusivity."""
        across, between = self._places(latitudes)
        speeds = self.speed * between
        flow = -speeds * np.tanh(across / _STRIP) * np.exp(-(across**4) / 2)
        return flow, speeds * _STRIP * self.size * np.exp(-((across / _STRIP) ** 2) / 2)


def at_onset(shares: Sequence[float], speeds: Sequence[float], alfven_speed: float) -> float:
    """Return the share of the flux that had cancelled when a rope of these `speeds` erupted."""
    slow = np.flatnonzero(np.array(speeds)[: np.argmax(speeds)] < _ONSET * alfven_speed)
    pair = slice(slow[-1], slow[-1] + 2) if slow.size else slice(1)
    return float(np.interp(_ONSET * alfven_speed, speeds[pair], shares[pair]))
