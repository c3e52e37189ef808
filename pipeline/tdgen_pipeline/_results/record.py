"""The parameter record, ``record.json``: its sections, its JSON Schema, and reading it."""

import json
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator, model_validator

from tdgen import TdgenError

from .._support.remarks import Remark, note, texts_of, warning
from .._support.text import read_text

Place = tuple[float, float]
Vector = tuple[float, float, float]


class Section(BaseModel):
    """A part of the record. The docstring of each key is its description in the schema."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


Stored = TypeVar("Stored", bound=Section)

HelicitySource = Literal[
    "option", "vector_map", "ribbons", "footpoints", "catalogue", "sharp", "hemispheric_rule"
]


class Geometry(Section):
    """A filament's place and shape. Longitudes are Carrington's."""

    longitude_deg: float
    """Of the surface point above the torus's centre."""
    latitude_deg: float
    axis_angle_deg: float
    """The direction of n_c, counter-clockwise from solar west. SWMF's orientation plus 180."""
    major_radius_rsun: float
    minor_radius_rsun: float
    depth_rsun: float
    """Of the torus's centre, below the surface."""
    helicity: Literal[-1, 1]
    """+1 is right-handed."""


class Footpoint(Section):
    """Where the magnetic axis meets the surface."""

    longitude_deg: float
    latitude_deg: float
    radial_field_G: float
    """The ambient B_r, averaged over the filament's cross-section."""


class FilamentRecord(Geometry):
    """The flux rope that was built. A curved one has the geometry of a circle through its feet."""

    helicity_source: HelicitySource | None = None
    """Where the sign came from. Null in a record of version 1, whose sign was often wrong."""
    helicity_evidence: str | None = None
    """The same in words, with what was observed."""
    drive: float = 1.0
    """The current over the one that the strapping field balances."""
    shape: Literal["circle", "curved"] = "circle"
    beta: float | None
    """Null for a rope with no plasma, such as a curved one."""
    temperature_K: float | None
    """T_e = T_i. SWMF's ejecta temperature is twice this."""
    current_profile: str
    current_A: float
    central_field_G: float
    """The filament's own field at the centre of its ring."""
    axis_radius_rsun: float
    """The radius of the magnetic axis."""
    apex_height_rsun: float
    """Of the magnetic axis, above the surface."""
    angular_size_deg: float
    """Of the magnetic axis, above the surface."""
    footpoints: tuple[Footpoint, Footpoint]
    """Where the current leaves the surface, and where it returns."""
    twist_turns: float
    """The mean number of turns that its lines make above the surface."""
    boundary_flux_fraction: float
    """The unsigned flux that it adds to the surface around it, over the ambient field's."""
    boundary_peak_change_G: float
    """The most by which it changes the surface B_r."""
    poloidal_flux_Mx: float | None = None
    """Its own flux between the surface and its magnetic axis."""
    axial_flux_Mx: float | None = None
    """Its flux through its cross-section."""
    path_rsun: list[Vector] | None = None
    """A curved rope's control points, in Cartesian Carrington coordinates."""
    own_rope: dict[str, Any] | None = None
    """The class and the arguments of a rope that the keys above cannot rebuild."""


class StrappingRecord(Section):
    """The ambient field along n_c, which is negative where it holds the filament down."""

    apex_G: float
    mean_G: float
    """Over the central 80% of the arc."""
    used_G: float
    """The value that sets the current, together with the drive."""
    imbalance: float
    """The rms force that the ambient field leaves unbalanced, over the hoop force."""
    decay_index: float
    """At the apex. The torus instability sets in near 1.5."""


class ImageRecord(Section):
    """An image that was read."""

    path: str | None
    """Null for a sunpy Map."""
    sha256: str | None
    band: str
    """The instrument and its passband, or "mask"."""
    time: datetime
    """In UTC."""


class CoronagramRecord(ImageRecord):
    """A coronagraph's image of the CME. Its pixels are in coronagraph.npy."""

    observer: Vector
    """Its distance in Rsun, and its Carrington longitude and latitude."""
    field_rsun: tuple[float, float]
    """The inner and the outer edge of the field of view."""


class TrackRecord(Section):
    """The heights of the CME's front that were observed."""

    kind: Literal["radial", "sky"]
    start: datetime | None
    """In UTC. Null if the file gives only elapsed times."""
    time_s: list[float]
    """Since that start."""
    height_rsun: list[float]
    """From the Sun's centre."""
    position_angle_deg: float | None = None
    """Of those heights, if they are CDAW's."""
    sky_width_deg: float | None = None
    """CDAW's width, which is 360 for a halo."""


class CMERecord(Section):
    """The paper's energy budget for the filament, and the CME that was observed."""

    energy_erg: float
    mass_g: float | None
    """By the paper's thin, low-beta formula, which goes with the speed. Null with no plasma."""
    integrated_mass_g: float | None
    """The integral of the density over the arc's angle."""
    speed_km_s: float | None
    """The paper's bound on the mean speed of that mass. The CME's front may be faster or slower.

    Null if the energy cannot lift the mass, or there is none.
    """
    asked_speed_km_s: float | None
    """Of the observed CME. Null if it was not given, as for the mass and the flux."""
    asked_mass_g: float | None
    mass_ratio: float | None
    """The mass reached over the mass asked."""
    asked_reconnected_flux_Mx: float | None = None
    reconnected_flux_source: Literal["option", "catalogue", "ribbons"] | None = None
    """Where the flux that was asked came from."""
    flux_ratio: float | None = None
    """The rope's poloidal flux over the reconnected flux asked."""
    asked_speed_kind: Literal["radial", "sky"] | None = None
    """Whether the observed speed is radial, or in the plane of the Earth's sky."""
    observed_direction_deg: Place | None = None
    """The Carrington longitude and latitude, at the event's time, towards which the CME went."""
    observed_width_deg: float | None = None
    """The full angle, in 3D."""
    track: TrackRecord | None = None
    images: tuple[CoronagramRecord, ...] = ()
    """In order of time."""


class CandidateRecord(Geometry):
    """An arc that was considered."""

    strapping_G: float
    imbalance: float
    decay_index: float
    energy_erg: float
    null_below: bool | None
    """Whether a null lies below it, above r = 1.01. Null if none was looked for."""
    ready: bool | None = None


class RegionRecord(Section):
    """A bipolar region."""

    longitude_deg: float
    latitude_deg: float
    strength_G: float
    """The field across its inversion line, 0.07 Rsun above the surface."""


class SiteMatchRecord(Section):
    """How the rope lies on the flare's site, by its footpoints."""

    on_site: bool
    distance_deg: float
    """Between their middles. On the site, it is 2.5 at most."""
    angle_deg: float
    """Between their directions. On the site, it is 30 at most."""
    length_ratio: float
    """The footpoints' separation over the site's length. On the site, it is from 0.6 to 2."""


class PlacementRecord(Section):
    """How the geometry was chosen."""

    method: Literal["explicit", "footpoints", "automatic"]
    given: dict[str, Any]
    """The options of the geometry that were held fixed."""
    source_longitude_deg: float | None
    source_latitude_deg: float | None
    candidate: int
    """Which of the candidates was built, counted from 1."""
    candidates: list[CandidateRecord]
    """The best first. With footpoints, the whole scan."""
    regions: list[RegionRecord]
    """The strongest regions, if no source was given. The first was taken."""
    ready: bool | None = None
    """Whether the rope meets all the conditions of its scale."""
    misses: tuple[str, ...] = ()
    """The conditions of readiness that it misses."""
    limits: tuple[str, ...] = ()
    """The limits of the search on which the arc sits."""
    distance_deg: float | None = None
    """From the source to the rope's centre."""
    site: tuple[tuple[float, float], ...] = ()
    """Longitudes and latitudes along the stretch of inversion line that erupted."""
    scale: Literal["flare", "region"] = "region"
    """Whether the rope lies on one flare's line, or stands for the whole region."""
    match: SiteMatchRecord | None = None
    """Against the site in the image or, at a flare's scale with no image, in the map."""


class FlareRecord(Section):
    """What the images show. Places are Carrington longitudes and latitudes on the map."""

    images: list[ImageRecord]
    """Those that show the flare. The first is the one in image.fits."""
    map_time: datetime | None
    """The time to which the images were rotated, in UTC."""
    kind: Literal["ribbons", "kernels", "loops"]
    confidence: Literal["clear", "fair", "poor"]
    """How sure the site is."""
    doubts: list[str]
    """The codes of the remarks that say why it is not clear."""
    line: list[Place]
    """The stretch of inversion line between the ribbons."""
    longitude_deg: float
    """Of the line's middle."""
    latitude_deg: float
    direction_deg: float
    """Of the line, counter-clockwise from west, modulo 180."""
    length_deg: float
    ends: tuple[Place, Place] | None
    """The far ends of the positive and of the negative ribbon."""
    helicity: Literal[-1, 1] | None
    """Null if the ribbons do not show it."""
    helicity_from: str | None
    """Their shear, their hooks, or both."""
    reconnected_flux_Mx: float | None
    """The mean of the two ribbons' fluxes in the map's field, which is a lower bound."""

    def summary(self) -> str:
        """Return the site in one line."""
        return (
            f"{self.kind} in {self.images[0].band}, on a line of {self.length_deg:.1f}° at "
            f"{self.longitude_deg:.1f},{self.latitude_deg:.1f}; the site is {self.confidence}"
        )


class PatchRecord(Section):
    """A SHARP's radial field, set into the map."""

    path: str
    """The file of B_r."""
    sha256: str
    time: datetime | None
    """In UTC."""
    shown_time: datetime | None
    """The time to which the region's place in the map belongs."""
    longitude_deg: float
    """The Carrington place of the patch's middle in the map, after the shift."""
    latitude_deg: float
    shift_deg: float
    """How far west the patch was moved, for the differential rotation."""
    scaling: float
    """The share by which the positive field was weakened, and the negative strengthened."""
    correlation: float
    """Of the map and the patch, on scales of 3° and more."""
    peak_G: float
    """The greatest |B_r| in the patch that the harmonics hold."""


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


class Position(Section):
    """A point in Carrington coordinates."""

    radius_rsun: float
    longitude_deg: float
    latitude_deg: float


class NullRecord(Position):
    """A null point of the total field. Vectors are in Cartesian Carrington coordinates."""

    sign: Literal[-1, 1]
    """+1 if the field comes in along the spine and leaves in the fan."""
    eigenvalues: Vector
    """Their real parts in G/Rsun, the greatest first."""
    eigenvalues_imaginary: Vector
    """Zero, but for a spiral null."""
    spine: Vector
    """A unit vector, as is the next."""
    fan_normal: Vector
    jacobian_G_per_rsun: tuple[Vector, Vector, Vector]
    """Row i holds the gradient of B_i."""
    below_filament: bool
    """Whether it is nearer than the axis radius to the rope's symmetry axis and to its plane."""


class NullLineRecord(Section):
    """A curve of nulls."""

    points: list[Position]
    closed: bool
    below_filament: bool


class MemberRecord(Section):
    """The same geometry in one map of an ensemble. Results are null if the map does not hold it."""

    realization: int
    apex_G: float
    """The strapping field at the apex."""
    strapping_G: float
    """The value that sets the current."""
    imbalance: float
    decay_index: float
    current_A: float | None
    energy_erg: float | None
    null_count: int | None
    nulls_below: int | None


class Spread(Section):
    """A figure over the members that hold the filament."""

    mean: float
    std: float
    min: float
    max: float


class EnsembleRecord(Section):
    """One geometry in every map of an ADAPT file."""

    members: list[MemberRecord]
    spread: dict[str, Spread]
    """By the keys of a member."""


class SwmfRecord(Section):
    """How the rope fits SWMF's models of the corona, and their grid."""

    model: str | None
    """The model that was named, if any."""
    mass_share: float | None
    """The share of the rope's mass inside that model's domain. Null if none was named."""
    mass_shares: dict[str, float]
    """The same share for every model, by its name."""
    cells_per_minor_radius: float
    """At the apex, with the 0.35 degree cells of SWMFSOLAR's refinement box."""
    resolution_deg: float
    """That cell, halved until at least four span the minor radius."""
    regions: list[str]
    """The names of the regions in CME_AMR.in. A box that crosses a seam has several."""

    def summary(self) -> str:
        """Return the figures in one line."""
        share = (
            f"{self.mass_share:.0%} of the mass in {self.model}'s domain; " if self.model else ""
        )
        return (
            f"{share}{self.cells_per_minor_radius:.1f} cells per minor radius on the standard "
            f"grid; cells of {self.resolution_deg:.2g}° give 4 or more"
        )


TRIAL_VERSION = 1


class Motion(Section):
    """How a rope moved in one trial."""

    drive: float
    outcome: Literal["erupts", "holds", "sinks", "undecided"]
    reason: str
    brief_reason: str = ""
    """The reason in a few words, for a table."""
    time_s: list[float]
    height_rsun: list[float]
    """Of the plasma in the rope's apex, which lags as it drains."""
    core_height_rsun: list[float]
    """Of the rope's core, which a tracer marks. It decides the outcome."""

    @property
    def has_plasma(self) -> bool:
        """Whether the rope's plasma was followed apart from its core."""
        return self.height_rsun != self.core_height_rsun


class TrialRecord(Motion):
    """The rope of this run, evolved in three-dimensional MHD."""

    format_version: int = TRIAL_VERSION
    speed_km_s: list[float]
    """Upward, of the plasma that began in the rope's apex."""
    core_speed_km_s: list[float]
    drift_rsun: list[float]
    """Sideways, along n_c."""
    turning_deg: list[float]
    """Counter-clockwise, as seen from above."""
    peak_speed_km_s: float
    """The greatest of speed_km_s."""
    estimated_speed_km_s: float | None
    """The paper's bound on the mean speed that the rope's mass can reach."""
    cells: int
    """Along each edge of the grid."""
    cells_per_minor_radius: float
    asked_seconds: float | None = None
    """The time that was asked for. Null if the trial ran until its outcome was clear."""
    tracked_by: str
    """What the height is a mean of: the rope's mass, or a tracer where it has too little."""
    least_drive: float | None = None
    """The least drive that erupted in the search of --drive auto."""
    trials: tuple[Motion, ...] = ()
    """That search's trials, in the order in which they were run."""
    cancel: bool = False
    """Whether the strapping field's flux was made to cancel at the inversion line."""
    cancelled_at_onset: float | None = None
    """The share of that flux which had cancelled when the rope erupted."""


class FlightSettings(Section):
    """What a flight was asked to do."""

    to_rsun: float = 7.0
    """The radius to which the front is followed."""
    cells: int | None = None
    """Along each edge of the grid. Null for the default."""
    seconds: float | None = None
    """The time to simulate. Null for as long as the flight takes."""
    settle: bool = True
    """Whether the wind first settles in the map's field, or is spherical at the start."""
    cancel: bool = False
    """Whether the strapping field's flux is made to cancel at the inversion line."""
    wind_density_cm3: float = 1e8
    """The protons at r = 1."""
    wind_temperature_K: float = 1.5e6
    wind_gamma: float = 1.05
    order: Literal[3, 5] = 5
    """Of the reconstruction. The third diffuses as production codes do."""


class SkyRecord(Section):
    """An observer, and the CME in its plane of the sky, measured as in the CDAW catalogue.

    The measures are null unless the rope escapes and the CME comes out from behind the occulter.
    """

    observer: str
    """Its name: earth, a place such as N00W90, or limb for the Earth in a run with no date."""
    observer_longitude_deg: float
    """Carrington's, at the start."""
    observer_latitude_deg: float
    observer_distance_rsun: float
    speed_km_s: float | None = None
    """The slope of a straight line through the front's heights."""
    measured_angle_deg: float | None = None
    """The position angle of those heights, anticlockwise from north."""
    position_angle_deg: float | None = None
    """Of the CME's middle. Null for a halo."""
    width_deg: float | None = None
    """The full angle, and 360 for a halo."""
    mass_g: float | None = None
    """From the occulter at 2 Rsun to the front, if all of it lay in the plane of the sky."""
    mass_height_rsun: float | None = None
    """The front's height in the image that gave the mass. Masses level off only above 10."""
    kinetic_energy_erg: float | None = None
    """Half that mass times the square of that speed."""


FLIGHT_VERSION = 1


class FlightSummary(Section):
    """The rope of this run, flown through the solar wind. flight/flight.json adds the series."""

    version: int = FLIGHT_VERSION
    outcome: Literal["escapes", "confined", "undecided"]
    reason: str
    speed_km_s: float | None
    """Of the front, radial. Null unless the rope escapes."""
    mass_g: float | None
    kinetic_energy_erg: float | None
    longitude_deg: float | None
    """Carrington's, of the CME's direction."""
    latitude_deg: float | None
    stonyhurst_longitude_deg: float | None = None
    """West of the Earth. Null if the run has no date."""
    stonyhurst_latitude_deg: float | None = None
    width_deg: float | None
    """The full angle, in 3D."""
    tilt_deg: float | None
    leading_north: Literal[-1, 1] | None
    """+1 if the field at the rope's leading edge points north, and -1 if south."""
    reached_side: bool = False
    """Whether the CME touched a side of the grid."""
    cancelled_at_onset: float | None = None
    """The share of the strapping flux which had cancelled when the rope erupted."""
    cells: int
    """Along each edge of the grid."""
    cells_per_minor_radius: float
    """At the start."""
    start_time: datetime | None = None
    """In UTC: the event's time, or else the map's."""
    settings: FlightSettings
    white_light: tuple[SkyRecord, ...] = ()
    """For each observer. The Earth is the first."""


class AttemptRecord(Section):
    """One flight of the search for a match. Its CME is measured as the observed one was."""

    candidate: int
    cells: int
    drive: float
    beta: float | None
    temperature_K: float | None
    rope_mass_g: float
    speed_km_s: float | None
    """Null if there was no CME."""
    mass_g: float | None


class MatchRecord(Section):
    """The search of --drive match. Its other drives are for the run's own beta and temperature."""

    matched: bool
    """Whether the CME is within 15% of the observed speed, and a factor of 2 of the mass."""
    speed_km_s: float | None
    """Of the run's rope on the default grid, of the kind that was observed. Null with no CME."""
    mass_g: float | None
    """As a coronagraph at the Earth would measure it."""
    sought_mass_g: float
    """The observed mass, or else a typical one for the speed."""
    slope: float | None
    """d ln speed / d ln drive. Above 3, the rope is near its threshold."""
    slower_drive: float | None
    """The drive for 30% less speed. Null if none was found, as for the next two."""
    faster_drive: float | None
    """The drive for 30% more speed."""
    swmf_drive: float | None
    """The drive for the observed speed on a grid as coarse as SWMF's standard one."""
    swmf_cells_per_minor_radius: float
    """Of that grid. It is the default grid if SWMF's is finer."""
    flights: tuple[AttemptRecord, ...]
    """In the order in which they were flown."""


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
    """A record of a newer version than tdgen's own is refused."""
    tdgen_version: str
    verdict: str
    """Whether the rope is ready, and whether it can be expected to erupt."""
    warnings: list[str]
    """What calls for a decision."""
    notes: list[str]
    """What was assumed or looked up, and what else is worth knowing."""
    remarks: tuple[Remark, ...] = ()
    """The warnings and the notes with their codes. Those of versions 1 and 2 are "unclassified".

    Each has a code, a level and a text.
    """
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
    """Null without --realization all."""
    swmf: SwmfRecord | None = None
    """Null for a rope that SWMF cannot build."""
    trial: TrialRecord | None = None
    """Null until a trial has run. trial/trial.json holds the same keys."""
    flight: FlightSummary | None = None
    """Null until a flight has run."""
    match: MatchRecord | None = None
    """Null without --drive match."""
    lookup: LookupRecord | None = None
    """Null unless the event was looked up."""
    flare: FlareRecord | None = None
    """Null if the run had no image."""
    patch: PatchRecord | None = None
    """Null without --patch."""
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
    return read_section(path, Record, "schema_version", SCHEMA_VERSION)


def read_section(path: Path, kind: type[Stored], version_key: str, newest: int) -> Stored:
    """Read and check a JSON file, whose version must not be beyond the `newest`."""
    text = read_text(path, _MOST_BYTES)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise TdgenError(f"{path} is not a record: it is not JSON ({error})") from None
    version = content.get(version_key) if isinstance(content, dict) else None
    if isinstance(version, int | float) and version > newest:
        raise TdgenError(
            f"{path} has schema version {version}, which is newer than this tdgen reads "
            f"({newest}): upgrade tdgen"
        )
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(map(str, fault["loc"]))
        cause = fault["msg"].removeprefix("Value error, ")
        raise TdgenError(f"{path} is not a valid record: {key}: {cause}") from None


def record_schema() -> dict[str, Any]:
    """Return the JSON Schema that ``data/record.schema.json`` publishes."""
    schema = Record.model_json_schema()
    schema["$schema"] = "https://json-schema.org/draft/2020-12/schema"
    # Times are in UTC with no zone, which the format "date-time" would demand.
    return json.loads(
        json.dumps(schema), object_hook=lambda part: {k: part[k] for k in part if k != "format"}
    )
