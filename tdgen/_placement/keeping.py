"""A rope that leaves the observed magnetogram as it is."""

from dataclasses import dataclass

from .._core.errors import StrappingError
from .._core.fields import Field, FieldLike, as_field
from .._core.reprs import repr_of
from .._core.units import require
from .._rope.cancelling import cancelling_field
from .._rope.rope import Rope
from .balance import measure_balance
from .strapping import Strapping, StrappingRule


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
