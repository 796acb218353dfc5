"""What the sender needs from an output."""

import http.client
import ssl
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Sequence
from typing import Any

from agent.config.plant import Plant
from agent.config.secrets import reveal
from agent.database.outbox import Message
from agent.errors import InputError

TIMEOUT_S = 10


class TryLater(Exception):  # noqa: N818
    """The delivery failed for now. The messages stay in the outbox."""


class Rejected(Exception):  # noqa: N818
    """The receiver will never take these messages as they are."""


class Output:
    """Each delivery ends accepted, `TryLater` or `Rejected`. All calls come from the sender's thread."""

    BATCH = 200

    def __init__(self, plant: Plant, name: str) -> None:
        self.plant, self.name, self.table = plant, name, plant.outputs[name]
        self.prepare()

    def prepare(self) -> None:
        """Check the settings, without touching the network."""

    def deliver(self, messages: Sequence[Message]) -> None:
        raise NotImplementedError

    def tend(self, status: dict[str, Any], age_s: float) -> None:
        """Called every few seconds with the latest status, and the time since the last sample."""

    def close(self) -> None:
        """Say goodbye."""

    def secret(self, key: str) -> str:
        place = f"outputs.{self.name}.{key}"
        return reveal(getattr(self.table, key) or "", self.plant.path.parent, place)

    def web_address(self) -> str:
        url = self.secret("url")
        try:
            parts = urllib.parse.urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or "@" in parts.netloc or not url.isascii() or " " in url:
            raise InputError(
                f"outputs.{self.name}.url: give an http:// or https:// address, without a user name."
            )
        return url

    def ca_file(self) -> str | None:
        name = getattr(self.table, "ca_file", None)
        return str(self.plant.path.parent / name) if name else None


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would take credentials elsewhere, and turn a write into an empty GET."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def http_status(
    url: str,
    data: bytes | None = None,
    headers: dict[str, str] | None = None,
    ca_file: str | None = None,
) -> int:
    """The reply's status. Errors leave the address out, since it may hold a secret."""
    try:
        handlers: list[Any] = [_NoRedirects]
        if ca_file:
            handlers.append(
                urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=ca_file))
            )
        request = urllib.request.Request(url, data, headers or {})
        with urllib.request.build_opener(*handlers).open(request, timeout=TIMEOUT_S) as reply:
            return int(reply.status)
    except urllib.error.HTTPError as error:
        error.close()
        return error.code
    except (OSError, http.client.HTTPException) as error:
        raise TryLater(f"no answer ({type(getattr(error, 'reason', error)).__name__})") from None
