"""A run from a filament that the user built."""

import math
import os
from typing import Any

import tdgen
from tdgen import Filament, PotentialField, TdgenError

from .._events.event import Event
from .._maps import Magnetogram
from .._results.profiles import PROFILES
from .._results.run import Run
from .chain import set_up


def make_run(
    filament: Filament,
    ambient: PotentialField | Magnetogram | str | os.PathLike[str],
    **options: Any,
) -> Run:
    """Return the run of a filament that you built, which `write_run` then saves.

    Parameters
    ----------
    filament
        A `tdgen.Filament` on a `tdgen.Arc`. Its geometry, current and plasma are kept as they are.
    ambient
        The potential field that holds it. Or a map, read already or as a path, from which that
        field is built as ``tdgen run`` builds it.
    options
        Further options of `Event`, such as the `time` that SWMF's decks need.

    Examples
    --------
    >>> ambient = tdgen.PotentialField(tdgen.Harmonics(g=[[0, 0], [20, 0]], h=[[0, 0], [0, 0]]))
    >>> arc = tdgen.Arc(longitude=40, latitude=0, axis_angle=90,
    ...                 major_radius=0.3, minor_radius=0.06, depth=0.05)
    >>> strapping = tdgen.measure_strapping(ambient, arc).used
    >>> filament = tdgen.Filament(arc, strapping_field=strapping, helicity=1)
    >>> make_run(filament, ambient).filament == filament
    True
    """
    if type(filament) is not Filament or PROFILES.get(filament.profile.name) != filament.profile:
        raise TdgenError(
            f"a run's record can hold a tdgen.Filament with one of the standard profiles "
            f"({', '.join(PROFILES)}), not {filament!r}"
        )
    arc = filament.arc
    settings: dict[str, Any] = {
        "center": (arc.longitude, arc.latitude),
        **{
            key: getattr(arc, key)
            for key in ("axis_angle", "major_radius", "minor_radius", "depth")
        },
        **{key: getattr(filament, key) for key in ("helicity", "beta", "temperature", "drive")},
        "current_profile": filament.profile.name,
        "strapping": -filament.strapping_field,
        "catalogue": False,
    }
    if isinstance(ambient, PotentialField):
        if math.isclose(tdgen.measure_strapping(ambient, arc).apex, filament.strapping_field):
            settings["strapping"] = "apex"
        settings |= {"order": ambient.harmonics.order, "source_surface": ambient.source_surface}
        settings["intensify"] = False
        ambient = Magnetogram(ambient.harmonics, "given harmonics")
    if fixed := sorted(settings.keys() & options.keys()):
        raise TdgenError(f"the filament and its field fix these options: {', '.join(fixed)}")
    return set_up(Event(**settings, **options), ambient)
