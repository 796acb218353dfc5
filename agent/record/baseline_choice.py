"""Which baseline a day is judged by. One that no longer fits the description is not used."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

from agent.config.description import INSTRUMENTS, Description
from agent.database.baselines import StoredBaseline
from agent.record.timeline import Timeline
from iomodel import Array, Baseline
from iomodel.array import HEAT_SOURCES
from iomodel.channels import REQUIRED
from iomodel.design import data_sheet_baseline

_NOT_FITTED = ("name", "limits", "store", "regression_h100", "regression_h101", "t_max_cutout_c")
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
    return Baseline(
        stored["number"], stored["effective"], stored["loop"]["parameters"],
        stored["h100"]["used"], stored["h101"]["used"], stored["uncertainty"]["relative"],
        stored["uncertainty"]["floor_kwh_m2"], stored["exchanger"], stored["store"],
        operated=(stored.get("operated") or {}).get("parameters"),
    )  # fmt: skip


@functools.lru_cache(maxsize=500)
def data_sheet(array: Array, latitude: float, longitude: float) -> Baseline:
    return data_sheet_baseline(array, latitude, longitude)


def model_of(description: Description, array_id: str) -> dict[str, Any]:
    """What a baseline takes the array to be."""
    table, site = description["arrays"].get(array_id, {}), description["plant"]
    return {key: value for key, value in table.items() if key not in INSTRUMENTS + _NOT_FITTED} | {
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
    if key is None:  # of format 1
        end = timeline.calendar.span(None, baseline["to"])[1]
        key = [key for since, key in timeline.format_1["periods"] if since < end][-1]
    return timeline.description(key)


def is_up_to_date(timeline: Timeline, baseline: StoredBaseline) -> bool:
    """Whether its own period is still described as it was for the fit."""
    last = timeline.at(timeline.calendar.span(None, baseline["to"])[1] - 1)
    then, now = fitted_under(timeline, baseline), timeline.description(last.description)
    return all(
        part(then, baseline["array"]) == part(now, baseline["array"])
        for part in (model_of, instruments_of)
    )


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
    baseline, period = max(own, key=lambda b: b["number"]), timeline.at(end - 1)
    then, now = fitted_under(timeline, baseline), timeline.description(period.description)
    settled = all(p.settled for p in timeline.periods if p.since < end)
    confirmed = [p for p in timeline.periods if p.since < end and p.settled][-1]
    instruments = instruments_of(now, array_id)
    fits = model_of(then, array_id) == model_of(now, array_id) and (
        instruments == instruments_of(then, array_id)
        or (
            is_up_to_date(timeline, baseline)
            and instruments == instruments_of(timeline.description(confirmed.description), array_id)
        )
    )
    return Choice(baseline) if fits else Choice(None, baseline, settled)
