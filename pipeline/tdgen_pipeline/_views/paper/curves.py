"""The figures that are graphs: the toroidal coordinates, amplitudes and inductances."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

import tdgen
from tdgen import Array, theory
from tdgen.theory import from_toroidal

from ..style import BLUE, ORANGE, VERMILION


def coordinates() -> Figure:
    """Draw a torus of constant u, and the plane and two hemispheres of constant v."""
    torus = tdgen.Torus.from_kappa_prime(math.exp(-math.asinh(5)))
    angle = np.linspace(0, 360, 97)

    def from_the_torus(last: float, v: float) -> Array:
        return from_toroidal(torus, np.linspace(torus.kappa_prime, last, 31)[:, None], v, angle)

    around = np.linspace(0, 360, 33)[:, None]
    surfaces = [
        (r"$\sinh u = 5$", ORANGE, from_toroidal(torus, torus.kappa_prime, around, angle)),
        ("$v = 0$", "silver", from_the_torus(0.22, 0)),
        (r"$v = \pi/2$", BLUE, from_the_torus(1, 90)),
        (r"$v = 3\pi/2$", "firebrick", from_the_torus(1, 270)),
    ]
    # Facets are sorted by depth within one collection only.
    facets = [_facets(grid) for _, _, grid in surfaces]
    colors = np.repeat([color for _, color, _ in surfaces], [len(part) for part in facets])
    figure = Figure((6, 5), layout="constrained")
    axes = figure.add_subplot(projection="3d", elev=14, azim=-60)
    axes.add_collection3d(
        Poly3DCollection(np.concatenate(facets), facecolors=colors, shade=True, antialiased=False)
    )
    ticks = [-1, 0, 1]
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.5, 1.5), zlim=(-1, 1), aspect="equal")
    axes.set(xlabel="$x$", ylabel="$y$", zlabel="$z$", xticks=ticks, yticks=ticks, zticks=ticks)
    handles = [Patch(color=color, label=label) for label, color, _ in surfaces]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    figure.suptitle(r"Toroidal coordinate surfaces, $R_\infty = 1$")
    return figure


def _facets(grid: Array) -> Array:
    corners = [grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]]
    return np.stack(corners, axis=2).reshape(-1, 4, 3)


_KAPPA_PRIME_0 = 0.1
_KAPPA_PRIME = np.linspace(0, 0.2, 2001)
_UNIFORM, _LINEAR = tdgen.UniformProfile(), tdgen.LinearDecreaseProfile()
_EXTERNAL = r"$L_0^\mathrm{(ext)}$"


def amplitudes() -> Figure:
    """Draw the surface current's field, the three volume currents, and two of their fields."""
    figure = Figure((13, 4.2), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    profile: tdgen.CurrentProfile
    for axes, profile, style in (
        (left, tdgen.SurfaceProfile(), "-"),
        (right, _UNIFORM, "-"),
        (right, _LINEAR, "--"),
    ):
        values = profile.amplitudes(_KAPPA_PRIME, _KAPPA_PRIME_0)
        axes.plot(
            _KAPPA_PRIME, values.poloidal, style, c=BLUE, label=f"$B^{{(p)}}$, {profile.name}"
        )
        axes.plot(_KAPPA_PRIME, values.axial, style, c="k", label=f"$B^{{(z)}}$, {profile.name}")
    for profile, style, color in (
        (_UNIFORM, "-", "k"),
        (tdgen.ParabolicProfile(), "-", BLUE),
        (_LINEAR, "--", "k"),
    ):
        current = profile.amplitudes(_KAPPA_PRIME, _KAPPA_PRIME_0).current
        middle.plot(_KAPPA_PRIME, current, style, c=color, label=profile.name)
    right.set_ylim(top=2.1)  # Room for the legend.
    _label_amplitude(left, "Field of a surface current", "Amplitude")
    _label_amplitude(middle, "Current profiles", r"$\tilde j$")
    _label_amplitude(right, "Field of a volume current", "Amplitude")
    return figure


def toroidal_field() -> Figure:
    """Draw how the linear decrease removes the infinite slope of B⁽ᵗᵒʳ⁾ at the edge."""
    figure = Figure((6, 4.2), layout="constrained")
    axes = figure.subplots()
    for profile, style in ((_UNIFORM, "k-"), (_LINEAR, "k--")):
        toroidal = profile.amplitudes(_KAPPA_PRIME, _KAPPA_PRIME_0).toroidal
        axes.plot(_KAPPA_PRIME, toroidal, style, label=profile.name)
    _label_amplitude(axes, "Toroidal field", r"$B^\mathrm{(tor)}$")
    return figure


def inductances() -> Figure:
    """Draw the uniform current's three inductances, and their limits for a thin filament."""
    figure, axes, ratios, edges = _external_inductance(thickest=0.5)
    exact = [_UNIFORM.inductances(edge) for edge in edges]
    for name, label, color, thin in (
        ("toroidal", r"$L_0^\mathrm{(tor)}$", "saddlebrown", 1 / 2),
        ("internal", r"$L_0^\mathrm{(int)}$", BLUE, 1 / 4),
    ):
        axes.plot(ratios, [getattr(parts, name) for parts in exact], c=color, label=label)
        axes.axhline(thin, ls="--", c=color)
    axes.set_title("Inductances of a uniform current")
    axes.legend()
    return figure


def superconducting_inductance() -> Figure:
    """Draw the superconducting ring's inductance beside that of the n = 0 harmonic."""
    figure, axes, ratios, edges = _external_inductance(thickest=0.8)
    rings = [theory.SuperconductingRing(tdgen.Torus.from_kappa_prime(edge)) for edge in edges]
    values = [ring.inductance for ring in rings]
    axes.plot(ratios, values, ":", lw=2.2, c=VERMILION, label="superconducting ring")
    axes.set_title("Inductance of a superconducting ring")
    axes.legend()
    return figure


def _label_amplitude(axes: Axes, title: str, quantity: str) -> None:
    axes.set(title=f"{title}, $\\kappa_0' = {_KAPPA_PRIME_0}$", ylabel=quantity, xlim=(0, 0.2))
    axes.set(xlabel=r"$\kappa' = R_-/R_+$", xticks=np.linspace(0, 0.2, 5))
    axes.legend(fontsize="small")


def _external_inductance(thickest: float) -> tuple[Figure, Axes, Array, Array]:
    """Start a graph with L_ext and its thin limit. Return it with its a/R₀ and their κ₀′."""
    ratios = thickest * np.linspace(0.15, 1, 40) ** 2
    edges = np.array([tdgen.Torus(major_radius=1, minor_radius=a).kappa_prime for a in ratios])
    figure = Figure((6, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(ratios, theory.external_inductance(0, edges), "k-", label=_EXTERNAL)
    axes.plot(ratios, np.log(4 / edges) - 2, "k--", label="limit of a thin filament")
    axes.set(xlabel="$a/R_0$", ylabel=r"$L/\mu_0 R_\infty$", xlim=(0, thickest), ylim=(0, 4))
    return figure, axes, ratios, edges
