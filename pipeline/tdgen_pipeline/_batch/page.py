"""A summary's page, ``index.html``: one file that needs nothing from outside."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._events.event import Event, unit_of


@dataclass(frozen=True)
class Column:
    """A column of the page: its `key` in the summary, and the `form` of its numbers.

    `observed` is the key of the observation that stands beside it.
    """

    key: str
    label: str
    unit: str = ""
    form: str = ".3g"
    observed: str = ""


_VIEWS = {
    "Outcome": (
        Column("mismatch", "Mismatch", form=".2f"),
        Column("ready", "Ready"),
        Column("drive", "Drive"),
        Column("energy_erg", "Energy", "erg", ".2e"),
        Column("mass_g", "Rope's mass", "g", ".2e", "observed_mass_g"),
        Column("trial_outcome", "Trial"),
        Column("flight_outcome", "Flight"),
        Column("seen_speed_km_s", "CME's speed", "km/s", ".0f", "observed_speed_km_s"),
        Column("warning_codes", "Warnings"),
    ),
    "Geometry": (
        Column("shape", "Shape"),
        Column("longitude_deg", "Longitude", "°", ".2f"),
        Column("latitude_deg", "Latitude", "°", ".2f"),
        Column("axis_angle_deg", "Axis angle", "°", ".1f"),
        Column("apex_height_rsun", "Height", "R☉", ".3f"),
        Column("major_radius_rsun", "Major radius", "R☉", ".3f"),
        Column("minor_radius_rsun", "Minor radius", "R☉", ".3f"),
        Column("depth_rsun", "Depth", "R☉", ".3f"),
        Column("helicity", "Helicity", form="+d"),
        Column("helicity_source", "Helicity from"),
    ),
    "Field": (
        Column("current_A", "Current", "A", ".2e"),
        Column("poloidal_flux_Mx", "Poloidal flux", "Mx", ".2e", "observed_reconnected_flux_Mx"),
        Column("axial_flux_Mx", "Axial flux", "Mx", ".2e"),
        Column("twist_turns", "Twist", "turns", ".2f"),
        Column("strapping_G", "Strapping", "G"),
        Column("imbalance", "Imbalance", form=".2f"),
        Column("decay_index", "Decay index", form=".2f"),
        Column("nulls", "Nulls"),
        Column("nulls_below_filament", "Nulls below"),
    ),
    "Plasma": (
        Column("beta", "β"),
        Column("temperature_K", "Temperature", "K", ".2e"),
        Column("speed_km_s", "Bound on speed", "km/s", ".0f", "observed_speed_km_s"),
        Column("trial_peak_speed_km_s", "Trial's peak", "km/s", ".0f"),
    ),
    "Flight": (
        Column("flight_speed_km_s", "Radial speed", "km/s", ".0f"),
        Column("seen_mass_g", "CME's mass", "g", ".2e", "observed_mass_g"),
        Column("flight_kinetic_energy_erg", "Kinetic energy", "erg", ".2e"),
        Column("flight_longitude_deg", "CME's longitude", "°", ".1f", "observed_longitude_deg"),
        Column("flight_latitude_deg", "CME's latitude", "°", ".1f", "observed_latitude_deg"),
        Column("flight_width_deg", "Width", "°", ".0f", "observed_width_deg"),
        Column("flight_tilt_deg", "Tilt", "°", ".0f"),
        Column("flight_leading_north", "Leading field north", form="+d"),
    ),
    "Match": (
        Column("match_matched", "Matched"),
        Column("match_slope", "Slope", form=".1f"),
        Column("match_slower_drive", "Drive, 30% slower"),
        Column("match_faster_drive", "Drive, 30% faster"),
        Column("match_swmf_drive", "Drive on SWMF's grid"),
    ),
}
_SYMBOLS = {"degrees": "°", "Rsun": "R☉", "gauss": "G"}
_UNITS = {"longitude": "°", "latitude": "°", "center": "°", "footpoints": "°", "height": "R☉"}


def page_of(
    lines: list[dict[str, Any]], varied: Sequence[str], own: Sequence[str], sweep: bool, tally: str
) -> str:
    """Return the page of a summary's lines, whose `varied` options and `own` columns are named."""
    import jinja2

    first = [Column("rank", "Rank", form="d"), Column("status", "Status")]
    options = [_option(key, [line[key] for line in lines]) for key in varied]
    views: dict[str, Sequence[Column]] = {"": first + options}
    if sweep:  # Its options stand in every view.
        views |= {name: [c for c in part if c.key not in varied] for name, part in _VIEWS.items()}
    else:
        known = {column.key for part in _VIEWS.values() for column in part}
        views = {"": [*first, Column("time", "Time", "UT")], **_VIEWS}
        views["Options"] = [column for column in options if column.key not in known]
    views["Your columns"] = [Column(key, key) for key in own]
    columns = [
        (view, column)
        for view, part in views.items()
        for column in part
        if any(line[column.key] not in (None, "", []) for line in lines)
    ]
    # An observation that all the lines share stands once, in its column's heading.
    observed = {c.observed: {line[c.observed] for line in lines} for _, c in columns if c.observed}
    shared = {key: values.pop() for key, values in observed.items() if len(values) == 1}
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.filters |= {"shown": _shown, "is_number": _is_number}
    return templates.get_template("index.html.j2").render(
        events=sorted(lines, key=lambda line: line["rank"] or len(lines) + 1) if sweep else lines,
        columns=columns,
        views=[view for view in dict.fromkeys(view for view, _ in columns) if view],
        varied=varied,
        shared=shared,
        kind="sweep" if sweep else "batch",
        tally=tally,
    )


def _option(key: str, values: list[Any]) -> Column:
    unit = unit_of(key) if key in Event.model_fields else None
    name = unit.name if unit and unit.symbol else ""
    label = "Mass asked" if key == "cme_mass" else key.replace("_", " ").capitalize()
    drawn = any(isinstance(value, float) and float(f"{value:.4g}") != value for value in values)
    form = "+d" if key == "helicity" else "#.4g" if drawn else ".4g"
    return Column(key, label, _UNITS.get(key) or _SYMBOLS.get(name, name), form)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _shown(value: Any, column: Column) -> str:
    if _is_number(value):
        return re.sub(r"e\+?(-?)0?", r"e\1", format(value, column.form)).replace("-", "−")
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(value).replace("_", " ")
    if column.key == "time" and value:
        return value.replace("T", " ")[:16]
    return "" if value is None else str(value)
