"""Decode the text files that users bring."""

import codecs
import re
from pathlib import Path

from agent.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts with these bytes."""
    for mark, name in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return name
    if utf_16 := _unmarked_utf_16(head):
        return utf_16
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _unmarked_utf_16(head: bytes) -> str | None:
    """In UTF-16, every second byte of Latin text is zero, and hardly any of the others."""
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    many = len(head) / 4
    few = many / 10
    if even_zeros > many and odd_zeros < few:
        return "utf-16-be"
    if odd_zeros > many and even_zeros < few:
        return "utf-16-le"
    return None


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
    text = data.decode(encoding_of(data), "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def one_line(text: str) -> str:
    """A person's words, without line breaks and without what could steer a terminal."""
    printable = "".join(char if char.isprintable() else " " for char in text)
    return " ".join(printable.split())
