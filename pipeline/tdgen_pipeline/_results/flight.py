"""A flight as it is stored: ``flight.json``, and beside it what only MHD could make again."""

import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import tdgen
from tdgen import TdgenError

from .._support.progress import log
from .._support.remarks import Remark, note, warning
from .frames import DAMAGED, FRAMES, Frame, unpack_frames
from .harmonics_file import start_time
from .record import FLIGHT_VERSION, FlightSummary, Record, Section, SkyRecord, read_section
from .run import Run
from .summary import with_verdict

if TYPE_CHECKING:
    from tdgen.flight import Cloud, Observer

FLIGHT, FLIGHT_JSON = "flight", "flight.json"
CLOUD = "clouds/{:03d}.npz"
ERUPTION, FILM = "eruption.gif", "running_difference.gif"
EARTH, LIMB = "earth", "limb"
_REMARKS = "flight_"


class Track(Section):
    """The front's height in one observer's plane of the sky."""

    time_s: list[float]
    height_rsun: list[float]


class FlightRecord(FlightSummary):
    """All of ``flight.json``: the record's `flight`, and its series."""

    time_s: list[float]
    front_rsun: list[float]
    """The radius of the front: the outermost compression, which may be a wave."""
    edge_rsun: list[float]
    """The greatest radius of the rope's own plasma."""
    sky_tracks: dict[str, Track] = {}  # noqa: RUF012
    """By observer, for those who see the CME."""
    checksum: str
    """Of the field, the rope, the settings and the physics that gave this flight."""

    def __repr__(self) -> str:
        return f"<FlightRecord: {self.reason}>"

    def summary(self) -> FlightSummary:
        """Return what a run's record holds of it."""
        return FlightSummary(**{key: getattr(self, key) for key in FlightSummary.model_fields})

    def text(self) -> str:
        """Return the content of its file."""
        return self.model_dump_json(indent=2) + "\n"


@dataclass(frozen=True)
class Flown:
    """A flight's `record`, and the `folder` of its files. Movies just `drawn` may lie elsewhere."""

    record: FlightRecord
    folder: Path
    drawn: Mapping[str, bytes] = field(default_factory=dict)

    @classmethod
    def open(cls, folder: Path) -> "Flown":
        """Open the flight in a folder."""
        path = folder / FLIGHT_JSON
        return cls(read_section(path, FlightRecord, "version", FLIGHT_VERSION), folder.absolute())

    @property
    def has_frames(self) -> bool:
        """Whether pictures can be drawn: it kept its frames, and no other flight took its place."""
        try:
            same = Flown.open(self.folder).record.checksum == self.record.checksum
        except (TdgenError, OSError):
            return False
        clouds = (CLOUD.format(number) for number in range(len(self.record.time_s)))
        return same and all((self.folder / name).is_file() for name in (FRAMES, *clouds))

    def frames(self) -> list[Frame]:
        """Return the field lines at some of its times."""
        return unpack_frames((self.folder / FRAMES).read_bytes())

    def clouds(self) -> "list[Cloud]":
        """Return the density at each of its times."""
        return [self.cloud(number) for number in range(len(self.record.time_s))]

    def cloud(self, number: int) -> "Cloud":
        """Return the density at one of its times."""
        path = self.folder / CLOUD.format(number)
        try:
            with np.load(path) as arrays:
                return tdgen.flight.Cloud.from_arrays(dict(arrays))
        except DAMAGED as error:
            advice = f"remove {self.folder}, and fly again"
            raise TdgenError(f"{path} cannot be read ({error}): {advice}") from None

    def movie(self, name: str) -> bytes | None:
        """Return a GIF by its name in the folder, if it has been drawn."""
        if name in self.drawn:
            return self.drawn[name]
        path = self.folder / name
        return path.read_bytes() if path.is_file() and self.has_frames else None

    def film(self, sky: SkyRecord) -> bytes | None:
        """Return an observer's running-difference film, if it has been drawn."""
        return self.movie(f"{sky_folder(sky)}/{FILM}")

    def save(self, folder: Path) -> None:
        """Write its record into a folder and, if it kept its frames, copy its files there."""
        folder.mkdir(parents=True, exist_ok=True)
        (folder / FLIGHT_JSON).write_text(self.record.text(), encoding="utf-8", newline="\n")
        patterns = [FRAMES, ERUPTION, "clouds/???.npz", "snapshots.pvd", "snapshots/???.vts"]
        for sky in self.record.white_light:
            patterns += [f"{sky_folder(sky)}/{name}" for name in (FILM, "*_???.fits")]
        for pattern in patterns if self.has_frames else ():
            for path in self.folder.glob(pattern):
                copy = folder / path.relative_to(self.folder)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)


def stored_flight(folder: Path, record: Record) -> Flown | None:
    """Return the flight in a run's folder. The run opens without it, as its record has the gist."""
    if not record.flight:
        return None
    try:
        flown = Flown.open(folder / FLIGHT)
    except (TdgenError, OSError) as error:
        log.warning(f"The flight's series and pictures are left out: {error}")
        return None
    if flown.record.summary() == record.flight:
        return flown
    log.warning(f"The flight's series and pictures are left out: {flown.folder} holds another")
    return None


def sky_folder(sky: SkyRecord) -> str:
    """Return where in a flight's folder an observer's frames are."""
    return "white_light/" + "".join(c if c.isalnum() or c == "-" else "_" for c in sky.observer)


def observer_of(sky: SkyRecord) -> "Observer":
    """Return the place of a recorded observer."""
    place = sky.observer_longitude_deg, sky.observer_latitude_deg, sky.observer_distance_rsun
    return tdgen.flight.Observer(*place)


def observer_title(sky: SkyRecord) -> str:
    """Name an observer, to follow "from"."""
    return {EARTH: "the Earth", LIMB: "90° to the east"}.get(sky.observer, sky.observer)


def flight_time(record: Record) -> datetime | None:
    """Return when a run's flight starts. The map of a whole rotation does not tell."""
    return start_time(record) if record.event.get("time") or record.magnetogram.time else None


def with_flight(run: Run, flown: Flown) -> Run:
    """Return the run with a flight, and with its remarks in the place of an earlier flight's."""
    flight = flown.record.summary()
    remarks = [remark for remark in run.record.remarks if not remark.code.startswith(_REMARKS)]
    record = run.record.with_remarks([*remarks, *about_the_flight(flight)])
    record = with_verdict(record.model_copy(update={"flight": flight}))
    return replace(run, record=record, _flight=flown)


def about_the_flight(flight: FlightSummary) -> Iterator[Remark]:
    """Yield what a user must know before trusting a flight's figures."""
    if flight.reached_side:
        yield warning(
            f"{_REMARKS}reached_side",
            "The CME reached a side of the flight's grid, so its width and mass are lower bounds, "
            "and its direction is less sure.",
        )
    if flight.cells < (usual := tdgen.flight.DEFAULT_CELLS):
        yield warning(
            f"{_REMARKS}coarse_grid",
            f"The flight's grid is coarse, with {flight.cells} cells along each edge and "
            f"{flight.cells_per_minor_radius:.1f} per minor radius. That slows a CME, and may hold "
            f"it down: the default is {usual}.",
        )
    if flight.start_time is None:
        yield note(
            f"{_REMARKS}no_date",
            "The run has no date, so the Earth's place is unknown. The flight is seen from the "
            "equator's plane 90° east of the rope, which puts the CME on the west limb, and its "
            "FITS frames have a nominal date. Give the run a --time for the Earth's view.",
        )
    for sky in flight.white_light:
        if flight.outcome == "escapes" and sky.speed_km_s is None:
            yield note(
                f"{_REMARKS}hidden",
                f"From {observer_title(sky)}, the CME has not come out from behind the occulter "
                f"when the flight ends, or is too faint to measure. A greater --to may show it.",
            )
