"""The set-up under which intervals are evaluated: the site, the arrays and their baselines."""

import copy
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from agent.database.baselines import StoredBaseline
from agent.record import baseline_choice
from agent.record.baseline_choice import Choice
from agent.record.timeline import Described, Timeline
from iomodel import Array, Baseline


class Site(NamedTuple):
    latitude: float
    longitude: float


class ArraySetup(NamedTuple):
    measured: Described  # Stored intervals are converted to this.
    array: Array  # The models and rules take it to be this. It has those sensors, or some of them.
    baselines: list[Baseline]


class Setup(NamedTuple):
    site: Site
    arrays: Mapping[str, ArraySetup]  # by id


class Setups(Protocol):
    """The set-up for each time. The plant's own findings and a contract's differ only in this."""

    only: str | None  # the one array that is evaluated, or None for all

    def first_time(self, record_start: int) -> int:
        """The time before which there is nothing to evaluate."""

    def at(self, t: int) -> Setup:
        """It must be the very same object for as long as nothing changes."""


class AsDescribed:
    """Each day under its own description. Without baselines, the data sheet gives the models."""

    def __init__(
        self, timeline: Timeline, baselines: Sequence[StoredBaseline] = (), only: str | None = None
    ) -> None:
        self.only = only
        self._timeline = timeline
        self._baselines = baselines
        self._setup: Setup | None = None
        self._made_of: object = None

    def first_time(self, record_start: int) -> int:
        if self.only is None:
            return record_start
        return max(record_start, self._timeline.first_measured_at(self.only))

    def at(self, t: int) -> Setup:
        timeline = self._timeline
        plant = timeline.description(timeline.of_day(t).description)["plant"]
        site = Site(plant["latitude"], plant["longitude"])
        arrays = {key: each for key, each in timeline.arrays(t).items() if self.only in (None, key)}
        choices = {key: baseline_choice.choose(timeline, self._baselines, key, t) for key in arrays}
        made_of = (site, arrays, choices)
        if self._setup is None or made_of != self._made_of:
            self._made_of = made_of
            set_up = {
                key: ArraySetup(each, each.array, _baselines(each.array, site, choices[key]))
                for key, each in arrays.items()
            }
            self._setup = Setup(site, set_up)
        return self._setup


def _baselines(array: Array, site: Site, choice: Choice) -> list[Baseline]:
    if choice.baseline is None:
        sheet = copy.copy(baseline_choice.data_sheet(array, *site))
        sheet.raises_alarms = choice.raises_alarms
        return [sheet]
    fitted = baseline_choice.as_baseline(choice.baseline)
    fitted.effective = ""  # It is chosen already, so it holds on any date.
    # Without a number 0, the evaluator would derive one from the data sheet, which takes long.
    never_in_force = Baseline(0, "", fitted.loop, (), ())
    return [never_in_force, fitted]
