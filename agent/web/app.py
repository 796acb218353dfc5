"""The routes. Each request opens the store for itself, so none waits for the daemon."""

import datetime as dt
import json
import logging
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bottle

from agent.common.times import add_days
from agent.config.plant import Plant
from agent.database.connection import Database
from agent.errors import Failure
from agent.guarantee import statement
from agent.record.actions import act
from agent.views import downstream, objects
from agent.web import pages
from agent.web.guard import HEADERS, Guard
from iomodel import Array

log = logging.getLogger("sunwitness")

Latest = Callable[[], objects.Json]  # the daemon's newest sample, which is not stored yet
HISTORY = 200  # alarms on the page; the JSON route has all
DEFAULT_DAYS = 366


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
    def __init__(self, plant: Plant, folder: Path, password: str | None, latest: Latest) -> None:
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
            ("GET", "/health", self._health),
            ("GET", "/api/status", lambda store: _json(self._status(store))),
            ("GET", "/api/days", self._days),
            ("GET", "/api/intervals/<name>/<date>", self._intervals),
            (
                "GET",
                "/api/alarms",
                lambda store: _json(objects.alarms(plant, store, "all" in bottle.request.query)),
            ),
            ("POST", "/api/alarms/<number:re:[0-9]{1,15}>/ack", self._acknowledge),
            ("GET", "/api/heat", self._heat),
            ("GET", "/api/guarantee", lambda store: _json(statement.settle(plant, store, _year()))),
        ):
            app.route(path, method, self._with_store(handler))

    def __call__(self, environ: dict[str, Any], start_response: Callable[..., Any]) -> Any:
        return self.app(
            environ,
            lambda status, headers, *more: start_response(
                status, [*headers, *HEADERS.items()], *more
            ),
        )

    def _with_store(self, handler: Callable[..., Any]) -> Callable[..., Any]:
        def route(**arguments: str) -> Any:
            try:
                with Database(self._folder, self._plant.site.id) as store:
                    return handler(store, **arguments)
            except Failure as failure:
                raise bottle.HTTPError(
                    404, str(failure).replace(str(self._plant.path), "The configuration")
                ) from None
            except sqlite3.Error as error:
                log.warning("The page cannot use the store: %s.", error)
                raise bottle.HTTPError(503, "The store cannot be used at the moment.") from None

        return route

    def _error(self, error: bottle.HTTPError) -> str:
        if bottle.request.path.startswith("/api/"):
            return _json({"error": str(error.body)})
        bottle.response.content_type = "text/plain; charset=utf-8"
        return str(error.body)

    def _now(self, store: Database) -> objects.Json:
        return objects.present(store) | self._latest()

    def _status(self, store: Database) -> objects.Json:
        return objects.status(self._plant, store, self._now(store))

    def _array(self, name: str | None) -> Array:
        return self._plant.select(name)[0]

    def _overview(self, store: Database) -> str:
        array = self._array(bottle.request.query.getunicode("array"))
        return pages.overview(
            self._plant, store, self._now(store), array, _year(), self._guard.token
        )

    def _day(self, store: Database, name: str, date: str) -> str:
        if page := pages.day(self._plant, store, self._array(name), str(_date(date))):
            return page
        raise bottle.HTTPError(404, "That day is not stored.")

    def _history(self, store: Database) -> str:
        alarms = objects.alarms(self._plant, store, cleared_too=True)
        return pages.render(
            "alarms.html", self._plant, alarms=alarms[::-1][:HISTORY], count=len(alarms)
        )

    def _acknowledge(self, store: Database, number: str) -> str:
        alarm = act(store, int(number), "ack")
        return _json(objects.alarm(self._plant, alarm, objects.data_time(self._now(store))))

    def _acknowledge_form(self, store: Database, number: str) -> bottle.HTTPResponse:
        act(store, int(number), "ack")
        return bottle.HTTPResponse(status=303, headers={"Location": "/"})

    def _health(self, store: Database) -> str:
        """Whether the monitor works. It says nothing about the plant, so it needs no password."""
        now = self._now(store)
        age_s = None if now["t"] is None else round(objects.data_time(now) - now["t"], 1)
        healthy = age_s is not None and age_s <= now["max_age_s"] and not now["notices"]
        bottle.response.status = 200 if healthy else 503
        return _json({"healthy": healthy, "age_s": age_s})

    def _days(self, store: Database) -> str:
        query, stored = bottle.request.query, store.days.span()
        name, first, last = (
            query.getunicode("array"),
            _date(query.get("from")),
            _date(query.get("to")),
        )
        self._plant.select(name)
        if stored and not first:
            first = add_days(last or stored[1], 1 - DEFAULT_DAYS)
        if first:
            last = min(last or "9999", add_days(first, DEFAULT_DAYS))
        return _json(objects.days(store, name, first, last))

    def _heat(self, store: Database) -> str:
        year = _year() or (store.days.span() or ("", "1971"))[1][:4]
        days = {
            a: store.days.read(a.name, f"{year}-01-01", f"{year}-12-31") for a in self._plant.arrays
        }
        return _json([downstream.summary(self._plant, store, *pair) for pair in days.items()])

    def _intervals(self, store: Database, name: str, date: str) -> str:
        array, span = self._array(name), self._plant.calendar.span(_date(date), _date(date))
        return _json(
            [objects.interval(self._plant, array, i) for i in store.intervals.read(array, *span)]
        )
