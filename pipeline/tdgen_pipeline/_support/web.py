"""Downloads over HTTP, with time-outs and bounded retries, and the cache that keeps them."""

import hashlib
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path
from urllib.parse import urlsplit

from tdgen import MagnetogramError, TdgenError

from .drafts import replacing
from .progress import log, progress_bar
from .remarks import Remark, note

TIMEOUTS = (6.0, 30.0)
"""Seconds to wait for a connection, and for each piece of the answer."""
PAUSES = (0.0, 0.5, 2.0)
"""Seconds before each try."""
LONGEST_WAIT = 30.0
"""Seconds. A server that asks for a longer pause is not tried again."""
MAX_BYTES = 32 * 2**20

_LOCK_SECONDS = 600
_ANSWERED = (200, 204)
_ABSENT = (404, 410)
_REFUSED = (401, 403, 407, 451)
_PASSING = (202, 408, 429, 500, 502, 503, 504)


class UnreachableError(MagnetogramError):
    """A server gave no usable answer, so what it holds is unknown."""


class RefusedError(UnreachableError):
    """A server, or a proxy on the way to it, denied access."""


class SilentError(UnreachableError):
    """A server is down, too slow or limiting requests, so others would fail as well."""


def parse_archive(text: str) -> Path | str:
    """Return the folder that a text names, or its address with a closing slash."""
    scheme, separator, _ = text.partition("://")
    if separator and scheme.lower() in ("http", "https"):
        return text.rstrip("/") + "/"
    if scheme.lower() == "file":
        from urllib.request import url2pathname

        text = url2pathname(urlsplit(text).path)
    if not (folder := Path(text).expanduser()).is_dir():
        raise MagnetogramError(f"the archive {text} is neither a folder nor an http(s) address")
    return folder.absolute()


def public(location: Path | str) -> str:
    """Return an address as a message or a record may show it, with no name or password."""
    return re.sub(r"(?<=://)[^/]*@", "", str(location))


def download(url: str, label: str, seconds: float = 600, shown: str = "") -> bytes | None:
    """Return what is at an address, or None if the server says that nothing is.

    A try is given up after about `seconds`. Messages name the address as `shown`, if that is given.
    """
    import requests
    from urllib3 import exceptions

    shown, asked_wait = shown or public(url), 0.0
    # urllib3's own retries stop at the headers, and would not cover a body that is cut short.
    for pause in PAUSES:
        if asked_wait > pause:
            log.info("Waiting %.0f s, as the server asks", asked_wait)
        time.sleep(max(pause, asked_wait))
        kind: type[UnreachableError] = SilentError
        try:
            return _download_once(url, label, seconds)
        except requests.HTTPError as error:
            status = getattr(error.response, "status_code", None)
            if status in _REFUSED:
                raise RefusedError(f"{shown}: the server refused access, HTTP {status}") from None
            asked_wait = _retry_after(getattr(error.response, "headers", {}).get("Retry-After", ""))
            cause = f"HTTP {status}"
            if status == 429:
                cause += ", the server refused because of too many requests"
            else:
                kind = UnreachableError
            if asked_wait > LONGEST_WAIT:
                raise SilentError(f"{shown}: {cause}; try again in {asked_wait:.0f} s") from None
            if status not in _PASSING:
                break
        except exceptions.ProtocolError:
            cause, kind = "the connection was cut", UnreachableError
        except (requests.exceptions.SSLError, exceptions.SSLError):
            cause = "no secure connection"
        except (requests.Timeout, exceptions.TimeoutError):
            cause = "timed out"
        except requests.ConnectionError:
            cause = "no connection"
        except OverflowError:
            raise UnreachableError(f"{shown}: more than {MAX_BYTES // 2**20} MiB came") from None
        except (requests.RequestException, exceptions.HTTPError, ValueError) as error:
            raise UnreachableError(f"{shown}: {type(error).__name__}") from None
    raise kind(f"{shown}: {cause}")


def _download_once(url: str, label: str, seconds: float) -> bytes | None:
    import requests

    deadline, timeouts = time.monotonic() + seconds, (TIMEOUTS[0], min(TIMEOUTS[1], seconds))
    with requests.get(url, stream=True, timeout=timeouts) as response:
        if response.status_code in _ABSENT:
            return None
        if response.status_code not in _ANSWERED:
            raise requests.HTTPError(response=response)
        length = response.headers.get("Content-Length", "")
        body = BytesIO()
        with progress_bar(label, int(length) if length.isdecimal() else None) as advance:
            # read1 returns whatever has come, so a reply that drips cannot outlast the deadline.
            while piece := response.raw.read1(2**14, decode_content=True):
                advance(body.write(piece))
                if body.tell() > MAX_BYTES:
                    raise OverflowError
                if time.monotonic() > deadline:
                    raise requests.Timeout
        return body.getvalue()


def _retry_after(header: str) -> float:
    """Return the seconds that a Retry-After header asks for, as a number or as a date."""
    from email.utils import parsedate_to_datetime

    try:
        if header.strip().replace(".", "", 1).isdecimal():
            return float(header)
        until = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 0
    return (until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


def cache_folder() -> Path:
    """Return the folder that keeps downloads: $TDGEN_CACHE, or the user's cache folder."""
    import platformdirs

    try:
        root = os.environ.get("TDGEN_CACHE") or platformdirs.user_cache_dir("tdgen")
        return Path(root).expanduser().absolute()
    except RuntimeError:  # The user has no home folder, as in some containers.
        return Path(tempfile.mkdtemp(prefix="tdgen-"))


class Cache:
    """The files fetched from one archive, in a folder that processes share.

    A file appears in it whole and checked, or not at all. A cache never stops a run: a damaged
    entry is fetched again, and what the folder cannot take goes into the `spare` folder, or else
    into a temporary one. `check` reads a file, and raises TdgenError if it is not sound.
    """

    def __init__(
        self,
        kind: str,
        mirrors: Sequence[Path | str],
        check: Callable[[Path], object],
        spare: Path | None = None,
    ) -> None:
        # Two archives may hold different files of one name.
        name = f"{kind}-{hashlib.sha256(repr(list(mirrors)).encode()).hexdigest()[:12]}"
        self.folder = cache_folder() / name
        self.remarks: list[Remark] = []
        self._check, self._spare = check, spare and spare.absolute() / name

    def find(self, name: str) -> Path | None:
        """Return the file of a name, if the cache has it and it is sound."""
        for folder in filter(None, (self.folder, self._spare)):
            with suppress(TdgenError, OSError):
                self._check(folder / name)
                return folder / name
        return None

    def fetch(self, url: str) -> Path | None:
        """Return the file at an address, or None if the server says that there is none."""
        name = url.rpartition("/")[2]
        if path := self.find(name):
            return path
        with self._locked():
            if path := self.find(name):
                return path
            if (content := download(url, name)) is None:
                return None
            if content.lstrip().startswith(b"<"):
                raise MagnetogramError(
                    f"{public(url)}: an HTML page came in its place, so the archive refused it"
                )
            try:
                return self._keep(content, self.folder / name, url)
            except OSError as error:
                return self._keep_elsewhere(content, name, url, error)

    def recall(self, key: str) -> str:
        """Return the text that was remembered under a key, or an empty one."""
        try:
            return (self.folder / key).read_text("ascii")
        except (OSError, ValueError):
            return ""

    def remember(self, key: str, text: str) -> None:
        """Keep a short text under a key, if the cache can take it."""
        with suppress(OSError, TdgenError), replacing(self.folder / key) as draft:
            draft.write_text(text, "ascii")

    def _keep(self, content: bytes, path: Path, url: str) -> Path:
        with replacing(path) as draft:
            draft.write_bytes(content)
            try:
                self._check(draft)
            except TdgenError as error:
                raise type(error)(str(error).replace(str(draft), public(url))) from error
        return path

    def _keep_elsewhere(self, content: bytes, name: str, url: str, cause: OSError) -> Path:
        trouble = f"cache {self.folder} cannot be written ({cause.strerror or cause})"
        try:
            self._spare = self._spare or Path(tempfile.mkdtemp(prefix="tdgen-"))
            path = self._keep(content, self._spare / name, url)
        except OSError as error:
            raise TdgenError(
                f"there is no place for {name}: the {trouble}, nor can a temporary folder "
                f"({error.strerror or error}). Set TDGEN_CACHE to another folder"
            ) from error
        text = (
            f"The {trouble}, so downloads are kept in {self._spare}. "
            f"Set TDGEN_CACHE to a folder that can keep them for later runs."
        )
        self.remarks = [note("cache_unwritable", text)]
        return path

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Lock the folder if that is possible, so that processes do not download a file twice."""
        from filelock import FileLock

        with ExitStack() as stack:
            with suppress(OSError, NotImplementedError):
                self.folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(self.folder / "lock", timeout=_LOCK_SECONDS))
            yield
