"""A run's folder: saving a run in it, opening it again, and adding to it.

A run is stored as its record, its event file, its harmonics and a part of its flare's image.
Whatever else lies in the folder, such as the files for SWMF and the pictures, is made from those.
"""

import hashlib
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tdgen
from tdgen import Harmonics, PotentialField, TdgenError

from .._events.event_file import format_event, read_event
from .._images.cutout import Cutout
from .._maps import read_magnetogram
from .._support.progress import log
from .._support.publishing import (
    RECORD,
    check_publishable,
    checksum,
    finish_publishing,
    has_changed,
    is_as_published,
    publishing,
)
from .harmonics_file import harmonics_text, start_time, stated_rotation
from .record import Geometry, MemberRecord, Record, read_record
from .ropes import holds, recorded_rope
from .run import Member, Run
from .upgrading import about_the_release

EVENT, HARMONICS = "event.toml", "harmonics.dat"
IMAGE, REPORT, TRIAL = "image.fits", "report.html", "trial"
_NOT_FROM_OPTIONS = "# The rope was given to make_run. These options describe only its arc.\n"
# The keys of the record's filament from which the rope is rebuilt, beside its geometry.
_DEFINING = {"drive", "beta", "temperature_K", "current_profile", "path_rsun", "own_rope"}
# The options that name files, which may be moved.
_PATHS = {"magnetogram", "image", "patch"}
_ADVICE = f"To change a run, edit its {EVENT} and run that"
# Figures that are computed anew may differ so much between releases, and no edit is as small.
_NUMERICS = 0.02
# The field at a point is the same to this share in every release.
_SAME = 1e-6


def member_folder(folder: Path, number: int) -> Path:
    """Return where a run keeps the files of one map of an ensemble."""
    return folder / "members" / f"{number:02d}"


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
        record = each.record
        if not holds(record.filament, record.strapping.used_G, each.filament):
            raise TdgenError("the run's rope is not that of its record: make_run records a new one")
        if record.checksum and record.checksum != (sealed := seal(record, each.ambient)):
            # A program may change a record on purpose, but its field must still be this one.
            if not _has_recorded_field(each, _SAME):
                raise TdgenError(
                    "the run's field is not that of its record: make_run records a new one"
                )
            record = record.model_copy(update={"checksum": sealed})
        save_record(record, draft / place)
        caveat = _NOT_FROM_OPTIONS * any(remark.code == "own_rope" for remark in record.remarks)
        write_texts({EVENT: caveat + format_event(each.event, folder / place)}, draft / place)
        if each._cutout:
            (draft / place / IMAGE).write_bytes(each._cutout.fits)
        fields = {member_folder(place, n): member.ambient for n, member in each.members.items()}
        rotation = stated_rotation(record, start_time(record))
        for home, field in ({place: each.ambient} | fields).items():
            write_texts(
                {HARMONICS: harmonics_text(record, field.harmonics, rotation)}, draft / home
            )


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
    folder = _run_folder(folder)
    opened = checksum(folder / RECORD)
    run = open_run(folder)
    check = partial(_require_same_run, folder, opened, work)
    with publishing(folder, add=True, renew=renew, absorbed=[RECORD], check=check) as draft:
        yield run, draft


def _require_same_run(folder: Path, opened: str | None, work: str) -> None:
    if checksum(folder / RECORD) != opened:
        raise TdgenError(f"the run in {folder} was replaced during {work}: try it again")


def seal(record: Record, ambient: PotentialField) -> str:
    """Return the checksum of all from which a run's rope, its field and its time are rebuilt."""
    rope, field, source = record.filament, record.field, record.magnetogram
    values = [
        rope.model_dump(include=_DEFINING | set(Geometry.model_fields), exclude_none=True),
        [rope.current_A, record.strapping.used_G, field.source_surface_rsun],
        [field.magnetogram_kept, field.intensify_factor, field.intensify_offset_G],
        [source.time and source.time.isoformat(), source.carrington_rotation],
        _settings(record),
        [[row.realization, row.apex_G, row.strapping_G] for row in _member_rows(record)],
    ]
    # An editor may write 1.0 as 1, and adding zero takes the sign off a zero.
    plain = json.loads(json.dumps(values), parse_int=float, parse_float=lambda x: float(x) + 0.0)
    rows = np.tril_indices(ambient.harmonics.order + 1)
    coefficients = np.array([ambient.harmonics.g[rows], ambient.harmonics.h[rows]], "<f8") + 0.0
    content = json.dumps(plain, sort_keys=True).encode() + coefficients.tobytes()
    return hashlib.sha256(content).hexdigest()


def _settings(record: Record) -> dict[str, Any]:
    return {key: value for key, value in record.event.items() if key not in _PATHS}


def _member_rows(record: Record) -> list[MemberRecord]:
    """Return the rows of the ensemble's maps that hold the rope."""
    rows = record.ensemble.members if record.ensemble else []
    return [row for row in rows if row.current_A is not None]


def _run_folder(folder: str | os.PathLike[str]) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise TdgenError(
            f"expected a run's folder, not {type(folder).__name__}: write_run saves a run in one, "
            f"and open_run opens it"
        )
    folder = Path(folder)
    finish_publishing(folder)
    if not (folder / RECORD).is_file():
        raise TdgenError(f"{folder} is not a run's folder: it has no {RECORD}")
    return folder


def _opened(folder: str | os.PathLike[str]) -> Run:
    folder = _run_folder(folder)
    opened = checksum(folder / RECORD)
    record = read_record(folder / RECORD)
    rope = recorded_rope(record.filament, record.strapping.used_G)
    members = {
        row.realization: Member(
            _ambient(member_folder(folder, row.realization), record),
            rope.at_strapping(row.strapping_G),
        )
        for row in _member_rows(record)
        if (member_folder(folder, row.realization) / HARMONICS).exists()
    }
    run = Run(record, _ambient(folder, record), rope, members, None, _cutout(folder, record))
    _require_same_run(folder, opened, "the reading")
    # What is as tdgen wrote it is taken at its word. Only a user's own class can have changed.
    if record.filament.own_rope or not is_as_published(folder, RECORD, HARMONICS):
        _require_unedited(run, folder)
    if not record.checksum:
        _require_its_event_file(run, folder)
    _require_its_members(run, folder)
    return replace(run, twin=_twin(run, folder))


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
    # Each helicity has its own search for a drive.
    expected = {"helicity": -run.filament.helicity, "drive": twin.record.event.get("drive")}
    same_map = np.array_equal(twin.ambient.harmonics.g, run.ambient.harmonics.g)
    if same_map and _settings(twin.record) == _settings(run.record) | expected:
        return twin
    log.warning(f"The run of the other helicity is left out: {folder / name} holds another run")
    return None


def _cutout(folder: Path, record: Record) -> Cutout | None:
    if not (record.flare and (folder / IMAGE).is_file()):
        return None
    return Cutout((folder / IMAGE).read_bytes(), record.flare.map_time)


def _ambient(folder: Path, record: Record) -> PotentialField:
    harmonics = read_magnetogram(folder / HARMONICS).field
    if not isinstance(harmonics, Harmonics):
        raise TdgenError(f"{folder / HARMONICS} holds a map, not the run's harmonics")
    return PotentialField(harmonics, record.field.source_surface_rsun)


def _require_unedited(run: Run, folder: Path) -> None:
    """Refuse a run whose files have changed in more than their layout."""
    record = run.record
    try:
        causes = list(_contradictions(run))
    except TdgenError as error:
        raise TdgenError(f"{folder / RECORD} is not a valid record: event.{error}") from None
    if causes:
        raise TdgenError(f"{folder / RECORD} was edited: {causes[0]}. {_ADVICE}")
    if record.checksum:
        belongs = record.checksum == seal(record, run.ambient)
    else:
        tolerance = _NUMERICS if is_as_published(folder, HARMONICS) else _SAME
        belongs = _has_recorded_field(run, tolerance) and _has_recorded_time(record, folder)
    if not belongs:
        raise _mismatch(folder / HARMONICS)


def _mismatch(path: Path, detail: str = "") -> TdgenError:
    return TdgenError(
        f"{path} does not go with the record of its run{detail}: one of the two was edited, or is "
        f"of another run. {_ADVICE}"
    )


def _require_its_event_file(run: Run, folder: Path) -> None:
    """Refuse a record with no checksum whose event is not the one that was written beside it.

    That shows an edit, and also a record that a trial of release 0.2 put back over a later run's.
    """
    if not is_as_published(folder, EVENT):
        return
    try:
        recorded, written = run.event, read_event(folder / EVENT)
    except TdgenError:  # The rope and its field can be rebuilt without either.
        return
    for key, value in written:
        if key not in {*_PATHS, "plots", "candidate", "lookup"} and value != getattr(recorded, key):
            raise _mismatch(folder / EVENT, f" in its {key}")


def _require_its_members(run: Run, folder: Path) -> None:
    """Refuse a member's harmonics if they do not give the strapping field of its row."""
    for row in _member_rows(run.record):
        name = (member_folder(Path(), row.realization) / HARMONICS).as_posix()
        if not (member := run.members.get(row.realization)) or is_as_published(folder, name):
            continue
        if not run.record.field.magnetogram_kept:
            strapping = tdgen.measure_balance(member.ambient, member.filament)
        elif has_changed(folder, name):  # This figure may differ between releases.
            asked = run.event.strapping
            rule = member.filament.strapping_rule if asked == "apex" else asked
            strapping = tdgen.keep_magnetogram(member.ambient, member.filament, rule).strapping
        else:
            continue
        if not math.isclose(strapping.apex, row.apex_G, rel_tol=_SAME):
            raise _mismatch(folder / name)


def _contradictions(run: Run) -> Iterator[str]:
    """Yield where a record's rope is not the one that its other keys describe."""
    record, event, saved = run.record, run.event, run.record.filament
    figures = {"filament.current_A": (saved.current_A, run.filament.current)}
    if record.cme.mass_g:
        figures["cme.mass_g"] = record.cme.mass_g, tdgen.estimate_cme(run.filament).mass
    for row in _member_rows(record):
        if (member := run.members.get(row.realization)) and row.current_A:
            key = f"the current_A of realization {row.realization}"
            figures[key] = row.current_A, member.filament.current
    for key, (recorded, computed) in figures.items():
        if not math.isclose(recorded, computed, rel_tol=_NUMERICS):
            yield f"its rope gives {computed:.4g} for {key}, and not the recorded {recorded:.4g}"
    options = {"helicity": saved.helicity, "drive": saved.drive}
    if event.beta and saved.beta is not None and not (event.cme_speed and event.temperature):
        options["beta"] = saved.beta
    if event.temperature and saved.temperature_K and not event.cme_speed:
        options["temperature"] = saved.temperature_K
    if event.shape == "circle":
        options |= {key: getattr(run.arc, key) for key in ("axis_angle", "depth")}
        options |= {key: getattr(run.arc, key) for key in ("major_radius", "minor_radius")}
        center = tdgen.to_cartesian(1, *event.center or (0, 0))
        if tdgen.angle_between(center, run.arc.apex) > 1e-5:
            yield "its rope's centre is not that of its event"
    for key, value in options.items():
        if not math.isclose(getattr(event, key) or 0, value, abs_tol=1e-9):
            yield f"its rope's {key} is {value:g}, but its event's is {getattr(event, key)}"
    if event.source_surface != record.field.source_surface_rsun:
        yield "its field and its event have different source surfaces"
    if event.keep_magnetogram != record.field.magnetogram_kept:
        yield "only one of its field and its event keeps the magnetogram"


def _has_recorded_time(record: Record, folder: Path) -> bool:
    """Tell whether a record with no checksum, if it has changed, still has its harmonics' time."""
    if not has_changed(folder, RECORD):
        return True
    stated = read_magnetogram(folder / HARMONICS).rotation
    if not stated or (stated == record.magnetogram.carrington_rotation and stated % 1 == 0):
        return True  # Release 0.1 did not date the map of a whole rotation to its middle.
    return abs(stated - stated_rotation(record, start_time(record))) < 1e-3


def _has_recorded_field(run: Run, tolerance: float) -> bool:
    """Tell by the field on the rope whether a record with no checksum is of these harmonics."""
    if run.record.field.magnetogram_kept:  # Its strapping field is not the ambient one alone.
        recorded = [foot.radial_field_G for foot in run.record.filament.footpoints]
        computed = tdgen.footpoint_fields(run.ambient, run.filament).tolist()
    else:
        recorded = [run.record.strapping.apex_G]
        computed = [tdgen.measure_balance(run.ambient, run.filament).apex]
    return math.dist(recorded, computed) <= tolerance * math.hypot(*recorded)
