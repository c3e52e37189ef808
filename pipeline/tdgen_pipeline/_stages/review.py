"""What a modeller must know before spending a run: the verdict, the warnings and the notes."""

from datetime import datetime

from .._codes.swmf import about_swmf, measure_fit
from .._events.observations import far_side_warnings
from .._results.record import Record
from .findings import Findings
from .remarks import Note
from .remarks.arc import about_the_arc
from .remarks.ejecta import about_the_cme, about_the_ensemble, about_the_rope, about_the_search
from .remarks.map_fit import about_the_map
from .verdict import with_verdict


def review(record: Record, found: Findings) -> Record:
    """Return the record with its verdict, its warnings, its notes and its fit to SWMF."""
    event = found.event
    time = event.time if isinstance(event.time, datetime) else found.magnetogram.time
    remarks = [
        *map(Note, found.known.notes),
        *found.known.warnings,
        *(remark.text for remark in far_side_warnings(event, time)),
        *about_the_map(found),
        *about_the_arc(found.placement, found.readiness),
        *found.helicity.remarks,
        *about_the_rope(record),
        *about_the_cme(record),
        *(
            Note(r.text) if r.level == "note" else r.text
            for r in about_swmf(record, found.filament)
        ),
        *about_the_search(record),
        *about_the_ensemble(record),
    ]
    warnings = [remark for remark in remarks if not isinstance(remark, Note)]
    notes = [str(remark) for remark in remarks if isinstance(remark, Note)]
    update = {"warnings": warnings, "notes": notes, "swmf": measure_fit(record, found.filament)}
    return with_verdict(record.model_copy(update=update))
