"""All that follows when the recorder writes: posting, commissioning, settling and pruning."""

import contextlib
import logging
from typing import Any, Protocol

from agent.common.times import END_OF_TIME, add_days
from agent.errors import InputError
from agent.record import rebuilding, stored_days
from agent.record.record import Record
from agent.record.recorder import Recorder
from agent.views import notes

log = logging.getLogger("sunwitness")


class Outbox(Protocol):
    """What the follow-up needs of the outputs."""

    def write(self, record: Record, events: list[tuple[str, Any]], t: float | None) -> None: ...


class FollowUp:
    def __init__(self, recorder: Recorder, dispatcher: Outbox | None) -> None:
        self.recorder, self._dispatcher, self._plant = recorder, dispatcher, recorder.plant
        self.record = Record(recorder.plant, recorder.database, running=True)
        self.reset()

    def reset(self) -> None:
        """After a rollback."""
        self._tried_commissioning = False
        self._unsettled: str | None = None  # the first day that is finished but not followed up
        self._generation = -1

    @property
    def commission_at(self) -> int:
        """When the configured commissioning period is over, unless that has been dealt with."""
        period = self._plant.file.commissioning
        if period is None or self._tried_commissioning:
            return END_OF_TIME
        return self._plant.calendar.span(None, str(period.last))[1]

    def write(self) -> None:
        """The records and their messages are written together. If that fails, all is still pending."""
        recorder, database = self.recorder, self.recorder.database
        with database.transaction():
            events = recorder.write()
            self.record.refresh()
            if recorder.edited:
                events += [("notice", note) for note in notes.edits(self.record)]
            if self._dispatcher:
                self._dispatcher.write(self.record, events, recorder.latest()["t"])
        recorder.written()
        dates = [day["date"] for kind, day in events if kind == "day"]
        self._unsettled = self._unsettled or min(dates, default=None)
        if self._generation != rebuilding.generation(database):  # the past has changed
            self._tried_commissioning &= self._generation < 0
            self._unsettled = ""
        if recorder.upto >= self.commission_at:
            self._commission()
        if self._unsettled is not None:
            self._generation = rebuilding.generation(database)
            with database.transaction():
                self._settle(self._unsettled)
                stored_days.prune(database, self._plant.agent.keep_intervals_days)
            self._unsettled = None
        recorder.follow()

    def _commission(self) -> None:
        """Fit each array on the configured period, once. A refusal is tried again after late rows."""
        database, period = self.recorder.database, self._plant.file.commissioning
        assert period is not None
        first, last = str(period.first), str(period.last)
        outcomes = database.get("commissioning") or {}
        wanted = {"period": [first, last], "refused": None}
        if waiting := [key for key in self.record.ids.values() if outcomes.get(key) != wanted]:
            from agent.fitting import baseline_versions, commission

            fitted = []
            for key in waiting:
                try:
                    fitted.append(
                        commission.commission(database, self.record.timeline, key, first, last)
                    )
                    outcomes[key] = wanted
                except commission.Refused as refusal:
                    outcomes[key] = wanted | {"refused": str(refusal)}
                    log.warning("%s", refusal)
            effective = str(period.effective or add_days(last, 1))
            with database.transaction():
                for each in (
                    baseline_versions.freeze(
                        database, lambda _: fitted, effective, "[commissioning]"
                    )
                    if fitted
                    else ()
                ):
                    name = self.record.name_of(each["array"])
                    log.info("Froze baseline %s of %s.", each["number"], name)
                    for warning in each["warnings"]:
                        log.warning("%s: %s", name, warning)
                    self._unsettled = ""
                database.put("commissioning", outcomes)
        self._tried_commissioning = True

    def _settle(self, since: str) -> None:
        """Give the new days to the contract model while their intervals are still stored."""
        if self._plant.file.guarantee or self.recorder.database.chain.latest("contract", ""):
            from agent.guarantee import contract

            self.record.refresh()
            with contextlib.suppress(InputError):  # the baseline that it names may be yet to come
                contract.bring_up_to_date(self.record, since)
