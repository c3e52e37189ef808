"""The commands of the manual, made cheap and given their inputs on this machine.

Every ``tdgen`` command is parsed as it is written. It is then run with the options of `CHEAPER`
added, on a synthetic Sun whose active region lies at the event's source. Those that need a screen,
a cluster, a server, a real map or minutes of relaxation are only parsed. Other programs are left
alone.
"""

import re
import shlex
import shutil
from datetime import timedelta
from pathlib import Path

import click

from archive_server import put_map
from commands import invoke, spawn
from flare_images import SyntheticFlare
from lookup_server import cme, flare
from map_layouts import ADAPT
from sharp_files import write_patch
from swmf_decks import eruption, save, steady
from tdgen_pipeline import Event
from tdgen_pipeline._cli import main
from tdgen_pipeline._events.completion import complete

# Of two values of an option, the last holds.
CHEAPER = {
    "demo": "--no-plots --drive 1",
    "run": "--no-plots --order 90",
    "trial": "--no-plots --cells 24 --seconds 2",
    "fly": "--no-plots --no-settle --cells 24 --seconds 2",
    "relax": "--duration 10 --cadence 5",
    "figures": "--only 2",
    "plot": "--only decay_index",
    "batch": "--dry-run",
    "sweep": "--dry-run",
}
REPLACED = {
    "--drive auto": "--drive 1.5",
    "--drive match": "--drive 1.5",
    "--table": "--table --table-cell 10",
}
ONLY_PARSED = re.compile(
    r"^view |^topology |^edit |--only scene|^relax -o|--profile slurm|://|gong_20130411_0604_harmonics"
)
FAULTY = "time,beta\n2013-04-11,\n04/11/2013,\n2013-04-12,\n2013-04-13,-1\n"


def commands_in(language, block):
    """Yield each command of a block as words, with the output that is shown under it."""
    text = block.replace("\\\n", " ")
    parts = text.splitlines() if language == "sh" else re.split(r"^\$ ", text, flags=re.M)[1:]
    for part in parts:
        line, _, shown = part.partition("\n")
        yield shlex.split(line, comments=True), shown


class Reader:
    """Follows the pages, with an archive in a folder and DONKI on loopback."""

    def __init__(self, folder, donki):
        self.archive, self.donki = folder / "archive", donki
        self.start, self._runs = folder / "start", folder / "runs"
        self._done = {}

    def prepare(self):
        """Fill the current folder with what every page may take for granted."""
        self.follow(["tdgen", "demo", "-o", "demo"])
        self.follow(["tdgen", "run", "2013-04-11", "-o", "out"])
        decks = {"PARAM.in.awsom": steady(), "PARAM.in.awsom.CME": eruption()}
        SyntheticFlare().image().save("aia_1600.fits")
        save(Path(), **decks, **{"faulty.csv": FAULTY})

    def follow(self, words, shown=""):
        """Run a command. It must succeed, or else give the error that is `shown`."""
        if "tdgen" not in words[:1]:
            return
        _, name, *arguments = words
        main.get_command(click.Context(main), name).make_context(name, list(arguments))
        line = shlex.join([name, *arguments])
        if ONLY_PARSED.search(line):
            return
        for dear, cheap in REPLACED.items():
            line = re.sub(rf"{dear}(?!\S)", cheap, line)
        words = [*shlex.split(line), *CHEAPER.get(name, "").split()]
        status, output = self._set_up(words) if name == "run" else _execute(words)
        if shown.startswith("Error"):
            assert status != 0
            assert shown.split() == output.split()
        else:
            assert status == 0, f"tdgen {line}\n{output}"

    def _set_up(self, words):
        """Run an event, or copy its folder if another page has given the same command."""
        at = words.index("-o")
        key, folder = (*words[:at], *words[at + 2 :]), Path(words[at + 1])
        if key in self._done and not words[1].endswith(".toml"):
            shutil.rmtree(folder, ignore_errors=True)
            shutil.copytree(self._done[key], folder)
            return 0, ""
        status, output = _execute([*words, *self._provide(words)])
        if status == 0 and key not in self._done:
            self._done[key] = shutil.copytree(folder, self._runs / str(len(self._done)))
        return status, output

    def _provide(self, words):
        """Write the maps that a run names or would fetch, and return any options that it needs."""
        if not words[1][0].isdigit():
            return []
        given = words[words.index("--source") + 1] if "--source" in words else None
        event, more = complete(Event(time=words[1], source=given), None).event, []
        if event.source is None:
            event, start = event.replace(source="S10W10"), f"{event.time:%Y-%m-%dT%H:%M}"
            self.donki.flares.append(flare(start, "X1.0", "S10W10", cme=start))
            self.donki.cmes.append(cme(start, "S10W10", (900, "LE", True), flares=[start]))
            more = [] if "--lookup" in words else ["--lookup", self.donki.url]
        center = event.source.to_carrington(event.time)
        put_map(self.archive, event.time - timedelta(minutes=30), center=center)
        if "--image auto" in " ".join(words):
            rise = event.time + timedelta(minutes=16 - event.time.minute % 2)
            frame = SyntheticFlare(center).image(rise, map_time=event.time, flaring=True)
            frame.save(self.archive / f"AIA{rise:%Y%m%d_%H%M}_1600.fits", overwrite=True)
            more += ["--image-archive", str(self.archive)]
        if "adapt.fts" in words:
            ADAPT.write("adapt.fts", ADAPT.values(center)[:3])
        for name in filter(re.compile(r"hmi\.sharp.*Br\.fits").match, words):
            time = f"{event.time:%Y.%m.%d_%H:%M:%S}_TAI"
            write_patch(Path(), 0.04, center, time, name.removesuffix("Br.fits"))
        return more


def _execute(words):
    if words[0] == "batch":  # Snakemake wants a process to itself.
        result = spawn(*words)
        return result.returncode, result.stdout + result.stderr
    result = invoke(*words)
    return result.exit_code, result.output
