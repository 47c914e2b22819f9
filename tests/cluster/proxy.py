"""An HTTP proxy that stands before a real S3 server, and fails on demand."""

import socket
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import urlsplit
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from tests.cluster.processes import own_address

# S3's own errors, by their codes. The request does not reach the server.
STATUS = {"IncompleteBody": 400, "PreconditionFailed": 412, "InternalError": 500, "SlowDown": 503}
# "dropped": no answer, and no effect. "cut": half of an answer's body. "lost": a write lands, unanswered.
# "undeleted": a bulk delete has status 200, and lists each key as failed.
KINDS = (*STATUS, "dropped", "cut", "lost", "undeleted")
_CAN_MEET = {
    "IncompleteBody": lambda method, path: method in ("PUT", "POST"),
    "cut": lambda method, path: method != "HEAD",
    "lost": lambda method, path: method not in ("GET", "HEAD"),
    "undeleted": lambda method, path: method == "POST" and urlsplit(path).query.startswith("delete"),
}
_NOT_PASSED_ON = ("connection", "expect", "transfer-encoding")


class Injected(NamedTuple):
    kind: str
    method: str
    path: str


@dataclass
class _Rule:
    kind: str
    times: float
    when: Callable[[str, str], bool]


class FaultyProxy:
    """Give clients `endpoint` in place of the server's. `injected` lists the faults that they were sent."""

    def __init__(self, upstream_endpoint):
        self.upstream, self.injected = urlsplit(upstream_endpoint).netloc, []
        self._rules, self._lock = [], threading.Lock()

    def __enter__(self):
        self._server = _Server(self)
        self.endpoint = "http://{}:{}".format(*self._server.server_address)
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
        for connection in list(self._server.connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def fail(self, kind, times=1, when=lambda method, path: True):
        """Fail the next requests that can meet such a fault, and for which `when` holds.

        `path` has its query, and `times` may be infinite. Earlier calls go first.
        """
        assert kind in KINDS, kind
        with self._lock:
            self._rules.append(_Rule(kind, times, when))

    def clear(self):
        """Drop the faults that are still to come. `injected` stays."""
        with self._lock:
            self._rules.clear()

    def _take(self, kinds, method, path):
        with self._lock:
            for rule in self._rules:
                is_due = rule.times > 0 and rule.kind in kinds
                if (
                    is_due
                    and _CAN_MEET.get(rule.kind, lambda *_: True)(method, path)
                    and rule.when(method, path)
                ):
                    rule.times -= 1
                    self.injected.append(Injected(rule.kind, method, path))
                    return rule.kind
        return None


class _Server(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, proxy):
        super().__init__((own_address(), 0), _Handler, bind_and_activate=False)
        # HTTPServer's own binding would ask DNS for the address's name.
        self.socket.bind(self.server_address)
        self.server_address, self.proxy, self.connections = self.socket.getsockname(), proxy, set()
        self.server_activate()


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def handle(self):
        self.server.connections.add(self.connection)
        # The client was killed, or the server is down: either way the connection is dropped.
        with suppress(OSError, HTTPException):
            super().handle()
        self.server.connections.discard(self.connection)

    def log_message(self, *_):
        pass

    def _serve(self):
        body = self.rfile.read(length := int(self.headers.get("Content-Length", 0)))
        if len(body) < length or (kind := self._fault(*STATUS, "dropped", "undeleted")) == "dropped":
            self.close_connection = True
        elif kind == "undeleted":
            keys = (escape(key.text) for key in ElementTree.fromstring(body).iterfind(".//{*}Key"))
            errors = "".join(f"<Error><Key>{key}</Key><Code>InternalError</Code></Error>" for key in keys)
            self._send_xml(200, f"<DeleteResult>{errors}</DeleteResult>")
        elif kind:
            self._send_xml(STATUS[kind], f"<Error><Code>{kind}</Code><Message>Injected.</Message></Error>")
        else:
            self._forward(body)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = _serve

    def _fault(self, *kinds):
        return self.server.proxy._take(kinds, self.command, self.path)

    def _forward(self, body):
        # The Host header goes as it came, since the request's signature covers it.
        with closing(HTTPConnection(self.server.proxy.upstream, timeout=120)) as upstream:
            upstream.request(self.command, self.path, body or None, _passed_on(self.headers))
            answer = upstream.getresponse()
            content = answer.read()
        kind = self._fault(*["lost"] * (answer.status < 300), *["cut"] * bool(content))
        self.close_connection |= kind is not None
        if kind != "lost":
            headers = _passed_on(answer.headers)
            if self.command != "HEAD":
                headers["Content-Length"] = len(content)
            self._send(answer.status, headers, content[: len(content) // 2] if kind else content)

    def _send_xml(self, status, text):
        content = f'<?xml version="1.0" encoding="UTF-8"?>{text}'.encode()
        self._send(status, {"Content-Type": "application/xml", "Content-Length": len(content)}, content)

    def _send(self, status, headers, content):
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)


def _passed_on(headers):
    return {name.title(): value for name, value in headers.items() if name.lower() not in _NOT_PASSED_ON}
