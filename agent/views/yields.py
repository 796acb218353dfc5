"""Sums of heat over days."""

from collections.abc import Iterable, Sequence

from agent.config.plant import Plant
from agent.views.objects import Json
from agent.words.language import Words
from iomodel.kinds import MEASURING
from iomodel.ledger import JUDGED
from iomodel.records import Day, figure

LEAST_EXPECTED_KWH = 1.0  # for a ratio to mean anything
_HEATS = ("measured", "expected", "loss_operation", "loss_condition")


def totals(days: Sequence[Day]) -> Json:
    """Sums in kWh/m2 and in kWh over the judged days."""
    judged = [day for day in days if day["verdict"] in JUDGED]
    sums = {
        k: sum(figure(day, f"{k}_kwh_m2") for day in judged) if judged else None
        for k in ("h100", "measured", "expected")
    }
    ratio = (sums["measured"] or 0.0) / sums["expected"] if sums["expected"] else None
    heat = {
        f"{k}_kwh": sum(figure(day, f"{k}_kwh_m2") * day["area_m2"] for day in judged)
        for k in ("measured", "expected")
    }
    split = [day for day in judged if day.get("loss_operation_kwh_m2") is not None]
    losses = {
        f"{k}_kwh": sum(figure(day, f"{k}_kwh_m2") * day["area_m2"] for day in split)
        if split
        else None
        for k in ("loss_operation", "loss_condition")
    }
    counts = {"judged": len(judged), "split": len(split), "days": len(days)}
    return sums | heat | losses | counts | {"ratio": ratio}


def heat(days: Iterable[Day]) -> Json:
    """Sums in kWh over all the time that has data, the day in progress too. None without any.

    `incomplete` counts the dates on which data were missing or a measurement was at fault.
    """
    sums: Json = dict.fromkeys(f"{key}_kwh" for key in _HEATS)
    incomplete = set()
    for day in days:
        for key in _HEATS:
            if (per_m2 := figure(day, f"{key}_kwh_m2")) is not None:
                sums[f"{key}_kwh"] = (sums[f"{key}_kwh"] or 0.0) + per_m2 * day["area_m2"]
        if day["verdict"] == "no_data" or (day["faults"] and set(day["faults"]) & set(MEASURING)):
            incomplete.add(day["date"])
    expected = sums["expected_kwh"] or 0.0
    ratio = sums["measured_kwh"] / expected if expected >= LEAST_EXPECTED_KWH else None
    return sums | {"ratio": ratio, "incomplete": len(incomplete)}


def heat_in_words(plant: Plant, sums: Json) -> list[str]:
    """Sentences about what `heat` gave."""
    say = plant.words
    if sums["measured_kwh"] is None:
        return [say("There are no data for this time.")]
    found = [
        say("The collectors delivered {heat}.", heat=heat_and_worth(plant, sums["measured_kwh"]))
    ]
    if sums["ratio"] is None:
        found.append(say("Almost no heat was expected."))
    else:
        found.append(
            say("That is {ratio:.0%} of the {expected_kwh:heat} that were expected.", **sums)
        )
    return [*found, *filter(None, (split_in_words(say, sums), incomplete_in_words(say, sums)))]


def incomplete_in_words(say: Words, sums: Json) -> str:
    if not sums["incomplete"]:
        return ""
    return say.plural(
        "On {n} day, data were missing or in doubt.",
        "On {n} days, data were missing or in doubt.",
        sums["incomplete"],
    )


def heat_and_worth(plant: Plant, kwh: float) -> str:
    say, site = plant.words, plant.site
    if site.heat_price is None:
        return say.figure(kwh, "heat")
    return say(
        "{kwh:heat}, worth {money}", kwh=kwh, money=money(plant, kwh / 1000 * site.heat_price)
    )


def money(plant: Plant, amount: float) -> str:
    figure = plant.words.figure(amount, ",.2f" if abs(amount) < 10 else ",.0f")
    return f"{figure} {plant.site.currency or ''}".rstrip()


def split_in_words(say: Words, sums: Json) -> str:
    """What operation and condition cost, from `heat` or `totals`."""
    operation, condition = sums["loss_operation_kwh"], sums["loss_condition_kwh"]
    if sums["ratio"] is None:
        return ""
    if operation is None:
        return say("The difference cannot be split into operation and condition for these days.")
    parts = [
        say("The way the plant was run cost {kwh:mwh}.", kwh=operation)
        if operation >= 0
        else say("The way the plant was run gained {kwh:mwh}.", kwh=-operation),
        say("The condition of the collectors cost {kwh:mwh}.", kwh=condition)
        if condition >= 0
        else say("The condition of the collectors gained {kwh:mwh}.", kwh=-condition),
    ]
    if sums.get("split", 0) < sums.get("judged", 0):
        parts.append(say("This covers {n} of those days.", n=sums["split"]))
    return " ".join(parts)
