"""Fly the CME, and see it from three places.

Each image is the logarithm of the brightness over the undisturbed corona's, in LASCO C2's field.
"""

import matplotlib.pyplot as plt
import numpy as np

from tdgen.flight import CORONAGRAPHS, Flight, Observer, sky_images
from tdgen_pipeline import open_run

run = open_run("demo")
flight = Flight(run.background, run.filament, to=5.5, cells=31)
clouds = [moment.snapshot().cloud for moment in flight.evolve()]

c2 = CORONAGRAPHS["C2"]
_, panels = plt.subplots(1, 3, figsize=(9, 3.3), layout="constrained")
for axes, east in zip(panels, (90, 60, 30), strict=True):
    observer = Observer(run.arc.longitude - east, latitude=0)
    first, last = (image.frame(c2).total for image in sky_images([clouds[0], clouds[-1]], observer))
    axes.imshow(np.log2(last / first), cmap="gray", vmin=-2, vmax=3, origin="lower")
    axes.set_title(f"From {east}° east of the rope")
    axes.set_axis_off()
plt.show()
