"""Say where a stage cannot be worked out exactly, because an act left too little."""

import collections
from collections.abc import Iterator

from agent.config import description as descriptions
from agent.config.description import Description
from agent.guarantee.acts import ADOPT, NOTE
from agent.guarantee.contract import model_number
from agent.guarantee.contract_run import ArrayDay
from agent.guarantee.facts import Facts, Stage
from agent.guarantee.period import Figured, Period, day_before, sealed_until
from agent.record.conversion import Link, link
from agent.record.record import Record
from agent.words.language import N_, Words

# These decide, sample by sample, what counts as heat. Means over an interval cannot undo that.
_SAMPLE_KEYS = (
    "min_flow_m3_h",
    "design_flow_m3_h",
    "heat_from",
    "flow_meter",
    "energy_rollover_kwh",
    "fluid",
    "secondary_fluid",
)
# Heat is a mean of flow times rise, so a scale on one end of the rise cannot be undone either.
_ENDS_OF_RISE = ("t_in", "t_out", "t_sink", "t_secondary_out")
# Under a scale that is further off than this, other samples of the flow count as running.
_MOST_FLOW_GAIN = 2
# A larger offset changes the fluid's heat capacity in each sample by more than means can undo.
_MOST_OFFSET_K = 5
_NO_ROWS = N_(
    "The readings of that time are no longer stored. The figures that were recorded are used, "
    "and days without any are left out."
)
_NO_LEAD_IN = N_("The readings of the weeks before are no longer stored.")
_OPEN_INTERVAL = N_("The interval that was in progress at a later correction may be incomplete.")
_ARRAY_GONE = N_("The array was no longer measured, so those days are left out.")
_SENSOR_GONE = N_("The sensor `{name}` was no longer read as it was described.")
_READINGS_LOST = N_(
    "Some readings of `{name}` were impossible under a later setting, and are lost."
)
_OTHER_SETTING = N_(
    "The readings were taken with another `{name}`, which cannot be undone exactly."
)

Cause = tuple[str, str]  # one of these sentences, and the name that it holds


def of_stage(record: Record, facts: Facts, stage: Stage, period: Period) -> list[str]:
    say = record.plant.words
    found = list(_of_awaited_fits(say, facts, stage)) if model_number(period.contract) == 1 else []
    if _may_lack_its_last_day(facts, stage, period):
        found.append(say("The days now end at another hour, so the last day may be missing."))
    return found + _of_days(record, stage, period, facts.now)


def _of_awaited_fits(say: Words, facts: Facts, stage: Stage) -> Iterator[str]:
    """Every stage has the one fit, whatever was done before it was made."""
    fits = [fit for fit in facts.awaited_fits if fit.entry >= stage.before]
    last = max((fit.entry for fit in fits), default=0)
    between = {act.command for act in facts.acts if stage.before <= act.entry <= last}
    if not all(fit.is_as_agreed for fit in fits):
        yield say("The baseline was not fitted on the period that was set at the signing.")
    elif between - {NOTE, ADOPT}:
        yield say("The baseline was fitted after later acts, and is used as it is.")


def _may_lack_its_last_day(facts: Facts, stage: Stage, period: Period) -> bool:
    """Only the rows of finished days are facts, and the present time zone says when a day ends."""
    end = sealed_until(facts)
    _, midnight, _ = stage.timeline.calendar.day(end)
    _, present_midnight, _ = facts.now.timeline.calendar.day(end)
    return midnight != present_midnight and period.last == day_before(stage.timeline, end)


def _of_days(record: Record, stage: Stage, period: Period, now: Stage) -> list[str]:
    """One sentence for each array and cause, with the days that it concerns."""
    say = record.plant.words
    dates: dict[tuple[str, str, str], list[str]] = collections.defaultdict(list)
    known: dict[object, list[Cause]] = {}
    not_read = _arrays_not_read(stage, period)
    for figured in period.days:
        day = figured.day
        array_id = day.measured.array.name
        causes = [] if stage.before == now.before else list(_of_missing_rows(figured, now))
        if _has_gaps(day) and array_id in not_read[day.date]:
            causes.append((_ARRAY_GONE, ""))
        own = stage.timeline.of_day(day.start).description
        for measured_under, rejected in day.rows.summary["rejected"].items():
            key = array_id, own, measured_under, tuple(rejected), day.measured.array
            if key not in known:
                then, wanted = map(stage.timeline.description, (measured_under, own))
                known[key] = list(_of_conversion(day, then, wanted, rejected))
            causes += known[key]
        for text, name in dict.fromkeys(causes):
            dates[array_id, text, name].append(day.date)
    return [
        f"{record.plant.array_title(record.name_of(array_id))}, {say.period(own[0], own[-1])}: "
        + say(text, name=name)
        for (array_id, text, name), own in dates.items()
    ]


def _has_gaps(day: ArrayDay) -> bool:
    return not day.rows.fixed and day.rows.summary["seconds"] < day.end - day.start


def _arrays_not_read(stage: Stage, period: Period) -> dict[str, set[str]]:
    """By date: those that the plant file lacked when rows of that day were read for the others."""
    everyone = {figured.day.measured.array.name for figured in period.days}
    found: dict[str, set[str]] = collections.defaultdict(set)
    for figured in period.days:
        for measured_under in figured.day.rows.summary["rejected"]:
            described = stage.timeline.description(measured_under)["arrays"]
            found[figured.day.date] |= everyone - described.keys()
    return found


def _of_missing_rows(figured: Figured, now: Stage) -> Iterator[Cause]:
    day = figured.day
    if not figured.is_exact:
        yield _NO_ROWS, ""
    elif not figured.has_lead_in:
        yield _NO_LEAD_IN, ""
    if day.rows.was_cut_open:
        yield _OPEN_INTERVAL, ""
    if not _has_gaps(day):
        return
    # A time without rows may be one in which only a sensor that is gone had readings.
    present = now.timeline.arrays(day.end - 1).get(day.measured.array.name)
    if present is None:
        yield _ARRAY_GONE, ""
        return
    for name in day.model.array.sensors:
        if name not in present.array.sensors:
            yield _SENSOR_GONE, name


def _of_conversion(
    day: ArrayDay, measured_under: Description, wanted: Description, rejected: list[str]
) -> Iterator[Cause]:
    array_id = day.measured.array.name
    table = measured_under["arrays"].get(array_id)
    if table is None:
        return
    sensors = day.measured.table["sensors"]
    for name in day.model.array.sensors:
        found = link(name, table["sensors"], sensors)
        if found.sensor is None or descriptions.origin(
            table["sensors"][found.sensor]
        ) != descriptions.origin(sensors[name]):
            yield _SENSOR_GONE, name
        elif found.sensor in rejected and (found != Link(name) or _has_other_size(day, table)):
            yield _READINGS_LOST, name
        elif _is_scale_final(name, found.gain):
            yield _OTHER_SETTING, f"{name}.scale"
        elif name in _ENDS_OF_RISE and abs(found.shift) > _MOST_OFFSET_K:
            yield _OTHER_SETTING, f"{name}.offset"
    for key in _SAMPLE_KEYS:
        if table.get(key) != day.measured.table.get(key):
            yield _OTHER_SETTING, key
    for part in ("sources", "agent"):
        if measured_under.get(part) != wanted.get(part):
            yield _OTHER_SETTING, f"[{part}]"


def _is_scale_final(name: str, gain: float) -> bool:
    if name in _ENDS_OF_RISE:
        return gain != 1
    return name == "flow" and not 1 / _MOST_FLOW_GAIN <= gain <= _MOST_FLOW_GAIN


def _has_other_size(day: ArrayDay, table: descriptions.Table) -> bool:
    """The area bounds what a meter can read."""
    return bool(table["area_m2"] != day.measured.table["area_m2"])
