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

# The hours of the test that count. Those before them only bring the store into its usual state.
CORE_START_H = 48
CORE_END_H = 192
STEP_S = 90
YEAR_LOAD_KWH = 16_540.0  # The load of the method's house in Zurich.
USUAL_FIRST_C = 20.0  # The store's temperature at the start, where it has no thermometers.
MOST_MISSING = 0.002  # So few of the steps may be unknown, because the loss is a small remainder.
# These are Bales's instruments. Of each tolerance, a part is a bias and a part is noise.
FLOW_BIAS = 0.012
FLOW_NOISE = 0.016
RISE_BIAS_K = 0.03
RISE_NOISE_K = 0.04
ELECTRIC_BIAS = 0.007
VOLUME_BIAS = 0.03
FINAL_BIAS_K = 0.1
# The loss rate is found by Newton's method, and held within wide bounds on the way.
NEWTON_STEPS = 6
NUDGE_W_K = 1e-3
LOWEST_USUAL_LOSSES = -50
HIGHEST_W_PER_KWH = 1e3
LOADS = ("discharge", "hot_water")
HEATER = "heater"

Json = dict[str, Any]


class Heat(NamedTuple):
    """The heat through one port, step by step."""

    kwh: Vector
    kwh_k: Vector  # The same for each kelvin of rise. It is zero for the heater.

    def biases(self, name: str) -> list[Vector]:
        if name == HEATER:
            return [ELECTRIC_BIAS * self.kwh]
        return [FLOW_BIAS * self.kwh, RISE_BIAS_K * self.kwh_k]

    def noise_kwh(self, own: slice) -> float:
        if not self.kwh_k.any():
            return 0.0
        noises = (FLOW_NOISE * self.kwh[own], RISE_NOISE_K * self.kwh_k[own])
        return math.sqrt(sum(float(each @ each) for each in noises))

    def uncertainty_kwh(self, name: str, own: slice) -> float:
        biases = [float(bias[own].sum()) for bias in self.biases(name)]
        return math.hypot(self.noise_kwh(own), *biases)


class Test(NamedTuple):
    heats: dict[str, Heat]
    room_c: Vector
    capacity_kwh_k: float
    first_c: float
    final_c: float
    bypass_kwh: float  # Boiler heat that went to the radiators in the core, past the store.
    year_load_kwh: float

    @property
    def left_kwh(self) -> float:
        """How much more heat the store holds at the end than at the start."""
        return self.capacity_kwh_k * (self.final_c - self.first_c)


_CORE = slice(CORE_START_H * 3600 // STEP_S, CORE_END_H * 3600 // STEP_S)


def _content_kwh(test: Test, loss_w_k: float) -> list[float]:
    """The store's heat above that at the start, before each step and after the last."""
    loss_kwh_k = loss_w_k * STEP_S / J_PER_KWH
    net_kwh = np.sum([heat.kwh for heat in test.heats.values()], axis=0)
    content = 0.0
    contents = [content]
    for kwh, room_c in zip(net_kwh.tolist(), test.room_c.tolist()):
        store_c = test.first_c + content / test.capacity_kwh_k
        content = content + kwh - loss_kwh_k * (store_c - room_c)
        contents.append(content)
    return contents


def _balance(test: Test, table: schema.Store) -> tuple[float, list[float]]:
    """The loss rate that leaves the store with the heat it had in the end, and its contents."""
    usual_w_k = tank.usual_loss_w_k(table.volume_m3)
    loss_w_k = usual_w_k
    for _ in range(NEWTON_STEPS):
        contents = _content_kwh(test, loss_w_k)
        nudged = _content_kwh(test, loss_w_k + NUDGE_W_K)
        effect_kwh = (contents[-1] - nudged[-1]) or 1e-9
        loss_w_k += (contents[-1] - test.left_kwh) * NUDGE_W_K / effect_kwh
        loss_w_k = max(loss_w_k, LOWEST_USUAL_LOSSES * usual_w_k)
        loss_w_k = min(loss_w_k, HIGHEST_W_PER_KWH * test.capacity_kwh_k)
    return loss_w_k, contents


def indicators(test: Test, table: schema.Store) -> dict[str, float]:
    loss_w_k, contents = _balance(test, table)
    change_kwh = contents[_CORE.stop] - contents[_CORE.start]
    core = {name: float(heat.kwh[_CORE].sum()) for name, heat in test.heats.items()}
    given = -sum(core.get(name, 0.0) for name in LOADS)
    taken = sum(kwh for name, kwh in core.items() if name not in LOADS)
    if min(given, taken - change_kwh) <= 0:
        raise InputError(
            "in the core, the store took or gave no heat. Is a port's in and out swapped?"
        )
    boiler_kwh = core.get("auxiliary", 0.0) + test.bypass_kwh
    fuel_kwh = core.get(HEATER, 0.0) + boiler_kwh / table.boiler_efficiency
    load_kwh = given + test.bypass_kwh
    reference = table.reference or schema.Reference()
    usual_loss_kwh = reference.loss_kwh_day * (CORE_END_H - CORE_START_H) / 24
    usual_kwh = (load_kwh + usual_loss_kwh) / reference.efficiency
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
    """The test as it would be with each single error of the instruments."""
    found = [
        test._replace(capacity_kwh_k=test.capacity_kwh_k * (1 + VOLUME_BIAS)),
        test._replace(final_c=test.final_c + FINAL_BIAS_K),
        test._replace(bypass_kwh=test.bypass_kwh * (1 + FLOW_BIAS)),
    ]
    for name, heat in test.heats.items():
        noise = np.zeros_like(heat.kwh)
        noise[_CORE] = heat.noise_kwh(_CORE) / (_CORE.stop - _CORE.start)
        for error in (*heat.biases(name), noise):
            wrong = heat._replace(kwh=heat.kwh + error)
            found.append(test._replace(heats=test.heats | {name: wrong}))
    return found


def _edges(series: Series, start: float) -> Vector:
    edges = np.arange(start, series.end + 1, STEP_S)
    length_s = (len(edges) - 1) * STEP_S
    if not CORE_END_H * 3600 <= length_s <= 2 * CORE_END_H * 3600:
        hours = max(0.0, series.end - start) / 3600
        raise InputError(
            f"the log has {hours:.0f} hours. The test takes {CORE_END_H}, and a last draw."
        )
    return edges


def _heats(series: Series, table: schema.Store, edges: Vector) -> dict[str, Heat]:
    steps = {name: (port.watts, port.carried_w_k) for name, port in series.ports(edges).items()}
    if table.ports.heater is not None:
        heater_w = series.power_w("auxiliary", edges)
        if heater_w is not None:
            steps[HEATER] = (heater_w, np.zeros_like(heater_w))
    has_load = any(name in LOADS for name in steps)
    has_charge = any(name not in LOADS for name in steps)
    if not (has_load and has_charge):
        raise InputError(
            "this needs the sensors of each of the store's ports. docs/system.md lists them."
        )
    heats = {}
    for name, (watts, carried_w_k) in steps.items():
        missing = float(np.isnan(watts).mean())
        if missing > MOST_MISSING:
            raise InputError(
                f"the {name} port is unknown for {missing:.1%} of the test. Its balance needs all of it."
            )
        heats[name] = Heat(kwh=_kwh_per_step(watts), kwh_k=_kwh_per_step(carried_w_k))
    return heats


def _kwh_per_step(watts: Vector) -> Vector:
    return np.asarray(np.nan_to_num(bridged(watts)) * (STEP_S / J_PER_KWH))


def characterise(
    series: Series,
    table: schema.Store,
    start: float | None,
    final_c: float | None,
    bypass_kwh: float,
    year_load_kwh: float,
) -> Json:
    edges = _edges(series, start or float(series.t[0]))
    heats = _heats(series, table, edges)
    first_c = USUAL_FIRST_C
    sensors = series.store_c(edges)
    if sensors is not None and np.isfinite(sensors[:, [0, -1]]).all():
        first_c = float(sensors[:, 0].mean())
        if final_c is None:
            final_c = float(sensors[:, -1].mean())
    if final_c is None:
        raise InputError("give the store's temperature after the last mixing, with --final-c.")
    test = Test(
        heats=heats,
        room_c=series.room_c(edges, table.room_c),
        capacity_kwh_k=table.volume_m3 * tank.WATER_J_M3K / J_PER_KWH,
        first_c=first_c,
        final_c=final_c,
        bypass_kwh=bypass_kwh,
        year_load_kwh=year_load_kwh,
    )
    found = indicators(test, table)
    with_errors = [indicators(each, table) for each in _with_errors(test)]
    notes = []
    if sum(float(heat.kwh.sum()) for heat in heats.values()) < test.left_kwh:
        notes.append("More heat left the store than it was given. Check the meters.")
    return {
        "array": series.array.name,
        "core": {
            name: {
                "value": float(heat.kwh[_CORE].sum()),
                "uncertainty": heat.uncertainty_kwh(name, _CORE),
            }
            for name, heat in heats.items()
        },
        "indicators": {
            name: {
                "value": value,
                "uncertainty": math.hypot(*(other[name] - value for other in with_errors)),
            }
            for name, value in found.items()
        },
        "notes": notes,
    }
