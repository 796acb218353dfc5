"""The daily or weekly summary. It also puts right what earlier ones have said."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import TypedDict

from agent.common.times import add_days
from agent.config.connections import Alerts
from agent.config.plant import Plant
from agent.outputs import alert_texts
from agent.outputs.alert_texts import Alert
from agent.outputs.causes import Causes
from agent.outputs.queue import Account
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import notes, yields
from agent.views.alarms import ShownAlarm
from iomodel.records import Alarm, Day

MAX_LISTED = 10  # A digest lists at most this many arrays, or causes of alarms.
REVIEWED_DAYS = 7  # A digest is looked at again by those that follow within this many days.


class _Sent(TypedDict):
    """What a digest has said, as the output's account keeps it."""

    first: str
    last: str
    figures: list[int | None]
    alarms: list[int]  # the numbers of those that it listed


def due(record: Record, causes: Causes, table: Alerts, t: float, account: Account) -> list[Alert]:
    """The digest, if it has fallen due since the last call. The account is updated."""
    if not table.digest:
        return []
    edition = _edition(record.plant, table, t)
    last_edition = account.get("digest", edition)
    account["digest"] = edition
    if last_edition >= edition:
        return []
    days = 7 if table.digest == "weekly" else 1
    digest = _Digest(record, causes, t, first=add_days(edition, -days), last=add_days(edition, -1))
    earlier: list[_Sent] = account.get("digests", [])
    alert = digest.alert(earlier)
    oldest = add_days(edition, -REVIEWED_DAYS)
    account["digests"] = [sent for sent in [*earlier, digest.sent] if sent["last"] >= oldest]
    return [alert]


def _edition(plant: Plant, table: Alerts, t: float) -> str:
    """The date on which the latest digest fell due. A weekly one does so on Mondays."""
    local = dt.datetime.fromtimestamp(t, plant.calendar.zone)
    date = (local - dt.timedelta(hours=table.digest_hour)).date()
    if table.digest == "weekly":
        date -= dt.timedelta(days=date.weekday())
    return date.isoformat()


def _figures(sums: yields.Heat) -> list[int | None]:
    """In whole kWh, so that a change too small to be printed overtakes no digest."""
    heats = (
        sums["measured_kwh"],
        sums["expected_kwh"],
        sums["loss_operation_kwh"],
        sums["loss_condition_kwh"],
    )
    return [None if kwh is None else round(kwh) for kwh in heats]


class _Digest:
    def __init__(self, record: Record, causes: Causes, t: float, first: str, last: str) -> None:
        self._record = record
        self._plant = record.plant
        self._causes = causes
        self._t = t
        self._days = record.days(first=first, last=last, brief=True)
        self._sums = yields.heat(self._days)
        self.sent = _Sent(first=first, last=last, figures=_figures(self._sums), alarms=[])

    def alert(self, earlier: Sequence[_Sent]) -> Alert:
        """`earlier` is brought up to date, so that each correction is made once."""
        plant = self._plant
        say = plant.words
        paragraphs = [yields.heat_in_words(plant, self._sums)]
        if len(plant.arrays) > 1:
            paragraphs.append(_ranking(plant, self._days))
        paragraphs += self._corrections(earlier)
        open_alarms = self._record.alarms()
        counted = alarm_views.counted(say, [self._shown(alarm) for alarm in open_alarms])
        paragraphs.append([counted, *self._listed(open_alarms)])
        if ended := self._ended():
            paragraphs.append([say("These alarms have ended:"), *self._listed(ended)])
        if withdrawn := self._withdrawn_since(earlier):
            lead = say("These alarms of an earlier summary have been withdrawn:")
            paragraphs.append([lead, *self._listed(withdrawn)])
        _, head = self._record.database.chain.head()
        proof = [
            say(
                "Keep this message. The code below can later prove that the record was not changed."
            ),
            say("Head of the record: {head}", head=head),
        ]
        paragraphs += [notes.about_figures(self._record), [alert_texts.link(plant)], proof]
        period = say.period(self.sent["first"], self.sent["last"])
        subject = say("Summary of {period}", period=period)
        return alert_texts.alert(plant, "info", subject, *paragraphs)

    def _corrections(self, earlier: Sequence[_Sent]) -> Iterator[list[str]]:
        say = self._plant.words
        for sent in earlier:
            days = self._record.days(first=sent["first"], last=sent["last"], brief=True)
            sums = yields.heat(days)
            if _figures(sums) == sent["figures"]:
                continue
            sent["figures"] = _figures(sums)
            lead = say(
                "Correction: the summary of {period} no longer holds. It should read:",
                period=say.period(sent["first"], sent["last"]),
            )
            yield [lead, *yields.heat_in_words(self._plant, sums)]

    def _ended(self) -> list[Alarm]:
        start, end = self._plant.calendar.span(self.sent["first"], self.sent["last"])
        ended = []
        for alarm in self._record.database.alarms.touching(start, end):
            taken_back = alarm["superseded"] or alarm["withdrawn"]
            if start < (alarm["cleared_at"] or 0) <= end and not taken_back:
                ended.append(self._record.named_alarm(alarm))
        return ended

    def _withdrawn_since(self, earlier: Sequence[_Sent]) -> list[Alarm]:
        numbers = sorted({number for sent in earlier for number in sent["alarms"]})
        stored = filter(None, map(self._record.database.alarms.get, numbers))
        withdrawn = {alarm["id"]: alarm for alarm in stored if alarm_views.is_withdrawn(alarm)}
        for sent in earlier:
            sent["alarms"] = [number for number in sent["alarms"] if number not in withdrawn]
        return [self._record.named_alarm(alarm) for alarm in withdrawn.values()]

    def _shown(self, alarm: Alarm) -> ShownAlarm:
        if alarm["cleared_at"]:
            (with_actions,) = alarm_views.of(self._record, [alarm])
            return with_actions
        return alarm_views.shown(self._plant, alarm, self._t)

    def _listed(self, alarms: Sequence[Alarm]) -> list[str]:
        """A line for each cause, the gravest first."""
        by_number = {alarm["id"]: alarm for alarm in alarms}
        groups: list[list[ShownAlarm]] = []
        for shown in alarm_views.gravest_first(map(self._shown, alarms)):
            for group in groups:
                if self._causes.are_one(by_number[group[0]["id"]], by_number[shown["id"]]):
                    group.append(shown)
                    break
            else:
                groups.append([shown])
        groups = groups[:MAX_LISTED]
        standing = (alarm for group in groups for alarm in group if not alarm["withdrawn"])
        self.sent["alarms"] += [alarm["id"] for alarm in standing]
        return [_line(self._plant, group) for group in groups]


def _line(plant: Plant, alarms: Sequence[ShownAlarm]) -> str:
    first = alarms[0]
    parts = (
        f"- {alert_texts.heading(plant, alarms)}.",
        alarm_views.course(plant, first),
        first.get("why_withdrawn", ""),
        alarm_views.loss(plant, *alarms),
        alert_texts.link_to(plant, first),
    )
    return " ".join(filter(None, parts))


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
