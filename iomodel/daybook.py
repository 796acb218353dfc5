"""Turn one array's intervals into day records, each judged against the baseline of its date."""

from . import state
from .baseline import in_force
from .interval import empty
from .ledger import JUDGED, Ledger
from .numeric import const
from .twin import Twin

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
_GAP_STEP_S = const(300)


def gap_steps(since: int, until: int) -> "Iterator[tuple[int, int]]":
    """(start, seconds) pieces that cover a time without data, none of them across a midnight."""
    while since < until:
        end = min(until, (since // _GAP_STEP_S + 1) * _GAP_STEP_S)
        yield since, end - since
        since = end


class DayBook:
    STATE = ("twin", "ledger", "recent", "date", "counter_step_kwh")

    def __init__(self, array: "Array", sun: "Sun", baselines: "Sequence[Baseline]") -> None:
        self.array, self.baselines = array, baselines
        self.baseline = in_force(baselines, "")
        self.twin = Twin(array, sun, self.baseline.loop)
        self.twin.row.parameters = self.baseline.operated
        self.ledger = Ledger()
        self.accounts: dict[str, Any] = {}
        if array.exchanger or array.store:
            from .accounts import accounts_for

            self.accounts = accounts_for(array)
        self.recent: list[list[float]] = []  # measured and expected of the last days
        self.date = ""
        self.counter_step_kwh = 0.0

    def open(self, date: str) -> None:
        self.date = date
        self.select_baseline()
        self.ledger = Ledger()
        for account in self.accounts.values():
            account.next_day()

    def carried(self) -> "dict[str, Any]":
        """What the next day takes over. With `take_over`, that day can be evaluated again."""
        carried = {name: state.dump(account) for name, account in self.accounts.items()}
        carried.update(twin=state.dump(self.twin), recent=list(self.recent))
        return carried

    def take_over(self, carried: "dict[str, Any]") -> None:
        state.load(self, carried)
        for name, account in self.accounts.items():
            state.load(account, carried.get(name, {}))

    def select_baseline(self) -> None:
        self.baseline = in_force(self.baselines, self.date)
        self.twin.use(self.baseline.loop, self.baseline.operated)

    def add(self, interval: "Interval") -> None:
        if step := interval.counter_step_kwh:
            self.counter_step_kwh = min(self.counter_step_kwh or step, step)
        self.twin.step(interval)
        self.ledger.add(interval, self.twin)
        for account in self.accounts.values():
            account.add(interval, self.twin)

    def redo(self, date: str, start: int, end: int, intervals: "Iterable[Interval]") -> None:
        """Open a day and sum it from `start` to `end` out of stored intervals."""
        self.open(date)
        for interval in self.with_gaps(start, end, intervals):
            self.add(interval)

    def skip(self, start: int, end: int) -> None:
        """The day's first hours have no data."""
        if start < end:
            self.add(empty(self.array.name, start, end - start, len(self.array.sensors)))
            self.ledger.daylight_s = 0
        while start < end:
            up = self.twin.light.sun.vector(start + _GAP_STEP_S // 2)[2]
            step = min(end - start, _GAP_STEP_S * (6 if up < -0.15 else 1))  # far from dawn
            self.ledger.daylight_s += step * (up > 0)
            start += step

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

    def _gap(self, since: int, until: int) -> "Iterator[Interval]":
        for start, seconds in gap_steps(since, until):
            yield empty(self.array.name, start, seconds, len(self.array.sensors))

    def _record(self, step_kwh: float) -> "Day":
        step_kwh = step_kwh or self.counter_step_kwh
        day = self.ledger.record(self.array, self.date, self.baseline, step_kwh)
        for account in self.accounts.values():
            day.update(account.figures())
        return day

    def so_far(self, step_kwh: float = 0.0) -> "Day":
        """The record of the day in progress."""
        day = self._record(step_kwh)
        day.update({"verdict": "open", "measured_7d_kwh_m2": None, "expected_7d_kwh_m2": None})
        return day

    def close(self, step_kwh: float = 0.0) -> "Day":
        """The finished day, with sums over the judged ones among the last seven."""
        day = self._record(step_kwh)
        judged = day["verdict"] in JUDGED
        self.recent.append([day["measured_kwh_m2"], day["expected_kwh_m2"]] if judged else [])
        self.recent = self.recent[-ROLLING_DAYS:]
        pairs = [pair for pair in self.recent if pair]
        day["measured_7d_kwh_m2"] = sum(pair[0] for pair in pairs) if pairs else None
        day["expected_7d_kwh_m2"] = sum(pair[1] for pair in pairs) if pairs else None
        return day
