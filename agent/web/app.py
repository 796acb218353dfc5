"""The routes. Each request opens the record for itself, so none waits for the daemon."""

import contextlib
import json
import logging
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bottle

from agent.config.plant import Plant
from agent.errors import Failure
from agent.record import alarm_actions, journal
from agent.record.opening import open_to_read
from agent.record.record import Record
from agent.record.recorder import Latest
from agent.web import api, pages, request_fields
from agent.web.access import HEADERS, Guard
from agent.web.api import Route
from agent.web.downloads import Downloads
from agent.web.overview import Overview
from agent.web.templating import render
from agent.words.language import N_

log = logging.getLogger("sunwitness")

Handler = Callable[..., Any]
LatestSample = Callable[[], Latest | None]  # It gives the daemon's newest, which is not stored yet.
MAX_PAGE = 100_000  # A list has no more pages than this.
_NOT_FOUND = N_("There is no such page.")
_FAILED = N_("The page cannot be shown. The monitor's log says why.")


def _as_json(handler: Handler) -> Handler:
    def route(record: Record, **arguments: str) -> str:
        found = handler(record, **arguments)
        bottle.response.content_type = "application/json"
        return json.dumps(found)

    return route


def _then_back(handler: Handler) -> Handler:
    """For a form about an alarm, which stands on that alarm's page or on the first."""

    def route(record: Record, number: str) -> bottle.HTTPResponse:
        handler(record, number)
        return _see(f"/alarms/{number}" if request_fields.text("back") == "alarm" else "/")

    return route


def _see(path: str) -> bottle.HTTPResponse:
    return bottle.HTTPResponse(status=303, headers={"Location": path})


def _page_number() -> int:
    return int(request_fields.number(request_fields.query("page") or 1, 1, MAX_PAGE))


class Site:
    def __init__(
        self, plant: Plant, folder: Path, password: str | None, latest: LatestSample | None
    ) -> None:
        self._plant = plant
        self._folder = folder
        self._latest = latest
        guard = Guard(password, plant.web.url)
        self._token = guard.token
        self._overview = Overview(guard.token)
        self.app = bottle.Bottle()
        self.app.add_hook("before_request", guard.check)
        self.app.default_error_handler = self._error
        for route in self._page_routes():
            self.app.route(route.path, route.method, self._with_record(route.handler))
        for route in api.ROUTES:
            self.app.route(route.path, route.method, self._with_record(_as_json(route.handler)))

    def _page_routes(self) -> list[Route]:
        downloads = Downloads()
        return [
            Route("GET", "/", self._first_page),
            Route("GET", "/day/<name>/<date>", self._day),
            Route("GET", "/alarms", self._alarms),
            Route("GET", api.ALARM, self._alarm),
            Route("POST", api.ALARM + "/ack", _then_back(api.acknowledge)),
            Route("POST", api.ALARM + "/silence", _then_back(api.silence)),
            Route("POST", api.ALARM + "/note", _then_back(self._note_on_alarm)),
            Route("GET", "/journal", self._journal),
            Route("POST", "/journal", self._add_note),
            Route("GET", "/downloads", downloads.page),
            Route(
                "GET", r"/downloads/<what:re:report\.html|days\.csv|intervals\.csv>", downloads.file
            ),
        ]

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Any:
        def start_with_our_headers(status: str, headers: list[tuple[str, str]], *more: Any) -> Any:
            return start_response(status, [*headers, *HEADERS.items()], *more)

        return self.app(environ, start_with_our_headers)

    def warm_up(self) -> None:
        """Make the first page once, so that no visitor waits for its templates and its statement."""
        with contextlib.suppress(bottle.HTTPError):
            self._with_record(self._overview.page)()

    def _with_record(self, handler: Handler) -> Handler:
        def route(**arguments: str) -> Any:
            plant = self._plant
            try:
                with open_to_read(plant, self._folder) as database:
                    latest = self._latest() if self._latest else None
                    record = Record(
                        plant, database, running=self._latest is not None, latest=latest
                    )
                    return handler(record, **arguments)
            except Failure as failure:
                text = str(failure).replace(str(plant.path), "The configuration")
                raise bottle.HTTPError(404, text) from None
            except (sqlite3.Error, OSError) as error:
                log.warning("The page cannot use the record: %s.", error)
                raise request_fields.Refusal(
                    503, N_("The record cannot be used at the moment.")
                ) from None

        return route

    def _error(self, error: bottle.HTTPError) -> str:
        say = self._plant.words
        text = str(error.body)
        if bottle.request.path.startswith("/api/"):
            bottle.response.content_type = "application/json"
            return json.dumps({"error": text})
        if isinstance(error, request_fields.Refusal):
            text = say(text)
        elif error.status_code != 400:
            text = say(_FAILED if error.status_code >= 500 else _NOT_FOUND)
        return render("error.html", self._plant, text=text)

    def _first_page(self, record: Record) -> str:
        name = request_fields.query("array")
        record.names(name)  # This refuses an unknown name.
        return self._overview.page(record, name, request_fields.year())

    def _day(self, record: Record, name: str, date: str) -> str:
        record.names(name)  # This refuses an unknown name.
        if page := pages.day(record, name, request_fields.date(date)):
            return page
        raise request_fields.Refusal(404, N_("That day is not stored."))

    def _alarms(self, record: Record) -> str:
        return pages.alarms(record, _page_number())

    def _alarm(self, record: Record, number: str) -> str:
        return pages.alarm(record, int(number), self._token)

    def _journal(self, record: Record) -> str:
        return pages.notes(record, _page_number(), self._token)

    def _add_note(self, record: Record) -> bottle.HTTPResponse:
        first, last = request_fields.period(request_fields.text)
        with request_fields.refusing():
            journal.add(record, request_fields.text("text"), first=first, last=last)
        return _see("/journal")

    def _note_on_alarm(self, record: Record, number: str) -> None:
        alarm = alarm_actions.find(record, int(number))
        text = request_fields.text("text")
        with request_fields.refusing():
            journal.add(record, text, array=alarm["array"], alarm=alarm["id"])
