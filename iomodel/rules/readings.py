"""sensor_fault and data_gap, from readings that are missing, impossible or contradictory."""

from ..channels import IMPLAUSIBLE, MISSING, NO_SENSOR, RANGE, SPIKE, quality
from ..numeric import const
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..interval import Interval
    from .rule import Evening

_GLITCH_MEMORY_S = const(14400)  # one glitch is forgiven in this time
_HEALTHY_S = const(3600)
# No array gives this heat for long in this light
_DARK_W_M2 = const(15.0)
_HEAT_W_M2 = const(100.0)
_ZEROS_C = (0.0, -160 / 9)  # what a register of zeros means in degC and in degF


class ReadingsRule(Rule):
    NAME = "readings"
    STATE = ("troubled", "gap_s", "zero_s", "dark_s", "last_c", "unwatched", "told")

    def prepare(self) -> None:
        self._g, self._ambient = self.array.index("irradiance"), self.array.index("t_ambient")
        self._vital = [i for i, name in enumerate(self.array.sensors) if self.is_vital(name)]
        self.troubled: dict[str, list[float]] = {}  # name: bad seconds, glitches, good seconds
        self.gap_s = self.zero_s = self.dark_s = 0
        self.last_c, self.told = 0.0, False  # told: a gap in today's daylight had its alarm
        self.unwatched: dict[str, float] = {}  # today's seconds of daylight, by the sensor at fault

    def screen(self, interval: "Interval", t: int) -> None:
        if not interval.valid_s and self._no_data(interval, t):
            return
        if self.gap_s:
            self._end_gap(t)
        if self._all_zero(interval, t):
            return
        if self.dark_s or interval.g_w_m2 < _DARK_W_M2 < interval.power_w_m2:
            self._check_darkness(interval)
        if self.troubled or any(interval.flags):
            for i, name in enumerate(self.array.sensors):
                if interval.flags[i] or name in self.troubled:
                    self._follow(name, interval.flags[i], interval.values[i], interval.seconds, t)

    def interval(self, interval: "Interval", t: int) -> None:
        if (lost_s := interval.seconds - interval.valid_s) and self.light.sun_up > 0:
            self.told = self.told or bool(self.alarms.get("data_gap"))
            names = [self.array.sensors[i] for i in self._vital if interval.flags[i]]
            if not names and self.array.heat_from == "energy":  # a counter that jumps has no flag
                names = ["energy"]
            for name in names if 0 < len(names) < len(self._vital) else ("all",):
                self.unwatched[name] = self.unwatched.get(name, 0.0) + lost_s

    def day(self, evening: "Evening") -> None:
        """Readings that come and go raise nothing above, and yet can leave a day unjudged."""
        unwatched, alarms, told = self.unwatched, self.alarms, self.told
        self.unwatched, self.told = {}, False
        name = max(sorted(unwatched), key=unwatched.get) if unwatched else ""  # type: ignore[arg-type]
        if evening.day["verdict"] != "no_data":
            for name in ("all",) + self.array.sensors:
                alarms.clear("data_gap", evening.t, name)
        elif sum(unwatched.values()) > (1 - self.limits.min_coverage) * self.book.ledger.daylight_s:
            if told or alarms.touched(("sensor_fault",)):
                return
            evidence = {"unwatched": 1 - evening.day["coverage"]}
            alarms.report("data_gap", evening.t, "unwatched", evidence, name)

    def _no_data(self, interval: "Interval", t: int) -> bool:
        """Several vital readings lost at once are one lost connection."""
        lost = [
            self.array.sensors[i]
            for i in self._vital
            if interval.flags[i] in (0, MISSING) and interval.values[i] != interval.values[i]
        ]
        if len(lost) < 2:
            return False
        self.gap_s += interval.seconds
        if self.gap_s >= self.limits.missing_s and not self.alarms.get("data_gap"):
            self._report_gap(t, lost if len(lost) < len(self._vital) else ())
        return True

    def overdue(self, t: int, waited_s: float) -> None:
        if not self.alarms.get("data_gap"):
            self.gap_s = int(waited_s)
            self._report_gap(t)

    def _report_gap(self, t: int, lost: "Any" = ()) -> None:
        finding, names = "gap", ", ".join(lost)
        evidence: dict[str, Any] = {"gap_h": self.gap_s / 3600}
        if names:
            finding, evidence["sensors"] = "gap sensors", names
        self.alarms.report("data_gap", t, finding, evidence, confidence="certain")

    def _end_gap(self, t: int) -> None:
        if alarm := self.alarms.get("data_gap"):
            self._report_gap(t, alarm["evidence"].get("sensors", "").split(", "))
            self.alarms.clear("data_gap", t)
        self.gap_s = 0

    def _all_zero(self, interval: "Interval", t: int) -> bool:
        """A crashed controller often answers with zeros. In kelvin they are out of range."""
        values, flags = interval.values, interval.flags
        t_in, t_out = values[self.inlet], values[self.outlet]
        zero = bool(flags[self.inlet] & flags[self.outlet] & RANGE)
        if t_in == t_out and not interval.run and min(abs(t_in - z) for z in _ZEROS_C) < 1e-4:
            zero = self.zero_s > 0 or abs(self.last_c - t_in) > 3 or values[self._ambient] == t_in
        if not zero:
            if t_out == t_out:
                self.last_c = t_out
                if self.zero_s:
                    self.zero_s = 0
                    self.sensor_works("all", t)
            return False
        for i in range(len(flags)):
            if values[i] in (0, t_in):
                self.discard(interval, i, IMPLAUSIBLE)
        self.zero_s += interval.seconds
        if self.zero_s >= self.limits.bad_reading_s:
            self.sensor_fault("all", t, "zero", {})
        return True

    def _check_darkness(self, interval: "Interval") -> None:
        """Once found dead, the sensor stays discarded until it shows light again."""
        dead = self.dark_s >= self.limits.bad_reading_s
        dark = not interval.values[self._g] >= _DARK_W_M2
        heat = interval.power_w_m2 > _HEAT_W_M2 and self.light.sun_up > 0.1
        for name in self.array.heat_sensors:  # heat from a faulty meter is no witness
            heat = heat and not self.alarms.get("sensor_fault", name)
        if dark and (dead or heat):
            self.dark_s += interval.seconds
            if dead:
                self.discard(interval, self._g, IMPLAUSIBLE)
        elif not dark or self.light.sun_up <= 0:
            self.dark_s = 0

    def _follow(self, name: str, flags: int, value: float, seconds: int, t: int) -> None:
        limits = self.limits
        seen = self.troubled.get(name) or [0.0, 0.0, 1.0]
        self.troubled[name] = seen
        flags &= RANGE | NO_SENSOR | SPIKE | IMPLAUSIBLE | (MISSING if value != value else 0)
        if not flags:
            seen[0] = 0.0
            seen[1] = max(0.0, seen[1] - seconds / _GLITCH_MEMORY_S)
            seen[2] += seconds if value == value else 0
            if seen[2] >= _HEALTHY_S and seen[1] < 1:
                self.sensor_works(name, t)
                if not seen[1]:
                    del self.troubled[name]
            return
        if seen[2] and flags != MISSING:
            seen[1] = min(seen[1] + 1, limits.bad_reading_count + 1)
        seen[0], seen[2] = seen[0] + seconds, 0.0
        patience_s = limits.missing_s if flags == MISSING else limits.bad_reading_s
        if seen[0] >= patience_s or seen[1] > limits.bad_reading_count - 0.75:
            word = quality(flags)
            evidence = {"quality": word, "bad_h": seen[0] / 3600}
            self.sensor_fault(name, t, word, evidence)
