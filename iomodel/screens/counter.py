"""sensor_fault: a heat counter stood, and then caught up. Its heat came earlier than it shows."""

from math import isnan

from ..channels import IMPLAUSIBLE
from ..numeric import NAN, const
from ..rules.rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval

_MOST_KW_M2 = const(1.0)  # No array delivers more.
_LEAST_STAND_S = const(7200)  # Some meters renew their reading only this often.


def is_catching_up(rise_kwh: float, seconds: float, area_m2: float, step_kwh: float) -> bool:
    """More than the array can deliver in that time, and more than the counter's coarseness."""
    return rise_kwh > _MOST_KW_M2 * area_m2 * seconds / 3600 + 2 * step_kwh


class CounterRule(Rule):
    NAME = "counter"
    STATE = ("rest_kwh", "since", "risen_s")

    def prepare(self) -> None:
        self._energy = self.array.index("energy")
        self.rest_kwh = NAN  # its reading, while it rests or has only just risen
        self.since = 0  # when it came to that reading
        self.risen_s = 0  # for which it has been above

    def screen(self, interval: "Interval", t: int) -> None:
        reading = interval.values[self._energy]
        if self.array.heat_from != "energy":
            return
        rise_kwh = reading - self.rest_kwh
        if abs(rise_kwh) <= interval.counter_step_kwh / 100:
            return
        # A step that falls inside an interval shows in full only in the mean of the next one.
        if not isnan(rise_kwh) and t - self.since > _LEAST_STAND_S:
            self.risen_s += interval.seconds
            if self.risen_s <= interval.seconds:
                return
            seconds = self.risen_s + interval.step_s
            if is_catching_up(rise_kwh, seconds, self.array.area_m2, interval.counter_step_kwh):
                self._report(interval, t)
        elif not isnan(rise_kwh):
            self.sensor_works("energy", t)
        self.rest_kwh = reading
        self.since = interval.start
        self.risen_s = 0

    def _report(self, interval: "Interval", t: int) -> None:
        self.discard(interval, self._energy, IMPLAUSIBLE)
        if self.alarms.get("flow_meter"):  # It has been discarded for as long as it stood.
            self.reach_back(("energy",), t - self.risen_s - int(interval.step_s), t)
        else:
            self.reach_back(("energy",), self.since, t)
            self.sensor_fault("energy", t, "caught_up", {"unchanged_h": (t - self.since) / 3600})
