"""BATS-R-US's runs of three ropes, and the same ropes in tdgen. The trial's benchmark uses them."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

import tdgen
from tdgen.trial import Trial
from tdgen_pipeline import Event, build_ambient, read_magnetogram


@dataclass(frozen=True, eq=False)
class WedgeRun:
    """The `rope` in its `ambient` field, and its `time`, `height` and `drift` in BATS-R-US."""

    ambient: tdgen.Field
    rope: tdgen.Filament
    time: np.ndarray
    height: np.ndarray
    drift: np.ndarray

    def trial(self):
        """Return the result of a trial on the default grid that lasts as long."""
        return Trial(self.ambient, self.rope, seconds=self.time[-1]).run()

    def at_its_times(self, result, name):
        values = [(sample.time, getattr(sample, name)) for sample in result.samples]
        return np.interp(self.time, *np.transpose(values))


@cache
def _ambient(path):
    return build_ambient(read_magnetogram(path), Event())


def rope_in_header(data, path, **others):
    """Return the field and the rope of a file whose header holds the options of ``tdgen run``."""
    command = re.search(r"tdgen run .*\n(#  .*\n)*", path.read_text(encoding="utf-8"))[0]
    options = dict(re.findall(r"--([\w-]+) (\S+)", command)) | others
    ambient = _ambient(data / "magnetograms" / options.pop("magnetogram"))
    center = tuple(map(float, options.pop("center").split(",")))
    numbers = {key.replace("-", "_"): float(value) for key, value in options.items()}
    plasma = {key: numbers.pop(key) for key in ("helicity", "beta", "temperature", "drive")}
    arc = tdgen.Arc.at(center, **numbers)
    strapping = tdgen.measure_strapping(ambient, arc).used
    return ambient, tdgen.Filament(arc, strapping_field=strapping, **plasma)


def wedge_run(data, name, drive):
    """Return a file's first run at a drive."""
    path = data / "swmf" / "wedge" / f"{name}.txt"
    table = np.loadtxt(path)
    runs = np.split(table, np.flatnonzero(table[:, 6] == 0)[1:])
    series = next(run for run in runs if run[0, 0] == drive).T[6:9]
    return WedgeRun(*rope_in_header(data, path, drive=drive), *series)
