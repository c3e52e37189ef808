"""Flights of real ropes: against BATS-R-US's from the same start, and with cancelling flux."""

import numpy as np
import pytest

from flight_runs import flight_run
from tdgen.flight import COARSE_CELLS, Flight, SettledCorona, Wind
from tdgen.flight._wind import WHOLE_SUN
from tdgen_pipeline import Event, set_up

pytestmark = pytest.mark.slow


def test_the_default_flights_front_keeps_with_that_of_the_finer_series(data):
    run = flight_run(data, "drive1.5_fine")
    result = run.flight()
    ratios, angles = run.differences(result)
    assert result.outcome == "escapes"
    assert np.abs(ratios - 1).max() < 0.15
    assert angles.max() < 10
    assert result.mass == pytest.approx(4.1e16, rel=0.2)


def test_a_lighter_rope_and_a_higher_drive_are_faster_as_they_are_there(data):
    runs = [flight_run(data, name) for name in ("drive1.5", "drive2.5", "drive1.5_light")]
    speeds = [run.flight(cells=COARSE_CELLS).speed for run in runs]
    assert np.argsort(speeds).tolist() == np.argsort([run.speed for run in runs]).tolist()
    assert speeds[2] > 2 * speeds[0]


def test_a_real_rope_in_balance_erupts_only_when_its_flux_cancels(data):
    run = set_up(Event(magnetogram=data / "magnetograms" / "gong_20220302_0614.fits"))
    calm = SettledCorona(Wind(), np.zeros((9, *WHOLE_SUN.padded_shape), np.float32))
    still, cancelled = (
        Flight(run.ambient, run.filament, to=3, cells=39, corona=calm, cancel=cancel).run()
        for cancel in (False, True)
    )
    assert (still.outcome, still.cancelled_at_onset) == ("confined", None)
    assert cancelled.outcome == "escapes"
    assert 0.05 < cancelled.cancelled_at_onset < cancelled.samples[-1].cancelled < 0.5
