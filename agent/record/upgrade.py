"""From an earlier format to the present one, in one transaction. No fact and no chain entry changes."""

import json
from typing import Any

from agent.config import description as descriptions
from agent.config import plant as configuration
from agent.config.description import Description
from agent.config.plant import Plant
from agent.config.strict import BadKey
from agent.database import schema
from agent.database.checkpoints import pack_state
from agent.database.connection import Database
from agent.errors import InputError
from agent.record import stored_days
from agent.record.timeline import Period, Timeline


def upgrade(plant: Plant, database: Database) -> None:
    with database.transaction():
        if not database.is_outdated():
            return
        was = schema.version(database.db)
        schema.migrate(database.db)
        if was > 1:
            return
        monitor = database.get("monitor") or {}
        if not (monitor or database.days.span() or database.intervals.first_start()):
            return
        timeline = _timeline(plant, database, monitor)
        timeline.save()
        if monitor:
            _keep_running_state(database, timeline, monitor)
        _seal_days(database, timeline)


def _timeline(plant: Plant, database: Database, monitor: dict[str, Any]) -> Timeline:
    timeline = Timeline(database)
    dated = _dated_descriptions(plant, database, monitor.get("upto", 0))
    timeline.set_periods(Period(since, timeline.add(each), settled=False) for since, each in dated)
    for period in timeline.periods:
        for key, table in timeline.description(period.description)["arrays"].items():
            timeline.note_measured(key, table["sensors"], period.since)
    sampler = monitor.get("sampler", {})
    timeline.format_1 = {
        "periods": [(period.since, period.description) for period in timeline.periods],
        "step_s": sampler.get("step_s", 0.0),
        "counter_step_kwh": {
            key: state["counter"]["step_kwh"]
            for key, (_, state) in sampler.get("folds", {}).items()
        },
    }
    return timeline


def _dated_descriptions(
    plant: Plant, database: Database, upto: int
) -> list[tuple[int, Description]]:
    """Each configuration in the chain applies from the first day that was finished after it."""
    dated: list[tuple[int, Description]] = []
    waiting: list[Description] = []
    newest_date = ""
    for entry in database.chain.entries("configuration", "day"):
        if entry.kind == "configuration":
            waiting.append(_described(plant, entry.body))
            continue
        date, _, _ = entry.key.partition(" ")
        if date > newest_date:
            newest_date = date
            start, _ = plant.calendar.span(date, None)
            dated += [(start, each) for each in waiting]
            waiting = []
    _, open_day_start, _ = plant.calendar.day(upto)
    dated += [(max(0, open_day_start), each) for each in waiting]
    return dated or [(0, descriptions.describe(plant))]


def _described(plant: Plant, text: str) -> Description:
    try:
        return descriptions.describe(configuration.from_public(json.loads(text), plant.path))
    except (BadKey, InputError):  # it names a device profile that is no longer there
        return descriptions.describe(plant)


def _keep_running_state(database: Database, timeline: Timeline, monitor: dict[str, Any]) -> None:
    key = timeline.periods[-1].description
    database.put("sampler", {"description": key, "state": monitor.pop("sampler")})
    database.db.execute("DELETE FROM meta WHERE key IN ('monitor', 'baselines_seen')")
    if now := database.get("now"):
        database.put("now", now | {"description": key, "unwatched": [], "blind": False})
    if monitor["upto"]:
        database.checkpoints.put(monitor["upto"], pack_state(monitor))
        _note_span(database, timeline, monitor["upto"])


def _note_span(database: Database, timeline: Timeline, upto: int) -> None:
    """The record begins with its first day, whose intervals may have expired."""
    begin = database.intervals.first_start() or upto
    date, day_start, _ = timeline.calendar.day(begin)
    earlier = [day for day in database.days.read(last=date) if day["date"] < date]
    if earlier:
        begin, _ = timeline.calendar.span(earlier[0]["date"], None)
    database.put("span", [begin, upto])
    if any(day["coverage"] for day in earlier):
        database.seals.set_expired_before(day_start)


def _seal_days(database: Database, timeline: Timeline) -> None:
    dates = database.days.span()
    if dates is None:
        return
    _, last_date = dates
    t = database.intervals.first_start()
    while t is not None:
        date, start, end = timeline.calendar.day(t)
        if date > last_date:
            return
        stored_days.seal(database, date, start, end)
        t = database.intervals.first_start(end)
