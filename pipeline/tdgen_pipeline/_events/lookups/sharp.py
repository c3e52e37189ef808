"""A region's twist from the SHARP keywords, in the protocol of JSOC's jsoc_info."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import median
from typing import Any, Literal

from tdgen import TdgenError

from ..._support.dates import parse_time
from ..._support.text import or_none, parse_number
from ..locations import Location, separation
from ..observations import SAME_REGION

DEFINITIVE = "hmi.sharp_cea_720s"
NEAR_REAL_TIME = "hmi.sharp_cea_720s_nrt"
FIRST_RECORD = datetime(2010, 5, 1)
FARTHEST = 60
"""Degrees from the central meridian. Beyond, the disk is foreshortened by more than a half."""

# The field before the eruption, over long enough to bridge an eclipse of the spacecraft.
_BEFORE = timedelta(hours=6)
# A twist whose sign changes from record to record is noise.
_AGREEING = 0.75
_KEYS = ("T_REC", "HARPNUM", "NOAA_AR", "NOAA_ARS", "MEANALP", "LON_FWT", "LAT_FWT")
# Degrees from a source to the centre of its patch, which may hold a second region.
_REACH = 2 * SAME_REGION
_Record = dict[str, Any]


@dataclass(frozen=True)
class RegionTwist:
    """The median `alpha`, per Mm, of a NOAA `region` over some `records` of a SHARP `series`.

    `harp` is the patch's number, and `others` are the regions that share the patch. A twist
    is `unchecked` if its records do not state their time or their region.
    """

    alpha: float
    region: int
    series: str
    records: int
    harp: int | None = None
    others: tuple[int, ...] = ()
    unchecked: bool = False

    @property
    def sign(self) -> Literal[1, -1]:
        """The helicity that the twist implies."""
        return 1 if self.alpha > 0 else -1

    @property
    def evidence(self) -> str:
        """The measurement in words."""
        shared = f", in one patch with {', '.join(map(str, self.others))}" if self.others else ""
        return f"the twist of NOAA {self.region} (MEANALP {self.alpha:+.2g} per Mm{shared})"


def twist_query(series: str, region: int, start: datetime) -> dict[str, str]:
    """Return the parameters that ask for a region's keywords in the hours before a time."""
    span = "-".join(f"{time:%Y.%m.%d_%H:%M}:00_TAI" for time in (start - _BEFORE, start))
    records = f'{series}[][{span}][? NOAA_ARS ~ "{region}" ?]'
    return {"op": "rs_list", "ds": records, "key": ",".join(_KEYS)}


def is_reply(reply: Any) -> bool:
    """Tell whether parsed JSON is a successful answer to such a query, perhaps with no record."""
    if not isinstance(reply, dict) or reply.get("status", 0) != 0:
        return False
    return reply.get("count") == 0 or "MEANALP" in _columns(reply)


def read_twist(
    replies: list[Any], series: str, region: int, start: datetime, source: Location | None
) -> RegionTwist | None:
    """Return the twist of a region's patch in the hours before `start`, or None with no record.

    A twist of no steady sign is refused, as are patches that disagree and cannot be told apart.
    """
    patches: dict[int | None, list[_Record]] = {}
    for record in _records(replies):
        if _is_of(record, region, start):
            harp = min(_numbers(str(record.get("HARPNUM"))), default=None)
            patches.setdefault(harp, []).append(record)
    if not patches:
        return None
    patches = _at_source(patches, source)
    alphas = {harp: _values(records, "MEANALP") for harp, records in patches.items()}
    if len({median(values) > 0 for values in alphas.values()}) > 1:
        each = (f"HARP {harp} has {median(values):+.2g}" for harp, values in alphas.items())
        raise TdgenError(f"the patches of NOAA {region} disagree, as {' and '.join(each)} per Mm")
    harp = max(alphas, key=lambda harp: len(alphas[harp]))
    alpha, records = median(alphas[harp]), patches[harp]
    if sum(value * alpha > 0 for value in alphas[harp]) < _AGREEING * len(records):
        raise TdgenError("its sign is not steady in the hours before the eruption")
    others = {other for record in records for other in _regions(record) or ()} - {region}
    unchecked = any("T_REC" not in record or _regions(record) is None for record in records)
    return RegionTwist(alpha, region, series, len(records), harp, tuple(sorted(others)), unchecked)


def _records(replies: list[Any]) -> Iterator[_Record]:
    """Yield each record that has a twist, and only once if several replies hold it."""
    seen = set()
    for columns in map(_columns, replies):
        for row in zip(*columns.values(), strict=False):
            record = dict(zip(columns, row, strict=True))
            key = f"{record.get('HARPNUM')} {record.get('T_REC')}"
            if _values([record], "MEANALP") and not ("T_REC" in record and key in seen):
                seen.add(key)
                yield record


def _is_of(record: _Record, region: int, start: datetime) -> bool:
    """Tell whether a record is one that the query asks for, as far as it has those keywords."""
    if (regions := _regions(record)) is not None and region not in regions:
        return False
    # As in the query, the half minute between TAI and UTC does not matter.
    time = or_none(parse_time, str(record.get("T_REC", start)).removesuffix("_TAI"))
    return isinstance(time, datetime) and start - _BEFORE <= time <= start


def _at_source(
    patches: dict[int | None, list[_Record]], source: Location | None
) -> dict[int | None, list[_Record]]:
    """Return the patches that may hold a source: those under twice as far as the nearest."""
    apart = {}
    for harp, records in patches.items():
        longitudes, latitudes = _values(records, "LON_FWT"), _values(records, "LAT_FWT")
        if not (source and longitudes and latitudes):
            return patches
        center = median(longitudes), median(latitudes)
        apart[harp] = separation(center, (source.longitude, source.latitude))
    if (nearest := min(apart.values())) > _REACH:
        raise TdgenError(f"its patch lies {nearest:.0f}° from the source {source}")
    return {harp: records for harp, records in patches.items() if apart[harp] <= 2 * nearest}


def _values(records: list[_Record], key: str) -> list[float]:
    """Return a keyword's numbers. Where it has none, JSOC writes MISSING or nan."""
    values = (or_none(parse_number, record.get(key)) for record in records)
    return [value for value in values if value is not None]


def _regions(record: _Record) -> set[int] | None:
    stated = [str(record[key]) for key in ("NOAA_AR", "NOAA_ARS") if key in record]
    return _numbers(",".join(stated)) if stated else None


def _columns(reply: dict[str, Any]) -> dict[str, list[Any]]:
    keywords = reply.get("keywords")
    return {
        str(keyword.get("name")).upper(): keyword["values"]
        for keyword in (keywords if isinstance(keywords, list) else [])
        if isinstance(keyword, dict) and isinstance(keyword.get("values"), list)
    }


def _numbers(text: str) -> set[int]:
    return {int(digits) for digits in re.findall(r"(?<![-\d])[1-9]\d{0,5}(?!\d)", text)}
