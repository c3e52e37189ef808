"""Fetching AIA's frames, from a folder and from a server on loopback."""

from datetime import date, datetime, timedelta, timezone

import numpy as np
import pytest
from astropy.io import fits

from archive_server import dead_address, serve
from tdgen import TdgenError
from tdgen_pipeline._images import archive
from tdgen_pipeline._images.archive import fetch_frames
from tdgen_pipeline._support import web

START = datetime(2013, 12, 31, 23, 55)
WANTED = ["2344", "2348", "2358", "0002", "0006", "0010", "0014"]


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve a frame for every second minute from 23:40 to 00:20, over the turn of a year."""
    monkeypatch.setenv("TDGEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(web, "PAUSES", (0, 0, 0))
    with serve(tmp_path / "archive") as server:
        for minutes in range(-15, 27, 2):
            time = START + timedelta(minutes=minutes)
            path = server.folder / f"{time:%Y/%m/%d/H%H00/AIA%Y%m%d_%H%M}_1600.fits"
            path.parent.mkdir(parents=True, exist_ok=True)
            fits.CompImageHDU(np.full((8, 8), minutes, np.int16)).writeto(path)
        yield server


def fetched(*arguments):
    paths, remarks = fetch_frames(*arguments)
    return [path.name.split("_")[1] for path in paths], [(r.code, r.level) for r in remarks]


def remove(server, *patterns):
    for pattern in patterns:
        for path in list(server.folder.rglob(f"*_{pattern}_1600.fits")):
            path.unlink()


def test_frames_of_before_and_of_the_rise_come_from_a_server_or_a_folder(server, tmp_path):
    local = (START + timedelta(hours=1)).replace(tzinfo=timezone(timedelta(hours=1)))
    assert fetched(local, server.url) == fetched(START, server.folder) == (WANTED, [])
    assert "/2014/01/01/H0000/AIA20140101_0002_1600.fits" in server.requests
    paths, _ = fetch_frames(START, server.url)
    assert [fits.getdata(path)[0, 0] for path in paths] == [-11, -7, 3, 7, 11, 15, 19]
    assert len(server.requests) == len(WANTED)
    assert fetched(START, paths[0].parent) == (WANTED, [])


def test_the_argument_replaces_the_variable_which_replaces_the_host(server, monkeypatch, tmp_path):
    with dead_address() as dead:
        monkeypatch.setattr(archive, "DEFAULT_HOST", dead)
        monkeypatch.setenv("TDGEN_IMAGE_ARCHIVE", server.url)
        assert fetched(START) == (WANTED, [])
        with pytest.raises(TdgenError, match=r"no AIA 1600 Å frame .* is in .*--image FILE"):
            fetch_frames(START, tmp_path)
        monkeypatch.delenv("TDGEN_IMAGE_ARCHIVE")
        with pytest.raises(TdgenError, match=rf"cannot fetch .*{dead}.*no connection"):
            fetch_frames(START)


@pytest.mark.parametrize(
    ("absent", "times", "level"),
    [
        (["0002"], [*WANTED[:3], "0004", *WANTED[4:]], None),
        (["000[24]"], WANTED[:3] + WANTED[4:], "note"),
        (["234?", "2350"], WANTED[2:], "warning"),
        (["00??"], WANTED[:3], "warning"),
    ],
)
def test_missing_frames_give_way_to_the_next_or_get_a_remark(server, absent, times, level):
    remove(server, *absent)
    assert fetched(START, server.url) == (times, [("image_frames_missing", level)] * bool(level))


def test_earlier_frames_alone_are_no_flare(server):
    remove(server, "2358", "00??")
    with pytest.raises(TdgenError, match="20 minutes after 2013-12-31 23:55"):
        fetch_frames(START, server.url)


@pytest.mark.parametrize("fault", [500, 202, "html", "short", "cut"])
def test_a_frame_that_fails_is_named_and_costs_no_other(server, fault):
    server.fail("0002_1600.fits", *[fault] * 3)
    paths, (remark,) = fetch_frames(START, server.url)
    assert (len(paths), remark.code) == (len(WANTED), "image_archive_failed")
    assert f"{server.url}2014/01/01/H0000/AIA20140101_0002_1600.fits" in remark.text


def test_a_host_that_refuses_is_asked_once(server):
    server.fail(".fits", *[403] * 20)
    with pytest.raises(TdgenError, match=r"refused access, HTTP 403.*--image-archive"):
        fetch_frames(START, server.url)
    assert len(server.requests) == 1


def test_a_damaged_frame_is_fetched_again_and_the_cache_serves_when_the_host_is_down(server):
    paths, _ = fetch_frames(START, server.url)
    paths[2].write_bytes(paths[2].read_bytes()[:3000])
    assert fetched(START, server.url) == (WANTED, [])
    paths[2].unlink()
    server.stop()
    assert fetched(START, server.url) == (
        WANTED[:2] + WANTED[3:],
        [("image_archive_failed", "note")],
    )


def test_a_cache_that_cannot_be_written_stops_no_run(server, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert fetched(START, server.url, tmp_path) == (WANTED, [("cache_unwritable", "note")])


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        (datetime(2003, 10, 28, 9, 51), "starts in May 2010.*--image FILE"),
        (datetime(2113, 4, 11), "in the future"),
        (date(2013, 4, 11), "time of day"),
    ],
)
def test_a_time_that_has_no_frames_is_refused_without_a_request(server, time, cause):
    with pytest.raises(TdgenError, match=cause):
        fetch_frames(time, server.url)
    assert not server.requests
