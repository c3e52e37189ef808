"""A map of the Sun's radial field, with what its file and its user say about it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tdgen import Harmonics, MagnetogramError, SurfaceMap, as_place, to_cartesian, to_spherical

from .._support.dates import as_utc, at_noon
from .._support.remarks import Remark, note, warning
from . import dating
from .limits import check_realization, gauss_per

if TYPE_CHECKING:
    from astropy.time import Time

NEAR_DEGREES = 5.0
# Below this degree, whose half wave is 2°, a map cannot resolve an active region's inversion line.
_COARSE_ORDER = 90
RowSpacing = Literal["sine", "degrees"]


@dataclass(frozen=True)
class Stated:
    """What the user says about a map, through `read_magnetogram`. None leaves it to the file."""

    realization: int = 1
    unit: str | None = None
    grid: RowSpacing | None = None
    left_edge: float | None = None
    time: datetime | int | None = None
    """A time in UTC, or a whole Carrington rotation."""

    @classmethod
    def checked(cls, realization: Any, unit: Any, grid: Any, left_edge: Any, time: Any) -> Self:
        """Return the arguments as plain values, or refuse them."""
        if not isinstance(realization, Integral):
            raise MagnetogramError(f"a realization is a whole number, not {realization!r}")
        if grid not in (None, "sine", "degrees"):
            raise MagnetogramError(f"a map's grid is 'sine' or 'degrees', not {grid!r}")
        unit = None if unit is None else str(unit)
        if unit is not None and gauss_per(unit) is None:
            raise MagnetogramError(f"the unit {unit!r} is unknown: give one such as G, mT or uT")
        edge = None if left_edge is None else as_place((left_edge, 0.0))[0]
        return cls(int(realization), unit, grid, edge, _time_or_rotation(time))

    def scale(self, unit: str) -> tuple[float, tuple[Remark, ...]]:
        """Return what turns the values of a file that names a unit into gauss, and a warning."""
        if gauss := gauss_per(self.unit or unit):
            return gauss, ()
        text = (
            f"The map's unit {unit!r} is unknown, and is taken to be gauss. "
            f"State it with --map-unit."
        )
        return 1.0, (warning("map_unit_unknown", text),)

    @property
    def options(self) -> dict[str, Any]:
        """What is stated about the map, by the names of an event's options."""
        names = ("unit", "grid", "left_edge", "time")
        return {f"map_{name}": getattr(self, name) for name in names}

    def refuse_grid(self, cause: str) -> None:
        """Refuse a stated grid, for a kind of file to which none applies."""
        if self.grid:
            raise MagnetogramError(f"{cause}: leave out --map-grid")


def _time_or_rotation(time: Any) -> datetime | int | None:
    if time is None:
        return None
    if isinstance(time, Integral):
        if not 1 <= int(time) <= 9999:
            raise MagnetogramError(f"there is no Carrington rotation {time}: give 1 to 9999")
        return int(time)
    return as_utc(at_noon(time) if isinstance(time, date) else time)


@dataclass(frozen=True, eq=False, repr=False)
class Magnetogram:
    """B_r at the surface, in gauss and in Carrington coordinates, and where it came from.

    `read_magnetogram` returns one. Its `field` is pixels or harmonics, as the file has them, and is
    not yet intensified unless `intensified` says so. A snapshot has a `time` in UTC, and a map of a
    whole rotation only its Carrington `rotation`. An ADAPT map is one `realization` of several
    `realizations`, and `member` reads the others.
    """

    field: SurfaceMap | Harmonics
    kind: str
    """The product, such as "GONG hourly"."""
    time: datetime | None = None
    """In UTC, without a zone. None for a map of a whole rotation."""
    rotation: float | None = None
    """The Carrington rotation, with the fraction that the file gives."""
    intensified: tuple[float, float] | None = None
    """The factor and the offset, if the file says that its weak field is raised already."""
    realization: int | None = None
    """Which member of an ensemble this is, counted from 1."""
    realizations: int = 1
    synthetic: bool = False
    path: Path | None = None
    sha256: str | None = None
    warnings: tuple[str, ...] = ()
    """The texts of all that the reader has to say. `remarks_on` gives their codes and levels."""
    missing: NDArray[np.bool_] | None = None
    """True at the pixels of `field` that were filled in. None if none was."""
    _schedule: dating.Schedule = dating.Schedule()  # noqa: RUF009 (it is frozen)
    _stated: Stated = Stated()
    _read_again: "Callable[[Stated], Magnetogram] | None" = None
    _remarks: tuple[Remark, ...] = ()

    def __repr__(self) -> str:
        facts = [f"{'synthetic ' * self.synthetic}{self.kind}"]
        if self.time:
            facts.append(f"{self.time:%Y-%m-%d %H:%M}")
        elif self.rotation:
            facts.append(f"rotation {math.floor(self.rotation)}")
        if isinstance(self.field, Harmonics):
            facts.append(f"order {self.field.order}")
        else:
            facts.append("{1}×{0} pixels".format(*self.field.values.shape))
        if self.realization:
            facts.append(f"realization {self.realization} of {self.realizations}")
        return f"<Magnetogram: {', '.join(facts)}>"

    @property
    def max_order(self) -> int:
        """The highest degree of the spherical harmonics that the map holds."""
        if isinstance(self.field, Harmonics):
            return self.field.order
        rows, columns = self.field.values.shape
        return min(rows, columns // 2)

    def member(self, number: int) -> "Magnetogram":
        """Return a realization of this map's ensemble, counted from 1, read as this one was."""
        check_realization(number, self.realizations)
        if number == (self.realization or 1):
            return self
        if self._read_again is None:
            raise MagnetogramError("only a map from read_magnetogram has its other realizations")
        return self._read_again(replace(self._stated, realization=number))

    def seen_at(self, longitude: float) -> datetime | None:
        """Return when the map last saw a longitude, in UTC, or None if the map gives no time.

        `longitude` is a Carrington longitude in degrees, or a Quantity. A map of a whole rotation
        saw it as it crossed the central meridian. An hourly, daily or ADAPT map saw it at the
        map's time if it lay within 60° of the central meridian, and else on its last passage.

        >>> surface = SurfaceMap([[1, -1], [1, -1]], "sine")
        >>> print(Magnetogram(surface, "array", rotation=2154).seen_at(37).date())
        2014-09-14
        """
        longitude = as_place((longitude, 0.0))[0]
        if self.time is None:
            if self.rotation is None:
                return None
            return dating.seen_by_chart(longitude, self.rotation, self._schedule)
        if self.synthetic:
            return self.time
        return dating.seen_by_snapshot(longitude, self.time, self._schedule)

    def shown_at(self, longitude: float) -> datetime | None:
        """Return the time to which the places of the regions at a longitude belong, in UTC.

        That is `seen_at`, except that ADAPT carries what it cannot see forward to its own time.
        """
        return self.time if self.kind == "ADAPT" and self.time else self.seen_at(longitude)

    def remarks_on(
        self, event_time: "datetime | Time | None", order: int, longitude: float | None = None
    ) -> list[Remark]:
        """Return the reader's remarks, and those about using this map for an event, to an order.

        `event_time` is a datetime, in UTC unless it has a zone, or an astropy Time. With the
        source's Carrington `longitude`, in degrees or as a Quantity, the map is judged by when
        it saw that longitude.
        """
        # A caller who builds or changes a Magnetogram gives its `warnings` as bare texts.
        known = {remark.text: remark for remark in self._remarks}
        remarks = [known.get(text) or warning("map_other", text) for text in self.warnings]
        if order > self.max_order:
            text = (
                f"The order {order} is above what the map holds: "
                f"it has no detail beyond degree {self.max_order}."
            )
            remarks.append(
                warning("map_order", f"{text} Use a finer map to resolve an active region.")
                if self.max_order < _COARSE_ORDER
                else note("map_order", text)
            )
        if event_time is not None:
            remarks += self._about_time(as_utc(event_time), longitude)
        return remarks

    def concerns(
        self, event_time: "datetime | Time | None", order: int, longitude: float | None = None
    ) -> list[str]:
        """Return the texts of `remarks_on`, both the warnings and the notes."""
        return [remark.text for remark in self.remarks_on(event_time, order, longitude)]

    def _about_time(self, event: datetime, longitude: float | None) -> Iterable[Remark]:
        source = None
        if longitude is not None and (seen := self.seen_at(longitude)):
            source = as_place((longitude, 0.0))[0], seen
        if self.time is not None:
            return dating.about_snapshot(self.time, self._schedule, event, source)
        if self.rotation is not None:
            return dating.about_chart(self.rotation, self._schedule, event, source)
        return [dating.NO_TIME]

    def require_data_near(self, points: ArrayLike) -> None:
        """Raise MagnetogramError if filled pixels lie near Cartesian points (…, 3), in R☉.

        The field at a height comes from a patch about as wide as that height, so near means
        within 5° plus the height, as an angle, of the place under a point.
        """
        if self.missing is None or isinstance(self.field, Harmonics):
            return
        rows, columns = np.nonzero(self.missing)
        gaps = to_cartesian(1.0, self.field.longitudes[columns], self.field.latitudes[rows])
        for radius, *place in zip(*map(np.ravel, to_spherical(points)), strict=True):
            cosines = gaps @ to_cartesian(1.0, *place)
            if cosines.max() > math.cos(math.radians(NEAR_DEGREES) + np.clip(radius - 1, 0, 1)):
                _, longitude, latitude = to_spherical(gaps[cosines.argmax()])
                raise MagnetogramError(
                    f"the map has missing data near the filament, at longitude {longitude:.1f} "
                    f"and latitude {latitude:.1f}: use another map"
                )


def with_remarks(magnetogram: Magnetogram, remarks: Sequence[Remark]) -> Magnetogram:
    """Return a magnetogram that has more to say."""
    return replace(
        magnetogram,
        warnings=(*magnetogram.warnings, *(remark.text for remark in remarks)),
        _remarks=(*magnetogram._remarks, *remarks),
    )
