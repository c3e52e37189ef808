"""A SHARP in the map of the whole Sun: its place, its date and its strength."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS

from map_layouts import GONG
from sharp_files import STEM, write_patch
from tdgen import Harmonics, MagnetogramError, SurfaceMap, to_cartesian, to_spherical
from tdgen_pipeline import Event, Magnetogram, build_ambient, read_magnetogram
from tdgen_pipeline._maps.patch import apply_patch
from tdgen_pipeline._support.earth import crossing_time

TIME, PLACE, ORDER = datetime(2013, 4, 11, 6), (76.0, 30.0), 240
GRID = SurfaceMap(np.zeros((180, 360)), "degrees")


def region(points):
    """Return a bipole of 300 G around PLACE, in a dipole of 2 G."""
    spots = (to_cartesian(1, PLACE[0] + west, PLACE[1]) for west in (3, -3))
    positive, negative = (np.exp((points @ one - 1) / np.radians(1.5) ** 2) for one in spots)
    return 300 * (positive - negative) + 2 * points[..., 2]


MAP = Magnetogram(SurfaceMap(region(GRID.points), "degrees"), "GONG hourly", time=TIME)
HARMONICS = Harmonics.from_map(MAP.field, 120)


@pytest.fixture
def write(tmp_path):
    """Return a function that writes the region as a SHARP's Br, with some cards changed."""

    def write(factor=1, name=f"{STEM}Br.fits", **changes):
        cards = {"CTYPE1": "CRLN-CEA", "CTYPE2": "CRLT-CEA", "CRPIX1": 90.5, "CRPIX2": 60.5}
        cards |= {"CRVAL1": PLACE[0], "CRVAL2": PLACE[1], "CDELT1": 0.15, "CDELT2": 0.15}
        places = WCS(cards).pixel_to_world_values(*np.indices((120, 180))[::-1])
        header = fits.Header(cards | {"T_REC": TIME.isoformat()} | changes)
        values = factor * region(to_cartesian(1, *places))
        fits.writeto(tmp_path / name, values, header, overwrite=True)
        return tmp_path / name

    return write


def warnings_of(path, magnetogram=MAP, time=TIME, source=PLACE):
    _, remarks, _ = apply_patch(HARMONICS, magnetogram, path, time, source, ORDER)
    return [remark.code for remark in remarks if remark.level == "warning"]


def middle_of(harmonics):
    """Return the longitude half-way between the two spots."""
    surface = harmonics.to_map(360)
    spots = (np.maximum(sign * surface.values, 0) ** 4 * surface.areas for sign in (1, -1))
    return np.mean([to_spherical(np.tensordot(one, surface.points))[1] for one in spots])


@pytest.mark.parametrize("as_harmonics", [False, True])
def test_the_map_is_intensified_and_the_patch_is_not(write, as_harmonics):
    magnetogram = replace(MAP, field=HARMONICS) if as_harmonics else MAP
    ambient = build_ambient(magnetogram, Event(order=120)).harmonics
    harmonics, (remark,), facts = apply_patch(ambient, magnetogram, write(), TIME, PLACE, ORDER)
    surface = harmonics.to_map(720)
    inside, outside = (region(to_cartesian(1, longitude, 30)) for longitude in (85, 200))
    expected = (1 - facts["scaling"]) * inside, 3.5 * outside
    # Intensified, the weak field of 1 G would be 3.5 G.
    assert surface.at([85, 200], 30) == pytest.approx(expected, abs=0.05)
    assert (harmonics.order, harmonics.g[0, 0], remark.code) == (ORDER, 0, "patch_embedded")
    assert (facts["longitude_deg"], facts["latitude_deg"]) == pytest.approx(PLACE)


@pytest.mark.parametrize(
    ("facts", "days"),
    [
        ({"time": TIME + timedelta(days=3)}, 3),
        ({"time": None, "rotation": 2135}, (crossing_time(76, 2135) - TIME) / timedelta(days=1)),
        ({"time": TIME - timedelta(days=4.9), "kind": "ADAPT"}, -4.9),
        # The region lay beyond 60° east, where this map is half a rotation old.
        ({"time": TIME - timedelta(days=4.9)}, 0),
        ({"time": None}, 0),
    ],
)
def test_the_patch_drifts_to_the_time_at_which_the_map_has_its_region(write, facts, days):
    harmonics, _, found = apply_patch(HARMONICS, replace(MAP, **facts), write(), TIME, order=ORDER)
    # Howard's rate at latitude 30°, less Carrington's, in degrees a day.
    rate = np.degrees((2.894 - 0.428 / 4 - 0.370 / 16) * 0.0864) - 14.1844
    assert abs(found["shown_time"] - TIME - timedelta(days=days)) < timedelta(seconds=1)
    assert found["shift_deg"] == pytest.approx(rate * days, abs=1e-3)
    assert middle_of(harmonics) == pytest.approx(PLACE[0] + rate * days, abs=0.05)


def test_doubtful_patches_get_their_warnings(write):
    assert warnings_of(write()) == []
    assert warnings_of(write(), time=TIME + timedelta(days=2)) == ["patch_far_in_time"]
    assert warnings_of(write(), source=(120, 30)) == ["patch_off_source"]
    assert warnings_of(write(T_REC="")) == ["patch_time_unknown"]
    assert "patch_unlike_map" in warnings_of(write(-1))
    late = TIME + timedelta(days=6)
    assert warnings_of(write(T_REC=late.isoformat()), time=late) == ["patch_near_limb"]


def test_a_lone_spot_is_kept_with_a_warning_and_any_of_its_files_leads_to_it(tmp_path):
    path = write_patch(tmp_path, 0.05, (100, 0))
    _, remarks, facts = apply_patch(HARMONICS, MAP, tmp_path / f"{STEM}Bp.fits", TIME)
    assert "patch_flux_imbalance" in [remark.code for remark in remarks]
    assert (facts["path"], facts["peak_G"]) == (str(path), pytest.approx(900, rel=0.01))


def test_a_patch_may_have_any_name_and_unit(write):
    _, _, facts = apply_patch(HARMONICS, MAP, write(0.1, "mine.fits", BUNIT="mT"), order=ORDER)
    assert facts["peak_G"] == pytest.approx(300, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "time", "cause"),
    [
        ({"T_REC": "2013.03.15_00:00:00_TAI"}, TIME, "27.3 days before the event: give one of"),
        ({"T_REC": "2011.02.15_02:00:00_TAI"}, None, "before the map saw that longitude"),
        ({"CRVAL1": 256}, TIME, "behind the limb"),
        ({"CDELT1": 0.0}, TIME, "off the Sun"),
        ({"CDELT2": 1.0}, TIME, "off the Sun"),
        ({"CRVAL1": "nan"}, TIME, "no coordinates"),
        ({"CTYPE1": "HPLN-TAN"}, TIME, "hmi.sharp_cea_720s"),
        ({"PC1_1": -1}, TIME, "not an upright patch"),
        ({"BUNIT": "cm/s"}, TIME, "not that of a magnetic field"),
        ({"name": f"{STEM}magnetogram.fits"}, TIME, f"put {STEM}Br.fits beside it"),
        ({"factor": np.nan}, TIME, "Br.fits: all of the patch's pixels are missing"),
        ({"factor": 1e4}, TIME, "far above any field"),
    ],
)
def test_a_patch_that_cannot_serve_is_refused_with_its_cause(write, changes, time, cause):
    with pytest.raises(MagnetogramError, match=cause):
        apply_patch(HARMONICS, MAP, write(**changes), time)


def test_a_map_of_the_whole_sun_is_no_patch(tmp_path):
    with pytest.raises(MagnetogramError, match="give it as --magnetogram"):
        apply_patch(HARMONICS, MAP, GONG.write(tmp_path / "gong.fits"))


def test_the_real_patch_sharpens_adapts_map_and_leaves_the_rest_of_it(data):
    magnetogram = read_magnetogram(data / "magnetograms/adapt_20110215_0200.fts")
    ambient = build_ambient(magnetogram, Event()).harmonics
    path = data / "vector/hmi.sharp_cea_720s.377.20110215_020000_TAI.Br.fits"
    harmonics, remarks, facts = apply_patch(ambient, magnetogram, path, magnetogram.time, (35, -20))
    assert [remark.level for remark in remarks] == ["note"]
    assert facts["peak_G"] == pytest.approx(np.abs(fits.getdata(path)).max(), rel=0.05)
    assert facts["correlation"] > 0.95
    after, before = harmonics.to_map(720), ambient.to_map(720)
    outside = (np.abs(after.longitudes - 35) > 14) | (np.abs(after.latitudes + 21) > 7.5)[:, None]
    assert np.abs(after.values - before.values)[outside].max() < 0.1
