"""Decks for a sweep, a batch, an ensemble and a pair of helicities."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import tdgen
from commands import invoke
from ensembles import forget_members, write_ensemble
from mas_reader import MasInput
from runs import contents
from swmf_cones import cones_in
from swmf_decks import CRITERIA, FIELD, block, cone, eruption, flown, save, steady
from swmf_reader import sessions_of
from tdgen import PotentialField, TdgenError
from tdgen_pipeline import make_run, open_run, read_magnetogram, write_mas, write_run, write_swmf

DIPOLE = PotentialField(tdgen.Harmonics(g=[[0, 0], [20, 0]], h=[[0, 0], [0, 0]]))


def run_at(longitude, minor_radius=0.06, drive=1.0, field=DIPOLE, profile=None, **options):
    arc = tdgen.Arc(
        longitude=longitude, latitude=0, axis_angle=90,
        major_radius=0.3, minor_radius=minor_radius, depth=0.05,
    )  # fmt: skip
    strapping = tdgen.measure_strapping(field, arc).used
    rope = tdgen.Filament(arc, strapping_field=strapping, helicity=1, drive=drive)
    rope = replace(rope, profile=profile or rope.profile)
    return make_run(rope, field, time="2013-04-11T06:55", **options)


def collect(folder, runs, sweep=True):
    """Lay runs out as a sweep or a batch does. None is a run that failed."""
    for name, run in runs.items():
        if run:
            write_run(run, folder / "events" / name, pictures=False)
    lines = [f"{name},{f'events/{name}' if run else ''}\n" for name, run in runs.items()]
    (folder / "summary.csv").write_text("".join(["name,folder\n", *lines]))
    if sweep:
        (folder / "sweep.json").write_text("{}")
    return folder


def index(folder):
    with (folder / "members.csv").open(encoding="utf-8", newline="") as file:
        return {line["name"]: line for line in csv.DictReader(file)}


def holding(folder, name):
    return sorted(path.parent.relative_to(folder).as_posix() for path in folder.rglob(name))


@pytest.fixture(scope="module")
def runs():
    """Three ropes on both sides of longitude 0, one in another field, and two that cannot be."""
    stronger = PotentialField(tdgen.Harmonics(2 * DIPOLE.harmonics.g, DIPOLE.harmonics.h))
    return {
        "curved": run_at(200, profile=tdgen.UniformProfile()),
        "east": run_at(335),
        "thin": run_at(0, minor_radius=0.02, drive=1.5),
        "other": run_at(0, field=stronger),
        "failed": None,
        "west": flown(run_at(20), 30, 15),
    }


@pytest.fixture(scope="module")
def sweep(runs, tmp_path_factory):
    return collect(tmp_path_factory.mktemp("sweep"), runs)


@pytest.fixture
def decks(tmp_path):
    first = block("ROTATEHGR", -1) + steady(FIELD + cone())
    return save(tmp_path, a=first, b=eruption(cone() + block("USERSWITCH", "+perturb")))


def test_a_sweep_has_a_steady_state_for_each_field_that_suits_all_its_ropes(
    runs, sweep, decks, tmp_path
):
    out = tmp_path / "out"
    result = invoke("swmf", sweep, *decks, "-o", out, "--table-cell", 10)
    assert holding(out, "a") == holding(out, "B0_table.out") == ["steady_01", "steady_02"]
    sharing = ["steady_01/east", "steady_01/thin", "steady_01/west"]
    assert holding(out, "b") == [*sharing, "steady_02/other"]
    assert result.exit_code == 1
    assert "failed: It is left out: it has failed" in result.output
    assert "only the linear" in index(out)["curved"]["cause"]

    (state,), (wide,) = sessions_of(out / "steady_01/a"), cones_in(out / "steady_01/a")
    assert state.limit_at(1.2, 200, 0) == state.limit_at(1.2, 90, 0) == 360
    for name, direction in {"east": (335, 0), "thin": (0, 0), "west": (30, 15)}.items():
        line, rope = index(out)[name], runs[name].filament
        first, second = out / line["steady_state"] / "a", out / line["folder"] / "b"
        edge = rope.arc.position(0.3 + rope.minor_radius, np.linspace(-70, 70, 29))
        for turn in (0, 265.66):
            places = np.transpose(tdgen.to_spherical(edge))
            assert {state.limit_at(*place, turn) for place in places} == {0.1875}
        (restart,) = sessions_of(second)
        assert (restart.tables, restart.regions) == (state.tables, state.regions)
        assert restart.added[0]["bStrappingDim"] == -rope.drive * rope.strapping_field
        assert restart.added[0]["LongitudeCme"] == rope.arc.longitude
        assert wide.off(*direction) < wide.opening - 19.9
        assert cones_in(first, second)[1].off(*direction) < 0.1
    loaded = read_magnetogram(out / "steady_02/harmonics.dat").field
    assert loaded.g[1, 0] == 40


def test_with_the_magnetogram_kept_only_the_same_current_shares_a_steady_state(decks, tmp_path):
    kept = run_at(40, keep_magnetogram=True)
    runs = {"one": kept, "same": kept, "driven": run_at(40, drive=2, keep_magnetogram=True)}
    write_swmf(collect(tmp_path / "sweep", runs), decks, tmp_path / "out")
    assert [line["steady_state"][-1] for line in index(tmp_path / "out").values()] == [*"112"]
    for name, line in index(tmp_path / "out").items():
        (restart,) = sessions_of(tmp_path / "out" / line["folder"] / "b")
        loaded = read_magnetogram(tmp_path / "out" / line["steady_state"] / restart.harmonics).field
        apex = runs[name].filament.apex
        assert PotentialField(loaded)(apex) == pytest.approx(runs[name].background(apex), abs=0.02)


def test_each_event_of_a_batch_gets_what_it_would_get_alone(runs, decks, tmp_path):
    batch, out = collect(tmp_path / "batch", runs, sweep=False), tmp_path / "out"
    (batch / "events/other/harmonics.dat").write_text("spoilt")
    (out / "thin").mkdir(parents=True)
    save(out / "thin", a="mine")
    written = write_swmf(batch, decks, out)
    left_out = [name for name, line in index(out).items() if line["cause"]]
    assert left_out == ["curved", "thin", "other", "failed"]
    assert [remark.code for remark in written.remarks].count("member_left_out") == 4
    assert contents(out / "thin") == {"a": b"mine"}
    for name in ("east", "west"):
        write_swmf(runs[name], decks, tmp_path / name)
        assert contents(out / name) == contents(tmp_path / name)

    (batch / "events/west/record.json").unlink()
    assert "An earlier call wrote west" in write_swmf(batch, decks, out).warnings[-1]


def test_a_sweep_of_which_nothing_can_be_written_is_an_error(sweep, tmp_path):
    decks = save(tmp_path, deck=steady(block("LIMITRADIUS", 1.5, 24)))
    with pytest.raises(TdgenError, match=r"none of the runs .* east, .* 0% of the rope's mass"):
        write_swmf(sweep, decks, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_deck_that_does_not_restart_is_said_to_share_nothing(sweep, tmp_path):
    whole = steady(FIELD + CRITERIA).replace("F\t", "T\t", 1)
    written = write_swmf(sweep, save(tmp_path, deck=whole), tmp_path / "out")
    assert "steady_state_not_shared" in [remark.code for remark in written.remarks]
    assert len(holding(tmp_path / "out", "deck")) == 4


def test_mas_takes_every_member_of_a_sweep(runs, sweep, tmp_path):
    written = write_mas(sweep, tmp_path / "out", cells=1)
    assert holding(tmp_path / "out", "mas.in") == sorted(set(runs) - {"failed"})
    assert "failed: It is left out" in written.warnings[-1]
    write_mas(runs["thin"], tmp_path / "alone", cells=1)
    assert contents(tmp_path / "out/thin") == contents(tmp_path / "alone")


@pytest.mark.parametrize("earlier", [False, True])
def test_an_ensemble_of_pairs_has_one_steady_state_for_each_map(decks, tmp_path, earlier):
    folder, out = write_ensemble(tmp_path / "run", helicity="both"), tmp_path / "out"
    if earlier:
        forget_members(folder)
    result = invoke("swmf", folder, *decks, "-o", out)
    assert result.exit_code == 0, result.output
    assert "does not hold their run: 3" in result.output
    assert holding(out, "a") == holding(out, "harmonics.dat") == [".", "members/02"]
    assert holding(out, "b") == holding(folder, "CME.in")
    for name, line in index(out).items():
        run, (rope,) = open_run(folder / name), sessions_of(out / name / "b")[0].added
        assert rope["iHelicity"] == run.filament.helicity
        assert rope["bStrappingDim"] == -run.filament.strapping_field
        loaded = read_magnetogram(out / line["steady_state"] / "harmonics.dat").field
        assert np.array_equal(loaded.g, run.ambient.harmonics.g)

    write_mas(folder / "members/02", tmp_path / "mas", cells=1)
    member = open_run(folder / "members/02").filament
    points = member.tube_points([0.3, 0.7], 3 * member.minor_radius)
    assert MasInput(tmp_path / "mas").rope_field(points) == pytest.approx(member(points), abs=0.1)
