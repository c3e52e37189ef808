"""Batches, run by real Snakemake in real processes against an archive on loopback."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from datetime import datetime, timedelta
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from PIL import Image

from archive_server import put_map, serve
from batches import (
    GEOMETRY,
    PATIENCE,
    browser_page,
    record,
    running,
    summary,
    wait_for,
    write_table,
)
from commands import TDGEN, invoke, spawn
from flare_images import RISE, START, SyntheticFlare
from tdgen_pipeline._batch import claim, forget_lost, paths, plan_batch
from tdgen_pipeline._support.resources import shipped

HOSTILE = "=1+1;=2 <script>x</script> $(touch owned) `touch owned` {x} ../../up"
OWN = {"cycle": "-24", "status": "mine", "notes": "=<b>"}
ROWS = [
    {"name": "no map", "time": "2013-05-01 12:00", "plots": "no", **GEOMETRY},
    {"name": "no file", "magnetogram": "maps/late.fits", "plots": "no", **GEOMETRY},
    {"name": "quiet", "time": "2013-04-11", "source": "250,-40", "order": "20", "plots": "no"},
    {"name": HOSTILE, "time": "2013-04-11", **GEOMETRY, **OWN},
    {"time": "2013-04-11", "beta": "0.2", "plots": "no", **GEOMETRY},
]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", shipped("workflows") / "Snakefile"]


def batch(folder, *options):
    return spawn("batch", "events.csv", "-o", "results", "--cores", 2, *options, cwd=folder)


def stamps(folder, line):
    """Return when each file of an event was written."""
    paths = [*(folder / "results" / line["folder"]).rglob("*"), folder / "results" / line["log"]]
    return {path: path.stat().st_mtime_ns for path in paths}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """The batch of ROWS, run once, in a folder whose name a shell or Snakemake might misread."""
    folder = tmp_path_factory.mktemp("batch") / "café {a} $b: 'c'"
    put_map(folder / "archive", datetime(2013, 4, 11, 6, 4))
    write_table(folder, ROWS)
    with serve(folder / "archive") as server:
        result = batch(folder, "--archive", server.url)
        assert (folder / "results" / "summary.csv").exists(), result.stderr
        yield SimpleNamespace(folder=folder, server=server, result=result, lines=summary(folder))


class TestOneBatch:
    def test_bad_events_fail_alone_with_their_cause_and_their_log(self, first):
        assert [line["status"] for line in first.lines] == [*["failed"] * 3, "ok", "ok"]
        for line, cause in zip(first.lines, ["no GONG map", "late.fits", "region"], strict=False):
            assert cause in line["cause"]
            assert line["cause"] in (first.folder / "results" / line["log"]).read_text()
            assert line["cause"] in first.result.stderr
        assert first.result.returncode == 1
        assert "Traceback" not in first.result.stderr
        assert len(list((first.folder / "results" / "events").iterdir())) == 2

    def test_events_that_share_a_map_download_it_once(self, first):
        assert len(first.server.downloads) == 1

    def test_a_row_gives_the_record_that_tdgen_run_gives(self, first, tmp_path):
        options = [f"--{key.replace('_', '-')}={value}" for key, value in GEOMETRY.items()]
        arguments = ["run", "2013-04-11", "--beta=0.2", "--no-plots", *options, "-o", tmp_path]
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TDGEN_ARCHIVE", first.server.url)
            assert invoke(*arguments).exit_code == 0
        alone = (tmp_path / "record.json").read_text(encoding="utf-8")
        assert record(first.folder, first.lines[4]) == json.loads(alone)

    def test_the_summary_has_the_records_figures_beside_the_observed_ones(self, first):
        line, run = first.lines[3], record(first.folder, first.lines[3])
        assert float(line["current_A"]) == run["filament"]["current_A"]
        assert float(line["strapping_G"]) == run["strapping"]["used_G"]
        assert float(line["speed_km_s"]) == pytest.approx(861, abs=1)
        assert (line["observed_speed_km_s"], line["observed_mass_g"]) == ("861.0", "2.2e+16")
        assert int(line["nulls"]) == len(run["nulls"])
        assert line["verdict"] == run["verdict"]
        text = Page(first.folder / "results" / "index.html").text
        assert run["verdict"].replace("`", "") in text
        assert "861 (861 observed)" in text
        assert (line["cycle"], line["status (yours)"], line["notes"]) == ("-24", "mine", "'=<b>")
        assert "=<b>" in text
        assert line["warnings"] == " | ".join(run["warnings"])
        codes = [remark["code"] for remark in run["remarks"] if remark["level"] == "warning"]
        assert line["warning_codes"].split(" | ") == codes
        assert (line["drive"], line["helicity_source"], line["stale"]) == ("1.0", "option", "")
        assert line["ready"] == str(run["placement"]["ready"])

    def test_the_index_links_only_to_files_that_are_there(self, first):
        results = first.folder / "results"
        links = Page(results / "index.html").links
        assert {first.lines[3]["report"], first.lines[3]["thumbnail"]} <= links
        assert {line["log"] for line in first.lines} <= links
        assert all((results / link).is_file() for link in links)
        with Image.open(results / first.lines[3]["thumbnail"]) as thumbnail:
            assert 100 < max(thumbnail.size) <= 320

    @pytest.mark.parametrize("width", [400, 1300])
    def test_nothing_in_the_index_is_cut_off(self, first, width):
        with browser_page(first.folder / "results" / "index.html", width) as page:
            assert page.locator("tbody tr").count() == len(ROWS)
            assert first.lines[0]["cause"] in page.inner_text("#chosen")
            assert page.evaluate("document.documentElement.scrollWidth") <= width

    def test_a_name_stays_text(self, first):
        page = Page(first.folder / "results" / "index.html")
        assert HOSTILE in page.text
        assert page.tags.count("script") == 1
        assert first.lines[3]["name"] == "'" + HOSTILE.replace(";=", ";'=")
        assert not list(first.folder.parent.rglob("owned"))
        assert {path.name for path in first.folder.iterdir()} == {
            "archive",
            "events.csv",
            "results",
        }

    @pytest.mark.parametrize(
        ("lost", "kept"),
        [("CME.in", []), ("scene/*", [paths.SET_UP]), ("nothing", [paths.SET_UP, paths.DRAWN])],
    )
    def test_any_published_file_that_is_lost_is_made_again(self, first, tmp_path, lost, kept):
        results = shutil.copytree(first.folder / "results", tmp_path / "results")
        plan = plan_batch(first.folder / "events.csv")
        task = list(plan.tasks.values())[3]
        for path in (results / task.folder).glob(lost):
            path.unlink()
        forget_lost(plan, results)
        assert [m for m in (paths.SET_UP, paths.DRAWN) if (results / task.path(m)).exists()] == kept

    @pytest.mark.parametrize(
        ("name", "spoil", "kept"),
        [
            ("record.json", lambda text: text[: len(text) // 2], False),
            ("record.json", lambda text: text.replace('"filament"', '"rope"'), False),
            ("record.json", lambda text: text.replace('"drive": 1.0', '"drive": 3.0'), False),
            ("record.json", lambda text: json.dumps(json.loads(text)), True),
            ("harmonics.dat", lambda text: text[: len(text) // 2], False),
            ("CME.in", lambda text: "", False),
            ("CME.in", lambda text: text + "A remark of the user's own\n", True),
        ],
    )
    def test_a_damaged_result_is_made_again(self, first, tmp_path, name, spoil, kept):
        results = shutil.copytree(first.folder / "results", tmp_path / "results")
        plan = plan_batch(first.folder / "events.csv")
        task = list(plan.tasks.values())[4]
        path = results / task.folder / name
        path.write_text(spoil(path.read_text(encoding="utf-8")), encoding="utf-8")
        forget_lost(plan, results)
        assert (results / task.path(paths.SET_UP)).exists() == kept

    def test_a_second_run_redoes_only_what_failed_or_changed(self, first, tmp_path):
        folder = shutil.copytree(first.folder, tmp_path / "moved")
        shutil.copy(put_map(tmp_path, datetime(2013, 4, 11)), mkdir(folder / "maps") / "late.fits")
        before = [stamps(folder, line) for line in first.lines[3:]]
        spoiled = ROWS[3] | {"axis_angle": "350"}
        write_table(folder, [ROWS[4], spoiled, ROWS[1]])
        assert batch(folder, "--archive", first.server.url).returncode == 1
        now = summary(folder)
        assert [line["status"] for line in now] == ["ok", "failed", "ok"]
        # The spoiled row keeps its earlier result, which the summary does not pass off as new.
        assert [stamps(folder, line) for line in first.lines[3:]] == before
        assert (now[1]["current_A"], now[1]["report"]) == ("", "")
        assert len(first.server.downloads) == 1


def mkdir(path):
    path.mkdir(parents=True)
    return path


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], set(), ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links |= {value for name, value in attrs if name in ("href", "src")} - {"data:,"}

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def local_row(tmp_path):
    path = put_map(tmp_path, datetime(2013, 4, 11), "flat")
    return {"magnetogram": path.name, "plots": "no", **GEOMETRY}


def test_the_same_command_finishes_a_batch_that_was_killed(tmp_path, local_row):
    write_table(tmp_path, [local_row | {"name": name} for name in "ab"])
    command = [*TDGEN, "batch", "events.csv", "-o", "results", "--cores", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        while len(list(tmp_path.glob("results/logs/set_up/*/*.log"))) < 2:
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(signal.SIGSTOP)
        for child in psutil.Process(process.pid).children(recursive=True):
            child.kill()
        process.kill()
    (done,) = tmp_path.glob("results/events/*/record.json")
    written = done.stat().st_mtime_ns
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
    assert [line["status"] for line in summary(tmp_path)] == ["ok", "ok"]
    assert done.stat().st_mtime_ns == written


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP], ids=["Ctrl-C", "hang-up"])
def test_an_interrupted_batch_says_so_in_its_summary(tmp_path, local_row, number):
    write_table(tmp_path, [local_row | {"name": name} for name in "ab"])
    with running(tmp_path, "--cores", "1") as process:
        wait_for(lambda: any(map(Path.read_text, tmp_path.glob("results/logs/set_up/*/*.log"))))
        os.killpg(process.pid, number)
        assert process.wait(PATIENCE) == 1
    assert sorted((line["status"], line["cause"]) for line in summary(tmp_path)) == [
        ("failed", "the batch was interrupted"),
        ("not run", ""),
    ]


def test_a_record_cut_short_is_redone_even_with_no_cache_folder(tmp_path, local_row, monkeypatch):
    table = write_table(tmp_path, [local_row])
    monkeypatch.setenv("XDG_CACHE_HOME", str(table / "cache"))
    assert batch(tmp_path).returncode == 0
    (path,) = tmp_path.glob("results/events/*/record.json")
    whole = path.read_bytes()
    path.write_bytes(whole[:100])
    assert "1 event: 1 ok" in batch(tmp_path).stdout
    assert (path.read_bytes(), summary(tmp_path)[0]["status"]) == (whole, "ok")


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (["--profile", "slurm"], 'pip install ".[slurm]"'),
        (["--", "--executor", "slurm"], 'pip install ".[slurm]"'),
        (["--profile", "mine"], "snakemake-executor-plugin-lsf"),
    ],
)
def test_a_missing_executor_is_named_before_any_work(tmp_path, monkeypatch, options, remedy):
    for executor in ("slurm", "lsf"):
        monkeypatch.setitem(sys.modules, f"snakemake_executor_plugin_{executor}", None)
    monkeypatch.chdir(tmp_path)
    (mkdir(tmp_path / "mine") / "config.yaml").write_text("jobs: 3\nexecutor: 'lsf'\n")
    table = write_table(tmp_path, [{"magnetogram": "map.fits"}])
    result = invoke("batch", table, "-o", "results", *options)
    (line,) = result.stderr.splitlines()
    assert "is missing" in line
    assert remedy in line
    assert not (tmp_path / "results").exists()


def test_a_map_that_the_cache_cannot_take_is_kept_in_the_batch(tmp_path, monkeypatch):
    put_map(tmp_path / "archive", datetime(2013, 4, 11, 6, 4))
    table = write_table(tmp_path, [ROWS[4]])
    monkeypatch.setenv("TDGEN_CACHE", str(table / "cache"))
    with serve(tmp_path / "archive") as server:
        assert batch(tmp_path, "--archive", server.url).returncode == 0
    run = record(tmp_path, summary(tmp_path)[0])
    assert Path(run["magnetogram"]["path"]).is_relative_to(tmp_path / "results")
    assert any("cache" in remark["code"] for remark in run["remarks"])


@pytest.mark.slow
def test_rows_with_images_get_their_frames_and_the_map_of_their_time(tmp_path, monkeypatch):
    frame = mkdir(tmp_path / f"aia/{RISE:%Y/%m/%d/H%H00}") / f"AIA{RISE:%Y%m%d_%H%M}_1600.fits"
    SyntheticFlare().image(RISE).save(frame)
    monkeypatch.setenv("TDGEN_IMAGE_ARCHIVE", "aia")
    before, _ = (put_map(tmp_path / "archive", START + timedelta(hours=h)) for h in (-1, 2))
    rows = [{"time": START.date(), "image": frame}, {"time": START, "image": "auto"}]
    write_table(tmp_path, [row | {"order": "90", "catalogue": "no", "plots": "no"} for row in rows])
    assert batch(tmp_path, "--archive", "archive").returncode == 0
    for line in summary(tmp_path):
        run = record(tmp_path, line)
        assert Path(run["magnetogram"]["path"]).name == before.name
        assert [Path(path).name for path in run["event"]["image"]] == [frame.name]
        assert START <= datetime.fromisoformat(line["time"]) < RISE


def test_plain_snakemake_runs_the_workflow_and_numba_gets_the_rules_threads(tmp_path, local_row):
    table = write_table(tmp_path, [local_row])
    options = ["--directory", "results", "--cores", "3", "--set-threads", "set_up=3"]
    command = [*SNAKEMAKE, *options, "--config", f"events={table}"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
    (line,) = summary(tmp_path)
    assert line["status"] == "ok"
    assert "Threads: 3\n" in (tmp_path / "results" / line["log"]).read_text()
    assert list(tmp_path.glob("results/benchmarks/set_up/*/*.tsv"))


def test_the_workflow_passes_snakemakes_lint(tmp_path):
    result = subprocess.run([*SNAKEMAKE, "--lint"], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_every_fault_in_a_table_is_reported_before_any_work(tmp_path):
    table = tmp_path / "events.csv"
    table.write_text("Title\ntime,beta,cme_sped\n2013-04-11,0.1,\n04/11/2013,-1,\n\n2013-04-12,x,")
    result = invoke("batch", table, "-o", tmp_path / "results")
    places = [line.split(":")[0].strip() for line in result.stderr.splitlines()[1:]]
    assert places == [
        *("row 2, column 3", "row 4, column time", "row 4, column beta", "row 6, column beta")
    ]
    assert result.exit_code == 1
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("name", ["index.html", "summary.csv"])
def test_a_batch_does_not_overwrite_a_page_or_a_summary_of_the_users(tmp_path, name):
    table = write_table(tmp_path, [{"magnetogram": "map.fits"}])
    (own := mkdir(tmp_path / "site") / name).write_text("mine")
    result = invoke("batch", table, "-o", own.parent)
    assert result.exit_code == 1
    assert f"{name} would be overwritten" in result.stderr
    assert (list(own.parent.iterdir()), own.read_text()) == ([own], "mine")


def test_a_batch_keeps_out_of_a_folder_in_which_another_is_running(tmp_path, local_row):
    write_table(tmp_path, [local_row])
    lock = claim(tmp_path / "results")
    result = batch(tmp_path)
    lock.release()
    assert result.returncode == 1
    assert "another batch is still running" in result.stderr


def test_of_jobs_that_start_together_only_one_compiles(tmp_path):
    script = tmp_path / "job.py"
    script.write_text(
        "import pathlib, numba\n"
        "from tdgen_pipeline._batch.jobs import compile_in_turn\n"
        "compile_in_turn(pathlib.Path('lock'))\n"
        "kernel = numba.njit(cache=True)(lambda x: 2 * x)\n"
        "print(flush=True); input()\n"
        "print(kernel(21), sum(kernel.stats.cache_misses.values()))\n"
    )
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": tmp_path}
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    jobs = [subprocess.Popen([sys.executable, script], env=environment, **options) for _ in "ab"]
    for job in jobs:
        job.stdout.readline()
    for job in jobs:
        print(file=job.stdin, flush=True)
    assert sorted(job.communicate()[0] for job in jobs) == ["42 0\n", "42 1\n"]
