"""Sum intervals into a day record, measured and expected over the same valid time."""

from math import isnan

from . import regression
from .array import RUNNING_SHARE
from .numeric import J_PER_KWH, NAN, Sum, const
from .state import Listed

# The three names that are imported as themselves are offered by this module too.
from .verdict import JUDGED as JUDGED
from .verdict import published_kwh_m2 as published_kwh_m2
from .verdict import tolerance_kwh_m2 as tolerance_kwh_m2
from .verdict import verdict_on

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .array import Array
    from .baseline import Baseline
    from .interval import Interval
    from .records import Day
    from .twin import Twin

# Circulation in the dark shows the loop's heat loss once it has run this long, for this long.
NIGHT_SETTLE_S = 3600
# Meanwhile the loop must be this much warmer than the air, and change no faster than this.
NIGHT_EXCESS_K = 10.0
NIGHT_DRIFT_K_S = 6 / 3600
# A loop that gives heat back after running this long is cooling, and no longer just starting.
_STARTING_S = const(900)
# This share is in doubt, of the light that shaded rows lose and that turned trackers get.
_DOUBTFUL_LIGHT_SHARE = const(0.03)
# A tracker that gives up more beam than this counts as turned away.
_TURNED_AWAY_W_M2 = const(50)
# The moments at which a plant stops and restarts for lack of demand are known only roughly, so
# this share of the heat withheld is in doubt.
_DOUBTFUL_WITHHELD_SHARE = const(0.15)
# The shortfall is split only if the model as operated ran for more than this of the valid time.
_WHOLE_DAY_SHARE = const(0.999)

# Every day record has these fields, with None for what is unknown.
_FIELDS = (
    "date",
    "array",
    "coverage",
    "verdict",
    "baseline",
    "area_m2",
    "counter_step_kwh",
    "h100_kwh_m2",
    "h101_kwh_m2",
    "run_h",
    "dt_k",
    "tt_k",
    "measured_kwh_m2",
    "expected_kwh_m2",
    "expected_h100_kwh_m2",
    "expected_h101_kwh_m2",
    "uncertainty_kwh_m2",
    "withheld_kwh_m2",
    "curtailed",
    "t_ambient_c",
    "t_sink_c",
    "loss_optical_kwh_m2",
    "loss_weak_kwh_m2",
    "loss_thermal_kwh_m2",
    "loss_capacity_kwh_m2",
    "loss_no_demand_kwh_m2",
    "overheat_kwh_m2",
    "night_loss_w_m2k",
    "night_dt_k",
    "night_kh",
    "expected_operated_kwh_m2",
    "loss_operation_kwh_m2",
    "loss_condition_kwh_m2",
    "tested_operated_kwh_m2",
    "tested_measured_kwh_m2",
    "tested_uncertainty_kwh_m2",
)


class _TestedSums(Listed):
    """The heat in J/m2 over the time in which the array's condition is tested."""

    STATE = ("operated", "measured", "in_doubt")

    def __init__(self) -> None:
        self.operated = 0.0
        self.measured = 0.0
        self.in_doubt = 0.0

    def __getitem__(self, place: "Any") -> "Any":
        """The sums can also be read by their places, as in saved state."""
        return [self.operated, self.measured, self.in_doubt][place]


class _NightSums(Listed):
    """The sums over steady circulation in the dark."""

    STATE = ("seconds", "lost", "excess_ks")

    def __init__(self) -> None:
        self.seconds = 0.0
        self.lost = 0.0  # This is in J/m2.
        self.excess_ks = 0.0  # This is the loop's excess over ambient times the seconds.


class Ledger:
    """The running sums of one day. Energies are in J/m2, and count the valid time only."""

    STATE = (
        "measured",
        "expected",
        "h100",
        "h101",
        "elapsed_s",
        "valid_s",
        "daylight_s",
        "seen_s",
        "run_s",
        "dt_ks",
        "dawn_c",
        "stop_c",
        "ambient_cs",
        "sink_weighted",
        "absorbed",
        "absorbed_running",
        "absorbed_held",
        "stored_running",
        "model_dawn_c",
        "model_stop_c",
        "withheld",
        "forgone",
        "clear",
        "overheat",
        "night",
        "last_tm_c",
        "operated",
        "tested",
        "standing",
        "cooling",
        "operated_s",
    )

    def __init__(self) -> None:
        # Time
        self.elapsed_s = 0
        self.valid_s = 0.0
        self.daylight_s = 0
        self.seen_s = 0.0  # This much of the daylight was valid.

        # The weather
        self.h100 = Sum()  # This is all the irradiation in the plane.
        self.h101 = Sum()  # This part of it came while the real loop ran.
        self.clear = 0.0  # A clear sky would have sent this beam to the unshaded collectors.
        self.forgone = 0.0  # Trackers gave up this much of such a beam by facing elsewhere.
        self.ambient_cs = 0.0  # This is the air's temperature times the seconds, by daylight.
        self.dawn_c = NAN  # The air had this temperature at sunrise.

        # The real loop
        self.measured = Sum()
        self.run_s = 0.0
        self.dt_ks = 0.0  # This is its excess over ambient times the seconds, while it ran.
        self.stop_c = NAN  # It had this mean temperature in the last interval in which it ran.
        self.last_tm_c = NAN  # It had this one at the end of that interval.
        self.overheat = 0.0  # It lost this much more than the loop model, by being hotter.
        self.night = _NightSums()

        # The loop model
        self.expected = Sum()
        self.withheld = 0.0  # It could have delivered this much more, had heat been wanted.
        self.absorbed = 0.0
        self.absorbed_running = 0.0
        self.absorbed_held = 0.0  # It absorbed this while no heat was wanted.
        self.stored_running = 0.0  # This went into warming it while its pump ran.
        self.sink_weighted = 0.0  # This is the sink's temperature times the heat absorbed.
        self.model_dawn_c = NAN
        self.model_stop_c = NAN

        # The model as operated
        self.operated = Sum()
        self.operated_s = 0.0
        self.tested = _TestedSums()
        self.standing = 0.0  # The loop model delivered this while the real loop stood.
        self.cooling = 0.0  # The array gave this back while the real loop ran.

    def add(self, interval: "Interval", twin: "Twin") -> None:
        """Call it after the twin has stepped."""
        daylight = twin.light.sun_up > 0
        self.elapsed_s += interval.seconds
        if daylight:
            self.daylight_s += interval.seconds
            self.seen_s += interval.valid_s
        if not interval.valid_s:
            return
        self.valid_s += interval.valid_s
        if not twin.unseen_s:
            self.operated_s += interval.valid_s
            if interval.run or twin.heat:
                self._add_operated(interval, twin)
        if interval.run:
            self._add_running(interval, twin)
        if daylight:
            self._add_daylight(interval, twin)
        if daylight or twin.light.plane:
            self._add_loop_model(interval, twin)

    def _add_running(self, interval: "Interval", twin: "Twin") -> None:
        valid_s = interval.valid_s
        self.measured.add(interval.power_w_m2 * valid_s)
        self.run_s += interval.run * valid_s
        self.dt_ks += interval.dt_run_k * valid_s
        self.stop_c = twin.t_ambient + interval.dt_run_k / interval.run
        if twin.light.sun_up < 0 and twin.running_s > NIGHT_SETTLE_S:
            self._add_night(interval, twin.loop.capacity)
        self.last_tm_c = interval.tm_end_c
        if interval.g_w_m2:
            running_share = interval.g_run_w_m2 / interval.g_w_m2
            self.h101.add(running_share * twin.light.plane * valid_s)

    def _add_night(self, interval: "Interval", capacity: float) -> None:
        """What a loop loses in the dark shows its loss coefficient (Smith)."""
        seconds = interval.valid_s
        cooling_k = self.last_tm_c - interval.tm_end_c
        if interval.dt_run_k >= NIGHT_EXCESS_K and abs(cooling_k) <= NIGHT_DRIFT_K_S * seconds:
            self.night.seconds += seconds
            self.night.lost += capacity * cooling_k - interval.power_w_m2 * seconds
            self.night.excess_ks += interval.dt_run_k * seconds

    def _add_daylight(self, interval: "Interval", twin: "Twin") -> None:
        light = twin.light
        valid_s = interval.valid_s
        self.ambient_cs += twin.t_ambient * valid_s
        self.clear += light.clear_beam * (1 - light.shaded) * valid_s
        self.forgone += light.forgone * valid_s
        if isnan(self.dawn_c):
            self.dawn_c = twin.t_ambient
            self.model_dawn_c = twin.loop.t_c - twin.warming_k

    def _add_loop_model(self, interval: "Interval", twin: "Twin") -> None:
        """Follow the light into the loop model, and from there to its yield or its losses."""
        loop = twin.loop
        valid_s = interval.valid_s
        valid_share = valid_s / interval.seconds
        absorbed = loop.eta0 * twin.light.effective * valid_s
        self.h100.add(twin.light.plane * valid_s)
        self.absorbed += absorbed
        self.sink_weighted += twin.t_sink * absorbed
        if interval.run > RUNNING_SHARE and loop.run_s:
            # This is the difference of a1 u + a2 u^2 between the real loop and the model.
            real_k = interval.dt_run_k / interval.run
            model_k = loop.t_c - twin.warming_k / 2 - twin.t_ambient
            self.overheat += (real_k - model_k) * (loop.a1 + loop.a2 * (real_k + model_k)) * valid_s
        if twin.held_back:
            self.absorbed_held += absorbed
            self.withheld += twin.withheld * valid_share
        elif loop.run_s:
            self.expected.add(twin.heat * valid_share)
            self.absorbed_running += absorbed * loop.run_s / interval.seconds
            self.stored_running += loop.capacity * loop.run_rise_k * valid_share
            self.model_stop_c = max(loop.t_c, twin.t_sink)

    def _add_operated(self, interval: "Interval", twin: "Twin") -> None:
        valid_s = interval.valid_s
        power = interval.operated_w_m2
        if twin.heat and interval.run < 1:
            self.standing += interval.expected_w_m2 * (1 - interval.run) * valid_s
        if interval.run:
            self.operated.add(power * valid_s)
            if power < 0 and twin.running_s > _STARTING_S:
                self.cooling -= power * valid_s
        if twin.tested:
            self.tested.operated += power * valid_s
            self.tested.measured += interval.power_w_m2 * valid_s
            self.tested.in_doubt += _doubt_w_m2(twin) * valid_s

    def sigma(self, baseline: "Baseline") -> float:
        """The uncertainty of the tested yield so far, in kWh/m2."""
        scatter = baseline.scatter_kwh_m2(self.tested.operated / J_PER_KWH)
        in_doubt = self.tested.in_doubt / J_PER_KWH
        return float((scatter**2 + in_doubt**2) ** 0.5)

    def curtailed(self) -> float:
        """The share of the potential given up for lack of demand, or by trackers turned away."""
        return max(_share(self.withheld, self.expected.total), _share(self.forgone, self.clear))

    def record(self, array: "Array", date: str, baseline: "Baseline", step_kwh: float) -> "Day":
        """The day so far, judged. `step_kwh` is the resolution of the energy counter, if any."""
        day: Day = dict.fromkeys(_FIELDS)  # type: ignore[assignment]
        day["date"] = date
        day["array"] = array.name
        day["coverage"] = min(1.0, self._coverage())
        day["verdict"] = "no_data"
        day["baseline"] = baseline.number
        day["area_m2"] = array.area_m2
        day["counter_step_kwh"] = step_kwh or None
        if not day["coverage"]:
            return day

        self._write_sums(day)
        self._write_night(day)
        self._write_losses(day, baseline.loop["capacity"])
        day["expected_h100_kwh_m2"] = regression.predict(baseline.h100, day, "h100")
        day["expected_h101_kwh_m2"] = regression.predict(baseline.h101, day, "h101")
        # A counter is read at either end of the day, each time with a variance of step^2 / 12.
        counter_variance = (step_kwh / array.area_m2) ** 2 / 6
        day["uncertainty_kwh_m2"] = _uncertainty_kwh_m2(day, baseline, counter_variance)
        if self.operated_s > _WHOLE_DAY_SHARE * self.valid_s:
            self._write_split(day)
            day["tested_uncertainty_kwh_m2"] = (self.sigma(baseline) ** 2 + counter_variance) ** 0.5
        day["verdict"] = verdict_on(day, array)
        return day

    def _coverage(self) -> float:
        """The valid share of the daylight; before dawn or in the polar night, of all the time."""
        if self.daylight_s:
            return self.seen_s / self.daylight_s
        if self.elapsed_s:
            return self.valid_s / self.elapsed_s
        return 0.0

    def _write_sums(self, day: "Day") -> None:
        day["h100_kwh_m2"] = self.h100.total / J_PER_KWH
        day["h101_kwh_m2"] = self.h101.total / J_PER_KWH
        day["measured_kwh_m2"] = self.measured.total / J_PER_KWH
        day["expected_kwh_m2"] = self.expected.total / J_PER_KWH
        day["withheld_kwh_m2"] = self.withheld / J_PER_KWH
        day["overheat_kwh_m2"] = self.overheat / J_PER_KWH
        day["curtailed"] = self.curtailed()
        day["run_h"] = self.run_s / 3600
        if self.run_s:
            day["dt_k"] = self.dt_ks / self.run_s
        if not isnan(self.stop_c - self.dawn_c):
            day["tt_k"] = self.stop_c - self.dawn_c
        if self.seen_s:
            day["t_ambient_c"] = self.ambient_cs / self.seen_s
        if self.absorbed:
            day["t_sink_c"] = self.sink_weighted / self.absorbed

    def _write_night(self, day: "Day") -> None:
        night = self.night
        if night.seconds >= NIGHT_SETTLE_S:
            day["night_loss_w_m2k"] = night.lost / night.excess_ks
            day["night_dt_k"] = night.excess_ks / night.seconds
            day["night_kh"] = night.excess_ks / 3600

    def _write_losses(self, day: "Day", capacity: float) -> None:
        """Split H100 into the loop model's losses and its yield. The parts add up exactly."""
        # What was absorbed while the pump waited for light, or was stored while it ran, either
        # warmed the loop from dawn to its last stop or came from light too weak to use.
        waiting = self.absorbed - self.absorbed_running - self.absorbed_held
        kept = waiting + self.stored_running
        warming = capacity * (self.model_stop_c - self.model_dawn_c)
        warming = min(warming, kept) if warming > 0 else 0.0
        thermal = self.absorbed_running - self.stored_running - self.expected.total
        day["loss_optical_kwh_m2"] = (self.h100.total - self.absorbed) / J_PER_KWH
        day["loss_weak_kwh_m2"] = (kept - warming) / J_PER_KWH
        day["loss_thermal_kwh_m2"] = thermal / J_PER_KWH
        day["loss_capacity_kwh_m2"] = warming / J_PER_KWH
        day["loss_no_demand_kwh_m2"] = self.absorbed_held / J_PER_KWH

    def _write_split(self, day: "Day") -> None:
        """Split the shortfall into a loss of operation and a loss of condition."""
        operated = self.operated.total / J_PER_KWH
        day["expected_operated_kwh_m2"] = operated
        day["loss_operation_kwh_m2"] = day["expected_kwh_m2"] - operated
        day["loss_condition_kwh_m2"] = operated - day["measured_kwh_m2"]
        day["tested_operated_kwh_m2"] = self.tested.operated / J_PER_KWH
        day["tested_measured_kwh_m2"] = self.tested.measured / J_PER_KWH


def _doubt_w_m2(twin: "Twin") -> float:
    """How far the power as operated may be off in this interval, beyond the usual scatter."""
    light = twin.light
    doubtful_w_m2 = light.beam * light.shaded
    if light.forgone > _TURNED_AWAY_W_M2 or twin.run_is_guessed:
        doubtful_w_m2 += light.effective
    return _DOUBTFUL_LIGHT_SHARE * twin.loop.eta0 * doubtful_w_m2 + twin.uneven_w_m2


def _uncertainty_kwh_m2(day: "Day", baseline: "Baseline", counter_variance: float) -> float:
    """The standard uncertainty of measured less expected: the baseline's, and this day's own."""
    usual_variance = baseline.uncertainty_kwh_m2(day["expected_kwh_m2"]) ** 2
    own_variance = (_DOUBTFUL_WITHHELD_SHARE * day["withheld_kwh_m2"]) ** 2 + counter_variance
    return float((usual_variance + own_variance) ** 0.5)


def _share(part: float, rest: float) -> float:
    whole = part + rest
    return part / whole if whole else 0.0
