"""The files inside a zip archive, which are read in place and never unpacked to the disk."""

import contextlib
import errno
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

from agent.errors import InputError

ZIP_MAGIC = b"PK\x03\x04"
_EMPTY_ZIP_MAGIC = b"PK\x05\x06"
# Logger text packs 5 to 50 times. An archive that unpacks to far more is not a log, unless it is
# small anyway.
MAX_RATIO = 200
RATIO_FREE_BYTES = 16 << 20
# A zip file or workbook inside an archive is read back and forth, so it is held in memory.
MAX_HELD_BYTES = 64 << 20
# Python unpacks the other methods in pieces of any size, or not at all.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ENCRYPTED_FLAG = 0x1
# A damaged archive raises these when it or an entry is opened, and these when an entry is read.
_BAD_DIRECTORY = (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, OSError)
_BAD_DATA = (zipfile.BadZipFile, zlib.error, EOFError)


class Entry:
    """A file in an archive. It is shown like a file in a folder of the archive's name."""

    def __init__(self, archive: "File", opened: zipfile.ZipFile, info: zipfile.ZipInfo) -> None:
        self.archive = archive
        self.inner_path = PurePosixPath(info.filename.replace("\\", "/"))
        self.suffix = self.inner_path.suffix
        self.size = info.file_size
        self._opened = opened
        self._info = info

    def __str__(self) -> str:
        shown = "".join(filter(str.isprintable, str(self.inner_path)))
        return f"{self.archive}/{shown}"

    @contextlib.contextmanager
    def open(self, _mode: str) -> Iterator[IO[bytes]]:
        """Like `Path.open`, but only to read bytes."""
        if self._info.flag_bits & _ENCRYPTED_FLAG:
            raise InputError(f"{self}: this file has a password. Unpack it first.")
        if self._info.compress_type not in _METHODS:
            raise InputError(f"{self}: this file is packed in an unusual way. Unpack it first.")
        damaged = InputError(f"{self}: this file in the archive is damaged.")
        try:
            file = self._opened.open(self._info)
        except _BAD_DIRECTORY:
            raise damaged from None
        try:
            with file:
                yield file
        except _BAD_DATA:
            raise damaged from None


File = Path | Entry


class _OpenOnlyToRead(io.RawIOBase):
    """A file that is closed between reads, so that thousands of archives can wait their turn."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_CUR:
            offset += self._position
        elif whence == io.SEEK_END:
            offset += self._path.stat().st_size
        if offset < 0:
            raise OSError(errno.EINVAL, "a place before the start of the file")
        self._position = offset
        return offset

    def readinto(self, buffer: Any) -> int:
        with self._path.open("rb") as file:
            file.seek(self._position)
            count = file.readinto(buffer)
        self._position += count
        return count


def size_of(file: File) -> int:
    """In bytes. For an entry, that is its size when unpacked."""
    return file.size if isinstance(file, Entry) else file.stat().st_size


def is_plain(file: File) -> bool:
    """Whether it can be read more than once, which a pipe cannot."""
    return isinstance(file, Entry) or file.is_file()


def full_names(file: File) -> list[str]:
    """Its absolute name, and then those of the archives that it lies in."""
    if isinstance(file, Path):
        return [file.absolute().as_posix()]
    around = full_names(file.archive)
    return [f"{around[0]}/{file.inner_path}", *around]


def most_unpacked(packed_bytes: int) -> int:
    return max(RATIO_FREE_BYTES, MAX_RATIO * packed_bytes)


def too_large(file: File) -> InputError:
    return InputError(
        f"{file}: this archive unpacks to far more than a log would. If it is one, unpack it first."
    )


def is_zip(file: File) -> bool:
    """A workbook is one too."""
    if not is_plain(file):
        return False
    with file.open("rb") as opened:
        return opened.read(len(ZIP_MAGIC)) in (ZIP_MAGIC, _EMPTY_ZIP_MAGIC)


def random_access(file: File) -> Any:
    """The file's bytes as a stream that can be read in any order, and need not be closed."""
    if isinstance(file, Path):
        return _OpenOnlyToRead(file)
    if file.size > MAX_HELD_BYTES:
        raise too_much_inside(file.archive)
    with file.open("rb") as opened:
        return io.BytesIO(opened.read(file.size))


def too_much_inside(archive: File) -> InputError:
    return InputError(
        f"{archive}: it holds zip files or a workbook of over {MAX_HELD_BYTES >> 20} MiB. "
        "Unpack it first."
    )


def entries_of(file: File) -> list[Entry]:
    """All that a zip file or workbook holds, but for its folders."""
    try:
        opened = zipfile.ZipFile(random_access(file))
    except _BAD_DIRECTORY:
        raise InputError(f"{file}: this zip file or workbook is damaged or cut short.") from None
    infos = [info for info in opened.infolist() if not info.filename.endswith(("/", "\\"))]
    return [Entry(file, opened, info) for info in infos]
