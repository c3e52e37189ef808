"""Bending a circular rope into the path on which the net force is least."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from .._core.arrays import Array, Indices, dot, norm, unit
from .._core.coordinates import angle_between, as_place, to_cartesian, to_spherical, wrap_degrees
from .._core.errors import GeometryError, StrappingError
from .._core.fields import Field, FieldLike, as_field, radial_field
from .._core.units import LENGTH, as_number, require
from .._rope.curved import CurvedRope
from .._rope.filament import Filament
from .._rope.torus import half_span
from .balance import TORUS_THRESHOLD, measure_balance, radial_means
from .optimiser import Cost, Linear, minimise
from .paths import DEGREES, FEET, HEIGHT, HOLDING, TERMS, Loads, Paths, loads, points_at
from .requirements import MAX_IMBALANCE, NEAR, SITE_DISTANCE, Scale, as_scale
from .search import USUAL_IMBALANCE
from .site import WITHIN_SITE, Site, site_departures

# The cost is the imbalance and the departures below, added in squares. Two maps of one region give
# imbalances that differ by about 0.05, so a gain of that size is worth only a small departure.
# The imbalance is a thin rope's. Lessening it alone would wring a thick rope until its poloidal
# current felt as great a force. That force is known less well, and so counts for less.
_THICK_WEIGHT = 0.6
# Each coefficient of a shape costs this for each degree, which keeps ripples out of the path.
_SMOOTHING = 0.02
# The circle's apex is on the erupting line. Leaving it by a fifth of the half span costs 0.05.
_STRAYING = 0.25
# The circle's current may have been matched to observations. A factor of 1.6 from it costs 0.05.
_CURRENT_WEIGHT = 0.1
# Each half of a sigmoid hooks away from its middle by this sine, 20°. A straight one costs 0.09.
_SWING, _SWING_WEIGHT = 0.35, 0.25
# A footpoint in the wrong polarity, in a field as strong as B_s, costs 0.05.
_POLARITY_WEIGHT = 0.02
# A footpoint is firm in a field of this share of B_s.
_FIRM = 0.25

# The limits keep the filament that was placed. Its height and span stay within these factors.
_HEIGHTS, _SPANS = (0.85, 1.4), (0.7, 1.35)
# Its apex and each footpoint move over the surface by this many half spans at most.
_REACH = 0.65
# Nor does the apex move by more degrees than this: it would lie over another inversion line.
_DRIFT = 3.0
# In degrees: its greatest lean, and the least slope of a leg where it is tied.
_LEAN, _SLOPE = 45.0, 40.0
# The least radius of curvature, in minor radii. At 1 the rope's inner side would fold over.
_BEND = 1.5
# The search aims a quarter of this share inside each constraint, and may end this far past one.
_MARGIN = 0.02

# A path should be balanced better than the circle, unless its imbalance is too slight for a map to
# tell: two maps of one region differ by this much.
_SLIGHT = 0.05

# The imbalance that is worth paying for a footpoint's polarity, once at its middle and once over
# its cross-section. Together they are a usual circle's imbalance.
_PRICE = 0.1
# The places that are tried for each footpoint, and the pairs of them that get a descent.
_PLACES, _PAIRS = 16, 6
# Places nearer than this, in half spans, are one choice: a descent would give them one path.
_APART = 0.15
_ENDS = np.array([-1.0, 1.0])

# A thick rope's path runs along several limits, and 0.2% of its imbalance is no gain.
_minimise = partial(minimise, tolerance=4e-3, revisions=3)


def curve_rope(
    ambient: FieldLike,
    filament: Filament,
    *,
    source: tuple[float, float] | Site | None = None,
    min_height: float = 0.0,
    keep_magnetogram: bool = False,
    keep_footpoints: bool = False,
    scale: Scale = "region",
) -> CurvedRope:
    """Return the curved rope into which a circular one bends, so that less net force is left.

    The path may lean, bend along the inversion line and move its footpoints, and the current is the
    one that suits it best. Where the balance allows, the footpoints lie in the polarity that the
    helicity needs, and the path is an S for the helicity +1 and an inverse S for −1. Where the
    field allows, the centre stays within 5° of the source, and the decay index is 1.5 or more.
    The path keeps near the circle: its height within 0.85 to 1.4 times the circle's, its apex
    within 3° of the circle's, and its footpoints within 0.65 of the half span. Nothing is random,
    and it takes about two seconds.

    Parameters
    ----------
    ambient
        The potential field of the observed magnetogram.
    filament
        The rope to start from, on an `Arc`. Its minor radius, helicity and drive are kept.
    source
        The flare's Carrington longitude and latitude in degrees, or a SkyCoord, or its `Site`. By
        default it is the centre of the arc.
    min_height
        The least height of the apex, in solar radii.
    keep_magnetogram
        Shape the path for the field that `keep_magnetogram` will give. Pass the result on to that
        function, which finds its current.
    keep_footpoints
        Leave the footpoints where they are, as for ones that were observed.
    scale
        At ``"flare"``, the path follows the site's line and stays on the site, and the decay index
        is no condition. With no `Site`, the line between the arc's footpoints stands for it.

    Examples
    --------
    >>> from tdgen import Arc, ChargePair, measure_balance
    >>> spots = ChargePair((0.95, 0.05, 0.02), (0.95, -0.05, -0.02), charge=0.3)
    >>> arc = Arc(
    ...     longitude=0, latitude=0, axis_angle=0, major_radius=0.15, minor_radius=0.03, depth=0.04
    ... )
    >>> circle = Filament(arc, strapping_field=-6, helicity=1)
    >>> rope = curve_rope(spots, circle)
    >>> [round(measure_balance(spots, each, "mean").imbalance, 1) for each in (circle, rope)]
    [0.4, 0.0]
    """
    require(filament, Filament, "the filament")
    ambient, arc = as_field(ambient, "the ambient field"), filament.arc
    site = source if isinstance(source, Site) else None
    middle = site or arc
    place = (middle.longitude, middle.latitude) if site or source is None else as_place(source)
    if as_scale(scale) == "flare":
        site = site or Site.along(ambient, np.transpose(to_spherical(arc.footpoints)[1:]))
    min_height = as_number(min_height, LENGTH, "the least height")
    if not 0 <= min_height <= 2 * arc.height:
        raise GeometryError(
            f"the least height must lie from 0 to twice the arc's own {arc.height:.3g} solar "
            f"radii, not at {min_height:g}: start from a higher arc"
        )
    # This also refuses a field that has no grip on the arc.
    if not (used := measure_balance(ambient, filament, "apex").used) < 0:
        raise StrappingError(
            f"the strapping field is {used:+.3g} G at the arc's apex, so it would push the rope "
            f"up: try the axis angle {wrap_degrees(arc.axis_angle + 180):g}"
        )
    shaping = Shaping(
        ambient=ambient,
        circle=replace(filament, strapping_field=used),
        kept=bool(keep_magnetogram),
        min_height=min_height,
        source=arc.frame[0] if keep_footpoints else to_cartesian(1, *place),
        near=NEAR,
        decay_index=TORUS_THRESHOLD,
        site=site if scale == "flare" else None,
    )
    with np.errstate(divide="ignore", invalid="ignore"):  # A trial may leave the field behind.
        shape = _best_shape(shaping, bool(keep_footpoints))
    rope = CurvedRope(
        Paths(arc, shape[None]).closed()[0],
        minor_radius=arc.minor_radius,
        strapping_field=filament.strapping_field,
        helicity=filament.helicity,
        drive=filament.drive,
    )
    used = measure_balance(ambient, rope, "mean").used
    if not used < 0:
        raise StrappingError(
            f"the strapping field is {used:+.3g} G on the best path near this arc, so it would "
            f"push the rope up: try another arc"
        )
    return replace(rope, strapping_field=used)


@dataclass(frozen=True)
class Shaping:
    """The paths of a `circle`, whose centre must be within `near` degrees of the `source` (3,).

    Their decay index must be `decay_index` or more. `kept` tells whether the magnetogram is kept,
    and `thick` whether the force on the poloidal current counts. At a flare's scale, the `site`
    takes the place of the source and of the decay index.
    """

    ambient: Field
    circle: Filament
    kept: bool
    min_height: float
    source: Array
    near: float
    decay_index: float
    thick: bool = True
    site: Site | None = None

    @cached_property
    def half_span(self) -> float:
        return half_span(self.circle.arc)

    def judge(self, shapes: Array) -> tuple[Paths, Loads]:
        """Return the paths of shapes (n, TERMS), and the forces on them."""
        paths = Paths(self.circle.arc, shapes)
        return paths, loads(self.ambient, paths, self.circle.helicity, self.kept)

    def cost(self, shapes: Array) -> Cost:
        """Return the cost of shapes (…, TERMS)."""
        trials, shapes = shapes.shape[:-1], shapes.reshape(-1, TERMS)
        (paths, load), circle = self.judge(shapes), self.circle
        # Half a minor radius up, the polarity is smooth enough for a descent to follow.
        over_feet = self.ambient(paths.feet * (1 + circle.minor_radius / 2))
        firmness = self.firmness(dot(over_feet, paths.feet))
        imbalances = {
            "net force": load.net,
            "thick rope's force": _THICK_WEIGHT * self.thick * load.thick_net,
            "ripples": _SMOOTHING * (1 + DEGREES) * shapes,
            "straying": _STRAYING * (paths.apex - circle.apex) / self.half_span,
            "current": _CURRENT_WEIGHT * np.log(load.strapping_field / circle.strapping_field),
            # More swing or firmness than is needed is no gain.
            "sigmoid": _SWING_WEIGHT * np.maximum(_SWING - circle.helicity * paths.swing, 0),
            "polarity": _POLARITY_WEIGHT * np.arcsinh(np.maximum(1 - firmness, 0)),
        }
        conditions = {
            "shape": self.shape_excesses(paths),
            "footpoints": self.foot_excesses(paths.feet),
        }
        if self.site:
            # As for a circle, each limit of being on site is worth the greatest imbalance.
            departures = site_departures(self.site, paths.feet)
            departures["distance from the line"] = _distances(self.site, paths) / SITE_DISTANCE
            imbalances |= {name: MAX_IMBALANCE["flare"] * part for name, part in departures.items()}
            del imbalances["straying"]
        else:
            conditions["unstable"] = (self.decay_index - load.decay_index) / 2

        def unflattened(part: Array) -> Array:
            return part.reshape(*trials, *part.shape[1:])

        return Cost(
            terms={name: unflattened(part) / USUAL_IMBALANCE for name, part in imbalances.items()},
            limits={},
            conditions={name: unflattened(part) + _MARGIN / 4 for name, part in conditions.items()},
        )

    def optima(self, starts: Array, directions: Array) -> Array:
        """Return the best shapes that starts (n, TERMS) reach along the rows of `directions`."""
        if not len(starts):
            return starts
        shapes = _minimise(self.cost, starts, directions)
        # The least height is the user's, so it is met whatever else gives way.
        shortfall = self.min_height * (1 + _MARGIN / 4) / Paths(self.circle.arc, shapes).height
        shapes[:, HEIGHT.start] += np.log(np.maximum(shortfall, 1))
        return shapes

    def firmness(self, radial: Array) -> Array:
        """Return the footpoints' B_r (…, 2) as 1 where it is just firm in the right polarity.

        The axial field leaves the surface where a right-handed rope's current does, so that
        footpoint must be positive.
        """
        return radial * self.circle.helicity * (1, -1) / (_FIRM * -self.circle.strapping_field)

    def distance(self, feet: Array) -> Array:
        """Return the degrees from the source to the middle of footpoints (n, 2, 3)."""
        return angle_between(feet.sum(axis=1), self.source)

    def foot_excesses(self, feet: Array) -> Array:
        """Return the shares (n, k) by which footpoints (n, 2, 3) pass their limits."""
        span = norm(feet[:, 1] - feet[:, 0]) / (2 * self.half_span)
        moves = norm(feet - self.circle.arc.footpoints) / (_REACH * self.half_span)
        ratios = [2 - span / _SPANS[0], span / _SPANS[1], moves, self.remoteness(feet)]
        return np.column_stack(ratios) - 1

    def remoteness(self, feet: Array) -> Array:
        """Return how far footpoints (n, 2, 3) are from the source or the site: 1 at the limits."""
        if not self.site:
            return self.distance(feet)[:, None] / self.near
        # A circle that was given farther off the site than a search would go sets its own limits.
        both = np.concatenate([feet, self.circle.footpoints[None]])
        sizes = np.column_stack([norm(part) for part in site_departures(self.site, both).values()])
        return sizes[:-1] / np.maximum(sizes[-1], WITHIN_SITE)

    def shape_excesses(self, paths: Paths) -> Array:
        """Return the shares (n, k) by which the paths between the footpoints pass their limits."""
        arc = self.circle.arc
        aside = dot(paths.apex, unit(np.cross(paths.feet[:, 0], paths.feet[:, 1])))
        rise = dot(paths.tangents[:, [0, -1]], paths.feet) * (1, -1)
        # A circle that was given flatter or thicker than the limits allow sets its own.
        slope = min(_SLOPE, 0.45 * arc.angular_size)
        bend = min(_BEND * arc.minor_radius, 0.9 * arc.axis_radius)
        drift = min(_DRIFT, math.degrees(_REACH * self.half_span))
        ratios = [
            2 - paths.height / max(self.min_height, _HEIGHTS[0] * arc.height),
            paths.height / (_HEIGHTS[1] * max(self.min_height, arc.height)),
            angle_between(paths.apex, arc.apex) / drift,
            np.abs(aside) / paths.height / math.tan(math.radians(_LEAN)),
            2 - rise / math.sin(math.radians(slope)),
            paths.curvature[:, ::2] * bend,
        ]
        return np.column_stack(ratios) - 1


def _distances(site: Site, paths: Paths) -> Array:
    """Return the degrees (n, k) from points of a site's line to paths, whose norm is their rms."""
    points = site.points[:: 1 + len(site.points) // 8]
    nearest = norm(unit(paths.points)[:, None] - points[:, None]).min(axis=-1)
    return np.degrees(nearest) / math.sqrt(len(points))


def _best_shape(shaping: Shaping, tied: bool) -> Array:
    """Descend from the circle with free footpoints, and then with the most promising ones held."""
    circle = np.zeros(TERMS)
    circle[HEIGHT.start] = math.log(max(shaping.min_height / shaping.circle.arc.height, 1))
    paths, load = shaping.judge(circle[None])
    # A readiness that the circle misses may cost too much. So one search only aims to do no worse.
    modest = replace(
        shaping,
        near=max(NEAR, float(shaping.distance(paths.feet)[0])),
        decay_index=min(TORUS_THRESHOLD, float(load.decay_index[0])),
    )
    ready = shaping.site or (modest.near, modest.decay_index) == (NEAR, TORUS_THRESHOLD)
    shapes = [circle[None]]
    # Another leaves out the thick rope's force, which must give way if it costs the readiness.
    for aim in [shaping, replace(shaping, thick=False)] + [modest] * (not ready):
        shapes.append(aim.optima(circle[None], HOLDING if tied else np.eye(TERMS)))
        if not tied:
            shapes.append(aim.optima(_starts_in_polarity(aim, shapes[-1][0]), HOLDING))
    found = np.vstack(shapes)
    return found[1 + int(np.nanargmin(_scores(shaping, found)[1:]))]


def _scores(shaping: Shaping, shapes: Array) -> Array:
    """Return the costs of shapes, the first being the circle, with the prices of what they lack."""
    paths, load = shaping.judge(shapes)
    others = shaping.cost(shapes)
    del others.terms["net force"]
    imbalance = norm(load.net)
    # The margins allow for the quicker sums, and the quicker image, by which paths are judged here.
    most = MAX_IMBALANCE["flare" if shaping.site else "region"]
    unbalanced = imbalance > (0.9 if shaping.kept else 0.99) * most
    confined = (load.decay_index < 1.005 * TORUS_THRESHOLD) & (not shaping.site)
    far = shaping.remoteness(paths.feet).max(axis=1) > 1 + (_MARGIN if shaping.site else 0)
    # The prices set an order of rank, in which the last is worth both footpoints' polarity.
    lacks = [
        (5.0, shaping.shape_excesses(paths).max(axis=1) > _MARGIN),
        (1.5, unbalanced),
        (1.5, confined),
        # As among circles, a ready path comes first.
        (1.0, unbalanced | confined | far),
        (0.75, imbalance > max(imbalance[0], _SLIGHT)),
        # For a path that is not ready in any case, nearness is not worth a worse balance. But
        # nothing is worth leaving a flare's site.
        (5.0 if shaping.site else 0.6, far),
    ]
    # Here the other terms count in full, however great the imbalance.
    cost = imbalance + USUAL_IMBALANCE * norm(others.misfits)
    # The purpose is a far better balance, so what is over half the circle's counts twice.
    cost += np.maximum(imbalance - imbalance[0] / 2, 0)
    cost += _polarity_prices(shaping, paths.feet).sum(axis=1)
    return cost + sum(price * lack for price, lack in lacks)


def _polarity_prices(shaping: Shaping, feet: Array) -> Array:
    """Return the price (n, 2), as an imbalance, of the polarity at footpoints (n, 2, 3)."""
    middle = shaping.firmness(radial_field(shaping.ambient, feet))
    around = shaping.firmness(radial_means(shaping.ambient, feet, shaping.circle.minor_radius))
    # A speck of the right polarity amid a firm wrong one is only the ringing of the harmonics.
    firmness = np.array([np.minimum(middle, 1 + around), around])
    # Most of the price is for the sign, and the rest for a firm field.
    return _PRICE * np.interp(firmness, (0, 0.1, 1), (1, 0.25, 0)).sum(axis=0)


def _starts_in_polarity(shaping: Shaping, shape: Array) -> Array:
    """Return shapes with the most promising footpoints, near one that is best with free ones.

    The surface field is far too rough for a descent to find them. So the places within reach are
    priced by their polarity, and pairs of the best by a linear model of the path between them.
    """
    model = Linear.at(shaping.cost, shape)
    # If there were no constraints, `moves @ change` would move the footpoints most cheaply.
    compliance = np.linalg.solve(model.misfits[1:] @ model.misfits[1:].T, FEET.T)
    change = np.linalg.solve(FEET @ compliance, compliance.T)

    grid = np.mgrid[-10:11, -10:11].reshape(2, -1).T / 10
    moves = (1 - 2 * _MARGIN) * _REACH * grid[norm(grid) <= 1, None] - (FEET @ shape).reshape(2, 2)
    places = points_at(shaping.circle.arc, shape + moves.reshape(-1, 4) @ change, _ENDS)
    prices = _polarity_prices(shaping, places)
    # Before there is a path, a move of a half span is taken to cost one price.
    rough = _PRICE * norm(moves)
    ends = (_shortlist(moves[:, end], rough[:, end], prices[:, end], _PLACES) for end in (0, 1))
    pairs = np.array(list(product(*ends))), [0, 1]

    # A limit that the free footpoints have had to pass may stay passed.
    passed = shaping.foot_excesses(points_at(shaping.circle.arc, shape[None], _ENDS))
    allowed = (shaping.foot_excesses(places[pairs]) <= np.maximum(passed, -_MARGIN / 2)).all(axis=1)
    chosen, paid = moves[pairs].reshape(-1, 4)[allowed], prices[pairs].sum(axis=1)[allowed]
    if not len(chosen):
        return np.empty((0, TERMS))
    starts = _minimise(model.cost, shape + chosen @ change, HOLDING)
    costs = USUAL_IMBALANCE * np.sqrt(model.cost(starts).total())
    return starts[_shortlist(chosen, costs, paid, _PAIRS)]


def _shortlist(places: Array, costs: Array, prices: Array, most: int) -> Indices:
    """Return the numbers of the cheapest places (n, k), none of which is beside another.

    The costs are estimates, which flatter long moves. So every other choice takes them at four
    times their value, and a modest move is still on the list if the bold ones fail.
    """
    chosen: list[int] = []
    left = np.arange(len(places))
    while len(chosen) < most and len(left):
        weight = 4.0 if len(chosen) % 2 else 1.0
        chosen.append(int(left[np.argmin((prices + weight * costs)[left])]))
        left = left[norm(places[left] - places[chosen[-1]]) > _APART]
    return np.array(chosen, dtype=np.intp)
