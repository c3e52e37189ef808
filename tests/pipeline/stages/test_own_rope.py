"""From a rope that the user built to a run's folder, by public names alone."""

from dataclasses import replace

import numpy as np
import pytest

import tdgen
import tdgen_pipeline
from commands import spawn
from own_ropes import WrappedWithPlasma
from runs import record_in
from swmf_files import read_commands
from tdgen_pipeline import Event, build_ambient, make_run, open_run, read_magnetogram, write_run

ARC = tdgen.Arc(
    longitude=75.7,
    latitude=13.9,
    axis_angle=180,
    major_radius=0.18,
    minor_radius=0.036,
    depth=0.065,
)
FILAMENT = tdgen.Filament(ARC, strapping_field=-4.5, helicity=1, beta=0.2, drive=1.25)


@pytest.fixture(scope="module")
def ambient(sun):
    return build_ambient(read_magnetogram(sun), Event(order=40, source_surface=3))


def test_the_folder_holds_that_filament_in_that_field(ambient, tmp_path):
    write_run(make_run(FILAMENT, ambient, time="2013-04-11T06:55"), tmp_path, pictures=False)
    run = open_run(tmp_path)
    assert run.filament == FILAMENT
    assert run.total(ARC.apex) == pytest.approx((ambient + FILAMENT)(ARC.apex), rel=1e-12)
    assert read_commands(tmp_path / "CME.in")["bStrappingDim"] == 1.25 * 4.5
    assert record_in(tmp_path)["cme"]["asked_speed_km_s"] is None


def test_a_map_stands_for_its_field(ambient, sun):
    run = make_run(FILAMENT, sun, order=40, source_surface=3)
    assert run.ambient(ARC.apex) == pytest.approx(ambient(ARC.apex))


def test_a_users_own_class_gets_the_figures_of_the_filament_that_it_wraps(ambient, tmp_path):
    plain, own = make_run(FILAMENT, ambient).record, make_run(WrappedWithPlasma(FILAMENT), ambient)
    for key in ("current_A", "twist_turns", "poloidal_flux_Mx", "axial_flux_Mx"):
        expected = getattr(plain.filament, key)
        assert getattr(own.record.filament, key) == pytest.approx(expected, rel=0.05), key
    assert own.record.strapping.imbalance == pytest.approx(plain.strapping.imbalance, rel=0.02)
    assert own.record.cme.integrated_mass_g == pytest.approx(plain.cme.integrated_mass_g, rel=0.05)
    assert {"own_rope", "no_cme_command"} <= {remark.code for remark in own.record.remarks}
    write_run(own, tmp_path)
    assert "SWMF cannot build this rope" in (tmp_path / "report.html").read_text(encoding="utf-8")
    tried = tdgen_pipeline.run_trial(tmp_path, cells=24, seconds=2, pictures=False)
    assert type(tried.filament) is WrappedWithPlasma
    assert tried.total(ARC.apex) == pytest.approx((ambient + FILAMENT)(ARC.apex), rel=1e-12)
    # Another program has not defined the class.
    assert "own_ropes.WrappedWithPlasma" in spawn("trial", tmp_path).stderr


def test_a_curved_rope_and_a_profile_of_ones_own_come_back_from_their_folders(ambient, tmp_path):
    path = FILAMENT.axis_points(np.linspace(0, 1, 7))
    path[3] += 0.01 * ARC.frame[1]
    curved = tdgen.CurvedRope(
        path, mirrored=True, minor_radius=0.03, strapping_field=-4.5, helicity=1
    )
    profiled = replace(FILAMENT, profile=tdgen.LinearDecreaseProfile(epsilon=0.2))
    for rope in (curved, profiled):
        write_run(make_run(rope, ambient), tmp_path, pictures=False)
        assert record_in(tmp_path)["filament"]["current_A"] == rope.current
        assert open_run(tmp_path).filament(path + 0.01) == pytest.approx(rope(path + 0.01))


def test_the_insertion_alone_gives_what_the_run_records(ambient):
    event = Event(helicity=1, beta=0.2, drive=1.25)
    insertion = tdgen_pipeline.insert_rope(ambient, ARC, event)
    record = make_run(insertion.rope, ambient).record
    assert insertion.rope.strapping_field == pytest.approx(
        tdgen.measure_strapping(ambient, ARC).apex
    )
    assert (insertion.current, insertion.energy, insertion.poloidal_flux) == pytest.approx(
        (record.filament.current_A, record.cme.energy_erg, record.filament.poloidal_flux_Mx)
    )
    assert set() < set(insertion.remarks) <= set(record.remarks)


def test_what_a_run_could_not_hold_is_refused(ambient):
    with pytest.raises(tdgen.TdgenError, match="Arc"):
        make_run(replace(FILAMENT, torus=tdgen.Torus(major_radius=1, minor_radius=0.1)), ambient)
    with pytest.raises(tdgen.TdgenError, match="fix these options: helicity"):
        make_run(FILAMENT, ambient, helicity=-1)


def test_a_run_prints_in_a_line_and_shows_as_a_table_with_markup_as_text(ambient):
    run = make_run(FILAMENT, ambient)
    assert len(repr(run)) < 100
    assert len(repr(run.record)) < 400
    marked = replace(run, record=run.record.model_copy(update={"warnings": ["<b>"]}))
    table = marked._repr_html_()
    assert table.startswith("<table>")
    assert "at drive 1.25" in table
    assert "&lt;b&gt;" in table


def test_the_wrong_kind_of_object_is_refused_with_the_way_forward(tmp_path):
    slips = {
        "Event": lambda: tdgen_pipeline.set_up("map.fits"),
        "make_run": lambda: tdgen_pipeline.write_run(object(), tmp_path),
        "assess_arc": lambda: tdgen_pipeline.build_filament(None, tdgen_pipeline.Event()),
        "write_run": lambda: tdgen_pipeline.run_trial(object()),
    }
    for advice, slip in slips.items():
        with pytest.raises(tdgen.TdgenError, match=advice):
            slip()


def test_a_rope_whose_state_changes_with_use_is_written_but_no_other_in_its_place(
    ambient, tmp_path
):
    class Counting(WrappedWithPlasma):
        calls = 0

        def evaluate(self, points):
            self.calls += 1
            return super().evaluate(points)

    run = make_run(Counting(FILAMENT), ambient)
    run.total(ARC.apex)
    write_run(run, tmp_path, pictures=False)
    assert open_run(tmp_path).filament.inner == FILAMENT
    with pytest.raises(tdgen.TdgenError, match="not that of its record"):
        write_run(replace(run, filament=Counting(FILAMENT.at_drive(2))), tmp_path, pictures=False)


def test_a_subclass_is_warned_of_what_swmf_leaves_out(ambient):
    class Named(tdgen.Filament):
        pass

    class Heavy(Named):
        def density(self, points):
            return 2 * super().density(points)

    for kind, warns in ((Named, False), (Heavy, True)):
        record = make_run(kind(ARC, strapping_field=-4.5, helicity=1), ambient).record
        assert any("has its own density" in text for text in record.warnings) == warns


@pytest.mark.slow
def test_a_drive_is_found_for_a_users_own_class(ambient, tmp_path):
    thick = replace(FILAMENT, torus=replace(ARC, minor_radius=0.06))
    run = make_run(WrappedWithPlasma(thick), ambient, drive="auto")
    write_run(run, tmp_path, pictures=False)
    run = open_run(tmp_path)
    assert run.record.trial.trials
    assert run.filament.drive == run.record.trial.drive == run.event.drive
    assert run.filament.current == pytest.approx(thick.at_drive(run.filament.drive).current)
