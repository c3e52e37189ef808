"""The event of 2013-04-11 on the real GONG field, against independent values and SWMF's own."""

import numpy as np
import pytest

import tdgen
from runs import arguments, record_in, recorded, warned
from swmf_files import read_commands, read_harmonics
from tdgen_pipeline import Event, build_ambient, read_magnetogram
from tdgen_pipeline._codes.swmf import cme_block

KEYS = "center axis_angle major_radius minor_radius depth helicity beta temperature strapping"
BLOCKS = {
    "20130411": ("80,13", 290, 0.21, 0.04, 0.03, -1, 0.1, 5e5, 2.7),
    "thick": ("180,15", 300, 0.16, 0.06, 0.05, 1, 0.001, 2.5e5, 12),
}


def command(data, folder, **changes):
    options = dict(zip(KEYS.split(), BLOCKS["20130411"], strict=True), strapping=None) | changes
    magnetogram = data / "magnetograms/gong_20130411_0604_harmonics.dat"
    return ["run", "--no-plots", "-o", folder, *arguments(magnetogram=magnetogram, **options)]


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    recorded(*command(data, folder))
    return folder


def test_the_strapping_field_and_the_cme(folder):
    record = record_in(folder)
    strapping, cme = record["strapping"], record["cme"]
    assert [strapping["apex_G"], strapping["used_G"]] == pytest.approx([-2.699] * 2, abs=0.001)
    assert (strapping["imbalance"], strapping["decay_index"]) == pytest.approx(
        (2.07, 1.97), abs=0.005
    )
    assert record["filament"]["current_A"] == pytest.approx(1.5031e11, rel=1e-3)
    figures = cme["energy_erg"], cme["mass_g"], cme["speed_km_s"]
    assert figures == pytest.approx((2.553e31, 6.003e15, 684.9), rel=1e-3)
    assert warned(record, "imbalance is 2.07")
    assert not warned(record, "helicity")


def test_the_nulls(folder):
    nulls = [null for null in record_in(folder)["nulls"] if null["radius_rsun"] > 1.01]
    found = [(n["radius_rsun"], n["longitude_deg"], n["latitude_deg"]) for n in nulls]
    expected = [
        (1.09992, 73.985, 8.589),
        (1.07916, 63.744, 10.087),
        (1.06309, 87.948, 13.510),
        (1.02090, 79.743, 8.661),
    ]
    ours, theirs = (tdgen.to_cartesian(*np.transpose(places)) for places in (found, expected))
    assert np.linalg.norm(ours - theirs, axis=1).max() < 2e-4
    assert [null["below_filament"] for null in nulls] == [True, False, True, True]
    below = [null for null in nulls if null["below_filament"]]
    eigenvalues = [(332, -64, -268), (236, 49, -285), (1078, 325, -1403)]
    np.testing.assert_allclose([null["eigenvalues"] for null in below], eigenvalues, rtol=0.01)
    assert [null["sign"] for null in below] == [-1, 1, 1]


def test_the_field_as_observed_straps_less(data, tmp_path):
    record = recorded(*command(data, tmp_path), "--no-intensify")
    assert record["strapping"]["apex_G"] == pytest.approx(-2.254, abs=0.001)


def test_the_event_file_gives_the_same_record(folder, tmp_path):
    assert recorded("run", folder / "event.toml", "--no-plots", "-o", tmp_path) == record_in(folder)


def test_the_harmonics_give_the_strapping_field_of_the_cme_block(folder):
    block, grid = read_commands(folder / "CME.in"), read_commands(folder / "B0.in")
    harmonics = read_harmonics(folder / grid["NameHarmonicsFile"]).truncated(int(grid["MaxOrder"]))
    longitude, latitude = block["LongitudeCme"], block["LatitudeCme"]
    radius = 1 - block["Depth"] + np.sqrt(block["RadiusMajor"] ** 2 - block["RadiusMinor"] ** 2)
    field = tdgen.PotentialField(harmonics, grid["rSourceSurface"])
    west, north = tdgen.to_cartesian(1, [longitude + 90, longitude], [0, latitude + 90])
    angle = np.radians(block["OrientationCme"])
    along = field(tdgen.to_cartesian(radius, longitude, latitude)) @ (
        np.cos(angle) * west + np.sin(angle) * north
    )
    assert along == pytest.approx(block["bStrappingDim"], rel=1e-12)


@pytest.mark.parametrize("name", BLOCKS)
def test_the_cme_block_is_the_one_that_swmf_read(data, tmp_path, name):
    center, angle, major, minor, depth, helicity, beta, temperature, strapping = BLOCKS[name]
    longitude, latitude = map(float, center.split(","))
    arc = tdgen.Arc(
        longitude=longitude,
        latitude=latitude,
        axis_angle=angle,
        major_radius=major,
        minor_radius=minor,
        depth=depth,
    )
    plasma = {"helicity": helicity, "beta": beta, "temperature": temperature}
    (tmp_path / "CME.in").write_text(
        cme_block(tdgen.Filament(arc, strapping_field=-strapping, **plasma))
    )
    ours, theirs = map(read_commands, (tmp_path / "CME.in", data / f"swmf/filament_{name}_CME.in"))
    assert list(ours.items()) == list(theirs.items())


def test_the_fits_map_gives_the_field_of_swmfs_harmonics(data):
    ours, theirs = (
        build_ambient(read_magnetogram(data / name), Event())
        for name in (
            "magnetograms/gong_20220302_0614.fits",
            "swmf/gong_20220302_0614_harmonics.dat",
        )
    )
    grid = tdgen.SurfaceMap(np.zeros((90, 180)), "sine").points
    for radius in (1.05, 1.1):
        reference = theirs(radius * grid)
        assert np.linalg.norm(ours(radius * grid) - reference) < 0.01 * np.linalg.norm(reference)
