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


class WebServer:
    def __init__(
        self, plant: Plant, folder: Path, table: Web, latest: "LatestSample | None" = None
    ) -> None:
        self._table, self._settings = table, (plant, folder, password_of(plant, table), latest)
        self._site: Site | None = None
        self._building = threading.Lock()

    def site(self) -> "Site":
        """Built when it is first needed: its code takes 6 MiB, and many plants never show it."""
        with self._building:
            if self._site is None:
                from agent.web.app import Site

                self._site = Site(*self._settings)
                gc.collect()
                gc.freeze()  # so that the collection after each request is quick
            return self._site

    def _answer(self, *request: Any) -> Any:
        """Jinja leaves each page's data in reference cycles, which would pile up between full collections."""
        try:
            return self.site()(*request)
        finally:
            gc.collect()

    def __enter__(self) -> Self:
        host, port = self._table.host, self._table.port
        try:
            listener = socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
        except OSError as error:
            raise Failure(f"cannot serve the page on {host}:{port}: {error.strerror}.") from None
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        self._channels: dict[int, wasyncore.dispatcher] = {}
        self._server = waitress.create_server(
            self._answer,
            map=self._channels, sockets=[listener], threads=3, connection_limit=100,
            channel_timeout=15, cleanup_interval=5, max_request_body_size=4096,
            max_request_header_size=16384, ident="sunwitness", asyncore_use_poll=True,
        )  # fmt: skip
        self._thread = threading.Thread(target=self._server.run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.task_dispatcher.shutdown(timeout=1)
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._channels))
        self._thread.join(2)
