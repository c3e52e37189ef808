"""Reading images, and placing their pixels as sunpy does."""

import hashlib
from datetime import timedelta

import astropy.units as u
import numpy as np
import pytest
from sunpy.coordinates import HeliographicCarrington
from sunpy.data.test import get_dummy_map_from_header, get_test_filepath
from sunpy.map import Map

import tdgen
from flare_images import MAP_TIME, RISE, START, SyntheticFlare, ambient
from tdgen_pipeline import ImageError, find_flare, read_image, sky_coordinates

FLARE = SyntheticFlare()
OBSERVER = "hgln_obs", "hglt_obs", "dsun_obs"


@pytest.fixture(scope="module")
def image():
    return FLARE.image(observer=(20, 4), roll=25)


def changed(image, without=(), **cards):
    meta = {key: value for key, value in image.meta.items() if key not in without}
    return Map(image.data, meta | cards)


def sample(name):
    path = get_test_filepath(name)
    return get_dummy_map_from_header(path) if name.endswith(".header") else path


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "band", "kind"),
    [
        ("aia_171_level1.fits", "AIA 171 Å", "loops"),
        ("2013_06_24__17_31_30_84__SDO_AIA_AIA_193.jp2", "AIA 193 Å", "loops"),
        ("2022_04_01__00_00_45__SOLO-EUI-FSI_EUI_FSI_174.jp2", "FSI 174 Å", "loops"),
        ("gong_halpha.header", "GONG 6563 Å", "ribbons"),
        ("swap_lv1_20140606_000113.header", "SWAP 174 Å", "loops"),
        ("euvi_20090615_000900_n4euA_s.header", "EUVI 171 Å", "loops"),
        ("solo_L1_eui-fsi304-image_20201021T145510206_V03.header", "FSI 304 Å", "ribbons"),
        ("HinodeXRT.header", "XRT Be thin-Open", "loops"),
        ("hsi_image_20101016_191218.fits", "RHESSI 12–25 keV", "loops"),
    ],
)
def test_instruments_are_known_and_placed_as_sunpy_places_them(name, band, kind):
    read = read_image(sample(name))
    assert (read.band, read.kind) == (band, kind)
    seen, view = read.map, read._view
    frame = HeliographicCarrington(observer=seen.observer_coordinate, obstime=seen.reference_date)
    column, row, radius = view.disc
    columns, rows = np.array([[column], [row]]) + radius * np.array(
        [[0, 0.6, -0.3], [0, 0.5, -0.8]]
    )
    places = seen.wcs.pixel_to_world(columns, rows).transform_to(frame)
    expected = tdgen.to_cartesian(1, places.lon.deg, places.lat.deg)
    assert tdgen.angle_between(view.points_of(columns, rows), expected).max() < 1e-3
    back = seen.wcs.world_to_pixel(sky_coordinates(expected, seen))
    assert np.array(back) == pytest.approx(np.array([columns, rows]), abs=0.01)


def test_the_ribbons_are_drawn_back_on_the_pixels_that_they_came_from():
    from matplotlib.figure import Figure

    flare, seen = SyntheticFlare(center=(76.0, 35.0)), MAP_TIME + timedelta(days=3)
    image = flare.image(observer=(20, 7), roll=70, map_time=seen)
    found = find_flare(image, ambient(flare.center), START, lambda _: seen)
    points = tdgen.to_cartesian(1, *found.ribbons.positive.places.T)
    axes = Figure().add_subplot(projection=image)
    (line,) = axes.plot_coord(sky_coordinates(points, image, found.map_time))
    pixels = (line.get_transform() - axes.transData).transform(line.get_xydata())
    assert pixels == pytest.approx(pixels.round(), abs=0.01)
    assert image.data[*pixels.round().astype(int).T[::-1]].min() > 700


def test_high_points_stand_off_the_disc_and_a_carrington_map_takes_them_too(image):
    view = read_image(image)._view
    high = sky_coordinates(1.5 * view.axes[1], image)
    assert high.Ty.to_value(u.rad) == pytest.approx(np.arctan(1.5 / view.distance))
    flat = sky_coordinates(tdgen.to_cartesian(1, 76, 14), ambient().surface_map(MAP_TIME, 10))
    assert (flat.lon.deg, flat.lat.deg) == pytest.approx((76, 14))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["flare.fits", "flare.jp2"])
def test_a_file_gives_the_site_of_its_map(image, tmp_path, name):
    grey = Map((100 * np.log10(image.data / 10)).clip(0, 255).astype(np.uint8), image.meta)
    grey.save(tmp_path / name)
    read = read_image(str(tmp_path / name))
    assert (read.name, read.time) == (name, RISE)
    assert read.sha256 == hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
    lines = [find_flare(each, ambient(), START).ribbons.line for each in (read, grey)]
    assert lines[0] == pytest.approx(lines[1], abs=1e-4)


@pytest.mark.parametrize(
    ("without", "cards", "cause"),
    [
        (["crpix1", "crpix2"], {}, "no pointing in its header: it lacks CRPIX1, CRPIX2"),
        (["crval1", "crval2"], {}, "no pointing in its header: it lacks CRVAL1, CRVAL2"),
        (["cdelt1", "cdelt2"], {}, "no pointing in its header: it lacks CDELT1, CDELT2"),
        ([], {"cdelt1": 0}, "its pixels have no size"),
        (["date-obs"], {}, "no time in its header"),
        (OBSERVER, {"obsrvtry": "STEREO_A"}, "no observer in its header"),
        ([], {"bunit": "Gauss"}, "is a magnetogram"),
    ],
)
def test_what_sunpy_would_assume_is_refused(image, without, cards, cause):
    with pytest.raises(ImageError, match=cause):
        read_image(changed(image, without, **cards))


@pytest.mark.parametrize(
    ("without", "cards", "remark"),
    [
        (OBSERVER, {}, ("image_observer_assumed", "warning")),
        (OBSERVER, {"obsrvtry": "Hinode"}, ("image_observer_assumed", "note")),
        ([], {"naxis1": 600, "naxis2": 600}, ("image_size_differs", "warning")),
        (["wavelnth"], {}, ("image_band_unknown", "warning")),
    ],
)
def test_what_can_be_assumed_is_said(image, without, cards, remark):
    bare = changed(image, without, **cards)
    for _ in range(2):
        assert [(each.code, each.level) for each in read_image(bare).remarks] == [remark]


@pytest.mark.filterwarnings("ignore")
def test_other_files_are_refused(image, sun, tmp_path):
    from astropy.io import fits

    (tmp_path / "text.fits").write_text("no image")
    fits.writeto(tmp_path / "bare.fits", image.data)
    image.save(tmp_path / "whole.fits")
    (tmp_path / "cut.fits").write_bytes((tmp_path / "whole.fits").read_bytes()[:20000])
    for source, cause in [
        (tmp_path / "text.fits", "text.fits cannot be read"),
        (tmp_path / "cut.fits", "cut.fits cannot be read"),
        (tmp_path / "bare.fits", "bare.fits has no pointing"),
        (ambient().surface_map(MAP_TIME, 10), "no image of the Sun's disc"),
        (sun, "sun.fits"),
        (sample("lasco_c3.header"), "coronagraph"),
        (Map(image.data * np.nan, image.meta), "holds no data"),
        (image.data, "a path or a sunpy Map"),
    ]:
        with pytest.raises(ImageError, match=cause):
            read_image(source)
    with pytest.raises(FileNotFoundError):
        read_image(tmp_path / "absent.fits")
