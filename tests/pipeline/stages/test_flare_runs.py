"""From an image of a flare to the rope on it, and to its pictures."""

import csv
import shutil
from datetime import timedelta

import astropy.units as u
import numpy as np
import pytest
import pyvista as pv
from astropy.coordinates import SkyCoord

import tdgen
from archive_server import serve
from commands import invoke
from flare_images import BEFORE, RISE, START, SyntheticFlare
from runs import recorded, warned
from sharp_files import write_patch
from tdgen_pipeline import (
    Event,
    add_pictures,
    build_ambient,
    choose_placement,
    open_run,
    read_event,
    read_magnetogram,
    set_up,
)

FLARE = SyntheticFlare(helicity=1)
ORDER = 90


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    """The flare before its start and in its rise, from a rolled spacecraft 25° to the west."""
    paths = [tmp_path_factory.mktemp("frames") / name for name in ("before.fits", "rise; 1.fits")]
    for path, time in zip(paths, (BEFORE, RISE), strict=True):
        FLARE.image(time, observer=(25, 4), roll=40, spikes=20).save(path)
    return paths


def words(sun, folder, *more, time=START):
    given = [time.isoformat()] if time else []
    return ["run", *given, "--magnetogram", sun, "--order", ORDER, "--no-catalogue", "--no-plots",
            "-o", folder, *more]  # fmt: skip


@pytest.fixture(scope="module")
def folder(sun, frames, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    recorded(*words(sun, folder, "--image", frames[0], "--image", frames[1]))
    return folder


def test_the_rope_lies_on_the_known_line_with_the_ribbons_helicity_and_flux(folder):
    run = open_run(folder)
    record = run.record
    known = tdgen.Site.along(run.ambient, np.transpose(tdgen.to_spherical(FLARE.line)[1:]))
    assert known.measure(run.filament).on_site
    assert (record.placement.scale, record.placement.ready) == ("flare", True)
    assert record.strapping.imbalance <= 0.3
    assert (run.filament.helicity, record.filament.helicity_source) == (1, "ribbons")
    assert record.cme.reconnected_flux_source == "ribbons"
    assert record.cme.asked_reconnected_flux_Mx == record.flare.reconnected_flux_Mx > 0
    assert "It lies on the flare's site in the image" in record.verdict
    assert [each.code for each in record.remarks if each.level == "warning"] == ["unusual_mass"]


def test_its_event_file_gives_the_same_rope_and_verdict(folder, frames, tmp_path):
    first = open_run(folder)
    assert read_event(folder / "event.toml").image == tuple(frames)
    again = recorded("run", folder / "event.toml", "--no-plots", "-o", tmp_path)
    assert open_run(tmp_path).filament == first.filament
    assert again["verdict"] == first.record.verdict


def test_a_regions_rope_is_the_one_of_no_image_and_is_measured_against_the_site(sun, frames):
    event = Event(time=START, magnetogram=sun, order=ORDER, catalogue=False, source="76,14")
    event = event.replace(reconnected_flux=3e21)
    plain, seen = set_up(event), set_up(event.replace(image=frames[1], scale="region"))
    assert plain.arc == seen.arc
    assert "stands for the region" in plain.record.verdict
    assert plain.record.placement.match is None
    feet = tdgen.angle_between(*seen.filament.footpoints)
    assert seen.record.placement.match.length_ratio == pytest.approx(feet / 7.3, rel=0.15)
    assert "times as long" in seen.record.verdict


def test_a_flares_scale_with_no_image_says_that_its_line_is_a_guess(sun, tmp_path):
    record = recorded(*words(sun, tmp_path / "a", "--scale", "flare", "--source", "76,14"))
    assert record["placement"]["match"]["on_site"]
    assert warned(record, "No image shows the flare")
    again = recorded("run", tmp_path / "a/event.toml", "--no-plots", "-o", tmp_path / "b")
    assert again["verdict"] == record["verdict"]


def test_a_sunpy_map_serves_and_gives_an_undated_event_its_time(sun):
    event = Event(
        magnetogram=sun, order=ORDER, catalogue=False, image=FLARE.image(), shape="curved"
    )
    assert "2013-04-11 07:10" in repr(event)
    assert len(repr(event)) < len(str(sun)) + 150
    run = set_up(event)
    assert run.event.time == RISE - timedelta(minutes=1)
    assert (run.event.image, run.event.scale) == (None, "flare")
    assert run.record.placement.match.on_site


def test_given_footpoints_off_the_site_stay_and_are_warned_of(sun, frames, tmp_path):
    more = "--image", frames[1], "--footpoints", "78,26,74,2"
    record = recorded(*words(sun, tmp_path, *more))
    assert record["placement"]["method"] == "footpoints"
    assert not record["placement"]["ready"]
    assert warned(record, "does not lie on the flare's site")


def test_ribbons_that_disagree_with_a_vector_map_are_warned_of(sun, frames, tmp_path):
    more = "--image", frames[1], "--vector-map", write_patch(tmp_path / "sharp", alpha=-0.05)
    record = recorded(*words(sun, tmp_path / "out", *more))
    assert record["filament"]["helicity"] == -1
    assert warned(record, "at odds with the shear of the flare's ribbons")


def test_auto_fetches_the_frames_and_records_their_files(sun, tmp_path):
    with serve(tmp_path / "archive") as server:
        for minutes in (-11, 15):
            time = START + timedelta(minutes=minutes)
            path = server.folder / f"{time:%Y/%m/%d/H%H00/AIA%Y%m%d_%H%M}_1600.fits"
            path.parent.mkdir(parents=True, exist_ok=True)
            FLARE.image(time).save(path)
        more = "--image", "auto", "--image-archive", server.url
        record = recorded(*words(sun, tmp_path / "out", *more))
        undated = invoke(*words(sun, tmp_path / "out", *more, time=START.date()))
    assert record["placement"]["match"]["on_site"]
    assert len(record["event"]["image"]) == 2
    assert "time of day" in undated.stderr


def test_an_image_with_no_flare_is_refused_in_a_line_and_leaves_no_folder(sun, tmp_path):
    FLARE.image(flaring=False).save(tmp_path / "quiet.fits")
    result = invoke(*words(sun, tmp_path / "out", "--image", tmp_path / "quiet.fits"))
    assert result.exit_code == 1
    assert "quiet.fits" in result.stderr.splitlines()[-1]
    assert not (tmp_path / "out").exists()


def test_the_placement_alone_takes_a_site_and_never_ignores_an_image(sun, frames):
    magnetogram, event = read_magnetogram(sun), Event(order=ORDER)
    ambient = build_ambient(magnetogram, event)
    site = tdgen.Site.along(ambient, np.transpose(tdgen.to_spherical(FLARE.line)[1:]))
    assert site.measure(choose_placement(ambient, magnetogram, event, site).chosen.arc).on_site
    with pytest.raises(tdgen.TdgenError, match="reads no image"):
        choose_placement(ambient, magnetogram, event.replace(image=frames[1]))


def test_feet_and_lines_come_as_the_coordinates_that_sunpy_gives_them(folder):
    run, image = open_run(folder), FLARE.image(observer=(-30, -5), roll=100)
    _, longitude, latitude = tdgen.to_spherical(run.filament.footpoints)
    where = {"observer": image.observer_coordinate, "obstime": image.date}
    feet = SkyCoord(longitude * u.deg, latitude * u.deg, frame="heliographic_carrington", **where)
    seen = run.coords(run.filament.footpoints, on=image)
    assert np.abs(np.subtract(*map(image.wcs.world_to_pixel, (seen, feet)))).max() < 0.1
    lines = tdgen.trace_lines(run.total, run.filament.tube_points([0.4, 0.6], 0.003))
    assert np.isfinite(run.coords(lines).Tx).sum() == sum(len(line.points) for line in lines)


def test_the_folder_alone_draws_the_rope_on_the_flare_and_drapes_the_ribbons(folder, tmp_path):
    moved = shutil.copytree(folder, tmp_path / "moved")
    add_pictures(moved)
    page = (moved / "report.html").read_text(encoding="utf-8")
    assert page.index("The rope on its flare") < page.index('id="verdict"')
    assert (moved / "flare.png").is_file()
    drape = pv.read(moved / "scene.vtm")["image"]
    distances = FLARE.distance(np.asarray(drape.points, float))
    assert np.median(drape["shade"][distances < 0.1]) > 0.8
    assert np.median(distances[drape["shade"] > 0.8]) < 0.15


def test_a_patch_is_the_field_of_every_output(data, tmp_path):
    patch = next((data / "vector").glob("*.Br.fits"))
    adapt = data / "magnetograms/adapt_20110215_0200.fts"
    more = "--magnetogram", adapt, "--patch", patch, "--order", 300, "--scale", "flare"
    record = recorded("run", "2011-02-15", *more, "--no-plots", "-o", tmp_path)
    near = tdgen.to_cartesian(1, np.linspace(28, 42, 90), np.linspace(-24, -16, 50)[:, None])
    radial = np.sum(open_run(tmp_path).ambient(near) * near, axis=-1)
    assert np.abs(radial).max() == pytest.approx(record["patch"]["peak_G"], rel=0.05)
    assert record["patch"]["peak_G"] > 1.5 * 876  # ADAPT's own peak.


@pytest.mark.parametrize("day", ["2011-02-15", "2013-04-11", "2013-10-13", "2014-10-24"])
def test_a_real_image_alone_puts_a_ready_rope_on_the_labelled_site(data, day):
    with (data / "observed/sites.csv").open(encoding="utf-8") as file:
        row = next(row for row in csv.DictReader(file) if row["time"].startswith(day))
    files = {"magnetogram": data / row["magnetogram"], "image": data / row["images"]}
    run = set_up(Event(time=row["time"], catalogue=False, **files))
    place = {key: float(value) for key, value in row.items() if key.endswith("_deg")}
    middle, *ends = (
        tdgen.to_cartesian(1, place[f"{part}longitude_deg"], place[f"{part}latitude_deg"])
        for part in ("", "positive_", "negative_")
    )
    feet = run.filament.footpoints
    assert run.record.placement.ready
    assert tdgen.angle_between(feet.sum(axis=0), middle) <= 2.5
    assert abs((run.arc.axis_angle - place["direction_deg"]) % 180 - 90) <= 30
    assert (
        0.6
        <= tdgen.angle_between(*feet) / max(place["length_deg"], tdgen.angle_between(*ends))
        <= 2
    )
