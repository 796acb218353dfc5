"""The power check of ISO 24194, as published and as SunPeek implements it."""

import collections
import dataclasses
from statistics import fmean
from typing import Any, NotRequired, TypedDict

from agent.common.times import ZoneCalendar
from agent.config.schema import PowerCheck
from agent.errors import InputError
from agent.guarantee import power_hours
from agent.guarantee.hour_rules import Hour, LeftOut
from agent.guarantee.power_hours import HourFinder, Hours
from agent.record.record import Record
from agent.words.language import N_
from iomodel.irradiance import has_measured_split

NOTE = N_("This follows the published method of ISO 24194. It is not a certified test.")
# With fewer hours than this, there is no verdict.
MIN_HOURS = 20
OUTAGE_REASONS = ("stagnation", "loop standing")
# Why an hour is left out: its key in JSON, and its words.
REASONS = {
    "missing data": N_("data are missing"),
    "stagnation": N_("the collectors were overheated"),
    "loop standing": N_("there was no flow"),
    "shading": N_("the rows shaded each other"),
    "cold air": N_("the air was too cold"),
    "wind": N_("the wind was too strong"),
    "not steady": N_("the temperature was not steady"),
    "not sunny on every array": N_("not every array had enough sun"),
}
# The table of hours: heading, key and format.
COLUMNS = [
    (N_("Hour from"), "start", ""),
    (N_("Air"), "t_ambient_c", ".1f"),
    (N_("Inlet"), "t_in_c", ".1f"),
    (N_("Outlet"), "t_out_c", ".1f"),
    (N_("Mean"), "t_mean_c", ".1f"),
    (N_("Drift"), "drift_k_h", "z.1f"),
    (N_("Angle"), "incidence_deg", ".0f"),
    ("Kb", "kb", ".3f"),
    (N_("Sun"), "irradiance_w_m2", ".0f"),
    (N_("Wind"), "wind_m_s", ".1f"),
    (N_("Measured"), "measured_w_m2", ".0f"),
    (N_("Estimated"), "estimated_w_m2", ".0f"),
    (N_("Required"), "required_w_m2", ".0f"),
    (N_("Ratio"), "ratio", ".3f"),
]
UNITS = N_(
    "Temperatures are in °C, their drift in K/h, the angle of incidence in degrees, wind in m/s, and "
    "sun and power in W/m². The required power is the estimate times the safety factor. The ratio is "
    "the measured power divided by the estimated power."
)
OUTAGE_WARNING = N_(
    "The loop had no flow, or was overheated, in sunny hours that this check ignores. Their number is {n}."
)


class ListedLeftOut(TypedDict):
    start: str
    irradiance_w_m2: NotRequired[float]
    reason: str


class Result(TypedDict):
    array: str | None  # None for the whole plant
    formula: int
    intervals: int  # how many hours count
    measured_w_m2: float | None
    estimated_w_m2: float | None
    ratio: float | None
    safety_factor: float
    passed: bool | None
    left_out: dict[str, int]  # how many hours, by reason
    hours_without_data: int
    outage_hours: int
    warning: str | None
    note: str
    hours: list[dict[str, Any]]  # the fields of `Hour`, with `start`, `required_w_m2` and `ratio`
    hours_left_out: list[ListedLeftOut]
    sliding: bool


@dataclasses.dataclass(frozen=True, kw_only=True)
class Method:
    formula: int
    sliding: bool
    safety_factor: float


def safety_factor(table: PowerCheck) -> float:
    return round(table.pipes * table.uncertainty * table.other, 2)


def check(
    record: Record,
    array: str | None,
    formula: int | None,
    first: str | None,
    last: str | None,
    safety: float | None = None,
    sliding: bool | None = None,
) -> list[Result]:
    """One result for each array and, if there are several, one for the plant.

    What is not given is as `[power_check]` has it on the last day.
    """
    last_day = _last_day(record, last)
    table = PowerCheck(**record.description_on(last_day)["power_check"])
    method = Method(
        formula=formula or table.formula,
        sliding=table.sliding if sliding is None else sliding,
        safety_factor=safety or safety_factor(table),
    )
    calendar = record.plant.calendar

    def areas_at(t: int) -> dict[str, float]:
        arrays = record.timeline.arrays(t)
        return {record.name_of(key): each.array.area_m2 for key, each in arrays.items()}

    by_array = {}
    for name in record.names_within(array, first, last):
        described = record.described_on(name, last_day)
        if method.formula > 1 and described and not has_measured_split(described.array):
            raise InputError(
                f"formula {method.formula} needs the sensor irradiance_beam or irradiance_diffuse "
                f"on {name}. Use --formula 1."
            )
        by_array[name] = _read_hours(record, name, method, first, last)
    results = [result(name, hours, method, calendar) for name, hours in by_array.items()]
    if len(by_array) > 1:
        of_plant = power_hours.of_plant(by_array, areas_at, calendar)
        results.append(result(None, of_plant, method, calendar))
    return results


def _last_day(record: Record, last: str | None) -> str:
    """The last day with data, or `last` if that is earlier."""
    span = record.span()
    last_second = span[1] - 1 if span else 0
    with_data = record.plant.calendar.day(last_second)[0]
    return min(last, with_data) if last else with_data


def _read_hours(
    record: Record, name: str, method: Method, first: str | None, last: str | None
) -> Hours:
    finder = HourFinder(record.plant.calendar, method.formula, method.sliding)
    for day in record.intervals(name, first, last, daylight=True):
        finder.take_day(day.described.array, record.sun_on(day.date), day.start, day.intervals)
    for finished in record.days(name, first, last):
        date = finished["date"]
        if described := record.described_on(name, date):
            start, end = record.timeline.calendar.span(date, date)
            finder.count_hours_without_readings(described.array, record.sun_on(date), start, end)
    return finder.hours


def result(array: str | None, hours: Hours, method: Method, calendar: ZoneCalendar) -> Result:
    used = power_hours.steadiest(hours.usable)
    measured = estimated = ratio = passed = None
    if used:
        measured = fmean(hour.measured_w_m2 for hour in used.values())
        estimated = fmean(hour.estimated_w_m2 for hour in used.values())
        ratio = _ratio(measured, estimated)
    if ratio is not None and len(used) >= MIN_HOURS:
        passed = ratio >= method.safety_factor

    left_out = dict(sorted(hours.left_out.items()))
    counts = collections.Counter(hour.reason for hour in left_out.values())
    outage_hours = sum(counts[reason] for reason in OUTAGE_REASONS)
    warning = (
        f"The loop stood or stagnated in {outage_hours} sunny hours, which this check ignores."
    )
    return Result(
        array=array,
        formula=method.formula,
        intervals=len(used),
        measured_w_m2=measured,
        estimated_w_m2=estimated,
        ratio=ratio,
        safety_factor=method.safety_factor,
        passed=passed,
        left_out=dict(counts.most_common()),
        hours_without_data=hours.without_data,
        outage_hours=outage_hours,
        warning=warning if outage_hours else None,
        note=NOTE,
        hours=[_listed(calendar.iso(start), hour, method) for start, hour in used.items()],
        hours_left_out=[
            _listed_left_out(calendar.iso(start), hour) for start, hour in left_out.items()
        ],
        sliding=method.sliding,
    )


def _ratio(measured_w_m2: float, estimated_w_m2: float) -> float | None:
    return measured_w_m2 / estimated_w_m2 if estimated_w_m2 > 0 else None


def _listed(start: str, hour: Hour, method: Method) -> dict[str, Any]:
    return {
        "start": start,
        **dataclasses.asdict(hour),
        "required_w_m2": method.safety_factor * hour.estimated_w_m2,
        "ratio": _ratio(hour.measured_w_m2, hour.estimated_w_m2),
    }


def _listed_left_out(start: str, hour: LeftOut) -> ListedLeftOut:
    if hour.irradiance_w_m2 is None:
        return ListedLeftOut(start=start, reason=hour.reason)
    return ListedLeftOut(start=start, irradiance_w_m2=hour.irradiance_w_m2, reason=hour.reason)
