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
from agent.web.downloads import Downloads
from agent.web.guard import HEADERS, Guard
from agent.web.overview import Overview
from agent.web.templating import render
from agent.words.language import N_

log = logging.getLogger("sunwitness")

Handler = Callable[..., Any]
LatestSample = Callable[[], Latest | None]  # the daemon's newest, which is not stored yet
MAX_PAGE = 100_000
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
        self._plant, self._folder, self._latest = plant, folder, latest
        guard, downloads = Guard(password, plant.web.url), Downloads()
        self._overview, token = Overview(guard.token), guard.token
        self.app = app = bottle.Bottle()
        app.add_hook("before_request", guard.check)
        app.default_error_handler = self._error
        routes: list[tuple[str, str, Handler]] = [
            ("GET", "/", self._first_page),
            ("GET", "/day/<name>/<date>", self._day),
            ("GET", "/alarms", lambda record: pages.alarms(record, _page_number())),
            ("GET", api.ALARM, lambda record, number: pages.alarm(record, int(number), token)),
            ("POST", api.ALARM + "/ack", _then_back(api.acknowledge)),
            ("POST", api.ALARM + "/silence", _then_back(api.silence)),
            ("POST", api.ALARM + "/note", _then_back(self._note_on_alarm)),
            ("GET", "/journal", lambda record: pages.notes(record, _page_number(), token)),
            ("POST", "/journal", self._add_note),
            ("GET", "/downloads", downloads.page),
            ("GET", r"/downloads/<what:re:report\.html|days\.csv|intervals\.csv>", downloads.file),
            *((method, path, _as_json(handler)) for method, path, handler in api.ROUTES),
        ]
        for method, path, handler in routes:
            app.route(path, method, self._with_record(handler))

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Any:
        return self.app(
            environ,
            lambda status, headers, *more: start_response(
                status, [*headers, *HEADERS.items()], *more
            ),
        )

    def warm_up(self) -> None:
        """Make the first page once, so that no visitor waits for its templates and its statement."""
        with contextlib.suppress(bottle.HTTPError):
            self._with_record(lambda record: self._overview.page(record, None, None))()

    def _with_record(self, handler: Handler) -> Handler:
        def route(**arguments: str) -> Any:
            plant, latest = self._plant, self._latest
            try:
                with open_to_read(plant, self._folder) as database:
                    record = Record(
                        plant, database, latest is not None, latest() if latest else None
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
        say, text = self._plant.words, str(error.body)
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
        return self._overview.page(record, name and record.names(name)[0], request_fields.year())

    def _day(self, record: Record, name: str, date: str) -> str:
        if page := pages.day(record, record.names(name)[0], str(request_fields.date(date))):
            return page
        raise request_fields.Refusal(404, N_("That day is not stored."))

    def _add_note(self, record: Record) -> bottle.HTTPResponse:
        first, last = (
            request_fields.date(request_fields.text("from")),
            request_fields.date(request_fields.text("to")),
        )
        with request_fields.refusing():
            journal.add(record, request_fields.text("text"), first, last)
        return _see("/journal")

    def _note_on_alarm(self, record: Record, number: str) -> None:
        alarm = alarm_actions.find(record, int(number))
        with request_fields.refusing():
            journal.add(
                record, request_fields.text("text"), array=alarm["array"], alarm=alarm["id"]
            )
