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
    """Each configuration in the chain applies from the first day that was finished after it."""
    dated: list[tuple[int | None, Description]] = []
    newest = ""
    for entry in database.chain.entries("configuration", "day"):
        if entry.kind == "configuration":
            dated.append((None, _described(plant, entry.body)))
        elif entry.key[:10] > newest:
            newest = entry.key[:10]
            start = plant.calendar.span(newest, None)[0]
            dated = [(start if since is None else since, each) for since, each in dated]
    upto, timeline = monitor.get("upto", 0), Timeline(database)
    today = plant.calendar.day(upto)[1] if upto else 0
    timeline.set_periods(
        Period(today if since is None else since, timeline.add(each), False)
        for since, each in dated or [(0, descriptions.describe(plant))]
    )
    for period in timeline.periods:
        for key, table in timeline.description(period.description)["arrays"].items():
            timeline.note_measured(key, table["sensors"], period.since)
    sampler = monitor.get("sampler", {})
    timeline.format_1 = {
        "periods": [period[:2] for period in timeline.periods],
        "step_s": sampler.get("step_s", 0.0),
        "counter_step_kwh": {
            key: state["counter"]["step_kwh"]
            for key, (_, state) in sampler.get("folds", {}).items()
        },
    }
    return timeline


def _described(plant: Plant, text: str) -> Description:
    try:
        return descriptions.describe(configuration.from_public(json.loads(text), plant.path))
    except (BadKey, InputError):  # it names a device profile that is no longer there
        return descriptions.describe(plant)


def _keep_running_state(database: Database, timeline: Timeline, monitor: dict[str, Any]) -> None:
    key, sampler = timeline.periods[-1].description, monitor.pop("sampler")
    database.put("sampler", {"description": key, "state": sampler})
    database.db.execute("DELETE FROM meta WHERE key IN ('monitor', 'baselines_seen')")
    if now := database.get("now"):
        database.put("now", now | {"description": key, "unwatched": [], "blind": False})
    if upto := monitor["upto"]:
        days, first = database.days.span(), database.intervals.first_start() or upto
        date, start, _ = timeline.calendar.day(first)
        begin = timeline.calendar.span(days[0], None)[0] if days and days[0] < date else first
        database.put("span", [begin, upto])
        database.checkpoints.put(upto, pack_state(monitor))
        if any(day["coverage"] and day["date"] < date for day in database.days.read(last=date)):
            database.seals.set_expired_before(start)


def _seal_days(database: Database, timeline: Timeline) -> None:
    days, t = database.days.span(), database.intervals.first_start()
    while days and t is not None:
        date, start, end = timeline.calendar.day(t)
        if date > days[1]:
            return
        stored_days.seal(database, date, start, end)
        t = database.intervals.first_start(end)
