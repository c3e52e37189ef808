"""The course of a flight: its start, its steps from moment to moment, and its changes of grid."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from .._core.errors import TdgenError
from .._core.fields import FieldLike
from .._mhd.boundaries import line_tied
from .._mhd.cancellation import Cancellation
from .._mhd.grid import GHOST_CELLS
from .._mhd.insertion import add_rope, alfven_cap, lasting, sample_background
from .._mhd.regridding import regrid
from .._mhd.solver import Solver
from .._mhd.state import DENSITY, State, Table, stored
from .._rope.rope import Rope
from ._cloud import Cloud, cloud_of
from ._grids import Grids
from ._measures import Eruption, Sample
from ._wind import SettledCorona, WholeSun, Wind

# From one moment to the next the rope rises by about this share of its grid's scale, and by at most
# the second share of the flight's length.
_RISE, _ADVANCE = 0.08, 0.05
# The grid grows when the rope's head has gone this share of the way to the side of its fine cells.
_ASIDE = 0.75
# Flux cancels while the rope is on so many of the first grids. After those it is on its way.
_CANCELLING_GRIDS = 3
# Once the rope is beyond this radius, the small cells near the Sun can no longer change its flight,
# yet they bound the time step. So time runs slower there, up to this share of the .
_DETACHED, _SLOWED = 7.0, 0.4

_VERSION = 1


@dataclass(frozen=True, eq=False)
class Progress:
    """All that a flight needs to go on: the `state` on the `grid` of that number, and its past.

    `sun` is the state of the corona without the rope, unless that has settled. The rope's
    `alfven_speed` and the `flux` that can cancel are those at the start, and `cancelled` is the
    share of it that has.
    """

    grid: int
    state: State
    sun: State | None
    alfven_speed: float
    flux: float
    cancelled: float = 0.0
    reached_side: bool = False
    samples: tuple[Sample, ...] = ()

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return named arrays, such as `numpy.savez` takes."""
        numbers = self.grid, self.alfven_speed, self.flux, self.cancelled, self.reached_side
        samples = [astuple(sample) for sample in self.samples]
        own = {"version": _VERSION, "numbers": numbers, "samples": samples}
        arrays = {name: np.array(value) for name, value in own.items()}
        for name, state in ("state", self.state), ("sun", self.sun):
            arrays |= {f"{name}_{k}": a for k, a in (state.to_arrays() if state else {}).items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Return what `to_arrays` gave."""

        def state(name: str) -> State:
            own = {key.removeprefix(name): arrays[key] for key in arrays if key.startswith(name)}
            return State.from_arrays(own)

        numbers, rows = stored(arrays, "moment of a flight", _VERSION, "numbers", "samples")
        grid, speed, flux, cancelled, side = numbers.tolist()
        samples = tuple(Sample(*row) for row in rows.tolist())
        sun = state("sun_") if "sun_variables" in arrays else None
        return cls(int(grid), state("state_"), sun, speed, flux, cancelled, bool(side), samples)


@dataclass(frozen=True, eq=False)
class Course:
    """The options of a `Flight`, checked and complete. `pace` is that of the flux cancellation."""

    background: FieldLike
    rope: Rope
    grids: Grids
    wind: Wind
    settled: SettledCorona | None
    pace: float
    order: Literal[3, 5]
    cap_margin: float

    @cached_property
    def sun(self) -> WholeSun:
        """The corona without the rope. If it has not settled, it moves beside the flight."""
        return WholeSun(self.background, self.wind)

    @cached_property
    def sun_solver(self) -> Solver:
        """The solver of that corona. It matters only in the open field, where waves are slow."""
        return self.sun.solver(alfven_cap(0) / 2)

    def corona(self, sun: State | None) -> SettledCorona:
        """Return the corona without the rope, whose state is `sun` unless it has settled."""
        if sun is not None:
            return self.sun.corona(sun.variables)
        assert self.settled
        return self.settled


class Leg:
    """The part of a `course` that is flown on the grid of one `number`."""

    def __init__(self, course: Course, number: int) -> None:
        self.course, self.number, self.corona = course, number, course.wind._corona
        self.wedge, self.scale = course.grids.wedge(number), course.grids.scale(number)
        self.background = sample_background(self.wedge, course.background)
        self._settled = None if course.settled is None else course.settled._on(self.wedge)

    def start(self) -> Progress:
        """Return the first moment: the rope's field and plasma, added to the corona."""
        course = self.course
        sun = None if course.settled else course.sun_solver.start(course.sun.start)
        variables = self._undisturbed(sun).copy()
        add_rope(variables, self.wedge, self.corona, course.rope, lambda points: np.ones(1))
        flux = self._cancellation(0).flux(variables)
        now = Progress(0, State(variables, 0.0, 0, 0.0, 0.0), sun, 0.0, flux)
        if (eruption := self.eruption(now)).edge == 1:
            raise TdgenError("no cell lies inside the rope, so a flight cannot follow it")
        return replace(now, alfven_speed=lasting(eruption.alfven_speed))

    def eruption(self, now: Progress) -> Eruption:
        """Return what measures a moment."""
        undisturbed = self._undisturbed(now.sun)
        return Eruption(self.wedge, self.corona, self.background, now.state.variables, undisturbed)

    def alfven_time(self, eruption: Eruption) -> float:
        """Return the time in which a rope that was free to move would cross the grid's scale."""
        return self.scale / max(lasting(eruption.alfven_speed), alfven_cap(0, margin=1))

    def is_cancelling(self, now: Progress) -> bool:
        """Tell whether the base still flows."""
        if not self.course.pace or self.number >= _CANCELLING_GRIDS:
            return False
        return now.state.time < self._cancellation(now.alfven_speed).duration

    def onward(self, now: Progress, eruption: Eruption, end: float) -> tuple["Leg", Progress]:
        """Return the next moment, no later than the `end`, and the leg on which it lies."""
        course, leg = self.course, self
        speed = max(1.5 * eruption.rope_speed, self.scale / self.alfven_time(eruption) / 4)
        interval = min(_RISE * self.scale, _ADVANCE * (course.grids.to - 1)) / speed
        cap = alfven_cap(max(eruption.alfven_speed, eruption.rope_speed), course.cap_margin)
        if self._is_outgrown(eruption):
            leg = Leg(course, self.number + 1)
            around = leg._undisturbed(now.sun)
            variables = regrid(now.state.variables, self.wedge, leg.wedge, around, self.corona)
            now = replace(now, grid=leg.number, state=replace(now.state, variables=variables))
        return leg, leg._advanced(now, min(now.state.time + interval, end), cap)

    def cloud(self, now: Progress, eruption: Eruption) -> Cloud:
        """Return what a coronagraph sees of a moment."""
        rim = slice(GHOST_CELLS - 1, 1 - GHOST_CELLS)
        corona = 1 + self.course.corona(now.sun)._change[DENSITY, rim, rim, rim]
        reach = min(1 + 1.25 * (eruption.front - 1), self.wedge.faces[0][-1])
        time, wind = now.state.time, self.course.wind
        return cloud_of(time, reach, wind, corona, self.wedge, eruption.contrast)

    def _is_outgrown(self, eruption: Eruption) -> bool:
        """Tell whether the rope is leaving the fine cells, upwards or sideways."""
        grids = self.course.grids
        aside = np.abs(eruption.offsets) > _ASIDE * np.array(grids.fine_angles(self.number))
        return not grids.is_last(self.number) and (eruption.edge - 1 > self.scale or aside.any())

    def _advanced(self, now: Progress, until: float, cap: float) -> Progress:
        state, variables, flow = now.state, now.state.variables, None
        if self.is_cancelling(now):
            cancellation = self._cancellation(now.alfven_speed)
            variables, gone = cancellation.carry(variables, until - state.time)
            now, flow = replace(now, cancelled=now.cancelled + gone / now.flux), cancellation.flow
        base = line_tied(self.wedge, variables, outflow=self.corona.sonic_point[1], flow=flow)
        slowed = 1 + _SLOWED * max(now.samples[-1].edge - _DETACHED, 0)
        solver = Solver(
            self.wedge,
            self.corona,
            self.background,
            boundaries=[base],
            gamma=self.corona.gamma,
            alfven_cap=cap,
            order=self.course.order,
            pace=np.minimum(self.wedge.centres[0] / slowed, 1),
        )
        state = solver.advance(solver.start(variables, state.time, state.steps), until)
        sun = now.sun and self.course.sun_solver.advance(now.sun, until)
        return replace(now, state=state, sun=sun)

    def _cancellation(self, alfven_speed: float) -> Cancellation:
        speed = self.course.pace * alfven_speed
        return Cancellation(self.wedge, self.background, self.course.rope, speed)

    def _undisturbed(self, sun: State | None) -> Table:
        return self.course.corona(sun)._on(self.wedge) if self._settled is None else self._settled
