"""Look-ups, against servers on loopback and saved replies. The public services are never asked."""

import json
import os
import re
from datetime import UTC, datetime, timedelta
from itertools import product

import pytest

from archive_server import ERROR_PAGE, dead_address
from lookup_server import cme, flare, keywords, serve_lookups
from tdgen import TdgenError
from tdgen_pipeline import Event
from tdgen_pipeline._events.completion import complete
from tdgen_pipeline._events.lookups import Lookup, look_up, services, wants_lookup
from tdgen_pipeline._events.lookups.donki import read_eruptions
from tdgen_pipeline._stages.record import lookup_record
from tdgen_pipeline._support import web
from tdgen_pipeline._support.remarks import texts_of

DAY = "2023-02-17"
FLARES = [
    flare(f"{DAY}T02:00", "X5.0", "S10W20", 13220),
    flare(f"{DAY}T09:00", "M1.0", "S25E30", 13226, cme=f"{DAY}T09:36"),
    flare(f"{DAY}T19:20", "M3.5", "N24E11", 13229, cme=f"{DAY}T20:12"),
    flare(f"{DAY}T19:38", "X2.2", "N25E10", 13229, cme=f"{DAY}T20:12"),
    flare("2023-02-18T23:50", "C9.0", "N10W75", 13217, cme="2023-02-19T00:24"),
]
CMES = [
    cme(f"{DAY}T05:00", "", (2500, "LE", True)),
    cme(f"{DAY}T09:36", "S25E30", (600, None, True), region=13226, flares=[f"{DAY}T09:00"]),
    cme(f"{DAY}T14:00", "N15W120", (2000, "LE", True)),
    cme(f"{DAY}T16:00", "S40W10"),
    cme(
        *(f"{DAY}T20:12", "N25E10", (1900, "SH", True), (1700, "LE", False), (1300, "LE", True)),
        flares=[f"{DAY}T19:20", f"{DAY}T19:38"],
    ),
    cme("2023-02-19T00:24", "N10W75", (700, "LE", True), flares=["2023-02-18T23:50"]),
]
SHARP = "hmi.sharp_cea_720s"
# Right-handed in the north, against the hemispheric rule.
ALPHAS = [0.02, "MISSING", 0.03, "nan", 0.04]
SHARPS = {(SHARP, "13229"): keywords(ALPHAS, "13229,13230", f"{DAY}T19:12")}
CHOSEN = {"time": f"{DAY} 19:38", "source": "N25E10", "cme_speed": 1300}


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """A server that also stands in for the public services, as for a user with no settings."""
    with serve_lookups(FLARES, CMES, SHARPS) as server:
        monkeypatch.setattr(services, "DONKI", server.url)
        monkeypatch.setattr(services, "JSOC", server.url)
        monkeypatch.setattr(web, "PAUSES", (0, 0, 0))
        monkeypatch.setenv("TDGEN_CACHE", str(tmp_path / "cache"))
        for name in ("TDGEN_ARCHIVE", "TDGEN_LOOKUP"):
            monkeypatch.delenv(name, raising=False)
        yield server


def completed(time=DAY, **options):
    event = Event(time=time, **options)
    return complete(event, look_up(event))


def test_a_date_takes_the_fastest_cme_on_the_disk_and_lists_the_others():
    done = completed()
    assert (done.event, texts_of(done.remarks, "warning")) == (Event(**CHOSEN), [])
    said = " ".join(texts_of(done.remarks, "note"))
    assert all(fact in said for fact in ("X2.2", "1300", f"{DAY}T09:00", "N15W120", "another"))
    assert (done.helicity.sign, done.helicity.source) == (1, "sharp")
    assert re.search(r"NOAA 13229.*\+0.03 per Mm.*13230", done.helicity.evidence)


def test_the_record_keeps_the_services_identifiers(server):
    record = lookup_record(completed().lookup)
    assert record.taken.flare_ids == [f"{DAY}T19:38:00-FLR-001", f"{DAY}T19:20:00-FLR-001"]
    assert record.taken.cme_id == f"{DAY}T20:12:00-CME-001"
    assert (record.twist.series, record.twist.harp, record.twist.records) == (SHARP, 9099, 3)
    assert record.services == [server.url + name for name in ("FLR", "CME", "jsoc_info")]
    assert len(record.eruptions) == 7


def test_the_requests_are_in_the_services_own_terms(server):
    completed()
    dates = {"startDate": "2023-02-16", "endDate": "2023-02-18"}
    assert server.requests[:2] == [("FLR", dates), ("CME", dates)]
    span = "2023.02.17_13:38:00_TAI-2023.02.17_19:38:00_TAI"
    assert server.requests[2][1]["ds"] == f'{SHARP}[][{span}][? NOAA_ARS ~ "13229" ?]'


@pytest.mark.parametrize(
    ("time", "source", "speed"),
    [
        (f"{DAY} 09:00", "S25E30", 600),
        (f"{DAY} 07:00", "S25E30", 600),
        (f"{DAY} 19:20", "N24E11", 1300),
        (f"{DAY} 20:12", "N25E10", 1300),
        (f"{DAY} 16:00", "S40W10", None),
        ("2023-02-19 00:24", "N10W75", 700),
    ],
)
def test_a_time_takes_its_own_eruption_and_stays_the_time(time, source, speed):
    assert completed(time).event == Event(time=time, source=source, cme_speed=speed)


def test_a_linked_flare_in_another_region_keeps_its_own_place(server):
    server.flares.append(flare(f"{DAY}T19:00", "X9.0", "S10W20", 13220, cme=f"{DAY}T20:12"))
    assert completed().event == Event(**CHOSEN)
    assert completed(f"{DAY} 19:00").event == Event(time=f"{DAY} 19:00", source="S10W20")


def test_a_flare_with_two_cmes_takes_the_faster(server):
    server.cmes.append(cme(f"{DAY}T10:00", "S25E30", (900, "LE", True), flares=[f"{DAY}T09:00"]))
    assert completed(f"{DAY} 09:00").event.cme_speed == 900


def linked(entry, *others):
    """Return an entry that DONKI links to some others."""
    names = [other.get("flrID") or other["activityID"] for other in others]
    return entry | {"linkedEvents": [{"activityID": name} for name in names]}


@pytest.mark.parametrize("speeds", [(2200, 1800), (1800, 2200)])
def test_of_two_flares_linked_to_two_cmes_each_takes_the_one_that_followed_it(server, speeds):
    starts = [f"{DAY}T00:02", f"{DAY}T01:05"]
    server.cmes = [
        cme(f"{DAY}T{clock}", "N17E28", (speed, "LE", True))
        for clock, speed in zip(("00:36", "01:25"), speeds, strict=True)
    ]
    flares = flare(starts[0], "X5.4", "N18E31"), flare(starts[1], "X1.3", "N17E27")
    server.flares = [linked(each, *server.cmes) for each in flares]
    events = [completed(start).event for start in starts]
    assert [str(event.source) for event in events] == ["N18E31", "N17E27"]
    assert tuple(event.cme_speed for event in events) == speeds
    assert completed().event == events[speeds.index(2200)]


def test_each_listed_eruption_is_selected_by_the_time_that_it_is_listed_under(server):
    server.cmes.append(cme(f"{DAY}T10:00", "", (900, "LE", True), flares=[f"{DAY}T09:00"]))
    server.flares[0] = server.flares[0] | {"peakTime": f"{DAY}T02:10Z"}
    server.flares.append(flare(f"{DAY}T02:10", "C1.0", "N05W05"))
    visible = [eruption for eruption in completed().lookup.eruptions if eruption.on_disk]
    assert len(visible) == 7
    assert [completed(eruption.start).lookup.taken for eruption in visible] == visible


@pytest.mark.parametrize("seen", [f"{DAY}T08:24", "2022-02-17T11:00", "2024-02-17T11:00"])
def test_a_flare_lends_nothing_to_a_cme_that_did_not_follow_it(seen):
    late = flare(f"{DAY}T10:35", "M5.0", "N09W26", cme=seen)
    for entries in ([late], [late, cme(seen, "", (500, "LE", True))]):
        found = {e.start.isoformat()[:16]: (e.source, e.cme_id) for e in read_eruptions(entries)}
        assert (found[seen][0], found[f"{DAY}T10:35"][1]) == (None, None)


@pytest.mark.parametrize("peak", ["2022-02-17T02:10Z", "2024-02-17T02:10Z", f"{DAY}T01:59Z"])
def test_an_impossible_peak_counts_as_missing(peak):
    (eruption,) = read_eruptions([FLARES[0] | {"peakTime": peak}])
    assert eruption.moments == (datetime(2023, 2, 17, 2),)


def saved(folder, **replies):
    for name, reply in replies.items():
        (folder / f"{name}.json").write_text(json.dumps(reply))
    return folder


@pytest.mark.parametrize(("key", "kind"), [("gstID", "GST"), ("activityID", "IPS")])
def test_other_kinds_of_entry_are_left_out_and_are_no_reply_by_themselves(tmp_path, key, kind):
    other = {key: f"{DAY}T22:00:00-{kind}-001", "startTime": f"{DAY}T22:00Z"}
    saved(tmp_path, mixed=[*FLARES, *CMES, other], other=[other])
    for lookup in (tmp_path / "mixed.json", tmp_path):
        assert completed(f"{DAY} 22:00", lookup=lookup).event.cme_speed == 1300
    with pytest.raises(TdgenError, match="not a JSON reply of DONKI's FLR or CME"):
        completed(lookup=tmp_path / "other.json")


def test_a_flare_without_a_cme_is_taken_with_a_warning():
    done = completed(f"{DAY} 02:00")
    assert (str(done.event.source), done.event.cme_speed) == ("S10W20", None)
    assert "no CME" in texts_of(done.remarks, "warning")[0]


@pytest.mark.parametrize(
    ("time", "cause"),
    [(f"{DAY} 14:00", "on the disk.*N15W120"), ("2023-03-01 12:00", "no flare or CME")],
)
def test_no_other_eruption_stands_in_for_one_that_is_hidden_or_missing(time, cause):
    done = completed(time)
    assert done.event == Event(time=time)
    (warning,) = texts_of(done.remarks, "warning")
    assert re.search(f"{cause}.*--source", warning)


def test_with_an_image_no_region_is_said_to_stand_in_for_the_source():
    (remark,) = completed("2023-03-01 12:00", image="aia.fits").remarks
    assert (remark.code, remark.level) == ("no_eruption_listed", "note")
    assert "strongest region" not in remark.text


def test_a_given_source_takes_the_cme_of_its_own_region_alone():
    event = completed(source="S24E28", lookup="online").event
    assert (event.time.hour, str(event.source), event.cme_speed) == (9, "S24E28", 600)
    done = completed(f"{DAY} 19:38", source="S24E28", lookup="online")
    assert (done.event.cme_speed, done.helicity) == (None, None)
    assert not texts_of(done.remarks, "warning")


@pytest.mark.parametrize(
    "options",
    [
        *({"magnetogram": "a.fits"}, {"archive": "maps"}, {"source": "N25E10"}, {"center": "1,2"}),
        *({"lookup": "off"}, {"lookup": "none"}, {"catalogue": False}, {"time": None}),
        *({"time": "2013-04-11"}, {"time": "2013-04-11", "lookup": "online"}),
    ],
)
def test_nothing_is_contacted_unless_it_is_needed_and_the_map_is_downloaded(server, options):
    assert look_up(Event(**{"time": DAY} | options)) is None
    assert not server.requests


def test_a_map_or_archive_from_elsewhere_keeps_a_run_offline_unless_it_asks(monkeypatch):
    assert not wants_lookup(Event(time=DAY), map_given=True)
    monkeypatch.setenv("TDGEN_ARCHIVE", "maps")
    assert not wants_lookup(Event(time=DAY))
    assert completed(magnetogram="a.fits", lookup="online").event.cme_speed == 1300


@pytest.mark.parametrize(
    ("typed", "donki", "jsoc"),
    [
        ("", "/", "/"),
        ("", "/DONKI-API/get/", "/cgi-bin/ajax/"),
        ("DONKI/WS/get", "/DONKI/WS/get/", "/cgi-bin/ajax/"),
        ("api/FLR?startDate=2001-01-01&api_key=SECRET", "/api/", "/api/"),
    ],
)
def test_a_url_replaces_all_the_public_services(server, typed, donki, jsoc):
    with serve_lookups(FLARES, CMES, SHARPS) as mirror:
        mirror.folders = {"FLR": donki, "CME": donki, "jsoc_info": jsoc}
        done = completed(lookup=mirror.url + typed)
    assert (done.event.cme_speed, done.helicity.sign, server.requests) == (1300, 1, [])
    assert ("api_key" in mirror.requests[0][1]) == ("api_key" in typed)
    assert "SECRET" not in done.lookup.model_dump_json()


def test_the_environment_replaces_the_public_services_too(server, monkeypatch, tmp_path):
    monkeypatch.setenv("TDGEN_LOOKUP", str(tmp_path))
    assert "no flare or CME" in texts_of(completed(lookup="online").remarks, "warning")[0]
    assert not server.requests


@pytest.mark.parametrize(
    ("entries", "time", "speed"),
    [(FLARES + CMES, "19:38", 1300), (FLARES, "19:38", None), (CMES, "19:20", 1300)],
)
def test_a_saved_reply_of_either_kind_is_read_offline(server, tmp_path, entries, time, speed):
    (path := tmp_path / "reply.json").write_text(json.dumps(entries), "utf-16")
    done = completed(lookup=path)
    assert done.event == Event(time=f"{DAY} {time}", source="N25E10", cme_speed=speed, lookup=path)
    assert not server.requests


def test_all_of_a_folders_replies_are_read_and_only_the_right_records_count(tmp_path):
    wrong = [-0.05] * 9
    saved(tmp_path, FLR=FLARES, CME=CMES, a=keywords(wrong, "13220", f"{DAY}T19:00", harp=1))
    saved(tmp_path, b=keywords(wrong, last=f"{DAY}T13:36"), c=keywords(wrong, last=f"{DAY}T21:24"))
    done = completed(lookup=tmp_path)
    assert (done.helicity, done.remarks[-1].code) == (None, "no_sharp_twist")
    done = completed(lookup=saved(tmp_path, d=SHARPS[SHARP, "13229"], e=SHARPS[SHARP, "13229"]))
    assert (done.helicity.sign, done.lookup.twist.records, texts_of(done.remarks, "warning")) == (
        1,
        3,
        [],
    )


def test_saved_records_that_state_no_time_are_taken_with_a_warning(tmp_path):
    done = completed(lookup=saved(tmp_path, FLR=FLARES, CME=CMES, sharp=keywords(ALPHAS)))
    assert (done.helicity.sign, done.remarks[-1].code) == (1, "sharp_twist_unchecked")


@pytest.mark.parametrize(
    ("alpha", "centers", "expected"),
    [
        (0.01, (None, None), (1, 5)),
        (-0.01, (None, None), "patches of NOAA 13229 disagree, as HARP 1 has +0.02 and HARP 2"),
        (-0.01, ((5, 20), (-11, 24)), (2, 3)),
        (-0.01, ((-11, 24), (5, 20)), (1, 5)),
        (-0.01, ((-14, 25), (-5, 25)), "disagree"),
        (0.01, ((40, -20), (50, -20)), "from the source N25E10"),
    ],
)
def test_the_patches_of_one_region_are_kept_apart(tmp_path, alpha, centers, expected):
    first = keywords([0.02] * 5, last=f"{DAY}T19:00", harp=1, center=centers[0])
    second = keywords([alpha] * 3, last=f"{DAY}T19:00", harp=2, center=centers[1])
    for ours, theirs in zip(first["keywords"], second["keywords"], strict=True):
        ours["values"] += theirs["values"]
    done = completed(lookup=saved(tmp_path, FLR=FLARES, CME=CMES, sharp=first))
    twist = done.lookup.twist
    if isinstance(expected, str):
        assert twist is None
        assert expected in texts_of(done.remarks, "note")[-1]
    else:
        assert (twist.harp, twist.records) == expected


@pytest.mark.parametrize("content", [None, ERROR_PAGE, b'{"a": 1}', b"[1, 2]"])
def test_a_file_that_is_no_reply_is_refused(tmp_path, content):
    if content:
        (tmp_path / "reply.json").write_bytes(content)
    with pytest.raises(TdgenError, match=r"lookup: .*reply\.json"):
        completed(lookup=tmp_path / "reply.json")


@pytest.mark.parametrize(
    ("fault", "cause", "requests"),
    [
        *[(400, "HTTP 400", 2), (403, "refused", 2), (404, "moved", 2), (503, "HTTP 503", 6)],
        *[(429, "too many requests", 3), ("drip", "timed out", 3)],
        *[(ERROR_PAGE.decode(), "web page", 2), ('[{"id": 1}]', "changed", 2), ("[{", "form", 2)],
    ],
)
def test_a_failing_service_is_explained_and_not_cached(server, monkeypatch, fault, cause, requests):
    server.faults = {"FLR": [fault] * 3, "CME": [fault] * 3}
    with monkeypatch.context() as patch:
        patch.setattr(services, "_SECONDS", 0.3 if fault == "drip" else 20)
        done = completed()
    (warning,) = texts_of(done.remarks, "warning")
    assert re.search(f"flares and CMEs.*{cause}.*--source", warning)
    assert (done.event, len(server.requests)) == (Event(time=f"{DAY} 12:00"), requests)
    server.faults = {}
    assert completed().event == Event(**CHOSEN)


def test_a_passing_fault_is_retried_and_one_kind_of_reply_is_enough(server):
    server.faults = {"CME": [429, 503], "FLR": [400]}
    done = completed()
    assert done.event.cme_speed == 1300
    assert "flares could not be looked up" in texts_of(done.remarks, "warning")[0]


def test_with_no_network_the_run_goes_on():
    with dead_address() as url:
        assert "no connection" in texts_of(completed(lookup=url).remarks, "warning")[0]


def age_the_cache(tmp_path):
    for path in tmp_path.rglob("*.json"):
        os.utime(path, (path.stat().st_mtime - 7200,) * 2)


def test_a_second_look_up_asks_nothing_and_a_damaged_cache_is_renewed(server, tmp_path):
    first = completed()
    age_the_cache(tmp_path)
    assert (completed(), len(server.requests)) == (first, 3)
    for path in tmp_path.rglob("*.json"):
        path.write_text("[{")
    assert (completed(), len(server.requests)) == (first, 6)


def test_a_recent_event_is_asked_again_but_needs_no_network(server, tmp_path):
    start = f"{datetime.now(UTC) - timedelta(days=2):%Y-%m-%dT%H:%M}"
    server.sharps[f"{SHARP}_nrt", "14000"] = keywords([-0.01], "14000")
    for speed, fault in [(500, None), (800, None), (900, 503)]:
        server.cmes = [cme(start, "N10W10", (speed, "LE", True), region=4000)]
        server.faults = {name: [fault] * 3 for name in ("FLR", "CME") if fault}
        done = completed(start)
        assert (done.event.cme_speed, done.helicity.sign) == (min(speed, 800), -1)
        age_the_cache(tmp_path)


@pytest.mark.parametrize(
    ("time", "reply", "cause"),
    [
        (DAY, keywords([0.01, -0.01, 0.02, -0.005]), "not steady"),
        (DAY, keywords([0.0]), "not steady"),
        (DAY, keywords(["MISSING"]), "has none"),
        (DAY, keywords([0.03], "13230"), "has none"),
        (DAY, {"status": 1, "error": "bad query"}, "reported an error"),
        ("2023-02-18", None, "central meridian"),
        (f"{DAY} 16:00", None, "no active region"),
    ],
)
def test_a_twist_that_cannot_be_trusted_is_left_out_with_its_reason(server, time, reply, cause):
    server.sharps[SHARP, "13229"] = reply
    done = completed(time)
    assert (bool(done.event.source), done.helicity, texts_of(done.remarks, "warning")) == (
        True,
        None,
        [],
    )
    assert cause in texts_of(done.remarks, "note")[-1]


def test_an_answer_can_be_saved_and_used_elsewhere():
    event = Event(time=DAY)
    found = look_up(event)
    assert Lookup.model_validate_json(found.model_dump_json()) == found


def test_plain_notes_and_warnings_are_still_taken_and_gain_a_code():
    stored = Lookup.model_validate_json('{"version": 1, "notes": ["a"], "warnings": ["b"]}')
    assert stored == Lookup(notes=["a"], warnings=("b",))
    assert (stored.notes, stored.warnings) == (("a",), ("b",))
    remarks = complete(Event(), stored).remarks
    assert [(each.code, each.level) for each in remarks] == [
        ("lookup", "note"),
        ("lookup", "warning"),
    ]


def test_each_kind_of_remark_has_its_own_code():
    codes = [remark.code for remark in completed().remarks]
    assert codes == ["time_taken", "observations_taken", "several_eruptions"]
    assert "flare_without_cme" in [remark.code for remark in completed(f"{DAY} 02:00").remarks]


def test_no_markup_escape_or_formula_of_a_reply_is_kept(tmp_path):
    hostile = "=cmd|\x1b[31m<script>[red]"
    entries = [
        FLARES[3] | {"flrID": f"a{hostile}", "classType": f"X2{hostile}", "note": hostile},
        CMES[4] | {"activityID": hostile, "sourceLocation": hostile, "activeRegionNum": hostile},
    ]
    (tmp_path / "reply.json").write_text(json.dumps(entries))
    done = completed(lookup=tmp_path / "reply.json")
    assert str(done.event.source) == "N25E10"
    assert not re.search(r"cmd|u001b|script|\[red", done.lookup.model_dump_json())


def test_any_value_in_any_field_counts_as_missing_at_worst():
    simple = [None, True, -1, 1e308, float("nan"), 10**400, "", "0001-01-01T00:00Z", [], {}]
    nested = [[{"speed": each, "activityID": each, "featureCode": each}, each] for each in simple]
    for key, value in product(FLARES[3] | CMES[4], simple + nested):
        entries = [FLARES[1], FLARES[3] | {key: value}, CMES[4] | {key: value}]
        assert "S25E30" in str(read_eruptions(entries)[0])
