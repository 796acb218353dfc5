"""The intervals, days and alarms for MQTT and InfluxDB.

An interval or a day whose time had already been published is marked as `revised`. It takes the
place of the earlier message as a whole.
"""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from agent.database.days import rounded
from agent.outputs.queue import Account
from agent.record.events import AlarmChanged, DayDone, Event, IntervalDone
from agent.record.record import Record
from agent.views import alarms as alarm_views
from agent.views import believed, published
from iomodel.records import Day


class _Figures(NamedTuple):
    """The message about one array's interval or day."""

    kind: str
    array: str
    end: int
    payload: published.Json


class DataMessages:
    """Those of one commit. Arrays go by their names in the events of days and alarms."""

    def __init__(self, record: Record, events: Sequence[Event], t: float) -> None:
        self._record = record
        self._t = t
        self._figures: list[_Figures] = []
        self._changes: list[AlarmChanged] = []
        for event in events:
            match event:
                case IntervalDone(array, interval):
                    payload = published.interval(record, array, interval)
                    end = interval.start + interval.seconds
                    self._figures.append(_Figures("interval", payload["array"], end, payload))
                case DayDone(day, chain_head):
                    self._figures.append(self._day(rounded(day), chain_head))
                case AlarmChanged():
                    self._changes.append(event)

    def for_output(self, account: Account, keeps_history: bool) -> list[tuple[str, str]]:
        """Pairs of a kind and its JSON. The account is updated.

        A database `keeps_history`. A broker's subscribers take the last message for the present.
        """
        corrected = self._corrected_days(account)
        if keeps_history:
            figures = [*corrected, *self._figures]
        else:
            figures = [*self._figures, *self._newest_days(corrected)]
        # Of two messages about the same time, the later one holds.
        latest = {(each.kind, each.array, each.end): each for each in figures}
        published_until = self._advance(account)
        messages = []
        for each in sorted(latest.values(), key=lambda each: each.end):
            mark = {"revised": True} if each.end <= published_until else {}
            messages.append((each.kind, json.dumps(each.payload | mark)))
        changes = self._alarm_changes(account, keeps_history)
        if keeps_history:
            changes += self._withdrawn_within(corrected)
        for change in changes:
            shown = alarm_views.of_event(self._record.plant, change.alarm, self._t)
            messages.append(("alarm", json.dumps(shown | {"event": change.change})))
        return messages

    def _advance(self, account: Account) -> int:
        """Note how far the record reaches, and give how far it reached at the last commit."""
        before: int = account.get("published_until", 0)
        if span := self._record.span():
            account["published_until"] = span.end
        return before

    def _day(self, day: Day, chain_head: str) -> _Figures:
        _, end = self._record.timeline.calendar.span(day["date"], day["date"])
        return _Figures("day", day["array"], end, {**believed.day(day), "chain_head": chain_head})

    def _corrected_days(self, account: Account) -> list[_Figures]:
        """The days that corrections have changed since the last commit."""
        chain = self._record.database.chain
        newest, _ = chain.head()
        seen = account.get("chain", newest)
        account["chain"] = newest
        found = []
        correcting = False
        for entry in chain.entries("correction", "correction-end", "day", after=seen):
            if entry.kind != "day":
                correcting = entry.kind == "correction"
            elif correcting and (day := json.loads(entry.body)):
                (named,) = self._record.named([day])
                found.append(self._day(named, entry.hash))
        return found

    def _newest_days(self, corrected: Sequence[_Figures]) -> Iterator[_Figures]:
        """After older days have changed, the newest is sent again, so that it stays the last."""
        sent = [each for each in self._figures if each.kind == "day"]
        arrays = {each.array for each in [*corrected, *sent]}
        stored = self._record.database.days.span() if arrays else None
        if not stored:
            return
        _, newest = stored
        arrays -= {each.array for each in sent if each.payload["date"] == newest}
        _, head = self._record.database.chain.head()
        for day in self._record.days(first=newest):
            if day["array"] in arrays:
                yield self._day(day, head)

    def _withdrawn_within(self, days: Sequence[_Figures]) -> Iterator[AlarmChanged]:
        """A correction withdraws alarms without any event, also those that have long ended."""
        if not days:
            return
        start, _ = self._record.timeline.calendar.span(min(d.payload["date"] for d in days), None)
        for alarm in self._record.database.alarms.touching(start, max(day.end for day in days)):
            if alarm["withdrawn"]:
                yield AlarmChanged("cleared", self._record.named_alarm(alarm))

    def _alarm_changes(self, account: Account, keeps_history: bool) -> list[AlarmChanged]:
        """The events, and what a new evaluation has done to the open alarms without any."""
        # For each alarm that was published as open, this has the time at which it was raised.
        open_since: dict[str, int] = account.setdefault("open_alarms", {})
        found = []

        def publish(change: AlarmChanged) -> None:
            alarm = change.alarm
            raised_at = open_since.pop(str(alarm["id"]), alarm["raised_at"])
            if keeps_history and raised_at != alarm["raised_at"]:
                # A database keeps an alarm under the time at which it was raised.
                left_behind = alarm | {"raised_at": raised_at, "withdrawn": True}
                found.append(AlarmChanged("cleared", left_behind))
            found.append(change)
            if alarm_views.is_open(alarm):
                open_since[str(alarm["id"])] = alarm["raised_at"]

        for change in self._changes:
            publish(change)
        for number, raised_at in list(open_since.items()):
            stored = self._record.database.alarms.get(int(number))
            if stored is None:
                del open_since[number]
            elif not alarm_views.is_open(stored):
                publish(AlarmChanged("cleared", self._record.named_alarm(stored)))
            elif stored["raised_at"] != raised_at:
                publish(AlarmChanged("updated", self._record.named_alarm(stored)))
        return found
