"""The present: whether the plant is well and watched, and its latest readings."""

from collections.abc import Sequence
from typing import TypedDict

from agent.common.numbers import number
from agent.record.alarm_actions import data_time, wall_time
from agent.record.record import Record
from agent.record.recorder import Now
from agent.record.time_filter import FUTURE_S
from agent.views import alarms as alarm_views
from agent.views import notes
from agent.views.alarms import ShownAlarm
from iomodel import Array, channels
from iomodel.kinds import MEASURING
from iomodel.records import Day

MAX_NAMED = 5  # One sentence names at most this many arrays.


class SensorStatus(TypedDict):
    array: str
    sensor: str
    name: str
    value: float | None
    unit: str
    quality: str
    age_s: float | None
    alarm: int | None


class Power(TypedDict):
    array: str
    measured_kw: float | None
    expected_kw: float | None


class OutputStatus(TypedDict):
    name: str
    queued: int
    dropped: int
    rejected: int
    problem: str | None
    rejection: str | None


class Status(TypedDict):
    plant: str
    name: str
    state: str
    headline: str
    summary: str
    watched: bool
    time: str | None
    live: bool
    power: list[Power]
    alarms: list[ShownAlarm]
    days: list[Day]
    sensors: list[SensorStatus]
    outputs: list[OutputStatus]
    chain_head: str
    notes: list[str]


def age_s(now: Now, t: float | None = None) -> float | None:
    """The age of the newest sample. Here and below, `t` is the daemon's own clock."""
    if now["t"] is None:
        return None
    return (t or data_time(now)) - now["t"]


def sensors(
    record: Record, now: Now, alarms: Sequence[ShownAlarm], t: float | None = None
) -> list[SensorStatus]:
    plant = record.plant
    stale = bool(now["t"]) and not is_fresh(now, t)
    age = age_s(now, t)
    if age is not None:
        age = max(0.0, age)
    gravest = _gravest_by_sensor(plant.arrays, alarms)
    found = []
    for point in plant.points:
        readings = now["readings"].get(record.ids[point.array], {})
        value, flags = readings.get(point.sensor, (None, channels.MISSING))
        alarm = gravest.get((point.array, point.sensor))
        found.append(
            SensorStatus(
                array=point.array,
                sensor=point.sensor,
                name=plant.sensor_title(point.array, point.sensor),
                value=number(value),
                unit=channels.unit(point.sensor),
                quality=_quality(flags, stale, alarm),
                age_s=number(age, 1),
                alarm=alarm["id"] if alarm else None,
            )
        )
    return found


def _quality(flags: int, stale: bool, alarm: ShownAlarm | None) -> str:
    if flags:
        return channels.quality(flags)
    if stale:
        return "stale"
    if not alarm:
        return "ok"
    if "unchanged_h" in alarm["evidence"]:
        return "frozen"
    return "implausible" if alarm["kind"] in MEASURING else "alarm"


def _gravest_by_sensor(
    arrays: Sequence[Array], alarms: Sequence[ShownAlarm]
) -> dict[tuple[str, str], ShownAlarm]:
    """The gravest alarm about each sensor, by the names of the array and the sensor."""
    by_name = {array.name: array for array in arrays}
    found: dict[tuple[str, str], ShownAlarm] = {}
    for alarm in alarm_views.gravest_first(alarms):
        if alarm["array"] in by_name:
            array = by_name[alarm["array"]]
            for sensor in alarm_views.sensors_of(alarm["kind"], alarm["sensor"], array):
                found.setdefault((alarm["array"], sensor), alarm)
    return found


def is_fresh(now: Now, t: float | None = None) -> bool:
    age = age_s(now, t)
    return age is not None and -FUTURE_S <= age <= now["max_age_s"]


def why_unwatched(record: Record, now: Now, t: float | None = None) -> str | None:
    """The reason as a sentence, or None while the plant is being watched."""
    say = record.plant.words
    age = age_s(now, t)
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
        if len(names) > MAX_NAMED:
            names = [*names[:MAX_NAMED], "…"]
        return say(
            "The yield of {names} cannot be checked: a sensor that it needs gives no readings.",
            names=", ".join(names),
        )
    return None


def power(record: Record, now: Now, t: float | None = None) -> list[Power]:
    """Each array's power over the last interval. It is unknown unless that interval is fresh."""
    known = now["power"] if is_fresh(now, t) and not now["blind"] else {}
    found = []
    for name, key in record.ids.items():
        measured_kw, expected_kw = known.get(key, (None, None))
        found.append(Power(array=name, measured_kw=measured_kw, expected_kw=expected_kw))
    return found


def current(record: Record, now: Now | None = None, t: float | None = None) -> Status:
    plant = record.plant
    say = plant.words
    now = now or record.now()
    when = plant.calendar.iso(now["t"]) if now["t"] else None
    open_alarms = alarm_views.read(record)
    serious = [a for a in alarm_views.gravest_first(open_alarms) if a["severity"] != "info"]
    outputs = _outputs(record)
    unwatched = why_unwatched(record, now, t)
    remarks = notes.about_figures(record) + _troubles(record, now, outputs)
    state = "ok"
    # An alarm may be why the plant is not watched. Without fresh samples, it is old news.
    if serious and is_fresh(now, t) and not now["blind"]:
        state = serious[0]["severity"]
        headline = alarm_views.heading(plant, serious[0]) + "."
    elif unwatched:
        state = "unknown"
        headline = unwatched
    elif remarks:
        headline = say("There is no alarm, but the monitor needs attention.")
    elif now["live"]:
        headline = say("The plant is well.")
    else:
        headline = say("The plant is well, according to the files up to {when:time}.", when=when)
    summary = headline
    if open_alarms:
        summary += " " + alarm_views.counted(say, open_alarms)
    _, chain_head = record.database.chain.head()
    return Status(
        plant=plant.site.id,
        name=plant.name,
        state=state,
        headline=headline,
        summary=summary,
        watched=not unwatched,
        time=when,
        live=now["live"],
        power=power(record, now, t),
        alarms=open_alarms,
        days=_last_finished_days(record) + record.named(now["open_days"]),
        sensors=sensors(record, now, open_alarms, t),
        outputs=outputs,
        chain_head=chain_head,
        notes=remarks,
    )


def _last_finished_days(record: Record) -> list[Day]:
    span = record.database.days.span()
    if not span:
        return []
    _, last = span
    return record.days(first=last)


def _outputs(record: Record) -> list[OutputStatus]:
    accounts = record.database.get("outputs") or {}
    return [
        OutputStatus(
            name=name,
            queued=account.get("queued"),
            dropped=account.get("dropped"),
            rejected=account.get("rejected"),
            problem=account.get("problem"),
            rejection=account.get("rejection"),
        )
        for name, account in accounts.items()
        if name in record.plant.outputs
    ]


def _troubles(record: Record, now: Now, outputs: Sequence[OutputStatus]) -> list[str]:
    """What is wrong with the monitor, rather than with the plant. Details stay as in the log."""
    say = record.plant.words
    found = list(now["notices"])
    for place, problem in now["problems"].items():
        text = say("A device cannot be read.")
        found.append(notes.with_details(say, text, f"{place}: {problem}"))
    commissioning = record.database.get("commissioning") or {}
    for outcome in commissioning.values():
        if outcome["refused"]:
            text = say("The commissioning has failed, so the data sheet still applies.")
            found.append(notes.with_details(say, text, outcome["refused"]))
    for output in outputs:
        found += notes.about_output(say, output["name"], output)
    return found
