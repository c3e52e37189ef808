"""A run's field and plasma at a user's points, from file to file."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from tdgen import Array, TdgenError

from .._support.drafts import replacing
from .._support.progress import log, progress_bar
from .points import Points

if TYPE_CHECKING:
    from .run import Run

COLUMNS = ("Bx_G", "By_G", "Bz_G", "pressure_Pa", "density_kg_m3")

# A point that was meant to lie on the surface may be this far under it, if printed to few digits.
_ROUNDING = 1e-4
# In solar radii. No unit explains such a coordinate, and not far beyond it the field overflows.
_FARTHEST = 1e30


def write_samples(run: "Run", points: Points, path: Path, part: str = "total") -> int:
    """Write the COLUMNS of each point to a file in the form its suffix names, and count them."""
    samples = _samples(run, points, part)
    with replacing(path) as draft, draft.open("wb") as file:
        if path.suffix.lower() == ".npy":
            return _write_array(file, samples, points)
        return _write_text(file, samples, csv=path.suffix.lower() == ".csv")


def _samples(run: "Run", points: Points, part: str) -> Iterator[Array]:
    field, buried = run.background if part == "ambient" else getattr(run, part), 0
    with progress_bar("Sampling", math.prod(points.shape)) as advance:
        for chunk in points.chunks():
            if (farthest := np.abs(chunk).max(initial=0)) > _FARTHEST:
                raise TdgenError(
                    f"POINTS has a coordinate of {farthest:g}, over the limit of {_FARTHEST:g}"
                )
            rows = np.zeros((len(chunk), len(COLUMNS)))
            rows[:, :3] = field(chunk)
            if part != "ambient":
                rows[:, 3], rows[:, 4] = run.filament.pressure(chunk), run.filament.density(chunk)
            buried += int((np.einsum("ij,ij->i", chunk, chunk) < (1 - _ROUNDING) ** 2).sum())
            yield rows
            advance(len(chunk))
    if buried and part != "filament":
        log.warning("Points under the surface, where the ambient field has no meaning: %d", buried)


def _write_array(file: BinaryIO, samples: Iterable[Array], points: Points) -> int:
    def write_header(shape: tuple[int, ...]) -> None:
        header = np.lib.format.header_data_from_array_1_0(np.empty(0))
        np.lib.format.write_array_header_1_0(file, header | {"shape": (*shape, len(COLUMNS))})

    write_header(points.shape)
    count = 0
    for rows in samples:
        file.write(rows.data)
        count += len(rows)
    if not points.exact:
        file.seek(0)
        write_header((count,))  # NumPy pads a header so that its first length can be changed.
    return count


def _write_text(file: BinaryIO, samples: Iterable[Array], csv: bool) -> int:
    between, comment = (",", "") if csv else (" ", "# ")
    file.write(f"{comment}{between.join(COLUMNS)}\n".encode())
    line = between.join(["%.17g"] * len(COLUMNS)).encode() + b"\n"
    count = 0
    for rows in samples:
        file.write(line * len(rows) % tuple(rows.ravel().tolist()))
        count += len(rows)
    return count
