"""The record's section on a look-up in DONKI and JSOC."""

from datetime import datetime

from ..._events.lookups import Lookup
from ..._events.lookups.donki import Eruption
from ..._events.lookups.sharp import RegionTwist
from .section import Section


class EruptionRecord(Section):
    """A flare with the CME that followed it, or either of them alone, as DONKI lists them."""

    start: datetime
    """In UTC: the start of the flare, or else of the CME."""
    source: str | None
    """Stonyhurst, such as S22W10."""
    noaa_region: int | None
    flare_class: str | None
    flare_ids: list[str]
    """DONKI's flrID of the flare, and then of any others that led to the same CME."""
    cme_id: str | None
    """DONKI's activityID."""
    cme_speed_km_s: float | None


class TwistRecord(Section):
    """The region's twist in JSOC's SHARP keywords."""

    series: str
    harp: int | None
    """JSOC's HARPNUM."""
    noaa_region: int
    mean_alpha_per_Mm: float
    """The median of MEANALP over the records."""
    records: int


class LookupRecord(Section):
    """What was looked up about the event."""

    services: list[str]
    """The addresses that were asked, or the saved replies that were read."""
    taken: EruptionRecord | None
    """The eruption from which the options that were left out come."""
    twist: TwistRecord | None
    eruptions: list[EruptionRecord]
    """All those of the date, or within three hours of the time."""


def lookup_record(lookup: Lookup | None) -> LookupRecord | None:
    """Return the section for a look-up, or None if there was none."""
    if lookup is None:
        return None
    return LookupRecord(
        services=list(lookup.services),
        taken=_eruption(lookup.taken) if lookup.taken else None,
        twist=_twist(lookup.twist) if lookup.twist else None,
        eruptions=list(map(_eruption, lookup.eruptions)),
    )


def _eruption(eruption: Eruption) -> EruptionRecord:
    return EruptionRecord(
        start=eruption.start,
        source=str(eruption.source) if eruption.source else None,
        noaa_region=eruption.region,
        flare_class=eruption.flare_class,
        flare_ids=list(eruption.flare_ids),
        cme_id=eruption.cme_id,
        cme_speed_km_s=eruption.speed,
    )


def _twist(twist: RegionTwist) -> TwistRecord:
    return TwistRecord(
        series=twist.series,
        harp=twist.harp,
        noaa_region=twist.region,
        mean_alpha_per_Mm=twist.alpha,
        records=twist.records,
    )
