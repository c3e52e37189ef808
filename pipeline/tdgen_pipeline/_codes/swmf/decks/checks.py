"""Whether a run suits the simulation that a deck sets up."""

import math
import re
from collections.abc import Iterator
from datetime import datetime

import numpy as np

import tdgen
from tdgen import Arc, Array, Filament, TdgenError

from ...._support.earth import sub_earth
from ...._support.remarks import Remark, note, warning
from ..commands import Command
from ..grid import (
    LEAST_CELLS,
    LEAST_SHARE,
    MODELS,
    cells_per_minor_radius,
    model_starting_at,
    skin_of,
)
from .refinement import CRITERIA, finest_cell
from .survey import Phase

# With less of its mass than this in the domain, there is no rope to simulate.
_NO_SHARE = 0.05
_SOLAR_RADIUS_CM = 6.957e10
# The sign of the height of a cone along x that opens towards the Earth, in each of these frames.
_EARTHWARD = {"gse": -1, "earth": -1, "sat:earth": 1}


def check_model(phase: Phase, filament: Filament, arc: Arc, named: str | None) -> None:
    """Say how much of the rope's mass is in a deck's domain, and refuse if it is next to none."""
    deck, radius = phase.deck, phase.facts.inner_radius
    share, model = tdgen.mass_share(filament, radius), model_starting_at(radius)
    boundary = f"the inner boundary at r = {radius:g}{f' ({model.title})' if model else ''}"
    option = f"--swmf-model {model.name}" if model else f"--min-height {radius - 0.95:.3g}"
    cause = (
        f"{share:.0%} of the rope's mass lies above {boundary}, because its apex is at "
        f"r = {1 + arc.height:.3f}: repeat `tdgen run` with {option}, or use AWSoM's decks"
    )
    if share < _NO_SHARE:
        raise TdgenError(f"{deck.path}: {cause}")
    if share < LEAST_SHARE:
        deck.warn("mass_outside_domain", f"Only {cause}.")
    else:
        deck.remarks.append(
            note("mass_in_domain", f"{share:.0%} of the rope's mass lies above {boundary}.")
        )
    if named and model != MODELS[named]:
        deck.warn(
            "other_model", f"The run was made for {MODELS[named].title}, but it has {boundary}."
        )


def check_domain(phase: Phase, arc: Arc, start: datetime | None) -> None:
    """Refuse a domain that leaves out the rope's apex, and warn of one that hems the rope in."""
    apex = tdgen.to_cartesian(1 + arc.height, arc.longitude, arc.latitude)
    skin = skin_of(arc)
    points = np.vstack([apex, skin, skin * (1 + arc.height)])
    for command, extent, inside in _edges(phase, points, start):
        if not inside[0]:
            raise command.fault(
                f"{extent}, but the rope is at {arc.longitude:.1f},{arc.latitude:.1f}, with its "
                f"apex at r = {1 + arc.height:.3f}"
            )
        if not inside.all():
            phase.deck.warn(
                "domain_too_small",
                f"Its {command} {extent} ({command.head.place}), which cuts the rope, or will "
                f"before the rope has doubled its height: make the domain larger.",
            )


def _edges(
    phase: Phase, points: Array, start: datetime | None
) -> Iterator[tuple[Command, str, np.ndarray]]:
    """Yield each command that bounds the domain, what it says, and which points it lets in."""
    deck, facts = phase.deck, phase.facts
    radius, longitude, latitude = tdgen.to_spherical(points)
    for command in deck.corona("LIMITRADIUS", "GRIDGEOMETRYLIMIT")[-1:]:
        yield command, f"ends at r = {facts.outer_radius:g}", radius < facts.outer_radius
    turn = facts.turn if facts.turn >= 0 else _far_side(start) if start else None
    for command in deck.corona("GRIDGEOMETRYLIMIT")[-1:]:
        (east, west), (south, north) = facts.longitudes, facts.latitudes
        within = turn is None or (longitude - turn - east) % 360 <= west - east
        origin = f" from Carrington's {turn:.1f}" if turn else ""
        yield (
            command,
            f"spans the longitudes {east:g} to {west:g}{origin} and the latitudes {south:g} to "
            f"{north:g}",
            within & (south <= latitude) & (latitude <= north),
        )
    # BATS-R-US leaves out the cells of a spherical grid that lie beyond this Cartesian box.
    for command in deck.corona("GRID")[-1:]:
        if turn is not None and len(command.body) >= 9:
            low, high = np.reshape([command.number(index) for index in range(3, 9)], (3, 2)).T
            turned = tdgen.to_cartesian(radius, longitude - turn, latitude)
            spans = (f"{x} = {a:g} to {b:g}" for x, a, b in zip("xyz", low, high, strict=True))
            inside = ((low <= turned) & (turned <= high)).all(axis=-1)
            yield command, f"spans {', '.join(spans)}", inside


def _far_side(start: datetime) -> float:
    """Return the Carrington longitude at which ``#ROTATEHGR -1`` starts the grid."""
    return (sub_earth(start).longitude + 180) % 360


def about_the_grid(phase: Phase, arc: Arc, cell: float) -> Iterator[Remark]:
    """Yield warnings if a deck's grid will not be refined as the rope needs."""
    for command in phase.deck.corona("GRIDGEOMETRY", "GRIDGEOMETRYLIMIT")[-1:]:
        if command.word(0) == "spherical":
            yield warning(
                "grid_even_in_r",
                f"Its grid is even in r ({command.head.place}), so BATS-R-US takes the box's "
                f"RefineTo as a radial size in solar radii: set it to {arc.minor_radius / 4:.2g}.",
            )
            return
    finest = finest_cell(phase)
    if finest and (cells := cells_per_minor_radius(arc, finest)) < LEAST_CELLS:
        more = math.ceil(math.log2(LEAST_CELLS / cells))
        yield warning(
            "too_few_refinements",
            f"It refines too few times to reach the box's cells of {cell:.2g}°. It stops at "
            f"{finest:.2g}°, which gives {cells:.1f} cells per minor radius, not {LEAST_CELLS}. "
            f"To mend that, have #DOAMR refine {more} more times before the eruption.",
        )


def about_the_cone(phase: Phase, arc: Arc, start: datetime | None) -> Iterator[Remark]:
    """Yield a warning if a cone that is refined for the CME may miss the rope's radial path."""
    deck, place = phase.deck, f"{arc.longitude:.1f},{arc.latitude:.1f}"
    for cone in deck.commands("AMRREGION"):
        if "cme" not in cone.word(0) or "cone" not in cone.word(1) or not _is_refined(phase, cone):
            continue
        shape, _, frame = cone.word(1).partition(" ")
        name = f"Its region {cone.line(0).value} ({cone.head.place})"
        if not (start and shape == "conex0" and cone.number(2) * _EARTHWARD.get(frame, 0) > 0):
            yield warning(
                "cone_not_aimed",
                f"{name} is left as it was: check that it holds the rope's path, which starts "
                f"over Carrington {place}.",
            )
            return
        height, earth = abs(cone.number(2)), sub_earth(start)
        opening = math.degrees(math.atan2(cone.number(3), height))
        ends = (tdgen.to_cartesian(1.0, at.longitude, at.latitude) for at in (arc, earth))
        if (apart := float(tdgen.angle_between(*ends))) > opening:
            wider = f"give it a Radius above {height * math.tan(math.radians(apart)):.3g}, or "
            yield warning(
                "cone_misses_rope",
                f"{name} stays within {opening:.1f}° of the line to the Earth, and the rope is "
                f"{apart:.1f}° from that line, so the CME will leave the box for coarse cells: "
                f"{wider * (apart < 60)}aim the cone at Carrington {place}.",
            )
            return


def _is_refined(phase: Phase, region: Command) -> bool:
    """Tell whether a criterion of a region's component names it."""
    criteria = (c for c in phase.deck.commands(*CRITERIA) if c.component == region.component)
    words = (word for c in criteria for line in c.body for word in line.value.lower().split())
    return region.word(0) in {word.removeprefix("+") for word in words}


def about_the_time_steps(phase: Phase, filament: Filament) -> Iterator[Remark]:
    """Yield warnings if the rope is inserted where, or when, the simulation keeps no time."""
    if phase.role != "eruption" or phase.session is None:
        return
    if phase.session not in phase.facts.timed_sessions:
        yield warning(
            "not_time_accurate",
            f"It inserts the rope in its session {phase.session}, which is not time-accurate: "
            f"set #TIMEACCURATE to T there, to follow the eruption.",
        )
        return
    earlier = [c for c in phase.deck.corona("PARTLOCALTIMESTEP") if c.session <= phase.session]
    for command in earlier[-1:]:
        floor = phase.facts.inner_radius
        radius = max(command.number(0), floor)
        share = tdgen.mass_share(filament, radius) / tdgen.mass_share(filament, floor)
        if share < LEAST_SHARE:
            yield warning(
                "local_time_steps",
                f"Its #PARTLOCALTIMESTEP gives each cell under r = {radius:g} its own time step, "
                f"and {1 - share:.0%} of the rope's mass lies there, so the early rise will not be "
                f"timed truly. Remove that command's # ({command.head.place}), at the cost of "
                f"shorter steps, or raise the rope with --min-height.",
            )


def about_the_frame(phase: Phase, start: datetime | None) -> Iterator[Remark]:
    """Yield a warning if ``#CME`` is read before the grid's turn, which it subtracts, is known."""
    if phase.session != 1:
        return
    rope_read = False
    for command in phase.deck.commands("CME", "ROTATEHGR"):
        if command.name == "CME":
            rope_read = True
        elif (turn := command.number(0)) < 0 or (turn and rope_read):
            far_side = f"{_far_side(start):.2f}" if start else "a number"
            way = f"set it to {far_side}, the far side's longitude" if turn < 0 else "move it up"
            yield warning(
                "rope_before_rotation",
                f"BATS-R-US may read #CME before it knows the angle of #ROTATEHGR "
                f"({command.head.place}), and put the rope at another longitude: {way}.",
            )


def about_the_log(phase: Phase, filament: Filament) -> Iterator[Remark]:
    """Yield a note on how the output of the eruption's deck shows that the rope was inserted.

    AWSoM's user module prints the mass that it adds only where threads join the domain to the Sun.
    """
    if phase.role != "eruption":
        return
    facts = phase.facts
    inner, outer = (tdgen.mass_share(filament, r) for r in (facts.inner_radius, facts.outer_radius))
    mass = (inner - outer) * filament.mass_above_g
    if facts.threaded:
        check = f'Its log must then give an "Ejected mass": about {mass:.1e} g'
    else:
        rise = f"{mass:.1e} g over the domain's volume"
        if facts.outer_radius < math.inf:
            rise += f", or {mass / _volume(phase):.1e} g/cm³"
        logged = "" if _logs_density(phase) else "Have #SAVELOGFILE log rho, with VAR in capitals. "
        check = (
            f"{logged}The mean density, rho in the corona's log file, must then jump from its "
            f"last steady value by about {rise}"
        )
    yield note(
        "how_to_check",
        f"It inserts the rope in its session {phase.session}. {check}, if the grid resolves the "
        f"rope.",
    )


def _volume(phase: Phase) -> float:
    """Return the domain's volume in cm³."""
    facts = phase.facts
    solid_angle = np.ptp(np.radians(facts.longitudes)) * np.ptp(np.sin(np.radians(facts.latitudes)))
    radii = _SOLAR_RADIUS_CM * np.array([facts.inner_radius, facts.outer_radius])
    return float(solid_angle * np.ptp(radii**3) / 3)


def _logs_density(phase: Phase) -> bool:
    """Tell whether the log file has the mean density in g/cm³, which takes a kind in capitals."""
    earlier = [c for c in phase.deck.corona("SAVELOGFILE") if c.session <= (phase.session or 0)]
    if not (earlier and earlier[-1].flag(0)):
        return False
    kind = earlier[-1].line(1).value
    if "VAR" in kind:
        return "rho" in earlier[-1].word(4).split()
    return bool(re.search("RAW|MHD|FLX", kind))
