"""The cones of a simulation's decks as BATS-R-US places them, with none of tdgen's code.

The rules are those of its Fortran. The frames are sunpy's.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from scipy.spatial.transform import Rotation
from sunpy.coordinates import HeliocentricInertial, HeliographicCarrington, get_earth

from swmf_reader import lines_of


@dataclass
class Cone:
    """A region's `axis` in Carrington's frame at the start, and its half-angle in degrees."""

    deck: str
    component: str
    axis: np.ndarray
    opening: float

    def off(self, longitude, latitude):
        """Return the degrees from the axis to a Carrington direction."""
        toward = SkyCoord(longitude * u.deg, latitude * u.deg).cartesian.xyz.value
        return np.degrees(np.arccos(min(self.axis @ toward, 1)))


def cones_in(*decks, order="XYZ"):
    """Return the cones named for the CME in decks that run in turn, each from the last's files."""
    turns, frames, start, found = {}, {"SC": "HGR", "IH": "HGI"}, None, []
    for deck in map(Path, decks):
        component, regions = "SC", []
        lines = lines_of(deck, deck.parent)
        values = (re.split("\t|   ", line.strip(" "))[0] for line in lines)
        for line in lines:
            word = re.split("[ \t]", line)[0]
            if word == "#BEGIN_COMP":
                component = line[12:14]
            elif word == "#STARTTIME":
                start = datetime(*(int(next(values)) for _ in range(6)))
            elif word in ("#ROTATEHGR", "#ROTATEHGI"):
                turns[word[-3:]] = turns.get(word[-3:]) or float(next(values))
            elif word == "#COORDSYSTEM":
                frames[component] = next(values)
            elif word == "#AMRREGION" and re.search("cme.*cone|cone.*cme", next(values).lower()):
                regions.append((component, *_read_cone(values, order)))
        for component, axis, opening in regions:
            frame = frames[component].replace("HGC", "HGI")  # They coincide at the start.
            axis = _in_carrington(axis, frame, turns.get(frame, 0), start)
            found.append(Cone(deck.name, component, axis, opening))
    return found


def _read_cone(values, order):
    shape = next(values)
    assert not re.search("HGR|HGI|GSE", shape), "a frame stops the run, or overrules the rotation"
    kind, along, centred = re.match("(cone|funnel)([xyz])(0?)", shape).groups()
    assert centred or [float(next(values)) for _ in range(3)] == [0, 0, 0]
    height, *_, radius = (float(next(values)) for _ in range(2 + (kind == "funnel")))
    angles = {name: float(next(values)) for name in "XYZ"} if "rotated" in shape else {}
    # A point is taken into the region's axes by Rz(−z) Ry(−y) Rx(−x), and the axis by the inverse.
    turn = Rotation.from_euler(order, [angles.get(name, 0) for name in order], degrees=True)
    axis = turn.apply(np.sign(height) * np.eye(3)["xyz".index(along)])
    return axis, np.degrees(np.arctan(radius / abs(height)))


def _in_carrington(axis, frame, turn, start):
    carrington = HeliographicCarrington(observer="earth", obstime=start)
    own = carrington if frame == "HGR" else HeliocentricInertial(obstime=start)
    if turn < 0:  # The Earth is then in the plane of −x and z.
        turn = get_earth(start).transform_to(own).lon.deg + 180
    x, y, z = Rotation.from_euler("z", turn, degrees=True).apply(axis) * u.R_sun
    point = SkyCoord(x, y, z, frame=own, representation_type="cartesian").transform_to(carrington)
    return point.cartesian.xyz.to_value(u.R_sun)
