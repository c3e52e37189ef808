"""Turn a rope by hand, and see where the field balances it.

The imbalance is the net force over the hoop force. It is least along the polarity inversion line.
"""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import tdgen
from tdgen_pipeline import open_run

run = open_run("demo")
angles = run.arc.axis_angle + np.linspace(-50, 50, 41)
arcs = [replace(run.arc, axis_angle=angle) for angle in angles]
imbalances = [tdgen.measure_strapping(run.ambient, arc).imbalance for arc in arcs]

_, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
axes.plot(angles, imbalances)
axes.plot(run.arc.axis_angle, run.record.strapping.imbalance, "o", label="The run's rope")
axes.set(xlabel="Axis angle [°]", ylabel="Imbalance", ylim=0)
axes.legend()
plt.show()
