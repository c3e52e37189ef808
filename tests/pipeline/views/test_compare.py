"""Runs side by side."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import tdgen
from commands import invoke
from runs import contents
from tdgen_pipeline import compare_runs, make_run, write_run
from tdgen_pipeline._results.flight import FlightRecord, Flown
from tdgen_pipeline._results.record import TrialRecord


def dipole_run(longitude, strength=20, drive=1):
    harmonics = tdgen.Harmonics(g=[[0, 0], [strength, 0]], h=np.zeros((2, 2)))
    shape = {"axis_angle": 90, "major_radius": 0.2, "minor_radius": 0.04, "depth": 0.05}
    rope = tdgen.Filament(tdgen.Arc.at((longitude, 0), **shape), strapping_field=-6, helicity=1)
    return make_run(rope.at_drive(drive), tdgen.PotentialField(harmonics))


def with_trial(run, heights):
    series = {name: heights for name in TrialRecord.model_fields if name.endswith(("_rsun", "_s"))}
    trial = TrialRecord(
        **series | {"time_s": [0, 60], "peak_speed_km_s": 1, "estimated_speed_km_s": None},
        turning_deg=[0, 0], drive=1, outcome="erupts", reason="", cells=24,
        cells_per_minor_radius=2, tracked_by="tracer",
    )  # fmt: skip
    return replace(run, record=run.record.model_copy(update={"trial": trial}))


@pytest.fixture(scope="module")
def runs():
    """Two ropes on either side of longitude 0, and the first again on a stronger map."""
    return {
        "east": with_trial(dipole_run(355), [0.15, 0.3]),
        "west": dipole_run(4, drive=1.5),
        "<strong>": with_trial(dipole_run(355, strength=30), [0.15, 0.2]),
    }


def lines_in(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_the_differences_hold_what_differs_and_nothing_else(runs):
    found = compare_runs(runs).differences
    assert found["filament.drive"] == {"east": 1, "west": 1.5, "<strong>": 1}
    assert [*found["trial.core_height_rsun"].values()] == [[0.15, 0.3], None, [0.15, 0.2]]
    east, west, _ = found["filament.current_A"].values()
    assert west / east == pytest.approx(1.5)
    assert "filament.minor_radius_rsun" not in found
    assert next(iter(found)).startswith("event.")
    assert compare_runs([runs["east"]] * 2).differences == {}


def test_ropes_on_either_side_of_longitude_0_lie_side_by_side_on_a_small_map(runs):
    axes = compare_runs(runs).plot_ropes(Figure().subplots())
    east, west = (lines_in(axes)[name][:, 0] for name in ("east", "west"))
    assert west.mean() - east.mean() == pytest.approx(9)
    left, right = axes.get_xlim()
    assert left < east.min() < west.max() < right < left + 60
    assert axes.get_title() == "On the map of east"
    assert [name for name in lines_in(axes) if "inversion" in name] == ["<strong>: inversion line"]


def test_distant_ropes_are_on_the_whole_sun_and_neither_is_cut(runs):
    axes = compare_runs([runs["east"], dipole_run(170)]).plot_ropes(Figure().subplots())
    left, right = axes.get_xlim()
    assert right - left == pytest.approx(360)
    for name, middle in ("run 1", 355), ("run 2", 170):
        longitudes = lines_in(axes)[name][:, 0]
        assert left < longitudes.min() < longitudes.max() < right
        assert longitudes.mean() % 360 == pytest.approx(middle)


def test_heights_are_drawn_for_the_runs_that_have_them(runs):
    comparison = compare_runs(runs)
    drawn = lines_in(comparison.plot_trials(Figure().subplots()))
    assert {name: xy[-1].tolist() for name, xy in drawn.items()} == {
        "east: erupts": [60, 0.3],
        "<strong>: erupts": [60, 0.2],
    }
    with pytest.raises(tdgen.TdgenError, match="`tdgen fly` makes them"):
        comparison.plot_flights(Figure().subplots())


def test_a_stored_flights_front_is_drawn_against_minutes(runs, tmp_path):
    unknown = {name: None for name, key in FlightRecord.model_fields.items() if key.is_required()}
    flight = FlightRecord(
        **unknown | dict.fromkeys(["reason", "checksum"], "") | {"outcome": "confined"}
        | {"cells": 20, "cells_per_minor_radius": 2, "settings": {}, "time_s": [0, 600]}
        | {"front_rsun": [1.2, 2.5], "edge_rsun": [1.2, 1.3]}
    )  # fmt: skip
    record = runs["west"].record.model_copy(update={"flight": flight.summary()})
    flown = replace(runs["west"], record=record, _flight=Flown(flight, tmp_path))
    write_run(flown, tmp_path / "flown", pictures=False)
    drawn = lines_in(compare_runs([runs["east"], tmp_path / "flown"]).plot_flights(Figure().gca()))
    assert {name: xy[-1].tolist() for name, xy in drawn.items()} == {"flown: confined": [10, 2.5]}


def test_the_command_names_runs_by_their_folders_and_takes_a_sweep(runs, tmp_path):
    places = ["first/out", "sweep/events/out", "sweep/events/_$b$&"]
    for run, place in zip(runs.values(), places, strict=True):
        write_run(run, tmp_path / place, pictures=False)
    (tmp_path / "sweep/summary.csv").write_text(
        "name,folder\nout,events/out\nb,events/_$b$&\nfailed,\n"
    )
    result = invoke("compare", tmp_path / "first/out", tmp_path / "sweep", "-o", tmp_path / "both")
    assert result.exit_code == 0, result.output
    assert "failed of" in result.output
    with (tmp_path / "both/differences.csv").open(encoding="utf-8") as file:
        rows = {row[0]: row[1:] for row in csv.reader(file)}
    assert rows["key"] == ["first/out", "events/out", "_$b$&"]
    assert rows["filament.drive"] == ["1", "1.5", "1"]
    page = (tmp_path / "both/compare.html").read_text(encoding="utf-8")
    assert "_$b$&amp; stands in another field" in page
    assert "no heights against time for events/out:" in page
    assert {"ropes.pdf", "ropes.csv", "trials.pdf", "trials.csv"} < set(contents(tmp_path / "both"))


def test_one_run_is_refused_and_so_is_a_runs_folder_for_the_output(runs, tmp_path):
    write_run(runs["east"], tmp_path, pictures=False)
    before = contents(tmp_path)
    assert "two or more runs" in invoke("compare", tmp_path, "-o", tmp_path / "new").output
    assert "holds other results" in invoke("compare", tmp_path, tmp_path, "-o", tmp_path).output
    assert contents(tmp_path) == before
