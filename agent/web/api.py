"""The routes for programs. Each takes the record, and gives what becomes JSON."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypedDict

import bottle

from agent.common import numbers
from agent.common.times import AFTER_ALL_DATES, add_days
from agent.guarantee import statement
from agent.record import alarm_actions, journal
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import condition, downstream, published
from agent.views import status as status_view
from agent.views.alarms import ShownAlarm
from agent.views.published import Json
from agent.web import request_fields
from iomodel.records import Day

DEFAULT_DAYS = 366  # A request for days gets this many, so that no answer grows without bound.
ALARM = "/alarms/<number:re:[0-9]{1,15}>"


class Route(NamedTuple):
    """The handler is called with the record, and with the parts of the path by name."""

    method: str
    path: str
    handler: Callable[..., Any]


class Health(TypedDict):
    healthy: bool
    age_s: float | None


def health(record: Record) -> Health:
    """Whether the monitor works and watches. It says nothing more, so it needs no password."""
    now = record.now()
    healthy = not status_view.why_unwatched(record, now) and not now["notices"]
    bottle.response.status = 200 if healthy else 503
    return {"healthy": healthy, "age_s": numbers.number(status_view.age_s(now), 1)}


def days(record: Record) -> list[Day]:
    name = request_fields.query("array")
    first, last = request_fields.period(request_fields.query)
    record.names(name)  # This refuses an unknown name.
    last_stored = _last_stored(record)
    if last_stored and not first:
        first = add_days(last or last_stored, 1 - DEFAULT_DAYS)
    if first:
        last = min(last or AFTER_ALL_DATES, add_days(first, DEFAULT_DAYS))
    return published.days(record, name, first, last)


def _last_stored(record: Record) -> str | None:
    span = record.database.days.span()
    if not span:
        return None
    _, last = span
    return last


def intervals(record: Record, name: str, date: str) -> list[Json]:
    date = request_fields.date(date)
    record.names(name)  # This refuses an unknown name.
    return [
        published.interval(record, day.described.array, interval)
        for day in record.intervals(name, date, date, checked=False)
        for interval in day.intervals
    ]


def alarms(record: Record) -> list[ShownAlarm]:
    return alarm_views.read(record, cleared_too="all" in bottle.request.query)


def heat(record: Record) -> list[downstream.Downstream]:
    year = request_fields.year()
    if not year:
        last_stored = _last_stored(record)
        year = int(last_stored[:4]) if last_stored else request_fields.YEARS.start
    first = f"{year}-01-01"
    last = f"{year}-12-31"
    return [
        downstream.summary(record, name, record.days(name, first, last))
        for name in record.names_within(None, first, last)
    ]


def conditions(record: Record) -> list[condition.Condition]:
    return [condition.summary(record, name) for name in record.names(request_fields.query("array"))]


def guarantee(record: Record) -> statement.Statement:
    return statement.settle(record, request_fields.year(), as_edited=True)


def acknowledge(record: Record, number: str) -> ShownAlarm:
    return _act(record, int(number), "ack", until=None)


def silence(record: Record, number: str) -> ShownAlarm:
    given = request_fields.fields().get("hours")
    hours = request_fields.number(given, least=0, most=alarm_actions.MAX_SILENCE_S / 3600)
    until = int(alarm_actions.data_time(record.now()) + 3600 * hours)
    return _act(record, int(number), "silence", until)


def _act(record: Record, number: int, action: str, until: int | None) -> ShownAlarm:
    alarm_actions.find(record, number)  # An unknown number is a missing page, not a bad request.
    name = request_fields.text("name")
    comment = request_fields.text("comment")
    with request_fields.refusing():
        alarm = alarm_actions.act(record, number, action, until=until, name=name, comment=comment)
    (shown,) = alarm_views.of(record, [alarm])
    return shown


ROUTES = [
    Route("GET", "/health", health),
    Route("GET", "/api/status", status_view.current),
    Route("GET", "/api/days", days),
    Route("GET", "/api/intervals/<name>/<date>", intervals),
    Route("GET", "/api/alarms", alarms),
    Route("POST", f"/api{ALARM}/ack", acknowledge),
    Route("POST", f"/api{ALARM}/silence", silence),
    Route("GET", "/api/notes", journal.read),
    Route("GET", "/api/heat", heat),
    Route("GET", "/api/condition", conditions),
    Route("GET", "/api/guarantee", guarantee),
]
