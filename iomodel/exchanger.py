"""Heat exchangers. Conductances and capacity flows share one unit, such as W/m2K."""

from math import exp, log

from .numeric import const

# Two formulae divide 0 by 0 where their inputs are equal. Their limits are used from this ratio
# of the capacity flows, and within this share between the two ends.
_BALANCED_RATIO = const(0.9999)
_EQUAL_ENDS_SHARE = const(1e-3)


def counterflow_effectiveness(ua: float, c_one: float, c_other: float) -> float:
    """(1 - E) / (1 - R E), with E = exp(-NTU (1 - R)), NTU = UA / Cmin and R = Cmin / Cmax."""
    c_min = min(c_one, c_other)
    ratio = c_min / max(c_one, c_other)
    ntu = ua / c_min
    if ratio > _BALANCED_RATIO:
        return ntu / (1 + ntu)
    decay = exp(-ntu * (1 - ratio))
    return (1 - decay) / (1 - ratio * decay)


def loop_coupling(c_loop: float, ua: "float | None" = None, c_secondary: float = 0.0) -> float:
    """k of the loop model: heat delivered per kelvin from the loop's mean to the sink.

    k = 2 e Cmin Cloop / (2 Cloop - e Cmin), with the effectiveness e of counterflow. Without
    an exchanger (`ua` is None), the sink is the loop's inlet. Without `c_secondary`, the two
    sides carry the same.
    """
    if ua is None:
        return 2 * c_loop
    c_secondary = c_secondary or c_loop
    passed = counterflow_effectiveness(ua, c_loop, c_secondary) * min(c_loop, c_secondary)
    return 2 * passed * c_loop / (2 * c_loop - passed)


def effectiveness(hot_in: float, hot_out: float, cold_in: float, cold_out: float) -> float:
    """From temperatures alone: the side with the smaller capacity flow changes more."""
    return max(hot_in - hot_out, cold_out - cold_in) / (hot_in - cold_in)


def log_mean_difference(one_end_k: float, other_end_k: float) -> float:
    """(dT1 - dT2) / ln(dT1 / dT2), from the differences between the sides at the two ends."""
    if abs(one_end_k - other_end_k) < _EQUAL_ENDS_SHARE * one_end_k:
        return (one_end_k + other_end_k) / 2
    return (one_end_k - other_end_k) / log(one_end_k / other_end_k)


def coil_effectiveness(ua: float, c_min: float, c_max: float) -> float:
    """A coil in a tank, as cross flow with the tank side mixed (Smith, 1997).

    e = (1 - exp(-R (1 - exp(-NTU)))) / R, with NTU = UA / Cmin and R = Cmin / Cmax.
    """
    ratio = c_min / c_max
    return (1 - exp(-ratio * (1 - exp(-ua / c_min)))) / ratio


def films_in_series(area_m2: float, one_w_m2k: float, other_w_m2k: float) -> float:
    """UA of a thin wall, from the heat transfer coefficients of its two sides."""
    return area_m2 / (1 / one_w_m2k + 1 / other_w_m2k)
