"""The files for SWMF in a run's folder, which a deck can include."""

from tdgen import Arc, Filament, PotentialField, Rope

from ..._results.folder import HARMONICS
from ..._results.harmonics_file import harmonics_text, start_time, stated_rotation
from ..._results.record import Record
from .cme_box import box_commands
from .cme_command import cme_block
from .commands import include_file
from .field import KEPT_HARMONICS, harmonics_commands, steady_field

ROPE_FILE, BOX_FILE, FIELD_FILE = "CME.in", "CME_AMR.in", "B0.in"
# SWMF reads nothing after #END, so this is for whoever copies the commands.
_KEPT = f"""
This run keeps the magnetogram. Its rope is balanced in the field of {KEPT_HARMONICS},
the map less the rope's surface field. Find the steady state in that field too.
"""


def swmf_files(record: Record, ambient: PotentialField, filament: Rope) -> dict[str, str]:
    """Return the text of each file by its name. A rope that SWMF cannot build has no CME.in."""
    start = start_time(record)
    steady, name = steady_field(record, ambient, filament)
    texts = {FIELD_FILE: include_file(harmonics_commands(steady, name))}
    if isinstance(filament, Filament) and isinstance(filament.torus, Arc):
        texts[BOX_FILE] = include_file(box_commands(filament.torus, start))
    if block := cme_block(filament):
        texts[ROPE_FILE] = block
    if name != HARMONICS:
        texts[name] = harmonics_text(record, steady.harmonics, stated_rotation(record, start))
        texts |= {key: texts[key] + _KEPT for key in (FIELD_FILE, ROPE_FILE) if key in texts}
    return texts
