"""What every rule has in common."""

from ..channels import REQUIRED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from ..alarms import AlarmBook
    from ..daybook import DayBook
    from ..interval import Interval
    from ..records import Day

STEADY_S = 1200  # of running, after which the fluid has been round the loop
CONFIRM_S = 900
WHOLE_CYCLE_S = 20 * 3600  # safe for this long has included the cold of a night
_STEERING = ("t_sink", "t_max", "demand", "tracker_angle")


class Evening:
    """The end of a day at time `t`, with the other arrays' records of it.

    A rule sets `doubt` if it has seen the beginnings of a fault that it cannot name yet.
    """

    def __init__(
        self, day: "Day", neighbours: "Sequence[Day]", t: int, sample_step_s: float
    ) -> None:
        self.day, self.neighbours, self.t, self.sample_step_s = day, neighbours, t, sample_step_s
        self.doubt = False


class Rule:
    NAME = ""  # under which its state is saved
    STATE: "tuple[str, ...]" = ()

    def __init__(self, book: "DayBook", alarms: "AlarmBook") -> None:
        self.book, self.twin, self.alarms = book, book.twin, alarms
        self.array, self.limits = book.array, book.array.limits
        self.light = book.twin.light
        self.inlet, self.outlet = self.array.index("t_in"), self.array.index("t_out")
        self.prepare()

    def prepare(self) -> None:
        """Look up sensors and set the initial state."""

    def screen(self, interval: "Interval", t: int) -> None:
        """See an interval before the model does, and flag what must not reach it."""

    def interval(self, interval: "Interval", t: int) -> None:
        """See an interval after the model has. `t` is its end."""

    def day(self, evening: Evening) -> None:
        """See the finished day."""

    def kwh(self, w_m2: float, seconds: float) -> float:
        return w_m2 * seconds * self.array.area_m2 / 3.6e6

    def is_drained(self) -> bool:
        return self.array.drain_back and self.twin.running_s <= CONFIRM_S

    def is_vital(self, sensor: str) -> bool:
        """Whether an interval is worthless without that sensor."""
        return sensor in REQUIRED or sensor in self.array.heat_sensors

    def discard(self, interval: "Interval", i: int, flag: int) -> None:
        interval.flags[i] |= flag
        interval.values[i] = interval.values[-1]
        if self.is_vital(self.array.sensors[i]):
            interval.invalidate()

    def sensor_fault(
        self,
        sensor: str,
        t: int,
        finding: str,
        evidence: "dict[str, Any]",
        severity: "str | None" = None,
    ) -> None:
        """A sensor's alarm belongs to the rule that raised it, until that rule clears it."""
        if not self.alarms.get("sensor_fault", sensor):
            needed = sensor == "all" or sensor in _STEERING or self.is_vital(sensor)
            evidence["check"] = self.NAME
            severity = severity or ("alarm" if needed else "warning")
            self.alarms.report("sensor_fault", t, finding, evidence, sensor, severity=severity)

    def sensor_works(self, sensor: str, t: int) -> None:
        alarm = self.alarms.get("sensor_fault", sensor)
        if alarm and alarm["evidence"]["check"] == self.NAME:
            self.alarms.clear("sensor_fault", t, sensor)


class Margin(Rule):
    """An alarm raised after CONFIRM_S in danger, and cleared by a whole day and night in safety."""

    STATE: "tuple[str, ...]" = ("danger_s", "safe_s")
    danger_s = safe_s = 0

    def in_danger(self, danger: bool, safe: bool, seconds: int, t: int) -> bool:
        """True when the alarm is due to be raised."""
        if danger:
            self.danger_s, self.safe_s = self.danger_s + seconds, 0
            return self.danger_s >= CONFIRM_S and not self.alarms.get(self.NAME)
        if self.danger_s and safe:
            self.safe_s += seconds
            if self.safe_s >= WHOLE_CYCLE_S or not self.alarms.get(self.NAME):
                self.danger_s = 0
                self.alarms.clear(self.NAME, t)
        return False
