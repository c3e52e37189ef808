"""`tdgen fly`: its files, its white light, and stopping it, on the smallest of grids."""

import errno
import json
import shutil
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
import pyvista as pv
import sunpy.map
from astropy.coordinates import SkyCoord
from PIL import Image
from sunpy.coordinates import HeliographicStonyhurst, get_earth

import tdgen
from commands import invoke
from runs import contents, quick, record_in, recorded
from tdgen_pipeline import add_pictures, chart_table, make_run, open_run, run_flight, write_run
from tdgen_pipeline._results.flight import Flown
from tdgen_pipeline._stages import flight as stage

SMALL = {"cells": 20, "settle": False}
BRIEF = {**SMALL, "seconds": 60, "pictures": False}
WHOLE = ("--cells", 20, "--no-settle", "--to", 4, "--observer", "N10E80")


@pytest.fixture(scope="module")
def driven(sun, tmp_path_factory):
    folder = tmp_path_factory.mktemp("driven")
    recorded(*quick(sun, folder, drive=3, order=30, minor_radius=0.05))
    return folder


@pytest.fixture
def folder(driven, tmp_path):
    return shutil.copytree(driven, tmp_path / "run")


@pytest.fixture(scope="module")
def flown(driven, tmp_path_factory):
    folder = shutil.copytree(driven, tmp_path_factory.mktemp("flown") / "run")
    result = invoke("fly", folder, *WHOLE)
    assert result.exit_code == 0, result.output
    return folder, result.stdout


def results_in(folder):
    return {name: content for name, content in contents(folder).items() if "unfinished" not in name}


def stop_at(monkeypatch, number, error):
    """Make flights fail after so many moments, each of which is a checkpoint."""
    evolve = tdgen.flight.Flight.evolve

    def failing(flight, resume=None):
        yield from (
            moment for _, moment in zip(range(number), evolve(flight, resume), strict=False)
        )
        raise error

    monkeypatch.setattr(stage, "_WORK_PER_SAVE", 0)
    monkeypatch.setattr(tdgen.flight.Flight, "evolve", failing)


@pytest.mark.slow
def test_a_flight_gives_its_record_its_movies_and_its_states(flown):
    folder, printed = flown
    flight, record = json.loads((folder / "flight/flight.json").read_text()), record_in(folder)
    assert record["flight"].items() < flight.items()
    assert "time_s" not in record["flight"]
    assert (flight["outcome"], flight["front_rsun"][-1] >= 4) == ("escapes", True)
    assert f"{flight['speed_km_s']:.0f} km/s" in printed
    assert "flight_coarse_grid" in [remark["code"] for remark in record["remarks"]]
    # The Earth was over the Carrington longitude 86.1.
    assert flight["stonyhurst_longitude_deg"] == pytest.approx(
        flight["longitude_deg"] - 86.1, abs=0.1
    )
    side = flight["white_light"][1]
    assert side["speed_km_s"] == pytest.approx(flight["speed_km_s"], rel=0.25)
    assert 250 < side["measured_angle_deg"] < 320
    assert side["mass_height_rsun"] == flight["sky_tracks"]["N10E80"]["height_rsun"][-1]
    assert set(chart_table(folder, "height_time")["series"]) >= {"front", "rope", "N10E80"}
    for name in ("eruption.gif", "white_light/N10E80/running_difference.gif"):
        with Image.open(folder / "flight" / name) as movie:
            assert movie.n_frames > 5
    states = pv.get_reader(folder / "flight/snapshots.pvd")
    assert states.time_values[-1] == pytest.approx(flight["time_s"][-1], abs=1e-3)
    assert not (folder / "flight.unfinished").exists()


@pytest.mark.slow
@pytest.mark.filterwarnings("error::sunpy.util.exceptions.SunpyMetadataWarning")
def test_sunpy_finds_the_cme_and_its_mass_in_the_frames(flown):
    folder, _ = flown
    flight = open_run(folder).flight
    earth = sunpy.map.Map(folder / "flight/white_light/earth/c3_polarized_000.fits")
    assert earth.observer_coordinate.separation_3d(get_earth(flight.start_time)) < 0.01 * u.R_sun

    first, *_, last = sunpy.map.Map(folder / "flight/white_light/N10E80/c2_total_*.fits")
    assert abs(
        last.date.datetime - flight.start_time - timedelta(seconds=flight.time_s[-1])
    ) < timedelta(seconds=0.01)
    assert last.heliographic_longitude.to_value("deg") == pytest.approx(-80)
    direction = flight.stonyhurst_longitude_deg * u.deg, flight.stonyhurst_latitude_deg * u.deg
    frame = HeliographicStonyhurst(obstime=last.date)
    columns, rows = last.wcs.world_to_array_index(
        SkyCoord(*direction, [3, 5.8] * u.R_sun, frame=frame)
    )[::-1]
    inside, ahead = (last.data / first.data)[rows, columns]
    assert inside > 1.2
    assert ahead == pytest.approx(1, abs=0.01)

    # An electron in the plane of the sky has a brightness of nearly K / r².
    size = (last.scale[0] * u.pix * last.dsun).to(u.cm, u.dimensionless_angles())
    heights = np.hypot(*np.indices(last.data.shape) - 127.5) * (size / u.R_sun).to_value(1)
    electrons = np.nansum((last.data - first.data) * heights**2) / 1.24734e-25 * size.value**2
    assert 1.974e-24 * electrons == pytest.approx(flight.white_light[1].mass_g, rel=0.15)


@pytest.mark.slow
def test_another_observer_a_copy_and_a_report_need_no_mhd(flown, tmp_path, monkeypatch):
    monkeypatch.delattr(tdgen.flight.Flight, "evolve")
    write_run(open_run(flown[0]), tmp_path, pictures=False)
    assert contents(tmp_path / "flight") == contents(flown[0] / "flight")
    flight = run_flight(tmp_path, **SMALL, to=4, observers=[(166, 10)]).flight
    assert flight.front_rsun == open_run(flown[0]).flight.front_rsun
    assert 50 < flight.white_light[1].measured_angle_deg < 110
    assert {path.name for path in (tmp_path / "flight/white_light").iterdir()} == {
        "earth",
        "166_10",
    }
    add_pictures(tmp_path)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report.count('src="data:image/gif') == 3
    assert "Height against time" in report


@pytest.mark.parametrize(
    "error",
    [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")],
    ids=["stopped", "full disk"],
)
def test_a_stopped_flight_loses_nothing_and_resumes_to_the_same_end(folder, monkeypatch, error):
    whole = run_flight(folder, **BRIEF).flight
    run_flight(folder, **BRIEF | {"seconds": 1})
    before = contents(folder)
    with monkeypatch.context() as patch:
        stop_at(patch, 2, error)
        result = invoke("fly", folder, "--cells", 20, "--no-settle", "--seconds", 60, "--no-plots")
    assert result.exit_code == 1
    assert results_in(folder) == before

    evolve, resumed = tdgen.flight.Flight.evolve, []
    monkeypatch.setattr(
        tdgen.flight.Flight, "evolve", lambda flight, at: resumed.append(at) or evolve(flight, at)
    )
    assert run_flight(folder, **BRIEF).flight == whole
    assert len(resumed) == 1
    assert [name for name in contents(folder) if "flight" in name] == ["flight/flight.json"]


def test_the_settled_wind_serves_the_next_flight_on_its_map(folder, monkeypatch, tmp_path):
    monkeypatch.setenv("TDGEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("tdgen.flight._wind._SETTLING_TIME", 0.01)
    settle, winds = tdgen.flight.settle, []
    monkeypatch.setattr(
        tdgen.flight, "settle", lambda *given: winds.append(given[1]) or settle(*given)
    )
    options = BRIEF | {"settle": True, "seconds": 1}
    first = run_flight(folder, **options).flight
    assert run_flight(folder, **options).flight == first
    (kept,) = (tmp_path / "cache/coronae").glob("*.npz")
    kept.write_bytes(kept.read_bytes()[:1000])
    assert run_flight(folder, **options).flight == first
    hot = tdgen.flight.Wind(temperature=2e6)
    assert run_flight(folder, **options, wind=hot).flight.settings.wind_temperature_K == 2e6
    assert winds == [tdgen.flight.Wind(), tdgen.flight.Wind(), hot]


def test_a_run_with_no_date_is_seen_on_the_limb_and_says_so(driven, tmp_path):
    dated = open_run(driven)
    write_run(make_run(dated.filament, dated.ambient), tmp_path, pictures=False)
    assert "needs a time" in invoke("fly", tmp_path, "--observer", "N00W90").stderr
    run = run_flight(tmp_path, **SMALL, seconds=1)
    (sky,) = run.flight.white_light
    assert (run.flight.outcome, sky.observer, sky.speed_km_s) == ("undecided", "limb", None)
    assert run.flight.stonyhurst_longitude_deg is None
    assert "flight_no_date" in [remark.code for remark in run.record.remarks]
    frame = sunpy.map.Map(tmp_path / "flight/white_light/limb/cor2_total_000.fits")
    carrington = frame.observer_coordinate.transform_to(
        sunpy.coordinates.HeliographicCarrington(observer="self")
    )
    assert carrington.lon.deg == pytest.approx(360 + 75.7 - 90, abs=0.01)

    # The record outlives the series, and a later flight replaces the remarks.
    (tmp_path / "flight/flight.json").write_text("{")
    assert (open_run(tmp_path).flight, open_run(tmp_path).record) == (None, run.record)
    assert replace(run, record=dated.record).flight is None
    assert run_flight(tmp_path, **BRIEF).record.remarks == run.record.remarks


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--to", 30), "21.5"),
        (("--cells", 5000), "cells"),
        (("--cells", 256), "memory"),
        (("--wind-gamma", 2), "γ"),
        (("--wind-density", 1e14), "per cm³"),
        (("--observer", "10,95"), "latitude"),
    ],
)
def test_bad_options_are_refused_before_any_work(folder, monkeypatch, words, cause):
    import psutil

    memory = psutil.virtual_memory()._replace(available=10**9)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    monkeypatch.delattr(tdgen.flight, "settle")
    before, result = contents(folder), invoke("fly", folder, *words)
    assert result.exit_code == 1
    assert cause in result.stderr
    assert contents(folder) == before


def test_cancellation_is_recorded_in_a_trial_and_a_flight(folder):
    invoke("trial", folder, "--cells", 24, "--seconds", 1, "--cancel", "--no-plots")
    run = run_flight(folder, **BRIEF | {"seconds": 1}, cancel=True)
    assert run.record.trial.cancel
    assert "with flux cancellation" in run.record.verdict
    assert run.flight.settings.cancel


def test_a_flight_of_the_first_version_opens_with_all_that_it_stored():
    folder = Path(__file__).parents[2] / "stored/3/flight"
    flown, saved = Flown.open(folder), json.loads((folder / "flight.json").read_bytes())
    assert flown.record.model_dump(mode="json", exclude_unset=True) == saved
    first, _ = flown.frames()
    assert (first.time, len(first.rope), len(first.arcade)) == (0, 2, 1)
    # The rope's lines run through its dense plasma, and beyond it lies the spherical wind.
    apex = max(first.rope[0], key=np.linalg.norm)
    cloud = flown.cloud(0)
    assert cloud.density(apex) > 10 * cloud.undisturbed(apex)
    assert cloud.density([0, 5, 0]) / 1.6726e-27 == pytest.approx(6.245e10, rel=0.01)
