"""The cross-prediction table of Goettingen: each month's baseline predicts every other."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from math import sqrt
from typing import Any

from agent.database.baselines import StoredBaseline
from agent.fitting import commission
from agent.fitting.candidate_days import Candidate
from iomodel import regression

MODELS = ("loop", "operated", "h100", "h101")
MIN_MONTH_KWH_M2 = 3.0  # A percentage of a smaller yield says nothing.


def cross_predict(name: str, period: Sequence[Candidate]) -> list[dict[str, Any]]:
    """One row per month and model. Errors are predicted over measured, less one."""
    healthy = [candidate for candidate in period if not commission.unfit(candidate)]
    rows: list[dict[str, Any]] = []
    for month, days in itertools.groupby(period, _month):
        head = {"array": name, "month": month}
        try:
            baseline = commission.fit_baseline(list(days))
        except commission.Refused as refusal:
            rows.append(head | {"model": None, "refused": str(refusal)})
            continue
        for model in MODELS:
            if model == "operated" and not baseline["operated"]:
                continue
            errors = _errors(baseline, model, healthy)
            rows.append(head | {"model": model, "refused": None} | errors)
    return rows


def _month(candidate: Candidate) -> str:
    return candidate.day["date"][:7]


def _predict(baseline: StoredBaseline, model: str, candidate: Candidate) -> float:
    if model == "loop":
        return candidate.drive.yield_kwh_m2(baseline["loop"]["parameters"])
    if model == "operated" and baseline["operated"]:
        return candidate.drive.operation.yield_kwh_m2(baseline["operated"]["parameters"])
    fit = baseline["h100"] if model == "h100" else baseline["h101"]
    return regression.predict(fit["used"], candidate.day, model)


def _errors(baseline: StoredBaseline, model: str, days: Sequence[Candidate]) -> dict[str, Any]:
    predicted_by_month: dict[str, float] = defaultdict(float)
    measured_by_month: dict[str, float] = defaultdict(float)
    squares = 0.0
    for candidate in days:
        predicted = _predict(baseline, model, candidate)
        measured = candidate.day["measured_kwh_m2"]
        squares += (predicted - measured) ** 2
        predicted_by_month[_month(candidate)] += predicted
        measured_by_month[_month(candidate)] += measured
    return {
        "errors": {
            month: predicted_by_month[month] / heat - 1 if heat >= MIN_MONTH_KWH_M2 else None
            for month, heat in measured_by_month.items()
        },
        "total_error": sum(predicted_by_month.values()) / sum(measured_by_month.values()) - 1,
        "rmse_kwh_m2": sqrt(squares / len(days)),
    }
