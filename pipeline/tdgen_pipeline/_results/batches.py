"""A batch's or a sweep's folder, as those who only read its runs see it."""

import csv
from pathlib import Path

from tdgen import TdgenError

from .._support.publishing import RECORD

SUMMARY, SWEEP = "summary.csv", "sweep.json"


def is_sweep(folder: Path) -> bool:
    """Tell whether ``tdgen sweep`` made a folder, whose runs are then all of one event."""
    return (folder / SWEEP).is_file()


def is_batch(folder: Path) -> bool:
    """Tell whether ``tdgen batch`` or ``tdgen sweep`` made a folder."""
    made = is_sweep(folder) or (folder / ".state").is_dir()
    made = made or ((folder / SUMMARY).is_file() and (folder / "events").is_dir())
    return made and not (folder / RECORD).is_file()


def batch_runs(folder: Path) -> dict[str, Path | None]:
    """Return the folder of each run by its name, in the summary's order. None if it is not set up.

    The summary decides, since ``events`` also keeps the runs of rows that were removed or changed.
    """
    try:
        with (folder / SUMMARY).open(encoding="utf-8", newline="") as file:
            lines = list(csv.DictReader(file))
    except FileNotFoundError:
        raise TdgenError(f"{folder} has no {SUMMARY} yet: run its command again") from None
    except (ValueError, csv.Error) as error:
        raise TdgenError(f"{folder / SUMMARY} cannot be read: {error}") from None
    if not lines or not lines[0].keys() >= {"name", "folder"}:
        raise TdgenError(f"{folder / SUMMARY} is not as tdgen wrote it: run its command again")
    runs: dict[str, Path | None] = {}
    for line in lines:
        name = Path(line["folder"] or "").name
        place = folder / "events" / name
        runs[name or line["name"]] = place if name and (place / RECORD).is_file() else None
    return runs
