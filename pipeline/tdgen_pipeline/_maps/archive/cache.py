"""The maps fetched from one archive, and which of them was the nearest to each time asked for."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from tdgen import MagnetogramError, TdgenError

from ..._support.drafts import replacing
from ..._support.web import cache_folder, download
from .. import read_magnetogram

_LOCK_SECONDS = 600


@dataclass(frozen=True)
class Cache:
    """A folder that processes share. A file appears in it whole and checked, or not at all."""

    folder: Path

    @staticmethod
    def of(mirrors: Sequence[Path | str]) -> "Cache":
        """Return an archive's own cache: two archives may hold different maps of one name."""
        key = hashlib.sha256(repr(list(mirrors)).encode()).hexdigest()[:12]
        return Cache(cache_folder() / f"gong-{key}")

    def recall(self, time: datetime, *, final: bool) -> Path | None:
        """Return the map that was remembered for a time, if it is still sound."""
        try:
            path = self.folder / self._note(time, final).read_text("ascii")
        except (OSError, ValueError):
            return None
        return path if _is_sound(path) else None

    def remember(self, time: datetime, path: Path, *, final: bool) -> None:
        """Note the map for a time. `final` says that the archive need not be asked again."""
        with self._locked(), replacing(self._note(time, final)) as draft:
            draft.write_text(path.name, "ascii")

    def get(self, url: str, name: str) -> Path:
        """Return a map from the cache, after downloading it if it is not there."""
        path = self.folder / name
        with self._locked():
            if _is_sound(path):
                return path
            if (content := download(url, name)) is None:
                raise MagnetogramError(f"{url}: it is listed, but not found")
            if content.lstrip().startswith(b"<"):
                raise MagnetogramError(
                    f"{url}: an HTML page came in place of the map, so the archive refused it"
                )
            with replacing(path) as draft:
                draft.write_bytes(content)
                try:
                    read_magnetogram(draft)
                except MagnetogramError as error:
                    raise MagnetogramError(str(error).replace(str(draft), url)) from error
        return path

    def _note(self, time: datetime, final: bool) -> Path:
        return self.folder / f"{time:%Y%m%dT%H%M}.{'final' if final else 'provisional'}"

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Lock the folder, so that of processes that want one map only the first downloads it."""
        from filelock import FileLock

        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / "lock", timeout=_LOCK_SECONDS):
                yield
        except OSError as error:
            raise TdgenError(
                f"cannot write to the cache {self.folder} ({error.strerror or error}): "
                f"set TDGEN_CACHE to another folder"
            ) from error


def _is_sound(path: Path) -> bool:
    try:
        read_magnetogram(path)
    except MagnetogramError:
        return False
    return True
