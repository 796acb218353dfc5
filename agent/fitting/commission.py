"""ISFH path II: judge a period, and fit a baseline to its healthy days."""

import statistics
from collections.abc import Sequence
from math import sqrt
from typing import Any

from agent.database.baselines import StoredBaseline
from agent.database.connection import Database
from agent.errors import InputError
from agent.fitting.candidate_days import Candidate, candidates
from agent.record.timeline import Timeline
from agent.views import downstream
from iomodel import Limits, operated_fit, regression
from iomodel.calibration import Calibration
from iomodel.irradiance import Light
from iomodel.numeric import NAN
from iomodel.records import Day

MIN_COVERAGE = 0.95  # a regression on part of a day would misplace its intercept
MAX_CURTAILED = 0.1
MIN_DAYS, GOOD_DAYS = 8, 20
MIN_SUNNY, GOOD_SUNNY = 5, 10
MIN_SPREAD = 0.15  # of H100, over its mean; with less, slope and intercept cannot be told apart
WARN_SHADED, MAX_SHADED = 0.05, 0.3  # share of the beam lost to the row in front
MIN_SEASON = 0.75  # a clear day of the period, over one of the best season
FAR_FROM_SHEET = 0.12  # healthy plants lie within about a tenth of their data sheet
MAX_OUTLIER_SHARE = 1 / 3
MIN_R2, POOR_SHARE = 0.5, 0.05  # of the mean yield; on days that are all alike, R2 says nothing
WORSE_THAN_LOOP, GOOD_ENOUGH_KWH_M2 = 1.5, 0.06
CAPACITY_GAIN = 0.8  # TT stays only if it takes a fifth off the scatter, with a physical sign
# These say how the plant compares with the old baseline, or nothing about its yield.
HARMLESS = {
    "yield_low",
    "yield_high",
    "yield_drift",
    "yield_operation",
    "data_gap",
    "frost_risk",
    "store_loss",
    "no_offtake",
}


class Refused(InputError):  # noqa: N818
    """The period cannot support a baseline."""


def unfit(candidate: Candidate) -> str | None:
    """Why a day does not show the healthy plant, if it does not."""
    if candidate.fixed and candidate.day["coverage"] >= MIN_COVERAGE:
        return f"its intervals have been {candidate.fixed}".replace("been expired", "expired")
    return unhealthy(candidate.day)


def unhealthy(day: Day) -> str | None:
    if day["coverage"] < MIN_COVERAGE:
        return "incomplete data"
    if faults := sorted(set(day["faults"]) - HARMLESS):
        return "fault: " + ", ".join(faults)
    if day["curtailed"] > MAX_CURTAILED:
        return "curtailed"
    return None


def fit_baseline(period: Sequence[Candidate]) -> StoredBaseline:
    """The baseline's record, less its number and effective date. Raises `Refused`."""
    left_out = {c.day["date"]: reason for c in period if (reason := unfit(c))}
    used = [c for c in period if c.day["date"] not in left_out]
    array = period[-1].array
    sheet, spare = array.data_sheet(), MAX_OUTLIER_SHARE * len(used)
    while True:
        warnings = _judge(used, left_out)
        measured = [c.day["measured_kwh_m2"] for c in used]
        fitted = Calibration([c.drive for c in used], measured, sheet)
        odd = fitted.outliers()
        if not odd or len(odd) > spare:
            break
        spare -= len(odd)
        for i in odd:
            gap = measured[i] - fitted.expected[i]
            left_out[used[i].day["date"]] = f"{gap:+.2f} kWh/m2 off the other days"
        used = [c for c in used if c.day["date"] not in left_out]
    of_sheet = sum(measured) / sum(c.drive.yield_kwh_m2(sheet) for c in used)
    days = [c.day for c in used]
    references = downstream.references(days)
    errors = [q - e for q, e in zip(measured, fitted.expected)]
    loop = _quality(measured, errors)
    if loop["r2"] < MIN_R2 and loop["sigma_kwh_m2"] > POOR_SHARE * statistics.fmean(measured):
        raise Refused(
            f"the model does not explain these days (R2 = {loop['r2']:.2f}). Check the sensors and "
            "the configuration with `sunwitness check FILE`. Unglazed collectors, and fields that "
            "are the source of a heat pump, are not supported."
        )
    operated, doubts = _fit_operated(used, sheet, loop["sigma_kwh_m2"])
    return {
        "array": array.name,
        "from": period[0].day["date"],
        "to": period[-1].day["date"],
        "days": len(used),
        "left_out": dict(sorted(left_out.items())),
        "warnings": warnings + doubts + _health_warnings(of_sheet, measured, fitted.expected),
        "share_of_data_sheet": of_sheet,
        "loop": {
            "parameters": fitted.parameters,
            "standard_errors": {
                n: fitted.parameters[n] * e for n, e in fitted.standard_errors.items()
            },
            "data_sheet": sheet,
            **loop,
        },
        "operated": operated,
        "h100": fit_regression(days, "h100"),
        "h101": fit_regression(days, "h101"),
        "exchanger": references["exchanger"],
        "store": references["store"],
        "uncertainty": {"relative": fitted.relative, "floor_kwh_m2": fitted.floor_kwh_m2},
    }


def _quality(measured: Sequence[float], errors: Sequence[float]) -> dict[str, float]:
    squares = sum(error * error for error in errors)
    return {
        "r2": 1 - squares / (len(errors) * statistics.pvariance(measured) or 1),
        "sigma_kwh_m2": sqrt(squares / (len(errors) - 3)),
    }


def _fit_operated(
    used: Sequence[Candidate], sheet: dict[str, float], loop_sigma: float
) -> tuple[dict[str, Any] | None, list[str]]:
    """None, with a warning, if it does worse than the loop model that has less to go by."""
    days, measured = [c.drive.operation for c in used], [c.day["measured_kwh_m2"] for c in used]
    parameters, errors = operated_fit.calibrate(
        days, [c.day["tested_measured_kwh_m2"] for c in used], sheet
    )
    modelled = [day.yield_kwh_m2(parameters) for day in days]
    quality = _quality(measured, [q - m for q, m in zip(measured, modelled)])
    if not quality["sigma_kwh_m2"] <= max(WORSE_THAN_LOOP * loop_sigma, GOOD_ENOUGH_KWH_M2):
        return None, [
            "The array cannot be modelled as operated: its inlet, outlet and flow do not explain "
            "the heat. Yield alarms use the loop model, and losses are not split."
        ]
    return quality | {
        "parameters": parameters,
        "standard_errors": {name: parameters[name] * error for name, error in errors.items()},
        "share_of_data_sheet": sum(modelled) / sum(day.yield_kwh_m2(sheet) for day in days),
    }, []


def fit_regression(days: Sequence[Day], form: str) -> dict[str, Any]:
    """The three-term fit, the one with TT if that helps, and the coefficients to be `used`."""
    try:
        plain = regression.fit(days, form)
    except ValueError as error:
        raise Refused(f"{error}.") from None
    try:
        richer = regression.fit(days, form, capacity_term=True)
    except ValueError:
        richer = plain
    helps = (
        richer["sigma_kwh_m2"] < CAPACITY_GAIN * plain["sigma_kwh_m2"]
        and richer["coefficients"][3] < 0
    )
    best = richer if helps else plain
    return plain | {"with_capacity": richer if helps else None, "used": best["coefficients"]}


def _judge(used: Sequence[Candidate], left_out: dict[str, str]) -> list[str]:
    """Warnings about the period. Raises `Refused` if it will not do."""
    level = (used[-1].array.limits if used else Limits).sunny_kwh_m2
    sunny = sum(c.day["measured_kwh_m2"] >= level for c in used)
    counts = f"{len(used)} usable days, {sunny} of them sunny (a yield of {level:g} kWh/m2 or more)"
    if len(used) < MIN_DAYS or sunny < MIN_SUNNY:
        reasons = "; ".join(f"{date} {reason}" for date, reason in list(left_out.items())[:8])
        raise Refused(
            f"the period has {counts}. It takes {MIN_DAYS} days, {MIN_SUNNY} of them sunny. Choose "
            "a month between spring and autumn." + (f" Left out: {reasons}." if reasons else "")
        )
    shaded = sum(c.drive.shaded_beam for c in used) / (sum(c.drive.beam for c in used) or 1)
    shade = f"the rows shaded each other from {shaded:.0%} of the direct sun"
    if shaded > MAX_SHADED:
        raise Refused(f"{shade}, so the period says little about the year. Choose a higher sun.")
    warnings = []
    if len(used) < GOOD_DAYS or sunny < GOOD_SUNNY:
        warnings.append(f"Only {counts}: a longer period would be more certain.")
    h100 = [c.day["h100_kwh_m2"] for c in used]
    if statistics.pstdev(h100) < MIN_SPREAD * statistics.fmean(h100):
        warnings.append("The days were much alike, so the regressions may not hold on dull days.")
    if shaded > WARN_SHADED or _season(used[len(used) // 2]) < MIN_SEASON:
        cause = shade if shaded > WARN_SHADED else "the sun was low"
        warnings.append(f"In this season {cause}. The regressions will miss the rest of the year.")
    return warnings


def _season(day: Candidate) -> float:
    middle, light = day.start, Light(day.array, day.sun)

    def clear_day(start: int) -> float:
        total = 0.0
        for t in range(start, start + 86400, 1800):
            light.look(t, NAN)
            total += light.clear_global
        return total

    return clear_day(middle) / max(clear_day(middle + 15 * 86400 * n) for n in range(24))


def _health_warnings(of_sheet: float, measured: list[float], expected: list[float]) -> list[str]:
    warnings = []
    if of_sheet < 1 - FAR_FROM_SHEET:
        warnings.append(
            f"The array is already {1 - of_sheet:.0%} below its data sheet, and this baseline "
            "will treat that as normal. Look for a fault or a wrong setting first."
        )
    elif of_sheet > 1 + FAR_FROM_SHEET:
        warnings.append(
            f"The array is {of_sheet - 1:.0%} above its data sheet. Check the irradiance sensor, "
            "the flow meter and the area."
        )
    half = len(measured) // 2
    early = sum(measured[:half]) / (sum(expected[:half]) or 1)
    late = sum(measured[half:]) / (sum(expected[half:]) or 1)
    if abs(late - early) > 0.06:
        warnings.append(f"Performance changed by {late - early:+.0%} within the period.")
    return warnings


def commission(
    database: Database, timeline: Timeline, array_id: str, first: str, last: str
) -> StoredBaseline:
    """It follows from the measurements and descriptions alone, and from no earlier finding."""
    try:
        period = list(candidates(database, timeline, array_id, first, last))
        if not period:
            raise Refused("no finished day is stored for that period.")
        return fit_baseline(period) | {
            "period": [first, period[-1].day["date"]],
            "description": timeline.of_day(period[-1].start).description,
        }
    except Refused as refusal:
        name = timeline.last_known().get(array_id, {}).get("name", array_id)
        raise Refused(f"cannot commission {name} on {first} to {last}: {refusal}") from None
