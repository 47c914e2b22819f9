"""`GET /health`, for a liveness probe. Nothing else is served."""

import socket
import threading
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from creditdist.errors import Fault, InputError

_STUCK_SECONDS = 600.0


class Health:
    """Healthy while the flow server's loop turns, whether or not the Prefect server answers it."""

    def __init__(self) -> None:
        self.note_turn()

    def note_turn(self) -> None:
        self._turned = time.monotonic()

    def status(self, path: str) -> HTTPStatus:
        if path != "/health":
            return HTTPStatus.NOT_FOUND
        stuck = time.monotonic() - self._turned > _STUCK_SECONDS
        return HTTPStatus.SERVICE_UNAVAILABLE if stuck else HTTPStatus.OK

    def serve(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        status = self.status

        class Handler(BaseHTTPRequestHandler):
            timeout = 10

            def do_GET(self) -> None:
                self.send_response(status(self.path))
                self.end_headers()

            def log_message(self, *_: object) -> None:
                """Probes would fill the log."""

        class Server(ThreadingHTTPServer):
            address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        fix = "give --health an address of this machine and a free port, as 127.0.0.1:8080"
        if not host or not port.isdecimal():
            raise InputError(Fault(f"{address!r} is not HOST:PORT", fix))
        try:
            server = Server((host.strip("[]"), int(port)), Handler)
        except (OSError, OverflowError) as error:
            raise InputError(Fault(f"{address} cannot be served ({error})", fix)) from None
        threading.Thread(target=server.serve_forever, daemon=True).start()
