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
from agent.views.objects import Json
from agent.words import names
from iomodel.kinds import SEVERITIES
from iomodel.records import Alarm, Day

Alert = dict[str, str]

MAX_LISTED = 10  # arrays or alarms in a digest
UNHEARD_H = 24  # after which an open alarm that was never sent is reminded of in any case


def alert(plant: Plant, tone: str, subject: str, *paragraphs: Iterable[str]) -> Alert:
    """Each paragraph is given as its lines. Empty ones are left out."""
    title = " ".join(f"{plant.name}: {subject}".split())  # one line, since it becomes a mail header
    texts = ("\n".join(filter(None, lines)) for lines in paragraphs)
    return {"tone": tone, "title": title, "body": "\n\n".join(filter(None, texts))}


def concerns(table: Alerts, alarm: Mapping[str, Any]) -> bool:
    return SEVERITIES.index(alarm["severity"]) >= SEVERITIES.index(table.min_severity)


def link(plant: Plant, path: str = "/") -> str:
    return plant.web.url.rstrip("/") + path if plant.web.url else ""


def about(plant: Plant, alarm: Json, reminder: bool = False) -> Alert:
    say, heading = plant.words, alarm_views.heading(plant, alarm)
    address = link(plant, f"/alarms/{alarm['id']}") if alarm.get("id") else ""
    place = say("Array: {array}.", array=plant.array_title(alarm["array"]))
    if alarm.get("id"):
        place += " " + say("Alarm number: {n}.", n=alarm["id"])
    facts = [alarm_views.loss(plant, alarm), alarm_views.course(plant, alarm), place]
    if alarm["cleared_at"]:
        subject = say("All clear, no longer the case: {title}", title=heading)
        return alert(plant, "clear", subject, [alarm["text"], *facts], [address])
    subject = f"{say(names.SEVERITIES[alarm['severity']])}: {heading}"
    return alert(
        plant, alarm["severity"], say("Reminder. {subject}", subject=subject) if reminder else subject,
        [alarm["text"], alarm_views.confidence(plant, alarm), *facts],
        [say("What to check, in this order:"), *(f"{n}. {c}" for n, c in enumerate(alarm["checks"], 1))],
        [say("See the measurements, and acknowledge it:"), address]
        if address
        else [say("You can acknowledge it on the plant's status page.")],
    )  # fmt: skip


def for_event(plant: Plant, table: Alerts, event: str, alarm: Alarm, t: float) -> Alert | None:
    """`alarm` is a stored record, or the monitor's own if the database could not take it."""
    silenced = (alarm["silenced_until"] or 0) > t
    all_clear = event == "cleared" and table.all_clear and not alarm["superseded"] and not silenced
    if concerns(table, alarm) and (event == "raised" or all_clear):
        return about(plant, alarm_views.of_event(plant, alarm, t))
    return None


def periodic(record: Record, table: Alerts, t: float, memory: dict[str, Any]) -> Iterator[Alert]:
    """Reminders and the digest. `memory` holds when each was last sent, and is updated.

    An alarm that was found afterwards is not sent. If it stays open, its reminder brings the news.
    """
    plant = record.plant
    open_alarms = [alarm_views.shown(plant, alarm, t) for alarm in record.alarms()]
    told = memory["told"] = {  # no later than now, for a record that was rewound
        str(a["id"]): min(t, memory.get("told", {}).get(str(a["id"]), t)) for a in open_alarms
    }
    reminded = memory["reminded"] = [n for n in memory.get("reminded", ()) if str(n) in told]
    for alarm in open_alarms:
        unheard = alarm["found_afterwards"] and alarm["id"] not in reminded
        wait_h = min(table.remind_h or UNHEARD_H, UNHEARD_H) if unheard else table.remind_h
        if (
            wait_h
            and t - told[str(alarm["id"])] >= 3600 * wait_h
            and alarm["state"] == "raised"
            and alarm["severity"] != "info"
            and concerns(table, alarm)
        ):
            told[str(alarm["id"])] = t
            reminded += [alarm["id"]] * unheard
            yield about(plant, alarm, reminder=True)
    if table.digest:
        local = dt.datetime.fromtimestamp(t, plant.calendar.zone) - dt.timedelta(
            hours=table.digest_hour
        )
        weekly = table.digest == "weekly"
        edition = add_days(local.date().isoformat(), -local.weekday() * weekly)
        last_edition, memory["digest"] = memory.get("digest", edition), edition
        if last_edition < edition:
            first = add_days(edition, -7 if weekly else -1)
            yield _digest(record, first, add_days(edition, -1), open_alarms)


def _digest(record: Record, first: str, last: str, open_alarms: Sequence[Json]) -> Alert:
    plant, say, days = record.plant, record.plant.words, record.days(None, first, last, brief=True)
    sums = yields.heat(days)
    start, end = plant.calendar.span(first, last)
    ended = [
        a
        for a in map(record.named_alarm, record.database.alarms.touching(start, end))
        if start < (a["cleared_at"] or 0) <= end and not (a["superseded"] or a["withdrawn"])
    ]

    def lines(alarms: Sequence[Json]) -> Iterator[str]:
        for alarm in alarm_views.gravest_first(alarms)[:MAX_LISTED]:
            parts = (
                f"- {alarm_views.heading(plant, alarm)}.", alarm_views.course(plant, alarm),
                alarm_views.loss(plant, alarm), link(plant, f"/alarms/{alarm['id']}"),
            )  # fmt: skip
            yield " ".join(filter(None, parts))

    return alert(
        plant, "info", say("Summary of {period}", period=say.period(first, last)),
        yields.heat_in_words(plant, sums),
        _ranking(plant, days) if len(plant.arrays) > 1 else [],
        [alarm_views.counted(say, open_alarms), *lines(open_alarms)],
        [say("These alarms have ended:"), *lines(alarm_views.of(record, ended))] if ended else [],
        notes.about_figures(record),
        [link(plant)],
        [
            say("Keep this message. The code below can later prove that the record was not changed."),
            say("Head of the record: {head}", head=record.database.chain.head()[1]),
        ],
    )  # fmt: skip


def _ranking(plant: Plant, days: Sequence[Day]) -> Iterator[str]:
    say = plant.words
    sums = {a.name: yields.heat(d for d in days if d["array"] == a.name) for a in plant.arrays}
    yield say("The arrays, the weakest first") + ":"
    for name in sorted(sums, key=lambda name: sums[name]["ratio"] or 0.0)[:MAX_LISTED]:
        heat = say("{measured_kwh:heat}, {ratio:.0%} of the expected heat", **sums[name])
        yield f"- {plant.array_title(name)}: {heat}"
