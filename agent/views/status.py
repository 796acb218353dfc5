"""The present: whether the plant is well and watched, and its latest readings."""

from agent.common.numbers import number
from agent.record.actions import data_time
from agent.record.leaps import FUTURE_S
from agent.record.record import Record
from agent.record.recorder import Now
from agent.views import alarms as alarm_views
from agent.views import notes
from agent.views.objects import Json
from iomodel import channels


def age_s(now: Now, t: float | None = None) -> float | None:
    """Of the newest sample. `t` is the daemon's own clock."""
    return None if now["t"] is None else (t or data_time(now)) - now["t"]


def sensors(record: Record, now: Now, t: float | None = None) -> list[Json]:
    age = age_s(now, t)
    stale = age is not None and not -FUTURE_S <= age <= now["max_age_s"]
    found = []
    for point in record.plant.points:
        known = now["readings"].get(record.ids[point.array], {})
        value, flags = known.get(point.sensor, (None, channels.MISSING))
        found.append({
            "array": point.array,
            "sensor": point.sensor,
            "value": number(value),
            "unit": channels.unit(point.sensor),
            "quality": "stale" if stale and not flags else channels.quality(flags),
            "age_s": number(age and max(0.0, age), 1),
        })  # fmt: skip
    return found


def why_unwatched(record: Record, now: Now, t: float | None = None) -> str | None:
    """None while the plant is being watched."""
    age = age_s(now, t)
    if age is None or now["t"] is None:
        return "No data yet."
    if now["blind"]:
        return "The plant is not being watched: the system clock is in doubt."
    if now["t"] > (t or data_time(now | {"live": True})) + FUTURE_S:
        return "The plant is not being watched: the record reaches into the future."
    if age > now["max_age_s"]:
        return "No fresh data: the monitor or its source has stopped."
    if all(flags for known in now["readings"].values() for _, flags in known.values()):
        return "No sensor is giving readings."
    if now["unwatched"]:
        names = ", ".join(map(record.name_of, now["unwatched"]))
        return f"The yield of {names} cannot be checked: a sensor that it needs gives no readings."
    return None


def read(record: Record, now: Now | None = None, t: float | None = None) -> Json:
    plant, database, now = record.plant, record.database, now or record.now()
    open_alarms, span = alarm_views.read(record), database.days.span()
    outputs = [
        {"name": name} | {key: account[key] for key in ("queued", "dropped", "rejected", "problem")}
        for name, account in (database.get("outputs") or {}).items()
        if name in plant.outputs
    ]
    unwatched, about_figures = why_unwatched(record, now, t), notes.about_figures(record)
    state, summary = _headline(now, open_alarms, unwatched, age_s(now, t))
    if state == "ok" and about_figures:
        summary = "There is no alarm, but the monitor needs attention. See the notes."
    elif state == "ok" and not now["live"]:
        summary = (
            f"The plant is well, going by the files up to {plant.calendar.short(now['t'] or 0)}."
        )
    return {
        "plant": plant.site.id,
        "name": plant.name,
        "state": state,
        "summary": summary,
        "watched": not unwatched,
        "time": now["t"] and plant.calendar.iso(now["t"]),
        "live": now["live"],
        "alarms": open_alarms,
        "days": (record.days(first=span[1]) if span else []) + record.named(now["open_days"]),
        "sensors": sensors(record, now, t),
        "outputs": outputs,
        "chain_head": database.chain.head()[1],
        "notes": about_figures + _troubles(record, now, outputs),
    }


def _troubles(record: Record, now: Now, outputs: list[Json]) -> list[str]:
    """What is wrong with the monitor, rather than with the plant."""
    found = now["notices"] + [f"{place}: {problem}." for place, problem in now["problems"].items()]
    outcomes = record.database.get("commissioning") or {}
    found += [outcome["refused"] for outcome in outcomes.values() if outcome["refused"]]
    for output in outputs:
        if output["problem"]:
            found.append(
                "Output {name}: {problem}. {queued} messages are waiting.".format(**output)
            )
        if output["dropped"] or output["rejected"]:
            found.append(
                "Output {name} has lost {dropped} messages to its cap; {rejected} were rejected.".format(
                    **output
                )
            )
    return found


def _headline(
    now: Now, alarms: list[Json], unwatched: str | None, age: float | None
) -> tuple[str, str]:
    """An alarm may be why the plant is not watched. Without fresh samples, it is old news."""

    def counted(severity: str) -> tuple[str, str] | None:
        kinds = [alarm["kind"] for alarm in alarms if alarm["severity"] == severity]
        text = f"{len(kinds)} open {severity}{'s' * (len(kinds) > 1)}: "
        return (severity, text + ", ".join(sorted(set(kinds))) + ".") if kinds else None

    fresh = age is not None and -FUTURE_S <= age <= now["max_age_s"] and not now["blind"]
    if fresh and (worst := counted("alarm") or counted("warning")):
        return worst
    return ("unknown", unwatched) if unwatched else ("ok", "The plant is well.")
