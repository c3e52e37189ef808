"""Map the squashing factor on the surface, where flare ribbons are expected.

Layers of high Q ring the rope's two feet, and mark where its field meets the arcade's.
"""

import matplotlib.pyplot as plt
import numpy as np

import tdgen
from tdgen_pipeline import open_run

run = open_run("demo")
edges = np.array([-12, 12])
maps = tdgen.map_surface(run.total, run.arc.longitude + edges, run.arc.latitude + edges, (200, 200))

figure, axes = plt.subplots(figsize=(6, 4.8), layout="constrained")
shades = axes.pcolormesh(
    maps.longitudes, maps.latitudes, maps.signed_log_q, cmap="RdBu_r", vmin=-4, vmax=4
)
figure.colorbar(shades, label="log₁₀ Q, with the sign of $B_r$")
axis = run.filament.axis_points(np.linspace(0, 1, 50))
axes.plot(*tdgen.to_spherical(axis)[1:], "k--", label="The rope's axis")
axes.set(xlabel="Carrington longitude [°]", ylabel="Latitude [°]", aspect="equal")
axes.legend()
plt.show()
