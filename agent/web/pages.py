"""The pages of a day, of the alarms, and of the journal."""

import datetime as dt
from typing import NamedTuple

from agent.common.times import add_days
from agent.record import alarm_actions, journal
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import believed, published, yields
from agent.views.alarms import ShownAlarm
from agent.web import charts, curves, sections
from agent.web.charts import Bar
from agent.web.templating import render
from agent.words.language import N_, Words
from iomodel.records import Day, figure

PER_PAGE = 100  # A page lists this many alarms or notes.
MAX_ALIKE = 10  # An alarm's page lists this many others of the same kind.
LONGEST_NOTE = 400  # This many characters fit into the largest request, in any alphabet.
SILENCES_H = (12, 24, 72, 168, 720)
_LOSSES = {
    "optical": N_("Optical loss"),
    "weak": N_("Light too weak"),
    "thermal": N_("Heat loss"),
    "capacity": N_("Warming up"),
    "no_demand": N_("No demand"),
}
_SHORTFALLS = {"operation": N_("Operation"), "condition": N_("Condition")}


class _Happening(NamedTuple):
    """A line of an alarm's history. `words` are a person's own."""

    time: str
    what: str
    words: str = ""


def day(record: Record, name: str, date: str) -> str | None:
    say = record.plant.words
    around = published.days(record, name, add_days(date, -1), add_days(date, 1))
    by_date = {each["date"]: each for each in around}
    if date not in by_date:
        return None
    shown = believed.day(by_date[date])
    losses = None
    if shown["h100_kwh_m2"] is not None and believed.shows_losses(shown):
        title = say("Where the sun's energy went")
        losses = charts.waterfall(say, title, _losses(say, shown), digits=2)
    start, end = record.timeline.calendar.span(date, date)
    return render(
        "day.html",
        record.plant,
        name=name,
        day=shown,
        sums=yields.heat([shown]),
        losses=losses,
        charts=list(curves.Curves(record, name, start, end).charts()),
        alarms=alarms_within(record, date, date, name),
        earlier=min(by_date) if min(by_date) < date else None,
        later=max(by_date) if max(by_date) > date else None,
        notes=sections.about_figures(record),
    )


def _losses(say: Words, day: Day) -> list[Bar]:
    def steps(labels: dict[str, str]) -> list[Bar]:
        return [Bar(say(text), -figure(day, f"loss_{key}_kwh_m2")) for key, text in labels.items()]

    measured = day["measured_kwh_m2"]
    expected = day["expected_kwh_m2"]
    if day.get("loss_operation_kwh_m2") is None:
        shortfalls = [Bar(say("Difference"), measured - expected)]
    else:
        shortfalls = steps(_SHORTFALLS)
    return [
        Bar(say("Irradiation"), day["h100_kwh_m2"], is_total=True),
        *steps(_LOSSES),
        Bar(say("Expected"), expected, is_total=True),
        *shortfalls,
        Bar(say("Measured"), measured, is_total=True),
    ]


def alarms_within(
    record: Record, first: str, last: str, array: str | None = None
) -> list[ShownAlarm]:
    """An alarm raised at midnight belongs to the day that it judged."""
    start, end = record.timeline.calendar.span(first, last)
    stored = map(record.named_alarm, record.database.alarms.touching(start, end))
    standing = [each for each in stored if not alarm_views.is_withdrawn(each)]
    wanted = [each for each in standing if array in (None, each["array"])]
    return alarm_views.of(record, wanted)


def alarms(record: Record, page: int) -> str:
    ended, count = record.database.alarms.ended(PER_PAGE * (page - 1), PER_PAGE)
    return render(
        "alarms.html",
        record.plant,
        alarms=alarm_views.gravest_first(alarm_views.read(record)),
        ended=alarm_views.of(record, map(record.named_alarm, ended)),
        page=page,
        more=count > PER_PAGE * page,
        notes=sections.about_figures(record),
    )


def alarm(record: Record, number: int, token: str) -> str:
    stored = alarm_actions.find(record, number)
    others = record.database.alarms.alike(number, MAX_ALIKE)
    shown, *alike = alarm_views.of(record, [stored, *map(record.named_alarm, others)])
    now = int(alarm_actions.data_time(record.now()))
    # An alarm raised at midnight belongs to the day that it judged.
    date = record.timeline.calendar.day(stored["raised_at"] - 1)[0]
    has_day = bool(published.days(record, stored["array"], date, date, brief=True))
    return render(
        "alarm.html",
        record.plant,
        alarm=shown,
        alike=alike,
        token=token,
        charts=curves.evidence(record, stored, now),
        history=_history(record, shown),
        date=date if has_day else None,
        silences=SILENCES_H,
        limits=alarm_actions,
        longest=LONGEST_NOTE,
        notes=sections.about_figures(record),
    )


def _history(record: Record, alarm: ShownAlarm) -> list[_Happening]:
    say = record.plant.words
    found = [_Happening(alarm["raised_at"], say("The alarm was raised."))]
    for done in alarm["actions"]:
        if done["action"] == "ack":
            text = say("The alarm was acknowledged.")
        elif done["until"] and done["until"] > done["at"]:
            text = say("The alarm was silenced until {until:time}.", **done)
        else:
            text = say("The silence was ended.")
        words = ": ".join(filter(None, (done["name"], done["comment"])))
        found.append(_Happening(done["at"], text, words))
    if alarm["acknowledged_at"] and all(done["action"] != "ack" for done in alarm["actions"]):
        found.append(_Happening(alarm["acknowledged_at"], say("The alarm was acknowledged.")))
    if alarm["cleared_at"]:
        if alarm["withdrawn"]:
            text = alarm["why_withdrawn"]
        elif alarm["superseded"]:
            text = say(
                "The alarm was closed, because another alarm or a correction explains it better."
            )
        else:
            text = say("The alarm ended, because the measurements were normal again.")
        found.append(_Happening(alarm["cleared_at"], text))
    for note in journal.read(record):
        if note["alarm"] == alarm["id"]:
            written = record.plant.calendar.iso(dt.datetime.fromisoformat(note["at"]).timestamp())
            found.append(_Happening(written, say("A note was added."), note["text"]))
    return sorted(found, key=lambda entry: dt.datetime.fromisoformat(entry.time))


def notes(record: Record, page: int, token: str) -> str:
    newest_first = list(reversed(journal.read(record)))
    start = PER_PAGE * (page - 1)
    end = start + PER_PAGE
    return render(
        "journal.html",
        record.plant,
        journal=newest_first[start:end],
        page=page,
        more=len(newest_first) > end,
        token=token,
        longest=LONGEST_NOTE,
    )
