"""Alarms as commands, routes and topics give them, with their wording for operators."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NotRequired, TypedDict, TypeVar, cast

from agent.common.numbers import number
from agent.config.plant import Plant
from agent.database.alarms import TIMES
from agent.record import alarm_actions
from agent.record.record import Record
from agent.views import yields
from agent.views.published import Json
from agent.words import alarms as wording
from agent.words import names
from agent.words.language import N_, Words
from agent.words.recognising import recognise
from iomodel import Array, channels, findings
from iomodel.alarms import state_of
from iomodel.findings import TAKING_BACK
from iomodel.kinds import SEVERITIES
from iomodel.records import Alarm

T = TypeVar("T")

LEAST_LOSS_KWH = 0.05  # A smaller loss would be printed as zero.
LEAST_DURATION_S = 60  # Durations are given in whole minutes.
# A finding that ends in one of these keys has been taken back, and that key gives the reason.
_CORRECTED = N_("This alarm was taken back, because late or corrected data do not confirm it.")


class ShownAction(TypedDict):
    """What an operator did about an alarm. Times are local, in ISO form."""

    action: str
    at: str
    until: str | None
    name: str
    comment: str


class ShownAlarm(TypedDict):
    """A stored `Alarm` with its state and its wording. Times are local, in ISO form."""

    id: NotRequired[int]  # An alarm that the database could not take has no number.
    array: str
    kind: str
    sensor: str | None
    severity: str
    raised_at: str
    cleared_at: str | None
    acknowledged_at: str | None
    silenced_until: str | None
    superseded: bool
    found_afterwards: NotRequired[bool]
    withdrawn: bool
    why_withdrawn: NotRequired[str]
    lost_kwh: float | None
    lost_money: float | None
    message: str
    advice: str
    confidence: str
    evidence: dict[str, Any]
    finding: NotRequired[str]
    cause: NotRequired[str]
    title: str
    text: str
    checks: list[str]
    state: str
    lasted_s: int
    actions: NotRequired[list[ShownAction]]


def shown(plant: Plant, stored: Alarm, t: float, seen_t: float | None = None) -> ShownAlarm:
    """An alarm, in its state at time `t`. `seen_t` is the time of the last sample, if earlier."""
    found: Json = dict(stored)
    keys, figures = _finding(stored)
    evidence = stored["evidence"]
    hours = _hours_so_far(stored, t, seen_t or t)
    # Only an alarm that was stored with the keys of its finding can be worded anew.
    if hours and keys == stored.get("finding", "").split(" "):
        evidence = evidence | hours
        found["message"] = findings.message(stored["finding"], stored["sensor"], evidence)
    for key in TIMES:
        if found[key]:
            found[key] = plant.calendar.iso(found[key])
    found |= _in_words(plant, stored, keys, figures | evidence | hours)
    found["withdrawn"] = is_withdrawn(stored)
    found["lost_kwh"] = None if found["withdrawn"] else number(stored["lost_kwh"], 1)
    found["lost_money"] = _worth(plant, found["lost_kwh"])
    found["evidence"] = {
        key: number(value) if isinstance(value, float) else value for key, value in evidence.items()
    }
    found["state"] = _state(stored, t)
    end = stored["cleared_at"] or t
    found["lasted_s"] = max(0, int(end - stored["raised_at"]))
    return cast(ShownAlarm, found)


def is_withdrawn(alarm: Alarm) -> bool:
    """Whether a new evaluation, or the rules themselves, have taken it back."""
    return bool(alarm.get("withdrawn") or taking_back(alarm))


def taking_back(alarm: Alarm) -> str | None:
    """The key of the sentence that says why the monitor took it back. A correction leaves none."""
    if not alarm["superseded"]:
        return None
    keys = alarm.get("finding", "").split()
    if not keys:
        keys, _ = recognise(alarm["message"])
    return keys[-1] if keys and keys[-1] in TAKING_BACK else None


def all_withdrawn(record: Record) -> list[Alarm]:
    stored = record.database.alarms
    found = stored.withdrawn() + list(filter(is_withdrawn, stored.read(cleared_too=True)))
    found.sort(key=lambda alarm: (alarm["raised_at"], alarm["id"]))
    return [record.named_alarm(alarm) for alarm in found]


def is_open(alarm: Alarm) -> bool:
    """A correction withdraws an alarm without giving it an end."""
    return not (alarm["cleared_at"] or alarm.get("withdrawn"))


def _state(alarm: Alarm, t: float) -> str:
    return state_of(alarm, t) if is_open(alarm) else "cleared"


def sensors_of(kind: str, sensor: str | None, array: Array) -> Sequence[str]:
    """The sensors that an alarm with that kind and sensor is about."""
    if sensor:
        return array.sensors if sensor == "all" else [sensor]
    by_kind = {
        "no_flow": [array.heat_from],
        "flow_meter": [array.heat_from],
        "sensors_swapped": ["t_in", "t_out"],
        "pressure_low": ["pressure"],
    }
    return by_kind.get(kind, ())


def _worth(plant: Plant, kwh: float | None) -> float | None:
    price_per_mwh = plant.site.heat_price
    if kwh is None or price_per_mwh is None:
        return None
    return number(kwh / 1000 * price_per_mwh, 2)


def of_event(plant: Plant, stored: Alarm, t: float) -> ShownAlarm:
    """The alarm as the monitor found it, however much later the event is passed on."""
    found = shown(plant, stored, stored["raised_at"])
    found["state"] = _state(stored, t)
    return found


def _finding(alarm: Alarm) -> tuple[list[str], Json]:
    """The keys of the alarm's sentences, and the figures that its evidence lacks.

    An alarm that was stored without its keys is recognised by its English message.
    """
    keys = alarm.get("finding", "").split(" ")
    if all(key in wording.SENTENCES for key in keys):
        return keys, {}
    return recognise(alarm["message"])


def _hours_so_far(alarm: Alarm, t: float, seen_t: float) -> dict[str, float]:
    """How long a sensor has been frozen, or data have been missing, by now.

    The evidence holds the hours as they were when the alarm was raised. Only those of a gap are
    brought up to date by its rule, when the gap ends.
    """
    evidence = alarm["evidence"]
    since = alarm["raised_at"]
    if "unchanged_h" in evidence:
        more_s = max(0, (alarm["cleared_at"] or seen_t) - since)
        return {"unchanged_h": evidence["unchanged_h"] + more_s / 3600}
    if "gap_h" in evidence and not alarm["cleared_at"]:
        return {"gap_h": evidence["gap_h"] + max(0, t - since) / 3600}
    return {}


def _in_words(plant: Plant, alarm: Alarm, keys: Sequence[str], figures: Json) -> Json:
    """The alarm's title, text and checks in the plant's language."""
    say = plant.words
    array = alarm["array"]
    sensor = alarm["sensor"] or "all"
    lacking = str(figures.get("sensors", "all")).split(", ")
    figures = figures | {
        "sensor": plant.sensor_title(array, sensor),
        "sensors": "; ".join(plant.sensor_title(array, each) for each in lacking),
        "unit": "" if sensor == "all" else names.unit(channels.unit(sensor)),
        "lasted": 3600 * (figures.get("gap_h") or figures.get("unchanged_h") or 0),
    }

    def choose(by_finding: Mapping[str, T], by_kind: Mapping[str, T]) -> T:
        for key in keys:
            if key in by_finding:
                return by_finding[key]
        return by_kind[alarm["kind"]]

    text = " ".join(say(wording.SENTENCES[key], **figures) for key in keys)
    found: Json = {
        "title": say(choose(wording.TITLES, wording.KIND_TITLES), **figures),
        "text": text or alarm["message"],
        "checks": [say(check) for check in choose(wording.CHECKS, wording.KIND_CHECKS)],
    }
    if is_withdrawn(alarm):
        reason = say(wording.SENTENCES.get(taking_back(alarm) or "", _CORRECTED), **figures)
        found["why_withdrawn"] = reason
        if not taking_back(alarm):
            found["text"] += " " + reason
    return found


def read(record: Record, cleared_too: bool = False) -> list[ShownAlarm]:
    return of(record, record.alarms(cleared_too))


def of(record: Record, stored: Iterable[Alarm]) -> list[ShownAlarm]:
    """The alarms as they are now, each with what operators have done about it."""
    now = record.now()
    t = alarm_actions.data_time(now)
    found = []
    for alarm in stored:
        current = shown(record.plant, alarm, t, now["t"])
        history = alarm_actions.history(record, alarm["id"])
        current["actions"] = [_with_local_times(record.plant, action) for action in history]
        found.append(current)
    return found


def _with_local_times(plant: Plant, action: alarm_actions.Action) -> ShownAction:
    until = action["until"]
    times = {"at": plant.calendar.iso(action["at"]), "until": until and plant.calendar.iso(until)}
    return cast(ShownAction, {**action, **times})


def gravest_first(alarms: Iterable[ShownAlarm]) -> list[ShownAlarm]:
    """Open alarms come first. Then they go by severity, by lost heat, and the newest first."""

    def weight(alarm: ShownAlarm) -> tuple[bool, int, float, str]:
        severity = SEVERITIES.index(alarm["severity"])
        return alarm["state"] != "cleared", severity, alarm["lost_kwh"] or 0, alarm["raised_at"]

    return sorted(alarms, key=weight, reverse=True)


def counted(say: Words, alarms: Sequence[ShownAlarm]) -> str:
    """How many alarms are open, as every page and message says it."""
    if not alarms:
        return say("No alarm is open.")
    severities = [alarm["severity"] for alarm in alarms]
    counts = []
    if "alarm" in severities:
        counts.append(say.plural("{n} alarm", "{n} alarms", severities.count("alarm")))
    if "warning" in severities:
        counts.append(say.plural("{n} warning", "{n} warnings", severities.count("warning")))
    if "info" in severities:
        counts.append(say.plural("{n} notice", "{n} notices", severities.count("info")))
    return say("Open now: {counts}.", counts=say.listed(counts))


def heading(plant: Plant, alarm: ShownAlarm) -> str:
    """The title, with the array unless that is the plant's only one."""
    if [alarm["array"]] == list(plant.file.arrays):
        return alarm["title"]
    return f"{alarm['title']} ({plant.array_title(alarm['array'])})"


def confidence(plant: Plant, alarm: ShownAlarm) -> str:
    return plant.words(wording.CONFIDENCE[alarm["confidence"]])


def loss(plant: Plant, *alarms: ShownAlarm) -> str:
    lost_kwh = sum(alarm["lost_kwh"] or 0 for alarm in alarms)
    if lost_kwh < LEAST_LOSS_KWH:
        return ""
    return plant.words("Heat lost: about {heat}.", heat=yields.heat_and_worth(plant, lost_kwh))


def course(plant: Plant, alarm: ShownAlarm) -> str:
    """When the alarm began and ended, and what has been done about it."""
    say = plant.words
    parts = [_duration(say, alarm)]
    who = [
        done["name"]
        for done in alarm.get("actions", ())
        if done["action"] == "ack" and done["name"]
    ]
    if who:
        parts.append(say("{name} acknowledged it on {acknowledged_at:time}.", name=who[0], **alarm))
    elif alarm["acknowledged_at"]:
        parts.append(say("It was acknowledged on {acknowledged_at:time}.", **alarm))
    if alarm["state"] == "silenced":
        parts.append(say("It is silenced until {silenced_until:time}.", **alarm))
    if alarm.get("found_afterwards"):
        parts.append(say("It was found afterwards, in late or corrected data."))
    return " ".join(parts)


def _duration(say: Words, alarm: ShownAlarm) -> str:
    if alarm["withdrawn"]:  # What was never the case has neither lasted nor ended.
        return say("It was raised on {raised_at:time}.", **alarm)
    if alarm["cleared_at"]:
        return say("It was raised on {raised_at:time} and ended on {cleared_at:time}.", **alarm)
    if alarm["lasted_s"] >= LEAST_DURATION_S:
        return say(
            "It was raised on {raised_at:time}, and has been open for {lasted_s:duration}.", **alarm
        )
    return say("It was raised on {raised_at:time}.", **alarm)
