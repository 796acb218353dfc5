"""A weather year of the whole system: component testing and system simulation (CTSS)."""

import calendar
import dataclasses
import datetime as dt
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from agent.config import schema
from agent.config.plant import Plant
from agent.errors import InputError
from agent.fitting.design import PARTS, shine
from agent.fitting.weather import HOURS, YEAR, Hour
from agent.system import tank
from agent.system.circuit import Circuit, Demand, Field, LoopField, LumpedField, Sums, carried_w_k
from iomodel import Array
from iomodel.irradiance import Light
from iomodel.numeric import J_PER_KWH

BUFFER_M3_M2 = 0.01  # The pipes of a plant without a store hold about this much.
SETTLING_DAYS = 14  # The end of the year is run first, so that the store starts as it then is.
SETTLED = 0.005  # The year is repeated until the store changes by less than this share of its heat.
MOST_YEARS = 5
_NEW_YEAR = int(dt.datetime(YEAR, 1, 1, tzinfo=dt.UTC).timestamp())

Json = dict[str, Any]


class _Step(NamedTuple):
    month: int
    lights_w_m2: list[float]
    air_c: float
    demand: Demand
    seconds: int


def store_of(plant: Plant, arrays: Sequence[Array]) -> tuple[Array, schema.Store, list[str]]:
    """The one store that these arrays charge, the array that states it, and notes on it."""
    stated = [(array, table) for array in arrays if (table := plant.file.arrays[array.name].store)]
    if not stated:
        volume_m3 = BUFFER_M3_M2 * sum(array.area_m2 for array in arrays)
        note = "There is no store, so the heat is used as it comes."
        return arrays[0], schema.Store(volume_m3, loss_w_k=0.0), [note]
    array, table = stated[0]
    if any(other != table for _, other in stated):
        raise InputError("the arrays have different stores. Choose one of them with --array.")
    if table.p_model and len(arrays) > 1:
        raise InputError("a P-model stands for one array. Name it with --array.")
    notes = []
    if table.loss_w_k is None:
        notes.append(f"The store has no loss_w_k, so {tank.loss_w_k(table):.3g} W/K is taken.")
    return array, table, notes


def _steps(
    plant: Plant,
    arrays: Sequence[Array],
    hours: Sequence[Hour],
    load: Sequence[Demand],
    lumped: bool,
) -> tuple[list[_Step], list[float]]:
    """The year's steps, and each month's irradiation of all arrays, in J."""
    lights = [Light(array, plant.sun()) for array in arrays]
    steps = []
    sun_j = [0.0] * 12
    for hour in hours:
        local_t = hour.t + plant.calendar.offset_s(hour.t)
        demand = load[(local_t - _NEW_YEAR) // 3600 % HOURS]
        if not (hour.ghi or hour.dni or hour.dhi):
            steps.append(_Step(hour.month - 1, [0.0] * len(arrays), hour.air_c, demand, 3600))
            continue
        seconds = 3600 // PARTS
        for start in range(hour.t - 1800, hour.t + 1800, seconds):
            for light, array in zip(lights, arrays):
                shine(light, start + seconds // 2, hour)
                sun_j[hour.month - 1] += light.plane * array.area_m2 * seconds
            seen = [light.plane if lumped else light.effective for light in lights]
            steps.append(_Step(hour.month - 1, seen, hour.air_c, demand, seconds))
    return steps, sun_j


def _run(circuit: Circuit, steps: Sequence[_Step]) -> tuple[list[Sums], float]:
    """Each month's sums, and the joules by which the store's content rose."""
    months = [Sums() for _ in range(12)]
    before = circuit.store.content_j()
    for month, lights_w_m2, air_c, demand, seconds in steps:
        circuit.step(lights_w_m2, air_c, demand, seconds, months[month])
    return months, circuit.store.content_j() - before


def simulate(
    plant: Plant,
    arrays: Sequence[Array],
    loops: Mapping[str, dict[str, float]],
    hours: Sequence[Hour],
    load: Sequence[Demand],
) -> Json:
    """`loops` has each array's parameters. A seasonal store runs until one year is like the next."""
    array, table, notes = store_of(plant, arrays)
    fields: list[Field] = [LoopField(each, loops[each.name]) for each in arrays]
    if lumped := table.p_model:
        fields = [LumpedField(lumped.ac_m2, lumped.uc_w_m2k, carried_w_k(array))]
    hottest_c = max(demand.supply_c for demand in load)
    if hottest_c > array.t_max_cutout_c:
        notes.append(
            f"The supply reaches {hottest_c:g} degC, but the pump stops when the store is at "
            f"{array.t_max_cutout_c:g}. If it may get warmer, set t_max_cutout_c."
        )
    steps, sun_j = _steps(plant, arrays, hours, load, bool(lumped))
    circuit = Circuit(array, table, tank.model(table), fields)
    circuit.store.fill([load[-1].return_c])
    settling_steps = math.ceil(SETTLING_DAYS * len(steps) / 365)
    _run(circuit, steps[-settling_steps:])
    for _ in range(MOST_YEARS):
        months, change_j = _run(circuit, steps)
        if abs(change_j) <= SETTLED * sum(month.collected + month.lost for month in months):
            break
    else:
        notes.append(
            f"The store has not settled after {MOST_YEARS} years. This is the last of them."
        )
    area_m2 = sum(each.area_m2 for each in arrays)
    rows = []
    for n, sums in enumerate(months):
        _, days = calendar.monthrange(YEAR, n + 1)
        row = {"month": n + 1} | _figures(table, sums, sun_j[n], area_m2, days)
        if not row["t_sink_c"]:  # Nothing was collected, so the load's return stands in.
            mid_month = 15 * 24 + n * HOURS // 12
            row["t_sink_c"] = load[mid_month].return_c
        rows.append(row)
    whole = _total(months)
    unexplained_j = whole.collected - whole.delivered - whole.lost - change_j
    return {
        "array": " + ".join(each.name for each in arrays),
        "days": 365,
        "h100": None,
        "h101": None,
        "months": rows,
        **_figures(table, whole, sum(sun_j), area_m2, 365),
        "store_change_kwh": change_j / J_PER_KWH,
        "balance_error": unexplained_j / (whole.collected or 1),
        "notes": notes,
    }


def _total(months: Sequence[Sums]) -> Sums:
    names = [field.name for field in dataclasses.fields(Sums)]
    return Sums(**{name: sum(getattr(month, name) for month in months) for name in names})


def _figures(table: schema.Store, sums: Sums, sun_j: float, area_m2: float, days: int) -> Json:
    """Savings are of fuel, against a plant without solar heat (Bales)."""
    reference = table.reference or schema.Reference()
    load_kwh = sums.load / J_PER_KWH
    auxiliary_kwh = max(0.0, sums.load - sums.delivered) / J_PER_KWH
    usual_fuel_kwh = (load_kwh + reference.loss_kwh_day * days) / reference.efficiency
    fuel_kwh = auxiliary_kwh / table.boiler_efficiency
    return {
        "h100_kwh_m2": sun_j / J_PER_KWH / area_m2,
        "yield_kwh_m2": sums.collected / J_PER_KWH / area_m2,
        "yield_mwh": sums.collected / J_PER_KWH / 1000,
        "t_sink_c": sums.sink_weighted / sums.collected if sums.collected > 0 else None,
        "load_kwh": load_kwh,
        "delivered_kwh": sums.delivered / J_PER_KWH,
        "auxiliary_kwh": auxiliary_kwh,
        "store_loss_kwh": sums.lost / J_PER_KWH,
        "stagnation_h": sums.stagnation_s / 3600,
        "solar_fraction": 1 - auxiliary_kwh / load_kwh if load_kwh else None,
        "fractional_savings": 1 - fuel_kwh / usual_fuel_kwh if load_kwh else None,
    }
