"""Where replies come from: the public services, a server in their place, or saved files."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urljoin, urlsplit

from tdgen import TdgenError

from ..._support.drafts import replacing
from ..._support.text import read_text
from ..._support.web import MAX_BYTES, SilentError, UnreachableError, cache_folder, download, public
from . import donki, sharp

DONKI = "https://ccmc.gsfc.nasa.gov/DONKI-API/get/"
JSOC = "http://jsoc.stanford.edu/cgi-bin/ajax/"

SETTLED = timedelta(days=60)
"""For so long after an event, analyses are still added and the definitive SHARPs are awaited."""
_FRESH = timedelta(hours=1)
_SECONDS = 20.0
_FORMS: dict[str, Callable[[Any], bool]] = {
    "FLR": donki.is_reply,
    "CME": donki.is_reply,
    "jsoc_info": sharp.is_reply,
}


@dataclass
class Server:
    """DONKI and JSOC over HTTP. Each has some `folders`, which are tried until one exists.

    `extra` is a query to add to each request, and `asked` gathers the addresses without queries.
    """

    donki_folders: tuple[str, ...]
    jsoc_folders: tuple[str, ...]
    extra: str = ""
    asked: list[str] = field(default_factory=list)
    _silent: dict[str, SilentError] = field(default_factory=dict)

    def ask(self, name: str, query: Mapping[str, str], about: datetime) -> list[Any]:
        """Return the one reply of FLR, CME or jsoc_info `about` a time, cached if it can be."""
        folders = self.jsoc_folders if name == "jsoc_info" else self.donki_folders
        key = hashlib.sha256(repr((folders, name, query)).encode()).hexdigest()[:24]
        path = cache_folder() / "lookups" / f"{name}-{key}.json"
        kept, current = _recall(path, name, about)
        self.asked.append(public(folders[0] + name))
        if current:
            return [kept]
        try:
            reply = self._request(
                folders, name, "&".join(filter(None, [urlencode(query), self.extra]))
            )
        except UnreachableError:
            if kept is None:
                raise
            return [kept]
        with suppress(OSError), replacing(path) as draft:  # A run needs no cache.
            draft.write_text(json.dumps(reply), "ascii")
        return [reply]

    def _request(self, folders: tuple[str, ...], name: str, query: str) -> Any:
        host = urlsplit(folders[0]).netloc
        if host in self._silent:  # One wait for a host is enough.
            raise self._silent[host]
        for folder in folders:
            address = public(folder + name)
            try:
                body = download(f"{folder}{name}?{query}", "Looking up", _SECONDS, shown=address)
            except SilentError as error:
                self._silent[host] = error
                raise
            if body is not None:
                # DONKI sends nothing at all for dates without events.
                reply = _parse(body.decode("utf-8-sig", "replace").strip() or "[]")
                if not _FORMS[name](reply):
                    raise UnreachableError(f"{address}: {_fault(body, reply)}")
                return reply
        raise UnreachableError(f"{public(folders[0] + name)}: HTTP 404, so it may have moved")


@dataclass
class Saved:
    """The `replies` in some files, whose paths are `asked`. Nothing is contacted."""

    replies: list[Any]
    asked: list[str]

    def ask(self, name: str, query: Mapping[str, str], about: datetime) -> list[Any]:
        """Return every saved reply of a service. Its reader picks out what the query asks for."""
        return list(filter(_FORMS[name], self.replies))


def services_at(lookup: str | None) -> Server | Saved:
    """Return what the option stands for. $TDGEN_LOOKUP replaces the public services."""
    place = os.environ.get("TDGEN_LOOKUP") if lookup in (None, "online") else lookup
    if not place or place == "online":
        return Server((DONKI,), (JSOC,))
    if "://" not in place:
        return _saved(Path(place).expanduser())
    try:
        parts = urlsplit(place)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme == "file":
        from urllib.request import url2pathname

        return _saved(Path(url2pathname(parts.path)))
    if parts.scheme not in ("http", "https") or not parts.netloc:
        raise TdgenError(f"lookup: {place} is neither a file nor an http(s) address")
    path = parts.path.rstrip("/").removesuffix("/FLR").removesuffix("/CME")
    base = f"{parts.scheme}://{parts.netloc}{path}/"
    extra = [
        pair for pair in parts.query.split("&") if not pair.startswith(("startDate", "endDate"))
    ]
    # A mirror may keep each service under its own path, or both side by side.
    donki_paths = ("", "DONKI-API/get/", "DONKI/WS/get/")
    jsoc_paths = ("", "cgi-bin/ajax/", "/cgi-bin/ajax/")
    return Server(_below(base, donki_paths), _below(base, jsoc_paths), "&".join(extra))


def _below(base: str, paths: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(urljoin(base, path) for path in paths))


def _saved(place: Path) -> Saved:
    files = sorted(place.glob("*.json")) if place.is_dir() else [place]
    replies = {str(path): _read_saved(path) for path in files}
    # Beside its flares and CMEs, a folder may hold DONKI's storms and shocks.
    replies = {path: r for path, r in replies.items() if not donki.is_of_other_kinds(r)} or replies
    for path, reply in replies.items():
        if not (donki.is_reply(reply) or sharp.is_reply(reply)):
            raise TdgenError(f"lookup: {path} is not a JSON reply of DONKI's FLR or CME, or JSOC's")
    return Saved(list(replies.values()), list(replies))


def _read_saved(path: Path) -> Any:
    try:
        reply = _parse(read_text(path, MAX_BYTES).strip() or "[]")
    except OSError as error:
        raise TdgenError(
            f"lookup: cannot read {path} ({error.strerror}): give a saved reply, a URL, "
            f"online or off"
        ) from None
    # One flare or CME may have been cut from its list.
    return [reply] if isinstance(reply, dict) and not sharp.is_reply(reply) else reply


def _recall(path: Path, name: str, about: datetime) -> tuple[Any, bool]:
    """Return a cached reply or None, and whether the service need not be asked again."""
    try:
        reply, saved = _parse(path.read_text("ascii")), path.stat().st_mtime
    except (OSError, ValueError):
        return None, False
    if not _FORMS[name](reply):
        return None, False
    # An empty answer may be the service's passing fault.
    empty = reply.get("count") == 0 if isinstance(reply, dict) else not reply
    final = not empty and saved > (about + SETTLED).replace(tzinfo=UTC).timestamp()
    return reply, final or time.time() - saved < _FRESH.total_seconds()


def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _fault(body: bytes, reply: Any) -> str:
    if body.lstrip().startswith(b"<"):
        return "a web page came in place of data, so the service is down or refuses"
    if isinstance(reply, dict) and "error" in reply:
        return "the service reported an error"
    return "the reply is not in the form that tdgen knows, so the service may have changed"
