"""A thread that takes one output's messages from the outbox, in order, until they are accepted.

It only reads the database. The daemon removes what was delivered in its own next commit, which spares
the SD card; after a crash, the last few messages go out a second time.
"""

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
MAX_RETRY_S = 60.0


class Sender:
    def __init__(
        self,
        output: Output,
        database: Path,
        status: Callable[[], tuple[dict[str, Any], float] | None],
    ) -> None:
        self.output, self._database, self._status = output, database, status
        self.cursor = 0  # the last message that is done with
        self.rejected = 0
        self.problem: str | None = None
        self.idle = threading.Event()  # nothing is left, or the last try failed
        self.unstored: dict[str, dict[str, str]] = {}  # alerts that the database could not take
        self.sent_unstored: set[str] = set()
        self._wake, self._stop = threading.Event(), threading.Event()
        self._has_messages, self._out_of_time = True, False
        self._thread = threading.Thread(target=self._work, daemon=True)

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
        retry_s = 1.0
        while True:
            self._wake.clear()
            last_round = self._stop.is_set()
            try:
                self._round()
                self._note(None)
                retry_s = 1.0
            except Exception as error:  # a library's bug must not end deliveries for good
                self._has_messages = True
                self._note(str(error) if isinstance(error, TryLater) else type(error).__name__)
            self.idle.set()
            if last_round or (self.problem and self._stop.wait(retry_s)):
                break
            if self.problem:
                retry_s = min(MAX_RETRY_S, 2 * retry_s)
            else:
                self._wake.wait(TEND_S)
        with contextlib.suppress(TryLater):
            self.output.close()

    def _round(self) -> None:
        self._tend()
        try:
            self._has_messages, had_messages = False, self._has_messages
            while had_messages and not self._out_of_time and (messages := self._peek()):
                self._deliver(messages)
                self._tend()
        finally:
            unstored, sent = self.unstored, self.sent_unstored
            for key, alert in unstored.items():
                if key not in sent:
                    self.output.deliver([Message(0, "alert", alert)])
                    sent.add(key)

    def _tend(self) -> None:
        if status := self._status():
            self.output.tend(*status)

    def _peek(self) -> list[Message]:
        address = f"{self._database.absolute().as_uri()}?mode=ro"
        with contextlib.closing(sqlite3.connect(address, uri=True)) as db:
            return Outbox(db).peek(self.output.name, self.cursor, self.output.BATCH)

    def _deliver(self, messages: Sequence[Message]) -> None:
        try:
            self.output.deliver(messages)
        except Rejected as rejection:
            if len(messages) > 1:  # find the ones that it objects to
                self._deliver(messages[: len(messages) // 2])
                self._deliver(messages[len(messages) // 2 :])
                return
            self.rejected += 1
            log.warning("Output %s rejected a message: %s.", self.output.name, rejection)
        self.cursor = messages[-1].id

    def _note(self, problem: str | None) -> None:
        if problem and not self.problem:
            log.warning("Output %s: %s. Trying again.", self.output.name, problem)
        elif self.problem and not problem:
            log.info("Output %s: working again.", self.output.name)
        self.problem = problem and hide(problem)
