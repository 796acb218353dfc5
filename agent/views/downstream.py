"""Exchanger, store and loop loss over a period, from its day records.

A part is None if the array lacks its sensors. Its `note` says when the data cannot support a figure.
"""

import math
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any

import msgspec

from agent.config import schema
from agent.record.record import Record
from agent.words.language import N_
from iomodel import Array, indicators
from iomodel.accounts.exchanger import fit_reference, over_reference
from iomodel.accounts.store import PORTS, pool
from iomodel.kinds import MEASURING
from iomodel.records import Day, figure

Part = dict[str, Any]

MIN_EXCHANGER_DAYS = 5
MIN_NIGHTS, MAX_NIGHT_ERROR = 5, 0.15
ROUGH = 0.2  # a figure less certain than this is called rough
VOLUME_ERROR = 0.03


def _with(days: Sequence[Day], key: str) -> list[Day]:
    return [
        day for day in days if day.get(key) is not None and not set(day["faults"]) & set(MEASURING)
    ]


def references(days: Sequence[Day]) -> dict[str, Part | None]:
    """What commissioning freezes of the exchanger and the store."""
    steady, cooling = _with(days, "hx_ua_w_k"), _cool_down(days)
    return {
        "exchanger": fit_reference(steady) if len(steady) >= MIN_EXCHANGER_DAYS else None,
        "store": {key: cooling[key] for key in ("ua_w_k", "error_w_k", "nights")}
        if cooling["ua_w_k"]
        else None,
    }


def summary(record: Record, name: str, days: Sequence[Day]) -> dict[str, Any]:
    days = [day for day in days if day["verdict"] != "open"]
    frozen = [b for b in record.baselines(name) if days and b["effective"] <= days[-1]["date"]]
    baseline = frozen[-1] if frozen else {}
    described = record.last_described(name, days[-1]["date"] if days else None)
    array, table = described.array, described.table.get("store")
    return {
        "array": name,
        "exchanger": _exchanger(days, baseline.get("exchanger"))
        if "t_secondary_out" in array.sensors
        else None,
        "store": _cool_down(days) | {"baseline_ua_w_k": (baseline.get("store") or {}).get("ua_w_k")}
        if table
        else None,
        "balance": _balance(days, msgspec.convert(table, schema.Store))
        if table and {"energy_load", "power_load"} & set(array.sensors)
        else None,
        "loop_loss": loop_loss(array, days),
    }


def _exchanger(days: Sequence[Day], reference: Part | None) -> Part:
    steady = _with(days, "hx_ua_w_k")
    keys = ("ua_w_k", "flow_m3_h", "t_c", "effectiveness", "balance")
    part: Part = dict.fromkeys((*keys, "share_of_baseline", "note"))
    part["steady_h"] = sum(day["hx_steady_h"] for day in steady)
    for key in keys:
        if own := _with(steady, f"hx_{key}"):
            part[key] = fmean(
                [figure(day, f"hx_{key}") for day in own], [day["hx_steady_h"] for day in own]
            )
    if not steady:
        part["note"] = N_(
            "No day had half an hour of steady operation with good power and even flows."
        )
    elif reference:
        part["share_of_baseline"] = fmean(over_reference(day, reference) for day in steady[-7:])
    return part


def _cool_down(days: Sequence[Day]) -> Part:
    nights = [(day["store_ua_w_k"], day["store_excess_kh"]) for day in _with(days, "store_ua_w_k")]
    part: Part = {"nights": len(nights), "ua_w_k": None, "error_w_k": None}
    if len(nights) < MIN_NIGHTS:
        note = N_(
            "It takes five nights in which the store is warm and known to be idle for two hours. "
            "To know that, a flow meter or a heat meter is needed on the side of the consumers."
        )
        return part | {"note": note}
    ua_w_k, error = pool(nights)
    if not error <= MAX_NIGHT_ERROR * ua_w_k:
        return part | {
            "note": N_("The nights disagree too much. Heat may be drawn that no meter shows.")
        }
    return part | {
        "ua_w_k": ua_w_k,
        "error_w_k": math.hypot(error, VOLUME_ERROR * ua_w_k),
        "note": None,
    }


def _balance(days: Sequence[Day], table: schema.Store) -> Part:
    whole = _with(days, "store_load_kwh")
    heats = [sum(figure(day, f"store_{name}_kwh") for day in whole) for name in (*PORTS, "change")]
    solar, load, auxiliary, change = heats
    if not (load > 0 and solar + auxiliary > max(0.0, change)):
        return {
            "days": len(whole),
            "figures": {},
            "note": N_(
                "There is no day on which heat was drawn and all meters and store sensors worked."
            ),
        }
    meter, rise_k = indicators.Meter(table.flow_bias, table.rise_bias_k), table.rise_k
    systematic = [meter.systematic(heat, rise_k) for heat in heats[:3]] + [
        VOLUME_ERROR * abs(change)
    ]
    random = [
        meter.random(math.hypot(*(figure(day, f"store_{port}_rss_kwh") for day in whole)), rise_k)
        for port in PORTS
    ]
    random.append(0.1 * 1.15 * table.volume_m3)  # the content is known to 0.1 K, at 1.15 kWh/m3K

    def savings(_solar: float, load: float, auxiliary: float, _change: float) -> float:
        reference = table.reference or schema.Reference()
        theirs = indicators.fuel(load + reference.loss_kwh_day * len(whole), reference.efficiency)
        return indicators.fractional_savings(
            indicators.fuel(auxiliary, table.boiler_efficiency), theirs
        )

    formulae: dict[str, Callable[..., float]] = {
        "solar_kwh": lambda s, _l, _a, _c: s,
        "auxiliary_kwh": lambda _s, _l, a, _c: a,
        "load_kwh": lambda _s, load, _a, _c: load,
        "stored_kwh": lambda _s, _l, _a, c: c,
        "loss_kwh": lambda s, load, a, c: s + a - load - c,
        "store_efficiency": indicators.store_efficiency,
        "solar_fraction": lambda s, _l, a, _c: indicators.solar_fraction(s, a),
    } | ({"fractional_savings": savings} if table.reference else {})
    figures = {}
    for name, formula in formulae.items():
        errors = [indicators.propagate(formula, heats, kind) for kind in (systematic, random)]
        figures[name] = {
            "value": formula(*heats),
            "systematic": errors[0],
            "random": errors[1],
            "uncertainty": math.hypot(*errors),
        }
    loss, note = figures["loss_kwh"], None
    if loss["value"] < -2 * loss["uncertainty"]:
        note = N_("More heat leaves than enters: a meter is wrong, or a port has none.")
    elif loss["uncertainty"] > ROUGH * abs(loss["value"]):
        note = N_("The loss is a small remainder of large sums, and so only a rough figure.")
    return {"days": len(whole), "figures": figures, "note": note}


def loop_loss(array: Array, days: Sequence[Day]) -> Part | None:
    """From night circulation (Smith). `a1` is what is left for the collector's linear term."""
    nights = _with(days, "night_loss_w_m2k")
    if not nights:
        return None
    loss, error = pool([(day["night_loss_w_m2k"], day["night_kh"]) for day in nights])
    dt_k = fmean([day["night_dt_k"] for day in nights], [day["night_kh"] for day in nights])
    a1 = loss - array.collector.a2 * dt_k - array.pipe_loss_w_k / array.area_m2
    usable = len(nights) >= 3 and error <= MAX_NIGHT_ERROR * loss and a1 > 0.1
    return {
        "nights": len(nights),
        "loss_w_m2k": loss,
        "error_w_m2k": error if len(nights) > 1 else None,
        "dt_k": dt_k,
        "a1": a1 if usable else None,
        "note": N_("This includes the losses of the pipes, and those to the cold night sky.")
        if usable
        else N_("The nights are too few, or too different, to rely on."),
    }
