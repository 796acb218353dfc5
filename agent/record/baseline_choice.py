"""Which baseline a day is judged by. One that no longer fits the description is not used."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from agent.config.description import INSTRUMENTS, Description
from agent.database.baselines import StoredBaseline
from agent.record.timeline import Period, Timeline
from iomodel import Array, Baseline
from iomodel.array import HEAT_SOURCES
from iomodel.channels import REQUIRED
from iomodel.design import data_sheet_baseline

# These keys of an array can change without making its baseline wrong.
_NOT_FITTED = ("name", "limits", "store", "regression_h100", "regression_h101", "t_max_cutout_c")
# A fit reads these sensors.
_SENSORS_FITTED = (
    *REQUIRED,
    *HEAT_SOURCES,
    "t_sink",
    "t_secondary_out",
    "tracker_angle",
    "t_cell",
    "wind",
)


class Choice(NamedTuple):
    baseline: StoredBaseline | None  # None for the data sheet
    outdated: StoredBaseline | None = None  # the one that would apply, if it still fitted
    raises_alarms: bool = True


def as_baseline(stored: StoredBaseline) -> Baseline:
    operated = stored.get("operated")
    return Baseline(
        number=stored["number"],
        effective=stored["effective"],
        loop=stored["loop"]["parameters"],
        h100=stored["h100"]["used"],
        h101=stored["h101"]["used"],
        relative=stored["uncertainty"]["relative"],
        floor_kwh_m2=stored["uncertainty"]["floor_kwh_m2"],
        exchanger=stored["exchanger"],
        store=stored["store"],
        operated=operated["parameters"] if operated else None,
    )


@functools.lru_cache(maxsize=500)
def data_sheet(array: Array, latitude: float, longitude: float) -> Baseline:
    return data_sheet_baseline(array, latitude, longitude)


def model_of(description: Description, array_id: str) -> dict[str, Any]:
    """What a baseline takes the array to be."""
    table = description["arrays"].get(array_id, {})
    site = description["plant"]
    fitted = {key: value for key, value in table.items() if key not in INSTRUMENTS + _NOT_FITTED}
    return fitted | {
        "site": (site["latitude"], site["longitude"]),
        "behind_exchanger": "t_sink" in table.get("sensors", ()),
    }


def instruments_of(description: Description, array_id: str) -> dict[str, Any]:
    table = description["arrays"].get(array_id, {})
    sensors = {k: v for k, v in table.get("sensors", {}).items() if k in _SENSORS_FITTED}
    return {key: table.get(key) for key in INSTRUMENTS} | {"sensors": sensors}


def measurement_of(description: Description, array_id: str) -> dict[str, Any]:
    """All that the measured yield per m2 and the irradiation depend on."""
    area_m2 = description["arrays"].get(array_id, {}).get("area_m2")
    return instruments_of(description, array_id) | {"area_m2": area_m2}


def fitted_under(timeline: Timeline, baseline: StoredBaseline) -> Description:
    key = baseline.get("description")
    if key is None:  # It is of format 1.
        key = timeline.format_1_description(_last_moment(timeline, baseline))
    return timeline.description(key)


def _last_moment(timeline: Timeline, baseline: StoredBaseline) -> int:
    _, end = timeline.calendar.span(None, baseline["to"])
    return end - 1


def is_up_to_date(timeline: Timeline, baseline: StoredBaseline) -> bool:
    """Whether its own period is still described as it was for the fit."""
    key = baseline["array"]
    then = fitted_under(timeline, baseline)
    now = timeline.description(timeline.at(_last_moment(timeline, baseline)).description)
    same_model = model_of(then, key) == model_of(now, key)
    return same_model and instruments_of(then, key) == instruments_of(now, key)


def choose(
    timeline: Timeline, baselines: Sequence[StoredBaseline], array_id: str, t: int
) -> Choice:
    """A baseline outlives a change of instruments, once a person has confirmed that change.

    Until an edit is settled, nobody knows whether it or the baseline is right. The data sheet then
    gives the expected yield, and no yield alarm is raised.
    """
    date, _, end = timeline.calendar.day(t)
    own = [b for b in baselines if b["array"] == array_id and b["effective"] <= date]
    if not own:
        return Choice(None)
    baseline = max(own, key=lambda each: each["number"])
    periods = [period for period in timeline.periods if period.since < end]
    if _still_fits(timeline, baseline, periods):
        return Choice(baseline)
    return Choice(None, outdated=baseline, raises_alarms=all(p.settled for p in periods))


def _still_fits(timeline: Timeline, baseline: StoredBaseline, periods: Sequence[Period]) -> bool:
    """`periods` are all up to the day in question."""
    key = baseline["array"]
    then = fitted_under(timeline, baseline)
    now = timeline.description(periods[-1].description)
    if model_of(then, key) != model_of(now, key):
        return False
    if instruments_of(then, key) == instruments_of(now, key):
        return True
    # A dated change does not confirm an older edit that nobody has answered for.
    *_, last_settled = itertools.takewhile(lambda period: period.settled, periods)
    confirmed = timeline.description(last_settled.description)
    is_confirmed = instruments_of(confirmed, key) == instruments_of(now, key)
    return is_confirmed and is_up_to_date(timeline, baseline)
