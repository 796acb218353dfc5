"""Serve the page from threads of its own. Waitress buffers requests, so slow clients tie up none."""

import logging
import socket
import threading
from pathlib import Path
from typing import Self

import waitress
from waitress import wasyncore

from agent.config.connections import Web
from agent.config.plant import Plant
from agent.config.secrets import reveal
from agent.errors import Failure, InputError
from agent.web.app import Latest, Site
from agent.web.guard import is_loopback

logging.getLogger("waitress").setLevel(logging.ERROR)

MIN_PASSWORD = 8


class WebServer:
    def __init__(
        self, plant: Plant, folder: Path, table: Web, latest: Latest | None = None
    ) -> None:
        password = (
            reveal(table.password, plant.path.parent, "web.password") if table.password else None
        )
        if password is None and not is_loopback(table.host):
            raise InputError(f"web.host: serving on {table.host} needs web.password.")
        if password is not None and len(password) < MIN_PASSWORD:
            raise InputError(f"web.password: use at least {MIN_PASSWORD} characters.")
        self._site, self._table = Site(plant, folder, password, latest), table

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
            self._site, map=self._channels, sockets=[listener], threads=2, connection_limit=100,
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
