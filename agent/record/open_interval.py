"""Keep the sampler's unfinished interval, and go on with it after a restart."""

from typing import Any

from agent.common.times import END_OF_TIME
from agent.database.connection import Database
from agent.record.sample_format import SampleFormat
from agent.record.timeline import Timeline
from iomodel.sampler import Sampler

LEADING_STEPS = 2  # Rows before an interval matter: one is held into it, and one shows a spike.


def save(database: Database, sample_format: SampleFormat, sampler: Sampler) -> None:
    database.put("sampler", {"description": sample_format.key, "state": sampler.snapshot()})


def load(database: Database, sample_format: SampleFormat) -> Sampler:
    """Under a new description, the open interval is folded again if its rows are still there."""
    saved = database.get("sampler")
    if not saved:
        return _after_rewind(database, sample_format)
    state = saved["state"]
    if saved["description"] != sample_format.key and state["last_t"] is not None:
        if refolded := _folded_again(database, sample_format, state):
            return refolded
        old_arrays = Timeline(database).description(saved["description"])["arrays"]
        for key, table in sample_format.description["arrays"].items():
            if table["sensors"] != old_arrays.get(key, {}).get("sensors"):
                state["folds"].pop(key, None)
    sampler = sample_format.new_sampler()
    sampler.restore(state)
    return sampler


def _after_rewind(database: Database, sample_format: SampleFormat) -> Sampler:
    """Go on from the raw rows at the record's end, if they reach past its last interval."""
    if span := database.get("span"):
        _, end = span
        sampler = sample_format.new_sampler()
        after = end - sample_format.interval_s
        for t, values in sample_format.boundary_rows(database, after, END_OF_TIME):
            sampler.add(t, sample_format.by_array(values))
        if sampler.start >= end:
            return sampler
    return sample_format.new_sampler()


def _folded_again(
    database: Database, sample_format: SampleFormat, state: dict[str, Any]
) -> Sampler | None:
    if state["interval_s"] != sample_format.interval_s:
        return None
    after = state["start"] - LEADING_STEPS * state["step_s"] - 1
    rows = sample_format.boundary_rows(database, after, state["last_t"])
    if not rows:
        return None
    sampler = sample_format.new_sampler()
    sampler.step_s = state["step_s"]
    for t, values in rows:
        sampler.add(t, sample_format.by_array(values))
    if sampler.last_t != state["last_t"]:
        return None
    sampler.finish(int(state["counted_t"]))
    return sampler
