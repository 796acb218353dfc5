"""Counterflow heat exchangers. Conductances and capacity flows share one unit, such as W/m2K."""

from math import exp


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
