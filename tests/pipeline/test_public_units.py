"""No public name of the pipeline drops a unit. Nothing takes candelas, so each must refuse them."""

import inspect
import re

import astropy.units as u
import numpy as np
import pytest

import tdgen
import tdgen_pipeline
from swmf_decks import steady
from tdgen_pipeline import Event, make_run, write_run

NUMERIC = re.compile(r"\b(float|int)\b")
# Sound values of the arguments that have no default, and of those that the others need.
VALUES = {"source": np.eye(4) - 0.25, "grid": "sine", "longitude": 80, "latitude": 13}


@pytest.fixture(scope="module")
def run():
    ambient = tdgen.PotentialField(tdgen.Harmonics(g=[[0, 0], [20, 0]], h=np.zeros((2, 2))))
    arc = tdgen.Arc.at((40, 0), axis_angle=90, major_radius=0.3, minor_radius=0.06, depth=0.05)
    filament = tdgen.Filament(arc, strapping_field=-3, helicity=1)
    return make_run(filament, ambient, time="2013-04-11T06:55")


def numeric_arguments():
    for name in tdgen_pipeline.__all__:
        thing = getattr(tdgen_pipeline, name)
        if inspect.isfunction(thing) or name == "Location":
            for parameter in inspect.signature(thing).parameters.values():
                if NUMERIC.search(text := str(parameter.annotation)) and "Callable" not in text:
                    yield name, parameter.name


@pytest.mark.parametrize(("name", "argument"), list(numeric_arguments()))
def test_every_numeric_argument_looks_at_its_unit(name, argument, run, tmp_path):
    write_run(run, tmp_path / "run", pictures=False)
    (deck := tmp_path / "PARAM.in").write_text(steady())
    folder = tmp_path / ("out" if name.startswith("write_") else "run")
    values = VALUES | {"run": run, "folder": folder, "decks": deck, argument: 1 * u.cd}
    function = getattr(tdgen_pipeline, name)
    wanted = inspect.signature(function).parameters
    with pytest.raises(tdgen.TdgenError, match=r"\bcd\b|not Quantity"):
        function(**{key: value for key, value in values.items() if key in wanted})


@pytest.mark.parametrize("option", Event.model_fields)
def test_no_option_drops_a_unit(option):
    with pytest.raises(tdgen.TdgenError):
        Event(**{option: 1 * u.cd})


def test_the_options_of_a_hand_built_run_are_converted(run):
    again = make_run(run.filament, run.ambient, source=(0.1 * u.cycle, 0 * u.rad))
    assert again.record.placement.source_longitude_deg == pytest.approx(36)
