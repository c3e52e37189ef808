"""A row's key: a digest of all that its result depends on, which names the row's marks.

Finished batches hold these keys, so a row that meant something in an earlier release must keep
the key that it had there.
"""

from pathlib import Path

from tdgen import TdgenError

from .._events.completion import complete
from .._events.event import Event
from .._events.tables.table import digest

_FILES = {"magnetogram", "vector_map", "lookup"}
_Stamp = tuple[str | int, ...]


def row_key(event: Event, home: Path, looks_up: bool) -> str:
    """Return a key that changes with a row or its files, but not when they move with `home`."""
    options = _lent(event) | event.model_dump(exclude_defaults=True, exclude={"time", *_FILES})
    if event.vector_map:
        options["vector_map"] = [_stamp(path, home) for path in _patch(event.vector_map)]
    if looks_up and event.lookup:
        options["lookup"] = [_stamp(path, home) for path in _replies(event.lookup)]
    elif event.lookup == "off":
        options["lookup"] = "off"
    return digest(options, _stamp(event.magnetogram, home) if event.magnetogram else ())


def _lent(event: Event) -> dict[str, object]:
    """Return the part of the catalogue that is in a key: what version 0.1 lent, by time alone."""
    asked = event.model_dump(include={"time", "beta", "temperature", "catalogue"})
    lent = complete(Event(**asked)).event
    return lent.model_dump(exclude_none=True, include={"time", "source", "cme_speed", "cme_mass"})


def _patch(path: Path) -> list[Path]:
    from .._maps.vector import patch_files

    try:
        return patch_files(path)
    except (TdgenError, OSError):  # That event's job will say so, and the others go on.
        return [path]


def _replies(lookup: str) -> list[Path]:
    """Return the saved replies that a look-up reads. A service is like an archive: any will do."""
    path = Path(lookup)
    if not path.is_absolute():
        return []
    return sorted(path.glob("*.json")) if path.is_dir() else [path]


def _stamp(path: Path, home: Path) -> _Stamp:
    homes = filter(path.is_relative_to, (home.absolute(), home.resolve()))
    place = next(map(path.relative_to, homes), path).as_posix()
    try:
        status = path.stat()
    except OSError:
        return (place,)
    return place, status.st_size, status.st_mtime_ns
