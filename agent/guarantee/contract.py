"""The frozen contract: its terms, and the model that its promise refers to."""

import contextlib
import json
import sqlite3
from typing import Any, NotRequired, TypedDict

import msgspec

from agent.config import description as descriptions
from agent.config import plant as configuration
from agent.config.description import Description, Table
from agent.config.plant import Plant
from agent.config.schema import Guarantee
from agent.database.chain import compact
from agent.errors import InputError
from agent.guarantee import model
from agent.record.record import Record


class Contract(TypedDict):
    number: int
    terms: dict[str, Any]
    loops: dict[str, dict[str, float]]  # by array id
    areas_m2: dict[str, float]
    sensors: dict[str, list[str]]
    described: NotRequired[Description]
    revisions: NotRequired[dict[str, int]]  # of the baseline that the terms name
    description: NotRequired[dict[str, Any]]  # in format 1: tables of the configuration


def terms_of(contract: Contract) -> Guarantee:
    return msgspec.convert(contract["terms"], Guarantee)


def matches(plant: Plant, contract: Contract | None) -> bool:
    """Whether that frozen contract has the terms that the configuration now states."""
    return bool(contract and terms_of(contract) == plant.file.guarantee)


def current(record: Record) -> Contract | None:
    """The contract in force. One that is not stored yet is drawn up as it would be."""
    stored: Contract | None = record.database.chain.get("contract")
    if record.plant.file.guarantee is None or matches(record.plant, stored):
        return stored
    return _draw_up(record, stored["number"] + 1 if stored else 1)


def _draw_up(record: Record, number: int) -> Contract:
    plant, terms = record.plant, record.plant.file.guarantee
    assert terms is not None
    loops, revisions = {}, {}
    for array in plant.arrays:
        key = record.ids[array.name]
        fitted = {each["number"]: each for each in record.baselines(array.name)}.get(terms.baseline)
        if terms.baseline and not fitted:
            raise InputError(
                f"the guarantee names baseline {terms.baseline}, which {array.name} does not have yet."
            )
        loops[key] = fitted["loop"]["parameters"] if fitted else array.data_sheet()
        revisions[key] = fitted.get("revision", 1) if fitted else 0
    contract: Contract = json.loads(compact({
        "number": number,
        "terms": plant.document["guarantee"],
        "loops": loops,
        "revisions": revisions,
        "areas_m2": {record.ids[array.name]: array.area_m2 for array in plant.arrays},
        "sensors": {record.ids[array.name]: array.sensors for array in plant.arrays},
        "described": record.present,
    }))  # fmt: skip
    return contract


def _described(record: Record, contract: Contract) -> Description:
    if "described" in contract:
        return contract["described"]
    old = configuration.described(contract["description"], contract["sensors"], record.plant.path)
    found = descriptions.describe(old)
    for key, table in found["arrays"].items():
        table["sensors"] = dict.fromkeys(contract["sensors"][key])
    return found


def model_of(record: Record, contract: Contract) -> model.Model:
    """A baseline that is fitted again on corrected measurements corrects the model too."""
    terms, described, number = terms_of(contract), _described(record, contract), contract["number"]
    added: dict[str, Table] = record.database.chain.current(
        "contract-array", f"{number} ", f"{number}!"
    )
    tables = described["arrays"] | {key.partition(" ")[2]: table for key, table in added.items()}
    loops = dict(contract["loops"]) if terms.baseline else {}
    for key in loops:
        frozen = contract.get("revisions", {}).get(key, 1)
        for each in record.database.baselines.revisions(key, terms.baseline):
            if each.get("remeasured") and each["revision"] > frozen:
                loops[key] = each["loop"]["parameters"]
    return model.Model(record, number, terms, described["plant"], tables, loops)


def try_to_store(record: Record) -> None:
    """For a command that only shows figures, and so must also work on a read-only or full disk."""
    with contextlib.suppress(sqlite3.OperationalError):
        bring_up_to_date(record)


def bring_up_to_date(record: Record, since: str = "") -> None:
    """Store the contract, and its model's figures for the days that lack them or have changed."""
    if record.plant.file.guarantee is None:
        return
    chain = record.database.chain
    with record.database.transaction():
        contract = current(record)
        assert contract is not None
        chain.append("contract", "", compact(contract))
        frozen = model_of(record, contract)
        for day, figures, is_new in frozen.days(since):
            if is_new:
                key = f"{contract['number']} {day['date']} {day['array']}"
                chain.append("contract-day", key, compact(figures))
        for key in frozen.added:
            chain.append(
                "contract-array", f"{contract['number']} {key}", compact(frozen.tables[key])
            )
