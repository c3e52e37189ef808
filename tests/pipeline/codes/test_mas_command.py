"""``tdgen mas``, from a run's folder to the files."""

import shutil
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest

import tdgen
from commands import invoke
from mas_reader import MasInput, cartesian
from runs import contents, quick
from tdgen_pipeline import open_run, write_mas

STORED = Path(__file__).parents[2] / "stored" / "1" / "run"


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return shutil.copytree(STORED, tmp_path_factory.mktemp("mas") / "run")


def handed_over(folder, output, *options):
    result = invoke("mas", folder, "-o", output, *options)
    assert result.exit_code == 0, result.output
    return MasInput(output), result.output


def assert_same_fields(mas, run):
    """Compare the rope's field outside it, and the map under it, where the cells are fine."""
    rope = run.filament
    points = rope.tube_points(np.linspace(0.2, 0.8, 5), 2.5 * rope.minor_radius)
    expected = rope(points)
    np.testing.assert_allclose(mas.rope_field(points), expected, atol=3e-3 * np.abs(expected).max())
    _, t, p = mas.mesh()
    up = cartesian(1, t[:, None], p)
    near = tdgen.angle_between(up, rope.apex) < 4
    observed = np.sum(run.ambient(up[near]) * up[near], axis=-1)
    np.testing.assert_allclose(mas.surface_field()[near], observed, atol=0.02 * observed.max())


def test_a_run_of_the_first_release_is_handed_over(plain, tmp_path):
    before = contents(plain)
    mas, said = handed_over(plain, tmp_path / "mas")
    assert "Wrote mas.in, br.h5 to" in said
    assert said.count("Warning") == 1  # It is that the run is out of date.
    assert_same_fields(mas, open_run(plain))
    assert mas.data["fluxrope_preserve_br0"] is False
    assert mas.data["r1"] == mas.data["r_ss"] == 2.5
    assert mas.data["dtmin"] <= 1e-7 < mas.data["dtmax"]
    assert (mas.data["visc"], mas.data["zero_v_parallel"]) == (0.002, True)
    assert "ipltxint = 0" in (tmp_path / "mas/mas.in").read_text().replace("\n! ", " ")
    assert contents(plain) == before


@pytest.mark.parametrize("shape", ["circle", "curved"])
def test_a_kept_magnetogram_is_left_to_mas_with_the_current_for_it(shape, sun, tmp_path):
    words = quick(sun, tmp_path / "run", order=30, shape=shape, drive=1.25, source_surface=2)
    assert invoke(*words, "--keep-magnetogram").exit_code == 0
    run = open_run(tmp_path / "run")
    mas, said = handed_over(tmp_path / "run", tmp_path / "mas")
    assert mas.data["fluxrope_preserve_br0"] is True
    assert mas.data["r1"] == mas.data["r_ss"] == 2
    assert "keeps the magnetogram" in said
    assert (tmp_path / "mas" / "path.h5").exists() == (shape == "curved")
    assert_same_fields(mas, run)
    assert run.filament.drive == 1.25
    unkept = tdgen.measure_balance(
        run.ambient, run.filament, "apex" if shape == "circle" else "mean"
    )
    assert unkept.used < run.filament.strapping_field < 0


def test_a_wider_domain_keeps_the_source_surface(plain, tmp_path):
    written = write_mas(str(plain), str(tmp_path), cells=2, outer_radius=6957 * u.Mm)
    mas = MasInput(tmp_path)
    assert (mas.data["r1"], mas.data["r_ss"]) == (10, 2.5)
    assert written.files == (tmp_path / "mas.in", tmp_path / "br.h5")
    assert "only 2 cells" in written.warnings[-1]


def test_a_huge_mesh_is_warned_of(plain, tmp_path):
    assert "million cells" in handed_over(plain, tmp_path, "--cells", 40)[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--cells", "0"], "--cells must be from 1 to 1000"),
        (["--cells", "nan"], "from 1 to 1000"),
        (["--cells", "900"], "cannot hold"),
        (["--outer-radius", "2"], "source surface of 2.5"),
        (["--outer-radius", "inf"], "--outer-radius must be from"),
        (["--outer-radius", "1e300"], "2.5 to 1000 solar radii"),
    ],
)
def test_a_bad_option_is_refused_and_nothing_is_written(options, cause, plain, tmp_path):
    result = invoke("mas", plain, "-o", tmp_path / "mas", *options)
    assert result.exit_code == 1
    assert cause in result.output
    assert list(tmp_path.iterdir()) == []


def test_bad_arguments_are_refused_by_name(plain, tmp_path):
    with pytest.raises(tdgen.TdgenError, match="a Run as from open_run"):
        write_mas(None, tmp_path)
    with pytest.raises(tdgen.TdgenError, match="must be a length"):
        write_mas(open_run(plain), tmp_path, outer_radius=3 * u.s)
    assert "not a run's folder" in invoke("mas", tmp_path, "-o", tmp_path / "mas").output
    assert "holds a run" in invoke("mas", plain, "-o", plain).output


def test_a_users_own_files_are_never_lost(plain, tmp_path):
    (tmp_path / "mas.in").write_text("&topology\n/\n")
    (tmp_path / "job.sh").write_text("mpirun mas")
    before = contents(tmp_path)
    assert "would be overwritten" in invoke("mas", plain, "-o", tmp_path).output
    assert contents(tmp_path) == before

    (tmp_path / "mas.in").unlink()
    handed_over(plain, tmp_path)
    first = contents(tmp_path)
    edited = first["mas.in"].replace(b"ntmax = 3", b"ntmax = 9000")
    (tmp_path / "mas.in").write_bytes(edited)
    assert "mas.in.edited" in handed_over(plain, tmp_path)[1]
    assert contents(tmp_path) == {**first, "mas.in.edited": edited}
