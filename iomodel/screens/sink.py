"""sensor_fault: `t_sink` cannot be what the array delivers to, so the model would expect wrongly."""

from ..channels import IMPLAUSIBLE
from ..numeric import const
from ..rules.rule import STEADY_S, Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval

_DELIVERING_W_M2 = const(100.0)
# A layered store, and a return that is mixed with a bypass, put the sensor this far above it.
_ABOVE_RETURN_K = const(20.0)
_FROZEN_C = const(-5.0)
_CONFIRM_S = const(3600)  # This is much longer than a cold slug takes to go round the loop.


def is_above_the_return(sink_c: float, inlet_c: float) -> bool:
    """The fluid cannot come back colder than the sink that has cooled it."""
    return sink_c > inlet_c + _ABOVE_RETURN_K


def is_frozen(sink_c: float) -> bool:
    """No sink that takes heat from collectors is that cold. A heat pump's is not supported."""
    return sink_c < _FROZEN_C


class SinkRule(Rule):
    NAME = "sink"
    STATE = ("above_s", "since")

    def prepare(self) -> None:
        self._sink = self.array.index("t_sink")
        self.above_s = 0  # of delivery with such a reading, since the last sound one
        self.since = 0

    def screen(self, interval: "Interval", t: int) -> None:
        if self.twin.shown_running_s > STEADY_S and interval.power_w_m2 > _DELIVERING_W_M2:
            self._compare(interval, t)
        if self.above_s >= _CONFIRM_S:
            self.discard(interval, self._sink, IMPLAUSIBLE)

    def _compare(self, interval: "Interval", t: int) -> None:
        sink_c = interval.values[self._sink]
        inlet_c = interval.values[self.inlet]
        if is_above_the_return(sink_c, inlet_c) or is_frozen(sink_c):
            if not self.above_s:
                self.since = max(self.since, self.day_start(interval))
            was_believed = self.above_s < _CONFIRM_S
            self.above_s += interval.seconds
            if was_believed and self.above_s >= _CONFIRM_S:
                self.reach_back(("t_sink",), self.since, t)
                finding = "cold_sink" if is_frozen(sink_c) else "sink"
                self.sensor_fault("t_sink", t, finding, {"apart_k": sink_c - inlet_c})
        elif sink_c < inlet_c + _ABOVE_RETURN_K / 2 or self.above_s < _CONFIRM_S:
            self.above_s = 0
            self.since = interval.start
            self.sensor_works("t_sink", t)
