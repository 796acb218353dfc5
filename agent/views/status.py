"""The present: whether the plant is well and watched, and its latest readings."""

from collections.abc import Sequence

from agent.common.numbers import number
from agent.record.alarm_actions import data_time, wall_time
from agent.record.record import Record
from agent.record.recorder import Now
from agent.record.time_filter import FUTURE_S
from agent.views import alarms as alarm_views
from agent.views import notes
from agent.views.objects import Json
from iomodel import Array, channels
from iomodel.kinds import MEASURING

MAX_NAMED = 5  # arrays in one sentence
_OF_OUTPUTS = ("queued", "dropped", "rejected", "problem", "rejection")


def age_s(now: Now, t: float | None = None) -> float | None:
    """Of the newest sample. `t` is the daemon's own clock."""
    return None if now["t"] is None else (t or data_time(now)) - now["t"]


def sensors(record: Record, now: Now, alarms: Sequence[Json], t: float | None = None) -> list[Json]:
    plant, stale, found = record.plant, now["t"] and not is_fresh(now, t), []
    age, arrays = age_s(now, t), {array.name: array for array in plant.arrays}
    named = {
        (alarm["array"], sensor): alarm
        for alarm in reversed(alarm_views.gravest_first(alarms))
        if alarm["array"] in arrays
        for sensor in _sensors_of(alarm, arrays[alarm["array"]])
    }
    for point in plant.points:
        known = now["readings"].get(record.ids[point.array], {})
        value, flags = known.get(point.sensor, (None, channels.MISSING))
        quality, alarm = channels.quality(flags), named.get((point.array, point.sensor))
        if not flags and stale:
            quality = "stale"
        elif not flags and alarm:
            quality = "implausible" if alarm["kind"] in MEASURING else "alarm"
            quality = "frozen" if "unchanged_h" in alarm["evidence"] else quality
        found.append({
            "array": point.array,
            "sensor": point.sensor,
            "name": plant.sensor_title(point.array, point.sensor),
            "value": number(value),
            "unit": channels.unit(point.sensor),
            "quality": quality,
            "age_s": number(age and max(0.0, age), 1),
            "alarm": alarm and alarm["id"],
        })  # fmt: skip
    return found


def _sensors_of(alarm: Json, array: Array) -> Sequence[str]:
    """Those that an alarm is about."""
    if alarm["sensor"]:
        return array.sensors if alarm["sensor"] == "all" else [alarm["sensor"]]
    by_kind = {
        "no_flow": [array.heat_from],
        "flow_meter": [array.heat_from],
        "sensors_swapped": ["t_in", "t_out"],
        "pressure_low": ["pressure"],
    }
    return by_kind.get(alarm["kind"], ())


def is_fresh(now: Now, t: float | None = None) -> bool:
    age = age_s(now, t)
    return age is not None and -FUTURE_S <= age <= now["max_age_s"]


def why_unwatched(record: Record, now: Now, t: float | None = None) -> str | None:
    """None while the plant is being watched."""
    age, say = age_s(now, t), record.plant.words
    if age is None or now["t"] is None:
        return say("No data yet.")
    if now["blind"]:
        return say("The plant is not being watched: the system clock is in doubt.")
    if now["t"] > (t or wall_time(now)) + FUTURE_S:
        return say("The plant is not being watched: the record reaches into the future.")
    if age > now["max_age_s"]:
        return say("No fresh data: the monitor or its source has stopped.")
    if all(flags for known in now["readings"].values() for _, flags in known.values()):
        return say("No sensor is giving readings.")
    if now["unwatched"]:
        names = [record.plant.array_title(record.name_of(key)) for key in now["unwatched"]]
        return say(
            "The yield of {names} cannot be checked: a sensor that it needs gives no readings.",
            names=", ".join(names[:MAX_NAMED]) + ", …" * (len(names) > MAX_NAMED),
        )
    return None


def power(record: Record, now: Now, t: float | None = None) -> list[Json]:
    """Of each array, over the last interval. Unknown unless that is fresh."""
    known = now["power"] if is_fresh(now, t) and not now["blind"] else {}
    return [
        {"array": name} | dict(zip(("measured_kw", "expected_kw"), known.get(key, (None, None))))
        for name, key in record.ids.items()
    ]


def read(record: Record, now: Now | None = None, t: float | None = None) -> Json:
    plant, database, now = record.plant, record.database, now or record.now()
    open_alarms, span, say = alarm_views.read(record), database.days.span(), plant.words
    outputs = [
        {"name": name} | {key: account.get(key) for key in _OF_OUTPUTS}
        for name, account in (database.get("outputs") or {}).items()
        if name in plant.outputs
    ]
    unwatched, about_figures = why_unwatched(record, now, t), notes.about_figures(record)
    troubles, when = _troubles(record, now, outputs), now["t"] and plant.calendar.iso(now["t"])
    gravest = next(
        (a for a in alarm_views.gravest_first(open_alarms) if a["severity"] != "info"), None
    )
    # An alarm may be why the plant is not watched. Without fresh samples, it is old news.
    if gravest and is_fresh(now, t) and not now["blind"]:
        state, headline = gravest["severity"], alarm_views.heading(plant, gravest) + "."
    elif unwatched:
        state, headline = "unknown", unwatched
    elif about_figures or troubles:
        state, headline = "ok", say("There is no alarm, but the monitor needs attention.")
    elif now["live"]:
        state, headline = "ok", say("The plant is well.")
    else:
        state = "ok"
        headline = say("The plant is well, according to the files up to {when:time}.", when=when)
    return {
        "plant": plant.site.id,
        "name": plant.name,
        "state": state,
        "headline": headline,
        "summary": headline + f" {alarm_views.counted(say, open_alarms)}" * bool(open_alarms),
        "watched": not unwatched,
        "time": when,
        "live": now["live"],
        "power": power(record, now, t),
        "alarms": open_alarms,
        "days": (record.days(first=span[1]) if span else []) + record.named(now["open_days"]),
        "sensors": sensors(record, now, open_alarms, t),
        "outputs": outputs,
        "chain_head": database.chain.head()[1],
        "notes": about_figures + troubles,
    }


def _troubles(record: Record, now: Now, outputs: list[Json]) -> list[str]:
    """What is wrong with the monitor, rather than with the plant. Details stay as in the log."""
    say, found = record.plant.words, list(now["notices"])
    for place, problem in now["problems"].items():
        found.append(
            notes.with_details(say, say("A device cannot be read."), f"{place}: {problem}")
        )
    for outcome in (record.database.get("commissioning") or {}).values():
        if outcome["refused"]:
            text = say("The commissioning has failed, so the data sheet still applies.")
            found.append(notes.with_details(say, text, outcome["refused"]))
    for output in outputs:
        found += notes.about_output(say, output["name"], output)
    return found
