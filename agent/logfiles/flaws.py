"""An account of the rows that had to be skipped or lacked something."""

from collections.abc import Iterator
from pathlib import Path

LISTED = 20  # line numbers kept for each reason


class Flaws:
    """Counts, and the first line numbers, by file and reason."""

    def __init__(self) -> None:
        self.found: dict[tuple[Path, str, bool], tuple[int, list[int]]] = {}
        self._counted_in: dict[Path, str] = {}
        self.examples: dict[tuple[Path, str], str] = {}

    def note(
        self, path: Path, line: int, reason: str, skipped: bool = True, counted_in: str = "line"
    ) -> None:
        self._counted_in[path] = counted_in
        count, lines = self.found.get((path, reason, skipped), (0, []))
        self.found[path, reason, skipped] = (count + 1, lines + [line] * (count < LISTED))

    def skipped_rows(self) -> int:
        return sum(count for (_, _, skipped), (count, _) in self.found.items() if skipped)

    def lines(self) -> Iterator[str]:
        for (path, reason, skipped), (count, lines) in self.found.items():
            what = f"{'skipped' if skipped else 'kept'} {count:,} row{'s' * (count > 1)}"
            numbers = ", ".join(map(str, lines)) + ", ..." * (count > len(lines))
            example = f", such as {cell!r}" if (cell := self.examples.get((path, reason))) else ""
            places = self._counted_in[path] + "s" * (count > 1)
            yield f"{path}: {what} {reason} ({places} {numbers}){example}."
