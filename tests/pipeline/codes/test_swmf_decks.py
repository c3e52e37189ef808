"""Decks with an event in them, as an independent reader of SWMF's rules sees them."""

import difflib
import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import tdgen
from runs import contents
from swmf_decks import (
    BOX,
    CRITERIA,
    FIELD,
    GIBSON_LOW,
    NO_PERTURB,
    PERTURB,
    RESTART,
    STOP,
    block,
    eruption,
    save,
    session,
    small_run,
    steady,
)
from swmf_reader import sessions_of
from tdgen import TdgenError
from tdgen_pipeline._codes.swmf.handover import write_swmf

START = datetime(2013, 4, 11, 6, 55)
# Where `#ROTATEHGR -1` starts the grid: opposite the Earth, which sunpy puts at longitude 85.66.
FAR_SIDE = 265.66


@pytest.fixture(scope="module")
def run(sun):
    return small_run(sun, major_radius=0.25, minor_radius=0.05)


def moved(run, **changes):
    return replace(run, filament=replace(run.filament, torus=replace(run.arc, **changes)))


def wedge(east, west):
    return block("GRIDGEOMETRYLIMIT", "spherical_genr", "radii.dat", 1, 24, east, west, -40, 40)


@pytest.fixture
def edit(run, tmp_path):
    """Edit decks, check that editing the result changes nothing, and return their sessions."""

    def edited(run=run, table=False, **texts):
        out = tmp_path / "out"
        edited.written = write_swmf(run, save(tmp_path, **texts), out, table=table)
        again = write_swmf(run, [out / name for name in texts], tmp_path / "again", table=table)
        assert contents(out) == contents(tmp_path / "again")
        assert not any(again.changes.values())
        edited.said = lambda code: [r.text for r in edited.written.remarks if r.code == code]
        edited.warned = lambda words: any(words in text for text in edited.written.warnings)
        return [sessions_of(out / name) for name in texts]

    return edited


def assert_rope(rope, run):
    arc = run.arc
    assert (rope["LongitudeCme"], rope["LatitudeCme"]) == (arc.longitude, arc.latitude)
    assert (rope["RadiusMajor"], rope["RadiusMinor"]) == (arc.major_radius, arc.minor_radius)
    assert rope["bStrappingDim"] == -run.record.strapping.used_G


def assert_field(state):
    assert (state.harmonics, state.factor) == ("harmonics.dat", 1)
    assert state.grid[:4] == [1, 2.5, "T", 12]
    assert not {"B0", "B0local"} & set(state.tables)


def limits(state, arc, turn=0.0):
    """Return the cells that a deck asks for along the rope's outer edge."""
    edge = arc.position(arc.major_radius + arc.minor_radius, np.linspace(-70, 70, 57))
    return {state.limit_at(*place, turn) for place in np.transpose(tdgen.to_spherical(edge))}


@pytest.mark.parametrize("model", ["awsom", "awsomr", "sofie"])
def test_swmfsolars_decks_get_the_event_and_nothing_else(data, run, edit, tmp_path, model):
    names = [f"PARAM.in.{model}", f"PARAM.in.{model}.CME"]
    texts = {name: (data / "swmf/templates" / name).read_text() for name in names}
    background, erupting = edit(**texts)
    assert background[0].start == START
    assert erupting[0].start is None
    for state in background + erupting:
        assert_field(state)
    assert limits(background[0], run.arc) == limits(background[0], run.arc, FAR_SIDE) == {0.375}
    assert background[0].limit_at(1.2, 180, 0) > 1
    assert not any(state.ropes for state in background)
    assert [len(state.added) for state in erupting] == [1] + [0] * (len(erupting) - 1)
    assert_rope(erupting[0].added[0], run)
    assert edit.warned("source surface was at 25") == (model != "sofie")
    assert edit.warned("switches #CME off") == (model != "awsom")
    assert not edit.warned("refines too few times")

    edited = {"#STARTTIME", "#HARMONICSFILE", "#HARMONICSGRID", "#AMRREGION", "#CME"}
    for name, text in texts.items():
        old, new = text.split("\n"), (tmp_path / "out" / name).read_text().split("\n")
        for kind, start, stop, *_ in difflib.SequenceMatcher(None, old, new, False).get_opcodes():
            if kind in ("replace", "delete") and "nRefineCrit" not in old[start]:
                assert [line for line in old[:start] if line[:1] == "#"][-1].split()[0] in edited
                assert not any(line[:1] in ("#", "") for line in old[start:stop])
        marks = {word for word in text.split() if "^" in word} - set(" ".join(new).split())
        assert marks <= {"BStrength^", "Radius^", "Stretch^", "ApexHeight^", "uCme^"}


@pytest.mark.parametrize(("minor_radius", "passes"), [(0.02, 3), (0.008, 4)])
def test_swmfsolars_schedule_is_quickened_for_a_thin_rope(data, run, edit, minor_radius, passes):
    thin = moved(run, minor_radius=minor_radius)
    text = (data / "swmf/templates/PARAM.in.awsom").read_text()
    assert limits(edit(thin, deck=text)[0][0], thin.arc) == {1.5 / 2**passes}
    # The deck starts from cells of 1.4°, and refines until its step 70,000.
    interval = re.search(r"(\d+)\s+DnAmr", edit.written.files[-1].read_text())[1]
    assert 70000 // int(interval) == passes
    assert not edit.said("too_few_refinements")
    assert f"cells of {360 / 256 / 2**passes:.2g}°" in edit.said("box_cells")[0]


@pytest.mark.parametrize("start", [("GRIDRESOLUTION", 1.5), ("GRIDLEVEL", 5)])
@pytest.mark.parametrize(("given", "needed"), [(50, 28), (33, 33), (0, 0)])
def test_three_refinements_reach_what_two_do_not(run, edit, start, given, needed):
    def schedule(interval):
        return block("DOAMR", "T", interval, -1, "T")

    edit(moved(run, minor_radius=0.02), deck=steady(block(*start, "initial") + schedule(given)))
    assert schedule(needed) in edit.written.files[-1].read_text()
    assert edit.warned("refine 3 more times") == (given == 0)


def test_a_cap_on_the_levels_is_raised_for_the_box(run, edit):
    grid = block("GRID", 2, 2, 1, *[-100, 100] * 3)  # Its cells are 22.5° wide, and 2⁷ of 0.18°.
    edit(moved(run, minor_radius=0.02), deck=steady(grid + block("AMRLEVELS", 0, 6)))
    assert block("AMRLEVELS", 0, 7) in edit.written.files[-1].read_text()


def test_all_that_would_override_the_event_is_taken_out(run, edit):
    tables = "".join(block("LOOKUPTABLE", n, "load", "x.out", "real4") for n in ("B0", "B0local"))
    rivals = FIELD + tables + block("FACTORB0", 3.75) + BOX + BOX.replace("cmebox", "CMEBOX")
    later = "#RUN\n" + session(FIELD + PERTURB + GIBSON_LOW)
    old_format = block("CME", "T", 87.5, 14.5, 250, "GL", 0.6, 1.8, 0.8, 5)
    background, erupting = edit(
        a=steady(rivals + FIELD + CRITERIA + GIBSON_LOW),
        b=eruption(rivals + PERTURB + GIBSON_LOW + old_format) + later,
    )
    for state in background + erupting:
        assert_field(state)
    assert limits(background[0], run.arc) == {0.375}
    assert not background[0].ropes
    assert [len(state.added) for state in erupting] == [1, 0]
    assert [list(state.ropes) for state in erupting] == [["TD22"]] * 2


@pytest.mark.parametrize("corona", ["", GIBSON_LOW, block("USERSWITCH", "-all +init")])
def test_what_a_deck_lacks_is_added(run, edit, corona):
    background, erupting = edit(a=session("", block("TIMEACCURATE", "F")), b=eruption(corona))
    assert background[0].start == START
    assert limits(background[0], run.arc) == {0.375}
    assert_field(background[0])
    assert_field(erupting[0])
    assert_rope(*erupting[0].added, run)


@pytest.mark.parametrize("corona", ["", NO_PERTURB + GIBSON_LOW, PERTURB + GIBSON_LOW])
def test_a_later_restart_keeps_the_rope_and_does_not_add_it(run, edit, corona):
    _, erupting, later = edit(a=steady(), b=eruption(), c=eruption(corona))
    assert len(erupting[0].added) == 1
    assert not later[0].added
    assert_rope(later[0].ropes["TD22"], run)
    assert edit.warned("would add the rope again") == corona.startswith(PERTURB)


def test_a_restart_given_alone_is_known_by_its_switch(run, edit):
    ((state,),) = edit(deck=eruption(NO_PERTURB + GIBSON_LOW))
    assert not state.added
    assert_rope(state.ropes["TD22"], run)
    assert edit.warned("None of these decks inserts")


def test_a_restart_keeps_its_rope_when_the_decks_come_out_of_order(run, edit):
    later, erupting = edit(a=eruption(NO_PERTURB + GIBSON_LOW), b=eruption())
    assert [len(later[0].added), len(erupting[0].added)] == [0, 1]
    assert_rope(later[0].ropes["TD22"], run)


@pytest.mark.parametrize(
    ("given", "depth", "radius"),
    [(1.05, 0.03, 1.05), (1.2, 0.03, 1.17), (-1, 0.03, -1), (1.05, 0.18, 1.02), (1.05, 0.22, None)],
)
def test_local_time_steps_end_under_the_ropes_apex(run, edit, given, depth, radius):
    # The underside of the apex is 0.25 − 0.05 − depth high.
    run = moved(run, depth=depth)
    radius = radius or round(1 + run.arc.height / 4, 4)
    local, later = block("PARTLOCALTIMESTEP", given), block("PARTLOCALTIMESTEP", 1.3)
    edit(run, deck=eruption(wedge(40, 110) + local + PERTURB) + "#RUN\n" + session(later))
    text = edit.written.files[-1].read_text()
    assert re.findall(r"#PARTLOCALTIMESTEP\n(\S+)", text) == [str(radius), "1.3"]
    assert len(edit.said("local_time_steps")) == (radius != given)


def test_the_cost_of_true_time_is_the_rise_of_the_field(run, edit):
    # Without a source surface, a dipole's field falls as the cube of r at every latitude.
    dipole = tdgen.Harmonics(g=[[0, 0], [2, 0]], h=[[0, 0], [0, 0]])
    run = replace(moved(run, depth=0.18), ambient=tdgen.PotentialField(dipole, source_surface=25))
    edit(run, deck=eruption(block("PARTLOCALTIMESTEP", 1.53) + PERTURB))
    assert f"is {1.5**3:.1f} times as strong" in edit.said("local_time_steps")[0]


def test_a_limit_on_the_eruptions_time_step_is_warned_of(edit):
    limit = block("TIMESTEPLIMIT", "T", 0.1)
    edit(a=steady(limit), b=eruption(limit + block("TIMESTEPLIMIT", "F") + PERTURB))
    assert not edit.said("time_step_limit")
    edit(a=steady(), b=eruption(limit + PERTURB))
    assert edit.said("time_step_limit")


def test_a_rope_that_is_read_before_the_grids_turn_is_warned_of(edit):
    timed = session(PERTURB + GIBSON_LOW)
    edit(deck=block("ROTATEHGR", -1) + timed)
    assert edit.warned(f"set it to {FAR_SIDE}")
    edit(deck=timed + block("ROTATEHGR", 40))
    assert edit.warned("move it up")
    for text in (block("ROTATEHGR", 40) + timed, block("ROTATEHGR", -1) + steady()):
        edit(deck=text)
        assert not edit.warned("#ROTATEHGR")


def test_a_box_that_other_criteria_cut_is_still_refined_whole(run, edit):
    outer = block("AMRREGION", "Outer", "shell0", 1.7, 24)
    criteria = ("dphi CMEbox -Outer", 0.75, 0.4, "error B", 0.1, 0.2, 1.5, "dphi CMEbox", 1.5, 0.75)
    run = moved(run, longitude=1)
    ((state,),) = edit(run, deck=steady(outer + block("AMRCRITERIARESOLUTION", 3, *criteria, 0.01)))
    assert state.criteria[0][1:] == (["cmebox", "cmebox_2", "-outer"], [0.75, 0.4])
    assert limits(state, run.arc) == {0.375}


def test_a_rope_that_is_switched_off_stays_off(edit):
    off = block("CME", "F")
    erupting, later = edit(a=eruption() + "#RUN\n" + session(off), b=eruption(off))
    assert [len(state.ropes) for state in erupting + later] == [1, 0, 0]


def test_one_deck_gets_the_rope_in_its_first_time_accurate_session(run, edit):
    heliosphere = "#BEGIN_COMP IH\n\n" + block("USERSWITCH", "+init") + BOX + "#END_COMP IH\n\n"
    text = steady() + "#RUN\n" + block("TIMEACCURATE", "T") + heliosphere + STOP
    (sessions,) = edit(deck=text + "#END\n" + session(GIBSON_LOW))
    assert [len(state.added) for state in sessions] == [0, 1]
    result = edit.written.files[-1].read_text()
    assert heliosphere in result
    assert result.endswith("#END\n" + session(GIBSON_LOW))


def test_a_deck_of_batsrus_alone_is_edited(run, edit):
    levels = block("AMRCRITERIALEVEL", 2, "Level", 2, 2, "currentsheet", 0.5, 0.5, 4)
    first = block("COMPONENT", "SC") + block("TIMEACCURATE", "F") + levels + STOP
    own = block(
        "CME", "T", "T", -1, 180, 15, 120, "TD22", -1, 0.2, 0.1, 0, 1, 1, "getbstrap", "none"
    )
    (sessions,) = edit(deck=first + "#RUN\n" + block("TIMEACCURATE", "T") + own + STOP.rstrip())
    assert sessions[0].start == START
    assert limits(sessions[0], run.arc) == {0.375}
    assert not sessions[0].added
    assert_rope(*sessions[1].added, run)


@pytest.mark.parametrize(
    ("longitude", "turn"), [(1, 0), (359.5, 0), (2, 90), (265, FAR_SIDE), (42, 40)]
)
def test_a_box_on_a_seam_is_refined_on_both_sides(run, edit, longitude, turn):
    run = moved(run, longitude=longitude, axis_angle=90)
    named = block("AMRCRITERIARESOLUTION", 1, "dphi +CMEbox", 1.5, 0.75)
    (sessions,) = edit(run, deck=block("ROTATEHGR", 40) + steady(BOX + named))
    assert limits(sessions[0], run.arc, turn) == {0.375}


def test_an_edited_deck_takes_another_event(run, edit, tmp_path):
    edit(moved(run, longitude=0, axis_angle=90), deck=steady())
    write_swmf(run, tmp_path / "out/deck", tmp_path / "other")
    (state,) = sessions_of(tmp_path / "other/deck")
    assert list(state.regions) == ["cmebox"]
    assert limits(state, run.arc) == {0.375}


def test_line_endings_and_foreign_bytes_stay(edit):
    text = ("R\xe9glages\n" + steady()).replace("\n", "\r\n")
    edit(deck=text)
    result = edit.written.files[-1].read_bytes()
    assert result.startswith(b"R\xe9glages\r\n")
    assert result.count(b"\n") == result.count(b"\r\n") > text.count("\n")


def test_included_files_are_followed(run, edit, tmp_path):
    heating = block("POYNTINGFLUX", 1e6)
    save(tmp_path, inner=block("FACTORB0", 2) + "#END\n" + GIBSON_LOW, heating=heating)
    save(tmp_path, outer=FIELD + block("INCLUDE", "inner"))
    names = ("outer", "heating", "SC/CME_AMR.in")
    (sessions,) = edit(deck=steady("".join(block("INCLUDE", name) for name in names)))
    assert_field(sessions[0])
    assert {path.name for path in edit.written.files} == {"deck", "heating", "harmonics.dat"}
    assert (tmp_path / "out/heating").read_text() == heating


def valued_by(name, file):
    return f"#{name}\n" + block("INCLUDE", file)


def values(*given):
    return block("", *given).removeprefix("#\n") + "#END\n"


@pytest.mark.parametrize("present", [True, False])
def test_a_start_from_an_included_file_becomes_the_events(run, tmp_path, present):
    if present:
        save(tmp_path, time=values(2011, 3, 7, 8, 0, 0, 0.5), end=values(2013, 5, 1, 0, 0, 0, 0))
    start = valued_by("STARTTIME", "time")
    heliosphere = f"#BEGIN_COMP IH\n{start}#END_COMP IH\n"
    text = session(RESTART + start + PERTURB, start + heliosphere + valued_by("ENDTIME", "end"))
    written = write_swmf(run, save(tmp_path, deck=text), tmp_path / "out")
    assert ["has the values of #ENDTIME" in text for text in written.warnings] == [True] * (
        not present
    )
    save(tmp_path / "out", end=values(2013, 5, 1, 0, 0, 0, 0))
    (state,) = sessions_of(tmp_path / "out/deck")
    assert (state.start, len(state.added)) == (START, 1)
    assert valued_by("ENDTIME", "end") in (tmp_path / "out/deck").read_text()


def test_a_start_may_come_partly_from_an_absent_file(edit):
    start = "#STARTTIME\n2011\n3\n" + block("INCLUDE", "day")
    assert edit(deck=session("", start))[0][0].start == START


@pytest.mark.parametrize("present", [True, False])
def test_any_commands_values_may_come_from_an_included_file(run, edit, tmp_path, present):
    files = {"name": values("old.dat"), "grid": values(1, 25, "F", 90, 100, 180, 90)}
    files |= {"factor": values(3), "rope": values(*GIBSON_LOW.split("\n")[1:-2])}
    names = ("HARMONICSFILE", "HARMONICSGRID", "FACTORB0", "CME")
    save(tmp_path, **files if present else {})
    ((state,),) = edit(deck=eruption(PERTURB + "".join(map(valued_by, names, files))))
    assert_field(state)
    assert_rope(*state.added, run)
    assert edit.warned("source surface was at 25") == present
    assert not edit.said("include_not_found")


def test_values_are_read_across_nested_files(run, edit, tmp_path):
    lines = GIBSON_LOW.splitlines(keepends=True)
    save(tmp_path, inner="".join(lines[6:9]).rstrip(), switch="-perturb")
    save(tmp_path, outer="".join(lines[3:6]) + "#INCLUDE\ninner\n" + lines[9])
    rope = "".join(lines[:3]) + "#INCLUDE\nouter\n" + "".join(lines[10:])
    ((state,),) = edit(deck=eruption(valued_by("USERSWITCH", "switch") + rope))
    assert not state.added
    assert_rope(state.ropes["TD22"], run)


def test_criteria_in_an_absent_file_are_not_overridden(run, tmp_path):
    decks = save(tmp_path, deck=steady(valued_by("AMRCRITERIARESOLUTION", "later")))
    (warning,) = write_swmf(run, decks, tmp_path / "out").warnings
    assert "#AMRCRITERIARESOLUTION, which could be neither checked nor edited" in warning
    assert (tmp_path / "out/deck").read_text().count("#AMRCRITERIA") == 1


@pytest.mark.parametrize("command", ["USERSWITCH", "USERSWITCHES"])
@pytest.mark.parametrize("switch", ["perturb", "Perturbation", "initial_perturbation"])
def test_a_later_restart_is_known_by_every_spelling(edit, command, switch):
    ((state,),) = edit(deck=eruption(block(command, f"+init -{switch}") + GIBSON_LOW))
    assert not state.added
    assert edit.said("rope_never_inserted")


def test_other_names_of_commands_are_edited_in_place(run, edit):
    text = steady(BOX.replace("AMRREGION", "REGION")).replace("STARTTIME", "SETREALTIME")
    ((state,),) = edit(deck=text + block("TIMEEND", 2011, 3, 8, 0, 0, 0))
    assert (state.start, limits(state, run.arc)) == (START, {0.375})
    assert not re.search("#STARTTIME|#AMRREGION", edit.written.files[-1].read_text())
    assert edit.warned("Its #TIMEEND")


@pytest.mark.parametrize(
    "corona",
    [
        block("HELIODIPOLE", 0.0, 15),
        block("UNIFORMB0", 0, 0, 0) + block("USERSWITCH", "+B0"),
        block("USERSWITCH", "+B0 -get_b0"),
        block("B0", "T") + block("COORDINATESYSTEM", "HGR") + block("BODY", "T", 1.0, 1e8, 1e6),
    ],
)
def test_harmless_commands_are_not_warned_of(edit, corona):
    edit(deck=steady(corona))
    assert not edit.written.warnings


@pytest.mark.parametrize("turn", [40, -1])
def test_a_wedge_turns_with_the_grid(run, edit, tmp_path, turn):
    middle = (run.arc.longitude - (FAR_SIDE if turn < 0 else turn)) % 360
    edit(deck=block("ROTATEHGR", turn) + steady(wedge(middle - 30, middle + 30)))
    assert not edit.written.warnings
    with pytest.raises(TdgenError, match="spans the longitudes 50 to 100 from Carrington's"):
        edit(deck=block("ROTATEHGR", turn) + steady(wedge(50, 100)))


def test_the_check_of_the_log_is_one_that_the_model_prints(run, edit):
    def check(**decks):
        edit(**decks)
        return edit.said("how_to_check")[0]

    log = block("SAVELOGFILE", "T", "VAR", -1, 120, "rho p")
    awsom = check(a=steady(block("LIMITRADIUS", 1, 24)), b=eruption(log + PERTURB))
    rise = run.filament.mass_above_g / (4 / 3 * np.pi * (24**3 - 1) * 6.957e10**3)
    assert f"{rise:.1e} g/cm³" in awsom
    assert not re.search("Ejected mass|SAVELOGFILE", awsom)
    assert "Have #SAVELOGFILE log rho" in check(a=steady(), b=eruption(log.replace("rho", "ux")))
    threads = block("FIELDLINETHREAD", "T", 200, 2e-3)
    assert '"Ejected mass"' in check(a=steady(threads), b=eruption(threads + PERTURB))


def test_a_huge_file_is_refused_with_its_size(run, tmp_path):
    with pytest.raises(TdgenError, match=r"has 2\.6 MB, and the limit .* is 2 MB"):
        write_swmf(run, save(tmp_path, deck="remark\n" * 371_429), tmp_path / "out")


@pytest.mark.parametrize(
    ("corona", "words"),
    [
        (block("INCLUDE", "absent.in"), "absent.in, which is not beside it"),
        (block("USERDIPOLE", 0.1, 0, 0, 0, 0, 5), "further source of field"),
        (block("EXTRADIPOLE", 8e-3, 0.1, 8, 75, 90, 0), "#EXTRADIPOLE is a further source"),
        (block("HELIODIPOLE", 3e-4, 0), "#HELIODIPOLE is a further source"),
        (block("UNIFORMB0", 0, 0, 1e-4), "#UNIFORMB0 is a further source"),
        (block("USERSWITCHES", "+init +user_b0"), "switch +B0 is a further source"),
        (block("USECURLB0", "T", 25), "#USECURLB0 takes"),
        (block("LIMITRADIUS", 1, 1.3), "cuts the rope, or will"),
        (block("BODY", "T", 1.16, 1e8, 1e6), "of the rope's mass"),
        (block("CORONA", 1.16, 1e8, 1e6), "of the rope's mass"),
        (block("GRIDGEOMETRY", "spherical"), "even in r"),
        (PERTURB + GIBSON_LOW, "not time-accurate"),
        (block("CURLB0", "T", 25, "T"), "rCurrentFreeB0"),
        (block("ENDTIME", 2011, 3, 8, 0, 0, 0), "#ENDTIME"),
        (block("LIMITRADIUS", 1.16, 24), "of the rope's mass"),
    ],
)
def test_doubts_are_warned_of(run, tmp_path, corona, words):
    (warning,) = write_swmf(run, save(tmp_path, deck=steady(corona)), tmp_path / "out").warnings
    assert words in warning


def test_the_table_takes_the_place_of_the_harmonics(edit):
    cooling = block("LOOKUPTABLE", "radcool", "load", "cool.dat", "ascii")
    own = block("LOOKUPTABLE", "B0", "load", "SC/fdips_bxyz.out", "real4")
    for (state,) in edit(table=True, a=steady(cooling + FIELD), b=eruption(own + cooling)):
        assert state.harmonics is state.grid is None
        assert next(iter(state.tables.items())) == ("B0", ("load", "B0_table.out", "real4"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Notes about a run\n", "not an input deck"),
        ("#STOP".encode("utf-16").decode("latin-1"), "plain text"),
        (FIELD + "#END\n", "line 1: this is not a whole deck"),
        (steady().replace("SC ---", "GM"), "line 13: #BEGIN_COMP is never given for the solar"),
        (block("COMPONENT", "GM") + STOP, "line 1: #COMPONENT is not the solar corona"),
        (steady().replace("#END_COMP", "END_COMP"), "line 13: .* has no #END_COMP SC"),
        (steady().replace("#BEGIN_COMP", " #BEGIN_COMP"), "has no #BEGIN_COMP SC"),
        (steady(block("HARMONICSGRID", 1, 2.5)), "line 15: #HARMONICSGRID ends after 2"),
        (steady(CRITERIA.replace("2\t", "3\t", 1)), "line 15: #AMRCRITERIARESOLUTION ends after"),
        (steady().replace("2011", "year"), "line 5: #STARTTIME needs a number"),
        (steady().replace("F\t", "no\t", 1), "line 2: #TIMEACCURATE needs T or F"),
        (steady(block("GRIDGEOMETRY", "cartesian")), "line 15: #GRIDGEOMETRY is not spherical"),
        (steady(block("COORDSYSTEM", "HGI")), "line 15: #COORDSYSTEM is HGI"),
        (steady(block("USEB0", "F")), "line 15: #USEB0 switches off"),
        (steady(block("B0", "F")), "line 15: #B0 switches off"),
        (steady(block("COORDINATESYSTEM", "HGC")), "line 15: #COORDINATESYSTEM is HGC"),
        (steady(block("LIMITRADIUS", 1, 1.05)), r"line 15: .* ends at r = 1.05, .* r = 1.\d{3}"),
        (steady(wedge(40, 110).replace("24", "1.1")), "line 15: .* ends at r = 1.1,"),
        (steady(block("GRID", 2, 2, 1, -9, 9, -9, 0.5, -9, 9)), "line 15: .* y = -9 to 0.5"),
        (steady("#LIMITRADIUS\n1\n#INCLUDE\ntop\n"), "goes on in top, which is not beside"),
        (steady(wedge(89, 91)), "line 15: .* longitudes 89 to 91 .* the rope is at 75.7,13.9"),
        (steady(wedge(89, 89)), "line 15: .* needs a greatest longitude"),
        (steady(block("INCLUDE", "bad")), "nests more than"),
        (GIBSON_LOW + steady(), "line 1: #CME is in no component's block"),
        (steady(block("LIMITRADIUS", 1.3, 24)), "0% of the rope's mass .* --min-height"),
        (session(RESTART + block("USERFLAGS", "T")), "too old"),
    ],
)
def test_a_deck_that_does_not_suit_is_refused_and_nothing_is_written(run, tmp_path, text, cause):
    with pytest.raises(TdgenError, match=cause):
        write_swmf(run, save(tmp_path, good=steady(), bad=text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_model_is_read_from_a_restarts_deck(run, tmp_path):
    threads = block("FIELDLINETHREAD", "T", 200, 2e-3)
    shell = block("AMRREGION", "InnerShell", "shell0", 1.1, 1.7)
    with pytest.raises(TdgenError, match=r"SOFIE.*--swmf-model sofie"):
        write_swmf(
            moved(run, depth=0.2), save(tmp_path, a=eruption(threads + shell)), tmp_path / "o"
        )


@pytest.mark.parametrize("name", ["deck", "harmonics.dat", "B0_table.out"])
def test_a_users_own_file_in_the_folder_is_never_replaced(run, tmp_path, name):
    (tmp_path / "out").mkdir()
    save(tmp_path / "out", **{name: "mine"})
    with pytest.raises(TdgenError, match=f"{name} would be overwritten"):
        write_swmf(run, save(tmp_path, deck=steady()), tmp_path / "out", table=True)
    assert contents(tmp_path / "out") == {name: b"mine"}


def test_originals_are_never_changed(run, tmp_path):
    decks = save(tmp_path, deck=steady())
    with pytest.raises(TdgenError, match="is an original"):
        write_swmf(run, decks, tmp_path)
    with pytest.raises(TdgenError, match="2 decks are named deck"):
        write_swmf(run, decks * 2, tmp_path / "out")
    assert contents(tmp_path) == {"deck": steady().encode()}

    write_swmf(run, decks, tmp_path / "out")
    before = contents(tmp_path)
    write_swmf(run, tmp_path / "out/deck", tmp_path / "out")
    assert contents(tmp_path) == before
    written = write_swmf(run, save(tmp_path, second=eruption()), tmp_path / "out")
    assert "also holds deck" in written.warnings[-1]
