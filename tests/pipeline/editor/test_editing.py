"""The editor with no page: its history, its draft, what it starts from, and what it saves."""

import shlex
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

from commands import invoke
from editors import OPTIONS, editor_on, saved_run
from flare_images import RISE, START, SyntheticFlare
from runs import contents, record_in
from tdgen import to_cartesian
from tdgen_pipeline import Event, open_run, set_up
from tdgen_pipeline._editor.draft import DRAFT, read_draft
from tdgen_pipeline._editor.editing import Editor, WouldReplace
from tdgen_pipeline._editor.layers import Window, flare_layer, inversion_lines, surface_field
from tdgen_pipeline._editor.subject import subject_of_event
from tdgen_pipeline._editor.workshop import Worker


@pytest.fixture(scope="module")
def original(sun, tmp_path_factory):
    folder = tmp_path_factory.mktemp("original") / "out"
    return saved_run(sun, folder, cme_speed=900, cme_mass=2e16)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "my run")


def shift(west):
    return lambda rope: rope.shifted(west, 0)


def longitude(editor):
    return round(editor.state.rope.rope.arc.longitude, 3)


def save(editor):
    try:
        return editor.save(editor.state.rope.design)[0]
    except WouldReplace as refusal:
        return editor.save(editor.state.rope.design, refusal.run)[0]


def assert_as_its_command_makes_it(editor):
    folder, shown = editor.subject.folder, editor.state.rope
    saved, record = contents(folder), record_in(folder)
    assert invoke(*shlex.split(editor.subject.command)[1:]).exit_code == 0
    assert contents(folder) == saved
    assert record["filament"]["current_A"] == pytest.approx(shown.figures["current"].value)
    assert record["strapping"]["imbalance"] == pytest.approx(shown.figures["imbalance"].value)


def test_the_figures_and_remarks_are_those_of_the_runs_record(folder):
    state, record = editor_on(folder).state, open_run(folder).record
    rope, cme, strapping = record.filament, record.cme, record.strapping
    assert {key: figure.value for key, figure in state.rope.figures.items()} == pytest.approx(
        {"imbalance": strapping.imbalance, "decay": strapping.decay_index}
        | {"strapping": -strapping.used_G, "current": rope.current_A, "twist": rope.twist_turns}
        | {"flux": rope.poloidal_flux_Mx, "energy": cme.energy_erg, "mass": cme.mass_g}
        | {"speed": 900, "cells": record.swmf.cells_per_minor_radius}
    )
    assert state.rope.figures["mass"].observed == 2e16
    assert {remark.text for remark in state.rope.remarks} <= {r.text for r in record.remarks}
    assert not any([state.unsaved, state.can_undo, state.can_redo])


def test_a_drag_is_one_step_of_undo_and_a_new_edit_ends_the_redo(folder):
    editor = editor_on(folder)
    for west in (0.5, 1, 2):
        editor.edit(shift(west), gesture="drag", last=west == 2)
    editor.edit(shift(1))
    seen = [longitude(editor)]
    for step in (-1, -1, -1, +1):
        editor.step(step)
        seen.append(longitude(editor))
    assert seen == [78.7, 77.7, 75.7, 75.7, 77.7]
    editor.edit(shift(-1))
    assert (longitude(editor), editor.state.can_redo) == (76.7, False)


def test_an_impossible_rope_says_why_and_the_last_good_one_stays(folder):
    editor = editor_on(folder)
    editor.edit(lambda rope: rope.with_height(0.15), gesture="slide", last=False)
    editor.edit(lambda rope: rope.with_height(0.5), gesture="slide")
    assert "half circle" in editor.state.problem
    assert editor.state.rope.placed.height == pytest.approx(0.15, abs=1e-5)
    editor.step(-1)
    assert (editor.state.problem, editor.state.unsaved) == ("", False)


def test_two_places_give_the_rope_of_the_option_footpoints(sun, folder):
    editor = editor_on(folder)
    editor.place((75, 5), (77, 22))
    options = {"footpoints": "75,5,77,22", "helicity": -1, "cme_speed": 900, "cme_mass": 2e16}
    assert editor.state.rope.rope == set_up(Event(magnetogram=sun, **OPTIONS, **options)).filament


def test_the_next_editor_goes_on_with_the_history_and_the_pin(folder):
    first = editor_on(folder)
    first.keep_draft()
    assert not (folder / DRAFT).exists()
    first.pin()
    for move in (shift(1), lambda rope: rope.with_shape("curved"), shift(1)):
        first.edit(move)
    first.step(-1)
    first.keep_draft()
    second = editor_on(folder)
    assert (second.state.history, second.state.position) == (first.state.history, 2)
    assert second.state.rope.rope.current == first.state.rope.rope.current
    assert second.state.pinned.rope == open_run(folder).filament
    assert second.state.unsaved


def test_a_run_that_was_replaced_comes_first_and_undo_leads_to_the_draft(sun, folder):
    editor = editor_on(folder)
    editor.edit(shift(1))
    editor.keep_draft()
    editor = editor_on(saved_run(sun, folder, center="74,14"))
    assert (longitude(editor), editor.state.unsaved) == (74, False)
    editor.step(-1)
    assert longitude(editor) == 76.7
    assert not editor_on(saved_run(sun, folder, time="2013-04-12T00:00")).state.can_undo


@pytest.mark.parametrize("text", ["{", '"magnetogram":"other.fits","drive"'])
def test_a_draft_that_is_damaged_or_names_a_file_is_left_out(folder, text, caplog):
    editor = editor_on(folder)
    editor.edit(shift(1))
    editor.keep_draft()
    (folder / DRAFT).write_text((folder / DRAFT).read_text().replace('"drive"', text))
    assert longitude(editor_on(folder)) == 75.7
    assert "cannot be read" in caplog.text


def test_a_stored_draft_opens():
    draft = read_draft(Path(__file__).parents[2] / "stored/3/edits")
    assert [design["shape"] for design in draft.history] == ["circle", "circle", "curved"]
    assert (draft.position, draft.pinned) == (2, draft.origins[0])
    assert all(Event(**design).helicity == -1 for design in draft.history)


@pytest.mark.parametrize("shape", ["circle", "curved"])
def test_a_saved_run_is_what_its_command_makes(folder, shape):
    editor = editor_on(folder)
    editor.edit(lambda rope: rope.with_shape(shape))
    editor.edit(lambda rope: rope.nudged(1, 1, 0.5))
    editor.edit(lambda rope: rope.design | {"drive": 1.4, "helicity": 1})
    editor.keep_draft()
    assert save(editor).record.filament.shape == shape
    editor.keep_draft()
    assert not editor.state.unsaved
    assert not (folder / DRAFT).exists()
    assert_as_its_command_makes_it(editor)
    assert editor_on(folder).state.rope.rope.current == editor.state.rope.rope.current


def test_leave_to_replace_one_run_is_no_leave_for_another(sun, folder):
    editor, before = editor_on(folder), contents(folder)
    editor.edit(shift(1))
    with pytest.raises(WouldReplace) as asked:
        editor.save(editor.state.rope.design)
    assert contents(folder) == before
    saved_run(sun, folder, drive=2)
    with pytest.raises(WouldReplace):
        editor.save(editor.state.rope.design, asked.value.run)
    assert open_run(folder).filament.drive == 2


def test_a_bent_run_opens_with_its_own_shape(sun, tmp_path):
    bent = open_run(saved_run(sun, tmp_path, shape="curved")).filament
    rope, shares = editor_on(tmp_path).state.rope.rope, np.linspace(0, 1, 50)
    assert rope.axis_points(shares) == pytest.approx(bent.axis_points(shares), abs=2e-4)
    assert rope.current == pytest.approx(bent.current, rel=3e-3)


def test_a_run_whose_map_is_gone_is_edited_in_its_own_field(sun, tmp_path):
    copy = Path(shutil.copy(sun, tmp_path))
    run = open_run(saved_run(copy, tmp_path / "out"))
    copy.unlink()
    editor = editor_on(tmp_path / "out")
    assert editor.state.rope.rope.current == pytest.approx(run.filament.current)
    editor.edit(shift(1))
    save(editor)
    assert_as_its_command_makes_it(editor)


def test_with_no_rope_to_start_from_two_places_give_one(sun, tmp_path):
    event = Event(magnetogram=sun, **OPTIONS, plots=False, footpoints="75,5,75,5")
    editor = Editor(subject_of_event(event, tmp_path / "new"))
    assert editor.state.rope is None
    assert "must differ" in editor.state.problem
    editor.place((70, 5), (81, 22))
    save(editor)
    assert_as_its_command_makes_it(editor)


@pytest.mark.slow
def test_a_flare_gives_the_rope_of_a_run_and_its_image_lies_on_its_ribbons(sun, tmp_path):
    flare = SyntheticFlare(helicity=1)
    flare.image(RISE, observer=(25, 4), roll=40).save(tmp_path / "flare.fits")
    options = {"image": tmp_path / "flare.fits", "order": 90, "catalogue": False, "plots": False}
    event = Event(time=START, magnetogram=sun, **options)
    editor = Editor(subject_of_event(event, tmp_path / "new"))
    assert editor.state.rope.rope == set_up(event).filament
    editor.edit(shift(0.3))
    run = save(editor)
    assert_as_its_command_makes_it(editor)

    opened = editor_on(tmp_path / "new")
    distance = opened.state.rope.readiness.match.distance
    assert distance == pytest.approx(run.record.placement.match.distance_deg, abs=0.01)
    layer = flare_layer(opened.subject.cutout())
    middle = layer.window.middles(len(layer.shades))[2][layer.shades > 0.95].mean(axis=0)
    site = to_cartesian(1, run.record.flare.longitude_deg, run.record.flare.latitude_deg)
    assert middle / np.linalg.norm(middle) == pytest.approx(site, abs=0.02)


def test_the_layers_show_the_field_across_the_maps_seam(original):
    ambient, window = open_run(original).ambient, Window(-30, 90, -10, 40)
    places = window.middles(300)[2][::20, ::20]
    radial = np.sum(ambient(places) * places, axis=-1)
    assert surface_field(ambient, window, 300)[::20, ::20] == pytest.approx(radial, abs=1)
    line = inversion_lines(ambient, window, 0.05)
    points = to_cartesian(1.05, *line[np.isfinite(line[:, 0])].T)
    assert np.abs(np.sum(ambient(points) * points, axis=-1)).max() < 0.1


def test_a_worker_does_only_the_latest_job_of_a_key_and_outlives_a_failure():
    done, failures, gate, finished = [], [], threading.Event(), threading.Event()
    worker = Worker(lambda: None, failures.append)
    worker.submit(gate.wait)
    for number in range(3):
        worker.submit(lambda number=number: done.append(number), key="drag")
    worker.submit(lambda: 1 / 0)
    worker.submit(finished.set)
    gate.set()
    assert finished.wait(60)
    worker.close(None)
    assert done == [2]
    assert "ZeroDivisionError" in failures[0]
