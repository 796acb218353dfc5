"""Deliver alerts through Apprise: e-mail, SMS, chat or a webhook."""

import contextlib
import copy
import hashlib
import logging
from collections.abc import Iterator, Sequence
from typing import Any, cast

import apprise

from agent.database.outbox import Message
from agent.errors import InputError
from agent.outputs.output import Output, TryLater

for _name in ("apprise", "urllib3"):  # their messages quote addresses, which hold secrets
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)

MAX_TARGETS = 50
_TYPES = {
    "alarm": apprise.NotifyType.FAILURE,
    "warning": apprise.NotifyType.WARNING,
    "info": apprise.NotifyType.INFO,
    "clear": apprise.NotifyType.SUCCESS,
}
# Where Apprise's services keep their recipients.
_LISTS = (
    "targets", "topics", "channels", "channel_ids", "users", "dm_users", "groups", "rooms", "phone",
    "devices", "target_phones", "target_groups", "subreddits", "events",
)  # fmt: skip


def _one_by_one(service: Any) -> Iterator[tuple[Any, Any]]:
    """Each recipient, with a copy of the service that sends to no other.

    Apprise reports only whether all recipients took a message, so a second try would reach the
    others twice.
    """
    lists = {n: found for n in _LISTS if isinstance(found := vars(service).get(n), list) and found}
    emptied: dict[str, Any] = dict.fromkeys(lists, [])
    if hasattr(service, "smtp_host") and "targets" in lists:
        copied = sorted({*service.cc, *service.bcc} - {to for _, to in lists["targets"]})
        lists["targets"] = lists["targets"] + [(False, address) for address in copied]
        emptied |= {"cc": set(), "bcc": set()}
    if sum(map(len, lists.values())) < 2:
        yield next((each[0] for each in lists.values()), None), service
        return
    for name, recipients in lists.items():
        for recipient in recipients:
            single = copy.copy(service)
            vars(single).update(emptied | {name: [recipient]})
            yield recipient, single


def _as_mail(url: str) -> Any:
    """Given text, Apprise loads all of its services, which takes 24 MiB. Mail is the usual one."""
    if url.startswith(("mailto://", "mailtos://")) and url.count("://") == 1:
        from apprise.plugins.email import NotifyEmail

        with contextlib.suppress(Exception):  # then Apprise itself may judge it
            return cast(Any, NotifyEmail)(**cast(Any, NotifyEmail).parse_url(url))
    return None


class AlertOutput(Output):
    def prepare(self) -> None:
        self._apprise, url = apprise.Apprise(), self.secret("url")
        if not self._apprise.add(_as_mail(url) or url):
            raise InputError(f"outputs.{self.name}.url: Apprise does not understand this address.")

    def targets(self) -> dict[str, Output]:
        singles = [pair for service in self._apprise for pair in _one_by_one(service)]
        if len(singles) > MAX_TARGETS:
            raise InputError(f"outputs.{self.name}.url: give at most {MAX_TARGETS} recipients.")
        found: dict[str, Output] = {}
        for n, (recipient, service) in enumerate(singles, 1):
            target = copy.copy(self)
            target._apprise = apprise.Apprise(service)
            if len(singles) > 1:
                is_mail = hasattr(service, "smtp_host")
                target.label = f"recipient {n}, {recipient[1] if is_mail else service.service_name}"
            # Without the password, so that a new one does not make a new target.
            key = hashlib.sha256(f"{service.url(privacy=True)} {recipient}".encode()).hexdigest()
            found[key[:12] + f"-{n}" * (key[:12] in found)] = target
        return found

    def deliver(self, messages: Sequence[Message]) -> None:
        for _, _, alert in messages:
            if not self._apprise.notify(
                body=alert["body"], title=alert["title"], notify_type=_TYPES[alert["tone"]],
                body_format=apprise.NotifyFormat.TEXT,
            ):  # fmt: skip
                raise TryLater(
                    "the service did not take the message; check the address and the network"
                )
