"""A deck as SWMF would run it, by the rules of its Fortran, and with none of tdgen's code.

It steps through the lines, reads each known command's parameters by position, and keeps the state
that the solar corona would be in. It raises where SWMF would stop.
"""

import copy
import re
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from pathlib import Path

ROPES = {
    "GL": "BStrength iHelicity Radius Stretch ApexHeight",
    "SPHEROMAK": "BStrength iHelicity Radius Stretch ApexHeight uCme",
    "TD22": "iHelicity RadiusMajor RadiusMinor Depth PlasmaBeta EjectaTemperature",
}


@dataclass
class Corona:
    """The state at the start of a session. `added` are the ropes that the session inserts."""

    start: datetime | None = None
    harmonics: str | None = None
    grid: list | None = None
    tables: dict = field(default_factory=dict)
    factor: float = 1.0
    regions: dict = field(default_factory=dict)
    criteria: list = field(default_factory=list)
    perturb: bool = False
    ropes: dict = field(default_factory=dict)
    added: list = field(default_factory=list)

    def limit_at(self, radius, longitude, latitude, turn=0.0):
        """Return the least cell that a box asks for at a Carrington place.

        The grid's longitude is Carrington's less `turn`. A box in HGR turns with it, but no box
        wraps around the grid's seam.
        """
        limits = [360.0]
        for kind, names, values in self.criteria:
            for name in names if kind == "dphi" else []:
                shape, box = self.regions[name.lstrip("+-")]
                if shape.startswith("box_gen") and not name.startswith("-"):
                    middle, half = (box[1] + box[4]) / 2, (box[4] - box[1]) / 2
                    middle = (middle - turn) % 360 if "HGR" in shape else middle
                    within = box[0] <= radius <= box[3] and box[2] <= latitude <= box[5]
                    if within and abs((longitude - turn) % 360 - middle) <= half + 1e-9:
                        limits.append(values[0])
        return min(limits)


def lines_of(path, folder):
    lines = iter(Path(path).read_text("latin-1").split("\n"))
    for line in lines:
        word = re.split("[ \t]", line)[0]
        if word == "#END":
            return
        if word != "#INCLUDE":
            yield line
        elif "restart" not in (name := next(lines).split()[0]).lower():
            yield from lines_of(folder / name, folder)


def sessions_of(path):
    """Return the corona's state in each session of a deck."""
    all_lines = list(lines_of(path, Path(path).parent))
    lines, state, sessions = iter([*all_lines, "#RUN"]), Corona(), []
    alone = not any(line.startswith("#BEGIN_COMP") for line in all_lines)
    component = None

    def text():
        value = re.split("\t|   ", next(lines).lstrip(" "))[0].strip()
        assert value, "a parameter is missing"
        return value

    for line in lines:
        word = re.split("[ \t]", line)[0]
        if word in ("#BEGIN_COMP", "#END_COMP"):
            assert (component is None) == (word == "#BEGIN_COMP")
            component = None if component else line[12:14]
        elif word == "#RUN":
            assert component is None
            state.added = [r for r in state.ropes.values() if state.perturb and r["DoAddFluxRope"]]
            assert all(n.lstrip("+-") in state.regions for _, ns, _ in state.criteria for n in ns)
            sessions.append(copy.deepcopy(state))
            state.perturb = False
        elif word in ("#STARTTIME", "#SETREALTIME"):
            start = datetime(*(int(text()) for _ in range(6)))
            if not (alone or component):
                _real(text())  # The framework reads a fraction of a second.
            assert state.start in (None, start)
            state.start = start
        elif alone or component == "SC":
            _read_command(word, text, state)
    return sessions


def _real(value):
    top, _, bottom = value.split()[0].partition("/")
    return float(Fraction(top) / Fraction(bottom or 1))


def _read_command(word, text, state):
    if word == "#HARMONICSFILE":
        state.harmonics = text()
    elif word == "#HARMONICSGRID":
        state.grid = [_real(text()), _real(text()), text(), *(int(text()) for _ in range(4))]
    elif word == "#LOOKUPTABLE":
        name = text()
        state.tables[name] = (text(), text(), text())
    elif word == "#FACTORB0":
        state.factor = _real(text())
    elif word in ("#AMRREGION", "#REGION"):
        name, shape = text().lower(), text()
        box = [_real(text()) for _ in range(6)] if shape.startswith("box") else None
        state.regions.setdefault(name, (shape, box))
    elif word in ("#AMRCRITERIARESOLUTION", "#AMRCRITERIALEVEL"):
        state.criteria = []
        for _ in range(int(text())):
            kind, *names = text().lower().split()
            names = names[1:] if kind in ("error", "transient") else names  # a variable comes first
            count = 2 if kind in ("dx", "dr", "dphi", "level") else 3
            state.criteria.append((kind, names, [_real(text()) for _ in range(count)]))
    elif word in ("#USERSWITCH", "#USERSWITCHES"):
        for switch in text().split():
            if switch[1:] in ("perturb", "perturbation", "initial_perturbation", "all"):
                state.perturb = switch[0] == "+"
    elif word == "#CME":
        if text() == "F":
            state.ropes = {}
            return
        rope = {"DoAddFluxRope": text() == "T"}
        for name in ("tDecayCme", "LongitudeCme", "LatitudeCme", "OrientationCme"):
            rope[name] = _real(text())
        assert 0 <= rope["OrientationCme"] <= 359
        assert -180 <= rope["LongitudeCme"] <= 359
        kind = text()
        rope |= {name: _real(text()) for name in ROPES[kind].split()}
        if kind == "TD22":
            rope["bStrappingDim"] = _real(text()) if text() == "readbstrap" else None
            assert text() == "none"
        state.ropes[kind] = rope  # Ropes of different types add up.
