"""The rules that judge a motion, on drawn curves, and the search for the least drive."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

from tdgen.trial import MAX_DRIVE, Sample
from tdgen.trial._outcome import Rules, Verdict
from tdgen.trial._trial import search

START, ALFVEN_SPEED = 0.8, 600.0
ALFVEN_TIME = 695_700 / ALFVEN_SPEED


def judge(rise, end=15.0, cut_short=False, drop=lambda t: 0):
    """Return the verdict on a `rise`, in sizes, as a function of the time in Alfvén times."""
    times = np.arange(0, end + 0.01, 0.125)
    heights = START + rise(times)
    samples, verdict = [], Verdict()
    speeds = np.gradient(heights, times) * ALFVEN_SPEED
    for time, height, speed in zip(times, heights - drop(times), speeds, strict=True):
        samples.append(Sample(time * ALFVEN_TIME, height, speed, 0, 0, height, speed))
        verdict = Rules(1, ALFVEN_TIME).verdict(samples, verdict, cut_short and time == end)
    return verdict


@pytest.mark.parametrize(
    ("rise", "outcome", "words"),
    [
        pytest.param(lambda t: 0.05 * t**2, "erupts", "still rising", id="gains speed"),
        pytest.param(lambda t: 0.3 * t, "erupts", "still rising", id="coasts"),
        pytest.param(lambda t: np.minimum(0.1 * t**2, 3), "erupts", "rising", id="leaves"),
        pytest.param(lambda t: 0.01 * np.exp(t / 2), "erupts", "rising", id="starts late"),
        pytest.param(lambda t: 2.2 * np.tanh(t / 2), "holds", "stopped: a confined", id="stalls"),
        pytest.param(lambda t: np.sin(t / 5) ** 2, "holds", "fell back: a confined", id="returns"),
        pytest.param(lambda t: 0.005 * np.sin(3 * t), "holds", "no longer rising", id="trembles"),
        pytest.param(lambda t: -0.02 * t, "sinks", "fell from", id="sinks"),
        pytest.param(lambda t: 0.03 * t * (8 - t), "sinks", "fell back", id="rises and sinks"),
        pytest.param(lambda t: 0.2 * t, "undecided", "too slow", id="creeps far"),
        pytest.param(lambda t: 0.05 * t, "undecided", "not yet clear", id="creeps"),
        pytest.param(lambda t: 3 * np.tanh(t / 2), "holds", "confined", id="stalls high"),
    ],
)
def test_a_motion_gets_its_outcome(rise, outcome, words):
    verdict = judge(rise)
    assert verdict.outcome == outcome
    assert words in verdict.reason
    assert 0 < len(verdict.brief) < 35


def test_a_rope_that_rose_far_and_slowed_is_undecided_and_says_so_in_brief():
    # Its speed falls evenly from 0.4 to 0.1 sizes in an Alfvén time, and it ends 3.75 sizes up.
    verdict = judge(lambda t: 0.4 * t - 0.01 * t**2)
    assert verdict.outcome == "undecided"
    assert verdict.brief in verdict.reason
    speeds = re.fullmatch(r"slowed from (\d+) to (\d+) km/s", verdict.brief).groups()
    assert np.array(speeds, float) / ALFVEN_SPEED == pytest.approx([0.4, 0.1], abs=0.002)


def test_a_rope_on_its_way_down_does_not_hold():
    assert judge(lambda t: -0.02 * t, end=7).outcome == "undecided"


def test_a_rope_whose_plasma_still_rises_does_not_hold():
    assert (
        judge(lambda t: 0.2 * t, drop=lambda t: 0.3 * np.maximum(t - 8, 0)).outcome == "undecided"
    )


def test_only_a_trial_that_is_cut_short_trusts_a_rope_that_still_gains_speed():
    assert judge(lambda t: 0.1 * t**2, end=3).outcome == "undecided"
    verdict = judge(lambda t: 0.1 * t**2, end=3, cut_short=True)
    assert verdict.outcome == "erupts"
    assert "cut short" in verdict.reason
    assert judge(lambda t: 0.1 * t**2, end=2, cut_short=True).outcome == "undecided"
    assert judge(lambda t: 1.5 * np.tanh(t / 2), end=3, cut_short=True).outcome == "undecided"


def search_where(erupts):
    return search(lambda d: SimpleNamespace(outcome="erupts" if erupts(d) else "undecided"))


@pytest.mark.parametrize("least", [tenths / 10 for tenths in range(10, 31)])
def test_the_search_brackets_any_least_drive_in_a_few_trials(least):
    found = search_where(lambda drive: drive >= least)
    assert found.least == least
    assert found.below == (pytest.approx(least - 0.1) if least > 1 else None)
    assert found.drive == pytest.approx(least + 0.2)
    assert found.result.outcome == "erupts"
    assert len(found.trials) <= 8
    assert f"erupts at a drive of {least:g}" in found.summary


def test_the_search_says_when_no_drive_erupts():
    found = search_where(lambda drive: False)
    assert (found.drive, found.least, found.below) == (None, None, MAX_DRIVE)
    assert found.result.outcome == "undecided"
    assert "none of the drives" in found.summary


@pytest.mark.parametrize(
    ("erupting", "drive", "words"), [({1.5, 1.8}, 1.8, "margin of 0.3"), ({1.5}, 1.5, "No margin")]
)
def test_a_drive_that_did_not_erupt_is_never_chosen(erupting, drive, words):
    found = search_where(erupting.__contains__)
    assert found.drive == drive
    assert words in found.summary
