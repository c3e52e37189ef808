"""What is measured in a flight: the rope's own plasma, the compression ahead of it, and the CME."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.arrays import Array, Mask, short_repr
from .._core.constants import DENSITY_UNIT, PRESSURE_UNIT, SOLAR_RADIUS, SPEED_UNIT
from .._core.coordinates import local_frame, to_spherical
from .._mhd.corona import Corona
from .._mhd.grid import INSIDE, Wedge
from .._mhd.state import DENSITY, FIELD, FLOW, TRACER, TRACER_OFFSET, Table
from .._rope.rope import ERG, GRAM

# The tracer marks the rope's plasma where it exceeds this.
_TRACED = 0.1
# The CME is where the density exceeds the undisturbed one by this factor. Outside the rope it must
# also move outwards faster, by this share of the sound speed, as any such wave makes it. That
# leaves out a streamer that has only been pushed aside.
_COMPRESSED, _PUSHED = 1.5, 0.25
# A compression beyond this many times the radius of the rope's edge is a wave that has run free.
_STANDOFF = 1.35
# The CME's mass is counted above this radius, where a coronagraph's view begins.
_OCCULTER = 2.0
# Its nose, and the part that gives its width, are where the front is beyond these shares of its
# greatest radius.
_NOSE, _BODY = 0.95, 2 / 3
# It has reached a side of the grid if the cells there hold this share of its mass.
_AT_THE_SIDE = 0.03
# The rope's head and its leading part are above these shares of the height of its edge.
_HEAD, _LEADING = 0.5, 0.85


@dataclass(frozen=True)
class Sample:
    """The CME at a `time` in seconds.

    Attributes
    ----------
    front
        The greatest radius, in solar radii, where the density is 1.5 times the undisturbed one. A
        wave that has run far ahead of the rope does not count.
    edge
        The greatest radius of the rope's own plasma, or 1 if none of that is left.
    rope_speed
        The mean outward speed of the upper half of the rope, in km/s.
    longitude, latitude
        The Carrington direction of the front's nose, in degrees.
    mass
        The compressed plasma's excess above r = 2, in grams.
    kinetic_energy
        That of all the plasma on the grid, less the undisturbed one, in erg.
    cancelled
        The share of the flux under the rope that has cancelled.
    """

    time: float
    front: float
    edge: float
    rope_speed: float
    longitude: float
    latitude: float
    mass: float
    kinetic_energy: float
    cancelled: float = 0.0

    __repr__ = short_repr


@dataclass(frozen=True, eq=False)
class Eruption:
    """The `variables` on a `wedge`, beside the `undisturbed` ones and the `background` field."""

    wedge: Wedge
    corona: Corona
    background: Table
    variables: Table
    undisturbed: Table

    def sample(self, time: float, cancelled: float) -> Sample:
        """Return the measures of every moment."""
        _, longitude, latitude = to_spherical(self._nose @ self.wedge.frame)
        kinetic = self._kinetic(self.variables) - self._kinetic(self.undisturbed)
        return Sample(
            time,
            self.front,
            self.edge,
            self.rope_speed * SPEED_UNIT,
            float(longitude),
            float(latitude),
            float(self._column_masses.sum()) * DENSITY_UNIT * SOLAR_RADIUS**3 / GRAM,
            kinetic * PRESSURE_UNIT * SOLAR_RADIUS**3 / ERG,
            cancelled,
        )

    @cached_property
    def contrast(self) -> Array:
        """The density (i, j, k) over the undisturbed one."""
        return (self.variables[DENSITY] / self.undisturbed[DENSITY])[INSIDE]

    @property
    def front(self) -> float:
        """The greatest radius of the compression, or of the rope if that is further out."""
        return float(self._fronts.max())

    @property
    def edge(self) -> float:
        """The greatest radius of the rope's plasma."""
        return float(self._edges.max())

    @cached_property
    def rope_speed(self) -> float:
        """The mean outward speed of the rope's head."""
        return self._in_head(self._outward)

    @cached_property
    def alfven_speed(self) -> float:
        """The Alfvén speed of the mean B² and the mean density in the rope's head."""
        density = self.variables[DENSITY][INSIDE] * self._density
        square = np.einsum("cijk,cijk->ijk", self._total, self._total)
        return math.sqrt(self._in_head(square) / (self._in_head(density) or math.inf))

    @property
    def offsets(self) -> tuple[float, float]:
        """How far the rope's head has moved along the rope and across it, in radians."""
        along, across = self.wedge.centres[1:]
        return self._in_head(along[:, None]), self._in_head(across)

    @property
    def touches_side(self) -> bool:
        """Whether the rope's head, or a fair part of the CME, has reached a side of the grid."""
        head, masses = np.count_nonzero(self._head, axis=0), self._column_masses
        middle = np.s_[1:-1, 1:-1]
        is_spilling = masses[middle].sum() < (1 - _AT_THE_SIDE) * masses.sum()
        return bool(head[middle].sum() < head.sum() or is_spilling)

    @property
    def width(self) -> float:
        """The full angle, in degrees, of a cone that has the solid angle of the CME's body."""
        solid_angle = self.wedge.geometry.volumes[self._body].sum()
        return 2 * math.degrees(math.acos(1 - solid_angle / (2 * math.pi)))

    @property
    def tilt(self) -> float:
        """The angle of the long axis of the rope's head, in degrees counter-clockwise from west."""
        weights = self._head.sum(axis=0).ravel()
        if not weights.any():
            return 0.0
        directions = self.wedge.verticals.reshape(-1, 3) @ self.wedge.frame
        west, north, _ = local_frame(*to_spherical(weights @ directions)[1:])
        places = directions @ west + 1j * (directions @ north)
        return math.degrees(np.angle(weights @ places**2)) / 2

    @property
    def leading_north(self) -> int:
        """The sign of the northward field in the leading part of the rope."""
        verticals, pole = self.wedge.verticals, self.wedge.frame[:, 2]
        north = pole - (verticals @ pole)[..., None] * verticals
        flux = np.einsum("cijk,jkc,ijk->", self._total, north, self._rope_above(_LEADING))
        return 1 if flux > 0 else -1

    @cached_property
    def _column_masses(self) -> Array:
        """The CME's mass (j, k) in each column of cells."""
        excess = (self.variables[DENSITY] - self.undisturbed[DENSITY])[INSIDE] * self._masses
        above = np.clip((self.wedge.faces[0][1:] - _OCCULTER) / np.diff(self.wedge.faces[0]), 0, 1)
        return np.tensordot(above, excess * self._compressed, 1)

    @cached_property
    def _head(self) -> Array:
        return self._rope_above(_HEAD)

    def _rope_above(self, share: float) -> Array:
        """Return the volumes of the rope's plasma above a share of its edge's height."""
        faces = self.wedge.faces[0]
        above = np.clip((faces[1:] - 1 - share * (self.edge - 1)) / np.diff(faces), 0, 1)
        weights = self._volumes * above.astype(np.float32)[:, None, None]
        return np.maximum(self._tracer - _TRACED, 0) * weights

    def _in_head(self, values: Array) -> float:
        return float(np.sum(values * self._head, dtype=float) / (self._head.sum(dtype=float) or 1))

    @cached_property
    def _compressed(self) -> Mask:
        push = self._outward - self._radial(self.undisturbed)
        is_moved = push > _PUSHED * math.sqrt(self.corona.pressure_per_density)
        is_moved &= (self.wedge.centres[0] < _STANDOFF * self.edge)[:, None, None]
        return (self.contrast > _COMPRESSED) & (is_moved | (self._tracer > _TRACED))

    @cached_property
    def _edges(self) -> Array:
        return self._outermost(self._tracer, _TRACED, self._tracer > _TRACED)

    @cached_property
    def _fronts(self) -> Array:
        logs = np.log(self.contrast)
        return np.maximum(
            self._outermost(logs, math.log(_COMPRESSED), self._compressed), self._edges
        )

    def _outermost(self, values: Array, level: float, counted: Mask) -> Array:
        """Return the greatest radii (j, k) at which the `counted` values fall to a level.

        It is 1 for a column in which none count.
        """
        radii = np.append(self.wedge.centres[0], self.wedge.faces[0][-1])
        last = len(counted) - 1 - np.argmax(counted[::-1], axis=0)
        inner, outer = (
            np.take_along_axis(values, layer[None], 0)[0]
            for layer in (last, np.minimum(last + 1, len(counted) - 1))
        )
        share = (inner - level) / np.maximum(inner - np.minimum(outer, level), 1e-6)
        return np.where(counted.any(axis=0), radii[last] + share * np.diff(radii)[last], 1.0)

    @property
    def _body(self) -> Mask:
        return self._fronts > max(_BODY * self.front, 1)

    @property
    def _nose(self) -> Array:
        """The local direction of the front's outermost part."""
        lead = np.maximum(self._fronts - 1 - _NOSE * (self.front - 1), 0)
        direction = np.tensordot(lead * self.wedge.geometry.volumes, self.wedge.verticals, 2)
        return direction if direction.any() else np.array([1.0, 0, 0])

    @cached_property
    def _tracer(self) -> Array:
        return self.variables[TRACER][INSIDE] - np.float32(TRACER_OFFSET)

    @cached_property
    def _total(self) -> Table:
        return (self.variables[FIELD:] + self.background[:3])[INSIDE]

    @cached_property
    def _outward(self) -> Array:
        return self._radial(self.variables)

    def _radial(self, variables: Table) -> Array:
        up = np.moveaxis(self.wedge.verticals, -1, 0).astype(np.float32, order="C")
        return np.einsum("cijk,cjk->ijk", variables[FLOW:FIELD][INSIDE], up)

    def _kinetic(self, variables: Table) -> float:
        squares = np.einsum("cijk,cijk->ijk", *[variables[FLOW:FIELD][INSIDE]] * 2)
        return float(np.sum(squares * variables[DENSITY][INSIDE] * self._masses, dtype=float)) / 2

    @cached_property
    def _density(self) -> Table:
        return self.corona.density(self.wedge.centres[0]).astype(np.float32)[:, None, None]

    @cached_property
    def _volumes(self) -> Array:
        geometry = self.wedge.geometry
        return np.multiply.outer(geometry.volume_scale, geometry.volumes).astype(np.float32)

    @cached_property
    def _masses(self) -> Array:
        """The cells' masses in the spherical wind."""
        return self._volumes * self._density

    def cross_section(self) -> tuple[Array, Array]:
        """Return the local points (n, 3) of the rope's head in the plane across it, and weights."""
        head = self._head if self._head.any() else self._volumes
        row = int(np.rint(np.average(np.arange(head.shape[1]), weights=head.sum(axis=(0, 2)))))
        if not head[:, row].any():  # A rope that has split leaves its middle empty.
            row = int(np.argmax(head.sum(axis=(0, 2))))
        return self.wedge.local_points()[:, row].reshape(-1, 3), head[:, row].ravel()
