"""sensor_fault: a reading that used to move has stopped moving.

Coarse sensors and idle pipes stand still in good health. So each sensor must first have shown, with
the loop standing or running as it is now, that it changes from one look to the next.
"""

from math import isnan

from ..channels import FROZEN, quantity
from ..numeric import NAN, const
from ..rules.rule import Rule
from ..state import Listed
from .looks import look_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from ..rules.rule import Evening

_TEMPERATURES = ("air", "fluid")
_WATCHED = ("irradiance", "air", "fluid", "flow", "power")
_SLOW = ("t_store", "t_room")  # These may rest for days.

# A reading has moved if it changed by more than either of these. Less may be rounding.
_LEAST_CHANGE = const(1e-2)
_LEAST_CHANGE_SHARE = const(1e-6)

# A sensor is lively once it has moved for this long, and for this share of the time.
_LEARN_S = const(7200)
_LIVELY_SHARE = const(0.8)
_MEMORY_S = const(43200)  # Each evening, what was learnt is scaled down to this much time.

_DAYTIME = const(0.1)  # It is day when the sine of the sun's height is above this.
_LIT_W_M2 = const(30)  # A higher irradiance is no zero offset, and should move at any hour.
_START_SHARE = const(0.5)  # A flow has just started if its last jump was more of it than this.
_SMOOTH_K = const(2.0)  # A sensor that sticks keeps its last value, without a jump this large.

# A pause is a fault after `frozen_s`, if it has lasted so many looks, and is so many times the
# longest pause that the sensor has recovered from. That one fades from day to day.
_LEAST_LOOKS = const(4)
_PAUSE_FACTOR = const(2.5)
_PAUSE_FADE = const(0.9)
_UNTOLD_S = const(4500)  # A shorter pause of this length is discarded too, but raises no alarm.
_DOUBT_S = const(900)  # A pause this long casts doubt on the yield so far.
_DAY_DOUBT_S = const(3600)  # A pause this long at midnight casts doubt on the whole day.
_ALL_STILL_S = const(3600)  # If inlet, outlet and air all rest this long, the logger is at fault.
_NEVER_MOVED_S = const(2 * 86400)  # Even a sensor that was never lively must move in this time.

_TOP_SHARE = const(0.9999)  # A flow is at its top from this share of the most it ever showed.
_NIGHT_TOP_FACTOR = const(1.01)  # This lifts the top clear of a flow that rests there at night.
_TOP_MEMORY_S = const(7 * 86400)  # The warning ends when no flow has been at its top for so long.


class _History(Listed):
    """What is remembered of one sensor."""

    STATE = (
        "value",
        "jump",
        "still_s",
        "suspect_s",
        "longest_s",
        "moved_standing_s",
        "moved_running_s",
        "seen_standing_s",
        "seen_running_s",
        "top",
    )

    def __init__(self) -> None:
        self.value = 0.0
        self.jump = 0.0  # the size of its last change
        self.still_s = 0.0  # the time since then
        self.suspect_s = 0.0  # the part of that time in which it should have moved
        self.longest_s = 0.0  # the longest suspect pause that it has recovered from
        # How long it moved, and how long it was seen, while the loop stood and while it ran.
        self.moved_standing_s = self.seen_standing_s = 0.0
        self.moved_running_s = self.seen_running_s = 0.0
        self.top = 0.0  # its highest reading

    def is_lively(self, running: bool) -> bool:
        moved_s = self.moved_running_s if running else self.moved_standing_s
        seen_s = self.seen_running_s if running else self.seen_standing_s
        return moved_s >= _LEARN_S and moved_s >= _LIVELY_SHARE * seen_s

    def fade(self) -> None:
        """Let the past count for less, so that a sensor is judged by its recent habits."""
        self.longest_s *= _PAUSE_FADE
        if self.seen_standing_s > _MEMORY_S:
            self.moved_standing_s *= _MEMORY_S / self.seen_standing_s
            self.seen_standing_s = _MEMORY_S
        if self.seen_running_s > _MEMORY_S:
            self.moved_running_s *= _MEMORY_S / self.seen_running_s
            self.seen_running_s = _MEMORY_S


class FrozenRule(Rule):
    NAME = "frozen"
    STATE = ("sensors", "top_at")
    STATE_ITEMS = {"sensors": _History}

    def prepare(self) -> None:
        self._quantities = {name: quantity(name) for name in self.array.sensors}
        self._watched = [
            (i, name)
            for i, name in enumerate(self.array.sensors)
            if self._quantities[name] in _WATCHED and not name.startswith(_SLOW)
        ]
        self._has_histories = False
        self._look_s = 0.0
        self._patience_s = self.limits.frozen_s
        self.sensors: dict[str, _History] = {}
        self.top_at = 0  # when a flow last rested at its top

    def screen(self, interval: "Interval", t: int) -> None:
        if not self._has_histories:
            self._add_histories()
        seconds = look_s(interval, t)
        if seconds:
            if seconds != self._look_s:
                self._look_s = seconds
                self._patience_s = max(self.limits.frozen_s, _LEAST_LOOKS * seconds)
            self._look(interval, t)
            return
        for i, name in self._watched:
            if self._is_frozen(self.sensors[name]):
                self.discard(interval, i, FROZEN)

    def _add_histories(self) -> None:
        """This waits for the first interval, because restored state may lack a newer sensor."""
        for _, name in self._watched:
            if name not in self.sensors:
                self.sensors[name] = _History()
        self._has_histories = True

    def _look(self, interval: "Interval", t: int) -> None:
        seconds = self._look_s
        running = self.twin.shown_running_s > interval.seconds
        for i, name in self._watched:
            value = interval.values[i]
            past = self.sensors[name]
            change = abs(value - past.value)
            if change > _LEAST_CHANGE or change > _LEAST_CHANGE_SHARE * abs(value):
                if past.still_s:
                    self._end_pause(interval, name, past, running, t)
                past.value = value
                past.jump = change
                if value > past.top:
                    past.top = value
                if running:
                    past.moved_running_s += seconds
                    past.seen_running_s += seconds
                else:
                    past.moved_standing_s += seconds
                    past.seen_standing_s += seconds
            # A stored interval has lost its reading if an earlier evaluation found it frozen.
            elif not isnan(change) or interval.flags[i] & FROZEN:
                past.still_s += seconds
                was_frozen = self._is_frozen(past)
                if self._should_move(name, past, running):
                    self._suspect(name, past, value, t)
                if self._is_frozen(past):
                    self.discard(interval, i, FROZEN)
                    if not was_frozen:
                        self._reach_back(name, t)
                    self._report_frozen(name, t)

    def _is_frozen(self, past: _History) -> bool:
        if past.suspect_s < self._patience_s:
            return False
        return past.suspect_s >= _PAUSE_FACTOR * past.longest_s

    def _still_s(self, name: str) -> float:
        return self.sensors[name].still_s

    def _is_resting(self, name: str) -> bool:
        """Whether the sensor has been still for more than one look."""
        return self.sensors[name].still_s > self._look_s

    def _should_move(self, name: str, past: _History, running: bool) -> bool:
        kind = self._quantities[name]
        if kind in _TEMPERATURES:
            return past.is_lively(running) and self._temperature_should_move(kind, past, running)
        daytime = self.light.sun_up > _DAYTIME
        if kind == "irradiance":
            # A beam that rests at zero by day is only cloud.
            has_reason = past.value > _LIT_W_M2 or (daytime and name != "irradiance_beam")
        else:
            # A flow or a power of zero is the flow rule's business.
            started_at_night = not daytime and past.jump > _START_SHARE * past.value
            has_reason = past.value > self.array.min_flow_m3_h and not started_at_night
        return has_reason and past.is_lively(running=True)

    def _temperature_should_move(self, kind: str, past: _History, running: bool) -> bool:
        if kind == "air" or running or self._is_resting("t_ambient"):
            return True
        if self._is_resting("t_in") and self._is_resting("t_out"):
            return False  # The idle pipes have settled.
        return past.suspect_s > 0 or past.jump < _SMOOTH_K

    def _suspect(self, name: str, past: _History, value: float, t: int) -> None:
        """The sensor should have moved, and has not."""
        is_top_flow = self._quantities[name] == "flow" and value >= _TOP_SHARE * past.top
        if is_top_flow and not self._is_resting("t_out"):
            self._at_top(name, past, t)
            return
        past.suspect_s += self._look_s
        if past.suspect_s >= _DOUBT_S:
            self.alarms.doubted_at = t

    def _at_top(self, name: str, past: _History, t: int) -> None:
        """A flow that rests at the most it ever showed is beyond its meter, unless it is night."""
        self.top_at = t
        if self.light.sun_up < 0:
            past.top *= _NIGHT_TOP_FACTOR
        elif past.still_s >= self.limits.frozen_s:
            self.sensor_fault(name, t, "top", {"top": past.top}, severity="warning")

    def _reach_back(self, name: str, t: int) -> None:
        """Two looks are not counted as still: the first with that value, and the one it fell in."""
        self.reach_back((name,), t - int(self._still_s(name) + 3 * self._look_s), t)

    def _end_pause(
        self, interval: "Interval", name: str, past: _History, running: bool, t: int
    ) -> None:
        least_s = max(_UNTOLD_S, _LEAST_LOOKS * self._look_s, _PAUSE_FACTOR * past.longest_s)
        if past.suspect_s >= least_s:  # This interval's mean still holds some of the pause.
            self.discard(interval, self.array.index(name), FROZEN)
            if not self._is_frozen(past):
                self._reach_back(name, t)
        if self._is_frozen(past) or past.still_s >= _NEVER_MOVED_S:
            self.sensor_works(name, t)
            self.sensor_works("all", t)
        else:
            self._learn_pause(name, past, running)
        past.still_s = 0.0
        past.suspect_s = 0.0

    def _learn_pause(self, name: str, past: _History, running: bool) -> None:
        """A pause that ended by itself shows how long this sensor rests in good health."""
        past.longest_s = max(past.longest_s, past.suspect_s)
        at_zero = abs(past.value) <= self.array.min_flow_m3_h
        if at_zero and not past.suspect_s and self._quantities[name] not in _TEMPERATURES:
            return  # A flow or a light that rested at zero had no reason to move.
        if running:
            past.seen_running_s += past.still_s
        else:
            past.seen_standing_s += past.still_s

    def _report_frozen(self, name: str, t: int) -> None:
        if not self._make_way(name, t):
            return
        sink_sensor = "t_sink" if "t_sink" in self.array.sensors else "t_in"
        if name == sink_sensor:
            self.twin.sink_c = NAN  # The model has been following the frozen reading.
        self._report(name, t)

    def _make_way(self, name: str, t: int) -> bool:
        """End a warning about the sensor's top. False if an alarm about the sensor still stands."""
        known = self.alarms.get("sensor_fault", name)
        if known and "top" in known["evidence"]:
            self.alarms.clear("sensor_fault", t, name, superseded=True)
            return True
        return not (known or self.alarms.get("sensor_fault", "all"))

    def _report(self, name: str, t: int, severity: "str | None" = None) -> None:
        past = self.sensors[name]
        evidence = {"value": past.value, "unchanged_h": past.still_s / 3600}
        all_still_s = min(self._still_s(other) for other in ("t_in", "t_out", "t_ambient"))
        if all_still_s >= _ALL_STILL_S:
            self.sensor_fault("all", t, "all", evidence, severity)
        else:
            self.sensor_fault(name, t, "frozen", evidence, severity)

    def day(self, evening: "Evening") -> None:
        for name in sorted(self.sensors):
            if name in self.array.sensors:
                self._review(name, self.sensors[name], evening)

    def _review(self, name: str, past: _History, evening: "Evening") -> None:
        t = evening.t
        if past.suspect_s >= _DAY_DOUBT_S and self.is_vital(name):
            evening.doubt = True
        past.fade()
        top_is_past = t - self.top_at > _TOP_MEMORY_S
        if self._quantities[name] == "flow" and top_is_past and not past.suspect_s:
            self.sensor_works(name, t)
        outdoors = name in ("irradiance", "t_ambient")
        in_use = name in ("t_in", "t_out") and evening.day["run_h"]
        never_moves = past.still_s >= _NEVER_MOVED_S and (outdoors or in_use)
        if never_moves and self._make_way(name, t):
            self._report(name, t, severity="warning")
