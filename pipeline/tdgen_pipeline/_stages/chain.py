"""The stages of a run, in order."""

import math
import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import tdgen
from tdgen import PotentialField, Rope, StrappingError, TdgenError

from .._events.event import Event
from .._events.lookups import Lookup
from .._images.cutout import Cutout
from .._maps import Magnetogram
from .._results.record import EnsembleRecord, TrialRecord
from .._results.ropes import PROFILES
from .._results.run import Run, outline
from .._support.progress import log
from .._support.remarks import expect
from .ensemble import run_ensemble
from .helicity import Helicity, choose_helicity
from .insertion import Insertion, balance, insert_rope
from .observations import Observations, observe
from .placement import Placement, build_filament, choose_placement, options_of
from .record import make_record
from .trial import drive_to_erupt


def set_up(
    event: Event,
    magnetogram: Magnetogram | str | os.PathLike[str] | None = None,
    *,
    lookup: Lookup | None = None,
) -> Run:
    """Run every stage of an event, and return the result. `write_run` saves it.

    Parameters
    ----------
    event
        The options of ``tdgen run``.
    magnetogram
        A map, read already or as a path, which takes the place of the event's file or download.
    lookup
        What the services answered earlier, as in a batch. They are then not asked again.

    Examples
    --------
    A rope across the equator of a dipole, whose map is an array in gauss:

    >>> import numpy as np
    >>> from tdgen_pipeline import read_magnetogram
    >>> latitude = np.radians(np.arange(-89.5, 90))[:, None]
    >>> dipole = read_magnetogram(np.tile(20 * np.sin(latitude), 360), grid="degrees")
    >>> event = Event(center="40,0", axis_angle=90, major_radius=0.3, depth=0.05,
    ...               helicity=1, order=30, drive=1.5)
    >>> run = set_up(event, dipole)
    >>> run.filament.drive, run.total([[1.2, 0, 0], [0, 0, 1.2]]).shape
    (1.5, (2, 3))
    """
    expect(event, Event, "write set_up(Event(magnetogram=...)), or use read_event for a file")
    return run_on(observe(event, magnetogram, lookup))


def run_on(seen: Observations) -> Run:
    """Run the stages that follow the observations, which the members of a sweep share."""
    event = seen.event
    log.info("Placing the rope")
    placement = choose_placement(seen.ambient, seen.magnetogram, event, seen.site)
    helicity = choose_helicity(seen, placement)

    def build(helicity: Helicity, placement: Placement, other_ropes: bool) -> Run:
        insertion = insert_rope(seen.ambient, placement, event.replace(helicity=helicity.sign))
        return _finish(seen, helicity, insertion, other_ropes)

    run = build(helicity, placement, other_ropes=placement.number == 1)
    if event.helicity != "both":
        return run
    placement = replace(placement, number=run.record.placement.candidate)  # A match may choose.
    twin = build(helicity.opposite(), placement, other_ropes=False)
    record = run.record.model_copy(update={"twin": f"helicity{twin.filament.helicity:+d}"})
    return replace(run, record=record, twin=twin)


def make_run(
    filament: Rope,
    ambient: PotentialField | Magnetogram | str | os.PathLike[str],
    **options: Any,
) -> Run:
    """Return the run of a rope that you built, which `write_run` then saves.

    Parameters
    ----------
    filament
        Any `tdgen.Rope` on the Sun: a `tdgen.Filament` on an `tdgen.Arc`, a `tdgen.CurvedRope`,
        or one of your own class. Its geometry, current and plasma are kept as they are.
    ambient
        The potential field that holds it. Or a map, read already or as a path, from which that
        field is built as ``tdgen run`` builds it.
    options
        Further options of `Event`, such as the `time` that SWMF's decks need. With
        ``drive="auto"``, trials find a drive at which the rope erupts, in the place of its own,
        and with ``drive="match"``, flights find the one that gives its CME the `cme_speed`.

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
    expect(filament, Rope, "build a tdgen.Filament or a tdgen.CurvedRope")
    settings = _options_that_describe(filament)
    if isinstance(ambient, PotentialField):
        balancing = tdgen.measure_balance(ambient, filament, filament.strapping_rule).used
        if math.isclose(balancing, filament.strapping_field):
            settings["strapping"] = "apex"
        settings |= {"order": ambient.harmonics.order, "source_surface": ambient.source_surface}
        settings |= {"intensify": False, "patch": None}
        ambient = Magnetogram(ambient.harmonics, "given harmonics")
    if isinstance(options.get("drive"), str) and isinstance(
        Event(drive=options["drive"]).drive, str
    ):
        del settings["drive"]
    if fixed := sorted(settings.keys() & options.keys()):
        raise TdgenError(f"the filament and its field fix these options: {', '.join(fixed)}")
    seen = observe(Event(**settings, **options), ambient)
    event, ambient = seen.event, seen.ambient
    placement = choose_placement(ambient, seen.magnetogram, event, seen.site)
    if event.shape == "curved":
        if build_filament(placement.chosen, event).at_drive(filament.drive) != filament:
            raise TdgenError("shape: only a Filament of a standard profile can be bent")
        insertion = insert_rope(ambient, placement, event)
    else:
        insertion = balance(ambient, filament, placement, event)
    if not insertion.strapping.holds:
        raise StrappingError(
            f"the strapping field is {insertion.strapping.apex:+.3g} G at the apex, so it would "
            f"push the rope up: reverse the rope's current"
        )
    return _finish(seen, choose_helicity(seen, placement), insertion)


def _options_that_describe(rope: Rope) -> dict[str, Any]:
    """Return the options that come nearest to a rope. They are all of a standard `Filament`."""
    options = options_of(rope.arc) | {"helicity": rope.helicity, "drive": rope.drive}
    options |= {"strapping": -rope.strapping_field, "catalogue": False}
    options |= {key: getattr(rope, key) for key in ("beta", "temperature") if hasattr(rope, key)}
    profile: Any = getattr(rope, "profile", None)
    return options | ({"current_profile": profile.name} if profile in PROFILES.values() else {})


def _finish(
    seen: Observations, helicity: Helicity, insertion: Insertion, other_ropes: bool = False
) -> Run:
    """Run the stages after the rope: the search for a drive, the ensemble and the record."""
    if seen.event.drive == "match":
        from .match import match_cme

        match = match_cme(insertion, seen.time, other_ropes)
        return match.added_to(_in_every_map(seen, helicity, match.insertion))
    if seen.event.drive == "auto":
        return _in_every_map(seen, helicity, *drive_to_erupt(insertion))
    return _in_every_map(seen, helicity, insertion)


def _in_every_map(
    seen: Observations, helicity: Helicity, insertion: Insertion, trial: TrialRecord | None = None
) -> Run:
    if seen.event.realization != "all":
        return _recorded(helicity, seen, insertion, trial)
    members, ensemble = run_ensemble(seen, insertion, partial(_recorded, helicity))
    return replace(_recorded(helicity, seen, insertion, trial, ensemble), members=members)


def _recorded(
    helicity: Helicity,
    seen: Observations,
    insertion: Insertion,
    trial: TrialRecord | None = None,
    ensemble: EnsembleRecord | None = None,
) -> Run:
    record, cutout = make_record(seen, helicity, insertion, trial, ensemble), None
    if flare := seen.flare:
        cutout = Cutout.around(outline(record, insertion.rope), flare.image, flare.map_time)
    pixels = np.array([image.pixels for image in seen.coronagrams]) if seen.coronagrams else None
    return Run(record, insertion.ambient, insertion.rope, _cutout=cutout, _coronagrams=pixels)
