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
from typing import Any

from agent.config.secrets import hide
from agent.database.outbox import Message, Outbox
from agent.outputs.output import Output, Rejected, TryLater

log = logging.getLogger("sunwitness")

TEND_S = 5.0
GIVE_UP_S = 86400.0  # on an alert that is refused while later ones are taken

Status = Callable[[], tuple[dict[str, Any], float] | None]


class Sender:
    """Delivers in order."""

    MAX_RETRY_S = 60.0

    def __init__(self, output: Output, database: Path, status: Status) -> None:
        self.output, self._database, self._status = output, database, status
        # The last message up to which all are done with, then the later ones that are.
        self.done: tuple[int, ...] = (0,)
        self.rejected, self.rejection = 0, ""
        self.problem: str | None = None
        self.idle = threading.Event()  # nothing is left, or the last try failed
        self._wake, self._stop = threading.Event(), threading.Event()
        self._has_messages, self._out_of_time = True, False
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
            last_round, started = self._stop.is_set(), time.monotonic()
            worked_at = worked_at if self.problem else started
            try:
                self._round()
                self._note(None)
            except Exception as error:  # a library's bug must not end deliveries for good
                self._has_messages = True
                self._note(str(error) if isinstance(error, TryLater) else type(error).__name__)
            self.idle.set()
            if last_round:
                break
            if not self.problem:
                self._wake.wait(TEND_S)
            elif not self._wait_to_retry(min(self.MAX_RETRY_S, 1 + (started - worked_at) / 2)):
                break
        with contextlib.suppress(TryLater):
            self.output.close()

    def _wait_to_retry(self, seconds: float) -> bool:
        """False if there is to be no further try."""
        return not self._stop.wait(seconds)

    def _round(self) -> None:
        self._tend()
        self._has_messages, had_messages = False, self._has_messages
        while had_messages and not self._out_of_time:
            if not (messages := self._peek(self.done[0], self.output.BATCH)):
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
            if len(messages) > 1:  # find the ones that it objects to
                self._deliver(messages[: len(messages) // 2])
                self._deliver(messages[len(messages) // 2 :])
                return
            self._reject(str(rejection))
        self.done = (messages[-1].id,)

    def _labelled(self, text: str) -> str:
        return hide(f"{self.output.label}: {text}" if self.output.label else text)

    def _reject(self, reason: str) -> None:
        self.rejected, self.rejection = self.rejected + 1, self._labelled(reason)
        if self.rejected.bit_count() == 1:  # ever more seldom, since it may refuse each interval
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

    MAX_RETRY_S = 1800.0  # a failure may be reported for a message that did arrive

    def __init__(self, output: Output, database: Path, status: Status) -> None:
        super().__init__(output, database, status)
        self.unstored: dict[str, dict[str, str]] = {}  # alerts that the database could not take
        self.sent_unstored: set[str] = set()
        self._tries = collections.Counter[int]()
        self._passed_at: dict[int, float] = {}  # when a later message first got through
        self._newest_id, self._tried_unstored = 0, set[str]()

    @property
    def is_down(self) -> bool:
        return bool(self.problem) and not self._tries.copy().keys() <= self._passed_at.copy().keys()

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
            self._has_messages, had_messages = False, self._has_messages
            if had_messages:
                self._empty_queue()
        finally:
            self._send_unstored()

    def _send_unstored(self) -> None:
        unstored, sent, failure = self.unstored, self.sent_unstored, None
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
        waiting = self._peek(self.done[0], None)
        self._newest_id = max([self._newest_id, *self.done, *(m.id for m in waiting)])
        waiting = [message for message in waiting if message.id not in self.done]
        self._tries = collections.Counter({m.id: n for m in waiting if (n := self._tries[m.id])})
        untried, failed, failure, in_a_row = list(waiting), list[Message](), None, 0
        while untried and not self._out_of_time:
            # After a failure, another message shows whether the target is down.
            message = min(untried, key=lambda m: self._tries[m.id]) if in_a_row else untried[0]
            if in_a_row > 1 and self._tries[message.id]:
                break
            untried.remove(message)
            try:
                self.output.deliver([message])
            except TryLater as error:
                self._tries[message.id] += 1
                failure, in_a_row = error, in_a_row + 1
                if time.monotonic() - self._passed_at.get(message.id, float("inf")) < GIVE_UP_S:
                    failed.append(message)
                    continue
                self._reject("it took other messages, but refused this one for a day")
            else:
                in_a_row = 0
                for each in failed:
                    self._passed_at.setdefault(each.id, time.monotonic())
            self._finish(message, [*failed, *untried])
        if failed and failure:
            raise failure

    def _finish(self, message: Message, waiting: Sequence[Message]) -> None:
        self._tries.pop(message.id, None)
        self._passed_at.pop(message.id, None)
        finished = {*self.done, message.id}
        upto = min((each.id - 1 for each in waiting), default=max(finished))
        self.done = (upto, *sorted(number for number in finished if number > upto))
