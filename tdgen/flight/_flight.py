"""A rope's flight from the surface through the solar wind, on a grid that grows with it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, astuple, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import repr_of
from .._core.constants import SPEED_UNIT
from .._core.errors import TdgenError
from .._core.fields import FieldLike, as_field
from .._core.units import LENGTH, NUMBER, TIME, as_integer, convert_fields, require
from .._mhd import snapshot
from .._mhd.cancellation import at_onset, pace_of
from .._mhd.insertion import CAP_MARGIN
from .._mhd.solver import enough_memory
from .._rope.rope import Rope
from ._cloud import Cloud
from ._course import Course, Leg, Progress
from ._grids import grids_around
from ._measures import Eruption, Sample
from ._outcome import Outcome, front_speed, judge, least_mass
from ._wind import SettledCorona, Wind

# Beyond this radius, models of the heliosphere take over.
_FARTHEST = 21.5
# Beside the solver's own, a flight holds the grid before and the corona without the rope.
_BYTES_PER_CELL = 290


@dataclass(frozen=True)
class Result:
    """What a flight has shown so far: its `outcome`, the `reason` in a sentence, and `samples`.

    The CME's figures are those of the last sample. They describe a CME only if it escapes.

    Attributes
    ----------
    speed
        The front's radial speed beyond r = 2.5 in km/s, or None unless the rope escapes.
    width
        The full angle in degrees within which the front is beyond 2/3 of its greatest radius.
    tilt
        The angle of the rope's long axis, from −90° to 90°, counter-clockwise from west.
    leading_north
        +1 if the field in the leading part of the rope points north, and −1 if it points south.
    reached_side
        Whether the CME has touched a side of the grid, so that its width and mass are too small.
    shape, cells_per_minor_radius, steps
        The cells of each grid, their number across the rope at the start, and the time steps.
    cancelled_at_onset
        The share of the flux that had cancelled when the rope erupted, if it did under `cancel`.
    """

    outcome: Outcome
    reason: str
    samples: tuple[Sample, ...]
    speed: float | None
    width: float
    tilt: float
    leading_north: int
    reached_side: bool
    shape: tuple[int, int, int]
    cells_per_minor_radius: float
    steps: int
    cancelled_at_onset: float | None = None

    def __repr__(self) -> str:
        return repr_of(self, outcome=self.outcome, speed=self.speed, reason=self.reason)

    @property
    def longitude(self) -> float:
        """The Carrington longitude of the front's nose, in degrees."""
        return self.samples[-1].longitude

    @property
    def latitude(self) -> float:
        """The latitude of the front's nose, in degrees."""
        return self.samples[-1].latitude

    @property
    def mass(self) -> float:
        """The excess mass above r = 2, in grams."""
        return self.samples[-1].mass

    @property
    def kinetic_energy(self) -> float:
        """The excess kinetic energy, in erg."""
        return self.samples[-1].kinetic_energy


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot(snapshot.Snapshot):
    """The cells of a flight at a `time`, as in a trial, and the `cloud` that a coronagraph sees."""

    cloud: Cloud


@dataclass(frozen=True, eq=False)
class Moment:
    """A flight under way: the `result` so far, and its `progress` from 0 to 1."""

    result: Result
    progress: float
    _snapshot: Callable[[], Snapshot]
    _arrays: Callable[[], dict[str, NDArray[Any]]]

    def __repr__(self) -> str:
        return repr_of(self, sample=self.sample, progress=self.progress)

    @property
    def sample(self) -> Sample:
        """The CME now."""
        return self.result.samples[-1]

    def snapshot(self) -> Snapshot:
        """Return the whole state now. It stays valid when the flight goes on."""
        return self._snapshot()

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return named arrays, such as `numpy.savez` takes, from which the flight can resume."""
        return self._arrays()


@dataclass(frozen=True, eq=False)
class Flight:
    """A `rope` on the Sun in its `background` field, and its flight through the solar wind.

    Parameters
    ----------
    background
        A field that is current-free, up to its source surface if it has one.
    rope
        Any rope on the Sun.
    to
        The radius at which the front ends the flight, up to 21.5 solar radii.
    cells
        The cells along each edge of the grid: by default 47, and more for a thin rope.
    seconds
        The longest time to simulate. By default the flight goes on until its outcome is clear.
    wind
        The spherical wind. By default it is the `corona`'s, or else `Wind()`.
    corona
        What `settle` gave for this field. With none, the flight starts from the spherical wind.
    cancel
        Whether flux cancels under the rope until it erupts, as in a trial.
    order
        That of the reconstruction: 5, or 3 to diffuse as production codes do.
    cap_margin
        The cap on the Alfvén speed, over the rope's own. No result should depend on it.
    """

    background: FieldLike
    rope: Rope
    _: KW_ONLY
    to: float = 7.0
    cells: int | None = None
    seconds: float | None = None
    wind: Wind | None = None
    corona: SettledCorona | None = None
    cancel: bool | float = False
    order: Literal[3, 5] = 5
    cap_margin: float = CAP_MARGIN
    _course: Course = field(init=False, repr=False)

    def __post_init__(self) -> None:
        as_field(self.background, "the background")
        require(self.rope, Rope, "the rope")
        convert_fields(self, to=LENGTH, seconds=TIME, cap_margin=NUMBER)
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise TdgenError(f"a flight must last a positive, finite time, not {self.seconds:g} s")
        if not (apex := 1 + self.rope.arc.height + self.rope.minor_radius) < self.to <= _FARTHEST:
            raise TdgenError(
                f"a flight must end above the rope's r = {apex:.3g} and at r = {_FARTHEST:g} at "
                f"most, not at {self.to:g}"
            )
        if self.order not in (3, 5):
            raise TdgenError(f"the order must be 3 or 5, not {self.order!r}")
        if not 1 <= self.cap_margin < math.inf:
            raise TdgenError(f"the cap's margin must be 1 or more, not {self.cap_margin:g}")
        if self.corona is not None:
            require(self.corona, SettledCorona, "the corona")
        wind = self.wind or (self.corona.wind if self.corona else Wind())
        require(wind, Wind, "the wind")
        if self.corona is not None and self.corona.wind != wind:
            raise TdgenError(f"the corona was settled for {self.corona.wind}, not for {wind}")
        cells = None if self.cells is None else as_integer(self.cells, "the number of cells")
        grids = grids_around(self.rope.arc, cells, self.to)
        options = self.corona, pace_of(self.cancel), self.order, self.cap_margin
        course = Course(self.background, self.rope, grids, wind, *options)
        object.__setattr__(self, "_course", course)

    def __repr__(self) -> str:
        return repr_of(self, drive=self.rope.drive, shape=self.shape, to=self.to)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of cells upward, along the rope and across it."""
        cells = self._course.grids.cells
        return cells, cells, cells

    @property
    def cells_per_minor_radius(self) -> float:
        """The resolution of the rope's cross-section at its apex, at the start."""
        return self._course.grids.cells_per_minor_radius

    def check_memory(self) -> None:
        """Refuse a grid that would not fit in memory, as `evolve` does before any work."""
        with enough_memory(self._course.grids.wedge(0), _BYTES_PER_CELL):
            pass

    def run(self, watch: Callable[[Moment], object] | None = None) -> Result:
        """Fly to the end. `watch` is called with every moment."""
        for moment in self.evolve():
            if watch is not None:
                watch(moment)
        return moment.result

    def evolve(self, resume: Mapping[str, NDArray[Any]] | None = None) -> Iterator[Moment]:
        """Yield the flight's moments. A breakdown raises a `NumericalError`.

        `resume` is what an earlier moment's `to_arrays` gave. That moment then comes first, and the
        rest are the same to the last bit as if the flight had never stopped.
        """
        with enough_memory(self._course.grids.wedge(0), _BYTES_PER_CELL):
            yield from self._moments(None if resume is None else self._restored(resume))

    def _moments(self, now: Progress | None) -> Iterator[Moment]:
        leg = Leg(self._course, 0 if now is None else now.grid)
        now = now or leg.start()
        while True:
            eruption = leg.eruption(now)
            if not now.samples or now.samples[-1].time < now.state.time:
                samples = *now.samples, eruption.sample(now.state.time, now.cancelled)
                reached_side = now.reached_side or eruption.touches_side
                now = replace(now, samples=samples, reached_side=reached_side)
            yield (moment := self._moment(leg, now, eruption))
            if moment.progress == 1:
                return
            leg, now = leg.onward(now, eruption, self.seconds or math.inf)

    def _moment(self, leg: Leg, now: Progress, eruption: Eruption) -> Moment:
        samples, last = now.samples, now.samples[-1]
        scales = leg.alfven_time(eruption), least_mass(self._course.wind)
        outcome, reason, final = judge(samples, *scales, leg.is_cancelling(now))
        escapes, onset = outcome == "escapes", None
        if escapes and self.cancel:
            speeds = [sample.rope_speed / SPEED_UNIT for sample in samples]
            onset = at_onset([sample.cancelled for sample in samples], speeds, now.alfven_speed)
        result = Result(
            outcome,
            reason,
            samples,
            front_speed(samples) if escapes else None,
            eruption.width,
            eruption.tilt,
            eruption.leading_north,
            now.reached_side,
            self.shape,
            self.cells_per_minor_radius,
            now.state.steps,
            onset,
        )
        # The front of a rope that may yet stay down does not end the flight.
        arrived = (last.front if escapes else last.edge) >= self.to
        elapsed = last.time / (self.seconds or math.inf)
        # Each doubling of the height takes about as long.
        first, top = samples[0].edge - 1, max(sample.edge for sample in samples) - 1
        risen = math.log(top / first) / math.log(max((self.to - 1) / first, 2))
        progress = 1.0 if arrived or final or elapsed >= 1 else min(max(risen, elapsed), 0.99)

        def take_snapshot() -> Snapshot:
            state = now.state.variables, (leg.wedge, leg.corona, leg.background)
            cloud = leg.cloud(now, eruption)
            return Snapshot(last.time, *state, lambda _: eruption.cross_section(), cloud)

        def to_arrays() -> dict[str, NDArray[Any]]:
            return now.to_arrays() | {"identity": self._identity}

        return Moment(result, progress, take_snapshot, to_arrays)

    @cached_property
    def _identity(self) -> NDArray[Any]:
        """Numbers that tell this flight from another. Its length in time may differ."""
        course, rope, apex = self._course, self.rope, self.rope.apex
        settled = -1.0 if self.corona is None else np.abs(self.corona._change).sum(dtype=float)
        options = self.to, self.shape[0], course.pace, self.order, self.cap_margin, settled
        fields = [*rope(apex), *as_field(self.background)(apex), rope.density(apex)]
        shape = [*rope.footpoints.ravel(), *apex, rope.minor_radius, rope.pressure(apex)]
        return np.array([*options, *astuple(course.wind), *fields, *shape], float)

    def _restored(self, arrays: Mapping[str, NDArray[Any]]) -> Progress:
        progress, ours = Progress.from_arrays(arrays), self._identity
        theirs = arrays.get("identity", np.empty(0))
        if theirs.shape != ours.shape or not np.allclose(ours, theirs, rtol=1e-6, atol=1e-20):
            raise TdgenError("this moment is of a flight with another rope, field or options")
        return progress
