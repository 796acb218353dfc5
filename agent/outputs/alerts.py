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

# These libraries are silenced, because their messages quote addresses, which hold secrets.
for _name in ("apprise", "urllib3"):
    logging.getLogger(_name).setLevel(logging.CRITICAL + 1)

MAX_TARGETS = 50  # Each recipient takes a thread of its own.
KEY_LENGTH = 12  # A target's key has this many digits of the hash of its address.
_TYPES = {
    "alarm": apprise.NotifyType.FAILURE,
    "warning": apprise.NotifyType.WARNING,
    "info": apprise.NotifyType.INFO,
    "clear": apprise.NotifyType.SUCCESS,
}
# Apprise's services keep their recipients in attributes of these names.
_LISTS = (
    "targets", "topics", "channels", "channel_ids", "users", "dm_users", "groups", "rooms", "phone",
    "devices", "target_phones", "target_groups", "subreddits", "events",
)  # fmt: skip


def _one_by_one(service: Any) -> Iterator[tuple[Any, Any]]:
    """Each recipient, with a copy of the service that sends to no other.

    Apprise reports only whether all recipients took a message, so a second try would reach the
    others twice.
    """
    lists = {}
    for name in _LISTS:
        recipients = vars(service).get(name)
        if isinstance(recipients, list) and recipients:
            lists[name] = recipients
    emptied: dict[str, Any] = dict.fromkeys(lists, [])
    if _is_mail(service) and "targets" in lists:
        # A mail's recipient is a name, or False for none, and an address.
        addressed = {address for _, address in lists["targets"]}
        copied = sorted({*service.cc, *service.bcc} - addressed)
        lists["targets"] = lists["targets"] + [(False, address) for address in copied]
        emptied |= {"cc": set(), "bcc": set()}
    everyone = [recipient for recipients in lists.values() for recipient in recipients]
    if len(everyone) < 2:
        yield everyone[0] if everyone else None, service
        return
    for name, recipients in lists.items():
        for recipient in recipients:
            single = copy.copy(service)
            vars(single).update(emptied | {name: [recipient]})
            yield recipient, single


def _is_mail(service: Any) -> bool:
    return hasattr(service, "smtp_host")


def _label(recipient: Any, service: Any) -> str:
    """Only a mail address is shown. Other recipients go by the name of their service."""
    if _is_mail(service):
        _, address = recipient
        return str(address)
    return str(service.service_name)


def _as_mail(url: str) -> Any:
    """The mail service for that address, or None if it is not a single mail address.

    Given text, Apprise loads all of its services, which takes 24 MiB. Mail is the usual one.
    """
    if url.startswith(("mailto://", "mailtos://")) and url.count("://") == 1:
        from apprise.plugins.email import NotifyEmail

        service = cast(Any, NotifyEmail)
        # If this fails, Apprise gets the text and judges it itself.
        with contextlib.suppress(Exception):
            return service(**service.parse_url(url))
    return None


class AlertOutput(Output):
    def prepare(self) -> None:
        url = self.secret("url")
        self.services = apprise.Apprise()
        if not self.services.add(_as_mail(url) or url):
            raise InputError(f"outputs.{self.name}.url: Apprise does not understand this address.")

    def targets(self) -> dict[str, Output]:
        singles = [pair for service in self.services for pair in _one_by_one(service)]
        if len(singles) > MAX_TARGETS:
            raise InputError(f"outputs.{self.name}.url: give at most {MAX_TARGETS} recipients.")
        found: dict[str, Output] = {}
        for n, (recipient, service) in enumerate(singles, 1):
            target = copy.copy(self)
            target.services = apprise.Apprise(service)
            if len(singles) > 1:
                target.label = f"recipient {n}, {_label(recipient, service)}"
            # The password is left out, so that a new one does not make a new target.
            address = f"{service.url(privacy=True)} {recipient}"
            key = hashlib.sha256(address.encode()).hexdigest()[:KEY_LENGTH]
            if key in found:
                key += f"-{n}"
            found[key] = target
        return found

    def deliver(self, messages: Sequence[Message]) -> None:
        for message in messages:
            alert = message.payload
            taken = self.services.notify(
                body=alert["body"],
                title=alert["title"],
                notify_type=_TYPES[alert["tone"]],
                body_format=apprise.NotifyFormat.TEXT,
            )
            if not taken:
                raise TryLater(
                    "the service did not take the message; check the address and the network"
                )
