"""sensor_fault: a crashed controller answers with one value, often zero, for all of its inputs."""

from math import isnan

from ..channels import IMPLAUSIBLE, RANGE
from ..numeric import NAN, const
from ..rules.rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval

_ZEROS_C = (0.0, -160 / 9)  # A register of zeros means these, read as degC and as degF.
_ROUNDING_K = const(1e-4)
_JUMP_K = const(3)  # Real temperatures come to meet in smaller steps than this.


def are_zeros(pipes_c: float, last_outlet_c: float, air_c: float) -> bool:
    """Idle pipes do cool to zero, but slowly, and not to the very reading of the air."""
    if not any(abs(pipes_c - zero_c) < _ROUNDING_K for zero_c in _ZEROS_C):
        return False
    return abs(last_outlet_c - pipes_c) > _JUMP_K or air_c == pipes_c


def are_one_value(pipes_c: float, air_c: float, last_air_c: float, irradiance: float) -> bool:
    """Idle pipes do come to the air's temperature. But the air does not jump to theirs."""
    if isnan(air_c):  # The value may be out of range for the air, and not for the light.
        return irradiance == pipes_c
    return air_c == pipes_c and (abs(last_air_c - air_c) > _JUMP_K or irradiance == air_c)


class SameValueRule(Rule):
    NAME = "same"
    STATE = ("same_s", "value_c", "last_outlet_c", "last_air_c")

    def prepare(self) -> None:
        self._irradiance = self.array.index("irradiance")
        self._ambient = self.array.index("t_ambient")
        self.same_s = 0  # for which the controller has answered so
        self.value_c = NAN  # with this value
        # These are the last readings that were believed.
        self.last_outlet_c = 0.0
        self.last_air_c = NAN

    def screen(self, interval: "Interval", t: int) -> None:
        values = interval.values
        if self._shows_one_value(interval):
            self._follow(interval, t)
        elif not isnan(values[self.outlet]):
            if self.same_s:  # The controller came back during this interval.
                self.same_s = 0
                self.value_c = NAN
                self.discard_vital(interval)
            else:
                self.sensor_works("all", t)
            self.last_outlet_c = values[self.outlet]
            self.last_air_c = values[self._ambient]

    def _shows_one_value(self, interval: "Interval") -> bool:
        values = interval.values
        pipes_c = values[self.inlet]
        if pipes_c != values[self.outlet]:
            # In kelvin, zeros are out of range.
            return isnan(pipes_c) and bool(
                interval.flags[self.inlet] & interval.flags[self.outlet] & RANGE
            )
        air_c = values[self._ambient]
        if pipes_c == self.value_c:
            return True
        if not interval.run and are_zeros(pipes_c, self.last_outlet_c, air_c):
            return True
        return are_one_value(pipes_c, air_c, self.last_air_c, values[self._irradiance])

    def _follow(self, interval: "Interval", t: int) -> None:
        """Discard every reading that is zero, or is the same as the inlet's, even if unknown."""
        value_c = interval.values[self.inlet]
        for i in range(len(interval.flags)):
            value = interval.values[i]
            if value == 0 or value == value_c or (isnan(value) and isnan(value_c)):
                self.discard(interval, i, IMPLAUSIBLE)
        self.value_c = value_c
        self.same_s += interval.seconds
        if self.same_s >= self.limits.bad_reading_s and not self.alarms.get("sensor_fault", "all"):
            self.sensor_fault("all", t, "zero", {})
            # The interval before holds the first of those answers in its means.
            self.reach_back(self.vital, t - self.same_s - interval.seconds, t)
