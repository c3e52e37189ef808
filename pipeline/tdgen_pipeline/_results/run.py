"""The result of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape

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
    to_cartesian,
)

from .._events.event import Event, stored_event
from .overview import overview
from .record import Position, Record


def background_of(ambient: PotentialField, rope: Rope, kept: bool) -> Field:
    """Return the current-free field around a rope, with or without the magnetogram `kept`."""
    return ambient + tdgen.cancelling_field(rope) if kept else ambient


@dataclass(frozen=True, eq=False)
class Member:
    """The potential field of one map of an ensemble, and the flux rope that it holds."""

    ambient: PotentialField
    filament: Rope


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
    def nulls(self) -> Nulls:
        """The recorded nulls of the total field, in the record's order."""
        points, lines = self.record.nulls, self.record.null_lines
        jacobians = (np.array(null.jacobian_G_per_rsun) for null in points)
        return Nulls(
            tuple(map(NullPoint, _cartesian(points), jacobians)),
            tuple(NullLine(_cartesian(line.points), line.closed) for line in lines),
        )


def _cartesian(positions: Sequence[Position]) -> Array:
    spherical = [(p.radius_rsun, p.longitude_deg, p.latitude_deg) for p in positions]
    return to_cartesian(*np.reshape(spherical, (-1, 3)).T)
