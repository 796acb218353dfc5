"""night_circulation: the loop runs in the dark and gives stored heat back to the sky."""

from ..numeric import const
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

_DARK_W_M2 = const(10.0)  # With the sun down, the sensor must also read less than this.
_DAWN = const(0.03)  # The night is judged once the sine of the sun's height is above this.
_QUIET_NIGHT_S = const(3 * 3600)  # So much darkness must be seen for a night to count as quiet.
_QUIET_NIGHTS = const(2)  # So many quiet nights in a row clear the alarm.
# Running for more than this share of the night is worth a note, even if it costs little heat.
_MOST_OF_NIGHT = const(0.6)


class NightRule(Rule):
    NAME = "night"
    STATE = ("dark_s", "run_s", "lost_kwh", "charged_kwh", "quiet", "shedding")

    def prepare(self) -> None:
        self.quiet = 0  # nights in a row
        self.shedding = False  # whether the last day had heat to spare
        self._open_night()

    def _open_night(self) -> None:
        self.dark_s = 0.0
        self.run_s = 0.0
        self.lost_kwh = 0.0
        self.charged_kwh = 0.0  # the part of the loss that the alarm already holds

    def interval(self, interval: "Interval", t: int) -> None:
        if self.light.sun_up > 0:
            if self.dark_s and self.light.sun_up > _DAWN:
                self._dawn(t)
        elif interval.g_w_m2 < _DARK_W_M2:
            self.dark_s += interval.valid_s
            if interval.run:
                self._follow_running(interval, t)

    def _follow_running(self, interval: "Interval", t: int) -> None:
        self.run_s += interval.run * interval.valid_s
        self.lost_kwh -= self.kwh(interval.power_w_m2, interval.valid_s)
        if self.run_s < self.limits.night_s or self.alarms.is_serious("night_circulation"):
            return
        if self._is_costly():
            self._report(t)

    def _dawn(self, t: int) -> None:
        if self.run_s >= self.limits.night_s:
            self.quiet = 0
            ran_mostly = self.run_s > _MOST_OF_NIGHT * self.dark_s
            if self._is_costly() or ran_mostly or self.alarms.get("night_circulation"):
                self._report(t)
        elif self.dark_s >= _QUIET_NIGHT_S:
            self.quiet += 1
            if self.quiet >= _QUIET_NIGHTS:
                self.alarms.clear("night_circulation", t)
        self._open_night()

    def _limit_kwh(self) -> float:
        return self.limits.night_loss_kwh_m2 * self.array.area_m2

    def _is_costly(self) -> bool:
        return abs(self.lost_kwh) > self._limit_kwh()

    def _report(self, t: int) -> None:
        # Controllers cool a full store through the collectors on purpose.
        if self.shedding or self.book.ledger.curtailed() > self.limits.curtailed_share:
            return
        lost_kwh = self.alarms.lost_kwh("night_circulation") + self.lost_kwh - self.charged_kwh
        self.charged_kwh = self.lost_kwh
        evidence = {"night_h": self.run_s / 3600}
        severity = None if self._is_costly() else "info"
        self.alarms.report(
            "night_circulation", t, "night", evidence, lost_kwh=lost_kwh, severity=severity
        )

    def day(self, evening: "Evening") -> None:
        self.shedding = (evening.day["curtailed"] or 0.0) > self.limits.curtailed_share
        if self.lost_kwh > self._limit_kwh() / 2:
            evening.doubt = True
