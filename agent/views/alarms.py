"""Alarms as commands, routes and topics give them, with their wording for operators."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from agent.common.numbers import number
from agent.config.plant import Plant
from agent.database.alarms import TIMES
from agent.record import alarm_actions
from agent.record.record import Record
from agent.views import yields
from agent.views.objects import Json
from agent.words import alarms as wording
from agent.words import names
from agent.words.language import Words
from agent.words.recognising import recognise
from iomodel import channels, findings
from iomodel.alarms import state_of
from iomodel.kinds import SEVERITIES
from iomodel.records import Alarm

T = TypeVar("T")


def shown(plant: Plant, stored: Alarm, t: float, seen_t: float | None = None) -> Json:
    """An alarm, in its state at time `t`. `seen_t` is the time of the last sample, if earlier."""
    found: Json = dict(stored)
    keys, figures = _finding(stored)
    evidence, current = stored["evidence"], _hours_so_far(stored, t, seen_t or t)
    if current and keys == stored.get("finding", "").split(" "):  # else it stays as it was stored
        evidence = evidence | current
        found["message"] = findings.message(stored["finding"], stored["sensor"], evidence)
    figures |= evidence | current
    lost, price = number(stored["lost_kwh"], 1), plant.site.heat_price
    return (
        found
        | {key: found[key] and plant.calendar.iso(found[key]) for key in TIMES}
        | _in_words(plant, stored, keys, figures)
        | {
            "lost_kwh": lost,
            "lost_money": None if lost is None or price is None else number(lost / 1000 * price, 2),
            "evidence": {k: number(v) if isinstance(v, float) else v for k, v in evidence.items()},
            "state": state_of(stored, t),
            "lasted_s": max(0, int((stored["cleared_at"] or t) - stored["raised_at"])),
        }
    )


def of_event(plant: Plant, stored: Alarm, t: float) -> Json:
    """As the monitor found it, however much later the event is passed on."""
    return shown(plant, stored, stored["raised_at"]) | {"state": state_of(stored, t)}


def _finding(alarm: Alarm) -> tuple[list[str], Json]:
    """Its keys, and the figures that its evidence lacks."""
    keys = alarm.get("finding", "").split(" ")
    return (keys, {}) if set(keys) <= wording.SENTENCES.keys() else recognise(alarm["message"])


def _hours_so_far(alarm: Alarm, t: float, seen_t: float) -> dict[str, float]:
    """The rules give these hours when they raise the alarm. Those of a gap also when it ends."""
    evidence, since = alarm["evidence"], alarm["raised_at"]
    if "unchanged_h" in evidence:
        more_s = max(0, (alarm["cleared_at"] or seen_t) - since)
        return {"unchanged_h": evidence["unchanged_h"] + more_s / 3600}
    if "gap_h" in evidence and not alarm["cleared_at"]:
        return {"gap_h": evidence["gap_h"] + max(0, t - since) / 3600}
    return {}


def _in_words(plant: Plant, alarm: Alarm, keys: Sequence[str], figures: Json) -> Json:
    say, array, sensor = plant.words, alarm["array"], alarm["sensor"] or "all"
    lacking = str(figures.get("sensors", "all")).split(", ")
    figures = figures | {
        "sensor": plant.sensor_title(array, sensor),
        "sensors": "; ".join(plant.sensor_title(array, each) for each in lacking),
        "unit": "" if sensor == "all" else names.unit(channels.unit(sensor)),
        "lasted": 3600 * (figures.get("gap_h") or figures.get("unchanged_h") or 0),
    }

    def choose(by_finding: Mapping[str, T], by_kind: Mapping[str, T]) -> T:
        return next((by_finding[key] for key in keys if key in by_finding), by_kind[alarm["kind"]])

    return {
        "title": say(choose(wording.TITLES, wording.KIND_TITLES), **figures),
        "text": " ".join(say(wording.SENTENCES[key], **figures) for key in keys)
        or alarm["message"],
        "checks": [say(check) for check in choose(wording.CHECKS, wording.KIND_CHECKS)],
    }


def read(record: Record, cleared_too: bool = False) -> list[Json]:
    return of(record, record.alarms(cleared_too))


def of(record: Record, stored: Iterable[Alarm]) -> list[Json]:
    """As they are now, each with what operators have done about it."""
    now, calendar = record.now(), record.plant.calendar
    t, found = alarm_actions.data_time(now), []
    for alarm in stored:
        done = [
            {
                **each,
                "at": calendar.iso(each["at"]),
                "until": each["until"] and calendar.iso(each["until"]),
            }
            for each in alarm_actions.history(record, alarm["id"])
        ]
        found.append(shown(record.plant, alarm, t, now["t"]) | {"actions": done})
    return found


def gravest_first(alarms: Iterable[Json]) -> list[Json]:
    """Open ones first; then by severity, by lost heat, and the newest."""

    def weight(alarm: Json) -> tuple[Any, ...]:
        severity = SEVERITIES.index(alarm["severity"])
        return not alarm["cleared_at"], severity, alarm["lost_kwh"] or 0, alarm["raised_at"]

    return sorted(alarms, key=weight, reverse=True)


def counted(say: Words, alarms: Sequence[Json]) -> str:
    """How many are open, as every page and message says it."""
    alarm, warning, info = (
        sum(each["severity"] == severity for each in alarms) for severity in SEVERITIES[::-1]
    )
    counts = {
        say.plural("{n} alarm", "{n} alarms", alarm): alarm,
        say.plural("{n} warning", "{n} warnings", warning): warning,
        say.plural("{n} notice", "{n} notices", info): info,
    }
    if not alarms:
        return say("No alarm is open.")
    return say("Open now: {counts}.", counts=say.listed(text for text, n in counts.items() if n))


def heading(plant: Plant, alarm: Json) -> str:
    """The title, with the array if the plant has several."""
    if [alarm["array"]] == list(plant.file.arrays):
        return str(alarm["title"])
    return f"{alarm['title']} ({plant.array_title(alarm['array'])})"


def confidence(plant: Plant, alarm: Json) -> str:
    return plant.words(wording.CONFIDENCE[alarm["confidence"]])


def loss(plant: Plant, alarm: Json) -> str:
    if (alarm["lost_kwh"] or 0) < 0.05:
        return ""
    heat = yields.heat_and_worth(plant, alarm["lost_kwh"])
    return plant.words("Heat lost: about {heat}.", heat=heat)


def course(plant: Plant, alarm: Json) -> str:
    """When it began and ended, and what has been done about it."""
    say, figures = plant.words, {key: alarm[key] for key in (*TIMES, "lasted_s")}
    parts = [
        say("It was raised on {raised_at:time} and ended on {cleared_at:time}.", **figures)
        if alarm["cleared_at"]
        else say(
            "It was raised on {raised_at:time}, and has been open for {lasted_s:duration}.",
            **figures,
        )
        if alarm["lasted_s"] >= 60
        else say("It was raised on {raised_at:time}.", **figures)
    ]
    who = [a["name"] for a in alarm.get("actions", ()) if a["action"] == "ack" and a["name"]]
    if who:
        parts.append(
            say("{name} acknowledged it on {acknowledged_at:time}.", name=who[0], **figures)
        )
    elif alarm["acknowledged_at"]:
        parts.append(say("It was acknowledged on {acknowledged_at:time}.", **figures))
    if alarm["state"] == "silenced":
        parts.append(say("It is silenced until {silenced_until:time}.", **figures))
    if alarm.get("found_afterwards"):
        parts.append(say("It was found afterwards, in late or corrected data."))
    if alarm.get("withdrawn"):
        parts.append(say("A correction has withdrawn it."))
    return " ".join(parts)
