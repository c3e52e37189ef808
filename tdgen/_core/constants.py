"""Physical constants in SI, and the units of the MHD solvers."""

import math

from astropy import constants

SOLAR_RADIUS: float = float(constants.R_sun.si.value)
MU0: float = float(constants.mu0.si.value)
PROTON_MASS: float = float(constants.m_p.si.value)
BOLTZMANN: float = float(constants.k_B.si.value)
LIGHT_SPEED: float = float(constants.c.si.value)
ESCAPE_SPEED: float = math.sqrt(2 * constants.GM_sun.si.value / SOLAR_RADIUS)
GAUSS = 1e-4


GAMMA = 5 / 3

# The sizes of the solvers' other units.
PRESSURE_UNIT = GAUSS**2 / MU0  # Pa
DENSITY_UNIT = PRESSURE_UNIT / SOLAR_RADIUS**2  # kg/m³
SPEED_UNIT = SOLAR_RADIUS / 1e3  # km/s
