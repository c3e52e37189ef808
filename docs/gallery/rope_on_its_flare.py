"""Draw the rope's field lines over the image of its flare.

`run.image` is a sunpy Map, and `run.coords` gives any field lines as that map's coordinates.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

import tdgen
from tdgen_pipeline import open_run

run = open_run("demo")
rope = run.filament
around = np.linspace(0, 2 * np.pi, 7, endpoint=False)
offsets = 0.5 * rope.minor_radius * np.array([np.cos(around), np.sin(around)])
lines = tdgen.trace_lines(run.total, rope.tube_points(0.5, *offsets))

axes = plt.figure(figsize=(6, 5.5), layout="constrained").add_subplot(projection=run.image)
run.image.plot(axes=axes, cmap="sdoaia1600", norm=LogNorm())
axes.plot_coord(run.coords(lines), color="deepskyblue", linewidth=1)
axes.grid(False)
plt.show()
