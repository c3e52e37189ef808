"""A rope left to itself in three-dimensional MHD, and the least drive at which it erupts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial

from .._core.arrays import repr_of
from .._core.constants import GAMMA, SPEED_UNIT
from .._core.errors import TdgenError
from .._core.fields import FieldLike, as_field
from .._core.units import TIME, as_integer, convert_fields, require
from .._mhd.boundaries import line_tied
from .._mhd.cancellation import Cancellation, at_onset, pace_of
from .._mhd.insertion import alfven_cap, lasting
from .._mhd.snapshot import Snapshot
from .._mhd.solver import Solver, enough_memory
from .._mhd.state import Table
from .._rope.rope import Rope
from ._outcome import PATIENCE, Outcome, Rules, Verdict
from ._region import CORONA, Region, Surroundings, region_around
from ._tracking import Apex, Sample, TrackedBy, Tracker

_SAMPLES_PER_ALFVEN_TIME, _FEWEST_SAMPLES = 8, 20


@dataclass(frozen=True)
class Result:
    """What a trial has shown: its `outcome`, the `reason` in a sentence, and the `samples`.

    `brief_reason` is the reason in a few words, for a table. `shape` and `cells_per_minor_radius`
    describe the grid, `alfven_time` is in seconds, and `steps` counts the time steps. `tracked_by`
    tells whether the samples' height and drift follow the rope's own "mass", a "tracer" where it
    has too little, or the "mass, then tracer" after it has thinned out. `cancelled_at_onset` is the
    share of the flux that had cancelled when the rope erupted, if it did so under `cancel`.
    """

    outcome: Outcome
    reason: str
    samples: tuple[Sample, ...]
    shape: tuple[int, int, int]
    cells_per_minor_radius: float
    alfven_time: float
    steps: int
    tracked_by: TrackedBy
    brief_reason: str = ""
    cancelled_at_onset: float | None = None

    def __repr__(self) -> str:
        return repr_of(self, outcome=self.outcome, reason=self.reason)


@dataclass(frozen=True, eq=False)
class Moment:
    """A trial under way: the `result` so far, and its `progress` from 0 to 1."""

    result: Result
    progress: float
    _snapshot: Snapshot

    def __repr__(self) -> str:
        return repr_of(self, sample=self.sample, progress=self.progress)

    @property
    def sample(self) -> Sample:
        """The rope's apex now."""
        return self.result.samples[-1]

    def snapshot(self) -> Snapshot:
        """Return the whole state now. It stays valid when the trial goes on."""
        return self._snapshot


@dataclass(frozen=True, eq=False)
class Trial:
    """A `rope` on the Sun, added to a corona at rest in a current-free `background` field.

    The grid has `cells` along each of its three edges: by default 32, and more for a thin rope.
    The trial lasts `seconds`, or by default until its outcome is clear.

    With `cancel`, the strapping field's feet flow towards the line under the rope and cancel there.
    A number gives the flow's speed over the rope's Alfvén speed, in place of 0.04. Such a trial
    has a flight's low diffusion, as the rope must last until the slow flow has done its work.

    >>> from tdgen import Arc, ChargePair, Filament, measure_strapping
    >>> spots = ChargePair(positive=(0.95, 0, 0.05), negative=(0.95, 0, -0.05), charge=0.3)
    >>> arc = Arc(longitude=0, latitude=0, axis_angle=90,
    ...           major_radius=0.1, minor_radius=0.03, depth=0.02)
    >>> strapping = measure_strapping(spots, arc).used
    >>> rope = Filament(arc, strapping_field=strapping, helicity=-1, drive=2)
    >>> Trial(spots, rope, cells=20).run().outcome
    'erupts'
    """

    background: FieldLike
    rope: Rope
    cells: int | None = None
    seconds: float | None = None
    _: KW_ONLY
    cancel: bool | float = False
    _shared: Surroundings | None = field(default=None, repr=False)
    _region: Region = field(init=False, repr=False)

    def __post_init__(self) -> None:
        as_field(self.background, "the background")
        require(self.rope, Rope, "the rope")
        convert_fields(self, seconds=TIME)
        pace_of(self.cancel)
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise TdgenError(f"a trial must last a positive, finite time, not {self.seconds:g} s")
        if self.cells is not None:
            object.__setattr__(self, "cells", as_integer(self.cells, "the number of cells"))
        object.__setattr__(self, "_region", region_around(self.rope.arc, self.cells))

    def __repr__(self) -> str:
        return repr_of(self, drive=self.rope.drive, shape=self.shape, seconds=self.seconds)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of cells upward, along the rope and across it."""
        return self._region.cells, self._region.cells, self._region.cells

    @property
    def cells_per_minor_radius(self) -> float:
        """The resolution of the rope's cross-section at its apex."""
        return self._region.cells_per_minor_radius

    @cached_property
    def alfven_time(self) -> float:
        """The rope's size over the Alfvén speed at its apex, in seconds."""
        with enough_memory(self._region.wedge):
            variables = self._surroundings.with_rope(self.rope)
            return self._region.size / lasting(self._apex.alfven_speed(variables))

    def run(self, watch: Callable[[Moment], object] | None = None) -> Result:
        """Run the trial to its end. `watch` is called with every moment of it."""
        with enough_memory(self._region.wedge):  # It can run out in `watch` too.
            for moment in self.evolve():
                if watch is not None:
                    watch(moment)
        return moment.result

    def evolve(self) -> Iterator[Moment]:
        """Yield moments at even steps of time from 0. A breakdown raises a `NumericalError`.

        A grid that would not fit in memory is refused before any work.
        """
        with enough_memory(self._region.wedge):
            yield from self._moments()

    def _moments(self) -> Iterator[Moment]:
        wedge, table, size = self._region.wedge, self._surroundings.table, self._region.size
        variables = self._surroundings.with_rope(self.rope)
        fastest = self._apex.alfven_speed(variables)
        cap, alfven_speed = alfven_cap(fastest), lasting(fastest)
        rules, tracker = Rules(size, size / alfven_speed), Tracker(self._apex, variables, size)
        flow = Cancellation(wedge, table, self.rope, pace_of(self.cancel) * alfven_speed)
        solver = self._solver(variables, cap, flow)
        state, first_flux = solver.start(variables), flow.flux(variables)
        del variables
        end = self.seconds or PATIENCE * rules.alfven_time + (flow.duration if self.cancel else 0)
        last = max(round(_SAMPLES_PER_ALFVEN_TIME * end / rules.alfven_time), _FEWEST_SAMPLES)
        fixed = self.shape, self.cells_per_minor_radius, rules.alfven_time
        samples: tuple[Sample, ...] = ()
        verdict, progress, cancelled, shares, onset = Verdict(), 0.0, 0.0, [], None
        for number in range(last + 1):
            if self.cancel and number:
                carried, gone = flow.carry(state.variables, end / last)
                state, cancelled = replace(state, variables=carried), cancelled + gone / first_flux
                solver = self._solver(state.variables, cap, flow)
            state = solver.advance(state, end * (number / last))
            sample = tracker.sample(state.time, state.variables)
            if sample is not None:
                samples += (sample,)
                shares.append(cancelled)
                snapshot = Snapshot(
                    state.time, state.variables, (wedge, CORONA, table), self._apex.cross_section
                )
            lost = sample is None or self._apex.reaches_edge(state.variables)
            timed_out = number == last and self.seconds is not None
            # While flux cancels, a rope that has sunk or stopped may yet erupt.
            final = not self.cancel or verdict.outcome == "erupts"
            verdict = rules.verdict(samples, verdict if final else Verdict(), timed_out or lost)
            outcome, reason = verdict.outcome, verdict.reason
            if self.cancel and outcome == "erupts" and onset is None:
                speeds = [each.core_speed / SPEED_UNIT for each in samples]
                onset = at_onset(shares, speeds, alfven_speed)
            clear = outcome == "erupts" if self.cancel else outcome != "undecided"
            done = number == last or (self.seconds is None and clear)
            if lost and not done:
                done, reason = True, f"{reason} It could be followed no further in this region."
            steady = self.seconds or self.cancel
            estimate = number / last if steady else min(rules.progress(samples), 0.99)
            progress = 1.0 if done else max(progress, estimate)
            result = Result(
                outcome,
                reason,
                samples,
                *fixed,
                state.steps,
                tracker.tracked_by,
                verdict.brief,
                onset,
            )
            yield Moment(result, progress, snapshot)
            if done:
                return

    def _solver(self, variables: Table, cap: float, flow: Cancellation) -> Solver:
        wedge = self._region.wedge
        return Solver(
            wedge,
            CORONA,
            self._surroundings.table,
            boundaries=[line_tied(wedge, variables, flow=flow.flow)],
            gamma=GAMMA,
            alfven_cap=cap,
            order=5 if self.cancel else 3,
        )

    @cached_property
    def _surroundings(self) -> Surroundings:
        shared = self._shared
        if shared and shared.background is self.background and shared.region == self._region:
            return shared
        return Surroundings(self._region, self.background)

    @cached_property
    def _apex(self) -> Apex:
        return Apex(self._surroundings)


# The greatest drive that the search tries.
MAX_DRIVE = 3.0
# What is added to the least erupting drive. Another code, or a coarser grid, can need this more.
DRIVE_MARGIN = 0.2

# The search counts in tenths. Until a drive erupts, it climbs these rungs.
_LOWEST, _MARGIN, _RUNGS = 10, round(10 * DRIVE_MARGIN), (15, 19, 23, round(10 * MAX_DRIVE))


@dataclass(frozen=True)
class DriveSearch:
    """The `trials` of a search, each with its drive, in the order run, and the `drive` chosen.

    That is the `least` drive that erupted plus the margin, and was itself seen to erupt. Both are
    None if no drive up to `MAX_DRIVE` erupted.
    """

    drive: float | None
    trials: tuple[tuple[float, Result], ...]

    def __repr__(self) -> str:
        return repr_of(self, drive=self.drive, least=self.least, trials=len(self.trials))

    @property
    def least(self) -> float | None:
        """The least drive that erupted. None below 1 is tried."""
        erupted = (drive for drive, result in self.trials if result.outcome == "erupts")
        return min(erupted, default=None)

    @property
    def below(self) -> float | None:
        """The greatest drive under the `least` that did not erupt, or None if 1 erupts."""
        least = self.least
        return max((d for d, _ in self.trials if least is None or d < least), default=None)

    @property
    def result(self) -> Result:
        """The trial of the chosen drive, or of `MAX_DRIVE` if none erupted."""
        return dict(self.trials)[self.drive or MAX_DRIVE]

    @property
    def summary(self) -> str:
        """What was found, in words."""
        if self.drive is None or self.least is None:
            return f"The rope erupted at none of the drives tried, up to {MAX_DRIVE:g}."
        bracket = f"The rope erupts at a drive of {self.least:g}"
        bracket += ", the lowest tried" if self.below is None else f" and not at {self.below:g}"
        if self.drive == self.least:
            return f"{bracket}. No margin is added, as the next higher drives did not erupt."
        margin = self.drive - self.least
        return f"{bracket}. With a margin of {margin:.1f}, it was seen to erupt at {self.drive:g}."


def find_drive(
    setup: Callable[[float], tuple[FieldLike, Rope]],
    cells: int | None = None,
    watch: Callable[[float, Moment], object] | None = None,
) -> DriveSearch:
    """Bracket to 0.1 the least drive from 1 to `MAX_DRIVE` that erupts, and add `DRIVE_MARGIN`.

    `setup` returns the background and the rope for a drive. A background that is the same object
    as before is not sampled again. `cells` is as for a `Trial`, and `watch` is called with the
    drive and each moment of its trial. A trial that ends undecided counts as no eruption.
    """
    shared: Surroundings | None = None

    def run(drive: float) -> Result:
        nonlocal shared
        trial = Trial(*setup(drive), cells, _shared=shared)
        shared = trial._surroundings
        return trial.run(None if watch is None else partial(watch, drive))

    return search(run)


def search(run: Callable[[float], Result]) -> DriveSearch:
    """Search with any function that runs the trial of a drive."""
    results: dict[float, Result] = {}

    def erupts(tenths: int) -> bool:
        if (drive := tenths / 10) not in results:
            results[drive] = run(drive)
        return results[drive].outcome == "erupts"

    low = _LOWEST - 1
    for high in _RUNGS:
        if erupts(high):
            break
        low = high
    else:
        return DriveSearch(None, tuple(results.items()))
    while high - low > 1:
        middle = (low + high + 1) // 2
        low, high = (low, middle) if erupts(middle) else (middle, high)
    # A greater drive need not erupt: a rope can also kink, or reconnect with what is above it.
    chosen = next(filter(erupts, range(high + _MARGIN, high + 2 * _MARGIN + 1)), high)
    return DriveSearch(chosen / 10, tuple(results.items()))
