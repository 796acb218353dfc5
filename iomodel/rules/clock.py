"""clock_offset: light while the sun should be down, and the day's light centred away from noon.

Dawn and dusk are used, not the peak, so a wrong azimuth or a cloudy afternoon cannot pass for it.
"""

from math import atan2, cos, isnan, pi, sin

from ..days import DAY_S
from ..numeric import clip, const
from ..state import Listed
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

# A clear sky gives this much more than the night's reading within minutes of sunrise.
_LIT_W_M2 = const(8.0)
_MOST_NIGHT_W_M2 = const(20.0)  # No more than this is taken for the sensor's zero offset.
_UNSEEN_W_M2 = const(1e3)  # The search for the day's least reading starts here.
_TWILIGHT = const(-0.02)  # No sensor sees daylight when the sine of the sun's height is lower.
_DOUBT_S = const(600)  # More light than this in the dark casts doubt on the yield.
_NIGHT_SEEN_SHARE = const(0.5)  # With readings for more of a day, the least is the night's.
_DAY_SEEN_SHARE = const(0.9)  # A day votes only with readings for more of it than this.
_MOST_EXTRA_LIGHT_S = const(1800)  # Light that outlasts the day by more is not the sun's.
_MOST_UNLIT_S = const(5400)  # A day with more gloom than this cannot show that the clock is right.
_RIGHT_SHARE = const(0.7)  # An offset within this share of the limit is a vote for the clock.
_DAYS_TO_DECIDE = const(2)


class _Daylight(Listed):
    """When the sensor saw light today. `sine` and `cosine` sum the hour angle over that time."""

    STATE = ("seen_s", "lit_s", "lit_in_dark_s", "sine", "cosine")

    def __init__(self) -> None:
        self.seen_s = self.lit_s = self.lit_in_dark_s = 0.0
        self.sine = self.cosine = 0.0

    def offset_s(self) -> float:
        """How long after solar noon the middle of the light came."""
        return atan2(self.sine, self.cosine) * (DAY_S / 2) / pi


class ClockRule(Rule):
    NAME = "clock"
    STATE = ("sums", "night_w_m2", "least_w_m2", "votes")

    def prepare(self) -> None:
        self._irradiance = self.array.index("irradiance")
        self.sums = _Daylight()
        self.night_w_m2 = 0.0  # what the sensor reads in the dark
        self.least_w_m2 = _UNSEEN_W_M2
        self.votes = 0  # clear days in a row that say wrong (above zero) or right (below)

    def screen(self, interval: "Interval", t: int) -> None:
        """It must see light at night before `screens.balance` discards it."""
        irradiance = interval.values[self._irradiance]
        if isnan(irradiance):
            return
        seconds = interval.seconds
        today = self.sums
        today.seen_s += seconds
        if irradiance < self.least_w_m2:
            self.least_w_m2 = irradiance
        if irradiance > self.night_w_m2 + _LIT_W_M2:
            today.lit_s += seconds
            if self.light.sun_up < _TWILIGHT:
                today.lit_in_dark_s += seconds
            if today.lit_in_dark_s > _DOUBT_S or self.votes > 0:
                self.alarms.doubted_at = t
            hour_angle = self.light.sun.hour_angle
            today.sine += seconds * sin(hour_angle)
            today.cosine += seconds * cos(hour_angle)

    def day(self, evening: "Evening") -> None:
        today = self.sums
        if today.seen_s > _NIGHT_SEEN_SHARE * self.book.ledger.elapsed_s:
            self.night_w_m2 = clip(self.least_w_m2, 0.0, _MOST_NIGHT_W_M2)
        self.sums = _Daylight()
        self.least_w_m2 = _UNSEEN_W_M2
        self._vote(today, evening.sample_step_s)
        if self.votes > 0:
            evening.doubt = True
        if self.votes <= -_DAYS_TO_DECIDE:
            self.alarms.clear("clock_offset", evening.t)
        elif self.votes >= _DAYS_TO_DECIDE and not self.alarms.get("clock_offset"):
            self._report(today.offset_s(), evening.t)

    def _vote(self, today: _Daylight, sample_step_s: float) -> None:
        ledger = self.book.ledger
        unlit_s = ledger.daylight_s - today.lit_s
        if today.seen_s <= _DAY_SEEN_SHARE * ledger.elapsed_s:
            return
        if unlit_s <= -_MOST_EXTRA_LIGHT_S - sample_step_s:
            return
        apart_s = abs(today.offset_s())
        limit_s = self.limits.clock_s + sample_step_s / 2
        if today.lit_in_dark_s and apart_s > limit_s:
            self.votes = max(0, self.votes) + 1
        elif unlit_s < _MOST_UNLIT_S and apart_s < _RIGHT_SHARE * limit_s:
            self.votes = min(0, self.votes) - 1

    def _report(self, offset_s: float, t: int) -> None:
        self.alarms.withdraw(t - DAY_S * (_DAYS_TO_DECIDE + 1), t)
        tens_of_minutes = round(abs(offset_s) / 600)
        evidence = {"offset_min": offset_s / 60, "minutes": tens_of_minutes * 10}
        finding = "ahead" if offset_s > 0 else "behind"
        self.alarms.report("clock_offset", t, finding, evidence)
