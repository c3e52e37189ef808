"""The balance of a rope's hoop force against the pull of the ambient field.

`Forces` is the one balance, for ropes of any shape and for any number of them at once. The
searches use it on a few samples of each axis, and `measure_balance` on many samples of one.
"""

import math
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, dot, norm, repr_of, short_repr, unit
from .._core.errors import StrappingError
from .._core.fields import Field, FieldLike, as_field, radial_field
from .._core.units import FIELD, LENGTH, as_array, as_number, require
from .._rope.boundary import cancelling_field
from .._rope.filament import Filament
from .._rope.profiles import UniformProfile
from .._rope.rope import Rope, central_shares
from .._rope.torus import Arc

StrappingRule: TypeAlias = Literal["apex", "mean"] | float

# The decay index near which the torus instability sets in.
TORUS_THRESHOLD = 1.5
# Heights, as multiples of the given one, for the central difference of the decay index.
_STENCIL = np.exp([-1e-4, 1e-4])
_SAMPLES = 65


@dataclass(frozen=True)
class Forces:
    """The forces on samples of magnetic axes, for each unit of length and current, in gauss.

    Each sample's vectors may be in a frame of its own.

    Attributes
    ----------
    pull
        t × B (…, n, 3) of the ambient field, with t the tangent.
    hoop
        The rope's force (…, n, 3) on itself for each gauss of −B_s, so that its rms is 1.
    weights
        The samples' weights (n,), which sum to 1.
    apex
        The number of the sample that lies at the apex.
    image
        The push (…, n, 3) of the rope's own image in the surface, in the units of `hoop`.
    """

    pull: Array
    hoop: Array
    weights: Array
    apex: int
    image: Array | float = 0.0

    def strapping_field(self, rule: StrappingRule) -> Array:
        """Return the B_s (…) that a rule gives. It is positive where the field pushes a rope up."""
        if not isinstance(rule, str):
            return np.full(self.pull.shape[:-2], -rule)
        weights = self.weights if rule == "mean" else np.eye(len(self.weights))[self.apex]
        pull, own = dot(self.pull, self.hoop), dot(self.hoop + self.image, self.hoop)
        return (pull @ weights) / (own @ weights)

    def unbalanced(self, strapping_field: Array) -> Array:
        """Return the weighted net force (…, 3n) over the hoop force. Its norm is the imbalance."""
        net = self.pull / -strapping_field[..., None, None] + self.hoop + self.image
        return (net * np.sqrt(self.weights)[:, None]).reshape(*net.shape[:-2], -1)


def decay_points(up: Array, heights: Array) -> Array:
    """Return two points (…, 2, 3) around each of `heights` (…), over unit vectors (…, 3)."""
    return (1 + heights[..., None] * _STENCIL)[..., None] * up[..., None, :]


def decay_between(field: Array, across: Array) -> Array:
    """Return the decay index (…) of the part `across` (…, 3) of a field at the `decay_points`."""
    below, above = np.moveaxis(dot(field, across[..., None, :]), -1, 0)
    return 2 * (below - above) / (below + above) / np.ptp(np.log(_STENCIL))


def as_rule(rule: StrappingRule) -> StrappingRule:
    """Return a rule that is checked, with its magnitude in gauss if it has one."""
    if isinstance(rule, str):
        if rule in ("apex", "mean"):
            return rule
    elif 0 < (rule := as_number(rule, FIELD, "the strapping field")) < math.inf:
        return rule
    raise StrappingError(f"the strapping is 'apex', 'mean' or a magnitude, not {rule!r}")


@dataclass(frozen=True, eq=False)
class Strapping:
    """The strapping field B·n_c along an arc, in gauss. It holds a filament where it is negative.

    Attributes
    ----------
    apex, mean
        Its value at the apex, and its mean over the central 80% of the arc.
    used
        B_s, the value that sets the current.
    imbalance
        The rms of |t × (B − B_s·n_c)|/|B_s| over the same part, with t the tangent: the force that
        the field leaves unbalanced, over the hoop force.
    decay_index
        −d ln|B·n_c|/d ln h at the apex, with h the height above the surface.
    angles, components
        The samples: their angles from the apex in degrees, and B (n, 3) outwards from the centre,
        along the current and along n_c.
    """

    apex: float
    mean: float
    used: float
    imbalance: float
    decay_index: float
    angles: Array = dataclass_field(repr=False)
    components: Array = dataclass_field(repr=False)

    __repr__ = short_repr

    @property
    def holds(self) -> bool:
        """Whether the field pulls the filament down, both at the apex and as it is used."""
        return self.apex < 0 and self.used < 0


def measure_balance(field: FieldLike, rope: Rope, rule: StrappingRule | None = None) -> Strapping:
    """Sample a field along a rope's magnetic axis, and weigh its pull against the hoop force.

    With f the rope's own `hoop_force` and t its tangent, the imbalance is rms |f + t × B| / rms |f|
    over the central 80% of its length. The drive is left out. For a circle every result is that of
    `measure_strapping`. On a curved rope, "outwards" is the local direction of the hoop force, and
    the strapping field is the component that pulls against it.

    Parameters
    ----------
    field
        The ambient field, without the rope's.
    rope
        Any rope on the Sun.
    rule
        The current to judge. By default it is the rope's own. ``"apex"`` is the one that balances
        the apex, ``"mean"`` the one that leaves the least net force, and a magnitude in gauss is
        −B_s itself.
    """
    require(rope, Rope, "the rope")
    field, size = as_field(field), rope.arc.angular_size
    rule = -rope.strapping_field if rule is None else as_rule(rule)
    shares, weights = central_shares(_SAMPLES)
    places = np.append(shares, rope.apex_share)
    values, along = field(rope.axis_points(places)), rope.axis_frames(places)[:, 1]
    if not np.isfinite(values).all():
        raise StrappingError("the field is not finite everywhere along the rope's axis")
    hoop = rope.hoop_force(places) / -rope.strapping_field
    forces = Forces(np.cross(along, values), hoop, np.append(weights, 0), apex=-1)
    used = forces.strapping_field(rule)

    frames = np.stack([unit(hoop), along, np.cross(unit(hoop), along)], axis=1)
    components = np.einsum("nij,nj->ni", frames, values)
    apex = components[-1]
    if not min(abs(used), abs(apex[2])) > 1e-12 * np.abs(apex).max():
        raise StrappingError(
            f"nothing straps this arc: the field has no component across it at its apex "
            f"(r = {norm(rope.apex):.3g}), as happens above a source surface"
        )
    return Strapping(
        apex=float(apex[2]),
        mean=float(forces.strapping_field("mean")),
        used=float(used),
        imbalance=float(norm(forces.unbalanced(used))),
        decay_index=float(decay_profile(field, rope, norm(rope.apex) - 1)),
        angles=(shares - 0.5) * size,
        components=components[:-1],
    )


def measure_strapping(field: FieldLike, arc: Arc, rule: StrappingRule = "apex") -> Strapping:
    """Sample a field along an arc's magnetic axis.

    `rule` chooses B_s: the value at the ``"apex"``, the ``"mean"``, or a magnitude in gauss.

    Examples
    --------
    >>> from tdgen import UniformField
    >>> arc = Arc(longitude=0, latitude=0, axis_angle=90,
    ...           major_radius=0.2, minor_radius=0.04, depth=0.05)
    >>> strapping = measure_strapping(UniformField((0, 0, -3)), arc)
    >>> round(strapping.used, 9), round(strapping.imbalance, 9)
    (-3.0, 0.0)
    """
    return measure_balance(field, _rope_on(arc), as_rule(rule))


def decay_profile(field: FieldLike, rope: Rope, heights: ArrayLike) -> Array:
    """Return the decay index −d ln|B·n|/d ln h on the vertical through a rope's apex.

    n is level, and square to the rope at its apex. The `heights` h (…) are in solar radii.
    """
    require(rope, Rope, "the rope")
    up, _, across = rope.axis_frames(rope.apex_share)
    points = decay_points(up, as_array(heights, LENGTH, "the heights"))
    return decay_between(as_field(field)(points), across)


def decay_index(field: FieldLike, arc: Arc, heights: ArrayLike) -> Array:
    """Return −d ln|B·n_c|/d ln h on the vertical through an arc's apex.

    `heights` are in solar radii above the surface, and the result has their shape.
    """
    return decay_profile(field, _rope_on(arc), heights)


def _rope_on(arc: Arc) -> Rope:
    """Return a rope that only stands for an arc's geometry. This profile fits into any arc."""
    require(arc, Arc, "the arc")
    return Filament(arc, strapping_field=-1.0, helicity=1, profile=UniformProfile())


def footpoint_fields(field: FieldLike, rope: Rope) -> Array:
    """Return B_r (2,) in gauss where a rope's current leaves the surface, and where it returns.

    Each is the mean of the `field` over a disc of the minor radius. The rope is in the polarity
    that its helicity needs if the first has the helicity's sign, and the second the opposite one.
    """
    require(rope, Rope, "the rope")
    return radial_means(as_field(field), rope.footpoints, rope.arc.minor_radius)


def radial_means(field: Field, feet: Array, radius: float) -> Array:
    """Return the mean B_r (…, 2) over discs of a radius around pairs of footpoints (…, 2, 3)."""
    # Three rings of ten points average out the ringing of order 180 under the thickest rope.
    areas, weights = np.polynomial.legendre.leggauss(3)
    turns = (np.arange(10) + np.arange(3)[:, None] / 2) / 10
    disc = (radius * np.sqrt((1 + areas[:, None]) / 2) * np.exp(2j * np.pi * turns))[..., None]
    middles = feet[..., None, None, :]
    across = unit(np.cross(middles[..., :1, :, :, :], middles[..., 1:, :, :, :]))
    points = unit(middles + disc.real * across + disc.imag * np.cross(across, middles))
    return radial_field(field, points).mean(axis=-1) @ weights / 2


@dataclass(frozen=True, eq=False)
class KeptMagnetogram:
    """A rope, and the current-free field with which it has the observed B_r on the surface.

    Attributes
    ----------
    rope
        The rope whose current, at drive 1, balances the changed field.
    correction
        Its `cancelling_field`, which includes the drive.
    background
        The ambient field with the correction. The whole field is `background + rope`.
    strapping
        How the background of drive 1 holds the rope.
    """

    rope: Rope
    correction: Field
    background: Field
    strapping: Strapping

    def __repr__(self) -> str:
        return repr_of(self, rope=self.rope, imbalance=self.strapping.imbalance)


def keep_magnetogram(
    ambient: FieldLike, rope: Rope, rule: StrappingRule | None = None
) -> KeptMagnetogram:
    """Take a rope's surface B_r out of the ambient field, and balance the rope in what is left.

    The correction acts as the image of the rope's current, and pushes the rope up. So a weaker
    current is needed. The correction is proportional to the current, and the balance is solved
    directly.

    Parameters
    ----------
    ambient
        The potential field of the observed magnetogram.
    rope
        Any rope on the Sun. Its shape, helicity and drive are kept.
    rule
        Which current balances the rope, as in `measure_balance`. By default it is the rope's
        `strapping_rule`: ``"apex"`` for a `Filament`, and ``"mean"`` for a `CurvedRope`.
    """
    require(rope, Rope, "the rope")
    ambient = as_field(ambient, "the ambient field")
    if rule is None:
        rule = rope.strapping_rule
    used = measure_balance(ambient, rope, rule).used
    if isinstance(rule, str):
        # B_s is the ambient field's part, less the correction's push for each gauss of −B_s.
        per_gauss = cancelling_field(rope.at_strapping(-1.0).at_drive(1.0))
        used /= 1 + measure_balance(per_gauss, rope, rule).used
    if not used < 0:
        raise StrappingError(
            f"with the magnetogram kept, the strapping field is {used:+.3g} G, so it would push "
            f"the rope up: try another arc"
        )
    balanced = rope.at_strapping(used).at_drive(1.0)
    strapping = measure_balance(ambient + cancelling_field(balanced), balanced)
    driven = balanced.at_drive(rope.drive)
    correction = cancelling_field(driven)
    return KeptMagnetogram(driven, correction, ambient + correction, strapping)
