"""One Sun under every valid statement of a FITS grid, and under a grid that the user states."""

from dataclasses import replace

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

from map_layouts import GONG, HMI, assert_smooth_sun, smooth_sun
from tdgen import MagnetogramError, SurfaceMap, TdgenError
from tdgen_pipeline import Event, read_magnetogram
from tdgen_pipeline._stages.ambient import load_map, map_options

AXES = {"CTYPE1": "CRLN-CAR", "CTYPE2": "CRLT-CAR", "CRVAL1": 70, "CRPIX1": 20.5, "CRPIX2": 18.5}
CAR = AXES | {"CDELT1": 5, "CDELT2": 5}
CEA = CAR | {"CTYPE1": "CRLN-CEA", "CTYPE2": "CRLT-CEA", "CDELT2": np.degrees(2 / 36)}
TALL = {"CRPIX1": 18.5, "CRPIX2": 20.5}
LATITUDE_FIRST = {"CTYPE1": "CRLT-CAR", "CTYPE2": "CRLN-CAR", "CRVAL1": 0, "CRVAL2": 70}
STANDARD = {
    "CD": (AXES | {"CD1_1": 5, "CD2_2": 5}, (36, 72)),
    "CD over CDELT": (CAR | {"CDELT1": 1, "CDELT2": 1, "CD1_1": 5, "CD2_2": -5}, (36, 72)),
    "PC alone": (AXES | {"PC1_1": 5, "PC2_2": 5}, (36, 72)),
    "PC and CDELT": (CAR | {"CDELT1": 2, "PC1_1": -2.5}, (36, 72)),
    "north first": (CEA | {"CDELT2": -CEA["CDELT2"]}, (36, 72)),
    "falling longitude": (CEA | {"CDELT1": -5}, (36, 72)),
    "upside down": (CAR | {"CROTA2": 180}, (36, 72)),
    "pole at the south": (CAR | {"LATPOLE": -90}, (36, 72)),
    "quarter turn": (CAR | TALL | {"CROTA2": 90}, (72, 36)),
    "latitude first": (CAR | TALL | LATITUDE_FIRST, (72, 36)),
    "radians": (CAR | {"CUNIT1": "rad", "CDELT1": np.pi / 36, "CRVAL1": 1}, (36, 72)),
    "arcseconds": (CAR | {"CUNIT2": "arcsec", "CDELT2": 18000}, (36, 72)),
    "PV2_1": (CEA | {"PV2_1": 0.5, "CDELT2": 2 * CEA["CDELT2"]}, (36, 72)),
    "nodes": (CAR | {"CRVAL1": 180, "CRPIX1": 37, "CRPIX2": 19}, (37, 73)),
}
MISPRINTS = [("map_misprinted_latitudes", "note"), ("map_misprinted_longitudes", "note")]


def kinds_of(magnetogram):
    return [(remark.code, remark.level) for remark in magnetogram.remarks_on(None, 1)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "map"


def write(path, values, **cards):
    fits.writeto(path, np.asarray(values), fits.Header(cards), overwrite=True)
    return path


@pytest.mark.parametrize("name", STANDARD)
def test_pixels_lie_where_the_fits_standard_puts_them(path, name):
    cards, shape = STANDARD[name]
    wcs = WCS(fits.Header(cards))
    wcs.wcs.bounds_check(False, False)  # Columns may lie over 180° from the reference pixel.
    world = wcs.pixel_to_world_values(*np.indices(shape)[::-1])
    values = smooth_sun(world[wcs.wcs.lng], world[wcs.wcs.lat])
    assert_smooth_sun(read_magnetogram(write(path, values, **cards)).field, 1e-3)


def test_irafs_unit_matrix_does_not_hide_the_steps(path):
    surface = read_magnetogram(GONG.having(CD1_1=1.0, CD2_2=1.0).write(path)).field
    assert_array_equal(surface.values, GONG.values())


@pytest.mark.parametrize("step", [-0.5, 0.5], ids=["as written", "after the usual repair"])
def test_hmis_misprints_of_2129_to_2144_give_the_later_grid_and_notes(path, step):
    crval, scale = 2130 * 360 - 180.25, 1 if step < 0 else np.degrees(1)
    cards = {"CRPIX1": 360, "CRPIX2": 180, "CRVAL1": crval, "LON_LAST": crval + 179.75}
    layout = HMI.having(CDELT1=step, CDELT2=0.006944 * scale, **cards)
    magnetogram = read_magnetogram(layout.write(path))
    assert_allclose(magnetogram.field.longitudes, HMI.longitudes, atol=1e-6)
    assert kinds_of(magnetogram) == MISPRINTS


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("size", [(360, 180), (240, 90), (500, 333), (1440, 720), "superpixel"])
@pytest.mark.parametrize(
    ("pixel", "time", "last", "edge", "notes"),
    [
        ((360, 180), 179.75, 359.5, 0.05, 2),
        ((360, 180.5), 180, 359.5, 0.25, 1),
        ((360.4, 180.5), 180, 359.7, 0.05, 1),
    ],
    ids=["2129 to 2144", "earlier", "later"],
)
def test_hmis_maps_keep_their_longitudes_at_another_resolution(
    path, size, pixel, time, last, edge, notes
):
    import sunpy.map

    cards = {"CRVAL1": 2133 * 360 + time, "LON_LAST": 2133 * 360 + last, "CDELT2": 0.006944}
    small = sunpy.map.Map(
        HMI.having(CRPIX1=pixel[0], CRPIX2=pixel[1], **cards).write(path.with_suffix(".fits"))
    )
    if size == "superpixel":
        changed = small.superpixel((4, 2) * u.pix, func=np.mean)
    else:
        changed = small.resample(size * u.pix, "nearest")
    magnetogram = read_magnetogram(changed)
    assert magnetogram.field.left_edge == pytest.approx(edge, abs=1e-6)
    assert kinds_of(magnetogram) == MISPRINTS[:notes]


@pytest.mark.parametrize(
    ("names", "plane", "gauss"),
    [
        (["Radial flux density [Gauss]", "Scatter of the radial flux density", "Weights"], 0, 1),
        (["Error of Br [mT]", "Sum of weights for Br", "Weighted mean Br [mT]"], 2, 10),
        (["Toroidal flux density", "Radial flux density", "Pole-filled radial field"], 1, 1),
    ],
)
def test_the_plane_that_the_header_calls_the_radial_field_is_read(path, names, plane, gauss):
    grid = SurfaceMap(np.zeros((36, 72)), "degrees", -30)
    cube = np.ones((3, 36, 72))
    cube[plane] = smooth_sun(grid.longitudes, grid.latitudes[:, None]) / gauss
    cards = CAR | {f"IMTYPE{number}": name for number, name in enumerate(names, 1)}
    magnetogram = read_magnetogram(write(path, cube, **cards))
    assert_smooth_sun(magnetogram.field)
    assert (kinds_of(magnetogram), magnetogram.realizations) == ([("map_plane", "note")], 1)
    with pytest.raises(MagnetogramError, match=r"cube of 2 images \('Radial RMS', 'Weights'\)"):
        read_magnetogram(write(path, cube[:2], **CAR, IMTYPE1="Radial RMS", IMTYPE2="Weights"))


def test_warnings_that_a_caller_gives_or_takes_away_are_followed_by_the_remarks(path):
    magnetogram = read_magnetogram(HMI.having(CDELT2=0.006944).write(path))
    more = replace(magnetogram, warnings=(*magnetogram.warnings, "My own doubt."))
    assert kinds_of(more) == [MISPRINTS[0], ("map_other", "warning")]
    assert not kinds_of(replace(magnetogram, warnings=()))


def test_a_map_without_coordinates_is_read_on_the_grid_that_is_stated(path):
    grid = SurfaceMap(np.zeros((18, 36)), "sine", 40)
    values = smooth_sun(grid.longitudes, grid.latitudes[:, None])
    write(path, values, ORIGIN="KPNO-IRAF", IRAFNAME="m1962f.imh")
    with pytest.raises(MagnetogramError, match=r"no Carrington grid.*--map-grid sine"):
        read_magnetogram(path)
    assert_smooth_sun(read_magnetogram(path, grid="sine", left_edge=2400 * u.arcmin).field)
    magnetogram = read_magnetogram(path, grid="sine")
    assert (magnetogram.field.left_edge, magnetogram.rotation) == (0, 1962)
    assert "taken to be Carrington longitude 0" in magnetogram.warnings[0]


def test_a_stated_grid_keeps_the_headers_longitudes_and_never_guesses_others(path):
    GONG.having(CDELT2=0.5).write(path)
    assert read_magnetogram(path, grid="sine").field.left_edge == 310
    GONG.having(CDELT1=0.1).write(path)
    assert read_magnetogram(path, grid="sine").field.left_edge == 310
    GONG.having(CDELT1=0.1, LONG0=None, MAPEDGE=None).write(path)
    with pytest.raises(MagnetogramError, match="give --map-left-edge too"):
        read_magnetogram(path, grid="sine")


@pytest.mark.parametrize("cards", [{"LONG0": 3}, {"CTYPE1": "HGLN-CEA"}])
def test_a_stated_left_edge_settles_the_longitudes(path, cards):
    with pytest.raises(MagnetogramError, match="--map-left-edge"):
        read_magnetogram(GONG.having(**cards).write(path))
    assert read_magnetogram(path, left_edge=-50).field.left_edge == 310


@pytest.mark.parametrize(("unit", "gauss"), [("uT", 0.01), (u.mT, 10), ("TESLA", 1e4)])
def test_a_wrong_unit_gets_a_warning_until_the_right_one_is_stated(path, unit, gauss):
    grid = SurfaceMap(np.zeros((180, 360)), "sine", 310)
    GONG.write(path, smooth_sun(grid.longitudes, grid.latitudes[:, None]) / gauss)
    assert kinds_of(read_magnetogram(path)) == [("map_strength", "warning")]
    magnetogram = read_magnetogram(path, unit=unit)
    assert_smooth_sun(magnetogram.field)
    assert not magnetogram.warnings


def test_an_array_may_have_a_unit_and_missing_pixels():
    values = np.repeat([[-1.0], [0.5], [0.5]], 6, axis=1)
    gaps = values.copy()
    gaps[0, 2] = np.nan
    for source, grid in (
        (SurfaceMap(gaps, "sine"), None),
        (np.ma.masked_invalid(gaps), "sine"),
        (gaps / 10 * u.mT, "sine"),
    ):
        magnetogram = read_magnetogram(source, grid=grid)
        assert_allclose(magnetogram.field.values, values)
        assert_array_equal(magnetogram.missing, np.isnan(gaps))


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"unit": "field"}, "is unknown"),
        ({"unit": "km"}, "not that of a magnetic field"),
        ({"grid": "cosine"}, "'sine' or 'degrees'"),
        ({"left_edge": 3 * u.km}, "converts to deg"),
        ({"time": "2013-04-11"}, "a datetime or one astropy Time"),
        ({"time": 0}, "no Carrington rotation 0"),
        ({"realization": 1.5}, "whole number"),
    ],
)
def test_what_is_stated_is_checked(stated, cause):
    with pytest.raises(TdgenError, match=cause):
        read_magnetogram(SurfaceMap([[1, 1], [-1, -1]], "sine"), **stated)


def test_an_events_options_reach_the_reader_and_are_never_dropped(path):
    write(path, [[100.0, 100], [-100, -100]])
    options = {"map_unit": "uT", "map_grid": "degrees", "map_left_edge": 30, "map_time": 2154}
    magnetogram = load_map(Event(magnetogram=path, **options))
    surface = magnetogram.field
    assert (surface.values[0, 0], surface.spacing, surface.left_edge) == (1, "degrees", 30)
    assert repr(magnetogram) == "<Magnetogram: Carrington map, rotation 2154, 2×2 pixels>"
    assert map_options(load_map(Event(map_unit="uT"), magnetogram)) == options
    with pytest.raises(MagnetogramError, match="map_unit cannot change a map that is read"):
        load_map(Event(map_unit="mT"), magnetogram)
    with pytest.raises(TdgenError, match="--map-unit describes a file"):
        load_map(Event(time="2013-04-11T06:55", map_unit="mT", archive=path.parent))
