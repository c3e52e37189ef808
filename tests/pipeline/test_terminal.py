"""The grouped help, and the summary from the verdict to the next command."""

import shlex
import sys
from pathlib import Path

import click
import pytest

from commands import invoke
from runs import quick
from tdgen_pipeline import Event, open_run
from tdgen_pipeline._cli import main
from tdgen_pipeline._cli._summary import next_step, print_summary
from tdgen_pipeline._results.flight import FlightRecord

STORED = Path(__file__).parents[1] / "stored"


def groups_in(text):
    """Return the lines under each title of a help."""
    blocks = (block.splitlines() for block in text.split("\n\n"))
    return {title[:-1]: lines for title, *lines in blocks if title.endswith(":")}


def test_the_help_groups_the_commands_and_gives_each_a_whole_sentence():
    groups = groups_in(invoke("--help").stdout)
    del groups["Options"]
    listed = [line for lines in groups.values() for line in lines]
    assert [line.split()[0] for line in listed] == main.list_commands(click.Context(main))
    assert all(line.endswith(".") and not line.endswith("...") for line in listed)
    assert [line.split()[0] for line in groups["Hand it over"]] == ["swmf", "mas"]


def test_the_help_of_run_has_each_option_in_one_group():
    groups = {
        title: [line.split()[0] for line in lines if line.startswith("  -")]
        for title, lines in groups_in(invoke("run", "--help").stdout).items()
    }
    # Click keeps the help's own flags from the first context that asked for them.
    assert groups.pop("Options")[:-1] == ["-o,", "--plots"]
    wanted = [f"--{name.replace('_', '-')}" for name in Event.model_fields if name != "plots"]
    assert sorted(flag for flags in groups.values() for flag in flags) == sorted(wanted)


@pytest.fixture(scope="module")
def driven(sun, tmp_path_factory):
    folder = tmp_path_factory.mktemp("summary") / "my run"
    printed = invoke(*quick(sun, folder, drive=1.5, helicity=1)).stdout
    return folder, open_run(folder).record, printed.strip().splitlines()


def test_the_summary_goes_from_the_verdict_to_a_command_that_works(driven):
    folder, record, lines = driven
    assert (lines[0], len(lines) < 24) == (record.verdict, True)
    words = shlex.split(lines[-1].partition(": ")[2])
    assert words == ["tdgen", "trial", str(folder)]
    tried = invoke(*words[1:], "--seconds", 2, "--cells", 24, "--no-plots").stdout.strip()
    assert tried.startswith(open_run(folder).record.verdict)
    assert tried.endswith(f"--drive auto -o '{folder}'")


def test_notes_give_way_on_a_small_screen_and_warnings_do_not(driven, capsys, monkeypatch):
    folder, record, _ = driven
    record = record.model_copy(update={"notes": [f"Number {n}." for n in range(30)]})
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setenv("LINES", "24")
    print_summary(record, folder, [])
    assert "Number 29." in capsys.readouterr().out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    print_summary(record, folder, ["Mind this."])
    text = capsys.readouterr().out.strip()
    assert sum(1 + len(line[1:]) // 200 for line in click.unstyle(text).splitlines()) == 23
    assert f"More notes in record.json: {30 - text.count('Note: ')}" in text
    assert "Mind this." in text


@pytest.mark.parametrize(
    ("outcome", "observed", "wanted"),
    [
        ("escapes", None, "swmf out PARAM.in.awsom PARAM.in.awsom.CME -o swmf-run"),
        ("escapes", 1050, "swmf out PARAM.in.awsom PARAM.in.awsom.CME -o swmf-run"),
        ("escapes", 2000, "run out/event.toml --drive match -o out"),
        ("confined", 1050, "run out/event.toml --drive match -o out"),
        ("confined", None, "run out/event.toml --drive 1.9 -o out"),
    ],
)
def test_a_flight_leads_to_a_match_or_to_the_decks(driven, outcome, observed, wanted):
    _, record, _ = driven
    stored = next(STORED.glob("3/**/flight.json")).read_text(encoding="utf-8")
    flight = FlightRecord.model_validate_json(stored).summary()
    flight = flight.model_copy(update={"outcome": outcome, "speed_km_s": 1000})
    cme = record.cme.model_copy(update={"asked_speed_km_s": observed, "asked_speed_kind": "radial"})
    _, words = next_step(record.model_copy(update={"flight": flight, "cme": cme}), Path("out"))
    assert " ".join(map(str, words)) == wanted
