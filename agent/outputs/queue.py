"""One output's share of the outbox: its senders, and the account of what became of its messages."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from agent.database.outbox import Outbox
from agent.outputs.output import Output
from agent.outputs.sender import AlertSender, LatestStatus, Progress, Sender

Account = dict[str, Any]

# By default a queue holds a replayed year of one array, and five weeks of each array's intervals.
QUEUE_BASE = 110_000
QUEUE_PER_ARRAY = 10_000


def new_account() -> Account:
    return {"last_id": 0, "queued": 0, "dropped": 0, "rejected": 0, "problem": None}


class Queue:
    """A message stays until each target is done with it."""

    def __init__(self, output: Output, database: Path, status: LatestStatus) -> None:
        self.name = output.name
        self.table = output.table
        self.has_alerts = self.table.type == "apprise"
        kind = AlertSender if self.has_alerts else Sender
        self.senders = {key: kind(each, database, status) for key, each in output.targets().items()}
        default_length = QUEUE_BASE + QUEUE_PER_ARRAY * len(output.plant.arrays)
        self._most = getattr(self.table, "max_queue", None) or default_length
        # The senders count from zero, so this is the account's count from earlier runs.
        self._rejected_before: int | None = None

    def start(self, account: Account) -> None:
        """A target that is new gets all that still waits, since it may be a corrected one."""
        stored = account.get("done", {})
        for key, sender in self.senders.items():
            through, *later = stored.get(key, [0])
            sender.done = Progress(through, tuple(later))
            sender.start()

    def is_down(self) -> bool:
        return all(sender.is_down for sender in self.senders.values())

    def settle(self, outbox: Outbox, account: Account) -> None:
        """Remove what has been delivered, and bring the account up to date."""
        self._remove_delivered(outbox, account)
        senders = self.senders.values()
        if self._rejected_before is None:
            self._rejected_before = account["rejected"]
        account["rejected"] = self._rejected_before + sum(sender.rejected for sender in senders)
        rejections = [sender.rejection for sender in senders if sender.rejection]
        if rejections:
            account["rejection"] = rejections[0]
        problem = "; ".join(filter(None, (sender.problem for sender in senders)))
        # A problem from before a restart stands until every sender has had a try.
        if problem or all(sender.idle.is_set() for sender in senders):
            account["problem"] = problem or None

    def _remove_delivered(self, outbox: Outbox, account: Account) -> None:
        # The senders' threads go on meanwhile, so their progress is read only once.
        done = {key: sender.done for key, sender in self.senders.items()}
        newest_done = max(max(progress.ids()) for progress in done.values())
        account["last_id"] = max(account["last_id"], outbox.last_id(self.name), newest_done)
        done_by_all = min(progress.through for progress in done.values())
        removed = outbox.remove_through(self.name, done_by_all)
        account["queued"] = max(0, account["queued"] - removed)
        if self.has_alerts and newest_done:
            account["done"] = {key: progress.ids() for key, progress in done.items()}

    def add(self, outbox: Outbox, account: Account, messages: Sequence[tuple[str, str]]) -> None:
        outbox.add(self.name, account["last_id"], messages)
        account["last_id"] += len(messages)
        account["queued"] += len(messages)
        if messages and account["queued"] > self._most:
            account["dropped"] += outbox.drop_oldest(self.name, account["queued"] - self._most)
            account["queued"] = self._most
