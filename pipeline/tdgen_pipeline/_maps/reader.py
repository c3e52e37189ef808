"""From a path, sunpy's maps or an array to a magnetogram. Files are known by their content."""

import gzip
import hashlib
import os
import re
import zlib
from dataclasses import replace
from datetime import date
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tdgen import MagnetogramError, SurfaceMap

from .._support.earth import sub_earth
from . import limits
from .dating import Schedule
from .fits import read_fits, read_sunpy_maps
from .hdf5 import read_hdf5
from .magnetogram import Magnetogram, RowSpacing, Stated
from .pixels import Grid, from_pixels
from .text_files import read_old_harmonics, read_swmf

if TYPE_CHECKING:
    from astropy.time import Time
    from astropy.units import UnitBase
    from numpy.typing import NDArray
    from sunpy.map import GenericMap, MapSequence

_UNPACK = "unpack it, and give the map that is inside"
# How other files begin.
_NO_MAPS = {
    rb"\Z": "the file is empty",
    rb"PK\x03\x04": f"it is a zip archive: {_UNPACK}",
    rb"BZh": f"it is compressed with bzip2: {_UNPACK}",
    rb"\xfd7zXZ": f"it is compressed with xz: {_UNPACK}",
    rb"\x1f\x9d": f"it is compressed as a .Z file: {_UNPACK}",
    rb"\x1f\x8b": f"it is gzipped twice: {_UNPACK}",
    rb"(?s).{257}ustar": f"it is a tar archive: {_UNPACK}",
    rb"version https://git-lfs": (
        "it is Git LFS's pointer to a file: fetch the file with git lfs pull"
    ),
    rb"\x0e\x03\x13\x01": "it is an HDF4 file: convert it to HDF5, as h4toh5 does",
    rb"(?s).{,1024}#ARRAYSIZE": (
        "it is SWMF's old fitsfile.dat, which does not state its grid: "
        "use the FITS map that it was made from"
    ),
    # SWMF's header of five lines, or in a binary file Fortran's record of its first 500 characters.
    rb".*\n *\d+ +\S+( +-?\d+){3} *\r?\n(.*\n){1,2} *[A-Za-z].*\n|\xf4\x01\0\0.{500}\xf4\x01": (
        "it is another of SWMF's tables, such as a 3D field or a binary file: "
        "use the harmonics, or an ASCII map whose columns are Longitude, Latitude and Br"
    ),
    rb"(?si).{,1024}<(!doctype|html|head|body|title|h1|\?xml)": (
        "it is an HTML page, not a map: a download may have failed"
    ),
}


def read_magnetogram(
    source: "str | os.PathLike[str] | GenericMap | MapSequence | SurfaceMap | NDArray[Any]",
    realization: int = 1,
    *,
    unit: "str | UnitBase | None" = None,
    grid: RowSpacing | None = None,
    left_edge: float | None = None,
    time: "date | Time | int | None" = None,
) -> Magnetogram:
    """Return a map of the whole Sun's radial field, in gauss and in Carrington coordinates.

    `source` is the path of a file, gzipped or not: a synoptic map in FITS (GONG, ADAPT, HMI, MDI
    or any Carrington map), the HDF5 map of MAS, POT3D or HipFT, SWMF's ASCII map, or SWMF's or
    WSO's harmonics. It may also be a sunpy `Map` or `MapSequence`, a `tdgen.SurfaceMap`, or, with
    `grid`, an array (rows, columns) in gauss or a Quantity, whose row 0 is south.
    `realization` picks a member of an ensemble, counted from 1.

    The other arguments take the place of what the source says, as the --map options do:

    - `unit` is that of the values, such as "uT".
    - `grid` states that the pixels cover the Sun, in rows even in "sine" latitude or in "degrees".
    - `left_edge` is the Carrington longitude of the first column's edge, in degrees or as a
      Quantity. For harmonics and HDF5 maps it is that of the file's φ = 0.
    - `time` is a datetime in UTC, an astropy Time, or the number of the rotation that is covered.

    Missing pixels are filled, and a map finer than 720×360 is rebinned with its flux conserved.
    A map that cannot be trusted raises `tdgen.MagnetogramError`.

    >>> microtesla = np.array([[-100, -100, np.nan, -100], [100, 100, 100, 100]])
    >>> magnetogram = read_magnetogram(microtesla, grid="sine", unit="uT", time=2154)
    >>> magnetogram, magnetogram.field.values[0]
    (<Magnetogram: array, rotation 2154, 4×2 pixels>, array([-1., -1., -1., -1.]))
    """
    return _read_stated(source, Stated.checked(realization, unit, grid, left_edge, time))


# Damaged data overflows on its way to the checks that refuse it.
@np.errstate(over="ignore", invalid="ignore")
def _read_stated(source: Any, stated: Stated) -> Magnetogram:
    magnetogram = replace(_read(source, stated), _stated=stated)
    if isinstance(stated.time, int):
        magnetogram = replace(magnetogram, time=None, rotation=stated.time, _schedule=Schedule())
    elif stated.time:
        schedule = replace(magnetogram._schedule, doubtful=False)
        rotation = sub_earth(stated.time).rotation
        magnetogram = replace(magnetogram, time=stated.time, rotation=rotation, _schedule=schedule)
    if magnetogram.realizations == 1:
        return magnetogram
    again = partial(_read_stated, magnetogram.path or source)
    return replace(magnetogram, realization=stated.realization, _read_again=again)


def _read(source: Any, stated: Stated) -> Magnetogram:
    if isinstance(source, str | os.PathLike):
        try:
            return _read_file(Path(os.path.expanduser(source)), stated)  # noqa: PTH111
        except MagnetogramError as error:
            raise MagnetogramError(f"{source}: {error}") from error.__cause__
        except OSError as error:
            raise MagnetogramError(f"{source}: {error.strerror}") from error
    if isinstance(source, np.ndarray) and stated.grid:
        # A stated unit takes the place of a Quantity's own.
        source = SurfaceMap(
            getattr(source, "value", source) if stated.unit else source, stated.grid
        )
    if isinstance(source, SurfaceMap):
        limits.check_realization(stated.realization, 1)
        limits.check_shape(source.values.shape)
        edge = source.left_edge if stated.left_edge is None else stated.left_edge
        grid = Grid(stated.grid or source.spacing, edge)
        return from_pixels(source.values * stated.scale("")[0], grid, kind="array")
    maps = getattr(source, "maps", [source])
    if all(hasattr(one, name) for one in maps for name in ("data", "meta", "mask")):
        return read_sunpy_maps(maps, stated)
    raise MagnetogramError(
        f"a magnetogram is a path, a sunpy Map or MapSequence, a tdgen.SurfaceMap, or an array "
        f"with grid='sine' or grid='degrees', not {type(source).__name__} alone"
    )


def _read_file(path: Path, stated: Stated) -> Magnetogram:
    if not path.is_file():
        raise MagnetogramError("it is not a file" if path.exists() else "no such file")
    limits.check_bytes(path.stat().st_size)
    stored = path.read_bytes()
    content = _unzipped(stored) if stored.startswith(b"\x1f\x8b") else stored
    return replace(
        _read_content(content, stated),
        path=path.absolute(),
        sha256=hashlib.sha256(stored).hexdigest(),
    )


def _unzipped(stored: bytes) -> bytes:
    try:
        with gzip.open(BytesIO(stored)) as stream:
            # Seeking measures the content without keeping it.
            limits.check_bytes(stream.seek(limits.MAX_BYTES + 1), "decompressed, the file")
            stream.seek(0)
            return stream.read()
    except EOFError:
        raise MagnetogramError("the gzip file is truncated") from None
    except (OSError, zlib.error) as error:
        raise MagnetogramError(f"the gzip file is damaged ({error})") from None


def _read_content(content: bytes, stated: Stated) -> Magnetogram:
    if content.startswith(b"SIMPLE  ="):
        return read_fits(content, stated)
    if content.startswith(b"\x89HDF\r\n"):
        return read_hdf5(content, stated)
    if magnetogram := read_swmf(content, stated) or read_old_harmonics(content, stated):
        limits.check_realization(stated.realization, 1)
        return magnetogram
    for start, cause in _NO_MAPS.items():
        if re.match(start, content[:8192]):
            raise MagnetogramError(cause)
    raise MagnetogramError(
        "it is neither FITS nor HDF5, SWMF's ASCII map or a table of harmonics, "
        "or it is truncated in its header"
    )
