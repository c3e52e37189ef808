"""What is edited: an event's field and flare, the rope to start from, and the run's folder."""

import math
import shlex
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, cast

import numpy as np

import tdgen
from tdgen import GeometryError, PlacementError, Site, StrappingError

from .._events.event import Event
from .._events.event_file import read_event
from .._images import Image, read_image
from .._images.cutout import Cutout
from .._maps import Magnetogram, read_magnetogram
from .._results.folder import EVENT, HARMONICS, open_run
from .._results.run import Run
from .._stages.ambient import about_the_map, map_options, source_of, time_of
from .._stages.by_hand import PLACE, SETTINGS, Design, Setting, design_of
from .._stages.chain import set_up
from .._stages.helicity import choose_helicity
from .._stages.insertion import insert_rope
from .._stages.observations import Observations, observe
from .._stages.placement import USUAL_DRIVE, choose_placement
from .._stages.writing import write_run
from .._support.drafts import replacing
from .._support.publishing import checksum
from .._support.remarks import EXPECTED, Remark, describe, note, warning

# The flare's image is shown to this many degrees from its site.
_IMAGE_REACH = 12
_Flare = tuple[Image | Path, datetime | None] | Cutout | None


@dataclass(frozen=True, eq=False)
class Subject:
    """A `setting`, whose run goes into `folder`.

    Attributes
    ----------
    start
        The first rope, or None if none was found, for the reason that `problem` gives.
    is_saved
        Whether that is the rope of the run in the folder.
    remarks
        What there is to say whatever the rope.
    flare
        The flare's image file and the time to which it is rotated, or a run's own cut-out.
    images
        The files of the flare's and the CME's images, which the setting's event leaves out.
    copies
        The inputs that saving must write, by their paths.
    """

    setting: Setting
    folder: Path
    start: Design | None
    pictures: bool = True
    is_saved: bool = False
    problem: str = ""
    remarks: tuple[Remark, ...] = ()
    flare: _Flare = None
    images: tuple[Path, ...] = ()
    copies: Mapping[Path, bytes] = field(default_factory=dict)

    @property
    def time(self) -> datetime | None:
        """The event's time or, for want of it, the map's. None if neither has one."""
        return time_of(self.setting.event, self.setting.magnetogram)

    @property
    def source(self) -> tuple[float, float] | None:
        """The Carrington longitude and latitude of the flare's site, or else of its source."""
        event, magnetogram, site = self.setting.event, self.setting.magnetogram, self.setting.site
        return (site.longitude, site.latitude) if site else source_of(event, magnetogram)

    @property
    def settings(self) -> Design:
        """The options of the event that a first rope takes."""
        return _settings(self.setting.event)

    @property
    def command(self) -> str:
        """The command that makes the saved run again."""
        folder = str(self.folder) if str(self.folder)[0] != "-" else f"./{self.folder}"
        words = ["tdgen", "run", f"{folder}/{EVENT}", "-o", folder]
        return shlex.join(words + ["--no-plots"] * (not self.pictures))

    def cutout(self) -> Cutout | None:
        """Return the flare's image around its site, if there is one. This loads sunpy."""
        if not isinstance(self.flare, tuple):
            return self.flare
        assert self.source
        (path, map_time), (longitude, latitude) = self.flare, self.source
        steps = np.array([-_IMAGE_REACH, 0, _IMAGE_REACH])
        around = tdgen.to_cartesian(
            1, longitude + steps, np.clip(latitude + steps, -90, 90)[:, None]
        )
        return Cutout.around(around.reshape(-1, 3), read_image(path), map_time)

    def run_of(self, design: Design) -> Run:
        """Return a design's run, as `command` makes it."""
        event = self.setting.event.replace(**design, image=self.images or None)
        if event.cme_speed is None:  # A track would bring its speed back.
            event = event.replace(cme_track=None)
        run = set_up(event, self.setting.magnetogram)
        if run.event != event:  # Its event file fills in what was left open, such as β.
            run = set_up(run.event, self.setting.magnetogram)
        if not math.isclose(
            run.filament.current, self.setting.insert(design).current, rel_tol=1e-6
        ):
            raise tdgen.TdgenError("an input has changed since the editor read it: start it again")
        return run

    def write(self, run: Run) -> list[str]:
        """Save a run in the folder, and return any messages about its pictures."""
        for path, content in self.copies.items():
            with replacing(path) as draft:
                draft.write_bytes(content)
        return write_run(run, self.folder, pictures=self.pictures)


def subject_of_event(event: Event, folder: Path) -> Subject:
    """Start from the rope that ``tdgen run`` would place, or from none if it finds none."""
    seen = observe(event)
    event, remarks = seen.event, _about(seen)
    if isinstance(event.drive, str):
        text = f"The editor searches for no drive, and starts from {USUAL_DRIVE:g}."
        event, remarks = event.replace(drive=USUAL_DRIVE), [*remarks, note("drive_set", text)]
    if event.helicity == "both":
        event = event.replace(helicity=None)
        remarks.append(warning("one_helicity", "The editor saves only the helicity that it shows."))
    setting = Setting(seen.ambient, seen.magnetogram, _without_rope(event, seen), seen.site)
    start, problem = None, ""
    try:
        placement = choose_placement(seen.ambient, seen.magnetogram, event, seen.site)
        helicity = choose_helicity(seen, placement)
        remarks += helicity.remarks
        rope = insert_rope(seen.ambient, placement, event.replace(helicity=helicity.sign)).rope
        start = design_of(rope, _settings(event), event.rope_path)
    except (GeometryError, PlacementError, StrappingError) as error:
        problem = describe(error)
        if listed := seen.known.helicity:
            setting = replace(
                setting, event=setting.event.replace(helicity=event.helicity or listed.sign)
            )
    flare = (seen.flare.image, seen.flare.map_time) if seen.flare else None
    images = (*(event.image or ()), *(image.path for image in seen.coronagrams))
    return Subject(
        setting, folder, start, pictures=event.plots, problem=problem, remarks=tuple(remarks),
        flare=flare, images=cast("tuple[Path, ...]", images),
    )  # fmt: skip


def subject_of_run(home: Path, folder: Path, options: Mapping[str, Any]) -> Subject:
    """Start from the run in `home`, with any `options` changed as for its event file."""
    run = open_run(home)
    event, magnetogram, copies, remarks = _with_inputs(run, home, folder, options)
    if options.keys() - {"plots"} and not copies:
        subject = subject_of_event(event, folder)
        return replace(subject, remarks=(*remarks, *subject.remarks))
    if options.keys() - {"plots"}:
        raise tdgen.TdgenError(
            f"the map of {home} is gone or has changed, so its options cannot: give --magnetogram"
        )
    # The record has the flare's site, which spares the seconds that reading its images takes.
    seen = observe(event.replace(image=None), magnetogram)
    site: Site | None = None
    flare: _Flare = run._cutout
    if event.image and (found := run.record.flare):
        site = Site.along(seen.ambient, found.line, found.ends)
        shown = [
            path for path in map(Path, event.image) if checksum(path) == found.images[0].sha256
        ]
        flare = (shown[0], found.map_time) if shown else flare
        remarks += [remark for remark in run.record.remarks if remark.code in found.doubts]
    if run.twin:
        remarks.append(warning("one_helicity", "Saving removes the run of the other helicity."))
    remarks += [remark for remark in run.record.remarks if remark.code == "own_rope"]
    setting = Setting(seen.ambient, seen.magnetogram, _without_rope(event, seen), site)
    start = design_of(run.filament, _settings(event), event.rope_path)
    return Subject(
        setting, folder, start, pictures=event.plots, is_saved=home.resolve() == folder.resolve(),
        remarks=(*remarks, *_about(seen)), flare=flare,
        images=cast("tuple[Path, ...]", event.image or ()), copies=copies,
    )  # fmt: skip


def _with_inputs(
    run: Run, home: Path, folder: Path, options: Mapping[str, Any]
) -> tuple[Event, Magnetogram | None, dict[Path, bytes], list[Remark]]:
    """Return a run's event with inputs that exist, and what stands in for a map that is gone."""
    event, remarks = run.event, []

    def has_its_map(event: Event) -> bool:
        found = event.magnetogram and checksum(event.magnetogram)
        return bool(found) and found == run.record.magnetogram.sha256

    with suppress(*EXPECTED):  # The event file follows inputs that were moved with the folder.
        if has_its_map(filed := read_event(home / EVENT)) and not has_its_map(event):
            event = event.replace(
                magnetogram=filed.magnetogram, image=filed.image, patch=filed.patch
            )
    if "image" not in options and not all(Path(path).is_file() for path in event.image or ()):
        site = run.record.flare
        source = (site.longitude_deg, site.latitude_deg) if site else event.source
        event = event.replace(image=None, source=source)
        text = "The flare's images are gone, so the rope is judged by the map's own line there."
        remarks.append(warning("images_gone", text))
    if "magnetogram" in options or (has_its_map(event) and (event.patch or home).exists()):
        return event.replace(**options), None, {}, remarks
    magnetogram = read_magnetogram(home / HARMONICS)
    copy = folder.absolute() / f"field-{str(magnetogram.sha256)[:8]}.dat"
    event = event.replace(
        **dict.fromkeys([*map_options(magnetogram), "patch", "realization"]),
        magnetogram=copy,
        order=run.ambient.harmonics.order,
    )
    text = f"The run's map is gone or has changed. Its own field stands in, saved as {copy.name}."
    copies = {copy: (home / HARMONICS).read_bytes()}
    remarks.append(note("map_gone", text))
    return event.replace(**options), replace(magnetogram, path=copy), copies, remarks


def _settings(event: Event) -> Design:
    return {key: getattr(event, key) for key in SETTINGS}


def _without_rope(event: Event, seen: Observations) -> Event:
    """Return an event with no geometry, and with nothing left to fetch or to look up."""
    return event.replace(
        **dict.fromkeys([*PLACE, "shape", "candidate", "plots"]),
        **dict.fromkeys(["lookup", "vector_map", "image", "image_archive"]),
        magnetogram=seen.magnetogram.path,
        catalogue=False,
    )


def _about(seen: Observations) -> list[Remark]:
    """Return the warnings on the map and the flare, and a note if the current is not free."""
    event, source = seen.event, source_of(seen.event, seen.magnetogram) or seen.event.center
    found = [*seen.remarks, *(about_the_map(seen.magnetogram, event, source[0]) if source else ())]
    remarks = [remark for remark in found if remark.level == "warning"]
    if not isinstance(event.strapping, str):
        text = (
            f"The strapping field is fixed at {event.strapping:g} G, so the current does not "
            f"follow the map. --strapping apex frees it."
        )
        remarks.append(note("strapping_fixed", text))
    return remarks
