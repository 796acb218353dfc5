"""The streaming monitor: samples in; intervals, days and alarm events out. Constant memory."""

from .evaluator import Evaluator
from .evaluator import Watch as Watch  # This module offers the name too.
from .sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from .array import Array
    from .baseline import Baseline
    from .days import Calendar
    from .evaluator import Event
    from .fold import Columns
    from .sampler import Rows


class Monitor(Evaluator):
    """Watches the arrays of one plant.

    `add` returns events, oldest first: ("interval", Interval), ("day", dict), and ("raised",
    alarm), ("updated", alarm) or ("cleared", alarm). Before each day comes ("dawn", dict), with
    the state from which that day can be evaluated again. `baselines` maps an array's name to its
    baselines; the data sheet is added as number 0 unless it is among them.
    """

    def __init__(
        self,
        latitude_deg: float,
        longitude_deg: float,
        arrays: "Sequence[Array]",
        calendar: "Calendar | None" = None,
        interval_s: int = 300,
        baselines: "dict[str, list[Baseline]] | None" = None,
    ) -> None:
        self.sampler = Sampler(arrays, interval_s)
        super().__init__(latitude_deg, longitude_deg, arrays, calendar, baselines)

    def add(self, t: float, rows: "Rows") -> "list[Event]":
        """Take one row per array, in the order of its `sensors`, with NaN for unknown."""
        slices = self.sampler.add(t, rows)
        return self.add_intervals(slices) if slices else []

    def add_many(self, times: "Sequence[float]", columns: "Sequence[Columns]") -> "list[Event]":
        """The same as `add` for each time in turn. For each array, one column per sensor."""
        return self.add_intervals(self.sampler.add_many(times, columns))

    def finish(self) -> "list[Event]":
        """At the end of a file: close the day if the data reach its end. More data may follow."""
        last_t = self.sampler.last_t
        if last_t is None:
            return []
        _, _, day_end = self.calendar.day(int(last_t))
        return self.add_intervals(self.sampler.finish(day_end))

    def snapshot(self) -> "dict[str, Any]":
        saved = super().snapshot()
        saved["sampler"] = self.sampler.snapshot()
        return saved

    def restore(self, saved: "dict[str, Any]") -> None:
        super().restore(saved)
        self.sampler.restore(saved["sampler"])
