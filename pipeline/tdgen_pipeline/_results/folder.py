"""A run's folder, opened again."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tdgen import CurvedRope, Filament, Harmonics, PotentialField, Rope, TdgenError, measure_balance

from .._maps import read_magnetogram
from .._support.publishing import RECORD, finish_publishing
from .profiles import PROFILES
from .record import Record, read_record
from .run import Member, Run, recorded_arc

EVENT, HARMONICS = "event.toml", "harmonics.dat"
REPORT, TRIAL = "report.html", "trial"


def member_folder(folder: Path, number: int) -> Path:
    """Return where a run keeps the files of one map of an ensemble."""
    return folder / "members" / f"{number:02d}"


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run from its record and its harmonics. The magnetogram is not needed.

    `write_run` has an example.
    """
    if not isinstance(folder, str | os.PathLike):
        raise TdgenError(
            f"expected a run's folder, not {type(folder).__name__}: write_run saves a run in one"
        )
    folder = Path(folder)
    finish_publishing(folder)
    if not (folder / RECORD).is_file():
        raise TdgenError(f"{folder} is not a run's folder: it has no {RECORD}")
    record = read_record(folder / RECORD)
    filament = _filament(record)
    members = {
        row.realization: Member(
            _ambient(member_folder(folder, row.realization), record),
            replace(filament, strapping_field=row.strapping_G),
        )
        for row in (record.ensemble.members if record.ensemble else [])
        if row.current_A is not None
        and (member_folder(folder, row.realization) / HARMONICS).exists()
    }
    twin = folder / Path(record.twin).name if record.twin else None
    other = open_run(twin) if twin and twin != folder and (twin / RECORD).is_file() else None
    run = Run(record, _ambient(folder, record), filament, members, other)
    # The record's strapping field is that of drive 1, and a kept magnetogram's follows the drive.
    balanced = replace(run, filament=replace(filament, drive=1.0))
    apex = measure_balance(balanced.background, filament).apex
    if not math.isclose(apex, record.strapping.apex_G, rel_tol=1e-6):
        raise TdgenError(
            f"{folder / HARMONICS} does not go with the record beside it: the strapping field is "
            f"{apex:.6g} G, not {record.strapping.apex_G:.6g} G"
        )
    return run


def _ambient(folder: Path, record: Record) -> PotentialField:
    harmonics = read_magnetogram(folder / HARMONICS).field
    if not isinstance(harmonics, Harmonics):
        raise TdgenError(f"{folder / HARMONICS} holds a map, not the run's harmonics")
    return PotentialField(harmonics, record.field.source_surface_rsun)


def _filament(record: Record) -> Rope:
    saved = record.filament
    shared: dict[str, Any] = {"helicity": saved.helicity, "drive": saved.drive}
    shared["strapping_field"] = record.strapping.used_G
    if saved.path_rsun is not None:
        return CurvedRope(np.array(saved.path_rsun), minor_radius=saved.minor_radius_rsun, **shared)
    if saved.current_profile not in PROFILES:
        raise TdgenError(f"the record's current profile {saved.current_profile!r} is unknown")
    if saved.beta is None or saved.temperature_K is None:
        raise TdgenError("the record's rope has neither a curved path nor a β and a temperature")
    return Filament(
        recorded_arc(saved),
        beta=saved.beta,
        temperature=saved.temperature_K,
        profile=PROFILES[saved.current_profile],
        **shared,
    )


def as_run(run: Run | str | os.PathLike[str]) -> Run:
    """Return a run as it is, or else the one in a folder."""
    return run if isinstance(run, Run) else open_run(run)
