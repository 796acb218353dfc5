"""yield_low, yield_high and yield_drift: the array's condition, against the model as operated.

This rule keeps the state, and decides which test a day goes to:

yield_tested       the figures that are tested
yield_step         a step, found within a few days
yield_drift        a slow loss, which is taken off so that only steps remain
yield_large_loss   a loss that shows before the day is over
yield_snow         a loss that snow or ice explains
cause              whether light or heat is being lost
"""

from ..kinds import CHARGED_DAILY, ROOT_CAUSES
from ..ledger import JUDGED
from ..numeric import const
from . import neighbours, yield_drift, yield_large_loss, yield_snow, yield_step, yield_tested
from .cause import BLOCK_S, USUAL_FADE, Block, Pattern
from .rule import STEADY_S, Rule
from .yield_step import Run as Run

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from ..records import Day
    from .rule import Evening
    from .yield_tested import Tested

_MOST_SHADED = const(0.15)  # With more of the rows in shade, an interval says nothing of the cause.
_DULL_SHARE = const(0.8)  # With less than this share of a dull day's yield, a day is no evidence.
_MAX_WAIT_DAYS = const(2)  # Another rule gets this long to name what it suspects.
_NEIGHBOUR_SHARE = const(0.7)  # This share of the evidence is enough if the other arrays are well.


class YieldRule(Rule):
    NAME = "yield"
    STATE = (
        "low",
        "high",
        "level",
        "earlier",
        "number",
        "waited",
        "idle",
        "block",
        "today",
        "recent",
        "usual",
        "usual_level",
    )

    most_excess_share = (
        1.0  # A caller may believe less heat beyond the model than `tolerance` does.
    )

    def prepare(self) -> None:
        self.number = self.book.baseline.number  # the baseline that all this refers to
        self.low = Run()
        self.high = Run()
        self.level = 0.0  # the slow loss, as a share of the yield
        self.earlier = 0.0  # the level of some weeks ago
        self.usual_level = 0.0  # on the data sheet: the heat of sound days, as a share of it
        self.waited = 0  # days in a row on which another rule had doubts
        self.idle = 0  # days since the last one that gave evidence
        self.block = Block()
        self.today = Pattern()
        self.recent = Pattern()  # of the days in the run `low`
        self.usual = Pattern()  # of the days before

    def interval(self, interval: "Interval", t: int) -> None:
        if not (self.twin.tested and self.twin.running_s > STEADY_S):
            return
        if interval.power_w_m2 < 0 < interval.operated_w_m2:  # No loss of condition does that.
            self.alarms.doubted_at = t
        if self.light.shaded < _MOST_SHADED:
            self._add_to_pattern(interval)
        check_is_due = t % yield_large_loss.CHECK_S < interval.seconds
        if check_is_due and not self.alarms.get("yield_low"):
            self._check_large_loss(interval, t)

    def _add_to_pattern(self, interval: "Interval") -> None:
        block = self.block
        seconds = interval.seconds
        block.seconds += seconds
        block.gain_j_m2 += self.twin.row.gain_w_m2 * seconds
        block.loss_j_m2 += self.twin.row.loss_w_m2 * seconds
        block.short_j_m2 += (interval.operated_w_m2 - interval.power_w_m2) * seconds
        if block.seconds >= BLOCK_S:
            self.today.add(
                gain=block.gain_j_m2 / block.seconds,
                loss=block.loss_j_m2 / block.seconds,
                short=block.short_j_m2 / block.seconds,
            )
            self.block = Block()

    def _check_large_loss(self, interval: "Interval", t: int) -> None:
        # On the first day of a new baseline, the level still refers to the old one.
        level = self.level if self.number == self.book.baseline.number else 0.0
        step_s = max(interval.seconds, interval.step_s)
        so_far = yield_large_loss.so_far(self, level, step_s, t)
        if so_far:
            yield_step.report(self, "yield_low", so_far, self.today.cause(self.usual), t)

    def day(self, evening: "Evening") -> None:
        pattern = self.today
        if evening.day["baseline"] != self.number:
            self.prepare()
        self.today = Pattern()
        self.block = Block()
        self.idle += 1
        if evening.day["verdict"] == "no_data":
            return
        has_other_cause = self._leave_to_other_cause(evening.day)
        if has_other_cause or not yield_tested.can_test(self.array, evening.day["curtailed"]):
            if self._is_provisional():
                self.alarms.clear("yield_low", evening.t, superseded=True)
            return
        self._test_day(evening, pattern)

    def _is_provisional(self) -> bool:
        """Whether yield_low was raised during a day, and no whole day has confirmed it."""
        alarm = self.alarms.get("yield_low")
        return alarm is not None and alarm["evidence"].get("days") == 0

    def _leave_to_other_cause(self, day: "Day") -> bool:
        """If another fault explains the day, leave the loss to it, and say so."""
        causes = [kind for kind in self.alarms.today if kind in ROOT_CAUSES]
        if not causes and not self.alarms.get("no_flow"):
            return False
        if day["verdict"] in JUDGED and all(kind in CHARGED_DAILY for kind in causes):
            self._charge_one_of(causes, day)
        if not self.alarms.get("yield_low"):
            self.low.reset()
        if not self.alarms.get("yield_high"):
            self.high.reset()
        return True

    def _charge_one_of(self, kinds: "list[str]", day: "Day") -> None:
        """Only one alarm gets the day's shortfall, so that no heat is counted twice."""
        short = day["expected_kwh_m2"] * (1 - self.level) - day["measured_kwh_m2"]
        for key in sorted(self.alarms.open):
            alarm = self.alarms.open[key]
            if alarm["kind"] in kinds:
                self.alarms.charge(alarm, short * self.array.area_m2)
                return

    def _test_day(self, evening: "Evening", pattern: Pattern) -> None:
        day = evening.day
        tested = yield_tested.of_day(day, self.array, days_without_evidence=self.idle - 1)
        low, high = self._evidence(day, tested)
        provisional = self._is_provisional()
        if provisional and low <= 0:
            day_start = evening.t - self.book.ledger.elapsed_s
            self.alarms.take_back("yield_low", evening.t, "refuted", since=day_start)
            self.alarms.clear("yield_low", evening.t)  # It may be of an earlier day.
        too_dull = max(tested.modelled, tested.measured) < _DULL_SHARE * self.limits.dull_kwh_m2
        if too_dull or not self.book.baseline.raises_alarms:
            return
        if low > 0 and yield_snow.may_explain(self, evening):
            if yield_snow.is_worth_a_note(self, day):
                self.low.reset()
                yield_snow.note(self, evening)
            return
        if evening.doubt and not provisional:
            self.waited += 1
        else:
            self.waited = 0
        if not self.low.sigmas:
            self.recent = Pattern()
        self.recent.take(pattern)
        self._follow_step("yield_low", self.low, low, tested, evening)
        self._follow_step("yield_high", self.high, high, tested, evening)
        self._learn(tested, pattern, evening)

    def _evidence(self, day: "Day", tested: "Tested") -> "tuple[float, float]":
        """What the day says for a low and for a high yield, in sigmas."""
        if not tested.modelled:
            return 0.0, 0.0
        if not self.number:
            most = min(self.limits.tolerance, self.most_excess_share)
            excess_share = yield_step.most_excess_share(self.usual_level, most, self.limits)
            return yield_step.on_data_sheet(tested, day, self.limits, excess_share)
        excused_share = yield_drift.excused_share(self.level, self.earlier, self.limits)
        return yield_step.on_baseline(tested, excused_share, self.limits)

    def _follow_step(
        self, kind: str, run: Run, sigmas: float, tested: "Tested", evening: "Evening"
    ) -> None:
        run.add(sigmas, evening.day, evening.day["expected_operated_kwh_m2"])
        if self.alarms.get(kind):
            run.count_health(sigmas, tested.modelled, self.limits)
            if run.healthy >= self.limits.healthy_days:
                self.alarms.clear(kind, evening.t)
                run.reset()
                return
        elif not run.sigmas:
            run.reset()
        others = neighbours.compare(evening)
        enough = self.limits.decision_sigmas
        if others == "well":
            enough *= _NEIGHBOUR_SHARE
        waiting = 0 < self.waited <= _MAX_WAIT_DAYS
        if sigmas > 0 and run.sigmas >= enough and not waiting:
            cause = self.recent.cause(self.usual) if kind == "yield_low" else "optical"
            yield_step.report(self, kind, run, cause, evening.t, neighbours=others)

    def _learn(self, tested: "Tested", pattern: Pattern, evening: "Evening") -> None:
        """A day without alarm or doubt moves the slow level and the usual pattern."""
        typical = evening.day["verdict"] != "no_demand"  # Turned trackers' light is known poorly.
        if typical:
            self.idle = 0
        if evening.doubt or self.alarms.get("yield_low") or self.alarms.get("yield_high"):
            return
        step_suspected = self.low.sigmas > 0
        is_sunny = tested.modelled >= self.limits.sunny_kwh_m2
        if not self.number and typical and is_sunny and not self.high.sigmas:
            self.usual_level = yield_step.next_usual_level(self.usual_level, tested)
        if self.number and typical:
            self.level, self.earlier = yield_drift.moved(
                self, self.level, self.earlier, tested, step_suspected
            )
            yield_drift.judge(self, self.level, tested, self.usual, evening.t)
        if not step_suspected:
            self.usual.take(pattern, USUAL_FADE)
