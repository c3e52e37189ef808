"""DONKI and JSOC behind a real HTTP server on loopback, with made-up events in their layouts."""

import json
import re
import threading
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


def flare(start, size, source, region=None, cme=None):
    """Return an entry of an FLR reply. Times are such as "2023-02-17T19:38"."""
    return {
        "flrID": f"{start}:00-FLR-001",
        "beginTime": f"{start}Z",
        "peakTime": None,
        "classType": size,
        "sourceLocation": source,
        "activeRegionNum": region,
        "note": "",
        "linkedEvents": cme and [{"activityID": f"{cme}:00-CME-001"}],
    }


def cme(start, source, *analyses, region=None, flares=()):
    """Return an entry of a CME reply. An analysis is (speed, feature, is most accurate)."""
    keys = ("speed", "featureCode", "isMostAccurate")
    return {
        "activityID": f"{start}:00-CME-001",
        "startTime": f"{start}Z",
        "sourceLocation": source,
        "activeRegionNum": region,
        "note": "",
        "cmeAnalyses": [dict(zip(keys, each, strict=True)) for each in analyses] or None,
        "linkedEvents": [{"activityID": f"{time}:00-FLR-001"} for time in flares] or None,
    }


def keywords(alphas, regions="13229", last=None, harp=9099, center=None):
    """Return a reply of jsoc_info, in which every value is text.

    With a time for its `last` record, the records are 12 minutes apart. `center` is Stonyhurst.
    """
    columns = {"HARPNUM": harp, "NOAA_AR": regions[:5], "NOAA_ARS": regions}
    columns |= {"LON_FWT": center[0], "LAT_FWT": center[1]} if center else {}
    columns = {name: [value] * len(alphas) for name, value in columns.items()} | {"MEANALP": alphas}
    if last:
        steps = reversed(range(len(alphas)))
        times = (datetime.fromisoformat(last) - timedelta(minutes=12 * step) for step in steps)
        columns["T_REC"] = [f"{time:%Y.%m.%d_%H:%M:%S}_TAI" for time in times]
    listed = [{"name": name, "values": list(map(str, values))} for name, values in columns.items()]
    return {"keywords": listed, "count": len(alphas), "status": 0}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        name, query = url.path.rpartition("/")[2], dict(parse_qsl(url.query))
        server.requests.append((name, query))
        if url.path != server.folders.get(name, "/") + name:
            self.send_error(404)
        elif server.faults.get(name):
            self._fail(server.faults[name].pop(0))
        elif name == "jsoc_info":
            series, region = re.fullmatch(r'([\w.]+)\[]\[.+]\[.*"(\d+)".*]', query["ds"]).groups()
            self._send(json.dumps(server.sharps.get((series, region), keywords([]))))
        else:
            entries, key = (
                (server.flares, "flrID") if name == "FLR" else (server.cmes, "activityID")
            )
            first, last = query["startDate"], query["endDate"]
            self._send(json.dumps([each for each in entries if first <= each[key][:10] <= last]))

    def _fail(self, fault):
        if isinstance(fault, int):
            self.send_error(fault)
        elif fault == "drip":
            self._send("[")
            with suppress(OSError):
                while not self.server.closing.wait(0.01):
                    self.wfile.write(b" ")
        else:
            self._send(fault)

    def _send(self, text):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@contextmanager
def serve_lookups(flares=(), cmes=(), sharps=None):
    """Yield a running server. `sharps` are replies by their series and NOAA region.

    Its `faults` answer the next requests for FLR, CME or jsoc_info: each is an HTTP status, a body,
    or "drip" for a body that never ends. Its `folders` move those names from the root.
    """
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.url = f"http://127.0.0.1:{server.server_port}/"
    server.flares, server.cmes, server.sharps = list(flares), list(cmes), dict(sharps or {})
    server.requests, server.faults, server.folders = [], {}, {}
    server.closing = threading.Event()
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.closing.set()
        server.shutdown()
        server.server_close()
