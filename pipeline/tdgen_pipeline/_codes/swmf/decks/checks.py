"""Whether a run suits the simulation that a deck sets up."""

import math
from collections.abc import Iterator
from datetime import datetime

import tdgen
from tdgen import Arc, Filament, TdgenError

from ...._support.earth import sub_earth
from ...._support.remarks import Remark, note, warning
from ..grid import LEAST_CELLS, LEAST_SHARE, MODELS, cells_per_minor_radius, model_starting_at
from .refinement import finest_cell, way_to_refine
from .survey import Phase

# With less of its mass than this in the domain, there is no rope to simulate.
_NO_SHARE = 0.05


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


def check_domain(phase: Phase, arc: Arc) -> None:
    """Refuse a wedge that leaves out the rope's apex. A turned grid's longitudes are not known."""
    (east, west), (south, north) = phase.facts.longitudes, phase.facts.latitudes
    turned = any(command.number(0) for command in phase.deck.commands("ROTATEHGR"))
    within = turned or (arc.longitude - east) % 360 <= west - east
    if not (within and south <= arc.latitude <= north):
        raise phase.deck.corona("GRIDGEOMETRYLIMIT")[-1].fault(
            f"spans the longitudes {east:g} to {west:g} and the latitudes {south:g} to {north:g}, "
            f"but the rope is at {arc.longitude:.1f},{arc.latitude:.1f}"
        )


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
            f"To mend that, {way_to_refine(phase, more)}.",
        )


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
            far_side = f"{(sub_earth(start).longitude + 180) % 360:.2f}" if start else "a number"
            way = f"set it to {far_side}, the far side's longitude" if turn < 0 else "move it up"
            yield warning(
                "rope_before_rotation",
                f"BATS-R-US may read #CME before it knows the angle of #ROTATEHGR "
                f"({command.head.place}), and put the rope at another longitude: {way}.",
            )
