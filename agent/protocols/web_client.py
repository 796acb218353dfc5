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
    body: bytes  # cut off soon after MAX_BYTES

    @property
    def is_success(self) -> bool:
        return 200 <= self.status < 300

    def problem(self) -> str:
        if 300 <= self.status < 400:
            return f"HTTP {self.status}; the address has moved, so enter the new one"
        return f"HTTP {self.status}" + "; check the credentials" * (self.status in (401, 403))


def checked(url: str, place: str) -> str:
    try:
        parts = urllib.parse.urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or "@" in parts.netloc or not (url.isascii() and url.isprintable()) or " " in url:
        raise InputError(f"{place}: give an http:// or https:// address, without a user name.")
    return url


def basic_login(username: str, password: str) -> dict[str, str]:
    return {
        "Authorization": "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()
    }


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
        request, body = urllib.request.Request(url, data, dict(headers or {})), b""
        with opener.open(request, timeout=timeout_s) as reply:
            while len(body) <= MAX_BYTES and (part := reply.read1(1 << 16)):
                body += part
                if time.monotonic() > deadline:
                    raise TimeoutError
            return Reply(reply.status, body)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise NoAnswer(f"no answer ({type(getattr(error, 'reason', error)).__name__})") from None
