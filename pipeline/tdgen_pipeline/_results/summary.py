"""A record in words: its verdict, and its main results in a few lines."""

from collections.abc import Iterator

from tdgen import CORONAL_RADIUS, Readiness

from .._support.remarks import Remark, note, warning
from .record import FlightSummary, MatchRecord, Record, SkyRecord, TrialRecord

_OUTCOMES = {
    "erupts": "it erupts",
    "holds": "it holds, and does not erupt",
    "sinks": "it sinks, and does not erupt",
    "undecided": "its fate is still undecided",
}
_SURE = {"clear": "clear", "fair": "fairly sure", "poor": "doubtful"}


def with_verdict(record: Record) -> Record:
    """Return the record with the verdict that follows from it."""
    steps = _geometry, _place, _eruption
    return record.model_copy(update={"verdict": " ".join(step(record) for step in steps)})


def with_trial(record: Record, trial: TrialRecord) -> Record:
    """Return the record with a trial, and with the remarks and the verdict that follow from it."""
    outdated = [remark.text for remark in _about_the_search(record.trial)]
    remarks = [remark for remark in record.remarks if remark.text not in outdated]
    record = record.with_remarks([*remarks, *_about_the_search(trial)])
    return with_verdict(record.model_copy(update={"trial": trial}))


def _about_the_search(trial: TrialRecord | None) -> Iterator[Remark]:
    if trial and trial.least_drive:
        yield note(
            "least_drive",
            f"The least drive that erupts in the trial is {trial.least_drive:g}. A margin of "
            f"{trial.drive - trial.least_drive:.1f} is added for other grids and coronae.",
        )
    elif trial and none_erupted(trial):
        yield warning(
            "no_eruption",
            f"No drive up to {trial.drive:g} erupts in the trial, and the files hold that last "
            f"one. Try a higher rope (--min-height), another --candidate, or --shape curved.",
        )


def none_erupted(trial: TrialRecord) -> bool:
    """Tell whether a search failed, and no trial since has shown otherwise."""
    return bool(trial.trials) and all(each.outcome != "erupts" for each in (trial, *trial.trials))


def _geometry(record: Record) -> str:
    strapping, placement = record.strapping, record.placement
    balanced = Readiness(
        distance=placement.distance_deg,
        imbalance=strapping.imbalance,
        decay_index=strapping.decay_index,
        height=record.filament.apex_height_rsun,
        scale=placement.scale,
    ).balanced
    start = f"{'Balanced' if balanced else 'Poorly balanced'} (imbalance {strapping.imbalance:.2f})"
    figures = (
        f"decay index {strapping.decay_index:.2f}, "
        f"apex {record.filament.apex_height_rsun:.2f} Rsun high"
    )
    if placement.misses:
        misses = "; ".join(placement.misses)
        return f"{start}, with {_nulls(record)}. Not ready: {misses}."
    ready = f" and ready ({figures})" if placement.ready else ""  # Version 1 did not judge it.
    return f"{start}{ready}, with {_nulls(record)}."


def _place(record: Record) -> str:
    match, flare = record.placement.match, record.flare
    figures = match and (
        f"{match.distance_deg:.1f}° from its middle, turned by {match.angle_deg:.0f}°, and "
        f"{match.length_ratio:.1f} times as long"
    )
    if record.placement.scale == "region":
        against = f": against the site in the image, it is {figures}" if figures else ""
        return f"It stands for the region, and need not lie on the flare's own line{against}."
    if not match:
        return "The map has no inversion line there to compare it with."
    site = "the strongest inversion line at the source, which no image confirms as the flare's"
    if flare:
        site = f"the flare's site in the image, which is {_SURE[flare.confidence]}"
    return f"It lies {'on' if match.on_site else 'off'} {site}: {figures}."


def _nulls(record: Record) -> str:
    if any(line.below_filament for line in record.null_lines):
        return "a null line below the filament"
    radii = [null.radius_rsun for null in record.nulls if null.below_filament]
    nulls = {0: "no null", 1: "1 null"}.get(len(radii), f"{len(radii)} nulls")
    shallow = sum(radius < CORONAL_RADIUS for radius in radii)
    count = "all" if shallow == len(radii) else shallow
    aside = f" ({count} under r = {CORONAL_RADIUS})" if shallow else ""
    return f"{nulls} below the filament{aside}"


def _eruption(record: Record) -> str:
    drive = record.filament.drive
    if record.match or (record.flight and record.flight.outcome != "undecided"):
        return _flown(record)
    if record.trial:
        return _seen(record.trial)
    if drive <= 1:
        return (
            f"At drive {drive:g} such a rope is not expected to erupt by itself: "
            f"--drive auto looks for a current at which it does."
        )
    return f"Whether it erupts at drive {drive:g} is untried: `tdgen trial` shows it."


def _flown(record: Record) -> str:
    drive, match, flight = record.filament.drive, record.match, record.flight
    if match:
        kind = "observed" if record.cme.asked_mass_g else "typical"
        target = f"the observed speed and the {kind} mass".replace("the observed mass", "mass")
        if match.matched:
            return f"At drive {drive:g}, its CME has {target} in the flight."
        return f"No flight gave its CME {target}: drive {drive:g} came nearest."
    assert flight
    fate = "it is confined"
    if flight.speed_km_s:
        fate = f"it escapes, and its front flies at {flight.speed_km_s:.0f} km/s"
    how = ", with flux cancellation" * flight.settings.cancel
    return f"In the flight at drive {drive:g}{how}, {fate}."


def _seen(trial: TrialRecord) -> str:
    if none_erupted(trial):
        return f"No drive up to {trial.drive:g} made it erupt in the MHD trial."
    least, outcome = trial.least_drive, _OUTCOMES[trial.outcome]
    if trial.cancel:
        return f"In the MHD trial at drive {trial.drive:g}, with flux cancellation, {outcome}."
    if least and trial.outcome != "erupts":
        return (
            f"In the last MHD trial, at drive {trial.drive:g}, {outcome}, although it erupted "
            f"from {least:g} on the grid and in the time of the search."
        )
    aside = f" (the least that erupts is {least:g})" if least else ""
    return f"In the MHD trial at drive {trial.drive:g}{aside}, {outcome}."


def overview(record: Record) -> dict[str, str]:
    """Return a line of text for each topic that the run has."""
    rope, strapping = record.filament, record.strapping
    lines = {
        "Map": _map(record),
        "Flare": record.flare.summary() if record.flare else "",
        "Rope": f"centre {rope.longitude_deg:.2f},{rope.latitude_deg:.2f}, axis angle "
        f"{rope.axis_angle_deg:.1f}, apex {rope.apex_height_rsun:.3f} Rsun high",
        "Shape": f"{rope.shape}, major radius {rope.major_radius_rsun:.3f}, minor radius "
        f"{rope.minor_radius_rsun:.3f}, depth {rope.depth_rsun:.3f} Rsun; "
        f"twist {rope.twist_turns:.2f} turns",
        "Helicity": ", from ".join(filter(None, [f"{rope.helicity:+d}", rope.helicity_evidence])),
        "Strapping": f"{strapping.used_G:.2f} G (apex {strapping.apex_G:.2f}, mean "
        f"{strapping.mean_G:.2f}); current {rope.current_A:.3g} A at drive {rope.drive:g}",
        "Flux": _flux(record),
        "Plasma": _plasma(record),
        "Ejecta": _ejecta(record),
        "Boundary": f"{'the magnetogram is kept: ' * record.field.magnetogram_kept}the rope adds "
        f"{rope.boundary_flux_fraction:.1%} to the unsigned surface flux around it",
        "SWMF": record.swmf.summary() if record.swmf else "",
        "Trial": trial_line(record.trial) if record.trial else "",
        "Flight": flight_line(record.flight) if record.flight else "",
        "Match": _firmness(record.match) if record.match else "",
    }
    return {name: text for name, text in lines.items() if text}


def trial_line(trial: TrialRecord) -> str:
    """Return a trial's outcome, with the rise of its core."""
    core = trial.core_height_rsun
    return (
        f"{trial.outcome}: its core goes from {core[0]:.3f} to {core[-1]:.3f} Rsun in "
        f"{trial.time_s[-1]:.0f} s, and rises at up to {max(0, *trial.core_speed_km_s):.0f} km/s"
        f", on {trial.cells_per_minor_radius:.1f} cells per minor radius"
        + _onset(trial.cancelled_at_onset)
    )


def flight_line(flight: FlightSummary) -> str:
    """Return a flight's outcome, with the CME's speed, mass and energy, and the resolution."""
    cme = ""
    if flight.speed_km_s is not None:
        cme = (
            f": the front flies at {flight.speed_km_s:.0f} km/s, with {flight.mass_g:.2g} g and "
            f"{flight.kinetic_energy_erg:.2g} erg"
        )
    return (
        f"{flight.outcome}{cme}, on {flight.cells}³ cells with {flight.cells_per_minor_radius:.1f} "
        f"per minor radius{_onset(flight.cancelled_at_onset)}"
    )


def sky_line(sky: SkyRecord) -> str:
    """Return what one observer measures of a CME."""
    if sky.speed_km_s is None:
        return "no CME is seen"
    extent = "a halo"
    if sky.position_angle_deg is not None:
        extent = f"{sky.width_deg:.0f}° wide around {sky.position_angle_deg:.0f}°"
    return (
        f"{sky.speed_km_s:.0f} km/s at position angle {sky.measured_angle_deg:.0f}°; {extent}; "
        f"{sky.mass_g:.2g} g with the front at {sky.mass_height_rsun:.1f} Rsun"
    )


def _firmness(match: MatchRecord) -> str:
    slope, slower, faster, swmf = (
        "unknown" if value is None else f"{value:g}"
        for value in (match.slope, match.slower_drive, match.faster_drive, match.swmf_drive)
    )
    return (
        f"d ln speed / d ln drive is {slope}; the drive is {slower} for 30% less speed, {faster} "
        f"for 30% more, and {swmf} on a grid as coarse as SWMF's; {len(match.flights)} flights"
    )


def _onset(share: float | None) -> str:
    return "" if share is None else f"; {share:.0%} of the flux had cancelled at the onset"


def _map(record: Record) -> str:
    source, field = record.magnetogram, record.field
    kind = f"synthetic, as {source.kind}" if source.synthetic else source.kind
    when = f", {source.time:%Y-%m-%d %H:%M} UT" if source.time else ""
    weak = "not intensified"
    if field.intensify_factor is not None:
        weak = f"intensified (factor {field.intensify_factor:g}, {field.intensify_offset_G:g} G)"
    if record.patch:
        when += f", with a SHARP's patch of up to {record.patch.peak_G:.0f} G"
    return f"{kind}{when}, order {field.order}, weak field {weak}"


def _plasma(record: Record) -> str:
    rope = record.filament
    if rope.beta is None or rope.temperature_K is None:
        return "" if record.cme.mass_g else "none: the rope is force-free"
    return f"beta {rope.beta:.3g}, temperature {rope.temperature_K:.3g} K"


def _flux(record: Record) -> str:
    rope = record.filament
    if rope.poloidal_flux_Mx is None:
        return ""
    return (
        f"poloidal {rope.poloidal_flux_Mx:.2g} Mx{_share(record.cme.flux_ratio)}, "
        f"axial {rope.axial_flux_Mx:.2g} Mx"
    )


def _ejecta(record: Record) -> str:
    cme = record.cme
    ratio = None if record.match else cme.mass_ratio  # A match compares what a coronagraph finds.
    mass = "" if cme.mass_g is None else f", {cme.mass_g:.2g} g{_share(ratio)}"
    speed = ""
    if cme.speed_km_s:
        speed = f"; the paper's bound on their mean speed is {cme.speed_km_s:.0f} km/s"
    return f"{cme.energy_erg:.2g} erg of free energy{mass}{speed}"


def _share(ratio: float | None) -> str:
    return f" ({ratio:.2g} times the observed)" if ratio else ""
