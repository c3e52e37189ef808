"""GONG's hourly maps: the search for the one nearest before a time, through an archive's mirrors.

An archive is a folder, or the address of one.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from tdgen import MagnetogramError

from .._support.dates import as_utc, at_noon, describe_span, parse_time
from .._support.progress import log
from .._support.remarks import Remark, note, texts_of, warning
from .._support.web import (
    Cache,
    RefusedError,
    SilentError,
    UnreachableError,
    download,
    parse_archive,
    public,
)
from .reader import read_magnetogram

if TYPE_CHECKING:
    from astropy.time import Time

DEFAULT_HOSTS = (
    "https://gong2.nso.edu/oQR/zqs/",
    "https://nispdata.nso.edu/ftp/QR/zqs/",
    "https://iswa.ccmc.gsfc.nasa.gov/iswa_data_tree/observation/solar/gong/mrzqs/",
)

_FIRST_MAP = datetime(2006, 9, 1)
_FIRST_MDI_MAP = datetime(1996, 5, 1)
_CADENCE = timedelta(hours=1)
_OLDEST = timedelta(days=2)
_STILL_ARRIVING = timedelta(days=1)
_MOST_TRIED = 3
_ADVICE = "pass a map with --magnetogram FILE, or another archive with --archive"

# NSO's folders, CCMC's, and none.
_LAYOUTS = ("%Y%m/mrzqs%y%m%d/", "%Y/%m/", "")
_NAME = re.compile(r"(mrzqs(\d{6}t\d{4})c\d{4}_\d+(?:_\d+)?\.fits(?:\.gz)?)(?![\w.])")
_INDEX = re.compile(r"index of|directory listing|parent directory|href=.\.\./", re.IGNORECASE)
_LINKS_AND_TAGS = re.compile(r"<a\b[^<>]*>[^<]*|<[^<>]*>", re.IGNORECASE)


def fetch_map(
    time: "datetime | date | str | Time", archive: str | os.PathLike[str] | None = None
) -> Path:
    """Return the file of the GONG hourly map nearest before a time, at most two days before.

    `time` is in UT: a datetime, an astropy Time, or text as `Event` reads it. A date means noon.
    `archive` is a folder or an address. It replaces $TDGEN_ARCHIVE, which replaces the default
    hosts. Downloads are kept in $TDGEN_CACHE, or in the user's cache folder.
    """
    path, remarks = find_map(time, archive)
    for text in texts_of(remarks, "warning"):
        log.warning("%s", text)
    return path


def find_map(
    time: "datetime | date | str | Time",
    archive: str | os.PathLike[str] | None = None,
    spare: Path | None = None,
) -> tuple[Path, list[Remark]]:
    """Return the file that `fetch_map` does, and remarks on what failed in the search for it.

    A download that the cache cannot take goes into the folder `spare`, or a temporary one.
    """
    time = as_utc(time) if isinstance(time, datetime) else at_noon(parse_time(time))
    time = time.replace(second=0, microsecond=0)
    chosen = archive or os.environ.get("TDGEN_ARCHIVE")
    mirrors = [parse_archive(str(chosen))] if chosen else DEFAULT_HOSTS
    _require_series(time, mirrors[0])
    cache = Cache("gong", mirrors, read_magnetogram, spare)
    final, provisional = (f"{time:%Y%m%dT%H%M}.{state}" for state in ("final", "provisional"))
    if path := _recall(cache, final, time, _CADENCE):
        return path, []

    log.info("Looking for the GONG map before %s", f"{time:%Y-%m-%d %H:%M}")
    search = _Search(time, cache)
    try:
        entry, path = search.through(mirrors)
    except UnreachableError:
        if not (path := _recall(cache, provisional, time, _OLDEST)):
            raise
        text = (
            f"The archive cannot be reached to look for a nearer map than {path.name}, "
            f"which the cache had: {_causes(search.failures)}."
        )
        return path, [warning("archive_failed", text)]
    remarks = list(search.remarks_on(entry))
    if isinstance(entry.location, str):
        # A gap may be filled later, and the maps of the last hours may not be there yet.
        settled = time < as_utc(datetime.now(UTC)) - _STILL_ARRIVING
        nearest = search.is_of_last_hour(entry) and not texts_of(remarks, "warning")
        cache.remember(final if settled and nearest else provisional, entry.name)
    return path, remarks + cache.remarks


def _recall(cache: Cache, key: str, time: datetime, age: timedelta) -> Path | None:
    """Return the cached map that a key names, if it is sound and at most `age` before the time."""
    for entry in _maps_named(cache.recall(key), cache.folder):
        if time - age <= entry.time <= time:
            return cache.find(entry.name)
    return None


def _require_series(time: datetime, archive: Path | str) -> None:
    """Refuse a time that GONG's series does not reach, unless the user's own folder has a map."""
    ahead = time > as_utc(datetime.now(UTC)) + _OLDEST
    if time >= _FIRST_MAP and not ahead:
        return
    if isinstance(archive, Path) and time > _FIRST_MDI_MAP and _list_maps(archive, time)[0]:
        return
    if ahead:
        raise MagnetogramError(f"{time.date()} is in the future, so it has no map: check the date")
    others = "SOHO/MDI's synoptic maps"
    if time < _FIRST_MDI_MAP:
        others = "Kitt Peak's or WSO's synoptic maps (SOHO/MDI's start in 1996)"
    raise MagnetogramError(
        f"GONG's hourly series starts in September 2006, so it has no maps from before then: "
        f"for {time.date()}, pass one of {others} with --magnetogram FILE"
    )


class _Listed(NamedTuple):
    """A map that an archive lists."""

    time: datetime
    name: str
    location: Path | str


class _Failure(NamedTuple):
    """A folder or a map that could not be had, and the latest time of a map that it may hide."""

    error: MagnetogramError
    hides: datetime
    of_map: bool = False


@dataclass
class _Search:
    """One search, with what went wrong in it."""

    time: datetime
    cache: Cache
    failures: list[_Failure] = field(default_factory=list)

    def through(self, mirrors: Sequence[Path | str]) -> tuple[_Listed, Path]:
        """Return the nearest map that can be had. Only a broken map gives way to an older one."""
        tried: set[datetime] = set()
        interrupted = datetime.min
        for entry in self._candidates(mirrors):
            tried.add(entry.time)
            if entry.time < interrupted or len(tried) > _MOST_TRIED:
                break
            try:
                return entry, self._obtain(entry)
            except MagnetogramError as error:
                self.failures.append(_Failure(error, entry.time, of_map=True))
                if isinstance(error, UnreachableError):
                    interrupted = entry.time
        raise self._refusal(mirrors)

    def is_of_last_hour(self, entry: _Listed) -> bool:
        """Whether a map is as near as an hourly series can be expected to come."""
        return self.time - entry.time < _CADENCE

    def remarks_on(self, entry: _Listed) -> Iterator[Remark]:
        """Yield the failures: as warnings if they may have cost a nearer map, or else as a note."""
        nearer = [failure for failure in self.failures if failure.hides > entry.time]
        broken = [failure for failure in nearer if failure.of_map]
        unlisted = [one for one in nearer if not (one.of_map or self.is_of_last_hour(entry))]
        if broken:
            text = f"{entry.name} is used, as a nearer map failed: {_causes(broken)}."
            yield warning("archive_map_failed", text)
        if unlisted:
            yield warning(
                "archive_failed",
                f"{entry.name} is {describe_span(self.time - entry.time)} older than the event. "
                f"A nearer map may exist, as {len(unlisted)} of the hosts could not be asked: "
                f"{_causes(unlisted)}. Run again later, or {_ADVICE}.",
            )
        if harmless := [one for one in self.failures if one not in broken + unlisted]:
            text = f"The map was found although a part of the archive failed: {_causes(harmless)}."
            yield note("archive_failed", text)

    def _candidates(self, mirrors: Sequence[Path | str]) -> Iterator[_Listed]:
        """Yield each mirror's nearest map if it is of the last hour, then the rest by their age.

        The rest serve only if some mirror has said that it has nothing nearer.
        """
        rest, answered = [], False
        for mirror in mirrors:
            listed, failure = _list_maps(mirror, self.time)
            self.failures += [failure] if failure else []
            answered |= not failure or any(entry.time >= failure.hides for entry in listed)
            if listed and self.is_of_last_hour(listed[0]):
                yield listed.pop(0)
            rest += listed
        if answered:
            yield from _newest_first(rest)

    def _obtain(self, entry: _Listed) -> Path:
        if isinstance(entry.location, Path):
            read_magnetogram(entry.location)
            return entry.location
        if path := self.cache.fetch(entry.location):
            return path
        raise MagnetogramError(f"{public(entry.location)}: it is listed, but not found")

    def _refusal(self, mirrors: Sequence[Path | str]) -> MagnetogramError:
        when = f"{self.time:%Y-%m-%d %H:%M}"
        if not self.failures:
            return MagnetogramError(
                f"no GONG map from the {_OLDEST.days} days before {when} is in "
                f"{', '.join(map(public, mirrors))}, and any other is too old: {_ADVICE}"
            )
        offline = any(isinstance(failure.error, UnreachableError) for failure in self.failures)
        kind = UnreachableError if offline else MagnetogramError
        causes = _causes(self.failures)
        return kind(f"cannot fetch the GONG map before {when} ({causes}): {_ADVICE}")


def _causes(failures: list[_Failure]) -> str:
    return "; ".join(str(failure.error) for failure in failures[:_MOST_TRIED])


def _newest_first(maps: list[_Listed]) -> list[_Listed]:
    return sorted(maps, key=lambda entry: (entry.time, entry.name), reverse=True)


def _list_maps(archive: Path | str, time: datetime) -> tuple[list[_Listed], _Failure | None]:
    """Return an archive's maps of the two days before a time, and its latest folder that failed.

    The maps run from the newest back to the first day with several, as the spare ones stand in if
    the nearest is broken. A server may well refuse the folders of layouts that it does not have,
    so once a layout is seen to hold maps, only its own folders count as failures.
    """
    found: list[_Listed] = []
    folders: dict[str, list[_Listed]] = {}
    failures: dict[str, _Failure] = {}
    own, silent = None, False
    for back in range(_OLDEST.days + 1):
        day = (time - timedelta(days=back)).date()
        for layout in _LAYOUTS:
            if (folder := day.strftime(layout)) not in folders and not silent:
                try:
                    folders[folder] = _list_folder(archive, folder)
                except UnreachableError as error:
                    folders[folder], silent = [], isinstance(error, SilentError)
                    last = min(time, datetime.combine(day, datetime.max.time()))
                    failures.setdefault(layout, _Failure(error, last))
            if of_day := [entry for entry in folders.get(folder, ()) if entry.time.date() == day]:
                found += [entry for entry in of_day if time - _OLDEST <= entry.time <= time]
                own = layout
                break
        if len(found) > 1:
            break
    if own is not None and not silent:
        return _newest_first(found), failures.get(own)
    return _newest_first(found), next(iter(failures.values()), None)


def _list_folder(archive: Path | str, folder: str) -> list[_Listed]:
    if isinstance(archive, Path):
        names = (path.name for path in (archive / folder).glob("mrzqs*"))
        return _maps_named("\n".join(names), archive / folder)
    index = (download(archive + folder, "Reading the archive") or b"").decode("latin-1")
    if _is_notice(index):
        raise RefusedError(
            f"{public(archive + folder)}: a page came in place of the listing, so the archive or "
            f"a proxy refused, or is down"
        )
    return _maps_named(index, archive + folder)


def _maps_named(text: str, folder: Path | str) -> list[_Listed]:
    """Return the maps of a folder whose names stand in a text."""
    maps = []
    for name, stamp in dict(_NAME.findall(text)).items():
        location = folder / name if isinstance(folder, Path) else folder + name
        with suppress(ValueError):
            maps.append(_Listed(datetime.strptime(stamp, "%y%m%dt%H%M"), name, location))
    return maps


def _is_notice(page: str) -> bool:
    """Tell a block page from a folder's listing, which is a heading and links, or bare names."""
    if _NAME.search(page) or _INDEX.search(page):
        return False
    prose = _LINKS_AND_TAGS.sub(" ", page)
    return bool(re.search(r"(?<!\S)[A-Za-z]{3,}[.,:!]?(?!\S)", prose)) or "<script" in page.lower()
