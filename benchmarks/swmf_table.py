"""The cost and the accuracy of SWMF's table of B0: ``python benchmarks/swmf_table.py``.

The half-degree table needs 1 GB in the folder for temporary files.
"""

import tempfile
from pathlib import Path

import numpy as np
from scipy.io import FortranFile
from timing import DATA, MAPS, TDGEN, print_row, process_cost

from tdgen import Harmonics, PotentialField
from tdgen_pipeline import open_run, read_magnetogram
from tdgen_pipeline._codes.swmf.b0 import (
    TABLE,
    TableGrid,
    choose_grid,
    strapping_error,
    table_bytes,
    write_table,
)

DECKS = [DATA / "swmf/templates" / name for name in ("PARAM.in.awsom", "PARAM.in.awsom.CME")]
MAP = MAPS / "gong_20130411_0604_harmonics.dat"


def field_of(path: Path) -> np.ndarray:
    """Return the records of Bx, By and Bz in a table."""
    with FortranFile(path) as file:
        return np.array([file.read_record("u1") for _ in range(9)][6:]).view("<f4")


def compare(folder: Path) -> None:
    """Print how far tdgen's table is from the one that BATS-R-US made of the same harmonics."""
    harmonics = read_magnetogram(DATA / "swmf/table_order10_harmonics.dat").field
    assert isinstance(harmonics, Harmonics)
    write_table(folder / TABLE, PotentialField(harmonics), TableGrid(shells=10, rows=18), 2154.5)
    ours, theirs = field_of(folder / TABLE), field_of(DATA / "swmf/table_order10_bxyz.out")
    print_row("Values", "Equal in every bit", "Greatest difference (G)", "Of (G)", header=True)
    difference, greatest = np.abs(ours - theirs).max(), np.abs(theirs).max()
    print_row(ours.size, f"{(ours == theirs).mean():.2%}", f"{difference:.1e}", f"{greatest:.1f}")


def measure(folder: Path) -> None:
    """Print the cost of the whole command, without a table and with each size of it."""
    out = folder / "out"
    process_cost([*TDGEN, "run", "2013-04-11", "--magnetogram", MAP, "--no-plots", "-o", out])
    run = open_run(out)
    names = "Cells", "CPU (s)", "Wall (s)", "Peak memory (MB)", "Values (MB)", "File (MB)", "Error"
    print_row(*names, header=True)
    for cell in (None, 1, 0.5):
        target = folder / f"cell-{cell}"
        options = ["--table-cell", cell] if cell else []
        cost = process_cost([*TDGEN, "swmf", out, *DECKS, "-o", target, *options])
        costs = f"{cost.cpu:.1f}", f"{cost.wall:.1f}", f"{cost.memory:.0f}"
        if cell is None:
            print_row("no table", *costs, "", "", "")
            continue
        grid = choose_grid(run.ambient, run.filament, cell)
        sizes = table_bytes(grid), (target / TABLE).stat().st_size
        print_row(
            f"{grid.shells}×{2 * grid.rows}×{grid.rows}",
            *costs,
            *(f"{size / 1e6:.0f}" for size in sizes),
            f"{strapping_error(run.ambient, grid, run.filament):.2%}",
        )
        (target / TABLE).unlink()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(scratch))
        measure(Path(scratch))
