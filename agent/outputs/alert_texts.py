"""Which alerts are due, and what they say."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from agent.common.times import add_days
from agent.config.connections import Alerts
from agent.config.plant import Plant
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import notes, yields
from agent.views.alarms import ShownAlarm
from agent.words import names
from iomodel.kinds import SEVERITIES
from iomodel.records import Alarm, Day

Alert = dict[str, str]

MAX_LISTED = 10  # A digest lists at most this many arrays or alarms.
UNHEARD_H = 24  # After this long, an open alarm that was never sent gets a reminder in any case.


def alert(plant: Plant, tone: str, subject: str, *paragraphs: Iterable[str]) -> Alert:
    """Each paragraph is given as its lines. Empty ones are left out."""
    # The title must be one line, since it becomes a mail header.
    title = " ".join(f"{plant.name}: {subject}".split())
    texts = ("\n".join(filter(None, lines)) for lines in paragraphs)
    return {"tone": tone, "title": title, "body": "\n\n".join(filter(None, texts))}


def concerns(table: Alerts, alarm: Mapping[str, Any]) -> bool:
    return SEVERITIES.index(alarm["severity"]) >= SEVERITIES.index(table.min_severity)


def link(plant: Plant, path: str = "/") -> str:
    return plant.web.url.rstrip("/") + path if plant.web.url else ""


def about(plant: Plant, alarm: ShownAlarm, reminder: bool = False) -> Alert:
    say = plant.words
    heading = alarm_views.heading(plant, alarm)
    place = say("Array: {array}.", array=plant.array_title(alarm["array"]))
    address = ""
    if alarm.get("id"):
        place += " " + say("Alarm number: {n}.", n=alarm["id"])
        address = link(plant, f"/alarms/{alarm['id']}")
    facts = [alarm_views.loss(plant, alarm), alarm_views.course(plant, alarm), place]
    if alarm["cleared_at"]:
        subject = say("All clear, no longer the case: {title}", title=heading)
        return alert(plant, "clear", subject, [alarm["text"], *facts], [address])
    subject = f"{say(names.SEVERITIES[alarm['severity']])}: {heading}"
    if reminder:
        subject = say("Reminder. {subject}", subject=subject)
    finding = [alarm["text"], alarm_views.confidence(plant, alarm), *facts]
    checks = [say("What to check, in this order:")]
    checks += [f"{n}. {check}" for n, check in enumerate(alarm["checks"], 1)]
    if address:
        closing = [say("See the measurements, and acknowledge it:"), address]
    else:
        closing = [say("You can acknowledge it on the plant's status page.")]
    return alert(plant, alarm["severity"], subject, finding, checks, closing)


def for_event(plant: Plant, table: Alerts, event: str, alarm: Alarm, t: float) -> Alert | None:
    """`alarm` is a stored record, or the monitor's own if the database could not take it."""
    silenced = (alarm["silenced_until"] or 0) > t
    all_clear = event == "cleared" and table.all_clear and not alarm["superseded"] and not silenced
    if concerns(table, alarm) and (event == "raised" or all_clear):
        return about(plant, alarm_views.of_event(plant, alarm, t))
    return None


def periodic(record: Record, table: Alerts, t: float, memory: dict[str, Any]) -> Iterator[Alert]:
    """Reminders and the digest. `memory` holds when each was last sent, and is updated."""
    open_alarms = [alarm_views.shown(record.plant, alarm, t) for alarm in record.alarms()]
    yield from _reminders(record.plant, table, t, memory, open_alarms)
    if not table.digest:
        return
    edition = _edition(record.plant, table, t)
    last_edition = memory.get("digest", edition)
    memory["digest"] = edition
    if last_edition < edition:
        days = 7 if table.digest == "weekly" else 1
        yield _digest(record, add_days(edition, -days), add_days(edition, -1), open_alarms)


def _reminders(
    plant: Plant, table: Alerts, t: float, memory: dict[str, Any], open_alarms: Sequence[ShownAlarm]
) -> Iterator[Alert]:
    """An alarm that was found afterwards is not sent. If it stays open, its reminder brings the news."""
    told_before = memory.get("told", {})
    told = {}
    for alarm in open_alarms:
        key = str(alarm["id"])
        # In a record that was rewound, the remembered time may lie in the future.
        told[key] = min(t, told_before.get(key, t))
    reminded = [number for number in memory.get("reminded", ()) if str(number) in told]
    memory["told"] = told
    memory["reminded"] = reminded
    for alarm in open_alarms:
        if alarm["state"] != "raised" or alarm["severity"] == "info" or not concerns(table, alarm):
            continue
        key = str(alarm["id"])
        unheard = alarm["found_afterwards"] and alarm["id"] not in reminded
        wait_h = table.remind_h
        if unheard:
            wait_h = min(wait_h or UNHEARD_H, UNHEARD_H)
        if wait_h and t - told[key] >= 3600 * wait_h:
            told[key] = t
            if unheard:
                reminded.append(alarm["id"])
            yield about(plant, alarm, reminder=True)


def _edition(plant: Plant, table: Alerts, t: float) -> str:
    """The date on which the latest digest fell due. A weekly one does so on Mondays."""
    local = dt.datetime.fromtimestamp(t, plant.calendar.zone)
    date = (local - dt.timedelta(hours=table.digest_hour)).date()
    if table.digest == "weekly":
        date -= dt.timedelta(days=date.weekday())
    return date.isoformat()


def _digest(record: Record, first: str, last: str, open_alarms: Sequence[ShownAlarm]) -> Alert:
    plant = record.plant
    say = plant.words
    days = record.days(first=first, last=last, brief=True)
    paragraphs = [yields.heat_in_words(plant, yields.heat(days))]
    if len(plant.arrays) > 1:
        paragraphs.append(_ranking(plant, days))
    paragraphs.append([alarm_views.counted(say, open_alarms), *_listed(plant, open_alarms)])
    if ended := _ended_within(record, first, last):
        paragraphs.append([say("These alarms have ended:"), *_listed(plant, ended)])
    _, head = record.database.chain.head()
    proof = [
        say("Keep this message. The code below can later prove that the record was not changed."),
        say("Head of the record: {head}", head=head),
    ]
    paragraphs += [notes.about_figures(record), [link(plant)], proof]
    subject = say("Summary of {period}", period=say.period(first, last))
    return alert(plant, "info", subject, *paragraphs)


def _ended_within(record: Record, first: str, last: str) -> list[ShownAlarm]:
    start, end = record.plant.calendar.span(first, last)
    ended = []
    for alarm in record.database.alarms.touching(start, end):
        taken_back = alarm["superseded"] or alarm["withdrawn"]
        if start < (alarm["cleared_at"] or 0) <= end and not taken_back:
            ended.append(record.named_alarm(alarm))
    return alarm_views.of(record, ended)


def _listed(plant: Plant, alarms: Sequence[ShownAlarm]) -> Iterator[str]:
    for alarm in alarm_views.gravest_first(alarms)[:MAX_LISTED]:
        parts = (
            f"- {alarm_views.heading(plant, alarm)}.",
            alarm_views.course(plant, alarm),
            alarm_views.loss(plant, alarm),
            link(plant, f"/alarms/{alarm['id']}"),
        )
        yield " ".join(filter(None, parts))


def _ranking(plant: Plant, days: Sequence[Day]) -> list[str]:
    say = plant.words
    sums = {
        array.name: yields.heat(day for day in days if day["array"] == array.name)
        for array in plant.arrays
    }
    weakest_first = sorted(sums, key=lambda name: sums[name]["ratio"] or 0.0)
    lines = [say("The arrays, the weakest first") + ":"]
    for name in weakest_first[:MAX_LISTED]:
        heat = say("{measured_kwh:heat}, {ratio:.0%} of the expected heat", **sums[name])
        lines.append(f"- {plant.array_title(name)}: {heat}")
    return lines
