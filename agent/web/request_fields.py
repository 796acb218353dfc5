"""What a request asks for: its query, and the fields of its form or JSON body."""

import contextlib
import datetime as dt
import json
import urllib.parse
from collections.abc import Iterator
from typing import Any

import bottle

from agent.errors import InputError
from agent.words.language import N_

FORM, JSON = "application/x-www-form-urlencoded", "application/json"


class Refusal(bottle.HTTPError):  # type: ignore[misc]
    """Its body is a sentence of the catalogue."""


def content_type() -> str:
    return str(bottle.request.environ.get("CONTENT_TYPE", "")).partition(";")[0].strip().lower()


def query(name: str) -> str | None:
    text: str | None = bottle.request.query.getunicode(name)
    return text or None


def fields() -> dict[str, Any]:
    """A form is read as UTF-8, as ours ask for, whatever the request says of itself."""
    body = bottle.request.body.read()
    try:
        if content_type() == FORM:
            return dict(urllib.parse.parse_qsl(body.decode(), errors="strict"))
        found = json.loads(body or b"{}") if content_type() == JSON else {}
    except (ValueError, RecursionError):
        raise Refusal(400, N_("The request cannot be read.")) from None
    return found if isinstance(found, dict) else {}


def text(name: str) -> str:
    value = fields().get(name) or ""
    if not isinstance(value, str):
        raise Refusal(400, N_("The request cannot be read."))
    return value.replace("\r\n", "\n")


def date(given: str | None) -> str | None:
    try:
        if given and not 1971 <= dt.date.fromisoformat(given).year <= 2200:
            raise ValueError
        return dt.date.fromisoformat(given).isoformat() if given else None
    except ValueError:
        raise Refusal(400, N_("A date has the form 2024-05-31.")) from None


def year() -> int | None:
    given = query("year")
    return int(str(date(f"{given}-01-01"))[:4]) if given else None


def number(given: Any, least: float, most: float) -> float:
    try:
        if least <= float(given) <= most:
            return float(given)
    except (ValueError, TypeError, OverflowError):
        pass
    raise Refusal(400, N_("A number in the request is missing, or is too small or too large."))


@contextlib.contextmanager
def refusing() -> Iterator[None]:
    """Bad input inside it is the request's fault, and not a page that does not exist."""
    try:
        yield
    except InputError as error:
        raise bottle.HTTPError(400, str(error)) from None
