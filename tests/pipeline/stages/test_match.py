"""`--drive match` through a whole run. A model in closed form stands in for most flights."""

from functools import partial

import numpy as np
import pytest

import tdgen
from commands import invoke
from eruption_models import FINE, Model
from runs import GEOMETRY, quick, record_in, recorded
from swmf_files import read_commands
from tdgen.flight import DEFAULT_CELLS
from tdgen_pipeline import Event, chart_table, open_run, run_flight, set_up, write_run
from tdgen_pipeline._results.flight import FlightRecord, Flown
from tdgen_pipeline._results.record import FlightSettings, SkyRecord
from tdgen_pipeline._stages import match as stage

OBSERVED = {"drive": "match", "cme_speed": 1000, "cme_mass": 1e16}
# The stand-in's CME is this much slower in the sky.
PROJECTED = 0.6


def cme_of(rope, cells=DEFAULT_CELLS, **model):
    law = Model(rope.at_drive(1).energy, **model)
    return law(rope.drive, tdgen.estimate_cme(rope).mass, cells * FINE / DEFAULT_CELLS)


@pytest.fixture
def model(monkeypatch):
    """The model's parameters, which a test may change."""
    parameters = {}

    def fly(ambient, background, rope, settings, work, *, time, views):
        cells = settings.cells
        speed, mass = cme_of(rope, cells, **parameters) or (None, None)
        sky = SkyRecord(
            observer="earth", observer_longitude_deg=86, observer_latitude_deg=-6,
            observer_distance_rsun=215, speed_km_s=speed and PROJECTED * speed, mass_g=mass,
        )  # fmt: skip
        record = FlightRecord(
            outcome="escapes" if speed else "confined", reason="", speed_km_s=speed,
            mass_g=mass and 3 * mass, kinetic_energy_erg=1e31, longitude_deg=80, latitude_deg=10,
            width_deg=70, tilt_deg=0, leading_north=1, cells=cells, cells_per_minor_radius=4,
            start_time=time, settings=settings, white_light=[sky], time_s=[0], front_rsun=[1],
            edge_rsun=[1], checksum="",
        )  # fmt: skip
        return Flown(record, work / "none")

    monkeypatch.setattr(stage, "fly", fly)
    return parameters


def codes(record):
    return {remark["code"] for remark in record["remarks"]}


@pytest.mark.parametrize(("kind", "share"), [(None, 1), ("sky", PROJECTED)])
def test_the_files_hold_the_rope_whose_cme_is_the_observed_one(model, sun, tmp_path, kind, share):
    options = OBSERVED | {"cme_speed_kind": kind, "cme_direction": "80,0", "cme_width": 90}
    printed = invoke(*quick(sun, tmp_path, **options)).stdout.split("\n")
    record, rope = record_in(tmp_path), open_run(tmp_path).filament
    speed, mass = cme_of(rope)
    assert (share * speed, mass) == pytest.approx((1000, 1e16), rel=0.5)
    assert (
        record["match"]["speed_km_s"]
        == pytest.approx(share * speed)
        == pytest.approx(1000, rel=0.08)
    )
    assert (rope.temperature, 1e-3 < rope.beta < 0.2) == (5e5, True)
    assert "has the observed speed and mass" in record["verdict"]
    strapping = read_commands(tmp_path / "CME.in")["bStrappingDim"]
    assert strapping == pytest.approx(-rope.drive * rope.strapping_field)

    assert printed[1] == record["verdict"]
    printed = printed[next(n for n, line in enumerate(printed) if line.startswith("The CME")) - 1 :]
    assert printed[1].split() == ["The", "CME", "observed", "simulated", "difference"]
    assert ("sky" in printed[2], "1000 km/s" in printed[2]) == (bool(kind), True)
    assert [line.split()[-1] for line in printed[5:7]] == ["10°", "-20°"]

    recorded("run", tmp_path / "event.toml", "--no-plots", "-o", tmp_path / "again")
    assert open_run(tmp_path / "again").filament == rope


@pytest.mark.parametrize("offset", [0.04, 0.25], ids=["coarse", "default"])
def test_the_recorded_drives_give_their_speeds(model, sun, tmp_path, offset):
    model["offset"] = offset
    match = recorded(*quick(sun, tmp_path, **OBSERVED, minor_radius=0.015))["match"]
    rope = open_run(tmp_path).filament
    speeds = [
        cme_of(rope.at_drive(match[f"{key}_drive"]), **model)[0] for key in ("slower", "faster")
    ]
    assert np.divide(speeds, match["speed_km_s"]) == pytest.approx([0.7, 1.3], rel=0.06)
    local = np.log(cme_of(rope.at_drive(1.001 * rope.drive))[0] / match["speed_km_s"]) / 0.001
    assert match["slope"] == pytest.approx(local, rel=0.25)
    cells = match["flights"][-1]["cells"]
    assert cme_of(rope.at_drive(match["swmf_drive"]), cells, **model)[0] == pytest.approx(
        1000, rel=0.04
    )
    assert len(chart_table(tmp_path, "match")["drive"]) == len(match["flights"])


def test_a_rope_near_its_threshold_gives_way_to_a_firmer_one_on_the_site(model, sun, tmp_path):
    model["swept"] = 5e14
    options = dict.fromkeys(GEOMETRY) | OBSERVED | {"source": "76,14", "cme_speed": 500}
    options |= {"cme_mass": None, "reconnected_flux": 1.4e22}
    record = recorded(*quick(sun, tmp_path, **options))
    placement = record["placement"]
    energies = [candidate["energy_erg"] for candidate in placement["candidates"]]
    assert energies[placement["candidate"] - 1] < energies[0]
    assert placement["ready"]
    assert record["match"]["sought_mass_g"] == pytest.approx(
        4e15 * (500 / 1.3 / 800) ** 2, rel=0.05
    )
    assert codes(record) >= {"other_candidate", "typical_mass"}


@pytest.mark.parametrize(
    ("parameters", "advice"),
    [
        ({"threshold": 9}, "no CME was seen at any drive up to 4"),
        ({"efficiency": 0.01}, "more energy"),
        ({"least": 2000}, "less energy"),
        ({"swept": 5e16}, "sweeps up"),
    ],
)
def test_with_no_match_the_nearest_rope_is_kept(model, sun, tmp_path, parameters, advice):
    model.update(parameters)
    record = recorded(*quick(sun, tmp_path, **OBSERVED))
    assert not record["match"]["matched"]
    assert advice in record["warnings"][0]
    assert (tmp_path / "CME.in").exists()


def test_each_helicity_is_matched_and_a_given_temperature_is_kept(model, sun, tmp_path):
    recorded(*quick(sun, tmp_path, **OBSERVED, helicity="both", temperature=1e6))
    run = open_run(tmp_path)
    assert run.twin.record.match.matched
    assert run.filament.temperature == run.twin.filament.temperature == 1e6


@pytest.mark.slow
def test_a_stopped_match_goes_on_and_recovers_a_flown_cme(sun, tmp_path, monkeypatch):
    monkeypatch.setenv("TDGEN_CACHE", str(tmp_path / "cache"))
    small = {"DEFAULT_CELLS": 18, "COARSE_CELLS": 18, "_FARTHEST": 4.5, "_FEWEST_CELLS": 17}
    for name, value in (small | {"FlightSettings": partial(FlightSettings, settle=False)}).items():
        monkeypatch.setattr(stage, name, value)
    monkeypatch.setattr(tdgen.flight.Matcher, "drive_for", lambda *_, **__: None)
    rope = {"order": 30, "minor_radius": 0.05, "time": "2013-04-11T06:00"}
    known, out = tmp_path / "known", tmp_path / "out"
    recorded(*quick(sun, known, **rope, drive=2.5, cme_mass=2e16), "--no-catalogue")
    truth = run_flight(known, cells=18, settle=False, to=4.5, observers=["N20W80"]).flight
    first, *_, last = sorted(known.glob("flight/white_light/N20W80/c2_total_*.fits"))
    observed = {"cme_speed": truth.speed_km_s, "cme_mass": truth.white_light[0].mass_g}
    event = Event(magnetogram=sun, **GEOMETRY | rope | observed, drive="match", image=[first, last])
    evolve, started = tdgen.flight.Flight.evolve, []

    def stopping(flight, resume=None):
        started.append((flight.rope.drive, flight.rope.beta))
        if len(started) == 2:
            raise KeyboardInterrupt
        return evolve(flight, resume)

    monkeypatch.setattr(tdgen.flight.Flight, "evolve", stopping)
    with pytest.raises(KeyboardInterrupt):
        set_up(event)
    run = set_up(event)
    assert started.count(started[0]) == 1
    assert run.record.match.matched
    assert run.filament.drive == pytest.approx(2.5, rel=0.15)

    write_run(run, out, pictures=False)
    seen, model = (
        chart_table(out, f"{name}_cme")["contrast"] for name in ("observed", "simulated")
    )
    both = np.isfinite(seen + model)
    assert np.corrcoef(seen[both], model[both])[0, 1] > 0.7
