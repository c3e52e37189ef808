"""What a SHARP patch adds to the cost of a run: ``python benchmarks/patch.py``.

Each case runs in a process of its own.
"""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from datetime import datetime

from timing import MAPS

from tdgen_pipeline import Event, build_ambient, read_magnetogram, set_up, write_run
from tdgen_pipeline._maps.patch import apply_patch
from tdgen_pipeline._support.process import peak_megabytes

TIME = datetime(2011, 2, 15, 1, 44)
MAP = MAPS / "adapt_20110215_0200.fts"
PATCH = MAPS.parent / "vector/hmi.sharp_cea_720s.377.20110215_020000_TAI.Br.fits"
ORDERS = (180, 360, 720)


def measure(order: int) -> None:
    """Print the row of one order. The first has no patch."""
    magnetogram = read_magnetogram(MAP)
    event = Event(time=TIME, source="S20W10", lookup="off", order=order, intensify=False)
    harmonics = build_ambient(magnetogram, Event()).harmonics
    cells = "none | 0"
    if order > harmonics.order:
        start = time.process_time()
        harmonics, _, facts = apply_patch(harmonics, magnetogram, PATCH, TIME, order=order)
        cells = f"{facts['peak_G']:.0f} | {time.process_time() - start:.1f}"
    run = set_up(event, replace(magnetogram, field=harmonics))
    with tempfile.TemporaryDirectory() as folder:
        write_run(run, folder, pictures=False)
    print(f"| {order} | {cells} | {time.process_time():.1f} | {peak_megabytes():.0f} |")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(int(sys.argv[1]))
    else:
        print(
            "| Order | Patch's peak (G) | Patch (s) | Whole run (s) | Memory (MB) |\n"
            + "|---" * 5
            + "|"
        )
        for order in ORDERS:
            subprocess.run([sys.executable, __file__, str(order)], check=True)
