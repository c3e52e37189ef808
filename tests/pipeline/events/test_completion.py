"""What the catalogue lends to an event, and the warning for a place behind the Sun."""

import re
from datetime import datetime

import pytest
from sunpy.coordinates.sun import L0

from tdgen_pipeline import Event, read_magnetogram, set_up
from tdgen_pipeline._events.completion import complete
from tdgen_pipeline._events.observations import catalogue, far_side_warnings
from tdgen_pipeline._support.remarks import texts_of

OBSERVED = {"cme_speed": 861, "cme_mass": 2.2e16, "reconnected_flux": 2.25e21}
CONE = {"cme_direction": "S07E25", "cme_width": 116}


def test_a_catalogued_date_supplies_the_observations_and_says_so():
    done = complete(Event(time="2013-04-11"))
    assert done.event == Event(
        time="2013-04-11 06:55", source="N09E12", cme_speed_kind="sky", **OBSERVED, **CONE
    )
    assert all(
        fact in " ".join(texts_of(done.remarks, "note"))
        for fact in ("06:55", "N09E12", "861", "2.25e+21")
    )
    assert (done.helicity.sign, done.helicity.source) == (-1, "catalogue")
    assert "magnetic cloud" in done.helicity.evidence


def test_the_users_options_override_the_catalogue():
    given = Event(time="2013-04-11 09:00", source="80,13", cme_speed=500)
    done = complete(given)
    assert done.event == given.replace(cme_mass=2.2e16, reconnected_flux=2.25e21, **CONE)
    assert "861" not in " ".join(texts_of(done.remarks, "note"))


def test_beta_and_temperature_together_keep_the_observed_cme_out():
    event = complete(Event(time="2013-04-11", beta=0.1, temperature=5e5)).event
    assert (str(event.source), event.cme_speed, event.cme_mass) == ("N09E12", None, None)


def test_a_flare_is_matched_within_three_hours_even_across_midnight():
    assert complete(Event(time="2011-02-14 22:44")).event.cme_speed == 669
    assert complete(Event(time="2011-02-14 22:43")).event == Event(time="2011-02-14 22:43")


@pytest.mark.parametrize("event", [Event(time="2013-04-12"), Event(time="2013-04-11", catalogue=0)])
def test_any_other_date_means_noon(event):
    done = complete(event)
    assert (done.event, done.helicity) == (event.replace(time=f"{event.time} 12:00"), None)
    assert "12:00 UT" in texts_of(done.remarks, "note")[0]


@pytest.mark.parametrize("time", ["2013-04-11 09:30", "2013-04-11"])
@pytest.mark.parametrize(
    "place",
    [
        *({"source": "S20W60"}, {"source": "145,-20"}, {"source": "S09E12"}),
        *({"center": "145,-20"}, {"footpoints": "140,-20,150,-20"}),
        {"source": "N09E12", "center": "145,-20"},
        {"footpoints": "350,9,10,9"},
    ],
)
def test_the_catalogue_lends_nothing_to_another_region(time, place):
    done = complete(Event(time=time, **place))
    assert done.event == Event(time=time if ":" in time else f"{time} 12:00", **place)
    assert done.helicity is None
    assert "nothing is taken" in texts_of(done.remarks, "note")[0]


@pytest.mark.parametrize(
    ("day", "place", "speed"),
    [
        ("2013-04-11", {"center": "80,13"}, 861),
        ("2013-04-11", {"footpoints": "68,8,91,16"}, 861),
        ("2013-04-11", {"source": "-286,9"}, 861),
        ("2013-09-29", {"center": "31.5,12.5"}, 1179),
    ],
)
def test_the_places_that_modellers_chose_are_in_their_flares_regions(day, place, speed):
    assert complete(Event(time=day, **place)).event.cme_speed == speed


def test_completing_twice_changes_nothing():
    for time in [None, "2013-04-12", *(entry.start.date() for entry in catalogue())]:
        first = complete(Event(time=time))
        second = complete(first.event)
        assert (second.event, second.helicity, texts_of(second.remarks, "note")) == (
            first.event,
            first.helicity,
            [],
        )


def test_the_catalogue_holds_observations_alone_and_each_helicity_has_evidence():
    keys = {key for entry in catalogue() for key in entry.event.model_fields_set}
    assert keys == {"time", "source", "helicity", "cme_speed_kind", *OBSERVED, *CONE}
    assert sum(bool(entry.helicity and entry.helicity.evidence) for entry in catalogue()) == 9


@pytest.mark.parametrize(
    ("place", "advice"),
    [
        ({"source": "(25, -22)"}, "145° east of the central meridian.*write --source S22W25"),
        ({"center": "25,-22"}, "S22W25 is at Carrington longitude 194.8"),
        ({"footpoints": "355,-22,15,-22"}, "footpoints are behind the Sun.*S22W05"),
        ({"source": "S22W120"}, r"120° west .* saw the field\.$"),
        ({"source": "265,10"}, "Check the date"),
    ],
)
def test_a_place_behind_the_sun_gets_a_warning_with_its_other_reading(place, advice):
    (warning,) = (r.text for r in far_side_warnings(Event(**place), datetime(2015, 3, 15, 1, 15)))
    assert re.search(advice, warning)


def test_a_place_on_the_disk_or_at_no_time_gets_none():
    time = datetime(2015, 3, 15, 1, 15)
    for source in ("S22W25", "192,-22", "N10W90", None):
        assert far_side_warnings(Event(source=source), time) == []
    assert far_side_warnings(Event(source="25,-22"), None) == []


@pytest.mark.parametrize(
    ("time", "code"), [("2013-04-11", "footpoints_converted"), (None, "footpoints_at_map_time")]
)
def test_a_rope_stands_on_stonyhurst_footpoints_at_the_events_time_or_the_maps(sun, time, code):
    event = Event(time=time, footpoints="N08E18,N17W05", major_radius=0.25, helicity=-1, order=20)
    record = set_up(event, sun).record
    when = datetime(2013, 4, 11, 6, 55) if time else read_magnetogram(sun).time
    feet = sorted((foot.longitude_deg, foot.latitude_deg) for foot in record.filament.footpoints)
    central = L0(when).degree
    assert [*feet[0], *feet[1]] == pytest.approx([central - 18, 8, central + 5, 17], abs=0.02)
    assert code in [remark.code for remark in record.remarks]
