"""A day's steps from the promise to the measured heat. docs/guarantee.md explains each step."""

import dataclasses
from typing import NamedTuple, Self

from agent.guarantee.day_figures import Figures
from agent.guarantee.entry import Entry

# On a day with one of these faults, the loss of operation is an outage.
OUTAGES = {"no_flow", "night_circulation", "pressure_low", "stagnation"}
# So it is on a day that a counter bridged, if that gave less than this share of the model's yield.
COUNTER_OUTAGE_SHARE = 0.5


class Addable:
    """Lets two dataclasses of one kind be added, field by field."""

    def __add__(self, other: Self) -> Self:
        sums = {name: value + getattr(other, name) for name, value in vars(self).items()}
        return type(self)(**sums)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Steps(Addable):
    """Three totals, and the steps that lead from each to the next.

    reference + missing + weather + temperature + no_demand = promise
    promise + margin + outages + operation + condition = measured
    """

    reference: float = 0.0
    missing: float = 0.0
    weather: float = 0.0
    temperature: float = 0.0
    no_demand: float = 0.0
    promise: float = 0.0
    margin: float = 0.0
    outages: float = 0.0
    operation: float = 0.0
    condition: float = 0.0
    measured: float = 0.0

    @property
    def difference(self) -> float:
        return self.measured - self.promise

    def times(self, factor: float) -> "Steps":
        return Steps(**{name: value * factor for name, value in vars(self).items()})


class _Difference(NamedTuple):
    """The four parts of the difference between the measured heat and the corrected promise."""

    margin: float
    outages: float = 0.0
    operation: float = 0.0
    condition: float = 0.0


def steps_left_out(reference: float | None, share: float) -> Steps:
    """A day that does not count takes its part of the promise away with it."""
    promised = share * (reference or 0.0)
    return Steps(reference=promised, missing=-promised)


def steps(
    entry: Entry, reference: float | None, share: float, *, has_reference_sink: bool
) -> Steps:
    """The steps of a day that counts, in kWh/m2.

    `reference` is the contract model's yield under reference conditions, if the terms state one,
    and `share` is the part of the model's yield that is promised. A condition for which the terms
    state no reference is taken as it was measured, and its step is zero.
    """
    figures = entry.figures or Figures()

    # The promise, as the real conditions are put in one after the other.
    with_sink = share * (figures.sink + entry.added)
    with_weather = share * (figures.weather + entry.added) if has_reference_sink else with_sink
    with_demand = share * entry.owed
    if reference is None:
        promised = with_weather
        in_counted_time = with_weather
    else:
        promised = share * reference
        in_counted_time = promised * _counted_share(entry, figures)

    if figures.no_demand and entry.how != "outage":
        corrected = min(with_demand, entry.measured)
        difference = _difference_without_demand(entry, corrected, share)
        if figures.by_trackers:
            # The sensor was turned away with the trackers, so the weather is not to blame.
            with_sink = max(in_counted_time, with_sink)
            if reference is not None:
                with_weather = with_sink
    else:
        corrected = with_demand
        difference = _difference_with_demand(entry, corrected, figures.operated)

    return Steps(
        reference=promised,
        missing=in_counted_time - promised,
        weather=with_weather - in_counted_time,
        temperature=with_sink - with_weather,
        no_demand=corrected - with_sink,
        promise=corrected,
        margin=difference.margin,
        outages=difference.outages,
        operation=difference.operation,
        condition=difference.condition,
        measured=entry.measured,
    )


def _counted_share(entry: Entry, figures: Figures) -> float:
    """The day's coverage, unless time without measured heat counts too."""
    if entry.how == "measured" or not entry.owed:
        return figures.coverage
    return entry.owed / (entry.owed + entry.unseen)


def _difference_without_demand(entry: Entry, promise: float, share: float) -> _Difference:
    """There is no shortfall. A surplus fills the margin first, and the rest is operation."""
    surplus = entry.measured - promise
    full_margin = max(0.0, entry.owed - share * entry.owed)
    margin = min(full_margin, surplus)
    return _Difference(margin=margin, operation=surplus - margin)


def _difference_with_demand(entry: Entry, promise: float, operated: float | None) -> _Difference:
    """From the promise to the model's yield, on to the model as operated, and to the measured heat."""
    is_outage = not OUTAGES.isdisjoint(entry.faults)
    if entry.how == "counter":
        is_outage = is_outage or entry.measured < COUNTER_OUTAGE_SHARE * entry.owed
    if operated is None or entry.how == "counter":
        # It is not known how the loop was run. An outage is charged all of a shortfall, and on
        # any other day the condition is.
        operated = min(entry.measured, entry.owed) if is_outage else entry.owed

    margin = entry.owed - promise
    by_operation = operated - entry.owed
    condition = entry.measured - operated
    if is_outage and by_operation < 0:
        return _Difference(margin=margin, outages=by_operation, condition=condition)
    return _Difference(margin=margin, operation=by_operation, condition=condition)
