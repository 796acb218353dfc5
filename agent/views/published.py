"""Days and intervals as commands, routes and topics give them."""

from typing import Any

from agent.common.numbers import number
from agent.common.times import AFTER_ALL_DATES
from agent.record.record import Record
from iomodel import Array, Interval, channels
from iomodel.records import Day

# For an object whose keys depend on the plant, such as the names of its sensors.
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
        finished = record.days(array, first, last, brief)
        in_progress = record.named(record.now()["open_days"])
    first = first or ""
    last = last or AFTER_ALL_DATES
    return finished + [
        day for day in in_progress if array in (None, day["array"]) and first <= day["date"] <= last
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
