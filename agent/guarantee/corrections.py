"""The corrections in a chain, and what each did to the measured heat."""

import json
from typing import Any, NamedTuple, TypedDict

from agent.common.times import AFTER_ALL_DATES
from agent.database.chain import WITHDRAWN, Entry
from agent.record.rebuilding import BY_THE_MONITOR
from agent.words.language import N_, Words

NO_REASON = N_("No reason was recorded.")


class Correction(TypedDict):
    """The three sums are changes: after, less before."""

    entry: int
    at: str | None
    command: str | None
    reason: str
    first: str | None  # of the days that it touched
    last: str | None
    days: int
    days_of_intervals: int  # whose stored intervals it changed
    measured_kwh: float
    measured_kwh_m2: float
    irradiation_kwh_m2: float


class _DaySums(NamedTuple):
    measured_kwh: float = 0.0
    measured_kwh_m2: float = 0.0
    irradiation_kwh_m2: float = 0.0


class Tracker:
    """Give it the entries in order. With `first` and `last`, only those days count.

    A correction is *stated* if the chain has its reason. A change outside of one is listed too.
    """

    KINDS = ("correction", "correction-end", "day", "seal")

    def __init__(self, first: str = "", last: str = AFTER_ALL_DATES) -> None:
        self._first = first
        self._last = last
        self._found: list[Correction] = []
        self._open: Correction | None = None
        # The next three go by the entries' keys.
        self._days: dict[str, _DaySums] = {}
        self._seals: set[str] = set()
        self._taken_out_by: dict[str, Correction] = {}

    def take(self, entry: Entry) -> None:
        try:
            self._take(entry)
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            return  # We never wrote such an entry. The check of the hashes reports it.

    def _take(self, entry: Entry) -> None:
        if entry.kind == "correction":
            said = json.loads(entry.body)
            self._begin(
                entry, str(said["reason"]), at=str(said["at"]), command=str(said["command"])
            )
        elif entry.kind == "correction-end":
            self._open = None
        elif entry.kind == "seal":
            self._take_seal(entry)
        elif entry.kind == "day":
            self._take_day(entry)

    def _take_seal(self, entry: Entry) -> None:
        seal = json.loads(entry.body)
        if entry.key in self._seals and (not seal or self._counts(seal["date"])):
            self._current(entry)["days_of_intervals"] += 1
        if seal:
            self._seals.add(entry.key)
        else:
            self._seals.discard(entry.key)

    def _take_day(self, entry: Entry) -> None:
        date = entry.key[: len("2025-05-01")]
        if not self._counts(date):
            return
        before = self._days.get(entry.key)
        after = _day_sums(entry.body)
        self._days[entry.key] = after

        taken_out_by = self._taken_out_by.pop(entry.key, None)
        if self._open and self._open["at"]:
            correction = self._open
        elif taken_out_by:
            # Heat that was taken out and comes in again counts toward what took it out.
            correction = taken_out_by
        elif before is None:
            # This is an ordinary new day, which ends a correction that was not stated.
            self._open = None
            return
        else:
            correction = self._current(entry)

        before = before or _DaySums()
        if entry.body == WITHDRAWN:
            del self._days[entry.key]
            if any(before):
                self._taken_out_by[entry.key] = correction
        if correction is not taken_out_by:  # It has counted that day already.
            correction["days"] += 1
        correction["first"] = min(correction["first"] or date, date)
        correction["last"] = max(correction["last"] or date, date)
        correction["measured_kwh"] += after.measured_kwh - before.measured_kwh
        correction["measured_kwh_m2"] += after.measured_kwh_m2 - before.measured_kwh_m2
        correction["irradiation_kwh_m2"] += after.irradiation_kwh_m2 - before.irradiation_kwh_m2

    def _counts(self, date: str) -> bool:
        return self._first <= date <= self._last

    def _current(self, entry: Entry) -> Correction:
        return self._open or self._begin(entry, NO_REASON)

    def _begin(
        self, entry: Entry, reason: str, at: str | None = None, command: str | None = None
    ) -> Correction:
        self._open = Correction(
            entry=entry.number,
            at=at,
            command=command,
            reason=reason,
            first=None,
            last=None,
            days=0,
            days_of_intervals=0,
            measured_kwh=0.0,
            measured_kwh_m2=0.0,
            irradiation_kwh_m2=0.0,
        )
        self._found.append(self._open)
        return self._open

    def found(self, after: int = 0) -> list[Correction]:
        """Those after that entry which moved the measurement."""
        later = [_rounded(each) for each in self._found if each["entry"] > after]
        return [each for each in later if _moved_measurement(each)]


def _day_sums(body: str) -> _DaySums:
    if body == WITHDRAWN:
        return _DaySums()
    day = json.loads(body)
    measured_kwh_m2 = float(day.get("measured_kwh_m2") or 0.0)
    return _DaySums(
        measured_kwh=measured_kwh_m2 * day.get("area_m2", 0.0),
        measured_kwh_m2=measured_kwh_m2,
        irradiation_kwh_m2=float(day.get("h100_kwh_m2") or 0.0),
    )


def _rounded(correction: Correction) -> Correction:
    def rounded(change: float) -> float:
        return round(change, 3) or 0.0  # Minus zero would be printed with its sign.

    return {
        **correction,
        "measured_kwh": rounded(correction["measured_kwh"]),
        "measured_kwh_m2": rounded(correction["measured_kwh_m2"]),
        "irradiation_kwh_m2": rounded(correction["irradiation_kwh_m2"]),
    }


def _moved_measurement(correction: Correction) -> bool:
    return bool(
        correction["days_of_intervals"]
        or correction["measured_kwh"]
        or correction["measured_kwh_m2"]
        or correction["irradiation_kwh_m2"]
    )


def sentence(say: Words, correction: Correction) -> str:
    figures: dict[str, Any] = dict(correction)
    if correction["at"]:
        if correction["command"] == BY_THE_MONITOR:
            opening = say("On {at:date}, by the monitor itself:", **figures)
        else:
            opening = say("On {at:date}, by `{command}`:", **figures)
        reason = say("Reason: “{reason}”", **figures)
    else:
        opening = say("Entry {entry}:", **figures)
        reason = say(NO_REASON)
    if correction["days"]:
        period = say.period(figures["first"], figures["last"])
        days = say.plural(
            "{n} day, {period}.", "{n} days, {period}.", correction["days"], period=period
        )
    else:
        days = say.plural(
            "the readings of {n} day.", "the readings of {n} days.", correction["days_of_intervals"]
        )
    moved = say(
        "Measured heat moved by {measured_kwh:+,.0f} kWh ({measured_kwh_m2:+.2f} kWh/m²), and "
        "irradiation by {irradiation_kwh_m2:+.2f} kWh/m².",
        **figures,
    )
    return f"{opening} {days} {moved} {reason}"
