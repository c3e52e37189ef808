"""HDF5 maps, and the older text files of SWMF and WSO."""

from datetime import datetime

import h5py
import numpy as np
import pytest

from map_layouts import assert_smooth_sun, sine_latitudes, smooth_sun, write_swmf
from tdgen import MagnetogramError
from tdgen_pipeline import read_magnetogram

THETA, PHI = np.linspace(0, np.pi, 61), np.linspace(0, 2 * np.pi, 121)
STRETCHED = THETA + 0.3 * np.sin(2 * THETA), PHI + 0.7 * np.sin(PHI)
CENTRES = (THETA[1:] + THETA[:-1]) / 2, (PHI[1:] + PHI[:-1]) / 2


@pytest.fixture
def path(tmp_path):
    return tmp_path / "map"


def on_mesh(theta, phi):
    """Return the Sun as MAS holds it: (longitudes, colatitudes)."""
    return smooth_sun(np.degrees(phi)[:, None], 90 - np.degrees(theta))


def write_h5(path, data, *scales):
    with h5py.File(path, "w") as file:
        file["Data"] = data
        for number, scale in enumerate(scales, 1):
            file[f"dim{number}"] = np.float32(scale)
    return path


@pytest.mark.parametrize(
    ("theta", "phi", "tolerance"),
    [
        (THETA, PHI, 1e-4),
        (*CENTRES, 1e-4),
        (THETA, THETA * 2, 1e-4),
        (THETA[::-1], PHI - np.pi, 1e-4),
        # Linear interpolation errs by an eighth of the squared step times the second derivative.
        (*STRETCHED, 0.012),
    ],
    ids=["nodes", "centres", "square", "reversed", "stretched"],
)
def test_an_hdf5_map_is_read_with_its_axes_in_either_order(path, theta, phi, tolerance):
    values = on_mesh(theta, phi)
    assert_smooth_sun(read_magnetogram(write_h5(path, values, theta, phi)).field, tolerance)
    assert_smooth_sun(read_magnetogram(write_h5(path, values.T, phi, theta)).field, tolerance)


def test_hdf5_scales_may_be_in_degrees_of_latitude_and_start_elsewhere(path):
    write_h5(path, on_mesh(THETA, PHI + 1).T, 90 - np.degrees(THETA), np.degrees(PHI))
    assert_smooth_sun(read_magnetogram(path, left_edge=np.degrees(1)).field, 1e-4)


def test_hipfts_realizations_are_an_ensemble_that_keeps_what_was_stated(path):
    cube = np.multiply.outer([1, 2, 100], on_mesh(THETA, PHI).T)
    first = read_magnetogram(write_h5(path, cube, PHI, THETA, [1, 2, 3]), unit="uT", time=2131)
    last = first.member(3)
    assert (last.realization, last.realizations, last.rotation) == (3, 3, 2131)
    assert_smooth_sun(last.field, 1e-4)


def test_a_missing_node_of_an_hdf5_map_is_missing_only_there(path):
    values = on_mesh(THETA, PHI)
    values[40, 20] = np.nan
    magnetogram = read_magnetogram(write_h5(path, values, THETA, PHI))
    rows, columns = np.nonzero(magnetogram.missing)
    assert magnetogram.field.longitudes[columns] == pytest.approx(120, abs=1e-3)
    assert magnetogram.field.latitudes[rows] == pytest.approx(30, abs=3.3)


@pytest.mark.parametrize(
    ("shape", "scales", "cause"),
    [
        ((3, 201), (), "not a map as MAS"),
        ((121, 60), (THETA, PHI), "do not fit its Data"),
        ((121, 61), (THETA / 2, PHI), "latitudes run from .* to 90°"),
        ((121, 61), (THETA, PHI * 0.75), "longitudes run from 0° to 270°"),
        ((121, 61, 3), ([1, 2, 3], THETA, PHI), "a field in r, θ and φ"),
    ],
)
def test_an_hdf5_file_that_is_no_whole_map_is_refused(path, shape, scales, cause):
    with pytest.raises(MagnetogramError, match=cause):
        read_magnetogram(write_h5(path, np.ones(shape), *scales))


def test_another_models_hdf5_file_is_refused_with_its_largest_datasets(path):
    with h5py.File(path, "w") as file:
        for number in range(9):
            file[f"header/key{number}"] = 1.0
        file["run/maps/Br"] = np.ones((4, 8))
        file["Data"] = h5py.ExternalLink(str(path.with_name("other.h5")), "Data")
    with pytest.raises(MagnetogramError, match=r"holds 'run/maps/Br', 'header/.* and 4 smaller"):
        read_magnetogram(path)


def test_a_truncated_hdf5_file_is_refused(path):
    path.write_bytes(write_h5(path, on_mesh(THETA, PHI), THETA, PHI).read_bytes()[:9000])
    with pytest.raises(MagnetogramError, match="HDF5 file is truncated"):
        read_magnetogram(path)


def write_dipole(path, text):
    """Write g₁₀ = 100 and g₁₁ = 200, whose greatest field lies at φ = 0."""
    rows = "0 0 0 0\n1 0 100 0\n1 1 200 0"
    path.write_text(f"{text}\n\n  l   m      g(uT)      h(uT)\n \n{rows}\n")
    return path


def longitude_of_dipole(magnetogram):
    return np.degrees(np.arctan2(magnetogram.field.h[1, 1], magnetogram.field.g[1, 1])) % 360


@pytest.mark.parametrize(
    ("text", "longitude", "dipole"),
    [
        ("Coefficients order=1 Central=CT2135:206\nUnits: Gauss", 26.5, 100),
        ("Coefficients order=  1 Central=C2135:180\nUnits: mT", 0.5, 1000),
        (
            "Centered:  CT2135:135  2013:04:07\nMax Harmonic Order:1 Units: microTesla (0.01G)",
            315,
            1,
        ),
    ],
)
def test_older_harmonics_take_their_longitudes_and_unit_from_the_text(
    path, text, longitude, dipole
):
    magnetogram = read_magnetogram(write_dipole(path, text))
    assert longitude_of_dipole(magnetogram) == pytest.approx(longitude)
    assert (magnetogram.field.g[1, 0], magnetogram.rotation) == (pytest.approx(dipole), 2135)


def test_wsos_chart_saw_its_ends_when_its_header_says(path):
    magnetogram = read_magnetogram(write_dipole(path, "order=1\nCentered:  CT1935:135"))
    # WSO's own times of CT1935:315 and CT1936:320.
    for longitude, time in ((314.99, "1998-04-17T16:45"), (320, "1998-05-14T14:16")):
        error = magnetogram.seen_at(longitude) - datetime.fromisoformat(time)
        assert abs(error.total_seconds()) < 4.5 * 3600  # Half of WSO's column of 5°.


def test_older_harmonics_with_uncertain_longitudes_are_never_read_in_silence(path):
    write_dipole(path, "Coefficients order=1 center=CT2135:180")
    with pytest.raises(MagnetogramError, match=r"older layout.*--map-left-edge"):
        read_magnetogram(path)
    assert longitude_of_dipole(read_magnetogram(path, left_edge=26.5)) == pytest.approx(26.5)
    (remark,) = read_magnetogram(write_dipole(path, "order=1 Central=C   0:180")).remarks_on(
        None, 1
    )
    assert ("converter's default" in remark.text, remark.level) == (True, "warning")


def write_map(path, names, parameters, longitudes, latitudes):
    longitude, latitude = np.meshgrid(longitudes, latitudes)
    rows = np.stack([longitude, latitude, smooth_sun(longitude + 9, latitude) / 10], axis=-1)
    sizes = f"{len(longitudes)} {len(latitudes)}"
    write_swmf(
        path,
        "sin(lat) grid, GONG Hourly, MapDate = 2022-03-02T06:14:00, Br[mT]",
        f"0 0.0 2 {len(parameters.split())} 1",
        sizes,
        parameters,
        f"Longitude Latitude Br {names}",
        rows.reshape(-1, 3),
    )
    path.write_text(path.read_text().replace("\n\n", "\n"))
    return path


@pytest.mark.parametrize(
    ("names", "parameters"),
    [("Long0 LongEarth", "9 69"), ("LongitudeShift", "9"), ("LongEarth Long0", "69 9")],
)
def test_the_parameters_of_swmfs_maps_are_known_by_their_names(path, names, parameters):
    write_map(path, names, parameters, np.arange(5, 360, 10), sine_latitudes(18))
    magnetogram = read_magnetogram(path)
    assert_smooth_sun(magnetogram.field)
    assert magnetogram.time == datetime(2022, 3, 2, 6, 14)
    assert magnetogram.rotation == pytest.approx(2254.808, abs=1e-3)


def test_swmfs_map_may_lie_on_nodes_and_lack_its_shift(path):
    write_map(path, "", "", np.linspace(0, 360, 37), np.linspace(-90, 90, 37))
    assert "names no shift" in read_magnetogram(path).warnings[0]
    assert_smooth_sun(read_magnetogram(path, left_edge=4).field, 1e-3)
