"""Decode the text files that users bring."""

import codecs
import re
from pathlib import Path

from agent.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts with these bytes."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _code_page(head: bytes) -> str:
    """Western text has single accented letters. Whole words of them are another alphabet."""
    if len(re.findall(rb"[\xc0-\xff]{4}", head)) < 2:
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(head[:4096], cp_isolation=["cp1251", "cp1253"]).best()
    return best.encoding if best else "cp1252"


def read_text(path: Path, max_bytes: int) -> str:
    """A whole small file, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes >> 20} MiB for such a file.")
    return data.decode(encoding_of(data), "replace").replace("\r\n", "\n").replace("\r", "\n")


def one_line(text: str) -> str:
    """A person's words, without line breaks and without what could steer a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
