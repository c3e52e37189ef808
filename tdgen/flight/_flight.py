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
from .._mhd.boundaries import line_tied
from .._mhd.cancellation import Cancellation, at_onset, pace_of
from .._mhd.grid import GHOST_CELLS, Wedge, cells_per_minor_radius
from .._mhd.insertion import CAP_MARGIN, add_rope, alfven_cap, lasting, sample_background
from .._mhd.regridding import regrid
from .._mhd.solver import Solver, enough_memory
from .._mhd.state import DENSITY, State, Table
from .._rope.rope import Rope
from ._cloud import Cloud, cloud_of
from ._grids import Grids
from ._measures import Eruption, Sample
from ._outcome import Outcome, front_speed, judge
from ._wind import SettledCorona, WholeSun, Wind, stored

# The cells along each edge of the grid: by default, for a quick look, at least and at most.
DEFAULT_CELLS, COARSE_CELLS, _FEWEST_CELLS, MAX_CELLS = 47, 31, 16, 256
# Beyond this radius, models of the heliosphere take over.
FARTHEST = 21.5
# From one moment to the next the rope rises by about this share of its grid's scale, and the front
# by at most this share of the flight's length.
_RISE, _ADVANCE = 0.08, 0.05
# Beside the solver's own, a flight holds two states and what a change of grid takes in passing.
_BYTES_PER_CELL = 190

_VERSION = 1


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
class _Progress:
    """All that a flight needs to go on: the `state` on the `grid` of that number, and its past.

    `sun` is the state of the corona without the rope, if that has not settled. `start` holds the
    rope's first Alfvén speed, and the flux that can cancel. `cancelled` is the share that has.
    """

    grid: int
    state: State
    sun: State | None
    start: tuple[float, float]
    samples: tuple[Sample, ...] = ()
    reached_side: bool = False
    cancelled: float = 0.0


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
        The cells along each edge of the grid.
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
    _grids: Grids = field(init=False, repr=False)

    def __post_init__(self) -> None:
        as_field(self.background, "the background")
        require(self.rope, Rope, "the rope")
        convert_fields(self, to=LENGTH, seconds=TIME, cap_margin=NUMBER)
        pace_of(self.cancel)
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise TdgenError(f"a flight must last a positive, finite time, not {self.seconds:g} s")
        if not (apex := 1 + self.rope.arc.height + self.rope.minor_radius) < self.to <= FARTHEST:
            raise TdgenError(
                f"a flight must end above the rope's r = {apex:.3g} and at r = {FARTHEST:g} at "
                f"most, not at {self.to:g}"
            )
        if self.order not in (3, 5):
            raise TdgenError(f"the order must be 3 or 5, not {self.order!r}")
        if not 1 <= self.cap_margin < math.inf:
            raise TdgenError(f"the cap's margin must be 1 or more, not {self.cap_margin:g}")
        if self.corona is not None:
            require(self.corona, SettledCorona, "the corona")
        require(self._wind, Wind, "the wind")
        if self.corona is not None and self.corona.wind != self._wind:
            raise TdgenError(f"the corona was settled for {self.corona.wind}, not for {self.wind}")
        cells = as_integer(DEFAULT_CELLS if self.cells is None else self.cells, "the cells")
        if not _FEWEST_CELLS <= cells <= MAX_CELLS:
            raise TdgenError(
                f"a flight needs from {_FEWEST_CELLS} to {MAX_CELLS} cells along each edge of its "
                f"grid, not {cells}"
            )
        object.__setattr__(self, "_grids", Grids(self.rope.arc, cells, self.to))
        if (resolution := self.cells_per_minor_radius) < 1:
            raise TdgenError(
                f"{cells} cells along each edge of the grid cannot resolve this rope: use at "
                f"least {math.ceil(cells / resolution)}"
            )

    def __repr__(self) -> str:
        return repr_of(self, drive=self.rope.drive, shape=self.shape, to=self.to)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of cells upward, along the rope and across it."""
        return self._grids.cells, self._grids.cells, self._grids.cells

    @cached_property
    def cells_per_minor_radius(self) -> float:
        """The resolution of the rope's cross-section at its apex, at the start."""
        arc = self.rope.arc
        return cells_per_minor_radius(self._grids.wedge(0), arc.height, arc.minor_radius)

    def check_memory(self) -> None:
        """Refuse a grid that would not fit in memory, as `evolve` does before any work."""
        with enough_memory(self._grids.wedge(0), _BYTES_PER_CELL):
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
        with enough_memory(self._grids.wedge(0), _BYTES_PER_CELL):
            yield from self._moments(None if resume is None else self._restored(resume))

    def _moments(self, now: _Progress | None) -> Iterator[Moment]:
        stage = _Stage(self, 0 if now is None else now.grid)
        now = stage.first() if now is None else now
        while True:
            eruption = stage.eruption(now)
            if not now.samples or now.samples[-1].time < now.state.time:
                now = stage.sampled(now, eruption)
            moment = stage.moment(now, eruption)
            yield moment
            if moment.progress == 1:
                return
            interval, speed = stage.interval(now, eruption), stage.fastest(eruption)
            if stage.is_outgrown(eruption):
                old, stage = stage, _Stage(self, now.grid + 1)
                now = stage.taken_over(now, old.wedge)
                del old
            del eruption, moment
            now = stage.advanced(now, interval, alfven_cap(speed, self.cap_margin))

    @cached_property
    def _wind(self) -> Wind:
        return self.wind or (self.corona.wind if self.corona else Wind())

    @cached_property
    def _sun(self) -> WholeSun:
        return WholeSun(self.background, self._wind)

    @cached_property
    def _sun_solver(self) -> Solver:
        return self._sun.solver(alfven_cap(0) / 2)

    @cached_property
    def _identity(self) -> NDArray[Any]:
        """Numbers that tell this flight from another. Its length in time may differ."""
        rope, apex = self.rope, self.rope.apex
        settled = 0.0 if self.corona is None else np.abs(self.corona._change).sum(dtype=float)
        options = self.to, self.shape[0], pace_of(self.cancel), self.order, self.cap_margin, settled
        fields = [*rope(apex), *as_field(self.background)(apex), rope.density(apex)]
        shape = [*rope.footpoints.ravel(), *apex, rope.minor_radius, rope.pressure(apex)]
        return np.array([*options, *astuple(self._wind), *fields, *shape], float)

    def _stored(self, now: _Progress) -> dict[str, NDArray[Any]]:
        states = {"state": now.state} | ({} if now.sun is None else {"sun": now.sun})
        return {
            "version": np.array(_VERSION),
            "identity": self._identity,
            "grid": np.array(now.grid),
            "start": np.array(now.start),
            "samples": np.array([astuple(sample) for sample in now.samples]),
            "reached_side": np.array(now.reached_side),
        } | {f"{n}_{key}": a for n, state in states.items() for key, a in state.to_arrays().items()}

    def _restored(self, arrays: Mapping[str, NDArray[Any]]) -> _Progress:
        names = "identity", "grid", "start", "samples", "reached_side"
        identity, grid, start, samples, side = stored(arrays, "flight's moment", _VERSION, *names)
        ours = self._identity
        if identity.shape != ours.shape or not np.allclose(identity, ours, rtol=1e-6, atol=1e-20):
            raise TdgenError("this moment is of a flight with another rope, field or options")

        def state(name: str) -> State:
            own = {key.removeprefix(name): arrays[key] for key in arrays if key.startswith(name)}
            return State.from_arrays(own)

        sun = state("sun_") if self.corona is None else None
        past = tuple(Sample(*row) for row in samples.tolist())
        return _Progress(int(grid), state("state_"), sun, tuple(start.tolist()), past, bool(side), past[-1].cancelled)


class _Stage:
    """The part of a `flight` that is spent on the grid of one `number`."""

    def __init__(self, flight: Flight, number: int) -> None:
        self.flight, self.number, self.corona = flight, number, flight._wind._corona
        self.wedge, self.scale = flight._grids.wedge(number), flight._grids.scale(number)
        self.background = sample_background(self.wedge, flight.background)
        self._settled = None if flight.corona is None else flight.corona._on(self.wedge)

    def first(self) -> _Progress:
        """Return the start: the rope's field and plasma, added to the corona."""
        flight = self.flight
        sun = None if flight.corona else flight._sun_solver.start(flight._sun.start)
        undisturbed = self._undisturbed(sun)
        variables = undisturbed.copy()
        add_rope(variables, self.wedge, self.corona, flight.rope, lambda points: np.ones(1))
        eruption = Eruption(self.wedge, self.corona, self.background, variables, undisturbed)
        if eruption.edge == 1:
            raise TdgenError("no cell lies inside the rope, so a flight cannot follow it")
        start = lasting(eruption.alfven_speed), self._cancellation(0).flux(variables)
        return _Progress(0, State(variables, 0.0, 0, 0.0, 0.0), sun, start)

    def taken_over(self, now: _Progress, old: Wedge) -> _Progress:
        """Return the same moment on this grid, from an `old` one."""
        around = self._undisturbed(now.sun)
        variables = regrid(now.state.variables, old, self.wedge, around, self.corona)
        return replace(now, grid=self.number, state=replace(now.state, variables=variables))

    def advanced(self, now: _Progress, interval: float, cap: float) -> _Progress:
        """Return the moment an `interval` later, or at the flight's end."""
        flight, state, flow = self.flight, now.state, None
        until = min(state.time + interval, flight.seconds or math.inf)
        variables = state.variables
        if self._is_cancelling(now):
            cancellation = self._cancellation(now.start[0])
            variables, gone = cancellation.carry(variables, until - state.time)
            now, flow = replace(now, cancelled=now.cancelled + gone / now.start[1]), cancellation.flow
        base = line_tied(self.wedge, variables, outflow=self.corona.sonic_point[1], flow=flow)
        solver = Solver(
            self.wedge,
            self.corona,
            self.background,
            boundaries=[base],
            gamma=self.corona.gamma,
            alfven_cap=cap,
            order=flight.order,
        )
        state = solver.advance(solver.start(variables, state.time, state.steps), until)
        return replace(now, state=state, sun=now.sun and flight._sun_solver.advance(now.sun, until))

    def eruption(self, now: _Progress) -> Eruption:
        """Return what measures a moment."""
        undisturbed = self._undisturbed(now.sun)
        return Eruption(self.wedge, self.corona, self.background, now.state.variables, undisturbed)

    def sampled(self, now: _Progress, eruption: Eruption) -> _Progress:
        """Return a moment with its own sample added."""
        samples = *now.samples, eruption.sample(now.state.time, now.cancelled)
        return replace(now, samples=samples, reached_side=now.reached_side or eruption.touches_side)

    def moment(self, now: _Progress, eruption: Eruption) -> Moment:
        """Return a moment as the user sees it."""
        flight, samples, last = self.flight, now.samples, now.samples[-1]
        alfven_time = self.scale / _pace(eruption)
        outcome, reason = judge(samples, alfven_time, self._is_cancelling(now))
        escapes, onset = outcome == "escapes", None
        if escapes and flight.cancel:
            speeds = [sample.rope_speed / SPEED_UNIT for sample in samples]
            onset = at_onset([sample.cancelled for sample in samples], speeds, now.start[0])
        result = Result(
            outcome,
            reason,
            samples,
            front_speed(samples) if escapes else None,
            eruption.width,
            eruption.tilt,
            eruption.leading_north,
            now.reached_side,
            flight.shape,
            flight.cells_per_minor_radius,
            now.state.steps,
            onset,
        )
        # A wave that runs ahead of a rope which may yet stay down does not end the flight.
        arrived = (last.front if escapes else last.edge) >= flight.to
        done = arrived or outcome == "confined" or last.time >= (flight.seconds or math.inf)
        # Each doubling of the height takes about as long.
        top, first = max(sample.edge for sample in samples), samples[0].edge
        risen = math.log((top - 1) / (first - 1)) / math.log(max((flight.to - 1) / (first - 1), 2))
        progress = 1.0 if done else min(max(risen, last.time / (flight.seconds or math.inf)), 0.99)
        return Moment(
            result, progress, lambda: self._snapshot(now, eruption), lambda: flight._stored(now)
        )

    def fastest(self, eruption: Eruption) -> float:
        """Return the greatest speed that the cap must leave alone."""
        return max(eruption.alfven_speed, eruption.rope_speed)

    def interval(self, now: _Progress, eruption: Eruption) -> float:
        """Return the time to the next moment."""
        edge_speed = max(1.5 * eruption.rope_speed, _pace(eruption) / 4)
        return min(_RISE * self.scale, _ADVANCE * (self.flight.to - 1)) / edge_speed

    def is_outgrown(self, eruption: Eruption) -> bool:
        """Tell whether the rope is leaving the fine cells, upwards or sideways."""
        grids = self.flight._grids
        aside = np.abs(eruption.offsets) > 0.75 * np.array(grids.fine_angles(self.number))
        return not grids.is_last(self.number) and (eruption.edge - 1 > self.scale or aside.any())

    def _is_cancelling(self, now: _Progress) -> bool:
        if not self.flight.cancel or self.number > 1:
            return False
        return now.state.time < self._cancellation(now.start[0]).duration

    def _cancellation(self, alfven_speed: float) -> Cancellation:
        speed = pace_of(self.flight.cancel) * alfven_speed
        return Cancellation(self.wedge, self.background, self.flight.rope, speed)

    def _corona(self, sun: State | None) -> SettledCorona:
        return self.flight.corona or self.flight._sun.corona(sun.variables)  # type: ignore[union-attr]

    def _undisturbed(self, sun: State | None) -> Table:
        return self._corona(sun)._on(self.wedge) if self._settled is None else self._settled

    def _snapshot(self, now: _Progress, eruption: Eruption) -> Snapshot:
        time, rim = now.state.time, slice(GHOST_CELLS - 1, 1 - GHOST_CELLS)
        corona = 1 + self._corona(now.sun)._change[DENSITY, rim, rim, rim]
        reach = min(1 + 1.25 * (eruption.front - 1), self.wedge.faces[0][-1])
        cloud = cloud_of(time, reach, self.flight._wind, corona, self.wedge, eruption.contrast)
        state = now.state.variables, (self.wedge, self.corona, self.background)
        return Snapshot(time, *state, lambda _: eruption.cross_section(), cloud)


def _pace(eruption: Eruption) -> float:
    """Return the speed at which a rope would move if it were free to."""
    return max(lasting(eruption.alfven_speed), alfven_cap(0, margin=1))
