"""Which alerts are due, and what they say."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from agent.common.times import add_days, short_time
from agent.config.connections import Alerts
from agent.config.plant import Plant
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import notes, objects, yields
from iomodel.kinds import SEVERITIES
from iomodel.records import Alarm

Alert = dict[str, str]

UNHEARD_H = 24  # after which an open alarm that was never sent is reminded of in any case


def alert(plant: Plant, tone: str, subject: str, *lines: str) -> Alert:
    title = " ".join(f"{plant.name}: {subject}".split())  # one line, since it becomes a mail header
    return {"tone": tone, "title": title, "body": "\n".join(filter(None, lines))}


def concerns(table: Alerts, alarm: Mapping[str, Any]) -> bool:
    return SEVERITIES.index(alarm["severity"]) >= SEVERITIES.index(table.min_severity)


def about(plant: Plant, alarm: objects.Json, reminder: bool = False) -> Alert:
    what = f"{alarm['kind']} on {alarm['array']}"
    lost = f"Heat lost: about {alarm['lost_kwh']:,.0f} kWh." if alarm["lost_kwh"] else ""
    raised = "Raised " + short_time(alarm["raised_at"])
    if alarm["cleared_at"]:
        cleared = short_time(alarm["cleared_at"])
        return alert(
            plant,
            "clear",
            f"all clear, {what}",
            alarm["message"],
            lost,
            f"{raised}, cleared {cleared}.",
        )
    return alert(
        plant, alarm["severity"], f"{'reminder, ' * reminder}{alarm['severity'].upper()} {what}",
        alarm["message"], f"This is {alarm['confidence']}. {alarm['advice']}", lost, raised + ".",
        f"To acknowledge: sunwitness ack {alarm['id']}" if alarm.get("id") else "",
    )  # fmt: skip


def for_event(plant: Plant, table: Alerts, event: str, alarm: Alarm, t: float) -> Alert | None:
    """`alarm` is a stored record, or the monitor's own if the database could not take it."""
    silenced = (alarm["silenced_until"] or 0) > t
    all_clear = event == "cleared" and table.all_clear and not alarm["superseded"] and not silenced
    if concerns(table, alarm) and (event == "raised" or all_clear):
        return about(plant, alarm_views.shown(plant, alarm, t))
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


def _digest(record: Record, first: str, last: str, open_alarms: Sequence[objects.Json]) -> Alert:
    plant, lines = record.plant, []
    for array in plant.arrays:
        days = record.days(array.name, first, last)
        sums, heat = yields.totals(days), "no day judged"
        if sums["judged"]:
            heat = "{measured_kwh:,.0f} kWh of {expected_kwh:,.0f} expected".format(**sums)
        lines.append(
            f"{array.name}: {heat} ({', '.join(day['verdict'] for day in days) or 'no data'}). "
            f"{yields.split_in_words(sums)}".strip()
        )
    lines += [f"Open: #{a['id']} {a['kind']} on {a['array']}. {a['message']}" for a in open_alarms]
    period = first if first == last else f"{first} to {last}"
    return alert(
        plant,
        "info",
        f"yield of {period}",
        *lines,
        "" if open_alarms else "No open alarms.",
        *notes.about_figures(record),
        f"Head of the record: {record.database.chain.head()[1]}",
    )
