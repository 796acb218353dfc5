"""clock_offset: light while the sun should be down, and the day's light centred away from noon.

Dawn and dusk are used, not the peak, so a wrong azimuth or a cloudy afternoon cannot pass for it.
"""

from math import atan2, cos, pi, sin

from ..numeric import const
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

# Above the night's reading; a clear sky gives this within minutes of sunrise
_LIT_W_M2 = const(8.0)
_TWILIGHT = const(-0.02)  # sine of the sun's height; no sensor sees daylight with the sun lower
_DAYS_TO_DECIDE = const(2)


class ClockRule(Rule):
    NAME = "clock"
    STATE = ("sums", "night_w_m2", "least_w_m2", "votes")

    def prepare(self) -> None:
        self._g = self.array.index("irradiance")
        self.sums = [0.0] * 5  # seconds seen, lit, and lit in the dark; sine and cosine of the hour
        self.night_w_m2, self.least_w_m2 = 0.0, 1e3
        self.votes = 0  # clear days in a row that say wrong (above zero) or right (below)

    def interval(self, interval: "Interval", t: int) -> None:
        g, seconds, sums = interval.values[self._g], interval.seconds, self.sums
        if g != g:
            return
        sums[0] += seconds
        if g < self.least_w_m2:
            self.least_w_m2 = g
        if g > self.night_w_m2 + _LIT_W_M2:
            sums[1] += seconds
            if self.light.sun_up < _TWILIGHT:
                sums[2] += seconds
            if sums[2] > 600 or self.votes > 0:
                self.alarms.doubted_at = t
            sums[3] += seconds * sin(self.light.sun.hour_angle)
            sums[4] += seconds * cos(self.light.sun.hour_angle)

    def day(self, evening: "Evening") -> None:
        seen_s, lit_s, unearthly_s, sine, cosine = self.sums
        ledger = self.book.ledger
        if seen_s > 0.5 * ledger.elapsed_s:
            self.night_w_m2 = min(20.0, max(0.0, self.least_w_m2))
        self.sums, self.least_w_m2 = [0.0] * 5, 1e3
        offset_s = atan2(sine, cosine) * 43200 / pi
        limit_s = self.limits.clock_s + evening.sample_step_s / 2
        slack_s = ledger.daylight_s - lit_s
        if seen_s > 0.9 * ledger.elapsed_s and slack_s > -1800 - evening.sample_step_s:
            if unearthly_s and abs(offset_s) > limit_s:
                self.votes = max(0, self.votes) + 1
            elif slack_s < 5400 and abs(offset_s) < 0.7 * limit_s:
                self.votes = min(0, self.votes) - 1
        evening.doubt |= self.votes > 0
        if self.votes <= -_DAYS_TO_DECIDE:
            self.alarms.clear("clock_offset", evening.t)
        elif self.votes >= _DAYS_TO_DECIDE and not self.alarms.get("clock_offset"):
            self.alarms.withdraw(evening.t - 86400 * (_DAYS_TO_DECIDE + 1), evening.t)
            evidence = {"offset_min": offset_s / 60, "minutes": round(abs(offset_s) / 600) * 10}
            finding = "ahead" if offset_s > 0 else "behind"
            self.alarms.report("clock_offset", evening.t, finding, evidence)
