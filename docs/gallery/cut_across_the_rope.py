"""Map the squashing factor and the twist on a cut across the rope.

A layer of high Q⊥ wraps the rope, and parts its twisted field lines from the arcade around it.
"""

import matplotlib.pyplot as plt
import numpy as np

import tdgen
from tdgen_pipeline import open_run

run = open_run("demo")
cut = tdgen.cut_across(run.total, run.filament, pixels=200)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
log_q = np.log10(cut.perpendicular_squashing)
shades = left.pcolormesh(cut.across, cut.heights, log_q, cmap="magma", vmin=0.3, vmax=6)
figure.colorbar(shades, label="log₁₀ Q⊥")
shades = right.pcolormesh(cut.across, cut.heights, cut.twist, cmap="RdBu_r", vmin=-4, vmax=4)
figure.colorbar(shades, label="Twist [turns]")
for axes in (left, right):
    axes.set(xlabel="Across the rope [R☉]", aspect="equal")
left.set_ylabel("Height [R☉]")
plt.show()
