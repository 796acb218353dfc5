"""Exchanger, store and loop loss over a period, from its day records.

A part is None if the array lacks its sensors. Its `note` says when the data cannot support a figure.
"""

import math
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any, NamedTuple, NotRequired, TypedDict

import msgspec

from agent.config import schema
from agent.record.record import Record
from agent.views import believed
from agent.words.language import N_
from iomodel import Array, indicators
from iomodel.accounts.exchanger import fit_reference, over_reference
from iomodel.accounts.store import pool
from iomodel.records import Day, figure

MIN_EXCHANGER_DAYS = 5  # Fewer days of steady operation give no reference.
RECENT_EXCHANGER_DAYS = 7  # The latest steady days stand for the exchanger as it is now.
MIN_NIGHTS = 5  # Fewer idle nights give no heat loss of the store.
MIN_LOOP_NIGHTS = 3  # Fewer nights of circulation give no a1.
MAX_NIGHT_ERROR = 0.15  # Nights disagree if the standard error exceeds this share of their loss.
LEAST_A1_W_M2K = 0.1  # A smaller remainder is not believed to be a collector's loss.
ROUGH = 0.2  # A figure that is less certain than this share of itself is called rough.
NEGATIVE_LOSS_SIGMAS = 2  # A loss this many uncertainties below zero points to a meter.
VOLUME_ERROR = 0.03  # The store's volume is taken to be known to this share.
STORE_ERROR_K = 0.1  # Its mean temperature is taken to be known to this.
WATER_KWH_M3K = 1.15


class Exchanger(TypedDict):
    ua_w_k: float | None
    flow_m3_h: float | None
    t_c: float | None
    effectiveness: float | None
    balance: float | None
    share_of_baseline: float | None
    note: str | None
    steady_h: float


class StoreLoss(TypedDict):
    nights: int
    ua_w_k: float | None
    error_w_k: float | None
    note: str | None
    baseline_ua_w_k: NotRequired[float | None]


class Estimate(TypedDict):
    """The uncertainty is the systematic and the random error in quadrature."""

    value: float
    systematic: float
    random: float
    uncertainty: float


class Balance(TypedDict):
    days: int
    figures: dict[str, Estimate]
    note: str | None


class LoopLoss(TypedDict):
    nights: int
    loss_w_m2k: float
    error_w_m2k: float | None
    dt_k: float
    a1: float | None
    note: str


class Downstream(TypedDict):
    array: str
    exchanger: Exchanger | None
    store: StoreLoss | None
    balance: Balance | None
    loop_loss: LoopLoss | None


class _Heats(NamedTuple):
    """The terms of the store's balance in kWh, in the order that `indicators` takes them."""

    solar: float
    load: float
    auxiliary: float
    change: float


def _with(days: Sequence[Day], key: str) -> list[Day]:
    """The days that have that figure, and on which no measurement was at fault."""
    sound = [day for day in days if not believed.has_measuring_fault(day)]
    return [day for day in sound if day.get(key) is not None]


def references(days: Sequence[Day]) -> dict[str, dict[str, Any] | None]:
    """What commissioning freezes of the exchanger and the store."""
    steady = _with(days, "hx_ua_w_k")
    exchanger = fit_reference(steady) if len(steady) >= MIN_EXCHANGER_DAYS else None
    loss = _store_loss(days)
    store = {"ua_w_k": loss["ua_w_k"], "error_w_k": loss["error_w_k"], "nights": loss["nights"]}
    return {"exchanger": exchanger, "store": store if loss["ua_w_k"] else None}


def summary(record: Record, name: str, days: Sequence[Day]) -> Downstream:
    days = [day for day in days if day["verdict"] != "open"]
    last = days[-1]["date"] if days else None
    in_force = [each for each in record.baselines(name) if last and each["effective"] <= last]
    baseline = in_force[-1] if in_force else {}
    described = record.last_described(name, last)
    sensors = described.array.sensors
    exchanger = store = balance = None
    if "t_secondary_out" in sensors:
        exchanger = _exchanger(days, baseline.get("exchanger"))
    if store_table := described.table.get("store"):
        store = _store_loss(days)
        frozen = baseline.get("store") or {}
        store["baseline_ua_w_k"] = frozen.get("ua_w_k")
        if "energy_load" in sensors or "power_load" in sensors:
            balance = _balance(days, msgspec.convert(store_table, schema.Store))
    return Downstream(
        array=name,
        exchanger=exchanger,
        store=store,
        balance=balance,
        loop_loss=loop_loss(described.array, days),
    )


def _exchanger(days: Sequence[Day], reference: dict[str, float] | None) -> Exchanger:
    steady = _with(days, "hx_ua_w_k")

    def mean(key: str) -> float | None:
        known = _with(steady, key)
        if not known:
            return None
        return fmean([figure(day, key) for day in known], [day["hx_steady_h"] for day in known])

    share = note = None
    if not steady:
        note = N_("No day had half an hour of steady operation with good power and even flows.")
    elif reference:
        share = fmean(over_reference(day, reference) for day in steady[-RECENT_EXCHANGER_DAYS:])
    return Exchanger(
        ua_w_k=mean("hx_ua_w_k"),
        flow_m3_h=mean("hx_flow_m3_h"),
        t_c=mean("hx_t_c"),
        effectiveness=mean("hx_effectiveness"),
        balance=mean("hx_balance"),
        share_of_baseline=share,
        note=note,
        steady_h=sum(day["hx_steady_h"] for day in steady),
    )


def _store_loss(days: Sequence[Day]) -> StoreLoss:
    """The heat loss, from how the store cooled down in idle nights."""
    nights = [(day["store_ua_w_k"], day["store_excess_kh"]) for day in _with(days, "store_ua_w_k")]
    if len(nights) < MIN_NIGHTS:
        note = N_(
            "It takes five nights in which the store is warm and known to be idle for two hours. "
            "To know that, a flow meter or a heat meter is needed on the side of the consumers."
        )
        return StoreLoss(nights=len(nights), ua_w_k=None, error_w_k=None, note=note)
    ua_w_k, error = pool(nights)
    if error <= MAX_NIGHT_ERROR * ua_w_k:
        error_w_k = math.hypot(error, VOLUME_ERROR * ua_w_k)
        return StoreLoss(nights=len(nights), ua_w_k=ua_w_k, error_w_k=error_w_k, note=None)
    note = N_("The nights disagree too much. Heat may be drawn that no meter shows.")
    return StoreLoss(nights=len(nights), ua_w_k=None, error_w_k=None, note=note)


def _balance(days: Sequence[Day], table: schema.Store) -> Balance:
    whole = _with(days, "store_load_kwh")
    heats = _Heats(
        solar=sum(day["store_solar_kwh"] for day in whole),
        load=sum(day["store_load_kwh"] for day in whole),
        auxiliary=sum(day["store_auxiliary_kwh"] for day in whole),
        change=sum(day["store_change_kwh"] for day in whole),
    )
    if not (heats.load > 0 and heats.solar + heats.auxiliary > max(0.0, heats.change)):
        reason = N_(
            "There is no day on which heat was drawn and all meters and store sensors worked."
        )
        return Balance(days=len(whole), figures={}, note=reason)
    systematic, random = _errors(whole, heats, table)
    figures = {
        name: _estimate(formula, heats, systematic, random)
        for name, formula in _formulae(table, len(whole)).items()
    }
    loss = figures["loss_kwh"]
    note = None
    if loss["value"] < -NEGATIVE_LOSS_SIGMAS * loss["uncertainty"]:
        note = N_("More heat leaves than enters: a meter is wrong, or a port has none.")
    elif loss["uncertainty"] > ROUGH * abs(loss["value"]):
        note = N_("The loss is a small remainder of large sums, and so only a rough figure.")
    return Balance(days=len(whole), figures=figures, note=note)


def _errors(days: Sequence[Day], heats: _Heats, table: schema.Store) -> tuple[_Heats, _Heats]:
    """The systematic and the random error of each term."""
    meter = indicators.Meter(table.flow_bias, table.rise_bias_k)

    def random_error(key: str) -> float:
        return meter.random(math.hypot(*(figure(day, key) for day in days)), table.rise_k)

    systematic = _Heats(
        solar=meter.systematic(heats.solar, table.rise_k),
        load=meter.systematic(heats.load, table.rise_k),
        auxiliary=meter.systematic(heats.auxiliary, table.rise_k),
        change=VOLUME_ERROR * abs(heats.change),
    )
    random = _Heats(
        solar=random_error("store_solar_rss_kwh"),
        load=random_error("store_load_rss_kwh"),
        auxiliary=random_error("store_auxiliary_rss_kwh"),
        change=STORE_ERROR_K * WATER_KWH_M3K * table.volume_m3,
    )
    return systematic, random


def _formulae(table: schema.Store, days: int) -> dict[str, Callable[[_Heats], float]]:
    """How each figure of the balance follows from its terms."""
    formulae: dict[str, Callable[[_Heats], float]] = {
        "solar_kwh": lambda heats: heats.solar,
        "auxiliary_kwh": lambda heats: heats.auxiliary,
        "load_kwh": lambda heats: heats.load,
        "stored_kwh": lambda heats: heats.change,
        "loss_kwh": lambda heats: heats.solar + heats.auxiliary - heats.load - heats.change,
        "store_efficiency": lambda heats: indicators.store_efficiency(*heats),
        "solar_fraction": lambda heats: indicators.solar_fraction(heats.solar, heats.auxiliary),
    }
    if reference := table.reference:

        def savings(heats: _Heats) -> float:
            fuel = indicators.fuel(heats.auxiliary, table.boiler_efficiency)
            reference_heat = heats.load + reference.loss_kwh_day * days
            reference_fuel = indicators.fuel(reference_heat, reference.efficiency)
            return indicators.fractional_savings(fuel, reference_fuel)

        formulae["fractional_savings"] = savings
    return formulae


def _estimate(
    formula: Callable[[_Heats], float], heats: _Heats, systematic: _Heats, random: _Heats
) -> Estimate:
    def of_terms(*terms: float) -> float:
        return formula(_Heats(*terms))

    systematic_error = indicators.propagate(of_terms, list(heats), list(systematic))
    random_error = indicators.propagate(of_terms, list(heats), list(random))
    return Estimate(
        value=formula(heats),
        systematic=systematic_error,
        random=random_error,
        uncertainty=math.hypot(systematic_error, random_error),
    )


def loop_loss(array: Array, days: Sequence[Day]) -> LoopLoss | None:
    """The loss in night circulation (Smith). `a1` is what is left for the collector's linear term."""
    nights = _with(days, "night_loss_w_m2k")
    if not nights:
        return None
    loss, error = pool([(day["night_loss_w_m2k"], day["night_kh"]) for day in nights])
    dt_k = fmean([day["night_dt_k"] for day in nights], [day["night_kh"] for day in nights])
    a1 = loss - array.collector.a2 * dt_k - array.pipe_loss_w_k / array.area_m2
    nights_agree = len(nights) >= MIN_LOOP_NIGHTS and error <= MAX_NIGHT_ERROR * loss
    usable = nights_agree and a1 > LEAST_A1_W_M2K
    if usable:
        note = N_("This includes the losses of the pipes, and those to the cold night sky.")
    else:
        note = N_("The nights are too few, or too different, to rely on.")
    return LoopLoss(
        nights=len(nights),
        loss_w_m2k=loss,
        error_w_m2k=error if len(nights) > 1 else None,
        dt_k=dt_k,
        a1=a1 if usable else None,
        note=note,
    )
