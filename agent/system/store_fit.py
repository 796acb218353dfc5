"""A store's capacity, loss and conductivity, from the flows and temperatures at its ports."""

import math
from typing import Any, NamedTuple

import numpy as np

from agent.config import schema
from agent.errors import InputError
from agent.fitting.estimate import RCOND, Estimate, Vector, gauss_newton
from agent.system import mixing, stores, tank
from agent.system.series import Port, Series, bridged, longest_stretch
from agent.system.stores import Passage
from iomodel.numeric import J_PER_KWH

STEP_S = 300
MOST_STEPS = 4500
LEAST_HOURS = 12
LEAST_TURNOVER = 0.5  # So many store volumes must be charged, and as many discharged.
MOST_IMBALANCE = 0.03  # The share by which a flow meter may disagree with the first.
POOR_FIT_K = 2.5  # Brunotte's fits reach 0.2 to 1.3 K.
FIRST_NODES = 6
GUESSED_LAYERS = 8  # Without thermometers, the store is taken to start with so many even layers.
_NUDGE = 0.01


class _Parameter(NamedTuple):
    start: float  # This and the next are multiples of the parameter's scale.
    lowest: float
    most_error: float  # With a larger relative error, it tells nothing.
    advice: str


PARAMETERS = {
    "capacity_mj_k": _Parameter(
        start=1.0,
        lowest=0.05,
        most_error=0.1,
        advice="the capacity. That takes a full charge and a full discharge",
    ),
    "loss_w_k": _Parameter(
        start=1.0,
        lowest=0.0,
        most_error=1 / 3,
        advice="the loss. That takes a hot store that stands for a day or more",
    ),
    "conductivity_w_mk": _Parameter(
        start=0.1,
        lowest=0.0,
        most_error=1 / 3,
        advice="the conductivity. That takes a half-full store that stands for a day",
    ),
}
# The unknowns, each scaled to about one, are in three groups: the three parameters; for each port
# but the first, how far its flow meter is off; and how far the first guess of the store's bottom
# and top is off.
_OF_STORE = slice(0, 3)
_OF_METERS = slice(3, -2)
_OF_START = slice(-2, None)
_LOWEST_METER = -0.7
_LOWEST_START = -9.0
_START_K = 10.0  # The scale of the last group.
_CONDUCTIVITY_W_MK = 10  # The scale of the conductivity.

Json = dict[str, Any]


class _Imbalance(NamedTuple):
    """The share by which a port's flow must change for the heat to balance."""

    value: float
    error: float


class _Test:
    """The longest stretch of data with every port known, and the store's model run through it."""

    def __init__(self, series: Series, table: schema.Store, start: float, end: float) -> None:
        self.table = table
        self.step_s = max(STEP_S, series.step_s)
        edges = np.arange(max(start, series.t[0]), min(end, series.end) + 1, self.step_s)
        ports = series.ports(edges) if len(edges) > 1 else {}
        heater = series.power_w("auxiliary", edges) if table.ports.heater is not None else None
        least_ports = 2 if heater is None else 1
        if len(ports) < least_ports:
            raise InputError(
                "this needs data on the flow and both temperatures of a port that charges the store, "
                "and of one that discharges it. docs/system.md lists the sensors."
            )
        if heater is None:
            heater = np.zeros(len(edges) - 1)
        is_known = np.isfinite(heater + sum(port.watts for port in ports.values()))
        own = longest_stretch(is_known, self.step_s)
        self.is_cut = own.stop - own.start > MOST_STEPS
        own = slice(own.start, min(own.stop, own.start + MOST_STEPS))
        if (own.stop - own.start) * self.step_s < LEAST_HOURS * 3600:
            raise InputError(f"the data have no {LEAST_HOURS} hours on end with every port known.")
        self.t = edges[own]
        self.heater_w = bridged(heater[own])
        self.room_c = series.room_c(edges, table.room_c)[own]
        every = {name: Port(*(bridged(each[own]) for each in port)) for name, port in ports.items()}
        self.ports = {name: port for name, port in every.items() if port.carried_w_k.any()}
        capacity_j_k = table.volume_m3 * tank.WATER_J_M3K
        conduction_w_k = _CONDUCTIVITY_W_MK * tank.section_over_height_m(table)
        self.scales = np.array([capacity_j_k, tank.usual_loss_w_k(table.volume_m3), conduction_w_k])
        self._check_use(capacity_j_k)
        first_step = edges[own.start : own.start + 2]
        self._start_c = self._first_guess(series.store_c(first_step))

    def _check_use(self, capacity_j_k: float) -> None:
        heats = [
            port.watts.sum()
            for port in self.ports.values()
            if port.carried_w_k.sum() * self.step_s / capacity_j_k > LEAST_TURNOVER
        ]
        is_charged = self.heater_w.any() or any(heat > 0 for heat in heats)
        is_discharged = any(heat < 0 for heat in heats)
        if not (is_charged and is_discharged):
            raise InputError(
                "the data cannot tell: at least half of the store must be charged, and half "
                "discharged. Give a longer period, and check that no port's in and out are swapped."
            )

    def _first_guess(self, sensors: Vector | None) -> Vector:
        """The layers at the start: as measured, or else between what first leaves the ports."""
        if sensors is not None and np.isfinite(sensors).all():
            return np.sort(sensors[:, 0])
        firsts = [port.outlet_c[np.argmax(port.carried_w_k > 0)] for port in self.ports.values()]
        return np.linspace(min(firsts), max(firsts), GUESSED_LAYERS)

    def _unknowns(self, of_store: list[float], of_meters: float, of_start: float) -> Vector:
        return np.array(of_store + [of_meters] * (len(self.ports) - 1) + [of_start] * 2)

    def first_unknowns(self) -> Vector:
        starts = [parameter.start for parameter in PARAMETERS.values()]
        return self._unknowns(starts, of_meters=0.0, of_start=0.0)

    def _filled_store(self, x: Vector, nodes: int | None) -> stores.Store:
        capacity_j_k, loss_w_k, conduction_w_k = (x[_OF_STORE] * self.scales).tolist()
        store = stores.build(capacity_j_k, loss_w_k, conduction_w_k, nodes)
        at_bottom, at_top = x[_OF_START]
        off_k = _START_K * np.linspace(at_bottom, at_top, len(self._start_c))
        store.fill((self._start_c + off_k).tolist())
        return store

    def errors_w(
        self, x: Vector, nodes: int | None, ports: dict[str, Port] | None = None
    ) -> Vector:
        """Modelled less measured heat out of each port, step after step."""
        ports = ports or self.ports
        store = self._filled_store(x, nodes)
        heights = [getattr(self.table.ports, name) for name in ports]
        # These tables have a row for each step, and a column for each port.
        carried = np.array([port.carried_w_k for port in ports.values()]).T
        inlets = np.array([port.inlet_c for port in ports.values()]).T
        measured = np.array([port.outlet_c for port in ports.values()]).T
        amounts = carried * self.step_s * np.append(1.0, 1 + x[_OF_METERS])
        steps = zip(amounts.tolist(), inlets.tolist(), self.room_c.tolist(), self.heater_w.tolist())
        outlets: list[float] = []
        for own_amounts, own_inlets, room_c, heater_w in steps:
            if heater_w:
                store.heat(heater_w * self.step_s, self.table.ports.heater or 0.0)
            if any(own_amounts):
                passages = [
                    Passage(amount, inlet_c, inlet, outlet)
                    for amount, inlet_c, (inlet, outlet) in zip(own_amounts, own_inlets, heights)
                ]
                outlets += store.flow(passages)
            store.stand(self.step_s, room_c)
        modelled = np.zeros_like(amounts)
        modelled[amounts.any(axis=1)] = np.reshape(outlets, (-1, len(ports)))
        return np.asarray((carried * (modelled - measured)).ravel())

    def fit(self, nodes: int | None, start: Vector, most_steps: int) -> Estimate:
        t = np.repeat(self.t, len(self.ports))
        lowest = [parameter.lowest for parameter in PARAMETERS.values()]
        return gauss_newton(
            lambda rows: np.array([self.errors_w(x, nodes) for x in rows]),
            target=np.zeros(len(t)),
            t=t,
            starts=np.array([start]),
            lowest=self._unknowns(lowest, of_meters=_LOWEST_METER, of_start=_LOWEST_START),
            nudge=_NUDGE,
            most_steps=most_steps,
        )

    def from_instruments(self, best: Estimate, nodes: int | None) -> Vector:
        """The variance of each unknown from the meters' biases, one at a time (Bales)."""
        variance = np.zeros(len(best.x))
        # All three parameters rest on the first port's flow meter.
        variance[_OF_STORE] = (self.table.flow_bias * best.x[_OF_STORE]) ** 2
        for name, port in self.ports.items():
            shifted = port._replace(outlet_c=port.outlet_c + self.table.rise_bias_k)
            change = self.errors_w(best.x, nodes, self.ports | {name: shifted}) + best.residuals
            variance += np.linalg.lstsq(best.slopes, change, rcond=RCOND)[0] ** 2
        return variance


def identify(series: Series, table: schema.Store, start: float, end: float) -> Json:
    test = _Test(series, table, start, end)
    nodes, best, variance = mixing.search(
        test.fit, test.first_unknowns(), [FIRST_NODES], table.nodes
    )
    errors = np.sqrt(variance + test.from_instruments(best, nodes))
    carried = np.array([port.carried_w_k for port in test.ports.values()])
    rms_k = math.sqrt(mixing.squares(best) / float((carried**2).sum()))
    _, *other_ports = test.ports
    imbalances = {
        name: _Imbalance(float(value), float(error))
        for name, value, error in zip(other_ports, best.x[_OF_METERS], errors[_OF_METERS])
    }
    is_balanced = all(abs(each.value) <= MOST_IMBALANCE for each in imbalances.values())
    is_trusted = is_balanced and rms_k <= POOR_FIT_K
    units = test.scales / np.array([1e6, 1.0, tank.section_over_height_m(table)])
    parameters = {
        name: {
            "value": float(value * unit),
            "standard_error": float(error * unit),
            "resolved": bool(is_trusted and error <= PARAMETERS[name].most_error * value),
        }
        for name, value, error, unit in zip(PARAMETERS, best.x, errors, units)
    }
    return {
        "array": series.array.name,
        "method": "store",
        "nodes": nodes,
        "start": float(test.t[0]),
        "hours": len(test.t) * test.step_s / 3600,
        "parameters": parameters,
        "volume_m3": parameters["capacity_mj_k"]["value"] * 1e6 / tank.WATER_J_M3K,
        "outlet_error_k": rms_k,
        "port_kwh": {
            name: float(port.watts.sum() * test.step_s / J_PER_KWH)
            for name, port in test.ports.items()
        },
        "imbalance": {
            name: {"value": each.value, "standard_error": each.error}
            for name, each in imbalances.items()
        },
        "balanced": is_balanced,
        "notes": _notes(test, parameters, imbalances, rms_k),
    }


def _notes(
    test: _Test, parameters: Json, imbalances: dict[str, _Imbalance], rms_k: float
) -> list[str]:
    notes = []
    first = next(iter(test.ports))
    for name, (off, error) in imbalances.items():
        if abs(off) > MOST_IMBALANCE:
            verdict = "That is over 3 %: check both meters, and look for a port without one."
        elif error > MOST_IMBALANCE:
            verdict = "The data cannot tell whether it holds within 3 %."
        else:
            verdict = "That is within 3 %."
        notes.append(
            f"The balance needs {off:+.1%} (+/-{error:.1%}) on the {name} flow, "
            f"against the {first} flow. {verdict}"
        )
    if rms_k > POOR_FIT_K:
        notes.append(
            f"The model misses the outlets by {rms_k:.1f} K, so it does not describe this store. "
            "Check the heights of the ports, and the sensors."
        )
    for name, parameter in PARAMETERS.items():
        if not parameters[name]["resolved"]:
            notes.append(f"The data cannot tell {parameter.advice}.")
    if test.is_cut:
        notes.append(f"Only the first {MOST_STEPS * test.step_s / 3600:.0f} hours were used.")
    return notes
