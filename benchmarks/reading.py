"""`replay` on ten times the rows, and on files that must be refused at once.

python -m benchmarks.reading
"""

import gzip
import tempfile
from pathlib import Path

from benchmarks.timing import SUNWITNESS, measure
from tests import support


def main(folder):
    header, *rows = support.GRAZ_YEAR.read_text().splitlines()
    tenth = rows[200_000 : 200_000 + len(rows) // 10]
    files = {
        "a tenth of the year": tenth, "the year": rows,
        "a tenth, newest first": tenth[::-1], "the year, newest first": rows[::-1],
        "a line of 200 MB": ["9" * 200_000_000],
    }  # fmt: skip
    for n, lines in enumerate(files.values()):
        (folder / f"{n}.csv").write_text("\n".join([header, *lines]))
    (folder / "5.csv").write_bytes(gzip.compress(header.encode() + b"\n" * 10**9))
    for n, name in enumerate([*files, "a gzip file that unpacks to 1 GB"]):
        run = measure(
            SUNWITNESS,
            "replay",
            "-c",
            support.GRAZ,
            "--state",
            folder / str(n),
            folder / f"{n}.csv",
        )
        print(f"{name}: {run.seconds:.2f} s, {run.mib:.0f} MiB, exit {run.code}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
