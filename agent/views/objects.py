"""Days and intervals as commands, routes and topics give them."""

from typing import Any

from agent.common.numbers import number
from agent.record.record import Record
from iomodel import Array, Interval, channels
from iomodel.records import Day

Json = dict[str, Any]


def days(
    record: Record,
    array: str | None = None,
    first: str | None = None,
    last: str | None = None,
    brief: bool = False,
) -> list[Day]:
    """Finished days, then the day in progress."""
    with record.database.one_view():
        return record.days(array, first, last, brief) + [
            day
            for day in record.named(record.now()["open_days"])
            if array in (None, day["array"]) and (first or "") <= day["date"] <= (last or "9999")
        ]


def interval(record: Record, array: Array, measured: Interval) -> Json:
    flags = zip(array.sensors, measured.flags)
    return {
        "start": record.plant.calendar.iso(measured.start),
        "array": record.name_of(array.name),
        **{sensor: number(value) for sensor, value in zip(array.sensors, measured.values)},
        "coverage": number(measured.valid_s / measured.seconds),
        "running": number(measured.run),
        "measured_w_m2": number(measured.power_w_m2),
        "expected_w_m2": number(measured.expected_w_m2),
        "flags": " ".join(f"{sensor}:{channels.quality(flag)}" for sensor, flag in flags if flag),
        "operated_w_m2": number(measured.operated_w_m2),
    }
