"""Free energy and relative helicity by spherical harmonics on shells, as a second method."""

import astropy.units as u
import numpy as np
from ducc0.sht import analysis_2d

import tdgen

CM = u.solRad.to("cm")


def energy_and_helicity(rope, ambient, order, shells, top=2.5):
    """Return both in cgs. The helicity is Berger's, 2∫ (poloidal potential)·(toroidal field) dV."""
    rows, columns = order + 1, 2 * order + 2
    cosines, _ = np.polynomial.legendre.leggauss(rows)
    latitude = np.degrees(np.arcsin(cosines[::-1]))[:, None]
    longitude = np.arange(columns) * 360 / columns
    up, south = (tdgen.to_cartesian(1, longitude, latitude - turn) for turn in (0, 90))
    ways = np.array([up, south, np.cross(up, south)])
    m, n = np.triu_indices(order + 1)
    weights, root = np.where(m > 0, 2, 1) * (n > 0), np.sqrt(np.maximum(n * (n + 1), 1))

    def analysed(field, radius, parts=3):
        """Return the radial, the gradient and the curl coefficients."""
        values = np.einsum("ijx,cijx->cij", field(radius * up), ways[:parts])
        options = {"lmax": order, "geometry": "GL"}
        radial = analysis_2d(map=values[:1], spin=0, **options)
        return [*radial, *(analysis_2d(map=values[1:], spin=1, **options) if parts > 1 else ())]

    # The potential Φ = a·r^−(n+1) + b·(r/top)^n has the rope's B_r on both spheres.
    low, high = (analysed(rope, radius, 1)[0] for radius in (1, top))
    fall, rise = top ** -(n + 2.0), top ** (1.0 - n)
    a, b = (low - high * rise) / (1 - fall * rise), (high - low * fall) / (1 - fall * rise)
    energy = helicity = 0.0
    edges = 1 + 0.1 * np.sinh(np.linspace(0, np.arcsinh((top - 1) / 0.1), shells + 1))
    for r, width in zip((edges[1:] + edges[:-1]) / 2, np.diff(edges), strict=True):
        radial, gradient, curl = analysed(rope, r)
        falling, rising = a * r ** -(n + 2.0), b * (r / top) ** (n - 1.0)
        lateral = root * (rising / np.maximum(n, 1) - falling / (n + 1))
        squares = (
            abs(radial - falling - rising) ** 2 + abs(gradient - lateral) ** 2 + abs(curl) ** 2
        )
        energy += weights @ squares * r**2 * width / (8 * np.pi)
        whole = radial + analysed(ambient, r, 1)[0]
        helicity -= 2 * weights @ (whole * curl.conj() / root).real * r**3 * width
    return energy * CM**3, helicity * CM**4
