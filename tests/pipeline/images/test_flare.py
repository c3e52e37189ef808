"""Flares of known shape are recovered from their images, and real ones match their labels."""

import csv
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from astropy.io import fits
from sunpy.map import Map

import tdgen
from flare_images import (
    BEFORE,
    FULL,
    HALF_WIDTH,
    MAP_TIME,
    RISE,
    START,
    SyntheticFlare,
    ambient,
    through_a_telescope,
)
from tdgen_pipeline import Event, ImageError, build_ambient, find_flare, read_magnetogram

FLARE = SyntheticFlare()
# Degrees of the surface in an arcsecond at the centre of the disc, from 1 au.
ARCSECOND = 0.0595


def find(*images, time=START, field=None, seen=MAP_TIME, **more):
    return find_flare(images, field or ambient(), time, lambda _: seen, **more)


def codes(flare):
    return [remark.code for remark in flare.remarks]


def miss(found, flare=FLARE):
    """The angle between the middles of the found and the true line."""
    middle = tdgen.to_cartesian(1, found.ribbons.longitude, found.ribbons.latitude)
    return tdgen.angle_between(middle, flare.line.mean(axis=0))


def assert_recovered(found, flare, pixel, spiked=False):
    """The line's middle, the ribbons and their ends are right to a pixel of so many degrees."""
    ribbons = found.ribbons
    assert miss(found, flare) < pixel
    # A ribbon is bright to about 1.1 of its half width.
    edge = 1.1 * HALF_WIDTH
    assert ribbons.length == pytest.approx(flare.length + 2 * edge, abs=2 * pixel)
    for polarity, ribbon in (1, ribbons.positive), (-1, ribbons.negative):
        distances = flare.distance(tdgen.to_cartesian(1, *ribbon.places.T))
        assert np.quantile(distances, 0.99) < edge + pixel  # A spike may touch it.
        spine = flare.spine(polarity)
        onward = (spine[-1] - spine[-2]) / np.linalg.norm(spine[-1] - spine[-2])
        tip = spine[-1] + np.radians(edge) * onward
        assert tdgen.angle_between(tdgen.to_cartesian(1, *ribbon.end), tip) < pixel * (
            1 + spiked / 2
        )
    assert ribbons.helicity == flare.helicity


@pytest.mark.parametrize(
    ("observer", "roll", "helicity", "foreshortening"),
    [
        (None, 0, -1, 1.1),
        (None, 180, 1, 1.1),
        ((30, 5), 37, -1, 1.3),
        ((-55, -7), -100, 1, 1.6),
        ((-10, 30, 0.4), 12, -1, 0.42),
    ],
)
def test_ribbons_are_recovered_to_a_pixel_from_any_side(observer, roll, helicity, foreshortening):
    flare = replace(FLARE, helicity=helicity)
    scale = 2.4 if foreshortening < 1 else 1.2
    image = flare.image(RISE, observer, roll, scale, spikes=300, second=(84, 10))
    assert_recovered(find(image), flare, scale * ARCSECOND * foreshortening, spiked=True)


def test_a_whole_disc_with_limb_darkening_in_h_alpha():
    image = FLARE.image(scale=2.4, size=900, wavelength=6563, peak=1.2, plage=1.45)
    radii = np.hypot(*(np.indices((900, 900)) - 449.5)) * 2.4 / 960
    darkened = Map(image.data * (0.3 + 0.7 * np.sqrt(1 - radii.clip(max=1) ** 2)), image.meta)
    found = find(darkened)
    assert (found.ribbons.confidence, found.ribbons.helicity) == ("clear", -1)
    assert miss(found) < 2.4 * ARCSECOND


def test_the_suns_rotation_since_the_map_is_allowed_for():
    flare, seen = replace(FLARE, center=(76.0, 35.0)), MAP_TIME - timedelta(days=4)
    image, field = flare.image(observer=(-10, 20), map_time=seen), ambient(flare.center)
    found = find(image, field=field, seen=seen)
    assert_recovered(found, flare, 1.2 * ARCSECOND * 1.1)
    assert (found.map_time, found.ribbons.confidence) == (seen, "fair")
    # The region has drifted by 3°, which takes both ribbons to one side of the line.
    assert {"image_rotation_ignored", "site_one_polarity"} <= set(
        codes(find(image, field=field, seen=None))
    )


def test_a_region_on_the_zero_meridian():
    flare = replace(FLARE, center=(0.0, -14.0))
    found = find(flare.image(observer=(-80, -5)), field=ambient(flare.center))
    assert_recovered(found, flare, 1.2 * ARCSECOND * 1.1)


def test_hooks_tell_the_helicity_without_shear():
    for helicity in (1, -1):
        ribbons = find(replace(FLARE, helicity=helicity, shift=0, hooks=True).image()).ribbons
        assert ribbons.helicity == helicity
        assert "hooks" in ribbons.helicity_from
    assert find(replace(FLARE, helicity=0).image()).ribbons.helicity is None


def test_bleeding_is_no_part_of_a_saturated_ribbon():
    image = FLARE.image(peak=900, roll=50)
    assert (image.data == FULL).sum(axis=0).max() > 60
    found = find(image)
    assert "site_saturated" in codes(found)
    assert miss(found) < 1.2 * ARCSECOND
    places = np.concatenate([found.ribbons.positive.places, found.ribbons.negative.places])
    assert np.mean(FLARE.distance(tdgen.to_cartesian(1, *places.T)) > 3 * HALF_WIDTH) < 0.1
    for polarity, end in zip((1, -1), found.ribbons.ends, strict=True):
        assert tdgen.angle_between(tdgen.to_cartesian(1, *end), FLARE.spine(polarity)[-1]) < 0.3


def unsaturated(flare=FLARE, time=RISE, **shown):
    return flare.image(time, scale=0.6, size=480, exposure=0.01, **shown)


@pytest.mark.parametrize(("gain", "binning"), [(100, 1), (100, 4), (3, 1)])
def test_ribbons_stand_out_of_network_halo_and_noise_at_any_exposure(gain, binning):
    during = through_a_telescope(unsaturated(peak=100), gain, binning)
    before = through_a_telescope(unsaturated(time=BEFORE), 100, binning)
    for found in find(during), find(during, before):
        assert miss(found) < 0.15
        assert found.ribbons.length == pytest.approx(FLARE.length, abs=0.6)
        assert found.ribbons.helicity == -1
    with pytest.raises(ImageError, match="shows no flare"):
        find(before, time=BEFORE)


@pytest.mark.parametrize("binning", [1, 4])
def test_a_flood_of_bleeding_gives_no_helicity_and_yields_to_an_earlier_frame(binning):
    flare = replace(FLARE, helicity=0)
    flood = through_a_telescope(unsaturated(flare, roll=50, peak=2500), 100, binning)
    found = find(flood)
    assert "site_flooded" in codes(found)
    assert (found.ribbons.helicity, found.ribbons.reconnected_flux) == (None, None)
    assert found.ribbons.span == pytest.approx(np.hypot(flare.length, 2 * flare.gap), rel=0.3)
    early = flare.image(START + timedelta(minutes=4))
    assert [image.map for image in find(flood, early).images] == [early]


def test_a_diffraction_cross_is_no_ribbon():
    image = FLARE.image(wavelength=304, peak=600, exposure=0.1)
    light = image.data - np.median(image.data)
    steps = [(a * step, b * step) for a in (1, -1) for b in (1, -1) for step in (18, 36)]
    cross = sum(0.025 * np.roll(light, step, (0, 1)) for step in steps)
    assert find(Map(image.data + cross, image.meta)).ribbons.span < 7.8


def test_a_close_up_of_the_plage_still_shows_a_weak_flare():
    image = FLARE.image(size=130, peak=14, plage=4)
    assert miss(find(image)) < 0.3


@pytest.mark.parametrize("scale", [1, 0.0625])
def test_blank_pixels_of_a_compressed_frame_are_missing(tmp_path, scale):
    image, blank = FLARE.image(), -(2**15 if scale == 1 else 2**31)
    counts = (image.data / scale).astype(np.int16 if scale == 1 else np.int32)
    counts[:, :90] = counts[:, 210:] = blank
    frame = fits.CompImageHDU(counts, image.fits_header)
    frame.header.update(BLANK=blank, BSCALE=scale)
    frame.writeto(tmp_path / "aia.fits")
    found = find(tmp_path / "aia.fits")
    assert np.isnan(found.image.map.data).mean() == 0.6
    assert_recovered(found, FLARE, 1.2 * ARCSECOND * 1.1)


def test_ribbons_that_leave_the_frame_are_doubted():
    assert "site_cut_off" in codes(find(FLARE.image(size=80)))
    assert "site_cut_off" not in codes(find(FLARE.image()))


@pytest.mark.parametrize("time", [None, START.date(), BEFORE - timedelta(minutes=1)])
def test_a_first_frame_with_no_flare_is_the_background_whatever_the_time(time):
    found = find(FLARE.image(BEFORE), FLARE.image(peak=5), time=time)
    assert "image_background" in codes(found)
    assert miss(found) < 0.3  # Only the kernels of so weak a flare show.


@pytest.mark.parametrize("wavelength", [1600, 131])
def test_a_background_takes_away_what_was_bright_already(wavelength):
    # The patch straddles the same inversion line, and the frames differ in roll and exposure.
    shown = {"second": tdgen.to_spherical(FLARE.place(4.8)[0])[1:], "wavelength": wavelength}
    before, during = FLARE.image(BEFORE, roll=20, exposure=3, **shown), FLARE.image(**shown)
    assert miss(find(during)) > 0.5
    found = find(during, before)
    assert miss(found) < 1.2 * ARCSECOND * 1.1
    assert "image_background" in codes(found)
    assert [image.time for image in found.images] == [RISE]
    with pytest.raises(ImageError, match="shows no flare since"):
        find(before, FLARE.image(flaring=False, **shown))


def test_frames_combine_and_count_each_place_once():
    later = RISE + timedelta(minutes=5)
    one = find(FLARE.image()).ribbons.reconnected_flux
    again = find(FLARE.image(), FLARE.image(later, roll=30, scale=1.0)).ribbons.reconnected_flux
    assert again == pytest.approx(one, rel=0.15)
    wide = replace(FLARE, gap=1.6).image(later)
    both = find(FLARE.image(), wide).ribbons.reconnected_flux
    assert both == pytest.approx(one + find(wide).ribbons.reconnected_flux, rel=0.01)


def test_masks_and_grey_levels_and_the_picture_is_shown_before_the_mask():
    image = FLARE.image()
    mask = Map((image.data > 800).astype(np.int16), image.meta)
    grey = Map((100 * np.log10(image.data / 10)).clip(0, 255).astype(np.uint8), image.meta)
    for other in (mask, grey):
        assert_recovered(find(other), FLARE, 1.2 * ARCSECOND * 1.1)
    assert find(mask, image).image.map is image


def test_ribbons_go_before_loops():
    found = find(FLARE.image(), replace(FLARE, length=9).image(wavelength=131))
    assert (found.ribbons.kind, round(found.ribbons.length)) == ("ribbons", 5)
    assert "image_unused" in codes(found)


def test_the_source_chooses_between_two_flares_and_must_be_near_one():
    field, other = ambient() + ambient((106.0, -14.0)), replace(FLARE, center=(106.0, -14.0))
    frames = [flare.image(scale=2.4, size=900) for flare in (FLARE, other)]
    both = Map(np.maximum(frames[0].data, frames[1].data), frames[0].meta)
    assert "site_rival" in codes(find(both, field=field))
    found = find(both, field=field, source=(104, -12))
    assert miss(found, other) < 0.3
    assert found.ribbons.confidence == "clear"
    with pytest.raises(ImageError, match=r"within 15° of the source.*it shows one at 7\d\.\d,1"):
        find(frames[0], source=(106, -14))
    with pytest.raises(ImageError, match="source is behind the limb"):
        find(frames[0], source=(250, 0))


@pytest.mark.parametrize(
    ("shown", "time", "cause"),
    [
        ({"flaring": False, "spikes": 500}, START, "shows no flare: it has no bright patch"),
        ({"flaring": False}, START, "shows no flare: nothing in it is 8 times as bright"),
        ({"flaring": False, "wavelength": 171}, START, "shows no flare: its brightest loops"),
        ({"observer": (65, 0)}, START, "too near the limb: it lies 7.° from the centre"),
        ({}, START - timedelta(days=1), "after the event of 2013-04-10 06:55: check the date"),
        ({}, START.replace(year=2014), "before the event of 2014-04-11 06:55: check the date"),
        ({}, START.date() + timedelta(days=3), "before the event of 2013-04-14: check the date"),
        ({}, START + timedelta(hours=5), "too early to show its flare"),
    ],
)
def test_each_refusal_names_its_cause(shown, time, cause):
    with pytest.raises(ImageError, match=cause):
        find(FLARE.image(**shown), time=time)


@pytest.mark.parametrize("time", [None, START.date(), RISE + timedelta(minutes=30)])
def test_a_late_or_missing_time_still_finds_the_flare(time):
    assert miss(find(FLARE.image(BEFORE), FLARE.image(), time=time)) < 0.1


def _site(data, day, order=180):
    with (data / "observed/sites.csv").open(encoding="utf-8") as file:
        row = next(row for row in csv.DictReader(file) if row["time"].startswith(day))
    magnetogram, time = (
        read_magnetogram(data / row["magnetogram"]),
        datetime.fromisoformat(row["time"]),
    )
    field = build_ambient(magnetogram, Event(time=time, catalogue=False, order=order))
    images = [data / name for name in row["images"].split(";")]
    return row, find_flare(images, field, time, magnetogram.shown_at).ribbons


@pytest.mark.parametrize(
    "day",
    [
        "2011-02-15",
        "2011-06-07",
        "2013-04-11",
        "2013-10-13",
        "2013-12-31",
        "2014-04-04",
        "2014-10-24",
        "2021-10-28",
    ],
)
def test_real_flares_lie_on_their_labelled_lines(data, day):
    row, found = _site(data, day)
    label = tdgen.to_cartesian(1, float(row["longitude_deg"]), float(row["latitude_deg"]))
    assert tdgen.angle_between(label, tdgen.to_cartesian(1, found.longitude, found.latitude)) < 2.5
    assert abs((found.direction - float(row["direction_deg"]) + 90) % 180 - 90) < 30


def test_a_field_too_coarse_for_a_real_flare_is_doubted_and_gives_no_helicity(data):
    _, found = _site(data, "2013-12-31", order=90)
    assert (found.confidence, found.helicity) == ("poor", None)
    assert "site_low_order" in [doubt.code for doubt in _site(data, "2013-10-13", 60)[1].doubts]


def test_real_images_without_a_readable_flare_are_refused(data):
    with pytest.raises(ImageError, match="too near the limb"):
        _site(data, "2022-04-02")
    calm = data / "observed/real/aia.lev1_euv_12s.2021-10-28T073023Z.171.image._prepped.fits"
    with pytest.raises(ImageError, match="shows no flare"):
        find(calm, time=datetime(2021, 10, 28, 7, 25))
