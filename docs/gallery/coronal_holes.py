"""Find the coronal holes of the PFSS field, and the base of the current sheet.

The holes are where field lines reach the source surface. Red is outward field, and blue inward.
"""

import matplotlib.pyplot as plt

import tdgen
from tdgen_pipeline import open_run

run = open_run("demo")
opened = tdgen.find_open_field(run.ambient, rows=90)
maps = opened.maps
radial = (maps.field * maps.points).sum(axis=-1)

_, axes = plt.subplots(figsize=(8, 4.4), layout="constrained")
axes.pcolormesh(maps.longitudes, maps.latitudes, radial, cmap="gray", vmin=-20, vmax=20)
colors = ["royalblue", "none", "tomato"]
axes.contourf(maps.longitudes, maps.latitudes, maps.open, [-2, -0.5, 0.5, 2], colors=colors)
for line in opened.neutral_lines:
    axes.plot(*tdgen.to_spherical(line)[1:], ".", color="gold", markersize=3)
axes.set(xlabel="Carrington longitude [°]", ylabel="Latitude [°]", aspect="equal")
axes.set_title(f"The open flux is {opened.flux:.2g} Mx")
plt.show()
