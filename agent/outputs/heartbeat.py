"""Call an address while the plant is watched, so that someone notices when it stops."""

import time

from agent.outputs.output import Output, TryLater
from agent.views.status import Status


class HeartbeatOutput(Output):
    def prepare(self) -> None:
        self._url = self.web_address()
        self._due = 0.0

    def tend(self, status: Status, age_s: float) -> None:
        sampling = age_s <= self.table.every_s + self.plant.agent.poll_s
        if time.monotonic() >= self._due and sampling and status["watched"]:
            reply = self.fetch(self._url)
            if not reply.is_success:
                raise TryLater(reply.problem())
            self._due = time.monotonic() + self.table.every_s
