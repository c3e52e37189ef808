"""A run's folder: saving a run in it, opening it again, and adding to it.

A run is stored as its record, its event file, its harmonics and a part of its flare's image.
Whatever else lies in the folder, such as the files for SWMF and the pictures, is made from those.
The run of the other helicity, and that of each map of an ensemble, are such folders inside it.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tdgen import Array, Harmonics, PotentialField, TdgenError

from .._events.event_file import format_event
from .._images.coronagraph import PIXELS
from .._images.cutout import Cutout
from .._maps import read_magnetogram
from .._support.progress import log
from .._support.publishing import (
    HARMONICS,
    RECORD,
    check_publishable,
    checksum,
    finish_publishing,
    publishing,
)
from .edits import member_rows, require_unedited, resealed, settings_of
from .flight import FLIGHT, stored_flight
from .frames import FRAMES
from .harmonics_file import harmonics_text, start_time, stated_rotation
from .layout import EVENT, holds_a_run, member_folder, stamp_of, unrecorded_member
from .members import member_run
from .record import Record, read_record
from .ropes import holds, recorded_rope
from .run import Member, Run, member_of
from .upgrading import about_the_release

IMAGE, REPORT, TRIAL = "image.fits", "report.html", "trial"
_CORONAGRAMS = "coronagraph.npy"
TOPOLOGY = "topology"
_NOT_FROM_OPTIONS = "# The rope was given to make_run. These options describe only its arc.\n"


def runs_in(run: Run, folder: Path = Path()) -> Iterator[tuple[Run, Path]]:
    """Yield a run with its folder, and then its twin with that one's."""
    yield run, folder
    if run.twin and run.record.twin:
        yield run.twin, folder / Path(run.record.twin).name


def check_folder(folder: Path) -> None:
    """Refuse a folder in which a run could not be saved, before that run is made."""
    check_publishable(folder, [RECORD, HARMONICS])


def save_run(run: Run, draft: Path, folder: Path) -> None:
    """Write all that `open_run` needs into the `draft` of a `folder`."""
    for each, place in runs_in(run):
        members = {member_folder(place, n): member_run(each, n) for n in each.members}
        for home, one in ({place: each} | members).items():
            _describe(one, draft / home, folder / home)
            rotation = stated_rotation(one.record, start_time(one.record))
            text = harmonics_text(one.record, one.ambient.harmonics, rotation)
            write_texts({HARMONICS: text}, draft / home)


def _describe(run: Run, draft: Path, folder: Path) -> None:
    """Write a run's record, its event file, its image, its trial's frames and its flight."""
    save_record(resealed(run), draft)
    caveat = _NOT_FROM_OPTIONS * any(remark.code == "own_rope" for remark in run.record.remarks)
    write_texts({EVENT: caveat + format_event(run.event, folder)}, draft)
    if run._cutout:
        (draft / IMAGE).write_bytes(run._cutout.fits)
    if run.topology and not run.topology.record.state:
        shutil.copytree(run.topology.folder, draft / TOPOLOGY)
    if run._coronagrams is not None:
        np.save(draft / _CORONAGRAMS, run._coronagrams.astype(np.float32))
    if run.record.trial and run._frames:
        (draft / TRIAL / FRAMES).write_bytes(run._frames)
    if run._flight and run.flight:
        run._flight.save(draft / FLIGHT)


def save_record(record: Record, draft: Path) -> None:
    """Write the record, and its trial if it has one."""
    parts = {RECORD: record, f"{TRIAL}/trial.json": record.trial}
    texts = {name: part.model_dump_json(indent=2) + "\n" for name, part in parts.items() if part}
    write_texts(texts, draft)


def write_texts(texts: dict[str, str], folder: Path) -> None:
    """Write texts by their files' names."""
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run from its record and its harmonics. The magnetogram is not needed.

    A record that was edited is refused. A warning is logged if a release made the run whose
    results have been corrected since. `write_run` has an example.
    """
    run = _opened(folder)
    for remark in about_the_release(run.record):
        log.warning(remark.text)
    return run


def as_run(run: Run | str | os.PathLike[str]) -> Run:
    """Return a run as it is, or else the one in a folder, and leave it to the caller to warn."""
    return run if isinstance(run, Run) else _opened(run)


@contextmanager
def adding_to(
    folder: str | os.PathLike[str], work: str, renew: str | None = None
) -> Iterator[tuple[Run, Path]]:
    """Yield a folder's run, and a draft whose files join it if it is then still the same run.

    `work` names what is done meanwhile, and the subfolder `renew` is replaced as a whole.
    """
    folder = run_folder(folder)
    opened = stamp_of(folder)
    run = open_run(folder)
    check = partial(_require_same_run, folder, opened, work)
    with publishing(folder, add=True, renew=renew, absorbed=[RECORD], check=check) as draft:
        if unrecorded_member(folder):
            _describe(run, draft, folder)
        yield run, draft


def _require_same_run(folder: Path, opened: str | None, work: str) -> None:
    if stamp_of(folder) != opened:
        raise TdgenError(f"the run in {folder} was replaced during {work}: try it again")


def run_folder(folder: str | os.PathLike[str]) -> Path:
    """Return the path of a folder that must hold a run."""
    if not isinstance(folder, str | os.PathLike):
        raise TdgenError(
            f"expected a run's folder, not {type(folder).__name__}: write_run saves a run in one, "
            f"and open_run opens it"
        )
    folder = Path(folder)
    finish_publishing(folder)
    if not holds_a_run(folder):
        raise TdgenError(f"{folder} is not a run's folder: it has no {RECORD}")
    return folder


def _opened(folder: str | os.PathLike[str]) -> Run:
    folder = run_folder(folder)
    if unrecorded := unrecorded_member(folder):
        home, number = unrecorded
        ensemble = _read(home, only=number)
        if number not in ensemble.members:
            raise TdgenError(f"{folder} is not a run's folder: {home / RECORD} has no such member")
        return member_run(ensemble, number)
    run = _read(folder)
    members = {number: _member(run, number, folder) for number in run.members}
    members_left = {number: member for number, member in members.items() if member}
    return replace(run, members=members_left, twin=_twin(run, folder))


def _read(folder: Path, only: int | None = None, ambient: PotentialField | None = None) -> Run:
    """Read a run with its members' fields and ropes, or `only` one's. Its `ambient` may be read."""
    opened = checksum(folder / RECORD)
    record = read_record(folder / RECORD)
    rope = recorded_rope(record.filament, record.strapping.used_G)
    members = {
        row.realization: Member(_ambient(home, record), rope.at_strapping(row.strapping_G))
        for row in member_rows(record)
        if only in (None, row.realization)
        and ((home := member_folder(folder, row.realization)) / HARMONICS).exists()
    }
    if not ambient or ambient.source_surface != record.field.source_surface_rsun:
        ambient = _ambient(folder, record)
    run = Run(record, ambient, rope, members, None, _cutout(folder, record))
    if record.cme.images:
        run = replace(run, _coronagrams=_coronagrams(folder / _CORONAGRAMS, record))
    if flown := stored_flight(folder, record):
        run = replace(run, _flight=flown)
    if record.trial and (frames := folder / TRIAL / FRAMES).is_file():
        run = replace(run, _frames=frames.read_bytes())
    if (folder / TOPOLOGY).is_dir():
        run = replace(run, _topology=(folder / TOPOLOGY).absolute())
    _require_same_run(folder, opened, "the reading")
    require_unedited(run, folder)
    return run


def _member(ensemble: Run, number: int, folder: Path) -> Member | None:
    """Return a member with its own run. Like a twin's, that run's faults are not the ensemble's."""
    member, home = ensemble.members[number], member_folder(folder, number)
    if not (home / RECORD).is_file():
        return member
    try:
        run = _read(home, ambient=member.ambient)
    except TdgenError as error:
        log.warning(f"Realization {number} is left out: {error}")
        return None
    record = run.record
    same_rope = holds(record.filament, record.strapping.used_G, member.filament)
    if same_rope and settings_of(record) == settings_of(ensemble.record) | {"realization": number}:
        return member_of(run)
    log.warning(f"Realization {number} is left out: {home} holds another run")
    return None


def _twin(run: Run, folder: Path) -> Run | None:
    """Open the run of the other helicity. It is a whole run, so its faults are not this one's."""
    name = Path(run.record.twin or "").name
    if name in ("", "..") or not (folder / name / RECORD).is_file():
        return None
    try:
        twin = _opened(folder / name)
    except TdgenError as error:
        log.warning(f"The run of the other helicity is left out: {error}")
        return None
    # Each helicity has its own search for a drive, and in a match for its plasma.
    own = ("drive", "beta", "temperature") if twin.record.match else ("drive",)
    expected = {key: twin.record.event.get(key) for key in own}
    expected["helicity"] = -run.filament.helicity
    same_map = np.array_equal(twin.ambient.harmonics.g, run.ambient.harmonics.g)
    if same_map and settings_of(twin.record) == settings_of(run.record) | expected:
        return twin
    log.warning(f"The run of the other helicity is left out: {folder / name} holds another run")
    return None


def _cutout(folder: Path, record: Record) -> Cutout | None:
    if not (record.flare and (folder / IMAGE).is_file()):
        return None
    return Cutout((folder / IMAGE).read_bytes(), record.flare.map_time)


def _coronagrams(path: Path, record: Record) -> Array | None:
    try:
        return np.load(path).reshape(len(record.cme.images), PIXELS, PIXELS)
    except (OSError, ValueError, EOFError):
        log.warning(f"The coronagraph's images are left out: {path} is missing or damaged")
        return None


def _ambient(folder: Path, record: Record) -> PotentialField:
    harmonics = read_magnetogram(folder / HARMONICS).field
    if not isinstance(harmonics, Harmonics):
        raise TdgenError(f"{folder / HARMONICS} holds a map, not the run's harmonics")
    return PotentialField(harmonics, record.field.source_surface_rsun)
