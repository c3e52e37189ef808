"""The results of the stages, put into a record."""

import math
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import numpy as np

import tdgen

from .._codes.swmf import about_swmf, measure_fit
from .._events.event import GEOMETRY, Event
from .._events.lookups import Lookup
from .._events.lookups.donki import Eruption
from .._events.lookups.sharp import RegionTwist
from .._events.track import Track
from .._images import Flare
from .._images.coronagraph import Coronagram
from .._maps import Magnetogram
from .._results import record as rec
from .._results.edits import seal
from .._results.nulls import position_of, record_nulls
from .._results.ropes import geometry_of, record_rope
from .._results.summary import with_trial, with_verdict
from .._support.progress import log
from .._support.remarks import note
from .ambient import about_the_map, intensification_asked, map_options
from .ensemble import about_the_ensemble
from .helicity import Helicity
from .insertion import Insertion
from .observations import Observations
from .placement import build_filament, options_of
from .plasma import solved_for

_OWN_ROPE = note(
    "own_rope",
    "The rope was given to make_run. The record holds it whole, but event.toml describes only the "
    "circular filament that is nearest to it.",
)


def make_record(
    seen: Observations,
    helicity: Helicity,
    insertion: Insertion,
    trial: rec.TrialRecord | None,
    ensemble: rec.EnsembleRecord | None,
) -> rec.Record:
    """Return the record of a run, with all that its stages have to say, and its verdict."""
    event, magnetogram = seen.event, seen.magnetogram
    rope, strapping, placement = insertion.rope, insertion.strapping, insertion.placement
    longitude = placement.source[0] if placement.source else placement.chosen.arc.longitude
    factor, offset = magnetogram.intensified or intensification_asked(event) or (None, None)
    log.info("Finding the null points")
    record = rec.Record(
        schema_version=rec.SCHEMA_VERSION,
        tdgen_version=version("tdgen"),
        verdict="",
        warnings=[],
        notes=[],
        event=_options(_settled(seen, insertion)),
        magnetogram=_magnetogram(magnetogram, longitude),
        field=rec.FieldRecord(
            order=insertion.ambient.harmonics.order,
            source_surface_rsun=insertion.ambient.source_surface,
            intensify_factor=factor,
            intensify_offset_G=offset,
            magnetogram_kept=event.keep_magnetogram,
        ),
        filament=_rope(insertion, helicity),
        strapping=rec.StrappingRecord(
            apex_G=strapping.apex,
            mean_G=strapping.mean,
            used_G=strapping.used,
            imbalance=strapping.imbalance,
            decay_index=strapping.decay_index,
        ),
        cme=_cme(insertion, seen),
        **record_nulls(insertion.nulls, rope),
        placement=_placement(insertion, event),
        ensemble=ensemble,
        lookup=lookup_record(seen.known.lookup),
        flare=_flare(seen.flare) if seen.flare else None,
        patch=seen.patch,
    )
    from_options = record.filament.shape == event.shape and not record.filament.own_rope
    remarks = [
        *seen.remarks,
        *about_the_map(magnetogram, event, longitude),
        *([] if from_options else [_OWN_ROPE]),
        *helicity.remarks,
        *insertion.remarks,
        *about_swmf(record, rope),
        *about_the_ensemble(ensemble),
    ]
    last = {"swmf": measure_fit(record, rope), "checksum": seal(record, insertion.ambient)}
    record = record.with_remarks(remarks).model_copy(update=last)
    return with_trial(record, trial) if trial else with_verdict(record)


def _settled(seen: Observations, insertion: Insertion) -> Event:
    """Return the event with its map, geometry and plasma filled in, and nothing left to look up."""
    event, placement, magnetogram = insertion.event, insertion.placement, seen.magnetogram
    scale = placement.requirements.scale
    images = [image for image in event.image or () if isinstance(image, Path)]
    circle = build_filament(placement.chosen, event)
    circle = insertion.rope if isinstance(insertion.rope, tdgen.Filament) else circle
    plasma: dict[str, Any] = {"beta": circle.beta, "temperature": circle.temperature}
    if event.drive == "match":  # These would move the plasma that the flights have found.
        plasma |= dict.fromkeys(("cme_speed", "cme_speed_kind", "cme_mass", "cme_track"))
    elif event.cme_speed or math.isclose(insertion.mass_ratio or 1, 1):
        plasma = {key: value for key, value in plasma.items() if key not in solved_for(event)}
    # Bending, and the flare's scale, judge a rope by its source, which only an image finds again.
    judged = (event.shape == "curved" or scale == "flare") and not images
    geometry = options_of(placement.chosen.arc) | {"footpoints": None}
    if event.footpoints and event.shape == "curved":  # Bending moves all but observed footpoints.
        geometry = {key: geometry[key] for key in ("major_radius", "minor_radius")}
    if event.rope_path:
        geometry = {}
    return event.replace(
        source=event.source or (placement.source if judged else None),
        image=[*images, *(image.path for image in seen.coronagrams if image.path)] or None,
        image_archive=None,
        scale=scale if event.image or event.scale else None,
        magnetogram=magnetogram.path,
        realization="all" if event.realization == "all" else magnetogram.realization,
        **map_options(magnetogram),
        catalogue=False,
        lookup=None,
        **geometry,
        helicity=insertion.rope.helicity,
        vector_map=None,
        drive=insertion.rope.drive,
        **plasma,
    )


def _options(event: Event) -> dict[str, Any]:
    options = event.model_dump(mode="json", exclude_none=True, exclude={"plots", "candidate"})
    places = {"source": event.source, "cme_direction": event.cme_direction}
    return options | {key: str(place) for key, place in places.items() if place}


def _magnetogram(magnetogram: Magnetogram, longitude: float) -> rec.MagnetogramRecord:
    return rec.MagnetogramRecord(
        path=str(magnetogram.path) if magnetogram.path else None,
        sha256=magnetogram.sha256,
        kind=magnetogram.kind,
        time=magnetogram.time,
        carrington_rotation=magnetogram.rotation,
        realization=magnetogram.realization,
        synthetic=magnetogram.synthetic,
        source_seen=magnetogram.seen_at(longitude),
    )


def _flare(flare: Flare) -> rec.FlareRecord:
    ribbons = flare.ribbons
    return rec.FlareRecord(
        images=[
            rec.ImageRecord(
                path=str(image.path) if image.path else None,
                sha256=image.sha256,
                band=image.band,
                time=image.time,
            )
            for image in dict.fromkeys([flare.image, *flare.images])
        ],
        map_time=flare.map_time,
        kind=ribbons.kind,
        confidence=ribbons.confidence,
        doubts=[doubt.code for doubt in ribbons.doubts],
        line=ribbons.line.round(3).tolist(),
        longitude_deg=ribbons.longitude,
        latitude_deg=ribbons.latitude,
        direction_deg=ribbons.direction,
        length_deg=ribbons.length,
        ends=ribbons.ends,
        helicity=cast(Any, ribbons.helicity),
        helicity_from=ribbons.helicity_from,
        reconnected_flux_Mx=ribbons.reconnected_flux,
    )


def _match(match: tdgen.SiteMatch) -> rec.SiteMatchRecord:
    return rec.SiteMatchRecord(
        on_site=match.on_site,
        distance_deg=match.distance,
        angle_deg=match.angle,
        length_ratio=match.length_ratio,
    )


def _placement(insertion: Insertion, event: Event) -> rec.PlacementRecord:
    placement, readiness = insertion.placement, insertion.readiness
    site = tdgen.to_spherical(placement.site.points)[1:] if placement.site else ((), ())
    longitude, latitude = placement.source or (None, None)
    return rec.PlacementRecord(
        method=placement.method,
        given=event.model_dump(
            mode="json",
            include={*GEOMETRY, "footpoints", "rope_path", "helicity"},
            exclude_none=True,
        ),
        source_longitude_deg=longitude,
        source_latitude_deg=latitude,
        candidate=placement.number,
        candidates=[
            rec.CandidateRecord(
                **geometry_of(candidate.arc, insertion.rope.helicity),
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
        scale=placement.requirements.scale,
        match=_match(readiness.match) if readiness.match else None,
    )


def _rope(insertion: Insertion, helicity: Helicity) -> rec.FilamentRecord:
    rope, arc = insertion.rope, insertion.rope.arc
    return record_rope(
        rope,
        helicity_source=helicity.source,
        helicity_evidence=helicity.evidence,
        current_A=rope.current,
        central_field_G=rope.central_field,
        axis_radius_rsun=arc.axis_radius,
        apex_height_rsun=arc.height,
        angular_size_deg=arc.angular_size,
        footpoints=[
            rec.Footpoint(**position_of(point), radial_field_G=field)
            for point, field in zip(rope.footpoints, insertion.footpoint_fields, strict=True)
        ],
        twist_turns=rope.twist,
        boundary_flux_fraction=insertion.boundary.flux_fraction,
        boundary_peak_change_G=insertion.boundary.peak,
        poloidal_flux_Mx=insertion.poloidal_flux,
        axial_flux_Mx=rope.axial_flux,
    )


def _cme(insertion: Insertion, seen: Observations) -> rec.CMERecord:
    cme, event = insertion.cme, insertion.event
    direction = event.cme_direction
    return rec.CMERecord(
        energy_erg=cme.energy,
        mass_g=cme.mass if insertion.has_plasma else None,
        integrated_mass_g=cme.integrated_mass if insertion.has_plasma else None,
        speed_km_s=cme.speed,
        asked_speed_km_s=event.cme_speed,
        asked_mass_g=event.cme_mass,
        mass_ratio=insertion.mass_ratio,
        asked_reconnected_flux_Mx=event.reconnected_flux,
        reconnected_flux_source=seen.flux_source,
        flux_ratio=insertion.flux_ratio,
        asked_speed_kind=(event.cme_speed_kind or "radial") if event.cme_speed else None,
        observed_direction_deg=direction.to_carrington(seen.time) if direction else None,
        observed_width_deg=event.cme_width,
        track=_track(seen.track, event) if seen.track else None,
        images=tuple(map(_coronagram, seen.coronagrams)),
    )


def _track(track: Track, event: Event) -> rec.TrackRecord:
    return rec.TrackRecord(
        kind=track.kind or event.cme_speed_kind or "radial",
        start=track.start,
        time_s=list(track.seconds),
        height_rsun=list(track.heights),
        position_angle_deg=track.position_angle,
        sky_width_deg=track.sky_width,
    )


def _coronagram(image: Coronagram) -> rec.CoronagramRecord:
    return rec.CoronagramRecord(
        path=str(image.path) if image.path else None,
        sha256=image.sha256,
        band=image.coronagraph.name,
        time=image.time,
        observer=image.observer,
        field_rsun=(image.coronagraph.inner, image.coronagraph.outer),
    )


def lookup_record(lookup: Lookup | None) -> rec.LookupRecord | None:
    """Return the section for a look-up, or None if there was none."""
    if lookup is None:
        return None
    return rec.LookupRecord(
        services=list(lookup.services),
        taken=_eruption(lookup.taken) if lookup.taken else None,
        twist=_twist(lookup.twist) if lookup.twist else None,
        eruptions=list(map(_eruption, lookup.eruptions)),
    )


def _eruption(eruption: Eruption) -> rec.EruptionRecord:
    return rec.EruptionRecord(
        start=eruption.start,
        source=str(eruption.source) if eruption.source else None,
        noaa_region=eruption.region,
        flare_class=eruption.flare_class,
        flare_ids=list(eruption.flare_ids),
        cme_id=eruption.cme_id,
        cme_speed_km_s=eruption.speed,
    )


def _twist(twist: RegionTwist) -> rec.TwistRecord:
    return rec.TwistRecord(
        series=twist.series,
        harp=twist.harp,
        noaa_region=twist.region,
        mean_alpha_per_Mm=twist.alpha,
        records=twist.records,
    )
