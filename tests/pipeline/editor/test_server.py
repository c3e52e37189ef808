"""The command, and what its server refuses. Every request goes to the test's own editor."""

import os
import re
import signal
import stat
import sys
import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import psutil
import pytest

from commands import invoke
from editors import running, saved_run

MARKUP = "<img src=x onerror=alert(1)>$$x$$"
UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE |= {"Sec-WebSocket-Key": "c2l4dGVlbiBsZXR0ZXJzIQ=="}


@pytest.fixture(scope="module")
def folder(sun, tmp_path_factory):
    return saved_run(sun, tmp_path_factory.mktemp("served") / MARKUP)


@pytest.fixture(scope="module")
def editor(folder, tmp_path_factory):
    """An editor whose browser only notes what it is asked to open."""
    scratch = tmp_path_factory.mktemp("browser")
    (scratch / "browser.py").write_text("import sys; open('opened', 'w').write(sys.argv[1])")
    env = os.environ | {"BROWSER": f"{sys.executable} browser.py %s"}
    with running(folder, env=env, cwd=scratch) as (process, address):
        yield process, urlsplit(address), scratch / "opened"


def get(editor, path="{token}", **headers):
    address = editor[1]
    connection = HTTPConnection(address.hostname, address.port, timeout=60)
    headers = {name: value.format(port=address.port) for name, value in headers.items()}
    try:
        connection.request("GET", path.format(token=address.path), headers=headers)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def test_it_listens_on_loopback_only_behind_a_long_token(editor):
    process, address, _ = editor
    sockets = [each for each in psutil.net_connections("all") if each.pid == process.pid]
    assert [tuple(s.laddr) for s in sockets if s.status == "LISTEN"] == [
        ("127.0.0.1", address.port)
    ]
    assert re.fullmatch("/[0-9a-f]{48}/", address.path)


def test_the_page_loads_only_its_own_scripts_and_keeps_a_users_text_as_text(editor):
    status, page = get(editor)
    assert status == 200
    assert "<img" not in page
    assert "&lt;img src=x onerror=alert(1)&gt;" in page
    links = set(re.findall(r'(?:src|href)="([^"]*)"', page)) - {"data:,"}
    assert [get(editor, "{token}" + link)[0] for link in links] == [200, 200]


@pytest.mark.parametrize(
    "path",
    [
        *("/", "/ws", "/favicon.ico", "/static/js/bokeh.min.js", f"/{'0' * 48}/"),
        *("{token}metadata", "{token}autoload.js", "{token}record.json"),
        *("{token}static/js/bokeh.js", "{token}static/../../record.json"),
    ],
)
def test_nothing_is_served_without_the_token_and_nothing_but_the_page_with_it(editor, path):
    status, text = get(editor, path)
    assert status == 403
    assert editor[1].path.strip("/") not in text


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({"Origin": "http://127.0.0.1:{port}"}, True),
        ({"Host": "localhost:9", "Origin": "http://localhost:9"}, True),  # Through a tunnel.
        ({"Origin": "http://127.0.0.1:9"}, False),
        ({"Origin": "http://example.org"}, False),
        ({"Origin": "null"}, False),
        ({"Host": "example.org:{port}"}, False),
        ({"Host": "localhost.example.org", "Origin": "http://localhost.example.org"}, False),
    ],
)
def test_other_origins_and_host_names_are_refused(editor, headers, allowed):
    [session] = re.findall(r'"token":"([^"]+)"', get(editor)[1])
    upgrade = UPGRADE | {"Sec-WebSocket-Protocol": f"bokeh, {session}"} | headers
    paths = "{token}", "{token}static/js/bokeh.min.js"
    statuses = [get(editor, path, **headers)[0] for path in paths]
    statuses += [get(editor, path, **upgrade)[0] for path in ("{token}ws", "/ws")]
    assert statuses == ([200, 200, 101, 403] if allowed else [403] * 4)


def test_the_browser_gets_the_token_from_a_private_file_and_not_as_an_argument(editor):
    _, address, opened = editor
    for _ in range(600):
        if opened.exists() and opened.read_text():
            break
        time.sleep(0.1)
    assert address.path.strip("/") not in opened.read_text()
    file = Path(url2pathname(urlsplit(opened.read_text()).path))
    assert address.geturl() in file.read_text()
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


def test_a_port_in_use_is_named(editor, folder):
    result = invoke("edit", folder, "--port", editor[1].port)
    assert f"port {editor[1].port}: it is in use" in result.output


@pytest.mark.parametrize(
    ("words", "cause"),
    [([], "with -o"), (["2013-04-11"], "with -o"), (["nowhere"], "nowhere is not a run's folder")],
)
def test_a_start_that_names_no_folder_is_refused(words, cause):
    result = invoke("edit", *words)
    assert result.exit_code == 1
    assert cause in result.output


def test_ctrl_c_ends_it_cleanly_and_leaves_the_folder_as_it_was(editor, folder):
    process = editor[0]
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert "Traceback" not in process.stderr.read()
    assert [path.name for path in folder.glob(".*")] == [".tdgen-files.json"]
