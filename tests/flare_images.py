"""Flares with known ribbons on the synthetic Sun, as any observer would see them.

Pixels are placed by sunpy's own frames and rotation, so they check tdgen's placing.

    flare = SyntheticFlare(helicity=-1)
    flare.image(BEFORE), flare.image(), flare.image(observer=(30, 5), roll=40).save("aia.fits")
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from scipy.ndimage import gaussian_filter
from scipy.optimize import newton
from scipy.spatial import KDTree
from sunpy.coordinates import HeliographicCarrington, get_earth
from sunpy.map import Map, make_fitswcs_header
from sunpy.sun.models import differential_rotation

import tdgen
from tdgen_pipeline._maps.synthetic import demo_source, synthetic_field

# The time of the synthetic Sun's map, and those of its flare.
MAP_TIME, START = datetime(2013, 4, 11, 6, 4), datetime(2013, 4, 11, 6, 55)
BEFORE, RISE = START - timedelta(minutes=10), START + timedelta(minutes=15)
QUIET, FULL = 100.0, 16383.0
# In degrees: half the width of a ribbon, and the radius of its hook.
HALF_WIDTH, HOOK = 0.15, 0.6


@cache
def ambient(center=None, order=90):
    """The potential field of the synthetic Sun, with its region at `center`."""
    grid = tdgen.SurfaceMap(np.zeros((180, 360)), "degrees")
    surface = tdgen.SurfaceMap(synthetic_field(grid.points, center), "degrees")
    return tdgen.PotentialField(tdgen.Harmonics.from_map(surface, order))


@dataclass(frozen=True)
class SyntheticFlare:
    """Two ribbons that flank the region's inversion line. All lengths are in degrees.

    Each is `length` long and `gap` from the line. With a `helicity`, each is shifted along the line
    by `shift` as that rope's would be, and with `hooks` it curls away from the line at that end.
    """

    center: tuple[float, float] | None = None
    helicity: int = -1
    length: float = 5.0
    gap: float = 1.0
    shift: float = 1.0
    hooks: bool = False

    def place(self, along, across=0.0):
        """Unit vectors at distances along the line, to the north, and across it, to the west."""
        longitude, latitude = self.center or demo_source()
        up, north = tdgen.to_cartesian(1, longitude, [latitude, latitude + 90])
        west = np.cross(north, up)

        def at(x, y):
            points = up + np.radians(x)[..., None] * west + np.radians(y)[..., None] * north
            return points / np.linalg.norm(points, axis=-1, keepdims=True)

        def on_line(y):
            return newton(lambda x: synthetic_field(at(x, y), self.center), 0.2 * y, tol=1e-6)

        along, across = np.broadcast_arrays(np.atleast_1d(along), across)
        slope = np.diff(on_line(np.array([-1.0, 1.0])))[0] / 2
        cosine, sine = np.array([1, slope]) / np.hypot(1, slope)
        return at(on_line(along * cosine) + across * cosine, along * cosine - across * sine)

    @property
    def line(self):
        return self.place(np.linspace(-self.length / 2, self.length / 2, 41))

    def spine(self, polarity):
        """The middle of a ribbon, in order towards its far end."""
        # The positive polarity is the eastern one. Seen from there, south is to the right.
        sense = -polarity * (self.helicity or 1)
        along = np.linspace(-0.5, 0.5, 200) * self.length + self.shift * abs(self.helicity)
        across = np.full(200, self.gap)
        if self.hooks:
            turn = np.linspace(0, np.pi, 60)
            along = np.append(along, along[-1] + HOOK * np.sin(turn))
            across = np.append(across, self.gap + HOOK * (1 - np.cos(turn)))
        return self.place(sense * along, -polarity * across)

    def distance(self, points):
        """How far unit vectors are from the middle of the nearer ribbon."""
        tree = KDTree(np.concatenate([self.spine(1), self.spine(-1)]))
        return np.degrees(tree.query(points, distance_upper_bound=0.05)[0])

    def image(
        self,
        time=RISE,
        observer=None,
        roll=0.0,
        scale=1.2,
        size=300,
        *,
        wavelength=1600,
        peak=30.0,
        plage=3.0,
        spikes=0,
        second=None,
        exposure=1.0,
        map_time=MAP_TIME,
        flaring=None,
    ):
        """Return a sunpy Map of `size` pixels of `scale` arcseconds, in counts that can saturate.

        `observer` is a Stonyhurst longitude and latitude, with a distance in au if not 1, and by
        default the Earth. The frame is centred on the flare, unless it can hold the whole disc.
        `peak` and `plage` are in units of the quiet Sun. `second` is the Carrington place of a
        bright patch that is there at all times. The ribbons shine after START, or if `flaring`.
        """
        seen_from = get_earth(time)
        if observer:
            longitude, latitude, distance = (*observer, 1.0)[:3]
            place = longitude * u.deg, latitude * u.deg, distance * u.au
            seen_from = SkyCoord(*place, frame="heliographic_stonyhurst", obstime=time)
        carrington = HeliographicCarrington(observer=seen_from, obstime=time)
        longitude, latitude = self.center or demo_source()
        middle = SkyCoord(longitude * u.deg, latitude * u.deg, 1 * u.R_sun, frame=carrington)
        middle = middle.transform_to("helioprojective")
        if size * scale > 2000:
            middle = SkyCoord(0 * u.deg, 0 * u.deg, frame=middle.frame.replicate_without_data())
        header = make_fitswcs_header(
            (size, size),
            middle,
            scale=[scale, scale] * u.arcsec / u.pix,
            rotation_angle=roll * u.deg,
            instrument="synthetic",
            wavelength=wavelength * u.AA,
            exposure=exposure * u.s,
        )
        blank = Map(np.zeros((size, size)), header)
        seen = blank.wcs.pixel_to_world(*np.indices((size, size))[::-1]).transform_to(carrington)
        disc = np.isfinite(seen.lat)
        days = (map_time - time) / timedelta(days=1)
        turn = differential_rotation(days * u.day, seen.lat[disc], frame_time="sidereal")
        longitudes = (seen.lon[disc] + turn).deg - 14.1844 * days
        points = tdgen.to_cartesian(1, longitudes, seen.lat[disc].deg)

        light = 1 + (plage - 1) * np.tanh(np.abs(synthetic_field(points, self.center)) / 60)
        if time > START if flaring is None else flaring:
            kernels = 1 + 0.4 * np.sin(300 * points[:, 2])
            light += peak * kernels * np.exp(-((self.distance(points) / HALF_WIDTH) ** 4))
        if second:
            light += peak * np.exp(
                -((tdgen.angle_between(points, tdgen.to_cartesian(1, *second)) / 1.2) ** 4)
            )
        random = np.random.default_rng(int(time.timestamp()) % 10_000)
        data = np.zeros((size, size), np.float32)
        data[disc] = exposure * QUIET * light * random.normal(1, 0.03, light.shape)
        for row, column in random.integers(size, size=(spikes, 2)):
            data[row, column : column + random.integers(1, 4)] = FULL
        return Map(_bleeding(data), header)


def _bleeding(data):
    """Clip the counts. A column with much charge to spare spills it both ways, as a CCD does."""
    spare = np.maximum(data - FULL, 0)
    for column in np.flatnonzero(spare.sum(axis=0) > 0.9 * spare.sum(axis=0).max() + FULL):
        row, reach = spare[:, column].argmax(), min(int(spare[:, column].sum() / FULL), 80)
        data[max(row - reach, 0) : row + reach, column] = FULL
    return np.minimum(data, FULL)


def through_a_telescope(image, gain=1.0, binning=1):
    """Return an unsaturated image of 0.6″ pixels with the faults of AIA's, in 16-bit counts.

    The quiet Sun gets a network and bright points, and the light is scattered into a halo. It is
    then multiplied by `gain` and made noisy. Each column spills all the charge that it cannot hold.
    A `binning` of 4 gives the pixels of the synoptic archive.
    """
    random = np.random.default_rng(int(image.date.unix) % 10_000)
    texture = sum(
        gaussian_filter(source.normal(size=image.data.shape), width) * 2 * np.sqrt(np.pi) * width
        for source, width in ((np.random.default_rng(0), 5), (random, 1.5))
    )
    light = gain * image.data * np.exp(0.22 * texture)
    halo = (0.8, 1), (0.14, 3), (0.04, 10), (0.02, 35)
    light = sum(share * gaussian_filter(light, width) for share, width in halo)
    counts = random.normal(light, np.sqrt(1.5 + light))
    spare = np.maximum(counts - FULL, 0) / 2
    counts = np.minimum(counts, FULL)
    for rows in (range(len(counts)), reversed(range(len(counts)))):
        carried = np.zeros(counts.shape[1])
        for row in rows:
            carried += spare[row]
            taken = np.minimum(carried, FULL - counts[row])
            counts[row] += taken
            carried -= taken
    counts *= random.normal(1, 0.02, counts.shape)  # The flat field.
    seen = Map(counts, image.meta).superpixel([binning] * 2 * u.pix, func=np.mean)
    return Map(seen.data.round().astype(np.int16), seen.meta)
