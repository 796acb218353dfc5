"""Logs that cannot wear out an SD card or give away a secret."""

import collections
import logging
import time
from collections.abc import Callable

from agent.config.secrets import hide

PER_HOUR = 30  # lines of one kind


class RateLimit(logging.Filter):
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._hour = clock() // 3600
        self._counts: collections.Counter[tuple[str, int]] = collections.Counter()

    def filter(self, record: logging.LogRecord) -> bool:
        if self._clock() // 3600 != self._hour:
            self._hour = self._clock() // 3600
            self._counts.clear()
        key = (record.pathname, record.lineno)
        self._counts[key] += 1
        if self._counts[key] == PER_HOUR:
            record.msg = f"{record.msg} (No more of these this hour.)"
        return self._counts[key] <= PER_HOUR


class _Discreet(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return hide(super().format(record))


def start() -> None:
    handler = logging.StreamHandler()
    handler.addFilter(RateLimit())
    handler.setFormatter(_Discreet("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(level=logging.INFO, handlers=[handler])
