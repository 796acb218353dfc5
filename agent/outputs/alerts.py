"""Deliver alerts through Apprise: e-mail, SMS, chat or a webhook."""

import logging
from collections.abc import Sequence

import apprise

from agent.database.outbox import Message
from agent.errors import InputError
from agent.outputs.output import Output, TryLater

for _name in ("apprise", "urllib3"):  # their messages quote addresses, which hold secrets
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)

_TYPES = {
    "alarm": apprise.NotifyType.FAILURE,
    "warning": apprise.NotifyType.WARNING,
    "info": apprise.NotifyType.INFO,
    "clear": apprise.NotifyType.SUCCESS,
}


class AlertOutput(Output):
    BATCH = 1

    def prepare(self) -> None:
        self._apprise = apprise.Apprise()
        if not self._apprise.add(self.secret("url")):
            raise InputError(f"outputs.{self.name}.url: Apprise does not understand this address.")

    def deliver(self, messages: Sequence[Message]) -> None:
        for _, _, alert in messages:
            if not self._apprise.notify(
                body=alert["body"], title=alert["title"], notify_type=_TYPES[alert["tone"]],
                body_format=apprise.NotifyFormat.TEXT,
            ):  # fmt: skip
                raise TryLater(
                    "the service did not take the message; check the address and the network"
                )
