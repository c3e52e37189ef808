"""What the user says about a map, which takes the place of what its file says."""

from dataclasses import dataclass
from datetime import date, datetime
from numbers import Integral
from typing import Any, Literal, Self

from tdgen import MagnetogramError, as_place

from .._support.dates import as_utc
from .._support.remarks import Remark, warning
from .limits import gauss_per

RowSpacing = Literal["sine", "degrees"]


@dataclass(frozen=True)
class Stated:
    """The arguments of `read_magnetogram`, checked. None leaves the word to the file."""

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
    if isinstance(time, date) and not isinstance(time, datetime):
        return datetime(time.year, time.month, time.day, 12)
    return as_utc(time)
