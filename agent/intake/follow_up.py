"""All that follows when the recorder writes: posting, commissioning, freezing terms, and pruning."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Protocol

from agent.common.times import END_OF_TIME
from agent.intake import refitting
from agent.record import rebuilding, stored_days
from agent.record.events import DayDone, Event, Notice
from agent.record.record import Record
from agent.record.recorder import Recorder
from agent.views import notes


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
        self._has_new_days = False  # that are not followed up yet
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

    def write(self, stored: Sequence[Event] = ()) -> None:
        """If that fails, all is still pending. `stored` is more news, which the record has already."""
        events = self._write_with_messages(stored)
        self._note_news(events)
        if self.recorder.upto >= self.commission_at:
            self._commission()
        if self._has_new_days:
            refitting.follow_spells(self._database)
            self._generation = rebuilding.generation(self._database)
            with self._database.transaction():
                held_since = self._follow_contract()
                stored_days.prune(self._database, self._plant.agent.keep_intervals_days, held_since)
            self._has_new_days = False
        self.recorder.follow()

    def _write_with_messages(self, stored: Sequence[Event]) -> list[Event]:
        with self._database.transaction():
            events = [*stored, *self.recorder.write()]
            self.record.refresh()
            if self.recorder.found_edit:
                events += [Notice(note) for note in notes.edits(self.record)]
            if self._outbox:
                self._outbox.write(self.record, events, self.recorder.latest()["t"])
        self.recorder.written()
        return events

    def _note_news(self, events: Sequence[Event]) -> None:
        if self._generation != rebuilding.generation(self._database):  # The past has changed.
            self._has_new_days = True
            if self._generation is not None:  # Late rows may end a refusal.
                self._tried_commissioning = False
        self._has_new_days |= any(isinstance(event, DayDone) for event in events)

    def _commission(self) -> None:
        from agent.intake import commissioning  # A daemon that never fits does not load the fits.

        self._has_new_days |= commissioning.fit_configured_period(self.record)
        self._tried_commissioning = True

    def _follow_contract(self) -> int | None:
        """Freeze the first terms. Gives the time from which a contract needs the intervals."""
        if not (self._plant.file.guarantee or self._database.chain.latest("contract", "")):
            return None
        from agent.guarantee import contract, retention

        self.record.refresh()
        contract.try_to_freeze(self.record)
        if shortage := retention.shortage(self.record):
            self.recorder.set_notice("room", shortage, alert=True)
        else:
            self.recorder.clear_notice("room")
        return retention.held_since(self.record)
