"""Secrets are read only by the commands that use them, and are remembered so logs can hide them."""

import os
from pathlib import Path

from agent.common.text import read_text
from agent.config.connections import Secret
from agent.errors import InputError

_revealed: set[str] = set()
_PUBLISHED = ("vbus",)  # a default password, which is also part of many a path


def reveal(secret: Secret, folder: Path, place: str) -> str:
    """`folder` is where relative files lie; `place` names the key in messages."""
    if isinstance(secret, str):
        text = secret
    elif "file" in secret:
        try:
            text = read_text(folder / secret["file"], 1 << 20).strip()
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    elif secret["env"] in os.environ:
        text = os.environ[secret["env"]].strip()
    else:
        raise InputError(f"{place}: the environment variable {secret['env']} is not set.")
    if "\n" in text or "\r" in text:
        raise InputError(f"{place}: the secret has more than one line.")
    if len(text) >= 4 and text not in _PUBLISHED:
        _revealed.add(text)
    return text


def hide(text: str) -> str:
    for secret in sorted(_revealed, key=len, reverse=True):
        text = text.replace(secret, "***")
    return text
