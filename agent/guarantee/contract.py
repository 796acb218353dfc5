"""The frozen contract: its terms, and the model that its promise refers to."""

import contextlib
import copy
import json
import sqlite3
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import msgspec

from agent.config import description as descriptions
from agent.config import plant as configuration
from agent.config.description import Description, Table
from agent.config.schema import Guarantee
from agent.database.baselines import StoredBaseline
from agent.database.chain import WITHDRAWN, compact, utc_now
from agent.database.connection import Database
from agent.errors import InputError
from agent.guarantee import awaited
from agent.record import baseline_choice, journal
from agent.record.record import Record
from agent.record.timeline import Timeline
from agent.words.language import UNKNOWN, Words

CLOSED = "statement"  # the kind of the entry that closes a contract year


class Contract(TypedDict):
    number: int
    terms: dict[str, Any]
    loops: dict[str, dict[str, float]]  # by array id
    areas_m2: dict[str, float]
    sensors: dict[str, list[str]]
    described: NotRequired[Description]
    revisions: NotRequired[dict[str, int]]  # of the baseline that the terms name
    description: NotRequired[dict[str, Any]]  # in format 1: tables of the configuration
    operated: NotRequired[dict[str, dict[str, float]]]  # by array id, if a baseline has them
    fitted_with: NotRequired[dict[str, Table]]  # by array id: the instruments at its fit
    awaits: NotRequired[dict[str, Any]]  # see `awaited`; with the commissioning `period`, if any
    frozen_at: NotRequired[int]  # the end of the record when the model was frozen
    model: NotRequired[int]  # the earlier contract whose model this one keeps
    at: NotRequired[str]  # when it was adopted, and why
    reason: NotRequired[str]


def terms_of(contract: Contract) -> Guarantee:
    return msgspec.convert(contract["terms"], Guarantee)


def history(record: Record) -> list[Contract]:
    """Every contract that was ever in force, oldest first."""
    database = record.database
    return [with_awaited_fits(database, c) for c in database.chain.versions("contract") if c]


def current(record: Record) -> Contract | None:
    """The contract in force. First terms that are not stored yet are drawn up as they would be."""
    stored: Contract | None = record.database.chain.get("contract")
    return with_awaited_fits(record.database, stored) if stored else first_terms(record)


def first_terms(record: Record) -> Contract | None:
    """The plant file's terms, if the chain has never had any. Later ones must be adopted."""
    if record.plant.file.guarantee is None or record.database.chain.latest("contract", ""):
        return None
    return _draw_up(record, number=1)


def why_none(record: Record) -> str:
    if history(record):
        return (
            "the contract has been ended, and no [guarantee] table is in force. "
            "For one of its years, give --year."
        )
    return f"{record.plant.path} has no [guarantee] table. See docs/guarantee.md."


def try_to_freeze(record: Record) -> None:
    """Chain the first terms, if there are any and the record can be written."""
    database = record.database
    with contextlib.suppress(sqlite3.OperationalError):
        if database.exists and first_terms(record):
            with database.transaction():
                if first := first_terms(record):  # Another process may have been quicker.
                    database.chain.append("contract", "", compact(first))


def with_awaited_fits(database: Database, contract: Contract) -> Contract:
    """The contract with the parameters that it has waited for, if they have come."""
    fits = awaited.fits(database.chain) if "awaits" in contract else []
    if not fits:
        return contract
    complete = copy.deepcopy(contract)
    del complete["awaits"]
    timeline = Timeline(database)
    for fit in fits:
        _take_fit(complete, timeline, fit.baseline)
    return _as_stored(complete)


def check_not_waiting(record: Record, contract: Contract) -> None:
    if "awaits" in contract:
        number = terms_of(contract).baseline
        have = {b["array"] for b in record.database.baselines.read() if b["number"] == number}
        names = ", ".join(record.name_of(key) for key in contract["areas_m2"] if key not in have)
        raise InputError(f"the guarantee names baseline {number}, which {names} does not have yet.")


def draft(record: Record) -> Contract | None:
    """What `adopt` would store, if the terms are edited and can be drawn up."""
    try:
        return successor(record, new_model=False)
    except InputError:
        return None


def successor(record: Record, new_model: bool) -> Contract | None:
    """The contract that the plant file's terms would make, if it differs from the stored one."""
    earlier = history(record)
    terms = record.plant.file.guarantee
    if not earlier or terms is None:
        return None
    stored = earlier[-1]
    is_ended = not record.database.chain.get("contract")
    if is_ended and record.running:  # The daemon's plant file may be older than the ending.
        return None
    if is_ended or new_model or terms.baseline != terms_of(stored).baseline:
        return _draw_up(record, stored["number"] + 1)
    if terms == terms_of(stored):
        return None
    found = stored.copy()
    found["number"] = stored["number"] + 1
    found["model"] = model_number(stored)
    found["terms"] = json.loads(compact(record.plant.document["guarantee"]))
    return found


def model_number(contract: Contract) -> int:
    """The number of the contract with which this one's model was frozen."""
    return contract.get("model", contract["number"])


def adopt(record: Record, reason: str, new_model: bool = False) -> Contract | None:
    """Make the configured terms the contract. Without any, end it, and give None."""
    if not record.database.exists:
        raise InputError("nothing is stored yet. The first terms are frozen with the first day.")
    chain = record.database.chain
    with record.database.transaction():
        stored = chain.get("contract")
        if stored and record.plant.file.guarantee is None:
            text = f"Contract {stored['number']} is ended: {reason}"
            journal.add(record, text[: journal.MAX_TEXT])
            chain.append("contract", "", WITHDRAWN)
            return None
        new = first_terms(record) or successor(record, new_model)
        if not new and stored:
            raise InputError(
                "there is nothing to adopt: the terms are those of the contract in force."
            )
        if not new:
            raise InputError(
                f"{record.plant.path} has no [guarantee] table. See docs/guarantee.md."
            )
        chain.append("contract", "", compact(new | {"at": utc_now(), "reason": reason}))
    return new


def changes(say: Words, old: Contract | None, new: Contract) -> str:
    """The terms that differ, in words; of the first contract, those that it states."""
    if old is None:
        return ", ".join(f"`{key} = {_shown(value)}`" for key, value in new["terms"].items())
    before = msgspec.to_builtins(terms_of(old))
    after = msgspec.to_builtins(terms_of(new))
    found = [
        say(
            "`{key}` from {before} to {after}",
            key=key,
            before=_shown(before[key]),
            after=_shown(value),
        )
        for key, value in after.items()
        if value != before[key]
    ]
    if "model" not in new:
        found.append(say("the contract model is frozen anew"))
    return "; ".join(found)


def _shown(value: Any) -> str:
    return UNKNOWN if value is None else json.dumps(value, ensure_ascii=False)


def _draw_up(record: Record, number: int) -> Contract:
    """A contract on the plant file's terms, with a model of the plant as it is described now."""
    plant = record.plant
    terms = plant.file.guarantee
    assert terms is not None
    span = record.span()
    contract = Contract(
        number=number,
        terms=plant.document["guarantee"],
        loops={},
        operated={},
        revisions={},
        areas_m2={},
        sensors={},
        described=record.present,
        fitted_with={},
        frozen_at=span.end if span else 0,
    )
    for array in plant.arrays:
        key = record.ids[array.name]
        contract["loops"][key] = array.data_sheet()
        contract["revisions"][key] = 0
        contract["areas_m2"][key] = array.area_m2
        contract["sensors"][key] = list(array.sensors)
        baselines = {each["number"]: each for each in record.baselines(array.name)}
        if fitted := baselines.get(terms.baseline):
            _take_fit(contract, record.timeline, fitted | {"array": key})
        elif terms.baseline:
            period = plant.file.commissioning
            contract["awaits"] = {"period": period and [str(period.first), str(period.last)]}
    if number > 1:  # Only the first terms may wait.
        check_not_waiting(record, contract)
    return _as_stored(contract)


def _take_fit(contract: Contract, timeline: Timeline, fitted: StoredBaseline) -> None:
    key = fitted["array"]
    contract["loops"][key] = fitted["loop"]["parameters"]
    contract["revisions"][key] = fitted.get("revision", 1)
    if as_operated := fitted.get("operated"):
        contract["operated"][key] = as_operated["parameters"]
    under = baseline_choice.fitted_under(timeline, fitted)
    contract["fitted_with"][key] = baseline_choice.instruments_of(under, key)


def _as_stored(contract: Contract) -> Contract:
    """Through JSON and back, it is equal to what the chain gives."""
    found: Contract = json.loads(compact(contract))
    return found


def described(contract: Contract) -> Description:
    """The plant as it was frozen. A contract of format 1 holds the plant file's tables instead."""
    if "described" in contract:
        return contract["described"]
    old = configuration.described(contract["description"], contract["sensors"], Path("contract"))
    found = descriptions.describe(old)
    for key, table in found["arrays"].items():
        table["sensors"] = dict.fromkeys(contract["sensors"][key])
    return found
