"""All that follows when the recorder writes: posting, commissioning, settling and pruning."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Protocol

from agent.common.times import END_OF_TIME
from agent.errors import InputError
from agent.record import rebuilding, stored_days
from agent.record.events import DayDone, Event, Notice
from agent.record.record import Record
from agent.record.recorder import Recorder
from agent.views import notes

FROM_THE_START = ""  # It sorts before every date.


class Outbox(Protocol):
    """What the follow-up needs of the outputs."""

    def write(self, record: Record, events: Sequence[Event], t: float | None) -> None: ...


class FollowUp:
    def __init__(self, recorder: Recorder, outbox: Outbox | None) -> None:
        self.recorder = recorder
        self.record = Record(recorder.plant, recorder.database, running=True)
        self._outbox = outbox
        self._plant = recorder.plant
        self._database = recorder.database
        self._reset()

    def _reset(self) -> None:
        self._tried_commissioning = False
        self._unsettled_since: str | None = None  # the first day that is not followed up yet
        self._generation: int | None = None  # of the findings that were followed up last

    @contextlib.contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """See `Recorder.all_or_nothing`."""
        try:
            with self.recorder.all_or_nothing():
                yield
        except BaseException:
            self._reset()
            raise

    @property
    def commission_at(self) -> int:
        """When the configured commissioning period is over, unless that has been dealt with."""
        period = self._plant.file.commissioning
        if period is None or self._tried_commissioning:
            return END_OF_TIME
        _, end = self._plant.calendar.span(None, str(period.last))
        return end

    def write(self) -> None:
        """If that fails, all is still pending."""
        events = self._write_with_messages()
        self._note_unsettled(events)
        if self.recorder.upto >= self.commission_at:
            self._commission()
        if self._unsettled_since is not None:
            self._generation = rebuilding.generation(self._database)
            with self._database.transaction():
                self._settle(self._unsettled_since)
                stored_days.prune(self._database, self._plant.agent.keep_intervals_days)
            self._unsettled_since = None
        self.recorder.follow()

    def _write_with_messages(self) -> list[Event]:
        with self._database.transaction():
            events = self.recorder.write()
            self.record.refresh()
            if self.recorder.found_edit:
                events += [Notice(note) for note in notes.edits(self.record)]
            if self._outbox:
                self._outbox.write(self.record, events, self.recorder.latest()["t"])
        self.recorder.written()
        return events

    def _note_unsettled(self, events: Sequence[Event]) -> None:
        if self._generation != rebuilding.generation(self._database):  # The past has changed.
            self._unsettled_since = FROM_THE_START
            if self._generation is not None:  # Late rows may end a refusal.
                self._tried_commissioning = False
        elif self._unsettled_since is None:
            dates = [event.day["date"] for event in events if isinstance(event, DayDone)]
            self._unsettled_since = min(dates, default=None)

    def _commission(self) -> None:
        from agent.intake import commissioning  # A daemon that never fits does not load the fits.

        if commissioning.fit_configured_period(self.record):
            self._unsettled_since = FROM_THE_START
        self._tried_commissioning = True

    def _settle(self, since: str) -> None:
        """Give the new days to the contract model while their intervals are still stored."""
        if self._plant.file.guarantee or self._database.chain.latest("contract", ""):
            from agent.guarantee import contract

            self.record.refresh()
            with contextlib.suppress(InputError):  # The baseline that it names may be yet to come.
                contract.bring_up_to_date(self.record, since)
