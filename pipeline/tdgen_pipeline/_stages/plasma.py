"""From an arc to the filament on it, with the plasma that matches the CME."""

from dataclasses import replace

import tdgen
from tdgen import Candidate, Filament

from .._events.event import Event
from .._results.profiles import PROFILES
from .arguments import expect

DEFAULT_BETA, DEFAULT_TEMPERATURE = 0.1, 5e5


def build_filament(candidate: Candidate, event: Event) -> Filament:
    """Return a `candidate`'s filament with the drive and the plasma that an `event` asks for.

    If the event has a CME speed, the temperature or β is solved for it.
    """
    expect(candidate, Candidate, "take a placement's `chosen`, or call tdgen.assess_arc")
    return _with_plasma(candidate.filament, event)


def _with_plasma(filament: Filament, event: Event) -> Filament:
    filament = replace(
        filament,
        beta=DEFAULT_BETA if event.beta is None else event.beta,
        temperature=event.temperature or DEFAULT_TEMPERATURE,
        profile=PROFILES[event.current_profile],
        drive=filament.drive if event.drive == "auto" else event.drive,
    )
    if event.cme_speed is None:
        return filament
    return tdgen.match_speed(
        filament, event.cme_speed, "beta" if event.temperature else "temperature"
    )


def energy_asked(event: Event) -> float | None:
    """Return the energy in erg that gives the event's mass, if it has one."""
    if event.cme_mass is None:
        return None
    # The energy for each gram follows from the plasma. With no speed it depends a little on the
    # thickness too, so that of a typical filament stands in.
    typical = Filament(tdgen.Torus.from_kappa_prime(0.1), strapping_field=-1, helicity=1)
    cme = tdgen.estimate_cme(_with_plasma(typical, event))
    if not cme.mass:
        raise tdgen.TdgenError("a filament with β = 0 has no mass, so it cannot match a CME's")
    return event.cme_mass * cme.energy / cme.mass
