"""sensor_fault: two irradiance sensors in one plane disagree. The heat says which is right.

The twins are those two sensors. This is unrelated to twin.py, which has the models of the array.
"""

from ..days import DAY_S
from ..numeric import const
from ..state import Listed
from .rule import STEADY_S, Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval

# The sensors are compared in bright light from the front, while the rows are hardly shaded.
BRIGHT_W_M2 = 300.0
_FRONT_COS_INCIDENCE = const(0.5)
_MOST_SHADED = const(0.02)
WINDOW_S = 9000  # This is long enough that a passing shadow on one sensor does not decide it.
_APART_SHARE = const(0.8)  # The sensors must disagree for more of the window than this.
# The main sensor is blamed if the heat bears out more than this share of the other's difference.
_BORNE_OUT_SHARE = const(0.75)
_WITHDRAWN_DAYS = const(2)  # A wrong main sensor takes back what was concluded in this time.
_SENSORS = ("irradiance", "irradiance_check")


class _Window(Listed):
    """The time compared so far. The last four are sums of the intervals' W/m2."""

    STATE = ("seconds", "apart_s", "main", "check", "measured", "expected")

    def __init__(self) -> None:
        self.seconds = self.apart_s = 0.0
        self.main = self.check = 0.0
        self.measured = self.expected = 0.0


class TwinIrradianceRule(Rule):
    NAME = "twins"
    STATE = ("sums",)

    def prepare(self) -> None:
        self._main = self.array.index("irradiance")
        self._check = self.array.index("irradiance_check")
        self.sums = _Window()

    def interval(self, interval: "Interval", t: int) -> None:
        main = interval.values[self._main]
        check = interval.values[self._check]
        comparable = (
            main + check > 2 * BRIGHT_W_M2
            and self.light.cos_incidence > _FRONT_COS_INCIDENCE
            and self.light.shaded <= _MOST_SHADED
        )
        if not comparable:
            return
        window = self.sums
        window.seconds += interval.seconds
        if abs(main - check) > self.limits.twin_share * max(main, check):
            window.apart_s += interval.seconds
            self.alarms.doubted_at = t
        window.main += main
        window.check += check
        if interval.valid_s and self.twin.running_s > STEADY_S:
            window.measured += interval.power_w_m2
            window.expected += interval.expected_w_m2
        if window.seconds >= WINDOW_S:
            self._decide(window, t)
            self.sums = _Window()

    def _decide(self, window: _Window, t: int) -> None:
        extra_light = (window.check - window.main) / max(window.main, window.check)
        if abs(extra_light) < self.limits.twin_share / 2:
            for name in _SENSORS:
                self.sensor_works(name, t)
            return
        already_told = any(self.alarms.get("sensor_fault", name) for name in _SENSORS)
        if window.apart_s > _APART_SHARE * window.seconds and not already_told:
            self._report(window, extra_light, t)

    def _report(self, window: _Window, extra_light: float, t: int) -> None:
        """`extra_light` is the share by which the second sensor reads more than the main one."""
        if window.expected > 0:
            extra_heat = (window.measured - window.expected) / max(window.measured, window.expected)
        else:
            # Dirt and shade make a sensor read low, so without heat the lower one is the suspect.
            extra_heat = max(0.0, extra_light)
        wrong = "irradiance_check"
        if extra_heat / extra_light > _BORNE_OUT_SHARE:
            wrong = "irradiance"
            self.alarms.withdraw(t - _WITHDRAWN_DAYS * DAY_S, t, outages_too=False)
        evidence = {
            "check_over_main": window.check / max(window.main, 1.0),
            "apart": abs(extra_light),
        }
        self.sensor_fault(wrong, t, "twins", evidence)
