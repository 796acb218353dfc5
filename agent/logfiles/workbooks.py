"""The rows of an xlsx workbook, with each cell as text."""

import datetime as dt
import warnings
from collections.abc import Iterator

from agent.errors import InputError
from agent.logfiles.archives import Entry, File, random_access
from agent.logfiles.decimals import is_doubtful

# These are sizes when unpacked. The sheets are streamed, but all other parts are held in memory.
MAX_BYTES = 2 << 30
MAX_PART_BYTES = 64 << 20
# Rows are handed on when there are so many, or sooner if they are wide.
CHUNK_ROWS = 500
CHUNK_CELLS = 50_000


def is_workbook(parts: list[Entry]) -> bool:
    """A workbook is a zip file that keeps its sheets as XML in the folder xl."""
    return any(part.inner_path.parts[:1] == ("xl",) and part.suffix == ".xml" for part in parts)


def is_too_large(parts: list[Entry], most_bytes: int) -> bool:
    if sum(part.size for part in parts) > min(most_bytes, MAX_BYTES):
        return True
    held = [part for part in parts if "worksheets" not in part.inner_path.parts]
    return any(part.size > MAX_PART_BYTES for part in held)


def chunks(path: File) -> Iterator[list[list[str]]]:
    """Every sheet in turn: a new one's header is read like a repeated header."""
    import openpyxl

    file = random_access(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            rows = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                for cells in sheet.iter_rows(values_only=True):
                    rows.append([_text(cell) for cell in cells])
                    if len(rows) >= CHUNK_ROWS or len(rows) * len(cells) >= CHUNK_CELLS:
                        yield rows
                        rows = []
            yield rows
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{path}: this workbook cannot be read ({type(error).__name__})."
        ) from None


def _text(value: object) -> str:
    if isinstance(value, dt.datetime):
        return _rounded(value).isoformat(" ", "seconds")
    if isinstance(value, dt.time):
        when = _rounded(dt.datetime.combine(dt.date.min, value))
        return when.timetz().isoformat("seconds")
    if isinstance(value, float) and is_doubtful(str(value)):
        return f"{value}0"  # With a fourth decimal, its point cannot pass for a thousands mark.
    return "" if value is None else str(value)


def _rounded(when: dt.datetime) -> dt.datetime:
    """Excel keeps times as fractions of a day, which are a hair off the second."""
    return (when + dt.timedelta(seconds=0.5)).replace(microsecond=0)
