"""Trials on the default grid against BATS-R-US's runs of the same ropes."""

import numpy as np
import pytest

from wedge_runs import wedge_run


@pytest.mark.parametrize("drive", [1.5, 2])
@pytest.mark.parametrize("name", ["rope_20220302", "rope_20130411"])
def test_a_driven_rope_erupts_and_rises_alike(data, name, drive):
    run = wedge_run(data, name, drive)
    result = run.trial()
    # The manual gives the greatest difference to the nearest per cent.
    assert round(100 * np.abs(run.at_its_times(result, "height") / run.height - 1).max()) <= 16
    assert result.outcome == "erupts"


@pytest.mark.parametrize("name", ["rope_20220302", "rope_20130411"])
def test_a_rope_in_balance_sinks(data, name):
    run = wedge_run(data, name, 1)
    result = run.trial()
    assert result.outcome == "sinks"
    assert result.samples[0].height == pytest.approx(run.height[0], rel=0.02)


def test_the_papers_rope_swings_to_the_same_side(data):
    run = wedge_run(data, "paper_20130411", 1)
    np.testing.assert_allclose(run.at_its_times(run.trial(), "drift"), run.drift, atol=0.015)
