"""The array as operated (Isakson; Bosanac and Nielsen): driven by the measured inlet and flow.

    C dTj/dt = eta0 K G - (a1 + a2 (Tj - Ta)) (Tj - Ta) - N m cp (Tj - Tj-1)     q = m cp (TN - Tin)

It takes the plant's starts, stops and set points as given. What it delivers less than the loop
model is a loss of operation. What the plant delivers less than it is a loss of condition.
"""

from math import exp, isnan

from .numeric import NAN, const

TYPE_CHECKING = False
if TYPE_CHECKING:
    # The arguments of `Row.step`, in their order.
    Inputs = tuple[float, float, float, float, float, float, float, float, float, float]

# A row has this many nodes along its length. More gained nothing on either real plant.
_NODES = const(4)
# While the sun shines, the loss per kelvin is held constant for less than this time.
_LONGEST_STEP_S = const(900)
# A shorter time of running or standing is a rounding error.
_SHORTEST_SPAN_S = const(1e-3)


class Row:
    """Per m2 of gross area. `parameters` has eta0, a1, a2 and capacity; without them it is off."""

    STATE = ("nodes", "ran")

    def __init__(self, parameters: "dict[str, float] | None" = None) -> None:
        self.parameters = parameters
        self.nodes = [NAN] * _NODES  # These are in degC, from the inlet to the outlet.
        self.ran = False  # The loop was running at the end of the last step.
        self.gain_w_m2 = 0.0  # The row absorbed this much in the last step.
        self.loss_w_m2 = 0.0  # It lost this much to the air when it last ran.

    def restart(self, t_in: float, t_out: float) -> None:
        """Spread the rise evenly along the row. Each node is as warm as its own outlet."""
        self.nodes = [t_in + (t_out - t_in) * (j + 1) / _NODES for j in range(_NODES)]

    def step(
        self,
        effective_w_m2: float,
        t_ambient: float,
        wind_w_m2k: float,
        seconds: float,
        run: float,
        carried_w_m2k: float,
        t_in: float,
        tm_c: float,
        tm_end_c: float,
        dark_s: float = 0.0,
    ) -> float:
        """The mean power in W/m2 over a time in which the loop ran for the share `run`.

        `carried_w_m2k` is the mean capacity flow. If that is NaN, as with a heat meter alone, the
        measured mean temperature `tm_c` drives a single node instead. Before all that, the loop
        has stood in the dark for `dark_s`.
        """
        parameters = self.parameters
        assert parameters is not None
        a1 = parameters["a1"] + wind_w_m2k
        if dark_s:
            self.ran = False
            self.gain_w_m2 = 0.0
            self._advance(parameters, a1, t_ambient, dark_s, flow_w_m2k=0.0, t_in=t_ambient)
        self.gain_w_m2 = parameters["eta0"] * effective_w_m2

        power = 0.0
        # The pump goes on as it was, and switches at most once in the step.
        for running in (self.ran, not self.ran):
            span_s = seconds * (run if running else 1 - run)
            if span_s < _SHORTEST_SPAN_S:
                continue
            self.ran = running
            if not running:
                self._advance(parameters, a1, t_ambient, span_s, flow_w_m2k=0.0, t_in=t_ambient)
            elif isnan(carried_w_m2k):
                stored_j_m2 = self._follow_mean(parameters, a1, tm_c - t_ambient, tm_end_c)
                power = (self.gain_w_m2 - self.loss_w_m2) * run - stored_j_m2 / seconds
            else:
                flow_w_m2k = _NODES * carried_w_m2k / run
                t_out = self._advance(parameters, a1, t_ambient, span_s, flow_w_m2k, t_in)
                power = carried_w_m2k * (t_out - t_in)
        return power

    def _follow_mean(
        self, parameters: "dict[str, float]", a1: float, excess_k: float, tm_end_c: float
    ) -> float:
        """Be one node at the measured mean temperature. Returns the heat stored, in J/m2."""
        self.loss_w_m2 = (a1 + parameters["a2"] * excess_k) * excess_k
        warming_k = tm_end_c - sum(self.nodes) / _NODES
        self.nodes = [tm_end_c] * _NODES
        return parameters["capacity"] * warming_k

    def _advance(
        self,
        parameters: "dict[str, float]",
        a1: float,
        t_ambient: float,
        seconds: float,
        flow_w_m2k: float,
        t_in: float,
    ) -> float:
        """Move the nodes on, and return the mean outlet temperature.

        `flow_w_m2k` is the capacity flow per m2 of one node. With the node before it taken at its
        mean over the step, each node nears its steady temperature exponentially:

            T(t) = Ts + (T(0) - Ts) exp(-(U + k) t / C)     Ts = (gain + U Ta + k Tj-1) / (U + k)

        U is the loss per kelvin, and k couples a node to the one before it.
        """
        nodes = self.nodes
        steps = 1
        if self.gain_w_m2:
            steps += int(seconds) // _LONGEST_STEP_S
        outlets_c = 0.0
        for _ in range(steps):
            excess_k = sum(nodes) / _NODES - t_ambient
            loss = a1 + parameters["a2"] * excess_k if excess_k > 0 else a1
            # A node is as warm as its outlet, so it would lose more than the fluid along it does.
            # Taking half its loss off the coupling makes it lose as in plug flow. In a trickle,
            # at most half the flow is taken off, so that the coupling stays positive.
            coupling = flow_w_m2k - loss / 2 if flow_w_m2k > loss else flow_w_m2k / 2
            conductance = loss + coupling
            time_constants = conductance * seconds / steps / parameters["capacity"]
            decay = exp(-time_constants)
            mean_decay = (1 - decay) / time_constants
            own_part_c = (self.gain_w_m2 + loss * t_ambient) / conductance
            upstream_share = coupling / conductance
            upstream_c = t_in
            for j in range(_NODES):
                steady_c = own_part_c + upstream_share * upstream_c
                away_k = nodes[j] - steady_c
                nodes[j] = steady_c + away_k * decay
                upstream_c = steady_c + away_k * mean_decay
            outlets_c += upstream_c
        if flow_w_m2k:
            self.loss_w_m2 = loss * ((t_in + upstream_c) / 2 - t_ambient)
        return outlets_c / steps
