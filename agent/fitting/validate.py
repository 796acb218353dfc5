"""The cross-prediction table of Goettingen: each month's baseline predicts every other."""

import itertools
from collections.abc import Sequence
from math import sqrt
from typing import Any

from agent.database.baselines import StoredBaseline
from agent.fitting import commission
from agent.fitting.candidate_days import Candidate
from iomodel import regression

MODELS = ("loop", "operated", "h100", "h101")
MIN_MONTH_KWH_M2 = 3.0  # a percentage of less than this says nothing


def cross_predict(name: str, period: Sequence[Candidate]) -> list[dict[str, Any]]:
    """One row per month and model. Errors are predicted over measured, less one."""
    healthy = [c for c in period if not commission.unfit(c)]
    rows: list[dict[str, Any]] = []
    for month, days in itertools.groupby(period, lambda c: c.day["date"][:7]):
        head = {"array": name, "month": month}
        try:
            baseline = commission.fit_baseline(list(days))
        except commission.Refused as refusal:
            rows.append(head | {"model": None, "refused": str(refusal)})
            continue
        for model in MODELS if baseline["operated"] else (MODELS[0], *MODELS[2:]):
            rows.append(
                head | {"model": model, "refused": None} | _errors(baseline, model, healthy)
            )
    return rows


def _errors(baseline: StoredBaseline, model: str, days: Sequence[Candidate]) -> dict[str, Any]:
    sums: dict[str, list[float]] = {}
    squares = 0.0
    for day, drive, *_ in days:
        if model == "loop":
            predicted = drive.yield_kwh_m2(baseline["loop"]["parameters"])
        elif model == "operated" and baseline["operated"]:
            predicted = drive.operation.yield_kwh_m2(baseline["operated"]["parameters"])
        else:
            fit = baseline["h100"] if model == "h100" else baseline["h101"]
            predicted = regression.predict(fit["used"], day, model)
        squares += (predicted - day["measured_kwh_m2"]) ** 2
        month = sums.setdefault(day["date"][:7], [0.0, 0.0])
        month[0] += predicted
        month[1] += day["measured_kwh_m2"]
    return {
        "errors": {m: p / q - 1 if q >= MIN_MONTH_KWH_M2 else None for m, (p, q) in sums.items()},
        "total_error": sum(p for p, _ in sums.values()) / sum(q for _, q in sums.values()) - 1,
        "rmse_kwh_m2": sqrt(squares / len(days)),
    }
