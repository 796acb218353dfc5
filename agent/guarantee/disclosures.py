"""All that bore on a verdict besides sun and heat, so that both parties see it."""

import itertools
from collections.abc import Mapping, Sequence

from agent.common.times import add_days
from agent.config.description import INSTRUMENTS, Description
from agent.guarantee import corrections as tracking
from agent.guarantee.accounting import NO_DATA, Entry
from agent.guarantee.contract_model import ModelDay
from agent.guarantee.day_figures import Figures
from agent.guarantee.plausibility import TOO_BRIGHT, TOO_MUCH
from agent.record.record import Record
from agent.views import notes
from agent.views.objects import Json
from agent.words.alarms import KIND_TITLES
from agent.words.language import N_, Words
from iomodel.kinds import MEASURING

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


def findings(
    record: Record, entries: Sequence[Entry], days: Mapping[tuple[str, str], ModelDay]
) -> list[Json]:
    """Days that did not count in the usual way, by array and kind."""
    found: dict[tuple[str, str, str], list[str]] = {}
    for entry in entries:
        known = days.get((entry.date, entry.array))
        if kind := _kind(entry, known.day["faults"] if known else []):
            found.setdefault((entry.array, *kind), []).append(entry.date)
    return [
        {
            "array": record.name_of(key), "kind": kind, "days": len(dates), "periods": _periods(dates),
            "text": _text(record.plant.words, kind, alarms), "alarms": alarms.split(", ") if alarms else [],
        }
        for (key, kind, alarms), dates in found.items()
    ]  # fmt: skip


def _text(say: Words, kind: str, alarms: str) -> str:
    if not alarms:
        return say(_SAID[kind])
    known = KIND_TITLES | {"sensor_fault": N_("A sensor is faulty")}
    titles = (say(known[each]) for each in alarms.split(", "))
    return say(_SAID[kind]) + " " + say("The alarm was: {titles}.", titles="; ".join(titles))


def _kind(entry: Entry, own_faults: Sequence[str]) -> tuple[str, str] | None:
    figures = entry.figures or Figures()
    if entry.left_out:
        return (entry.left_out, "") if entry.left_out in _SAID else ("fault", entry.left_out)
    if entry.how == "counter" or entry.added > NOTICEABLE_KWH_M2:
        return entry.how, ""
    if figures.by_trackers:
        return "by_trackers", ""
    if figures.turned > NOTICEABLE_KWH_M2 and not figures.no_demand:
        return "turned", ""
    doubts = [kind for kind in own_faults if kind in (*MEASURING, TOO_MUCH)]
    return ("alarm", ", ".join(doubts)) if doubts and entry.how != "outage" else None


def _periods(dates: Sequence[str]) -> list[list[str]]:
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
    return [each for each in tracker.found() if tracking.moved_measurement(each)]


def instrument_changes(record: Record, first: str, last: str) -> list[Json]:
    """Dated changes in how the plant is measured, from the contract's year on."""
    timeline, found = record.timeline, []
    start, end = timeline.calendar.span(first, last)
    for before, period in itertools.pairwise(timeline.periods):
        old, new = (_measurement(timeline.description(p.description)) for p in (before, period))
        if start <= period.since < end and (changes := notes.changes(record.plant.words, old, new)):
            found.append({"date": timeline.calendar.day(period.since)[0], "changes": changes})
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
