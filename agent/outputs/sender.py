"""Threads that take one target's messages from the outbox, until they are accepted.

They only read the database. The daemon removes what was delivered in its own next commit, which spares
the SD card; after a crash, the last few messages go out a second time.
"""

import collections
import contextlib
import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from agent.config.secrets import hide
from agent.database.outbox import Message, Outbox
from agent.outputs.output import Output, Rejected, TryLater
from agent.views.status import Status

log = logging.getLogger("sunwitness")

TEND_S = 5.0  # An output is handed the status at least this often.
GIVE_UP_S = 86400.0  # An alert is given up when it has been refused this long, while others pass.

# This gives the latest status and the seconds since the last sample, or None before the first.
LatestStatus = Callable[[], tuple[Status, float] | None]


class Progress(NamedTuple):
    """A sender is done with all messages `through` one id, and with some `later` ones."""

    through: int = 0
    later: tuple[int, ...] = ()

    def ids(self) -> tuple[int, ...]:
        return (self.through, *self.later)


class Sender:
    """Delivers in order."""

    MAX_RETRY_S = 60.0

    def __init__(self, output: Output, database: Path, status: LatestStatus) -> None:
        self.output = output
        self._database = database
        self._status = status
        self.done = Progress()
        self.rejected = 0
        self.rejection = ""
        self.problem: str | None = None
        self.idle = threading.Event()  # It is set once nothing is left, or a try has failed.
        self._wake = threading.Event()
        self._stop = threading.Event()
        self._has_messages = True
        self._out_of_time = False
        self._thread = threading.Thread(target=self._work, daemon=True)

    @property
    def is_down(self) -> bool:
        """Whether nothing at all gets through."""
        return bool(self.problem)

    def start(self) -> None:
        self._thread.start()

    def wake(self, messages: bool = True) -> None:
        self._has_messages |= messages
        self._wake.set()

    def stop(self) -> None:
        self._stop.set()
        self._wake.set()

    def join(self, deadline: float) -> None:
        self._thread.join(max(0.0, deadline - time.monotonic()))
        self._out_of_time = True

    def _work(self) -> None:
        worked_at = time.monotonic()
        while True:
            self._wake.clear()
            last_round = self._stop.is_set()
            started = time.monotonic()
            if not self.problem:
                worked_at = started
            try:
                self._round()
                self._note(None)
            except Exception as error:  # A library's bug must not end deliveries for good.
                self._has_messages = True
                self._note(str(error) if isinstance(error, TryLater) else type(error).__name__)
            self.idle.set()
            if last_round:
                break
            if not self.problem:
                self._wake.wait(TEND_S)
                continue
            # The longer the target has been failing, the longer is the pause before the next try.
            failing_s = started - worked_at
            if not self._wait_to_retry(min(self.MAX_RETRY_S, 1 + failing_s / 2)):
                break
        with contextlib.suppress(TryLater):
            self.output.close()

    def _wait_to_retry(self, seconds: float) -> bool:
        """False if there is to be no further try."""
        return not self._stop.wait(seconds)

    def _take_news(self) -> bool:
        """Whether messages may have come since the last call.

        The flag is lowered before the outbox is read, so that no message is overlooked.
        """
        if not self._has_messages:
            return False
        self._has_messages = False
        return True

    def _round(self) -> None:
        self._tend()
        if not self._take_news():
            return
        while not self._out_of_time:
            messages = self._peek(self.done.through, self.output.BATCH)
            if not messages:
                break
            self._deliver(messages)
            self._tend()

    def _tend(self) -> None:
        if status := self._status():
            self.output.tend(*status)

    def _peek(self, after_id: int, count: int | None) -> list[Message]:
        address = f"{self._database.absolute().as_uri()}?mode=ro"
        with contextlib.closing(sqlite3.connect(address, uri=True)) as db:
            db.execute("BEGIN")
            return Outbox(db).peek(self.output.name, after_id, count)

    def _deliver(self, messages: Sequence[Message]) -> None:
        try:
            self.output.deliver(messages)
        except Rejected as rejection:
            if len(messages) > 1:
                # Halving the batch finds the messages that the receiver objects to.
                half = len(messages) // 2
                self._deliver(messages[:half])
                self._deliver(messages[half:])
                return
            self._reject(str(rejection))
        self.done = Progress(through=messages[-1].id)

    def _labelled(self, text: str) -> str:
        return hide(f"{self.output.label}: {text}" if self.output.label else text)

    def _reject(self, reason: str) -> None:
        self.rejection = self._labelled(reason)
        self.rejected += 1
        # A receiver may refuse every interval, so only the 1st, 2nd, 4th, 8th and so on is logged.
        if self.rejected.bit_count() == 1:
            log.warning("Output %s rejected a message: %s.", self.output.name, self.rejection)

    def _note(self, problem: str | None) -> None:
        problem = problem and self._labelled(problem)
        if problem and not self.problem:
            log.warning("Output %s: %s. Trying again.", self.output.name, problem)
        elif self.problem and not problem:
            log.info("Output %s: working again.", self.output.name)
        self.problem = problem


class AlertSender(Sender):
    """Lets later alerts pass one that is refused. A service does not say why it refuses."""

    MAX_RETRY_S = 1800.0  # Tries are rare, since a message that "failed" may have arrived.

    def __init__(self, output: Output, database: Path, status: LatestStatus) -> None:
        super().__init__(output, database, status)
        # The dispatcher puts alerts here that the database could not take.
        self.unstored: dict[str, dict[str, str]] = {}
        self.sent_unstored: set[str] = set()
        self._tried_unstored: set[str] = set()
        # For each refused message, these hold its failed tries, and when another first got past it.
        self._tries = collections.Counter[int]()
        self._passed_at: dict[int, float] = {}
        self._newest_id = 0

    @property
    def is_down(self) -> bool:
        """A target is not down if other messages got past all those that it refuses."""
        if not self.problem:
            return False
        # Another thread asks this, so it works on copies.
        refused = self._tries.copy()
        passed = self._passed_at.copy()
        return any(message_id not in passed for message_id in refused)

    def _wait_to_retry(self, seconds: float) -> bool:
        """A new alert does not wait for the old ones' next try."""
        deadline = time.monotonic() + seconds
        while self._wake.wait(max(0.0, deadline - time.monotonic())):
            self._wake.clear()
            with contextlib.suppress(sqlite3.Error):
                if self._peek(self._newest_id, 1):
                    break
            if self._stop.is_set():
                return False
            if self.unstored.keys() - self._tried_unstored:
                break
        return True

    def _round(self) -> None:
        try:
            if self._take_news():
                self._empty_queue()
        finally:
            self._send_unstored()

    def _send_unstored(self) -> None:
        # The dispatcher may replace both meanwhile, so we keep to those that we began with.
        unstored = self.unstored
        sent = self.sent_unstored
        failure = None
        self._tried_unstored = set(unstored)
        for key, alert in unstored.items():
            try:
                if key not in sent:
                    self.output.deliver([Message(0, "alert", alert)])
                    sent.add(key)
            except TryLater as error:
                failure = error
        if failure:
            raise failure

    def _empty_queue(self) -> None:
        untried = self._waiting()
        failed: list[Message] = []
        failure = None
        failures_in_a_row = 0
        while untried and not self._out_of_time:
            message = untried[0]
            if failures_in_a_row:
                # The message that has failed least shows best whether the target is down.
                message = min(untried, key=lambda each: self._tries[each.id])
            if failures_in_a_row > 1 and self._tries[message.id]:
                break
            untried.remove(message)
            try:
                self.output.deliver([message])
            except TryLater as error:
                self._tries[message.id] += 1
                failure = error
                failures_in_a_row += 1
                if not self._is_hopeless(message):
                    failed.append(message)
                    continue
                self._reject("it took other messages, but refused this one for a day")
            else:
                failures_in_a_row = 0
                for each in failed:
                    self._passed_at.setdefault(each.id, time.monotonic())
            self._finish(message, [*failed, *untried])
        if failed and failure:
            raise failure

    def _waiting(self) -> list[Message]:
        """The messages still to be sent. The tries of those that have left the outbox are forgotten."""
        stored = self._peek(self.done.through, None)
        self._newest_id = max(self._newest_id, *self.done.ids(), *(each.id for each in stored))
        waiting = [message for message in stored if message.id not in self.done.later]
        tries = {each.id: self._tries[each.id] for each in waiting if each.id in self._tries}
        self._tries = collections.Counter(tries)
        return waiting

    def _is_hopeless(self, message: Message) -> bool:
        passed_at = self._passed_at.get(message.id)
        return passed_at is not None and time.monotonic() - passed_at >= GIVE_UP_S

    def _finish(self, message: Message, waiting: Sequence[Message]) -> None:
        self._tries.pop(message.id, None)
        self._passed_at.pop(message.id, None)
        finished = {*self.done.ids(), message.id}
        through = min((each.id - 1 for each in waiting), default=max(finished))
        later = sorted(number for number in finished if number > through)
        self.done = Progress(through, tuple(later))
