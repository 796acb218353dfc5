"""The statement's lists of days, and of changes in the measurement. `bridge` has the acts."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from agent.common.times import add_days
from agent.config.description import INSTRUMENTS, Description
from agent.guarantee import corrections as tracking
from agent.guarantee.accounting import TOO_BRIGHT, TOO_MUCH
from agent.guarantee.day_figures import Figures
from agent.guarantee.entry import NO_DATA, Entry
from agent.guarantee.statement_fields import DayLeftOut, Finding, InstrumentChange
from agent.guarantee.sums import Exclusion
from agent.record.record import Record
from agent.views import notes
from agent.words.alarms import KIND_TITLES
from agent.words.language import N_, Words
from iomodel.kinds import MEASURING

# A day on which no more heat than this is estimated counts as usual.
NOTICEABLE_KWH_M2 = 0.2
_SAID = {
    TOO_MUCH: N_(
        "Left out, because there was more heat than the measured sun can explain. "
        "The irradiance sensor or the meter is in doubt."
    ),
    TOO_BRIGHT: N_(
        "Left out, because the irradiance sensor read more than a clear sky gives, and the "
        "heat did not rise with it."
    ),
    NO_DATA: N_("Left out for lack of data."),
    "fault": N_("Left out for a fault in the measurement."),
    "counter": N_(
        "The heat meter's own counter bridged a gap in the logging. Weather that was not "
        "logged is estimated from the days around it."
    ),
    "outage": N_(
        "Counted as an outage although readings were missing, because there was no flow when the "
        "loop was last seen."
    ),
    "turned": N_(
        "The trackers faced away although heat was wanted. The heat is owed, and is estimated."
    ),
    "by_trackers": N_(
        "Excused as no demand only because the trackers faced away. No sensor shows "
        "whether heat was wanted."
    ),
    "alarm": N_(
        "Counted, although the monitor had an alarm about the measurement. Check the "
        "irradiance sensor and the meter."
    ),
}


class _Cause(NamedTuple):
    """Why a day did not count as usual."""

    kind: str  # a key of `_SAID`
    alarms: tuple[str, ...] = ()


def days_left_out(
    record: Record, entries: Sequence[Entry], exclusions: Sequence[Exclusion]
) -> list[DayLeftOut]:
    found = []
    for entry in entries:
        numbers = [exclusion.number for exclusion in exclusions if exclusion.covers(entry)]
        reason = f"excluded by note {numbers[0]}" if numbers else entry.left_out
        if reason:
            array = record.name_of(entry.array)
            found.append(DayLeftOut(date=entry.date, array=array, reason=reason))
    return found


def findings(
    record: Record,
    entries: Sequence[Entry],
    exclusions: Sequence[Exclusion],
) -> list[Finding]:
    """Days that are not excluded and did not count in the usual way, by array and cause."""
    found: dict[tuple[str, _Cause], list[str]] = {}
    # The monitor's own alarms are only quoted. They bear on no figure.
    dates = [entry.date for entry in entries] or [""]
    own_days = record.database.chain.current("day", min(dates), max(dates) + "\uffff")
    for entry in entries:
        if any(exclusion.covers(entry) for exclusion in exclusions):
            continue
        own_day = own_days.get(f"{entry.date} {entry.array}")
        if cause := _cause(entry, own_day["faults"] if own_day else []):
            found.setdefault((entry.array, cause), []).append(entry.date)
    return [
        Finding(
            array=record.name_of(array_id),
            kind=cause.kind,
            days=len(dates),
            periods=_periods(dates),
            text=_text(record.plant.words, cause),
            alarms=list(cause.alarms),
        )
        for (array_id, cause), dates in found.items()
    ]


def _text(say: Words, cause: _Cause) -> str:
    text = say(_SAID[cause.kind])
    if cause.alarms:
        known = KIND_TITLES | {"sensor_fault": N_("A sensor is faulty")}
        titles = "; ".join(say(known[alarm]) for alarm in cause.alarms)
        text += " " + say("The alarm was: {titles}.", titles=titles)
    return text


def _cause(entry: Entry, own_faults: Sequence[str]) -> _Cause | None:
    """`own_faults` are those that the plant's own monitor had that day, under its own settings."""
    figures = entry.figures or Figures()
    if entry.left_out in _SAID:
        return _Cause(entry.left_out)
    if entry.left_out:
        return _Cause("fault", alarms=tuple(entry.left_out.split(", ")))
    if entry.how == "counter" or entry.added > NOTICEABLE_KWH_M2:
        return _Cause(entry.how)
    if figures.by_trackers:
        return _Cause("by_trackers")
    if figures.turned > NOTICEABLE_KWH_M2 and not figures.no_demand:
        return _Cause("turned")
    doubts = tuple(kind for kind in own_faults if kind in (*MEASURING, TOO_MUCH))
    if doubts and entry.how != "outage":
        return _Cause("alarm", alarms=doubts)
    return None


def _periods(dates: Sequence[str]) -> list[list[str]]:
    """The first and the last day of each run of days."""
    periods: list[list[str]] = []
    for date in dates:
        if periods and add_days(periods[-1][1], 1) == date:
            periods[-1][1] = date
        else:
            periods.append([date, date])
    return periods


def corrections(record: Record, first: str, last: str) -> list[tracking.Correction]:
    tracker = tracking.Tracker(first, last)
    for entry in record.database.chain.entries(*tracker.KINDS):
        tracker.take(entry)
    return tracker.found()


def instrument_changes(record: Record, first: str, last: str) -> list[InstrumentChange]:
    """Dated changes in how the plant is measured, within those days."""
    timeline = record.timeline
    start, end = timeline.calendar.span(first, last)
    found = []
    for before, period in itertools.pairwise(timeline.periods):
        if not start <= period.since < end:
            continue
        old = _measurement(timeline.description(before.description))
        new = _measurement(timeline.description(period.description))
        if changes := notes.changes(record.plant.words, old, new):
            date = timeline.calendar.day(period.since)[0]
            found.append(InstrumentChange(date=date, changes=changes))
    return found


def _measurement(description: Description) -> Description:
    kept = ("name", "area_m2", *INSTRUMENTS)
    arrays = {
        key: {name: value for name, value in table.items() if name in kept}
        for key, table in description["arrays"].items()
    }
    return Description(
        plant={}, agent={}, power_check={}, sources=description["sources"], arrays=arrays
    )
