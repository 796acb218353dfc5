"""The condition index over the years: measured over as-operated yield, on sunny days.

Days under different baselines are joined through each baseline's share of the data sheet.
"""

import datetime as dt
import itertools
import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from agent.record.record import Record
from agent.views.objects import Json
from agent.words.language import N_, Words
from iomodel.kinds import ROOT_CAUSES
from iomodel.records import Day, figure

SIDE_DAYS, SIDES_WITHIN_DAYS = 5, 60  # sunny days on either side of a step; all of them within
LEAST_STEP, STEP_SIGMAS = 0.02, 4.0
LEAST_STRETCH_DAYS, LONGEST_PAUSE_DAYS = 21, 45
YEAR_DAYS, YEAR_SLACK_DAYS, LEAST_PAIRED_MONTHS = 365, 10, 3
LEAST_NOISE = 0.004
BELIEVABLE = 1.18  # no cleaning lifts an array this far; a sensor is wrong
ALIKE_DAYS = 3  # neighbouring days share their weather, and count as one in an interval
_LATEST = {
    "the first baseline": N_(
        "Up to {to:date}, the array gave {index:.1%} (±{interval:.1%}) of what it gave at commissioning."
    ),
    "the data sheet": N_(
        "Up to {to:date}, the array gave {index:.1%} (±{interval:.1%}) of what the data sheet expects."
    ),
}
_STEPS = (
    N_("By {date:date} the index fell by {size:.1%}."),
    N_("By {date:date} the index rose by {size:.1%}, as after a cleaning, heavy rain or a repair."),
)


class Point(NamedTuple):
    day: int  # the date's ordinal
    value: float


def summary(record: Record, name: str, first: str | None = None, last: str | None = None) -> Json:
    """The index is 1 at the first baseline, or without one at the data sheet."""
    shares = {
        baseline["number"]: operated["share_of_data_sheet"]
        for baseline in record.baselines(name)
        if (operated := baseline.get("operated"))
    }
    unit, shares = shares[min(shares)] if shares else 1.0, {0: 1.0} | shares
    limits = record.last_described(name, last).array.limits
    points = [
        Point(
            dt.date.fromisoformat(day["date"]).toordinal(),
            figure(day, "tested_measured_kwh_m2") / figure(day, "tested_operated_kwh_m2")
            * shares[day["baseline"]] / unit,
        )
        for day in record.database.days.each(record.id_of(name), first, last)
        if _shows_condition(day)
        and day["baseline"] in shares
        and figure(day, "tested_operated_kwh_m2") >= limits.sunny_kwh_m2
        and day["curtailed"] <= limits.curtailed_share
        and (day["t_ambient_c"] or 0.0) >= limits.snow_c
    ]  # fmt: skip
    reference = "the first baseline" if len(shares) > 1 else "the data sheet"
    return {"array": name, "reference": reference} | analyse(points)


def _shows_condition(day: Day) -> bool:
    return (
        day["verdict"] in ("ok", "low", "high")
        and day.get("tested_operated_kwh_m2") is not None
        and figure(day, "tested_measured_kwh_m2")
        < BELIEVABLE * figure(day, "tested_operated_kwh_m2")
        and not set(day["faults"]) & (set(ROOT_CAUSES) - {"data_gap"})
    )


def analyse(points: Sequence[Point]) -> Json:
    """Rates are changes of the index, so a loss is negative. Intervals are for 95 %."""
    jumps = [abs(b.value - a.value) for a, b in itertools.pairwise(points)]
    noise = max(LEAST_NOISE, 1.05 * statistics.median(jumps or [0.0]))  # of one day
    steps = _steps(points, noise)
    cuts = sorted({0, len(points), *steps} | _pauses(points))
    stretches = [points[a:b] for a, b in itertools.pairwise(cuts)]
    cleaned = [points[n].day for n, size in sorted(steps.items()) if size > 0]
    ageing = _ageing(points, [], 0.0)
    # Dirt that is never taken off cannot be told from age.
    soiling = _soiling(stretches, noise) if cleaned or not ageing else None
    if soiling and ageing and (ageing := _ageing(points, cleaned, soiling["rate"])):
        soiling["rate"] -= ageing["rate"] / YEAR_DAYS
    return {
        "days": len(points),
        "index": [level for stretch in stretches for level in _by_month(stretch, noise)],
        "steps": [{"date": _date(points[n].day), "size": steps[n]} for n in sorted(steps)],
        "soiling_per_day": soiling,
        "ageing_per_year": ageing,
    }


def _date(ordinal: int) -> str:
    return dt.date.fromordinal(ordinal).isoformat()


def _pauses(points: Sequence[Point]) -> set[int]:
    return {
        n for n in range(1, len(points)) if points[n].day - points[n - 1].day > LONGEST_PAUSE_DAYS
    }


def _steps(points: Sequence[Point], noise: float) -> dict[int, float]:
    """The size of each step, by the place of the first point after it."""
    least, found = max(LEAST_STEP, STEP_SIGMAS * 0.8 * noise), []
    for n in range(SIDE_DAYS, len(points) - SIDE_DAYS + 1):
        near = points[n - SIDE_DAYS : n + SIDE_DAYS]
        before, after = [p.value for p in near[:SIDE_DAYS]], [p.value for p in near[SIDE_DAYS:]]
        size = statistics.median(after) - statistics.median(before)
        sharp = (after[0] - before[-1]) / (size or 1) > 0.5
        if abs(size) > least and sharp and near[-1].day - near[0].day <= SIDES_WITHIN_DAYS:
            found.append((abs(sum(after) - sum(before)), n, size))
    steps: dict[int, float] = {}
    for _, n, size in sorted(found, reverse=True):
        if all(abs(n - other) >= SIDE_DAYS for other in steps):
            steps[n] = size
    return steps


def _by_month(stretch: Sequence[Point], noise: float) -> list[Json]:
    levels = []
    for _, group in itertools.groupby(stretch, lambda point: _date(point.day)[:7]):
        days, values = zip(*group)
        # A few days show little of their own scatter, and are often those of a low sun.
        spread = max(noise * (1 if len(days) >= ALIKE_DAYS else 3), statistics.pstdev(values))
        levels.append({
            "from": _date(days[0]), "to": _date(days[-1]), "days": len(days),
            "index": statistics.median(values),
            "interval": 2 * spread / math.sqrt(max(1.0, len(days) / ALIKE_DAYS)),
        })  # fmt: skip
    return levels


def _soiling(stretches: Sequence[Sequence[Point]], noise: float) -> dict[str, float] | None:
    """The slope between steps (Theil and Sen), weighted by how well each stretch shows it."""
    slopes, weights, squares, count = [], [], 0.0, 0
    for stretch in stretches:
        if len(stretch) > SIDE_DAYS and stretch[-1].day - stretch[0].day >= LEAST_STRETCH_DAYS:
            pairs = itertools.combinations(stretch[:: len(stretch) // 150 + 1], 2)
            slope = statistics.median((b.value - a.value) / (b.day - a.day) for a, b in pairs)
            slopes.append(slope)
            weights.append(len(stretch) * statistics.pvariance([p.day for p in stretch]))
            squares += len(stretch) * statistics.pvariance(
                [p.value - slope * p.day for p in stretch]
            )
            count += len(stretch)
    if not slopes:
        return None
    rate = statistics.fmean(slopes, weights)
    within = ALIKE_DAYS * max(noise**2, squares / count) / sum(weights)
    between = statistics.fmean([(s - rate) ** 2 for s in slopes], weights) / max(1, len(slopes) - 1)
    return {"rate": rate, "interval": 2 * math.sqrt(max(within, between))}


def _ageing(
    points: Sequence[Point], cleaned: Sequence[int], soiling: float
) -> dict[str, float] | None:
    """Each day against the same season a year later, less the dirt since the last cleaning."""
    clean = {}
    for day, value in points:
        since = max((c for c in cleaned if c <= day), default=points[0].day)
        clean[day] = value - soiling * (day - since)
    changes: dict[str, list[float]] = {}
    for day, value in clean.items():
        a_year_on = range(day + YEAR_DAYS - YEAR_SLACK_DAYS, day + YEAR_DAYS + YEAR_SLACK_DAYS + 1)
        if later := [clean[other] for other in a_year_on if other in clean]:
            changes.setdefault(_date(day)[:7], []).append(statistics.median(later) - value)
    months = [statistics.median(each) for each in changes.values()]
    if len(months) < LEAST_PAIRED_MONTHS:
        return None
    error = 1.25 * statistics.stdev(months) / math.sqrt(len(months) / 2)
    return {"rate": statistics.median(months), "interval": 2 * error}


def sentences(say: Words, found: Json) -> list[str]:
    if not found["index"]:
        return [say("There is no condition index yet. It needs sunny days without a fault.")]
    latest = ([e for e in found["index"] if e["days"] >= ALIKE_DAYS] or found["index"])[-1]
    soiling, ageing = found["soiling_per_day"], found["ageing_per_year"]
    lines = [say(_LATEST[found["reference"]], **latest)]
    for step in found["steps"][-3:]:
        text = _STEPS[step["size"] > 0]
        lines.append(say(text, date=step["date"], size=abs(step["size"])))
    if soiling:
        lines.append(say(
            "Apart from sudden steps, the index changes by {rate:+.1%} (±{interval:.1%}) a month. "
            "A fall is usually caused by dirt.",
            rate=30 * soiling["rate"], interval=30 * soiling["interval"],
        ))  # fmt: skip
    if not ageing:
        return [*lines, say("Ageing can be measured after about fifteen months.")]
    yearly = say("From year to year, the index changes by {rate:+.1%} (±{interval:.1%}).", **ageing)
    if soiling:
        return [*lines, yearly + " " + say("A fall is caused by ageing.")]
    return [*lines, yearly + " " + say("A fall is caused by ageing, or by dirt that stays.")]
