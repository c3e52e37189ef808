"""Reading an image of the Sun, and checking what sunpy would assume in silence."""

import hashlib
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from tdgen import TdgenError

from .._support.remarks import Remark, describe, note, warning
from .coronagraph import Coronagram, detector_of
from .view import View

if TYPE_CHECKING:
    from sunpy.map import GenericMap

Kind = Literal["ribbons", "kernels", "loops"]

# The chromosphere's bands, as ranges in Å, and the brightness over the quiet Sun's that a ribbon
# exceeds and plage does not. All shorter waves come from the corona.
_CHROMOSPHERE = (
    (300, 310, 20.0),  # He II
    (1200, 1650, 8.0),  # Lyman α, C II, Si IV and C IV; the figure is RibbonDB's for AIA 1600 Å
    (1650, 4000, 4.0),  # The ultraviolet continuum, Mg II and Ca II
    (4000, math.inf, 1.6),  # Hα
)
# From this energy in keV, X-rays come from the loops' footpoints rather than from the hot loops.
_HARD = 20.0
# These see the Sun from the Earth or from a low orbit, so their headers need no observer.
_AT_EARTH = ("rhessi", "hinode", "yohkoh", "trace", "iris", "proba", "sdo", "aia", "gong", "goes")
# These do not, and the Earth in their place would give a wrong longitude.
_AWAY = ("stereo", "secchi", "solo", "solar orbiter", "stix", "eui", "parker", "psp")
_BLANK = -32768.0
_TIMES = ("date-obs", "date_obs", "date-beg", "date-avg", "date-end", "t_obs")


class ImageError(TdgenError):
    """An image cannot be read or placed, or does not show the flare."""


@dataclass(frozen=True, eq=False, repr=False)
class Image:
    """An image of the Sun whose pixels can be placed. `read_image` returns one.

    Attributes
    ----------
    map
        The sunpy Map.
    name
        The file's name, or else the band and the time.
    band
        The instrument and its passband, such as "AIA 1600 Å", or "mask".
    kind
        What a flare looks like in that band: "ribbons", hard X-ray "kernels", or "loops".
    path, sha256
        The file and its checksum, or None for a Map.
    remarks
        What had to be assumed.
    """

    map: "GenericMap"
    name: str
    band: str
    kind: Kind
    path: Path | None
    sha256: str | None
    remarks: tuple[Remark, ...]
    _view: View
    _contrast: float | None
    """For ribbons, their least brightness over the quiet Sun's."""
    _grey_scale: bool
    """Whether the pixels are the 256 grey levels of a picture, which are about logarithmic."""

    def __repr__(self) -> str:
        rows, columns = self.map.data.shape
        return f"<Image: {self.band}, {self.time:%Y-%m-%d %H:%M:%S}, {columns}×{rows} pixels>"

    @property
    def time(self) -> datetime:
        """When it was taken, in UTC without a zone."""
        return self._view.time


def read_image(source: "Path | str | GenericMap | Image") -> Image:
    """Return an image of the Sun, from a FITS or JPEG 2000 file or from a sunpy Map.

    A header without a time, a pointing or a pixel size is an `ImageError`, and so is one without
    an observer if its spacecraft is far from the Earth. Of a file with several images, the first
    is read.
    """
    if isinstance(image := _read(source), Coronagram):
        name = image.path.name if image.path else "the sunpy Map"
        raise ImageError(f"{name} is a coronagraph's image, in which the disc is hidden")
    return image


def read_images(sources: Any) -> tuple[list[Image], list[Coronagram]]:
    """Return the images of the disc among an event's, and then those of coronagraphs."""
    images = list(map(_read, sources)) if isinstance(sources, tuple) else []
    return (
        [image for image in images if isinstance(image, Image)],
        [image for image in images if isinstance(image, Coronagram)],
    )


def _read(source: "Path | str | GenericMap | Image") -> Image | Coronagram:
    if isinstance(source, Image):
        return source
    from sunpy.map import GenericMap

    if not isinstance(source, GenericMap | Path | str):
        raise ImageError(f"an image is a path or a sunpy Map, not a {type(source).__name__}")
    path = None if isinstance(source, GenericMap) else Path(source).expanduser()
    name, digest = path.name if path else "the sunpy Map", None
    remarks: list[Remark] = []
    if path:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    with _quiet_sunpy():
        try:
            maps: list[Any] = _maps_in(path) if path else [source]
            image, *others = maps
            image = _without_blanks(image)
            _check_header(image, name)
            remarks += _about_observer(image, name)
            if "rsun_ref" not in image.meta:  # Or sunpy would report its default at every use.
                meta = image.meta.copy()
                meta["rsun_ref"] = float(image.rsun_meters.to_value("m"))
                image = type(image)(image.data, meta, mask=image.mask)
            if detector_of(image):
                return Coronagram.of(image, path, digest)
            view = View.of(image)
            band, kind, contrast = _band_of(image)
            grey = band != "mask" and _is_grey_scale(image.data)
        except ImageError:
            raise
        except Exception as error:  # sunpy and its readers raise errors of every kind.
            cause = describe(error.__cause__ or error)
            raise ImageError(f"{name} cannot be read as an image of the Sun: {cause}") from error
    planes = int(image.meta.get("naxis3") or 1) * int(image.meta.get("naxis4") or 1)
    if others or planes > 1:
        text = f"{name} holds {len(others) + planes} images, and only the first is read."
        remarks.append(note("image_first_of_several", text))
    stated = image.meta.get("naxis2"), image.meta.get("naxis1")
    if all(stated) and stated != image.data.shape:
        text = (
            f"The header of {name} is that of {stated[1]}×{stated[0]} pixels, but it has another "
            f"size. If it was cut or resampled without its header, its pointing is wrong."
        )
        remarks.append(warning("image_size_differs", text))
    if kind is None:
        text = (
            f"{name} names no wavelength, so it is taken to show coronal loops. If it shows "
            f"ribbons, set WAVELNTH and WAVEUNIT."
        )
        remarks.append(warning("image_band_unknown", text))
    if not path:
        name = f"the {band} map of {view.time:%H:%M:%S}"
    return Image(
        image, name, band, kind or "loops", path, digest, tuple(remarks), view, contrast, grey
    )


@contextmanager
def _quiet_sunpy() -> Iterator[None]:
    """Silence sunpy's reports of its defaults. Those that matter become errors or remarks."""
    from sunpy import log

    level = log.level
    log.setLevel("ERROR")
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        log.setLevel(level)


def _maps_in(path: Path) -> list["GenericMap"]:
    from sunpy.map import Map
    from sunpy.map.mapbase import MapMetaValidationError

    try:
        maps = Map(path, memmap=False)  # As a Path, the name is never taken for a URL.
    except MapMetaValidationError as error:
        raise ImageError(
            f"{path.name} has no pointing in its header: CUNIT1 and CUNIT2 must name angles, "
            f"beside CRPIX, CRVAL and CDELT. Is it an image of the Sun's disc?"
        ) from error
    return maps if isinstance(maps, list) else [maps]


def _without_blanks(image: "GenericMap") -> "GenericMap":
    """Return the image with NaN for missing pixels, which sunpy leaves at their BLANK value."""
    # Once the pixels are scaled they no longer equal BLANK, but no count is so negative.
    blank = (image.data == image.meta.get("blank", np.nan)) | (image.data <= _BLANK)
    if not blank.any():
        return image
    data = np.where(blank, np.nan, image.data.astype(np.float32))
    return type(image)(data, image.meta, mask=image.mask)


def _stated(image: "GenericMap", attribute: str, *choices: tuple[str, ...]) -> bool:
    """Whether the header has one set of keys, or sunpy knows the instrument's own for them."""
    from sunpy.map import GenericMap

    if getattr(type(image), attribute) is not getattr(GenericMap, attribute):
        return True
    return any(all(image.meta.get(key) not in (None, "") for key in keys) for keys in choices)


def _check_header(image: "GenericMap", name: str) -> None:
    meta = image.meta
    if not all(axis.upper().startswith("HPL") for axis in image.coordinate_system):
        raise ImageError(
            f"{name} is no image of the Sun's disc: its axes are {image.coordinate_system[0]} and "
            f"{image.coordinate_system[1]}, and not helioprojective"
        )
    if not any(meta.get(key) for key in _TIMES):
        raise ImageError(f"{name} has no time in its header: it needs DATE-OBS")
    missing = [key for key in ("crpix1", "crpix2") if meta.get(key) in (None, "")]
    # Without CRVAL the reference pixel is the Sun's centre, unless it is merely the frame's.
    if meta.get("xcen") or meta.get("ycen") or not _shows_whole_disc(image):
        missing += [key for key in ("crval1", "crval2") if meta.get(key) in (None, "")]
    if not _stated(image, "scale", ("cdelt1", "cdelt2"), ("cd1_1", "cd2_2")):
        missing += ["cdelt1", "cdelt2"]
    if missing:
        keys = ", ".join(missing).upper()
        raise ImageError(f"{name} has no pointing in its header: it lacks {keys}")
    if not all(np.isfinite(scale) and scale != 0 for scale in image.scale):
        raise ImageError(f"{name} has no pointing in its header: its pixels have no size")
    if not np.isfinite(image.data).any():
        raise ImageError(f"{name} holds no data: all its pixels are missing")
    in_gauss = str(meta.get("bunit")).lower() in ("gauss", "g", "mx/cm^2")
    if in_gauss or "magnetogram" in str(image.measurement).lower():
        raise ImageError(f"{name} is a magnetogram, and no image of a flare")


def _shows_whole_disc(image: "GenericMap") -> bool:
    return bool(min(image.data.shape) * abs(image.scale[0].to_value("arcsec/pix")) > 1800)


def _about_observer(image: "GenericMap", name: str) -> Iterator[Remark]:
    """Yield a remark if sunpy puts the observer at the Earth for want of a place."""
    from sunpy.util.exceptions import SunpyMetadataWarning

    with warnings.catch_warnings(record=True, action="always") as caught:
        # A Map warns only the first time that it is asked, so a new one is made.
        _ = type(image)(image.data, image.meta).observer_coordinate
    if not any(w.category is SunpyMetadataWarning and "observer" in str(w.message) for w in caught):
        return
    telescope = f"{image.observatory} {image.instrument} {image.detector}".lower()
    keys = "HGLN_OBS, HGLT_OBS and DSUN_OBS"
    if any(word in telescope for word in _AWAY):
        raise ImageError(
            f"{name} was taken far from the Earth, but has no observer in its header: it needs "
            f"{keys}"
        )
    text = f"{name} names no observer, so it is taken to be seen from the Earth."
    if any(word in telescope for word in _AT_EARTH):
        yield note("image_observer_assumed", text)
    else:
        yield warning("image_observer_assumed", f"{text} If it was not, set {keys}.")


def _band_of(image: "GenericMap") -> tuple[str, Kind | None, float | None]:
    """Return the band's name, what a flare looks like in it, and the contrast of its ribbons."""
    from astropy import units

    if _is_mask(image.data):
        return "mask", "ribbons", None
    instrument = (image.detector or image.instrument or image.observatory or "").strip()
    if "gong" in image.observatory.lower():
        instrument = "GONG"
    wave = image.wavelength
    if wave is not None and wave.unit.is_equivalent("keV"):
        energies = np.atleast_1d(wave.to_value("keV"))
        band = f"{instrument} {'–'.join(f'{energy:g}' for energy in energies)} keV"
        return band.strip(), "kernels" if energies[0] >= _HARD else "loops", None
    if wave is None or not np.all(wave.value > 0):
        words = " ".join(str(image.meta.get(key, "")) for key in ("wave", "filter", "imtype"))
        if "alpha" in words.lower():
            wave = 6563 * units.AA
        elif "ca ii" in words.lower():
            wave = 3968 * units.AA
        else:
            known = instrument.upper() in ("XRT", "SXT", "SXI")
            return (
                f"{instrument} {image.measurement or ''}".strip(),
                "loops" if known else None,
                None,
            )
    # A header with no unit means ångströms, and so does GONG's "A", which is read as amperes.
    length = np.mean(wave.to_value("AA") if wave.unit.is_equivalent("m") else wave.value)
    band = f"{instrument} {length:.0f} Å".strip()
    for low, high, contrast in _CHROMOSPHERE:
        if low <= length < high:
            return band, "ribbons", contrast
    return band, "loops", None


def _is_grey_scale(data: np.ndarray) -> bool:
    if data.dtype == np.uint8:
        return True
    return bool(np.nanmin(data) >= 0 and 230 <= np.nanmax(data) <= 255 and not np.any(data % 1 > 0))


def _is_mask(data: np.ndarray) -> bool:
    """Whether the pixels are 0 or missing, but for one value of either sign."""
    top = np.nanmax(data) or np.nanmin(data)
    marked = (data == top) | (data == -float(top))
    return bool(top) and not marked.all() and bool((marked | (data == 0) | np.isnan(data)).all())
