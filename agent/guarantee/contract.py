"""The frozen contract: its terms, and the model that its promise refers to."""

import contextlib
import json
import sqlite3
from typing import Any, NotRequired, TypedDict

import msgspec

from agent.config import description as descriptions
from agent.config import plant as configuration
from agent.config.description import Description, Table
from agent.config.schema import Guarantee
from agent.database.chain import WITHDRAWN, compact, utc_now
from agent.errors import InputError
from agent.guarantee import contract_model
from agent.record import journal
from agent.record.record import Record
from agent.views import notes
from agent.words.language import UNKNOWN, Words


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
    model: NotRequired[int]  # the earlier contract whose model this one keeps
    at: NotRequired[str]  # when it was adopted, and why
    reason: NotRequired[str]


def terms_of(contract: Contract) -> Guarantee:
    return msgspec.convert(contract["terms"], Guarantee)


def history(record: Record) -> list[Contract]:
    """Every contract that was ever in force, oldest first."""
    return [each for each in record.database.chain.versions("contract") if each]


def current(record: Record) -> Contract | None:
    """The contract in force. First terms that are not stored yet are drawn up as they would be."""
    stored: Contract | None = record.database.chain.get("contract")
    if stored or record.plant.file.guarantee is None:
        return stored
    return _draw_up(record, len(history(record)) + 1)


def draft(record: Record) -> Contract | None:
    """What `adopt` would store, if the terms are edited and can be drawn up."""
    try:
        return _successor(record, new_model=False)
    except InputError:
        return None


def _successor(record: Record, new_model: bool) -> Contract | None:
    """The contract that the plant file's terms would make, if it differs from the stored one."""
    stored: Contract | None = record.database.chain.get("contract")
    terms = record.plant.file.guarantee
    if not stored or terms is None:
        return None
    if terms == terms_of(stored) and not new_model:
        return None
    if new_model or terms.baseline != terms_of(stored).baseline:
        return _draw_up(record, stored["number"] + 1)
    found = stored.copy()
    found["number"] = stored["number"] + 1
    found["model"] = _model_number(stored)
    found["terms"] = json.loads(compact(record.plant.document["guarantee"]))
    return found


def _model_number(contract: Contract) -> int:
    """The number of the contract with which this one's model was frozen."""
    return contract.get("model", contract["number"])


def remarks(record: Record) -> list[str]:
    """Edits of the terms that give no draft."""
    say = record.plant.words
    if record.plant.file.guarantee is None:
        text = say(
            "The `[guarantee]` table has been removed, but the contract stays in force. "
            "`sunwitness guarantee --adopt --reason TEXT` ends it."
        )
        return [text]
    try:
        _successor(record, new_model=False)
    except InputError as error:
        text = say("The terms have been edited, but the new ones cannot be used.")
        return [notes.with_details(say, text, str(error))]
    return []


def adopt(record: Record, reason: str, new_model: bool = False) -> Contract | None:
    """Make the configured terms the contract. Without any, end it, and give None."""
    if not record.database.exists:
        raise InputError("nothing is stored yet. The first terms are frozen with the first day.")
    chain = record.database.chain
    with record.database.transaction():
        stored = chain.get("contract")
        if stored:
            bring_up_to_date(record)
        if stored and record.plant.file.guarantee is None:
            text = f"Contract {stored['number']} is ended: {reason}"
            journal.add(record, text[: journal.MAX_TEXT])
            chain.append("contract", "", WITHDRAWN)
            return None
        new = _successor(record, new_model) if stored else current(record)
        if not new and stored:
            raise InputError(
                "there is nothing to adopt: the terms are those of the contract in force."
            )
        if not new:
            raise InputError(
                f"{record.plant.path} has no [guarantee] table. See docs/guarantee.md."
            )
        chain.append("contract", "", compact(new | {"at": utc_now(), "reason": reason}))
        bring_up_to_date(record)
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
    contract = Contract(
        number=number,
        terms=plant.document["guarantee"],
        loops={},
        operated={},
        revisions={},
        areas_m2={},
        sensors={},
        described=record.present,
    )
    for array in plant.arrays:
        key = record.ids[array.name]
        baselines = {each["number"]: each for each in record.baselines(array.name)}
        fitted = baselines.get(terms.baseline)
        if terms.baseline and not fitted:
            raise InputError(
                f"the guarantee names baseline {terms.baseline}, which {array.name} does not have yet."
            )
        contract["loops"][key] = fitted["loop"]["parameters"] if fitted else array.data_sheet()
        contract["revisions"][key] = fitted.get("revision", 1) if fitted else 0
        if fitted and (as_operated := fitted.get("operated")):
            contract["operated"][key] = as_operated["parameters"]
        contract["areas_m2"][key] = array.area_m2
        contract["sensors"][key] = list(array.sensors)
    # Through JSON and back, it is equal to what the chain will give.
    as_stored: Contract = json.loads(compact(contract))
    return as_stored


def _described(record: Record, contract: Contract) -> Description:
    """The plant as it was frozen. A contract of format 1 holds the plant file's tables instead."""
    if "described" in contract:
        return contract["described"]
    old = configuration.described(contract["description"], contract["sensors"], record.plant.path)
    found = descriptions.describe(old)
    for key, table in found["arrays"].items():
        table["sensors"] = dict.fromkeys(contract["sensors"][key])
    return found


def model_of(record: Record, contract: Contract) -> contract_model.Model:
    """A baseline that is fitted again on corrected measurements corrects the model too."""
    terms = terms_of(contract)
    described = _described(record, contract)
    number = _model_number(contract)
    # The keys are "NUMBER ARRAY", and "!" is the character after the space.
    added: dict[str, Table] = record.database.chain.current(
        "contract-array", f"{number} ", f"{number}!"
    )
    tables = described["arrays"] | {key.partition(" ")[2]: table for key, table in added.items()}
    loops = dict(contract["loops"]) if terms.baseline else {}
    operated = dict(contract.get("operated", {}))
    for key in loops:
        frozen = contract.get("revisions", {}).get(key, 1)
        for each in record.database.baselines.revisions(key, terms.baseline):
            if each.get("remeasured") and each["revision"] > frozen:
                loops[key] = each["loop"]["parameters"]
                operated[key] = (each.get("operated") or each["loop"])["parameters"]
    return contract_model.Model(record, number, terms, described["plant"], tables, loops, operated)


def try_to_store(record: Record) -> None:
    """For a command that only shows figures, and so must also work on a read-only or full disk."""
    with contextlib.suppress(sqlite3.OperationalError):
        bring_up_to_date(record)


def bring_up_to_date(record: Record, since: str = "") -> None:
    """Store the contract, and its model's figures for the days that lack them or have changed."""
    database = record.database
    chain = database.chain
    if not database.exists or not current(record):
        return
    with database.transaction():
        contract = current(record)
        assert contract is not None
        if not chain.get("contract"):
            chain.append("contract", "", compact(contract))
        frozen = model_of(record, contract)
        for day, figures, _, is_new in frozen.days(since):
            if is_new:
                key = f"{frozen.number} {day['date']} {day['array']}"
                chain.append("contract-day", key, compact(figures.to_json()))
        for key in frozen.added:
            chain.append("contract-array", f"{frozen.number} {key}", compact(frozen.tables[key]))
        for key, state in frozen.states.items():
            database.put(key, state)
