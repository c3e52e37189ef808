"""Lists and ranges as they are typed, and the designs that they give."""

import astropy.units as u
import numpy as np
import pytest

from tdgen import TdgenError
from tdgen_pipeline._events.designs import combinations, read_axes, samples_of

COUNTS = {"candidate": 3, "realization": 12}


@pytest.mark.parametrize(
    ("key", "given", "values"),
    [
        ("drive", "1.2, 1.4,1.2", (1.2, 1.4)),
        ("drive", "1,2;1,4", (1.2, 1.4)),
        ("drive", ("1.2:1.8:4", "auto"), (1.2, 1.4, 1.6, 1.8, "auto")),
        ("drive", np.array([1, 2]), (1, 2)),
        ("cme_mass", "1e15:1e17:3:log", (1e15, 1e16, 1e17)),
        ("temperature", "0.5 MK..1 MK:2", (5e5, 1e6)),
        ("temperature", [0.5, 1] * u.MK, (5e5, 1e6)),
        ("latitude", "−10:10:3", (-10, 0, 10)),
        ("helicity", "both", (-1, 1)),
        ("realization", "1,4:6", (1, 4, 5, 6)),
        ("candidate", "ALL", (1, 2, 3)),
        ("center", "80,13;82,-14", ((80, 13), (82, -14))),
        ("center", (80, 13), ((80, 13),)),
        ("center", [(80, 13), "82 14"], ((80, 13), (82, 14))),
        ("keep_magnetogram", "no,yes", (False, True)),
    ],
)
def test_a_list_or_a_range_gives_its_values(key, given, values):
    assert read_axes({key: given}, COUNTS) == {key: values}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"drive": "1.8:1.2:4"}, "must rise"),
        ({"longitude": "358:2:4"}, "as in 358:362"),
        ({"drive": "1.2:1.8:0.2"}, "not a step"),
        ({"drive": "1.2:1.8"}, "needs a count"),
        ({"drive": "1:auto:3"}, "not a range"),
        ({"drive": "1:2:3:4"}, "not a range"),
        ({"drive": "1,1.2:1.8"}, "within a list"),
        ({"drive": "0:2:3"}, "greater than 0"),
        ({"drive": "1:nan:3"}, "not a finite number"),
        ({"drive": "1.2,,1.4"}, "missing"),
        ({"drive": []}, "empty"),
        ({"beta": "0:1:3:log"}, "above 0"),
        ({"temperature": "1,2"}, "physical range"),
        ({"helicity": "-1:1"}, "takes a list"),
        ({"candidate": "2:4"}, "no candidate 4: the run has 3"),
        ({"height": 0.1, "major_radius": 0.2}, "only one"),
        ({"order": "90,180"}, "cannot vary order"),
        ({"drive": "1:2:999999999999"}, "at most 10,000"),
        ({"drive": "1:2:5001", "helicity": "both"}, "at most 10,000 members, not 10,002"),
    ],
)
def test_a_bad_range_is_refused_by_its_cause(options, cause):
    with pytest.raises(TdgenError, match=cause):
        combinations(read_axes(options, COUNTS))


def test_samples_fill_every_stratum_and_a_longer_design_only_adds():
    axes = read_axes({"drive": "1:2", "helicity": "both", "cme_mass": "1e15:1e17:log"}, COUNTS)
    design = samples_of(axes, 16, seed=3)
    drive, helicity, mass = np.array([list(values.values()) for values in design]).T
    shares = np.array([drive - 1, (np.log10(mass) - 15) / 2])
    assert (np.sort(16 * shares // 1) == np.arange(16)).all()
    assert sorted(drive[helicity > 0] > 1.5) == [False] * 4 + [True] * 4
    assert samples_of(axes, 21, seed=3)[:16] == design != samples_of(axes, 16, seed=4)
