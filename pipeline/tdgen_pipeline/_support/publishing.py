"""Putting files into a folder so that they appear together, beside files that are not ours.

Files are written into a hidden draft. A new folder is that draft, renamed. In a folder that
exists, renaming the draft commits it; the old files then go and the new ones move in, so that the
two are never mixed. Only a kill that cannot be caught interrupts those few renames, and then the
next use of the folder finishes them.
"""

import hashlib
import json
import os
import shutil
import signal
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from tdgen import TdgenError

from .drafts import clear_abandoned, drafting, files_in, settle
from .progress import log

_MANIFEST = ".tdgen-files.json"
_COMMITTED = ".tdgen-committed"
# A folder that has this file is whole, so it is the first to go and the last to come.
RECORD = "record.json"
# Every run has this file, also an ensemble's member to which an earlier release gave no record.
HARMONICS = "harmonics.dat"


@contextmanager
def publishing(
    folder: Path,
    *,
    add: bool = False,
    renew: str | None = None,
    keep: Collection[Path] = (),
    absorbed: Collection[str] = (),
    check: Callable[[], None] | None = None,
) -> Iterator[Path]:
    """Yield an empty folder whose files, if all goes well, become those of `folder`.

    They replace all that was published there before or, with `add`, only their namesakes and
    what was published in the subfolder `renew`. The files in `keep` are never removed. One that was
    edited since is saved under another name, unless its edits are `absorbed` in the new files.
    `check` may raise at the last moment, when no other process is publishing there.
    """
    folder, part = _home(folder)
    if folder.exists() and not folder.is_dir():
        raise TdgenError(f"{folder} is a file, not a folder")
    parent, name = folder.parent, folder.name
    if folder.is_dir():  # The draft goes inside, as the parent may be closed or on another disk.
        finish_publishing(folder)
        clear_abandoned(parent, name)
        parent, name = folder, "."
    with drafting(parent, name, shown=folder / part) as draft:
        (draft / "new" / part).mkdir(parents=True, exist_ok=True)
        yield draft / "new" / part
        renewed = (part / renew if renew else None) if add else part
        absorbed = [(part / name).as_posix() for name in absorbed]
        with _locked(folder):
            _finish(folder)
            if check:
                check()
            _commit(draft, folder, _plan(draft / "new", folder, add, renewed, keep, absorbed))


def check_publishable(folder: Path, names: Collection[str]) -> None:
    """Refuse, before any work, a folder that cannot be written or has others' files by `names`."""
    folder, part = _home(folder)
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        raise TdgenError(f"{nearest} is a file, not a folder")
    with drafting(nearest, ".", shown=folder / part):
        finish_publishing(folder)
    ours = _checksums(folder)
    for name in ((part / name).as_posix() for name in names):
        _check_replaceable(folder, name, name in ours, "")


def _home(folder: Path) -> tuple[Path, Path]:
    """Return the folder whose manifest lists this one's files, and the way from there to here.

    That is a folder above if it was published as a part of that, as a run's twin and members are.
    """
    folder = folder.resolve()
    for home in folder.parents[:3]:  # The deepest part is a member of a twin.
        part = folder.relative_to(home)
        if (part / HARMONICS).as_posix() in _checksums(home):
            return home, part
    return folder, Path()


def _plan(
    new: Path,
    folder: Path,
    add: bool,
    renewed: Path | None,
    keep: Collection[Path],
    absorbed: Collection[str],
) -> list[str]:
    """Put the manifest and the edited files among the new ones, and return the names to remove."""
    coming = {name: checksum(new / name) for name in files_in(new)}
    # A copy of a folder may have lost its manifest. What is added to it then takes the places of
    # its namesakes, and of all in the renewed subfolder, as if they had been edited.
    listed = _checksums(folder)
    ours = dict.fromkeys(name for name in coming if add and (folder / name).is_file())
    if add and renewed and (renewed.parent / RECORD).as_posix() not in listed:
        ours |= dict.fromkeys((renewed / name).as_posix() for name in files_in(folder / renewed))
    ours |= listed
    kept = {os.path.relpath(path.resolve(), folder) for path in keep}
    outdated = {name for name in ours if renewed and Path(name).is_relative_to(renewed)}
    retired = [name for name in ours if name not in kept and (name in coming or name in outdated)]
    for name, content in coming.items():
        _check_replaceable(folder, name, name in retired, content)
    for name in retired:
        unchanged = (None, ours[name], coming.get(name))
        if name not in absorbed and checksum(folder / name) not in unchanged:
            _save_edited(folder, name, new)
    staying = {name: content for name, content in ours.items() if name not in retired}
    (new / _MANIFEST).write_text(json.dumps(staying | coming, indent=1, sort_keys=True))
    return [name for name in retired if not (folder / name).is_dir()]


def _save_edited(folder: Path, name: str, new: Path) -> None:
    spares = (f"{name}.edited{number or ''}" for number in count())
    spare = next(spare for spare in spares if not os.path.lexists(folder / spare))
    (new / spare).parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(folder / name, new / spare)
    log.warning(f"{name} may have been edited since tdgen wrote it, so it is kept as {spare}")


def _commit(draft: Path, folder: Path, retired: list[str]) -> None:
    settle(draft)
    if not folder.exists():
        (draft / "new").rename(folder)
        return
    (draft / "retired").write_text(json.dumps(dict.fromkeys(retired)))
    with _signals_held():
        draft.rename(folder / _COMMITTED)
        _finish(folder)


def _check_replaceable(folder: Path, name: str, ours: bool, content: str | None) -> None:
    path = folder / name
    if ours and not path.is_dir():
        return
    blocked = any(
        os.path.lexists(folder / up) and not (folder / up).is_dir() for up in Path(name).parents
    )
    if blocked or (os.path.lexists(path) and checksum(path) != content):
        raise TdgenError(
            f"{path} would be overwritten, and it is an input or a file that tdgen did not write: "
            f"move it, or choose another folder"
        )


def finish_publishing(folder: Path) -> None:
    """Finish what a killed process had begun to move into a folder."""
    home, _ = _home(folder)
    if (home / _COMMITTED).is_dir():
        with _locked(home):
            _finish(home)


def _finish(folder: Path) -> None:
    """Move a committed draft's files into place. Every step can be repeated."""
    committed = folder / _COMMITTED
    if not committed.is_dir():
        return
    if (committed / "retired").exists():
        for name in sorted(_listing(committed / "retired"), key=lambda name: name != RECORD):
            (folder / name).unlink(missing_ok=True)
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):  # It holds other files.
                    (folder / parent).rmdir()
        (committed / "retired").unlink()
    for name in sorted(files_in(committed / "new"), key=lambda name: name == RECORD):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (committed / "new" / name).replace(folder / name)
    shutil.rmtree(committed, ignore_errors=True)


def published_files(folder: Path) -> list[str]:
    """Return the names of the files that were last published in a folder."""
    home, part = _home(folder)
    paths = (path for path in map(Path, _checksums(home)) if path.is_relative_to(part))
    return [path.relative_to(part).as_posix() for path in paths]


def is_as_published(folder: Path, *names: str) -> bool:
    """Tell whether files are known to be just as they were published."""
    home, part = _home(folder)
    ours = _checksums(home)
    return all(ours.get((part / name).as_posix(), "") == checksum(folder / name) for name in names)


def has_changed(folder: Path, name: str) -> bool:
    """Tell whether a file is known to differ from the one that was published."""
    home, part = _home(folder)
    return (part / name).as_posix() in _checksums(home) and not is_as_published(folder, name)


def _checksums(folder: Path) -> dict[str, str | None]:
    try:
        return _listing(folder / _MANIFEST)
    except (OSError, ValueError, AttributeError):
        return {}


def checksum(path: Path) -> str | None:
    """Return the SHA-256 of a file, or None if there is none."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _listing(path: Path) -> dict[str, str | None]:
    """Read a table by file names, but for any name that would lead out of the folder."""
    entries = json.loads(path.read_text()).items()
    return {n: value for n, value in entries if not (Path(n).anchor or ".." in Path(n).parts)}


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other publishers out of a folder, where it exists and its file system has locks."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield


@contextmanager
def _signals_held() -> Iterator[None]:
    """Put off Ctrl-C and a scheduler's request to stop until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in caught:
            signal.raise_signal(received)
