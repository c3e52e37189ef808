"""Atomic writing, where locks do not hold between machines and open files cannot be moved."""

import os
import platform
import shutil
from pathlib import Path

import psutil
import pytest

from tdgen import TdgenError
from tdgen_pipeline._support.drafts import replacing
from tdgen_pipeline._support.publishing import publishing


def publish(folder, text="other"):
    with publishing(folder) as draft:
        (draft / "record.json").write_text(text)


@pytest.fixture
def writers_seem_dead(monkeypatch):
    monkeypatch.setattr(psutil, "pid_exists", lambda _: False)


def test_no_writer_touches_the_draft_of_another_event(tmp_path, writers_seem_dead):
    with publishing(tmp_path / "a") as draft:
        (draft / "record.json").write_text("a")
        publish(tmp_path / "b")
    assert (tmp_path / "a" / "record.json").read_text() == "a"


def test_a_draft_on_another_machine_is_left_until_it_is_old(
    tmp_path, monkeypatch, writers_seem_dead
):
    with replacing(tmp_path / "file") as draft:
        draft.write_text("first")
        monkeypatch.setattr(platform, "node", lambda: "another node")
        with replacing(tmp_path / "file") as second:
            second.write_text("second")
        left = shutil.copytree(draft.parents[1], f"{draft.parents[1]}0")
    assert (tmp_path / "file").read_text() == "first"
    os.utime(left, (0, 0))
    with replacing(tmp_path / "file") as draft:
        draft.write_text("third")
    assert list(tmp_path.iterdir()) == [tmp_path / "file"]


def test_a_draft_that_lost_files_is_never_published(tmp_path, writers_seem_dead):
    def interrupted():
        with publishing(tmp_path / "a") as draft:
            (draft / "record.json").write_text("lost")
            publish(tmp_path / "a")
            draft.mkdir(parents=True)
            (draft / "CME.in").write_text("a part")

    with pytest.raises(TdgenError, match="another process removed"):
        interrupted()
    assert (tmp_path / "a" / "record.json").read_text() == "other"


def test_nothing_that_is_renamed_holds_an_open_file(tmp_path, monkeypatch):
    renamed = []

    def as_on_windows(source, target, rename=os.replace):
        assert not [f for f in psutil.Process().open_files() if Path(f.path).is_relative_to(source)]
        renamed.append(Path(source).is_dir())
        rename(source, target)

    monkeypatch.setattr(os, "rename", as_on_windows)
    monkeypatch.setattr(os, "replace", as_on_windows)
    publish(tmp_path / "a", "first")
    publish(tmp_path / "a", "second")
    assert (tmp_path / "a" / "record.json").read_text() == "second"
    assert sum(renamed) == 2


def test_a_renewed_subfolder_keeps_none_of_its_earlier_files(tmp_path):
    for names, options in (("abc", {}), ("a", {"add": True, "renew": "trial"})):
        with publishing(tmp_path, **options) as draft:
            (draft / "trial").mkdir()
            for name in names:
                (draft / "trial" / name).write_text(names)
            (draft / f"trial_{names}").touch()
    left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("[!.]*")}
    assert left == {"trial", "trial/a", "trial_a", "trial_abc"}
