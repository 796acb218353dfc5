"""Secrets are read only by the commands that use them, and are remembered so logs can hide them."""

import os
from pathlib import Path

from agent.common.text import read_text
from agent.config.connections import Secret
from agent.errors import InputError

MAX_BYTES = 1 << 20
_MIN_HIDDEN_LENGTH = 4  # Hiding a shorter secret would blot out parts of ordinary words.
_PUBLISHED = ("vbus",)  # This default password is no secret, and is part of many a path.
_revealed: set[str] = set()


def reveal(secret: Secret, folder: Path, place: str) -> str:
    """`folder` is where relative files lie; `place` names the key in messages."""
    if isinstance(secret, str):
        text = secret
    elif "file" in secret:
        try:
            text = read_text(folder / secret["file"], MAX_BYTES).strip()
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    elif secret["env"] in os.environ:
        text = os.environ[secret["env"]].strip()
    else:
        raise InputError(f"{place}: the environment variable {secret['env']} is not set.")
    if "\n" in text or "\r" in text:
        raise InputError(f"{place}: the secret has more than one line.")
    if len(text) >= _MIN_HIDDEN_LENGTH and text not in _PUBLISHED:
        _revealed.add(text)
    return text


def hide(text: str) -> str:
    for secret in sorted(_revealed, key=len, reverse=True):
        text = text.replace(secret, "***")
    return text
