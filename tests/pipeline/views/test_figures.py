from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import tdgen
from commands import invoke
from tdgen_pipeline import read_magnetogram
from tdgen_pipeline._stages.paper_figures import example_run
from tdgen_pipeline._views.paper import curves, sections
from tdgen_pipeline._views.paper.scenes import event, strapped_by_charges


def lines_of(axes):
    return {line.get_label(): line.get_data() for line in axes.lines}


@pytest.mark.slow
def test_every_figure_is_drawn_with_no_display(tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    result = invoke("figures", "-o", tmp_path / "new", "--cells", 50)
    assert result.exit_code == 0, result.output
    paths = sorted((tmp_path / "new").iterdir())
    assert [int(path.name[:2]) for path in paths] == list(range(1, 11))
    for path in paths:
        with Image.open(path) as image:
            assert image.format == "PNG"
            assert np.mean(np.asarray(image.convert("L")) < 200) > 0.02


def test_only_the_figures_asked_for_are_drawn(tmp_path):
    assert invoke("figures", "-o", tmp_path, "--only", 3).exit_code == 0
    assert [path.name for path in tmp_path.iterdir()] == ["03_toroidal_field.png"]


def test_a_missing_map_is_reported_before_anything_is_drawn(tmp_path):
    result = invoke("figures", "-o", tmp_path / "new", "--magnetogram", tmp_path / "absent.fits")
    assert result.exit_code == 1
    assert "absent.fits" in result.output
    assert not (tmp_path / "new").exists()


def test_the_inductance_curves_have_the_reference_values_at_kappa_prime_one_tenth():
    drawn = lines_of(curves.inductances().axes[0])
    drawn |= {"ring": lines_of(curves.superconducting_inductance().axes[0])["superconducting ring"]}
    for part, expected in [("ext", 1.6964), ("int", 0.2452), ("tor", 0.4777), ("ring", 1.6667)]:
        (curve,) = (values for label, values in drawn.items() if part in label)
        assert np.interp(0.2 / 1.01, *curve) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("draw", "strapping"), [(sections.with_strapping, -0.389), (sections.without_strapping, 0)]
)
def test_the_surface_at_the_edge_is_shifted_by_the_axial_field_that_is_left(draw, strapping):
    torus = tdgen.Torus.from_kappa_prime(0.1)
    (contours,) = draw().axes[1].collections
    rings = [
        (path.vertices - [0, torus.major_radius]) / torus.minor_radius
        for path in contours.get_paths()
        if len(path)
    ]
    nearest = min(rings, key=lambda ring: np.abs(np.hypot(*ring.T) - 1).max())
    shift = (nearest[:, 1].max() + nearest[:, 1].min()) / 2
    edge = tdgen.UniformProfile().amplitudes(0.1, 0.1)
    assert shift == pytest.approx((edge.axial + strapping) / edge.poloidal, abs=0.02)


@pytest.mark.parametrize(("spread", "radius"), [(1, 0.2076241412), (0.7, 0.4619210984)])
def test_the_charge_pairs_null_line_has_its_reference_radius(spread, radius):
    filament, charges = strapped_by_charges(spread)
    assert filament.central_field == pytest.approx(1)
    on_the_line = filament.torus.position(0.2 * radius, [-30, 0, 50])
    assert_allclose((charges + filament)(on_the_line), 0, atol=1e-9)


def test_the_map_of_the_papers_day_gets_the_papers_footpoints(data):
    figure = event(
        example_run(read_magnetogram(data / "magnetograms/gong_20130411_0604_harmonics.dat"))
    )
    drawn = {label: xy for axes in figure.axes for label, xy in lines_of(axes).items()}
    assert_allclose(np.ravel(drawn["Positive footpoint"]), [68.708, 8.713], atol=1e-3)
    assert_allclose(np.ravel(drawn["Negative footpoint"]), [91.664, 16.784], atol=1e-3)


def test_a_map_with_no_region_gets_no_advice_that_the_command_cannot_take(sun):
    magnetogram = read_magnetogram(sun)
    dipole = np.sin(np.radians(np.arange(-85, 90, 10)))[:, None] * np.ones(36)
    with pytest.raises(tdgen.PlacementError, match="no active region") as refusal:
        example_run(replace(magnetogram, field=tdgen.SurfaceMap(dipole, "degrees")))
    assert "--" not in str(refusal.value)
