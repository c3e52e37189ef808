"""Which folders hold a run, and where an ensemble's members are."""

from pathlib import Path

from .._support.publishing import HARMONICS, RECORD, checksum

EVENT = "event.toml"


def member_folder(folder: Path, number: int) -> Path:
    """Return where a run keeps the run of one map of an ensemble."""
    return folder / "members" / f"{number:02d}"


def unrecorded_member(folder: Path) -> tuple[Path, int] | None:
    """Return the ensemble's folder and the realization, if this is a member with no record.

    Earlier releases gave a member only its harmonics and its files for SWMF.
    """
    folder = folder.resolve()
    if (folder / RECORD).exists() or not folder.name.isdecimal():
        return None
    home, number = folder.parent.parent, int(folder.name)
    whole = (home / RECORD).is_file() and (folder / HARMONICS).is_file()
    return (home, number) if whole and member_folder(home, number) == folder else None


def holds_a_run(folder: Path) -> bool:
    """Tell whether a folder is a run's."""
    return (folder / RECORD).is_file() or bool(unrecorded_member(folder))


def stamp_of(folder: Path) -> str | None:
    """Return the checksum of the record from which a folder's run is opened, if it holds one."""
    home, _ = unrecorded_member(folder) or (folder, None)
    return checksum(home / RECORD)
