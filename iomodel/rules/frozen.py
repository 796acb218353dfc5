"""sensor_fault: a reading that used to move has stopped moving.

Coarse sensors and idle pipes stand still in good health. So each sensor must first have shown, with
the loop standing or running as it is now, that it changes from one look to the next. Looks are
five minutes apart, or one sample if that is longer.
"""

from ..channels import FROZEN, quantity
from ..numeric import NAN, const
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

_LIVELY = const(0.8)  # share of the time in which a sensor must have changed
_LEARN_S = const(7200)
_MEMORY_S = const(43200)
_LOOK_S = const(300)
_LEAST_LOOKS = const(4)
_SMOOTH_K = const(2.0)  # a sensor that sticks keeps its last value, without a jump
_PAUSE_FACTOR = const(2.5)  # over the longest pause that a sensor has recovered from
_NEVER_MOVED_S = const(2 * 86400)
_TOP_MEMORY_S = const(7 * 86400)
_SLOW = ("t_store", "t_room")  # these may rest for days
_WATCHED = ("irradiance", "air", "fluid", "flow", "power")

# What is remembered of a sensor. MOVING and SEEN are pairs: while the loop stands, while it runs.
_VALUE = const(0)
_JUMP = const(1)
_STILL_S = const(2)
_SUSPECT_S = const(3)
_LONGEST_S = const(4)
_MOVING_S = const(5)
_SEEN_S = const(7)
_TOP = const(9)


class FrozenRule(Rule):
    NAME = "frozen"
    STATE = ("sensors", "top_at")

    def prepare(self) -> None:
        self._watched = [
            (i, n)
            for i, n in enumerate(self.array.sensors)
            if quantity(n) in _WATCHED and not n.startswith(_SLOW)
        ]
        self._complete, self._look_s, self.top_at = False, 0.0, 0
        self.sensors: dict[str, list[float]] = {}

    def screen(self, interval: "Interval", t: int) -> None:
        values, seconds, sensors = interval.values, interval.seconds, self.sensors
        if not self._complete:  # saved state may predate a sensor
            self._complete = True
            for _, name in self._watched:
                sensors[name] = (sensors.get(name, []) + [0.0] * 10)[:10]
        step_s = interval.step_s
        if not interval.samples if step_s > max(seconds, _LOOK_S) else t % _LOOK_S >= seconds:
            for i, name in self._watched:
                if self._is_frozen(sensors[name]):
                    self.discard(interval, i, FROZEN)
            return
        self._look_s = look_s = max(seconds, _LOOK_S, step_s)
        running = 1 if self.twin.running_s else 0
        moving_at, seen_at = _MOVING_S + running, _SEEN_S + running
        for i, name in self._watched:
            value, past = values[i], sensors[name]
            change = abs(value - past[_VALUE])
            if change > 1e-2 or change > 1e-6 * abs(value):
                if past[_STILL_S]:
                    self._moved(name, past, seen_at, t)
                past[_VALUE], past[_JUMP] = value, change
                past[moving_at] += look_s
                past[seen_at] += look_s
                if value > past[_TOP]:
                    past[_TOP] = value
            elif change == change or interval.flags[i] & FROZEN:  # found so in an earlier pass
                past[_STILL_S] += look_s
                should = self._should_move(name, past, running)
                if (
                    should
                    and name[0] == "f"
                    and value >= 0.9999 * past[_TOP]
                    and not self._still_s("t_out") > look_s
                ):
                    self._at_top(name, past, t)
                elif should:
                    past[_SUSPECT_S] += look_s
                    if past[_SUSPECT_S] >= 3 * _LOOK_S:
                        self.alarms.doubted_at = t
                if self._is_frozen(past):
                    self.discard(interval, i, FROZEN)
                    self._report(name, t)

    def _is_frozen(self, past: "list[float]") -> bool:
        least_s = max(self.limits.frozen_s, _LEAST_LOOKS * self._look_s)
        return past[_SUSPECT_S] >= max(least_s, _PAUSE_FACTOR * past[_LONGEST_S])

    def _at_top(self, name: str, past: "list[float]", t: int) -> None:
        """A flow that rests at the most it ever showed is beyond its meter, unless it is night."""
        self.top_at = t
        if self.light.sun_up < 0:
            past[_TOP] *= 1.01
        elif past[_STILL_S] >= self.limits.frozen_s:
            self.sensor_fault(name, t, "top", {"top": past[_TOP]}, "warning")

    def _moved(self, name: str, past: "list[float]", seen_at: int, t: int) -> None:
        if self._is_frozen(past) or past[_STILL_S] >= _NEVER_MOVED_S:
            self.sensor_works(name, t)
            self.sensor_works("all", t)
        else:
            past[_LONGEST_S] = max(past[_LONGEST_S], past[_SUSPECT_S])
            # A flow or a light that rested at zero had no reason to move.
            if past[_SUSPECT_S] or abs(past[_VALUE]) > self.array.min_flow_m3_h or name[0] == "t":
                past[seen_at] += past[_STILL_S]
        past[_STILL_S] = past[_SUSPECT_S] = 0.0

    def _should_move(self, name: str, past: "list[float]", running: int) -> bool:
        kind, value, daytime = quantity(name), past[_VALUE], self.light.sun_up > 0.1
        mode = running if kind in ("air", "fluid") else 1
        if past[_MOVING_S + mode] < max(_LEARN_S, _LIVELY * past[_SEEN_S + mode]):
            return False
        if kind == "irradiance":
            return value > 30 or (daytime and name != "irradiance_beam")  # no beam is just cloud
        if kind in ("flow", "power"):  # zero is the flow rule's business
            started_at_night = not daytime and past[_JUMP] > 0.5 * value
            return value > self.array.min_flow_m3_h and not started_at_night
        if kind == "air" or running or self._still_s("t_ambient") > self._look_s:
            return True
        both_at_rest = min(self._still_s("t_in"), self._still_s("t_out")) > self._look_s
        return (past[_SUSPECT_S] > 0 or past[_JUMP] < _SMOOTH_K) and not both_at_rest

    def _still_s(self, name: str) -> float:
        return self.sensors[name][_STILL_S]

    def _report(self, name: str, t: int, severity: "str | None" = None) -> None:
        known = self.alarms.get("sensor_fault", name)
        if known and "top" in known["evidence"]:
            self.alarms.clear("sensor_fault", t, name, superseded=True)
        elif known or self.alarms.get("sensor_fault", "all"):
            return
        if self.is_vital(name) and not severity:
            self.alarms.withdraw(t - int(self._still_s(name)), t, name[0] != "t")
        if name == ("t_sink" if "t_sink" in self.array.sensors else "t_in") and not severity:
            self.twin.sink_c = NAN  # the model has been following it
        value, hours = self.sensors[name][_VALUE], self._still_s(name) / 3600
        finding = "frozen"
        if min(self._still_s(n) for n in ("t_in", "t_out", "t_ambient")) >= 3600:
            name = finding = "all"
        self.sensor_fault(name, t, finding, {"value": value, "unchanged_h": hours}, severity)

    def day(self, evening: "Evening") -> None:
        for name in sorted(self.sensors):
            past = self.sensors[name]
            if name not in self.array.sensors:
                continue
            evening.doubt |= past[_SUSPECT_S] >= 3600 and self.is_vital(name)
            if past[_LONGEST_S]:
                past[_LONGEST_S] *= 0.9
            if name[0] == "f" and evening.t - self.top_at > _TOP_MEMORY_S and not past[_SUSPECT_S]:
                self.sensor_works(name, evening.t)
            for mode in (0, 1):
                if past[_SEEN_S + mode] > _MEMORY_S:
                    past[_MOVING_S + mode] *= _MEMORY_S / past[_SEEN_S + mode]
                    past[_SEEN_S + mode] = _MEMORY_S
            outdoors = name in ("irradiance", "t_ambient")
            in_use = name in ("t_in", "t_out") and evening.day["run_h"]
            if past[_STILL_S] >= _NEVER_MOVED_S and (outdoors or in_use):
                self._report(name, evening.t, "warning")
