"""FITS maps, from a file's bytes or from a sunpy map, and the products that they hold."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from io import BytesIO
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tdgen import MagnetogramError

from .._support.earth import sub_earth
from .._support.remarks import Remark, note, warning
from .dating import DAILY_FRAME, Schedule, header_time
from .fits_grid import Header, locate
from .limits import blaming_the_file, check_realization, check_shape
from .magnetogram import Magnetogram, Stated, with_remarks
from .pixels import from_pixels

_LINE_OF_SIGHT = re.compile(r"\b([MB]_?l(os)?|los|line.of.sight)\b", re.IGNORECASE)
_NOT_RADIAL = re.compile(r"\bB_?(t|p|theta|phi)\b", re.IGNORECASE)
_RADIAL = re.compile(r"(?<![a-z])(radial|[MB]_?r)(?![a-z])", re.IGNORECASE)
_STATISTIC = re.compile(
    r"err|scatter|spread|varia|deviat|uncertain|sigma|std|rms|noise|weights?(?![a-z])|mask|number",
    re.IGNORECASE,
)
# FITS allows 999 axes or columns. astropy would loop over any number of them.
_ENDLESS_COUNT = re.compile(rb"(NAXIS|TFIELDS) *= *\+?0*[1-9]\d{3}")


def read_fits(content: bytes, stated: Stated) -> Magnetogram:
    """Return the map in the first image of a FITS file."""
    from astropy.io import fits

    if _ENDLESS_COUNT.search(content, 0, 2**20):
        raise MagnetogramError("the FITS file is damaged: it claims over 999 axes or columns")
    with blaming_the_file("FITS"), fits.open(BytesIO(content)) as units:
        # A damaged size can make the list of extensions endless.
        image = next((unit for unit in islice(units, 8) if unit.is_image and unit.shape), None)
        if image is None:
            raise MagnetogramError("the FITS file holds no image, or is truncated")
        check_shape(shape := image.shape)
        place = image.fileinfo()
        size = place["datSpan"] if isinstance(image, fits.CompImageHDU) else image.size
        if (needed := place["datLoc"] + size) > len(content):
            raise MagnetogramError(
                f"the file is truncated: it has {len(content):,} of {needed:,} bytes"
            )
        cards = {}
        for card in (*units[0].header.cards, *image.header.cards):
            # One malformed card of no importance does not spoil a map.
            with suppress(fits.VerifyError):
                if isinstance(card.value, str | int | float):
                    cards[card.keyword] = card.value
        data = np.reshape(image.data, shape)  # Damaged tiles can come back as nothing.
    members = data.reshape(-1, *data.shape[-2:])
    header = Header(cards)
    if len(members) > 1 and header.instrument != "ADAPT":
        check_realization(stated.realization, 1)
        return _read_radial_plane(header, members, stated)
    check_realization(stated.realization, len(members))
    return _interpret(header, members[stated.realization - 1], stated, len(members))


def _read_radial_plane(header: Header, planes: NDArray[Any], stated: Stated) -> Magnetogram:
    """Return the first plane of a cube that the keys IMTYPEn call the radial field, as NSO's do."""
    names = [header.text(f"IMTYPE{number + 1}") for number in range(len(planes))]
    for number, name in enumerate(names):
        if _RADIAL.search(name) and not _STATISTIC.search(name):
            if unit := re.search(r"\[(.+)\]", name):
                header = header.having(BUNIT=unit[1])
            text = f"Of the file's {len(planes)} planes, number {number + 1} is read: {name!r}."
            magnetogram = _interpret(header, planes[number], stated, 1)
            return with_remarks(magnetogram, [note("map_plane", text)])
    held = ", ".join(repr(name) for name in names if name)
    raise MagnetogramError(
        f"it is a cube of {len(planes)} images{f' ({held})' if held else ''}, but not an ADAPT "
        f"ensemble, and no key IMTYPEn calls one of them the radial field: "
        f"save the radial field's image in a file of its own"
    )


def read_sunpy_maps(maps: Sequence[Any], stated: Stated) -> Magnetogram:
    """Return one of an ensemble's sunpy maps, or a lone one. Masked pixels count as missing."""
    headers = [Header({key.upper(): value for key, value in one.meta.items()}) for one in maps]
    if len({_identify(header)[:3] for header in headers}) != 1:
        raise MagnetogramError(
            f"the sequence's {len(maps)} maps are not an ensemble of one time, as ADAPT's are: "
            f"give one of them"
        )
    check_realization(stated.realization, len(maps))
    source, header = maps[stated.realization - 1], headers[stated.realization - 1]
    check_shape(source.data.shape)
    data = source.data if source.mask is None else np.where(source.mask, np.nan, source.data)
    return _interpret(header, data, stated, len(maps))


def _interpret(header: Header, data: NDArray[Any], stated: Stated, members: int) -> Magnetogram:
    values = data.astype(np.float64)
    for key in ("MISSING", "BLANK"):
        # astropy has blanked integer data already. A fill value of 0 would also be a real value.
        if isinstance(fill := header.cards.get(key), int | float) and fill < -9000:
            values[values == fill] = np.nan
    values, grid, grid_remarks = locate(header, values, stated)
    gauss, unit_remarks = stated.scale(header.text("BUNIT"))
    values *= gauss
    product = _identify(header)
    return from_pixels(
        values,
        grid,
        grid_remarks + unit_remarks + _check_component(header),
        kind=product.kind,
        time=product.time,
        rotation=product.rotation,
        realizations=members,
        synthetic=header.cards.get("SYNTHET") is True,
        _schedule=product.schedule,
    )


def _check_component(header: Header) -> tuple[Remark, ...]:
    content = header.text("CONTENT")
    if _NOT_RADIAL.search(content):
        raise MagnetogramError(f"it holds a horizontal field ({content}): use the Br or Mr map")
    if not _LINE_OF_SIGHT.search(content):
        return ()
    text = (
        "The map holds the line-of-sight field, which is used as if it were radial. "
        "It is too weak by the cosine of the latitude: prefer the radial (Mr) map."
    )
    return (warning("map_line_of_sight", text),)


class Product(NamedTuple):
    """What a map is, and when. A map of a whole rotation has no time."""

    kind: str
    time: datetime | None
    rotation: float | None
    schedule: Schedule = Schedule()


def _identify(header: Header) -> Product:
    """Return the product that a header describes."""
    known = {"ADAPT": _adapt, "GONG": _gong, "HMI": _stanford, "MDI": _stanford}
    product = known.get(header.instrument or "", _kitt_peak)(header)
    if product and (product.time or product.rotation):
        return product
    # sunpy's rolling and reprojecting keep only the coordinates, whose date is the middle or the
    # end of a whole rotation as readily as the time of a snapshot.
    kind = product.kind if product else "Carrington map"
    if time := _observed(header) or header_time(header.text("DATE-AVG")):
        return Product(kind, time, sub_earth(time).rotation, Schedule(doubtful=True))
    return Product(kind, None, _rotation(header))


def _adapt(header: Header) -> Product:
    return _snapshot("ADAPT", header, header_time(header.text("MAPTIME")), "MAPCR")


def _gong(header: Header) -> Product | None:
    # Once a rotation an hourly map starts at longitude 0 too, but it still has CRNOW.
    rolled = header.number("LONG0", 0) != 0 and "integral" not in header.text("FITSWASH")
    if "CRNOW" in header or rolled:
        return _snapshot("GONG hourly", header, None, "CRNOW")
    return Product("GONG integral", None, rotation) if (rotation := _rotation(header)) else None


def _stanford(header: Header) -> Product | None:
    content = header.text("CONTENT").lower()
    if "FRWINDOW" in header or any(word in content for word in ("update", "daily", "frame")):
        time = header_time(header.text("T_OBS", "T_REC"))
        frame = _snapshot(f"{header.instrument} daily frame", header, time)
        return frame._replace(schedule=DAILY_FRAME)
    rotation = _rotation(header)
    # The Carrington time of the middle is 360° for each rotation, less the middle's longitude.
    if not rotation and header.number("CARRTIME", 0) > 360:
        rotation = math.ceil(header.number("CARRTIME") / 360)
    return Product(f"{header.instrument} synoptic", None, rotation) if rotation else None


def _kitt_peak(header: Header) -> Product | None:
    name = re.match(r"m(\d{4})f", header.text("IRAFNAME"))
    if name and "KPNO" in header.text("ORIGIN"):
        return Product("Kitt Peak synoptic", None, int(name[1]))
    return None


def _snapshot(kind: str, header: Header, time: datetime | None, rotation_key: str = "") -> Product:
    time = time or _observed(header)
    if rotation_key in header:
        return Product(kind, time, header.number(rotation_key))
    return Product(kind, time, sub_earth(time).rotation if time else None)


def _observed(header: Header) -> datetime | None:
    return header_time(header.text("DATE-OBS", "TIME-OBS"))


def _rotation(header: Header) -> float | None:
    rotation = header.number("CAR_ROT", 0) or header.number("CARROT", 0)
    return rotation if 1 <= rotation <= 9999 else None
