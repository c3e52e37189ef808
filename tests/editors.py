"""Editors on the synthetic Sun: in this process with no page, and as the real command."""

import signal
import subprocess
from contextlib import contextmanager

from commands import TDGEN
from runs import GEOMETRY
from tdgen_pipeline import Event, set_up, write_run
from tdgen_pipeline._editor.editing import Editor
from tdgen_pipeline._editor.subject import subject_of_run

OPTIONS = {"order": 60, "time": "2013-04-11T06:55", "catalogue": False, "source": "76,14"}


def saved_run(sun, folder, **changes):
    """Write a small run with no pictures, and return its folder."""
    event = Event(**{"magnetogram": sun, **OPTIONS, **GEOMETRY, **changes})
    write_run(set_up(event), folder, pictures=False)
    return folder


def editor_on(folder, **options):
    return Editor(subject_of_run(folder, folder, {"plots": False, **options}))


@contextmanager
def running(*arguments, **options):
    """Yield ``tdgen edit`` as a process, with the address that it prints. Ctrl-C ends it."""
    words = [*TDGEN, "edit", *map(str, arguments), "--no-plots"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, **pipes, **options) as process:
        try:
            line = process.stdout.readline()
            assert line, process.stderr.read()
            yield process, line.split()[-1]
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(60)
            finally:
                process.kill()
