"""What every rule has in common."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from ..alarms import AlarmBook
    from ..daybook import DayBook
    from ..interval import Interval

    Day = dict[str, Any]


class Rule:
    """A rule sees each interval after the model has, and each day when it ends."""

    NAME = ""  # under which its state is saved
    STATE: "tuple[str, ...]" = ()

    def __init__(self, book: "DayBook", alarms: "AlarmBook") -> None:
        self.book, self.twin, self.alarms = book, book.twin, alarms
        self.array, self.limits = book.array, book.array.limits
        self.applies = True  # False if the array lacks the sensors
        self.prepare()

    def prepare(self) -> None:
        """Look up sensors and set the initial state."""

    def interval(self, interval: "Interval", t: int) -> None:
        """`t` is the interval's end."""

    def day(self, day: "Day", neighbours: "Sequence[Day]", t: int) -> None:
        """`t` is the day's end; `neighbours` are the other arrays' records of it."""

    def kwh(self, w_m2: float, seconds: float) -> float:
        return w_m2 * seconds * self.array.area_m2 / 3.6e6
