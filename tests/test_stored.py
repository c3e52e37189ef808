"""Files that a release wrote, or read, open whole in this one."""

import json
from datetime import datetime
from pathlib import Path

import pytest

import tdgen
from tdgen_pipeline import open_run, read_event
from tdgen_pipeline._batch import plan_batch

STORED = Path(__file__).parent / "stored"
VERSIONS = sorted(table.parent.name for table in STORED.glob("*/events.csv"))
RUNS = sorted(str(file.parent.relative_to(STORED)) for file in STORED.glob("*/*/record.json"))


def holds(whole, part):
    if isinstance(part, dict):
        return all(holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return all(holds(*pair) for pair in zip(whole, part, strict=True))
    return whole == part


@pytest.mark.parametrize("name", RUNS)
def test_a_runs_folder_opens_with_all_that_it_recorded(name):
    folder = STORED / name
    saved, run = json.loads((folder / "record.json").read_bytes()), open_run(folder)
    assert holds(run.record.model_dump(mode="json"), saved)
    assert run.filament.current == pytest.approx(saved["filament"]["current_A"])
    assert read_event(folder / "event.toml") == run.event


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stored_circle_has_the_balance_that_it_had(version):
    run = open_run(STORED / version / "run")
    strapping = tdgen.measure_strapping(run.ambient, run.arc)
    assert strapping.imbalance == pytest.approx(run.record.strapping.imbalance)


def test_a_stored_curved_rope_has_the_balance_that_it_had():
    run = open_run(STORED / "2/curved")
    strapping = tdgen.keep_magnetogram(run.ambient, run.filament).strapping
    assert strapping.imbalance == pytest.approx(run.record.strapping.imbalance, rel=1e-3)


def test_a_table_of_version_2_keeps_its_drives_and_shapes():
    tasks = plan_batch(STORED / "2/events.csv").tasks
    observed, placed = (task.observed for task in tasks.values())
    assert (observed.drive, observed.swmf_model, observed.shape) == ("auto", "awsom", "circle")
    assert (placed.drive, placed.shape, placed.keep_magnetogram) == (1.5, "curved", True)


def test_version_3_keeps_its_images_and_scales():
    observed, placed = (
        task.observed for task in plan_batch(STORED / "3/events.csv").tasks.values()
    )
    assert (observed.image, observed.scale, placed.scale) == ("auto", None, "flare")
    run = open_run(STORED / "3/run")
    columns, rows = run.image.wcs.world_to_pixel(run.coords(run.filament.footpoints))
    assert 0 < min(*columns, *rows) < max(*columns, *rows) < len(run.image.data)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_table_means_what_it_meant(version):
    tasks = plan_batch(STORED / version / "events.csv").tasks
    observed, placed = (task.observed for task in tasks.values())
    assert (observed.time, str(observed.source)) == (datetime(2013, 4, 11, 6, 55), "N09E12")
    assert (observed.cme_speed, observed.cme_mass, observed.plots) == (861, 2.2e16, True)
    assert (placed.center, placed.axis_angle, placed.helicity) == ((80, 13), 290, -1)
