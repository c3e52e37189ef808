import errno
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta, timezone
from email.utils import format_datetime
from pathlib import Path

import pytest

from archive_server import ERROR_PAGE, LAYOUTS, dead_address, put_map, serve
from tdgen import MagnetogramError, TdgenError
from tdgen_pipeline import Event, read_magnetogram, set_up
from tdgen_pipeline._maps import archive
from tdgen_pipeline._maps.archive import fetch_map, find_map
from tdgen_pipeline._support import web

EVENT = datetime(2013, 4, 11, 6, 55)
NEAREST = datetime(2013, 4, 11, 6, 4)
OLDER = datetime(2013, 4, 11, 5, 14)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TDGEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(web, "PAUSES", (0, 0, 0))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "cache"


@pytest.fixture
def server(tmp_path):
    with serve(tmp_path / "archive") as server:
        yield server


@pytest.fixture
def mirror(tmp_path):
    with serve(tmp_path / "mirror") as server:
        yield server


@pytest.fixture
def default_hosts(monkeypatch):
    """Return a function that puts loopback addresses in the default hosts' place."""

    def use(*addresses):
        monkeypatch.setattr(archive, "DEFAULT_HOSTS", addresses)
        monkeypatch.delenv("TDGEN_ARCHIVE")

    return use


def fetched_time(time, address=None):
    return read_magnetogram(fetch_map(time, address)).time


def kinds_of(remarks):
    return [(remark.code, remark.level) for remark in remarks]


def cached_maps(cache):
    return [path.name for pattern in ("mrzqs*", "*.part") for path in cache.rglob(pattern)]


def start_fetch(url):
    program = (
        "import datetime, sys; from tdgen_pipeline._maps.archive import fetch_map; "
        f"print(fetch_map({EVENT!r}, sys.argv[1]))"
    )
    return subprocess.Popen([sys.executable, "-c", program, url], stdout=subprocess.PIPE, text=True)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_map_nearest_before_the_event_is_taken_from_a_server_or_a_folder(server, layout):
    _, nearest, _ = (
        put_map(server.folder, time, layout) for time in (OLDER, NEAREST, EVENT.replace(minute=56))
    )
    assert fetch_map(EVENT, server.url.rstrip("/")).read_bytes() == nearest.read_bytes()
    assert server.downloads == [nearest.name]
    assert fetch_map(EVENT, str(server.folder)) == nearest
    assert fetch_map(EVENT, server.folder.as_uri()) == nearest


@pytest.mark.parametrize("layout", ["nso", "ccmc"])
@pytest.mark.parametrize(
    ("event", "before"),
    [
        ("2013-04-11 06:04", "2013-04-11 06:04"),
        ("2013-04-11 00:00", "2013-04-10 23:44"),
        ("2013-04-11 06:55", "2013-04-09 23:14"),
        ("2012-03-01 00:02", "2012-02-29 23:54"),
        ("2014-01-01 00:02", "2013-12-31 23:04"),
    ],
    ids=["the same minute", "midnight", "a missing day", "a month's end", "a year's end"],
)
def test_the_search_goes_back_through_the_calendar(server, layout, event, before):
    event, before = map(datetime.fromisoformat, (event, before))
    for time in (before - timedelta(hours=1), before, event + timedelta(minutes=2)):
        put_map(server.folder, time, layout)
    assert fetched_time(event, server.url) == before


def test_a_time_with_a_zone_is_taken_to_utc(server):
    for time in (NEAREST, NEAREST + timedelta(hours=2)):
        put_map(server.folder, time)
    local = EVENT.replace(hour=8, tzinfo=timezone(timedelta(hours=2)))
    assert fetched_time(local, server.url) == NEAREST


def test_a_name_with_one_more_group_is_a_map_and_other_files_are_not(server):
    path = put_map(server.folder, NEAREST)
    path = path.rename(path.with_name(path.name.replace(".fits", "_01.fits")))
    for other in ("t0644c2135_026.fits.gz.md5", "t0644c2135_026.jpg", "t0699c2135_026.fits.gz"):
        path.with_name("mrzqs130411" + other).write_text("not a map")
    assert fetch_map(EVENT, server.url).name == path.name
    assert server.downloads == [path.name]


def test_a_map_many_hours_old_gets_a_warning_and_one_days_old_is_refused(server):
    put_map(server.folder, NEAREST)
    later = NEAREST + timedelta(hours=14)
    (warning,) = read_magnetogram(fetch_map(later, server.url)).concerns(later, 180)
    assert "14.0 hours before" in warning
    with pytest.raises(MagnetogramError, match=r"2 days before .* too old.*--magnetogram FILE"):
        fetch_map(NEAREST + timedelta(hours=49), server.url)


def test_a_time_before_gong_and_an_archive_that_is_none_are_refused(server, tmp_path):
    with pytest.raises(MagnetogramError, match="no maps from before"):
        fetch_map(datetime.min, server.url)
    with pytest.raises(MagnetogramError, match="neither a folder nor"):
        fetch_map(EVENT, str(tmp_path / "absent"))


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        ("2003-10-28 09:51", "September 2006.*MDI"),
        ("1989-03-10", "September 2006.*Kitt Peak"),
        ("2113-04-11", "in the future"),
        ("next week", "not a date"),
        (None, "not a date"),
    ],
)
def test_a_time_outside_the_series_is_refused_without_a_search(server, time, cause):
    with pytest.raises(TdgenError, match=cause):
        fetch_map(time, server.url)
    assert not server.requests


def test_a_time_may_be_text_a_date_or_an_astropy_time(tmp_path):
    from astropy.time import Time

    nearest, noon = put_map(tmp_path, NEAREST), put_map(tmp_path, NEAREST.replace(hour=11))
    assert fetch_map("11-Apr-2013 06:55", tmp_path) == fetch_map(Time(EVENT), tmp_path) == nearest
    assert fetch_map("2013-04-11", tmp_path) == fetch_map(EVENT.date(), tmp_path) == noon


@pytest.mark.parametrize("fault", [403, "html"])
@pytest.mark.parametrize("folder", ["/", "mrzqs130411/"], ids=["all folders", "the nearest day"])
def test_a_refused_listing_is_not_taken_for_an_empty_one(server, folder, fault):
    for time in (NEAREST, NEAREST - timedelta(days=1)):
        put_map(server.folder, time)
    server.fail(folder, *[fault] * 20)
    with pytest.raises(MagnetogramError, match=r"refused.*--magnetogram FILE"):
        fetch_map(EVENT, server.url)


@pytest.mark.parametrize("status", [403, 500])
def test_a_server_may_refuse_the_folders_of_other_layouts(server, status):
    put_map(server.folder, NEAREST, "ccmc")
    server.fail("mrzqs130411/", *[status] * 3)
    path, remarks = find_map(EVENT, server.url)
    assert (read_magnetogram(path).time, remarks) == (NEAREST, [])


@pytest.mark.parametrize("time", [NEAREST, OLDER])
@pytest.mark.parametrize("fault", [500, 403, 202, "html", (429, "3600")])
def test_a_failure_to_list_older_days_loses_no_map(server, fault, time):
    path = put_map(server.folder, time)
    server.fail("mrzqs130410/", *[fault] * 3)
    found, remarks = find_map(EVENT, server.url)
    assert (found.name, kinds_of(remarks)) == (path.name, [("archive_failed", "note")])
    assert f"{server.url}201304/mrzqs130410/" in remarks[0].text


def test_a_failing_root_loses_no_map(server):
    path = put_map(server.folder, NEAREST)
    server.fail("/", None, 404, 404, 503, 503, 503)
    assert fetch_map(EVENT, server.url).name == path.name
    assert server.requests.count("/") == 3


def test_a_map_of_the_last_hour_serves_though_the_events_own_day_fails(server):
    path = put_map(server.folder, datetime(2013, 4, 10, 23, 44))
    server.fail("mrzqs130411/", *[500] * 3)
    assert fetch_map("2013-04-11 00:02", server.url).name == path.name


@pytest.mark.parametrize(("hours", "level"), [(42, "warning"), (0.5, "note")])
def test_hosts_that_fail_are_named(server, mirror, default_hosts, caplog, hours, level):
    path = put_map(mirror.folder, EVENT - timedelta(hours=hours))
    server.fail("/", *[403] * 20)
    with dead_address() as dead:
        default_hosts(dead, server.url.replace("//", "//name:word@"), mirror.url)
        found, (remark,) = find_map(EVENT)
        assert fetch_map(EVENT) == found
    assert (found.name, remark.code, remark.level) == (path.name, "archive_failed", level)
    assert dead in remark.text
    assert server.url in remark.text
    assert ("2 of the hosts could not be asked" in caplog.text) == (level == "warning")


def test_a_failing_host_is_named_in_the_runs_record(server, default_hosts):
    put_map(server.folder, OLDER)
    with dead_address() as dead:
        default_hosts(dead, server.url)
        run = set_up(Event(time=EVENT, order=30, source="76,14", catalogue=False, lookup="off"))
    assert any(dead in text for text in run.record.warnings)


@pytest.mark.parametrize("status", [201, 202, 205, 206, 300, 304])
def test_only_200_and_204_are_answers(server, status):
    server.fail("/", (204, "0"), *[(status, "0")] * 3)
    assert web.download(server.url, "Reading") == b""
    with pytest.raises(web.UnreachableError, match=f"HTTP {status}"):
        web.download(server.url, "Reading")


@pytest.mark.parametrize("as_date", [False, True])
def test_the_pause_that_a_server_asks_for_is_kept(server, monkeypatch, as_date):
    put_map(server.folder, NEAREST)
    until = format_datetime(datetime.now(UTC) + timedelta(seconds=25), usegmt=True)
    server.fail(".gz", (429, until if as_date else "25"))
    monkeypatch.setattr(web.time, "sleep", (pauses := []).append)
    assert fetched_time(EVENT, server.url) == NEAREST
    assert 5 < max(pauses) <= 25


def test_a_server_that_asks_for_a_long_pause_is_not_asked_again(server):
    put_map(server.folder, NEAREST)
    server.fail(".gz", (429, "3600"))
    with pytest.raises(MagnetogramError, match="too many requests; try again in 3600 s"):
        fetch_map(EVENT, server.url)
    assert len(server.downloads) == 1


@pytest.mark.parametrize(("ending", "fault"), [("/", 503), (".gz", 503), (".gz", "cut")])
def test_a_passing_fault_is_retried(server, ending, fault):
    path = put_map(server.folder, NEAREST)
    server.fail(ending, fault, fault)
    assert fetch_map(EVENT, server.url).read_bytes() == path.read_bytes()
    assert not server.faults[ending]


@pytest.mark.parametrize(
    ("fault", "cause", "tries"),
    [
        (404, "not found", 1),
        (401, "HTTP 401", 1),
        (403, "refused access, HTTP 403", 1),
        (503, "HTTP 503", 3),
        ("cut", "connection was cut", 3),
        ("short", "truncated", 1),
        ("html", "HTML page", 1),
    ],
)
def test_a_failed_download_is_explained_and_stays_out_of_the_cache(
    server, cache, fault, cause, tries
):
    path = put_map(server.folder, NEAREST)
    server.fail(".gz", *[fault] * tries)
    with pytest.raises(MagnetogramError, match=f"{path.name}: .*{cause}.*--magnetogram FILE"):
        fetch_map(EVENT, server.url)
    assert len(server.downloads) == tries
    assert not cached_maps(cache)
    assert fetched_time(EVENT, server.url) == NEAREST


def test_a_silent_server_times_out(server, monkeypatch):
    put_map(server.folder, NEAREST)
    monkeypatch.setattr(web, "TIMEOUTS", (5, 0.3))
    server.fail(".gz", *["stall"] * 3)
    with pytest.raises(MagnetogramError, match="timed out"):
        fetch_map(EVENT, server.url)


def test_a_download_past_the_limit_is_given_up(server, cache, monkeypatch):
    put_map(server.folder, NEAREST).write_bytes(bytes(2**21))
    monkeypatch.setattr(web, "MAX_BYTES", 2**20)
    with pytest.raises(MagnetogramError, match="more than 1 MiB"):
        fetch_map(EVENT, server.url)
    assert not cached_maps(cache)


@pytest.mark.parametrize("fault", [404, "html"])
def test_a_broken_map_gives_way_aloud_and_only_until_it_is_mended(server, caplog, fault):
    older = put_map(server.folder, NEAREST - timedelta(minutes=5))
    server.fail(put_map(server.folder, NEAREST).name, fault)
    assert fetch_map(EVENT, server.url).name == older.name
    assert "a nearer map failed" in caplog.text
    assert fetched_time(EVENT, server.url) == NEAREST


def test_a_broken_map_in_a_folder_gives_way_too(tmp_path, caplog):
    older = put_map(tmp_path, OLDER)
    put_map(tmp_path, NEAREST).write_bytes(ERROR_PAGE)
    assert fetch_map(EVENT, str(tmp_path)) == older
    assert "HTML page" in caplog.text


def test_only_a_few_broken_maps_are_tried(server):
    for hour in range(7):
        put_map(server.folder, NEAREST.replace(hour=hour)).write_bytes(ERROR_PAGE)
    with pytest.raises(MagnetogramError, match="HTML page"):
        fetch_map(EVENT, server.url)
    assert len(server.downloads) == 3


def test_a_bad_connection_is_no_reason_to_take_an_older_map(server):
    put_map(server.folder, OLDER)
    server.fail(put_map(server.folder, NEAREST).name, *[503] * 3)
    with pytest.raises(MagnetogramError, match="HTTP 503"):
        fetch_map(EVENT, server.url)


def test_with_no_network_the_error_says_how_to_pass_a_file(default_hosts):
    with dead_address() as first, dead_address() as second:
        default_hosts(first, second)
        with pytest.raises(MagnetogramError, match=f"{first}.*{second}.*--magnetogram FILE"):
            fetch_map(EVENT)


@pytest.mark.parametrize("fault", ["gap", "html", "cut"])
def test_the_mirrors_are_tried_in_turn(server, mirror, default_hosts, fault):
    put_map(server.folder, OLDER)
    path = put_map(mirror.folder, NEAREST, "ccmc")
    if fault != "gap":
        server.fail(put_map(server.folder, NEAREST).name, *[fault] * 3)
    with dead_address() as dead:
        default_hosts(dead, server.url, mirror.url)
        assert fetched_time(EVENT) == NEAREST
    assert mirror.downloads == [path.name]


def test_a_mirror_is_left_alone_when_the_first_host_serves(server, mirror, default_hosts):
    put_map(server.folder, NEAREST)
    default_hosts(server.url, mirror.url)
    assert fetched_time(EVENT) == NEAREST
    assert not mirror.requests


def test_a_named_archive_replaces_all_others(server, mirror, default_hosts, monkeypatch, tmp_path):
    put_map(mirror.folder, NEAREST)
    put_map(server.folder, OLDER)
    default_hosts(mirror.url)
    monkeypatch.setenv("TDGEN_ARCHIVE", server.url)
    assert fetched_time(EVENT) == OLDER
    with pytest.raises(MagnetogramError, match="no GONG map"):
        fetch_map(EVENT, str(tmp_path))
    assert not mirror.requests


def test_a_second_run_asks_the_archive_nothing(server, cache):
    put_map(server.folder, NEAREST)
    first = fetch_map(EVENT, server.url)
    server.requests.clear()
    assert fetch_map(EVENT, server.url) == first
    assert first.is_relative_to(cache)
    assert not server.requests


def test_a_second_run_after_a_gap_needs_no_network_and_says_so(server, caplog):
    put_map(server.folder, OLDER)
    first = fetch_map(EVENT, server.url)
    server.stop()
    assert fetch_map(EVENT, server.url) == first
    assert "cannot be reached" in caplog.text


def test_a_cached_map_does_not_stand_in_for_another_time(server):
    for time in (OLDER, NEAREST):
        put_map(server.folder, time)
    assert fetched_time(NEAREST - timedelta(minutes=1), server.url) == OLDER
    assert fetched_time(NEAREST, server.url) == NEAREST
    server.stop()
    with pytest.raises(MagnetogramError, match="no connection"):
        fetch_map(EVENT, server.url)


@pytest.mark.parametrize("recent", [False, True], ids=["in a gap", "in the last hour"])
def test_a_map_that_arrives_later_replaces_the_cached_one(server, recent):
    event = datetime.now(UTC).replace(second=0, microsecond=0, tzinfo=None) if recent else EVENT
    for minutes in (50 if recent else 180, 5):
        put_map(server.folder, time := event - timedelta(minutes=minutes))
        assert fetched_time(event, server.url) == time


def test_one_archives_map_does_not_stand_in_for_anothers(server, mirror):
    paths = put_map(server.folder, NEAREST), put_map(mirror.folder, NEAREST, center=(90, -20))
    for source, path in zip((server, mirror), paths, strict=True):
        assert fetch_map(EVENT, source.url).read_bytes() == path.read_bytes()


def test_a_cached_map_is_downloaded_once_and_again_if_it_is_damaged(server):
    path = put_map(server.folder, NEAREST)
    cached = fetch_map(EVENT, server.url)
    assert fetch_map(NEAREST, server.url) == cached
    assert len(server.downloads) == 1
    cached.write_bytes(path.read_bytes()[:1000])
    assert fetch_map(EVENT, server.url).read_bytes() == path.read_bytes()


def test_a_cache_that_cannot_be_made_gives_way_to_another_folder(server, cache, tmp_path):
    path = put_map(server.folder, NEAREST)
    cache.write_text("a file in the folder's place")
    for spare in (None, tmp_path / "spare"):
        found, remarks = find_map(EVENT, server.url, spare)
        assert found.read_bytes() == path.read_bytes()
        assert found.is_relative_to(spare or tmp_path)
        assert kinds_of(remarks) == [("cache_unwritable", "note")]


def test_a_full_cache_stops_no_run_unless_every_folder_is_full(server, cache, monkeypatch):
    path, write, full = put_map(server.folder, NEAREST), Path.write_bytes, [cache]

    def write_unless_full(target, content):
        if target.is_relative_to(full[-1]):
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(target, content)

    monkeypatch.setattr(Path, "write_bytes", write_unless_full)
    assert fetch_map(EVENT, server.url).read_bytes() == path.read_bytes()
    assert not cached_maps(cache)
    full.append(cache.parent)
    with pytest.raises(TdgenError, match=r"No space left.*Set TDGEN_CACHE"):
        fetch_map(EVENT, server.url)


def test_a_read_only_cache_serves_what_it_has_and_stops_no_run(server, cache, monkeypatch):
    older, _ = put_map(server.folder, OLDER), put_map(server.folder, NEAREST)
    cached, make = fetch_map(EVENT, server.url), Path.mkdir

    # Permissions would not hold back a test that runs as root.
    def make_unless_read_only(folder, *more, **named):
        if folder.is_relative_to(cache):
            raise OSError(errno.EROFS, "Read-only file system")
        make(folder, *more, **named)

    monkeypatch.setattr(Path, "mkdir", make_unless_read_only)
    assert fetch_map(NEAREST, server.url) == cached
    assert fetch_map(OLDER, server.url).read_bytes() == older.read_bytes()
    assert cached_maps(cache) == [cached.name]
    assert len(server.downloads) == 2


@pytest.mark.parametrize("damage", ["empty", "noise", "folders", "another map"])
def test_a_damaged_cache_stops_no_run_and_gives_no_wrong_map(server, damage):
    put_map(server.folder, OLDER)
    path = put_map(server.folder, NEAREST)
    older = fetch_map(OLDER, server.url)
    for entry in set(fetch_map(EVENT, server.url).parent.iterdir()) - {older}:
        entry.unlink()
        if damage == "folders":
            entry.mkdir()
        else:
            entry.write_bytes({"empty": b"", "noise": b"\0\xff"}.get(damage, older.name.encode()))
    assert fetch_map(EVENT, server.url).read_bytes() == path.read_bytes()


def test_two_processes_share_the_cache_and_download_once(server, cache):
    path = put_map(server.folder, NEAREST)
    put_map(server.folder, OLDER)
    server.fail(".gz", "stall")
    with start_fetch(server.url) as first, start_fetch(server.url) as second:
        # One is half way through the map when the other has read the listing and wants it too.
        assert server.stalled.wait(60)
        while len(server.requests) < 3 and first.poll() is None and second.poll() is None:
            server.released.wait(0.02)
        server.resume()
        (answer,) = {process.communicate(timeout=60)[0].strip() for process in (first, second)}
    assert (cache / answer).read_bytes() == path.read_bytes()
    assert server.downloads == cached_maps(cache) == [path.name]


def test_a_killed_download_leaves_no_map_and_no_lock(server, cache):
    put_map(server.folder, NEAREST)
    server.fail(".gz", "stall")
    with start_fetch(server.url) as process:
        assert server.stalled.wait(60)
        process.kill()
    assert not cached_maps(cache)
    assert fetched_time(EVENT, server.url) == NEAREST
