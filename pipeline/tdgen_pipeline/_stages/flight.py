"""A rope's flight, from its start or its checkpoint to its record, and then its pictures.

A flight works in a folder of its own, laid out as ``flight/`` will be. That folder is named by the
checksum of all that decides the flight, so whatever lies in it belongs to this flight.
"""

import hashlib
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import tdgen
from tdgen import Field, PotentialField, Rope, TdgenError

from .._events.locations import parse_location
from .._results.flight import (
    CLOUD,
    EARTH,
    ERUPTION,
    FILM,
    FLIGHT_JSON,
    LIMB,
    FlightRecord,
    Flown,
    Track,
    observer_of,
    observer_title,
    sky_folder,
)
from .._results.frames import DAMAGED, FRAMES, pack_frames
from .._results.record import FlightSettings, SkyRecord
from .._results.run import Run
from .._support.drafts import alone_in, replacing
from .._support.earth import earth_distance, stonyhurst_longitude, sub_earth
from .._support.progress import log, showing_progress
from .._support.remarks import describe
from .._support.web import cache_folder

if TYPE_CHECKING:
    from tdgen.flight import Flight, Moment, Observer, Result, SettledCorona, Wind

    from .recording import Recording

_CHECKPOINT = "checkpoint.npz"
# Between two checkpoints pass this many times as long as it took to save the last.
_WORK_PER_SAVE = 30
_PER_CM3 = 1e6  # In m⁻³.
# A film has at most so many images after the first.
_IMAGES = 16


def settings_of(flight: "Flight", settle: bool) -> FlightSettings:
    """Return the record of a flight's arguments, which it has checked."""
    wind = flight.wind or tdgen.flight.Wind()
    return FlightSettings(
        to_rsun=flight.to,
        cells=None if flight.cells is None else flight.shape[0],
        seconds=flight.seconds,
        settle=settle,
        cancel=bool(flight.cancel),
        wind_density_cm3=wind.density / _PER_CM3,
        wind_temperature_K=wind.temperature,
        wind_gamma=wind.gamma,
    )


def fly(
    ambient: PotentialField,
    background: Field,
    rope: Rope,
    settings: FlightSettings,
    work: Path,
    *,
    time: datetime | None = None,
    observers: Iterable[Any] = (),
    views: bool = False,
    earlier: Flown | None = None,
) -> Flown:
    """Fly a rope in a folder under `work`, and measure it in white light.

    What an earlier call finished or saved there is not done again, and neither is the `earlier`
    flight if it is this one. The wind settles in the `ambient` field. `time` is the start in UTC,
    which places the Earth. With `views`, the field lines and the states for ParaView are kept.
    """
    density = _PER_CM3 * settings.wind_density_cm3
    wind = tdgen.flight.Wind(density, settings.wind_temperature_K, settings.wind_gamma)
    flight = tdgen.flight.Flight(
        background, rope, to=settings.to_rsun, cells=settings.cells, seconds=settings.seconds,
        wind=wind, cancel=settings.cancel, order=settings.order,
    )  # fmt: skip
    places = _places(rope, time, observers)
    around = rope.tube_points(np.linspace(0.1, 0.9, 9), rope.minor_radius * np.c_[[0.5, 2.0]])
    checksum = _checksum(
        ambient, background(around), rope(around), rope.density(around), rope.pressure(around),
        str([settings.model_dump(exclude={"cells"}), flight.shape, time, views]),
    )  # fmt: skip
    if earlier and earlier.record.checksum == checksum and earlier.has_frames:
        log.info("This flight has been made, so only its white light is renewed")
        return _observed(replace(earlier, drawn={}), places)
    flight.check_memory()
    with alone_in(folder := work / checksum, "fly"):
        if (folder / FLIGHT_JSON).exists():
            flown = Flown.open(folder)
        else:
            if settings.settle:
                flight = replace(flight, corona=settled_corona(ambient, wind))
            result = _evolve(flight, folder, views)
            flown = Flown(_record(result, settings, time, checksum), folder.absolute())
            _write(folder / FLIGHT_JSON, flown.record.text().encode())
            (folder / _CHECKPOINT).unlink(missing_ok=True)
        flown = _observed(flown, places)
        _write(folder / FLIGHT_JSON, flown.record.text().encode())
    return flown


def settled_corona(ambient: PotentialField, wind: "Wind") -> "SettledCorona":
    """Return the wind that has settled in a map's field, from the cache if it is there."""
    from filelock import FileLock

    name = _checksum(ambient, [wind.density, wind.temperature, wind.gamma])
    path = cache_folder() / "coronae" / f"{name}.npz"
    with ExitStack() as stack:
        with suppress(OSError):  # Flights that start together wait for the first to settle it.
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock")))
        with suppress(*DAMAGED), np.load(path) as arrays:
            corona = tdgen.flight.SettledCorona.from_arrays(dict(arrays))
            log.info("Taking the settled wind from the cache")
            return corona
        with showing_progress("Settling the wind") as show:
            corona = tdgen.flight.settle(ambient, wind, show)
        try:
            _save(path, corona.to_arrays())
        except OSError as error:
            log.warning(
                f"The settled wind cannot be kept for the next flight ({describe(error)}). "
                f"Set TDGEN_CACHE to a folder that can keep it."
            )
    return corona


def _checksum(ambient: PotentialField, *parts: Any) -> str:
    """Return the checksum of a map's field, of arrays and texts, and of the physics' own code."""
    digest = hashlib.sha256(_physics())
    for part in (ambient.harmonics.g, ambient.harmonics.h, ambient.source_surface, *parts):
        digest.update(part.encode() if isinstance(part, str) else np.array(part, "<f4").tobytes())
    return digest.hexdigest()[:16]


@cache
def _physics() -> bytes:
    sources = sorted(Path(str(files(tdgen))).rglob("*.py"))
    return b"".join([tdgen.__version__.encode(), *map(Path.read_bytes, sources)])


def _evolve(flight: "Flight", folder: Path, views: bool) -> "Result":
    """Follow a flight to its end, from its checkpoint if it has one."""
    recording = _recording(flight.rope, folder) if views else None
    due = 0.0
    with showing_progress("Flying on {}×{}×{} cells".format(*flight.shape)) as show:
        for moment in _moments(flight, folder / _CHECKPOINT, recording):
            samples = moment.result.samples
            _save(folder / CLOUD.format(len(samples) - 1), moment.snapshot().cloud.to_arrays())
            if recording:
                recording.add(moment)
            if moment.progress < 1 and (started := time.monotonic()) >= due:
                kept = recording.to_arrays() if recording else {}
                named = {f"recording_{key}": value for key, value in kept.items()}
                _save(folder / _CHECKPOINT, {**moment.to_arrays(), **named})
                due = started + _WORK_PER_SAVE * (time.monotonic() - started)
            show(moment.progress, f"{samples[-1].time:.0f} s, front at r = {samples[-1].front:.2f}")
    if recording:
        _write(folder / FRAMES, pack_frames(recording.frames))
    return moment.result


def _recording(rope: Rope, folder: Path) -> "Recording":
    from .._views.snapshots import Series
    from .recording import Recording

    return Recording(rope, Series(folder))


def _moments(flight: "Flight", path: Path, recording: "Recording | None") -> "Iterator[Moment]":
    """Return a flight's moments from its checkpoint on, and take its recording back to there."""
    try:
        with np.load(path) as stored:
            arrays = dict(stored)
    except DAMAGED:
        if path.exists():
            log.warning(f"{path} is damaged, so the flight starts again")
        return flight.evolve()
    log.warning("Resuming the flight from where it was stopped")
    kept = {
        key.removeprefix("recording_"): arrays.pop(key)
        for key in list(arrays)
        if key.startswith("recording_")
    }
    if recording:
        recording.resume(kept)
    return flight.evolve(arrays)


def _save(path: Path, arrays: Mapping[str, Any]) -> None:
    with replacing(path) as draft:
        np.savez(draft, **arrays)


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def _record(
    result: "Result", settings: FlightSettings, start: datetime | None, checksum: str
) -> FlightRecord:
    return FlightRecord(
        outcome=result.outcome,
        reason=result.reason,
        speed_km_s=result.speed,
        mass_g=result.mass,
        kinetic_energy_erg=result.kinetic_energy,
        longitude_deg=result.longitude,
        latitude_deg=result.latitude,
        stonyhurst_longitude_deg=stonyhurst_longitude(result.longitude, start) if start else None,
        stonyhurst_latitude_deg=result.latitude if start else None,
        width_deg=result.width,
        tilt_deg=result.tilt,
        leading_north=1 if result.leading_north > 0 else -1,
        reached_side=result.reached_side,
        cancelled_at_onset=result.cancelled_at_onset,
        cells=result.shape[0],
        cells_per_minor_radius=result.cells_per_minor_radius,
        start_time=start,
        settings=settings,
        time_s=[sample.time for sample in result.samples],
        front_rsun=[sample.front for sample in result.samples],
        edge_rsun=[sample.edge for sample in result.samples],
        checksum=checksum,
    )


def _places(rope: Rope, start: datetime | None, given: Iterable[Any]) -> "dict[str, Observer]":
    """Return the observers by their names: the Earth or its stand-in, and then those given."""
    observer = tdgen.flight.Observer
    if start:
        earth = sub_earth(start)
        places = {EARTH: observer(earth.longitude, earth.latitude, earth_distance(start))}
    else:
        places = {LIMB: observer((rope.arc.longitude - 90) % 360, 0)}
    for place in given:
        if isinstance(place, observer):
            places[f"{place.longitude:g},{place.latitude:g},{place.distance:g}"] = place
            continue
        try:
            location = parse_location(place)
            places[str(location)] = observer(*location.to_carrington(start))
        except TdgenError as error:
            raise TdgenError(f"observer: {error}") from None
    return places


def _observed(flown: Flown, places: "Mapping[str, Observer]") -> Flown:
    """Return a flight as these observers measure it. A wave alone is not measured."""
    if [sky.observer for sky in flown.record.white_light] == list(places):
        return flown
    log.info("Measuring the white light")
    clouds = flown.clouds() if flown.record.outcome == "escapes" else []
    skies, tracks = [], {}
    for name, place in places.items():
        measures: dict[str, Any] = {}
        if seen := tdgen.flight.measure_in_sky(clouds, place):
            tracks[name] = Track(time_s=list(seen.times), height_rsun=list(seen.heights))
            measures = {
                "speed_km_s": seen.speed,
                "measured_angle_deg": seen.measured_angle,
                "position_angle_deg": seen.position_angle,
                "width_deg": seen.width,
                "mass_g": seen.mass,
                "mass_height_rsun": seen.mass_height,
                "kinetic_energy_erg": seen.kinetic_energy,
            }
        skies.append(
            SkyRecord(
                observer=name,
                observer_longitude_deg=place.longitude,
                observer_latitude_deg=place.latitude,
                observer_distance_rsun=place.distance,
                **measures,
            )
        )
    record = flown.record.model_copy(update={"white_light": tuple(skies), "sky_tracks": tracks})
    return replace(flown, record=record)


def write_flight_pictures(run: Run, folder: Path) -> Run:
    """Draw into a folder the movies and FITS frames that a run's flight lacks, with no MHD.

    Returns the run with those movies, for its report.
    """
    if not ((flown := run._flight) and flown.has_frames):
        return run
    from .._results.flight_fits import write_frames
    from .._views.flight import eruption_movie, running_difference

    flight, drawn, clouds = flown.record, dict(flown.drawn), cache(flown.clouds)
    if not flown.movie(ERUPTION):
        log.info("Drawing the eruption")
        drawn[ERUPTION] = eruption_movie(run, flight, flown.frames(), clouds())
    for sky in flight.white_light:
        if not flown.film(sky):
            log.info("Drawing the white light from %s", observer_title(sky))
            shown = [clouds()[number] for number in _filmed(flight, sky)]
            images = list(tdgen.flight.sky_images(shown, observer_of(sky)))
            write_frames(images, flight, sky, folder / sky_folder(sky))
            drawn[f"{sky_folder(sky)}/{FILM}"] = running_difference(run, flight, sky, images)
    for name, movie in drawn.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(movie)
    return replace(run, _flight=replace(flown, drawn=drawn))


def _filmed(flight: FlightRecord, sky: SkyRecord) -> list[int]:
    """Return the first moment, and others at a nearly even cadence from the CME's appearance on."""
    times, track = np.array(flight.time_s), flight.sky_tracks.get(sky.observer)
    start = times[times < track.time_s[0]].max(initial=0) if track else 0
    wanted = np.linspace(start, times[-1], _IMAGES)
    return sorted({0, *np.abs(times - wanted[:, None]).argmin(axis=1).tolist()})
