"""Heat from a meter's energy counter, through rollovers, resets and coarse steps."""

from .numeric import NAN

_MAX_KW_M2 = 1.5  # no array delivers more for long, so a faster count is a misreading
_AWAY_S = 3600  # a counter that stays down for longer has been reset, and is standing
_WINDOW_S = (900.0, 7200.0)  # a coarse counter releases the heat of this long in one step


class Counter:
    STATE = ("last", "before_drop", "quiet_s", "step_kwh", "away_s")

    def __init__(self, area_m2: float, rollover_kwh: "float | None" = None) -> None:
        self._max_kw = _MAX_KW_M2 * area_m2
        self._rollover_kwh = rollover_kwh
        self.last = NAN
        self.before_drop = NAN  # one stray zero must not make the whole reading count as heat
        self.away_s = 0.0  # since that drop
        self.quiet_s = _WINDOW_S[1]
        self.step_kwh = 0.0  # the smallest rise seen: the counter's resolution

    def advance(self, reading_kwh: float, seconds: float) -> float:
        """kWh since the reading `seconds` ago, or NaN if that cannot be known."""
        last, self.last = self.last, reading_kwh
        self.quiet_s += seconds
        self.away_s += seconds
        window_s = max(seconds, min(max(self.quiet_s, _WINDOW_S[0]), _WINDOW_S[1]))
        most = self._max_kw * window_s / 3600 + self.step_kwh
        rise = reading_kwh - self.before_drop
        if (
            0 <= rise <= max(most, self._max_kw * self.away_s / 3600)
            and not last >= self.before_drop
        ):
            # It is back. The time away was not counted, so neither is the heat of that time.
            self.before_drop, self.quiet_s = NAN, 0.0 if rise else self.quiet_s
            return rise * seconds / self.away_s
        rise = reading_kwh - last
        if rise < 0:
            rise = self._across_rollover(last, reading_kwh, most)
            if not self.before_drop > last:
                self.before_drop, self.away_s = last if rise != rise else NAN, seconds
        elif rise == 0 and self.before_drop > last and self.away_s <= _AWAY_S:
            return NAN
        elif rise > 0 and rise <= most:
            self.before_drop = NAN
            self.step_kwh = min(self.step_kwh or rise, rise)
        if not rise <= most:
            return NAN
        if rise > 0:
            self.quiet_s = 0.0
        return rise

    def _across_rollover(self, last: float, reading: float, most: float) -> float:
        if self._rollover_kwh:
            ends = [self._rollover_kwh]
        else:  # a decimal display or a binary register, counting Wh, kWh or MWh
            ends = [10.0**n for n in range(3, 13)]
            ends += [2.0**bits * 10.0**n for bits in (16, 31, 32) for n in range(-3, 4)]
        for end in sorted(ends):
            if last < end and end - last + reading <= min(most, end / 10):
                return end - last + reading
        return NAN
