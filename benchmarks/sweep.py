"""The time and the disk of ``tdgen sweep`` on Linux: ``python benchmarks/sweep.py``.

The run is the automatic rope of 2014-09-10 on ADAPT's map, at order 180. Its members are the
default samples, so no two have the same geometry. Nothing is downloaded or looked up.
"""

import argparse
import csv
import tempfile
from pathlib import Path
from statistics import median

from timing import MAPS, TDGEN, print_row, process_cost


def main() -> None:
    """Print the measurements."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        run, magnetogram = Path(folder, "out"), MAPS / "adapt_20140910_1400.fts"
        process_cost(
            [*TDGEN, "run", "2014-09-10", "--magnetogram", magnetogram, "--no-plots", "-o", run]
        )
        names = (
            "Members",
            "Set up",
            "Median imbalance",
            "Wall time (s)",
            "CPU time (s)",
            "Disk (MB)",
            "Again (s)",
        )
        print_row(*names, header=True)
        for count in options.members:
            results = Path(folder, str(count))
            command = [*TDGEN, "sweep", run, "--samples", count, "--cores", options.cores]
            cost, again = (process_cost([*command, "-o", results]) for _ in range(2))
            with (results / "summary.csv").open(encoding="utf-8", newline="") as file:
                done = [line for line in csv.DictReader(file) if line["status"] == "ok"]
            imbalance = median(float(line["imbalance"]) for line in done)
            megabytes = sum(path.stat().st_blocks for path in results.rglob("*")) * 512 / 1e6
            figures = cost.wall, cost.cpu, megabytes, again.wall
            print_row(
                count, len(done), f"{imbalance:.2f}", *(f"{figure:.0f}" for figure in figures)
            )


if __name__ == "__main__":
    main()
