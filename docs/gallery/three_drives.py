"""Try one rope in 3D MHD with three currents.

The drive is the current over the one that the field balances. Only a strong enough one erupts.
"""

import matplotlib.pyplot as plt

from tdgen.trial import Trial
from tdgen_pipeline import open_run

run = open_run("demo")

_, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
for drive in (1.0, 1.4, 1.8):
    result = Trial(run.background, run.filament.at_drive(drive), cells=24).run()
    times = [sample.time for sample in result.samples]
    heights = [sample.core_height for sample in result.samples]
    axes.plot(times, heights, label=f"Drive {drive}: {result.outcome}")
axes.set(xlabel="Time [s]", ylabel="Height of the rope's core [R☉]", xlim=0, ylim=0)
axes.legend()
plt.show()
