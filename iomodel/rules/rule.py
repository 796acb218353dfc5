"""What every rule has in common.

An unknown reading is NaN, and every comparison with NaN is false. So `not reading > limit` means
"at most the limit, or unknown", and is not the same as `reading <= limit`.
"""

from math import isnan

from ..channels import IMPLAUSIBLE, REQUIRED
from ..numeric import J_PER_KWH, NAN
from ..spells import Spell

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from ..alarms import AlarmBook
    from ..daybook import DayBook
    from ..interval import Interval
    from ..records import Day

STEADY_S = 1200  # After running for this long, the fluid has been round the loop.
CONFIRM_S = 900  # A state must last this long to be believed.
WHOLE_CYCLE_S = 20 * 3600  # A time this long has included the cold of a night.
SUNNY_VERDICTS = ("ok", "low", "high")  # Such a day was judged, and had sun to judge by.
# These sensors steer the model, so the expected yield is wrong when one of them is.
_STEERING = ("t_sink", "t_max", "demand", "tracker_angle")


def known_readings(values: "Sequence[float]", places: "Sequence[int]") -> "list[float]":
    """The readings at those places, without the unknown ones."""
    return [values[i] for i in places if not isnan(values[i])]


class Evening:
    """The end of a day at time `t`, with the other arrays' records of it.

    A rule sets `doubt` if it has seen the beginnings of a fault that it cannot name yet.
    """

    def __init__(
        self, day: "Day", neighbours: "Sequence[Day]", t: int, sample_step_s: float
    ) -> None:
        self.day = day
        self.neighbours = neighbours
        self.t = t
        self.sample_step_s = sample_step_s
        self.doubt = False


class Rule:
    """One diagnosis of one array. Its state is saved under `NAME`."""

    NAME = ""
    STATE: "tuple[str, ...]" = ()

    def __init__(self, book: "DayBook", alarms: "AlarmBook") -> None:
        self.book = book
        self.alarms = alarms
        self.twin = book.twin
        self.light = book.twin.light
        self.array = book.array
        self.limits = book.array.limits
        self.inlet = self.array.index("t_in")
        self.outlet = self.array.index("t_out")
        self.vital = [name for name in self.array.sensors if self.is_vital(name)]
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
        """The heat of the whole array."""
        return w_m2 * seconds * self.array.area_m2 / J_PER_KWH

    def is_drained(self) -> bool:
        """Whether the collectors may be empty, so that the sensors do not show the fluid."""
        return self.array.drain_back and self.twin.running_s <= CONFIRM_S

    def is_vital(self, sensor: str) -> bool:
        """Whether an interval is worthless without that sensor."""
        return sensor in REQUIRED or sensor in self.array.heat_sensors

    def discard(self, interval: "Interval", i: int, flag: int) -> None:
        """Flag the reading of sensor number `i`, and make it unknown."""
        interval.flags[i] |= flag
        interval.values[i] = NAN
        if self.is_vital(self.array.sensors[i]):
            interval.invalidate()

    def discard_vital(self, interval: "Interval") -> None:
        for name in self.vital:
            self.discard(interval, self.array.index(name), IMPLAUSIBLE)

    def day_start(self, interval: "Interval") -> int:
        """For a screen: when the day of the interval that it sees began."""
        return interval.start - self.book.ledger.elapsed_s

    def reach_back(self, sensors: "Sequence[str]", since: int, t: int) -> None:
        """The readings of those sensors have been false since then."""
        if not self.book.spells.hand_over(Spell(self.NAME, sensors, since, t)):
            # A wrong thermometer can feign frost, but not an outage.
            thermometers = [name for name in sensors if name.startswith("t_")]
            self.alarms.withdraw(since, t, outages_too=len(thermometers) < len(sensors))
            if thermometers:
                self.alarms.take_back("frost_risk", t, "withdraw", since)

    def use_hindsight(self, interval: "Interval", spells: "Sequence[Spell]") -> None:
        """This rule has seen the readings, and so finds its fault again. The later ones do not."""
        for spell in spells:
            is_within = (
                spell.since < interval.start + interval.seconds and interval.start < spell.until
            )
            if is_within and spell.screen == self.NAME:
                for sensor in spell.sensors:
                    if sensor in self.array.sensors:
                        self.discard(interval, self.array.index(sensor), IMPLAUSIBLE)

    def sensor_fault(
        self,
        sensor: str,
        t: int,
        finding: str,
        evidence: "dict[str, Any]",
        severity: "str | None" = None,
    ) -> None:
        """A sensor's alarm belongs to the rule that raised it, until that rule clears it."""
        if self.alarms.get("sensor_fault", sensor):
            return
        if self.NAME != "readings" and self.alarms.get("sensor_fault", "all"):
            return  # One cause has one alarm.
        if not severity:
            needed = sensor == "all" or sensor in _STEERING or self.is_vital(sensor)
            severity = "alarm" if needed else "warning"
        evidence["check"] = self.NAME
        self.alarms.report("sensor_fault", t, finding, evidence, sensor=sensor, severity=severity)

    def sensor_works(self, sensor: str, t: int, superseded: bool = False) -> None:
        """Clear the sensor's alarm, if this rule raised it."""
        alarm = self.alarms.get("sensor_fault", sensor)
        if alarm and alarm["evidence"]["check"] == self.NAME:
            self.alarms.clear("sensor_fault", t, sensor, superseded)


class Margin(Rule):
    """An alarm raised after CONFIRM_S in danger, and cleared by a whole day and night in safety."""

    STATE: "tuple[str, ...]" = ("danger_s", "safe_s")
    danger_s = 0
    safe_s = 0

    def in_danger(self, danger: bool, safe: bool, seconds: int, t: int) -> bool:
        """True when the alarm is due to be raised."""
        if danger:
            self.danger_s += seconds
            self.safe_s = 0
            return self.danger_s >= CONFIRM_S and not self.alarms.get(self.NAME)
        if self.danger_s and safe:
            self.safe_s += seconds
            if self.safe_s >= WHOLE_CYCLE_S or not self.alarms.get(self.NAME):
                self.danger_s = 0
                self.alarms.clear(self.NAME, t)
        return False
