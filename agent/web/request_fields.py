"""What a request asks for: its query, and the fields of its form or JSON body."""

import contextlib
import datetime as dt
import json
import urllib.parse
from collections.abc import Callable, Iterator
from typing import Any

import bottle

from agent.common.times import FIRST_YEAR, LAST_YEAR
from agent.errors import InputError
from agent.words.language import N_

FORM = "application/x-www-form-urlencoded"
JSON = "application/json"
YEARS = range(FIRST_YEAR, LAST_YEAR + 1)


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


def date(given: str) -> str:
    with contextlib.suppress(ValueError):
        day = dt.date.fromisoformat(given)
        if day.year in YEARS:
            return day.isoformat()
    raise Refusal(400, N_("A date has the form 2024-05-31."))


def period(read: Callable[[str], str | None]) -> tuple[str | None, str | None]:
    """The dates "from" and "to", where they are given. `read` is `query` or `text`."""

    def optional_date(name: str) -> str | None:
        given = read(name)
        return date(given) if given else None

    return optional_date("from"), optional_date("to")


def year() -> int | None:
    given = query("year")
    if not given:
        return None
    return dt.date.fromisoformat(date(f"{given}-01-01")).year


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
