"""What is said of a topology: all that was not found, and all that is not resolved."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tdgen import MagneticEnergy, Separatrix

from .._results.topology import TopologyRecord, null_points
from .._support.remarks import Remark, note, warning

# More unresolved lines than this share call for a decision, as do open fluxes that differ by more.
_MANY, _FLUXES_DIFFER = 0.02, 0.05
# A fan's tear belongs to a null within this distance, in solar radii.
_AT_A_NULL = 2e-3


def about_the_topology(
    record: TopologyRecord,
    fans: Sequence[Separatrix],
    energy: MagneticEnergy,
    unresolved: Mapping[str, float | None],
) -> list[Remark]:
    """Return the remarks. `unresolved` has each file's share of such lines, or None for no line."""
    return [
        *_absent(record),
        *_skeleton(record, fans),
        *_lines(unresolved),
        *_totals(record, energy),
    ]


def _absent(record: TopologyRecord) -> Iterator[Remark]:
    if not record.nulls:
        yield note("no_nulls", "There is no null point around the rope, so no fan or separator.")
    elif not record.separators:
        yield note("no_separators", "No separator joins the nulls around the rope.")
    if not record.bald_patches:
        yield note("no_bald_patches", "There is no bald patch around the rope.")
    if not record.hyperbolic_flux_tube:
        yield note("no_flux_tube", "There is no hyperbolic flux tube under the rope's apex.")


def _skeleton(record: TopologyRecord, fans: Sequence[Separatrix]) -> Iterator[Remark]:
    if unfinished := [f"N{n}" for n, fan in enumerate(fans, start=1) if not fan.resolved]:
        yield note(
            "unfinished_fans",
            f"The fans of these nulls were not followed to their ends: {', '.join(unfinished)}. "
            f"Lines that coil around a rope can go on without end, and longer separators may lie "
            f"among them.",
        )
    nulls = null_points(record)
    if strays := [
        f"N{n}"
        for n, fan in enumerate(fans, start=1)
        if (np.linalg.norm(fan.tears[:, None] - nulls, axis=-1) > _AT_A_NULL).all(axis=1).any()
    ]:
        yield note(
            "fans_meet_other_nulls",
            f"The fans of {', '.join(strays)} also split away from the listed nulls, at nulls "
            f"beyond the rope's surroundings or too small for the search. Separators to those "
            f"are not listed.",
        )
    if count := sum(not sheet.resolved for sheet in record.bald_patch_surfaces):
        yield note(
            "unfinished_bald_patch_surfaces",
            f"Of the bald patches' {len(record.bald_patches)} separatrix surfaces, {count} could "
            f"not be followed to the end.",
        )
    if count := sum(not separator.resolved for separator in record.separators):
        yield warning(
            "unresolved_separators",
            f"Of the {len(record.separators)} separators, {count} could not be confirmed as a "
            f"field line from null to null. Those are only as good as the fans' meshes.",
        )
    if record.null_lines:
        yield note("null_lines", "A line of nulls has no fan surface. The scene shows its lines.")
    if record.hyperbolic_flux_tube and not record.hyperbolic_flux_tube.resolved:
        yield warning(
            "unresolved_flux_tube",
            "The hyperbolic flux tube is not resolved: look at the cut before you rely on it.",
        )


def _lines(unresolved: Mapping[str, float | None]) -> Iterator[Remark]:
    for name, share in unresolved.items():
        if share is None:
            yield warning("empty_grid", f"No point of {name} lies in the corona, so it is empty.")
    if shares := {name: share for name, share in unresolved.items() if share}:
        listed = ", ".join(f"{100 * share:.2g}% in {name}" for name, share in shares.items())
        yield (warning if max(shares.values()) > _MANY else note)(
            "unresolved_lines",
            f"Some lines are unresolved, as they reach no boundary or cross too coarse a part of "
            f"the field's table: {listed}. They are flagged in unresolved.fits and in the grids.",
        )


def _totals(record: TopologyRecord, energy: MagneticEnergy) -> Iterator[Remark]:
    above, below = record.open_flux_Mx, record.open_flux_at_surface_Mx
    if abs(above - below) > _FLUXES_DIFFER * above:
        yield warning(
            "unresolved_open_flux",
            f"The open flux is {above:.3g} Mx at the source surface, but {below:.3g} Mx at the "
            f"surface. The first is the better measure; more --pixels refine the second.",
        )
    if not energy.resolved:
        yield warning(
            "unresolved_energy",
            f"The free energy and the helicity are not resolved: on a coarser grid they differ by "
            f"{energy.energy_error:.1e} erg and {energy.helicity_error:.1e} Mx².",
        )
    if record.state:
        yield note(
            "state_grid",
            "The state is known only on its simulation's grid, to which its energy and helicity "
            "belong. Outside it, lines go on in the run's current-free field. All lines stop at "
            "the source surface, so a part of the rope beyond it counts as open.",
        )
