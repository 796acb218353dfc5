"""Who may see the page, and which requests may change anything."""

import collections
import hmac
import secrets
import time

import bottle

from agent.web import request_fields
from agent.web.password import is_loopback
from agent.words.language import N_

MAX_FAILURES_PER_MINUTE = 10  # After this many wrong passwords, an address has to wait.
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), wanted.encode())


def _without_port(host: str) -> str:
    """An IPv6 address stands in brackets, as in [::1]:8321."""
    if host.startswith("["):
        return host.removeprefix("[").partition("]")[0]
    return host.partition(":")[0]


def _password_in(authorization: str) -> str:
    if authorization.startswith("Bearer "):
        return authorization.removeprefix("Bearer ")
    _user, password = bottle.parse_auth(authorization) or ("", "")
    return str(password)


class Guard:
    def __init__(self, password: str | None, url: str | None) -> None:
        self._password = password
        # Behind a proxy, our origin is the scheme and host of the public address.
        self._public = "/".join(url.split("/")[:3]) if url else None
        # The token stands in our forms, where no other site can read it.
        self.token = secrets.token_urlsafe(24)
        self._minute = 0
        self._failures: collections.Counter[str] = collections.Counter()

    def check(self) -> None:
        request = bottle.request
        if self._password is None:
            # Another site can point its own name at 127.0.0.1, and would then count as us.
            host = request.environ.get("HTTP_HOST", "localhost")
            if not is_loopback(_without_port(host)):
                raise request_fields.Refusal(
                    403, N_("Without a password, this page answers only to localhost.")
                )
        elif request.path != "/health":
            self._sign_in(self._password)
        if request.method not in ("GET", "HEAD"):
            self._check_origin()

    def _sign_in(self, password: str) -> None:
        environ = bottle.request.environ
        minute = int(time.monotonic() // 60)
        if minute != self._minute:
            self._minute = minute
            self._failures = collections.Counter()
        client = environ.get("REMOTE_ADDR", "")
        header = environ.get("HTTP_AUTHORIZATION", "")
        if self._failures[client] >= MAX_FAILURES_PER_MINUTE:
            raise request_fields.Refusal(429, N_("Too many wrong passwords. Wait a minute."))
        if not _same(_password_in(header), password):
            # A browser first asks without any password, which is no failure.
            if header:
                self._failures[client] += 1
            challenge = {"WWW-Authenticate": 'Basic realm="Sunwitness", charset="UTF-8"'}
            raise request_fields.Refusal(
                401, N_("Sign in with any name and the password."), headers=challenge
            )

    def _check_origin(self) -> None:
        """A browser sends JSON to another site only if that site agrees, and we never do."""
        request = bottle.request
        origin = request.environ.get("HTTP_ORIGIN")
        host = request.environ.get("HTTP_HOST", "")
        if origin and origin not in (f"http://{host}", f"https://{host}", self._public):
            raise request_fields.Refusal(403, N_("This request comes from another site."))
        if request_fields.content_type() == request_fields.JSON:
            return
        if not _same(request_fields.text("token"), self.token):
            raise request_fields.Refusal(
                403, N_("This form is out of date. Reload the page and try again.")
            )
