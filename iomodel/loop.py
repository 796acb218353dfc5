"""The analytic loop model of Paerisch and Vanoli, with its own ideal pump.

    C dT/dt = eta0 K G - (a1 + a2 (T - Ta)) (T - Ta) - k (T - Tsink)

The last term acts only while the loop is warmer than the sink. Here a1 and C include the pipes.
With u = T - Ta and constant conditions, the equation has the form that `relax` solves:

    c u' = s - b u - a2 u^2

While the pump stands, s = eta0 K G and b = a1. While it runs, s gains k (Tsink - Ta) and b gains k.
"""

from math import exp, log, sqrt

from .numeric import const

PARAMETERS = ("eta0", "a1", "a2", "capacity", "k")

# The solution divides by the root d, whose square is therefore kept at this or more, in (W/m2K)^2.
_LEAST_SQUARE = const(1e-6)
# For an x below this, 32-bit floats lose 1 - exp(-x) and log(1 + x), so their series are used.
_SERIES_BELOW = const(1e-2)
# The solution has a pole at x = -1. Only a loop far below ambient comes near it, and there the
# quadratic loss has no meaning.
_LEAST_X = const(-0.9)
_NEVER_S = const(1e30)
# A pump that would start with less of the step left than this does not start.
_SHORTEST_RUN_S = const(1e-3)
# `relax` divides by its time, so it is given at least this much.
_INSTANT_S = const(1e-6)


def relax(u0: float, s: float, b: float, a2: float, c: float, t: float) -> "tuple[float, float]":
    """Solve c u' = s - b u - a2 u^2 over `t` seconds: u at the end, and its mean. a2 may be 0.

    u is in K, s in W/m2, b in W/m2K, a2 in W/m2K2 and c in J/m2K.

        d = sqrt(b^2 + 4 a2 s)       steady = 2 s / (b + d)       w = u0 - steady
        z = d t / c                  spent = 1 - exp(-z)          x = a2 w spent / d
        end = steady + w (1 - spent) / (1 + x)        mean = steady + w spent / z * ln(1 + x) / x
    """
    square = b * b + 4 * a2 * s
    d = sqrt(square if square > _LEAST_SQUARE else _LEAST_SQUARE)
    steady = 2 * s / (b + d)
    w = u0 - steady
    z = d * t / c
    spent = 1 - exp(-z) if z > _SERIES_BELOW else z * (1 - z / 2 * (1 - z / 3))
    x = a2 * w * spent / d
    if x < _LEAST_X:
        x = _LEAST_X
    is_small = -_SERIES_BELOW < x < _SERIES_BELOW
    log_over_x = 1 - x * (0.5 - x * (1 / 3 - x / 4)) if is_small else log(1 + x) / x
    end = steady + w * (1 - spent) / (1 + x)
    mean = steady + w * spent / z * log_over_x
    return end, mean


def time_to_reach(u0: float, u1: float, s: float, b: float, a2: float, c: float) -> float:
    """Seconds from u0 to u1 under the equation of `relax`; huge if u1 is never reached.

    t = c / d * ln(w0 (d + a2 w1) / (w1 (d + a2 w0))), where each w is its u less the steady one.
    """
    d = sqrt(max(_LEAST_SQUARE, b * b + 4 * a2 * s))
    steady = 2 * s / (b + d)
    w0 = u0 - steady
    w1 = u1 - steady
    beyond_steady = w0 * w1 <= 0
    beyond_pole = d + a2 * min(w0, w1) <= 0
    if beyond_steady or beyond_pole:
        return _NEVER_S
    return max(0.0, c / d * log(w0 * (d + a2 * w1) / (w1 * (d + a2 * w0))))


class Loop:
    """Per m2 of gross area: a1 and k [W/m2K], a2 [W/m2K2], capacity [J/m2K]."""

    STATE = ("t_c",)

    def __init__(self, eta0: float, a1: float, a2: float, capacity: float, k: float) -> None:
        self.eta0 = eta0
        self.a1 = a1
        self.a2 = a2
        self.capacity = capacity
        self.k = k
        self.t_c = 0.0
        self.wind = 0.0  # The present wind raises a1 by this many W/m2K.
        self.run_s = 0.0  # The ideal pump ran this long in the last step.
        self.run_rise_k = 0.0  # The loop warmed this much in that time.

    def step(
        self, effective_w_m2: float, t_ambient: float, t_sink: float, seconds: float, allowed: bool
    ) -> float:
        """Advance under constant conditions. Returns the heat delivered in J/m2.

        If it is `allowed` to, the pump runs for as long as the loop is warmer than the sink.
        """
        gain = self.eta0 * effective_w_m2
        a1 = self.a1 + self.wind
        a2 = self.a2
        capacity = self.capacity
        # From here on, temperatures are in kelvin above ambient.
        start = self.t_c - t_ambient
        sink = t_sink - t_ambient

        if start <= sink or not allowed:
            # The pump stands, for the whole step or until the loop has warmed up to the sink.
            end, _ = relax(start, gain, a1, a2, capacity, seconds)
            left_s = 0.0
            if allowed and end > sink:
                left_s = seconds - time_to_reach(start, sink, gain, a1, a2, capacity)
            if left_s < _SHORTEST_RUN_S:
                self.t_c = t_ambient + end
                self.run_s = 0.0
                self.run_rise_k = 0.0
                return 0.0
            start = sink
            seconds = left_s

        # The pump runs, for the rest of the step or until the loop has cooled down to the sink.
        s = gain + self.k * sink
        b = a1 + self.k
        end, mean = relax(start, s, b, a2, capacity, seconds)
        if end < sink:
            self.run_s = min(seconds, time_to_reach(start, sink, s, b, a2, capacity)) + _INSTANT_S
            self.run_rise_k = sink - start
            _, mean = relax(start, s, b, a2, capacity, self.run_s)
            end, _ = relax(sink, gain, a1, a2, capacity, max(_INSTANT_S, seconds - self.run_s))
        else:
            self.run_s = seconds
            self.run_rise_k = end - start
        self.t_c = t_ambient + end
        return self.k * (mean - sink) * self.run_s if mean > sink else 0.0
