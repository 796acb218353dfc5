"""The condition index over the years: measured over as-operated yield, on sunny days.

Days under different baselines are joined through each baseline's share of the data sheet.
"""

import datetime as dt
import itertools
import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple, TypedDict

from agent.record.record import Record
from agent.words.language import N_, Words
from iomodel import Limits
from iomodel.kinds import ROOT_CAUSES
from iomodel.records import Day

# A step is a difference between the medians of the sunny days before and after it.
SIDE_DAYS = 5  # This many sunny days are taken on either side.
SIDES_WITHIN_DAYS = 60  # Both sides together may span this long, so that no season lies between.
LEAST_STEP = 0.02  # A step changes the index by more than this,
STEP_SIGMAS = 4.0  # and by more than this many standard errors.
STEP_ERROR = 0.8  # That standard error is this share of one day's noise.
SUDDEN_SHARE = 0.5  # More than this share of a step comes between two neighbouring days.

# A stretch is a run of days without a step or a pause. Its slope shows the soiling.
LEAST_STRETCH_DAYS = 21  # A shorter stretch gives no slope.
LONGEST_PAUSE_DAYS = 45  # A longer time without a sunny day ends a stretch.
SLOPE_POINTS = 150  # A stretch is thinned to this many days, since every pair of them is used.

# Ageing compares each day with the same season a year later.
YEAR_DAYS = 365
YEAR_SLACK_DAYS = 10  # The same season reaches this far to either side.
LEAST_PAIRED_MONTHS = 3  # Fewer months give no usable scatter.
ALIKE_MONTHS = 2  # This many months count as one in the interval.

LEAST_NOISE = 0.004  # One day's index is never taken to be more certain than this.
BELIEVABLE = 1.18  # No cleaning lifts an array this far above its model, so a sensor is wrong.
ALIKE_DAYS = 3  # Neighbouring days share their weather, so this many count as one in an interval.
FEW_DAYS_NOISE = 3  # The noise is taken this many times for a month with fewer than ALIKE_DAYS.
INTERVAL_SIGMAS = 2  # An interval of this many standard errors covers 95 %.
NOISE_PER_JUMP = 1.05  # Normal noise has this standard deviation per median jump between days.
MEDIAN_ERROR = 1.25  # Under normal noise, a median is this much less certain than a mean.

MAX_TOLD_STEPS = 3  # Only the latest steps are put into sentences.
MONTH_DAYS = 30

_LATEST = {
    "the first baseline": N_(
        "Up to {to:date}, the array gave {index:.1%} (±{interval:.1%}) of what it gave at commissioning."
    ),
    "the data sheet": N_(
        "Up to {to:date}, the array gave {index:.1%} (±{interval:.1%}) of what the data sheet expects."
    ),
}
_FELL = N_("By {date:date} the index fell by {size:.1%}.")
_ROSE = N_(
    "By {date:date} the index rose by {size:.1%}, as after a cleaning, heavy rain or a repair."
)


class Point(NamedTuple):
    """The index of one sunny day. `day` is the date's ordinal."""

    day: int
    value: float


# The index in one month, or in the part of a month between steps. "from" cannot be an attribute.
Level = TypedDict("Level", {"from": str, "to": str, "days": int, "index": float, "interval": float})


class Step(TypedDict):
    date: str
    size: float


class Trend(TypedDict):
    """The rate is a change of the index, so a loss is negative. The interval is for 95 %."""

    rate: float
    interval: float


class Analysis(TypedDict):
    days: int
    index: list[Level]
    steps: list[Step]
    soiling_per_day: Trend | None
    ageing_per_year: Trend | None


class Condition(Analysis):
    array: str
    reference: str


def summary(
    record: Record, name: str, first: str | None = None, last: str | None = None
) -> Condition:
    """The index is 1 at the first baseline, or without one at the data sheet."""
    fitted_shares = {}
    for baseline in record.baselines(name):
        if operated := baseline.get("operated"):
            fitted_shares[baseline["number"]] = operated["share_of_data_sheet"]
    first_share = fitted_shares[min(fitted_shares)] if fitted_shares else 1.0
    shares = {0: 1.0} | fitted_shares  # Baseline 0 is the data sheet itself.
    limits = record.last_described(name, last).array.limits
    points = []
    for day in record.database.days.each(record.id_of(name), first, last):
        if day["baseline"] in shares and _shows_condition(day, limits):
            ratio = day["tested_measured_kwh_m2"] / day["tested_operated_kwh_m2"]
            ordinal = dt.date.fromisoformat(day["date"]).toordinal()
            points.append(Point(ordinal, ratio * shares[day["baseline"]] / first_share))
    reference = "the first baseline" if fitted_shares else "the data sheet"
    return {"array": name, "reference": reference, **analyse(points)}


def _shows_condition(day: Day, limits: Limits) -> bool:
    """Whether the day was sunny, and free of faults, of much curtailment and of possible snow."""
    operated = day.get("tested_operated_kwh_m2")
    if day["verdict"] not in ("ok", "low", "high") or operated is None:
        return False
    faults = set(day["faults"]) - {"data_gap"}
    return (
        faults.isdisjoint(ROOT_CAUSES)
        and day["tested_measured_kwh_m2"] < BELIEVABLE * operated
        and operated >= limits.sunny_kwh_m2
        and day["curtailed"] <= limits.curtailed_share
        and (day["t_ambient_c"] or 0.0) >= limits.snow_c
    )


def analyse(points: Sequence[Point]) -> Analysis:
    jumps = [abs(b.value - a.value) for a, b in itertools.pairwise(points)]
    noise = max(LEAST_NOISE, NOISE_PER_JUMP * statistics.median(jumps or [0.0]))
    steps = _steps(points, noise)
    cuts = sorted({0, len(points), *steps} | _pauses(points))
    stretches = [points[start:end] for start, end in itertools.pairwise(cuts)]
    cleaned = [points[n].day for n, size in sorted(steps.items()) if size > 0]
    ageing = _ageing(points, cleaned=[], soiling=0.0)
    # Dirt that is never taken off cannot be told from age.
    soiling = _soiling(stretches, noise) if cleaned or not ageing else None
    if soiling and ageing:
        # Each of the two trends holds some of the other, which is taken out here.
        ageing = _ageing(points, cleaned, soiling["rate"])
        if ageing:
            soiling["rate"] -= ageing["rate"] / YEAR_DAYS
    return Analysis(
        days=len(points),
        index=[level for stretch in stretches for level in _by_month(stretch, noise)],
        steps=[Step(date=_date(points[n].day), size=steps[n]) for n in sorted(steps)],
        soiling_per_day=soiling,
        ageing_per_year=ageing,
    )


def _date(ordinal: int) -> str:
    return dt.date.fromordinal(ordinal).isoformat()


def _pauses(points: Sequence[Point]) -> set[int]:
    return {
        n for n in range(1, len(points)) if points[n].day - points[n - 1].day > LONGEST_PAUSE_DAYS
    }


def _month(ordinal: int) -> str:
    return _date(ordinal)[:7]


def _steps(points: Sequence[Point], noise: float) -> dict[int, float]:
    """The size of each step, by the place of the first point after it."""
    least = max(LEAST_STEP, STEP_SIGMAS * STEP_ERROR * noise)
    candidates = []
    for n in range(SIDE_DAYS, len(points) - SIDE_DAYS + 1):
        near = points[n - SIDE_DAYS : n + SIDE_DAYS]
        before = [point.value for point in near[:SIDE_DAYS]]
        after = [point.value for point in near[SIDE_DAYS:]]
        size = statistics.median(after) - statistics.median(before)
        if abs(size) <= least or near[-1].day - near[0].day > SIDES_WITHIN_DAYS:
            continue
        if (after[0] - before[-1]) / size > SUDDEN_SHARE:
            contrast = abs(sum(after) - sum(before))
            candidates.append((contrast, n, size))
    # One step shows at several neighbouring places, so only the clearest of them is kept.
    steps: dict[int, float] = {}
    for _, n, size in sorted(candidates, reverse=True):
        if all(abs(n - other) >= SIDE_DAYS for other in steps):
            steps[n] = size
    return steps


def _by_month(stretch: Sequence[Point], noise: float) -> list[Level]:
    levels: list[Level] = []
    for _, group in itertools.groupby(stretch, lambda point: _month(point.day)):
        days, values = zip(*group)
        # A few days show little of their own scatter, and are often those of a low sun.
        least_spread = noise if len(days) >= ALIKE_DAYS else FEW_DAYS_NOISE * noise
        spread = max(least_spread, statistics.pstdev(values))
        independent_days = max(1.0, len(days) / ALIKE_DAYS)
        levels.append(
            {
                "from": _date(days[0]),
                "to": _date(days[-1]),
                "days": len(days),
                "index": statistics.median(values),
                "interval": INTERVAL_SIGMAS * spread / math.sqrt(independent_days),
            }
        )
    return levels


def _slope(stretch: Sequence[Point]) -> float:
    """The median of the slopes between all pairs of days (Theil and Sen)."""
    stride = len(stretch) // SLOPE_POINTS + 1
    pairs = itertools.combinations(stretch[::stride], 2)
    return statistics.median((b.value - a.value) / (b.day - a.day) for a, b in pairs)


def _soiling(stretches: Sequence[Sequence[Point]], noise: float) -> Trend | None:
    """The mean slope between steps, weighted by how well each stretch shows it."""
    slopes = []
    weights = []
    squared_residuals = 0.0
    count = 0
    for stretch in stretches:
        if len(stretch) <= SIDE_DAYS or stretch[-1].day - stretch[0].day < LEAST_STRETCH_DAYS:
            continue
        slope = _slope(stretch)
        slopes.append(slope)
        weights.append(len(stretch) * statistics.pvariance([point.day for point in stretch]))
        levelled = [point.value - slope * point.day for point in stretch]
        squared_residuals += len(stretch) * statistics.pvariance(levelled)
        count += len(stretch)
    if not slopes:
        return None
    rate = statistics.fmean(slopes, weights)
    # The rate's variance follows from the scatter within the stretches, or from that between them.
    within = ALIKE_DAYS * max(noise**2, squared_residuals / count) / sum(weights)
    deviations = [(slope - rate) ** 2 for slope in slopes]
    between = statistics.fmean(deviations, weights) / max(1, len(slopes) - 1)
    return Trend(rate=rate, interval=INTERVAL_SIGMAS * math.sqrt(max(within, between)))


def _ageing(points: Sequence[Point], cleaned: Sequence[int], soiling: float) -> Trend | None:
    """Each day against the same season a year later, less the dirt since the last cleaning."""
    clean = {}
    for day, value in points:
        since = max((cleaning for cleaning in cleaned if cleaning <= day), default=points[0].day)
        clean[day] = value - soiling * (day - since)
    changes: dict[str, list[float]] = {}
    for day, value in clean.items():
        a_year_on = range(day + YEAR_DAYS - YEAR_SLACK_DAYS, day + YEAR_DAYS + YEAR_SLACK_DAYS + 1)
        later = [clean[other] for other in a_year_on if other in clean]
        if later:
            changes.setdefault(_month(day), []).append(statistics.median(later) - value)
    months = [statistics.median(each) for each in changes.values()]
    if len(months) < LEAST_PAIRED_MONTHS:
        return None
    error = MEDIAN_ERROR * statistics.stdev(months) / math.sqrt(len(months) / ALIKE_MONTHS)
    return Trend(rate=statistics.median(months), interval=INTERVAL_SIGMAS * error)


def sentences(say: Words, found: Condition) -> list[str]:
    if not found["index"]:
        return [say("There is no condition index yet. It needs sunny days without a fault.")]
    well_known = [level for level in found["index"] if level["days"] >= ALIKE_DAYS]
    latest = well_known[-1] if well_known else found["index"][-1]
    lines = [say(_LATEST[found["reference"]], **latest)]
    for step in found["steps"][-MAX_TOLD_STEPS:]:
        text = _ROSE if step["size"] > 0 else _FELL
        lines.append(say(text, date=step["date"], size=abs(step["size"])))
    soiling = found["soiling_per_day"]
    if soiling:
        monthly = say(
            "Apart from sudden steps, the index changes by {rate:+.1%} (±{interval:.1%}) a month. "
            "A fall is usually caused by dirt.",
            rate=MONTH_DAYS * soiling["rate"],
            interval=MONTH_DAYS * soiling["interval"],
        )
        lines.append(monthly)
    ageing = found["ageing_per_year"]
    if not ageing:
        return [*lines, say("Ageing can be measured after about fifteen months.")]
    yearly = say("From year to year, the index changes by {rate:+.1%} (±{interval:.1%}).", **ageing)
    if soiling:
        cause = say("A fall is caused by ageing.")
    else:
        cause = say("A fall is caused by ageing, or by dirt that stays.")
    return [*lines, f"{yearly} {cause}"]
