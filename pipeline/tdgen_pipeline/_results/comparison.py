"""A flight's CME beside the observed one, each figure measured as it was observed."""

from collections.abc import Iterator
from typing import NamedTuple

from .._events.locations import Location, separation
from .._events.observations import catalogue
from .._events.options import SpeedKind
from .._support.earth import signed, stonyhurst_longitude
from .record import CMERecord, FlightSummary, Record

_UNKNOWN = "–"
# A coronagraph finds all of a CME's mass only once the front is beyond this height in the sky.
_LEVELLED = 10.0


class Compared(NamedTuple):
    """A row of the table, as it is printed. `ratio` is the simulated over the observed figure."""

    name: str
    observed: str
    simulated: str
    difference: str
    ratio: float | None = None


def as_observed(flight: FlightSummary, kind: SpeedKind) -> tuple[float | None, float | None]:
    """Return a flight's speed of a kind, and the mass that the first coronagraph would find.

    The whole mass stands in for that of a CME which is still behind the occulter at the end.
    """
    if flight.outcome != "escapes":
        return None, None
    sky = next(iter(flight.white_light), None)
    speed = flight.speed_km_s if kind == "radial" else sky.speed_km_s if sky else None
    return speed, sky.mass_g if sky and sky.mass_g and sky.mass_g > 0 else flight.mass_g


def speed_kind(cme: CMERecord, day: str) -> SpeedKind:
    """Return the kind of an observed speed. Earlier releases did not record the catalogue's."""
    listed = {(f"{entry.start:%Y-%m-%d}", entry.event.cme_speed) for entry in catalogue()}
    return cme.asked_speed_kind or ("sky" if (day, cme.asked_speed_km_s) in listed else "radial")


def comparison(record: Record, observed: CMERecord | None = None) -> list[Compared]:
    """Return the table of observed against simulated, which is empty if there is no flight.

    Its rows begin with the speed and the mass. `observed` takes the place of the record's own.
    """
    if not (flight := record.flight):
        return []
    cme = observed or record.cme
    kind = speed_kind(cme, str(record.event.get("time"))[:10])
    speed, mass = as_observed(flight, kind)
    sought = cme.asked_mass_g or (record.match.sought_mass_g if record.match else None)
    masses = _figures("Mass, as a coronagraph finds it", sought, mass, "{:.2g} g")
    if sought and not cme.asked_mass_g:
        masses = masses._replace(observed=f"none; {sought:.2g} g is typical")
    height = next((sky.mass_height_rsun for sky in flight.white_light), None)
    if mass and height and height < _LEVELLED:
        masses = masses._replace(simulated=f"{masses.simulated} by {height:.0f} Rsun, and growing")
    energies = _energy(cme.asked_speed_km_s, cme.asked_mass_g), _energy(speed, mass)
    fluxes = cme.asked_reconnected_flux_Mx, record.filament.poloidal_flux_Mx
    name = "Speed, in the plane of the sky" if kind == "sky" else "Speed, radial"
    speeds = _figures(name, cme.asked_speed_km_s, speed, "{:.0f} km/s")
    return [
        speeds if speed else speeds._replace(simulated=_why_not(flight)),
        masses,
        _figures("Kinetic energy, from those two", *energies, "{:.2g} erg"),
        *_angles(cme, flight),
        _figures("Reconnected flux; the rope's poloidal", *fluxes, "{:.2g} Mx"),
    ]


def _why_not(flight: FlightSummary) -> str:
    return "behind the occulter" if flight.outcome == "escapes" else f"none: {flight.outcome}"


def _energy(speed: float | None, mass: float | None) -> float | None:
    return mass * (1e5 * speed) ** 2 / 2 if speed and mass else None


def _figures(name: str, observed: float | None, simulated: float | None, style: str) -> Compared:
    texts = (style.format(value) if value else _UNKNOWN for value in (observed, simulated))
    if not (observed and simulated):
        return Compared(name, next(texts), next(texts), "")
    ratio = simulated / observed
    difference = f"{ratio - 1:+.0%}" if 0.5 < ratio < 2 else f"× {ratio:.2g}"
    return Compared(name, next(texts), next(texts), difference, ratio)


def _angles(cme: CMERecord, flight: FlightSummary) -> Iterator[Compared]:
    escapes, time = flight.outcome == "escapes", flight.start_time
    observed, simulated = cme.observed_direction_deg, None
    if escapes and flight.longitude_deg is not None and flight.latitude_deg is not None:
        simulated = flight.longitude_deg, flight.latitude_deg

    def typed(place: tuple[float, float] | None) -> str:
        if place and time:
            west = stonyhurst_longitude(place[0], time)
            return str(Location(round(west), round(place[1]), "stonyhurst"))
        return "{:.0f},{:.0f}".format(*place) if place else _UNKNOWN

    apart = f"{separation(observed, simulated):.0f}°" if observed and simulated else ""
    name = f"Direction, {'Stonyhurst' if time else 'Carrington'}"
    yield Compared(name, typed(observed), typed(simulated), apart)
    yield _degrees("Width", cme.observed_width_deg, flight.width_deg if escapes else None)
    if (track := cme.track) and (sky := next(iter(flight.white_light), None)):
        if track.position_angle_deg is not None:
            yield _degrees("Position angle", track.position_angle_deg, sky.measured_angle_deg, True)
        if track.sky_width_deg:
            yield _degrees("Width in the sky", track.sky_width_deg, sky.width_deg)


def _degrees(
    name: str, observed: float | None, simulated: float | None, turns: bool = False
) -> Compared:
    first, second = (_UNKNOWN if each is None else f"{each:.0f}°" for each in (observed, simulated))
    if observed is None or simulated is None:
        return Compared(name, first, second, "")
    difference = signed(simulated - observed) if turns else simulated - observed
    return Compared(name, first, second, f"{difference:+.0f}°")
