"""The routes. Each request opens the record for itself, so none waits for the daemon."""

import datetime as dt
import json
import logging
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import bottle

from agent.common import numbers
from agent.common.times import add_days
from agent.config.plant import Plant
from agent.errors import Failure, InputError
from agent.guarantee import statement
from agent.record import journal
from agent.record.actions import act, data_time
from agent.record.opening import open_to_read
from agent.record.record import Record
from agent.record.recorder import Now
from agent.views import alarms as alarm_views
from agent.views import condition, downstream, objects
from agent.views import status as status_view
from agent.web import pages
from agent.web.guard import HEADERS, Guard

log = logging.getLogger("sunwitness")

Latest = Callable[[], objects.Json]  # the daemon's newest sample, which is not stored yet
HISTORY = 200  # alarms on the page; the JSON route has all
DEFAULT_DAYS = 366
LONGEST_NOTE = 400  # characters that fit the largest request, in any alphabet


def _json(value: Any) -> str:
    bottle.response.content_type = "application/json"
    return json.dumps(value)


def _date(text: str | None) -> str | None:
    try:
        if text and not 1971 <= dt.date.fromisoformat(text).year <= 2200:
            raise ValueError
        return dt.date.fromisoformat(text).isoformat() if text else None
    except ValueError:
        raise bottle.HTTPError(400, "A date has the form 2024-05-31.") from None


def _year() -> int | None:
    text = bottle.request.query.get("year")
    return int(str(_date(f"{text}-01-01"))[:4]) if text else None


class Site:
    def __init__(
        self, plant: Plant, folder: Path, password: str | None, latest: Latest | None
    ) -> None:
        self._plant, self._folder, self._latest = plant, folder, latest
        self._guard = Guard(password)
        self.app = app = bottle.Bottle()
        app.add_hook("before_request", self._guard.check)
        app.default_error_handler = self._error
        for method, path, handler in (
            ("GET", "/", self._overview),
            ("GET", "/day/<name>/<date>", self._day),
            ("GET", "/alarms", self._history),
            ("POST", "/alarms/<number:re:[0-9]{1,15}>/ack", self._acknowledge_form),
            ("GET", "/journal", self._journal),
            ("POST", "/journal", self._add_note),
            ("GET", "/api/notes", lambda record: _json(journal.read(record))),
            ("GET", "/health", self._health),
            ("GET", "/api/status", lambda record: _json(self._status(record))),
            ("GET", "/api/days", self._days),
            ("GET", "/api/intervals/<name>/<date>", self._intervals),
            (
                "GET",
                "/api/alarms",
                lambda record: _json(alarm_views.read(record, "all" in bottle.request.query)),
            ),
            ("POST", "/api/alarms/<number:re:[0-9]{1,15}>/ack", self._acknowledge),
            ("GET", "/api/heat", self._heat),
            ("GET", "/api/condition", self._condition),
            (
                "GET",
                "/api/guarantee",
                lambda record: _json(statement.settle(record, _year(), as_edited=True)),
            ),
        ):
            app.route(path, method, self._with_record(handler))

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Any:
        return self.app(
            environ,
            lambda status, headers, *more: start_response(
                status, [*headers, *HEADERS.items()], *more
            ),
        )

    def _with_record(self, handler: Callable[..., Any]) -> Callable[..., Any]:
        def route(**arguments: str) -> Any:
            try:
                with open_to_read(self._plant, self._folder) as database:
                    record = Record(self._plant, database, running=self._latest is not None)
                    return handler(record, **arguments)
            except Failure as failure:
                raise bottle.HTTPError(
                    404, str(failure).replace(str(self._plant.path), "The configuration")
                ) from None
            except sqlite3.Error as error:
                log.warning("The page cannot use the record: %s.", error)
                raise bottle.HTTPError(503, "The record cannot be used at the moment.") from None

        return route

    def _error(self, error: bottle.HTTPError) -> str:
        if bottle.request.path.startswith("/api/"):
            return _json({"error": str(error.body)})
        bottle.response.content_type = "text/plain; charset=utf-8"
        return str(error.body)

    def _now(self, record: Record) -> Now:
        return cast(Now, {**record.now(), **(self._latest() if self._latest else {})})

    def _status(self, record: Record) -> objects.Json:
        return status_view.read(record, self._now(record))

    def _overview(self, record: Record) -> str:
        array = record.names(bottle.request.query.getunicode("array"))[0]
        return pages.overview(record, self._now(record), array, _year(), self._guard.token)

    def _day(self, record: Record, name: str, date: str) -> str:
        if page := pages.day(record, record.names(name)[0], str(_date(date))):
            return page
        raise bottle.HTTPError(404, "That day is not stored.")

    def _history(self, record: Record) -> str:
        alarms = alarm_views.read(record, cleared_too=True)
        return pages.render("alarms.html", record, alarms=alarms[::-1][:HISTORY], count=len(alarms))

    def _journal(self, record: Record) -> str:
        notes = journal.read(record)
        return pages.render(
            "journal.html", record, journal=notes[::-1][:HISTORY], count=len(notes),
            token=self._guard.token, longest=LONGEST_NOTE,
        )  # fmt: skip

    def _add_note(self, record: Record) -> bottle.HTTPResponse:
        form = bottle.request.forms
        try:
            text = form.getunicode("text") or ""
            journal.add(record, text, _date(form.get("from")), _date(form.get("to")))
        except InputError as error:
            raise bottle.HTTPError(400, f"The note was not kept: {error}") from None
        return bottle.HTTPResponse(status=303, headers={"Location": "/journal"})

    def _acknowledge(self, record: Record, number: str) -> str:
        alarm = act(record, int(number), "ack")
        return _json(alarm_views.shown(self._plant, alarm, data_time(self._now(record))))

    def _acknowledge_form(self, record: Record, number: str) -> bottle.HTTPResponse:
        act(record, int(number), "ack")
        return bottle.HTTPResponse(status=303, headers={"Location": "/"})

    def _health(self, record: Record) -> str:
        """Whether the monitor works and watches. It says nothing more, so it needs no password."""
        now = self._now(record)
        healthy = not status_view.why_unwatched(record, now) and not now["notices"]
        bottle.response.status = 200 if healthy else 503
        return _json({"healthy": healthy, "age_s": numbers.number(status_view.age_s(now), 1)})

    def _days(self, record: Record) -> str:
        query, stored = bottle.request.query, record.database.days.span()
        name, first, last = (
            query.getunicode("array"),
            _date(query.get("from")),
            _date(query.get("to")),
        )
        record.names(name)
        if stored and not first:
            first = add_days(last or stored[1], 1 - DEFAULT_DAYS)
        if first:
            last = min(last or "9999", add_days(first, DEFAULT_DAYS))
        return _json(objects.days(record, name, first, last))

    def _heat(self, record: Record) -> str:
        year = _year() or (record.database.days.span() or ("", "1971"))[1][:4]
        first, last = f"{year}-01-01", f"{year}-12-31"
        return _json([
            downstream.summary(record, name, record.days(name, first, last))
            for name in record.names_within(None, first, last)
        ])  # fmt: skip

    def _condition(self, record: Record) -> str:
        names = record.names(bottle.request.query.getunicode("array"))
        return _json([condition.summary(record, name) for name in names])

    def _intervals(self, record: Record, name: str, date: str) -> str:
        days = record.intervals(record.names(name)[0], _date(date), _date(date), checked=False)
        return _json(
            [objects.interval(record, d.described.array, i) for d in days for i in d.intervals]
        )
