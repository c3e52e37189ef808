"""The rope's helicity. A potential field has none, so it comes from the best evidence at hand."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

from tdgen import Candidate, MagnetogramError

from .._results.record import HelicitySource
from .._support.dates import describe_span
from .._support.progress import log
from .._support.remarks import Remark, note, warning
from .observations import Observations
from .placement import Placement

# A region's twist changes over days. Beyond half a rotation, the patch is of another passage.
_AGEING, _OTHER_PASSAGE = timedelta(days=2), timedelta(days=13)
_OBSERVED = {"catalogue": "the catalogue: {}", "sharp": "JSOC's SHARP keywords: {}"}


@dataclass(frozen=True)
class Helicity:
    """A `sign`, where it came from, the `evidence` in words, and what else there is to say."""

    sign: int
    source: HelicitySource
    evidence: str
    remarks: tuple[Remark, ...] = ()

    def opposite(self) -> "Helicity":
        """Return the second helicity of ``--helicity both``."""
        return Helicity(-self.sign, "option", f"--helicity both, against {self.evidence}")


def choose_helicity(seen: Observations, placement: Placement) -> Helicity:
    """Return the first of: the option, a vector map, ribbons, footpoints, a record, the rule."""
    event, found = seen.event, []
    if isinstance(event.helicity, int):
        found.append(Helicity(event.helicity, "option", "--helicity"))
    if event.vector_map:
        found.append(_measured(event.vector_map, placement, seen.time))
    if seen.flare and (ribbons := seen.flare.ribbons).helicity:
        evidence = f"the {ribbons.helicity_from} of the flare's {ribbons.kind}"
        found.append(Helicity(ribbons.helicity, "ribbons", evidence))
    if placement.method != "automatic":
        found.append(_from_footpoints(placement.chosen))
    if listed := seen.known.helicity:
        evidence = _OBSERVED[listed.source].format(listed.evidence)
        found.append(Helicity(listed.sign, listed.source, evidence))
    best, *others = found or [_by_the_rule(placement.chosen.arc.latitude)]
    remarks = list(best.remarks)
    for other in others:
        # The rope's own remarks tell of the polarity under its feet, however they were placed.
        if other.sign != best.sign and other.source != "footpoints":
            text = f"The helicity {best.sign:+d} is at odds with {other.evidence}."
            # No evidence overrules an observation unnoticed. The user's own word may.
            if best.source != "option":
                advice = f"It is from {best.evidence}. Give --helicity +1, -1 or both to decide."
                remarks.append(warning("helicity_conflict", f"{text} {advice}"))
            else:
                remarks.append(note("helicity_conflict", text))
    if event.helicity == "both":  # Nothing is left to decide.
        remarks = [replace(remark, level="note") for remark in remarks]
    return replace(best, remarks=tuple(remarks))


def _by_the_rule(latitude: float) -> Helicity:
    evidence = "the hemispheric rule, which is right about 7 times in 10"
    doubt = note(
        "helicity_unobserved",
        "No observation gives the helicity, which sets the sign of the ejecta's axial field. "
        "Give --helicity or --vector-map if you can, or run both ropes with --helicity both.",
    )
    return Helicity(-1 if latitude >= 0 else 1, "hemispheric_rule", evidence, (doubt,))


def _from_footpoints(chosen: Candidate) -> Helicity:
    fields = "{:+.3g} and {:+.3g} G".format(*chosen.footpoint_fields)
    doubt = warning(
        "helicity_weak",
        f"The helicity is weakly determined: a footpoint lies in weak field, or both have one "
        f"polarity ({fields}). Give --helicity if observations show it.",
    )
    evidence = f"the footpoints' polarity ({fields})"
    return Helicity(chosen.field_helicity, "footpoints", evidence, (doubt,) * (not chosen.anchored))


def _measured(path: Path, placement: Placement, time: datetime | None) -> Helicity:
    from .._maps.vector import read_patch

    log.info("Measuring the twist in the vector map")
    patch, arc = read_patch(path), placement.chosen.arc
    source = placement.source or (arc.longitude, arc.latitude)
    if not patch.covers(source):
        raise MagnetogramError(
            "{} does not cover the source, Carrington {:.1f},{:.1f}: its centre is at "
            "{:.1f},{:.1f}".format(path, *source, *patch.projection.wcs.crval)
        )
    remarks = []
    if time and patch.time and (gap := abs(time - patch.time)) > _AGEING:
        when = f"of {patch.time:%Y-%m-%d %H:%M}, {describe_span(gap)} from the event"
        if gap > _OTHER_PASSAGE:
            raise MagnetogramError(f"{path} does not cover the source at its time: it is {when}")
        text = f"The vector map is {when}: the twist may have changed since."
        remarks.append(warning("old_vector_map", text))
    twist = patch.field.twist(placement.site.points if placement.site else arc.apex)
    value = f"alpha = {twist.alpha:+.3f} +/- {twist.error:.3f} per Mm"
    if abs(twist.alpha) < twist.error:
        text = (
            f"The twist around the inversion line has no clear sign ({value}). "
            f"Give --helicity from other evidence, or run both ropes with --helicity both."
        )
        remarks.append(warning("helicity_weak", text))
    evidence = f"the vector map {path.name}: {value} around the inversion line"
    return Helicity(twist.helicity, "vector_map", evidence, tuple(remarks))
