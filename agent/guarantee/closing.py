"""Close a contract year: chain its final statement, after which its intervals may expire."""

from agent.database.chain import compact, utc_now
from agent.errors import Failure, InputError
from agent.guarantee import contract as contracts
from agent.guarantee import statement, years
from agent.guarantee.chained_figures import ChainedFigures
from agent.guarantee.facts import Facts
from agent.record.record import Record


def close(record: Record, number: int) -> None:
    database = record.database
    chain = database.chain
    with database.one_view():  # The work may take long, and the daemon must be able to write.
        facts = Facts(database)
        _check(record, facts, number)
        found = statement.of_facts(record, facts, number, until=None)
        with statement.opened(facts, number) as (year, _):
            period = year.period(facts.now)
    assert period is not None
    found["closed"] = {"at": utc_now(), "today": None}
    with database.transaction():
        if chain.head() != facts.head:
            raise Failure("the record changed meanwhile, so nothing was closed. Try again.")
        model = contracts.model_number(period.contract)
        chained = ChainedFigures(chain, model, period.first, period.last)
        for each in period.days:
            if each.figures and not each.day.rows.fixed:
                chained.put(each.day, each.figures)
        chain.append(contracts.CLOSED, str(number), compact(found))


def _check(record: Record, facts: Facts, number: int) -> None:
    if not facts.now.contracts:
        raise InputError(contracts.why_none(record))
    if record.database.chain.latest(contracts.CLOSED, str(number)):
        raise InputError(f"the contract year {number} is already closed.")
    # Earlier terms may have had another start, and the verdict as signed must be final too.
    all_terms = [contracts.terms_of(each) for each in facts.now.contracts]
    ends = [
        years.contract_year(terms, number)[1] for terms in all_terms if terms.start.year <= number
    ]
    if not ends:
        raise InputError(f"no contract year begins in {number}.")
    last = statement.last_finished_day(facts)
    if last < max(ends):
        raise InputError(
            f"the contract year {number} runs until {max(ends)}, and the data end on {last}. "
            "A year can be closed once its last day is stored."
        )
