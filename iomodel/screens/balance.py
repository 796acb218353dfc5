"""sensor_fault: more light than the sky gives, or more heat than the light gives.

`suspicion` says what then becomes of the sensor.
"""

from math import isnan

from ..days import DAY_S
from ..numeric import J_PER_KWH, const
from ..rules.rule import STEADY_S
from ..state import Listed
from . import light as sky
from .suspicion import Suspecting

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from ..rules.rule import Evening

_CLOUD_EDGE_J_M2 = const(3e5)  # Bright clouds add no more than this beyond the limits of `light`.
_LONGEST_DUSK_S = const(10800)  # Light that outlasts the sun for longer is no error of the clock.

# The best array absorbs this many times what its data sheet says, and loses this share of that.
_BEST_OPTICS = const(1.15)
_LEAST_LOSS_SHARE = const(0.5)
_MOST_LOSS_FACTOR = const(
    2.0
)  # Wind and pipes make a real loop lose up to this many times as much.
_UNSEEN_W_M2 = const(20.0)  # The field may get this much more than a sensor in a shadow.
_MOST_STORED_K = const(120.0)  # A loop that stood in the sun may be this far above its sink.
_TURNED_W_M2 = const(
    50.0
)  # If its tracker gives up more, the sensor may not see the field's light.
_OVER_USUAL_FLOW = const(1.3)  # A flow this many times the usual highest is the likely culprit.

# A counter that is read only every two hours shows this much heat late.
_UNCOUNTED_J_M2 = const(6e6)
# The rise passes through zero at times, but does not stay there for this long, or so many samples.
_EQUAL_S = const(1800)
_EQUAL_STEPS = const(3)
_ROUNDING_K = const(1e-4)

# A day's level is its heat divided by the data sheet's, in steady running and fair light.
_FAIR_W_M2 = const(200.0)
_LEAST_J_M2 = const(3.6e5)  # The data sheet must give this much for a day to have a level.
_TELLING_J_M2 = const(
    1.8e6
)  # With this much, the level is good enough to accuse, and to learn from.
_AGREEING_SHARE = const(0.13)  # Sound days lie within this share of the usual level.
_USUAL_WEIGHT = const(0.2)  # Each of them moves the usual level by this share.
# A day's clearness is its light divided by a clear sky's, under a high sun from the front.
_HIGH_SUN = const(0.5)
_FRONT_COS_INCIDENCE = const(0.6)
_TELLING_CLEAR_J_M2 = const(5e6)
_BRIGHT_CLEARNESS = const(1.11)  # Clear days come to 1.08 on both real plants.
_OVER_USUAL_CLEARNESS = const(1.04)  # Mountain air is clearer, which sound days have shown by then.


def most_heat_w_m2(sheet: "dict[str, float]", light_w_m2: float, lift_k: float) -> float:
    """A collector cannot give more than it absorbs, less what it must lose at that temperature."""
    loss_w_m2 = sheet["a1"] * lift_k
    if loss_w_m2 > 0:
        loss_w_m2 *= _LEAST_LOSS_SHARE
    return _BEST_OPTICS * sheet["eta0"] * (light_w_m2 + _UNSEEN_W_M2) - loss_w_m2


def most_loss_w_m2(sheet: "dict[str, float]", lift_k: float) -> float:
    """A collector cannot shed more than its surface lets out."""
    return _MOST_LOSS_FACTOR * (sheet["a1"] + sheet["a2"] * lift_k) * max(0.0, lift_k)


def is_too_bright(clearness: float, usual_clearness: float, level_share: float) -> bool:
    """A sky that is clearer than any seen before gives more heat, and not less."""
    limit = max(_BRIGHT_CLEARNESS, _OVER_USUAL_CLEARNESS * usual_clearness)
    return clearness > limit and level_share < 1 - _AGREEING_SHARE


class _Today(Listed):
    """The sums of a day, in J/m2, as the sensors gave them."""

    STATE = ("heat", "by_sheet", "light", "clear", "top_flow")

    def __init__(self) -> None:
        self.heat = self.by_sheet = 0.0  # for its level
        self.light = self.clear = 0.0  # for its clearness
        self.top_flow = 0.0


class BalanceRule(Suspecting):
    NAME = "balance"
    STATE = Suspecting.STATE + (
        "today",
        "dark_at",
        "dusk_s",
        "equal_s",
        "extra_light",
        "extra_heat",
        "extra_loss",
        "beyond_clear",
        "usual_level",
        "usual_clearness",
        "usual_flow",
    )

    def prepare(self) -> None:
        super().prepare()
        self._irradiance = self.array.index("irradiance")
        self._flow = self.array.index("flow")
        self._sheet = self.array.data_sheet()
        self._by_counter = self.array.heat_from == "energy"
        self.equal_s = 0  # of running in fair light without any rise
        self.today = _Today()
        self.dark_at = 0  # when the night was last dark
        self.dusk_s = 0  # for which it has not been
        # Each of these, in J/m2, adds up what is beyond its limit, and keeps no credit for later.
        self.extra_light = 0.0
        self.extra_heat = 0.0
        self.extra_loss = 0.0
        self.beyond_clear = 0.0  # the heat that even a clear sky would not explain
        self.usual_level = 1.0
        self.usual_clearness = 0.0
        self.usual_flow = 0.0

    def screen(self, interval: "Interval", t: int) -> None:
        had_suspect = bool(self.suspect)
        if had_suspect:
            self.follow_suspect(interval, t)
        if not isnan(interval.values[self._irradiance]):
            self._check_light(interval, t)
        if interval.valid_s and (interval.run or self._by_counter):
            self._check_heat(interval, t)
        if interval.run > 0:
            self._check_rise(interval, t)
            self._add_to_level(interval)
        if self.suspect and not had_suspect:
            self.begin_naming(interval, t)
        if self.suspect and self._is_false_now(interval):
            self.discard_suspect(interval)

    def _is_false_now(self, interval: "Interval") -> bool:
        if self.suspect != "irradiance":  # A loop that stands has no heat, whatever the gain.
            return self.is_false_today and interval.run != 0
        if self.light.sun_up < 0:
            return self.dusk_s > 0
        return self.is_false_today

    def _check_light(self, interval: "Interval", t: int) -> None:
        light = self.light
        seconds = interval.seconds
        reading = interval.values[self._irradiance] * self.array.irradiance_calibration
        if light.sun_up < 0 and reading < sky.DARK_W_M2:
            self.dark_at = interval.start
            self.dusk_s = 0
            self.extra_light = 0.0
            return
        if light.sun_up < 0:
            self.dusk_s += seconds
        elif light.sun_up > _HIGH_SUN and light.cos_incidence > _FRONT_COS_INCIDENCE:
            self.today.light += reading * seconds
            self.today.clear += light.clear_global * seconds
        extra_light = self.extra_light + (reading - sky.most_w_m2(light)) * seconds
        self.extra_light = max(0.0, extra_light)
        if self.extra_light > _CLOUD_EDGE_J_M2 or self.dusk_s > _LONGEST_DUSK_S:
            self.extra_light = 0.0
            finding = "night_light" if light.sun_up < 0 else "bright"
            since = max(self.dark_at, t - DAY_S)
            self.accuse("irradiance", finding, since, t)

    def _check_heat(self, interval: "Interval", t: int) -> None:
        light = self.light
        sheet = self._sheet
        clear_w_m2 = light.clear_global + light.forgone
        seen_w_m2 = max(light.plane, clear_w_m2) if light.forgone > _TURNED_W_M2 else light.plane
        lift_k = interval.dt_run_k / interval.run if interval.run else 0.0
        least = -_UNCOUNTED_J_M2 if self._by_counter else 0.0
        extra = interval.power_w_m2 - most_heat_w_m2(sheet, seen_w_m2, lift_k)
        beyond_clear = interval.power_w_m2 - most_heat_w_m2(sheet, clear_w_m2, lift_k)
        self.extra_heat = max(least, self.extra_heat + extra * interval.valid_s)
        self.beyond_clear = max(least, self.beyond_clear + beyond_clear * interval.valid_s)
        extra_loss = -interval.power_w_m2 - most_loss_w_m2(sheet, lift_k)
        if self.array.heat_from == "flow":  # Swapped sensors show the heat as a loss.
            extra_loss -= most_heat_w_m2(sheet, seen_w_m2, 0.0)  # They have their own alarm.
        self.extra_loss = max(0.0, self.extra_loss + extra_loss * interval.valid_s)
        flow = interval.values[self._flow]
        if flow > self.today.top_flow:
            self.today.top_flow = flow
        # A coarse counter releases in one step the heat of the time before.
        counter_step = interval.counter_step_kwh * J_PER_KWH / self.array.area_m2
        most_stored = sheet["capacity"] * _MOST_STORED_K + counter_step
        if self.extra_heat > most_stored:
            self._blame_for_heat(self.day_start(interval), t)
            self._open_heat_sums()
        elif self.extra_loss > most_stored:
            self.accuse(self.array.heat_from, "deficit", self.day_start(interval), t)
            self._open_heat_sums()

    def _check_rise(self, interval: "Interval", t: int) -> None:
        """Fluid that flows through collectors in the sun never comes back at the very same value."""
        if abs(interval.values[self.outlet] - interval.values[self.inlet]) > _ROUNDING_K:
            self.equal_s = 0
        elif self.light.effective > _FAIR_W_M2:
            self.equal_s += interval.seconds
            if self.equal_s >= max(_EQUAL_S, _EQUAL_STEPS * interval.step_s):
                self.accuse(self.array.heat_from, "equal", self.day_start(interval), t)

    def _open_heat_sums(self) -> None:
        self.extra_heat = 0.0
        self.extra_loss = 0.0
        self.beyond_clear = 0.0

    def _blame_for_heat(self, since: int, t: int) -> None:
        """If a brighter sky would explain the heat, the irradiance sensor is likely to read low."""
        has_odd_flow = 0 < _OVER_USUAL_FLOW * self.usual_flow < self.today.top_flow
        if has_odd_flow or self.beyond_clear > self.extra_heat / 2:
            self.accuse(self.array.heat_from, "excess", since, t)
        else:
            self.accuse("irradiance", "dim", since, t)

    def _add_to_level(self, interval: "Interval") -> None:
        light_w_m2 = self.light.effective
        if self.twin.shown_running_s > STEADY_S and light_w_m2 > _FAIR_W_M2:
            sheet = self._sheet
            lift_k = interval.dt_run_k / interval.run
            by_sheet = sheet["eta0"] * light_w_m2 - (sheet["a1"] + sheet["a2"] * lift_k) * lift_k
            self.today.by_sheet += by_sheet * interval.valid_s
            self.today.heat += interval.power_w_m2 * interval.valid_s

    def day(self, evening: "Evening") -> None:
        if not self.is_false_today:
            self._judge(self.today, evening.t - self.book.ledger.elapsed_s, evening.t)
        self.end_day(evening.t)
        self.today = _Today()
        self._open_heat_sums()

    def _judge(self, today: _Today, start: int, t: int) -> None:
        """The suspect, if any, has not given itself away. The day's level may still speak."""
        if today.by_sheet < _LEAST_J_M2:
            return
        level = today.heat / today.by_sheet
        excess_share = level / self.usual_level - 1
        clearness = today.light / today.clear if today.clear > _TELLING_CLEAR_J_M2 else 0.0
        is_telling = today.by_sheet >= _TELLING_J_M2
        if is_telling and is_too_bright(clearness, self.usual_clearness, 1 + excess_share):
            self.accuse("irradiance", "bright", start, t)
            return
        gave_too_much = self.finding in ("dim", "excess")
        looks_the_same = (excess_share if gave_too_much else -excess_share) > _AGREEING_SHARE
        if self.suspect and not looks_the_same:
            self.acquit(t)
        elif self.suspect:
            self.reach_back(self.doubted(), start, t)
        if is_telling and abs(excess_share) <= _AGREEING_SHARE:
            self.usual_level += _USUAL_WEIGHT * (level - self.usual_level)
            self.usual_clearness = max(self.usual_clearness, clearness)
            self.usual_flow = max(self.usual_flow, today.top_flow)
