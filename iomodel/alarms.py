"""Alarm records and their states. Only evidence of health clears an alarm."""

from .kinds import KINDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Alarm = dict[str, Any]


class AlarmBook:
    """The open alarms of one array: at most one for each kind and sensor."""

    STATE = ("open", "today")

    def __init__(self, array: str) -> None:
        self._array = array
        self.open: dict[str, Alarm] = {}
        self.today: list[str] = []  # kinds that were open at some time of the day
        self.events: list[tuple[str, Alarm]] = []  # "raised", "updated" or "cleared", and a copy

    def get(self, kind: str, sensor: "str | None" = None) -> "Alarm | None":
        return self.open.get(kind + " " + sensor if sensor else kind)

    def report(
        self,
        kind: str,
        t: int,
        finding: str,
        evidence: "dict[str, Any]",
        sensor: "str | None" = None,
        lost_kwh: "float | None" = None,
        severity: "str | None" = None,
    ) -> None:
        """Raise an alarm, or bring the open one up to date."""
        usual, advice = KINDS[kind]
        alarm = self.get(kind, sensor)
        event = "updated"
        if alarm is None:
            event = "raised"
            alarm = self.open[kind + " " + sensor if sensor else kind] = {
                "array": self._array,
                "kind": kind,
                "sensor": sensor,
                "severity": severity or usual,
                "raised_at": t,
                "cleared_at": None,
                "acknowledged_at": None,
                "silenced_until": None,
            }
        alarm.update(message=finding, advice=advice, evidence=evidence, lost_kwh=lost_kwh)
        if kind not in self.today:
            self.today.append(kind)
        self.events.append((event, dict(alarm)))

    def clear(self, kind: str, t: int, sensor: "str | None" = None) -> None:
        if self.open:
            alarm = self.open.pop(kind + " " + sensor if sensor else kind, None)
            if alarm is not None:
                alarm["cleared_at"] = t
                self.events.append(("cleared", alarm))

    def next_day(self) -> "list[str]":
        """The kinds that touched the day now ending."""
        kinds = sorted(self.today)
        self.today = sorted({alarm["kind"] for alarm in self.open.values()})
        return kinds
