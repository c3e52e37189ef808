"""The search for the map nearest before a time, through an archive's mirrors in turn."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from tdgen import MagnetogramError

from ..._support.dates import as_utc, parse_time
from ..._support.progress import log
from ..._support.web import UnreachableError
from .. import read_magnetogram
from .cache import Cache
from .listing import OLDEST, Listed, list_maps, parse_archive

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
_STILL_ARRIVING = timedelta(days=1)
_MOST_TRIED = 3
_ADVICE = "pass a map with --magnetogram FILE, or another archive with --archive"


def fetch_map(
    time: "datetime | date | str | Time", archive: str | os.PathLike[str] | None = None
) -> Path:
    """Return the file of the GONG hourly map nearest before a time, at most two days before.

    `time` is in UT: a datetime, an astropy Time, or text as `Event` reads it. A date means noon.
    `archive` is a folder or an address. It replaces $TDGEN_ARCHIVE, which replaces the default
    hosts. Downloads are kept in $TDGEN_CACHE, or in the user's cache folder.
    """
    time = _minute_of(time)
    chosen = archive or os.environ.get("TDGEN_ARCHIVE")
    mirrors = [parse_archive(str(chosen))] if chosen else DEFAULT_HOSTS
    _require_series(time, mirrors[0])
    cache = Cache.of(mirrors)
    if path := cache.recall(time, final=True):
        return path

    log.info("Looking for the GONG map before %s", f"{time:%Y-%m-%d %H:%M}")
    search = _Search(time, cache)
    try:
        entry, path = search.through(mirrors)
    except UnreachableError:
        if not (path := cache.recall(time, final=False)):
            raise
        log.warning("The archive cannot be reached to look for a nearer map than %s", path.name)
        return path
    passed_over = any(other > entry.time for other in search.tried)
    if passed_over:
        log.warning("Using %s, as a nearer map failed: %s", entry.name, search.causes)
    if path.parent == cache.folder:
        # A gap may be filled later, and the maps of the last hours may not be there yet.
        settled = time < as_utc(datetime.now(UTC)) - _STILL_ARRIVING
        final = settled and time - entry.time < _CADENCE and not passed_over
        cache.remember(time, path, final=final)
    return path


def _minute_of(time: object) -> datetime:
    moment = time if isinstance(time, datetime) else parse_time(time)
    if not isinstance(moment, datetime):
        return datetime(moment.year, moment.month, moment.day, 12)
    return as_utc(moment).replace(second=0, microsecond=0)


def _require_series(time: datetime, archive: Path | str) -> None:
    """Refuse a time that GONG's series does not reach, unless the user's own folder has a map."""
    ahead = time > as_utc(datetime.now(UTC)) + OLDEST
    if time >= _FIRST_MAP and not ahead:
        return
    if isinstance(archive, Path) and time > _FIRST_MDI_MAP and list_maps(archive, time):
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


@dataclass
class _Search:
    """One search, with what went wrong in it."""

    time: datetime
    cache: Cache
    tried: set[datetime] = field(default_factory=set)
    failures: list[MagnetogramError] = field(default_factory=list)

    @property
    def causes(self) -> str:
        return "; ".join(map(str, self.failures[:_MOST_TRIED]))

    def through(self, mirrors: Sequence[Path | str]) -> tuple[Listed, Path]:
        """Return the nearest map that can be had. Only a broken map gives way to an older one."""
        interrupted = None
        for entry in self._candidates(mirrors):
            if interrupted and entry.time < interrupted:
                break
            if len(self.tried | {entry.time}) > _MOST_TRIED:
                break
            self.tried.add(entry.time)
            try:
                return entry, self._obtain(entry)
            except MagnetogramError as error:
                self.failures.append(error)
                if isinstance(error, UnreachableError):
                    interrupted = entry.time
        raise self._failure(mirrors)

    def _candidates(self, mirrors: Sequence[Path | str]) -> Iterator[Listed]:
        """Yield each mirror's nearest map if it is of the last hour, then the rest by their age."""
        rest = []
        for mirror in mirrors:
            try:
                listed = _newest_first(list_maps(mirror, self.time))
            except UnreachableError as error:
                self.failures.append(error)
                continue
            if listed and self.time - listed[0].time < _CADENCE:
                yield listed.pop(0)
            rest += listed
        yield from _newest_first(rest)

    def _obtain(self, entry: Listed) -> Path:
        if isinstance(entry.location, str):
            return self.cache.get(entry.location, entry.name)
        read_magnetogram(entry.location)
        return entry.location

    def _failure(self, mirrors: Sequence[Path | str]) -> MagnetogramError:
        when = f"{self.time:%Y-%m-%d %H:%M}"
        if not self.failures:
            return MagnetogramError(
                f"no GONG map from the {OLDEST.days} days before {when} is in "
                f"{', '.join(map(str, mirrors))}, and any other is too old: {_ADVICE}"
            )
        offline = any(isinstance(error, UnreachableError) for error in self.failures)
        kind = UnreachableError if offline else MagnetogramError
        return kind(f"cannot fetch the GONG map before {when} ({self.causes}): {_ADVICE}")


def _newest_first(maps: list[Listed]) -> list[Listed]:
    return sorted(maps, key=lambda entry: (entry.time, entry.name), reverse=True)
