"""The pages of a day, of the alarms, and of the journal."""

import datetime as dt

from agent.common.times import add_days
from agent.record import alarm_actions, journal
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import objects, yields
from agent.views.objects import Json
from agent.web import charts, plots, sections
from agent.web.templating import render
from agent.words.language import N_, Words
from iomodel.records import Day, figure

PER_PAGE, MAX_EARLIER = 100, 10  # alarms or notes; earlier alarms of the same kind
LONGEST_NOTE = 400  # characters that fit the largest request, in any alphabet
SILENCES_H = (12, 24, 72, 168, 720)
_LOSSES = {
    "optical": N_("Optical loss"),
    "weak": N_("Light too weak"),
    "thermal": N_("Heat loss"),
    "capacity": N_("Warming up"),
    "no_demand": N_("No demand"),
}
_SHORTFALLS = {"operation": N_("Operation"), "condition": N_("Condition")}


def day(record: Record, name: str, date: str) -> str | None:
    say = record.plant.words
    around = {
        d["date"]: d for d in objects.days(record, name, add_days(date, -1), add_days(date, 1))
    }
    if date not in around:
        return None
    shown, losses = around[date], None
    if shown["h100_kwh_m2"] is not None:
        losses = charts.waterfall(say, say("Where the sun's energy went"), _losses(say, shown), 2)
    curves = plots.Curves(record, name, *record.timeline.calendar.span(date, date))
    return render(
        "day.html", record.plant, name=name, day=shown, sums=yields.heat([shown]), losses=losses,
        charts=list(curves.charts()), alarms=alarms_within(record, date, date, name),
        earlier=min(around) if min(around) < date else None,
        later=max(around) if max(around) > date else None, notes=sections.about_figures(record),
    )  # fmt: skip


def _losses(say: Words, day: Day) -> list[tuple[str, float, bool]]:
    def steps(labels: dict[str, str]) -> list[tuple[str, float, bool]]:
        return [(say(text), -figure(day, f"loss_{k}_kwh_m2"), False) for k, text in labels.items()]

    measured, expected = day["measured_kwh_m2"], day["expected_kwh_m2"]
    is_split = day.get("loss_operation_kwh_m2") is not None
    return [
        (say("Irradiation"), day["h100_kwh_m2"], True),
        *steps(_LOSSES),
        (say("Expected"), expected, True),
        *(steps(_SHORTFALLS) if is_split else [(say("Difference"), measured - expected, False)]),
        (say("Measured"), measured, True),
    ]


def alarms_within(record: Record, first: str, last: str, array: str | None = None) -> list[Json]:
    """An alarm raised at midnight belongs to the day that it judged."""
    start, end = record.timeline.calendar.span(first, last)
    stored = map(record.named_alarm, record.database.alarms.touching(start, end))
    return alarm_views.of(
        record, (a for a in stored if array in (None, a["array"]) and not a["withdrawn"])
    )


def alarms(record: Record, page: int) -> str:
    ended, count = record.database.alarms.ended(PER_PAGE * (page - 1), PER_PAGE)
    return render(
        "alarms.html", record.plant, alarms=alarm_views.gravest_first(alarm_views.read(record)),
        ended=alarm_views.of(record, map(record.named_alarm, ended)), page=page,
        more=count > PER_PAGE * page, notes=sections.about_figures(record),
    )  # fmt: skip


def alarm(record: Record, number: int, token: str) -> str:
    stored, calendar = alarm_actions.find(record, number), record.timeline.calendar
    others = record.database.alarms.alike(number, MAX_EARLIER)
    shown, *alike = alarm_views.of(record, [stored, *map(record.named_alarm, others)])
    now = int(alarm_actions.data_time(record.now()))
    date = calendar.day(stored["raised_at"] - 1)[0]
    return render(
        "alarm.html", record.plant, alarm=shown, alike=alike, token=token,
        charts=plots.evidence(record, stored, now), history=_history(record, shown),
        date=date if objects.days(record, stored["array"], date, date, brief=True) else None,
        silences=SILENCES_H, limits=alarm_actions, longest=LONGEST_NOTE, notes=sections.about_figures(record),
    )  # fmt: skip


def _history(record: Record, alarm: Json) -> list[tuple[str, str, str]]:
    """Its time, what happened, and a person's own words."""
    say = record.plant.words
    found = [(alarm["raised_at"], say("The alarm was raised."), "")]
    for done in alarm["actions"]:
        if done["action"] == "ack":
            text = say("The alarm was acknowledged.")
        elif done["until"] > done["at"]:
            text = say("The alarm was silenced until {until:time}.", **done)
        else:
            text = say("The silence was ended.")
        found.append((done["at"], text, ": ".join(filter(None, (done["name"], done["comment"])))))
    if alarm["acknowledged_at"] and all(done["action"] != "ack" for done in alarm["actions"]):
        found.append((alarm["acknowledged_at"], say("The alarm was acknowledged."), ""))
    if alarm["cleared_at"]:
        ended = (
            say("The alarm was closed, because another alarm or a correction explains it better.")
            if alarm["superseded"]
            else say("The alarm ended, because the measurements were normal again.")
        )
        found.append((alarm["cleared_at"], ended, ""))
    for note in journal.read(record):
        if note["alarm"] == alarm["id"]:
            written = record.plant.calendar.iso(dt.datetime.fromisoformat(note["at"]).timestamp())
            found.append((written, say("A note was added."), note["text"]))
    return sorted(found, key=lambda entry: dt.datetime.fromisoformat(entry[0]))


def notes(record: Record, page: int, token: str) -> str:
    newest_first = journal.read(record)[::-1][PER_PAGE * (page - 1) :]
    return render(
        "journal.html", record.plant, journal=newest_first[:PER_PAGE], page=page,
        more=len(newest_first) > PER_PAGE, token=token, longest=LONGEST_NOTE,
    )  # fmt: skip
