"""Flare ribbons, and the stretch of polarity inversion line between them.

Flare loops join the two polarities, so the line that erupted has bright, magnetized places on both
sides. The work is done in a plane that touches the Sun at the flare, whose points are complex
numbers: degrees to the west, plus i times degrees to the north.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arrays import Array, Mask, norm, unit
from .._core.constants import SOLAR_RADIUS
from .._core.coordinates import (
    angle_between,
    as_points,
    bearing,
    local_frame,
    offset_from,
    to_cartesian,
    to_spherical,
)
from .._core.errors import PlacementError, TdgenError
from .._core.fields import Field, FieldLike, as_field, inversion_lines
from .._core.units import NUMBER, as_array

Kind = Literal["ribbons", "kernels", "loops"]
Confidence = Literal["clear", "fair", "poor"]
Plane = NDArray[np.complex128]

# The polarities are read this high, in solar radii: just above the ribbons, where the ringing of
# harmonics of order 180 has fallen by 1/e.
_HEIGHT = 0.005
# All in degrees: what a synoptic map resolves, the cells of the grid on which its field is read,
# and the farthest that a flare reaches from its middle.
_RESOLUTION, _CELL, _REACH = 1.0, 0.25, 15.0
# The ribbons of a flare lie within this many degrees of their line: 60 Mm.
_FARTHEST = 5.0
# A line that has turned further than this from its direction, in degrees, runs across it.
_TURN = 45.0
# Ribbons run along their line. At more degrees to it than this, the map does not fit them.
_ASKEW = 30.0
# A polarity with under this share of the other's flux has no ribbon to speak of.
_LOPSIDED = 0.1
# Another bright region is a rival if it has this share of the flare's weight.
_RIVAL = 0.5
_MOST_REGIONS = 4
# No flare's ribbons cover so much, in R☉²: 10,000 Mm², where those of class X reach 4,000.
_LARGEST = 1e4 / 696**2
# Those of 19 in 20 flares of class C cover more than this: 50 Mm².
_SMALLEST = 50 / 696**2
# The ribbons beside the right line hold at least this share of the weight of their bright patches.
_HELD = 0.75
# Under this many gauss the ribbons lie in the quiet Sun, whose polarities no map can tell.
_QUIET = 10.0
# The least shear that tells a helicity, in degrees from the perpendicular to the line.
_LEAST_SHEAR = 20.0


@dataclass(frozen=True)
class Doubt:
    """A reason, with a `code` and a `text`, why a site deserves no more than some `confidence`."""

    code: str
    confidence: Confidence
    text: str

    @property
    def calls_for_decision(self) -> bool:
        """Whether the site may be the wrong one, rather than only imprecise."""
        return self.confidence == "poor"


@dataclass(frozen=True, eq=False, repr=False)
class Ribbon:
    """The flaring places of one polarity.

    Attributes
    ----------
    places
        Their Carrington longitudes and latitudes (n, 2), in degrees.
    end
        Where they reach farthest along the line, on the side to which this ribbon is shifted.
    flux
        The unsigned magnetic flux under them, in maxwells.
    """

    places: Array
    end: tuple[float, float]
    flux: float

    def __repr__(self) -> str:
        return "<Ribbon of {:.2g} Mx, ending at {:.1f}°, {:.1f}°>".format(self.flux, *self.end)


@dataclass(frozen=True, eq=False, repr=False)
class Ribbons:
    """A flare's ribbons, and the stretch of inversion line between them.

    Attributes
    ----------
    line
        Carrington longitudes and latitudes (n, 2) in degrees, in order along the stretch. Seen
        from above, the positive polarity is on its right.
    longitude, latitude
        The middle of the stretch.
    direction
        That from one end of it to the other, in degrees anticlockwise from west, modulo 180.
    length
        Its length in degrees.
    positive, negative
        The ribbon of each polarity, or None if that polarity is dark.
    kind
        What was seen: "ribbons", hard X-ray "kernels", or "loops".
    helicity
        +1 if the ribbons are those of a right-handed rope, −1 for a left-handed one, or None if
        they do not show it, or if they fit the map so badly that the site is poor.
    helicity_from
        What showed it: "shear", "hooks", or "shear and hooks".
    doubts
        The reasons why the `confidence` is not "clear".
    """

    line: Array
    longitude: float
    latitude: float
    direction: float
    length: float
    positive: Ribbon | None
    negative: Ribbon | None
    kind: Kind
    helicity: int | None
    helicity_from: str | None
    doubts: tuple[Doubt, ...]

    def __repr__(self) -> str:
        return (
            f"<Ribbons at {self.longitude:.1f}°, {self.latitude:.1f}°: a line of "
            f"{self.length:.1f}° in the direction {self.direction:.0f}°, {self.confidence}>"
        )

    @property
    def ends(self) -> tuple[tuple[float, float], tuple[float, float]] | None:
        """The far ends of the positive and the negative ribbon, if there are both.

        They tell which foot of a rope lies where only if there is a `helicity`.
        """
        return (self.positive.end, self.negative.end) if self.positive and self.negative else None

    @property
    def span(self) -> float:
        """The longer of the line and the distance between the `ends`, in degrees."""
        if self.ends is None:
            return self.length
        first, second = (to_cartesian(1, *end) for end in self.ends)
        return max(self.length, float(angle_between(first, second)))

    @property
    def confidence(self) -> Confidence:
        """How sure the site is: "clear", "fair" or "poor", by the worst of the `doubts`."""
        grades = get_args(Confidence)
        return max((doubt.confidence for doubt in self.doubts), key=grades.index, default="clear")

    @property
    def reconnected_flux(self) -> float | None:
        """The mean of the two ribbons' fluxes, in maxwells. Kernels and loops give None."""
        if self.kind != "ribbons" or not (self.positive and self.negative):
            return None
        return (self.positive.flux + self.negative.flux) / 2


def find_ribbons(
    field: FieldLike,
    points: ArrayLike,
    areas: ArrayLike,
    brightness: ArrayLike | None = None,
    kind: Kind = "ribbons",
) -> Ribbons:
    """Return the ribbons among the flaring places of the Sun, and the line between them.

    Of several bright regions, the one with the most light and flux on both sides of a line is
    taken. If no inversion line lies near any of them, it is a `PlacementError`.

    Parameters
    ----------
    field
        The ambient field.
    points
        The places (n, 3) that flare, in Cartesian Carrington coordinates, or a SkyCoord.
    areas
        The area of the surface that each stands for, in R☉²: (n,), or one for all.
    brightness
        How bright each is (n,), as plain numbers on any scale. By default they are equally bright.
    kind
        What they are: chromospheric "ribbons", hard X-ray "kernels", or coronal "loops". Only
        ribbons give a helicity and a reconnected flux.

    Examples
    --------
    >>> from tdgen import ChargePair
    >>> spots = ChargePair((0.95, 0.05, 0), (0.95, -0.05, 0), charge=0.3)
    >>> along = np.linspace(-2, 2, 41)
    >>> points = [*to_cartesian(1, 1, along + 1), *to_cartesian(1, -1, along - 1)]
    >>> ribbons = find_ribbons(spots, points, areas=1e-5)
    >>> round(ribbons.direction), round(ribbons.length), ribbons.helicity
    (90, 4, 1)
    """
    field = as_field(field)
    points, areas, light = _checked(points, areas, brightness, kind)
    regions: list[_Region] = []
    left = np.ones(len(points), bool)
    while len(regions) < _MOST_REGIONS and light[left].sum() > 0.02 * light.sum():
        seed = _brightest_place(points[left], light[left])
        for _ in range(2):  # A line that is far from the seed is read again around itself.
            near = np.flatnonzero(left & (angle_between(points, seed) < _REACH))
            region = _Region(field, seed, points[near], areas[near], light[near])
            if not region.weight or abs(region.line.mean()) < _FARTHEST:
                break
            seed = region.middle
        regions.append(region)
        left[near[region.members | (np.abs(region.places) < _RESOLUTION)]] = False
    best, *others = sorted(regions, key=lambda region: -region.weight)
    if not best.weight:
        raise PlacementError(
            f"the map has no inversion line within {_FARTHEST:g}° of the flare at Carrington "
            f"{best.origin[0]:.1f},{best.origin[1]:.1f}: its region may have emerged after the "
            f"map saw that place"
        )
    # What is left over around the same line is no second region.
    apart = (other for other in others if other.weight and other.gap_to(best) > _RESOLUTION)
    return best.ribbons(kind, next(apart, None))


def _checked(
    points: ArrayLike, areas: ArrayLike, brightness: ArrayLike | None, kind: str
) -> tuple[Array, Array, Array]:
    """Return unit vectors, and the area and the light of each."""
    if kind not in get_args(Kind):
        raise TdgenError(f"the kind must be 'ribbons', 'kernels' or 'loops', not {kind!r}")
    places = as_points(points).reshape(-1, 3)
    if not (len(places) and np.isfinite(places).all() and norm(places).all()):
        raise TdgenError("the flaring points must be one or more finite places on the Sun")
    columns = []
    light = 1 if brightness is None else brightness
    for name, given, its_unit in ("areas", areas, "solRad2"), ("brightness", light, NUMBER):
        values = as_array(given, its_unit, name).ravel()
        if len(values) not in (1, len(places)) or not np.all(np.isfinite(values) & (values > 0)):
            raise TdgenError(f"the {name} must be positive, with one number for each point")
        columns.append(np.broadcast_to(values, len(places)))
    return unit(places), columns[0], columns[0] * columns[1]


def _brightest_place(points: Array, light: Array) -> Array:
    """Return the place that has the most light around it."""
    from scipy.spatial import KDTree

    cells = np.unique(np.floor(points / math.radians(_RESOLUTION)), axis=0, return_inverse=True)[1]
    sums = np.bincount(cells, light)
    middles = unit(np.stack([np.bincount(cells, light * x) for x in points.T], axis=-1))
    around = KDTree(middles).query_ball_point(middles, math.radians(_FARTHEST))
    return middles[np.argmax([sums[near].sum() for near in around])]


class _Region:
    """The flaring places around a seed, and the line and the ribbons among them.

    `members` marks the places that make up the ribbons. `weight` is the light and flux that they
    have on both sides of the `line`, and is 0 if there is no line.
    """

    def __init__(
        self, field: Field, seed: Array, points: Array, areas: Array, light: Array
    ) -> None:
        from scipy.interpolate import RectBivariateSpline

        self.origin = _place(seed)
        self.points, self.places, self.areas = points, self._flat(points), areas
        x, y = (
            _CELL * np.arange((at.min() - _FARTHEST) // _CELL, (at.max() + _FARTHEST) // _CELL + 2)
            for at in (self.places.real, self.places.imag)
        )
        grid = self._round(x[:, None] + 1j * y)
        above, surface = (
            RectBivariateSpline(x, y, np.sum(field(radius * grid) * grid, axis=-1)).ev
            for radius in (1 + _HEIGHT, 1.0)
        )
        radial = above(self.places.real, self.places.imag)
        self.fluxes = areas * np.abs(surface(self.places.real, self.places.imag))
        self.weights, self.sides = light * np.abs(radial), (radial > 0, radial < 0)

        lines = [_evenly(self._flat(line)) for line in inversion_lines(field, grid, _HEIGHT)]
        self.line, self.weight = np.empty(0, complex), 0.0
        self.members = abs(self.places) < _FARTHEST
        if core := self._core([line for line in lines if len(line) > 3]):
            self._outline(*core)
            steps = np.gradient(self.line)
            right = self.line - 1j * _CELL * steps / np.abs(steps).max()
            if above(right.real, right.imag).sum() < 0:
                self.line = self.line[::-1]

    @property
    def middle(self) -> Array:
        """The unit vector to the middle of the line."""
        line = self._round(self.line)
        return unit(angle_between(line[1:], line[:-1]) @ (line[1:] + line[:-1]))

    def gap_to(self, other: "_Region") -> float:
        """Return the least angle between the two lines."""
        own, others = self._round(self.line), other._round(other.line)
        return float(angle_between(own[:, None], others).min())

    def _flat(self, points: Array) -> Plane:
        west, north, up = local_frame(*self.origin)
        return np.degrees(1) * (points @ west + 1j * (points @ north)) / (points @ up)

    def _round(self, places: Plane) -> Array:
        return offset_from(self.origin, np.radians(places.real), np.radians(places.imag))

    def _core(self, lines: list[Plane]) -> tuple[Plane, int, int, float] | None:
        """Return the line that the most flare loops cross, the part that they do, and a width.

        Each polarity's weight is spread by a Gaussian as wide as the ribbons are far from a line,
        and the loops go as the geometric mean of the two.
        """
        if not (lines and self.weights.any()):
            return None
        distance = _distances(self.places, np.concatenate(lines))
        if distance.min() > _FARTHEST:
            return None
        width = float(np.clip(_quantile(distance, self.weights, 0.5), _RESOLUTION, _FARTHEST))
        binned = [_binned(self.places[side], self.weights[side]) for side in self.sides]
        best, core = 0.0, None
        for line in lines:
            plus, minus = (
                np.exp(-(np.abs(line[:, None] - places) ** 2) / (2 * width**2)) @ weights
                for places, weights in binned
            )
            loops = _paired(plus, minus)
            if abs(line[0] - line[-1]) < 1e-6:  # A closed line is cut where it is darkest.
                order = np.roll(np.arange(len(line) - 1), -loops[:-1].argmin())
                line, loops = line[order], loops[order]
            crossing, first, last = _most_crossed(line, loops)
            if crossing > best and last > first:
                best, core = crossing, (line, first, last, width)
        return core

    def _outline(self, line: Plane, first: int, last: int, width: float) -> None:
        """Pick the ribbons that flank a part of a line, and fit the part to their length."""
        core = line[first : last + 1]
        axis = _direction(core)
        distance = _distances(self.places, core)
        beside = np.abs(((self.places - core.mean()) / axis).imag) < max(_FARTHEST, 2 * width)
        flanking = distance < max(2 * width, distance.min() + width)
        # A ribbon goes on across a speck of the other polarity, which the map may misplace.
        patches = np.zeros(len(self.places), int)
        patches[beside | flanking] = 1 + _patches(self.places[beside | flanking])
        self.members = np.isin(patches, patches[flanking])
        for own in (np.flatnonzero(self.members & side) for side in self.sides):
            if len(own):  # Such specks are no part of the other ribbon either.
                patches = _patches(self.places[own])
                fluxes = np.bincount(patches, self.fluxes[own])
                self.members[own] = fluxes[patches] >= _LOPSIDED * fluxes.max()
        chosen = [self.members & side for side in self.sides]
        self.weight = float(_paired(*(self.weights[own].sum() for own in chosen)))

        # The ribbons were seen at the flare's time and finely, so at a bend they pick the branch.
        self.heading = _long_axis([(self.places[own], self.areas[own]) for own in chosen])
        headings = (
            [self.heading * np.copysign(1, (self.heading / axis).real)] if self.heading else []
        )
        self.line = core
        for heading in (*headings, axis):
            reaches = [(self.places[own] / heading).real for own in chosen if own.any()]
            low, high = (np.mean([end(reach) for reach in reaches]) for end in (np.min, np.max))
            # Two kernels show no length, and no arcade is shorter than it is wide.
            spare = max(2 * width - (high - low), 0) / 2
            part = _between(line, (first + last) // 2, heading, low - spare, high + spare)
            if len(part) and abs(part[-1] - part[0]) > abs(core[-1] - core[0]) / 2:
                self.line = part
                break

    def ribbons(self, kind: Kind, rival: "_Region | None") -> Ribbons:
        line = self._round(self.line)
        longitude, latitude, direction = bearing(self.middle, line[-1] - line[0])

        # Along the line is +x, so the positive ribbon is at −y.
        turned, straight = (
            (z - self.line.mean()) / _direction(self.line) for z in (self.places, self.line)
        )
        chosen = [self.members & side for side in self.sides]
        fluxes = [float(self.fluxes[own].sum()) for own in chosen]
        doubts = list(self._doubts(kind, fluxes))
        helicity, cue, shift = None, None, 1.0
        if min(fluxes) > 0:
            plus, minus = (turned[own] for own in chosen)
            shift = plus.real.max() + plus.real.min() - minus.real.max() - minus.real.min()
            if kind == "ribbons" and not any(doubt.calls_for_decision for doubt in doubts):
                areas = [self.areas[own] for own in chosen]
                helicity, cue = _helicity(plus, minus, areas, straight)
        if rival and rival.weight > _RIVAL * self.weight:
            text = (
                "A second region, at Carrington {:.1f},{:.1f}, flares nearly as strongly. A frame "
                "from before the flare, or the source, would tell them apart."
            )
            doubts.append(Doubt("site_rival", "poor", text.format(*_place(rival.middle))))
        sense = helicity or math.copysign(1, shift)
        positive, negative = (
            self._ribbon(own, sign * sense * _direction(self.line), flux) if flux else None
            for own, sign, flux in zip(chosen, (1, -1), fluxes, strict=True)
        )
        return Ribbons(
            line=np.stack(to_spherical(line)[1:], axis=-1),
            longitude=longitude,
            latitude=latitude,
            direction=direction % 180,
            length=float(angle_between(line[1:], line[:-1]).sum()),
            positive=positive,
            negative=negative,
            kind=kind,
            helicity=helicity,
            helicity_from=cue,
            doubts=tuple(doubts),
        )

    def _ribbon(self, own: Mask, onward: complex, flux: float) -> Ribbon:
        places = np.stack(to_spherical(self.points[own])[1:], axis=-1)
        turned = self.places[own] / onward
        # Of a blunt end, the middle is taken.
        tip = turned[turned.real >= turned.real.max() - np.degrees(np.sqrt(self.areas[own].max()))]
        end = self._round(np.array(onward * (tip.real.max() + 1j * tip.imag.mean())))
        return Ribbon(places, _place(end), flux * (100 * SOLAR_RADIUS) ** 2)

    def _doubts(self, kind: Kind, fluxes: list[float]) -> Iterator[Doubt]:
        if kind == "kernels":
            text = (
                "Only the brightest footpoints show, as in hard X-rays, so the site may be longer."
            )
            yield Doubt("site_from_kernels", "fair", text)
        if kind == "loops":
            text = "The site is read from coronal loops, which stand above the surface."
            yield Doubt("site_from_loops", "fair", text)
        if min(fluxes) < _LOPSIDED * max(fluxes):
            dark = "positive" if fluxes[0] < fluxes[1] else "negative"
            text = (
                f"Next to nothing flares in the map's {dark} polarity, so the line is only the "
                f"nearest one. A ribbon may be hidden, or the map may not resolve the region."
            )
            yield Doubt("site_one_polarity", "poor", text)
        area = self.areas[self.members].sum()
        if (strength := sum(fluxes) / area) < _QUIET:
            text = (
                f"The map has only {strength:.1f} G under the flare. If its region emerged after "
                f"the map saw that place, use a later map."
            )
            yield Doubt("site_weak_field", "poor", text)
        if area > _LARGEST:
            text = "The bright area is larger than any flare's ribbons, so it may be plage."
            yield Doubt("site_too_large", "poor", text)
        if kind == "ribbons" and area < _SMALLEST:
            text = "The ribbons are as small as a microflare's. The image may be too early or late."
            yield Doubt("site_too_small", "poor", text)
        if abs(self.line[-1] - self.line[0]) < _RESOLUTION:
            text = "The line is shorter than a synoptic map resolves, so its direction is unsure."
            yield Doubt("site_unresolved", "poor", text)
        elif np.median(_distances(self.places[self.members], self.line)) < _RESOLUTION / 2:
            text = "The flare lies closer to its line than a synoptic map can place that line."
            yield Doubt("site_unresolved", "fair", text)
        askew = abs(self.heading and (self.heading / _direction(self.line)).imag)
        if kind == "ribbons" and askew > math.sin(math.radians(_ASKEW)):
            text = (
                f"The ribbons run at {math.degrees(math.asin(min(askew, 1))):.0f}° to the map's "
                f"inversion line, which may have turned since the map's time, or be unresolved."
            )
            yield Doubt("site_askew", "poor", text)
        patches = _patches(self.places)
        joined = np.isin(patches, patches[self.members])
        if self.weights[self.members].sum() < _HELD * self.weights[joined].sum():
            text = (
                f"Much of the flare lies over {_FARTHEST:g}° from this line, so the map may not "
                f"resolve the one that erupted. Try a higher order, or a sharper or a later map."
            )
            yield Doubt("site_outlying", "poor", text)


def _place(point: Array) -> tuple[float, float]:
    _, longitude, latitude = to_spherical(point)
    return float(longitude), float(latitude)


def _paired(plus: Array, minus: Array) -> Array:
    """Return the geometric mean, with a trace of the sum, which is left if one polarity is dark."""
    return np.sqrt(plus * minus) + _LOPSIDED**2 * (plus + minus)


def _long_axis(ribbons: list[tuple[Plane, Array]]) -> complex:
    """Return the direction of ribbons, as places and areas, or 0 if not twice as long as wide."""
    moment, spread = 0j, 0.0
    for places, areas in ribbons:
        if len(places):
            offsets = places - np.average(places, weights=areas)
            moment += complex(areas @ offsets**2)
            spread += float(areas @ np.abs(offsets) ** 2)
    # For axes a and b, the ratio of the two is (a² − b²)/(a² + b²).
    return np.sqrt(moment / abs(moment)) if abs(moment) > 0.6 * spread > 1e-15 else 0j


def _helicity(
    plus: Plane, minus: Plane, areas: list[Array], line: Plane
) -> tuple[int | None, str | None]:
    """Return the helicity of two ribbons beside a line along +x, and what shows it.

    Seen from the positive side, which is −y, a right-handed rope's positive foot lies to the right,
    at +x. Its ribbon is shifted that way, and has its hook there.
    """
    offset = np.average(plus, weights=areas[0]) - np.average(minus, weights=areas[1])
    ends = (
        _quantile(plus.real, areas[0], q) - _quantile(minus.real, areas[1], q) for q in (0.1, 0.9)
    )
    shifts = [offset.real, *ends]
    least = max(abs(offset.imag) * math.tan(math.radians(_LEAST_SHEAR)), _RESOLUTION / 2)
    cues = {}
    # A ribbon that is merely longer than the other is shifted at one end only.
    if min(shifts) > least or max(shifts) < -least:
        cues["shear"] = int(np.sign(offset.real))
    hooks = _hooked_end(plus, line), _hooked_end(minus, line)
    if hooks[0] == -hooks[1] != 0:
        cues["hooks"] = hooks[0]
    if len(set(cues.values())) != 1:
        return None, None
    return next(iter(cues.values())), " and ".join(cues)


def _hooked_end(ribbon: Plane, line: Plane) -> int:
    """Return +1 or −1 if a ribbon curls away from the line at that end in x alone, or else 0."""
    away = np.abs(ribbon.imag - np.interp(ribbon.real, line.real, line.imag))
    low, high = ribbon.real.min(), ribbon.real.max()
    quarter = (high - low) / 4
    left, right = (
        np.ptp(away[end]) for end in (ribbon.real <= low + quarter, ribbon.real >= high - quarter)
    )
    hooked = max(left, right) > 2 * min(left, right) and abs(right - left) > _RESOLUTION / 2
    return int(np.sign(right - left)) if hooked else 0


def _most_crossed(line: Plane, loops: Array) -> tuple[float, int, int]:
    """Return the greatest |∫ loops dz| over the parts of a line above half the peak, and its ends.

    As a sum of vectors, it takes only one side of a line that doubles back.
    """
    pieces = np.cumsum(loops < loops.max() / 2)
    part = np.flatnonzero((loops >= loops.max() / 2) & (pieces == pieces[loops.argmax()]))
    sums = np.cumsum((loops * np.gradient(line))[part])
    chords = np.abs(sums[:, None] - sums)
    ends = np.sort(part[list(np.unravel_index(chords.argmax(), chords.shape))])
    return float(chords.max()), int(ends[0]), int(ends[1])


def _between(line: Plane, start: int, axis: complex, low: float, high: float) -> Plane:
    """Return the part of a line around a point that lies between two distances along an axis.

    Where the line turns away for good it is cut short, but it is followed through a wiggle.
    """
    reach = (line / axis).real
    onward = np.diff(reach, prepend=-np.inf) > 0
    pieces = np.cumsum(~onward)
    nearest = np.where(onward, np.abs(np.arange(len(line)) - start), len(line)).argmin()
    kept = pieces == pieces[nearest]
    part, reach = line[kept], reach[kept]
    low, high = max(low, reach[0]), min(high, reach[-1])
    if high - low < _CELL:
        return part[:0]
    ends = np.interp([low, high], reach, part)
    part = _evenly(np.concatenate([ends[:1], part[(low < reach) & (reach < high)], ends[1:]]))
    steps = np.diff(part, prepend=part[0]) / axis
    gains = np.cumsum(steps.real - np.abs(steps) * math.cos(math.radians(_TURN)))
    last = int((gains - np.minimum.accumulate(gains)).argmax())
    return part[gains[: last + 1].argmin() : last + 1]


def _direction(line: Plane) -> complex:
    return (line[-1] - line[0]) / abs(line[-1] - line[0])


def _evenly(line: Plane) -> Plane:
    """Return a line with a point every half cell."""
    lengths = np.append(0, np.cumsum(np.abs(np.diff(line))))
    count = math.ceil(2 * lengths[-1] / _CELL) + 1
    return np.interp(np.linspace(0, lengths[-1], count), lengths, line)


def _pairs(places: Plane) -> Array:
    return np.stack([places.real, places.imag], axis=-1)


def _distances(places: Plane, others: Plane) -> Array:
    from scipy.spatial import KDTree

    return KDTree(_pairs(others)).query(_pairs(places))[0]


def _binned(places: Plane, weights: Array) -> tuple[Plane, Array]:
    cells, index = np.unique(np.round(places / _CELL), return_inverse=True)
    return cells * _CELL, np.bincount(index, weights, len(cells)).astype(float)


def _patches(places: Plane) -> NDArray[np.intp]:
    """Number the places so that those joined by gaps that a map cannot resolve share a number."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    cells, index = np.unique(np.round(places / _CELL), return_inverse=True)
    tree = KDTree(_pairs(cells * _CELL))
    return connected_components(tree.sparse_distance_matrix(tree, _RESOLUTION))[1][index]


def _quantile(values: Array, weights: Array, share: float) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
