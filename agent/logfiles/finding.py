"""Find the log files in folders and zip archives."""

from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

from agent.errors import InputError
from agent.logfiles import archives, workbooks
from agent.logfiles.archives import Entry, File

SUFFIXES = (".csv", ".txt", ".tsv", ".dat", ".log", ".gz", ".xlsx", ".vbus", ".zip")
MAX_FILES = 100_000  # in one folder or archive
MAX_DEPTH = 3  # so many archives may lie one inside the other
# These begin the names of hidden files, of Excel's locks, and of what macOS adds to an archive.
_HIDDEN = (".", "~$", "__MACOSX")


def expand(paths: Iterable[Path]) -> list[File]:
    """The files themselves, and the log files anywhere inside the folders and archives."""
    found: list[File] = []
    seen: set[Path] = set()
    for path in dict.fromkeys(paths):
        files = _logs_below(path) if path.is_dir() else [path]
        new = [file for file in files if file not in seen]
        logs = [log for file in new for log in _Unpacker(file).logs()]
        if not logs and len(new) == len(files):
            kind = "folder" if path.is_dir() else "archive"
            raise InputError(f"{path}: no {', '.join(SUFFIXES)} file is in this {kind}.")
        seen.update(new)
        found += logs
    return found


def _is_log_name(name: PurePath) -> bool:
    is_hidden = any(part.startswith(_HIDDEN) and part != ".." for part in name.parts)
    return name.suffix.lower() in SUFFIXES and not is_hidden


def _too_many(place: Path) -> InputError:
    return InputError(f"{place}: more than {MAX_FILES:,} files. Replay them in parts.")


def _logs_below(folder: Path) -> list[Path]:
    found = []
    for path in folder.rglob("*"):
        if _is_log_name(path.relative_to(folder)) and path.is_file():
            found.append(path)
        if len(found) > MAX_FILES:
            raise _too_many(folder)
    return sorted(found)


class _Unpacker:
    """Keeps one file within the limits, together with all the archives that it may hold."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._entries = 0
        self._unpacked_bytes = 0
        self._held_bytes = 0

    def logs(self) -> Iterator[File]:
        """The log files in an archive. Any other file stands for itself."""
        return self._logs_of(self._path, depth=1)

    def _logs_of(self, file: File, depth: int) -> Iterator[File]:
        if not archives.is_zip(file):
            yield file
            return
        entries = archives.entries_of(file)
        if workbooks.is_workbook(entries):
            yield file
            return
        if depth > MAX_DEPTH:
            raise InputError(f"{file}: more than {MAX_DEPTH} archives lie inside each other.")
        logs = [entry for entry in entries if _is_log_name(entry.inner_path)]
        self._count(file, logs)
        for log in sorted(logs, key=str):
            yield from self._logs_of(log, depth + 1)

    def _count(self, archive: File, logs: list[Entry]) -> None:
        self._entries += len(logs)
        self._unpacked_bytes += sum(log.size for log in logs)
        if isinstance(archive, Entry):
            self._held_bytes += archive.size
        if self._entries > MAX_FILES:
            raise _too_many(self._path)
        if self._unpacked_bytes > archives.most_unpacked(archives.size_of(self._path)):
            raise archives.too_large(self._path)
        if self._held_bytes > archives.MAX_HELD_BYTES:
            raise archives.too_much_inside(self._path)
