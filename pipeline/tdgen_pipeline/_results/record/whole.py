"""The whole record: reading it, and its JSON Schema, which is made from the models."""

import json
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError, field_validator, model_validator

from tdgen import TdgenError

from ..._support.remarks import Remark, note, texts_of, warning
from ..._support.text import read_text
from .checks import EnsembleRecord, NullLineRecord, NullRecord, SwmfRecord, TrialRecord
from .flare import FlareRecord, PatchRecord
from .lookup import LookupRecord
from .rope import CMERecord, FilamentRecord, PlacementRecord, StrappingRecord
from .section import Section

SCHEMA_VERSION = 3
_MOST_BYTES = 100_000_000


class MagnetogramRecord(Section):
    """The map that was read."""

    path: str | None
    sha256: str | None
    """The checksum of the file."""
    kind: str
    """The product, such as GONG hourly."""
    time: datetime | None
    """In UTC. Null for a map of a whole rotation."""
    carrington_rotation: float | None
    realization: int | None
    """The member of an ADAPT file that the record's top level describes."""
    synthetic: bool
    source_seen: datetime | None = None
    """When the map last saw the source's longitude, in UTC."""


class FieldRecord(Section):
    """The potential field, whose coefficients are in harmonics.dat."""

    order: int
    source_surface_rsun: float
    intensify_factor: float | None
    """As applied, here or to the file beforehand. Null if the map is not intensified."""
    intensify_offset_G: float | None
    magnetogram_kept: bool = False
    """Whether a further potential field cancels the rope's own B_r on the surface."""


class Record(Section):
    """Every input, setting and result of a run of tdgen."""

    schema_version: int
    tdgen_version: str
    verdict: str
    """Whether the rope is ready, and whether it can be expected to erupt."""
    warnings: list[str]
    """What calls for a decision."""
    notes: list[str]
    """What was assumed or looked up, and what else is worth knowing."""
    remarks: tuple[Remark, ...] = ()
    """The warnings and the notes with their codes. Those of versions 1 and 2 are "unclassified"."""
    event: dict[str, Any]
    """The options that build this filament again, as in event.toml."""
    magnetogram: MagnetogramRecord
    field: FieldRecord
    filament: FilamentRecord
    strapping: StrappingRecord
    cme: CMERecord
    nulls: list[NullRecord]
    """The highest first."""
    null_lines: list[NullLineRecord]
    placement: PlacementRecord
    ensemble: EnsembleRecord | None
    swmf: SwmfRecord | None = None
    """Null for a rope that SWMF cannot build."""
    trial: TrialRecord | None = None
    lookup: LookupRecord | None = None
    flare: FlareRecord | None = None
    """Null if the run had no image."""
    patch: PatchRecord | None = None
    twin: str | None = None
    """The subfolder that holds the run of the other helicity, if both were asked for."""
    checksum: str | None = None
    """Of all from which the rope, its field and its time are rebuilt. It shows an edit."""

    @model_validator(mode="before")
    @classmethod
    def _with_codes(cls, content: Any) -> Any:
        if not isinstance(content, dict) or "remarks" in content:
            return content
        texts = {warning: content.get("warnings"), note: content.get("notes")}
        remarks = [
            remark("unclassified", str(text))
            for remark, listed in texts.items()
            for text in (listed if isinstance(listed, list | tuple) else [])
        ]
        return content | {"remarks": remarks}

    @field_validator("event")
    @classmethod
    def _with_a_time(cls, event: dict[str, Any]) -> dict[str, Any]:
        try:
            datetime.fromisoformat(event.get("time") or "2000-01-01")
        except (TypeError, ValueError):
            raise ValueError(f"event.time is {event['time']!r}, which is not a time") from None
        return event

    def with_remarks(self, remarks: Iterable[Remark]) -> "Record":
        """Return the record with these remarks, and their texts as its warnings and notes."""
        remarks = tuple(remarks)
        texts = {"warnings": texts_of(remarks, "warning"), "notes": texts_of(remarks, "note")}
        return self.model_copy(update={"remarks": remarks, **texts})

    def __repr__(self) -> str:
        return f"<Record: {self.verdict}>"


def read_record(path: Path) -> Record:
    """Read and check a ``record.json``."""
    text = read_text(path, _MOST_BYTES)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise TdgenError(f"{path} is not a record: it is not JSON ({error})") from None
    version = content.get("schema_version") if isinstance(content, dict) else None
    if isinstance(version, int | float) and version > SCHEMA_VERSION:
        raise TdgenError(
            f"{path} has schema version {version}, which is newer than this tdgen reads "
            f"({SCHEMA_VERSION}): upgrade tdgen"
        )
    try:
        return Record.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        raise TdgenError(f"{path} is not a valid record: {key}: {fault['msg']}") from None


def record_schema() -> dict[str, Any]:
    """Return the JSON Schema that ``data/record.schema.json`` publishes."""
    schema = Record.model_json_schema()
    schema["$schema"] = "https://json-schema.org/draft/2020-12/schema"
    # Times are in UTC with no zone, which the format "date-time" would demand.
    return json.loads(
        json.dumps(schema), object_hook=lambda part: {k: part[k] for k in part if k != "format"}
    )
