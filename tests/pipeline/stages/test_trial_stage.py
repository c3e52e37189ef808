"""`tdgen trial` and `--drive auto`, on coarse grids."""

import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import pyvista as pv
from PIL import Image

import tdgen
from commands import invoke
from runs import contents, quick, record_in, recorded
from tdgen_pipeline import open_run, run_trial, write_run
from tdgen_pipeline._results.summary import with_trial
from tdgen_pipeline._stages.trial import write_trial_pictures

COARSE = ("--cells", 24)


@pytest.fixture(scope="module")
def driven(sun, tmp_path_factory):
    folder = tmp_path_factory.mktemp("driven")
    recorded(*quick(sun, folder, drive=2.5, order=40))
    return folder


@pytest.fixture
def folder(driven, tmp_path):
    return shutil.copytree(driven, tmp_path / "run")


def test_a_trial_adds_its_series_its_pictures_and_its_snapshots(folder, tmp_path, monkeypatch):
    result = invoke("trial", folder, *COARSE)
    trial, record = json.loads((folder / "trial/trial.json").read_text()), record_in(folder)
    assert trial == record["trial"]
    assert trial["outcome"] == "erupts"
    assert trial["height_rsun"][-1] > 1.5 * trial["height_rsun"][0]
    assert 0 < trial["peak_speed_km_s"] < trial["estimated_speed_km_s"]
    assert "cells per minor radius" in result.stdout
    assert record["verdict"].endswith("at drive 2.5, it erupts.")
    with Image.open(folder / "trial/field_lines.gif") as animation:
        assert animation.n_frames > 10

    listed = ElementTree.parse(folder / "trial/snapshots.pvd").findall(".//DataSet")
    reader = pv.get_reader(folder / "trial/snapshots.pvd")
    assert len(reader.time_values) == len(listed) > 3
    assert reader.time_values[-1] == pytest.approx(trial["time_s"][-1], abs=1e-3)
    start = reader.read()[0]
    exact = open_run(folder).total(start.points)
    error = np.linalg.norm(start["B_G"] - exact, axis=1) / np.linalg.norm(exact, axis=1)
    assert np.median(error) < 0.02

    # Its pictures are drawn again from the stored frames, with no MHD.
    animation = (folder / "trial/field_lines.gif").read_bytes()
    with monkeypatch.context() as patch:
        patch.delattr(tdgen.trial.Trial, "evolve")
        write_run(open_run(folder), tmp_path / "copy", pictures=False)
        assert write_trial_pictures(open_run(tmp_path / "copy"), tmp_path) == animation

    # A shorter trial leaves nothing of the longer one.
    run = run_trial(folder, cells=24, seconds=5, pictures=False)
    assert (run.record.trial.outcome, run.record.trial.time_s[-1]) == ("undecided", 5)
    assert [name for name in contents(folder) if "trial" in name] == ["trial/trial.json"]


@pytest.mark.parametrize(
    "error", [tdgen.trial.NumericalError("it broke down"), KeyboardInterrupt()]
)
def test_a_failure_or_an_interruption_is_no_outcome_and_changes_nothing(folder, monkeypatch, error):
    before, evolve = contents(folder), tdgen.trial.Trial.evolve

    def failing(trial):
        yield next(evolve(trial))
        raise error

    monkeypatch.setattr(tdgen.trial.Trial, "evolve", failing)
    assert invoke("trial", folder, *COARSE).exit_code == 1
    assert contents(folder) == before


@pytest.mark.parametrize("change", [{"helicity": 1}, {"cme_speed": 400}])
def test_a_trial_does_not_join_a_run_that_took_its_runs_place(sun, folder, monkeypatch, change):
    evolve, after = tdgen.trial.Trial.evolve, {}

    def overtaken(trial):
        recorded(*quick(sun, folder, drive=2.5, order=40, **change))
        after.update(contents(folder))
        yield from evolve(trial)

    monkeypatch.setattr(tdgen.trial.Trial, "evolve", overtaken)
    with pytest.raises(tdgen.TdgenError, match="replaced during the trial"):
        run_trial(folder, cells=24, seconds=1, pictures=False)
    assert contents(folder) == after


@pytest.mark.parametrize("spoil", [Path.unlink, lambda path: path.write_text('{"reco')])
def test_a_copy_that_lost_its_list_of_files_takes_trials(folder, spoil):
    spoil(folder / ".tdgen-files.json")
    for seconds in (1, 2):
        run_trial(folder, cells=24, seconds=seconds, pictures=False)
        assert open_run(folder).record.trial.time_s[-1] == seconds
    assert not [name for name in contents(folder) if "edited" in name]


def test_a_twin_takes_a_trial_which_goes_when_the_pair_is_run_again(sun, tmp_path):
    words = quick(sun, tmp_path, order=40, helicity="both")
    twin, before = tmp_path / recorded(*words)["twin"], contents(tmp_path)
    run_trial(twin, cells=24, seconds=1, pictures=False)
    assert open_run(tmp_path).twin.record.trial.time_s[-1] == 1
    recorded(*words)
    assert contents(tmp_path) == before


def test_a_trial_that_erupts_overrules_a_search_that_failed(folder):
    record = run_trial(folder, cells=24, pictures=False).record
    held = record.trial.model_copy(update={"outcome": "holds"})
    failed = with_trial(record, held.model_copy(update={"trials": (held,)}))
    assert "No drive up to 2.5" in failed.verdict
    assert "No drive up to 2.5" in failed.warnings[-1]
    later = with_trial(failed, record.trial.model_copy(update={"trials": (held,)}))
    assert (later.verdict, later.remarks) == (record.verdict, record.remarks)


def test_a_grid_past_the_limit_is_refused(folder):
    assert str(tdgen.trial.MAX_CELLS) in invoke("trial", folder, "--cells", 5000).stderr


def test_a_folder_of_the_first_release_takes_a_trial(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "stored/1/run", tmp_path / "run")
    before = open_run(folder).record
    after = run_trial(folder, seconds=2, pictures=False).record
    assert after.model_copy(update={"trial": None, "verdict": before.verdict}) == before
    assert open_run(folder).record == after


@pytest.mark.slow
def test_the_demo_ends_with_an_eruption_that_its_report_shows(tmp_path):
    result = invoke("demo", "-o", tmp_path)
    record = record_in(tmp_path)
    trial, drive = record["trial"], record["filament"]["drive"]
    outcomes = {round(tried["drive"], 1): tried["outcome"] for tried in trial["trials"]}
    assert outcomes[drive] == outcomes[trial["least_drive"]] == trial["outcome"] == "erupts"
    assert outcomes[round(trial["least_drive"] - 0.1, 1)] != "erupts"
    assert drive == record["event"]["drive"] > trial["least_drive"]
    assert "it erupts" in result.stdout
    assert f"rises at up to {max(trial['core_speed_km_s']):.0f} km/s" in result.stdout
    for tried in trial["trials"]:
        assert tried["brief_reason"].startswith("still rising") == (tried["outcome"] == "erupts")
    assert result.stdout.endswith(f"tdgen fly {tmp_path}\n")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "data:image/gif" in report
    assert "The rope&#39;s height" in report
