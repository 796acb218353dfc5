"""One output's share of the outbox: its senders, and the account of what became of its messages."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from agent.database.outbox import Outbox
from agent.outputs.output import Output
from agent.outputs.sender import AlertSender, Sender, Status

Account = dict[str, Any]

# A replayed year of one array, and five weeks of each array's intervals.
QUEUE_BASE, QUEUE_PER_ARRAY = 110_000, 10_000


def new_account() -> Account:
    return {"last_id": 0, "queued": 0, "dropped": 0, "rejected": 0, "problem": None}


class Queue:
    """A message stays until each target is done with it."""

    def __init__(self, output: Output, database: Path, status: Status) -> None:
        self.name, self.table = output.name, output.table
        self.has_alerts = self.table.type == "apprise"
        kind = AlertSender if self.has_alerts else Sender
        self.senders = {key: kind(each, database, status) for key, each in output.targets().items()}
        self._most = getattr(self.table, "max_queue", None) or (
            QUEUE_BASE + QUEUE_PER_ARRAY * len(output.plant.arrays)
        )
        self._rejected_before: int | None = None

    def start(self, account: Account) -> None:
        """A target that is new gets all that still waits, since it may be a corrected one."""
        for key, sender in self.senders.items():
            sender.done = tuple(account.get("done", {}).get(key, (0,)))
            sender.start()

    def is_down(self) -> bool:
        return all(sender.is_down for sender in self.senders.values())

    def settle(self, outbox: Outbox, account: Account) -> None:
        """Remove what has been delivered."""
        senders, done = self.senders.values(), {k: s.done for k, s in self.senders.items()}
        numbers = [number for each in done.values() for number in each]
        account["last_id"] = max(account["last_id"], outbox.last_id(self.name), *numbers)
        removed = outbox.remove_through(self.name, min(each[0] for each in done.values()))
        account["queued"] = max(0, account["queued"] - removed)
        if self.has_alerts and any(numbers):
            account["done"] = done
        if self._rejected_before is None:
            self._rejected_before = account["rejected"]
        account["rejected"] = self._rejected_before + sum(sender.rejected for sender in senders)
        if rejection := next((sender.rejection for sender in senders if sender.rejection), None):
            account["rejection"] = rejection
        problem = "; ".join(filter(None, (sender.problem for sender in senders)))
        if problem or all(sender.idle.is_set() for sender in senders):  # else it is yet to try
            account["problem"] = problem or None

    def add(self, outbox: Outbox, account: Account, messages: Sequence[tuple[str, str]]) -> None:
        outbox.add(self.name, account["last_id"], messages)
        account["last_id"] += len(messages)
        account["queued"] += len(messages)
        if messages and account["queued"] > self._most:
            account["dropped"] += outbox.drop_oldest(self.name, account["queued"] - self._most)
            account["queued"] = self._most
