"""The record's sections on what was tried with the rope: nulls, ensembles, SWMF and the trial."""

from typing import Literal

from .section import Section, Vector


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
    fan_normal: Vector
    jacobian_G_per_rsun: tuple[Vector, Vector, Vector]
    """Row i holds the gradient of B_i."""
    below_filament: bool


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
    """The paper's estimate of the final speed, which is an upper bound."""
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
