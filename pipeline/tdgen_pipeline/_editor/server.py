"""The editor's server. Other users of a machine can reach its loopback, so it trusts no request."""

import asyncio
import errno
import os
import re
import secrets
import signal
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from socket import socket
from typing import Any

from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import RequestHandler

from tdgen import TdgenError

from .page import SCRIPTS, Page
from .workshop import Workshop

LOOPBACK = "127.0.0.1"
# The port is any, since an SSH tunnel may begin at another one.
_HOST = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_SERVED = {"/", "/ws", *(f"/{script}" for script in SCRIPTS)}


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish("Open the whole address that tdgen edit printed.\n")


class _Guarded(BokehTornado):
    """Serves the page, its websocket and its scripts under a secret path, and nothing else.

    The token is not a cookie, which a browser would also send to other users' ports on loopback.
    """

    def find_handler(self, request: HTTPServerRequest, **kwargs: Any) -> Any:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        token, rest = request.path[: len(self.prefix)], request.path[len(self.prefix) :]
        if (
            secrets.compare_digest(token.encode(), self.prefix.encode())
            and rest in _SERVED
            and _HOST.fullmatch(host)
            and origin in (None, f"http://{host}")
        ):
            return super().find_handler(request, **kwargs)
        return self.get_handler_delegate(request, _Refusal)

    def new_connection(self, protocol: Any, socket: Any, *more: Any) -> Any:
        """Send all the changes of one answer at once.

        Bokeh would send each alone, and a browser would then draw a frame for every few of them.
        """
        connection = super().new_connection(protocol, socket, *more)
        changes: list[Any] = []

        async def flush() -> None:
            if changes:
                message = protocol.create("PATCH-DOC", changes.copy())
                changes.clear()
                await socket.send_message(message)

        def send(change: Any) -> Any:
            changes.append(change)
            return flush()

        connection.send_patch_document = send
        if socket.ws_connection:  # A message's parts must not wait for an acknowledgement.
            socket.set_nodelay(True)
        return connection

    def log_request(self, handler: RequestHandler) -> None:
        """Keep no log, in which the token would stand."""


def listen(port: int) -> socket:
    """Return a socket on loopback. The port 0 is any free one."""
    try:
        return bind_sockets(port, LOOPBACK)[0]
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise TdgenError(
            f"the editor cannot listen on port {port}: {cause}. Give another --port, or none"
        ) from None


@contextmanager
def serving(workshop: Workshop, listener: socket) -> Iterator[str]:
    """Serve the editor on the running event loop, and yield its address."""
    token = secrets.token_hex(24)
    application = _Guarded(
        lambda document: Page(workshop, document),
        prefix=token,
        extra_websocket_origins=["*"],  # The guard has compared the origin with the host.
        websocket_compression_level=1,
        websocket_max_message_size_bytes=2**20,
        include_headers=[],
        include_cookies=[],
        use_index=False,
        ico_path="none",
    )
    http = HTTPServer(application, max_buffer_size=2**20)
    http.add_socket(listener)
    server = BaseServer(IOLoop.current(), application, http)
    server.start()
    try:
        yield f"http://{LOOPBACK}:{listener.getsockname()[1]}/{token}/"
    finally:
        server.stop()


def serve(
    workshop: Workshop, listener: socket, announce: Callable[[str], None], browser: bool
) -> None:
    """Serve the editor until Ctrl-C, or until the terminal or a scheduler ends it."""

    async def until_stopped() -> None:
        stopped = asyncio.Event()
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            with suppress(AttributeError, NotImplementedError):  # Windows raises on Ctrl-C.
                number = getattr(signal, name)
                if name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:  # Under nohup.
                    asyncio.get_running_loop().add_signal_handler(number, stopped.set)
        with ExitStack() as stack:
            address = stack.enter_context(serving(workshop, listener))
            announce(address)
            if browser and _has_browser():
                stack.enter_context(_opened_in_browser(address, workshop.subject.folder))
            await stopped.wait()

    # A drag's many short calls to numpy would each wait for a busy thread's whole turn.
    sys.setswitchinterval(5e-4)
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(until_stopped())
    finally:
        workshop.close()


def _has_browser() -> bool:
    """Tell whether a browser can open. With no screen, one for text would take the terminal."""
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, screens))


@contextmanager
def _opened_in_browser(address: str, folder: Path) -> Iterator[None]:
    """Open an address by way of a private file, since anyone can read a command's arguments."""
    # A sandboxed browser may see the user's folders, but not the temporary one.
    home = folder if os.access(folder, os.W_OK) else None
    handle, name = tempfile.mkstemp(prefix=".tdgen-editor-", suffix=".html", dir=home)
    try:
        with os.fdopen(handle, "w") as file:
            file.write(f'<!DOCTYPE html><meta http-equiv="refresh" content="0; url={address}">\n')
        link = Path(name).absolute().as_uri()
        threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
        yield
    finally:
        Path(name).unlink(missing_ok=True)
