"""The corrections in a chain, and what each did to the measured heat."""

import json
from typing import Any, TypedDict

from agent.database.chain import WITHDRAWN, Entry
from agent.words.language import N_, Words

NO_REASON = N_("No reason was recorded.")
_SUMS = ("measured_kwh", "measured_kwh_m2", "irradiation_kwh_m2")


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


class Tracker:
    """Give it the entries in order. With `first` and `last`, only those days count."""

    KINDS = ("correction", "correction-end", "day", "seal")

    def __init__(self, first: str = "", last: str = "9999") -> None:
        self._first, self._last = first, last
        self._found: list[Correction] = []
        self._open: Correction | None = None
        self._days: dict[str, tuple[float, ...]] = {}
        self._seals: set[str] = set()
        self._took_out: dict[str, Correction] = {}

    def take(self, entry: Entry) -> None:
        try:
            self._take(entry)
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            return  # an entry that we never wrote; the check of the hashes is what speaks of that

    def _take(self, entry: Entry) -> None:
        if entry.kind == "correction":
            said = json.loads(entry.body)
            self._begin(entry, str(said["at"]), str(said["command"]), str(said["reason"]))
        elif entry.kind == "correction-end":
            self._open = None
        elif entry.kind == "seal":
            seal = json.loads(entry.body)
            if entry.key in self._seals and (not seal or self._first <= seal["date"] <= self._last):
                self._current(entry)["days_of_intervals"] += 1
            (self._seals.add if seal else self._seals.discard)(entry.key)
        elif entry.kind == "day" and self._first <= (date := entry.key[:10]) <= self._last:
            before, after = self._days.get(entry.key), _sums(entry.body)
            self._days[entry.key] = after
            # Heat that was taken out and comes in again counts toward what took it out.
            correction = self._took_out.pop(entry.key, None)
            if self._is_stated() or not correction:
                if before is None and not self._is_stated():
                    self._open = None
                    return
                correction = self._current(entry)
            if entry.body == WITHDRAWN:
                del self._days[entry.key]
                self._took_out |= {entry.key: correction} if before and any(before) else {}
            correction["days"] += 1
            correction["first"] = min(correction["first"] or date, date)
            correction["last"] = max(correction["last"] or date, date)
            for key, old, new in zip(_SUMS, before or (0, 0, 0), after):
                correction[key] += new - old  # type: ignore[literal-required]

    def _is_stated(self) -> bool:
        return bool(self._open and self._open["at"])

    def _current(self, entry: Entry) -> Correction:
        return self._open or self._begin(entry, None, None, NO_REASON)

    def _begin(self, entry: Entry, at: str | None, command: str | None, reason: str) -> Correction:
        self._open = Correction(
            entry=entry.number, at=at, command=command, reason=reason, first=None, last=None, days=0,
            days_of_intervals=0, measured_kwh=0.0, measured_kwh_m2=0.0, irradiation_kwh_m2=0.0,
        )  # fmt: skip
        self._found.append(self._open)
        return self._open

    def found(self, after: int = 0) -> list[Correction]:
        """Those after that entry which changed a day or its intervals."""
        return [
            each | {key: round(each[key], 3) + 0.0 for key in _SUMS}  # type: ignore[literal-required, misc]
            for each in self._found
            if each["entry"] > after and (each["days"] or each["days_of_intervals"])
        ]


def _sums(body: str) -> tuple[float, float, float]:
    day = {} if body == WITHDRAWN else json.loads(body)
    measured = float(day.get("measured_kwh_m2") or 0.0)
    return measured * day.get("area_m2", 0.0), measured, float(day.get("h100_kwh_m2") or 0.0)


def moved_measurement(correction: Correction) -> bool:
    return bool(correction["days_of_intervals"] or any(correction.get(key) for key in _SUMS))


def sentence(say: Words, correction: Correction) -> str:
    figures: dict[str, Any] = dict(correction)
    days = correction["days"] or correction["days_of_intervals"]
    period = correction["days"] and say.period(figures["first"], figures["last"])
    return " ".join([
        say("On {at:date}, by `{command}`:", **figures)
        if correction["at"]
        else say("Entry {entry}:", **figures),
        say.plural("{n} day, {period}.", "{n} days, {period}.", days, period=period)
        if correction["days"]
        else say.plural("the readings of {n} day.", "the readings of {n} days.", days),
        say(
            "Measured heat moved by {measured_kwh:+,.0f} kWh ({measured_kwh_m2:+.2f} kWh/m²), and "
            "irradiation by {irradiation_kwh_m2:+.2f} kWh/m².", **figures,
        ),
        say("Reason: “{reason}”", **figures) if correction["at"] else say(NO_REASON),
    ])  # fmt: skip
