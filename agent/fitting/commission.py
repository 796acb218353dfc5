"""ISFH path II: judge a period, and fit a baseline to its healthy days."""

import statistics
from collections.abc import Sequence
from math import sqrt
from typing import Any, NamedTuple

from agent.database.baselines import StoredBaseline
from agent.database.connection import Database
from agent.errors import InputError
from agent.fitting.candidate_days import Candidate, candidates
from agent.record.stored_days import EXPIRED
from agent.record.timeline import Timeline
from agent.views import downstream
from iomodel import Limits, operated_fit, regression
from iomodel.calibration import Calibration
from iomodel.irradiance import Light
from iomodel.numeric import NAN
from iomodel.records import Day

# Which days count as healthy.
MIN_COVERAGE = 0.95  # A regression on part of a day would misplace its intercept.
MAX_CURTAILED = 0.1  # A day that was curtailed for a larger share is left out.
MAX_OUTLIER_SHARE = 1 / 3  # No more of the healthy days may be left out for not fitting the others.

# A period is refused below the MIN counts of days, and gets a warning below the GOOD ones.
MIN_DAYS = 8
GOOD_DAYS = 20
MIN_SUNNY = 5
GOOD_SUNNY = 10
# With less spread of H100, as a share of its mean, slope and intercept cannot be told apart.
MIN_SPREAD = 0.15
# The share of the beam lost to the row in front that brings a warning, and a refusal.
WARN_SHADED = 0.05
MAX_SHADED = 0.3
MIN_SEASON = 0.75  # The sun is low if a clear day has less than this share of the year's best.
MAX_LISTED_DAYS = 8  # A refusal names so many of the days that were left out.

# A fit is refused if R2 is low and the scatter is also a large share of the mean yield.
# R2 alone says nothing on days that are all alike.
MIN_R2 = 0.5
POOR_SHARE = 0.05
LOOP_UNKNOWNS = 3  # The scatter is taken over so many degrees of freedom fewer than there are days.
# The model as operated is kept if its scatter is at most that multiple of the loop model's, or
# is small in itself.
WORSE_THAN_LOOP = 1.5
GOOD_ENOUGH_KWH_M2 = 0.06
CAPACITY_GAIN = 0.8  # TT stays only if it takes a fifth off the scatter, with a physical sign.
FAR_FROM_SHEET = 0.12  # Healthy plants lie within about a tenth of their data sheet.
MAX_CHANGE = 0.06  # A larger change of performance between the period's halves brings a warning.

# These alarms say how the plant compares with the old baseline, or nothing about its yield.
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


class _LoopFit(NamedTuple):
    used: list[Candidate]
    outliers: dict[str, str]  # Gives the reason for each date that was left out.
    calibration: Calibration
    warnings: list[str]


class _Quality(NamedTuple):
    r2: float
    sigma_kwh_m2: float


def unfit(candidate: Candidate) -> str | None:
    """Why a day does not show the healthy plant, if it does not."""
    if candidate.fixed and candidate.day["coverage"] >= MIN_COVERAGE:
        if candidate.fixed == EXPIRED:
            return "its intervals have expired"
        return f"its intervals have been {candidate.fixed}"
    return unhealthy(candidate.day)


def unhealthy(day: Day) -> str | None:
    """Why a day's own record rules it out, if it does."""
    # These faults make their own readings unknown, and say more than that does.
    has_blanked_itself = "flow_meter" in day["faults"] or "sensors_swapped" in day["faults"]
    if day["coverage"] < MIN_COVERAGE and not has_blanked_itself:
        return "incomplete data"
    if faults := sorted(set(day["faults"]) - HARMLESS):
        return "fault: " + ", ".join(faults)
    if day["curtailed"] > MAX_CURTAILED:
        return "curtailed"
    return None


def fit_baseline(period: Sequence[Candidate]) -> StoredBaseline:
    """The baseline's record, less its number and effective date. Raises `Refused`."""
    left_out = {}
    healthy = []
    for candidate in period:
        if reason := unfit(candidate):
            left_out[candidate.day["date"]] = reason
        else:
            healthy.append(candidate)
    array = period[-1].array
    sheet = array.data_sheet()
    loop = _fit_loop(healthy, sheet, left_out)
    fitted = loop.calibration
    days = [candidate.day for candidate in loop.used]
    measured = _measured(loop.used)
    quality = _quality(measured, fitted.expected)
    if quality.r2 < MIN_R2 and quality.sigma_kwh_m2 > POOR_SHARE * statistics.fmean(measured):
        raise Refused(
            f"the model does not explain these days (R2 = {quality.r2:.2f}). Check the sensors and "
            "the configuration with `sunwitness check FILE`. Unglazed collectors, and fields that "
            "are the source of a heat pump, are not supported."
        )

    warnings = list(loop.warnings)
    operated = _fit_operated(loop.used, sheet, quality.sigma_kwh_m2)
    if operated is None:
        warnings.append(
            "The array cannot be modelled as operated: its inlet, outlet and flow do not explain "
            "the heat. Yield alarms use the loop model, and losses are not split."
        )
    of_sheet = sum(measured) / sum(candidate.drive.yield_kwh_m2(sheet) for candidate in loop.used)
    warnings += _health_warnings(of_sheet, measured, fitted.expected)
    references = downstream.references(days)
    return {
        "array": array.name,
        "from": period[0].day["date"],
        "to": period[-1].day["date"],
        "days": len(days),
        "left_out": dict(sorted((left_out | loop.outliers).items())),
        "warnings": warnings,
        "share_of_data_sheet": of_sheet,
        "loop": {
            "parameters": fitted.parameters,
            "standard_errors": _absolute(fitted.standard_errors, fitted.parameters),
            "data_sheet": sheet,
            "r2": quality.r2,
            "sigma_kwh_m2": quality.sigma_kwh_m2,
        },
        "operated": operated,
        "h100": fit_regression(days, "h100"),
        "h101": fit_regression(days, "h101"),
        "exchanger": references["exchanger"],
        "store": references["store"],
        "uncertainty": {"relative": fitted.relative, "floor_kwh_m2": fitted.floor_kwh_m2},
    }


def _fit_loop(used: list[Candidate], sheet: dict[str, float], left_out: dict[str, str]) -> _LoopFit:
    """Fit the loop model, and fit it again for as long as a few days stand out from the others."""
    most_outliers = MAX_OUTLIER_SHARE * len(used)
    outliers: dict[str, str] = {}
    while True:
        warnings = _judge(used, left_out | outliers)
        measured = _measured(used)
        fitted = Calibration([candidate.drive for candidate in used], measured, sheet)
        odd = fitted.outliers()
        if not odd or len(outliers) + len(odd) > most_outliers:
            return _LoopFit(used, outliers, fitted, warnings)
        for i in odd:
            gap = measured[i] - fitted.expected[i]
            outliers[used[i].day["date"]] = f"{gap:+.2f} kWh/m2 off the other days"
        used = [candidate for candidate in used if candidate.day["date"] not in outliers]


def _measured(used: Sequence[Candidate]) -> list[float]:
    return [candidate.day["measured_kwh_m2"] for candidate in used]


def _absolute(relative_errors: dict[str, float], parameters: dict[str, float]) -> dict[str, float]:
    return {name: parameters[name] * error for name, error in relative_errors.items()}


def _quality(measured: Sequence[float], modelled: Sequence[float]) -> _Quality:
    errors = [real - model for real, model in zip(measured, modelled)]
    squares = sum(error * error for error in errors)
    total_squares = len(errors) * statistics.pvariance(measured)
    return _Quality(
        r2=1 - squares / (total_squares or 1),
        sigma_kwh_m2=sqrt(squares / (len(errors) - LOOP_UNKNOWNS)),
    )


def _fit_operated(
    used: Sequence[Candidate], sheet: dict[str, float], loop_sigma: float
) -> dict[str, Any] | None:
    """None if it does worse than the loop model, which has less to go by."""
    days = [candidate.drive.operation for candidate in used]
    tested = [candidate.day["tested_measured_kwh_m2"] for candidate in used]
    parameters, errors = operated_fit.calibrate(days, tested, sheet)
    modelled = [day.yield_kwh_m2(parameters) for day in days]
    quality = _quality(_measured(used), modelled)
    is_good = quality.sigma_kwh_m2 <= max(WORSE_THAN_LOOP * loop_sigma, GOOD_ENOUGH_KWH_M2)
    if not is_good:
        return None
    return {
        "r2": quality.r2,
        "sigma_kwh_m2": quality.sigma_kwh_m2,
        "parameters": parameters,
        "standard_errors": _absolute(errors, parameters),
        "share_of_data_sheet": sum(modelled) / sum(day.yield_kwh_m2(sheet) for day in days),
    }


def fit_regression(days: Sequence[Day], form: str) -> dict[str, Any]:
    """The three-term fit, the one with TT if that helps, and the coefficients to be `used`."""
    try:
        plain = regression.fit(days, form)
    except ValueError as error:
        raise Refused(f"{error}.") from None
    without_capacity = plain | {"with_capacity": None, "used": plain["coefficients"]}
    try:
        richer = regression.fit(days, form, capacity_term=True)
    except ValueError:
        return without_capacity
    *_, of_capacity = richer["coefficients"]
    if richer["sigma_kwh_m2"] < CAPACITY_GAIN * plain["sigma_kwh_m2"] and of_capacity < 0:
        return plain | {"with_capacity": richer, "used": richer["coefficients"]}
    return without_capacity


def _judge(used: Sequence[Candidate], left_out: dict[str, str]) -> list[str]:
    """Warnings about the period. Raises `Refused` if it will not do."""
    limits = used[-1].array.limits if used else Limits
    level = limits.sunny_kwh_m2
    sunny = sum(heat >= level for heat in _measured(used))
    counts = f"{len(used)} usable days, {sunny} of them sunny (a yield of {level:g} kWh/m2 or more)"
    if len(used) < MIN_DAYS or sunny < MIN_SUNNY:
        message = (
            f"the period has {counts}. It takes {MIN_DAYS} days, {MIN_SUNNY} of them sunny. Choose "
            "a month between spring and autumn."
        )
        if left_out:
            reasons = [f"{date} {reason}" for date, reason in left_out.items()]
            message += f" Left out: {'; '.join(reasons[:MAX_LISTED_DAYS])}."
        raise Refused(message)
    beam = sum(candidate.drive.beam for candidate in used)
    shaded = sum(candidate.drive.shaded_beam for candidate in used) / (beam or 1)
    shade = f"the rows shaded each other from {shaded:.0%} of the direct sun"
    if shaded > MAX_SHADED:
        raise Refused(f"{shade}, so the period says little about the year. Choose a higher sun.")
    warnings = []
    if len(used) < GOOD_DAYS or sunny < GOOD_SUNNY:
        warnings.append(f"Only {counts}: a longer period would be more certain.")
    h100 = [candidate.day["h100_kwh_m2"] for candidate in used]
    if statistics.pstdev(h100) < MIN_SPREAD * statistics.fmean(h100):
        warnings.append("The days were much alike, so the regressions may not hold on dull days.")
    if shaded > WARN_SHADED or _season(used[len(used) // 2]) < MIN_SEASON:
        cause = shade if shaded > WARN_SHADED else "the sun was low"
        warnings.append(f"In this season {cause}. The regressions will miss the rest of the year.")
    return warnings


def _season(day: Candidate) -> float:
    """The light of a clear day on that date, as a share of that in the best season."""
    light = Light(day.array, day.sun)

    def clear_day(start: int) -> float:
        total = 0.0
        for t in range(start, start + 86400, 1800):
            light.look(t, NAN)
            total += light.clear_global
        return total

    twice_a_month = range(day.start, day.start + 360 * 86400, 15 * 86400)
    return clear_day(day.start) / max(clear_day(start) for start in twice_a_month)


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
    if abs(late - early) > MAX_CHANGE:
        warnings.append(f"Performance changed by {late - early:+.0%} within the period.")
    return warnings


def commission(
    database: Database, timeline: Timeline, array_id: str, first: str, last: str
) -> StoredBaseline:
    """Fit a baseline. It follows from the measurements and descriptions, and no earlier finding."""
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
