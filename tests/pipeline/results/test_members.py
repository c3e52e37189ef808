"""Each member of an ensemble is a whole run, and what is added to it leaves the ensemble whole."""

import shutil

import numpy as np
import pytest

from ensembles import forget_members, write_ensemble
from runs import contents, record_in, recorded
from tdgen import TdgenError
from tdgen_pipeline import open_run, run_trial, set_up, write_run
from tdgen_pipeline._results.folder import adding_to


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return write_ensemble(tmp_path_factory.mktemp("ensemble") / "run", helicity="both")


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "run")


def figures(record):
    """Return the numbers in the sections of a record that depend on its map."""

    def numbers(part):
        if isinstance(part, dict | list | tuple):
            parts = part.values() if isinstance(part, dict) else part
            return [number for item in parts for number in numbers(item)]
        return [part] if isinstance(part, int | float) else []

    sections = {"filament", "strapping", "cme", "nulls", "swmf", "magnetogram", "event"}
    return numbers(record.model_dump(include=sections))


def test_a_member_is_the_run_of_its_own_map(stored, tmp_path):
    ensemble = open_run(stored)
    member = open_run(shutil.copytree(stored / "members/02", tmp_path / "moved"))
    assert record_in(tmp_path / "moved")["ensemble"] is None
    assert member.filament.current == pytest.approx(2 * ensemble.filament.current)
    assert member.event.realization == 2
    assert figures(member.record) == pytest.approx(figures(set_up(member.event).record))
    with pytest.raises(TdgenError, match="not a run's folder"):
        open_run(stored / "members/03")  # Its field is reversed, and does not hold the rope.


def test_a_member_of_an_earlier_release_gets_the_record_that_it_has_today(stored, folder):
    forget_members(folder)
    for part in ("members/02", "helicity-1/members/02"):
        made, today = open_run(folder / part), open_run(stored / part)
        assert figures(made.record) == pytest.approx(figures(today.record))
        assert (made.record.verdict, made.event) == (today.record.verdict, today.event)
    assert list(open_run(folder).members) == [1, 2]


@pytest.mark.parametrize("earlier", [False, True])
def test_what_a_member_gains_stays_with_it_until_the_ensemble_is_written_again(folder, earlier):
    run, before = open_run(folder), contents(folder)
    if earlier:
        forget_members(folder)
    member = folder / "helicity-1/members/02"
    run_trial(member, cells=24, seconds=1, pictures=False)
    assert open_run(member).record.trial.time_s[-1] == 1
    assert (member / "event.toml").is_file()
    again = open_run(folder)
    assert (again.record, again.twin.record) == (run.record, run.twin.record)
    assert list(again.twin.members) == [1, 2]

    write_run(again, folder.with_name("copy"), pictures=False)
    assert open_run(folder.with_name("copy") / "helicity-1/members/02").record.trial
    write_run(run, folder, pictures=False)
    assert contents(folder) == before


def test_a_member_that_is_run_again_with_another_rope_is_left_out(folder, caplog):
    member = folder / "members/02"
    recorded("run", member / "event.toml", "--drive", 1.3, "--no-plots", "-o", member)
    assert open_run(member).filament.drive == 1.3
    assert list(open_run(folder).members) == [1]
    assert "Realization 2 is left out" in caplog.text


def test_an_earlier_member_takes_nothing_once_its_ensemble_is_replaced(folder):
    forget_members(folder)
    other = open_run(folder).twin
    with pytest.raises(TdgenError, match="was replaced"), adding_to(folder / "members/02", "it"):
        write_run(other, folder, pictures=False)


def test_an_earlier_member_keeps_the_magnetogram(tmp_path):
    folder = write_ensemble(tmp_path / "run", factors=(1, 2), keep_magnetogram=True)
    today = open_run(folder / "members/02")
    forget_members(folder)
    made, points = open_run(folder / "members/02"), today.filament.footpoints
    assert figures(made.record) == pytest.approx(figures(today.record), rel=1e-4, abs=1e-9)
    assert np.array_equal(made.total(points), today.total(points))
