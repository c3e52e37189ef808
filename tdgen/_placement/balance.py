"""How well a field holds a flux rope of any shape."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, norm, unit
from .._core.errors import StrappingError
from .._core.fields import Field, FieldLike, as_field
from .._core.units import FIELD, LENGTH, as_array, as_number, require
from .._rope.rope import Rope, central_shares
from .strapping import DECAY_STENCIL, Strapping, StrappingRule, decay_from_stencil

_SAMPLES = 65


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
    shares, weights = central_shares(_SAMPLES)
    places = np.append(shares, rope.apex_share)
    hoop, along = rope.hoop_force(places) / -rope.strapping_field, rope.axis_frames(places)[:, 1]
    frames = np.stack([unit(hoop), along, np.cross(unit(hoop), along)], axis=1)
    components = np.einsum("nij,nj->ni", frames, field(rope.axis_points(places)))
    components, apex, strength = components[:-1], components[-1], norm(hoop)
    if not abs(apex[2]) > 1e-12 * np.abs(apex).max():
        raise StrappingError(
            f"nothing straps this rope: the field has no component across it at its apex "
            f"(r = {norm(rope.apex):.3g}), as happens above a source surface"
        )
    mean = float(weights @ (strength[:-1] * components[:, 2]))
    used = rope.strapping_field if rule is None else _used(rule, apex[2] / strength[-1], mean)
    net = np.hypot(components[:, 0], components[:, 2] - used * strength[:-1])
    return Strapping(
        apex=float(apex[2]),
        mean=mean,
        used=used,
        imbalance=math.sqrt(weights @ net**2) / abs(used),
        decay_index=float(decay_profile(field, rope, norm(rope.apex) - 1)),
        angles=(shares - 0.5) * size,
        components=components,
    )


def decay_profile(field: FieldLike, rope: Rope, heights: ArrayLike) -> Array:
    """Return the decay index −d ln|B·n|/d ln h on the vertical through a rope's apex.

    n is level, and square to the rope at its apex. The `heights` h (…) are in solar radii.
    """
    require(rope, Rope, "the rope")
    stencil = np.multiply.outer(as_array(heights, LENGTH, "the heights"), DECAY_STENCIL)
    up, _, across = rope.axis_frames(rope.apex_share)
    return decay_from_stencil(as_field(field)((1 + stencil[..., None]) * up) @ across)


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
    return np.sum(field(points) * points, axis=-1).mean(axis=-1) @ weights / 2


def _used(rule: StrappingRule, apex: float, mean: float) -> float:
    if isinstance(rule, str):
        if rule in ("apex", "mean"):
            return float(apex if rule == "apex" else mean)
    elif 0 < (magnitude := as_number(rule, FIELD, "the strapping field")) < math.inf:
        return -magnitude
    raise StrappingError(f"the strapping is 'apex', 'mean' or a magnitude, not {rule!r}")
