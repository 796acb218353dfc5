"""A day's figures as the chain has them, for days whose intervals are gone.

They are chained when a year is closed. Formats 1 to 3 chained them every day.
"""

import collections
import dataclasses
import json
from typing import NamedTuple

from agent.config import description as descriptions
from agent.database.chain import WITHDRAWN, Chain, Entry, as_of, compact
from agent.guarantee import day_figures
from agent.guarantee.contract_run import ArrayDay
from agent.guarantee.day_figures import Figures

KIND = "contract-day"


class Chained(NamedTuple):
    figures: Figures
    area_m2: float
    fits: bool  # They were worked out from the very inputs that the day has now.


class ChainedFigures:
    """Those of one contract model, from the first date to the last."""

    def __init__(self, chain: Chain, model: int, first: str, last: str) -> None:
        self._chain = chain
        self._model = model
        self._versions: dict[str, list[Entry]] = collections.defaultdict(list)
        for entry in chain.history(KIND, f"{model} {first}", f"{model} {last}\uffff"):
            self._versions[entry.key].append(entry)

    def get(self, day: ArrayDay, before: int) -> Chained | None:
        """The version that fits the day, or else the one that stood before that entry."""
        versions = self._versions.get(self._key(day))
        if not versions:
            return None
        inputs = _inputs(day)
        fitting = [each for each in versions if json.loads(each.body).get("inputs") == inputs]
        fits = bool(fitting) and not day.rows.lost_at
        entry = as_of(fitting if fits else versions, day.rows.lost_at or before)
        own_days = self._chain.history("day", *[f"{day.date} {day.measured.array.name}"] * 2)
        own_days = [each for each in own_days if each.body != WITHDRAWN]
        if not own_days:
            return None
        own_day = json.loads(as_of(own_days, entry.number).body)
        figures = day_figures.from_json(json.loads(entry.body), own_day)
        area_m2 = day.measured.array.area_m2 if fits else own_day["area_m2"]
        return Chained(figures, area_m2, fits) if figures else None

    def put(self, day: ArrayDay, figures: Figures) -> None:
        with_inputs = dataclasses.replace(figures, inputs=_inputs(day))
        self._chain.append(KIND, self._key(day), compact(with_inputs.to_json()))

    def _key(self, day: ArrayDay) -> str:
        return f"{self._model} {day.date} {day.measured.array.name}"


def _inputs(day: ArrayDay) -> str:
    return descriptions.digest([day.model.digest, day.sink_c, day.rows.sealed])
