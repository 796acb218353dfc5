"""What the parties should know about a contract, beside its figures."""

import json
from collections.abc import Iterator

from agent.config.description import Description
from agent.errors import InputError
from agent.guarantee import acts
from agent.guarantee import contract as contracts
from agent.guarantee.contract import Contract
from agent.guarantee.contract_model import without_measurement
from agent.guarantee.statement_fields import Subject
from agent.record.record import Record
from agent.views import notes

# These tune the monitor, and say nothing about the plant that could be mistyped.
_SETTINGS = ("limits", "regression_h100", "regression_h101")


def about_contract(record: Record) -> list[str]:
    return [*_about_terms(record), *_about_waiting(record), *about_model(record)]


def _about_terms(record: Record) -> Iterator[str]:
    """Edits of the terms that give no draft."""
    say = record.plant.words
    if record.plant.file.guarantee is None and record.database.chain.get("contract"):
        yield say(
            "The `[guarantee]` table has been removed, but the contract stays in force. "
            "`sunwitness guarantee --adopt --reason TEXT` ends it."
        )
    try:
        contracts.successor(record, new_model=False)
    except InputError as error:
        text = say("The terms have been edited, but the new ones cannot be used.")
        yield notes.with_details(say, text, str(error))


def _about_waiting(record: Record) -> Iterator[str]:
    """Earlier formats did not chain terms while they waited for their baseline."""
    chain = record.database.chain
    frozen = next(iter(chain.history("contract")), None)
    if frozen is None or "awaits" in json.loads(frozen.body):
        return
    configurations = chain.between("configuration", 0, frozen.number)
    proposed = [(e.number, json.loads(e.body).get("guarantee")) for e in configurations]
    since, terms = next(((number, terms) for number, terms in proposed if terms), (0, None))
    if terms is None or not terms.get("baseline"):
        return
    say = record.plant.words
    first: Contract = json.loads(frozen.body)
    done = [
        f"`{act.command}` (“{act.reason}”)"
        for act in acts.after(chain, since)
        if act.entry < frozen.number and act.command != acts.COMMISSION
    ]
    if changes := contracts.changes(say, first | {"terms": terms}, first | {"model": 1}):
        done.append(changes)
    if done:
        yield say(
            "The terms stood in the plant file before they could be frozen. The result as signed "
            "already includes what was changed in between: {changes}.",
            changes="; ".join(done),
        )


def about_overlap(record: Record, year: int, settled: Subject) -> list[str]:
    """New terms may begin a year on a day that a closed year has already settled."""
    say = record.plant.words
    found = []
    for key, closed in record.database.chain.current(contracts.CLOSED).items():
        first = max(closed["from"], settled["from"])
        last = min(closed["to"], settled["to"])
        if key != str(year) and first <= last:
            days = say.period(first, last)
            text = say(
                "These days also count in the closed year {year}: {days}.", year=key, days=days
            )
            found.append(text)
    return found


def about_model(record: Record) -> list[str]:
    """Say so if a correction has shown the frozen model to be wrong, and name the way out."""
    contract = contracts.current(record) if record.database.chain.get("contract") else None
    if not contract or not record.timeline.periods:
        return []
    say = record.plant.words
    found = []
    changes = _corrected_keys(record, contract)
    # Without a rebuild, the plant file was only ahead of the record when the model was frozen.
    if changes and _is_rebuilt_since(record, _freezing_entry(record, contract)):
        text = say(
            "The contract model was frozen before this correction, and does not have it: {changes}.",
            changes=changes,
        )
        found.append(text)
    if _has_refitted_baseline(record, contract):
        text = say(
            "Baseline {n} has been fitted again after a correction. The contract model keeps the "
            "values of the earlier fit.",
            n=contracts.terms_of(contract).baseline,
        )
        found.append(text)
    if found:
        found[-1] += " " + say(
            "If both parties agree, `sunwitness guarantee --adopt --new-model --reason TEXT` "
            "freezes the corrected model."
        )
    return found


def _corrected_keys(record: Record, contract: Contract) -> str:
    """How the time at which the model was frozen is described now, against the model."""
    frozen = contracts.described(contract)
    timeline = record.timeline
    corrected = timeline.description(timeline.at(_frozen_at(record, contract)).description)
    common = [key for key in frozen["arrays"] if key in corrected["arrays"]]

    def model_part(description: Description) -> Description:
        site = {key: description["plant"][key] for key in ("latitude", "longitude")}
        arrays = {}
        for key in common:
            table = without_measurement(description["arrays"][key])
            arrays[key] = {name: value for name, value in table.items() if name not in _SETTINGS}
            arrays[key]["name"] = record.name_of(key)
        return Description(plant=site, agent={}, power_check={}, sources={}, arrays=arrays)

    return notes.changes(record.plant.words, model_part(frozen), model_part(corrected))


def _frozen_at(record: Record, contract: Contract) -> int:
    """The record's end at that time. An older contract does not say, so the last seal has to do."""
    if "frozen_at" in contract:
        return contract["frozen_at"]
    entries = record.database.chain.between("seal", 0, _freezing_entry(record, contract))
    seals = filter(None, (json.loads(entry.body) for entry in entries))
    return max((int(seal["end"]) + 86400 - 1 for seal in seals), default=0)


def _freezing_entry(record: Record, contract: Contract) -> int:
    """The entry of the contract with which this one's model was frozen."""
    model = contracts.model_number(contract)
    bodies = {e.number: json.loads(e.body) for e in record.database.chain.history("contract")}
    return next(number for number, body in bodies.items() if body and body["number"] == model)


def _is_rebuilt_since(record: Record, entry: int) -> bool:
    return any(a.command == "rebuild" and a.entry > entry for a in acts.read(record.database.chain))


def _has_refitted_baseline(record: Record, contract: Contract) -> bool:
    number = contracts.terms_of(contract).baseline
    for baseline in record.database.baselines.read():
        frozen = contract["loops"].get(baseline["array"])
        if baseline["number"] == number and frozen and frozen != baseline["loop"]["parameters"]:
            return True
    return False
