"""Small ensembles on the synthetic Sun, whose realization k is k times as strong as the first."""

import json

import numpy as np

from map_layouts import ADAPT
from runs import GEOMETRY
from tdgen_pipeline import Event, set_up, write_run


def write_ensemble(folder, factors=(1, 2, -1), **changes):
    """Write the run of all the maps of a new ADAPT file, which lies beside the folder."""
    maps = np.multiply.outer(factors, ADAPT.values()[0]).astype(np.float32)
    path = ADAPT.write(folder.with_suffix(".fts"), maps)
    options = {"order": 12, "catalogue": False, "intensify": False, **GEOMETRY, **changes}
    write_run(set_up(Event(magnetogram=path, realization="all", **options)), folder, pictures=False)
    return folder


def forget_members(folder):
    """Leave an ensemble as release 0.3 wrote it, whose members had no record or event file."""
    manifest = folder / ".tdgen-files.json"
    listed = json.loads(manifest.read_text())
    for path in [*folder.rglob("members/*/record.json"), *folder.rglob("members/*/event.toml")]:
        del listed[path.relative_to(folder).as_posix()]
        path.unlink()
    manifest.write_text(json.dumps(listed))
