"""What an evaluation finds, and what the recorder adds to it. Arrays go by their ids."""

from dataclasses import dataclass
from typing import Literal

from iomodel import Array, Interval
from iomodel.records import Alarm, Day

Change = Literal["raised", "updated", "cleared"]


@dataclass(frozen=True, slots=True)
class IntervalDone:
    """An interval with data, as the rules and the models have left it."""

    array: Array
    interval: Interval


@dataclass(frozen=True, slots=True)
class DayDone:
    """One array's finished day."""

    day: Day
    chain_head: str = ""  # known once the day is stored


@dataclass(frozen=True, slots=True)
class Midnight:
    """It follows the days of all arrays, and has what is needed to go on from there."""

    date: str  # of the day that has ended
    start: int
    end: int
    state: bytes  # the evaluator's, packed
    curves: dict[str, bytes]  # the findings on the day's intervals, packed, by array


@dataclass(frozen=True, slots=True)
class AlarmChanged:
    change: Change
    alarm: Alarm


@dataclass(frozen=True, slots=True)
class AlarmsFound:
    """Every alarm that was open at some time in (after, until]. They replace the stored ones."""

    alarms: list[Alarm]
    after: int
    until: int


@dataclass(frozen=True, slots=True)
class Notice:
    """The monitor itself needs attention."""

    text: str


Event = IntervalDone | DayDone | Midnight | AlarmChanged | AlarmsFound | Notice
