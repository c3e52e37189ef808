"""The cones that follow the CME point at it, in every frame and under every turn of the grid."""

import pytest

from runs import contents
from swmf_cones import cones_in
from swmf_decks import STOP, block, cone, eruption, flown, save, session, small_run, steady
from tdgen_pipeline import write_swmf

# SWMF's Carrington frame and sunpy's differ by less than this, in degrees.
FRAMES = 0.2


@pytest.fixture(scope="module")
def run(sun):
    return small_run(sun, major_radius=0.25, minor_radius=0.05)


def heliosphere(frame):
    region = cone("coneIH_CME", "conex rotated", (0, 0, 0, 220, 127, 0, -14, 80), "dx")
    frame = block("COORDSYSTEM", frame) if frame else ""
    return f"#RUN\n#BEGIN_COMP IH\n\n{frame}{region}#END_COMP IH\n\n{STOP}"


def aimed(run, folder, **texts):
    """Return the cones of edited decks, which a second edit must leave as they are."""
    written = write_swmf(run, save(folder, **texts), folder / "out")
    decks = [folder / "out" / name for name in texts]
    write_swmf(run, decks, folder / "again")
    assert contents(folder / "out") == contents(folder / "again")
    assert not [remark for remark in written.remarks if remark.code == "cone_not_aimed"]
    return decks


@pytest.mark.parametrize(("model", "count"), [("awsom", 4), ("awsomr", 2), ("sofie", 0)])
def test_swmfsolars_cones_point_at_the_rope(data, run, tmp_path, model, count):
    names = [f"PARAM.in.{model}", f"PARAM.in.{model}.CME"]
    texts = {name: (data / "swmf/templates" / name).read_text() for name in names}
    decks = aimed(run, tmp_path, **texts)
    cones = cones_in(*decks)
    assert len(cones) == count
    for each in cones:
        assert each.off(75.7, 13.9) < FRAMES
        assert each.opening == pytest.approx(20.5, abs=0.1)
    for deck in decks:  # The cone to the Earth stays.
        assert deck.read_text().count("conex0 GSE") == texts[deck.name].count("conex0 GSE") // 2


@pytest.mark.parametrize(
    ("turns", "frames", "direction"),
    [
        ((0, 0), (None, None), (359.6, -35)),
        ((-1, -1), ("HGC", "HGI"), (120, 40)),
        ((40, 0), ("HGR", None), (130, -25)),
        ((0, 200), ("HGC", "HGI"), (180, 0)),
        ((-1, 70), ("HGI", None), (265.66, 89)),
    ],
)
def test_a_restart_is_aimed_along_the_flight_in_the_grid_that_it_inherits(
    run, tmp_path, turns, frames, direction
):
    turned = block("ROTATEHGR", turns[0]) + block("ROTATEHGI", turns[1])
    funnel = cone("CMEcone", "funnelz0", (-24, 1, 9))
    first, second = turned + steady(cone()), eruption(funnel)
    texts = {"a": first + heliosphere(frames[0]), "b": second + heliosphere(frames[1])}
    decks = aimed(flown(run, *direction), tmp_path, **texts)
    cones = cones_in(*decks) + cones_in(*decks, order="ZYX")
    assert [each.component for each in cones] == ["SC", "IH"] * 4
    assert max(each.off(*direction) for each in cones) < FRAMES


@pytest.mark.parametrize("time", ["1997-05-12T04:42", "2024-10-09T01:25"])
def test_the_inertial_frame_is_that_of_the_events_time(sun, tmp_path, time):
    decks = aimed(small_run(sun, time=time), tmp_path, deck=steady() + heliosphere("HGI"))
    assert cones_in(*decks)[0].off(75.7, 13.9) < FRAMES


def test_a_flight_that_does_not_escape_gives_no_direction(run, tmp_path):
    decks = aimed(flown(run, 120, 40, "confined"), tmp_path, deck=steady(cone()))
    assert cones_in(*decks)[0].off(75.7, 13.9) < FRAMES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (eruption(cone()), "the steady state's deck sets the turn of the grid"),
        (steady(cone(shape="conex", values=(1, 0, 0, 24, 9))), "cannot turn it"),
        (steady(cone(shape="paraboloidx0 GSE")), "cannot turn it"),
        (session("") + heliosphere("GSE"), "its frame is not heliographic"),
    ],
)
def test_a_cone_that_cannot_be_aimed_is_left_and_warned_of(run, tmp_path, text, cause):
    written = write_swmf(run, save(tmp_path, deck=text), tmp_path / "out")
    (remark,) = (remark for remark in written.remarks if remark.code == "cone_not_aimed")
    assert cause in remark.text
    assert not any("aimed" in change for change in written.changes["deck"])
