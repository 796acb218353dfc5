"""yield_low, yield_high and yield_drift.

On the data sheet, one sunny day outside the published 20 % decides. On a fitted baseline, two
cumulative sums (Page's test) add up each day's difference in units of its own uncertainty. A slow
level takes up gradual loss, which is yield_drift, so that the sums see only steps.
"""

from ..kinds import LOSING, ROOT_CAUSES
from ..ledger import JUDGED, tolerance_kwh_m2
from ..numeric import clip
from .rule import Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..records import Day
    from .rule import Evening

MAX_WAIT_DAYS = 2  # for another rule to name what it suspects
NEIGHBOUR_SHARE = 0.7  # of the usual evidence is enough when the other arrays are well
SURE_SIGMAS = 8.0
HABIT_DAYS = 6
HOAR_C, HOAR_KWH_M2 = 8.0, 2.0  # on a short, cool day, ice on the glass takes the whole morning


class Run:
    """A cumulative sum of evidence, and the days that went into it."""

    STATE = ("sigmas", "days", "measured", "expected", "overheat", "healthy")

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.sigmas = self.measured = self.expected = self.overheat = 0.0
        self.days = self.healthy = 0

    def add(self, sigmas: float, day: "Day") -> None:
        self.sigmas = max(0.0, self.sigmas + sigmas)
        self.days += 1
        self.measured += day["measured_kwh_m2"]
        self.expected += day["expected_kwh_m2"]
        self.overheat += day["overheat_kwh_m2"]


class YieldRule(Rule):
    NAME = "yield"
    STATE = ("low", "high", "level", "hot", "number", "waited")

    def prepare(self) -> None:
        self.low, self.high = Run(), Run()
        self.level = 0.0  # the slow loss, as a share of the expected yield
        self.hot = 0.0  # the usual loss from running hot, likewise
        self.number = 0  # the baseline that all this refers to
        self.waited = 0

    def day(self, evening: "Evening") -> None:
        day, limits = evening.day, self.limits
        if day["baseline"] != self.number:
            self.prepare()
            self.number = day["baseline"]
        if day["verdict"] not in JUDGED or self._held_back(day):
            return
        if not self.book.baseline.raises_alarms:
            return
        expected = day["expected_kwh_m2"]
        if max(expected, day["measured_kwh_m2"]) < limits.dull_kwh_m2:
            return
        if self.array.mounting.tracks and day["curtailed"] > limits.curtailed_share:
            return
        hot = self._hot_running(day)
        low, high = self._evidence(day, hot)
        if low > 0 and self._under_snow(evening):
            self._note_snow(evening)
            return
        self.waited = self.waited + 1 if evening.doubt else 0
        for kind, run, sigmas in (("yield_low", self.low, low), ("yield_high", self.high, high)):
            self._follow(kind, run, sigmas, evening)
        if self.number and expected >= limits.sunny_kwh_m2 and not evening.doubt:
            self._follow_level(evening, hot)

    def _held_back(self, day: "Day") -> bool:
        causes = [kind for kind in self.alarms.today if kind in ROOT_CAUSES]
        if not causes and not self.alarms.get("no_flow"):
            return False
        if all(kind in LOSING[2:] for kind in causes):
            found = [self.alarms.open[key] for key in sorted(self.alarms.open)]
            for alarm in [alarm for alarm in found if alarm["kind"] in causes][:1]:
                shortfall = day["expected_kwh_m2"] * (1 - self.level) - day["measured_kwh_m2"]
                self.alarms.charge(alarm, shortfall * self.array.area_m2)
        for kind, run in (("yield_low", self.low), ("yield_high", self.high)):
            if not self.alarms.get(kind):
                run.reset()
        return True

    def _hot_running(self, day: "Day") -> float:
        """The kWh/m2 excused because the plant chose to run hotter than the model does.

        Operators throttle the side behind `t_sink` to reach a set point. Now and then, that is no
        fault. A habit of it, or a loop that delivers next to nothing, is reported.
        """
        expected, limits = day["expected_kwh_m2"], self.limits
        if "t_sink" not in self.array.sensors:
            return 0.0
        lost = clip(day["overheat_kwh_m2"], 0.0, max(0.0, expected - day["measured_kwh_m2"]))
        if expected >= limits.sunny_kwh_m2:
            self.hot += (min(0.3, lost / expected) - self.hot) / HABIT_DAYS
        if self.hot > limits.hot_running_mean_share:
            return 0.0
        return min(lost, max(limits.hot_running_share * expected, limits.tolerance_floor_kwh_m2))

    def _evidence(self, day: "Day", excused: float) -> "tuple[float, float]":
        """What the day says for a low and a high yield, in sigmas. Negative speaks against."""
        limits, expected, sigma = self.limits, day["expected_kwh_m2"], day["uncertainty_kwh_m2"]
        excess = day["measured_kwh_m2"] - expected
        if self.number:
            excused += clip(self.level, 0.0, limits.drift_cap_share) * expected
            low = (-excess - excused) / sigma - limits.allowance_sigmas
            return low, excess / sigma - limits.high_allowance_sigmas
        step = limits.decision_sigmas * (1 if expected >= limits.sunny_kwh_m2 else 0.5)
        tolerance = tolerance_kwh_m2(day, self.array)
        # Between 2 sigma and the tolerance a day says nothing, or the alarm would flap.
        return (
            step if -excess - excused > tolerance else min(0.0, (-excess - excused) / sigma - 2),
            step if excess > tolerance else min(0.0, excess / sigma - 2),
        )

    def _under_snow(self, evening: "Evening") -> bool:
        t_ambient = evening.day["t_ambient_c"]
        hoar = self.book.ledger.dawn_c < 1 and evening.day["expected_kwh_m2"] < HOAR_KWH_M2
        cold = t_ambient is not None and (
            self.twin.may_be_snow(t_ambient) or (hoar and t_ambient < HOAR_C)
        )
        alarm = self.alarms.get("yield_low")
        known_fault = alarm and alarm["severity"] != "info"
        return cold and not known_fault and self._neighbours(evening) != "well"

    def _note_snow(self, evening: "Evening") -> None:
        day = evening.day
        if day["verdict"] == "low":
            self.low.reset()
            lost = (day["expected_kwh_m2"] - day["measured_kwh_m2"]) * self.array.area_m2
            self.alarms.report(
                "yield_low",
                evening.t,
                "The yield was low in frost, probably because of snow or ice.",
                {"t_ambient_c": day["t_ambient_c"]},
                lost_kwh=lost + self.alarms.lost_kwh("yield_low"),
                severity="info",
                confidence="possible",
                advice="Nothing to do, unless the glass is clear.",
            )

    def _neighbours(self, evening: "Evening") -> "str | None":
        """How the other arrays did: "well", "alike", or None if that tells nothing."""
        own = _deviation(evening.day)
        others = [
            _deviation(day) / (own or 1e-9)
            for day in evening.neighbours
            if day["verdict"] in ("ok", "low", "high")
        ]
        if others and max(others) < 0.35:
            return "well"
        return "alike" if others and min(others) > 0.6 else None

    def _follow(self, kind: str, run: Run, sigmas: float, evening: "Evening") -> None:
        day, limits, alarm = evening.day, self.limits, self.alarms.get(kind)
        run.add(sigmas, day)
        if alarm:
            well = sigmas < -0.5 and day["expected_kwh_m2"] >= limits.sunny_kwh_m2
            run.healthy = 0 if sigmas > 0 else run.healthy + well
            if run.healthy >= limits.healthy_days:
                self.alarms.clear(kind, evening.t)
                run.reset()
                return
        elif not run.sigmas:
            run.reset()
        neighbours = self._neighbours(evening)
        enough = limits.decision_sigmas * (NEIGHBOUR_SHARE if neighbours == "well" else 1)
        if sigmas > 0 and run.sigmas >= enough and not 0 < self.waited <= MAX_WAIT_DAYS:
            self._report(kind, run, neighbours, evening.t)

    def _report(self, kind: str, run: Run, neighbours: "str | None", t: int) -> None:
        gap = run.expected - run.measured
        share = abs(gap) / max(run.expected, 0.1)
        days = f"Over {run.days} days" if run.days > 1 else "For a day"
        finding = (
            f"{days}, the yield was {share:.0%} {'below' if gap > 0 else 'above'} expectation."
        )
        severity = advice = None
        if kind == "yield_low" and run.overheat > gap / 2:
            if self.alarms.get("heat_exchanger") and not self.alarms.get(kind):
                return
            finding += " Most of that is because the loop ran hotter than it needs to."
            severity, advice = (
                "warning",
                "Check the flow, the temperature set point and the exchanger.",
            )
        if neighbours == "well":
            finding += " The other arrays are as expected."
        elif neighbours == "alike":
            finding += " The other arrays show the same, so look first at what they share."
        evidence = {
            "days": run.days,
            "measured_kwh_m2": run.measured,
            "expected_kwh_m2": run.expected,
            "overheat_kwh_m2": run.overheat,
            "sigmas": run.sigmas,
            "neighbours": neighbours,
        }
        lost = gap * self.array.area_m2 if kind == "yield_low" else None
        confidence = "certain" if run.sigmas >= SURE_SIGMAS else "likely"
        self.alarms.report(kind, t, finding, evidence, None, lost, severity, confidence, advice)

    def _follow_level(self, evening: "Evening", hot: float) -> None:
        day, limits = evening.day, self.limits
        if self.alarms.get("yield_low") or self.alarms.get("yield_high"):
            return
        expected = day["expected_kwh_m2"]
        loss = -_deviation(day) - hot / expected
        # A step must not drag the level along before the sums have had their say.
        reach = limits.allowance_sigmas * day["uncertainty_kwh_m2"] / expected
        if self.low.sigmas:
            reach /= 4
        self.level += min(loss - self.level, reach) / max(1.0, limits.drift_days)
        limit = max(limits.drift_share, 2 * self.book.baseline.relative)
        alarm = self.alarms.get("yield_drift")
        if self.level < limit / 2:
            self.alarms.clear("yield_drift", evening.t)
        elif alarm or self.level > limit:
            lost = loss * expected * self.array.area_m2 + self.alarms.lost_kwh("yield_drift")
            finding = f"The yield has slowly sunk to {self.level:.0%} below the baseline."
            self.alarms.report("yield_drift", evening.t, finding, {"loss": self.level}, None, lost)


def _deviation(day: "Day") -> float:
    return float(day["measured_kwh_m2"] / max(day["expected_kwh_m2"], 0.1) - 1)
