"""HMI's SHARP patches in the CEA projection: the vector field of one active region."""

import re
import warnings
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from tdgen import Array, MagnetogramError, VectorMap, to_cartesian

from .dating import header_time

_SEGMENTS = ("Br", "Bp", "Bt")
# JSOC parts a name with points, and sunpy's downloads with underscores and in lower case.
_NAME = re.compile(
    r"(?P<stem>.*?)(?<![a-z])"
    r"(b[rpt](_err)?|magnetogram|bitmap|dopplergram|continuum|conf_disambig)\.fi?ts(\.gz)?",
    re.IGNORECASE,
)
_GRID_KEYS = [f"{key}{axis}" for key in ("CTYPE", "CRPIX", "CRVAL", "CDELT") for axis in (1, 2)]


@dataclass(frozen=True, eq=False)
class Patch:
    """A SHARP patch: its `field`, its `time` in UTC if it states one, and its projection."""

    field: VectorMap
    time: datetime | None
    projection: Any

    def covers(self, place: tuple[float, float]) -> bool:
        """Tell whether a Carrington longitude and latitude lie within the patch."""
        column, row = self.projection.world_to_pixel_values(*place)
        rows, columns, _ = self.field.points.shape
        return bool(-0.5 <= column <= columns - 0.5 and -0.5 <= row <= rows - 0.5)


def read_patch(path: Path) -> Patch:
    """Read the patch to which a file belongs, from its Br, Bp and Bt files in the same folder."""
    from astropy.wcs import WCS

    images = [_read_image(sibling) for sibling in patch_files(path)]
    (header, radial), (_, westward), (_, southward) = images
    if any(other != header or values.shape != radial.shape for other, values in images):
        raise MagnetogramError(f"{path}: its Br, Bp and Bt files differ in their grid or time")
    projection = WCS({key: header[key] for key in _GRID_KEYS})
    longitude, latitude = projection.pixel_to_world_values(*np.indices(radial.shape)[::-1])
    up, north = (to_cartesian(1.0, longitude, latitude + turn) for turn in (0, 90))
    field = radial[..., None] * up + westward[..., None] * np.cross(north, up)
    field -= southward[..., None] * north
    return Patch(VectorMap(up, field), header_time(str(header["time"])), projection)


def patch_files(path: Path) -> list[Path]:
    """Return the Br, Bp and Bt files of the patch to which a file belongs."""
    if not path.is_file():
        raise MagnetogramError(f"{path}: {'it is not a file' if path.exists() else 'no such file'}")
    try:
        header, values = _open(path)
    except MagnetogramError:
        pass  # Only its name is needed, unless it is one of the three.
    else:
        # A patch of another series has no Br, Bp and Bt to ask for.
        _require_cea(path, header, values)
    if not (own := _NAME.fullmatch(path.name)):
        raise MagnetogramError(
            f"{path} is not named as a file of a SHARP CEA patch (hmi.sharp_cea_720s), whose three "
            f"components end in Br.fits, Bp.fits and Bt.fits"
        )
    present = {
        (match["stem"], match[2].lower()): other
        for other in sorted(path.parent.iterdir(), key=lambda other: other.suffix == path.suffix)
        if (match := _NAME.fullmatch(other.name))
    }
    if absent := [name for name in _SEGMENTS if (own["stem"], name.lower()) not in present]:
        names = " and ".join(f"{own['stem']}{name}.fits" for name in absent)
        raise MagnetogramError(
            f"{path}: the twist needs all of Br, Bp and Bt: put {names} beside it"
        )
    return [present[own["stem"], name.lower()] for name in _SEGMENTS]


def _read_image(path: Path) -> tuple[dict[str, Any], Array]:
    """Return the keys that the three files share, and the pixels."""
    header, values = _open(path)
    _require_cea(path, header, values)
    time = header.get("T_REC") or header.get("T_OBS") or header.get("DATE-OBS", "")
    return {key: header[key] for key in _GRID_KEYS} | {"time": time}, values


def _open(path: Path) -> tuple[Any, Array]:
    from astropy.io import fits

    try:
        with warnings.catch_warnings(action="ignore"), fits.open(path) as units:
            image = units[1] if not units[0].shape and len(units) > 1 else units[0]
            image.verify("silentfix+ignore")
            return image.header, np.array(image.data, dtype=float)
    except Exception as error:  # astropy has many kinds of complaint about a damaged file.
        raise MagnetogramError(f"{path} is not a FITS file, or is truncated or damaged") from error


def _require_cea(path: Path, header: Any, values: Array) -> None:
    if not all(key in header for key in _GRID_KEYS):
        raise MagnetogramError(
            f"{path} has no coordinates in its header: export it from JSOC's series "
            f"hmi.sharp_cea_720s as FITS, not as-is"
        )
    axes = (header["CTYPE1"], header["CTYPE2"])
    if axes != ("CRLN-CEA", "CRLT-CEA") or values.ndim != 2 or header.get("CROTA2", 0):
        raise MagnetogramError(
            f"{path} is not an upright patch in the CEA projection (its axes are {axes[0]} and "
            f"{axes[1]}): take it from the series hmi.sharp_cea_720s"
        )
