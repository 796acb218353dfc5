"""The exchanger's UA, effectiveness and heat balance, from steady intervals."""

from math import exp, log

from ..exchanger import effectiveness, log_mean_difference
from ..least_squares import dot, solve
from ..numeric import NAN, const
from ..state import Listed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..array import Array
    from ..interval import Interval
    from ..records import Day
    from ..twin import Twin

# An interval is steady once the loop has run this long, and if neither inlet nor the flow has
# changed by more than this since the interval before.
SETTLE_S = 1200
MAX_DRIFT_K_S = 2 / 300
MAX_FLOW_CHANGE = 0.1
# A shorter interval is allowed the drift of one of this length.
_LEAST_DRIFT_S = const(60)
# Below this share of the design flow, the channels fill unevenly.
MIN_FLOW_SHARE = 0.3
# The exchanger is under load above this power, if each side changes by more than this.
MIN_POWER_W_M2 = 150.0
_MIN_CHANGE_K = const(1)
# If the sides are closer than this at an end, sensor errors decide the log-mean difference.
MIN_END_K = 0.7
# With flows more unequal than this, one end pinches and UA hardly shows.
MAX_FLOW_RATIO = 1.5
# A day needs this much steady time to have figures.
MIN_HOURS = 0.5
# UA follows the law ln UA = ln UA0 + m ln(flow / flow0) + c (T - T0). These are the mean and the
# spread of m, and of c in 1/K, for plate exchangers: turbulent films follow the flow to the power
# of about 0.6, and thinner, warmer glycol helps.
PRIORS = ((0.6, 0.15), (0.007, 0.003))
# One day's ln UA is taken to scatter this much around that law.
DAILY_SCATTER = 0.05


class _SteadySums(Listed):
    """The day's steady seconds, and each figure of a steady interval times its seconds."""

    STATE = ("seconds", "ln_ua", "ln_flow", "inlets_c", "effectiveness", "primary_w", "secondary_w")

    def __init__(self) -> None:
        self.seconds = 0.0
        self.ln_ua = 0.0
        self.ln_flow = 0.0
        self.inlets_c = 0.0
        self.effectiveness = 0.0
        self.primary_w = 0.0
        self.secondary_w = 0.0


class _Inflow(Listed):
    """What entered the exchanger in one interval. If `hot_in` is NaN, nothing is like it."""

    STATE = ("hot_in", "cold_in", "flow_m3_h")

    def __init__(self, hot_in: float, cold_in: float, flow_m3_h: float) -> None:
        self.hot_in = hot_in
        self.cold_in = cold_in
        self.flow_m3_h = flow_m3_h

    def is_like(self, last: "_Inflow", seconds: int) -> bool:
        drift_k = MAX_DRIFT_K_S * max(seconds, _LEAST_DRIFT_S)
        return (
            abs(self.hot_in - last.hot_in) <= drift_k
            and abs(self.cold_in - last.cold_in) <= drift_k
            and abs(self.flow_m3_h - last.flow_m3_h) <= MAX_FLOW_CHANGE * self.flow_m3_h
        )


class _Places:
    """Where the exchanger's sensors are in an interval's values; -1 for one that is absent."""

    def __init__(self, array: "Array") -> None:
        self.hot_in = array.index("t_out")
        self.hot_out = array.index("t_hx_out" if "t_hx_out" in array.sensors else "t_in")
        self.cold_in = array.index("t_sink")
        self.cold_out = array.index("t_secondary_out")
        self.primary_flow = array.index("flow")
        self.secondary_flow = array.index("flow_secondary")


class _Exchange:
    """The temperatures and the heat of an exchanger in one interval."""

    def __init__(self, array: "Array", places: _Places, interval: "Interval") -> None:
        values = interval.values
        self.hot_in = values[places.hot_in]
        self.hot_out = values[places.hot_out]
        self.cold_in = values[places.cold_in]
        self.cold_out = values[places.cold_out]
        self.drop_k = self.hot_in - self.hot_out
        self.rise_k = self.cold_out - self.cold_in
        self.hot_end_k = self.hot_in - self.cold_out
        self.cold_end_k = self.hot_out - self.cold_in

        # A side without a flow meter of its own is taken to pass the array's measured heat.
        self.primary_w = interval.power_w_m2 * array.area_m2
        self.secondary_w = self.primary_w
        if places.primary_flow >= 0:
            flow = values[places.primary_flow]
            t_meter = self.hot_out if array.flow_meter == "inlet" else self.hot_in
            self.primary_w = array.fluid.power_w(flow, self.hot_out, self.hot_in, t_meter)
        if places.secondary_flow >= 0 and array.exchanger:
            flow = values[places.secondary_flow]
            fluid = array.exchanger.secondary_fluid
            self.secondary_w = fluid.power_w(flow, self.cold_in, self.cold_out, self.cold_in)
        self.heat_w = (self.primary_w + self.secondary_w) / 2

    def is_measurable(self) -> bool:
        """Whether heat passes from hot to cold, across differences that the sensors resolve."""
        return (
            self.hot_end_k > MIN_END_K
            and self.cold_end_k > MIN_END_K
            and self.drop_k > _MIN_CHANGE_K
            and self.rise_k > _MIN_CHANGE_K
            and self.primary_w > 0
            and self.secondary_w > 0
        )

    def flow_m3_h(self, array: "Array") -> float:
        """The geometric mean of the two sides' capacity flows, as a flow of the loop's fluid."""
        carried_w_k: float = self.heat_w / (self.drop_k * self.rise_k) ** 0.5
        mean_c = self.hot_out + self.drop_k / 2
        return carried_w_k * 3600 / array.fluid.heat_j_m3k(self.hot_out, mean_c)

    def flow_ratio(self) -> float:
        """The larger capacity flow over the smaller."""
        return max(self.drop_k / self.rise_k, self.rise_k / self.drop_k)

    def ua_w_k(self) -> float:
        return self.heat_w / log_mean_difference(self.hot_end_k, self.cold_end_k)


class ExchangerAccount:
    STATE = ("sums", "last")

    def __init__(self, array: "Array") -> None:
        self._array = array
        self._places = _Places(array)
        self.last = _Inflow(NAN, NAN, NAN)
        self.next_day()

    def next_day(self) -> None:
        self.sums = _SteadySums()

    def add(self, interval: "Interval", twin: "Twin") -> None:
        under_load = interval.power_w_m2 > MIN_POWER_W_M2
        now = _Exchange(self._array, self._places, interval) if under_load else None
        if now is None or not now.is_measurable():
            self.last.hot_in = NAN
            return
        flow = now.flow_m3_h(self._array)
        inflow = _Inflow(now.hot_in, now.cold_in, flow)
        steady = twin.running_s > SETTLE_S and inflow.is_like(self.last, interval.seconds)
        self.last = inflow
        filled_evenly = flow >= MIN_FLOW_SHARE * self._array.design_flow_m3_h
        if steady and filled_evenly and now.flow_ratio() <= MAX_FLOW_RATIO:
            self._count(now, flow, interval.seconds)

    def _count(self, now: _Exchange, flow: float, seconds: int) -> None:
        share = effectiveness(now.hot_in, now.hot_out, now.cold_in, now.cold_out)
        self.sums.seconds += seconds
        self.sums.ln_ua += log(now.ua_w_k()) * seconds
        self.sums.ln_flow += log(flow) * seconds
        self.sums.inlets_c += (now.hot_in + now.cold_in) / 2 * seconds
        self.sums.effectiveness += share * seconds
        self.sums.primary_w += now.primary_w * seconds
        self.sums.secondary_w += now.secondary_w * seconds

    def figures(self) -> "Day":
        """The means over the day's steady time; those of UA and the flow are geometric."""
        sums = self.sums
        seconds = sums.seconds
        enough = seconds >= MIN_HOURS * 3600
        array = self._array
        two_meters = "flow_secondary" in array.sensors and array.heat_from != "flow_secondary"
        return {
            "hx_steady_h": seconds / 3600,
            "hx_ua_w_k": exp(sums.ln_ua / seconds) if enough else None,
            "hx_flow_m3_h": exp(sums.ln_flow / seconds) if enough else None,
            "hx_t_c": sums.inlets_c / seconds if enough else None,
            "hx_effectiveness": sums.effectiveness / seconds if enough else None,
            "hx_balance": sums.secondary_w / sums.primary_w if enough and two_meters else None,
        }


def over_reference(day: "Day", reference: "dict[str, float]") -> float:
    """The day's UA over the reference's at the same flow and temperature."""
    by_flow = (day["hx_flow_m3_h"] / reference["flow_m3_h"]) ** reference["flow_exponent"]
    by_warmth = exp(reference["per_k"] * (day["hx_t_c"] - reference["t_c"]))
    return float(day["hx_ua_w_k"] / (reference["ua_w_k"] * by_flow * by_warmth))


def fit_reference(days: "Sequence[Day]") -> "dict[str, float]":
    """The law of `PRIORS` through days that have a UA. What they cannot show stays at the prior."""
    mean_ln_flow, ln_flows = _centred([log(day["hx_flow_m3_h"]) for day in days])
    mean_c, warmths = _centred([day["hx_t_c"] for day in days])
    mean_ln_ua, ln_uas = _centred([log(day["hx_ua_w_k"]) for day in days])
    flow_exponent, per_k = _most_probable_law(ln_flows, warmths, ln_uas)
    reference = {
        "ua_w_k": exp(mean_ln_ua),
        "flow_m3_h": exp(mean_ln_flow),
        "t_c": mean_c,
        "flow_exponent": flow_exponent,
        "per_k": per_k,
        "days": len(days),
    }
    squares = sum(log(over_reference(day, reference)) ** 2 for day in days)
    reference["scatter"] = (squares / max(1, len(days) - len(PRIORS))) ** 0.5
    return reference


def _centred(values: "Sequence[float]") -> "tuple[float, list[float]]":
    """The mean, and each value's distance from it in units of `DAILY_SCATTER`."""
    mean = sum(values) / len(values)
    return mean, [(value - mean) / DAILY_SCATTER for value in values]


def _most_probable_law(
    ln_flows: "Sequence[float]", warmths: "Sequence[float]", ln_uas: "Sequence[float]"
) -> "tuple[float, float]":
    """m and c by least squares, in which each one's prior counts as one more observation."""
    (usual_m, m_spread), (usual_c, c_spread) = PRIORS
    unexplained = [
        ln_ua - ln_flow * usual_m - warmth * usual_c
        for ln_flow, warmth, ln_ua in zip(ln_flows, warmths, ln_uas)
    ]
    # The unknowns are the departures of m and c from their priors, in units of their spreads.
    by_m = [ln_flow * m_spread for ln_flow in ln_flows]
    by_c = [warmth * c_spread for warmth in warmths]
    normal = [
        [dot(by_m, by_m) + 1, dot(by_m, by_c)],
        [dot(by_c, by_m), dot(by_c, by_c) + 1],
    ]
    m_departure, c_departure = solve(normal, [dot(by_m, unexplained), dot(by_c, unexplained)])
    return usual_m + m_spread * m_departure, usual_c + c_spread * c_departure
