"""yield_low, yield_high and yield_drift: the array's condition, against the model as operated.

On the data sheet, one sunny day outside the published 20 % decides. On a fitted baseline,
cumulative sums (Page's test) add up each day's shortfall in units of its own uncertainty. A slow
level takes up gradual loss, which is yield_drift, so that the sums see only steps.
"""

from ..kinds import LOSING, ROOT_CAUSES
from ..ledger import JUDGED, published_kwh_m2
from ..numeric import J_PER_KWH, add_to, clip, const
from .cause import BLOCK_S, USUAL_FADE, Pattern
from .rule import STEADY_S, Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from ..records import Day
    from .rule import Evening

_MAX_WAIT_DAYS = const(2)  # for another rule to name what it suspects
_NEIGHBOUR_SHARE = const(0.7)  # of the usual evidence is enough when the other arrays are well
_SURE_SIGMAS = const(8.0)
# On a short, cool day, ice on the glass takes the whole morning
_HOAR_C = const(8.0)
_HOAR_KWH_M2 = const(2.0)
_GOOD_DAY_KWH_M2 = const(2.5)
# A level that sinks faster than usual lags behind
_LAG = const(2.0)
_USUAL_SINKING = const(0.009)
_MOST_LAG = const(0.02)
# Of the yield, for each day without evidence; in all
_LEVEL_DOUBT = const(0.001)
_MOST_LEVEL_DOUBT = const(0.03)


class Run:
    """A cumulative sum of evidence, and the days that went into it."""

    STATE = ("sigmas", "days", "measured", "expected", "overheat", "healthy")

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.sigmas = self.measured = self.expected = self.overheat = 0.0
        self.days = self.healthy = 0

    def add(self, sigmas: float, day: "Day", expected: "float | None" = None) -> None:
        self.sigmas = max(0.0, self.sigmas + sigmas)
        self.days += 1
        self.measured += day["measured_kwh_m2"]
        self.expected += day["expected_kwh_m2"] if expected is None else expected
        self.overheat += day["overheat_kwh_m2"]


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
    )

    def prepare(self) -> None:
        self.low, self.high = Run(), Run()
        self.level = self.earlier = 0.0  # the slow loss as a share of the yield; and weeks ago
        self.number = self.book.baseline.number  # the baseline that all this refers to
        self.waited = self.idle = 0  # days: for another rule; since the last evidence
        self.block = [0.0] * 4  # seconds, and times those: gain, loss and shortfall
        self.today, self.recent, self.usual = Pattern(), Pattern(), Pattern()

    def interval(self, interval: "Interval", t: int) -> None:
        twin, seconds = self.twin, interval.seconds
        if not (twin.tested and twin.running_s > STEADY_S):
            return
        if interval.power_w_m2 < 0 < interval.operated_w_m2:  # no loss of condition does that
            self.alarms.doubted_at = t
        if self.light.shaded < 0.15:
            short, row = interval.operated_w_m2 - interval.power_w_m2, twin.row
            block = self.block
            add_to(
                block, (seconds, row.gain_w_m2 * seconds, row.loss_w_m2 * seconds, short * seconds)
            )
            if block[0] >= BLOCK_S:
                self.today.add(block[1] / block[0], block[2] / block[0], block[3] / block[0])
                self.block = [0.0] * 4
        if t % 900 < seconds and not self.alarms.get("yield_low"):
            self._check_so_far(t, max(seconds, interval.step_s))

    def _check_so_far(self, t: int, step_s: float) -> None:
        """A large loss need not wait for midnight."""
        book, limits = self.book, self.limits
        modelled, measured = (total / J_PER_KWH for total in book.ledger.tested[:2])
        margin = limits.tolerance * modelled + limits.tolerance_floor_kwh_m2 / 2
        if book.baseline.number:
            level = clip(self.level, 0.0, limits.drift_cap_share) * (
                self.number == book.baseline.number
            )
            margin = (level + limits.sudden_share) * modelled + 2 * book.ledger.sigma(book.baseline)
        # Long steps blur how much heat the loop holds at this moment.
        if (
            modelled - measured > margin + limits.tolerance_floor_kwh_m2 * (step_s - 300) / 3600
            and modelled >= limits.dull_kwh_m2
            and book.baseline.raises_alarms
            and t - self.alarms.doubted_at > 3600
            and not (book.ledger.dawn_c < 1 or self.twin.may_be_snow(self.twin.t_ambient))
            and not self.alarms.touched(ROOT_CAUSES)
            and self._can_test(book.ledger.curtailed())
        ):
            so_far = Run()
            so_far.measured, so_far.expected = measured, modelled
            self._report("yield_low", so_far, self.today, None, t)

    def day(self, evening: "Evening") -> None:
        day, today, limits = evening.day, self.today, self.limits
        if day["baseline"] != self.number:
            self.prepare()
        self.today, self.block, self.idle = Pattern(), [0.0] * 4, self.idle + 1
        alarm = self.alarms.get("yield_low")
        provisional = alarm is not None and alarm["evidence"].get("days") == 0
        explained = (
            day["verdict"] == "no_data"
            or self._held_back(day)
            or not self._can_test(day["curtailed"])
        )
        modelled, measured, sigma = (0.0, 0.0, 1.0) if explained else self._figures(day)
        low, high = self._evidence(day, modelled, measured, sigma) if modelled else (0.0, 0.0)
        if provisional and low <= 0 and day["verdict"] != "no_data":
            self.alarms.clear("yield_low", evening.t, superseded=explained)
        if (
            max(modelled, measured) < 0.8 * limits.dull_kwh_m2
            or not self.book.baseline.raises_alarms
        ):
            return
        if low > 0 and self._under_snow(evening):
            self._note_snow(evening)
            return
        self.waited = self.waited + 1 if evening.doubt and not provisional else 0
        self.recent.take(today, 1.0 if self.low.sigmas else 0.0)
        for kind, run, sigmas in (("yield_low", self.low, low), ("yield_high", self.high, high)):
            self._follow(kind, run, sigmas, modelled, evening)
        typical = day["verdict"] != "no_demand"  # the light on turned trackers is known poorly
        if not (evening.doubt or self.alarms.get("yield_low") or self.alarms.get("yield_high")):
            if self.number and typical:
                self._follow_level(modelled, measured, sigma, evening.t)
            if not self.low.sigmas:
                self.usual.take(today, USUAL_FADE)
        if typical:
            self.idle = 0

    def _can_test(self, curtailed: float) -> bool:
        """Only a flow shows what a loop that is held back should deliver."""
        return curtailed <= self.limits.curtailed_share or "flow" in self.array.sensors

    def _held_back(self, day: "Day") -> bool:
        causes = [kind for kind in self.alarms.today if kind in ROOT_CAUSES]
        if not causes and not self.alarms.get("no_flow"):
            return False
        if day["verdict"] in JUDGED and all(kind in LOSING[2:] for kind in causes):
            found = [self.alarms.open[key] for key in sorted(self.alarms.open)]
            for alarm in [alarm for alarm in found if alarm["kind"] in causes][:1]:
                shortfall = day["expected_kwh_m2"] * (1 - self.level) - day["measured_kwh_m2"]
                self.alarms.charge(alarm, shortfall * self.array.area_m2)
        for kind, run in (("yield_low", self.low), ("yield_high", self.high)):
            if not self.alarms.get(kind):
                run.reset()
        return True

    def _figures(self, day: "Day") -> "tuple[float, float, float]":
        """The model's yield, the measured one and their uncertainty, over the hours that are tested."""
        if day["tested_operated_kwh_m2"] is not None:
            modelled, sigma = day["tested_operated_kwh_m2"], day["tested_uncertainty_kwh_m2"]
            doubt = min(_LEVEL_DOUBT * (self.idle - 1), _MOST_LEVEL_DOUBT) * modelled
            return modelled, day["tested_measured_kwh_m2"], (sigma**2 + doubt**2) ** 0.5
        from .loop_fallback import figures

        return figures(day, self.array)

    def _evidence(
        self, day: "Day", modelled: float, measured: float, sigma: float
    ) -> "tuple[float, float]":
        """What the day says for a low and a high yield, in sigmas. Negative speaks against."""
        limits, short = self.limits, modelled - measured
        if self.number:
            lag = _LAG * (self.level - self.earlier - _USUAL_SINKING)
            level = self.level + clip(lag, 0.0, _MOST_LAG)
            step = short - clip(level, -limits.drift_cap_share, limits.drift_cap_share) * modelled
            low = (
                step - max(limits.allowance_sigmas * sigma, limits.step_share * modelled)
            ) / sigma
            if step < 3 * limits.step_share * modelled:  # so small a step must show on two days
                low = min(low, 0.65 * limits.decision_sigmas)
            spread = (sigma**2 + (limits.step_share * modelled) ** 2) ** 0.5
            return low, -short / spread - limits.high_allowance_sigmas
        step = limits.decision_sigmas * (1 if modelled >= limits.sunny_kwh_m2 else 0.5)
        tolerance = published_kwh_m2(modelled, limits)
        mostly = day["verdict"] == "low" and short > (day["loss_operation_kwh_m2"] or 0.0)
        # Between 2 sigma and the tolerance a day says nothing, or the alarm would flap.
        return (
            step if short > tolerance or mostly else min(0.0, short / sigma - 2),
            step if -short > tolerance else min(0.0, -short / sigma - 2),
        )

    def _under_snow(self, evening: "Evening") -> bool:
        t_ambient = evening.day["t_ambient_c"]
        hoar = self.book.ledger.dawn_c < 1 and evening.day["expected_kwh_m2"] < _HOAR_KWH_M2
        cold = t_ambient is not None and (
            self.twin.may_be_snow(t_ambient) or (hoar and t_ambient < _HOAR_C)
        )
        alarm = self.alarms.get("yield_low")
        known_fault = alarm and alarm["severity"] != "info"
        return cold and not known_fault and self._neighbours(evening) != "well"

    def _note_snow(self, evening: "Evening") -> None:
        day = evening.day
        short = day["expected_kwh_m2"] - day["measured_kwh_m2"]
        covered = (day["loss_condition_kwh_m2"] or short) > 2 * short / 3
        if covered and short > published_kwh_m2(day["expected_kwh_m2"], self.limits):
            self.low.reset()
            self.alarms.report(
                "yield_low", evening.t, "covered",
                {"t_ambient_c": day["t_ambient_c"]}, None,
                short * self.array.area_m2 + self.alarms.lost_kwh("yield_low"), "info", "possible",
                None, "optical",
            )  # fmt: skip

    def _neighbours(self, evening: "Evening") -> "str | None":
        if not evening.neighbours:
            return None
        from .neighbours import compare

        return compare(evening)

    def _follow(
        self, kind: str, run: Run, sigmas: float, modelled: float, evening: "Evening"
    ) -> None:
        day, limits, alarm = evening.day, self.limits, self.alarms.get(kind)
        run.add(sigmas, day, day["expected_operated_kwh_m2"])
        if alarm:
            well = sigmas < -0.5 and modelled >= 0.8 * limits.sunny_kwh_m2
            run.healthy = 0 if sigmas > 0 else run.healthy + well
            if run.healthy >= limits.healthy_days:
                self.alarms.clear(kind, evening.t)
                run.reset()
                return
        elif not run.sigmas:
            run.reset()
        neighbours = self._neighbours(evening)
        enough = limits.decision_sigmas * (_NEIGHBOUR_SHARE if neighbours == "well" else 1)
        if sigmas > 0 and run.sigmas >= enough and not 0 < self.waited <= _MAX_WAIT_DAYS:
            self._report(kind, run, self.recent, neighbours, evening.t)

    def _report(self, kind: str, run: Run, seen: Pattern, neighbours: "str | None", t: int) -> None:
        gap = run.expected - run.measured
        finding = (
            ("low" if gap > 0 else "high") + "_days" * (run.days > 1) if run.days else "so_far"
        )
        if neighbours:
            finding += " " + neighbours
        evidence = {
            "days": run.days,
            "measured_kwh_m2": run.measured,
            "expected_kwh_m2": run.expected,
            "overheat_kwh_m2": run.overheat,
            "sigmas": run.sigmas,
            "neighbours": neighbours,
            "apart": abs(gap) / max(run.expected, 0.1),
        }
        low = kind == "yield_low"
        cause = seen.cause(self.usual) if low else "optical"
        self.alarms.report(
            kind, t, finding + (" " + cause) * low, evidence, None, gap * self.array.area_m2 if low else None,
            None, "certain" if run.sigmas >= _SURE_SIGMAS else "likely", None, cause,
        )  # fmt: skip

    def _follow_level(self, modelled: float, measured: float, sigma: float, t: int) -> None:
        limits, baseline, short = self.limits, self.book.baseline, modelled - measured
        # A step must not drag the level along before the sums have had their say.
        most = limits.allowance_sigmas * sigma / (4 if self.low.sigmas else 1)
        change = clip(short - self.level * modelled, -4 * sigma, most)
        days = max(1.0, limits.drift_days) * (sigma / baseline.scatter_kwh_m2(modelled)) ** 2
        self.level += change / max(modelled, _GOOD_DAY_KWH_M2) / days
        self.earlier += (
            (self.level - self.earlier) * min(1.0, modelled / _GOOD_DAY_KWH_M2) / (3 * days)
        )
        scatter = 4 * baseline.scatter_kwh_m2(_GOOD_DAY_KWH_M2) / _GOOD_DAY_KWH_M2
        limit = max(limits.drift_share, scatter if baseline.operated else 2 * baseline.relative)
        if self.level < limit / 2:
            self.alarms.clear("yield_drift", t)
        elif self.level > limit or self.alarms.get("yield_drift"):
            lost = short * self.array.area_m2 + self.alarms.lost_kwh("yield_drift")
            cause = self.usual.cause(Pattern())
            self.alarms.report(
                "yield_drift", t, "drift " + cause, {"loss": self.level}, None, lost, cause=cause
            )
