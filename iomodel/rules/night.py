"""night_circulation: the loop runs in the dark and gives stored heat back to the sky."""

from ..numeric import const
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

_DARK_W_M2 = const(10.0)
_QUIET_NIGHT_S = const(3 * 3600)  # of darkness seen, to count as evidence
_QUIET_NIGHTS = const(2)
# Running for more of it is worth a note, even if that costs little heat
_MOST_OF_NIGHT = const(0.6)


class NightRule(Rule):
    NAME = "night"
    STATE = ("dark_s", "run_s", "lost_kwh", "charged_kwh", "quiet", "shedding")

    def prepare(self) -> None:
        self.dark_s = self.run_s = self.lost_kwh = self.charged_kwh = 0.0
        self.quiet = 0
        self.shedding = False  # the last day had heat to spare

    def interval(self, interval: "Interval", t: int) -> None:
        if self.light.sun_up > 0:
            if self.dark_s and self.light.sun_up > 0.03:
                self._dawn(t)
        elif interval.g_w_m2 < _DARK_W_M2:
            self.dark_s += interval.valid_s
            if interval.run:
                self.run_s += interval.run * interval.valid_s
                self.lost_kwh -= self.kwh(interval.power_w_m2, interval.valid_s)
                alarm = self.alarms.get("night_circulation")
                if self.run_s >= self.limits.night_s and not (
                    alarm and alarm["severity"] != "info"
                ):
                    self._report(t, at_dawn=False)

    def _report(self, t: int, at_dawn: bool) -> None:
        # Controllers cool a full store through the collectors on purpose.
        if self.shedding or self.book.ledger.curtailed() > self.limits.curtailed_share:
            return
        costly = abs(self.lost_kwh) > self.limits.night_loss_kwh_m2 * self.array.area_m2
        alarm = self.alarms.get("night_circulation")
        if costly or (at_dawn and (alarm or self.run_s > _MOST_OF_NIGHT * self.dark_s)):
            hours = self.run_s / 3600
            lost = self.alarms.lost_kwh("night_circulation") + self.lost_kwh - self.charged_kwh
            self.charged_kwh = self.lost_kwh
            severity = None if costly else "info"
            self.alarms.report(
                "night_circulation", t, "night", {"night_h": hours}, None, lost, severity
            )

    def _dawn(self, t: int) -> None:
        if self.run_s >= self.limits.night_s:
            self.quiet = 0
            self._report(t, at_dawn=True)
        elif self.dark_s >= _QUIET_NIGHT_S:
            self.quiet += 1
            if self.quiet >= _QUIET_NIGHTS:
                self.alarms.clear("night_circulation", t)
        self.dark_s = self.run_s = self.lost_kwh = self.charged_kwh = 0.0

    def day(self, evening: "Evening") -> None:
        self.shedding = (evening.day["curtailed"] or 0.0) > self.limits.curtailed_share
        evening.doubt |= self.lost_kwh > self.limits.night_loss_kwh_m2 * self.array.area_m2 / 2
