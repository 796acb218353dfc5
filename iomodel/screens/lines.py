"""sensor_fault: a reading follows a straight line, as where an export has filled an outage.

Weather and a running loop are never that smooth for long. How long is learnt for each sensor, since
a coarse or a damped one is smoother than others.
"""

from math import isnan

from ..channels import IMPLAUSIBLE, quantity
from ..numeric import NAN, const
from ..rules.rule import Rule
from ..state import Listed
from .looks import look_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval

# An export's rounding moves a point this far from its line. A meter's is a share of its top.
_ROUNDING = {"irradiance": 1.0, "air": 0.1, "fluid": 0.1}
_METER_ROUNDING_SHARE = const(0.0005)
_LIT_W_M2 = const(30)  # A lower irradiance may be a zero offset, which drifts smoothly.
_NOISE = const(1e-6)  # Arithmetic alone can change a mean of equal readings by this share.
_LEAST_MOVES = const(3)  # A reading that moves less often is the business of `frozen`.
_LEVEL_ROUNDINGS = const(10)  # A line that has moved by less than so many roundings is level.
_ANY_SLOPE = const(1e9)

# A line is not believed once it has lasted this long, for so many looks, and so many times as long
# as this sensor's lines usually do.
_LEAST_S = const(9000)
# Air under a closed sky is that smooth for most of a night, and a store warms evenly for most of a day.
_LEAST_S_OF = {"t_ambient": 8 * 3600, "t_in": 8 * 3600, "t_out": 5 * 3600}
_LEAST_LOOKS = const(14)
_USUAL_FACTOR = const(5)
_FIRST_USUAL_S = const(3600)  # This is taken as usual before anything has been learnt.
_MEMORY_S = const(43200)  # The usual length is a mean over about this much time.
_EARLIER_LOOKS = const(
    3
)  # A line may have begun so many looks before the point that it is held to.
_ALL_SENSORS = const(3)  # With so many sensors on lines, the logger or the export is at fault.


class _Line(Listed):
    """The straight lines through one point that pass near all readings since."""

    STATE = (
        "since",
        "first",
        "last",
        "moves",
        "least_slope",
        "most_slope",
        "suspect_s",
        "is_false",
        "usual_s",
    )

    def __init__(self) -> None:
        self.usual_s = float(_FIRST_USUAL_S)
        self.begin(0, NAN)

    def begin(self, t: int, reading: float) -> None:
        self.since = t
        self.first = self.last = reading
        self.moves = 0
        self.least_slope: float = -_ANY_SLOPE
        self.most_slope: float = _ANY_SLOPE
        self.suspect_s = 0.0  # the part of its time in which the reading should have been rough
        self.is_false = False

    def goes_through(self, t: int, reading: float, rounding: float) -> bool:
        """Keep the slopes that also fit this reading, and say whether any are left."""
        seconds = t - self.since
        rise = reading - self.first
        if (reading - self.last) * (self.last - self.first) < -_NOISE:
            return False  # However it is rounded, a line never turns back.
        if abs(reading - self.last) > _NOISE * (1 + abs(reading)):
            self.moves += 1
        self.last = reading
        least = (rise - rounding) / seconds
        most = (rise + rounding) / seconds
        if not (least <= self.most_slope and most >= self.least_slope):
            return False
        if least > self.least_slope:
            self.least_slope = least
        if most < self.most_slope:
            self.most_slope = most
        return True


class LineRule(Rule):
    NAME = "lines"
    STATE = ("lines",)
    STATE_ITEMS = {"lines": _Line}

    def prepare(self) -> None:
        array = self.array
        tops = {"flow": array.design_flow_m3_h, "power": array.area_m2}
        self._watched = []
        for name in self.vital:
            kind = quantity(name)
            if kind != "energy":  # A counter rises evenly for as long as the power is steady.
                rounding = _ROUNDING.get(kind) or _METER_ROUNDING_SHARE * tops[kind]
                self._watched.append((array.index(name), name, kind, rounding))
        self.lines: dict[str, _Line] = {}

    def screen(self, interval: "Interval", t: int) -> None:
        seconds = look_s(interval, t)
        for i, name, kind, rounding in self._watched:
            line = self.lines.get(name)
            if line is None:
                line = self.lines[name] = _Line()
            reading = interval.values[i]
            was_false = line.is_false
            if seconds and not isnan(reading):
                if not line.goes_through(t, reading, rounding):
                    self._end(name, line, seconds, t)
                    line.begin(t, reading)
                elif line.moves and self._should_be_rough(kind, line, rounding):
                    line.suspect_s += seconds
                    if line.suspect_s >= _LEAST_S and line.moves >= _LEAST_MOVES:
                        self._judge(name, line, seconds, t)
            if was_false or line.is_false:
                self.discard(interval, i, IMPLAUSIBLE)

    def _should_be_rough(self, kind: str, line: _Line, rounding: float) -> bool:
        if kind == "irradiance":
            return line.last > _LIT_W_M2
        if kind == "fluid":  # Without sun, even a loop that runs changes smoothly.
            return self.twin.shown_running_s > 0 and self.light.sun_up > 0
        if kind == "air":
            return True
        # At night, a controlled pump holds its flow steady.
        is_level = abs(line.last - line.first) < _LEVEL_ROUNDINGS * rounding
        return self.twin.shown_running_s > 0 and (self.light.sun_up > 0 or not is_level)

    def _judge(self, name: str, line: _Line, seconds: float, t: int) -> None:
        patience_s = max(_LEAST_LOOKS * seconds, _USUAL_FACTOR * line.usual_s)
        patience_s = max(patience_s, _LEAST_S_OF.get(name, 0))
        if line.suspect_s < patience_s:
            return
        # The others have begun their lines at about the same time, if they have the same cause.
        alike = [each for each in sorted(self.lines) if self._is_alike(self.lines[each], line, t)]
        if len(alike) < _ALL_SENSORS:
            alike = [name]
        if not line.is_false:
            for each in alike:
                self.lines[each].is_false = True
            self.reach_back(alike, line.since - int(_EARLIER_LOOKS * seconds), t)
        if t - line.since >= self.limits.frozen_s:
            evidence = {"unchanged_h": (t - line.since) / 3600}
            if len(alike) < _ALL_SENSORS:
                self.sensor_fault(name, t, "line", evidence)
            else:
                self.sensor_fault("all", t, "lines", evidence)

    def _is_alike(self, other: _Line, line: _Line, t: int) -> bool:
        has_slope = other.least_slope > 0 or other.most_slope < 0
        return other is line or (has_slope and 2 * (t - other.since) > t - line.since)

    def _end(self, name: str, line: _Line, seconds: float, t: int) -> None:
        if line.is_false:
            if self.alarms.get("sensor_fault", "all"):  # The others may take a look longer to end.
                for other in self.lines.values():
                    other.suspect_s = 0.0
            self.sensor_works(name, t)
            self.sensor_works("all", t)
        elif line.suspect_s and (line.suspect_s < _LEAST_S or line.moves >= _LEAST_MOVES):
            weight = min(1.0, (line.suspect_s + seconds) / _MEMORY_S)
            line.usual_s += weight * (line.suspect_s - line.usual_s)
