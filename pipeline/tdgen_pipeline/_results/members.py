"""A member of an ensemble as a whole run, also where an earlier release stored no record of it."""

from dataclasses import replace

import tdgen
from tdgen import Rope

from .._support.remarks import Remark, note
from .edits import seal, strapping_of
from .nulls import nulls_around, position_of, record_nulls
from .record import CMERecord, FilamentRecord, Footpoint, Record, StrappingRecord
from .ropes import record_rope
from .run import Member, Run
from .summary import with_verdict

# The sections of an ensemble's record that hold for each of its maps.
_SHARED = ("schema_version", "tdgen_version", "field", "placement", "swmf", "lookup", "flare")
# Its remarks do too, but for those whose codes begin so.
_NOT_SHARED = ("members_not_held", "flight_", "least_drive", "no_eruption")
_OF_THE_ARC = {"axis_radius_rsun", "apex_height_rsun", "angular_size_deg", "twist_turns"}


def placed_in(realization: int | None) -> Remark:
    """Return a member's note on the map in which the ensemble's rope was placed."""
    return note(
        "ensemble_member",
        f"This is a member of an ensemble, whose rope was placed in realization {realization}. "
        f"The candidates are those of that map.",
    )


def member_run(ensemble: Run, number: int) -> Run:
    """Return a member's own run, or else make it of the ensemble's record and the member's map."""
    member = ensemble.members[number]
    if member._run:
        return member._run
    given, rope = ensemble.record, member.filament
    # This stands in for the member, with the ensemble's record, while its own is measured.
    run = Run(given, member.ambient, rope, _cutout=ensemble._cutout)
    strapping = strapping_of(member, ensemble)
    nulls = nulls_around(rope, run.background, member.ambient.harmonics.order)
    record = Record(
        **{key: getattr(given, key) for key in _SHARED},
        verdict="",
        warnings=[],
        notes=[],
        event=given.event | {"realization": number},
        magnetogram=given.magnetogram.model_copy(update={"realization": number}),
        filament=_rope(member, given),
        strapping=StrappingRecord(
            apex_G=strapping.apex,
            mean_G=strapping.mean,
            used_G=rope.strapping_field,
            imbalance=strapping.imbalance,
            decay_index=strapping.decay_index,
        ),
        cme=_cme(rope, given.cme),
        **record_nulls(nulls, rope),
        ensemble=None,
        patch=given.patch,
    )
    placed = placed_in(given.magnetogram.realization)
    remarks = [replace(placed, text=f"{placed.text} So are the figures in the other remarks.")]
    remarks += [remark for remark in given.remarks if not remark.code.startswith(_NOT_SHARED)]
    record = with_verdict(record.with_remarks(remarks))
    return replace(run, record=record.model_copy(update={"checksum": seal(record, run.ambient)}))


def _rope(member: Member, given: Record) -> FilamentRecord:
    ambient, rope = member.ambient, member.filament
    correction = tdgen.cancelling_field(rope) if given.field.magnetogram_kept else None
    boundary = tdgen.boundary_change(ambient, rope, correction)
    feet = zip(rope.footpoints, tdgen.footpoint_fields(ambient, rope).tolist(), strict=True)
    return record_rope(
        rope,
        **given.filament.model_dump(include=_OF_THE_ARC | {"helicity_source", "helicity_evidence"}),
        current_A=rope.current,
        central_field_G=rope.central_field,
        footpoints=[Footpoint(**position_of(foot), radial_field_G=field) for foot, field in feet],
        boundary_flux_fraction=boundary.flux_fraction,
        boundary_peak_change_G=boundary.peak,
        poloidal_flux_Mx=rope.poloidal_flux,
        axial_flux_Mx=rope.axial_flux,
    )


def _cme(rope: Rope, given: CMERecord) -> CMERecord:
    cme, flux = tdgen.estimate_cme(rope), given.asked_reconnected_flux_Mx
    figures = {
        "energy_erg": cme.energy,
        "mass_g": given.mass_g and cme.mass,
        "integrated_mass_g": given.integrated_mass_g and cme.integrated_mass,
        "speed_km_s": cme.speed,
        "mass_ratio": cme.mass / given.asked_mass_g if given.asked_mass_g and cme.mass else None,
        "flux_ratio": flux and rope.poloidal_flux / flux,
    }
    return given.model_copy(update=figures)
