"""The checks that all readers share: of damage, size, unit and strength."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from tdgen import Array, Harmonics, MagnetogramError, SurfaceMap

from .._support.remarks import Remark, warning

# HMI's 3600×1440 pixels, 21 MB, are the most in real use.
MAX_BYTES = 512 * 2**20
MAX_PIXELS = 40_000_000
MAX_SIDE = 20_000
MAX_GAUSS = 1e5

# The rms field on scales of 20° and more is 1 to 10 G in real maps from solar minimum to maximum,
# and under 20 G once intensified. Microtesla read as gauss gives over 100 G.
SOLAR_RMS = 0.3, 40.0
_LARGE_SCALE_ORDER, _LARGE_SCALE_PIXELS = 10, (9, 18)
_GAUSS = re.compile(r"|g|gs|gauss|(mx|maxwells?)(/cm2|cm-2)")


@contextmanager
def blaming_the_file(kind: str) -> Iterator[None]:
    """Turn a library's many kinds of complaint about a damaged file into one error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (MagnetogramError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split()).split(". ")[0][:120]
        raise MagnetogramError(f"the {kind} file is truncated or damaged ({cause})") from error


def check_bytes(size: int, what: str = "the file") -> None:
    """Refuse a size in bytes past the limit."""
    if size > MAX_BYTES:
        raise MagnetogramError(f"{what} is larger than the limit of {MAX_BYTES // 2**20} MiB")


def check_shape(shape: tuple[int, ...]) -> None:
    """Refuse an array of pixels that is past the limits, or too small to be a map."""
    size = "×".join(map(str, reversed(shape)))
    if len(shape) not in (2, 3) or min(shape) < 1 or min(shape[-2:]) < 2:
        raise MagnetogramError(f"an image of {size} pixels is not a map")
    if math.prod(shape) > MAX_PIXELS or max(shape) > MAX_SIDE:
        raise MagnetogramError(
            f"the map's {size} pixels are past the limit of {MAX_PIXELS:,} in all "
            f"and {MAX_SIDE:,} on a side"
        )


def check_realization(realization: int, count: int) -> None:
    """Refuse a realization that is not among those of a map."""
    if realization not in range(1, count + 1):
        held = (
            f"realizations 1 to {count}"
            if count > 1
            else "one map, not an ensemble such as ADAPT's"
        )
        raise MagnetogramError(f"there is no realization {realization}: it holds {held}")


def gauss_per(unit: str) -> float | None:
    """Return the size of a unit in gauss, or None if it is unknown. No unit means gauss.

    >>> gauss_per("Mx/cm^2"), gauss_per("mT"), gauss_per("field")
    (1.0, 10.0, None)
    """
    # Observatories spell the gauss in ways that astropy does not know.
    plain = re.sub(r"[\s^*.()\[\]{}]", "", unit).lower().replace("²", "2")
    if _GAUSS.fullmatch(plain):
        return 1.0

    from astropy import units

    known = False
    # Old headers are in capitals, and a megatesla is never meant.
    for spelling in (re.sub(r"^([mun]?)t$", r"\1T", plain), unit):
        with suppress(ValueError, ArithmeticError):
            parsed, known = units.Unit(spelling), True
            if parsed.is_equivalent(units.G):
                return float(f"{parsed.to(units.G):.15g}")
    if known:
        raise MagnetogramError(
            f"the unit {unit!r} is not that of a magnetic field: "
            f"if the map is a magnetogram, state its unit with --map-unit"
        )
    return None


def check_strength(values: Array) -> None:
    """Refuse a field that is zero everywhere, or stronger than any on the Sun."""
    strongest = max(values.max(), -values.min())
    if strongest == 0:
        raise MagnetogramError("the map holds only zeros")
    if strongest > MAX_GAUSS:
        raise MagnetogramError(
            f"the map reaches {strongest:.3g} G, far above any field on the Sun: "
            f"its data is damaged, or its unit must be stated with --map-unit"
        )


def doubt_strength(field: SurfaceMap | Harmonics) -> tuple[Remark, ...]:
    """Return a warning if the large-scale field is far from the Sun's, as in a wrong unit."""
    rms, dipole = _large_scale(field)
    least, most = SOLAR_RMS
    if least <= rms <= most:
        return ()
    likely = "uT if it is in microtesla, as WSO's are" if rms > most else "mT, kG or T"
    text = (
        f"The map's strength is not solar: its dipole is {dipole:.3g} G and its large-scale field "
        f"{rms:.3g} G rms, where the Sun's are a few gauss. Its unit may be wrong: "
        f"give --map-unit {likely}."
    )
    return (warning("map_strength", text),)


def _large_scale(field: SurfaceMap | Harmonics) -> tuple[float, float]:
    """Return the rms of the smoothed field, and the dipole's field at its pole."""
    if isinstance(field, Harmonics):
        power = (field.g**2 + field.h**2).sum(axis=1)[1 : _LARGE_SCALE_ORDER + 1]
        return np.sqrt(power @ (1 / (2 * np.arange(len(power)) + 3))), np.sqrt(power[0])
    coarse = field.rebinned(*_LARGE_SCALE_PIXELS)
    shares = coarse.areas / (4 * np.pi)
    moment = 3 * np.tensordot(coarse.values * shares, coarse.points)
    return np.sqrt((coarse.values**2 * shares).sum()), float(np.linalg.norm(moment))
