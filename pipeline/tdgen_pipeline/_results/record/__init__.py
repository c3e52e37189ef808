"""The parameter record, ``record.json``, section by section."""

from .checks import (
    EnsembleRecord,
    MemberRecord,
    Motion,
    NullLineRecord,
    NullRecord,
    Position,
    Spread,
    SwmfRecord,
    TrialRecord,
)
from .rope import (
    CandidateRecord,
    CMERecord,
    FilamentRecord,
    Footpoint,
    Geometry,
    HelicitySource,
    PlacementRecord,
    RegionRecord,
    StrappingRecord,
)
from .whole import (
    SCHEMA_VERSION,
    FieldRecord,
    MagnetogramRecord,
    Record,
    read_record,
    record_schema,
)

__all__ = [
    "SCHEMA_VERSION",
    "CMERecord",
    "CandidateRecord",
    "EnsembleRecord",
    "FieldRecord",
    "FilamentRecord",
    "Footpoint",
    "Geometry",
    "HelicitySource",
    "MagnetogramRecord",
    "MemberRecord",
    "Motion",
    "NullLineRecord",
    "NullRecord",
    "PlacementRecord",
    "Position",
    "Record",
    "RegionRecord",
    "Spread",
    "StrappingRecord",
    "SwmfRecord",
    "TrialRecord",
    "read_record",
    "record_schema",
]
