"""Which alerts about alarms are due. One cause is one alert.

A case is the alarms of one cause, with what an output has been told of them. Its first alert goes
out at once, and also names the arrays that may notice the cause later. Those then join in silence.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

from agent.config.connections import Alerts
from agent.outputs import alert_texts, causes
from agent.outputs.alert_texts import Alert
from agent.outputs.causes import Causes
from agent.outputs.queue import Account
from agent.record.events import AlarmChanged
from agent.record.record import Record
from agent.record.recorder import Now
from agent.views import alarms as alarm_views
from agent.views.alarms import ShownAlarm, is_open, is_withdrawn, taking_back
from iomodel.days import DAY_S
from iomodel.kinds import MEASURING, SEVERITIES
from iomodel.records import Alarm
from iomodel.spells import REACH_S

UNHEARD_H = 24  # After this long, an open alarm that was never sent gets a reminder in any case.
# An alarm is remembered for this long after its end, since a sensor's fault may yet take it back.
REMEMBERED_S = REACH_S + 3 * DAY_S


class Due(NamedTuple):
    at: float  # when the matter came up
    key: str  # It tells this alert from all others.
    alert: Alert


class _StoredCase(TypedDict):
    """A `_Case` in the output's account, with its alarms by number."""

    alarms: list[int]
    told_at: float
    named: list[str]
    is_over: bool
    doubted_at: float | None


@dataclass
class _Case:
    alarms: list[Alarm]  # as they are now, the first first
    told_at: float  # Reminders count from here.
    named: list[str] = field(default_factory=list)  # the arrays that its alerts have named
    is_over: bool = False  # The last of its alarms has ended.
    doubted_at: float | None = None  # Since then, a withdrawal has been waiting to be told.

    @property
    def is_heard(self) -> bool:
        return bool(self.named)


class _Identity(NamedTuple):
    """It also serves for an alarm that the database could not take, and that has no number."""

    array: str
    kind: str
    sensor: str | None
    raised_at: int


def _identity(alarm: Alarm) -> _Identity:
    return _Identity(alarm["array"], alarm["kind"], alarm["sensor"], alarm["raised_at"])


def _key(news: str, alarm: Alarm) -> str:
    return f"{news} {_identity(alarm)}"


def _gravity(alarm: Alarm) -> int:
    return SEVERITIES.index(alarm["severity"])


def _in_order(alarms: Iterable[Alarm]) -> list[Alarm]:
    """The oldest first. Of those raised together, the gravest leads."""
    return sorted(alarms, key=lambda alarm: (alarm["raised_at"], -_gravity(alarm)))


class Cases:
    """One output's cases, for the time of one commit. Arrays go by their names."""

    def __init__(self, record: Record, known: Causes, table: Alerts, t: float) -> None:
        self._record = record
        self._plant = record.plant
        self._causes = known
        self._table = table
        self._t = t
        self._cases: list[_Case] = []
        self._now: Now | None = None

    # Remembering

    def load(self, account: Account) -> None:
        """The alarms are read anew, since a correction changes them without any event."""
        self._now = self._record.now()
        for stored in account.get("cases", ()):
            alarms = list(filter(None, map(self._read, stored["alarms"])))
            if alarms:
                case = _Case(**stored | {"alarms": alarms})
                case.told_at = min(case.told_at, self._t)  # The record may have been rewound.
                self._cases.append(case)
        self._take_over_earlier_format(account)

    def _take_over_earlier_format(self, account: Account) -> None:
        """That has a time for each open alarm, and the numbers of those sent as reminders."""
        told_at = {int(number): t for number, t in account.get("told", {}).items()}
        stored = filter(None, map(self._read, told_at))
        placed = [(alarm, self._place(alarm)) for alarm in self._unplaced(stored)]
        for alarm, case in placed:
            case.told_at = min(case.told_at, told_at[alarm["id"]])
            if not alarm["found_afterwards"] or alarm["id"] in account.get("reminded", ()):
                case.named = self._named_by(case, case.alarms)

    def _read(self, number: int) -> Alarm | None:
        stored = self._record.database.alarms.get(number)
        return self._record.named_alarm(stored) if stored else None

    def save(self, account: Account) -> None:
        account.pop("told", None)
        account.pop("reminded", None)
        account["cases"] = [
            _StoredCase(
                alarms=numbers,
                told_at=case.told_at,
                named=case.named,
                is_over=case.is_over,
                doubted_at=case.doubted_at,
            )
            for case in self._cases
            if (numbers := [alarm["id"] for alarm in case.alarms if self._is_kept(case, alarm)])
        ]

    def _is_kept(self, case: _Case, alarm: Alarm) -> bool:
        if is_open(alarm) or case.doubted_at:
            return True
        return case.is_heard and self._t - (alarm["cleared_at"] or 0) < REMEMBERED_S

    # Sorting alarms into cases

    def _concerns(self, alarm: Alarm) -> bool:
        return _gravity(alarm) >= SEVERITIES.index(self._table.min_severity)

    def _place(self, alarm: Alarm) -> _Case:
        """No array joins a case in silence unless its alerts have named that array."""
        for case in self._cases:
            may_join = alarm["array"] in case.named or not case.is_heard
            if may_join and self._belongs(alarm, case):
                case.alarms.append(alarm)
                return case
        self._cases.append(_Case([alarm], told_at=self._t))
        return self._cases[-1]

    def _belongs(self, alarm: Alarm, case: _Case) -> bool:
        """An alarm that is graver than the case's is news of its own."""
        return not case.is_over and any(
            _gravity(alarm) <= _gravity(known) and self._causes.are_one(known, alarm)
            for known in case.alarms
            if not is_withdrawn(known)
        )

    def _unplaced(self, alarms: Iterable[Alarm]) -> list[Alarm]:
        placed = {_identity(alarm) for case in self._cases for alarm in case.alarms}
        wanted = filter(self._concerns, alarms)
        return _in_order(alarm for alarm in wanted if _identity(alarm) not in placed)

    def _named_by(self, case: _Case, alarms: Sequence[Alarm]) -> list[str]:
        """The arrays that are named once an alert about those alarms has gone out."""
        first = alarms[0]
        alarmed = {
            known["array"]
            for each in self._cases
            for known in filter(is_open, each.alarms)
            if (known["kind"], known["sensor"]) == (first["kind"], first["sensor"])
        }
        exposed = [name for name in self._causes.exposed(first) if name not in alarmed]
        if first["kind"] == "data_gap":
            exposed = list(filter(self._lacks_readings, exposed))
        return list(dict.fromkeys([*case.named, *(alarm["array"] for alarm in alarms), *exposed]))

    def _lacks_readings(self, name: str) -> bool:
        """A logger that still delivers for an array has not failed for that one."""
        if self._now is None:
            return True
        readings = self._now["readings"].get(self._record.id_of(name), {})
        (array,) = self._plant.select(name)
        vital = causes.vital_sensors(array)
        return any(value is None for sensor, (value, _) in readings.items() if sensor in vital)

    # News

    def news(self, changes: Sequence[AlarmChanged], sent: Collection[str] = ()) -> list[Due]:
        """First alerts, ends and withdrawals. `sent` has the keys of those sent but not stored."""
        latest = {}
        raised = {}
        for change in changes:
            alarm = self._latest(change.alarm)
            latest[_identity(alarm)] = alarm
            if change.change == "raised" and not alarm.get("found_afterwards"):
                raised[_identity(alarm)] = change.alarm
        for case in self._cases:
            case.alarms = [latest.get(_identity(alarm), alarm) for alarm in case.alarms]
        for alarm in self._unplaced(latest.values()):
            # Nobody needs to hear of an alarm that was withdrawn before it could be sent.
            if not is_withdrawn(alarm) or _key("raised", alarm) in sent:
                self._place(alarm)
        due: list[Due] = []
        for case in self._cases:
            due += self._first_alert(case, raised)
        for case in self._cases:
            # What a correction changes comes without an event, and is not sent.
            has_news = case.doubted_at or any(_identity(each) in latest for each in case.alarms)
            due += self._withdrawal(case)
            if case.doubted_at:
                continue
            was_over = case.is_over
            case.is_over = not any(map(is_open, case.alarms))
            if has_news and case.is_over and not was_over:
                due += self._all_clear(case)
        return sorted(due, key=lambda each: each.at)

    def _latest(self, alarm: Alarm) -> Alarm:
        """The stored alarm may have changed again since that event."""
        if "id" not in alarm:
            return alarm
        return self._read(alarm["id"]) or alarm

    def _first_alert(self, case: _Case, raised: dict[_Identity, Alarm]) -> Iterator[Due]:
        """It gives the alarms as they were raised, however much later it is written."""
        if raised.keys().isdisjoint(map(_identity, case.alarms)):
            return
        # A new evaluation can find that an alarm has not ended after all.
        is_open_again = case.is_over and any(map(is_open, case.alarms))
        if case.is_heard and not is_open_again:
            return
        alarms = [raised.get(_identity(alarm), alarm) for alarm in case.alarms]
        case.named = self._named_by(case, alarms)
        case.told_at = self._t
        alert = alert_texts.raised(self._plant, self._as_found(alarms), case.named)
        yield Due(alarms[0]["raised_at"], _key("raised", alarms[0]), alert)

    def _withdrawal(self, case: _Case) -> Iterator[Due]:
        """While others of the case stand, it waits a little for them to be withdrawn too."""
        withdrawn = list(filter(taking_back, case.alarms))
        standing = [alarm for alarm in case.alarms if not is_withdrawn(alarm)]
        if not withdrawn:
            case.alarms = standing
            case.doubted_at = None
            return
        case.doubted_at = case.doubted_at or self._t
        if standing and 0 <= self._t - case.doubted_at < causes.TOGETHER_S:
            return
        is_wanted = case.is_heard and not self._is_silenced(case)
        case.alarms = standing
        case.doubted_at = None
        if is_wanted:
            faults = self._as_found(self._faults_behind(withdrawn))
            alert = alert_texts.withdrawn(self._plant, self._as_found(withdrawn), faults)
            yield Due(self._t, _key("withdrawn", withdrawn[0]), alert)

    def _faults_behind(self, withdrawn: Sequence[Alarm]) -> list[Alarm]:
        """The measuring faults that have been found on those arrays since."""
        arrays = {alarm["array"] for alarm in withdrawn}
        since = withdrawn[0]["raised_at"]
        return [
            alarm
            for case in self._cases
            for alarm in case.alarms
            if alarm["kind"] in MEASURING and not is_withdrawn(alarm)
            if alarm["array"] in arrays and alarm["raised_at"] >= since
        ]

    def _all_clear(self, case: _Case) -> Iterator[Due]:
        if not self._table.all_clear or self._is_silenced(case):
            return
        ended = [alarm for alarm in case.alarms if not alarm["superseded"]]
        if not case.is_heard:  # Nobody can know of an alarm that was found afterwards.
            ended = [alarm for alarm in ended if not alarm.get("found_afterwards")]
        if ended:
            at = max(alarm["cleared_at"] or 0 for alarm in ended)
            case.named = self._named_by(case, ended)
            alert = alert_texts.ended(self._plant, self._as_found(ended))
            yield Due(at, _key("ended", ended[0]), alert)

    def _is_silenced(self, case: _Case) -> bool:
        return any((alarm["silenced_until"] or 0) > self._t for alarm in case.alarms)

    def _as_found(self, alarms: Iterable[Alarm]) -> list[ShownAlarm]:
        return [alarm_views.of_event(self._plant, alarm, self._t) for alarm in alarms]

    # Reminders

    def reminders(self) -> list[Alert]:
        """An alarm that was found afterwards is not sent. If it stays open, these bring the news."""
        for alarm in self._unplaced(self._record.alarms()):
            self._place(alarm)
        found = []
        for case in filter(self._needs_reminder, self._cases):
            alarms = list(filter(is_open, case.alarms))
            case.named = self._named_by(case, alarms)
            case.told_at = self._t
            shown = [alarm_views.shown(self._plant, alarm, self._t) for alarm in alarms]
            found.append(alert_texts.raised(self._plant, shown, case.named, is_reminder=True))
        return found

    def _needs_reminder(self, case: _Case) -> bool:
        """Whoever has acknowledged or silenced one of its alarms knows of the cause."""
        alarms = list(filter(is_open, case.alarms))
        if all(alarm["severity"] == "info" or not self._concerns(alarm) for alarm in alarms):
            return False
        if self._is_silenced(case) or any(alarm["acknowledged_at"] for alarm in case.alarms):
            return False
        wait_h = self._table.remind_h
        if not case.is_heard and any(alarm["found_afterwards"] for alarm in alarms):
            wait_h = min(wait_h or UNHEARD_H, UNHEARD_H)
        return wait_h > 0 and self._t - case.told_at >= 3600 * wait_h
