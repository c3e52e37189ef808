"""Where a run's helicity comes from."""

from datetime import datetime

import numpy as np
import pytest

from commands import invoke
from runs import GEOMETRY, contents, quick, record_in, recorded, warned
from sharp_files import write_patch
from swmf_files import read_commands
from tdgen_pipeline import Event, open_run, set_up
from tdgen_pipeline._maps.synthetic import write_synthetic_sun

SEARCHED = dict.fromkeys(GEOMETRY) | {"source": "76,14"}
CATALOGUED = "2013-04-11T06:55"


def helicity(record):
    return record["filament"]["helicity"], record["filament"]["helicity_source"]


def test_each_source_gives_way_to_a_better_one_and_none_moves_the_rope(sun, tmp_path):
    patch = write_patch(tmp_path / "sharp", alpha=0.05)
    runs = [
        ({"time": "2013-04-11T12:00"}, (-1, "hemispheric_rule")),
        ({"time": CATALOGUED}, (-1, "catalogue")),
        ({"time": CATALOGUED, "vector_map": patch}, (1, "vector_map")),
        ({"time": CATALOGUED, "vector_map": patch, "helicity": -1}, (-1, "option")),
    ]
    observed = {"source": "76,14", "cme_speed": 900, "cme_mass": 2e16, "reconnected_flux": 3e21}
    arcs = set()
    for options, expected in runs:
        run = set_up(Event(magnetogram=sun, order=60, **observed, **options))
        assert (run.filament.helicity, run.record.filament.helicity_source) == expected
        arcs.add(run.arc)
    assert len(arcs) == 1


def test_the_rule_gives_the_south_right_handed_ropes_and_says_how_far_it_holds(tmp_path):
    sun = write_synthetic_sun(tmp_path / "sun.fits", datetime(2013, 4, 11), (76, -14))
    result = invoke(*quick(sun, tmp_path / "out", **SEARCHED | {"source": "76,-14"}))
    assert helicity(record_in(tmp_path / "out")) == (1, "hemispheric_rule")
    assert "7 times in 10" in result.stdout


def test_given_footpoints_outrank_the_catalogue_with_a_warning_and_yield_to_a_vector_map(
    sun, tmp_path
):
    options = dict.fromkeys(GEOMETRY) | {"footpoints": "80,21,72,7", "time": CATALOGUED}
    record = recorded(*quick(sun, tmp_path / "out", **options))
    feet = [foot["radial_field_G"] for foot in record["filament"]["footpoints"]]
    assert helicity(record) == (np.sign(feet[0] - feet[1]), "footpoints") == (1, "footpoints")
    assert warned(record, "at odds with the catalogue")
    patch = write_patch(tmp_path / "sharp", alpha=-0.05, center=(75, 11))
    record = recorded(*quick(sun, tmp_path / "out", **options, vector_map=patch))
    assert helicity(record) == (-1, "vector_map")


@pytest.mark.parametrize(
    ("patch", "cause"),
    [
        ({"center": (100, 14)}, "does not cover the source, Carrington 75.7,13.9"),
        ({"time": "2013.05.08_06:00:00_TAI"}, "27.0 days from the event"),
    ],
)
def test_a_patch_of_another_place_or_rotation_is_refused(sun, tmp_path, patch, cause):
    path = write_patch(tmp_path / "sharp", 0.05, **patch)
    result = invoke(*quick(sun, tmp_path / "out", helicity=None, vector_map=path))
    assert cause in result.stderr
    assert not (tmp_path / "out").exists()


def test_both_writes_two_ropes_that_differ_in_their_helicity_alone(sun, tmp_path):
    record = recorded(*quick(sun, tmp_path, helicity="both"))
    assert record["twin"] == "helicity+1"
    first, second = (read_commands(tmp_path / name / "CME.in") for name in (".", "helicity+1"))
    assert (first.pop("iHelicity"), second.pop("iHelicity")) == (-1, 1)
    assert first == second
    run = open_run(tmp_path)
    assert (run.filament.helicity, run.twin.filament.helicity) == (-1, 1)
    assert run.twin.event.helicity == record_in(tmp_path / "helicity+1")["filament"]["helicity"]

    recorded(*quick(sun, tmp_path))
    assert not any("helicity" in name for name in contents(tmp_path))


def test_the_real_patch_gives_the_2011_eruption_its_right_hand(data):
    options = {"time": "2011-02-15T01:44", "source": "S20W10", "catalogue": False}
    run = set_up(
        Event(**options, vector_map=next((data / "vector").glob("*.Bt.fits"))),
        data / "magnetograms/adapt_20110215_0200.fts",
    )
    assert (run.filament.helicity, run.record.filament.helicity_source) == (1, "vector_map")
    codes = {remark.code for remark in run.record.remarks if remark.level == "warning"}
    assert codes == {"unusual_mass"}
