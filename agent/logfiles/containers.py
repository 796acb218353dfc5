"""The rows of a text, gzip or xlsx file, a chunk at a time."""

import contextlib
import csv
import datetime as dt
import gzip
import io
import itertools
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from agent.common.text import encoding_of
from agent.errors import InputError

MAX_LINE = 1 << 18  # characters; a thousand columns take a tenth of it
MAX_TABLE_CELLS = 1_500_000  # of a file that is held in memory
MAX_FILES, MAX_CELLS = 100_000, 20_000
# Logger text packs 5 to 50 times. An archive that unpacks to far more is not a log.
MAX_RATIO, RATIO_FREE_BYTES = 200, 16 << 20
MAX_SHEET_BYTES, MAX_PART_BYTES = 2 << 30, 64 << 20  # unpacked; the lesser parts are held in memory
SUFFIXES = (".csv", ".txt", ".tsv", ".dat", ".log", ".gz", ".xlsx", ".vbus")
DELIMITERS = ";\t,|"
_CHUNK, _HEAD_BYTES = 1 << 17, 1 << 16

Rows = list[list[str]]
Progress = Callable[[int], None]


def expand(paths: Iterable[Path]) -> list[Path]:
    """The files themselves, and the log files anywhere below the folders."""
    found: dict[Path, None] = {}
    for path in paths:
        inside = [path] if not path.is_dir() else []
        for each in path.rglob("*") if path.is_dir() else ():
            hidden = any(part.startswith((".", "~$")) for part in each.relative_to(path).parts)
            if each.suffix.lower() in SUFFIXES and each.is_file() and not hidden:
                inside.append(each)
            if len(inside) > MAX_FILES:
                raise InputError(f"{path}: more than {MAX_FILES:,} files. Replay them in parts.")
        if not inside:
            raise InputError(f"{path}: no {', '.join(SUFFIXES)} file is in this folder.")
        found |= dict.fromkeys(sorted(inside))
    return list(found)


class Lines(list[str]):
    """Rows that are not split yet. Each delimiter in them parts two cells."""


class Container:
    """`chunks` can be read any number of times. Each line is one row, so that counts give its number."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self.delimiter = path, "\t"
        if not path.is_file():
            raise InputError(
                f"{path}: not a plain file. It is read more than once, so save it first."
            )
        with path.open("rb") as file:
            magic = file.read(4)
        self._gzip, self.is_workbook = magic[:2] == b"\x1f\x8b", magic == b"PK\x03\x04"
        if magic == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{path}: this is the old Excel format. Save it as xlsx or CSV.")
        self._most_bytes = max(RATIO_FREE_BYTES, MAX_RATIO * path.stat().st_size)
        if self.is_workbook:
            self._check_workbook()
            return
        with self._bytes() as (_, stream):
            head = stream.read(_HEAD_BYTES)
        self.encoding = encoding or encoding_of(head)
        text = head.decode(self.encoding, "replace")
        if (
            text.count("\0") > len(text) / 50
            and sum(c < "\t" for c in text.replace("\0", "")) > len(text) / 100
        ):
            raise InputError(f"{path}: this is not a text file.")
        self.delimiter = _delimiter(text.splitlines()[:400])

    def _too_large(self) -> InputError:
        return InputError(
            f"{self.path}: this archive unpacks to far more than a log would. If it is one, unpack it first."
        )

    @contextlib.contextmanager
    def _bytes(self) -> Iterator[tuple[IO[bytes], Any]]:
        """The file itself, and its content."""
        try:
            with self.path.open("rb") as file:
                if self._gzip:
                    file.seek(-min(4, self.path.stat().st_size), io.SEEK_END)
                    stated = int.from_bytes(file.read(4), "little")
                    # Deflate packs at most 1032 times; more is the end of a file that was cut short.
                    if self._most_bytes < stated <= 1040 * self.path.stat().st_size:
                        raise self._too_large()
                    file.seek(0)
                yield file, gzip.GzipFile(fileobj=file) if self._gzip else file
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(f"{self.path}: this gzip file is damaged or cut short.") from None

    def text(self, most: int) -> str:
        """The start of a text file, up to so many characters."""
        with (
            self._bytes() as (_, stream),
            io.TextIOWrapper(stream, self.encoding, "replace") as text,
        ):
            return text.read(most)

    def numbered(self, most_rows: int) -> list[tuple[int, list[str]]]:
        """The rows of a small file that are not empty, each with its line number."""
        found, cells = list[tuple[int, list[str]]](), 0
        for number, row in enumerate(itertools.chain.from_iterable(self.chunks()), 1):
            cells += len(row) + sum(map(len, row)) // 50
            if number > 3 * most_rows or len(found) >= most_rows or cells > MAX_TABLE_CELLS:
                raise InputError(
                    f"{self.path}: this is too large. Such a file may have {most_rows:,} rows and "
                    f"{MAX_TABLE_CELLS:,} cells."
                )
            if any(map(str.strip, row)):
                found.append((number, row))
        return found

    def chunks(self, progress: Progress = lambda _: None) -> Iterator[Rows]:
        return map(self.rows, self.pieces(progress))

    def rows(self, piece: Lines | Rows) -> Rows:
        return [line.split(self.delimiter) for line in piece] if isinstance(piece, Lines) else piece

    def pieces(self, progress: Progress) -> Iterator[Lines | Rows]:
        if self.is_workbook:
            yield from self._sheet()
            progress(self.path.stat().st_size)
            return
        with (
            self._bytes() as (file, stream),
            io.TextIOWrapper(stream, self.encoding, "replace") as text,
        ):
            rest, lines_read, size, done = "", 0, 0, 0
            while block := text.read(
                _CHUNK if size else _HEAD_BYTES
            ):  # many look only at the start
                *lines, rest = (block := rest + block).split("\n")
                lines_read, size = lines_read + len(lines), size + len(block) - len(rest)
                if len(rest) > MAX_LINE:
                    raise InputError(
                        f"{self.path}:{lines_read + 1}: this line is over {MAX_LINE:,} characters long."
                    )
                if self._gzip and size > max(RATIO_FREE_BYTES, MAX_RATIO * file.tell()):
                    raise self._too_large()
                yield self._split(lines, block, lines_read)
                progress(file.tell() - done)
                done = file.tell()
            yield self._split([rest], rest, lines_read + 1)

    def _split(self, lines: list[str], text: str, last_line: int) -> Lines | Rows:
        delimiter = self.delimiter
        if max(map(len, lines), default=0) >= MAX_CELLS:
            for number, line in enumerate(lines, last_line - len(lines) + 1):
                if line.count(delimiter) >= MAX_CELLS:
                    raise InputError(
                        f"{self.path}:{number}: this line has over {MAX_CELLS:,} cells."
                    )
        if "\0" in text:  # what a power cut leaves in a file
            lines = [line.replace("\0", "") for line in lines]
        if '"' not in text:
            return Lines(lines)
        return [_quoted(line, delimiter) for line in lines]

    def _check_workbook(self) -> None:
        try:
            with zipfile.ZipFile(self.path) as archive:
                parts = archive.infolist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise InputError(f"{self.path}: this workbook is damaged or cut short.") from None
        if sum(part.file_size for part in parts) > min(self._most_bytes, MAX_SHEET_BYTES) or any(
            part.file_size > MAX_PART_BYTES and "worksheets/" not in part.filename for part in parts
        ):
            raise self._too_large()
        if not any(part.filename.startswith("xl/") for part in parts):
            raise InputError(f"{self.path}: this archive is not an xlsx workbook. Unpack it first.")

    def _sheet(self) -> Iterator[Rows]:
        """Every sheet in turn: a new one's header is read like a repeated header."""
        import openpyxl

        try:
            with self.path.open("rb") as file, warnings.catch_warnings(action="ignore"):
                rows: Rows = []
                for sheet in openpyxl.load_workbook(
                    file, read_only=True, data_only=True
                ).worksheets:
                    sheet.reset_dimensions()
                    for cells in sheet.iter_rows(values_only=True):
                        rows.append([_cell(cell) for cell in cells])
                        if len(rows) * max(100, len(cells)) >= 50_000:
                            yield rows
                            rows = []
                yield rows
        except Exception as error:  # openpyxl passes on whatever its parsers raise
            raise InputError(
                f"{self.path}: this workbook cannot be read ({type(error).__name__})."
            ) from None


def _cell(value: Any) -> str:
    if isinstance(value, dt.datetime):  # Excel keeps times as fractions, a hair off the second
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, dt.time):
        return _cell(dt.datetime.combine(dt.date.min, value))[11:]
    return "" if value is None else str(value)


def _quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader((line,), delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _delimiter(lines: list[str]) -> str:
    """The first that parts most of the rows with numbers. A comma may be a decimal sign."""
    rows = [line for line in lines if sum(map(str.isdigit, line[:120])) >= 5] or lines
    counts = {d: sum(len(_quoted(line, d)) > 1 for line in rows) for d in DELIMITERS}
    return next(
        (d for d in DELIMITERS if counts[d] > len(rows) / 2), max(counts, key=counts.__getitem__)
    )
