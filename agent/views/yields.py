"""Sums of heat over days."""

from collections.abc import Sequence

from agent.views.objects import Json
from iomodel.ledger import JUDGED
from iomodel.records import Day, figure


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


def split_in_words(sums: Json) -> str:
    """What operation and condition cost, from `totals`."""
    if not sums["judged"]:
        return ""
    if not sums["split"]:
        return "The shortfall is not split, because the array was not modelled as operated."
    digits = 3 if sums["expected_kwh"] < 2000 else 2
    operation, condition = (
        f"{'cost' if kwh >= 0 else 'gained'} {abs(kwh) / 1000:,.{digits}f} MWh"
        for kwh in (sums["loss_operation_kwh"], sums["loss_condition_kwh"])
    )
    some = f" This covers {sums['split']} of those days." * (sums["split"] < sums["judged"])
    return f"The way the plant was run {operation}. The array's condition {condition}.{some}"
