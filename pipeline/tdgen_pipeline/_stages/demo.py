"""The demo: the synthetic Sun's map and the image of its flare, and the run that they give."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from .._events.event import Event
from .._images.view import View, rotated
from .._maps.synthetic import demo_source, flare_times, synthetic_light, write_synthetic_sun
from .._results.record import Record
from .._results.run import Run
from .._support.earth import arcseconds_of, earth_distance, sub_earth
from .chain import set_up
from .writing import write_run

# The image's pixels along an edge, their size in arc seconds, and the quiet Sun's counts in one.
_PIXELS, _SCALE, _QUIET = 400, 1.2, 100


def write_demo(folder: Path, drive: str, pictures: bool) -> tuple[Run, list[str]]:
    """Write the demo's run with its map and its image, and return it with any messages."""
    with TemporaryDirectory() as scratch:
        sun = write_synthetic_sun(Path(scratch, "synthetic_sun.fits"))
        image = write_synthetic_flare(Path(scratch, "synthetic_flare.fits"))
        _, start, _ = flare_times()
        event = Event(
            time=start, magnetogram=sun, image=image, catalogue=False, intensify=False,
            cme_mass=2e16, drive=drive,
        )  # fmt: skip
        run = set_up(event)
        run = replace(run, record=_with_inputs_in(folder.absolute(), run.record, sun, image))
        return run, write_run(run, folder, pictures=pictures, attach=[sun, image])


def write_synthetic_flare(path: Path) -> Path:
    """Write the synthetic Sun's flare as a FITS image, as the Earth sees it."""
    from astropy import units
    from astropy.coordinates import SkyCoord
    from sunpy.map import Map, make_fitswcs_header

    map_time, _, time = flare_times()
    earth, middle = sub_earth(time), arcseconds_of(*demo_source(), time)
    assert middle
    observer = SkyCoord(
        0 * units.deg, earth.latitude * units.deg, earth_distance(time) * units.R_sun,
        frame="heliographic_stonyhurst", obstime=time,
    )  # fmt: skip
    header = make_fitswcs_header(
        (_PIXELS, _PIXELS),
        SkyCoord(*middle * units.arcsec, frame="helioprojective", observer=observer, obstime=time),
        scale=[_SCALE, _SCALE] * units.arcsec / units.pix,
        instrument="Synthetic",
        wavelength=1600 * units.AA,
        exposure=1 * units.s,
    )
    rows, columns = np.indices((_PIXELS, _PIXELS))
    points = View.of(Map(np.zeros(rows.shape), header)).points_of(columns, rows)
    counts = _QUIET * synthetic_light(rotated(points, time, map_time))
    Map(np.random.default_rng(0).poisson(counts).astype(np.int16), header).save(path)
    return path


def _with_inputs_in(folder: Path, record: Record, sun: Path, image: Path) -> Record:
    """Return a record that names its inputs in the folder, which they reach only with the run."""
    assert record.flare
    sun_there, image_there = str(folder / sun.name), str(folder / image.name)
    images = [each.model_copy(update={"path": image_there}) for each in record.flare.images]
    return record.model_copy(
        update={
            "event": record.event | {"magnetogram": sun_there, "image": [image_there]},
            "magnetogram": record.magnetogram.model_copy(update={"path": sun_there}),
            "flare": record.flare.model_copy(update={"images": images}),
        }
    )
