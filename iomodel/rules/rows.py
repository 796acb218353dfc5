"""row_imbalance: one row's outlet stands apart from the others through a day's steady running."""

from math import isnan

from ..numeric import const, median
from ..state import Listed
from .rule import STEADY_S, Rule, known_readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interval import Interval
    from .rule import Evening

MIN_RISE_K = 5.0  # With a smaller rise, the rows are not compared.
EVIDENCE_S = 5400  # It takes this long to raise an alarm, and to clear one.
DOUBT_S = 6 * 3600  # Doubt lasts this long, since a row is named only in the evening.
SHADE_ALLOWANCE = 1.5  # The front row keeps the sun that the others lose.
_MAJORITY_ROWS = const(3)  # Among so many rows, the median is that of a sound one.
_APART_SHARE = const(0.5)  # A row that is apart for more of the time is at fault.
_SOUND_SHARE = const(0.1)  # A row that is apart for less of the time is sound.
_DAY_DOUBT_S = const(1800)  # A row that is apart for this long casts doubt on the day.


class _RowDay(Listed):
    """How one row has compared with the others today."""

    STATE = ("seen_s", "apart_s", "apart_ks")

    def __init__(self) -> None:
        self.seen_s = 0.0
        self.apart_s = 0.0
        self.apart_ks = 0.0  # the difference in kelvin, summed over the seconds apart


class RowRule(Rule):
    NAME = "rows"
    STATE = ("rows", "outlet_s")
    STATE_ITEMS = {"rows": _RowDay}

    def prepare(self) -> None:
        self._places = self.array.members("t_rows")
        self.rows: dict[str, _RowDay] = {}
        self.outlet_s = 0.0  # for which t_out has been hotter than every row

    def interval(self, interval: "Interval", t: int) -> None:
        if self.twin.running_s > STEADY_S and interval.expected_w_m2 > self.limits.good_sun_w_m2:
            rows_c = known_readings(interval.values, self._places)
            if rows_c:
                self._compare(interval, rows_c, t)

    def _compare(self, interval: "Interval", rows_c: "list[float]", t: int) -> None:
        limits = self.limits
        outlet_c = interval.values[self.outlet]
        has_majority = len(rows_c) >= _MAJORITY_ROWS
        if has_majority or len(rows_c) == self.array.mounting.rows:
            self._check_outlet(outlet_c - max(rows_c), interval.seconds, t)
        usual_c = median(rows_c if has_majority else rows_c + [outlet_c])
        rise_k = usual_c - interval.values[self.inlet]
        if rise_k < MIN_RISE_K:
            return
        allowed_share = limits.row_share + SHADE_ALLOWANCE * self.light.shaded
        limit_k = max(limits.row_k, rise_k * allowed_share)
        for i in self._places:
            if isnan(interval.values[i]):
                continue
            name = self.array.sensors[i]
            if name not in self.rows:
                self.rows[name] = _RowDay()
            row = self.rows[name]
            row.seen_s += interval.seconds
            difference_k = interval.values[i] - usual_c
            if abs(difference_k) > limit_k:
                self.alarms.doubted_at = t + DOUBT_S
                row.apart_s += interval.seconds
                row.apart_ks += difference_k * interval.seconds

    def _check_outlet(self, excess_k: float, seconds: int, t: int) -> None:
        """A mix cannot be hotter than its parts, so an outlet that reads so is wrong."""
        if excess_k > self.limits.outlet_over_rows_k:
            self.alarms.doubted_at = t
            self.outlet_s = min(EVIDENCE_S, self.outlet_s + seconds)
            if self.outlet_s >= EVIDENCE_S:
                self.sensor_fault("t_out", t, "outlet", {"excess_k": excess_k})
        elif self.outlet_s and excess_k < self.limits.outlet_over_rows_k / 2:
            self.outlet_s = max(0.0, self.outlet_s - seconds)
            if not self.outlet_s:
                self.sensor_works("t_out", t)

    def day(self, evening: "Evening") -> None:
        for name in sorted(self.rows):
            if not self.alarms.get("sensor_fault", name):
                self._judge(name, self.rows[name], evening)
        self.rows = {}

    def _judge(self, name: str, row: _RowDay, evening: "Evening") -> None:
        if row.apart_s >= EVIDENCE_S and row.apart_s > _APART_SHARE * row.seen_s:
            difference_k = row.apart_ks / row.apart_s
            evidence = {
                "difference_k": difference_k,
                "apart_h": row.apart_s / 3600,
                "apart_k": abs(difference_k),
                "row": int(name.split("_")[-1]),
            }
            finding = "hotter" if difference_k > 0 else "colder"
            self.alarms.report("row_imbalance", evening.t, finding, evidence, sensor=name)
        elif row.seen_s >= EVIDENCE_S and row.apart_s / row.seen_s < _SOUND_SHARE:
            self.alarms.clear("row_imbalance", evening.t, name)
        elif row.apart_s >= _DAY_DOUBT_S:
            evening.doubt = True
