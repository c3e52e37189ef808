"""What a writer did, and where it may write."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tdgen import TdgenError

from .._results.layout import holds_a_run
from .._support.remarks import Remark

Location = str | os.PathLike[str]


@dataclass(frozen=True)
class Written:
    """The input that was written for a simulation code.

    Attributes
    ----------
    files
        The paths of the files.
    warnings
        What calls for a decision before the simulation is started.
    notes
        What is good to know, and calls for none.
    changes
        For each of the user's own decks, by its path in the folder, what was changed in the copy.
    remarks
        The warnings and the notes together, each with a code on which a script can act.
    """

    files: tuple[Path, ...]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    changes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    remarks: tuple[Remark, ...] = ()

    def __repr__(self) -> str:
        names = ", ".join(path.name for path in self.files[:8]) + ", …" * (len(self.files) > 8)
        return f"<Written {names}; warnings: {len(self.warnings)}>"


def as_path(location: Location, what: str) -> Path:
    """Return the path that an argument names, and refuse one that names none."""
    if not isinstance(location, str | os.PathLike):
        raise TdgenError(f"{what} must be a path, not {type(location).__name__}")
    return Path(location)


def in_unit(value: float, unit: str, demand: str) -> float:
    """Return a number, or a Quantity, in one of astropy's units. `demand` begins the refusal."""
    import astropy.units as u

    try:
        return float(u.Quantity(value, unit).value)
    except (TypeError, ValueError):
        raise TdgenError(f"{demand}, not {value}") from None


def destination(folder: Location) -> Path:
    """Return where to write. A run's folder is refused, as its files may have the same names."""
    folder = as_path(folder, "the folder to write to")
    if holds_a_run(folder):
        raise TdgenError(f"{folder} holds a run of tdgen: write to a folder of its own")
    return folder
