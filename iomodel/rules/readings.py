"""sensor_fault and data_gap, from readings that are missing or out of range."""

from math import isnan

from ..channels import FROZEN, IMPLAUSIBLE, MISSING, NO_SENSOR, RANGE, SPIKE, quality
from ..numeric import const
from ..state import Listed
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..interval import Interval
    from .rule import Evening

_BAD_FLAGS = RANGE | NO_SENSOR | SPIKE | IMPLAUSIBLE
_GLITCH_MEMORY_S = const(14400)  # One glitch is forgiven in this time.
_FORGIVEN_GLITCHES = const(0.75)  # The count is still reached if less than this has been forgiven.
_HEALTHY_S = const(3600)  # Good readings for this long clear a sensor's alarm.
_LOST_CONNECTION = const(2)  # So many vital readings lost at once are a gap, not sensor faults.


class _Trouble(Listed):
    """The recent past of a sensor that has given a bad reading."""

    STATE = ("bad_s", "glitches", "good_s")

    def __init__(self) -> None:
        self.bad_s = 0.0  # since the last good reading
        self.glitches = 0.0  # separate spells of bad readings, less those forgiven
        self.good_s = 1.0  # since the last bad one; not zero, so that the first spell counts


class ReadingsRule(Rule):
    NAME = "readings"
    STATE = ("troubled", "gap_s", "unwatched", "told")
    STATE_ITEMS = {"troubled": _Trouble}

    def prepare(self) -> None:
        self._vital = [i for i, name in enumerate(self.array.sensors) if self.is_vital(name)]
        self.troubled: dict[str, _Trouble] = {}
        self.gap_s = 0  # for which no data have come
        self.unwatched: dict[str, float] = {}  # today's seconds of daylight, by the sensor at fault
        self.told = False  # whether a gap in today's daylight has had its alarm

    def screen(self, interval: "Interval", t: int) -> None:
        if not interval.valid_s:
            lost = self._lost_sensors(interval)
            if len(lost) >= _LOST_CONNECTION:
                self._follow_gap(lost, interval.seconds, t)
                return
        if self.gap_s:
            self._end_gap(t)
        if (self.troubled or any(interval.flags)) and not self._are_all_alike(interval):
            for i, name in enumerate(self.array.sensors):
                if interval.flags[i] or name in self.troubled:
                    self._follow_sensor(interval, i, t)

    def interval(self, interval: "Interval", t: int) -> None:
        lost_s = interval.seconds - interval.valid_s
        if lost_s and self.light.sun_up > 0:
            if self.alarms.get("data_gap"):
                self.told = True
            for name in self._sensors_at_fault(interval):
                self.unwatched[name] = self.unwatched.get(name, 0.0) + lost_s

    def _sensors_at_fault(self, interval: "Interval") -> "list[str]":
        names = [self.array.sensors[i] for i in self._vital if interval.flags[i]]
        if any(interval.flags[i] & (FROZEN | IMPLAUSIBLE) for i in self._vital):
            return []  # The screen that discarded it has its own alarm.
        if not names and self.array.heat_from == "energy":
            return ["energy"]  # A counter that jumps has no flag.
        if not names or len(names) == len(self._vital):
            return ["all"]
        return names

    def day(self, evening: "Evening") -> None:
        if evening.day["verdict"] != "no_data":
            for name in ("all",) + self.array.sensors:
                self.alarms.clear("data_gap", evening.t, name)
        elif self.unwatched and not (self.told or self.alarms.touched(("sensor_fault",))):
            self._check_unwatched(evening)
        self.unwatched = {}
        self.told = False

    def _check_unwatched(self, evening: "Evening") -> None:
        """Readings that come and go raise no other alarm, and yet can leave a day unjudged."""
        unwatched = self.unwatched
        allowed_s = (1 - self.limits.min_coverage) * self.book.ledger.daylight_s
        if sum(unwatched.values()) > allowed_s:
            worst = max(sorted(unwatched), key=lambda name: unwatched[name])
            evidence = {"unwatched": 1 - evening.day["coverage"]}
            self.alarms.report("data_gap", evening.t, "unwatched", evidence, sensor=worst)

    def _lost_sensors(self, interval: "Interval") -> "list[str]":
        """The vital sensors that gave no reading at all, not even a bad one."""
        return [
            self.array.sensors[i]
            for i in self._vital
            if interval.flags[i] in (0, MISSING) and isnan(interval.values[i])
        ]

    def _follow_gap(self, lost: "list[str]", seconds: int, t: int) -> None:
        self.gap_s += seconds
        if self.gap_s >= self.limits.missing_s and not self.alarms.get("data_gap"):
            lacking = ", ".join(lost) if len(lost) < len(self._vital) else ""
            self._report_gap(t, lacking)

    def overdue(self, t: int, waited_s: float) -> None:
        """Raise data_gap while the samples are still awaited."""
        if not self.alarms.get("data_gap"):
            self.gap_s = int(waited_s)
            self._report_gap(t)

    def _report_gap(self, t: int, lacking: str = "") -> None:
        """`lacking` names the lost sensors, unless all are lost."""
        finding = "gap"
        evidence: dict[str, Any] = {"gap_h": self.gap_s / 3600}
        if lacking:
            finding = "gap sensors"
            evidence["sensors"] = lacking
        self.alarms.report("data_gap", t, finding, evidence, confidence="certain")

    def _end_gap(self, t: int) -> None:
        alarm = self.alarms.get("data_gap")
        if alarm:
            self._report_gap(t, alarm["evidence"].get("sensors", ""))
            self.alarms.clear("data_gap", t)
        self.gap_s = 0

    def _are_all_alike(self, interval: "Interval") -> bool:
        """That is one fault, and `screens.same` names it."""
        values = interval.values
        if values[self.inlet] == values[self.outlet] == values[self.array.index("irradiance")]:
            return True
        return bool(interval.flags[self.inlet] & interval.flags[self.outlet] & RANGE)

    def _follow_sensor(self, interval: "Interval", i: int, t: int) -> None:
        name = self.array.sensors[i]
        if name not in self.troubled:
            self.troubled[name] = _Trouble()
        known = not isnan(interval.values[i])
        # A few missing samples do not matter while the interval still has a mean.
        flags = interval.flags[i] & (_BAD_FLAGS if known else _BAD_FLAGS | MISSING)
        if flags:
            self._count_bad(name, flags, interval.seconds, t)
        else:
            self._count_good(name, known and self._proves_health(interval, i), interval.seconds, t)

    def _proves_health(self, interval: "Interval", i: int) -> bool:
        """A meter with a wrong sign or unit still shows zero while the loop stands."""
        name = self.array.sensors[i]
        alarm = self.alarms.get("sensor_fault", name)
        was_out_of_range = alarm is not None and alarm["finding"] == "out_of_range"
        if was_out_of_range and name == self.array.heat_from:
            return interval.run > 0
        return True

    def _count_good(self, name: str, known: bool, seconds: int, t: int) -> None:
        trouble = self.troubled[name]
        trouble.bad_s = 0.0
        trouble.glitches = max(0.0, trouble.glitches - seconds / _GLITCH_MEMORY_S)
        if known:
            trouble.good_s += seconds
        if trouble.good_s >= _HEALTHY_S and trouble.glitches < 1:
            self.sensor_works(name, t)
            if not trouble.glitches:
                del self.troubled[name]

    def _count_bad(self, name: str, flags: int, seconds: int, t: int) -> None:
        limits = self.limits
        trouble = self.troubled[name]
        if trouble.good_s and flags != MISSING:
            trouble.glitches = min(trouble.glitches + 1, limits.bad_reading_count + 1)
        trouble.bad_s += seconds
        trouble.good_s = 0.0
        patience_s = limits.missing_s if flags == MISSING else limits.bad_reading_s
        too_often = trouble.glitches > limits.bad_reading_count - _FORGIVEN_GLITCHES
        if trouble.bad_s >= patience_s or too_often:
            finding = quality(flags)
            evidence = {"quality": finding, "bad_h": trouble.bad_s / 3600}
            self.sensor_fault(name, t, finding, evidence)
