"""Small decks in SWMF's format, and runs to put into them."""

from dataclasses import replace
from pathlib import Path

from runs import GEOMETRY
from tdgen_pipeline import Event, set_up
from tdgen_pipeline._results.record import FlightSettings, FlightSummary


def small_run(sun, **changes):
    options = {"time": "2013-04-11T06:55", "order": 12, "catalogue": False, **GEOMETRY, **changes}
    return set_up(Event(magnetogram=sun, **options))


def block(name, *values):
    """Return a command, whose remarks have SWMFSOLAR's marks."""
    return f"#{name}\n" + "".join(f"{v}\t\t\tValue{i}^\n" for i, v in enumerate(values)) + "\n"


FIELD = block("HARMONICSFILE", "SC/old.dat") + block("HARMONICSGRID", 1, 2.5, "F", 90, 100, 180, 90)
BOX = block("AMRREGION", "cmebox", "box_gen", 1.15, 160, -20, 22, 200, 20)
CRITERIA = block("AMRCRITERIARESOLUTION", 2, "dphi", 3, 1.5, "currentsheet", 0.5, 0.5, "3/2")
GIBSON_LOW = block("CME", "T", "T", "2 h", 87.5, 14.5, 250, "GL", 18.8, -1, 0.75, 0.6, 0.95)
RESTART = block("INCLUDE", "SC/restartIN/restart.H")
PERTURB, NO_PERTURB = block("USERSWITCH", "+init +perturb"), block("USERSWITCH", "+init -perturb")
STOP = block("STOP", 100, -1.0)


def session(corona, before=""):
    return f"{before}#BEGIN_COMP SC ---\n\n{corona}#END_COMP SC ---\n\n{STOP}"


def steady(corona=FIELD + CRITERIA):
    start = block("TIMEACCURATE", "F") + block("STARTTIME", 2011, 3, 7, 8, 0, 0, 0.5)
    return session(corona, start)


def eruption(corona=FIELD + PERTURB + GIBSON_LOW):
    return session(RESTART + corona, block("TIMEACCURATE", "T"))


def save(folder, **texts):
    """Write texts into a folder by their names, and return their paths."""
    for name, text in texts.items():
        Path(folder, name).write_bytes(text.encode("latin-1"))
    return [Path(folder, name) for name in texts]


def cone(name="cmecone", shape="conex0 GSE", values=(-24, 9), kind="dphi"):
    """Return a region, and a criterion that refines it."""
    criterion = block("AMRCRITERIARESOLUTION", 1, f"{kind} {name}", 0.75, 0.375)
    return block("AMRREGION", name, shape, *values) + criterion


def flown(run, longitude, latitude, outcome="escapes"):
    """Return a run whose record has a flight in a Carrington direction."""
    unknown = ("speed_km_s", "mass_g", "kinetic_energy_erg", "width_deg", "tilt_deg")
    flight = FlightSummary(
        **dict.fromkeys((*unknown, "leading_north")),
        outcome=outcome,
        reason="",
        longitude_deg=longitude,
        latitude_deg=latitude,
        cells=32,
        cells_per_minor_radius=2,
        settings=FlightSettings(),
    )
    return replace(run, record=run.record.model_copy(update={"flight": flight}))
