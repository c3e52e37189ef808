"""A region's twist from the SHARP keywords, in the protocol of JSOC's jsoc_info."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import median
from typing import Any, Literal

from tdgen import TdgenError

from ..._support.text import parse_number

DEFINITIVE = "hmi.sharp_cea_720s"
NEAR_REAL_TIME = "hmi.sharp_cea_720s_nrt"
FIRST_RECORD = datetime(2010, 5, 1)
FARTHEST = 60
"""Degrees from the central meridian. Beyond, the disk is foreshortened by more than a half."""

# The field before the eruption, over long enough to bridge an eclipse of the spacecraft.
_BEFORE = timedelta(hours=6)
# A twist whose sign changes from record to record is noise.
_AGREEING = 0.75
_KEYS = ("T_REC", "HARPNUM", "NOAA_AR", "NOAA_ARS", "MEANALP")


@dataclass(frozen=True)
class RegionTwist:
    """The median `alpha`, per Mm, of a NOAA `region` over some `records` of a SHARP `series`.

    `harp` is the patch's number, and `others` are the regions that share the patch.
    """

    alpha: float
    region: int
    series: str
    records: int
    harp: int | None = None
    others: tuple[int, ...] = ()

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


def read_twist(reply: dict[str, Any], series: str, region: int) -> RegionTwist | None:
    """Return a region's twist, or None if no record has it. One of no steady sign is refused."""
    columns = _columns(reply)
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=False)]
    alphas, harps, regions = [], Counter[int](), set()
    for row in rows:
        listed = _numbers(f"{row.get('NOAA_AR')},{row.get('NOAA_ARS')}")
        if region in listed or not {"NOAA_AR", "NOAA_ARS"} & row.keys():
            with suppress(TdgenError):  # JSOC writes MISSING or nan.
                alphas.append(parse_number(row.get("MEANALP")))
                harps.update(_numbers(str(row.get("HARPNUM"))))
                regions |= listed
    if not alphas:
        return None
    alpha = median(alphas)
    if sum(each * alpha > 0 for each in alphas) < _AGREEING * len(alphas):
        raise TdgenError("its sign is not steady in the hours before the eruption")
    harp = harps.most_common(1)[0][0] if harps else None
    return RegionTwist(alpha, region, series, len(alphas), harp, tuple(sorted(regions - {region})))


def _columns(reply: dict[str, Any]) -> dict[str, list[Any]]:
    keywords = reply.get("keywords")
    return {
        str(keyword.get("name")).upper(): keyword["values"]
        for keyword in (keywords if isinstance(keywords, list) else [])
        if isinstance(keyword, dict) and isinstance(keyword.get("values"), list)
    }


def _numbers(text: str) -> set[int]:
    return {int(digits) for digits in re.findall(r"(?<![-\d])[1-9]\d{0,5}(?!\d)", text)}
