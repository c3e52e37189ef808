"""Results that an earlier release made, and that a later one has corrected."""

from collections.abc import Collection

from .._support.remarks import Remark, warning
from .record import Record

BOX = "refinement box"


def corrections(record: Record, renewed: Collection[str] = ()) -> str | None:
    """Return which of a record's results tdgen has corrected since, but for those `renewed`."""
    version = record.schema_version
    affected = {
        "placement": version < 2 and record.placement.method != "explicit",
        "derived helicity": version < 2 and "helicity" not in record.placement.given,
        BOX: version < 2,
        "looked-up observations": version < 3 and record.lookup is not None,
    }
    wrong = [name for name, is_affected in affected.items() if is_affected and name not in renewed]
    if not wrong:
        return None
    listed = " and ".join(filter(None, [", ".join(wrong[:-1]), wrong[-1]]))
    return f"tdgen {record.tdgen_version} made it, and its {listed} may be wrong"


def about_the_release(record: Record, renewed: Collection[str] = ()) -> list[Remark]:
    """Return the warning for whoever uses a run whose results have been corrected since."""
    if not (wrong := corrections(record, renewed)):
        return []
    advice = "Run the original command again, and not its event.toml, which holds the old results."
    return [warning("earlier_release", f"This run is out of date: {wrong}. {advice}")]
