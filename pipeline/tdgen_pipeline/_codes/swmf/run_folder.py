"""What every run holds for SWMF: files that a deck can include, and how well the rope suits it."""

from collections.abc import Iterator

import tdgen
from tdgen import Arc, Filament, PotentialField, Rope

from ..._results.folder import HARMONICS
from ..._results.harmonics_file import harmonics_text, start_time, stated_rotation
from ..._results.record import Record, SwmfRecord
from ..._support.remarks import Remark, note, warning
from .b0 import KEPT_HARMONICS, choose_grid, harmonics_commands, steady_field
from .cme_command import (
    SWMF_LEAST_BETA,
    about_the_class,
    about_the_turn,
    circle_of,
    cme_block,
    obstacle,
)
from .commands import include_file
from .grid import (
    LEAST_CELLS,
    LEAST_SHARE,
    MODELS,
    box_around,
    box_commands,
    cells_per_minor_radius,
    least_apex_height,
    resolving_cell,
)

ROPE_FILE, BOX_FILE, FIELD_FILE = "CME.in", "CME_AMR.in", "B0.in"
# SWMF reads nothing after #END, so this is for whoever copies the commands.
_KEPT = f"""
This run keeps the magnetogram. Its rope is balanced in the field of {KEPT_HARMONICS},
the map less the rope's surface field. Find the steady state in that field too.
"""


def swmf_files(record: Record, ambient: PotentialField, filament: Rope) -> dict[str, str]:
    """Return the text of each file by its name. A rope that SWMF cannot build has no CME.in."""
    start = start_time(record)
    steady, name = steady_field(record, ambient, filament)
    texts = {
        FIELD_FILE: include_file(harmonics_commands(steady, choose_grid(steady, filament), name))
    }
    if isinstance(filament, Filament) and isinstance(filament.torus, Arc):
        texts[BOX_FILE] = include_file(box_commands(box_around(filament.torus), start))
    if block := cme_block(filament):
        texts[ROPE_FILE] = block
    if name != HARMONICS:
        texts[name] = harmonics_text(record, steady.harmonics, stated_rotation(record, start))
        texts |= {key: texts[key] + _KEPT for key in (FIELD_FILE, ROPE_FILE) if key in texts}
    return texts


def measure_fit(record: Record, rope: Rope) -> SwmfRecord | None:
    """Return the record's part about SWMF, or None for a rope that SWMF cannot build."""
    if obstacle(rope):
        return None
    filament, arc = circle_of(rope), rope.arc
    model = record.event.get("swmf_model")
    shares = {name: tdgen.mass_share(filament, m.inner_radius) for name, m in MODELS.items()}
    regions = box_commands(box_around(arc), start_time(record))
    return SwmfRecord(
        model=model,
        mass_share=shares[model] if model else None,
        mass_shares=shares,
        cells_per_minor_radius=cells_per_minor_radius(arc),
        resolution_deg=resolving_cell(arc),
        regions=[str(region.values["NameRegion"]) for region in regions],
    )


def about_swmf(record: Record, rope: Rope) -> Iterator[Remark]:
    """Yield the remarks about SWMF."""
    if record.field.magnetogram_kept:
        yield note(
            "kept_harmonics",
            f"For SWMF, B0.in loads {KEPT_HARMONICS}, the map less the rope's surface field. The "
            f"steady state must be found in that field, not in the observed one of harmonics.dat.",
        )
    if (fit := measure_fit(record, rope)) is None:
        # Who asks for a curved rope and names no model of SWMF has nothing to decide.
        expected = not isinstance(rope, Filament) and not record.event.get("swmf_model")
        yield (note if expected else warning)(
            "no_cme_command", f"There is no CME.in, because {obstacle(rope)}."
        )
        return
    yield from _about_the_models(fit)
    if circle_of(rope).beta < SWMF_LEAST_BETA:
        yield warning(
            "beta_raised", f"SWMF needs β ≥ {SWMF_LEAST_BETA:g}, so CME.in has that value."
        )
    if fit.cells_per_minor_radius < LEAST_CELLS:
        yield note(
            "standard_grid_coarse",
            f"SWMF's standard grid has only {fit.cells_per_minor_radius:.1f} cells per minor "
            f"radius. Cells of {fit.resolution_deg:.2g}° give {LEAST_CELLS}, and `tdgen swmf` asks "
            f"for them.",
        )
    yield from about_the_class(circle_of(rope))
    yield from about_the_turn(rope.arc)
    if len(fit.regions) > 1:
        yield note(
            "box_on_seam",
            f"SWMF's refinement box crosses a seam in longitude, so CME_AMR.in has the regions "
            f"{' and '.join(fit.regions)}. A refinement criterion must name them all.",
        )


def _about_the_models(fit: SwmfRecord) -> Iterator[Remark]:
    if fit.model is None:
        yield note("swmf_models", _which_models(fit))
    elif (share := fit.mass_shares[fit.model]) < LEAST_SHARE:
        model = MODELS[fit.model]
        yield warning(
            "mass_outside_domain",
            f"Only {share:.0%} of the rope's mass lies above {model.title}'s inner boundary, at "
            f"r = {model.inner_radius:g}. Raise its apex to {least_apex_height(fit.model):g} solar "
            f"radii or more, or use AWSoM, which starts at the surface.",
        )


def _which_models(fit: SwmfRecord) -> str:
    shares = {MODELS[name].title: share for name, share in fit.mass_shares.items()}
    holding = ", ".join(title for title, share in shares.items() if share >= LEAST_SHARE)
    inside = ", ".join(f"{share:.0%} in {title}" for title, share in shares.items())
    advice = " --swmf-model finds a higher one." * (min(shares.values()) < LEAST_SHARE)
    return (
        f"SWMF can hold this rope in {holding}: the share of its mass above the inner boundary is "
        f"{inside}.{advice}"
    )
