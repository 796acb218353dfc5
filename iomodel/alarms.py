"""Alarm records and their states. Only evidence of health clears an alarm."""

from . import findings
from .kinds import CONCLUDED, KINDS, OUTAGES, SEVERITIES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .records import Alarm

# For each state, the actions that it allows, and the time field that each of them sets.
TRANSITIONS = {
    "raised": {"ack": "acknowledged_at", "silence": "silenced_until", "clear": "cleared_at"},
    "acknowledged": {"silence": "silenced_until", "clear": "cleared_at"},
    "silenced": {"ack": "acknowledged_at", "silence": "silenced_until", "clear": "cleared_at"},
    "cleared": {"ack": "acknowledged_at"},
}


def state_of(alarm: "Alarm", now: float) -> str:
    """A silence runs out by itself, back to the state beneath it."""
    if alarm["cleared_at"] is not None:
        return "cleared"
    if (alarm["silenced_until"] or 0) > now:
        return "silenced"
    return "raised" if alarm["acknowledged_at"] is None else "acknowledged"


def apply(alarm: "Alarm", action: str, now: int, until: "int | None" = None) -> bool:
    """Take an action if the alarm's state allows it, and say whether it did."""
    field = TRANSITIONS[state_of(alarm, now)].get(action)
    if field is None or (action == "ack" and alarm.get(field) is not None):
        return False
    alarm[field] = now if until is None else until  # type: ignore[literal-required]
    return True


def _key(kind: str, sensor: "str | None") -> str:
    return kind + " " + sensor if sensor else kind


class AlarmBook:
    """The open alarms of one array: at most one for each kind and sensor."""

    STATE = ("open", "today", "doubted_at", "touching")

    def __init__(self, array: str) -> None:
        self._array = array
        self.open: dict[str, Alarm] = {}
        self.today: list[str] = []  # kinds of fault that were open at some time of the day
        self.touching: list[str] = []  # the same, each with its sensor
        self.doubted_at = 0  # when a rule last saw a fault begin that it cannot name yet
        self.events: list[tuple[str, Alarm]] = []  # "raised", "updated" or "cleared", and a copy

    def get(self, kind: str, sensor: "str | None" = None) -> "Alarm | None":
        return self.open.get(_key(kind, sensor)) if self.open else None

    def is_serious(self, kind: str) -> bool:
        """Whether an alarm of that kind is open, and is more than a note."""
        alarm = self.get(kind)
        return alarm is not None and alarm["severity"] != "info"

    def report(
        self,
        kind: str,
        t: int,
        finding: str,
        evidence: "dict[str, Any]",
        sensor: "str | None" = None,
        lost_kwh: "float | None" = None,
        severity: "str | None" = None,
        confidence: str = "likely",
        advice: "str | None" = None,
        cause: "str | None" = None,
    ) -> None:
        """Raise an alarm or update the open one. A graver finding takes the open one's place.

        `finding` has keys of `findings.SENTENCES`, and `evidence` the figures for them.
        """
        usual_severity, usual_advice = KINDS[kind]
        severity = severity or usual_severity
        alarm = self.get(kind, sensor)
        if alarm and SEVERITIES.index(severity) > SEVERITIES.index(alarm["severity"]):
            self.clear(kind, t, sensor, superseded=True)
            alarm = None
        event = "updated"
        if alarm is None:
            event = "raised"
            alarm = self._open(kind, sensor, severity, t)
        last_key = finding.split(" ")[-1]
        _, own_advice = findings.texts(last_key)
        alarm["finding"] = finding
        alarm["message"] = findings.message(finding, sensor, evidence)
        alarm["advice"] = advice or own_advice or usual_advice
        alarm["evidence"] = evidence
        alarm["confidence"] = confidence
        if cause:
            alarm["cause"] = cause
        if lost_kwh is not None:
            alarm["lost_kwh"] = max(0.0, lost_kwh)
        if _is_fault(alarm) and kind not in self.today:
            self.today.append(kind)
        if _is_fault(alarm) and _key(kind, sensor) not in self.touching:
            self.touching.append(_key(kind, sensor))
        self.events.append((event, alarm.copy()))

    def _open(self, kind: str, sensor: "str | None", severity: str, t: int) -> "Alarm":
        """A new alarm, whose finding is yet to be filled in."""
        alarm: Alarm = {
            "array": self._array,
            "kind": kind,
            "sensor": sensor,
            "severity": severity,
            "raised_at": t,
            "cleared_at": None,
            "acknowledged_at": None,
            "silenced_until": None,
            "superseded": False,
            "lost_kwh": None,
            "finding": "",
            "message": "",
            "advice": "",
            "evidence": {},
            "confidence": "",
        }
        self.open[_key(kind, sensor)] = alarm
        return alarm

    def lost_kwh(self, kind: str) -> float:
        """What the open alarm of that kind has cost so far."""
        alarm = self.get(kind)
        if alarm is None:
            return 0.0
        return alarm["lost_kwh"] or 0.0

    def charge(self, alarm: "Alarm", kwh: float) -> None:
        """Add to an open alarm's lost heat."""
        alarm["lost_kwh"] = max(0.0, (alarm["lost_kwh"] or 0.0) + kwh)
        self.events.append(("updated", alarm.copy()))

    def clear(
        self, kind: str, t: int, sensor: "str | None" = None, superseded: bool = False
    ) -> None:
        """`superseded` means that another alarm names the trouble better, not that it is over."""
        if not self.open:
            return
        alarm = self.open.pop(_key(kind, sensor), None)
        if alarm is not None:
            apply(alarm, "clear", max(t, alarm["raised_at"]))
            alarm["superseded"] = superseded
            self.events.append(("cleared", alarm))

    def touched(self, kinds: "tuple[str, ...]") -> bool:
        """Whether a fault of one of those kinds was open at some time today."""
        return any(kind in kinds for kind in self.today)

    def withdraw(self, since: int, t: int, outages_too: bool = True) -> None:
        """The measurement has been wrong since then, so take back what was concluded from it.

        Without `outages_too`, a pump that was found standing is still believed.
        """
        for kind in sorted(CONCLUDED):
            if outages_too or kind not in OUTAGES:
                self.take_back(kind, t, "withdraw", since)

    def take_back(self, kind: str, t: int, why: str, since: int = 0) -> None:
        """End an alarm that was raised in error since then. `why` is the key of a sentence."""
        alarm = self.get(kind)
        if alarm is None or alarm["raised_at"] < since:
            return
        sentence, _ = findings.texts(why)
        alarm["lost_kwh"] = None
        alarm["message"] += " " + sentence
        alarm["finding"] = alarm.get("finding", "") + " " + why
        self.clear(kind, t, superseded=True)
        if kind in self.today:
            self.today.remove(kind)

    def spare_today(self, kind: str, sensor: str) -> None:
        """That sensor's alarm has ended, and had no bearing on today. Those of others still do."""
        self.touching = [key for key in self.touching if key != _key(kind, sensor)]
        if kind in self.today and not any(key.startswith(kind) for key in self.touching):
            self.today.remove(kind)

    def next_day(self) -> "list[str]":
        """The faults that touched the day now ending."""
        kinds = sorted(self.today)
        self.today = sorted({alarm["kind"] for alarm in self.open.values() if _is_fault(alarm)})
        self.touching = sorted(key for key, alarm in self.open.items() if _is_fault(alarm))
        return kinds


def _is_fault(alarm: "Alarm") -> bool:
    """Notes do not spoil a day, and nor does doubt about an instrument that is only a warning."""
    if alarm["kind"] in ("sensor_fault", "flow_meter"):
        return alarm["severity"] == "alarm"
    return alarm["severity"] != "info"
