"""Sweeps: what their members hold, and how they run, fail and resume on real Snakemake."""

import json
import math
import os
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from batches import browser_page, summary
from commands import invoke, spawn
from map_layouts import ADAPT
from runs import GEOMETRY, contents, record_in
from tdgen_pipeline import Event, open_run, read_event, run_sweep, set_up, write_run
from tdgen_pipeline._batch.causes import cause_in
from tdgen_pipeline._batch.groups import in_groups, run_in_turn, shared_run
from tdgen_pipeline._batch.jobs import _has_flight
from tdgen_pipeline._batch.plan import SET_UP, plan_sweep
from tdgen_pipeline._batch.ranking import ranked
from tdgen_pipeline._batch.summary import _COLUMNS
from tdgen_pipeline._batch.sweep import design_sweep
from tdgen_pipeline._results.batches import batch_runs, is_sweep

OBSERVED = {"cme_speed": 900, "cme_mass": 4e15, "reconnected_flux": 3e21}
# The second angle turns the current round, so that the field would push those ropes up.
OPTIONS = ("--drive", "1:2:3", "--axis-angle", "180,0")


@pytest.fixture(scope="module")
def adapt(tmp_path_factory):
    path = tmp_path_factory.mktemp("adapt") / "adapt.fts"
    ADAPT.write(path, ADAPT.values((76, 14))[:3])
    return path


@pytest.fixture(scope="module")
def searched(adapt):
    return set_up(Event(magnetogram=adapt, source="76,14", order=40, helicity=-1, **OBSERVED))


@pytest.fixture(scope="module")
def curved(searched):
    return set_up(searched.event.replace(shape="curved", keep_magnetogram=True))


def planned(run, folder, samples=None, **options):
    design_sweep(run, folder, options, samples).save(folder)
    return plan_sweep(folder / "sweep.json")


def members(run, folder, **options):
    return [shared_run(task.row.event) for task in planned(run, folder, **options).tasks.values()]


class TestHolding:
    def test_a_drive_and_a_helicity_change_nothing_else(self, searched, tmp_path):
        rope = searched.filament
        runs = members(searched, tmp_path, drive="1,1.5", helicity="both")
        assert runs[0].filament == rope
        for run, (drive, sign) in zip(runs, [(1, -1), (1, 1), (1.5, -1), (1.5, 1)], strict=True):
            assert run.record.event == searched.record.event | {"drive": drive, "helicity": sign}
            assert (run.arc, run.filament.temperature) == (rope.arc, rope.temperature)
            assert run.filament.current == pytest.approx(drive * rope.current, rel=1e-12)

    def test_the_plasma_is_held_where_the_observed_speed_would_move_it(self, searched, tmp_path):
        (run,) = members(searched, tmp_path, beta=0.05, height=0.2)
        assert (run.filament.beta, run.filament.temperature) == (
            0.05,
            searched.filament.temperature,
        )
        assert run.arc.height == pytest.approx(0.2)
        assert (run.arc.depth, run.arc.center) == (searched.arc.depth, searched.arc.center)

    def test_a_mass_is_met_by_the_temperature_alone(self, searched, tmp_path):
        (run,) = members(searched, tmp_path, cme_mass=3e16)
        assert run.record.cme.mass_g == pytest.approx(3e16)
        assert (run.filament.beta, run.filament.current) == (0.1, searched.filament.current)

    def test_candidates_are_those_of_the_record_whatever_the_drive(self, searched, tmp_path):
        listed = searched.record.placement.candidates
        runs = members(searched, tmp_path, candidate="all", drive=2)
        assert len(listed) > 1
        for run, candidate in zip(runs, listed, strict=True):
            for key in ("longitude_deg", "axis_angle_deg", "major_radius_rsun", "depth_rsun"):
                assert getattr(run.record.filament, key) == getattr(candidate, key)

    def test_realizations_have_the_currents_of_the_ensemble(self, searched, tmp_path):
        ensemble = set_up(searched.event.replace(realization="all"))
        runs = members(ensemble, tmp_path, realization="all")
        currents = [row.current_A for row in ensemble.record.ensemble.members]
        assert [run.filament.current for run in runs] == pytest.approx(currents, rel=1e-12)
        assert len(set(currents)) == 3

    def test_a_curved_rope_is_not_bent_again(self, curved, tmp_path):
        same, other = members(curved, tmp_path, helicity="both", drive=1.5)
        for run in (same, other):
            assert np.allclose(run.filament.path, curved.filament.path, rtol=0, atol=1e-14)
        assert same.filament.current == pytest.approx(1.5 * curved.filament.current, rel=1e-8)
        write_run(other, tmp_path / "member", pictures=False)
        assert set_up(read_event(tmp_path / "member/event.toml")).record == other.record

    def test_a_curved_rope_moves_whole_and_rises_on_its_feet(self, curved, tmp_path):
        rope, arc = curved.filament, curved.arc
        (moved,) = members(curved, tmp_path, longitude=arc.longitude + 1, axis_angle=175)
        assert (moved.arc.longitude, moved.arc.latitude, moved.arc.axis_angle) == pytest.approx(
            (arc.longitude + 1, arc.latitude, 175)
        )
        assert moved.filament.length == pytest.approx(rope.length)
        (raised,) = members(curved, tmp_path, height=1.1 * arc.height)
        assert raised.arc.height == pytest.approx(1.1 * arc.height, rel=1e-3)
        assert np.allclose(raised.filament.footpoints, rope.footpoints)

    def test_a_run_whose_map_is_gone_lends_its_harmonics(self, adapt, tmp_path):
        copy = Path(shutil.copy(adapt, tmp_path))
        run = set_up(Event(magnetogram=copy, realization=2, order=20, **GEOMETRY))
        copy.unlink()
        assert "harmonics" in design_sweep(run, tmp_path, {"drive": 1}).notes[0]
        (member,) = members(run, tmp_path, drive=1)
        assert member.filament == run.filament
        assert member.record.field == run.record.field
        assert member.record.magnetogram.time == run.record.magnetogram.time

    def test_with_no_range_the_samples_cover_the_stated_defaults(self, searched, tmp_path):
        tasks = planned(searched, tmp_path, samples=64, realization="all").tasks.values()
        arc, shift = searched.arc, math.degrees(searched.arc.height) / 8
        stated = {
            "drive": (1, 2),
            "helicity": (-1, 1),
            "realization": (1, 3),
            "longitude": arc.longitude
            + shift / math.cos(math.radians(arc.latitude)) * np.r_[-1, 1],
            "latitude": (arc.latitude - shift, arc.latitude + shift),
            "axis_angle": (arc.axis_angle - 5, arc.axis_angle + 5),
            "height": (0.8 * arc.height, 1.25 * arc.height),
            "temperature": (searched.filament.temperature,) * 2,
            "cme_mass": (2e15, 8e15),
        }
        assert all(list(task.values) == list(stated) for task in tasks)
        for key, (low, high) in stated.items():
            drawn = [task.values[key] for task in tasks]
            assert (min(drawn), max(drawn)) == pytest.approx((low, high), abs=(high - low) / 25)
        (only,) = planned(searched, tmp_path, samples=1, drive="1:2").tasks.values()
        assert list(only.values) == ["drive"]


@pytest.fixture(scope="module")
def swept(tmp_path_factory, sun):
    folder = tmp_path_factory.mktemp("sweep")
    run = set_up(Event(magnetogram=sun, order=20, **GEOMETRY, **OBSERVED))
    write_run(run, folder / "out", pictures=False)
    result = spawn("sweep", "out", *OPTIONS, "-o", "results", cwd=folder)
    assert (folder / "results/summary.csv").exists(), result.stderr
    return SimpleNamespace(folder=folder, result=result, lines=summary(folder), run=run)


class TestOneSweep:
    def test_a_failed_member_loses_no_other(self, swept):
        assert [line["status"] for line in swept.lines] == ["ok", "failed"] * 3
        assert all("push the filament up" in line["cause"] for line in swept.lines[1::2])
        assert [line["drive"] for line in swept.lines[1::2]] == ["1.0", "1.5", "2.0"]
        assert swept.result.returncode == 1
        assert "6 members: 3 ok, 3 failed" in swept.result.stdout
        assert is_sweep(swept.folder / "results")
        assert list(map(bool, batch_runs(swept.folder / "results").values())) == [True, False] * 3

    def test_a_members_event_file_makes_it_again(self, swept, tmp_path):
        member = swept.folder / "results/events/drive1.5_axis_angle180"
        assert invoke("run", member / "event.toml", "--no-plots", "-o", tmp_path).exit_code == 0
        assert contents(tmp_path) == contents(member)

    def test_the_members_are_ranked_by_their_mass_and_flux(self, swept):
        run, expected = swept.run.record, []
        for drive in (1, 1.5, 2):
            ratios = drive**2 * run.cme.mass_g / 4e15, drive * run.filament.poloidal_flux_Mx / 3e21
            expected.append(np.sqrt(np.mean(np.log2(ratios) ** 2)))
        lines = swept.lines[::2]
        assert [float(line["mismatch"]) for line in lines] == pytest.approx(expected)
        assert [int(line["rank"]) - 1 for line in lines] == np.argsort(
            np.argsort(expected)
        ).tolist()

    @pytest.mark.slow
    def test_a_trial_made_by_hand_shows_up_and_is_kept(self, swept, tmp_path):
        results = shutil.copytree(swept.folder / "results", tmp_path / "results")
        first, second = (results / f"events/drive{drive}_axis_angle180" for drive in (1, 3))
        assert invoke("trial", first, "--cells", 24, "--seconds", 2, "--no-plots").exit_code == 0
        outcome = record_in(first)["trial"]["outcome"]
        assert [line["trial_outcome"] for line in summary(tmp_path)] == [outcome, *[""] * 5]
        written = (first / "record.json").stat().st_mtime_ns
        trial = {"cells": 24, "seconds": 2}
        rows = run_sweep(swept.folder / "out", results, drive=[1, 3], axis_angle=180, trial=trial)
        assert [(row["status"], row["folder"]) for row in rows] == [("ok", first), ("ok", second)]
        assert (first / "record.json").stat().st_mtime_ns == written
        assert open_run(second).record.trial.drive == 3
        assert summary(tmp_path)[1]["trial_outcome"] == rows[1]["trial_outcome"] is not None

    @pytest.mark.slow
    def test_flights_are_asked_for_or_made_by_hand(self, swept, tmp_path):
        run = set_up(swept.run.event.replace(minor_radius=0.05))
        fly = {"cells": 20, "settle": False, "to": 4, "seconds": 1}
        slow, fast = run_sweep(run, tmp_path / "results", drive=[1, 3], fly=fly)
        assert [open_run(row["folder"]).record.flight.cells for row in (slow, fast)] == [20, 20]
        words = ("--cells", 20, "--no-settle", "--to", 4, "--no-plots")
        assert invoke("fly", fast["folder"], *words).exit_code == 0
        lines, flight = summary(tmp_path), record_in(fast["folder"])["flight"]
        assert [line["flight_outcome"] for line in lines] == ["undecided", "escapes"]
        assert float(lines[1]["seen_speed_km_s"]) == flight["speed_km_s"]
        assert (lines[1]["rank"], lines[1]["compared"]) == ("1", "speed | mass | flux")
        flown = open_run(fast["folder"])
        assert _has_flight(flown, cells=20, settle=False, to=3.5)
        assert not _has_flight(flown, **fly)
        assert not _has_flight(flown, settle=False, to=4)

    @pytest.mark.parametrize(
        ("words", "cause"),
        [
            (["--drive", "2:1:3"], "must rise"),
            (["--drive", "1.2", "1.4"], "follows no option"),
            (["--minor-radius", "0.1,0.2"], "minor_radius 0.2 cannot be made"),
            (["--realization", "2"], "has only one"),
            (["--samples", "10001"], "at most 10,000"),
            (["--drive", "1,1.000000000001"], "ten digits"),
            (["--samples", "0"], "at least 1"),
            (["--drive", "1", "--seed", "1"], "--seed"),
            (["--beta", "0.1", "--temperature", "1e6", "--cme-mass", "1e16"], "cannot all be met"),
            (["--drive", "1", "--trial-cells", "x"], "--trial-cells"),
        ],
    )
    def test_a_fault_is_refused_before_any_work(self, swept, tmp_path, words, cause):
        result = invoke("sweep", swept.folder / "out", *words, "-o", tmp_path / "results")
        assert result.exit_code
        assert cause in result.stderr
        assert not list(tmp_path.iterdir())

    def test_a_sweep_and_a_batch_keep_out_of_folders_of_others(self, swept, tmp_path):
        out, results = swept.folder / "out", swept.folder / "results"
        (tmp_path / "events").mkdir()
        (tmp_path / "table.csv").write_text("time\n2013-04-11\n")
        for words in (
            ["sweep", out, "-o", out],
            ["sweep", out, "-o", tmp_path],
            ["sweep", results / swept.lines[0]["folder"], "-o", results],
            ["batch", tmp_path / "table.csv", "-o", results],
        ):
            assert "choose another" in invoke(*words).stderr
        (tmp_path / "sweep.json").write_text("{}")
        assert "would be overwritten" in invoke("sweep", out, "-o", tmp_path).stderr

    def test_the_page_sorts_filters_and_plots(self, swept):
        with browser_page(swept.folder / "results/index.html", 1280) as page:

            def names():
                return page.locator("tbody th").all_inner_texts()

            best = min(swept.lines[::2], key=lambda line: line["rank"])
            assert names()[0] == best["name"]
            for _ in range(2):
                page.get_by_role("button", name="Energy").click()
            assert names()[:3] == [line["name"] for line in swept.lines[4::-2]]
            page.select_option("#y", label="Current [A]")
            points = [point.bounding_box() for point in page.locator("#plot .point").all()]
            assert np.diff([[box["x"], box["y"]] for box in points], 2, axis=0) == pytest.approx(
                0, abs=0.01
            )
            page.get_by_label("Filter by Drive").fill(">1.2")
            assert (len(names()), page.locator("#plot .point").count()) == (4, 2)
            page.fill("#search", "push")
            assert len(names()) == 2
            assert "push the filament up" in page.inner_text("#chosen")
            for view in page.locator("#views button").all():
                view.click()
                assert page.evaluate(FITS)


FITS = """[document.documentElement, document.querySelector("main")].every(
    (part) => part.scrollWidth <= part.clientWidth) && document.body.scrollHeight <= innerHeight"""


def end_the_second(task):
    Path(task.path(SET_UP)).parent.mkdir(parents=True)
    if task.row.number == 2:
        os.kill(os.getpid(), signal.SIGKILL)


def test_a_member_that_ends_its_process_loses_no_other(swept, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = planned(swept.run, tmp_path, drive="1:2:60")
    tasks = list(plan.tasks.values())[:3]
    run_in_turn(tasks, end_the_second)
    assert [Path(task.path(SET_UP)).exists() for task in tasks] == [True, False, True]
    assert "killed" in cause_in(Path(tasks[1].steps["set_up"].log).read_text())
    groups = [task.group for task in in_groups(plan, tmp_path).tasks.values()]
    assert sorted(map(groups.count, set(groups))) == [2, 19, 19, 20]


def test_flights_rank_first_by_like_with_like_and_ropes_that_stay_rank_last():
    seen = {"observed_speed_km_s": 1000, "observed_mass_g": 1e16, "mass_g": 1e16}
    seen |= {"observed_longitude_deg": 355, "observed_latitude_deg": 0}
    flown = {"flight_outcome": "escapes", "flight_longitude_deg": 10, "flight_latitude_deg": 0}
    runs = [
        {"trial_outcome": "holds"},
        {"mass_g": 2e16, "speed_km_s": 1000},
        flown | {"seen_speed_km_s": 500, "seen_mass_g": 1e16},
        flown | {"seen_speed_km_s": 1150, "seen_mass_g": 5e15},
    ]
    lines = ranked([dict.fromkeys(_COLUMNS) | seen | run for run in runs])
    assert [line["rank"] for line in lines] == [4, 3, 2, 1]
    assert (lines[1]["compared"], lines[1]["mismatch"]) == (["mass"], 1)
    assert lines[3]["mismatch"] == pytest.approx(1)


def test_a_stored_sweep_means_what_it_meant():
    path = Path(__file__).parents[2] / "stored/3/sweep.json"
    events = [task.row.event for task in plan_sweep(path).tasks.values()]
    assert [(event.drive, event.helicity) for event in events] == [(1.2, -1), (1.2, 1)]
    assert events[1].major_radius == json.loads(path.read_bytes())["event"]["major_radius"]
