"""From counted days, the terms and the exclusions to the sums that a verdict rests on."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from agent.config.schema import Guarantee
from agent.guarantee import reference, waterfall
from agent.guarantee.entry import Entry
from agent.guarantee.waterfall import Addable, Steps

# The contract model's two errors on a day with yield, as standard uncertainties. The scatter is
# new each day, and the bias is the same on all.
DAILY_SCATTER_KWH_M2 = 0.06
DAILY_BIAS_KWH_M2 = 0.015


class Exclusion(NamedTuple):
    """Days that the parties have agreed to count neither toward the promise nor as missing."""

    number: int  # of its note in the journal
    first: str
    last: str
    array: str | None  # its id, or None for all

    def covers(self, entry: Entry) -> bool:
        return self.first <= entry.date <= self.last and self.array in (None, entry.array)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Sums(Addable):
    """Sums over any days and arrays, in kWh. `Entry` explains the names that it shares."""

    steps: Steps = Steps()
    owed: float = 0.0
    uncounted: float = 0.0  # the heat that was delivered while nothing was promised
    unseen: float = 0.0
    unseen_spread: float = 0.0
    added_spread: float = 0.0
    absorbed: float = 0.0  # the promised share of the light that the model absorbed
    # These parts of `owed` and `absorbed` are from days on which the heat meter, or the irradiance
    # sensor, was the one that the model was fitted with.
    owed_same_meter: float = 0.0
    absorbed_same_sensor: float = 0.0
    bias: float = 0.0
    scatter_squared: float = 0.0  # in kWh squared, since independent errors add up that way

    @property
    def missing_share(self) -> float:
        """The share of the contract model's yield that fell in time that does not count."""
        whole = self.owed + self.unseen
        return self.unseen / whole if whole > 0 else 0.0

    @property
    def availability(self) -> float | None:
        delivered = max(0.0, self.steps.measured)
        lost = -self.steps.outages
        return delivered / (delivered + lost) if delivered + lost > 0 else None


class Settlement:
    """Counted days under one set of terms, ready to be added up under any exclusions."""

    def __init__(self, entries: Sequence[Entry], terms: Guarantee) -> None:
        self.entries = entries
        self.terms = terms
        self._of_days = [_of_day(entry, terms) for entry in entries]

    def sums(self, exclusions: Sequence[Exclusion] = (), month: str = "") -> Sums:
        """Of all days, or of one month such as "2025-05"."""
        total = Sums()
        for entry, of_day in zip(self.entries, self._of_days):
            if not entry.date.startswith(month):
                continue
            if any(exclusion.covers(entry) for exclusion in exclusions):
                total += Sums(steps=_steps_left_out(entry, self.terms))
            else:
                total += of_day
        return total

    def months(self) -> list[str]:
        return sorted({entry.date[: len("2025-05")] for entry in self.entries})


def _steps_left_out(entry: Entry, terms: Guarantee) -> Steps:
    of_reference = reference.yield_kwh_m2(terms, entry.date)
    per_m2 = waterfall.steps_left_out(of_reference, reference.promised_share(terms))
    return per_m2.times(entry.area_m2)


def _of_day(entry: Entry, terms: Guarantee) -> Sums:
    area_m2 = entry.area_m2
    unseen = Sums(unseen=entry.unseen * area_m2, unseen_spread=entry.unseen_spread * area_m2)
    if entry.left_out:
        return unseen + Sums(steps=_steps_left_out(entry, terms))

    share = reference.promised_share(terms)
    steps = waterfall.steps(
        entry,
        reference.yield_kwh_m2(terms, entry.date),
        share,
        has_reference_sink=terms.reference_sink_c is not None,
    )
    owed = entry.owed * area_m2
    absorbed = share * entry.figures.absorbed * area_m2 if entry.figures else 0.0
    has_yield = entry.demand > 0
    return unseen + Sums(
        steps=steps.times(area_m2),
        owed=owed,
        uncounted=entry.uncounted * area_m2,
        added_spread=entry.added_spread * area_m2,
        absorbed=absorbed,
        owed_same_meter=owed if entry.setup.same_heat_meter else 0.0,
        absorbed_same_sensor=absorbed if entry.setup.same_light_sensor else 0.0,
        bias=DAILY_BIAS_KWH_M2 * area_m2 if has_yield else 0.0,
        scatter_squared=(DAILY_SCATTER_KWH_M2 * area_m2) ** 2 if has_yield else 0.0,
    )
