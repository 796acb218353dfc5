"""What the sender needs from an output."""

from collections.abc import Mapping, Sequence

from agent.config.plant import Plant
from agent.config.secrets import reveal
from agent.database.outbox import Message
from agent.protocols import web_client
from agent.views.status import Status

# A verdict's code is its place here. Add only at the end.
VERDICTS = ("ok", "low", "high", "no_sun", "no_demand", "no_data", "open")


class TryLater(Exception):  # noqa: N818
    """The delivery failed for now. The messages stay in the outbox."""


class Rejected(Exception):  # noqa: N818
    """The receiver has said that it will never take some of these messages. The text is its own."""


class Output:
    """Each delivery ends accepted, `TryLater` or `Rejected`. All calls come from the sender's thread."""

    BATCH = 200  # One delivery holds at most this many messages.

    def __init__(self, plant: Plant, name: str) -> None:
        self.plant = plant
        self.name = name
        self.table = plant.outputs[name]
        self.label = ""  # If this is one target of several, the label tells people which.
        self.prepare()

    def prepare(self) -> None:
        """Check the settings, without touching the network."""

    def targets(self) -> dict[str, "Output"]:
        """The receivers that may fail apart from each other, by keys that outlast a restart."""
        return {"": self}

    def deliver(self, messages: Sequence[Message]) -> None:
        raise NotImplementedError

    def tend(self, status: Status, age_s: float) -> None:
        """Called every few seconds with the latest status, and the time since the last sample."""

    def close(self) -> None:
        """Say goodbye."""

    def secret(self, key: str) -> str:
        place = f"outputs.{self.name}.{key}"
        return reveal(getattr(self.table, key) or "", self.plant.path.parent, place)

    def web_address(self) -> str:
        return web_client.checked(self.secret("url"), f"outputs.{self.name}.url")

    def fetch(
        self, url: str, data: bytes | None = None, headers: Mapping[str, str] | None = None
    ) -> web_client.Reply:
        ca_file = getattr(self.table, "ca_file", None)
        if ca_file:
            ca_file = str(self.plant.path.parent / ca_file)
        try:
            return web_client.fetch(url, data, headers, ca_file)
        except web_client.NoAnswer as error:
            raise TryLater(str(error)) from None
