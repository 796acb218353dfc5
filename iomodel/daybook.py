"""Turn one array's intervals into day records, each judged against the baseline of its date."""

from . import state
from .accounts import accounts_for
from .baseline import in_force
from .interval import empty
from .ledger import Ledger
from .numeric import const
from .spells import Spells
from .twin import Twin
from .verdict import JUDGED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence
    from typing import Any

    from .array import Array
    from .baseline import Baseline
    from .interval import Interval
    from .records import Day
    from .sun import Sun

ROLLING_DAYS = 7
# Time without data is cut at multiples of this. Every local midnight is such a multiple.
_GAP_STEP_S = const(300)
# A sun whose height has a lower sine than this cannot rise within one long step.
_DEEP_NIGHT_SUN_UP = const(-0.15)
_DEEP_NIGHT_STEP_S = const(1800)


def gap_steps(since: int, until: int) -> "Iterator[tuple[int, int]]":
    """(start, seconds) pieces that cover a time without data, none of them across a midnight."""
    while since < until:
        end = min(until, (since // _GAP_STEP_S + 1) * _GAP_STEP_S)
        yield since, end - since
        since = end


class DayBook:
    """The days of one array: `open` a day, `add` its intervals in order, and `close` it."""

    STATE = ("twin", "ledger", "recent", "date", "counter_step_kwh")

    def __init__(self, array: "Array", sun: "Sun", baselines: "Sequence[Baseline]") -> None:
        self.array = array
        self.baselines = baselines
        self.date = ""
        self.baseline = in_force(baselines, self.date)
        self.twin = Twin(array, sun, self.baseline.loop)
        self.twin.row.parameters = self.baseline.operated
        self.ledger = Ledger()
        self.accounts = accounts_for(array)
        self.spells = Spells()
        # Each of the last days has [measured, expected] here in kWh/m2, or [] if it was not judged.
        self.recent: list[list[float]] = []
        self.counter_step_kwh = 0.0  # This is the finest step that the energy counter has shown.

    def open(self, date: str) -> None:
        self.date = date
        self.select_baseline()
        self.ledger = Ledger()
        for account in self.accounts.values():
            account.next_day()

    def carried(self) -> "dict[str, Any]":
        """The saved state that the next day starts from. `take_over` goes back to it."""
        carried = {name: state.dump(account) for name, account in self.accounts.items()}
        carried["twin"] = state.dump(self.twin)
        carried["recent"] = list(self.recent)
        return carried

    def take_over(self, carried: "dict[str, Any]") -> None:
        state.load(self, carried)
        for name, account in self.accounts.items():
            state.load(account, carried.get(name, {}))

    def select_baseline(self) -> None:
        """Put the models on the baseline that is in force on the open day."""
        self.baseline = in_force(self.baselines, self.date)
        self.twin.use(self.baseline.loop, self.baseline.operated)

    def add(self, interval: "Interval") -> None:
        step_kwh = interval.counter_step_kwh
        if step_kwh:
            self.counter_step_kwh = min(self.counter_step_kwh or step_kwh, step_kwh)
        self.twin.step(interval)
        self.ledger.add(interval, self.twin)
        if self.accounts:
            for account in self.accounts.values():
                account.add(interval, self.twin)

    def redo(self, date: str, start: int, end: int, intervals: "Iterable[Interval]") -> None:
        """Open a day and sum it from `start` to `end` out of stored intervals."""
        self.open(date)
        for interval in self.with_gaps(start, end, intervals):
            self.add(interval)

    def skip(self, start: int, end: int) -> None:
        """Pass over the day's first hours, which have no data, in one step."""
        if start >= end:
            return
        self.add(self._empty(start, end - start))
        # The ledger took that whole time for day or for night, by the sun at its middle.
        self.ledger.daylight_s = _daylight_s(self.twin.light.sun, start, end)

    def with_gaps(
        self, start: int, end: int, intervals: "Iterable[Interval]"
    ) -> "Iterator[Interval]":
        """The intervals, with empty ones wherever time is missing."""
        for interval in intervals:
            if start < interval.start:
                yield from self._gap(start, interval.start)
            yield interval
            start = interval.start + interval.seconds
        yield from self._gap(start, end)

    def so_far(self, step_kwh: float = 0.0) -> "Day":
        """The record of the day in progress."""
        day = self._record(step_kwh)
        day["verdict"] = "open"
        return day

    def close(self, step_kwh: float = 0.0) -> "Day":
        """The finished day, with sums over the judged ones among the last seven."""
        day = self._record(step_kwh)
        if day["verdict"] in JUDGED:
            self.recent.append([day["measured_kwh_m2"], day["expected_kwh_m2"]])
        else:
            self.recent.append([])
        self.recent = self.recent[-ROLLING_DAYS:]
        self._write_week(day)
        return day

    def take_verdict_back(self, day: "Day") -> None:
        """The day that was closed last was measured wrongly, and that is never a loss."""
        day["verdict"] = "no_data"
        day["loss_operation_kwh_m2"] = None
        day["loss_condition_kwh_m2"] = None
        self.recent[-1] = []
        self._write_week(day)

    def _write_week(self, day: "Day") -> None:
        judged = [yields for yields in self.recent if yields]
        day["measured_7d_kwh_m2"] = sum(measured for measured, _ in judged) if judged else None
        day["expected_7d_kwh_m2"] = sum(expected for _, expected in judged) if judged else None

    def _record(self, step_kwh: float) -> "Day":
        step_kwh = step_kwh or self.counter_step_kwh
        day = self.ledger.record(self.array, self.date, self.baseline, step_kwh)
        for account in self.accounts.values():
            day.update(account.figures())
        day["measured_7d_kwh_m2"] = None
        day["expected_7d_kwh_m2"] = None
        return day

    def _gap(self, since: int, until: int) -> "Iterator[Interval]":
        for start, seconds in gap_steps(since, until):
            yield self._empty(start, seconds)

    def _empty(self, start: int, seconds: int) -> "Interval":
        return empty(self.array.name, start, seconds, len(self.array.sensors))


def _daylight_s(sun: "Sun", start: int, end: int) -> int:
    """For how long the sun is up between two times."""
    daylight_s = 0
    while start < end:
        _, _, up = sun.vector(start + _GAP_STEP_S // 2)
        step_s = _DEEP_NIGHT_STEP_S if up < _DEEP_NIGHT_SUN_UP else _GAP_STEP_S
        if up > 0:
            daylight_s += min(step_s, end - start)
        start += step_s
    return daylight_s
