"""Sums of heat over days."""

from collections.abc import Iterable, Sequence
from typing import TypedDict

from agent.config.plant import Plant
from agent.views import believed
from agent.words.language import Words
from iomodel.ledger import JUDGED
from iomodel.records import Day, figure

LEAST_EXPECTED_KWH = 1.0  # Against less expected heat, a ratio means nothing.
CENTS_BELOW = 10  # Smaller amounts of money are shown with two decimals.


class Totals(TypedDict):
    """Sums over the judged days. Those without a unit in their name are in kWh/m2."""

    h100: float | None
    measured: float | None
    expected: float | None
    ratio: float | None
    loss_operation_kwh: float | None
    loss_condition_kwh: float | None
    days: int
    judged: int
    split: int  # On this many judged days, the loss is split into operation and condition.


class Heat(TypedDict):
    """Sums over all the time whose heat is known, the day in progress too. None without any."""

    measured_kwh: float | None
    expected_kwh: float | None
    loss_operation_kwh: float | None
    loss_condition_kwh: float | None
    ratio: float | None
    incomplete: int  # On this many dates, data were missing or a measurement was at fault.


def totals(days: Sequence[Day]) -> Totals:
    judged = [day for day in map(believed.day, days) if day["verdict"] in JUDGED]
    split = [day for day in judged if day.get("loss_operation_kwh_m2") is not None]

    def per_m2(key: str) -> float | None:
        return sum(figure(day, key) for day in judged) if judged else None

    def lost_kwh(key: str) -> float | None:
        return sum(figure(day, key) * day["area_m2"] for day in split) if split else None

    measured = per_m2("measured_kwh_m2")
    expected = per_m2("expected_kwh_m2")
    return Totals(
        h100=per_m2("h100_kwh_m2"),
        measured=measured,
        expected=expected,
        ratio=(measured or 0.0) / expected if expected else None,
        loss_operation_kwh=lost_kwh("loss_operation_kwh_m2"),
        loss_condition_kwh=lost_kwh("loss_condition_kwh_m2"),
        days=len(days),
        judged=len(judged),
        split=len(split),
    )


def heat(days: Iterable[Day]) -> Heat:
    days = list(days)
    known = [believed.day(day) for day in days if believed.shows_heat(day)]
    measured = _known_kwh(known, "measured_kwh_m2")
    expected = _known_kwh(known, "expected_kwh_m2")
    ratio = None
    if measured is not None and expected is not None and expected >= LEAST_EXPECTED_KWH:
        ratio = measured / expected
    return Heat(
        measured_kwh=measured,
        expected_kwh=expected,
        loss_operation_kwh=_known_kwh(known, "loss_operation_kwh_m2"),
        loss_condition_kwh=_known_kwh(known, "loss_condition_kwh_m2"),
        ratio=ratio,
        incomplete=len({day["date"] for day in days if _is_incomplete(day)}),
    )


def _known_kwh(days: Sequence[Day], key: str) -> float | None:
    """The sum of a figure per m2 times the area, over the days that have that figure."""
    total = None
    for day in days:
        per_m2 = figure(day, key)
        if per_m2 is not None:
            total = (total or 0.0) + per_m2 * day["area_m2"]
    return total


def _is_incomplete(day: Day) -> bool:
    return day["verdict"] == "no_data" or believed.has_measuring_fault(day)


def heat_in_words(plant: Plant, sums: Heat) -> list[str]:
    say = plant.words
    if sums["measured_kwh"] is None and sums["incomplete"]:
        return [say("The heat of this time is not known, because data were missing or in doubt.")]
    if sums["measured_kwh"] is None:
        return [say("There are no data for this time.")]
    delivered = heat_and_worth(plant, sums["measured_kwh"])
    found = [say("The collectors delivered {heat}.", heat=delivered)]
    if sums["ratio"] is None:
        found.append(say("Almost no heat was expected."))
    else:
        found.append(
            say("That is {ratio:.0%} of the {expected_kwh:heat} that were expected.", **sums)
        )
        found.append(_losses_in_words(say, sums["loss_operation_kwh"], sums["loss_condition_kwh"]))
    if sums["incomplete"]:
        found.append(
            say.plural(
                "On {n} day, data were missing or in doubt.",
                "On {n} days, data were missing or in doubt.",
                sums["incomplete"],
            )
        )
    return found


def heat_and_worth(plant: Plant, kwh: float) -> str:
    say = plant.words
    price_per_mwh = plant.site.heat_price
    if price_per_mwh is None:
        return say.figure(kwh, "heat")
    worth = money(plant, kwh / 1000 * price_per_mwh)
    return say("{kwh:heat}, worth {money}", kwh=kwh, money=worth)


def money(plant: Plant, amount: float) -> str:
    text = plant.words.figure(amount, ",.2f" if abs(amount) < CENTS_BELOW else ",.0f")
    return f"{text} {plant.site.currency or ''}".rstrip()


def split_in_words(say: Words, sums: Totals) -> str:
    """What operation and condition cost on the judged days."""
    if sums["ratio"] is None:
        return ""
    text = _losses_in_words(say, sums["loss_operation_kwh"], sums["loss_condition_kwh"])
    if 0 < sums["split"] < sums["judged"]:
        text += " " + say("This covers {n} of those days.", n=sums["split"])
    return text


def _losses_in_words(say: Words, operation_kwh: float | None, condition_kwh: float | None) -> str:
    if operation_kwh is None or condition_kwh is None:
        return say("The difference cannot be split into operation and condition for these days.")
    if operation_kwh >= 0:
        operation = say("The way the plant was run cost {kwh:mwh}.", kwh=operation_kwh)
    else:
        operation = say("The way the plant was run gained {kwh:mwh}.", kwh=-operation_kwh)
    if condition_kwh >= 0:
        condition = say("The condition of the collectors cost {kwh:mwh}.", kwh=condition_kwh)
    else:
        condition = say("The condition of the collectors gained {kwh:mwh}.", kwh=-condition_kwh)
    return f"{operation} {condition}"
