"""Real maps of every kind, each against an independent map of the same Sun."""

import csv
from datetime import datetime

import numpy as np
import pytest

from tdgen import Harmonics, MagnetogramError, to_cartesian, to_spherical
from tdgen_pipeline import read_magnetogram
from tdgen_pipeline._support.earth import sub_earth

GONG_2022 = "magnetograms/gong_20220302_0614.fits"
GONG_2154 = "magnetograms/gong_cr2154_integral.fits"
HMI_DAILY = "magnetograms/hmi_daily_20181106_1200.fits.gz"
ORDER = 30


def offset_and_correlation(*magnetograms):
    """Return the shift in longitude that best lays one map on the other, and how well it does."""
    fields = (one.field for one in magnetograms)
    first, second = (
        (field.g + 1j * field.h) / np.sqrt(2 * np.arange(ORDER + 1) + 1)[:, None]
        for field in (
            one.truncated(ORDER) if isinstance(one, Harmonics) else Harmonics.from_map(one, ORDER)
            for one in fields
        )
    )
    shifts = np.arange(-180, 180, 0.02)
    turns = np.exp(-1j * np.radians(shifts)[:, None] * np.arange(ORDER + 1))
    overlaps = (turns @ (first * second.conj()).sum(axis=0)).real
    return shifts[overlaps.argmax()], overlaps.max() / np.linalg.norm(first) / np.linalg.norm(
        second
    )


@pytest.mark.parametrize(
    ("name", "grid", "other", "degrees", "correlation"),
    [
        ("odd/cd_matrix.fits.gz", None, GONG_2022, 0.01, 0.999),
        ("odd/one_parameter.out.gz", None, GONG_2022, 0.01, 0.999),
        ("odd/fitsfile_longearth.out.gz", None, GONG_2022, 0.01, 0.999),
        ("odd/kpvt_like.fits.gz", "sine", GONG_2154, 0.01, 0.999),
        ("odd/hmi_misprint_after_header_fix.fits.gz", None, GONG_2154, 0.07, 0.999),
        (
            "odd/old_harmonics.dat.gz",
            None,
            "magnetograms/gong_20130411_0604_harmonics.dat",
            0.01,
            0.999,
        ),
        ("mas/br.h5", None, "magnetograms/adapt_20150315_0200.fts", 0.5, 0.7),
        # Two instruments or models agree to half of GONG's pixel.
        (HMI_DAILY, None, "magnetograms/gong_20181106_0004.fits.gz", 0.5, 0.7),
        ("eruptions/hmi.Synoptic_Mr_small.2154.fits.gz", None, GONG_2154, 0.5, 0.95),
        (
            "odd/harmonics_2209_adapt01.dat.gz",
            None,
            "magnetograms/gong_cr2209_integral.fits",
            0.5,
            0.7,
        ),
    ],
)
def test_a_map_lies_on_another_of_the_same_sun(data, name, grid, other, degrees, correlation):
    maps = read_magnetogram(data / name, grid=grid), read_magnetogram(data / other)
    offset, found = offset_and_correlation(*maps)
    assert abs(offset) < degrees
    assert found > correlation


@pytest.mark.parametrize(
    ("name", "grid", "time", "west", "north", "degrees"),
    [
        # The flares of NOAA 8038 and 8210. WSO's columns are 5° wide.
        ("magnetograms/mdi_cr1922_stale_header.fits", "sine", "1997-05-12T04:42", 8, 21, 2),
        ("odd/CR1935_WSO_original.dat", None, "1998-05-02T13:42", 15, -15, 5),
    ],
)
def test_a_map_with_no_twin_has_a_region_where_it_flared(
    data, name, grid, time, west, north, degrees
):
    field = read_magnetogram(data / name, grid=grid).field
    surface = field.to_map(90) if isinstance(field, Harmonics) else field
    flare = to_cartesian(1, sub_earth(datetime.fromisoformat(time)).longitude + west, north)
    near = surface.points @ flare > np.cos(np.radians(18))
    centre = (surface.values**2 * surface.areas)[near] @ surface.points[near]
    assert centre @ flare > np.linalg.norm(centre) * np.cos(np.radians(degrees))


def test_pot3ds_map_of_rotation_2131_continues_hmis_of_2130(data):
    later = read_magnetogram(data / "odd/br_hmi_synoptic_mr_polfil_720s_cr2131_181x361_smooth2.h5")
    earlier = read_magnetogram(data / "eruptions/hmi.Synoptic_Mr_small.2130.fits.gz")
    latitudes = np.arange(-48, 48, 2)
    seam = later.field.at(359, latitudes), earlier.field.rebinned(60, 180).at(1, latitudes)
    assert np.corrcoef(seam)[0, 1] > 0.75


def test_wsos_harmonics_are_the_same_in_both_layouts_once_the_unit_is_stated(data):
    original = read_magnetogram(data / "odd/CR1935_WSO_original.dat")
    assert (original.field.g[1, 0], original.warnings) == (pytest.approx(1.0443), ())
    assert "not solar" in read_magnetogram(data / "odd/CR1935_WSO.dat").warnings[0]
    converted = read_magnetogram(data / "odd/CR1935_WSO.dat", unit="uT")
    np.testing.assert_allclose(converted.field.h, original.field.h)
    assert converted.seen_at(340) == original.seen_at(340)


@pytest.mark.parametrize(
    ("name", "rotation"),
    [("odd/m1962f.fits", 1962), ("magnetograms/mdi_cr1922_stale_header.fits", 1922)],
)
def test_a_real_map_that_needs_its_grid_stated_says_so(data, name, rotation):
    with pytest.raises(MagnetogramError, match="--map-grid sine"):
        read_magnetogram(data / name)
    magnetogram = read_magnetogram(data / name, grid="sine")
    assert (magnetogram.rotation, round(magnetogram.field.left_edge)) == (rotation, 0)


def test_kitt_peaks_map_obeys_hales_law(data):
    # In cycle 23 the western polarity is positive in the north, and negative in the south.
    values = read_magnetogram(data / "odd/m1962f.fits", grid="sine").field.values
    west, east = np.roll(values, -2, axis=1), np.roll(values, 2, axis=1)
    bipoles = np.where(west * east < -1000, west - east, 0)
    assert bipoles[90:].sum() > 0 > bipoles[:90].sum()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("vector/hmi.sharp_cea_720s.377.20110215_020000_TAI.Br.fits", "--vector-map"),
        ("swmf/table_order10_bxyz.out", "another of SWMF's tables"),
        ("mas/path.h5", "not a map"),
        ("faults/AFTmap_20150101_0000.h5", "holds 'maps/aftmap', .*aftpy"),
    ],
)
def test_a_real_file_that_is_no_synoptic_map_is_refused_with_its_cause(data, name, cause):
    with pytest.raises(MagnetogramError, match=cause):
        read_magnetogram(data / name)


@pytest.mark.parametrize("name", ["hmi_2134_like", "hmi_2134_resampled", "nso_planes"])
def test_a_bipole_stays_in_its_place_in_a_file_with_a_real_products_traits(data, name):
    surface = read_magnetogram(data / "faults" / f"{name}.fits.gz").field
    near = surface.points @ to_cartesian(1, 100, 15) > np.cos(np.radians(15))
    centre = (surface.values**2 * surface.areas)[near] @ surface.points[near]
    assert to_spherical(centre)[1:] == pytest.approx((100, 15), abs=0.15)


def test_a_reprojected_map_warns_of_stretched_latitudes(data):
    magnetogram = read_magnetogram(data / "faults/hmi_2134_reprojected.fits.gz")
    (remark,) = magnetogram.remarks_on(datetime(2013, 3, 8), 180)
    assert (remark.code, remark.level) == ("map_reprojected", "warning")
    assert "stretches the latitudes" in remark.text


def test_every_eruptions_hmi_map_gives_notes_and_no_warning(data):
    with (data / "eruptions/eruptions.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert rows
    for row in rows:
        time, source = datetime.fromisoformat(row["time"]), row["source"]
        longitude = sub_earth(time).longitude + int(source[4:]) * {"W": 1, "E": -1}[source[3]]
        magnetogram = read_magnetogram(data / "eruptions" / row["magnetogram"])
        assert {one.level for one in magnetogram.remarks_on(time, 180, longitude)} == {"note"}
