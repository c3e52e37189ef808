"""The result of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import tdgen
from tdgen import (
    Arc,
    Array,
    Field,
    NullLine,
    NullPoint,
    Nulls,
    PotentialField,
    Rope,
    TdgenError,
    to_cartesian,
)

from .._events.event import Event, stored_event
from .record import Position, Record
from .summary import overview

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord
    from sunpy.map import GenericMap

    from .._images.cutout import Cutout
    from .flight import FlightRecord, Flown
    from .topology import Topology


def background_of(ambient: PotentialField, rope: Rope, kept: bool) -> Field:
    """Return the current-free field around a rope, with or without the magnetogram `kept`."""
    return ambient + tdgen.cancelling_field(rope) if kept else ambient


@dataclass(frozen=True, eq=False)
class Member:
    """The potential field of one map of an ensemble, and the flux rope that it holds."""

    ambient: PotentialField
    filament: Rope
    # Its own whole run, if that is at hand. If not, `member_run` makes one of the run that it
    # belongs to and its realization.
    _run: "Run | None" = field(default=None, init=False, repr=False)
    _ensemble: "tuple[Run, int] | None" = field(default=None, init=False, repr=False)


def member_of(run: "Run") -> Member:
    """Return the run of one map as a member of an ensemble."""
    member = Member(run.ambient, run.filament)
    object.__setattr__(member, "_run", run)
    return member


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A flux rope in its ambient field, with the record of how it was made.

    Each of its fields takes Cartesian Carrington points (…, 3) in solar radii, or a SkyCoord, and
    returns B (…, 3) in gauss.

    Attributes
    ----------
    record
        Every input, setting and result, as in ``record.json``.
    ambient
        The potential field of the observed map.
    filament
        The flux rope: a `tdgen.Filament`, a `tdgen.CurvedRope`, or any other `tdgen.Rope`.
    members
        An ensemble's fields and ropes, by realization. A map that does not hold the rope has none.
    twin
        The run of the other helicity, if both were asked for.
    """

    record: Record
    ambient: PotentialField
    filament: Rope
    members: Mapping[int, Member] = field(default_factory=dict)
    twin: "Run | None" = None
    _cutout: "Cutout | None" = None
    # The field lines of its trial, as `pack_frames` stores them.
    _frames: bytes | None = None
    _flight: "Flown | None" = None
    # The pixels of the coronagraphs' images that the record lists.
    _coronagrams: Array | None = None
    # The folder of its topology, which is read only when it is asked for.
    _topology: Path | None = None

    def __post_init__(self) -> None:
        for number, member in self.members.items():
            object.__setattr__(member, "_ensemble", (self, number))

    def __repr__(self) -> str:
        rope = self.record.filament
        return (
            f"<Run: a rope at {rope.longitude_deg:.1f},{rope.latitude_deg:.1f} with helicity "
            f"{rope.helicity:+d}, drive {rope.drive:g}, "
            f"imbalance {self.record.strapping.imbalance:.2f}>"
        )

    def _repr_html_(self) -> str:
        rows = [("Verdict", self.record.verdict), *overview(self.record).items()]
        rows += [("Warning", warning) for warning in self.record.warnings]
        cells = (
            f'<tr><th>{name}</th><td style="text-align: left">{escape(text)}</td></tr>'
            for name, text in rows
        )
        return f"<table>{''.join(cells)}</table>"

    @property
    def arc(self) -> Arc:
        """The rope's shape and place. For a curved rope, the upright circle nearest to it."""
        return self.filament.arc

    @property
    def background(self) -> Field:
        """The current-free field: `ambient`, and what keeps the magnetogram if that was asked."""
        return background_of(self.ambient, self.filament, self.record.field.magnetogram_kept)

    @property
    def inserted(self) -> Field:
        """All that is added to `ambient`: the rope, and what keeps the magnetogram."""
        kept = self.record.field.magnetogram_kept
        return self.filament + tdgen.cancelling_field(self.filament) if kept else self.filament

    @property
    def total(self) -> Field:
        """The whole field: the background's plus the rope's."""
        return self.background + self.filament

    @property
    def event(self) -> Event:
        """The options that build this filament again."""
        return stored_event(self.record.event)

    @property
    def flight(self) -> "FlightRecord | None":
        """All of ``flight.json``, if the run has flown: the record's `flight`, and its series."""
        flown = self._flight
        return flown.record if flown and flown.record.summary() == self.record.flight else None

    @property
    def image(self) -> "GenericMap | None":
        """The part of the flare's image around the rope, as a sunpy Map, if the run had one."""
        return self._cutout.map if self._cutout else None

    @cached_property
    def topology(self) -> "Topology | None":
        """The skeleton and the maps that `run_topology` has found, if it has been run."""
        if not self._topology:
            return None
        from .edits import seal
        from .topology import stored_topology

        return stored_topology(self._topology, seal(self.record, self.ambient))

    def coords(self, what: Any = None, on: "GenericMap | None" = None) -> "SkyCoord":
        """Return a rope, points or field lines as coordinates, for ``ax.plot_coord``.

        Parameters
        ----------
        what
            A `tdgen.Rope`, which gives its axis and is the run's own by default. Or Cartesian
            Carrington points (…, 3), such as a rope's `footpoints`. Or a `tdgen.FieldLine`, or
            several, which come as one line with gaps.
        on
            The sunpy Map on which they are drawn, by default the run's `image`. On an image of the
            disc, they are moved by the Sun's differential rotation from the magnetogram's time.
        """
        from .._images import sky_coordinates

        on = self.image if on is None else on
        if on is None or not hasattr(on, "wcs"):
            raise TdgenError("coords needs a sunpy Map as `on`, unless the run has its own image")
        flare, of_disc = self.record.flare, on.coordinate_frame.name == "helioprojective"
        seen = flare.map_time if flare else self.record.magnetogram.source_seen
        points = _points_of(self.filament if what is None else what)
        return sky_coordinates(points, on, seen if of_disc else None)

    @property
    def nulls(self) -> Nulls:
        """The recorded nulls of the total field, in the record's order."""
        points, lines = self.record.nulls, self.record.null_lines
        jacobians = (np.array(null.jacobian_G_per_rsun) for null in points)
        return Nulls(
            tuple(map(NullPoint, _cartesian(points), jacobians)),
            tuple(NullLine(_cartesian(line.points), line.closed) for line in lines),
        )


def outline(record: Record, rope: Rope) -> Array:
    """Return points (n, 3) that any picture of a rope on its flare must hold."""
    assert record.flare
    places = np.transpose([*record.flare.line, *(record.flare.ends or ())])
    around = np.linspace(0, 2 * np.pi, 8, endpoint=False)[:, None]
    skin = rope.minor_radius * np.array([np.cos(around), np.sin(around)])
    tube = rope.tube_points(np.linspace(0, 1, 9), *skin).reshape(-1, 3)
    return np.concatenate([to_cartesian(1, *places), tube])


def _points_of(what: Any) -> Array:
    if isinstance(what, Rope):
        return what.axis_points(np.linspace(0, 1, 101))
    if isinstance(what, tdgen.FieldLine):
        return what.points
    if isinstance(what, list | tuple) and any(isinstance(part, tdgen.FieldLine) for part in what):
        gap = np.full((1, 3), np.nan)
        return np.concatenate([part for line in what for part in (_points_of(line), gap)])
    return what


def _cartesian(positions: Sequence[Position]) -> Array:
    spherical = [(p.radius_rsun, p.longitude_deg, p.latitude_deg) for p in positions]
    return to_cartesian(*np.reshape(spherical, (-1, 3)).T)
