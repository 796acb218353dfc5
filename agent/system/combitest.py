"""Combitest's direct characterisation of a store, from the heat at its ports (Bales, 2002).

Heat is in kWh, and positive into the store.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from agent.config import schema
from agent.errors import InputError
from agent.fitting.estimate import Vector
from agent.system import tank
from agent.system.series import Series, bridged
from iomodel.numeric import J_PER_KWH

CORE_H = (48, 192)
STEP_S = 90
YEAR_LOAD_KWH = 16_540.0  # of the method's house in Zurich
MOST_MISSING = 0.002  # of the steps; a loss is a small remainder
# Bales's instruments. Of each tolerance, a part is a bias and a part is noise.
FLOW_BIAS, FLOW_NOISE, RISE_BIAS_K, RISE_NOISE_K = 0.012, 0.016, 0.03, 0.04
ELECTRIC_BIAS, VOLUME_BIAS, FINAL_BIAS_K = 0.007, 0.03, 0.1
LOADS, HEATER = ("discharge", "hot_water"), "heater"

Json = dict[str, Any]


class Heat(NamedTuple):
    """One port's, step by step."""

    kwh: Vector
    kwh_k: Vector  # the same for each kelvin of rise; zero for the heater

    def biases(self, name: str) -> list[Vector]:
        if name == HEATER:
            return [ELECTRIC_BIAS * self.kwh]
        return [FLOW_BIAS * self.kwh, RISE_BIAS_K * self.kwh_k]

    def noise_kwh(self, own: slice) -> float:
        noises = (FLOW_NOISE * self.kwh[own], RISE_NOISE_K * self.kwh_k[own])
        return math.sqrt(sum(float(each @ each) for each in noises)) if self.kwh_k.any() else 0.0

    def uncertainty_kwh(self, name: str, own: slice) -> float:
        return math.hypot(
            self.noise_kwh(own), *(float(bias[own].sum()) for bias in self.biases(name))
        )


class Test(NamedTuple):
    heats: dict[str, Heat]
    room_c: Vector
    capacity_kwh_k: float
    first_c: float
    final_c: float
    bypass_kwh: float  # boiler heat that went to the radiators in the core, past the store
    year_load_kwh: float


_CORE = slice(CORE_H[0] * 3600 // STEP_S, CORE_H[1] * 3600 // STEP_S)


def _content_kwh(test: Test, loss_w_k: float) -> list[float]:
    """Above that at the start, before each step and after the last."""
    found, rate = [0.0], loss_w_k * STEP_S / J_PER_KWH
    net_kwh = np.sum([heat.kwh for heat in test.heats.values()], axis=0)
    for kwh, room_c in zip(net_kwh.tolist(), test.room_c.tolist()):
        found.append(
            found[-1] + kwh - rate * (test.first_c + found[-1] / test.capacity_kwh_k - room_c)
        )
    return found


def indicators(test: Test, table: schema.Store) -> dict[str, float]:
    """The loss rate is the one that leaves the store with the heat that it had in the end."""
    left_kwh = test.capacity_kwh_k * (test.final_c - test.first_c)
    loss_w_k = tank.usual_loss_w_k(table.volume_m3)
    for _ in range(6):
        content, nudged = (_content_kwh(test, loss_w_k + more) for more in (0.0, 1e-3))
        loss_w_k += (content[-1] - left_kwh) * 1e-3 / ((content[-1] - nudged[-1]) or 1e-9)
        loss_w_k = min(
            max(loss_w_k, -50 * tank.usual_loss_w_k(table.volume_m3)), 1e3 * test.capacity_kwh_k
        )
    core = {name: float(heat.kwh[_CORE].sum()) for name, heat in test.heats.items()}
    given, change_kwh = (
        -sum(core.get(name, 0.0) for name in LOADS),
        content[_CORE.stop] - content[_CORE.start],
    )
    taken = sum(kwh for name, kwh in core.items() if name not in LOADS)
    if min(given, taken - change_kwh) <= 0:
        raise InputError(
            "in the core, the store took or gave no heat. Is a port's in and out swapped?"
        )
    fuel_kwh = (
        core.get(HEATER, 0.0)
        + (core.get("auxiliary", 0.0) + test.bypass_kwh) / table.boiler_efficiency
    )
    load_kwh, reference = given + test.bypass_kwh, table.reference or schema.Reference()
    usual_kwh = (
        load_kwh + reference.loss_kwh_day * (CORE_H[1] - CORE_H[0]) / 24
    ) / reference.efficiency
    return {
        "load_kwh": load_kwh,
        "auxiliary_kwh": fuel_kwh,
        "store_change_kwh": change_kwh,
        "loss_w_k": loss_w_k,
        "store_efficiency": given / (taken - change_kwh),
        "fractional_savings": 1 - fuel_kwh / usual_kwh,
        "year_auxiliary_kwh": fuel_kwh * test.year_load_kwh / load_kwh,
    }


def _with_errors(test: Test) -> list[Test]:
    """One for each source of error."""
    found = [
        test._replace(capacity_kwh_k=test.capacity_kwh_k * (1 + VOLUME_BIAS)),
        test._replace(final_c=test.final_c + FINAL_BIAS_K),
        test._replace(bypass_kwh=test.bypass_kwh * (1 + FLOW_BIAS)),
    ]
    for name, heat in test.heats.items():
        noise = np.zeros_like(heat.kwh)
        noise[_CORE] = heat.noise_kwh(_CORE) / (_CORE.stop - _CORE.start)
        for error in (*heat.biases(name), noise):
            found.append(
                test._replace(heats=test.heats | {name: heat._replace(kwh=heat.kwh + error)})
            )
    return found


def _read(series: Series, table: schema.Store, start: float) -> tuple[dict[str, Heat], Vector]:
    edges = np.arange(start, series.end + 1, STEP_S)
    if not CORE_H[1] * 3600 <= (len(edges) - 1) * STEP_S <= 2 * CORE_H[1] * 3600:
        hours = max(0.0, series.end - start) / 3600
        raise InputError(
            f"the log has {hours:.0f} hours. The test takes {CORE_H[1]}, and a last draw."
        )
    steps = {name: (port.watts, port.carried_w_k) for name, port in series.ports(edges).items()}
    if table.ports.heater is not None and (watts := series.power_w("auxiliary", edges)) is not None:
        steps[HEATER] = watts, np.zeros_like(watts)
    if not (steps.keys() & set(LOADS) and steps.keys() - set(LOADS)):
        raise InputError(
            "this needs the sensors of each of the store's ports. docs/system.md lists them."
        )
    for name, (watts, _) in steps.items():
        if (missing := float(np.isnan(watts).mean())) > MOST_MISSING:
            raise InputError(
                f"the {name} port is unknown for {missing:.1%} of the test. Its balance needs all of it."
            )
    per_step = STEP_S / J_PER_KWH
    return {
        n: Heat(*(np.nan_to_num(bridged(v)) * per_step for v in own)) for n, own in steps.items()
    }, edges


def characterise(
    series: Series, table: schema.Store, start: float | None, final_c: float | None, bypass_kwh: float,
    year_load_kwh: float,
) -> Json:  # fmt: skip
    heats, edges = _read(series, table, start or float(series.t[0]))
    sensors, first_c = series.store_c(edges), 20.0
    if sensors is not None and np.isfinite(sensors[:, [0, -1]]).all():
        first_c = float(sensors[:, 0].mean())
        final_c = float(sensors[:, -1].mean()) if final_c is None else final_c
    if final_c is None:
        raise InputError("give the store's temperature after the last mixing, with --final-c.")
    test = Test(
        heats, series.room_c(edges, table.room_c), table.volume_m3 * tank.WATER_J_M3K / J_PER_KWH,
        first_c, final_c, bypass_kwh, year_load_kwh,
    )  # fmt: skip
    found, others = (
        indicators(test, table),
        [indicators(each, table) for each in _with_errors(test)],
    )
    loss_kwh = sum(float(heat.kwh.sum()) for heat in heats.values()) - test.capacity_kwh_k * (
        final_c - first_c
    )
    return {
        "array": series.array.name,
        "core": {
            name: {"value": float(heat.kwh[_CORE].sum()), "uncertainty": heat.uncertainty_kwh(name, _CORE)}
            for name, heat in heats.items()
        },
        "indicators": {
            name: {"value": value, "uncertainty": math.hypot(*(other[name] - value for other in others))}
            for name, value in found.items()
        },
        "notes": ["More heat left the store than it was given. Check the meters."] * (loss_kwh < 0),
    }  # fmt: skip
