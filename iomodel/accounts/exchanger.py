"""The exchanger's UA, effectiveness and heat balance, from steady intervals."""

from math import exp, log

from ..exchanger import effectiveness, log_mean_difference
from ..numeric import NAN, solve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..array import Array
    from ..interval import Interval
    from ..records import Day
    from ..twin import Twin

SETTLE_S = 1200
MAX_DRIFT_K_S, MAX_FLOW_CHANGE = 2 / 300, 0.1  # from one interval to the next
MIN_FLOW_SHARE = 0.3  # of the design flow; below, the channels fill unevenly
MIN_POWER_W_M2 = 150.0
MIN_END_K = 0.7  # closer than this, sensor errors decide the log-mean difference
MAX_FLOW_RATIO = 1.5  # with unequal flows one end pinches, and UA hardly shows
MIN_HOURS = 0.5
# ln UA = ln UA0 + m ln(flow / flow0) + c (T - T0). Mean and spread of m and c [1/K] for plate
# exchangers: turbulent films follow the flow to about 0.6, and thinner, warmer glycol helps.
PRIORS = ((0.6, 0.15), (0.007, 0.003))
DAILY_SCATTER = 0.05


class ExchangerAccount:
    STATE = ("sums", "last")

    def __init__(self, array: "Array") -> None:
        self._array = array
        index = array.index
        hot_out = index("t_hx_out") if "t_hx_out" in array.sensors else index("t_in")
        self._places = (index("t_out"), hot_out, index("t_sink"), index("t_secondary_out"))
        self._flow, self._flow_secondary = index("flow"), index("flow_secondary")
        self.last = [NAN] * 3  # the inlets and the flow of the interval before
        self.next_day()

    def next_day(self) -> None:
        # seconds; times those: ln UA, ln flow, temperature, effectiveness, the two sides' heat
        self.sums = [0.0] * 7

    def add(self, interval: "Interval", twin: "Twin") -> None:
        if not interval.power_w_m2 > MIN_POWER_W_M2:
            self.last[0] = NAN
            return
        array, values, seconds = self._array, interval.values, interval.seconds
        hot_in, hot_out, cold_in, cold_out = [values[i] for i in self._places]
        drop, rise = hot_in - hot_out, cold_out - cold_in
        heats = [interval.power_w_m2 * array.area_m2] * 2
        if self._flow >= 0:
            t_meter = hot_out if array.flow_meter == "inlet" else hot_in
            heats[0] = array.fluid.power_w(values[self._flow], hot_out, hot_in, t_meter)
        if self._flow_secondary >= 0 and array.exchanger:
            fluid = array.exchanger.secondary_fluid
            heats[1] = fluid.power_w(values[self._flow_secondary], cold_in, cold_out, cold_in)
        heat = (heats[0] + heats[1]) / 2
        ends = (hot_in - cold_out, hot_out - cold_in)
        if not (ends[0] > MIN_END_K < ends[1] and drop > 1 < rise and heats[0] > 0 < heats[1]):
            self.last[0] = NAN
            return
        # The two sides' flows as one figure, in m3/h of the loop's fluid.
        flow = (
            heat / (drop * rise) ** 0.5 * 3600 / array.fluid.heat_j_m3k(hot_out, hot_out + drop / 2)
        )
        last, self.last = self.last, [hot_in, cold_in, flow]
        drift_k = MAX_DRIFT_K_S * max(seconds, 60)
        if (
            twin.running_s > SETTLE_S
            and abs(hot_in - last[0]) <= drift_k >= abs(cold_in - last[1])
            and abs(flow - last[2]) <= MAX_FLOW_CHANGE * flow
            and flow >= MIN_FLOW_SHARE * array.design_flow_m3_h
            and max(drop / rise, rise / drop) <= MAX_FLOW_RATIO
        ):
            parts = (
                1.0, log(heat / log_mean_difference(*ends)), log(flow), (hot_in + cold_in) / 2,
                effectiveness(hot_in, hot_out, cold_in, cold_out), heats[0], heats[1],
            )  # fmt: skip
            self.sums = [total + part * seconds for total, part in zip(self.sums, parts)]

    def figures(self) -> "Day":
        seconds, ln_ua, ln_flow, t_c, share, primary, secondary = self.sums
        enough = seconds >= MIN_HOURS * 3600
        both = enough and self._flow_secondary >= 0 and self._array.heat_from != "flow_secondary"
        return {
            "hx_steady_h": seconds / 3600,
            "hx_ua_w_k": exp(ln_ua / seconds) if enough else None,
            "hx_flow_m3_h": exp(ln_flow / seconds) if enough else None,
            "hx_t_c": t_c / seconds if enough else None,
            "hx_effectiveness": share / seconds if enough else None,
            "hx_balance": secondary / primary if both else None,
        }


def over_reference(day: "Day", reference: "dict[str, float]") -> float:
    """The day's UA over the reference's at the same flow and temperature."""
    flow = (day["hx_flow_m3_h"] / reference["flow_m3_h"]) ** reference["flow_exponent"]
    warmth = exp(reference["per_k"] * (day["hx_t_c"] - reference["t_c"]))
    return float(day["hx_ua_w_k"] / (reference["ua_w_k"] * flow * warmth))


def fit_reference(days: "Sequence[Day]") -> "dict[str, float]":
    """The law of `PRIORS` through days that have a UA. What they cannot show stays at the prior."""
    rows = [(log(day["hx_flow_m3_h"]), day["hx_t_c"], log(day["hx_ua_w_k"])) for day in days]
    means = [sum(row[j] for row in rows) / len(rows) for j in range(3)]
    rows2 = [[(row[j] - means[j]) / DAILY_SCATTER for j in range(3)] for row in rows]
    scaled = [[row[j] * PRIORS[j][1] for j in (0, 1)] for row in rows2]
    left = [row[2] - row[0] * PRIORS[0][0] - row[1] * PRIORS[1][0] for row in rows2]
    normal = [[sum(x[i] * x[j] for x in scaled) + (i == j) for j in (0, 1)] for i in (0, 1)]
    moves = solve(normal, [sum(x[i] * y for x, y in zip(scaled, left)) for i in (0, 1)])
    reference = {
        "ua_w_k": exp(means[2]),
        "flow_m3_h": exp(means[0]),
        "t_c": means[1],
        "flow_exponent": PRIORS[0][0] + PRIORS[0][1] * moves[0],
        "per_k": PRIORS[1][0] + PRIORS[1][1] * moves[1],
        "days": len(rows),
    }
    squares = sum(log(over_reference(day, reference)) ** 2 for day in days)
    reference["scatter"] = (squares / max(1, len(rows) - 2)) ** 0.5
    return reference
