"""The routes for programs. Each takes the record, and gives what becomes JSON."""

from typing import Any

import bottle

from agent.common import numbers
from agent.common.times import add_days
from agent.guarantee import statement
from agent.record import alarm_actions, journal
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import condition, downstream, objects
from agent.views import status as status_view
from agent.views.objects import Json
from agent.web import request_fields

DEFAULT_DAYS = 366
ALARM = "/alarms/<number:re:[0-9]{1,15}>"


def health(record: Record) -> Json:
    """Whether the monitor works and watches. It says nothing more, so it needs no password."""
    now = record.now()
    healthy = not status_view.why_unwatched(record, now) and not now["notices"]
    bottle.response.status = 200 if healthy else 503
    return {"healthy": healthy, "age_s": numbers.number(status_view.age_s(now), 1)}


def days(record: Record) -> Any:
    name, stored = request_fields.query("array"), record.database.days.span()
    first, last = (
        request_fields.date(request_fields.query("from")),
        request_fields.date(request_fields.query("to")),
    )
    record.names(name)
    if stored and not first:
        first = add_days(last or stored[1], 1 - DEFAULT_DAYS)
    if first:
        last = min(last or "9999", add_days(first, DEFAULT_DAYS))
    return objects.days(record, name, first, last)


def intervals(record: Record, name: str, date: str) -> list[Json]:
    day = request_fields.date(date)
    found = record.intervals(record.names(name)[0], day, day, checked=False)
    return [objects.interval(record, d.described.array, i) for d in found for i in d.intervals]


def heat(record: Record) -> list[Json]:
    year = request_fields.year() or (record.database.days.span() or ("", "1971"))[1][:4]
    first, last = f"{year}-01-01", f"{year}-12-31"
    return [
        downstream.summary(record, name, record.days(name, first, last))
        for name in record.names_within(None, first, last)
    ]


def conditions(record: Record) -> list[Json]:
    return [condition.summary(record, name) for name in record.names(request_fields.query("array"))]


def acknowledge(record: Record, number: str) -> Json:
    return _act(record, int(number), "ack", None)


def silence(record: Record, number: str) -> Json:
    hours = request_fields.number(
        request_fields.fields().get("hours"), 0, alarm_actions.MAX_SILENCE_S / 3600
    )
    return _act(
        record, int(number), "silence", int(alarm_actions.data_time(record.now()) + 3600 * hours)
    )


def _act(record: Record, number: int, action: str, until: int | None) -> Json:
    alarm_actions.find(record, number)
    with request_fields.refusing():
        alarm = alarm_actions.act(
            record,
            number,
            action,
            until,
            request_fields.text("name"),
            request_fields.text("comment"),
        )
    return alarm_views.of(record, [alarm])[0]


ROUTES: list[tuple[str, str, Any]] = [
    ("GET", "/health", health),
    ("GET", "/api/status", status_view.read),
    ("GET", "/api/days", days),
    ("GET", "/api/intervals/<name>/<date>", intervals),
    ("GET", "/api/alarms", lambda record: alarm_views.read(record, "all" in bottle.request.query)),
    ("POST", f"/api{ALARM}/ack", acknowledge),
    ("POST", f"/api{ALARM}/silence", silence),
    ("GET", "/api/notes", journal.read),
    ("GET", "/api/heat", heat),
    ("GET", "/api/condition", conditions),
    (
        "GET",
        "/api/guarantee",
        lambda record: statement.settle(record, request_fields.year(), as_edited=True),
    ),
]
