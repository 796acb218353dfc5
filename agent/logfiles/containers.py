"""The rows of a text, gzip or xlsx file, a piece at a time."""

import contextlib
import csv
import gzip
import io
import itertools
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from agent.common.text import encoding_of
from agent.errors import InputError
from agent.logfiles import archives, workbooks
from agent.logfiles.archives import File, most_unpacked, size_of, too_large

DELIMITERS = ";\t,|"

MAX_LINE = 1 << 18  # in characters; a thousand columns take a tenth of it
MAX_CELLS = 20_000  # in one line
MAX_TABLE_CELLS = 1_500_000  # in a file that is held in memory
CELL_CHARACTERS = 50  # so many characters count as one more cell towards that limit
_DEFLATE_RATIO = 1040  # gzip cannot pack tighter than this

_HEAD_SIZE = 1 << 16  # the first piece is small, since many callers look only at the start
_PIECE_SIZE = 1 << 18
_DELIMITER_LINES = 400
# A line is taken for data if it has so many digits among its first characters.
_DATA_DIGITS = 5
_DATA_CHARACTERS = 120
# A file with more than these shares of zeros, and of other control characters, is not text.
_BINARY_ZEROS = 1 / 50
_BINARY_CONTROLS = 1 / 100

_GZIP_MAGIC = b"\x1f\x8b"
_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"


class Lines(list[str]):
    """Rows that are not split yet. Each delimiter in them parts two cells."""


Rows = list[list[str]]
Piece = Lines | Rows
Progress = Callable[[int], None]  # is told how many more bytes have been read


def no_progress(_: int) -> None:
    """For a reading that nobody watches."""


class Container:
    """Can be read any number of times. Each line is one row, so that counting gives its number."""

    def __init__(self, path: File, encoding: str | None = None) -> None:
        self.path = path
        self.delimiter = "\t"
        if not archives.is_plain(path):
            raise InputError(
                f"{path}: not a plain file. It is read more than once, so save it first."
            )
        with path.open("rb") as file:
            magic = file.read(4)
        if magic == _OLD_EXCEL_MAGIC:
            raise InputError(f"{path}: this is the old Excel format. Save it as xlsx or CSV.")
        self._is_gzip = magic.startswith(_GZIP_MAGIC)
        self.is_workbook = magic == archives.ZIP_MAGIC
        if self.is_workbook:
            self._check_workbook()
            return
        with self._opened() as file:
            head = self._content(file).read(_HEAD_SIZE)
        self.encoding = encoding or encoding_of(head)
        text = head.decode(self.encoding, "replace")
        if _is_binary(text):
            raise InputError(f"{path}: this is not a text file.")
        self.delimiter = _delimiter(text.splitlines()[:_DELIMITER_LINES])

    def _check_workbook(self) -> None:
        parts = archives.entries_of(self.path)
        if workbooks.is_too_large(parts, most_unpacked(size_of(self.path))):
            raise too_large(self.path)
        if not workbooks.is_workbook(parts):
            raise InputError(f"{self.path}: this archive is not an xlsx workbook. Unpack it first.")

    def _check_gzip(self, file: IO[bytes]) -> None:
        """A gzip file ends with its unpacked size. An impossible one shows that it was cut short."""
        size = size_of(self.path)
        file.seek(max(0, size - 4))
        stated = int.from_bytes(file.read(4), "little")
        if most_unpacked(size) < stated <= _DEFLATE_RATIO * size:
            raise too_large(self.path)
        file.seek(0)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        try:
            with self.path.open("rb") as file:
                if self._is_gzip:
                    self._check_gzip(file)
                yield file
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(f"{self.path}: this gzip file is damaged or cut short.") from None

    def _content(self, file: IO[bytes]) -> Any:
        return gzip.GzipFile(fileobj=file) if self._is_gzip else file

    def _decoded(self, file: IO[bytes]) -> IO[str]:
        return io.TextIOWrapper(self._content(file), self.encoding, "replace")

    def text(self, most: int) -> str:
        """The start of a text file, up to so many characters."""
        with self._opened() as file, self._decoded(file) as stream:
            return stream.read(most)

    def numbered(self, most_rows: int) -> list[tuple[int, list[str]]]:
        """The rows of a small file that are not empty, each with its line number."""
        found: list[tuple[int, list[str]]] = []
        cells = 0
        most_lines = 3 * most_rows  # empty ones too
        for number, row in enumerate(self.all_rows(), 1):
            cells += len(row) + sum(map(len, row)) // CELL_CHARACTERS
            if number > most_lines or len(found) >= most_rows or cells > MAX_TABLE_CELLS:
                raise InputError(
                    f"{self.path}: this is too large. Such a file may have {most_rows:,} rows and "
                    f"{MAX_TABLE_CELLS:,} cells."
                )
            if any(map(str.strip, row)):
                found.append((number, row))
        return found

    def all_rows(self) -> Iterator[list[str]]:
        return itertools.chain.from_iterable(self.chunks())

    def chunks(self) -> Iterator[Rows]:
        return map(self.rows, self.pieces(no_progress))

    def rows(self, piece: Piece) -> Rows:
        if isinstance(piece, Lines):
            return [line.split(self.delimiter) for line in piece]
        return piece

    def pieces(self, progress: Progress) -> Iterator[Piece]:
        if self.is_workbook:
            yield from workbooks.chunks(self.path)
            progress(size_of(self.path))
        else:
            with self._opened() as file, self._decoded(file) as stream:
                yield from self._text_pieces(file, stream, progress)

    def _text_pieces(self, file: IO[bytes], stream: IO[str], progress: Progress) -> Iterator[Piece]:
        unfinished = ""  # the start of a line that goes on in the next piece
        lines_read = 0
        characters_read = 0
        bytes_read = 0
        while more := stream.read(_PIECE_SIZE if lines_read else _HEAD_SIZE):
            text = unfinished + more
            *lines, unfinished = text.split("\n")
            characters_read += len(more)
            if len(unfinished) > MAX_LINE:
                number = lines_read + len(lines) + 1
                raise InputError(
                    f"{self.path}:{number}: this line is over {MAX_LINE:,} characters long."
                )
            if self._is_gzip and characters_read > most_unpacked(file.tell()):
                raise too_large(self.path)
            yield self._piece(lines, text, lines_read + 1)
            lines_read += len(lines)
            progress(file.tell() - bytes_read)
            bytes_read = file.tell()
        yield self._piece([unfinished], unfinished, lines_read + 1)

    def _check_cells(self, lines: list[str], first_number: int) -> None:
        if max(map(len, lines), default=0) < MAX_CELLS:
            return
        for number, line in enumerate(lines, first_number):
            if line.count(self.delimiter) >= MAX_CELLS:
                raise InputError(f"{self.path}:{number}: this line has over {MAX_CELLS:,} cells.")

    def _piece(self, lines: list[str], text: str, first_number: int) -> Piece:
        """`text` holds the lines, and is faster to search than they are."""
        self._check_cells(lines, first_number)
        if "\0" in text:  # a power cut leaves these in a file
            lines = [line.replace("\0", "") for line in lines]
        if '"' in text:
            return [_split_quoted(line, self.delimiter) for line in lines]
        return Lines(lines)


def _is_binary(text: str) -> bool:
    if text.count("\0") <= _BINARY_ZEROS * len(text):
        return False
    controls = sum("\0" < character < "\t" for character in text)
    return controls > _BINARY_CONTROLS * len(text)


def _split_quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader((line,), delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _looks_like_data(line: str) -> bool:
    return sum(map(str.isdigit, line[:_DATA_CHARACTERS])) >= _DATA_DIGITS


def _delimiter(lines: list[str]) -> str:
    """The first that parts most of the rows with numbers. A comma may be a decimal sign."""
    rows = list(filter(_looks_like_data, lines)) or lines
    parted = {}
    for delimiter in DELIMITERS:
        parted[delimiter] = sum(len(_split_quoted(line, delimiter)) > 1 for line in rows)
        if parted[delimiter] > len(rows) / 2:
            return delimiter
    return max(parted, key=lambda delimiter: parted[delimiter])
