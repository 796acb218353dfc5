"""Sum intervals into a day record, measured and expected over the same valid time."""

from . import regression
from .numeric import J_PER_KWH, NAN, Sum, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .array import Array
    from .baseline import Baseline
    from .interval import Interval
    from .limits import Limits
    from .records import Day
    from .twin import Twin

JUDGED = ("ok", "low", "high", "no_sun")
# Of the heat that shaded rows and turned trackers are taken to lose or get
_DOUBTFUL_LIGHT = const(0.03)
_SEASONAL_SHARE = const(0.015)  # see calibration.py
_VERDICT_SIGMAS = const(2.5)
NIGHT_SETTLE_S, NIGHT_EXCESS_K, NIGHT_DRIFT_K_S = 3600, 10.0, 6 / 3600
_FIELDS = (
    "date", "array", "coverage", "verdict", "baseline", "area_m2", "counter_step_kwh",
    "h100_kwh_m2", "h101_kwh_m2", "run_h", "dt_k", "tt_k", "measured_kwh_m2", "expected_kwh_m2",
    "expected_h100_kwh_m2", "expected_h101_kwh_m2", "uncertainty_kwh_m2", "withheld_kwh_m2",
    "curtailed", "t_ambient_c", "t_sink_c", "loss_optical_kwh_m2", "loss_weak_kwh_m2",
    "loss_thermal_kwh_m2", "loss_capacity_kwh_m2", "loss_no_demand_kwh_m2", "overheat_kwh_m2",
    "night_loss_w_m2k", "night_dt_k", "night_kh", "expected_operated_kwh_m2",
    "loss_operation_kwh_m2", "loss_condition_kwh_m2", "tested_operated_kwh_m2",
    "tested_measured_kwh_m2", "tested_uncertainty_kwh_m2",
)  # fmt: skip


class Ledger:
    """The running sums of one day. Energies are in J/m2."""

    STATE = (
        "measured", "expected", "h100", "h101", "elapsed_s", "valid_s", "daylight_s", "seen_s",
        "run_s", "dt_ks", "dawn_c", "stop_c", "ambient_cs", "sink_weighted", "absorbed",
        "absorbed_running", "absorbed_held", "stored_running", "model_dawn_c", "model_stop_c",
        "withheld", "forgone", "clear", "overheat", "night", "last_tm_c", "operated", "tested",
        "standing", "cooling", "operated_s",
    )  # fmt: skip

    def __init__(self) -> None:
        self.measured, self.expected, self.h100, self.h101 = Sum(), Sum(), Sum(), Sum()
        self.elapsed_s = self.daylight_s = 0
        self.valid_s = self.seen_s = self.run_s = self.dt_ks = 0.0
        self.ambient_cs = self.sink_weighted = 0.0
        self.absorbed = self.absorbed_running = self.absorbed_held = self.stored_running = 0.0
        self.withheld = self.forgone = self.clear = self.overheat = 0.0
        self.operated, self.operated_s = Sum(), 0.0
        self.tested = [0.0] * 3  # while condition is tested: as operated, measured, in doubt
        self.standing = self.cooling = 0.0  # expected while the loop stood; given back while it ran
        self.night = [0.0] * 3  # of steady circulation in the dark: seconds, J/m2 lost, K s
        self.last_tm_c = self.dawn_c = self.stop_c = self.model_dawn_c = self.model_stop_c = NAN

    def add(self, interval: "Interval", twin: "Twin") -> None:
        light, loop, valid_s = twin.light, twin.loop, interval.valid_s
        self.elapsed_s += interval.seconds
        if light.sun_up > 0:
            self.daylight_s += interval.seconds
            self.seen_s += valid_s
        if not valid_s:
            return
        self.valid_s += valid_s
        if not twin.unseen_s:
            self._add_operated(interval, twin)
        if interval.run:
            self.measured.add(interval.power_w_m2 * valid_s)
            self.run_s += interval.run * valid_s
            self.dt_ks += interval.dt_run_k * valid_s
            self.stop_c = twin.t_ambient + interval.dt_run_k / interval.run
            if light.sun_up < 0 and twin.running_s > NIGHT_SETTLE_S:
                self._add_night(interval, loop.capacity)
            self.last_tm_c = interval.tm_end_c
            if interval.g_w_m2:
                self.h101.add(interval.g_run_w_m2 / interval.g_w_m2 * light.plane * valid_s)
        if light.sun_up > 0:
            self.ambient_cs += twin.t_ambient * valid_s
            self.clear += light.clear_beam * (1 - light.shaded) * valid_s
            self.forgone += light.forgone * valid_s
            if self.dawn_c != self.dawn_c:
                self.dawn_c, self.model_dawn_c = twin.t_ambient, loop.t_c - twin.warming_k
        elif not light.plane:
            return
        share = valid_s / interval.seconds
        absorbed = loop.eta0 * light.effective * valid_s
        self.h100.add(light.plane * valid_s)
        self.absorbed += absorbed
        self.sink_weighted += twin.t_sink * absorbed
        if interval.run > 0.9 and loop.run_s:
            real_k = interval.dt_run_k / interval.run
            model_k = loop.t_c - twin.warming_k / 2 - twin.t_ambient
            self.overheat += (real_k - model_k) * (loop.a1 + loop.a2 * (real_k + model_k)) * valid_s
        if twin.held_back:
            self.absorbed_held += absorbed
            self.withheld += twin.withheld * share
        elif loop.run_s:
            self.expected.add(twin.heat * share)
            self.absorbed_running += absorbed * loop.run_s / interval.seconds
            self.stored_running += loop.capacity * loop.run_rise_k * share
            self.model_stop_c = max(loop.t_c, twin.t_sink)

    def _add_operated(self, interval: "Interval", twin: "Twin") -> None:
        valid_s, power, light = interval.valid_s, interval.operated_w_m2, twin.light
        self.operated_s += valid_s
        if twin.heat and interval.run < 1:
            self.standing += interval.expected_w_m2 * (1 - interval.run) * valid_s
        if interval.run:
            self.operated.add(power * valid_s)
            if power < 0 and twin.running_s > 900:
                self.cooling -= power * valid_s
        if twin.tested:
            unsure = light.forgone > 50 or twin.run_is_guessed
            doubtful = light.beam * light.shaded + light.effective * unsure
            self.tested[0] += power * valid_s
            self.tested[1] += interval.power_w_m2 * valid_s
            self.tested[2] += (
                _DOUBTFUL_LIGHT * twin.loop.eta0 * doubtful + twin.uneven_w_m2
            ) * valid_s

    def sigma(self, baseline: "Baseline") -> float:
        """The uncertainty of the tested yield so far, in kWh/m2."""
        scatter = baseline.scatter_kwh_m2(self.tested[0] / J_PER_KWH)
        return float((scatter**2 + (self.tested[2] / J_PER_KWH) ** 2) ** 0.5)

    def _add_night(self, interval: "Interval", capacity: float) -> None:
        """What a loop loses in the dark shows its loss coefficient (Smith)."""
        cooling_k, seconds = self.last_tm_c - interval.tm_end_c, interval.valid_s
        if interval.dt_run_k >= NIGHT_EXCESS_K and abs(cooling_k) <= NIGHT_DRIFT_K_S * seconds:
            self.night[0] += seconds
            self.night[1] += capacity * cooling_k - interval.power_w_m2 * seconds
            self.night[2] += interval.dt_run_k * seconds

    def record(self, array: "Array", date: str, baseline: "Baseline", step_kwh: float) -> "Day":
        """The day so far, judged. `step_kwh` is the resolution of the energy counter, if any."""
        if self.daylight_s:
            coverage = self.seen_s / self.daylight_s
        else:  # before dawn, or in the polar night
            coverage = self.valid_s / self.elapsed_s if self.elapsed_s else 0.0
        day: Any = dict.fromkeys(_FIELDS)
        day["date"], day["array"], day["coverage"] = date, array.name, min(1.0, coverage)
        day["verdict"], day["baseline"] = "no_data", baseline.number
        day["area_m2"], day["counter_step_kwh"] = array.area_m2, step_kwh or None
        if coverage > 0:
            self._add_sums(day)
            night_s, lost, excess_ks = self.night
            if night_s >= NIGHT_SETTLE_S:
                day.update(night_loss_w_m2k=lost / excess_ks, night_dt_k=excess_ks / night_s)
                day["night_kh"] = excess_ks / 3600
            self._add_losses(day, baseline.loop["capacity"])
            day["expected_h100_kwh_m2"] = regression.predict(baseline.h100, day, "h100")
            day["expected_h101_kwh_m2"] = regression.predict(baseline.h101, day, "h101")
            # The moments at which a plant stops and restarts for lack of demand are known only
            # roughly, and a counter is read to one step at either end of the day.
            counting = (step_kwh / array.area_m2) ** 2 / 6
            doubt = (0.15 * day["withheld_kwh_m2"]) ** 2 + counting
            spread = baseline.uncertainty_kwh_m2(day["expected_kwh_m2"])
            day["uncertainty_kwh_m2"] = (spread**2 + doubt) ** 0.5
            if self.operated_s > 0.999 * self.valid_s:
                self._add_split(day, (self.sigma(baseline) ** 2 + counting) ** 0.5)
            day["verdict"] = _verdict(day, array)
        return day  # type: ignore[no-any-return]

    def _add_sums(self, day: "Any") -> None:
        expected, tt_k = self.expected.total, self.stop_c - self.dawn_c
        day.update(
            h100_kwh_m2=self.h100.total / J_PER_KWH,
            h101_kwh_m2=self.h101.total / J_PER_KWH,
            measured_kwh_m2=self.measured.total / J_PER_KWH,
            expected_kwh_m2=expected / J_PER_KWH,
            withheld_kwh_m2=self.withheld / J_PER_KWH,
            overheat_kwh_m2=self.overheat / J_PER_KWH,
            run_h=self.run_s / 3600,
            dt_k=self.dt_ks / self.run_s if self.run_s else None,
            tt_k=tt_k if tt_k == tt_k else None,
            t_ambient_c=self.ambient_cs / self.seen_s if self.seen_s else None,
            t_sink_c=self.sink_weighted / self.absorbed if self.absorbed else None,
            curtailed=self.curtailed(),
        )

    def _add_split(self, day: "Day", sigma: float) -> None:
        operated = day["expected_operated_kwh_m2"] = self.operated.total / J_PER_KWH
        day["loss_operation_kwh_m2"] = day["expected_kwh_m2"] - operated
        day["loss_condition_kwh_m2"] = operated - day["measured_kwh_m2"]
        day["tested_operated_kwh_m2"] = self.tested[0] / J_PER_KWH
        day["tested_measured_kwh_m2"] = self.tested[1] / J_PER_KWH
        day["tested_uncertainty_kwh_m2"] = sigma

    def curtailed(self) -> float:
        """The share of the potential given up for lack of demand, or by trackers turned away."""
        return max(
            self.withheld / ((self.withheld + self.expected.total) or 1),
            self.forgone / ((self.forgone + self.clear) or 1),
        )

    def _add_losses(self, day: "Any", capacity: float) -> None:
        """Split H100 into the model's losses and its yield. The parts add up exactly."""
        kept = self.absorbed - self.absorbed_running - self.absorbed_held + self.stored_running
        warmed = capacity * (self.model_stop_c - self.model_dawn_c)
        warmed = min(warmed, kept) if warmed > 0 else 0.0
        thermal = self.absorbed_running - self.stored_running - self.expected.total
        day.update(
            loss_optical_kwh_m2=(self.h100.total - self.absorbed) / J_PER_KWH,
            loss_weak_kwh_m2=(kept - warmed) / J_PER_KWH,
            loss_thermal_kwh_m2=thermal / J_PER_KWH,
            loss_capacity_kwh_m2=warmed / J_PER_KWH,
            loss_no_demand_kwh_m2=self.absorbed_held / J_PER_KWH,
        )


def published_kwh_m2(expected_kwh_m2: float, limits: "Limits") -> float:
    return max(limits.tolerance * expected_kwh_m2, limits.tolerance_floor_kwh_m2)


def tolerance_kwh_m2(day: "Day", array: "Array") -> float:
    """How far measured and expected may differ on a day that is still `ok`."""
    published = 0.0 if day["baseline"] else published_kwh_m2(day["expected_kwh_m2"], array.limits)
    # On the data sheet, 2.5 u is inside the published limit unless a counter or a cut-out blurs it.
    return float(max(published, _VERDICT_SIGMAS * day["uncertainty_kwh_m2"]))


def _verdict(day: "Day", array: "Array") -> str:
    limits = array.limits
    if day["coverage"] < limits.min_coverage:
        return "no_data"
    if day["curtailed"] > limits.no_demand_share:
        return "no_demand"
    excess, tolerance = (
        day["measured_kwh_m2"] - day["expected_kwh_m2"],
        tolerance_kwh_m2(day, array),
    )
    tested = day["tested_operated_kwh_m2"]
    if day["baseline"] and tested is not None and excess > -tolerance:
        # The condition has narrower limits, and a day that was only run well is not too high.
        spread = (day["tested_uncertainty_kwh_m2"] ** 2 + (_SEASONAL_SHARE * tested) ** 2) ** 0.5
        excess, tolerance = day["tested_measured_kwh_m2"] - tested, _VERDICT_SIGMAS * spread
    if abs(excess) > tolerance:
        return "high" if excess > 0 else "low"
    return "no_sun" if day["expected_kwh_m2"] < limits.dull_kwh_m2 else "ok"
