"""What a writer did, and where it may write."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tdgen import TdgenError

from .._support.publishing import RECORD
from .._support.remarks import Remark, texts_of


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
        For each of the user's own decks, by its name, what was changed in the copy.
    remarks
        The warnings and the notes together, each with a code on which a script can act.
    """

    files: tuple[Path, ...]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    changes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    remarks: tuple[Remark, ...] = ()

    def __repr__(self) -> str:
        names = ", ".join(path.name for path in self.files)
        return f"<Written {names}; warnings: {len(self.warnings)}>"


def written(
    files: Iterable[Path],
    remarks: Iterable[Remark],
    changes: Mapping[str, tuple[str, ...]] | None = None,
) -> Written:
    """Return what a writer did, with the warnings and the notes that its remarks give."""
    remarks = tuple(remarks)
    warnings, notes = tuple(texts_of(remarks, "warning")), tuple(texts_of(remarks, "note"))
    return Written(tuple(files), warnings, notes, changes or {}, remarks)


def check_destination(folder: Path) -> None:
    """Refuse to write into a run's folder, whose own files may have the same names."""
    if (folder / RECORD).exists():
        raise TdgenError(f"{folder} holds a run of tdgen: write to a folder of its own")
