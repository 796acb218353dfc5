"""Heat from a meter's energy counter, through rollovers, resets and coarse steps.

A comparison with NaN is false. Several conditions here are written so that this gives the right
answer for an unknown reading.
"""

from .numeric import NAN

MAX_KW_M2 = 1.5  # no array delivers more for long, so a faster count is a misreading
_AWAY_S = 3600  # a counter that stays down for longer has been reset, and is standing
# A coarse counter releases in one step the heat of the time since its last, within these bounds.
_LEAST_WINDOW_S = 900.0
_MOST_WINDOW_S = 7200.0


class Counter:
    STATE = ("last", "before_drop", "quiet_s", "step_kwh", "away_s")

    def __init__(self, area_m2: float, rollover_kwh: "float | None" = None) -> None:
        self._max_kw = MAX_KW_M2 * area_m2
        self._rollover_kwh = rollover_kwh
        self.last = NAN
        self.before_drop = NAN  # one stray zero must not make the whole reading count as heat
        self.away_s = 0.0  # since that drop
        self.quiet_s = _MOST_WINDOW_S  # since the last rise
        self.step_kwh = 0.0  # the smallest rise seen, which is the counter's resolution

    def advance(self, reading_kwh: float, seconds: float) -> float:
        """kWh since the reading `seconds` ago, or NaN if that cannot be known."""
        last = self.last
        self.last = reading_kwh
        self.quiet_s += seconds
        self.away_s += seconds
        most = self._most_kwh(seconds)
        if self._is_back(last, reading_kwh, most):
            return self._come_back(reading_kwh, seconds)
        was_down = self.before_drop > last
        rise = reading_kwh - last
        if rise < 0:
            rise = self._across_rollover(last, reading_kwh, most)
            if not was_down:
                rolled_over = rise == rise
                self.before_drop = NAN if rolled_over else last
                self.away_s = seconds
        elif rise == 0 and was_down and self.away_s <= _AWAY_S:
            return NAN
        elif 0 < rise <= most:
            self.before_drop = NAN
            self.step_kwh = min(self.step_kwh or rise, rise)
        if not rise <= most:
            return NAN
        if rise > 0:
            self.quiet_s = 0.0
        return rise

    def _most_kwh(self, seconds: float) -> float:
        """The largest rise that can be believed."""
        quiet_s = min(max(self.quiet_s, _LEAST_WINDOW_S), _MOST_WINDOW_S)
        return self._max_kw * max(seconds, quiet_s) / 3600 + self.step_kwh

    def _is_back(self, last: float, reading_kwh: float, most: float) -> bool:
        """Whether the counter had dropped, and now goes on from where it was before."""
        if last >= self.before_drop:
            return False
        most_while_away = self._max_kw * self.away_s / 3600
        return 0 <= reading_kwh - self.before_drop <= max(most, most_while_away)

    def _come_back(self, reading_kwh: float, seconds: float) -> float:
        """The time away was not counted, so neither is the heat of that time."""
        rise = reading_kwh - self.before_drop
        self.before_drop = NAN
        if rise:
            self.quiet_s = 0.0
        return rise * seconds / self.away_s

    def _across_rollover(self, last: float, reading: float, most: float) -> float:
        """The rise if the counter has run over its end, or NaN if no end explains the drop."""
        ends = [self._rollover_kwh] if self._rollover_kwh else _usual_ends_kwh()
        for end in ends:
            rise = end - last + reading
            if last < end and rise <= min(most, end / 10):
                return rise
        return NAN


def _usual_ends_kwh() -> "list[float]":
    """Where a decimal display or a binary register runs over, counting in Wh up to MWh."""
    decimal = [10.0**digits for digits in range(3, 13)]
    binary = [2.0**bits * 10.0**power for bits in (16, 31, 32) for power in range(-3, 4)]
    return sorted(decimal + binary)
