"""AIA's frames at 1600 Å, from before a flare and from its rise, out of JSOC's synoptic archive.

The archive has an image of 1024² pixels for every second minute, at an address that follows from
the time, so no folder needs to be listed.
"""

import os
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tdgen import TdgenError

from .._support.dates import as_utc
from .._support.progress import log
from .._support.remarks import Remark, note, warning
from .._support.web import Cache, RefusedError, SilentError, parse_archive, public

DEFAULT_HOST = "https://jsoc1.stanford.edu/data/aia/synoptic/"

_FOLDER, _NAME = "%Y/%m/%d/H%H00/", "AIA%Y%m%d_%H%M_1600.fits"
_FIRST_FRAME = datetime(2010, 5, 13)
_CADENCE = timedelta(minutes=2)
# Minutes from the flare's start. Each frame may give way to the next two minutes later.
_BEFORE, _RISE = (-10, -6), (4, 8, 12, 16, 20)
_MOST_NAMED = 2
_ADVICE = "give an image with --image FILE, or another archive with --image-archive"


def fetch_frames(
    time: datetime | None, archive: str | os.PathLike[str] | None = None, spare: Path | None = None
) -> tuple[list[Path], list[Remark]]:
    """Return the files of AIA's frames around a flare's start, in order of time, and remarks.

    Two frames are from the ten minutes before `time`, which is in UTC, and five from the twenty
    minutes after it. Some may be missing, but at least one is from after it. `archive` is a folder
    or an address. It replaces $TDGEN_IMAGE_ARCHIVE, which replaces JSOC. A download that the cache
    cannot take goes into the folder `spare`, or a temporary one.
    """
    time = _require_mission(time)
    search = _Search(
        parse_archive(str(archive or os.environ.get("TDGEN_IMAGE_ARCHIVE") or DEFAULT_HOST)), spare
    )
    log.info("Fetching AIA's frames around %s", f"{time:%Y-%m-%d %H:%M}")
    start = time.replace(minute=time.minute // 2 * 2, second=0, microsecond=0)
    rise, before = (
        [path for step in steps if (path := search.frame(start + timedelta(minutes=step)))]
        for steps in (_RISE, _BEFORE)
    )
    if not rise:
        wanted = f"AIA 1600 Å frame of the {_RISE[-1]} minutes after {time:%Y-%m-%d %H:%M}"
        if search.failures:
            raise TdgenError(f"cannot fetch any {wanted} ({search.causes}): {_ADVICE}")
        raise TdgenError(
            f"no {wanted} is in {public(search.archive)}, which may have a gap there, as in "
            f"SDO's eclipses, or may not have them yet: {_ADVICE}"
        )
    return before + rise, [*_about_gaps(search, len(before), len(rise)), *search.cache.remarks]


def _require_mission(time: datetime | None) -> datetime:
    if not isinstance(time, datetime):
        raise TdgenError(
            "--image auto needs the flare's start with its time of day, as in 2013-04-11T06:55"
        )
    if (time := as_utc(time)) < _FIRST_FRAME:
        raise TdgenError(
            f"SDO's archive of AIA frames starts in May 2010, so it has none of {time.date()}: "
            f"give an image of another instrument, such as TRACE or EIT, with --image FILE"
        )
    if time > as_utc(datetime.now(UTC)):
        raise TdgenError(f"{time:%Y-%m-%d %H:%M} is in the future, so it has no image: check it")
    return time


class _Search:
    """The frames of one archive, with what went wrong in getting them."""

    def __init__(self, archive: Path | str, spare: Path | None) -> None:
        self.archive, self.cache = archive, Cache("aia", [archive], _check_frame, spare)
        self.failures: list[TdgenError] = []

    @property
    def causes(self) -> str:
        return "; ".join(map(str, self.failures[:_MOST_NAMED]))

    def frame(self, time: datetime) -> Path | None:
        """Return the frame of a time, or else the next one, if either can be had."""
        for moment in (time, time + _CADENCE):
            try:
                if path := self._obtain(moment.strftime(_FOLDER), moment.strftime(_NAME)):
                    return path
            except TdgenError as error:
                self.failures.append(error)
        return None

    def _obtain(self, folder: str, name: str) -> Path | None:
        if isinstance(self.archive, str):
            # A host that is down or refuses would do so for each frame, but the cache may serve.
            if any(isinstance(error, SilentError | RefusedError) for error in self.failures):
                return self.cache.find(name)
            return self.cache.fetch(self.archive + folder + name)
        for path in (self.archive / folder / name, self.archive / name):
            if path.exists():
                _check_frame(path)
                return path
        return None


def _check_frame(path: Path) -> None:
    """Refuse a file that does not hold a whole image."""
    from astropy.io import fits

    try:
        with warnings.catch_warnings(action="ignore"):
            _rows, _columns = fits.getdata(path, memmap=False).shape
    except Exception as error:  # astropy has many kinds of complaint about a damaged file.
        raise TdgenError(f"{path}: it is not a FITS image, or is truncated or damaged") from error


def _about_gaps(search: _Search, before: int, rise: int) -> Iterator[Remark]:
    """Yield a remark on any failure or gap. It is a warning if it may hide the flare's ribbons."""
    if (before, rise) == (len(_BEFORE), len(_RISE)) and not search.failures:
        return
    text = (
        f"The archive gave {before} of {len(_BEFORE)} AIA frames from before the flare, "
        f"and {rise} of {len(_RISE)} from its rise."
    )
    if search.failures:
        text += f" Some requests failed: {search.causes}."
    code = "image_archive_failed" if search.failures else "image_frames_missing"
    if not before:
        yield warning(code, f"{text} With no earlier frame, bright plage can pass for ribbons.")
    elif 2 * rise < len(_RISE):
        yield warning(code, f"{text} So few may miss a part of the ribbons.")
    else:
        yield note(code, text)
