"""Heat exchangers. Conductances and capacity flows share one unit, such as W/m2K."""

from math import exp, log


def counterflow_effectiveness(ua: float, c_one: float, c_other: float) -> float:
    c_min = min(c_one, c_other)
    ratio, ntu = c_min / max(c_one, c_other), ua / c_min
    if ratio > 0.9999:
        return ntu / (1 + ntu)
    decay = exp(-ntu * (1 - ratio))
    return (1 - decay) / (1 - ratio * decay)


def loop_coupling(c_loop: float, ua: "float | None" = None, c_secondary: float = 0.0) -> float:
    """k of the loop model: heat delivered per kelvin from the loop's mean to the sink.

    Without an exchanger (`ua` is None), the sink is the loop's inlet.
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
    if abs(one_end_k - other_end_k) < 1e-3 * one_end_k:
        return (one_end_k + other_end_k) / 2
    return (one_end_k - other_end_k) / log(one_end_k / other_end_k)


def coil_effectiveness(ua: float, c_min: float, c_max: float) -> float:
    """A coil in a tank, as cross flow with the tank side mixed (Smith, 1997)."""
    ratio = c_min / c_max
    return (1 - exp(-ratio * (1 - exp(-ua / c_min)))) / ratio


def films_in_series(area_m2: float, one_w_m2k: float, other_w_m2k: float) -> float:
    """UA of a thin wall, from the heat transfer coefficients of its two sides."""
    return area_m2 / (1 / one_w_m2k + 1 / other_w_m2k)
