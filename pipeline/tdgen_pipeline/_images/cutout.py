"""The part of a flare's image that a run keeps, so that its pictures need no other file."""

import io
import math
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tdgen import Array

from .._support.earth import signed
from .reader import Image, ImageError
from .view import View, rotated

if TYPE_CHECKING:
    from matplotlib.colors import Colormap
    from sunpy.map import GenericMap

_MOST_PIXELS = 512
_MARGIN = 1.35
# The percentiles that are shown as black and as white, and the grey that the median is raised to.
_BLACK, _WHITE, _MEDIAN_GREY = 1, 99.8, 0.25


@dataclass(frozen=True, eq=False, repr=False)
class Cutout:
    """A square image with solar north up, as the bytes of a FITS file.

    `map_time` is when the magnetogram saw the region. Points are Carrington's, of that time.
    """

    fits: bytes
    map_time: datetime | None

    @classmethod
    def around(cls, points: Array, image: Image, map_time: datetime | None) -> "Cutout":
        """Return the part of an image that shows some points (n, 3), with a margin."""
        import astropy.units as u
        from astropy.coordinates import SkyCoord
        from astropy.io import fits
        from astropy.wcs import WCS
        from scipy.ndimage import map_coordinates
        from sunpy.map import make_fitswcs_header

        view = image._view
        pixels = view.pixels_of(rotated(points, map_time, image.time))
        sky = signed(np.array(view.wcs.pixel_to_world_values(*pixels)))
        middle, side = (sky.max(1) + sky.min(1)) / 2, _MARGIN * np.ptp(sky, axis=1).max()
        native = math.sqrt(abs(np.linalg.det(view.wcs.pixel_scale_matrix)))
        step = max(native, side / _MOST_PIXELS)
        size = math.ceil(side / step) + 1
        header = make_fitswcs_header(
            (size, size),
            SkyCoord(0 * u.deg, 0 * u.deg, frame=image.map.coordinate_frame),
            reference_pixel=((size - 1) / 2 - middle / step) * u.pix,
            scale=[3600 * step] * 2 * u.arcsec / u.pix,
        )
        header = fits.Header(dict(header))
        colors = image.map.plot_settings.get("cmap")
        header["CMAP"] = colors if isinstance(colors, str) else "gray", "For matplotlib"
        angles = WCS(header, fix=False).pixel_to_world_values(*np.indices((size, size))[::-1])
        columns, rows = view.wcs.world_to_pixel_values(*angles)
        values = map_coordinates(image.map.data, [rows, columns], np.float32, order=1, cval=np.nan)
        file = io.BytesIO()
        fits.writeto(file, np.abs(values) if image.band == "mask" else values, header)
        return cls(file.getvalue(), map_time)

    @cached_property
    def map(self) -> "GenericMap":
        """The image as a sunpy Map."""
        from astropy.io import fits
        from sunpy.map import Map

        try:
            values, header = fits.getdata(io.BytesIO(self.fits), header=True)
            return Map(values, header, plot_settings={"cmap": header["CMAP"]})
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise ImageError(f"the run's image.fits is damaged, so remove it: {error}") from None

    @cached_property
    def _view(self) -> View:
        return View.of(self.map)

    @property
    def colors(self) -> "Colormap":
        """The colours in which its instrument's images are shown."""
        import sunpy.visualization.colormaps  # noqa: F401 (it gives matplotlib their names)
        from matplotlib import colormaps

        return colormaps.get(self.map.meta["cmap"], colormaps["gray"])

    @cached_property
    def shades(self) -> Array:
        """The pixels from 0 to 1, stretched to show both the flare and the region around it."""
        black, median, white = np.nanpercentile(self.map.data, [_BLACK, 50, _WHITE])
        span = white - black or 1
        share = (median - black) / span
        power = math.log(_MEDIAN_GREY, share) if 0 < share < _MEDIAN_GREY else 1
        return np.clip((self.map.data - black) / span, 0, 1) ** max(power, 0.3)

    def on_the_surface(self, nodes: int) -> Array:
        """Return a square grid of points that covers the image. Beyond the limb, they lie on it."""
        view, ticks = self._view, np.linspace(0.01, len(self.shades) - 1.01, nodes)
        points = view.points_of(*np.meshgrid(ticks, ticks))
        points /= np.linalg.norm(points, axis=-1, keepdims=True)
        return rotated(points, view.time, self.map_time)

    def shades_at(self, places: Array) -> Array:
        """Return the shades at points (…, 3) on the surface, and NaN where the image has none."""
        from scipy.ndimage import map_coordinates

        view = self._view
        places = rotated(places, self.map_time, view.time)
        columns, rows = view.pixels_of(places)
        shades = map_coordinates(self.shades, [rows, columns], order=1, cval=np.nan)
        return np.where(view.cosines(places) > 0, shades, np.nan)
