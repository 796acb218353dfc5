"""One HTTP request, bounded in time and size. No error holds the address, which may be a secret."""

import base64
import http.client
import ssl
import time
import urllib.parse
import urllib.request
from collections.abc import Mapping
from typing import NamedTuple

from agent.errors import InputError

TIMEOUT_S = 10.0
MAX_BYTES = 1 << 20


class NoAnswer(Exception):  # noqa: N818
    pass


class Reply(NamedTuple):
    status: int
    body: bytes  # It is cut off soon after MAX_BYTES.

    @property
    def is_success(self) -> bool:
        return 200 <= self.status < 300

    def problem(self) -> str:
        if 300 <= self.status < 400:
            return f"HTTP {self.status}; the address has moved, so enter the new one"
        if self.status in (401, 403):
            return f"HTTP {self.status}; check the credentials"
        return f"HTTP {self.status}"


def checked(url: str, place: str) -> str:
    if not _is_usable(url):
        raise InputError(f"{place}: give an http:// or https:// address, without a user name.")
    return url


def _is_usable(url: str) -> bool:
    if not url.isascii() or not url.isprintable() or " " in url:
        return False
    try:
        parts = urllib.parse.urlsplit(url)
        has_server = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and has_server and "@" not in parts.netloc


def basic_login(username: str, password: str) -> dict[str, str]:
    encoded = base64.b64encode(f"{username}:{password}".encode()).decode()
    return {"Authorization": f"Basic {encoded}"}


def fetch(
    url: str,
    data: bytes | None = None,
    headers: Mapping[str, str] | None = None,
    ca_file: str | None = None,
    timeout_s: float = TIMEOUT_S,
) -> Reply:
    """A redirect is not followed: it would take credentials elsewhere, and turn a write into a GET."""
    deadline = time.monotonic() + 2 * timeout_s
    try:
        opener = urllib.request.OpenerDirector()
        opener.add_handler(urllib.request.ProxyHandler())
        opener.add_handler(urllib.request.UnknownHandler())
        if urllib.parse.urlsplit(url).scheme == "https":
            context = ssl.create_default_context(cafile=ca_file)
            opener.add_handler(urllib.request.HTTPSHandler(context=context))
        else:
            opener.add_handler(urllib.request.HTTPHandler())
        request = urllib.request.Request(url, data, dict(headers or {}))
        body = b""
        with opener.open(request, timeout=timeout_s) as reply:
            while len(body) <= MAX_BYTES:
                part = reply.read1(1 << 16)
                if not part:
                    break
                body += part
                if time.monotonic() > deadline:
                    raise TimeoutError
            return Reply(reply.status, body)
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise NoAnswer(f"no answer ({type(cause).__name__})") from None
