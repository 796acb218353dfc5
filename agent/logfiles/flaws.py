"""An account of the rows that had to be skipped, lacked something, or were read in an unusual way."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from agent.logfiles.archives import File

LISTED = 20  # this many line numbers are kept for each reason


@dataclass
class _Flaw:
    """The rows of one file that are flawed for one reason."""

    path: File
    reason: str
    skipped: bool
    counted_in: str
    count: int = 0
    places: list[int] = field(default_factory=list)
    example: str = ""

    def sentence(self) -> str:
        verb = "skipped" if self.skipped else "kept"
        plural = "s" if self.count > 1 else ""
        places = ", ".join(map(str, self.places))
        if self.count > len(self.places):
            places += ", ..."
        example = f", such as {self.example!r}" if self.example else ""
        return (
            f"{self.path}: {verb} {self.count:,} row{plural} {self.reason} "
            f"({self.counted_in}{plural} {places}){example}."
        )


class Flaws:
    """Counts, and the first line numbers, by file and reason."""

    def __init__(self) -> None:
        self._found: dict[tuple[File, str], _Flaw] = {}
        self._remarks: dict[str, dict[str, None]] = {}  # the places of each sentence, in order

    def remark(self, place: str, sentence: str) -> None:
        """Say something of more than a row. A sentence is given once, however many places it has."""
        self._remarks.setdefault(sentence, {})[place] = None

    def note(
        self,
        path: File,
        place: int,
        reason: str,
        *,
        skipped: bool = True,
        counted_in: str = "line",
        example: str = "",
    ) -> None:
        if (path, reason) not in self._found:
            self._found[path, reason] = _Flaw(path, reason, skipped, counted_in)
        flaw = self._found[path, reason]
        flaw.count += 1
        flaw.example = example
        if len(flaw.places) < LISTED:
            flaw.places.append(place)

    def skipped_rows(self) -> int:
        return sum(flaw.count for flaw in self._found.values() if flaw.skipped)

    def first_skipped(self, path: File) -> str:
        """The sentence on the first reason for which rows of that file were skipped."""
        skipped = (flaw for flaw in self._found.values() if flaw.skipped and flaw.path == path)
        return next(skipped).sentence()

    def lines(self) -> Iterator[str]:
        for flaw in self._found.values():
            yield flaw.sentence()
        for sentence, (first, *others) in self._remarks.items():
            more = f" and {len(others):,} more" if others else ""
            yield f"{first}{more}: {sentence}"
