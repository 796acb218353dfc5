"""Who may see the page, and which requests may change anything."""

import collections
import hmac
import secrets
import time

import bottle

from agent.web import request_fields
from agent.web.password import is_loopback
from agent.words.language import N_

MAX_FAILURES_PER_MINUTE = 10  # wrong passwords from one address
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _same(given: str, wanted: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), wanted.encode())


class Guard:
    def __init__(self, password: str | None, url: str | None) -> None:
        self._password = password
        self._public = url and "/".join(url.split("/")[:3])  # the origin that a proxy gives us
        self.token = secrets.token_urlsafe(24)  # in our forms, where no other site can read it
        self._minute = 0
        self._failures: collections.Counter[str] = collections.Counter()

    def check(self) -> None:
        request = bottle.request
        if self._password is None:
            # Another site can point its own name at 127.0.0.1, and would then count as us.
            host = request.environ.get("HTTP_HOST", "localhost")
            if not is_loopback(
                host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
            ):
                raise request_fields.Refusal(
                    403, N_("Without a password, this page answers only to localhost.")
                )
        elif request.path != "/health":
            self._sign_in(self._password)
        if request.method not in ("GET", "HEAD"):
            self._check_origin()

    def _sign_in(self, password: str) -> None:
        environ = bottle.request.environ
        if self._minute != time.monotonic() // 60:
            self._minute, self._failures = int(time.monotonic() // 60), collections.Counter()
        client, header = environ.get("REMOTE_ADDR", ""), environ.get("HTTP_AUTHORIZATION", "")
        if self._failures[client] >= MAX_FAILURES_PER_MINUTE:
            raise request_fields.Refusal(429, N_("Too many wrong passwords. Wait a minute."))
        given = (
            header[7:]
            if header.startswith("Bearer ")
            else (bottle.parse_auth(header) or ("", ""))[1]
        )
        if not _same(given, password):
            self._failures[client] += bool(header)
            challenge = {"WWW-Authenticate": 'Basic realm="Sunwitness", charset="UTF-8"'}
            raise request_fields.Refusal(
                401, N_("Sign in with any name and the password."), headers=challenge
            )

    def _check_origin(self) -> None:
        """A browser sends JSON to another site only if that site agrees, and we never do."""
        request = bottle.request
        origin, host = request.environ.get("HTTP_ORIGIN"), request.environ.get("HTTP_HOST", "")
        if origin and origin not in (f"http://{host}", f"https://{host}", self._public):
            raise request_fields.Refusal(403, N_("This request comes from another site."))
        if request_fields.content_type() != request_fields.JSON and not _same(
            request_fields.text("token"), self.token
        ):
            raise request_fields.Refusal(
                403, N_("This form is out of date. Reload the page and try again.")
            )
