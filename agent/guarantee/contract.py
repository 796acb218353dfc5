"""The frozen contract model, and what it expects of each stored day."""

import json
from typing import Any

from agent.config import plant as configuration
from agent.config.plant import Plant
from agent.config.schema import Guarantee
from agent.database.chain import compact
from agent.database.connection import Database
from agent.database.days import Day
from agent.errors import InputError
from iomodel import Array, Baseline, state
from iomodel.daybook import DayBook
from iomodel.loop import Loop
from iomodel.numeric import J_PER_KWH

Figures = dict[str, float]
_DESCRIPTION = ("plant", "collectors", "fluids", "arrays", "limits")


def current(store: Database) -> dict[str, Any] | None:
    text = store.chain.latest("contract", "")
    return json.loads(text) if text else None


def matches(plant: Plant, contract: dict[str, Any] | None) -> bool:
    """Whether that frozen contract has the terms that the configuration now states."""
    return bool(
        contract and contract["terms"] == json.loads(compact(plant.document.get("guarantee")))
    )


def freeze(plant: Plant, store: Database, terms: Guarantee) -> dict[str, Any]:
    """Keep the plant's description as it is now. Only a change of the terms freezes it anew."""
    contract = current(store)
    if contract and matches(plant, contract):
        return contract
    loops = {}
    for array in plant.arrays:
        fitted = {b["number"]: b["loop"]["parameters"] for b in store.baselines.read(array.name)}
        if terms.baseline and terms.baseline not in fitted:
            raise InputError(
                f"the guarantee names baseline {terms.baseline}, which {array.name} does not have yet."
            )
        loops[array.name] = fitted.get(terms.baseline) or array.data_sheet()
    text = compact({
        "number": contract["number"] + 1 if contract else 1,
        "terms": plant.document["guarantee"],
        "loops": loops,
        "areas_m2": {array.name: array.area_m2 for array in plant.arrays},
        "description": {k: v for k, v in plant.document.items() if k in _DESCRIPTION},
        "sensors": {array.name: array.sensors for array in plant.arrays},
    })  # fmt: skip
    store.chain.append("contract", "", text)
    return dict(json.loads(text))


def figures(
    store: Database, contract: dict[str, Any], first: str, last: str = "9999"
) -> dict[str, Figures]:
    """The contract model's days, by "date array"."""
    prefix = f"{contract['number']} "
    found = store.chain.current("contract-day", prefix + first, f"{prefix}{last}\uffff")
    return {key.removeprefix(prefix): value for key, value in found.items()}


def bring_up_to_date(plant: Plant, store: Database, since: str = "") -> None:
    """Run the contract model on the days that it has not seen. Call it inside a transaction."""
    terms = plant.file.guarantee
    if terms is None:
        return
    contract = freeze(plant, store, terms)
    first = max(since, str(terms.start))
    known, frozen = figures(store, contract, first), None
    for day in store.days.read(first=first):
        key = f"{day['date']} {day['array']}"
        if (
            day["verdict"] == "no_data"
            or day["array"] not in contract["loops"]
            or is_current(known.get(key), day)
        ):
            continue
        frozen = frozen or configuration.described(
            contract["description"], contract["sensors"], plant.path
        )
        (array,) = frozen.select(day["array"])
        sinks = array.design_sink_c if terms.reference_sink_c is None else terms.reference_sink_c
        sink_c = sinks[int(day["date"][5:7]) - 1] if isinstance(sinks, list) else sinks
        if found := _run(frozen, store, array, contract["loops"][array.name], day, sink_c):
            store.chain.append("contract-day", f"{contract['number']} {key}", compact(found))


def is_current(found: Figures | None, day: Day) -> bool:
    """False once data that came late have changed the day."""
    return found is not None and found["coverage"] == day["coverage"]


def _run(
    plant: Plant, store: Database, array: Array, loop: dict[str, float], day: Day, sink_c: float
) -> Figures | None:
    """The day's yield in kWh/m2, as the real conditions are put in one after the other."""
    span = plant.calendar.span(day["date"], day["date"])
    intervals = list(store.intervals.read(array, *span))
    if not intervals:
        return None
    book = DayBook(array, plant.sun(), [Baseline(0, "", loop, (), ())])
    # The sink and the state of the demand carry over. The loop's temperature comes from another
    # model, so it is set anew.
    state.load(
        book.twin,
        {
            k: v
            for k, v in store.days.dawn(array.name, day["date"]).get("twin", {}).items()
            if k not in ("loop", "blind_s")
        },
    )
    twin, free = book.twin, {"weather": Loop(**loop), "sink": Loop(**loop)}
    sums = dict.fromkeys(("weather", "sink", "demand", "absorbed"), 0.0)
    for interval in book.with_gaps(*span, intervals):
        twin.step(interval)
        if not twin.known:
            continue
        share, light = interval.valid_s / interval.seconds, twin.light
        for name, t_sink in (("weather", sink_c), ("sink", twin.t_sink)):
            if twin.restart_c == twin.restart_c:
                free[name].t_c = twin.restart_c
            heat = free[name].step(
                light.effective,
                twin.t_ambient,
                t_sink,
                interval.seconds,
                twin.allowed or twin.held_back and light.sun_up > 0,
            )
            sums[name] += share * heat
        sums["demand"] += share * twin.heat
        sums["absorbed"] += share * loop["eta0"] * light.effective * twin.loop.run_s
    return {name: round(total / J_PER_KWH, 6) for name, total in sums.items()} | {
        "coverage": day["coverage"]
    }
