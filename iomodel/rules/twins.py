"""sensor_fault: two irradiance sensors in one plane disagree. The heat says which is right."""

from .rule import STEADY_S, Rule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval

BRIGHT_W_M2 = 300.0
WINDOW_S = 9000  # long enough that a passing shadow on one sensor does not decide it


class TwinIrradianceRule(Rule):
    NAME = "twins"
    STATE = ("sums",)

    def prepare(self) -> None:
        self._main, self._check = (
            self.array.index("irradiance"),
            self.array.index("irradiance_check"),
        )
        self.sums = [0.0] * 6  # seconds, and those in disagreement; main, check, measured, expected

    def interval(self, interval: "Interval", t: int) -> None:
        main, check = interval.values[self._main], interval.values[self._check]
        if (
            not (main + check > 2 * BRIGHT_W_M2 and self.light.cos_incidence > 0.5)
            or self.light.shaded > 0.02
        ):
            return
        sums, seconds = self.sums, interval.seconds
        sums[0] += seconds
        if abs(main - check) > self.limits.twin_share * max(main, check):
            sums[1] += seconds
            self.alarms.doubted_at = t
        sums[2] += main
        sums[3] += check
        if interval.valid_s and self.twin.running_s > STEADY_S:
            sums[4] += interval.power_w_m2
            sums[5] += interval.expected_w_m2
        if sums[0] >= WINDOW_S:
            self._decide(t)
            self.sums = [0.0] * 6

    def _decide(self, t: int) -> None:
        seconds, apart_s, main, check, measured, expected = self.sums
        names = ("irradiance", "irradiance_check")
        gap = (check - main) / max(main, check)
        if abs(gap) < self.limits.twin_share / 2:
            for name in names:
                self.sensor_works(name, t)
        elif apart_s > 0.8 * seconds and not any(self.alarms.get("sensor_fault", n) for n in names):
            # Dirt and shade make a sensor read low, so without heat the lower one is the suspect.
            surplus = (
                (measured - expected) / max(measured, expected) if expected > 0 else max(0.0, gap)
            )
            name = names[0] if surplus / gap > 0.75 else names[1]
            if name == names[0]:
                self.alarms.withdraw(t - 2 * 86400, t, False)
            evidence = {"check_over_main": check / max(main, 1.0), "apart": abs(gap)}
            self.sensor_fault(name, t, "twins", evidence)
