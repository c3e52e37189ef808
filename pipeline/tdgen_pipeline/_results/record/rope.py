"""The record's sections on the rope: its placement, the field that holds it, and its CME."""

from typing import Any, Literal

from .section import Section, Vector

HelicitySource = Literal[
    "option", "vector_map", "ribbons", "footpoints", "catalogue", "sharp", "hemispheric_rule"
]


class Geometry(Section):
    """A filament's place and shape. Longitudes are Carrington's."""

    longitude_deg: float
    latitude_deg: float
    axis_angle_deg: float
    """The direction of n_c, counter-clockwise from solar west. SWMF's orientation plus 180."""
    major_radius_rsun: float
    minor_radius_rsun: float
    depth_rsun: float
    helicity: Literal[-1, 1]


class Footpoint(Section):
    """Where the magnetic axis meets the surface."""

    longitude_deg: float
    latitude_deg: float
    radial_field_G: float
    """The ambient B_r, averaged over the filament's cross-section."""


class FilamentRecord(Geometry):
    """The flux rope that was built. A curved one's geometry is that of the circle nearest to it."""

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


class CMERecord(Section):
    """The CME that the filament would make."""

    energy_erg: float
    mass_g: float | None
    """By the paper's thin, low-beta formula, which goes with the speed. Null with no plasma."""
    integrated_mass_g: float | None
    """The integral of the density over the arc's angle."""
    speed_km_s: float | None
    """With gravity. Null if the ejecta cannot escape, or have no mass."""
    asked_speed_km_s: float | None
    asked_mass_g: float | None
    mass_ratio: float | None
    """The mass reached over the mass asked."""
    asked_reconnected_flux_Mx: float | None = None
    reconnected_flux_source: Literal["option", "catalogue", "ribbons"] | None = None
    """Where the flux that was asked came from."""
    flux_ratio: float | None = None
    """The rope's poloidal flux over the reconnected flux asked."""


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
