"""Gather what each page shows, and fill its template."""

import calendar
import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from agent.common.times import add_days, short_time
from agent.errors import InputError
from agent.guarantee import contract, statement, wording
from agent.record import journal
from agent.record.actions import data_time
from agent.record.record import Record
from agent.record.recorder import Now
from agent.views import alarms as alarm_views
from agent.views import condition, downstream, notes, objects, yields
from agent.views import status as status_view
from agent.web import charts
from iomodel import Array
from iomodel.numeric import NAN
from iomodel.records import Day, figure

# verdict: its sign and its words
VERDICTS = {
    "ok": ("✓", "as expected"),
    "low": ("▼", "too low"),
    "high": ("▲", "too high"),
    "no_sun": ("○", "little sun"),
    "no_demand": ("□", "no demand"),
    "no_data": ("?", "no data"),
    "open": ("…", "in progress"),
}
SIGNS = {"ok": "✓", "warning": "!", "alarm": "✕", "unknown": "?", "info": "i"}
_LOSSES = {
    "optical": "Optical loss",
    "weak": "Light too weak",
    "thermal": "Heat loss",
    "capacity": "Warming up",
    "no_demand": "No demand",
}
MAX_POINTS = 600  # of a curve


def _figure(value: float | None, form: str = ".2f") -> str:
    return "–" if value is None else format(value, "z" + form if form[0] in ".," else form)


_templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True,
)  # fmt: skip
_templates.filters |= {
    "figure": _figure,
    "when": lambda iso: short_time(iso) if iso else "–",
    "unit": lambda unit: unit.replace("degC", "°C").replace("m2", "m²").replace("m3", "m³"),
}
_templates.globals |= {"VERDICTS": VERDICTS, "SIGNS": SIGNS, "key": charts.key}
_templates.globals |= {"split_in_words": yields.split_in_words, "wording": wording}
_templates.globals["note_heading"] = journal.heading


def render(template: str, record: Record, **context: Any) -> str:
    told = notes.about_figures(record) + notes.left_out(record)
    return _templates.get_template(template).render(
        {"plant": record.plant, "notes": told} | context
    )


def in_mwh(bars: Sequence[tuple[str, float, bool]]) -> Markup:
    digits = 2 if max(abs(kwh) for _, kwh, _ in bars) < 20_000 else 1
    return charts.waterfall(
        "Yield in MWh", [(label, kwh / 1000, total) for label, kwh, total in bars], digits
    )


def diagrams(days: Sequence[Day], array: Array) -> dict[str, Markup]:
    return {form: charts.input_output(days, form, array.limits) for form in ("h100", "h101")}


def condition_of(record: Record, name: str, last: str | None = None) -> dict[str, Any]:
    found = condition.summary(record, name, None, last)
    chart = charts.condition(found) if found["index"] else None
    return {"sentences": condition.sentences(found), "chart": chart}


def months(days: Sequence[Day]) -> list[dict[str, Any]]:
    """A calendar of the months that have days: the blanks before the first, then each date."""
    by_date, found = {day["date"]: day for day in days}, []
    for month in sorted({date[:7] for date in by_date}):
        blanks, length = calendar.monthrange(int(month[:4]), int(month[5:]))
        cells = [(n, by_date.get(f"{month}-{n:02}")) for n in range(1, length + 1)]
        found.append(
            {
                "name": f"{calendar.month_name[int(month[5:])]} {month[:4]}",
                "blanks": blanks,
                "cells": cells,
            }
        )
    return found


def _curves(record: Record, name: str, date: str) -> dict[str, Markup]:
    if (stored := next(record.intervals(name, date, date, checked=False), None)) is None:
        return {}
    plant, array, intervals = record.plant, stored.described.array, stored.intervals
    rows: list[tuple[float, Any]] = []
    for interval in intervals[:: len(intervals) // MAX_POINTS + 1]:
        local = dt.datetime.fromtimestamp(
            interval.start + interval.seconds // 2, plant.calendar.zone
        )
        hour = local.hour + local.minute / 60
        if rows and not 0 <= hour - rows[-1][0] <= max(0.2, 1.5 * interval.seconds / 3600):
            rows.append((hour, None))
        rows.append((hour, interval))

    def field(name: str) -> charts.Points:
        return [(hour, getattr(interval, name, NAN)) for hour, interval in rows]

    def sensor(name: str) -> charts.Points:
        place = array.index(name)
        return [(hour, interval.values[place] if interval else NAN) for hour, interval in rows]

    power = {
        "sun": field("g_w_m2"),
        "expected": field("expected_w_m2"),
        "operated": field("operated_w_m2"),
        "measured": field("power_w_m2"),
    }
    fluid = {"sun": sensor("t_ambient"), "expected": sensor("t_in"), "measured": sensor("t_out")}
    return {
        "power": charts.curves("Measured and expected power", "W/m²", power),
        "temperatures": charts.curves("Temperatures", "°C", fluid),
    }


def overview(record: Record, now: Now, name: str, year: int | None, token: str) -> str:
    status, stored = status_view.read(record, now), record.database.days.span()
    today = (status["time"] or "")[:10]
    year = year or int(today[:4] or dt.date.today().year)
    days = objects.days(record, name, f"{year}-01-01", f"{year}-12-31")
    array = record.last_described(name, days[-1]["date"] if days else None).array
    try:
        settled = statement.settle(record)
    except InputError:
        settled = None
    told = status["notes"] + (contract.remarks(record) if settled else [])
    return render(
        "overview.html", record, status=status, notes=told, name=name, array=array,
        names=record.names(), token=token, year=year, today=today,
        years=range(int(stored[0][:4]), int(today[:4] or stored[1][:4]) + 1) if stored else [],
        curves=_curves(record, name, today) if today else {},
        months=months(days), totals=yields.totals(days), diagrams=diagrams(days, array),
        downstream=downstream.tables(downstream.summary(record, name, days)),
        condition=condition_of(record, name),
        guarantee=settled, waterfall=settled and in_mwh(wording.bars(settled)),
    )  # fmt: skip


def day(record: Record, name: str, date: str) -> str | None:
    around = {
        d["date"]: d for d in objects.days(record, name, add_days(date, -1), add_days(date, 1))
    }
    if date not in around:
        return None
    shown, losses = around[date], None
    if shown["h100_kwh_m2"] is not None:
        bars = [("Irradiation", shown["h100_kwh_m2"], True)]
        bars += [
            (label, -figure(shown, f"loss_{key}_kwh_m2"), False) for key, label in _LOSSES.items()
        ]
        bars.append(("Expected", shown["expected_kwh_m2"], True))
        if shown.get("loss_operation_kwh_m2") is None:
            bars.append(("Difference", shown["measured_kwh_m2"] - shown["expected_kwh_m2"], False))
        else:
            bars += [
                (key.capitalize(), -figure(shown, f"loss_{key}_kwh_m2"), False)
                for key in ("operation", "condition")
            ]
        bars.append(("Measured", shown["measured_kwh_m2"], True))
        losses = charts.waterfall("Where the day's irradiation went", bars, 2)
    return render(
        "day.html",
        record,
        name=name,
        day=shown,
        losses=losses,
        curves=_curves(record, name, date),
        alarms=alarms_within(record, date, date, name),
        earlier=min(around) if min(around) < date else None,
        later=max(around) if max(around) > date else None,
    )


def alarms_within(
    record: Record, first: str, last: str, array: str | None = None
) -> list[objects.Json]:
    """An alarm raised at midnight belongs to the day that it judged."""
    (start, end), t = record.timeline.calendar.span(first, last), data_time(record.now())
    return [
        alarm_views.shown(record.plant, alarm, t)
        for alarm in record.alarms(cleared_too=True)
        if array in (None, alarm["array"])
        and alarm["raised_at"] <= end
        and (alarm["cleared_at"] or end) > start
    ]
