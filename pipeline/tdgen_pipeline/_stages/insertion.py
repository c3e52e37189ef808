"""From an arc to the rope that is inserted: its plasma, its shape and its current."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import tdgen
from tdgen import Arc, Field, PotentialField, Readiness, Rope, Strapping, TdgenError

from .._events.event import Event
from .._events.observations import USUAL_ENERGIES, USUAL_FLUXES, USUAL_MASSES
from .._results.nulls import nulls_around
from .._results.run import background_of
from .._support.progress import log
from .._support.remarks import Remark, expect, note, warning
from .placement import Placement, about_the_place, build_filament, placement_on, rope_on_path
from .plasma import COOLEST, HOTTEST, with_asked_mass

# The search for a drive ends at 3, and nearly every rope has erupted by 2.
_GREATEST_DRIVE = 4.0
# Observed masses and fluxes are good to a factor of a few. One of a hundred suggests a wrong unit.
_ROUGH, _SUSPECT = 3, 100


@dataclass(frozen=True, eq=False, repr=False)
class Insertion:
    """A flux rope in an ambient field, with what follows from the two. `insert_rope` returns one.

    Attributes
    ----------
    ambient
        The potential field of the observed map.
    rope
        The rope, with the current that the field balances times its drive.
    strapping
        The balance along the rope, at drive 1.
    placement
        How its arc was chosen.
    event
        The options, with the observed values that the rope is compared with.
    """

    ambient: PotentialField
    rope: Rope
    strapping: Strapping
    placement: Placement
    event: Event

    def __repr__(self) -> str:
        return (
            f"<Insertion: {self.current:.3g} A, imbalance {self.strapping.imbalance:.2f}, "
            f"remarks: {', '.join(remark.code for remark in self.remarks) or 'none'}>"
        )

    @property
    def current(self) -> float:
        """The rope's current, in amperes."""
        return self.rope.current

    @property
    def energy(self) -> float:
        """The rope's free energy, in erg."""
        return self.cme.energy

    @property
    def poloidal_flux(self) -> float:
        """The rope's own flux between the surface and its axis, in maxwells."""
        return self.rope.poloidal_flux

    @cached_property
    def cme(self) -> tdgen.CME:
        """The paper's energy budget for the rope."""
        return tdgen.estimate_cme(self.rope)

    @property
    def has_plasma(self) -> bool:
        """Whether the rope has a mass, or at least a β to set one with."""
        return bool(self.cme.mass) or hasattr(self.rope, "beta")

    @property
    def mass_ratio(self) -> float | None:
        """The rope's mass over the event's. None if either has none."""
        asked = self.event.cme_mass
        return self.cme.mass / asked if asked and self.cme.mass else None

    @property
    def flux_ratio(self) -> float | None:
        """The poloidal flux over the event's reconnected flux, if it has one."""
        asked = self.event.reconnected_flux
        return self.poloidal_flux / asked if asked else None

    @property
    def background(self) -> Field:
        """The current-free field in which the rope stands."""
        return background_of(self.ambient, self.rope, self.event.keep_magnetogram)

    @cached_property
    def boundary(self) -> tdgen.BoundaryChange:
        """How the rope changes the observed field on the surface."""
        correction = tdgen.cancelling_field(self.rope) if self.event.keep_magnetogram else None
        return tdgen.boundary_change(self.ambient, self.rope, correction)

    @cached_property
    def footpoint_fields(self) -> list[float]:
        """The ambient B_r in gauss where the current leaves the surface, and where it returns."""
        return tdgen.footpoint_fields(self.ambient, self.rope).tolist()

    @cached_property
    def nulls(self) -> tdgen.Nulls:
        """The total field's nulls around the rope."""
        return nulls_around(self.rope, self.background, self.ambient.harmonics.order)

    @property
    def readiness(self) -> Readiness:
        """How the rope measures up, after any bending."""
        arc = self.rope.arc
        return replace(
            self.placement.chosen.readiness,
            distance=self.placement.distance_to(arc),
            imbalance=self.strapping.imbalance,
            decay_index=self.strapping.decay_index,
            height=arc.height,
            match=self.placement.match(self.rope),
        )

    @cached_property
    def remarks(self) -> tuple[Remark, ...]:
        """What there is to say about the rope's place, its balance, its plasma and its CME."""
        return (*self.quick_remarks, *_about_the_surface(self))

    @cached_property
    def quick_remarks(self) -> tuple[Remark, ...]:
        """The `remarks`, less the one that needs the rope's field all over the surface."""
        place = about_the_place(self.placement, self.readiness)
        return (*place, *_about_the_rope(self), *_about_the_plasma(self), *_about_the_cme(self))

    def at_drive(self, drive: float) -> "Insertion":
        """Return the same rope with another drive. A mass that was met is met again."""
        return replace(self, rope=with_asked_mass(self.rope.at_drive(drive), self.event))


def insert_rope(
    ambient: PotentialField, where: Arc | Placement, event: Event | None = None
) -> Insertion:
    """Return the rope that a field holds on an arc, with its balance, its figures and its remarks.

    This is the stage of `set_up` between the placement and the trial. It reads and writes nothing.
    An arc that the field would push up raises `tdgen.StrappingError`.

    Parameters
    ----------
    ambient
        The potential field, as from `build_ambient`.
    where
        A `tdgen.Arc`, or what `choose_placement` returned.
    event
        The rope's other options, such as its helicity, drive, plasma and shape, and the observed
        source, mass and flux. With no helicity, the polarity under the footpoints gives it.

    Examples
    --------
    >>> dipole = tdgen.PotentialField(tdgen.Harmonics(g=[[0, 0], [20, 0]], h=[[0, 0], [0, 0]]))
    >>> arc = Arc(longitude=40, latitude=0, axis_angle=90,
    ...           major_radius=0.3, minor_radius=0.06, depth=0.05)
    >>> insertion = insert_rope(dipole, arc, Event(helicity=1, drive=1.5))
    >>> insertion.strapping.holds, insertion.current > 0
    (True, True)
    >>> "weak_decay" in [remark.code for remark in insertion.remarks]
    True
    """
    event = Event() if event is None else event
    expect(ambient, PotentialField, "build_ambient makes one of a map")
    expect(event, Event, "Event() has the default options")
    if not isinstance(where, Arc | Placement):
        raise TdgenError(f"a rope lies on an Arc or a Placement, not on {type(where).__name__}")
    placement = where if isinstance(where, Placement) else placement_on(ambient, where, event)
    circle = build_filament(placement.chosen, event)
    if isinstance(event.helicity, int):
        circle = replace(circle, helicity=event.helicity)
    if event.shape == "circle":
        insertion = balance(ambient, circle, placement, event)
        # Keeping the magnetogram changes the current, and with it the mass.
        return insertion.at_drive(circle.drive) if event.keep_magnetogram else insertion
    if event.rope_path and where is placement:
        drawn = rope_on_path(ambient, event, circle.helicity).at_drive(circle.drive)
        insertion = balance(ambient, drawn, placement, event)
        if not insertion.strapping.holds:
            raise tdgen.StrappingError("the field would push a rope on this path up: try another")
        return insertion
    log.info("Bending the rope")
    scale = placement.requirements.scale
    curved = tdgen.curve_rope(
        ambient,
        circle,
        source=(placement.site if scale == "flare" else None) or placement.source,
        scale=scale,
        min_height=placement.requirements.min_height,
        keep_magnetogram=event.keep_magnetogram,
        keep_footpoints=bool(event.footpoints),
    )
    return balance(ambient, curved, placement, event)


def balance(ambient: PotentialField, rope: Rope, placement: Placement, event: Event) -> Insertion:
    """Give a rope the current that a field balances. If none does, its strapping does not hold."""
    rule = rope.strapping_rule if event.strapping == "apex" else event.strapping
    strapping = tdgen.measure_balance(ambient, rope, rule)
    if strapping.holds and event.keep_magnetogram:
        kept = tdgen.keep_magnetogram(ambient, rope, rule)
        rope, strapping = kept.rope, kept.strapping
    elif strapping.holds and strapping.used != rope.strapping_field:
        rope = rope.at_strapping(strapping.used)
    return Insertion(ambient, rope, strapping, placement, event)


def _about_the_rope(insertion: Insertion) -> Iterator[Remark]:
    rope = insertion.rope
    if rope.drive > _GREATEST_DRIVE:
        yield warning(
            "great_drive",
            f"The drive of {rope.drive:g} is far above the 1 to 3 at which ropes erupt. It "
            f"multiplies the energy and the mass by {rope.drive**2:.3g}: check --drive.",
        )
    if (twist := rope.twist) > tdgen.KINK_THRESHOLD:
        yield note(
            "kink",
            f"The twist of {twist:.2f} turns is past the kink threshold of about "
            f"{tdgen.KINK_THRESHOLD:g}, so the rope may writhe as it rises. A thicker one has "
            f"less.",
        )
    positive, negative = insertion.footpoint_fields[:: rope.helicity]
    if not positive > 0 > negative:
        given = insertion.placement.method == "footpoints"
        yield note(
            "footpoint_polarity",
            f"The footpoints do not both lie in the polarity that a helicity of {rope.helicity:+d} "
            f"needs: the rope's own field leaves the surface in {positive:+.3g} G, and returns in "
            f"{negative:+.3g} G.{' --helicity none takes the sign from them.' * given}",
        )


def _about_the_surface(insertion: Insertion) -> Iterator[Remark]:
    if (added := insertion.boundary.flux_fraction) > 0.5:
        yield note(
            "surface_changed",
            f"The rope changes the observed surface field greatly: it adds {added:.0%} to the "
            f"unsigned flux around it. --keep-magnetogram avoids that.",
        )


def _about_the_plasma(insertion: Insertion) -> Iterator[Remark]:
    beta, temperature = (getattr(insertion.rope, key, None) for key in ("beta", "temperature"))
    if not insertion.has_plasma:
        yield note(
            "no_plasma",
            "The rope is force-free and has no plasma, so it has no mass of its own.",
        )
    if temperature is not None and not COOLEST <= temperature <= HOTTEST:
        yield warning(
            "unphysical_temperature",
            f"The temperature of {temperature:.3g} K is unphysical for a filament, which lies "
            f"between {COOLEST:g} and {HOTTEST:g} K. Where it is solved for a speed or a mass, "
            f"it is proportional to β.",
        )
    if beta is not None and beta > 1:
        yield warning(
            "unphysical_beta",
            f"β = {beta:.3g} is unphysical for the corona, and the mass assumes a low β.",
        )


def _about_the_cme(insertion: Insertion) -> Iterator[Remark]:
    cme, event = insertion.cme, insertion.event
    # A match has flown its rope, which tells more than the energy budget can.
    if event.drive != "match":
        if cme.speed is None and cme.mass:
            yield warning(
                "no_escape",
                "The ejecta cannot escape gravity: raise the temperature, or lower β or the mass.",
            )
        if (ratio := insertion.mass_ratio) and max(ratio, 1 / ratio) > _ROUGH:
            yield warning(
                "mass_mismatch",
                f"The rope's mass is {ratio:.2g} times the one asked for, so its CME would carry "
                f"the wrong momentum{_check(insertion, ratio)}. --drive match gives a CME the "
                f"observed mass and speed together.",
            )
    if (ratio := insertion.flux_ratio) and max(ratio, 1 / ratio) > _ROUGH:
        check = _check(insertion, ratio)
        yield (warning if check else note)(
            "flux_mismatch",
            f"The poloidal flux is {ratio:.2g} times the one asked for"
            f"{check or ', since the site and the balance come first'}.",
        )
    energy_code = "great_energy" if cme.energy > USUAL_ENERGIES[0] else "small_energy"
    for code, name, value, unit, (least, most) in (
        ("unusual_mass", "rope's mass", cme.mass, "g", USUAL_MASSES),
        ("unusual_flux", "rope's poloidal flux", insertion.poloidal_flux, "Mx", USUAL_FLUXES),
        (energy_code, "rope's free energy", cme.energy, "erg", USUAL_ENERGIES),
        ("unusual_observed_mass", "observed mass", event.cme_mass, "g", USUAL_MASSES),
        ("unusual_observed_flux", "reconnected flux", event.reconnected_flux, "Mx", USUAL_FLUXES),
    ):
        if value and not least <= value <= most:
            unset = code == "unusual_mass" and not event.cme_mass and event.drive != "match"
            advice = " --cme-mass, or --drive match, gives it an observed one." * unset
            yield warning(
                code,
                f"The {name} of {value:.2g} {unit} is {'above' if value > most else 'below'} the "
                f"{least:.2g} to {most:.2g} {unit} of nearly all observed eruptions.{advice}",
            )


def _check(insertion: Insertion, ratio: float) -> str:
    """Return what to check, if a figure is too far from the observed one for both to be right."""
    suspect = "--drive" if insertion.rope.drive > _GREATEST_DRIVE else "that value and its unit"
    return f": check {suspect}, and the source" * (max(ratio, 1 / ratio) > _SUSPECT)
