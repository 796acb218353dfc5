"""The JSON objects that commands, routes and topics share."""

import time
from collections.abc import Sequence
from typing import Any

from agent.config.plant import Plant
from agent.database.alarms import TIMES, Alarm
from agent.database.connection import Database
from agent.database.days import Day
from iomodel import Array, Interval, channels
from iomodel.alarms import state_of
from iomodel.ledger import JUDGED

Json = dict[str, Any]


def number(value: float | None, digits: int = 4) -> float | None:
    return None if value is None or value != value else round(value, digits) + 0.0


def present(store: Database) -> Json:
    """The recorder's last word on the present (see `Recorder.now`)."""
    return store.get("now") or {
        "t": None,
        "live": False,
        "readings": {},
        "open_days": [],
        "notices": [],
        "max_age_s": 0,
        "problems": {},
    }


def data_time(now: Json) -> float:
    """The wall clock for a live plant, and the last sample's time for a replayed one."""
    return time.time() if now["live"] or now["t"] is None else float(now["t"])


def days(
    store: Database, array: str | None = None, first: str | None = None, last: str | None = None
) -> list[Day]:
    """Finished days, then the day in progress."""
    open_days = [
        day
        for day in present(store)["open_days"]
        if array in (None, day["array"]) and (first or "") <= day["date"] <= (last or "9999")
    ]
    finished = store.days.read(array, first, last)
    # A day can end between the two reads.
    return finished + [d for d in open_days if not finished or d["date"] > finished[-1]["date"]]


def totals(days: Sequence[Day]) -> Json:
    """Sums in kWh/m2 over the judged days."""
    judged = [day for day in days if day["verdict"] in JUDGED]
    sums = {
        k: sum(day[f"{k}_kwh_m2"] for day in judged) if judged else None
        for k in ("h100", "measured", "expected")
    }
    ratio = (sums["measured"] or 0.0) / sums["expected"] if sums["expected"] else None
    return sums | {"ratio": ratio, "judged": len(judged), "days": len(days)}


def alarm(plant: Plant, stored: Alarm, t: float) -> Json:
    """An alarm, in its state at time `t`."""
    times = {key: stored[key] and plant.calendar.iso(stored[key]) for key in TIMES}
    evidence = {k: number(v) if isinstance(v, float) else v for k, v in stored["evidence"].items()}
    lost = number(stored["lost_kwh"], 1)
    return stored | times | {"lost_kwh": lost, "evidence": evidence, "state": state_of(stored, t)}


def alarms(plant: Plant, store: Database, cleared_too: bool = False) -> list[Json]:
    t = data_time(present(store))
    return [alarm(plant, stored, t) for stored in store.alarms.read(cleared_too)]


def interval(plant: Plant, array: Array, record: Interval) -> Json:
    flags = zip(array.sensors, record.flags)
    return {
        "start": plant.calendar.iso(record.start),
        "array": array.name,
        **{sensor: number(value) for sensor, value in zip(array.sensors, record.values)},
        "coverage": number(record.valid_s / record.seconds),
        "running": number(record.run),
        "measured_w_m2": number(record.power_w_m2),
        "expected_w_m2": number(record.expected_w_m2),
        "flags": " ".join(f"{sensor}:{channels.quality(flag)}" for sensor, flag in flags if flag),
    }


def sensors(plant: Plant, now: Json) -> list[Json]:
    age_s = None if now["t"] is None else max(0.0, data_time(now) - now["t"])
    stale = age_s is not None and age_s > now["max_age_s"]
    found = []
    for point in plant.points:
        known = now["readings"].get(point.array, {})
        value, flags = known.get(point.sensor, (None, channels.MISSING))
        found.append({
            "array": point.array,
            "sensor": point.sensor,
            "value": number(value),
            "unit": channels.unit(point.sensor),
            "quality": "stale" if stale and not flags else channels.quality(flags),
            "age_s": number(age_s, 1),
        })  # fmt: skip
    return found


def status(plant: Plant, store: Database, now: Json | None = None) -> Json:
    now = now or present(store)
    open_alarms = alarms(plant, store)
    readings = sensors(plant, now)
    span = store.days.span()
    outputs = [
        {"name": name} | {key: account[key] for key in ("queued", "dropped", "rejected", "problem")}
        for name, account in (store.get("outputs") or {}).items()
        if name in plant.outputs
    ]
    state, summary = _headline(now, open_alarms, readings)
    return {
        "plant": plant.site.id,
        "name": plant.name,
        "state": state,
        "summary": summary,
        "time": now["t"] and plant.calendar.iso(now["t"]),
        "live": now["live"],
        "alarms": open_alarms,
        "days": store.days.read(first=span[1]) + now["open_days"] if span else now["open_days"],
        "sensors": readings,
        "outputs": outputs,
        "chain_head": store.chain.head()[1],
        "notes": _notes(store, now, outputs),
    }


def _notes(store: Database, now: Json, outputs: list[Json]) -> list[str]:
    """What is wrong with the monitor, rather than with the plant."""
    notes = now["notices"] + [f"{place}: {problem}." for place, problem in now["problems"].items()]
    notes += [o["refused"] for o in (store.get("commissioning") or {}).values() if o["refused"]]
    for output in outputs:
        if output["problem"]:
            notes.append(
                "Output {name}: {problem}. {queued} messages are waiting.".format(**output)
            )
        if output["dropped"] or output["rejected"]:
            notes.append(
                "Output {name} has lost {dropped} messages to its cap; {rejected} were rejected.".format(
                    **output
                )
            )
    return list(notes)


def _headline(now: Json, alarms: list[Json], readings: list[Json]) -> tuple[str, str]:
    def counted(severity: str) -> tuple[str, str] | None:
        kinds = [alarm["kind"] for alarm in alarms if alarm["severity"] == severity]
        text = f"{len(kinds)} open {severity}{'s' * (len(kinds) > 1)}: "
        return (severity, text + ", ".join(sorted(set(kinds))) + ".") if kinds else None

    if now["t"] is None:
        return "unknown", "No data yet."
    if any(reading["quality"] == "stale" for reading in readings):
        return "unknown", "No fresh data: the monitor or its source has stopped."
    if worst := counted("alarm") or counted("warning"):
        return worst
    if all(reading["quality"] != "ok" for reading in readings):
        return "unknown", "No sensor is giving readings."
    return "ok", "The plant is well."
