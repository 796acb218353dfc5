"""A store's capacity, loss and conductivity, from the flows and temperatures at its ports."""

import math
from typing import Any

import numpy as np

from agent.config import schema
from agent.errors import InputError
from agent.fitting.estimate import Estimate, Vector, gauss_newton
from agent.system import mixing, stores, tank
from agent.system.series import Port, Series, bridged, longest_stretch
from agent.system.stores import Passage

STEP_S, MOST_STEPS, LEAST_HOURS = 300, 4500, 12
LEAST_TURNOVER = 0.5  # store volumes, both in and out
MOST_IMBALANCE = 0.03
POOR_FIT_K = 2.5  # Brunotte's fits reach 0.2 to 1.3 K
# name: its unit, and the largest standard error, as a share of it, that still tells something
PARAMETERS = {"capacity_mj_k": 0.1, "loss_w_k": 1 / 3, "conductivity_w_mk": 1 / 3}
_START_K = 10.0  # the scale of the unknown temperatures at the start

Json = dict[str, Any]


class _Test:
    """The unknowns, each scaled to about one: the three parameters; for each port but the first,
    how far its flow meter is off; and how far the store's bottom and top were off at the start."""

    def __init__(self, series: Series, table: schema.Store, start: float, end: float) -> None:
        self.table, self.step_s = table, max(STEP_S, series.step_s)
        edges = np.arange(max(start, series.t[0]), min(end, series.end) + 1, self.step_s)
        ports = series.ports(edges) if len(edges) > 1 else {}
        heater = series.power_w("auxiliary", edges) if table.ports.heater is not None else None
        if len(ports) < 2 - (heater is not None):
            raise InputError(
                "this needs data on the flow and both temperatures of a port that charges the store, "
                "and of one that discharges it. docs/system.md lists the sensors."
            )
        heater = np.zeros(len(edges) - 1) if heater is None else heater
        is_known = np.isfinite(heater + sum(port.watts for port in ports.values()))
        own = longest_stretch(is_known, self.step_s)
        self.is_cut = own.stop - own.start > MOST_STEPS
        own = slice(own.start, min(own.stop, own.start + MOST_STEPS))
        if (own.stop - own.start) * self.step_s < LEAST_HOURS * 3600:
            raise InputError(f"the data have no {LEAST_HOURS} hours on end with every port known.")
        self.t, self.heater_w = edges[:-1][own], bridged(heater[own])
        self.room_c = series.room_c(edges, table.room_c)[own]
        every = {name: Port(*(bridged(each[own]) for each in port)) for name, port in ports.items()}
        self.ports = {name: port for name, port in every.items() if port.carried_w_k.any()}
        self.scales = np.array([
            table.volume_m3 * tank.WATER_J_M3K, tank.usual_loss_w_k(table.volume_m3),
            10 * tank.section_over_height_m(table),
        ])  # fmt: skip
        self._check_use()
        self._start_c = self._first_guess(series.store_c(edges[own.start : own.start + 2]))

    def _check_use(self) -> None:
        heats = [port.watts.sum() for port in self.ports.values()]
        turnovers = [
            p.carried_w_k.sum() * self.step_s / self.scales[0] for p in self.ports.values()
        ]
        is_charged = self.heater_w.any() or any(
            h > 0 and n > LEAST_TURNOVER for h, n in zip(heats, turnovers)
        )
        if not (is_charged and any(h < 0 and n > LEAST_TURNOVER for h, n in zip(heats, turnovers))):
            raise InputError(
                "the data cannot tell: at least half of the store must be charged, and half "
                "discharged. Give a longer period, and check that no port's in and out are swapped."
            )

    def _first_guess(self, sensors: Vector | None) -> Vector:
        if sensors is not None and np.isfinite(sensors).all():
            return np.sort(sensors[:, 0])
        firsts = [port.outlet_c[np.argmax(port.carried_w_k > 0)] for port in self.ports.values()]
        return np.linspace(min(firsts), max(firsts), 8)

    def first_unknowns(self) -> tuple[Vector, Vector]:
        """Where to start, and the lowest of each."""
        others = len(self.ports) - 1
        start = np.array([1.0, 1.0, 0.1, *[0.0] * (others + 2)])
        return start, np.array([0.05, 0.0, 0.0, *[-0.7] * others, -9.0, -9.0])

    def errors_w(
        self, x: Vector, nodes: int | None, ports: dict[str, Port] | None = None
    ) -> Vector:
        """Modelled less measured heat out of each port, step after step."""
        ports, seconds, heater = ports or self.ports, self.step_s, self.table.ports.heater or 0.0
        capacity_j_k, loss_w_k, conduction_w_k = (x[:3] * self.scales).tolist()
        store = stores.build(capacity_j_k, loss_w_k, conduction_w_k, nodes)
        store.fill(
            (self._start_c + _START_K * np.linspace(x[-2], x[-1], len(self._start_c))).tolist()
        )
        heights = [getattr(self.table.ports, name) for name in ports]
        gains = [1.0, *(1 + x[3:-2])]
        amounts = np.array([p.carried_w_k * seconds * g for p, g in zip(ports.values(), gains)]).T
        inlets = np.array([port.inlet_c for port in ports.values()]).T
        outlets: list[float] = []
        for own, t_in, room_c, watts in zip(
            amounts.tolist(), inlets.tolist(), self.room_c.tolist(), self.heater_w.tolist()
        ):
            if watts:
                store.heat(watts * seconds, heater)
            if any(own):
                outlets += store.flow([Passage(a, t, *h) for a, t, h in zip(own, t_in, heights)])
            store.stand(seconds, room_c)
        modelled = np.zeros_like(amounts)
        modelled[amounts.any(axis=1)] = np.reshape(outlets, (-1, len(ports)))
        measured = np.array([port.outlet_c for port in ports.values()]).T
        carried = np.array([port.carried_w_k for port in ports.values()]).T
        return np.asarray((carried * (modelled - measured)).ravel())

    def fit(self, nodes: int | None, start: Vector, most_steps: int) -> Estimate:
        t = np.repeat(self.t, len(self.ports))
        return gauss_newton(
            lambda rows: np.array([self.errors_w(x, nodes) for x in rows]), np.zeros(len(t)), t,
            start[None], self.first_unknowns()[1], nudge=0.01, most_steps=most_steps,
        )  # fmt: skip

    def from_instruments(self, best: Estimate, nodes: int | None) -> Vector:
        """The variance of each unknown from the meters' biases, one at a time (Bales)."""
        variance = np.zeros(len(best.x))
        variance[:3] = (self.table.flow_bias * best.x[:3]) ** 2  # all rest on the first meter
        for name, port in self.ports.items():
            shifted = port._replace(outlet_c=port.outlet_c + self.table.rise_bias_k)
            change = self.errors_w(best.x, nodes, self.ports | {name: shifted}) + best.residuals
            variance += np.linalg.lstsq(best.slopes, change, rcond=1e-9)[0] ** 2
        return variance


def identify(series: Series, table: schema.Store, start: float, end: float) -> Json:
    test = _Test(series, table, start, end)
    nodes, best, variance = mixing.search(test.fit, test.first_unknowns()[0], [6], table.nodes)
    errors = np.sqrt(variance + test.from_instruments(best, nodes))
    units = test.scales / np.array([1e6, 1.0, tank.section_over_height_m(table)])
    carried = np.array([port.carried_w_k for port in test.ports.values()])
    rms_k = math.sqrt(mixing.squares(best) / float((carried**2).sum()))
    meters = dict(zip(list(test.ports)[1:], zip(best.x[3:-2].tolist(), errors[3:-2].tolist())))
    is_balanced = all(abs(off) <= MOST_IMBALANCE for off, _ in meters.values())
    parameters = {
        name: {
            "value": float(value * unit),
            "standard_error": float(error * unit),
            "resolved": bool(error <= most * value and rms_k <= POOR_FIT_K and is_balanced),
        }
        for (name, most), value, error, unit in zip(PARAMETERS.items(), best.x, errors, units)
    }
    return {
        "array": series.array.name, "method": "store", "nodes": nodes,
        "start": float(test.t[0]), "hours": len(test.t) * test.step_s / 3600,
        "parameters": parameters,
        "volume_m3": parameters["capacity_mj_k"]["value"] * 1e6 / tank.WATER_J_M3K,
        "outlet_error_k": rms_k,
        "port_kwh": {name: float(p.watts.sum() * test.step_s / 3.6e6) for name, p in test.ports.items()},
        "imbalance": {name: {"value": off, "standard_error": error} for name, (off, error) in meters.items()},
        "balanced": is_balanced,
        "notes": _notes(test, parameters, meters, rms_k),
    }  # fmt: skip


def _notes(
    test: _Test, parameters: Json, meters: dict[str, tuple[float, float]], rms_k: float
) -> list[str]:
    notes, first = [], next(iter(test.ports))
    for name, (off, error) in meters.items():
        text = f"The balance needs {off:+.1%} (+/-{error:.1%}) on the {name} flow, against the {first} flow"
        if abs(off) > MOST_IMBALANCE:
            notes.append(
                f"{text}. That is over 3 %: check both meters, and look for a port without one."
            )
        elif error > MOST_IMBALANCE:
            notes.append(f"{text}. The data cannot tell whether it holds within 3 %.")
        else:
            notes.append(f"{text}. That is within 3 %.")
    if rms_k > POOR_FIT_K:
        notes.append(
            f"The model misses the outlets by {rms_k:.1f} K, so it does not describe this store. "
            "Check the heights of the ports, and the sensors."
        )
    advice = {
        "capacity_mj_k": "the capacity. That takes a full charge and a full discharge",
        "loss_w_k": "the loss. That takes a hot store that stands for a day or more",
        "conductivity_w_mk": "the conductivity. That takes a half-full store that stands for a day",
    }
    notes += [
        f"The data cannot tell {advice[n]}."
        for n, each in parameters.items()
        if not each["resolved"]
    ]
    hours = MOST_STEPS * test.step_s / 3600
    return notes + [f"Only the first {hours:.0f} hours were used."] * test.is_cut
