"""How well the rope suits SWMF: the record's figures, and the remarks about them."""

from collections.abc import Iterator

import tdgen

from ..._results.harmonics_file import start_time
from ..._results.record import Record, SwmfRecord
from ..._support.notes import Note
from .cme_box import LEAST_CELLS, box_commands, cells_per_minor_radius, resolving_cell
from .cme_command import SWMF_LEAST_BETA, circle_of, forced_turn, obstacle
from .field import KEPT_HARMONICS, keeps_magnetogram
from .models import LEAST_SHARE, MODELS, least_apex_height


def measure_fit(record: Record, rope: tdgen.Rope) -> SwmfRecord | None:
    """Return the record's part about SWMF, or None for a rope that SWMF cannot build."""
    if obstacle(rope):
        return None
    filament, arc = circle_of(rope)
    model = record.event.get("swmf_model")
    shares = {name: tdgen.mass_share(filament, m.inner_radius) for name, m in MODELS.items()}
    return SwmfRecord(
        model=model,
        mass_share=shares[model] if model else None,
        mass_shares=shares,
        cells_per_minor_radius=cells_per_minor_radius(arc),
        resolution_deg=resolving_cell(arc),
        regions=[str(box.values["NameRegion"]) for box in box_commands(arc, start_time(record))],
    )


def about_swmf(record: Record, rope: tdgen.Rope) -> Iterator[str]:
    """Yield the remarks about SWMF."""
    if keeps_magnetogram(record):
        yield Note(
            f"For SWMF, B0.in loads {KEPT_HARMONICS}, the map less the rope's surface field. The "
            f"steady state must be found in that field, not in the observed one of harmonics.dat."
        )
    if (fit := measure_fit(record, rope)) is None:
        # Who asks for a curved rope and names no model of SWMF has nothing to decide.
        expected = not isinstance(rope, tdgen.Filament) and not record.event.get("swmf_model")
        yield (Note if expected else str)(f"There is no CME.in, because {obstacle(rope)}.")
        return
    filament, arc = circle_of(rope)
    yield from _about_the_models(fit)
    if filament.beta < SWMF_LEAST_BETA:
        yield f"SWMF needs β ≥ {SWMF_LEAST_BETA:g}, so CME.in has that value."
    if fit.cells_per_minor_radius < LEAST_CELLS:
        yield Note(
            f"SWMF's standard grid has only {fit.cells_per_minor_radius:.1f} cells per minor "
            f"radius. Cells of {fit.resolution_deg:.2g}° give {LEAST_CELLS}, and `tdgen swmf` asks "
            f"for them."
        )
    if turn := forced_turn(arc):
        yield Note(
            f"SWMF takes no orientation between 359° and 360°, so the rope of CME.in is turned by "
            f"{abs(turn):.2g}°."
        )
    if len(fit.regions) > 1:
        yield Note(
            f"SWMF's refinement box crosses a seam in longitude, so CME_AMR.in has the regions "
            f"{' and '.join(fit.regions)}. A refinement criterion must name them all."
        )


def _about_the_models(fit: SwmfRecord) -> Iterator[str]:
    if fit.model is None:
        yield Note(_which_models(fit))
    elif (share := fit.mass_shares[fit.model]) < LEAST_SHARE:
        model = MODELS[fit.model]
        yield (
            f"Only {share:.0%} of the rope's mass lies above {model.title}'s inner boundary, at "
            f"r = {model.inner_radius:g}. Raise its apex to {least_apex_height(fit.model):g} solar "
            f"radii or more, or use AWSoM, which starts at the surface."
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
