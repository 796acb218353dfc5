"""The cross-prediction table of Goettingen: each month's baseline predicts every other."""

import itertools
from collections.abc import Sequence
from math import sqrt
from typing import Any

from agent.config.plant import Plant
from agent.database.baselines import Record
from agent.fitting import commission
from agent.fitting.commission import Candidate
from iomodel import Array, regression

MODELS = ("loop", "h100", "h101")
MIN_MONTH_KWH_M2 = 3.0  # a percentage of less than this says nothing


def cross_predict(plant: Plant, array: Array, period: Sequence[Candidate]) -> list[dict[str, Any]]:
    """One row per month and model. Errors are predicted over measured, less one."""
    healthy = [c for c in period if not commission.unfit(*c)]
    rows: list[dict[str, Any]] = []
    for month, days in itertools.groupby(period, lambda c: c.day["date"][:7]):
        head = {"array": array.name, "month": month}
        try:
            baseline = commission.fit_baseline(plant, array, list(days))
        except commission.Refused as refusal:
            rows.append(head | {"model": None, "refused": str(refusal)})
            continue
        for model in MODELS:
            rows.append(
                head | {"model": model, "refused": None} | _errors(baseline, model, healthy)
            )
    return rows


def _errors(baseline: Record, model: str, days: Sequence[Candidate]) -> dict[str, Any]:
    sums: dict[str, list[float]] = {}
    squares = 0.0
    for day, drive in days:
        if model == "loop":
            predicted = drive.yield_kwh_m2(baseline["loop"]["parameters"])
        else:
            predicted = regression.predict(baseline[model]["used"], day, model)
        squares += (predicted - day["measured_kwh_m2"]) ** 2
        month = sums.setdefault(day["date"][:7], [0.0, 0.0])
        month[0] += predicted
        month[1] += day["measured_kwh_m2"]
    return {
        "errors": {m: p / q - 1 if q >= MIN_MONTH_KWH_M2 else None for m, (p, q) in sums.items()},
        "total_error": sum(p for p, _ in sums.values()) / sum(q for _, q in sums.values()) - 1,
        "rmse_kwh_m2": sqrt(squares / len(days)),
    }
