"""The results of the stages, put into a record."""

from importlib.metadata import version
from typing import Any

import numpy as np

import tdgen
from tdgen import NullLine, NullPoint, Rope

from .._events.event import Event
from .._results import record as rec
from .._results.record.lookup import lookup_record
from .ambient import intensification_asked, map_options
from .findings import Findings
from .placement import GEOMETRY
from .plasma import build_filament
from .remarks.map_fit import source_seen
from .rope_recording import cme_record, geometry_of, position_of, rope_record


def make_record(found: Findings) -> rec.Record:
    """Return the record of some findings, still without its verdict and remarks."""
    rope, strapping = found.filament, found.insertion.strapping
    applied = found.magnetogram.intensified or intensification_asked(found.event)
    factor, offset = applied or (None, None)
    return rec.Record(
        schema_version=rec.SCHEMA_VERSION,
        tdgen_version=version("tdgen"),
        verdict="",
        warnings=[],
        notes=[],
        event=_options(_settled(found)),
        magnetogram=_magnetogram(found),
        field=rec.FieldRecord(
            order=found.ambient.harmonics.order,
            source_surface_rsun=found.ambient.source_surface,
            intensify_factor=factor,
            intensify_offset_G=offset,
            magnetogram_kept=found.insertion.kept,
        ),
        filament=rope_record(found),
        strapping=rec.StrappingRecord(
            apex_G=strapping.apex,
            mean_G=strapping.mean,
            used_G=strapping.used,
            imbalance=strapping.imbalance,
            decay_index=strapping.decay_index,
        ),
        cme=cme_record(rope, found.event),
        nulls=[_null(null, rope) for null in found.nulls.points],
        null_lines=[_null_line(line, rope) for line in found.nulls.lines],
        placement=_placement(found),
        ensemble=found.ensemble,
        trial=found.trial,
        lookup=lookup_record(found.known.lookup),
    )


def _settled(found: Findings) -> Event:
    """Return the event with its map, geometry and plasma filled in, and nothing left to look up."""
    event, arc, filament = found.event, found.placement.chosen.arc, found.circle
    solved = event.cme_speed and ("beta" if event.temperature else "temperature")
    # Bending keeps a rope near the source, so it needs the one that was picked for it too.
    picked = found.placement.source if event.shape == "curved" else None
    geometry = {key: getattr(arc, key) for key in GEOMETRY[1:-1]}
    geometry |= {"center": (arc.longitude, arc.latitude), "footpoints": None}
    if event.footpoints and event.shape == "curved":  # Bending moves all but observed footpoints.
        geometry = {key: geometry[key] for key in ("major_radius", "minor_radius")}
    return event.replace(
        source=event.source or picked,
        magnetogram=found.magnetogram.path,
        realization="all" if found.ensemble else found.magnetogram.realization,
        **map_options(found.magnetogram),
        catalogue=False,
        lookup=None,
        **geometry,
        helicity=filament.helicity,
        vector_map=None,
        drive=found.filament.drive,
        **{key: getattr(filament, key) for key in ("beta", "temperature") if key != solved},
    )


def _options(event: Event) -> dict[str, Any]:
    options = event.model_dump(mode="json", exclude_none=True, exclude={"plots", "candidate"})
    return options | ({"source": str(event.source)} if event.source else {})


def _magnetogram(found: Findings) -> rec.MagnetogramRecord:
    magnetogram = found.magnetogram
    return rec.MagnetogramRecord(
        path=str(magnetogram.path) if magnetogram.path else None,
        sha256=magnetogram.sha256,
        kind=magnetogram.kind,
        time=magnetogram.time,
        carrington_rotation=magnetogram.rotation,
        realization=magnetogram.realization,
        synthetic=magnetogram.synthetic,
        source_seen=source_seen(found),
    )


def _null(null: NullPoint, rope: Rope) -> rec.NullRecord:
    return rec.NullRecord(
        **position_of(null.position),
        sign=1 if null.sign > 0 else -1,
        eigenvalues=null.eigenvalues.real.tolist(),
        eigenvalues_imaginary=null.eigenvalues.imag.tolist(),
        spine=null.spine.tolist(),
        fan_normal=null.fan_normal.tolist(),
        jacobian_G_per_rsun=null.jacobian.tolist(),
        below_filament=bool(rope.arches_over(null.position)),
    )


def _null_line(line: NullLine, rope: Rope) -> rec.NullLineRecord:
    return rec.NullLineRecord(
        points=[rec.Position(**position_of(point)) for point in line.points],
        closed=line.closed,
        below_filament=bool(rope.arches_over(line.points).any()),
    )


def _placement(found: Findings) -> rec.PlacementRecord:
    placement, event, readiness = found.placement, found.event, found.readiness
    site = tdgen.to_spherical(placement.site.points)[1:] if placement.site else ((), ())
    longitude, latitude = placement.source or (None, None)
    return rec.PlacementRecord(
        method=placement.method,
        given=event.model_dump(mode="json", include={*GEOMETRY, "footpoints"}, exclude_none=True),
        source_longitude_deg=longitude,
        source_latitude_deg=latitude,
        candidate=placement.number,
        candidates=[
            rec.CandidateRecord(
                **geometry_of(candidate.arc, found.helicity.sign),
                strapping_G=candidate.strapping.used,
                imbalance=candidate.strapping.imbalance,
                decay_index=candidate.strapping.decay_index,
                energy_erg=tdgen.estimate_cme(build_filament(candidate, event)).energy,
                null_below=candidate.null_below,
                ready=candidate.ready,
            )
            for candidate in placement.candidates
        ],
        regions=[
            rec.RegionRecord(
                longitude_deg=r.longitude, latitude_deg=r.latitude, strength_G=r.strength
            )
            for r in placement.regions
        ],
        ready=readiness.ready,
        misses=readiness.misses,
        limits=placement.chosen.limits,
        distance_deg=readiness.distance,
        site=np.transpose(site).round(3).tolist(),
    )
