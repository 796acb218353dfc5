"""The reference conditions under which a contract's terms make their promise."""

import calendar
import datetime as dt

from agent.config.schema import Guarantee


def promised_share(terms: Guarantee) -> float:
    """The promise as a share of the contract model's yield, however the terms state it."""
    if terms.share:
        return terms.share
    assert terms.yield_kwh_m2 and terms.reference_kwh_m2, "the plant file's check requires them"
    return terms.yield_kwh_m2 / sum(terms.reference_kwh_m2)


def yield_kwh_m2(terms: Guarantee, date: str) -> float | None:
    """The contract model's yield on that day under reference weather, if the terms state any."""
    if not terms.reference_kwh_m2:
        return None
    day = dt.date.fromisoformat(date)
    _, days_in_month = calendar.monthrange(day.year, day.month)
    return terms.reference_kwh_m2[day.month - 1] / days_in_month


def sink_c(terms: Guarantee, date: str, design_sink_c: float) -> float:
    """The sink temperature that the promise assumes on that day."""
    stated = terms.reference_sink_c
    if stated is None:
        return design_sink_c
    if isinstance(stated, list):
        return stated[dt.date.fromisoformat(date).month - 1]
    return stated
