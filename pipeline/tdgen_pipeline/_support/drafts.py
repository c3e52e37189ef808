"""The one way of atomic writing: in a hidden draft folder, from which the result is renamed.

`replacing` brings one file out of a draft, and `publishing` a whole set of them.

A draft's name says what it is for, and which process of which machine writes it. So the remains
of a killed process are known without a lock, which on many clusters holds only within one node.
Nothing in a draft is kept open, as Windows cannot rename a folder that holds an open file.
"""

import hashlib
import os
import platform
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tdgen import TdgenError

_PREFIX = ".tdgen-draft-"
_SEAL = "seal"
# Another machine's processes cannot be seen, so its drafts are left for longer than any job lasts.
_LIFETIME_SECONDS = 3 * 24 * 3600


@contextmanager
def drafting(parent: Path, name: str, shown: Path) -> Iterator[Path]:
    """Yield a draft in `parent` for its entry `name`, and remove what is left of it afterwards.

    The files go into the draft's folder ``new``. Errors name `shown`, and not the draft.
    """
    parent.mkdir(parents=True, exist_ok=True)
    clear_abandoned(parent, name)
    draft = _new_draft(parent, name)
    try:
        (draft / "new").mkdir(parents=True)
        (draft / _SEAL).touch()
        yield draft
    except OSError as error:
        if error.filename is None or _PREFIX in str(error.filename):
            error.filename = str(shown)
        raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def settle(draft: Path) -> None:
    """Make sure that a draft is whole and on the disk, before anything is renamed out of it."""
    for name in files_in(draft / "new"):
        with (draft / "new" / name).open("r+b") as file:
            os.fsync(file.fileno())
    if not (draft / _SEAL).exists():
        raise TdgenError(f"another process removed {draft} while it was being written: try again")


def files_in(folder: Path) -> list[str]:
    """Return the relative paths of all the files under a folder."""
    return [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]


def clear_abandoned(parent: Path, name: str) -> None:
    """Remove the drafts that killed processes left for one entry of a folder, and no others."""
    for draft in list(parent.glob(f"{_PREFIX}{_tag(name)}-*")):
        with suppress(OSError, ValueError):
            if _is_abandoned(draft):
                # It goes in one step, so that a writer taken for dead cannot publish a part of it.
                shutil.rmtree(draft.rename(_new_draft(parent, name)))


def _is_abandoned(draft: Path) -> bool:
    import psutil

    _, machine, process, _ = draft.name.removeprefix(_PREFIX).split("-")
    if machine == _tag(platform.node()) and not psutil.pid_exists(int(process)):
        return True
    return time.time() - draft.stat().st_mtime > _LIFETIME_SECONDS


def _new_draft(parent: Path, name: str) -> Path:
    writer = f"{_tag(platform.node())}-{os.getpid()}-{secrets.token_hex(4)}"
    return parent / f"{_PREFIX}{_tag(name)}-{writer}"


def _tag(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:10]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a file of the same name to write, which replaces `path` if the block ends well."""
    if path.exists() and not path.is_file():
        yield path  # A pipe or a device can only be written in place, and a folder not at all.
        return
    target = path.resolve()
    with drafting(target.parent, target.name, shown=path) as draft:
        yield draft / "new" / target.name
        settle(draft)
        (draft / "new" / target.name).replace(target)


@contextmanager
def alone_in(folder: Path, command: str) -> Iterator[None]:
    """Make a folder for a command's checkpoint, and keep a second such command out of it."""
    from filelock import FileLock, Timeout

    if folder.exists() and not folder.is_dir():
        raise TdgenError(f"{folder} is a file, not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / f".tdgen-{command}.lock", blocking=False):
            yield
    except Timeout:
        raise TdgenError(f"another tdgen {command} is running in {folder}") from None
