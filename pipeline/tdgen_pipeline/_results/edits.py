"""How an edit of a stored run shows: its checksum, and what its record must agree with."""

import hashlib
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import tdgen
from tdgen import PotentialField, Strapping, TdgenError

from .._events.event_file import read_event
from .._maps import read_magnetogram
from .._support.publishing import HARMONICS, RECORD, has_changed, is_as_published
from .harmonics_file import start_time, stated_rotation
from .layout import EVENT, member_folder
from .record import Geometry, MemberRecord, Record
from .ropes import holds
from .run import Member, Run

# The keys of the record's filament from which the rope is rebuilt, beside its geometry.
_DEFINING = {"drive", "beta", "temperature_K", "current_profile", "path_rsun", "own_rope"}
# The options that name files, which may be moved.
_PATHS = {"magnetogram", "image", "patch", "cme_track"}
_ADVICE = f"To change a run, edit its {EVENT} and run that"
# Figures that are computed anew may differ so much between releases, and no edit is as small.
_NUMERICS = 0.02
# The field at a point is the same to this share in every release.
_SAME = 1e-6


def require_unedited(run: Run, folder: Path) -> None:
    """Refuse the run of a folder whose files have changed in more than their layout."""
    # What is as tdgen wrote it is taken at its word. Only a user's own class can have changed.
    if run.record.filament.own_rope or not is_as_published(folder, RECORD, HARMONICS):
        _require_its_record(run, folder)
    if not run.record.checksum:
        _require_its_event_file(run, folder)
    _require_its_members(run, folder)


def resealed(run: Run) -> Record:
    """Return a run's record with its checksum renewed. Refuse one of another rope or field."""
    record = run.record
    if not holds(record.filament, record.strapping.used_G, run.filament):
        raise TdgenError("the run's rope is not that of its record: make_run records a new one")
    if not record.checksum or record.checksum == (sealed := seal(record, run.ambient)):
        return record
    # A program may change a record on purpose, but its field must still be this one.
    if not _has_recorded_field(run, _SAME):
        raise TdgenError("the run's field is not that of its record: make_run records a new one")
    return record.model_copy(update={"checksum": sealed})


def seal(record: Record, ambient: PotentialField) -> str:
    """Return the checksum of all from which a run's rope, its field and its time are rebuilt."""
    rope, field, source = record.filament, record.field, record.magnetogram
    values = [
        rope.model_dump(include=_DEFINING | set(Geometry.model_fields), exclude_none=True),
        [rope.current_A, record.strapping.used_G, field.source_surface_rsun],
        [field.magnetogram_kept, field.intensify_factor, field.intensify_offset_G],
        [source.time and source.time.isoformat(), source.carrington_rotation],
        settings_of(record),
        [[row.realization, row.apex_G, row.strapping_G] for row in member_rows(record)],
    ]
    # An editor may write 1.0 as 1, and adding zero takes the sign off a zero.
    plain = json.loads(json.dumps(values), parse_int=float, parse_float=lambda x: float(x) + 0.0)
    rows = np.tril_indices(ambient.harmonics.order + 1)
    coefficients = np.array([ambient.harmonics.g[rows], ambient.harmonics.h[rows]], "<f8") + 0.0
    content = json.dumps(plain, sort_keys=True).encode() + coefficients.tobytes()
    return hashlib.sha256(content).hexdigest()


def settings_of(record: Record) -> dict[str, Any]:
    """Return a record's options, but for the files' places."""
    return {key: value for key, value in record.event.items() if key not in _PATHS}


def member_rows(record: Record) -> list[MemberRecord]:
    """Return the rows of the ensemble's maps that hold the rope."""
    rows = record.ensemble.members if record.ensemble else []
    return [row for row in rows if row.current_A is not None]


def strapping_of(member: Member, ensemble: Run) -> Strapping:
    """Measure the balance of a member's rope in its own map."""
    asked, rope = ensemble.event.strapping, member.filament
    rule = rope.strapping_rule if asked == "apex" else asked
    if ensemble.record.field.magnetogram_kept:
        return tdgen.keep_magnetogram(member.ambient, rope, rule).strapping
    return tdgen.measure_balance(member.ambient, rope, rule)


def _require_its_record(run: Run, folder: Path) -> None:
    """Refuse a record that contradicts itself or its harmonics."""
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
    for row in member_rows(run.record):
        name = (member_folder(Path(), row.realization) / HARMONICS).as_posix()
        if not (member := run.members.get(row.realization)) or is_as_published(folder, name):
            continue
        # With the magnetogram kept, the figure may differ between releases.
        if run.record.field.magnetogram_kept and not has_changed(folder, name):
            continue
        if not math.isclose(strapping_of(member, run).apex, row.apex_G, rel_tol=_SAME):
            raise _mismatch(folder / name)


def _contradictions(run: Run) -> Iterator[str]:
    """Yield where a record's rope is not the one that its other keys describe."""
    record, event, saved = run.record, run.event, run.record.filament
    figures = {"filament.current_A": (saved.current_A, run.filament.current)}
    if record.cme.mass_g:
        figures["cme.mass_g"] = record.cme.mass_g, tdgen.estimate_cme(run.filament).mass
    for row in member_rows(record):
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
