"""``--drive match``: the rope, the drive and the plasma whose CME is the observed one.

Flights work in the cache, each in a folder that is named by all that decides it. The search asks
for the same flights whenever it is run, so one that was stopped goes on from those that it finds.
"""

import atexit
import math
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from tdgen import Candidate, TdgenError, estimate_cme
from tdgen.flight import COARSE_CELLS, DEFAULT_CELLS, Attempt, Flight, Matcher
from tdgen.trial import NumericalError

from .._codes.swmf.grid import cells_per_minor_radius
from .._events.observations import mass_to_match
from .._results.comparison import as_observed
from .._results.flight import FLIGHT_JSON, Flown, with_flight
from .._results.record import AttemptRecord, FlightSettings, MatchRecord
from .._results.run import Run
from .._support.progress import log
from .._support.remarks import Remark, describe, note, warning
from .._support.web import cache_folder
from .flight import fly
from .insertion import Insertion, balance, insert_rope
from .plasma import mass_range, with_mass

# Up to this d ln speed / d ln drive, a rope is about 20% or more past its threshold.
FIRM_SLOPE = 3.0
_SLOWER, _FASTER = 0.7, 1.3
# Two grids whose drives for one speed differ by less than this share have the same slope too.
_SAME_DRIVE = 0.04
# Observers measure speeds and masses out to here. At r = 7, most of a halo's mass is still hidden.
_FARTHEST = 21.5
# Two fits of one CME differ by more than these shares of its speed and its mass, so nearer ones are
# not worth a flight on the default grid.
_TOLERANCE, _MASS_TOLERANCE = 0.08, 0.5
_MOST_ROPES = 3
# A rope whose energy is within this factor of one that was flown would fare no better.
_ALIKE = 1.3
# No grid is so coarse that it has fewer cells along an edge, or for each minor radius.
_FEWEST_CELLS, _LEAST_RESOLUTION = 16, 1.2


@dataclass(frozen=True)
class Match:
    """The rope that came nearest to the observed CME, its flight, and what to say of them."""

    insertion: Insertion
    flown: Flown
    record: MatchRecord
    remarks: tuple[Remark, ...]

    def added_to(self, run: Run) -> Run:
        """Return the run of this rope with its match and its flight."""
        record = run.record.with_remarks([*self.remarks, *run.record.remarks])
        record = record.model_copy(update={"match": self.record})
        return with_flight(replace(run, record=record), self.flown)


class _Flights:
    """The search on one rope. Each flight joins the `history` of all the ropes."""

    def __init__(
        self, insertion: Insertion, time: datetime | None, history: list[AttemptRecord]
    ) -> None:
        self.insertion, self.time, self.history = insertion, time, history
        event, rope = insertion.event, insertion.rope
        self.goal = event.cme_speed or 0.0, mass_to_match(event)
        self.energy = rope.at_drive(1.0).energy
        self.matcher = Matcher(self._measured, self.energy, mass_range(rope, event))
        self.work = _work_folder()
        usual = Flight(insertion.background, rope, to=_FARTHEST, cells=DEFAULT_CELLS)
        usual.check_memory()
        per_resolution = DEFAULT_CELLS / usual.cells_per_minor_radius
        fewest = max(_FEWEST_CELLS, math.ceil(_LEAST_RESOLUTION * per_resolution))
        self.coarse = min(max(COARSE_CELLS, fewest), DEFAULT_CELLS)
        like_swmf = max(round(cells_per_minor_radius(rope.arc) * per_resolution), fewest)
        # The search knows a grid by its cells, so this one, whose scheme differs, has its own.
        self.like_swmf = min(like_swmf, DEFAULT_CELLS)
        while self.like_swmf in (self.coarse, DEFAULT_CELLS):
            self.like_swmf -= 1
        # Any flight of the last search may be the answer, and so keeps what its pictures need.
        self.views = False
        self.folders: set[Path] = set()

    def rope_at(self, drive: float, rope_mass: float) -> Insertion:
        """Return the rope with a drive and a mass, as its event file will build it again."""
        first = self.insertion
        rope = with_mass(first.rope.at_drive(drive), rope_mass, first.event)
        return balance(first.ambient, rope, first.placement, first.event)

    def flown(self, insertion: Insertion, cells: int) -> Flown:
        settings = FlightSettings(
            to_rsun=_FARTHEST,
            cells=cells,
            order=3 if cells == self.like_swmf else 5,
        )
        fields = insertion.ambient, insertion.background, insertion.rope
        flown = fly(*fields, settings, self.work, time=self.time, views=self.views)
        if self.views:
            self.folders.add(flown.folder)
        else:
            _keep_only_the_record(flown.folder)
        return flown

    def _measured(self, drive: float, rope_mass: float, cells: int) -> tuple[float, float] | None:
        insertion, number = self.rope_at(drive, rope_mass), len(self.history) + 1
        log.info("Flight %d: drive %g and %.2g g on %d³ cells", number, drive, rope_mass, cells)
        rope, cme = insertion.rope, None
        try:
            flight = self.flown(insertion, cells).record
        except NumericalError as error:
            found = describe(error)
        else:
            speed, mass = as_observed(flight, insertion.event.cme_speed_kind or "radial")
            cme = (speed, mass) if speed and mass else None
            found = "{:.0f} km/s and {:.2g} g".format(*cme) if cme else f"no CME ({flight.outcome})"
        # It stays on the terminal, as the sign of life in a long search.
        log.warning("Flight %d, at drive %g on %d³ cells: %s", number, drive, cells, found)
        self.history.append(
            AttemptRecord(
                candidate=insertion.placement.number,
                cells=cells,
                drive=drive,
                beta=getattr(rope, "beta", None),
                temperature_K=getattr(rope, "temperature", None),
                rope_mass_g=estimate_cme(rope).mass,
                speed_km_s=cme[0] if cme else None,
                mass_g=cme[1] if cme else None,
            )
        )
        return cme

    def drives_around(self, best: Attempt, flights: int) -> tuple[float | None, float | None]:
        """Return the drives for 30% less and more speed than a flight's.

        Coarse flights tell them, if those need nearly the same drive for the flight's own speed.
        """
        if not (speed := best.speed):
            return None, None
        cells = self.coarse
        same = self.matcher.drive_for(speed, best, cells, flights=flights)
        if not same or abs(same / best.drive - 1) > _SAME_DRIVE or cells == best.cells:
            cells, same = best.cells, best.drive
        slower, faster = (
            self.matcher.drive_for(share * speed, best, cells, flights=flights)
            for share in (_SLOWER, _FASTER)
        )
        return (
            round(best.drive * slower / same, 3) if slower and slower < same else None,
            round(best.drive * faster / same, 3) if faster and faster > same else None,
        )

    def answer(self) -> tuple[Attempt, Flown]:
        """Search on the default grid, and return the nearest flight with all its files."""
        self.views = self.insertion.event.plots
        best = self.matcher.match(
            *self.goal,
            DEFAULT_CELLS,
            flights=5,
            tolerance=_TOLERANCE,
            mass_tolerance=_MASS_TOLERANCE,
        )
        insertion = self.rope_at(best.drive, best.rope_mass)
        flown = self.flown(insertion, best.cells)
        if self.views and not flown.has_frames:  # An earlier match has cleared them away.
            shutil.rmtree(flown.folder)
            flown = self.flown(insertion, best.cells)
        for folder in self.folders - {flown.folder}:
            _keep_only_the_record(folder)
        self.views = False
        return best, flown


def match_cme(first: Insertion, time: datetime | None, other_ropes: bool) -> Match:
    """Fly a rope, and perhaps the `other_ropes` on its site, until its CME is the event's.

    `time` is the eruption's start in UTC, which places the Earth.
    """
    if time is None and first.event.cme_speed_kind == "sky":
        raise TdgenError("a speed in the plane of the sky needs the Earth's place: give --time")
    history: list[AttemptRecord] = []
    flights = _best_rope(first, time, history, other_ropes)
    best, flown = flights.answer()
    insertion = flights.rope_at(best.drive, best.rope_mass)
    slower, faster = flights.drives_around(best, flights=2)
    cells = flights.like_swmf
    coarse = Flight(insertion.background, insertion.rope, to=_FARTHEST, cells=cells)
    swmf_drive = best.speed and flights.matcher.drive_for(flights.goal[0], best, cells, flights=2)
    record = MatchRecord(
        matched=best.matches(*flights.goal),
        speed_km_s=best.speed,
        mass_g=best.mass,
        sought_mass_g=flights.goal[1],
        slope=_slope(best.drive, slower, faster),
        slower_drive=slower,
        faster_drive=faster,
        swmf_drive=swmf_drive,
        swmf_cells_per_minor_radius=coarse.cells_per_minor_radius,
        flights=tuple(history),
    )
    # `write_run` copies the answer's files, and after that only its record is of use.
    atexit.register(_keep_only_the_record, flown.folder)
    remarks = _about_the_match(record, insertion, first.placement.number)
    return Match(insertion, flown, record, tuple(remarks))


def _best_rope(
    first: Insertion, time: datetime | None, history: list[AttemptRecord], other_ropes: bool
) -> _Flights:
    """Return the rope that matches most firmly in coarse flights, or else comes nearest."""
    insertion, placement, ranked = first, first.placement, []
    others = [c for c in placement.candidates if other_ropes and _is_on_the_site(c, first)]
    while True:
        flights = _Flights(insertion, time, history)
        best = flights.matcher.match(*flights.goal, flights.coarse, tolerance=0.1)
        slope = _slope(best.drive, *flights.drives_around(best, flights=0)) or math.inf
        matched = best.matches(*flights.goal)
        ranked.append(((not matched, slope if matched else best.misfit(*flights.goal)), flights))
        # A rope with less energy is higher, and is driven further past its threshold.
        speed, mass = np.divide([best.speed or np.nan, best.mass or np.nan], flights.goal)
        weak = not matched and _lacks_energy(speed, mass)
        energy = insertion.placement.chosen.energy
        others = [c for c in others if max(c.energy / energy, energy / c.energy) > _ALIKE]
        hopeful = [c for c in others if (c.energy > energy) == weak]
        if (matched and slope <= FIRM_SLOPE) or not hopeful or len(ranked) == _MOST_ROPES:
            return min(ranked, key=lambda pair: pair[0])[1]
        following = (max if weak else min)(hopeful, key=lambda candidate: candidate.energy)
        number = placement.candidates.index(following) + 1
        log.info("Trying the candidate %d", number)
        insertion = insert_rope(first.ambient, replace(placement, number=number), first.event)


def _lacks_energy(speed: float, mass: float) -> bool:
    """Tell from a CME's speed and mass, over those sought, whether its rope was too weak."""
    return bool(speed < 0.85 or (speed <= 1.15 and mass < 1))


def _is_on_the_site(candidate: Candidate, first: Insertion) -> bool:
    """Tell whether an arc lies on the eruption's site, and is as sound as the first choice."""
    chosen, readiness = first.placement.chosen, candidate.readiness
    on_site = readiness.near and (readiness.scale == "region" or _lies_on(candidate, first))
    return on_site and (
        candidate.ready or (not chosen.ready and candidate.is_balanced_like(chosen))
    )


def _lies_on(candidate: Candidate, first: Insertion) -> bool:
    match = first.placement.match(candidate.filament)
    return bool(match and match.on_site)


def _slope(drive: float, slower: float | None, faster: float | None) -> float | None:
    """Return d ln speed / d ln drive, between whichever of three drives are known."""
    rise = (_FASTER if faster else 1) / (_SLOWER if slower else 1)
    run = (faster or drive) / (slower or drive)
    return round(math.log(rise) / math.log(run), 2) if run > 1 else None


def _work_folder() -> Path:
    folder = cache_folder() / "matches"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        log.warning(
            f"The flights cannot be kept ({describe(error)}), so a stopped match would start "
            f"again. Set TDGEN_CACHE to a folder that can keep them."
        )
        folder = Path(tempfile.mkdtemp(prefix="tdgen-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _keep_only_the_record(folder: Path) -> None:
    for path in folder.glob("[!.]*"):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        elif path.name != FLIGHT_JSON:
            path.unlink(missing_ok=True)


def _about_the_match(match: MatchRecord, insertion: Insertion, first: int) -> Iterator[Remark]:
    event = insertion.event
    if not match.matched:
        yield warning("no_match", f"No flight matches the CME: {_shortfall(match, insertion)}.")
    elif (match.slope or math.inf) > FIRM_SLOPE:
        steep = f": 1% more drive gives {match.slope:.0f}% more speed" if match.slope else ""
        yield warning(
            "match_near_threshold",
            f"The rope matches near its threshold{steep}, so another code will need another drive. "
            f"Run several, between those for 30% less and more speed. A rope with less energy "
            f"would be firmer.",
        )
    if not event.cme_mass:
        yield note(
            "typical_mass",
            f"No mass was observed, so the match takes {match.sought_mass_g:.2g} g, which is "
            f"typical of that speed to a factor of about 3. --cme-mass gives another.",
        )
    if insertion.placement.number != first:
        yield note(
            "other_candidate",
            f"The candidate {insertion.placement.number} is taken, as it matches better or more "
            f"firmly than the candidate {first}, on the same site.",
        )


def _shortfall(match: MatchRecord, insertion: Insertion) -> str:
    """Say what was out of reach, and what to try."""
    event, drive = insertion.event, insertion.rope.drive
    flare = insertion.placement.requirements.scale == "flare"
    higher = "--scale region" if flare else "a higher rope (--min-height)"
    if not (match.speed_km_s and match.mass_g and event.cme_speed):
        return (
            f"no CME was seen at any drive up to {drive:g}, and the files hold the last rope. "
            f"Try {higher}, or another map"
        )
    speed, mass = match.speed_km_s / event.cme_speed, match.mass_g / match.sought_mass_g
    advice = "Check the speed and its kind, or try"
    if event.beta is not None and (event.temperature or not event.beta):
        advice = "Its plasma is fixed: leave --beta and --temperature out, or try"
    if _lacks_energy(speed, mass):
        remedy = f"a rope with more energy: {higher}, a --patch, or a map nearer in time"
    elif speed > 1.15:
        remedy = f"a rope with less energy: {'another --candidate' if flare else '--scale flare'}"
    else:
        advice = "The corona that it sweeps up may alone outweigh the observed CME. Check"
        remedy = "the mass: that of a halo or of a faint CME is often too low"
    return (
        f"the files hold the nearest rope, whose CME has {speed:.2f} times the speed and "
        f"{mass:.2g} times the mass at drive {drive:g}. {advice} {remedy}"
    )
