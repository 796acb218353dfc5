"""The array as operated (Isakson; Bosanac and Nielsen): driven by the measured inlet and flow.

    C dTj/dt = eta0 K G - (a1 + a2 (Tj - Ta)) (Tj - Ta) - N m cp (Tj - Tj-1)     q = m cp (TN - Tin)

It takes the plant's starts, stops and set points as given. What it delivers less than the loop
model is a loss of operation. What the plant delivers less than it is a loss of condition.
"""

from math import exp

from .numeric import NAN, const

_NODES = const(4)  # along a row; more gained nothing on either real plant
_LONGEST_STEP_S = const(900)  # for which the loss per kelvin is held while the sun shines


class Row:
    """Per m2 of gross area. `parameters` has eta0, a1, a2 and capacity; without them it is off."""

    STATE = ("nodes", "ran")

    def __init__(self, parameters: "dict[str, float] | None" = None) -> None:
        self.parameters = parameters
        self.nodes = [NAN] * _NODES  # degC
        self.ran = False  # at the end of the last step
        self.gain_w_m2 = self.loss_w_m2 = 0.0  # in the last step, while running

    def restart(self, t_in: float, t_out: float) -> None:
        self.nodes = [t_in + (t_out - t_in) * (j + 1) / _NODES for j in range(_NODES)]

    def step(
        self, effective_w_m2: float, t_ambient: float, wind_w_m2k: float, seconds: float, run: float,
        carried_w_m2k: float, t_in: float, tm_c: float, tm_end_c: float, dark_s: float = 0.0,
    ) -> float:  # fmt: skip
        """The mean power over a time in which the loop ran for the share `run`.

        `carried_w_m2k` is the mean capacity flow. If that is NaN, as with a heat meter alone, the
        measured mean temperature `tm_c` drives a single node instead. Before all that, the loop
        has stood in the dark for `dark_s`.
        """
        p = self.parameters
        assert p is not None
        self.gain_w_m2, a1, power = 0.0, p["a1"] + wind_w_m2k, 0.0
        if dark_s:
            self.ran = False
            self._advance(p, a1, t_ambient, t_ambient, 0.0, dark_s)
        self.gain_w_m2 = p["eta0"] * effective_w_m2
        for running in (self.ran, not self.ran):
            span = seconds * (run if running else 1 - run)
            if span < 1e-3:
                continue
            self.ran = running
            if not running:
                self._advance(p, a1, t_ambient, t_ambient, 0.0, span)
            elif carried_w_m2k == carried_w_m2k:
                t_out = self._advance(p, a1, t_ambient, t_in, _NODES * carried_w_m2k / run, span)
                power = carried_w_m2k * (t_out - t_in)
            else:
                self.loss_w_m2 = (a1 + p["a2"] * (tm_c - t_ambient)) * (tm_c - t_ambient)
                stored = p["capacity"] * (tm_end_c - sum(self.nodes) / _NODES)
                self.nodes = [tm_end_c] * _NODES
                power = (self.gain_w_m2 - self.loss_w_m2) * run - stored / seconds
        return power

    def _advance(
        self, p: "dict[str, float]", a1: float, air: float, t_in: float, flow: float, seconds: float
    ) -> float:
        """Each node has a closed form if the one before it is taken at its mean. Gives the outlet."""
        nodes, gain, t_out, steps = (
            self.nodes,
            self.gain_w_m2,
            0.0,
            1 + (int(seconds) // _LONGEST_STEP_S if self.gain_w_m2 else 0),
        )
        for _ in range(steps):
            excess = sum(nodes) / _NODES - air
            loss = a1 + p["a2"] * (excess if excess > 0 else 0.0)
            # A node is as warm as its outlet. Half its loss less makes it lose as in plug flow.
            k = flow - loss / 2 if flow > loss else flow / 2
            z = (loss + k) * seconds / steps / p["capacity"]
            decay = exp(-z)
            mean, source, share = (1 - decay) / z, (gain + loss * air) / (loss + k), k / (loss + k)
            upstream = t_in
            for j in range(_NODES):
                steady = source + share * upstream
                away = nodes[j] - steady
                nodes[j], upstream = steady + away * decay, steady + away * mean
            t_out += upstream
        if flow:
            self.loss_w_m2 = loss * ((t_in + upstream) / 2 - air)
        return t_out / steps
