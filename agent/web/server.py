"""Serve the page from threads of its own. Waitress buffers requests, so slow clients tie up none."""

import gc
import logging
import socket
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import waitress
from waitress import wasyncore

from agent.config.connections import Web
from agent.config.plant import Plant
from agent.errors import Failure
from agent.web.password import password_of

if TYPE_CHECKING:
    from agent.web.app import LatestSample, Site

logging.getLogger("waitress").setLevel(logging.ERROR)

# These settings of waitress keep any client from tying up a small computer.
_LIMITS = {
    "threads": 3,
    "connection_limit": 100,
    "channel_timeout": 15,  # An idle connection is closed after this many seconds.
    "cleanup_interval": 5,
    "max_request_body_size": 4096,
    "max_request_header_size": 16384,
}


class WebServer:
    def __init__(
        self, plant: Plant, folder: Path, table: Web, latest: "LatestSample | None" = None
    ) -> None:
        self._plant = plant
        self._folder = folder
        self._table = table
        self._password = password_of(plant, table)
        self._latest = latest
        self._site: Site | None = None
        self._building = threading.Lock()

    def site(self) -> "Site":
        """Built when it is first needed: its code takes 6 MiB, and many plants never show it."""
        with self._building:
            if self._site is None:
                from agent.web.app import Site

                self._site = Site(self._plant, self._folder, self._password, self._latest)
                gc.collect()
                gc.freeze()  # This keeps the collection after each request quick.
            return self._site

    def _answer(self, *request: Any) -> Any:
        """Jinja leaves each page's data in reference cycles, which would pile up between full collections."""
        try:
            return self.site()(*request)
        finally:
            gc.collect()

    def __enter__(self) -> Self:
        host = self._table.host
        port = self._table.port
        is_ipv6 = ":" in host
        family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
        try:
            listener = socket.create_server((host, port), family=family)
        except OSError as error:
            raise Failure(f"cannot serve the page on {host}:{port}: {error.strerror}.") from None
        port = listener.getsockname()[1]  # For port 0, the system has chosen one.
        self.url = f"http://[{host}]:{port}/" if is_ipv6 else f"http://{host}:{port}/"
        self._channels: dict[int, wasyncore.dispatcher] = {}
        self._server = waitress.create_server(
            self._answer,
            map=self._channels,
            sockets=[listener],
            ident="sunwitness",
            asyncore_use_poll=True,
            **_LIMITS,
        )
        self._thread = threading.Thread(target=self._server.run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.task_dispatcher.shutdown(timeout=1)
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._channels))
        self._thread.join(2)
