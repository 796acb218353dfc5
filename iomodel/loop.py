"""The analytic loop model of Paerisch and Vanoli, with its own ideal pump.

    C dT/dt = eta0 K G - (a1 + a2 (T - Ta)) (T - Ta) - k (T - Tsink)

The last term acts only while the loop is warmer than the sink. Here a1 and C include the pipes.
"""

from math import exp, log, sqrt

PARAMETERS = ("eta0", "a1", "a2", "capacity", "k")


def relax(u0: float, s: float, b: float, a2: float, c: float, t: float) -> "tuple[float, float]":
    """Solve c u' = s - b u - a2 u^2 over `t` seconds: u at the end, and its mean. a2 may be 0."""
    square = b * b + 4 * a2 * s
    d = sqrt(square) if square > 1e-6 else 1e-3
    steady = 2 * s / (b + d)
    w = u0 - steady
    z = d * t / c
    spent = 1 - exp(-z) if z > 1e-2 else z * (1 - z / 2 * (1 - z / 3))
    x = a2 * w * spent / d
    if x < -0.9:  # far below ambient, where the quadratic loss term has no meaning
        x = -0.9
    # The series keeps 32-bit floats accurate where log(1 + x) would lose x.
    stretch = 1 - x * (0.5 - x * (1 / 3 - x / 4)) if -1e-2 < x < 1e-2 else log(1 + x) / x
    return steady + w * (1 - spent) / (1 + x), steady + w * spent / z * stretch


def time_to_reach(u0: float, u1: float, s: float, b: float, a2: float, c: float) -> float:
    """Seconds from u0 to u1 under the equation of `relax`; huge if u1 is never reached."""
    d = sqrt(max(1e-6, b * b + 4 * a2 * s))
    steady = 2 * s / (b + d)
    w, y = u0 - steady, u1 - steady
    if w * y <= 0 or d + a2 * w <= 0 or d + a2 * y <= 0:
        return 1e30
    return max(0.0, c / d * log(w * (d + a2 * y) / (y * (d + a2 * w))))


class Loop:
    """Per m2 of gross area: a1 and k [W/m2K], a2 [W/m2K2], capacity [J/m2K]."""

    STATE = ("t_c",)

    def __init__(self, eta0: float, a1: float, a2: float, capacity: float, k: float) -> None:
        self.eta0, self.a1, self.a2, self.capacity, self.k = eta0, a1, a2, capacity, k
        self.t_c = 0.0
        self.wind = 0.0  # W/m2K by which the present wind raises a1
        self.run_s = 0.0  # how long the ideal pump ran in the last step
        self.run_rise_k = 0.0  # and how much the loop warmed in that time

    def step(
        self, effective_w_m2: float, t_ambient: float, t_sink: float, seconds: float, allowed: bool
    ) -> float:
        """Advance under constant conditions. Returns the heat delivered in J/m2."""
        s, a1, a2, c = self.eta0 * effective_w_m2, self.a1 + self.wind, self.a2, self.capacity
        u, sink = self.t_c - t_ambient, t_sink - t_ambient
        self.run_s = self.run_rise_k = 0.0
        if u <= sink or not allowed:
            end = relax(u, s, a1, a2, c, seconds)[0]
            if allowed and end > sink:
                seconds -= time_to_reach(u, sink, s, a1, a2, c)
            if not allowed or end <= sink or seconds < 1e-3:
                self.t_c = t_ambient + end
                return 0.0
            u = sink
        k = self.k
        run_s = seconds
        end, mean = relax(u, s + k * sink, a1 + k, a2, c, seconds)
        stop = end
        if end < sink:
            run_s = min(seconds, time_to_reach(u, sink, s + k * sink, a1 + k, a2, c)) + 1e-6
            stop, mean = sink, relax(u, s + k * sink, a1 + k, a2, c, run_s)[1]
            end = relax(sink, s, a1, a2, c, max(1e-6, seconds - run_s))[0]
        self.t_c = t_ambient + end
        self.run_s, self.run_rise_k = run_s, stop - u
        return k * (mean - sink) * run_s if mean > sink else 0.0
