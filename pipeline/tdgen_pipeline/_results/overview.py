"""A run's main results in a few lines, for the terminal and for a notebook."""

from .record import Record, TrialRecord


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
        "CME": _cme(record),
        "Boundary": f"{'the magnetogram is kept: ' * record.field.magnetogram_kept}the rope adds "
        f"{rope.boundary_flux_fraction:.1%} to the unsigned surface flux around it",
        "SWMF": record.swmf.summary() if record.swmf else "",
        "Trial": trial_line(record.trial) if record.trial else "",
    }
    return {name: text for name, text in lines.items() if text}


def trial_line(trial: TrialRecord) -> str:
    """Return a trial's outcome, with its core's speed beside the paper's estimate."""
    bound, core = trial.estimated_speed_km_s, trial.core_height_rsun
    return (
        f"{trial.outcome}: its core goes from {core[0]:.3f} to {core[-1]:.3f} Rsun in "
        f"{trial.time_s[-1]:.0f} s, and rises at up to {max(0, *trial.core_speed_km_s):.0f} km/s"
        + (f" (the paper's upper bound is {bound:.0f})" if bound else "")
        + f", on {trial.cells_per_minor_radius:.1f} cells per minor radius"
    )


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


def _cme(record: Record) -> str:
    cme = record.cme
    mass = "" if cme.mass_g is None else f", {cme.mass_g:.2g} g{_share(cme.mass_ratio)}"
    speed = f", {cme.speed_km_s:.0f} km/s at most" if cme.speed_km_s else ""
    return f"{cme.energy_erg:.2g} erg{mass}{speed}"


def _share(ratio: float | None) -> str:
    return f" ({ratio:.2g} times the observed)" if ratio else ""
