"""How well each run of a summary matches what was observed of its CME."""

import math
from collections.abc import Iterator
from typing import Any

from .._events.event import Event
from .._events.locations import separation
from .._results.comparison import as_observed, speed_kind
from .._results.record import Record

# Two observers of one CME differ by about these factors, and by these degrees in its direction.
_FACTORS = {"speed": 1.15, "mass": 2.0, "width": 1.4, "flux": 2.0}
_DEGREES = 15.0


def observed_of(event: Event) -> dict[str, Any]:
    """Return the summary's columns of observations, for an event that has no run."""
    return {
        "observed_mass_g": event.cme_mass,
        "observed_speed_km_s": event.cme_speed,
        "observed_reconnected_flux_Mx": event.reconnected_flux,
    }


def observed_in(record: Record) -> dict[str, Any]:
    """Return all those columns for a run."""
    cme, day = record.cme, str(record.event.get("time"))[:10]
    longitude, latitude = cme.observed_direction_deg or (None, None)
    return {
        "observed_mass_g": cme.asked_mass_g,
        "observed_speed_km_s": cme.asked_speed_km_s,
        "observed_speed_kind": cme.asked_speed_km_s and speed_kind(cme, day),
        "observed_reconnected_flux_Mx": cme.asked_reconnected_flux_Mx,
        "observed_longitude_deg": longitude,
        "observed_latitude_deg": latitude,
        "observed_width_deg": cme.observed_width_deg,
    }


def as_seen(record: Record, observed: dict[str, Any]) -> dict[str, Any]:
    """Return a flight's speed, of the kind that was observed, and its mass in a coronagraph."""
    if not record.flight:
        return {}
    speed, mass = as_observed(record.flight, observed["observed_speed_kind"] or "radial")
    return {"seen_speed_km_s": speed, "seen_mass_g": mass}


def _errors(line: dict[str, Any]) -> Iterator[tuple[str, float]]:
    """Yield each thing that can be compared, and how far it is off in units of its error."""
    pairs = {
        "speed": (line["seen_speed_km_s"], line["observed_speed_km_s"]),
        "mass": (line["seen_mass_g"] or line["mass_g"], line["observed_mass_g"]),
        "flux": (line["poloidal_flux_Mx"], line["observed_reconnected_flux_Mx"]),
    }
    if line["flight_outcome"] == "escapes":
        pairs["width"] = line["flight_width_deg"], line["observed_width_deg"]
        flown, seen = (
            (line[f"{kind}_longitude_deg"], line[f"{kind}_latitude_deg"])
            for kind in ("flight", "observed")
        )
        if None not in (*flown, *seen):
            yield "direction", separation(flown, seen) / _DEGREES
    for name, (simulated, observed) in pairs.items():
        if simulated and observed and simulated > 0:
            yield name, math.log(simulated / observed) / math.log(_FACTORS[name])


def _standing(line: dict[str, Any]) -> int:
    """Return 0 for a CME that was seen to escape, 2 for a rope that stayed, and else 1."""
    verdicts = {"escapes": 0, "confined": 2, "erupts": 1, "holds": 2, "sinks": 2}
    return verdicts.get(line["flight_outcome"], verdicts.get(line["trial_outcome"], 1))


def ranked(lines: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Give their `mismatch` and their `rank` to the lines that have something to compare."""
    for line in lines:
        errors = dict(_errors(line))
        line["compared"] = list(errors)
        if errors:
            line["mismatch"] = math.hypot(*errors.values()) / math.sqrt(len(errors))
    compared = (line for line in lines if line["compared"])
    for rank, line in enumerate(sorted(compared, key=lambda e: (_standing(e), e["mismatch"])), 1):
        line["rank"] = rank
    return lines
