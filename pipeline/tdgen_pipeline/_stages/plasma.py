"""A filament's plasma: as given, or solved for a mass or for the paper's bound on its speed."""

import math
from dataclasses import replace
from typing import TypeVar

import tdgen
from tdgen import Filament, Rope, TdgenError

from .._events.event import Event
from .._events.observations import mass_to_match
from .._results.ropes import PROFILES

DEFAULT_BETA, DEFAULT_TEMPERATURE = 0.1, 5e5
COOLEST, HOTTEST = 1e4, 1e7
# A mass is met by a β in the range of an active region's corona, and beyond it by the temperature.
_BETAS = 1e-3, 0.2

AnyRope = TypeVar("AnyRope", bound=Rope)


def with_plasma(filament: Filament, event: Event) -> Filament:
    """Return a filament with the profile, the drive and the plasma that an event asks for."""
    if event.drive == "match":  # It is where the flights start from.
        return with_mass(_as_given(filament, event), mass_to_match(event), event)
    return with_asked_mass(_with_bound(_as_given(filament, event), event), event)


def _as_given(filament: Filament, event: Event) -> Filament:
    return replace(
        filament,
        beta=DEFAULT_BETA if event.beta is None else event.beta,
        temperature=event.temperature or DEFAULT_TEMPERATURE,
        profile=PROFILES[event.current_profile],
        drive=filament.drive if isinstance(event.drive, str) else event.drive,
    )


def _with_bound(filament: Filament, event: Event) -> Filament:
    """Return the filament whose bound on its ejecta's mean speed is the event's speed, if any."""
    if event.cme_speed is None:
        return filament
    return tdgen.match_speed(
        filament, event.cme_speed, "beta" if event.temperature else "temperature"
    )


def solved_for(event: Event) -> set[str]:
    """Return which of beta and temperature follow from an event's speed, or else from its mass."""
    if event.cme_speed:
        return {"beta" if event.temperature else "temperature"}
    return {key for key in ("beta", "temperature") if event.cme_mass and not getattr(event, key)}


def with_asked_mass(rope: AnyRope, event: Event) -> AnyRope:
    """Return a rope with the event's mass, unless a speed has settled its plasma."""
    asked = None if event.cme_speed else event.cme_mass
    return with_mass(rope, asked, event) if asked else rope


def with_mass(rope: AnyRope, grams: float, event: Event) -> AnyRope:
    """Return a rope with a mass, by whichever of its β and its temperature an event leaves free."""
    if not _is_free(rope, event):
        return rope
    assert isinstance(rope, Filament)
    filament = replace(rope, temperature=event.temperature or DEFAULT_TEMPERATURE)
    least, most = (0, math.inf) if event.temperature else _BETAS
    beta = DEFAULT_BETA
    # The mass is so nearly proportional to β that each step gains most of a digit.
    for _ in range(0 if event.beta else 25):
        filament = replace(filament, beta=beta)
        beta = min(max(beta * grams / _mass(filament), least), most)
    if event.beta or beta in (least, most):
        return replace(filament, temperature=filament.temperature * _mass(filament) / grams)
    return filament


def mass_range(rope: Rope, event: Event) -> tuple[float, float]:
    """Return the least and the greatest grams that a physical plasma gives a rope at drive 1."""
    rope = rope.at_drive(1.0)
    if not _is_free(rope, event):
        return _mass(rope), _mass(rope)
    assert isinstance(rope, Filament)
    least, most = (
        _mass(replace(rope, beta=event.beta or beta, temperature=event.temperature or kelvin))
        for beta, kelvin in zip(_BETAS, (0.999 * HOTTEST, 1.001 * COOLEST), strict=True)
    )
    return least, most


def _is_free(rope: Rope, event: Event) -> bool:
    fixed = event.beta == 0 or (event.beta and event.temperature)
    return isinstance(rope, Filament) and not fixed


def _mass(rope: Rope) -> float:
    return tdgen.estimate_cme(rope).mass


def energy_asked(event: Event) -> float | None:
    """Return the energy in erg that gives the event's mass, if it has one."""
    if event.drive == "match" and event.cme_speed:
        return tdgen.ejection_energy(mass_to_match(event), event.cme_speed)
    if event.cme_mass is None:
        return None
    # The energy for each gram follows from the plasma. With no speed it depends a little on the
    # thickness too, so that of a typical filament stands in.
    typical = Filament(tdgen.Torus.from_kappa_prime(0.1), strapping_field=-1, helicity=1)
    cme = tdgen.estimate_cme(_with_bound(_as_given(typical, event), event))
    if not cme.mass:
        raise TdgenError("a filament with β = 0 has no mass, so it cannot match a CME's")
    return event.cme_mass * cme.energy / cme.mass
