"""The power check of ISO 24194, as published and as SunPeek implements it."""

import collections
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from agent.config.schema import PowerCheck
from agent.errors import InputError
from agent.guarantee.power_hours import Hour, Hours, steadiest
from agent.record.record import Record
from agent.words.language import N_
from iomodel.irradiance import has_measured_split

NOTE = N_("This follows the published method of ISO 24194. It is not a certified test.")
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
    (N_("Hour from"), "start", ""), (N_("Air"), "t_ambient_c", ".1f"), (N_("Inlet"), "t_in_c", ".1f"),
    (N_("Outlet"), "t_out_c", ".1f"), (N_("Mean"), "t_mean_c", ".1f"), (N_("Drift"), "drift_k_h", "z.1f"),
    (N_("Angle"), "incidence_deg", ".0f"), ("Kb", "kb", ".3f"), (N_("Sun"), "irradiance_w_m2", ".0f"),
    (N_("Wind"), "wind_m_s", ".1f"), (N_("Measured"), "measured_w_m2", ".0f"),
    (N_("Estimated"), "estimated_w_m2", ".0f"), (N_("Required"), "required_w_m2", ".0f"),
    (N_("Ratio"), "ratio", ".3f"),
]  # fmt: skip
UNITS = N_(
    "Temperatures are in °C, their drift in K/h, the angle of incidence in degrees, wind in m/s, and "
    "sun and power in W/m². The required power is the estimate times the safety factor. The ratio is "
    "the measured power divided by the estimated power."
)
OUTAGE_WARNING = N_(
    "The loop had no flow, or was overheated, in sunny hours that this check ignores. Their number is {n}."
)


def safety_factor(table: PowerCheck) -> float:
    return round(table.pipes * table.uncertainty * table.other, 2)


def check(
    record: Record, array: str | None, formula: int | None, first: str | None, last: str | None,
    safety: float | None = None, sliding: bool | None = None,
) -> list[dict[str, Any]]:  # fmt: skip
    """One result per array and, for several, one for the plant, whose `array` is None.

    What is not given is as `[power_check]` has it.
    """
    span = record.span()
    end = min(last or "9999", record.plant.calendar.iso(span[1] - 1 if span else 0)[:10])
    table = PowerCheck(**record.description_on(end)["power_check"])
    safety, formula = safety or safety_factor(table), formula or table.formula
    sliding = table.sliding if sliding is None else sliding
    results, all_hours = [], []
    for name in record.names_within(array, first, last):
        described = record.described_on(name, end)
        if formula > 1 and described and not has_measured_split(described.array):
            raise InputError(
                f"formula {formula} needs the sensor irradiance_beam or irradiance_diffuse on "
                f"{name}. Use --formula 1."
            )
        hours = Hours(record, name, formula, sliding)
        hours.read(first, last)
        all_hours.append(hours)
        results.append(
            _result(
                name,
                formula,
                safety,
                list(steadiest(hours.usable).values()),
                hours.left_out,
                hours.unseen,
            )
        )
    if len(all_hours) > 1:
        results.append(_result(None, formula, safety, *_together(record, all_hours)))
    return [result | {"sliding": sliding} for result in results]


def _together(record: Record, all_hours: Sequence[Hours]) -> tuple[list[Hour], list[Hour], int]:
    """The plant's hours are those that count for every array that it had then."""
    left_out = {hour["start"]: hour for hours in all_hours for hour in hours.left_out}
    used = {}
    for start in sorted({start for hours in all_hours for start in hours.usable}):
        arrays = record.timeline.arrays(start)
        own = [
            (h, arrays[record.id_of(h.name)]) for h in all_hours if record.id_of(h.name) in arrays
        ]
        hour = {"start": record.plant.calendar.iso(start)}
        if any(start not in hours.usable for hours, _ in own):
            if hour["start"][14:19] == "00:00":
                left_out.setdefault(hour["start"], hour | {"reason": "not sunny on every array"})
            continue
        rows, areas = [h.usable[start] for h, _ in own], [each.array.area_m2 for _, each in own]
        columns = {key: [row[key] for row in rows] for key in list(rows[0])[1:]}
        used[start] = hour | {k: None if None in v else fmean(v, areas) for k, v in columns.items()}
    return (
        list(steadiest(used).values()),
        [left_out[start] for start in sorted(left_out)],
        max(hours.unseen for hours in all_hours),
    )


def _result(
    name: str | None,
    formula: int,
    safety: float,
    used: list[Hour],
    left_out: list[Hour],
    unseen: int,
) -> dict[str, Any]:
    measured, estimated = (
        fmean(hour[key] for hour in used) if used else None
        for key in ("measured_w_m2", "estimated_w_m2")
    )
    ratio = measured / estimated if measured is not None and estimated and estimated > 0 else None
    counts = collections.Counter(hour["reason"] for hour in left_out)
    outage_hours = sum(counts[reason] for reason in OUTAGE_REASONS)
    return {
        "array": name,
        "formula": formula,
        "intervals": len(used),
        "measured_w_m2": measured,
        "estimated_w_m2": estimated,
        "ratio": ratio,
        "safety_factor": safety,
        "passed": ratio >= safety if ratio is not None and len(used) >= MIN_HOURS else None,
        "left_out": dict(counts.most_common()),
        "hours_without_data": unseen,
        "outage_hours": outage_hours,
        "warning": f"The loop stood or stagnated in {outage_hours} sunny hours, which this check ignores."
        if outage_hours
        else None,
        "note": NOTE,
        "hours": [
            hour
            | {"required_w_m2": safety * (estimate := hour["estimated_w_m2"])}
            | {"ratio": hour["measured_w_m2"] / estimate if estimate > 0 else None}
            for hour in used
        ],
        "hours_left_out": left_out,
    }
