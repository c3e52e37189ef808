"""A mass that is asked for with no speed, and what a run records of the observed CME."""

import numpy as np
import pytest

from commands import invoke
from runs import quick, recorded
from tdgen_pipeline import open_run
from tdgen_pipeline._images.coronagraph import sky_grid
from tdgen_pipeline._images.reader import read_images


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"cme_mass": 3e15}, {"temperature_K": 5e5}),
        ({"cme_mass": 3e17}, {"beta": 0.2}),
        ({"cme_mass": 3e15, "beta": 0.05, "drive": 1.5}, {"beta": 0.05}),
        ({"cme_mass": 3e15, "temperature": 1e6}, {"temperature_K": 1e6}),
    ],
)
def test_a_mass_with_no_speed_is_met_by_beta_before_the_temperature(sun, tmp_path, options, kept):
    record = recorded(*quick(sun, tmp_path, **options))
    assert record["cme"]["mass_g"] == pytest.approx(options["cme_mass"], rel=1e-9)
    assert record["filament"].items() >= kept.items()
    assert open_run(tmp_path).filament.beta == record["filament"]["beta"]


def test_the_event_file_meets_the_mass_again_at_another_drive(sun, tmp_path):
    first = recorded(*quick(sun, tmp_path, cme_mass=3e15), "--keep-magnetogram")
    again = recorded("run", tmp_path / "event.toml", "--drive", 2, "--no-plots", "-o", tmp_path)
    assert [first["cme"]["mass_g"], again["cme"]["mass_g"]] == pytest.approx([3e15, 3e15], rel=1e-9)


def test_a_track_and_a_coronagraphs_image_are_recorded_and_move_no_rope(sun, tmp_path, data):
    track, out = tmp_path / "track.csv", tmp_path / "out"
    track.write_text("time (s),height\n0,3\n1000,4\n")
    (image,) = (data / "observed/coronagraph").glob("*COR2*")
    options = {"cme_track": track, "image": image, "cme_direction": "80,10", "cme_width": 70}
    record = recorded(*quick(sun, out, **options))
    cme = record["cme"]
    assert (cme["asked_speed_km_s"], cme["asked_speed_kind"]) == (695.7, "radial")
    assert (cme["observed_direction_deg"], cme["observed_width_deg"]) == ([80, 10], 70)
    assert [each["band"] for each in cme["images"]] == ["SECCHI COR2"]
    assert (record["flare"], record["placement"]["scale"]) == (None, "region")
    again = recorded("run", out / "event.toml", "--no-plots", "-o", out)
    assert (again["cme"], again["event"]) == (cme, record["event"])


def test_a_rolled_coronagraph_is_turned_north_up():
    import astropy.units as u
    import sunpy.map
    from astropy.coordinates import SkyCoord

    centre = SkyCoord(
        0 * u.deg, 0 * u.deg, frame="helioprojective", observer="earth", obstime="2013-04-11"
    )
    header = sunpy.map.make_fitswcs_header(
        (256, 256),
        centre,
        scale=[50, 50] * u.arcsec / u.pix,
        rotation_angle=70 * u.deg,
        detector="C2",
    )
    image = sunpy.map.Map(np.zeros((256, 256)), header)
    spot = SkyCoord(-3 * image.rsun_obs, 2 * image.rsun_obs, frame=image.coordinate_frame)
    image.data[image.wcs.world_to_array_index(spot)] = 1
    _, (seen,) = read_images((image,))
    row, column = np.unravel_index(np.nanargmax(seen.pixels), seen.pixels.shape)
    assert sky_grid(6)[[column, row]] == pytest.approx([-3, 2], abs=0.06)


def test_a_match_with_no_speed_says_so_before_any_work(sun, tmp_path):
    assert "give --cme-speed or --cme-track" in invoke(*quick(sun, tmp_path, drive="match")).stderr
